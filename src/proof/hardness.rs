//! Tells the steps that are better taken apart before any prover sees them.

use super::formula::{contains, has_op, is_empty_set};
use super::obligation::Obligation;
use crate::model::{Binder, Expr, Kind, Op};
use std::collections::BTreeSet;

/// With more types such as `[A -> [B -> C]]` in sight, the solver seldom proves one of them.
const MAX_NESTED_TYPES: usize = 2;

fn is_nested_type(claim: &Expr) -> bool {
    let is_structure = |set: &Expr| {
        matches!(
            set.kind(),
            Kind::RecordSet(_) | Kind::Op(Op::FunctionSet | Op::Seq, _)
        )
    };
    matches!(claim.kind(), Kind::Op(Op::In, sides)
        if is_structure(&sides[1]) && sides[1].children().into_iter().any(is_structure))
}

impl Obligation<'_> {
    /// Whether no prover is likely to take it whole: it has to pick an action, or the action
    /// branches on whether a set is empty, or it asks for the type of an update of an update.
    pub fn needs_splitting(&self) -> bool {
        let is_update = |part: &Expr| matches!(part.kind(), Kind::Except(..));
        let is_knotty = |part: &Expr| match part.kind() {
            Kind::Except(base, updates) => {
                let depths = updates.iter().map(|it| it.path.len());
                contains(base, is_update)
                    || depths.clone().max() > Some(1) && depths.sum::<usize>() > 2
            }
            _ => false,
        };
        let goal = &self.goal.expanded.formula;
        let is_crowded = self.nested_types() > MAX_NESTED_TYPES;
        let has_sequences = |it: &Expr| is_nested_type(it) && has_op(it, Op::Seq);
        let is_built = |it: &Expr| {
            matches!(
                it.kind(),
                Kind::Except(..) | Kind::Bind(Binder::Function, ..)
            )
        };
        let is_image = |it: &Expr| matches!(it.kind(), Kind::Bind(Binder::Map, ..));
        let is_hard = |part: &Expr| match part.kind() {
            Kind::Op(Op::Eq, sides) if self.is_routine => {
                let is_typed = |it: &Expr| is_nested_type(it) && *it.children()[0] == sides[0];
                contains(&sides[1], is_knotty) && contains(goal, |it| *it == sides[0])
                    || is_built(&sides[1])
                        && contains(goal, |it| is_typed(it) && (is_crowded || has_sequences(it)))
            }
            Kind::Op(Op::If, parts) => {
                let picks = |it: &Expr| matches!(it.kind(), Kind::Bind(Binder::Exists, ..));
                contains(&parts[0], is_empty_set)
                    && contains(&parts[1], picks)
                    && has_op(part, Op::Prime)
            }
            _ => false,
        };
        self.goal.is_choice
            || self.is_of_a_fact && contains(goal, is_image)
            || self.is_routine && contains(goal, is_knotty)
            || self.is_routine && has_sequences(goal) && is_built(goal.children()[0])
            || (self.action()).is_some_and(|it| contains(&it.expanded.formula, is_hard))
    }

    fn nested_types(&self) -> usize {
        let claims = self
            .everything()
            .conjuncts()
            .into_iter()
            .filter(is_nested_type);
        BTreeSet::from_iter(claims.filter_map(|claim| claim.first_variable())).len()
    }
}
