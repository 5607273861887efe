//! Atoms for a pointer that moves along an ordered set while a total is kept of what it passes:
//!
//! ```tla
//! Visit == tally' = tally + stock[next] /\ next' = next + 1
//! ```
//!
//! gives `tally = Sum(stock, {i \in Shelf : i < next})`, and tests on either side of the pointer.

use super::{Origin, Proposition};
use crate::eval::Evaluator;
use crate::ic3::{Heuristic, Instance};
use crate::model::reduce::number;
use crate::model::{Binder, Expr, Kind, Level, Local, Op, Value, VarId};
use crate::propose::search::language::Language;
use crate::propose::search::quantity::{counters, size_of_all};
use crate::propose::search::sorts::Sort;
use crate::stop::Stop;

pub const KIND: super::Kind = super::Kind {
    switch: Heuristic::Sweeps,
    origin: Origin::Spec(atoms),
};

const SAMPLES_READ: usize = 400;
const MAX_NAMES: usize = 3;

/// The keys on one side of a pointer.
struct Segment {
    key: Local,
    keys: Expr,
    is_inside: Expr,
}

impl Segment {
    fn set(&self) -> Expr {
        Expr::over(
            Binder::Filter,
            &self.key,
            self.keys.clone(),
            self.is_inside.clone(),
        )
    }

    fn item(&self, function: &Expr) -> Expr {
        Expr::op(Op::Apply, [function.clone(), Expr::local(&self.key)])
    }

    fn has_some(&self, test: Expr) -> Expr {
        let body = Expr::op(Op::And, [self.is_inside.clone(), test]);
        Expr::over(Binder::Exists, &self.key, self.keys.clone(), body)
    }

    /// In the spec's own words, if it has an operator on such a function and its keys.
    fn sum(&self, language: &Language, items: &Expr, is_signed: bool) -> Expr {
        let own = language.mined.templates.iter().find_map(|template| {
            let Kind::Call(id, args) = template.expr.kind() else {
                return None;
            };
            let facts = language.sorts().facts(template.sort);
            let is_number = !facts.is_boolean && facts.element.is_none() && facts.mapping.is_none();
            let at = args.iter().position(|it| *it == self.keys)?;
            let mut own = vec![items.clone(); 2];
            (is_number && args.len() == 2 && matches!(args[1 - at].kind(), Kind::Var(_))).then(
                || {
                    own[at] = self.set();
                    Expr::new(Kind::Call(*id, own))
                },
            )
        });
        own.unwrap_or_else(|| {
            let units =
                |ends: [Expr; 2]| size_of_all(&self.key, self.set(), Expr::op(Op::Range, ends));
            let gains = units([number(1), self.item(items)]);
            match is_signed {
                true => Expr::op(Op::Sub, [gains, units([self.item(items), number(-1)])]),
                false => gains,
            }
        })
    }
}

/// The total and the function in each `total + function[key]` of the spec, with the sort of the keys.
fn accumulations(language: &Language) -> Vec<(&Expr, &Expr, Sort)> {
    let is_state =
        |it: &Expr| it.free_locals().is_empty() && language.model.level(it) == Level::State;
    let mut found = Vec::new();
    for template in &language.mined.templates {
        let Kind::Op(Op::Add, sides) = template.expr.kind() else {
            continue;
        };
        for (total, item) in [(&sides[0], &sides[1]), (&sides[1], &sides[0])] {
            if let Kind::Op(Op::Apply, args) = item.kind()
                && is_state(total)
                && is_state(&args[0])
                && !matches!(args[1].kind(), Kind::Const(_))
                && let Some(sort) = language.sort_of(&args[0])
                && let Some((key, _)) = language.sorts().facts(sort).mapping
                && !found.contains(&(total, &args[0], key))
            {
                found.push((total, &args[0], key));
            }
        }
    }
    found
}

/// Tests on the item of each variable that maps these keys to a truth value or to a few names.
fn tests(language: &Language, key: Sort, segment: &Segment) -> Vec<Expr> {
    let (sorts, mut found) = (language.sorts(), Vec::new());
    for (index, &sort) in language.mined.variables.iter().enumerate() {
        let Some((_, value)) = (sorts.facts(sort).mapping).filter(|it| sorts.same(it.0, key))
        else {
            continue;
        };
        let (item, facts) = (
            segment.item(&Expr::new(Kind::Var(VarId(index)))),
            sorts.facts(value),
        );
        if facts.is_boolean {
            found.extend([Expr::op(Op::Not, [item.clone()]), item]);
        } else if !facts.is_ordered && facts.constants.len() <= MAX_NAMES {
            let is_named = |name: &Expr| Expr::op(Op::Eq, [item.clone(), name.clone()]);
            found.extend(facts.constants.iter().map(is_named));
        }
    }
    found
}

fn has_negative_item(items: &Expr, instance: &Instance, stop: &Stop) -> bool {
    let evaluator = Evaluator::new(&instance.system.model, stop);
    instance.some_states(SAMPLES_READ).iter().any(|state| {
        let value = evaluator.value(items, state).ok();
        let mut pairs = value.iter().filter_map(Value::as_function).flatten();
        pairs.any(|pair| pair.1.as_int().is_some_and(|it| it < 0))
    })
}

fn atoms(language: &Language, instances: &[&Instance], stop: &Stop) -> Vec<Proposition> {
    let (sorts, mut atoms) = (language.sorts(), Vec::new());
    for (total, items, key) in accumulations(language) {
        let mut ranges = language.ranges.iter();
        let range = ranges.find(|it| !it.is_open && sorts.same(it.sort, key));
        let keys = range.map_or(Expr::op(Op::Domain, [items.clone()]), |it| {
            it.set.expr.clone()
        });
        let is_signed = has_negative_item(items, instances[0], stop);
        let mut pointers = counters(language);
        pointers.retain(|it| {
            language
                .sort_of(it)
                .is_some_and(|sort| sorts.same(sort, key))
        });
        for (pointer, side) in pointers
            .iter()
            .flat_map(|it| [Op::Gt, Op::Le, Op::Lt, Op::Ge].map(|op| (it, op)))
        {
            let own = Local::fresh("i");
            let segment = Segment {
                is_inside: Expr::op(side, [Expr::local(&own), pointer.clone()]),
                key: own,
                keys: keys.clone(),
            };
            let sum = segment.sum(language, items, is_signed);
            let both = Expr::op(Op::Add, [total.clone(), sum.clone()]);
            atoms.push(Expr::op(Op::Eq, [total.clone(), sum]));
            atoms.push(Expr::op(Op::Lt, [number(0), both]));
            atoms.extend(
                tests(language, key, &segment)
                    .into_iter()
                    .map(|it| segment.has_some(it)),
            );
        }
    }
    atoms.retain(|atom| language.model.can_print(atom));
    Vec::from_iter(
        atoms
            .into_iter()
            .map(|formula| Proposition { formula, depth: 0 }),
    )
}
