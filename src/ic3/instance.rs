//! One finite instance with its goals: what is known of each clause there, and how to find out more.

use super::{BadState, Clause, Id, Role};
use crate::eval::Evaluator;
use crate::model::Error;
use crate::stop::Stop;
use crate::symbolic::{
    Answer, Bits, Block, Lanes, Lit, Predicate, Program, Prover, Question, Samples, Solution,
    Solver, System, Walker,
};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::hash_map::Entry;
use std::sync::Arc;

const MORE_WITNESSES: usize = 12;

/// A counterexample to induction: a step from a state of some frame that makes `clause` false.
#[derive(Clone)]
pub struct Cti {
    pub clause: Arc<Clause>,
    pub step: usize,
    pub solution: Solution,
}

struct Facts {
    predicate: Predicate,
    program: Program,
    /// It is true on the samples before this one.
    screened: usize,
    /// The same for the supposed states.
    screened_supposed: usize,
    /// For each step, the instances that it may make false.
    at_risk: Option<Vec<Vec<Lit>>>,
    /// For each step, clauses that together with this one keep it true.
    proofs: Vec<Option<Vec<Id>>>,
}

pub struct Instance {
    pub system: System,
    pub goals: Vec<Arc<Clause>>,
    pub samples: Samples,
    /// States that are treated as reachable for now, and how often they were forgotten.
    pub supposed: Samples,
    pub suppositions_forgotten: usize,
    pub prover: Prover,
    walker: Option<Walker>,
    /// Its steps are too slow to simulate for a search of rare states.
    is_heavy: bool,
    facts: FxHashMap<Id, Facts>,
    stop: Stop,
}

impl Instance {
    pub fn new(system: System, goals: Vec<Arc<Clause>>, stop: &Stop) -> Instance {
        Instance {
            samples: Samples::new(system.width()),
            prover: Prover::new(&system, stop),
            walker: None,
            is_heavy: system.circuit().nodes() > super::budget::GATES_FOR_RARE_STATES,
            supposed: Samples::new(system.width()),
            suppositions_forgotten: 0,
            facts: FxHashMap::default(),
            stop: stop.clone(),
            system,
            goals,
        }
    }

    pub fn set_stop(&mut self, stop: &Stop) {
        self.stop = stop.clone();
        self.prover.set_stop(stop);
        self.system.encoder.stop = stop.clone();
        self.system.plain_encoder.stop = stop.clone();
    }

    fn facts(&mut self, clause: &Clause) -> Result<&mut Facts, Error> {
        let types = self
            .goals
            .iter()
            .filter(|goal| goal.role == Role::Type && clause.role == Role::Lemma);
        let types: Vec<Lit> = types
            .filter_map(|goal| Some(self.facts.get(&goal.id)?.predicate.possible))
            .collect();
        Ok(match self.facts.entry(clause.id) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(slot) => {
                let mut predicate = self.system.predicate(clause.formula())?;
                // Most formulas that look partial are guarded, and then unchanged instances need no proof.
                let undefined = [
                    &types[..],
                    &[
                        self.system.well_formed,
                        predicate.possible,
                        !predicate.holds,
                    ],
                ]
                .concat();
                if !predicate.is_total()
                    && !Solver::new(&self.stop).satisfiable(
                        self.system.circuit(),
                        &[],
                        &undefined,
                    )?
                {
                    predicate.possible = predicate.holds;
                }
                let program = Program::new(
                    self.system.circuit(),
                    &[predicate.holds, predicate.possible],
                );
                slot.insert(Facts {
                    predicate,
                    program,
                    screened: 0,
                    screened_supposed: 0,
                    at_risk: None,
                    proofs: Vec::new(),
                })
            }
        })
    }

    pub fn forget(&mut self, clause: &Clause) {
        self.facts.remove(&clause.id);
    }

    pub fn predicate(&mut self, clause: &Clause) -> Result<&Predicate, Error> {
        Ok(&self.facts(clause)?.predicate)
    }

    pub fn lits(&mut self, clauses: &[Arc<Clause>]) -> Result<Vec<Lit>, Error> {
        clauses
            .iter()
            .map(|clause| Ok(self.predicate(clause)?.possible))
            .collect()
    }

    /// The lanes in which `clause` is not false.
    pub fn true_lanes(&mut self, clause: &Clause, block: &Block) -> Result<Lanes, Error> {
        let program = &mut self.facts(clause)?.program;
        program.run(block);
        Ok(program.output(1))
    }

    /// A sample in which `clause` is not true. It becomes a witness.
    pub fn falsifier(&mut self, clause: &Clause) -> Result<Option<usize>, Error> {
        self.facts(clause)?;
        let facts = self.facts.get_mut(&clause.id);
        Ok(facts.and_then(|facts| {
            let found = self
                .samples
                .screen(&mut facts.program, &mut facts.screened)?;
            // A long clause that is mended for one state at a time fails again and again.
            if clause.is_long() {
                self.samples
                    .add_witnesses(&mut facts.program, MORE_WITNESSES);
            }
            Some(found)
        }))
    }

    /// Finds about `wanted` more samples. Returns one that breaks a goal, or steps to such a state.
    pub fn sample(&mut self, wanted: usize, seed: u64) -> Result<Option<usize>, Error> {
        let goals = self.goals.clone();
        // Rare states are worth looking for once the search is long, and at once if they may break an inferred type.
        let is_thorough = self.walker.is_some()
            || goals
                .iter()
                .any(|it| it.candidate.source == super::Source::Bound);
        if self.walker.is_none() {
            // Walks stay inside the layout, so a step that leaves it is judged before it is taken.
            let (mut alarms, is_free) = (
                Vec::new(),
                self.system.model.constraint().conjuncts().is_empty(),
            );
            for step in 0..self.system.steps.len() {
                let (guard, fits) = (self.system.steps[step].guard, self.system.steps[step].fits);
                // The layout holds every state that the goals and the constraint allow.
                if is_free {
                    alarms.push(self.system.encoder.circuit.and(guard, !fits));
                } else if fits != Lit::TRUE {
                    for goal in &goals {
                        alarms.push(self.goes_wrong(goal, step)?);
                    }
                }
            }
            let alarm = self.system.encoder.circuit.any(alarms);
            self.walker = Some(Walker::new(
                &mut self.system,
                &mut self.prover,
                &mut self.samples,
                alarm,
                seed,
            )?);
        }
        let Some(walker) = &mut self.walker else {
            return Ok(None);
        };
        let before = self.samples.len();
        let mut alarming = walker.explore(&self.system, &mut self.samples, wanted, &self.stop)?;
        if alarming.is_none() && is_thorough && !self.is_heavy {
            alarming = walker.press_on(&self.system, &mut self.samples, wanted, &self.stop)?;
        }
        let is_short = self.samples.len() - before < wanted / 2;
        if alarming.is_none() && is_short && walker.guesses(self.system.width()) {
            self.evaluate_successors(wanted / 4)?;
        }
        let mut first = alarming;
        for goal in &goals {
            first = first.into_iter().chain(self.falsifier(goal)?).min();
        }
        Ok(first)
    }

    /// Has the evaluator add about `wanted` successors of samples, unless the walks have missed none.
    fn evaluate_successors(&mut self, wanted: usize) -> Result<(), Error> {
        const PATIENCE: usize = 24;
        let (layout, samples) = (&self.system.layout, &mut self.samples);
        let evaluator = Evaluator::new(&self.system.model, &self.stop);
        let (goal, mut rng) = (
            samples.len() + wanted,
            fastrand::Rng::with_seed(samples.len() as u64),
        );
        let (mut open, mut fruitless) = (Vec::from_iter(0..samples.len()), 0);
        let mut patience = PATIENCE;
        while !open.is_empty() && samples.len() < goal && fruitless < patience {
            self.stop.check()?;
            let sample = open.swap_remove(rng.usize(0..open.len()));
            let (state, before) = (layout.decode(&samples.state(sample)), samples.len());
            if evaluator.within_constraint(&state).unwrap_or(false) {
                let steps = evaluator.successors(&state).unwrap_or_default();
                for next in steps.iter().filter_map(|step| layout.encode(&step.1)) {
                    samples.add(next, Some(sample));
                }
            }
            open.extend(before..samples.len());
            patience += samples.len() - before;
            fruitless = if samples.len() == before {
                fruitless + 1
            } else {
                0
            };
        }
        Ok(())
    }

    /// Adds `state`, its successor `next` and what walks find after them. True if that breaks a goal.
    pub fn suppose(
        &mut self,
        state: &Bits,
        next: Option<&crate::eval::State>,
        walks: bool,
    ) -> Result<bool, Error> {
        let first = self.supposed.len();
        let root = self.supposed.add(state.clone(), None);
        if let Some(next) = next.and_then(|next| self.system.layout.encode(next)) {
            self.supposed.add(next, Some(root));
        }
        if let Some(walker) = self.walker.as_mut().filter(|_| walks)
            && walker.wander(&self.system, &mut self.supposed, first, &self.stop)?
        {
            return Ok(true);
        }
        for goal in self.goals.clone() {
            if self.fails_on_supposed(&goal)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn fails_on_supposed(&mut self, clause: &Clause) -> Result<bool, Error> {
        self.facts(clause)?;
        let Some(facts) = self.facts.get_mut(&clause.id) else {
            return Ok(false);
        };
        Ok(self
            .supposed
            .screen(&mut facts.program, &mut facts.screened_supposed)
            .is_some())
    }

    pub fn forget_suppositions(&mut self) {
        if self.supposed.len() > 0 {
            self.supposed = Samples::new(self.system.width());
            self.suppositions_forgotten += 1;
            self.facts
                .values_mut()
                .for_each(|facts| facts.screened_supposed = 0);
        }
    }

    fn at_risk(&mut self, clause: &Clause) -> Result<&[Vec<Lit>], Error> {
        self.facts(clause)?;
        let Some(facts) = self.facts.get_mut(&clause.id) else {
            return Ok(&[]);
        };
        if facts.at_risk.is_none() {
            let leaves = (0..self.system.steps.len()).map(|step| match clause.role {
                Role::Defined if self.system.steps[step].fails() => Ok(vec![Lit::FALSE]),
                _ => self.system.at_risk(&facts.predicate, step),
            });
            let leaves: Vec<Vec<Lit>> = leaves.collect::<Result<_, _>>()?;
            facts.proofs = leaves
                .iter()
                .map(|leaves| leaves.is_empty().then(Vec::new))
                .collect();
            facts.at_risk = Some(leaves);
        }
        Ok(facts.at_risk.as_deref().unwrap_or_default())
    }

    /// The step is taken, and `clause`, if it was true, is then false.
    pub fn goes_wrong(&mut self, clause: &Clause, step: usize) -> Result<Lit, Error> {
        let leaves = self.at_risk(clause)?[step].clone();
        let circuit = &mut self.system.encoder.circuit;
        let survives = circuit.all(leaves);
        Ok(circuit.and(self.system.steps[step].guard, !survives))
    }

    /// Steps that break `clause` from states of `frame`, at most one for each action.
    pub fn counterexamples(
        &mut self,
        clause: &Arc<Clause>,
        frame: &[Arc<Clause>],
    ) -> Result<Vec<Cti>, Error> {
        self.counterexamples_where(clause, frame, &[], |_| true)
    }

    /// The same among the chosen steps, from states that also satisfy `extra`.
    pub fn counterexamples_where(
        &mut self,
        clause: &Arc<Clause>,
        frame: &[Arc<Clause>],
        extra: &[Lit],
        chosen: impl Fn(&crate::symbolic::Step) -> bool,
    ) -> Result<Vec<Cti>, Error> {
        self.at_risk(clause)?;
        let available: FxHashSet<Id> = frame.iter().map(|clause| clause.id).collect();
        let facts = &self.facts[&clause.id];
        let is_open = |step: &usize| {
            facts.proofs[*step]
                .as_ref()
                .is_none_or(|support| !support.iter().all(|id| available.contains(id)))
        };
        let leaves = facts.at_risk.iter().flatten().enumerate();
        let open = leaves.filter(|(step, _)| is_open(step) && chosen(&self.system.steps[*step]));
        let questions: Vec<Question> = open
            .map(|(step, leaves)| Question {
                step,
                leaves: leaves.clone(),
            })
            .collect();
        if questions.is_empty() {
            return Ok(Vec::new());
        }
        let others: Vec<Arc<Clause>> = frame
            .iter()
            .filter(|other| other.id != clause.id)
            .cloned()
            .collect();
        let assumed = [&[facts.predicate.possible], &self.lits(&others)?[..], extra].concat();
        let mut found = Vec::new();
        for (step, answer) in self.prover.ask(&self.system, &questions, &assumed)? {
            match answer {
                Answer::Possible(solution) => found.push(Cti {
                    clause: clause.clone(),
                    step,
                    solution,
                }),
                // A proof that rests on `extra` is not one that can be used again.
                Answer::Impossible(core) => {
                    let support = core
                        .iter()
                        .filter(|&&index| index > 0)
                        .map(|index| Some(others.get(index - 1)?.id));
                    if let Some(support) = support.collect() {
                        self.facts(clause)?.proofs[step] = Some(support);
                    }
                }
            }
        }
        Ok(found)
    }

    /// The clauses that the latest proofs of `clause` use, or `None` if a step has no proof.
    pub fn support(&self, clause: Id) -> Option<Vec<Id>> {
        let facts = self
            .facts
            .get(&clause)
            .filter(|facts| facts.at_risk.is_some())?;
        let mut support = facts
            .proofs
            .iter()
            .cloned()
            .collect::<Option<Vec<Vec<Id>>>>()?
            .concat();
        support.sort_unstable();
        support.dedup();
        Some(support)
    }

    /// For each action that can affect `clause`: one of its steps, and what the proofs so far use.
    pub fn support_by_action(&self, clause: Id) -> Vec<(usize, Vec<Id>)> {
        let mut by_action: std::collections::BTreeMap<usize, (usize, Vec<Id>)> = Default::default();
        if let Some(facts) = self.facts.get(&clause) {
            let affected = facts
                .at_risk
                .iter()
                .flatten()
                .enumerate()
                .filter(|pair| !pair.1.is_empty());
            for (step, _) in affected {
                let (_, uses) = by_action
                    .entry(self.system.steps[step].action)
                    .or_insert((step, Vec::new()));
                uses.extend(facts.proofs[step].iter().flatten());
                uses.sort_unstable();
                uses.dedup();
            }
        }
        by_action.into_values().collect()
    }

    /// An initial state in which `clause` is not true.
    pub fn false_initially(
        &mut self,
        clause: &Clause,
    ) -> Result<Option<crate::eval::State>, Error> {
        self.facts(clause)?;
        let predicate = &self.facts[&clause.id].predicate;
        self.prover.false_at_start(&mut self.system, predicate)
    }

    /// Up to `count` samples, spread over all of them, and as many of the latest witnesses.
    pub fn some_states(&self, count: usize) -> Vec<crate::eval::State> {
        let samples = &self.samples;
        let spread = samples.len().min(count);
        let chosen = (0..spread).map(|index| index * samples.len() / spread);
        let chosen = chosen.chain(samples.witnesses().iter().rev().take(count).copied());
        let decode = |sample| self.system.layout.decode(&samples.state(sample));
        chosen.map(decode).collect()
    }

    pub fn state_of(&self, cti: &Cti) -> Bits {
        self.system.state_of(&cti.solution)
    }

    pub fn name_of(&self, clause: &Clause) -> String {
        clause
            .candidate
            .name
            .clone()
            .unwrap_or_else(|| self.system.model.print(clause.formula()))
    }

    pub fn describe(&mut self, cti: &Cti) -> Result<BadState, Error> {
        let wrong = self.goes_wrong(&cti.clause, cti.step)?;
        let causes = [wrong, self.facts[&cti.clause.id].predicate.holds];
        let breaks = self.name_of(&cti.clause);
        Ok(self
            .system
            .bad_state(cti.step, &cti.solution, breaks, &causes))
    }
}
