//! Takes out of an inferred type what only keeps the instance finite.
//!
//! An interval that was seen on one instance may stand for a set of the spec, for a lower bound or
//! for nothing at all. The proof starts with the strongest reading, and loosens one that fails.

use super::Conjunct;
use super::expand::expand;
use super::facts::interval_name;
use super::formula::{contains, reach};
use crate::eval::Evaluator;
use crate::model::{Binder, Bound, DefId, Expr, Kind, Level, Model, Op, Value, VarId};
use crate::stop::Stop;
use std::time::Duration;

const EVALUATION_LIMIT: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Reading {
    /// The set of the spec that has these members, or the interval if no size can affect it.
    Exact,
    LowerBound,
    AnyNumber,
}

impl Conjunct {
    /// Whether it limits a number or a length.
    pub(super) fn is_limit(&self, model: &Model) -> bool {
        let meaning = |formula: &Expr| expand(model, formula).formula.conjuncts();
        self.unbounded(model, &[])
            .is_none_or(|unbounded| meaning(&unbounded.formula) != meaning(&self.formula))
    }

    /// What it may say of every size. Each mention in `loosened` takes a variable's type to its
    /// next reading, and at last drops it.
    pub(super) fn unbounded(&self, model: &Model, loosened: &[VarId]) -> Option<Conjunct> {
        if !self.is_bound {
            return Some(self.clone());
        }
        let parts = self.parts(model);
        let read = |part: &Expr| (readings(model, part).into_iter()).nth(mentions(part, loosened));
        let kept: Vec<Expr> = parts.iter().filter_map(read).collect();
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

    /// For a lemma that the search found: over all numbers, where it ranges over an interval that
    /// only the model has. `spec` is what the theorem speaks of.
    pub(super) fn beyond_windows(&self, model: &Model, spec: &[Expr]) -> Conjunct {
        let body = Expr::op(Op::And, self.parts(model));
        let wider = over_all_numbers(model, &body, spec);
        Conjunct {
            formula: if wider == body {
                self.formula.clone()
            } else {
                wider
            },
            ..self.clone()
        }
    }

    /// Whether the variable keeps a type when it is loosened once more.
    pub(super) fn can_loosen(&self, model: &Model, variable: VarId, loosened: &[VarId]) -> bool {
        self.parts(model).iter().any(|part| {
            part.first_variable() == Some(variable)
                && readings(model, part).len() > mentions(part, loosened) + 1
        })
    }

    fn parts(&self, model: &Model) -> Vec<Expr> {
        match self.formula.kind() {
            Kind::Call(id, args) if args.is_empty() => model.definition(*id).body.conjuncts(),
            _ => self.formula.conjuncts(),
        }
    }
}

fn over_all_numbers(model: &Model, formula: &Expr, spec: &[Expr]) -> Expr {
    let inner = formula.map_children(|part| over_all_numbers(model, part, spec));
    let Kind::Bind(binder @ (Binder::Forall | Binder::Exists), bounds, body) = inner.kind() else {
        return inner;
    };
    let widen = |bound: &Bound| {
        let is_window = matches!(bound.set.kind(), Kind::Op(Op::Range, ends) if literal(&ends[1]).is_some())
            && !spec
                .iter()
                .any(|it| contains(it, |part| *part == bound.set));
        let set = is_window.then(|| widened(model, &bound.set, Reading::LowerBound));
        Bound {
            set: set.unwrap_or_else(|| bound.set.clone()),
            pattern: bound.pattern.clone(),
        }
    };
    Expr::new(Kind::Bind(
        *binder,
        bounds.iter().map(widen).collect(),
        body.clone(),
    ))
}

fn mentions(part: &Expr, loosened: &[VarId]) -> usize {
    let own = part.first_variable();
    loosened.iter().filter(|it| Some(**it) == own).count()
}

/// The strongest first.
fn readings(model: &Model, part: &Expr) -> Vec<Expr> {
    let all = [Reading::Exact, Reading::LowerBound, Reading::AnyNumber];
    let mut readings = Vec::from(all.map(|reading| widened(model, part, reading)));
    readings.dedup();
    readings.retain(|_| !is_ceiling(part));
    readings
}

/// Whether it says that something stays below a literal.
fn is_ceiling(formula: &Expr) -> bool {
    match formula.kind() {
        Kind::Bind(Binder::Forall, _, body) => body.conjuncts().iter().any(is_ceiling),
        Kind::Op(Op::Implies, sides) => is_ceiling(&sides[1]),
        Kind::Op(Op::Le | Op::Lt, sides) => literal(&sides[1]).is_some(),
        Kind::Op(Op::Ge | Op::Gt, sides) => literal(&sides[0]).is_some(),
        _ => false,
    }
}

fn literal(expr: &Expr) -> Option<i64> {
    match expr.kind() {
        Kind::Const(value) => value.as_int(),
        Kind::Op(Op::Neg, inner) => literal(&inner[0])?.checked_neg(),
        _ => None,
    }
}

fn widened(model: &Model, expr: &Expr, reading: Reading) -> Expr {
    let widen = |part: &Expr| widened(model, part, reading);
    let ends = |members: &[Expr]| {
        let numbers: Vec<i64> = members.iter().map(literal).collect::<Option<_>>()?;
        Some((*numbers.iter().min()?, *numbers.iter().max()?))
    };
    let general = match expr.kind() {
        Kind::Op(Op::Range | Op::Set, members) if ends(members).is_some() => {
            ends(members).and_then(|(low, high)| numbers(model, low, high, reading))
        }
        Kind::Op(Op::Range, ends)
            if (reading != Reading::Exact || is_only_a_limit(model, &ends[1]))
                && ends[1].free_locals().is_empty()
                && model.level(&ends[1]) == Level::Constant =>
        {
            let reading = if reading == Reading::Exact {
                Reading::LowerBound
            } else {
                reading
            };
            literal(&ends[0]).and_then(|low| numbers(model, low, low, reading))
        }
        Kind::Op(Op::Range, _) => interval_name(model, expr),
        Kind::Op(Op::FunctionSet, sets) => Some(Expr::op(
            Op::FunctionSet,
            [sets[0].clone(), widen(&sets[1])],
        )),
        _ => sequences(model, expr).map(|sequences| sequences.map_children(widen)),
    };
    general.unwrap_or_else(|| expr.map_children(widen))
}

/// Whether it rests on a constant that the constraints have, and the behaviours do not.
fn is_only_a_limit(model: &Model, number: &Expr) -> bool {
    let used = model.definitions_used([&model.init, &model.next]);
    let limiting = reach(model, &model.constraint()).definitions;
    let own = reach(model, number).definitions;
    own.iter()
        .any(|id| model.is_declared(*id) && limiting.contains(id) && !used.contains(id))
}

/// `Seq(S)` for `UNION {[1..n -> S] : n \in 0..3}`.
fn sequences(model: &Model, set: &Expr) -> Option<Expr> {
    if let Kind::Op(Op::BigUnion, all) = set.kind()
        && let Kind::Bind(Binder::Map, _, functions) = all[0].kind()
        && let Kind::Op(Op::FunctionSet, sets) = functions.kind()
        && let Kind::Op(Op::Range, ends) = sets[0].kind()
        && literal(&ends[0]) == Some(1)
        && sets[1].free_locals().is_empty()
    {
        let any = model.parse_expression("Seq({})").ok()?;
        return Some(any.map_children(|_| sets[1].clone()));
    }
    None
}

/// `None` to keep the numbers as they are.
fn numbers(model: &Model, low: i64, high: i64, reading: Reading) -> Option<Expr> {
    if reading == Reading::Exact {
        let has_one_size = model.constants.is_empty() && model.constraints.is_empty();
        if has_one_size || high.saturating_sub(low) <= 1 {
            return None;
        } else if let Some(name) = name_of(model, low, high) {
            return Some(name);
        }
    }
    let wanted = match low {
        _ if reading == Reading::AnyNumber => "Int",
        1.. => r"Nat \ {0}",
        0 => "Nat",
        -1 => r"Nat \cup {-1}",
        _ => "Int",
    };
    let parse = |text| model.parse_expression(text).ok();
    parse(wanted).or_else(|| parse("Nat").filter(|_| low >= 0))
}

fn name_of(model: &Model, low: i64, high: i64) -> Option<Expr> {
    let evaluator = Evaluator::new(model, &Stop::default().within(EVALUATION_LIMIT));
    let is_interval = |id: &DefId| {
        let definition = model.definition(*id);
        let has_ends = |members: &[Value]| {
            members.first() == Some(&Value::Int(low))
                && members.last() == Some(&Value::Int(high))
                && high.abs_diff(low) == members.len() as u64 - 1
        };
        (definition.level == Level::Constant && definition.params.is_empty())
            && model.name_in_scope(*id).is_some_and(|it| !it.contains('!'))
            && (model.constants.contains(id)
                || matches!(definition.body.kind(), Kind::Op(Op::Range, _)))
            && (evaluator.value(&Expr::call(*id), &Vec::new()))
                .is_ok_and(|value| value.as_set().is_some_and(has_ends))
    };
    let mut all = (0..model.definitions.len()).map(DefId);
    all.find(is_interval).map(Expr::call)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_interval_is_read_as_a_named_set_then_as_a_floor_then_as_any_number() {
        let spec = r"---- MODULE Spec ----
EXTENDS Integers, Sequences
CONSTANT N
Seat == 1..N
VARIABLE x
Init == x = 1
Next == x' = x
====";
        let model = Model::from_text(spec, "CONSTANT N = 3").unwrap();
        for (seen, expected) in [
            (r"x \in 1..3", &["Seat", r"Nat \ {0}", "Int"][..]),
            (r"x \in 0..N", &["0..N", "Nat", "Int"]),
            (r"x \in 0..1", &["0..1", "Nat", "Int"]),
            (r"x \in -1..7", &[r"Nat \cup {-1}", "Int"]),
            (
                r"x \in UNION {[1..n -> 0..5] : n \in 0..2}",
                &["Seq(Nat)", "Seq(Int)"],
            ),
            ("Len(x) <= 2", &[]),
        ] {
            let read = readings(&model, &model.parse_expression(seen).unwrap());
            let sets = read.iter().map(|it| model.print(it.children()[1]));
            assert_eq!(Vec::from_iter(sets), expected, "{seen}");
        }
    }
}
