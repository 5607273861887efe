//! Asks the proposers for clauses.

use super::budget;
use super::proposer::Grounded;
use super::{Candidate, Clause, Engine, Instance, Patience, Request, Review, Target};
use crate::model::{Error, Expr};
use std::sync::Arc;

impl Engine<'_> {
    fn ask(
        &mut self,
        proposer: usize,
        instance: usize,
        targets: &[&Target],
        lemmas: &[Arc<Clause>],
        patience: Patience,
        effort: usize,
    ) -> Result<Vec<Candidate>, Error> {
        let formulas = |clauses: &[Arc<Clause>]| {
            clauses
                .iter()
                .map(|clause| clause.formula().clone())
                .collect::<Vec<Expr>>()
        };
        let mut unused = self.memory.holding();
        unused.retain(|clause| lemmas.iter().all(|lemma| lemma.id != clause.id));
        let bad: Vec<_> = targets
            .iter()
            .map(|target| target.description.clone())
            .collect();
        let instances: Vec<&Instance> = self.instances.iter().collect();
        let mut request = Request {
            model: &self.instances[instance].system.model,
            property: &self.property,
            bad: &bad,
            lemmas: &formulas(lemmas),
            known: &formulas(&unused),
            patience,
            stop: &self.stop,
            grounded: targets.first().map(|target| Grounded {
                instances: &instances,
                instance,
                state: &target.state,
                variants: &target.variants,
                broken: (target.broken.as_deref().map(Clause::formula))
                    .zip(target.description.next.as_ref()),
                effort,
            }),
        };
        let reply = self.proposers[proposer].propose(&mut request);
        self.pass_on_notes();
        if self.proposers[proposer].is_down() {
            self.proposers.extend(self.reserve.take());
        }
        reply
    }

    /// Asks the local proposers until one has a new clause that holds. False if none has.
    pub fn ask_local(
        &mut self,
        instance: usize,
        target: &Target,
        lemmas: &[Arc<Clause>],
        effort: usize,
    ) -> Result<bool, Error> {
        for proposer in 0..self.proposers.len() {
            for _ in 0..budget::GUESSES {
                if self.proposers[proposer].is_remote() {
                    break;
                }
                let mut reply = self.ask(
                    proposer,
                    instance,
                    &[target],
                    lemmas,
                    Patience::Wait,
                    effort,
                )?;
                reply.retain(|candidate| self.memory.find(&candidate.formula).is_none());
                if reply.is_empty() {
                    break;
                }
                let mut useful = 0;
                let block = crate::symbolic::Block::of(
                    self.instances[instance].system.width(),
                    [&target.state],
                );
                for candidate in reply {
                    if useful < budget::CLAUSES_SCREENED
                        && let Some(clause) = self.screen(candidate, Some(proposer))?
                    {
                        useful += usize::from(
                            !self.instances[instance].true_lanes(&clause, &block)?.get(0),
                        );
                    }
                }
                if useful > 0 {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Asks the remote proposers once about all of `targets`. False if they had nothing to say.
    pub fn ask_remote(
        &mut self,
        instance: usize,
        targets: &[&Target],
        lemmas: &[Arc<Clause>],
        patience: Patience,
    ) -> Result<bool, Error> {
        let mut replied = false;
        let block = crate::symbolic::Block::of(
            self.instances[instance].system.width(),
            targets.iter().map(|target| &target.state),
        );
        for proposer in 0..self.proposers.len() {
            if !self.proposers[proposer].is_remote() {
                continue;
            }
            for candidate in self.ask(proposer, instance, targets, lemmas, patience, 0)? {
                replied = true;
                // It is not bound by the effort, so it may exclude a state that was supposed reachable.
                self.forget_suppositions();
                if let Some(clause) = self.screen(candidate, Some(proposer))?
                    && !(!self.instances[instance].true_lanes(&clause, &block)? & block.used())
                        .any()
                {
                    self.review(clause.id, |_| Ok(Review::BlocksNothing))?;
                }
            }
        }
        Ok(replied)
    }
}
