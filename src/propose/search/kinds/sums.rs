//! Lemmas about sums and counts, such as `left + right = Total` and `size = Len(pile)`: bounds on
//! small signed sums of the quantities in a state.

use super::{Kind, Lemma, Origin};
use crate::ic3::{Heuristic, Instance};
use crate::model::reduce::number;
use crate::model::{Expr, Op};
use crate::propose::search::language::Language;
use crate::propose::search::quantity::{measure, quantities};
use crate::stop::Stop;

const MAX_QUANTITIES: usize = 14;
const MAX_SUMMANDS: usize = 3;
const SAMPLES_READ: usize = 400;
/// An inequality that needs a larger number is mostly an accident of the samples.
const MAX_SLACK: u64 = 2;

/// Quantities, each added or subtracted.
type Sum = Vec<(usize, bool)>;

pub const KIND: Kind = Kind {
    switch: Heuristic::Sums,
    origin: Origin::Samples(level(true), relations),
};

/// A conservation law ties a count or a total to a counter. It is seldom an accident, so it comes first.
const fn level(is_conservation: bool) -> usize {
    if is_conservation { 8 } else { 10 }
}

/// Equations and inequalities that hold on the samples that were read, the simplest first.
fn relations(language: &Language, instances: &[&Instance], stop: &Stop) -> Vec<Lemma> {
    let (quantities, sizes) = (quantities(language, instances[0]), &language.sizes);
    if quantities
        .iter()
        .all(|it| !it.is_aggregate && !it.is_counter)
        || !language.model.has_op(Op::Add)
    {
        return Vec::new();
    }
    let terms: Vec<&Expr> = quantities
        .iter()
        .map(|quantity| &quantity.term)
        .chain(sizes.iter().map(|size| &size.0))
        .collect();
    let measured: Vec<Vec<Option<Vec<i64>>>> = instances
        .iter()
        .map(|instance| measure(instance, &terms, SAMPLES_READ, stop))
        .collect();
    let column = |term: usize| {
        measured
            .iter()
            .map(|instance| instance[term].as_deref())
            .collect::<Option<Vec<&[i64]>>>()
    };
    let (mut useful, mut relations): (Vec<usize>, Vec<Lemma>) = (Vec::new(), Vec::new());
    for quantity in 0..quantities.len() {
        let varies = column(quantity)
            .is_some_and(|values| values[0].iter().any(|&value| value != values[0][0]));
        match useful
            .iter()
            .find(|&&other| column(other) == column(quantity))
        {
            _ if !varies => {}
            Some(&other) => {
                let pair = [&quantities[other], &quantities[quantity]];
                let is_tally = pair.iter().any(|it| it.is_aggregate);
                relations.extend(is_tally.then(|| Lemma {
                    formula: Expr::op(Op::Eq, pair.map(|it| it.term.clone())),
                    level: level(pair.iter().any(|it| it.is_counter)),
                }));
            }
            None if useful.len() < MAX_QUANTITIES => useful.push(quantity),
            None => {}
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
    let mut sums: Vec<Sum> = vec![Vec::new()];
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
        // One counter with a bound, or two that are compared, are ordinary atoms.
        let is_telling = |sum: &&Sum| {
            let of = |summand: &(usize, bool)| &quantities[summand.0];
            sum.iter().map(of).any(|it| it.is_aggregate)
                || sum.len() > 1 && sum.iter().map(of).all(|it| it.is_counter)
        };
        for sum in sums.iter().filter(is_telling) {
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
            let is_plain_comparison = high[0] == 0
                && matches!(sum[..], [a, b] if a.1 != b.1)
                && sum.iter().all(|it| !quantities[it.0].is_aggregate);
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
                        slack(whole) <= MAX_SLACK && !is_plain_comparison
                    }
                })
            {
                let op = if is_fixed { Op::Eq } else { Op::Le };
                relations.push(Lemma {
                    formula: relation(op, &terms, &whole, highest(&whole)[0]),
                    level: level(is_fixed && sum.iter().any(|it| quantities[it.0].is_counter)),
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
