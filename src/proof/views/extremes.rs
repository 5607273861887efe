//! Takes out a quantifier over numbers that only says which of two terms is the greater:
//! `\A n \in Nat : a < n => b <= n` becomes `b <= a + 1`. The solver would have to guess `a + 1`.

use crate::model::reduce::plus;
use crate::model::{Expr, Kind, Local, Op};
use crate::proof::refute::junction;

/// The term, and whether the comparison is strict, if `formula` says that it lies below `name`.
fn below<'e>(formula: &'e Expr, name: &Local) -> Option<(&'e Expr, bool)> {
    match formula.kind() {
        Kind::Op(op @ (Op::Lt | Op::Le), sides)
            if sides[1] == Expr::local(name) && !sides[0].free_locals().contains(name) =>
        {
            Some((&sides[0], *op == Op::Lt))
        }
        _ => None,
    }
}

/// `body` at the least number that meets its premises, if it then holds of all that do.
pub(super) fn at_least(name: &Local, body: &Expr) -> Option<Expr> {
    let Kind::Op(Op::Implies, sides) = body.kind() else {
        return None;
    };
    let mentions = |formula: &Expr| formula.free_locals().contains(name);
    let (limits, others): (Vec<_>, Vec<_>) = sides[0].conjuncts().into_iter().partition(mentions);
    let [limit] = &limits[..] else { return None };
    let (floor, is_strict) = below(limit, name)?;
    let options = match sides[1].kind() {
        Kind::Op(Op::Or, options) => &options[..],
        _ => &sides[1..],
    };
    let stays_true = |it: &Expr| !mentions(it) || below(it, name).is_some();
    options.iter().all(stays_true).then_some(())?;
    let least = plus(floor.clone(), is_strict.into());
    let claim = sides[1].substitute(&[(name.clone(), least)]);
    Some(match others.is_empty() {
        true => claim,
        false => Expr::op(Op::Implies, [junction(Op::And, others), claim]),
    })
}
