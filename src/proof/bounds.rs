//! Takes out of an inferred type what only keeps the instance finite.

use super::Conjunct;
use crate::model::{Binder, Expr, Kind, Model, Op};

impl Conjunct {
    /// Whether it limits a number or a length.
    pub(super) fn is_limit(&self, model: &Model) -> bool {
        self.unbounded(model)
            .is_none_or(|unbounded| unbounded.formula != self.formula)
    }

    /// The memberships in it, with `Nat` or `Int` for each interval between two literals.
    pub(super) fn unbounded(&self, model: &Model) -> Option<Conjunct> {
        let parts = match self.formula.kind() {
            _ if !self.is_bound => return Some(self.clone()),
            Kind::Call(id, args) if args.is_empty() => model.definition(*id).body.conjuncts(),
            _ => self.formula.conjuncts(),
        };

        let kept = parts
            .iter()
            .filter(|part| is_membership(part))
            .map(|part| widened(model, part));
        let kept: Vec<Expr> = kept.collect();
        let formula = match kept.len() {
            0 => return None,
            _ if kept == parts => self.formula.clone(),
            _ => Expr::op(Op::And, kept),
        };
        Some(Conjunct {
            formula,
            ..self.clone()
        })
    }
}

fn is_membership(formula: &Expr) -> bool {
    match formula.kind() {
        Kind::Bind(Binder::Forall, _, body) => body.conjuncts().iter().all(is_membership),
        Kind::Op(Op::Implies, sides) => is_membership(&sides[1]),
        kind => matches!(kind, Kind::Op(Op::In | Op::SubsetEq, _)),
    }
}

fn widened(model: &Model, expr: &Expr) -> Expr {
    let literal = |end: &Expr| match end.kind() {
        Kind::Const(value) => value.as_int(),
        Kind::Op(Op::Neg, _) => Some(-1),
        _ => None,
    };
    match expr.kind() {
        Kind::Op(Op::Range, ends) => match (literal(&ends[0]), literal(&ends[1])) {
            (Some(0..), Some(_)) => Expr::op(Op::Nat, []),
            (Some(_), Some(_)) if model.has_op(Op::Int) => Expr::op(Op::Int, []),
            _ => expr.clone(),
        },
        Kind::Op(Op::FunctionSet, sets) => {
            Expr::op(Op::FunctionSet, [sets[0].clone(), widened(model, &sets[1])])
        }
        _ => expr.map_children(|part| widened(model, part)),
    }
}
