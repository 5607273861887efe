//! `CHOOSE`, which takes the first member that passes its test.

use super::super::{Circuit, Lit, Sym};
use super::logic::Assignment;
use super::{Encoder, Env};
use crate::model::{Bound, Error, Expr};

/// For each two of some values that differ, when the earlier in the list comes first for `CHOOSE`.
pub(super) struct Ranking(Vec<(usize, usize, Lit)>);

impl Ranking {
    /// For each value, whether it is the first of those that are `among` the candidates.
    pub fn first_of(&self, circuit: &mut Circuit, among: &[Lit]) -> Vec<Lit> {
        let mut is_first = among.to_vec();
        for &(a, b, precedes) in &self.0 {
            for (winner, loser, wins) in [(a, b, precedes), (b, a, !precedes)] {
                let loses = circuit.and(among[winner], wins);
                is_first[loser] = circuit.and(is_first[loser], !loses);
            }
        }
        is_first
    }
}

impl Encoder {
    pub(super) fn choose(
        &mut self,
        bounds: &[Bound],
        body: &Expr,
        env: &Env,
    ) -> Result<Sym, Error> {
        let mut listed = Vec::new();
        let assignments = self.assignments(bounds, env)?;
        for assignment in &assignments {
            match assignment.values[0].as_constant() {
                Some(value) => listed.push((value, assignment)),
                None => return self.choose_slot(&assignments, body),
            }
        }
        listed.sort_by(|a, b| self.model.order().compare(a.0, b.0));
        let (mut cases, mut searching, mut candidates) = (Vec::new(), Lit::TRUE, 0);
        for &(value, assignment) in &listed {
            let reached = self.circuit.and(searching, assignment.guard);
            let (holds, undefined) =
                self.isolated(|encoder| encoder.holds(body, &assignment.env))?;
            let failing = self.circuit.and(reached, undefined);
            self.fail(failing);
            let fits = self.circuit.and(assignment.guard, holds);
            candidates += usize::from(fits != Lit::FALSE || undefined != Lit::FALSE);
            cases.push((value.clone(), self.circuit.and(searching, fits)));
            searching = self.circuit.and(searching, !fits);
        }
        if candidates > 1 {
            listed.iter().for_each(|it| self.distinguish_each(it.0));
        }
        self.fail(searching);
        Ok(self.one_of(&cases))
    }

    /// The first member that passes the test, or fails to evaluate it, decides.
    fn choose_slot(&mut self, assignments: &[Assignment], body: &Expr) -> Result<Sym, Error> {
        let mut candidates = Vec::new();
        for assignment in assignments {
            let (holds, undefined) =
                self.isolated(|encoder| encoder.holds(body, &assignment.env))?;
            let ends = self.circuit.or(holds, undefined);
            let decides = self.circuit.and(assignment.guard, ends);
            candidates.push((&assignment.values[0], decides, undefined));
        }
        candidates.retain(|it| it.1 != Lit::FALSE);
        let ranking = self.ranking(candidates.iter().map(|it| it.0))?;
        let deciding = Vec::from_iter(candidates.iter().map(|it| it.1));
        let is_first = ranking.first_of(&mut self.circuit, &deciding);
        let is_found = self.circuit.any(candidates.iter().map(|it| it.1));
        self.fail(!is_found);
        let mut branches = Vec::new();
        for ((member, _, undefined), is_first) in candidates.into_iter().zip(is_first) {
            let failing = self.circuit.and(is_first, undefined);
            self.fail(failing);
            branches.push((is_first, member.clone()));
        }
        Ok(self.circuit.merge(branches))
    }

    pub(super) fn ranking<'v>(
        &mut self,
        values: impl Iterator<Item = &'v Sym>,
    ) -> Result<Ranking, Error> {
        let (values, mut pairs) = (Vec::from_iter(values), Vec::new());
        for (a, b) in (0..values.len()).flat_map(|b| (0..b).map(move |a| (a, b))) {
            self.tick()?;
            let precedes = (self.circuit).precedes(values[a], values[b], self.model.order())?;
            pairs.push((a, b, precedes));
        }
        Ok(Ranking(pairs))
    }
}
