//! What the circuit makes of one state, in values that can be held against the evaluator's.

use super::{Bits, Lit, Prover, Sym, System};
use crate::eval::State;
use crate::model::{Error, Value, VarId};
use fastrand::Rng;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

const LANES: usize = u64::BITS as usize;

/// Only one step of each orbit is encoded. The others are taken by turning the state.
pub struct Simulator {
    /// Swaps, and the steps that they turn into instances not met before. The first has no swaps.
    turns: Vec<(Vec<usize>, Vec<usize>)>,
}

#[derive(Default)]
pub struct Simulated {
    /// The value of each literal that was asked about.
    pub watched: Vec<bool>,
    /// Each with a step that leads there. Where a step has free choices, some are made at random.
    pub successors: BTreeMap<State, usize>,
}

impl Simulator {
    pub fn new(system: &System) -> Simulator {
        let mut turns = BTreeMap::from([(Vec::new(), Vec::new())]);
        let mut orbits: FxHashMap<&[Value], Vec<Vec<usize>>> = FxHashMap::default();
        for (index, step) in system
            .steps
            .iter()
            .enumerate()
            .filter(|step| !step.1.fails())
        {
            let orbit = orbits
                .entry(&step.choices)
                .or_insert_with(|| system.orbit(&step.choices));
            for swaps in orbit {
                turns.entry(swaps.clone()).or_default().push(index);
            }
        }
        Simulator {
            turns: turns.into_iter().collect(),
        }
    }

    pub fn at(&self, system: &System, state: &Bits, watched: &[Lit], rng: &mut Rng) -> Simulated {
        let mut simulated = Simulated::default();
        for turns in self.turns.chunks(LANES) {
            let mut bits = vec![0; system.width()];
            for (lane, (swaps, _)) in turns.iter().enumerate() {
                system
                    .turned_back(state, swaps)
                    .ones()
                    .for_each(|bit| bits[bit] |= 1 << lane);
            }
            let nodes = system
                .circuit()
                .evaluate(|input| bits.get(input).copied().unwrap_or_else(|| rng.u64(..)));
            for (lane, (swaps, steps)) in turns.iter().enumerate() {
                let truth = |lit: Lit| (nodes[lit.node()] >> lane & 1 == 1) != lit.is_negated();
                if swaps.is_empty() {
                    simulated.watched = watched.iter().map(|&lit| truth(lit)).collect();
                }
                for &step in steps
                    .iter()
                    .filter(|&&step| truth(system.steps[step].guard))
                {
                    let next = successor(system, step, &truth);
                    simulated
                        .successors
                        .insert(turned(system, next, swaps.iter()), step);
                }
            }
        }
        simulated
    }

    /// Whether some step leads from `state` to `next`, with any free choices.
    pub fn leads_to(
        &self,
        system: &mut System,
        prover: &mut Prover,
        state: &Bits,
        next: &State,
    ) -> Result<bool, Error> {
        for (swaps, steps) in &self.turns {
            let from = system.turned_back(state, swaps);
            let to = turned(system, next.clone(), swaps.iter().rev());
            for &step in steps {
                let values = system.steps[step]
                    .next()
                    .unwrap_or_default()
                    .iter()
                    .zip(&to);
                let circuit = &mut system.encoder.circuit;
                let mut required: Vec<Lit> = values
                    .map(|(value, wanted)| circuit.equal(value, &Sym::Const(wanted.clone())))
                    .collect();
                if required.contains(&Lit::FALSE) {
                    continue;
                }
                required.extend(system.layout.lits_of(&from));
                if prover
                    .draw(system, step, &[], &required, Vec::new())?
                    .is_some()
                {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}

/// Read from the stored bits where they are what the proofs use.
fn successor(system: &System, step: usize, truth: &impl Fn(Lit) -> bool) -> State {
    let step = &system.steps[step];
    if truth(step.fits) {
        let bits = Bits::from_fn(system.width(), |bit| truth(step.bits[bit]));
        let mut state = system.layout.decode(&bits);
        for &VarId(index) in &system.layout.histories {
            let recorded = step.next().and_then(|next| next[index].decode(truth));
            state[index] = recorded.unwrap_or(Value::Bool(false));
        }
        return state;
    }
    let values = step.next().unwrap_or_default().iter();
    values.filter_map(|value| value.decode(truth)).collect()
}

fn turned<'a>(system: &System, state: State, swaps: impl Iterator<Item = &'a usize>) -> State {
    swaps.fold(state, |state, &swap| {
        state
            .iter()
            .map(|value| system.swaps[swap].0.apply(value))
            .collect()
    })
}
