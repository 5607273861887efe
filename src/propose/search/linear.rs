//! Lemmas about sums and counts: bounds on small signed sums of the quantities in a state.

use super::language::Language;
use crate::eval::Evaluator;
use crate::ic3::Instance;
use crate::model::{Binder, Bound, Expr, Kind, Level, Local, Op, Pattern, Value, VarId};
use crate::stop::Stop;
use crate::symbolic::Sym;

const MAX_QUANTITIES: usize = 14;
const MAX_NAMES: usize = 8;
const MAX_SUMMANDS: usize = 3;
const SAMPLES_READ: usize = 400;
/// An inequality that needs a larger number is mostly an accident of the samples.
const MAX_SLACK: u64 = 2;

struct Quantity {
    term: Expr,
    /// It ranges over a whole set or function. Relations without one are found as ordinary atoms.
    is_aggregate: bool,
    /// The spec itself does arithmetic on it.
    is_counter: bool,
}

/// Quantities, each added or subtracted.
type Sum = Vec<(usize, bool)>;

fn number(n: i64) -> Expr {
    Expr::constant(Value::Int(n))
}

fn over(binder: Binder, local: &Local, set: Expr, body: Expr) -> Expr {
    Expr::new(Kind::Bind(
        binder,
        vec![Bound {
            pattern: Pattern::Name(local.clone()),
            set,
        }],
        body,
    ))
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
        Sym::Set(_) => add(size(term), true),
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
            // A sum is the size of a set of pairs: that needs no recursion, and treats all keys alike.
            let pairs = |set: Expr| {
                let own = Expr::op(Op::Product, [Expr::op(Op::Set, [Expr::local(&key)]), set]);
                size(Expr::op(
                    Op::BigUnion,
                    [over(Binder::Map, &key, keys.clone(), own)],
                ))
            };
            let count = |test: Expr| size(over(Binder::Filter, &key, keys.clone(), test));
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

fn quantities(language: &Language, instance: &Instance) -> Vec<Quantity> {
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

/// The integers that depend on the size of the instance, in which a bound may be stated.
fn sizes(language: &Language) -> Vec<Expr> {
    let constants = language
        .model
        .constants
        .iter()
        .filter(|&&id| language.model.definition(id).params.is_empty())
        .map(|&id| Expr::call(id));
    let sizes =
        constants.flat_map(|constant| [constant.clone(), Expr::op(Op::Cardinality, [constant])]);
    sizes
        .chain(language.mined.limits.iter().cloned())
        .filter(|size| {
            language.model.level(size) == Level::Constant && language.model.can_print(size)
        })
        .collect()
}

/// For each instance and quantity, its values in some samples; `None` unless it is a number in all.
fn measure(instance: &Instance, terms: &[&Expr], stop: &Stop) -> Vec<Option<Vec<i64>>> {
    let (samples, evaluator) = (
        &instance.samples,
        Evaluator::new(&instance.system.model, stop),
    );
    let count = samples.len().min(SAMPLES_READ);
    let chosen = (0..count)
        .map(|index| index * samples.len() / count)
        .chain(samples.witnesses().iter().rev().take(SAMPLES_READ).copied());
    let states: Vec<_> = chosen
        .map(|sample| instance.system.layout.decode(&samples.state(sample)))
        .collect();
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

pub struct Relation {
    pub formula: Expr,
    /// An equation that ties a count or a total to a counter. It is seldom an accident.
    pub is_conservation: bool,
}

/// Equations and inequalities that hold on the samples that were read, the simplest first.
pub fn relations(language: &Language, instances: &[&Instance], stop: &Stop) -> Vec<Relation> {
    let (quantities, sizes) = (quantities(language, instances[0]), sizes(language));
    if quantities.iter().all(|quantity| !quantity.is_aggregate) || !language.model.has_op(Op::Add) {
        return Vec::new();
    }
    let terms: Vec<&Expr> = quantities
        .iter()
        .map(|quantity| &quantity.term)
        .chain(&sizes)
        .collect();
    let measured: Vec<Vec<Option<Vec<i64>>>> = instances
        .iter()
        .map(|instance| measure(instance, &terms, stop))
        .collect();
    let column = |term: usize| {
        measured
            .iter()
            .map(|instance| instance[term].as_deref())
            .collect::<Option<Vec<&[i64]>>>()
    };
    let mut useful: Vec<usize> = Vec::new();
    for quantity in 0..quantities.len() {
        let varies = column(quantity)
            .is_some_and(|values| values[0].iter().any(|&value| value != values[0][0]));
        if varies
            && useful.len() < MAX_QUANTITIES
            && useful
                .iter()
                .all(|&other| column(other) != column(quantity))
        {
            useful.push(quantity);
        }
    }
    // The largest value of a sum on each instance.
    let highest = |sum: &[(usize, bool)]| -> Vec<i64> {
        let on = |instance: &Vec<Option<Vec<i64>>>| {
            let columns: Vec<(&[i64], bool)> = sum
                .iter()
                .filter_map(|&(term, added)| Some((instance[term].as_deref()?, added)))
                .collect();
            let total = |row: usize| {
                columns.iter().fold(0i64, |total, (values, added)| {
                    if *added {
                        total.saturating_add(values[row])
                    } else {
                        total.saturating_sub(values[row])
                    }
                })
            };
            (0..columns.first().map_or(0, |column| column.0.len()))
                .map(total)
                .max()
                .unwrap_or(0)
        };
        measured.iter().map(on).collect()
    };
    let (mut sums, mut relations): (Vec<Sum>, Vec<Relation>) = (vec![Vec::new()], Vec::new());
    for _ in 0..MAX_SUMMANDS {
        let later = |sum: &Sum| {
            useful
                .iter()
                .copied()
                .filter(|&term| sum.last().is_none_or(|last| last.0 < term))
                .collect::<Vec<_>>()
        };
        let extend = |sum: &Sum, term: usize| {
            [true, false].map(|added| [&sum[..], &[(term, added)]].concat())
        };
        sums = sums
            .iter()
            .flat_map(|sum| later(sum).into_iter().flat_map(|term| extend(sum, term)))
            .collect();
        for sum in sums
            .iter()
            .filter(|sum| sum.iter().any(|summand| quantities[summand.0].is_aggregate))
        {
            let high = highest(sum);
            let apart = |index: usize| {
                highest(&[&sum[..index], &sum[index + 1..]].concat())[0]
                    .saturating_add(highest(&sum[index..=index])[0])
            };
            // A bound that follows from those of its parts says nothing new.
            if sum.len() > 1 && (0..sum.len()).any(|index| apart(index) <= high[0]) {
                continue;
            }
            let opposite: Sum = sum.iter().map(|&(term, added)| (term, !added)).collect();
            let is_fixed = highest(&opposite)
                .iter()
                .zip(&high)
                .all(|(low, high)| low.checked_neg() == Some(*high));
            let size_options = (quantities.len()..terms.len())
                .filter(|&size| column(size).is_some())
                .flat_map(|size| [Some((size, false)), Some((size, true))]);
            let wholes = [None]
                .into_iter()
                .chain(size_options)
                .map(|size| sum.iter().copied().chain(size).collect::<Sum>())
                .filter(|whole| highest(whole).windows(2).all(|pair| pair[0] == pair[1]));
            let slack = |whole: &Sum| highest(whole)[0].unsigned_abs();
            // A constant of the spec that accounts for the whole number is better than the number.
            if let Some(whole) = wholes
                .min_by_key(|whole| {
                    slack(whole) != 0 || whole.len() > sum.len() && high[0].unsigned_abs() <= 1
                })
                .filter(|whole| {
                    if is_fixed {
                        sum[0].1
                    } else {
                        slack(whole) <= MAX_SLACK
                    }
                })
            {
                let op = if is_fixed { Op::Eq } else { Op::Le };
                relations.push(Relation {
                    formula: relation(op, &terms, &whole, highest(&whole)[0]),
                    is_conservation: is_fixed
                        && sum.iter().any(|summand| quantities[summand.0].is_counter),
                });
            }
        }
    }
    relations
}

/// `sum` compared with `bound`, with what is subtracted moved to the other side.
fn relation(op: Op, terms: &[&Expr], sum: &Sum, bound: i64) -> Expr {
    let side = |added: bool, constant: i64| {
        let summands = sum
            .iter()
            .filter(|summand| summand.1 == added)
            .map(|summand| terms[summand.0].clone());
        summands
            .chain((constant > 0).then(|| number(constant)))
            .reduce(|all, term| Expr::op(Op::Add, [all, term]))
            .unwrap_or_else(|| number(0))
    };
    Expr::op(op, [side(true, bound.saturating_neg()), side(false, bound)])
}
