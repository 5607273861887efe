//! States that are supposed to be reachable because no clause of the present effort excludes them.
//!
//! Any invariant made of such clauses contains the state, so it contains all that follows from it.
//! A clause that fails there is of no use yet, however true it is. Walking on from one such state
//! rules out many of them at once. If a walk breaks a goal, the effort is too low for any invariant.

use super::budget;
use super::run::Run;
use super::{Halt, Heuristic, Patience, Standing, Target};
use crate::model::Error;

impl Run<'_, '_> {
    /// Whether a failure to block a state is still put down to too little effort.
    pub fn can_try_harder(&self) -> bool {
        self.engine.has_proposer(false) && self.effort < budget::MAX_EFFORT
    }

    /// Takes the target for reachable. False if a violation is then reachable too.
    pub fn suppose(&mut self, target: &Target) -> Result<bool, Error> {
        let next = target.description.next.as_ref();
        let walks = self.engine.settings.uses(Heuristic::Supposition);
        if self.instance().suppose(&target.state, next, walks)? {
            return Ok(false);
        }
        for clause in self.engine.memory.holding() {
            if self.instance().fails_on_supposed(&clause)? {
                self.engine
                    .memory
                    .set_standing(clause.id, Standing::Premature);
            }
        }
        Ok(true)
    }

    pub fn try_harder(&mut self, target: &Target) -> Result<(), Halt> {
        self.effort += 1;
        let bad = &target.description;
        tracing::debug!(
            "effort {} for {} under {}",
            self.effort,
            bad.breaks,
            bad.action.name
        );
        self.engine
            .doubts
            .check(self.frames.frontier, self.effort)?;
        self.engine.forget_suppositions();
        self.stuck.clear();
        if self.effort >= budget::EFFORT_BEFORE_REMOTE {
            let lemmas = self.frames.lemmas();
            self.engine
                .ask_remote(self.at, &[target], &lemmas, Patience::Start)?;
        }
        self.engine.keep_sampling()
    }
}
