//! The numbers that can be read off a state, and their values on the samples.

use super::language::Language;
use crate::eval::Evaluator;
use crate::ic3::Instance;
use crate::model::reduce::number;
use crate::model::{Binder, Expr, Kind, Local, Op, Value, VarId};
use crate::stop::Stop;
use crate::symbolic::{Family, Sym};

const MAX_NAMES: usize = 8;

pub struct Quantity {
    pub term: Expr,
    /// It ranges over a whole set or function.
    pub is_aggregate: bool,
    /// The spec itself does arithmetic on it.
    pub is_counter: bool,
}

/// The terms to which the spec adds one, or from which it takes one.
pub fn counters(language: &Language) -> Vec<Expr> {
    let mut found = Vec::new();
    for template in language
        .mined
        .templates
        .iter()
        .filter(|it| it.holes.is_empty())
    {
        if let Kind::Op(Op::Add | Op::Sub, args) = template.expr.kind()
            && args[1] == number(1)
            && !found.contains(&args[0])
        {
            found.push(args[0].clone());
        }
    }
    found
}

/// The sizes of `set` for each `key`, added up as the size of a set of pairs. That needs no
/// recursion, and treats all keys alike.
pub fn size_of_all(key: &Local, keys: Expr, set: Expr) -> Expr {
    let own = Expr::op(Op::Product, [Expr::op(Op::Set, [Expr::local(key)]), set]);
    let pairs = Expr::op(Op::BigUnion, [Expr::over(Binder::Map, key, keys, own)]);
    Expr::op(Op::Cardinality, [pairs])
}

/// The numbers that can be read off `term`, whose value is `value`.
fn collect(language: &Language, term: Expr, value: &Sym, found: &mut Vec<Quantity>) {
    let mut add = |term: Expr, is_aggregate: bool| {
        let is_counter = !is_aggregate
            && language
                .sort_of(&term)
                .is_some_and(|sort| language.sorts().facts(sort).is_ordered);
        found.push(Quantity {
            term,
            is_aggregate,
            is_counter,
        })
    };
    let size = |set: Expr| Expr::op(Op::Cardinality, [set]);
    let as_number = |test: Expr| Expr::op(Op::If, [test, number(1), number(0)]);
    let all = |value: &Sym, test: fn(&Value) -> bool| {
        !value.as_scalar().1.is_empty() && value.as_scalar().1.iter().all(|case| test(&case.0))
    };
    match value {
        Sym::Bool(_) => add(as_number(term), false),
        Sym::Scalar(_) if all(value, |case| case.as_int().is_some()) => add(term, false),
        // A switch with two named positions counts as a Boolean does.
        Sym::Scalar(_) => {
            let names = language
                .sort_of(&term)
                .map(|sort| &language.sorts().facts(sort).constants[..]);
            if let Some([_, second]) = names {
                add(as_number(Expr::op(Op::Eq, [term, second.clone()])), false)
            }
        }
        Sym::Set(_) | Sym::Slots(Family::Set, _) => add(size(term), true),
        Sym::Fun(function) if !value.has_fixed_domain() && function.is_sequence => {
            add(Expr::op(Op::Len, [term]), true)
        }
        Sym::Fun(function)
            if function
                .entries
                .iter()
                .all(|entry| matches!(entry.key, Value::Str(_))) =>
        {
            for entry in function.entries.iter() {
                collect(
                    language,
                    Expr::op(Op::Apply, [term.clone(), Expr::constant(entry.key.clone())]),
                    &entry.value,
                    found,
                );
            }
        }
        Sym::Fun(function) => {
            let key = Local::fresh("i");
            let (keys, item) = (
                Expr::op(Op::Domain, [term.clone()]),
                Expr::op(Op::Apply, [term, Expr::local(&key)]),
            );
            let values = || function.entries.iter().map(|entry| &entry.value);
            let pairs = |set: Expr| size_of_all(&key, keys.clone(), set);
            let count = |test: Expr| size(Expr::over(Binder::Filter, &key, keys.clone(), test));
            if values().all(|value| matches!(value, Sym::Bool(_))) {
                add(count(item), true);
            } else if values().all(|value| all(value, |case| case.as_int().is_some_and(|n| n >= 0)))
            {
                add(pairs(Expr::op(Op::Range, [number(1), item])), true);
            } else if values().all(|value| matches!(value, Sym::Set(_))) {
                add(pairs(item), true);
            } else if let Some(names) = language
                .sort_of(&item)
                .map(|sort| &language.sorts().facts(sort).constants)
                .filter(|names| names.len() <= MAX_NAMES)
            {
                let test = |op: Op, name: &Expr| count(Expr::op(op, [item.clone(), name.clone()]));
                // The first name is the initial one, so this counts those that are under way.
                names
                    .first()
                    .into_iter()
                    .filter(|_| names.len() > 2)
                    .for_each(|name| add(test(Op::Ne, name), true));
                names.iter().for_each(|name| add(test(Op::Eq, name), true));
            }
        }
        _ => {}
    }
}

pub fn quantities(language: &Language, instance: &Instance) -> Vec<Quantity> {
    let templates = language
        .mined
        .templates
        .iter()
        .filter(|template| template.holes.is_empty());
    let named = templates.filter(|template| {
        matches!(template.expr.kind(), Kind::Call(..))
            && !language.sorts().facts(template.sort).is_boolean
    });
    let mut terms: Vec<Expr> = named.map(|template| template.expr.clone()).collect();
    // The spec's own way to total one variable serves for the others too.
    for total in terms.clone() {
        let on = |other: usize| {
            total.map_children(|arg| match arg.kind() {
                Kind::Var(_) => Expr::new(Kind::Var(VarId(other))),
                _ => arg.clone(),
            })
        };
        terms.extend((0..language.model.variables.len()).map(on));
    }
    terms.sort_by_cached_key(crate::ic3::length);
    let mut seen = rustc_hash::FxHashSet::default();
    terms.retain(|term| seen.insert(term.clone()));
    let mut found: Vec<Quantity> = terms
        .into_iter()
        .map(|term| Quantity {
            term,
            is_aggregate: true,
            is_counter: true,
        })
        .collect();
    for (index, value) in instance.system.layout.state.iter().enumerate() {
        collect(
            language,
            Expr::new(Kind::Var(VarId(index))),
            value,
            &mut found,
        );
    }
    found.retain(|quantity| language.model.can_print(&quantity.term));
    found
}

/// For each term, its values in some samples; `None` unless it is a number in all.
pub fn measure(
    instance: &Instance,
    terms: &[&Expr],
    samples_read: usize,
    stop: &Stop,
) -> Vec<Option<Vec<i64>>> {
    let evaluator = Evaluator::new(&instance.system.model, stop);
    let states = instance.some_states(samples_read);
    terms
        .iter()
        .map(|term| {
            states
                .iter()
                .map(|state| evaluator.value(term, state).ok()?.as_int())
                .collect()
        })
        .collect()
}
