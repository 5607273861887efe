//! Takes a part of a value without building the whole: `[f EXCEPT ![a] = v][b]` becomes
//! `IF b = a THEN v ELSE f[b]`. The two are equal wherever the first has a value.

use super::{Binder, Expr, Kind, Op, Update, Value};
use crate::stop::with_stack;

pub(crate) fn number(value: i64) -> Expr {
    Expr::constant(Value::Int(value))
}

pub(crate) fn truth(value: bool) -> Expr {
    Expr::constant(Value::Bool(value))
}

fn integer(expr: &Expr) -> Option<i64> {
    match expr.kind() {
        Kind::Const(value) => value.as_int(),
        _ => None,
    }
}

pub(crate) fn plus(term: Expr, more: i64) -> Expr {
    match (integer(&term).and_then(|it| it.checked_add(more)), more) {
        (Some(sum @ 0..), _) => number(sum),
        (_, 0) => term,
        (_, 1..) => Expr::op(Op::Add, [term, number(more)]),
        _ => Expr::op(Op::Sub, [term, number(more.saturating_neg())]),
    }
}

pub(crate) fn choice(
    condition: Expr,
    yes: impl FnOnce() -> Expr,
    no: impl FnOnce() -> Expr,
) -> Expr {
    match condition.kind() {
        Kind::Const(Value::Bool(true)) => yes(),
        Kind::Const(Value::Bool(false)) => no(),
        _ => match (yes(), no()) {
            (yes, no) if yes == no => yes,
            (yes, no) => Expr::op(Op::If, [condition, yes, no]),
        },
    }
}

/// `g`, `k` and `v` such that `[base EXCEPT updates]` is `[g EXCEPT ![k] = v]`.
pub(crate) fn last_update(base: &Expr, updates: &[Update]) -> Option<(Expr, Expr, Expr)> {
    let (last, earlier) = updates.split_last()?;
    let base = match earlier {
        [] => base.clone(),
        _ => Expr::new(Kind::Except(base.clone(), earlier.to_vec())),
    };
    let (key, rest) = last.path.split_first()?;
    let old = Expr::op(Op::Apply, [base.clone(), key.clone()]);
    let new = match rest {
        [] => last.value.substitute(&[(last.old.clone(), old)]),
        _ => {
            let path = rest.to_vec();
            Expr::new(Kind::Except(
                old,
                vec![Update {
                    path,
                    ..last.clone()
                }],
            ))
        }
    };
    Some((base, key.clone(), new))
}

pub(crate) trait Reduce {
    /// Reduces all of `expr`.
    fn read(&self, expr: &Expr) -> Expr;

    fn equal(&self, left: &Expr, right: &Expr) -> Expr {
        match (left.kind(), right.kind()) {
            _ if left == right => truth(true),
            (Kind::Const(_), Kind::Const(_)) => truth(false),
            _ => Expr::op(Op::Eq, [left.clone(), right.clone()]),
        }
    }

    /// The record or tuple that a name stands for.
    fn literal(&self, _name: &Expr) -> Option<Expr> {
        None
    }

    /// Reduces the outermost operator, if it takes a part of a value.
    fn selection(&self, expr: &Expr) -> Option<Expr> {
        match expr.kind() {
            Kind::Op(Op::Apply, args) => Some(self.apply(&args[0], &args[1])),
            Kind::Op(Op::Head, args) => Some(self.apply(&args[0], &number(1))),
            Kind::Op(Op::Len, args) => Some(self.length(&args[0])),
            _ => None,
        }
    }

    fn apply(&self, function: &Expr, key: &Expr) -> Expr {
        let applied = with_stack(|| self.value_at(function, key));
        applied.unwrap_or_else(|| Expr::op(Op::Apply, [function.clone(), key.clone()]))
    }

    fn value_at(&self, function: &Expr, key: &Expr) -> Option<Expr> {
        let is_within = |front: &Expr| Expr::op(Op::Le, [key.clone(), self.length(front)]);
        Some(match function.kind() {
            Kind::Except(base, updates) => {
                let (before, place, new) = last_update(base, updates)?;
                let is_there = self.equal(key, &place);
                choice(is_there, || self.read(&new), || self.apply(&before, key))
            }
            Kind::Bind(Binder::Function, bounds, body) => {
                let names =
                    Vec::from_iter(bounds.iter().flat_map(|it| it.pattern.locals()).cloned());
                let keys = match key.kind() {
                    _ if names.len() == 1 => std::slice::from_ref(key),
                    Kind::Op(Op::Tuple, keys) if keys.len() == names.len() => keys,
                    _ => return None,
                };
                self.read(&body.instantiate(&names, keys))
            }
            Kind::Record(fields) => match key.kind() {
                Kind::Const(Value::Str(name)) => fields.iter().find(|it| it.0 == *name)?.1.clone(),
                _ => return None,
            },
            Kind::Call(..) => self.value_at(&self.literal(function)?, key)?,
            Kind::Op(op, args) => match (op, &args[..]) {
                (Op::Tuple, [earlier @ .., last]) => {
                    let items = earlier.iter().enumerate().rev();
                    items.fold(last.clone(), |later, (index, item)| {
                        let is_it = self.equal(key, &number(index as i64 + 1));
                        choice(is_it, || item.clone(), || later)
                    })
                }
                (Op::If, [condition, yes, no]) => choice(
                    condition.clone(),
                    || self.apply(yes, key),
                    || self.apply(no, key),
                ),
                (Op::Append, [front, last]) => {
                    choice(is_within(front), || self.apply(front, key), || last.clone())
                }
                (Op::Concat, [front, back]) => {
                    let later = Expr::op(Op::Sub, [key.clone(), self.length(front)]);
                    let back = || self.apply(back, &later);
                    choice(is_within(front), || self.apply(front, key), back)
                }
                (Op::Tail, [whole]) => self.apply(whole, &plus(key.clone(), 1)),
                (Op::SubSeq, [whole, from, _]) => match integer(from) {
                    Some(from) => self.apply(whole, &plus(key.clone(), from.checked_sub(1)?)),
                    None => {
                        let next = Expr::op(Op::Add, [key.clone(), from.clone()]);
                        self.apply(whole, &plus(next, -1))
                    }
                },
                _ => return None,
            },
            _ => return None,
        })
    }

    fn length(&self, sequence: &Expr) -> Expr {
        let length = |it: &Expr| with_stack(|| self.length(it));
        let whole = || Expr::op(Op::Len, [sequence.clone()]);
        match sequence.kind() {
            Kind::Except(base, _) => length(base),
            Kind::Bind(Binder::Function, bounds, _) => match bounds[0].set.kind() {
                Kind::Op(Op::Range, ends) if integer(&ends[0]) == Some(1) => ends[1].clone(),
                _ => whole(),
            },
            Kind::Op(op, args) => match (op, &args[..]) {
                (Op::Tuple, items) => number(items.len() as i64),
                (Op::Append, [front, _]) => plus(length(front), 1),
                (Op::Tail, [all]) => plus(length(all), -1),
                (Op::Concat, [front, back]) => Expr::op(Op::Add, [length(front), length(back)]),
                (Op::If, [test, yes, no]) => choice(test.clone(), || length(yes), || length(no)),
                (Op::SubSeq, [_, from, to]) => choice(
                    Expr::op(Op::Le, [from.clone(), to.clone()]),
                    || match integer(from) {
                        Some(1) => to.clone(),
                        _ => plus(Expr::op(Op::Sub, [to.clone(), from.clone()]), 1),
                    },
                    || number(0),
                ),
                _ => whole(),
            },
            _ => whole(),
        }
    }
}
