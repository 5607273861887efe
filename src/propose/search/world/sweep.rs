//! Looks for the bindings under which a clause is false.

use super::super::language::{Disjunction, Language, Literal, Relation, VariableId};
use super::{Binding, TARGET, World};
use crate::symbolic::Lanes;

impl World {
    /// Calls `found` with each binding under which `clause` is false in some lanes, until it returns false.
    pub fn falsify(
        &mut self,
        language: &Language,
        clause: &Disjunction,
        sheet: usize,
        found: &mut dyn FnMut(&Binding, Lanes) -> bool,
    ) -> bool {
        let depth_of = |ids: &[VariableId]| {
            ids.iter()
                .filter_map(|id| clause.variables.iter().position(|other| other == id))
                .max()
                .map_or(0, |position| position + 1)
        };
        let mut literals: Vec<(usize, Literal)> = clause
            .literals
            .iter()
            .map(|literal| (depth_of(&language.variables_in(literal)), *literal))
            .collect();
        literals.sort_unstable();
        let mut sweep = Sweep {
            world: self,
            language,
            clause,
            literals,
            sheet,
            binding: vec![0; language.variables.len()],
            found,
        };
        let used = sweep.world.sheets[sheet].used;
        sweep.descend(0, used)
    }

    /// A reachable state in which `clause` is false: its sheet, the binding, and the lanes.
    pub fn refutation(
        &mut self,
        language: &Language,
        clause: &Disjunction,
    ) -> Option<(usize, Binding, Lanes)> {
        (1..self.sheets.len()).find_map(|sheet| {
            let mut first = None;
            self.falsify(language, clause, sheet, &mut |binding, lanes| {
                first = Some((sheet, binding.clone(), lanes));
                false
            });
            first
        })
    }

    /// The target states in which `clause` is false.
    pub fn blocked(&mut self, language: &Language, clause: &Disjunction) -> Lanes {
        let mut blocked = Lanes::NONE;
        self.falsify(language, clause, TARGET, &mut |_, lanes| {
            blocked |= lanes;
            blocked != Lanes::ALL
        });
        blocked
    }
}

/// Goes through the bindings of a clause, leaving a branch as soon as a literal holds in every lane.
struct Sweep<'a> {
    world: &'a mut World,
    language: &'a Language,
    clause: &'a Disjunction,
    /// Each with the number of variables that must be bound first.
    literals: Vec<(usize, Literal)>,
    sheet: usize,
    binding: Binding,
    found: &'a mut dyn FnMut(&Binding, Lanes) -> bool,
}

impl Sweep<'_> {
    fn descend(&mut self, depth: usize, mut lanes: Lanes) -> bool {
        for (_, literal) in self.literals.iter().filter(|literal| literal.0 == depth) {
            lanes &= !self
                .world
                .literal(self.language, literal, &mut self.binding, self.sheet);
            if !lanes.any() {
                return true;
            }
        }
        let Some(&id) = self.clause.variables.get(depth) else {
            return (self.found)(&self.binding, lanes);
        };
        let bound = &self.clause.variables[..=depth];
        for value in 0..self.world.size(self.language, id) {
            self.binding[id.0] = value;
            let is_related = |&(a, relation, b): &(VariableId, Relation, VariableId)| {
                let (low, high) = (self.binding[a.0], self.binding[b.0]);
                (a != id && b != id)
                    || !bound.contains(&a)
                    || !bound.contains(&b)
                    || match relation {
                        Relation::Differs => low != high,
                        Relation::Below => low < high,
                        Relation::AtMost => low <= high,
                    }
            };
            if self.clause.relations.iter().all(is_related) {
                let present = lanes
                    & self
                        .world
                        .present(self.language, id, &self.binding, self.sheet);
                if present.any() && !self.descend(depth + 1, present) {
                    return false;
                }
            }
        }
        true
    }
}
