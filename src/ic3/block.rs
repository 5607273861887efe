//! Blocking one state at one frame: by a clause from the memory or a proposer, else through its predecessors.

use super::run::{Obstacle, Run};
use super::{BadState, Clause, Cti, Engine, Halt, Heuristic, Notice, Patience, Review, Target};
use crate::eval::Evaluator;
use crate::model::Error;
use crate::symbolic::{Bits, Block};
use std::sync::Arc;

/// A state of `frame` that has no predecessor in the frame below, and leads to a violation.
pub(super) struct Obligation {
    pub target: Target,
    pub frame: usize,
}

pub(super) enum Blocking {
    Blocked,
    /// The state is reachable, and is now this sample.
    Reached(usize),
    /// With the state at which the search ended, unless it only ran out of budget.
    Stuck(Option<Box<Obligation>>),
}

impl Run<'_, '_> {
    pub fn target(&mut self, cti: &Cti, frame: usize) -> Result<Target, Error> {
        let clauses = self.frame(frame);
        let Engine {
            instances,
            settings,
            rng,
            ..
        } = &mut *self.engine;
        let instance = &mut instances[self.at];
        if frame > 0 && settings.uses(Heuristic::Simplification) {
            let simplified = instance.simplified(cti, &clauses)?;
            return instance.target(&simplified, &clauses, settings, rng);
        }
        instance.target(cti, &clauses, settings, rng)
    }

    pub fn is_in_frame(&mut self, state: &Bits, frame: usize) -> Result<bool, Error> {
        let block = Block::of(self.instance().system.width(), [state]);
        for clause in self.frame(frame) {
            if !self.instance().true_lanes(&clause, &block)?.get(0) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A step from a state of `frame` that breaks `clause`.
    fn counterexample(&mut self, clause: &Arc<Clause>, frame: usize) -> Result<Option<Cti>, Error> {
        let clauses = self.frame(frame);
        let instance = &mut self.engine.instances[self.at];
        if frame == 0 {
            let initial = [instance.system.is_initial];
            return Ok(instance
                .counterexamples_where(clause, &clauses, &initial, |_| true)?
                .into_iter()
                .next());
        }
        // Most pushes fail as they did before, which takes no solver to see.
        if let Some(Obstacle { cti, allowed_by }) = self.obstacles.get_mut(&clause.id) {
            let block = Block::of(instance.system.width(), [&instance.state_of(cti)]);
            let mut stands = true;
            for other in &clauses {
                if stands && !allowed_by.contains(&other.id) {
                    stands =
                        instance.true_lanes(other, &block)?.get(0) && allowed_by.insert(other.id);
                }
            }
            if stands {
                return Ok(Some(cti.clone()));
            }
        }
        let found = instance
            .counterexamples(clause, &clauses)?
            .into_iter()
            .next();
        match &found {
            Some(cti) => {
                let allowed_by = clauses.iter().map(|clause| clause.id).collect();
                self.obstacles.insert(
                    clause.id,
                    Obstacle {
                        cti: cti.clone(),
                        allowed_by,
                    },
                );
            }
            None => drop(self.obstacles.remove(&clause.id)),
        }
        Ok(found)
    }

    /// Adds `clause`, which must hold initially, to `frame` if it is inductive relative to the frame below.
    pub fn admit(
        &mut self,
        clause: &Arc<Clause>,
        frame: usize,
        reason: Option<&BadState>,
    ) -> Result<bool, Error> {
        if let Some(cti) = self.counterexample(clause, frame - 1)? {
            let at = self.at;
            self.engine.review(clause.id, |engine| {
                Ok(Review::NotInductive(engine.instances[at].describe(&cti)?))
            })?;
            return Ok(false);
        }
        self.frames.raise(clause, frame);
        let Engine {
            memory,
            observer,
            instances,
            ..
        } = &mut *self.engine;
        if let Some(record) = memory
            .get_mut(clause.id)
            .filter(|record| record.admission.is_none())
        {
            tracing::debug!(
                "admitted at {frame}: {}",
                instances[0].system.model.print(clause.formula())
            );
            record.admission = Some((frame, reason.cloned()));
            observer(Notice::Admitted(record));
            self.engine.review(clause.id, |_| Ok(Review::Admitted))?;
            self.report_progress();
        }
        (self.engine.observer)(Notice::Proved(clause, &self.engine.instances[self.at]));
        Ok(true)
    }

    /// Admits `clause` to `frame`, blocking its counterexamples in the frame below first.
    pub fn establish(
        &mut self,
        clause: &Arc<Clause>,
        frame: usize,
        reason: Option<&BadState>,
    ) -> Result<bool, Halt> {
        while let Some(cti) = self.counterexample(clause, frame - 1)? {
            if self
                .stuck
                .get(&clause.id)
                .is_some_and(|&stuck| stuck <= frame)
                || self.budget == 0
                || !self.engine.memory.holds(clause.id)
            {
                return Ok(false);
            }
            // While the effort can grow, each failure sets clauses aside, so the attempt ends by itself.
            self.budget -= usize::from(!self.can_try_harder());
            let target = self.target(&cti, frame - 1)?;
            match self.block(&target, frame - 1, false)? {
                Blocking::Blocked => {}
                Blocking::Reached(sample) => {
                    self.learn_from(clause, sample, &target)?;
                    return Ok(false);
                }
                Blocking::Stuck(_) => {
                    // Its counterexample may lead out of the layout, where no supposed state can show that it fails.
                    if self.instance().supposed.find(&target.state).is_some()
                        && self.engine.memory.holds(clause.id)
                    {
                        self.engine
                            .memory
                            .set_standing(clause.id, super::Standing::Premature);
                    }
                    self.stuck.insert(clause.id, frame);
                    return Ok(false);
                }
            }
        }
        Ok(self.engine.memory.holds(clause.id) && self.admit(clause, frame, reason)?)
    }

    /// `clause` fails one step after `sample`. Walks from there find what else the samples lacked.
    fn learn_from(&mut self, clause: &Clause, sample: usize, target: &Target) -> Result<(), Halt> {
        let next = target.description.next.clone().unwrap_or_default();
        let instance = self.instance();
        instance.samples.mark_witness(sample);
        if let Some(bits) = instance.system.layout.encode(&next) {
            let after = instance.samples.add(bits, Some(sample));
            instance.samples.mark_witness(after);
        }
        self.engine.refute(clause, self.at, next)?;
        self.engine.sample(2048)
    }

    /// The clauses outside `frame` that exclude the target: those that block most variants first, then the shortest.
    fn blockers(&mut self, target: &Target, frame: usize) -> Result<Vec<Arc<Clause>>, Error> {
        let mut ranked = Vec::new();
        for clause in self.engine.memory.holding() {
            if self.frames.level(clause.id) < frame {
                let blocked = !self.instance().true_lanes(&clause, &target.variants)?
                    & target.variants.used();
                if blocked.get(0) {
                    ranked.push((
                        std::cmp::Reverse(blocked.count() / 32),
                        clause.length,
                        clause,
                    ));
                }
            }
        }
        ranked.sort_by_key(|entry| (entry.0, entry.1));
        Ok(ranked.into_iter().map(|entry| entry.2).collect())
    }

    /// Tries the best blockers that are not among those `tried`.
    pub fn block_from_memory(
        &mut self,
        target: &Target,
        frame: usize,
        tried: &mut Vec<super::Id>,
    ) -> Result<bool, Halt> {
        const TRIED_AS_THEY_ARE: usize = 6;
        let mut blockers = self.blockers(target, frame)?;
        blockers.retain(|clause| !tried.contains(&clause.id));
        tried.extend(blockers.iter().map(|clause| clause.id));
        let direct = if self.engine.has_proposer(false) {
            TRIED_AS_THEY_ARE
        } else {
            blockers.len()
        };
        for clause in blockers.iter().take(direct) {
            if self.admit(clause, frame, Some(&target.description))? {
                return Ok(true);
            }
        }
        if self.engine.settings.uses(Heuristic::Support) {
            blockers.retain(|clause| {
                self.stuck
                    .get(&clause.id)
                    .is_none_or(|&stuck| stuck > frame)
            });
            let mut attempts = 0..2;
            for clause in &blockers {
                if self.engine.memory.holds(clause.id)
                    && (self.can_try_harder() || attempts.next().is_some())
                    && self.establish(clause, frame, Some(&target.description))?
                {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// `must` tells that the state leads to a violation of a goal, not merely of a lemma.
    pub fn block(&mut self, target: &Target, frame: usize, must: bool) -> Result<Blocking, Halt> {
        stacker::maybe_grow(256 << 10, 8 << 20, || {
            self.block_unless_reachable(target, frame, must)
        })
    }

    fn block_unless_reachable(
        &mut self,
        target: &Target,
        frame: usize,
        must: bool,
    ) -> Result<Blocking, Halt> {
        if frame == 0 {
            return Ok(Blocking::Reached(
                self.instance().samples.add(target.state.clone(), None),
            ));
        }
        self.engine
            .doubts
            .check(self.frames.frontier, self.effort)?;
        self.engine.keep_sampling()?;
        self.engine
            .ask_remote(self.at, &[target], &self.frames.lemmas(), Patience::Poll)?;
        let (mut tried, mut rounds) = (Vec::new(), 0);
        loop {
            if let Some(sample) = self.instance().samples.find(&target.state) {
                return Ok(Blocking::Reached(sample));
            }
            if self.block_from_memory(target, frame, &mut tried)? {
                return Ok(Blocking::Blocked);
            }
            rounds += 1;
            let is_explained = tried.iter().any(|&id| self.engine.memory.holds(id));
            if is_explained && (!must || !self.can_try_harder()) && rounds > 2 {
                break;
            }
            if self.searches()
                && self
                    .engine
                    .ask_local(self.at, target, &self.frames.lemmas(), self.effort)?
            {
                continue;
            }
            if is_explained || !self.can_try_harder() {
                break;
            }
            if !must && self.suppose(target)? {
                return Ok(Blocking::Stuck(None));
            }
            if let Some(sample) = self.trace_back(target, frame)? {
                return Ok(Blocking::Reached(sample));
            }
            self.try_harder(target)?;
            tried.clear();
        }
        if !must {
            if tried.iter().any(|&id| self.engine.memory.holds(id)) {
                return Ok(Blocking::Stuck(None));
            }
            self.unexplained = Some(target.clone());
        }
        self.block_predecessors(target, frame, must)
    }

    /// Follows one chain of predecessors down the frames. If it ends in an initial state, the target is a sample.
    fn trace_back(&mut self, target: &Target, frame: usize) -> Result<Option<usize>, Error> {
        let mut chain = vec![target.state.clone()];
        for below in (0..frame).rev() {
            let Some(earlier) = self.predecessor_state(&chain[chain.len() - 1], below)? else {
                return Ok(None);
            };
            chain.push(earlier);
        }
        Ok(chain.into_iter().rev().fold(None, |parent, state| {
            Some(self.instance().samples.add(state, parent))
        }))
    }

    pub fn predecessor_state(&mut self, state: &Bits, frame: usize) -> Result<Option<Bits>, Error> {
        let clauses = self.frame(frame);
        let instance = self.instance();
        let assumed = if frame == 0 {
            vec![instance.system.is_initial]
        } else {
            instance.lits(&clauses)?
        };
        instance
            .prover
            .predecessor(&instance.system, state, &assumed)
    }

    fn block_predecessors(
        &mut self,
        target: &Target,
        frame: usize,
        must: bool,
    ) -> Result<Blocking, Halt> {
        let mut blocked_some = false;
        while let Some(earlier) = self.predecessor(target, frame - 1)? {
            if !must && self.budget == 0 {
                return Ok(Blocking::Stuck(None));
            }
            self.budget = self.budget.saturating_sub(1);
            match self.block(&earlier, frame - 1, must)? {
                Blocking::Blocked => blocked_some = true,
                Blocking::Reached(sample) => {
                    return Ok(Blocking::Reached(
                        self.instance()
                            .samples
                            .add(target.state.clone(), Some(sample)),
                    ));
                }
                stuck => return Ok(stuck),
            }
        }
        if blocked_some && self.block_from_memory(target, frame, &mut Vec::new())? {
            return Ok(Blocking::Blocked);
        }
        Ok(Blocking::Stuck(Some(Box::new(Obligation {
            target: target.clone(),
            frame,
        }))))
    }

    fn predecessor(&mut self, target: &Target, frame: usize) -> Result<Option<Target>, Error> {
        let Some(bits) = self.predecessor_state(&target.state, frame)? else {
            return Ok(None);
        };
        let (instance, stop) = (&self.engine.instances[self.at], self.engine.stop.clone());
        let (state, next) = (
            instance.system.layout.decode(&bits),
            target.description.state.clone(),
        );
        let successors = Evaluator::new(&instance.system.model, &stop)
            .successors(&state)
            .unwrap_or_default();
        let action = successors
            .into_iter()
            .find(|step| step.1 == next)
            .map_or_else(|| target.description.action.clone(), |step| step.0);
        let relevant = (0..state.len()).map(crate::model::VarId).collect();
        let description = BadState {
            state,
            action,
            next: Some(next),
            breaks: target.description.breaks.clone(),
            relevant,
        };
        Ok(Some(Target {
            variants: Block::of(instance.system.width(), [&bits]),
            state: bits,
            description,
            broken: None,
        }))
    }
}
