//! Asks a solver whether a recursion can get where it is, since its arguments seldom show that.

use super::super::{Lit, Solver};
use super::Encoder;
use crate::model::Error;
use std::sync::Mutex;

/// A query that takes more is taken to be satisfiable.
const MAX_CONFLICTS: i32 = 2000;
const TICKS_PER_QUERY: u64 = 1000;

#[derive(Default)]
pub(super) struct Pruner {
    /// The expression at hand matters only where all of these hold.
    path: Vec<Lit>,
    well_formed: Vec<Lit>,
    solver: Mutex<Option<Solver>>,
    /// Past this size, most of the solver is about other parts of the spec.
    renew_at: usize,
}

/// The circuits of two clones go their own ways, so they cannot share a solver.
impl Clone for Pruner {
    fn clone(&self) -> Pruner {
        Pruner {
            path: self.path.clone(),
            well_formed: self.well_formed.clone(),
            solver: Mutex::default(),
            renew_at: 0,
        }
    }
}

impl Encoder {
    /// The facts that hold of every state.
    pub(super) fn assume(&mut self, well_formed: &[Lit]) {
        self.pruner.well_formed = well_formed.to_vec();
    }

    /// Runs `work`, whose result matters only where `conditions` hold.
    pub(super) fn given<T>(&mut self, conditions: &[Lit], work: impl FnOnce(&mut Self) -> T) -> T {
        let length = self.pruner.path.len();
        self.pruner.path.extend(conditions);
        let result = work(self);
        self.pruner.path.truncate(length);
        result
    }

    /// Whether `guard` cannot hold here. If so the expression counts as undefined under it, which
    /// is safe even if that is wrong.
    pub(super) fn prunes(&mut self, guard: Lit) -> Result<bool, Error> {
        let is_impossible = self.rules_out([&self.pruner.path[..], &[guard]].concat())?;
        if is_impossible {
            self.reads.cuts += 1;
            self.reads.prunes += 1;
            self.fail(guard);
        }
        Ok(is_impossible)
    }

    /// As `prunes`, whatever the conditions around it, so that the result may be kept.
    pub(super) fn prunes_everywhere(&mut self, guard: Lit) -> Result<bool, Error> {
        let is_impossible = self.rules_out(vec![guard])?;
        if is_impossible {
            self.fail(guard);
        }
        Ok(is_impossible)
    }

    fn rules_out(&mut self, mut assumed: Vec<Lit>) -> Result<bool, Error> {
        assumed.retain(|&lit| lit != Lit::TRUE);
        let (false, Ok(solver)) = (assumed.is_empty(), self.pruner.solver.get_mut()) else {
            return Ok(false);
        };
        self.ticks += TICKS_PER_QUERY;
        solver.take_if(|it| it.variables() > self.pruner.renew_at);
        let is_new = solver.is_none();
        let solver = solver.get_or_insert_with(|| Solver::new(&self.stop));
        solver.set_stop(&self.stop);
        for &fact in self.pruner.well_formed.iter().filter(|_| is_new) {
            solver.assert(&self.circuit, fact)?;
        }
        let is_refuted = solver.soon_refutes(&self.circuit, &assumed, MAX_CONFLICTS);
        if is_new {
            self.pruner.renew_at = 2 * solver.variables() + 5_000;
        }
        is_refuted
    }
}
