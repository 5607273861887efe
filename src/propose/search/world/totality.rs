//! Decides whether an atom has a value in every state.

use super::super::language::{AtomId, Language};
use super::World;
use crate::model::Error;
use crate::symbolic::{Lit, Solver};
use rustc_hash::FxHashMap;

/// A solver that has grown by this many variables is slower than a new one.
const MAX_GROWTH: usize = 3_000;

#[derive(Default)]
pub(super) struct Totality {
    known: FxHashMap<AtomId, bool>,
    /// It has the well-formed states, and is dropped at this size.
    solver: Option<(Solver, usize)>,
}

impl World {
    /// Whether the atom is defined in every state in which its variables are in their sets.
    pub fn is_total(&mut self, language: &Language, atom: AtomId) -> bool {
        if let Some(&known) = self.totality.known.get(&atom) {
            return known;
        }
        let is_total = matches!(self.can_be_undefined(language, atom), Ok(false));
        self.totality.known.insert(atom, is_total);
        is_total
    }

    /// The engine checks every lemma in full, so a spread of the instances is enough here.
    fn can_be_undefined(&mut self, language: &Language, atom: AtomId) -> Result<bool, Error> {
        const ENOUGH_PROOFS: usize = 6;
        let mut bindings = self.some_bindings(language, atom).0;
        fastrand::Rng::with_seed(0).shuffle(&mut bindings);
        // The last values are the likeliest to fall off an end.
        let last = (0..bindings.len()).max_by_key(|&index| &bindings[index]);
        last.into_iter().for_each(|last| bindings.swap(0, last));
        let mut proofs = 0;
        for binding in bindings {
            let truth = self.truth(language, atom, &binding);
            if truth.yes == !truth.no {
                continue;
            }
            let mut undefined = vec![!truth.yes, !truth.no];
            for &id in &language.atom(atom).variables {
                let presence = language.variable(id).presence;
                undefined
                    .extend(presence.map(|presence| self.truth(language, presence, &binding).yes));
            }
            if undefined.iter().all(|&lit| lit == Lit::TRUE) {
                return Ok(true);
            }
            if proofs < ENOUGH_PROOFS && !undefined.contains(&Lit::FALSE) {
                if self.is_possible(&undefined)? {
                    return Ok(true);
                }
                proofs += 1;
            }
        }
        Ok(false)
    }

    fn is_possible(&mut self, assumed: &[Lit]) -> Result<bool, Error> {
        let (circuit, stop) = (&self.encoder.circuit, &self.encoder.stop);
        let lean = self
            .totality
            .solver
            .take()
            .filter(|(solver, limit)| solver.variables() < *limit);
        let (solver, _) = self.totality.solver.insert(match lean {
            Some(lean) => lean,
            None => {
                let mut solver = Solver::new(stop);
                self.well_formed
                    .iter()
                    .try_for_each(|&lit| solver.assert(circuit, lit))?;
                let limit = solver.variables() + MAX_GROWTH;
                (solver, limit)
            }
        });
        solver.set_stop(stop);
        solver.satisfiable(circuit, &[], assumed)
    }
}
