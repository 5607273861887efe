//! The kinds of lemma, one to a file. To add one, write its file and name it in `ALL`.

mod call_stacks;
mod census;
mod comparisons;
mod differences;
mod membership;
mod own_tests;
mod preconditions;
mod prefixes;
mod provenance;
mod queues;
mod sums;
mod sweeps;

use super::language::Language;
use super::terms::{Term, Terms};
use crate::ic3::{Grounded, Heuristic, Instance, Settings};
use crate::model::Expr;
use crate::stop::Stop;

const ALL: [&Kind; 12] = [
    &comparisons::KIND,
    &membership::KIND,
    &queues::KIND,
    &prefixes::KIND,
    &census::KIND,
    &sweeps::KIND,
    &own_tests::KIND,
    &differences::KIND,
    &call_stacks::KIND,
    &sums::KIND,
    &provenance::KIND,
    &preconditions::KIND,
];

pub struct Kind {
    pub switch: Heuristic,
    pub origin: Origin,
}

/// What a kind starts from. The first three give atoms, which the search joins into clauses. The
/// others give whole lemmas, which are offered from some level of the search on.
pub enum Origin {
    /// The terms over some bound variables.
    Terms(fn(&Terms) -> Vec<Proposition>),
    /// The values that the numbers among those terms have in the samples.
    Numbers(fn(&Language, &[Column]) -> Vec<Expr>),
    /// The spec and the first samples. These atoms have no free names.
    Spec(fn(&Language, &[&Instance], &Stop) -> Vec<Proposition>),
    /// The samples. None of the lemmas has a lower level than this.
    Samples(usize, fn(&Language, &[&Instance], &Stop) -> Vec<Lemma>),
    /// The step that goes wrong. Only the first lemma that is still wanted is offered.
    Step(usize, fn(&Language, Grounded, &Stop) -> Vec<Expr>),
}

/// An atomic formula, and the depth of the vocabulary that first has it.
#[derive(Clone)]
pub struct Proposition {
    pub formula: Expr,
    pub depth: usize,
}

impl Proposition {
    /// The plainest come first.
    pub fn rank(&self) -> (usize, usize) {
        (self.depth, crate::ic3::length(&self.formula))
    }
}

/// A term, and its value in each of some samples if that is a number.
pub struct Column {
    pub term: Term,
    pub values: Vec<Option<i64>>,
}

/// A formula that holds on the samples, and the level of the search from which it is offered.
pub struct Lemma {
    pub formula: Expr,
    pub level: usize,
}

pub fn in_use(settings: &Settings) -> Vec<&'static Kind> {
    Vec::from_iter(ALL.into_iter().filter(|kind| settings.uses(kind.switch)))
}
