//! The values that terms take: in the samples, and in any state.

use super::super::language::{AtomId, Language, VariableId};
use super::{Binding, World};
use crate::model::Value;
use crate::symbolic::Lanes;
use std::collections::BTreeSet;

const MAX_BINDINGS: usize = 12;
const ROWS: usize = 300;

/// Some samples under one binding.
pub struct Rows {
    binding: Binding,
    sheet: usize,
    lanes: Vec<usize>,
}

impl World {
    /// A spread of the samples, under bindings that put each of `variables` in its set.
    pub fn rows(&mut self, language: &Language, variables: &[VariableId]) -> Vec<Rows> {
        let (mut bindings, mut rng) = (
            self.some_bindings(language, variables).0,
            fastrand::Rng::with_seed(0),
        );
        rng.shuffle(&mut bindings);
        bindings.truncate(MAX_BINDINGS);
        let sheets = Vec::from_iter((1..self.sheets.len()).filter(|&it| !self.is_supposed(it)));
        let mut rows = Vec::new();
        for (binding, &sheet) in bindings
            .iter()
            .flat_map(|it| sheets.iter().map(move |sheet| (it, sheet)))
        {
            let used = self.sheets[sheet].used;
            let present = |lanes: Lanes, &id| lanes & self.present(language, id, binding, sheet);
            let mut lanes = Vec::from_iter(variables.iter().fold(used, present).ones());
            rng.shuffle(&mut lanes);
            lanes.truncate(ROWS.div_ceil(bindings.len() * sheets.len()));
            let binding = binding.clone();
            rows.extend((!lanes.is_empty()).then_some(Rows {
                binding,
                sheet,
                lanes,
            }));
        }
        rows
    }

    /// The value of `term` in each row, where that is a number.
    pub fn numbers(
        &mut self,
        language: &Language,
        term: AtomId,
        rows: &[Rows],
    ) -> Vec<Option<i64>> {
        let mut numbers = Vec::new();
        for Rows {
            binding,
            sheet,
            lanes,
        } in rows
        {
            let (value, undefined) = self.value(language, term, binding);
            let ((is_scalar, cases), first) = (value.as_scalar(), numbers.len());
            let has_value = self.lanes(is_scalar, *sheet) & !self.lanes(undefined, *sheet);
            numbers.resize(first + lanes.len(), None);
            for (case, lit) in cases.iter() {
                let is_it = has_value & self.lanes(*lit, *sheet);
                let rows = numbers[first..].iter_mut().zip(lanes);
                rows.filter(|row| is_it.get(*row.1))
                    .for_each(|row| *row.0 = case.as_int());
            }
        }
        numbers
    }

    /// The scalars that `term` can be, such as a `Nil` in place of a record.
    pub fn scalars(&mut self, language: &Language, term: AtomId) -> BTreeSet<Value> {
        let mut found = BTreeSet::new();
        for binding in self
            .some_bindings(language, &language.atom(term).variables)
            .0
        {
            let cases = self.value(language, term, &binding).0.as_scalar().1;
            found.extend(cases.iter().map(|it| it.0.clone()));
        }
        found
    }
}
