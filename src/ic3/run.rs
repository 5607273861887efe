//! One run of the loop on one instance: its frames, and the questions that it asks about them.

use super::frames::Frames;
use super::{BadState, CONFIGURED, Clause, Cti, Engine, Heuristic, Id, Notice, Review, Target};
use crate::eval::Evaluator;
use crate::model::Error;
use crate::symbolic::{Bits, Block};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;
use std::sync::Arc;

/// A counterexample to a clause, with the lemmas that are known not to exclude it.
struct Obstacle {
    cti: Cti,
    allowed_by: FxHashSet<Id>,
}

pub(super) struct Run<'e, 'a> {
    pub engine: &'e mut Engine<'a>,
    /// The instance that the frames are about.
    pub at: usize,
    pub frames: Frames,
    /// How far the local proposers search.
    pub effort: usize,
    obstacles: FxHashMap<Id, Obstacle>,
    /// Clauses whose counterexamples could not be blocked at this effort, with the frame.
    pub stuck: FxHashMap<Id, usize>,
    /// The last state that no clause excluded, in the way of a lemma.
    pub unexplained: Option<Rc<Target>>,
    /// How many more states the present attempt may try to block.
    pub states_left: usize,
    /// How often states were blocked exactly.
    pub exact_batches: usize,
}

impl<'e, 'a> Run<'e, 'a> {
    pub fn new(engine: &'e mut Engine<'a>, at: usize) -> Run<'e, 'a> {
        Run {
            frames: Frames::new(engine.instances[at].goals.clone()),
            engine,
            at,
            effort: 0,
            obstacles: FxHashMap::default(),
            stuck: FxHashMap::default(),
            unexplained: None,
            states_left: 0,
            exact_batches: 0,
        }
    }

    pub fn instance(&mut self) -> &mut super::Instance {
        &mut self.engine.instances[self.at]
    }

    pub fn frame(&self, frame: usize) -> Vec<Arc<Clause>> {
        self.frames.clauses(frame, &self.engine.memory)
    }

    pub fn report_progress(&mut self) {
        let (frame, clauses) = (self.frames.frontier, self.frames.lemmas().len());
        (self.engine.observer)(Notice::Progress { frame, clauses });
    }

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
    pub fn counterexample(
        &mut self,
        clause: &Arc<Clause>,
        frame: usize,
    ) -> Result<Option<Cti>, Error> {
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
                instances[CONFIGURED].system.model.print(clause.formula())
            );
            record.admission = Some((frame, reason.cloned()));
            observer(Notice::Admitted(record));
            self.engine.review(clause.id, |_| Ok(Review::Admitted))?;
            self.report_progress();
        }
        (self.engine.observer)(Notice::Proved(clause, &self.engine.instances[self.at]));
        Ok(true)
    }

    /// Follows one chain of predecessors down the frames. If it ends in an initial state, the target is a sample.
    pub fn trace_back(&mut self, target: &Target, frame: usize) -> Result<Option<usize>, Error> {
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

    pub fn predecessor(&mut self, target: &Target, frame: usize) -> Result<Option<Target>, Error> {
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
