//! Finds reachable states by random walks on the circuit, one walk in each lane.

use super::novelty::{News, Novelty};
use super::{Bits, Block, Lanes, Layout, Lit, Program, Prover, Samples, System};
use crate::model::Error;
use crate::stop::Stop;
use fastrand::Rng;
use std::collections::VecDeque;

const MAX_STEPS: usize = 128;
/// A bit that first shows after so many steps tells of states further on.
const LATE: usize = 8;
/// How many walks go on from each novel state, and how far.
const BRANCHES: usize = 8;
const BURST: usize = 6;
/// For how many wanted samples there may be one such round with no news, and one in all.
const SAMPLES_PER_DULL_BURST: usize = 64;
const SAMPLES_PER_BURST: usize = 4;

/// Where a step's outputs are in the walker's program.
struct Move {
    action: usize,
    guard: usize,
    /// The bits that it may change; their new values follow the guard.
    bits: Vec<usize>,
    /// Those values are this part of the program, which is run only if some lane takes the step.
    part: usize,
}

/// What the walks of one round lean towards. Uniform walks would all drift the same way.
struct Leaning {
    /// For each action, the lanes that do not neglect it.
    favoured: Vec<Lanes>,
    /// The first instances of each action are preferred, or the last: so every message is lost, say, or none.
    from_first: Option<bool>,
}

pub struct Walker {
    /// Output 0 is the alarm, and output 1 the constraint.
    program: Program,
    moves: Vec<Move>,
    actions: usize,
    /// Only representative steps are encoded. The others are reached by renaming the state's bits.
    renaming: Vec<usize>,
    initial: usize,
    rng: Rng,
    /// Rounds in a row that found nothing new.
    fruitless: usize,
    /// Since the search for novel states last began anew, and since the start.
    novelty: Novelty,
    all_time: Novelty,
    /// The novel samples that no walk has gone on from.
    frontier: VecDeque<usize>,
    /// Some bit first showed late in a walk.
    is_deep: bool,
}

impl Walker {
    /// Puts initial states in `samples`. A walk ends in a state where `alarm` is true.
    pub fn new(
        system: &mut System,
        prover: &mut Prover,
        samples: &mut Samples,
        alarm: Lit,
        seed: u64,
    ) -> Result<Walker, Error> {
        let mut rng = Rng::with_seed(seed);
        sample_initial_states(system, prover, samples, &mut rng)?;
        let (mut outputs, mut moves) = (vec![alarm, system.within_constraint], Vec::new());
        for step in system.steps.iter().filter(|step| !step.fails()) {
            let bits: Vec<usize> = (0..step.bits.len())
                .filter(|&bit| step.bits[bit] != Layout::lit(bit))
                .collect();
            let guard = outputs.len();
            outputs.push(system.encoder.circuit.and(step.guard, step.fits));
            outputs.extend(bits.iter().map(|&bit| step.bits[bit]));
            moves.push(Move {
                action: step.action,
                guard,
                bits,
                part: moves.len(),
            });
        }
        let part = |it: &Move| it.guard + 1..it.guard + 1 + it.bits.len();
        let parts = Vec::from_iter(moves.iter().map(part));
        Ok(Walker {
            program: Program::in_parts(system.circuit(), &outputs, &parts),
            moves,
            actions: system.actions(),
            renaming: (0..system.width()).collect(),
            initial: samples.len(),
            rng,
            fruitless: 0,
            novelty: Novelty::new(system.width()),
            all_time: Novelty::new(system.width()),
            frontier: VecDeque::new(),
            is_deep: false,
        })
    }

    /// Some step takes a free value, which a walk may never guess right.
    pub fn guesses(&self, width: usize) -> bool {
        self.program.inputs().any(|input| input >= width)
    }

    /// The last walks found nothing new, so the samples may well be all the reachable states.
    pub fn is_saturated(&self) -> bool {
        self.fruitless >= 2
    }

    /// Walks until there are about `wanted` more samples. Returns one that raised the alarm.
    pub fn explore(
        &mut self,
        system: &System,
        samples: &mut Samples,
        wanted: usize,
        stop: &Stop,
    ) -> Result<Option<usize>, Error> {
        let goal = samples.len() + wanted;
        self.fruitless = 0;
        // Walks that mostly repeat themselves are not worth going on with for long.
        let mut rounds = 4 + wanted / 1024;
        while samples.len() < goal && !self.is_saturated() && rounds > 0 && samples.len() > 0 {
            let before = samples.len();
            let from = (0..Lanes::COUNT)
                .map(|_| self.starting_point(samples))
                .collect();
            if let Some(alarming) = self.round(system, samples, from, goal, stop)? {
                return Ok(Some(alarming));
            }
            self.note(samples, before);
            self.fruitless = if samples.len() == before {
                self.fruitless + 1
            } else {
                0
            };
            rounds -= 1;
        }
        Ok(None)
    }

    /// Short walks from the novel samples. They keep only the states that are novel too, and the way there.
    pub fn press_on(
        &mut self,
        system: &System,
        samples: &mut Samples,
        wanted: usize,
        stop: &Stop,
    ) -> Result<Option<usize>, Error> {
        let mut dull = 0;
        for _ in 0..wanted / SAMPLES_PER_BURST {
            dull += 1;
            if !self.is_deep || dull > wanted / SAMPLES_PER_DULL_BURST {
                break;
            }
            if self.frontier.is_empty() {
                // Other states will be the first this time.
                (self.novelty, self.frontier) =
                    (Novelty::new(system.width()), (0..self.initial).collect());
            }
            let count = self.frontier.len().min(Lanes::COUNT / BRANCHES);
            let leaning = self.leaning(|_| Lanes::ALL);
            let from = Vec::from_iter(self.frontier.drain(..count));
            let starts = Vec::from_iter(from.iter().map(|&sample| samples.state(sample)));
            let mut block = Block::of(system.width(), starts.iter().cycle());
            // For each lane, its last sample and the states since.
            let trail = |&sample: &usize| (sample, Vec::new());
            let mut trails = Vec::from_iter(from.iter().cycle().take(Lanes::COUNT).map(trail));
            let mut keep = |(last, since): &mut (usize, Vec<Bits>)| {
                since
                    .drain(..)
                    .for_each(|state| *last = samples.add(state, Some(*last)));
                *last
            };
            for _ in 0..BURST {
                stop.check()?;
                let moved = self.step(system, &mut block, &leaning);
                if let Some(lane) = self.program.output(0).ones().next() {
                    return Ok(Some(keep(&mut trails[lane])));
                }
                for (lane, state) in block
                    .states()
                    .into_iter()
                    .enumerate()
                    .filter(|it| moved.get(it.0))
                {
                    let is_novel = self.novelty.note(&state) != News::Nothing;
                    if is_novel && self.all_time.note(&state) != News::Nothing {
                        dull = 0;
                    }
                    trails[lane].1.push(state);
                    self.frontier
                        .extend(is_novel.then(|| keep(&mut trails[lane])));
                }
            }
        }
        Ok(None)
    }

    /// Looks for news in the samples from number `first` on.
    fn note(&mut self, samples: &Samples, first: usize) {
        for (sample, state) in (first..).zip(samples.states_from(first)) {
            let news = self.novelty.note(&state);
            let is_first = news != News::Nothing && self.all_time.note(&state) == News::Bit;
            self.frontier
                .extend((news != News::Nothing).then_some(sample));
            self.is_deep |= is_first && samples.depth(sample) > LATE;
        }
    }

    /// One round of walks from the samples from number `first` on. True if one raised the alarm.
    pub fn wander(
        &mut self,
        system: &System,
        samples: &mut Samples,
        first: usize,
        stop: &Stop,
    ) -> Result<bool, Error> {
        const WANTED: usize = 2048;
        let from: Vec<usize> = (first..samples.len()).cycle().take(Lanes::COUNT).collect();
        let goal = samples.len() + WANTED;
        Ok(!from.is_empty() && self.round(system, samples, from, goal, stop)?.is_some())
    }

    fn starting_point(&mut self, samples: &Samples) -> usize {
        let witnesses = samples.witnesses();
        match self.rng.u32(0..8) {
            0..2 => self.rng.usize(0..self.initial),
            2 => samples.len() - 1 - self.rng.usize(0..samples.len().div_ceil(16)),
            3..6 if !witnesses.is_empty() => {
                let recent = self
                    .rng
                    .usize(0..witnesses.len())
                    .max(self.rng.usize(0..witnesses.len()));
                witnesses[recent]
            }
            _ => self.rng.usize(0..samples.len()),
        }
    }

    fn round(
        &mut self,
        system: &System,
        samples: &mut Samples,
        mut at: Vec<usize>,
        goal: usize,
        stop: &Stop,
    ) -> Result<Option<usize>, Error> {
        let states: Vec<Bits> = at.iter().map(|&sample| samples.state(sample)).collect();
        let mut block = Block::of(system.width(), &states);
        let leaning = self.leaning(Lanes::random);
        let (mut steps, mut idle, mut earlier) = (0, 0, (block.clone(), at.clone()));
        while steps < MAX_STEPS && idle < 24 && samples.len() < goal + goal / 2 {
            stop.check()?;
            let (before_step, was_at) = (block.clone(), at.clone());
            let moved = self.step(system, &mut block, &leaning);
            if let Some(lane) = self.program.output(0).ones().next() {
                return Ok(Some(at[lane]));
            }
            // A walk that left the constraint takes its last step back, and tries another.
            let outside = !self.program.output(1);
            for (now, &earlier) in block.bits.iter_mut().zip(&earlier.0.bits) {
                *now = *now & !outside | earlier & outside;
            }
            outside.ones().for_each(|lane| at[lane] = earlier.1[lane]);
            earlier = (before_step, was_at);
            let before = samples.len();
            for (lane, state) in block
                .states()
                .into_iter()
                .enumerate()
                .filter(|pair| moved.get(pair.0))
            {
                at[lane] = samples.add(state, Some(at[lane]));
            }
            idle = if samples.len() == before { idle + 1 } else { 0 };
            steps += 1;
        }
        Ok(None)
    }

    fn leaning(&mut self, favoured: fn(&mut Rng) -> Lanes) -> Leaning {
        Leaning {
            favoured: (0..self.actions).map(|_| favoured(&mut self.rng)).collect(),
            from_first: (self.is_deep && self.rng.u8(0..3) > 0).then(|| self.rng.bool()),
        }
    }

    /// Takes at most one step in each lane, and returns the lanes whose state changed.
    fn step(&mut self, system: &System, block: &mut Block, leaning: &Leaning) -> Lanes {
        let rng = &mut self.rng;
        for _ in 0..system.swaps.len().min(6 + rng.usize(0..2)) {
            if rng.bool() {
                let swap = &system.swaps[rng.usize(0..system.swaps.len())].1;
                self.renaming.iter_mut().for_each(|bit| *bit = swap[*bit]);
            }
        }
        let renaming = &self.renaming;
        self.program.run_with(|input| {
            renaming
                .get(input)
                .map_or_else(|| Lanes::random(rng), |&bit| block.bits[bit])
        });
        match leaning.from_first {
            None => rng.shuffle(&mut self.moves),
            Some(from_first) => {
                let ranks = Vec::from_iter((0..self.actions).map(|_| rng.u32(..)));
                let place = |it: &Move| if from_first { it.guard } else { !it.guard };
                self.moves.sort_by_key(|it| (ranks[it.action], place(it)));
            }
        }
        let mut moved = Lanes::NONE;
        for step in &self.moves {
            let enabled = self.program.output(step.guard) & !moved;
            if !enabled.any() {
                continue;
            }
            let seldom = (0..4).fold(Lanes::ALL, |lanes, _| lanes & Lanes::random(rng));
            let taken = enabled & (leaning.favoured[step.action] & Lanes::random(rng) | seldom);
            if !taken.any() {
                continue;
            }
            self.program.run_part(step.part);
            for (offset, &bit) in step.bits.iter().enumerate() {
                let lanes = &mut block.bits[renaming[bit]];
                let flipped = taken & (*lanes ^ self.program.output(step.guard + 1 + offset));
                *lanes = *lanes ^ flipped;
                moved |= flipped;
            }
        }
        moved
    }
}

/// Random choices where they often work, and otherwise what the solver makes of them.
fn sample_initial_states(
    system: &mut System,
    prover: &mut Prover,
    samples: &mut Samples,
    rng: &mut Rng,
) -> Result<(), Error> {
    let width = system.width();
    let tries = 64usize.div_ceil(system.starts.len().max(1));
    for (index, start) in system
        .starts
        .iter()
        .enumerate()
        .filter(|start| !start.1.fails())
    {
        let mut program = Program::new(
            system.circuit(),
            &[&start.bits[..], &[start.guard, start.fits]].concat(),
        );
        let mut add = |program: &Program| {
            let block = Block {
                bits: (0..width).map(|bit| program.output(bit)).collect(),
                len: Lanes::COUNT,
            };
            let valid = program.output(width) & program.output(width + 1);
            for (_, state) in block
                .states()
                .into_iter()
                .enumerate()
                .filter(|pair| valid.get(pair.0))
            {
                samples.add(state, None);
            }
            valid.count()
        };
        let mut found = 0;
        for _ in 0..tries {
            if found < Lanes::COUNT {
                program.run_with(|_| Lanes::random(rng));
                found += add(&program);
            }
        }
        let inputs = system
            .circuit()
            .cone(&[start.guard])
            .into_iter()
            .filter(|&node| system.circuit().operands(node).is_empty());
        let inputs: Vec<Lit> = inputs.map(Lit::of_node).collect();
        for attempt in (0..tries).filter(|_| found < 16) {
            let nudges = (0..attempt.min(3))
                .filter_map(|_| Some(rng.choice(&inputs)?.with_sign(rng.bool())));
            if let Some(solution) = prover.start(
                system,
                index,
                &nudges.chain([start.fits]).collect::<Vec<_>>(),
            )? {
                program.run_with(|input| Lanes::splat(solution.input(input)));
                add(&program);
            }
        }
    }
    Ok(())
}
