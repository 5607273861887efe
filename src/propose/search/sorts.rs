//! Sorts: which values the spec ever compares, stores or indexes alike. Found by unification.

use crate::model::{Expr, Value};
use std::collections::BTreeMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Sort(usize);

/// What is known of a sort. A sort that mixes kinds of value has several of the parts.
#[derive(Clone, Default)]
pub struct Facts {
    pub element: Option<Sort>,
    /// The sorts of a function's arguments and results.
    pub mapping: Option<(Sort, Sort)>,
    /// Of a record or a tuple.
    pub fields: BTreeMap<Value, Sort>,
    /// It stands for any record with these fields. Only a hole has such a sort.
    pub allows_more_fields: bool,
    pub is_boolean: bool,
    pub is_ordered: bool,
    /// Its order settles ties in another, and seldom matters by itself.
    pub breaks_ties: bool,
    pub is_sequence: bool,
    /// Some of its scalars come from a set, and have no name of their own.
    pub has_unnamed: bool,
    /// Scalars of this sort that the spec names.
    pub constants: Vec<Expr>,
}

#[derive(Default)]
pub struct Sorts {
    parents: Vec<usize>,
    facts: Vec<Facts>,
}

impl Sorts {
    pub fn fresh(&mut self) -> Sort {
        self.with(Facts::default())
    }

    pub fn with(&mut self, facts: Facts) -> Sort {
        self.parents.push(self.parents.len());
        self.facts.push(facts);
        Sort(self.parents.len() - 1)
    }

    pub fn set_of(&mut self, element: Sort) -> Sort {
        self.with(Facts {
            element: Some(element),
            ..Facts::default()
        })
    }

    pub fn function(&mut self, key: Sort, value: Sort) -> Sort {
        self.with(Facts {
            mapping: Some((key, value)),
            ..Facts::default()
        })
    }

    pub fn record(&mut self, fields: impl IntoIterator<Item = (Value, Sort)>) -> Sort {
        self.with(Facts {
            fields: fields.into_iter().collect(),
            ..Facts::default()
        })
    }

    pub fn tuple(&mut self, items: Vec<Sort>) -> Sort {
        self.record((1..).map(Value::Int).zip(items))
    }

    pub fn boolean(&mut self) -> Sort {
        self.with(Facts {
            is_boolean: true,
            ..Facts::default()
        })
    }

    pub fn root(&self, Sort(mut sort): Sort) -> Sort {
        while self.parents[sort] != sort {
            sort = self.parents[sort];
        }
        Sort(sort)
    }

    pub fn same(&self, a: Sort, b: Sort) -> bool {
        self.root(a) == self.root(b)
    }

    /// Whether a term of sort `term` may fill a hole of sort `hole`.
    pub fn fits(&self, term: Sort, hole: Sort) -> bool {
        let (has, wanted) = (&self.facts(term).fields, self.facts(hole));
        let has_field =
            |(key, &sort): (&Value, &Sort)| has.get(key).is_some_and(|&own| self.same(own, sort));
        self.same(term, hole) || wanted.allows_more_fields && wanted.fields.iter().all(has_field)
    }

    pub fn facts(&self, sort: Sort) -> &Facts {
        &self.facts[self.root(sort).0]
    }

    pub fn facts_mut(&mut self, sort: Sort) -> &mut Facts {
        let root = self.root(sort);
        &mut self.facts[root.0]
    }

    pub fn element(&mut self, set: Sort) -> Sort {
        let element = self.fresh();
        *self.facts_mut(set).element.get_or_insert(element)
    }

    pub fn mapping(&mut self, function: Sort) -> (Sort, Sort) {
        let (key, value) = (self.fresh(), self.fresh());
        let general = self.function(key, value);
        self.unify(function, general);
        (key, value)
    }

    pub fn field(&mut self, record: Sort, key: &Value) -> Sort {
        let value = self.fresh();
        let general = self.record([(key.clone(), value)]);
        self.unify(record, general);
        value
    }

    pub fn unify(&mut self, a: Sort, b: Sort) -> Sort {
        let mut open = vec![(a, b)];
        while let Some((a, b)) = open.pop() {
            // The older sort stays the root, which keeps the paths short.
            let (kept, merged) = (
                self.root(a).min(self.root(b)),
                self.root(a).max(self.root(b)),
            );
            if kept == merged {
                continue;
            }
            self.parents[merged.0] = kept.0;
            let other = std::mem::take(&mut self.facts[merged.0]);
            let facts = &mut self.facts[kept.0];
            open.extend(facts.element.zip(other.element));
            facts.element = facts.element.or(other.element);
            open.extend(
                facts
                    .mapping
                    .zip(other.mapping)
                    .into_iter()
                    .flat_map(|(a, b)| [(a.0, b.0), (a.1, b.1)]),
            );
            facts.mapping = facts.mapping.or(other.mapping);
            for (key, sort) in other.fields {
                open.push((*facts.fields.entry(key).or_insert(sort), sort));
            }
            // Where a function is applied to any argument, `f[1]` is one more such result.
            if let Some((_, value)) = facts.mapping {
                open.extend(facts.fields.values().map(|&field| (value, field)));
            }
            facts.is_boolean |= other.is_boolean;
            facts.is_ordered |= other.is_ordered;
            facts.breaks_ties |= other.breaks_ties;
            facts.is_sequence |= other.is_sequence;
            facts.has_unnamed |= other.has_unnamed;
            for constant in other.constants {
                if !facts.constants.contains(&constant) {
                    facts.constants.push(constant);
                }
            }
        }
        a
    }
}
