//! Negation normal form, in which every quantifier shows whether it asks for or gives a term.

use crate::model::{Binder, Bound, Expr, Kind, Local, Op, Pattern, Value};
use crate::proof::formula::{contains, is_empty_set, negate, primed};
use crate::stop::with_stack;

pub(in crate::proof) fn negation_normal_form(formula: &Expr, holds: bool) -> Expr {
    with_stack(|| normalize(formula, holds))
}

/// Whether a formula in normal form has no quantifier outside its terms.
pub(in crate::proof) fn is_ground(formula: &Expr) -> bool {
    match formula.kind() {
        Kind::Op(Op::And | Op::Or, args) => args.iter().all(is_ground),
        _ => !is_quantifier(formula),
    }
}

fn is_quantifier(expr: &Expr) -> bool {
    matches!(expr.kind(), Kind::Bind(Binder::Forall | Binder::Exists, ..))
}

fn normalize(formula: &Expr, holds: bool) -> Expr {
    let again = |inner: &Expr| negation_normal_form(inner, holds);
    let (all, any) = match holds {
        true => (Op::And, Op::Or),
        false => (Op::Or, Op::And),
    };
    let leaf = || match holds {
        true => formula.clone(),
        false => negate(formula),
    };
    let (op, args) = match formula.kind() {
        Kind::Op(op, args) => (*op, &args[..]),
        Kind::Bind(binder, bounds, body) if is_quantifier(formula) => {
            let binder = match (*binder == Binder::Forall) == holds {
                true => Binder::Forall,
                false => Binder::Exists,
            };
            return Expr::new(Kind::Bind(binder, bounds.clone(), again(body)));
        }
        _ => return leaf(),
    };
    match (op, args) {
        (Op::And, _) => junction(all, args.iter().map(again)),
        (Op::Or, _) => junction(any, args.iter().map(again)),
        (Op::Unchanged, [what]) => match what.kind() {
            Kind::Op(Op::Tuple, parts) => {
                let each = |part: &Expr| again(&Expr::op(Op::Unchanged, [part.clone()]));
                junction(all, parts.iter().map(each))
            }
            _ => again(&Expr::op(Op::Eq, [primed(what), what.clone()])),
        },
        (Op::Not, [inner]) => negation_normal_form(inner, !holds),
        (Op::Ne, [_, _]) => negation_normal_form(&Expr::op(Op::Eq, args.to_vec()), !holds),
        (Op::Implies, [premise, conclusion]) => {
            let premise = negation_normal_form(premise, !holds);
            junction(any, [premise, again(conclusion)])
        }
        (Op::Equiv, [left, right]) => {
            choice(left, again(right), negation_normal_form(right, !holds))
        }
        (Op::If, [condition, yes, no]) if contains(formula, is_quantifier) => {
            choice(condition, again(yes), again(no))
        }
        (Op::Eq, [left, right]) => match right.kind() {
            Kind::Op(Op::If, parts) if contains(&parts[0], is_quantifier) => {
                let equals = |value: &Expr| again(&Expr::op(Op::Eq, [left.clone(), value.clone()]));
                choice(&parts[0], equals(&parts[1]), equals(&parts[2]))
            }
            _ if !holds && is_empty_set(right) => {
                some_element(left, |_| Expr::constant(Value::Bool(true)))
            }
            _ => leaf(),
        },
        (Op::SubsetEq, [small, large]) if !holds => some_element(small, |element| {
            Expr::op(Op::NotIn, [element, large.clone()])
        }),
        // The solver does arithmetic only on terms that it is told are numbers, one by one.
        (Op::SubsetEq, [small, large])
            if matches!(large.kind(), Kind::Op(Op::Nat | Op::Int, _)) =>
        {
            negation_normal_form(&normalize(formula, false), false)
        }
        _ => leaf(),
    }
}

fn choice(condition: &Expr, yes: Expr, no: Expr) -> Expr {
    let arm = |holds: bool, then| junction(Op::Or, [negation_normal_form(condition, !holds), then]);
    junction(Op::And, [arm(true, yes), arm(false, no)])
}

fn some_element(set: &Expr, such_that: impl FnOnce(Expr) -> Expr) -> Expr {
    let element = Local::fresh("e");
    let body = such_that(Expr::local(&element));
    let (pattern, set) = (Pattern::Name(element), set.clone());
    Expr::new(Kind::Bind(
        Binder::Exists,
        vec![Bound { pattern, set }],
        body,
    ))
}

/// A conjunction or disjunction with nested ones merged and truth values folded.
pub(in crate::proof) fn junction(op: Op, parts: impl IntoIterator<Item = Expr>) -> Expr {
    let neutral = op == Op::And;
    let mut merged: Vec<Expr> = Vec::new();
    for part in parts {
        match part.kind() {
            Kind::Const(Value::Bool(value)) if *value == neutral => {}
            Kind::Const(Value::Bool(_)) => return part,
            Kind::Op(inner, args) if *inner == op => merged.extend(args.iter().cloned()),
            _ if merged.contains(&part) => {}
            _ => merged.push(part),
        }
    }
    match merged.len() {
        0 => Expr::constant(Value::Bool(neutral)),
        1 => merged.remove(0),
        _ => Expr::op(op, merged),
    }
}

/// Writes each disjunction that has negative parts as an implication.
pub(super) fn with_implications(formula: &Expr) -> Expr {
    let is_negative =
        |part: &&Expr| matches!(part.kind(), Kind::Op(Op::Not | Op::NotIn | Op::Ne, _));
    match formula.kind() {
        Kind::Op(Op::Or, parts) => {
            let (mut premises, mut rest): (Vec<_>, Vec<_>) = parts.iter().partition(is_negative);
            if rest.is_empty() {
                rest.extend(premises.pop());
            }
            let conclusion = junction(Op::Or, rest.into_iter().map(with_implications));
            if premises.is_empty() {
                return conclusion;
            }
            let premise = junction(Op::And, premises.into_iter().map(negate));
            Expr::op(Op::Implies, [premise, conclusion])
        }
        Kind::Op(Op::And, _) => formula.map_children(with_implications),
        _ if is_quantifier(formula) => formula.map_children(with_implications),
        _ => formula.clone(),
    }
}
