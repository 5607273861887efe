//! Small questions about expressions, and small changes to them.

pub(super) use crate::model::reduce::{last_update, number};
use crate::model::{Bound, DefId, Expr, Kind, Local, Model, Op, Value, VarId};
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;

pub(super) fn contains(expr: &Expr, is_wanted: impl Fn(&Expr) -> bool) -> bool {
    let mut found = false;
    expr.walk(|part| found = found || is_wanted(part));
    found
}

pub(super) fn is_op(expr: &Expr, wanted: Op) -> bool {
    matches!(expr.kind(), Kind::Op(op, _) if *op == wanted)
}

pub(super) fn has_op(expr: &Expr, wanted: Op) -> bool {
    contains(expr, |part| is_op(part, wanted))
}

pub(super) fn speaks_of_size(expr: &Expr) -> bool {
    has_op(expr, Op::Cardinality) || has_op(expr, Op::IsFiniteSet)
}

pub(super) fn is_empty_set(expr: &Expr) -> bool {
    match expr.kind() {
        Kind::Op(Op::Set, elements) => elements.is_empty(),
        Kind::Const(Value::Set(elements)) => elements.is_empty(),
        _ => false,
    }
}

pub(super) fn negate(formula: &Expr) -> Expr {
    let opposite = match formula.kind() {
        Kind::Const(Value::Bool(value)) => return Expr::constant(Value::Bool(!value)),
        Kind::Op(Op::Not, inner) => return inner[0].clone(),
        Kind::Op(Op::Eq, _) => Op::Ne,
        Kind::Op(Op::Ne, _) => Op::Eq,
        Kind::Op(Op::In, _) => Op::NotIn,
        Kind::Op(Op::NotIn, _) => Op::In,
        _ => return Expr::op(Op::Not, [formula.clone()]),
    };
    Expr::op(opposite, formula.children().into_iter().cloned())
}

pub(super) fn primed(expr: &Expr) -> Expr {
    Expr::op(Op::Prime, [expr.clone()])
}

pub(super) fn member(element: &Expr, set: &Expr) -> Expr {
    match set.kind() {
        Kind::Op(Op::PowerSet, base) => Expr::op(Op::SubsetEq, [element.clone(), base[0].clone()]),
        _ => Expr::op(Op::In, [element.clone(), set.clone()]),
    }
}

pub(super) fn bound_names(bounds: &[Bound]) -> impl Iterator<Item = &Local> {
    bounds.iter().flat_map(|bound| bound.pattern.locals())
}

/// The `x \in S` of each bound, none of which has a tuple pattern.
pub(super) fn memberships(bounds: &[Bound]) -> impl Iterator<Item = Expr> {
    let pairs = bound_names(bounds).zip(bounds);
    pairs.map(|(name, bound)| Expr::op(Op::In, [Expr::local(name), bound.set.clone()]))
}

/// What a definition says in its module, which is what tlapm sees. A `CONSTANT` says nothing.
pub(super) fn written_body(model: &Model, id: DefId) -> Option<&Expr> {
    let replaced = model.original_body(id);
    replaced.or_else(|| (!model.constants.contains(&id)).then(|| &model.definition(id).body))
}

/// The variables and definitions that an expression depends on.
#[derive(Default)]
pub(super) struct Reach {
    pub variables: BTreeSet<VarId>,
    pub definitions: FxHashSet<DefId>,
}

pub(super) fn reach(model: &Model, expr: &Expr) -> Reach {
    let (mut reach, mut pending) = (Reach::default(), vec![expr]);
    while let Some(expr) = pending.pop() {
        expr.walk(|part| match part.kind() {
            Kind::Var(id) => _ = reach.variables.insert(*id),
            Kind::Call(id, _) if reach.definitions.insert(*id) => {
                pending.extend(written_body(model, *id));
            }
            _ => {}
        });
    }
    reach
}
