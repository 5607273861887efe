//! The outer loop: clear the frontier, add a frame, push the lemmas, until they are inductive.

use super::block::{BadAt, Obligation, Outcome};
use super::budget;
use super::run::Run;
use super::{Clause, Cti, Engine, Halt, Id, Notice, Patience, Target};
use crate::model::{Error, ErrorKind};
use crate::symbolic::{Bits, Lit};
use rustc_hash::FxHashSet;
use std::sync::Arc;

impl<'a> Engine<'a> {
    /// Lemmas that are inductive together with the goals of instance `at`, which must hold initially.
    pub fn prove(&mut self, at: usize, seeds: &[Arc<Clause>]) -> Result<Vec<Arc<Clause>>, Halt> {
        self.forget_suppositions();
        let mut run = Run::new(self, at);
        run.clear_frontier()?;
        run.frames.frontier = 1;
        for seed in seeds {
            run.admit(seed, 1, None)?;
        }
        loop {
            run.clear_frontier()?;
            run.frames.frontier += 1;
            if let Some(lemmas) = run.push()? {
                return Ok(lemmas);
            }
        }
    }
}

impl Run<'_, '_> {
    fn invariant(&self) -> Option<Vec<Arc<Clause>>> {
        let (lemmas, closed) = self
            .frames
            .needed(&self.engine.instances[self.at], &self.engine.memory);
        closed.then_some(lemmas)
    }

    /// A step from the last frame, but from none of the `excluded` states, that breaks a goal.
    fn bad_step(&mut self, excluded: &[Bits]) -> Result<Option<Cti>, Error> {
        let (frontier, frame) = (self.frames.frontier, self.frame(self.frames.frontier));
        let goals = self.frames.goals().to_vec();
        let instance = self.instance();
        let (layout, circuit) = (
            &instance.system.layout,
            &mut instance.system.encoder.circuit,
        );
        let other_than = |state: &Bits| !circuit.all(layout.lits_of(state));
        let mut extra: Vec<Lit> = excluded.iter().map(other_than).collect();
        extra.extend((frontier == 0).then_some(instance.system.is_initial));
        for goal in &goals {
            if let Some(cti) = instance
                .counterexamples_where(goal, &frame, &extra, |_| true)?
                .into_iter()
                .next()
            {
                return Ok(Some(cti));
            }
        }
        Ok(None)
    }

    /// Blocks states until no step from the last frame breaks a goal.
    fn clear_frontier(&mut self) -> Result<(), Halt> {
        // Each with the state of the last frame that it leads to.
        let mut deferred: Vec<(Bits, BadAt)> = Vec::new();
        loop {
            self.report_progress();
            let excluded: Vec<Bits> = deferred.iter().map(|pair| pair.0.clone()).collect();
            let found = if deferred.len() < budget::DEFERRED_STATES {
                self.bad_step(&excluded)?
            } else {
                None
            };
            let Some(cti) = found else {
                if deferred.is_empty() {
                    for goal in self.frames.goals() {
                        (self.engine.observer)(Notice::Proved(
                            goal,
                            &self.engine.instances[self.at],
                        ));
                    }
                    return Ok(());
                }
                self.resolve(deferred.drain(..).map(|pair| pair.1).collect())?;
                continue;
            };
            let frontier = self.frames.frontier;
            let mut target = self.target(&cti, frontier)?;
            if excluded.contains(&target.state) {
                let frame = self.frame(frontier);
                let Engine {
                    instances,
                    settings,
                    rng,
                    ..
                } = &mut *self.engine;
                target = instances[self.at].target(&cti, &frame, settings, rng)?;
            }
            self.engine.remaining = Some(target.description.clone());
            let is_bound = cti.clause.candidate.source == super::Source::Bound;
            self.engine.doubts.charge(is_bound, self.effort);
            if is_bound {
                self.engine
                    .doubts
                    .note(frontier, target.description.next.as_ref());
            }
            self.states_left = budget::STATES_FOR_A_GOAL;
            let (state, target, frame) = (target.state.clone(), target.into(), frontier);
            match self.discharge(Obligation::urgent(BadAt { target, frame }))? {
                Outcome::Met => {}
                Outcome::Reached(sample) => return Err(Halt::Reached(self.at, sample)),
                Outcome::Stuck(bad) => deferred.extend(bad.map(|bad| (state, bad))),
            }
        }
    }

    /// Blocks one of the states at least, by ever more costly means.
    fn resolve(&mut self, mut batch: Vec<BadAt>) -> Result<(), Halt> {
        let count = batch.len();
        for index in (0..count).rev() {
            if !self.is_in_frame(&batch[index].target.state, batch[index].frame)? {
                batch.remove(index);
            }
        }
        if batch.len() < count {
            return Ok(());
        }
        let targets: Vec<&Target> = batch.iter().map(|bad| &*bad.target).collect();
        let lemmas = self.frames.lemmas();
        // Once states are being listed, the slow proposers get ever fewer turns.
        if (self.exact_batches + 1).is_power_of_two() {
            for _ in 0..budget::REMOTE_ROUNDS {
                let had_local = self.engine.has_proposer(false);
                let replied = self
                    .engine
                    .ask_remote(self.at, &targets, &lemmas, Patience::Wait)?;
                if self.engine.has_proposer(false) != had_local
                    || replied && self.block_any_from_memory(&batch)?
                {
                    return Ok(());
                }
                if !replied {
                    break;
                }
            }
        }
        if self.at == super::LARGER {
            return Err(Error::new(ErrorKind::Limit, "no general clause was found there").into());
        }
        if self.engine.instances.len() > 1 {
            // The configured instance may need a lemma that is true only of its size.
            self.engine.drop_larger_instance();
            self.stuck.clear();
            self.effort = 0;
            return Ok(());
        }
        self.exact_batches += 1;
        for bad in &batch {
            if self.is_in_frame(&bad.target.state, bad.frame)? {
                self.block_exactly(&bad.target, bad.frame)?;
            }
        }
        Ok(())
    }

    fn block_any_from_memory(&mut self, batch: &[BadAt]) -> Result<bool, Halt> {
        let mut blocked = false;
        self.stuck.clear();
        for bad in batch {
            self.states_left = budget::STATES_FOR_A_GOAL;
            blocked |= self.is_in_frame(&bad.target.state, bad.frame)?
                && self
                    .discharge(Obligation::from_memory(bad.clone()))?
                    .is_met();
        }
        Ok(blocked)
    }

    /// Moves the lemmas up as far as they go. Returns those that are needed, if they are inductive.
    fn push(&mut self) -> Result<Option<Vec<Arc<Clause>>>, Halt> {
        self.stuck.clear();
        self.report_progress();
        tracing::debug!(
            "frame {} with {} lemmas",
            self.frames.frontier,
            self.frames.lemmas().len()
        );
        let mut attempted: FxHashSet<Id> = FxHashSet::default();
        loop {
            if let Some(lemmas) = self.invariant() {
                return Ok(Some(lemmas));
            }
            // The lowest needed lemma first: what it admits may let the others pass.
            let needed = self
                .frames
                .needed(&self.engine.instances[self.at], &self.engine.memory)
                .0
                .into_iter();
            let lagging = needed.filter(|lemma| {
                !attempted.contains(&lemma.id) && self.engine.memory.holds(lemma.id)
            });
            let lowest = lagging
                .map(|lemma| (self.frames.level(lemma.id), lemma))
                .min_by_key(|pair| pair.0);
            let Some((level, lemma)) = lowest.filter(|pair| pair.0 < self.frames.frontier) else {
                break;
            };
            let is_needed = self
                .frames
                .serves_a_property(lemma.id, &self.engine.instances[self.at]);
            self.engine.doubts.charge(!is_needed, self.effort);
            if !self.establish(&lemma, level + 1)?
                && !self.push_with_remote_help(&lemma, level + 1)?
            {
                attempted.insert(lemma.id);
            }
        }
        for level in 1..self.frames.frontier {
            for lemma in self.frames.lemmas() {
                if self.frames.level(lemma.id) == level && self.engine.memory.holds(lemma.id) {
                    self.admit(&lemma, level + 1, None)?;
                }
            }
        }
        Ok(self.invariant())
    }

    /// With no local proposer, a failed push is worth one call.
    fn push_with_remote_help(&mut self, lemma: &Arc<Clause>, frame: usize) -> Result<bool, Halt> {
        let worth_a_call =
            !self.engine.has_proposer(false) && lemma.candidate.source != super::Source::Exact;
        let Some(target) = self.unexplained.take_if(|_| worth_a_call) else {
            return Ok(false);
        };
        if !self
            .engine
            .ask_remote(self.at, &[&target], &self.frames.lemmas(), Patience::Wait)?
        {
            return Ok(false);
        }
        self.stuck.clear();
        self.establish(lemma, frame)
    }

    fn establish(&mut self, lemma: &Arc<Clause>, frame: usize) -> Result<bool, Halt> {
        self.states_left = budget::STATES_FOR_A_LEMMA;
        Ok(self
            .discharge(Obligation::establish(lemma.clone(), frame, None))?
            .is_met())
    }
}
