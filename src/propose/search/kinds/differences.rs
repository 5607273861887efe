//! Linear atoms on two or three numbers, lengths or sizes:
//!
//! ```text
//! next[p] = done[p] + 1      sent[k] = got[k] + Len(wire[k])      head <= tail + Slots
//! ```
//!
//! There are far too many to try, so these are the ones that the samples keep to, or keep close to.

use super::{Column, Kind, Origin};
use crate::ic3::Heuristic;
use crate::model::reduce::plus;
use crate::model::{Expr, Op};
use crate::propose::search::language::Language;
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;

pub const KIND: Kind = Kind {
    switch: Heuristic::Differences,
    origin: Origin::Numbers(atoms),
};

const MAX_COLUMNS: usize = 24;
const MAX_RELATIONS: usize = 10;
/// A larger gap must be a constant of the spec.
const MAX_GAP: i64 = 1;
/// In percent of the different rows, how many must meet an equation, and the edge of a bound.
const EQUATION_SHARE: usize = 45;
const BOUND_SHARE: usize = 15;

/// `added - taken` compared with `gap`.
#[derive(Debug, PartialEq)]
struct Relation {
    op: Op,
    gap: i64,
    share: usize,
}

/// In each row, the last number is the one that is taken from the sum of the others.
fn relations(rows: &FxHashSet<[i64; 3]>, is_triple: bool) -> Vec<Relation> {
    let mut by_gap: BTreeMap<i64, Vec<[i64; 3]>> = BTreeMap::new();
    for &[a, b, c] in rows {
        by_gap
            .entry(a.saturating_add(b).saturating_sub(c))
            .or_default()
            .push([a, b, c]);
    }
    let mut found = Vec::new();
    for (position, (&gap, on)) in by_gap.iter().enumerate() {
        let varies = |at: usize| on.iter().any(|row| row[at] != on[0][at]);
        // Two points lie on some line, and three on some plane.
        if on.len() < 3 + usize::from(is_triple)
            || !(varies(0) && varies(2) && varies(1) == is_triple)
        {
            continue;
        }
        let (share, is_lowest, is_highest) = (
            100 * on.len() / rows.len(),
            position == 0,
            position + 1 == by_gap.len(),
        );
        let options = [
            (Op::Eq, share >= EQUATION_SHARE),
            (Op::Le, is_highest && !is_lowest && share >= BOUND_SHARE),
            (Op::Ge, is_lowest && !is_highest && share >= BOUND_SHARE),
        ];
        found.extend(
            options
                .into_iter()
                .filter(|it| it.1)
                .map(|(op, _)| Relation { op, gap, share }),
        );
    }
    found
}

fn formulas(
    language: &Language,
    added: Expr,
    taken: &Expr,
    Relation { op, gap, .. }: Relation,
) -> Vec<Expr> {
    let size = gap.saturating_abs();
    let padded = |side: &Expr| {
        let named = language.sizes.iter().filter(|it| it.1 == size && size > 0);
        let named = named.map(|it| Expr::op(Op::Add, [side.clone(), it.0.clone()]));
        Vec::from_iter(
            (size <= MAX_GAP)
                .then(|| plus(side.clone(), size))
                .into_iter()
                .chain(named),
        )
    };
    let sides = match gap {
        0.. => Vec::from_iter(padded(taken).into_iter().map(|it| [added.clone(), it])),
        _ => Vec::from_iter(padded(&added).into_iter().map(|it| [it, taken.clone()])),
    };
    let formula = |[left, right]: [Expr; 2]| match op {
        Op::Ge => Expr::op(Op::Le, [right, left]),
        _ => Expr::op(op, [left, right]),
    };
    sides.into_iter().map(formula).collect()
}

fn atoms(language: &Language, columns: &[Column]) -> Vec<Expr> {
    let columns = &columns[..columns.len().min(MAX_COLUMNS)];
    let mut found = Vec::new();
    for (a, first) in columns.iter().enumerate() {
        for second in [None].into_iter().chain(columns[..a].iter().map(Some)) {
            for (c, taken) in columns.iter().enumerate() {
                if c == a || second.map_or(c > a, |it| std::ptr::eq(it, taken)) {
                    continue;
                }
                let row = |at: usize| {
                    Some([
                        first.values[at]?,
                        second.map_or(Some(0), |it| it.values[at])?,
                        taken.values[at]?,
                    ])
                };
                let rows = FxHashSet::from_iter((0..first.values.len()).filter_map(row));
                let is_compared =
                    second.is_none() && language.sorts().same(first.term.sort, taken.term.sort);
                for relation in relations(&rows, second.is_some()) {
                    let own = first.term.expr.clone();
                    let added = second.map_or(own.clone(), |it| {
                        Expr::op(Op::Add, [it.term.expr.clone(), own])
                    });
                    let rank = std::cmp::Reverse(relation.share);
                    let is_new = !is_compared || relation.gap != 0;
                    let written = formulas(language, added, &taken.term.expr, relation);
                    found.extend((is_new && !written.is_empty()).then_some((rank, written)));
                }
            }
        }
    }
    found.sort_by_key(|it| it.0);
    let best = found.into_iter().take(MAX_RELATIONS);
    best.flat_map(|it| it.1).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(rows: impl IntoIterator<Item = [i64; 3]>, is_triple: bool) -> Vec<(Op, i64)> {
        let relations = relations(&rows.into_iter().collect(), is_triple);
        relations.into_iter().map(|it| (it.op, it.gap)).collect()
    }

    #[test]
    fn a_sum_that_always_holds_is_an_equation() {
        let rows = (0..9).map(|n| [n / 3, n % 3, n / 3 + n % 3]);
        assert_eq!(found(rows, true), [(Op::Eq, 0)]);
    }

    #[test]
    fn a_number_that_lags_by_at_most_one_gives_both_cases_and_both_bounds() {
        let rows = (0..8).map(|n| [n / 2 + n % 2, 0, n / 2]);
        assert_eq!(
            found(rows, false),
            [(Op::Eq, 0), (Op::Ge, 0), (Op::Eq, 1), (Op::Le, 1)]
        );
    }

    #[test]
    fn numbers_that_vary_freely_give_nothing() {
        assert_eq!(found((0..16).map(|n| [n / 4, 0, n % 4]), false), []);
    }
}
