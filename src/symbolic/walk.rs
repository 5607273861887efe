//! Finds reachable states by random walks on the circuit, one walk in each lane.

use super::{Bits, Block, Lanes, Layout, Lit, Program, Prover, Samples, System};
use crate::model::Error;
use crate::stop::Stop;
use fastrand::Rng;

/// Where a step's outputs are in the walker's program.
struct Move {
    action: usize,
    guard: usize,
    /// The bits that it may change; their new values follow the guard.
    bits: Vec<usize>,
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
            });
        }
        Ok(Walker {
            program: Program::new(system.circuit(), &outputs),
            moves,
            actions: system.actions(),
            renaming: (0..system.width()).collect(),
            initial: samples.len(),
            rng,
            fruitless: 0,
        })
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
        let mut rounds = 4 + wanted / 256;
        while samples.len() < goal && !self.is_saturated() && rounds > 0 && samples.len() > 0 {
            let before = samples.len();
            let from = (0..Lanes::COUNT)
                .map(|_| self.starting_point(samples))
                .collect();
            if let Some(alarming) = self.round(system, samples, from, goal, stop)? {
                return Ok(Some(alarming));
            }
            self.fruitless = if samples.len() == before {
                self.fruitless + 1
            } else {
                0
            };
            rounds -= 1;
        }
        Ok(None)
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
        // Each walk neglects some actions. Uniform walks would all drift the same way.
        let favoured: Vec<Lanes> = (0..self.actions)
            .map(|_| Lanes::random(&mut self.rng))
            .collect();
        let (mut steps, mut idle, mut earlier) = (0, 0, (block.clone(), at.clone()));
        while steps < 128 && idle < 24 && samples.len() < goal + goal / 2 {
            stop.check()?;
            let (before_step, was_at) = (block.clone(), at.clone());
            let moved = self.step(system, &mut block, &favoured);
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

    /// Takes at most one step in each lane, and returns the lanes whose state changed.
    fn step(&mut self, system: &System, block: &mut Block, favoured: &[Lanes]) -> Lanes {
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
        rng.shuffle(&mut self.moves);
        let mut moved = Lanes::NONE;
        for step in &self.moves {
            let enabled = self.program.output(step.guard);
            if !enabled.any() {
                continue;
            }
            let seldom = (0..4).fold(Lanes::ALL, |lanes, _| lanes & Lanes::random(rng));
            let taken = enabled & !moved & (favoured[step.action] & Lanes::random(rng) | seldom);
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
