//! Atoms that tie a counter to the processes at some labels, as in
//! `inside = Cardinality({p \in Proc : pc[p] \in {"read", "leave"}})`.

use super::{Kind, Origin, Proposition};
use crate::ic3::{Heuristic, Instance};
use crate::model::{self, Binder, Expr, Local, Op, VarId};
use crate::propose::search::language::Language;
use crate::propose::search::quantity::{counters, measure};
use crate::stop::Stop;

pub const KIND: Kind = Kind {
    switch: Heuristic::Census,
    origin: Origin::Spec(atoms),
};

const SAMPLES_READ: usize = 1500;
const MAX_LABELS: usize = 48;

/// A variable that maps each process to one of some names.
struct Labelling {
    variable: Expr,
    processes: Expr,
    labels: Vec<Expr>,
}

impl Labelling {
    fn count(&self, chosen: &[usize]) -> Expr {
        let process = Local::fresh("p");
        let label = Expr::op(Op::Apply, [self.variable.clone(), Expr::local(&process)]);
        let is_most = 2 * chosen.len() > self.labels.len() + 1;
        let named = (0..self.labels.len()).filter(|index| chosen.contains(index) != is_most);
        let names = Vec::from_iter(named.map(|index| self.labels[index].clone()));
        let test = match &names[..] {
            [one] => Expr::op(if is_most { Op::Ne } else { Op::Eq }, [label, one.clone()]),
            _ => Expr::op(
                if is_most { Op::NotIn } else { Op::In },
                [label, Expr::op(Op::Set, names)],
            ),
        };
        let there = Expr::over(Binder::Filter, &process, self.processes.clone(), test);
        Expr::op(Op::Cardinality, [there])
    }
}

fn labellings(language: &Language) -> Vec<Labelling> {
    let sorts = language.sorts();
    let labelling = |(index, &sort)| {
        let (key, value) = sorts.facts(sort).mapping?;
        let (labels, mut ranges) = (sorts.facts(value), language.ranges.iter());
        let range = ranges.find(|range| !range.is_open && sorts.same(range.sort, key))?;
        let is_label = !labels.is_ordered && (3..=MAX_LABELS).contains(&labels.constants.len());
        is_label.then(|| Labelling {
            variable: Expr::new(model::Kind::Var(VarId(index))),
            processes: range.set.expr.clone(),
            labels: labels.constants.clone(),
        })
    };
    let variables = language.mined.variables.iter().enumerate();
    variables.filter_map(labelling).collect()
}

/// The comparisons of a counter with a count that are tight on the samples.
fn atoms(language: &Language, instances: &[&Instance], stop: &Stop) -> Vec<Proposition> {
    let (labellings, counters) = (labellings(language), counters(language));
    if labellings.is_empty() || counters.is_empty() {
        return Vec::new();
    }
    let columns = |terms: &[Expr]| -> Vec<Option<Vec<i64>>> {
        let terms = Vec::from_iter(terms);
        let on = |instance: &&Instance| measure(instance, &terms, SAMPLES_READ, stop);
        let measured: Vec<_> = instances.iter().map(on).collect();
        let joined = |term: usize| {
            let parts = measured.iter().map(|it| it[term].clone());
            Some(parts.collect::<Option<Vec<_>>>()?.concat())
        };
        (0..terms.len()).map(joined).collect()
    };
    // A semaphore counts what is left of a constant.
    let remainders = counters.iter().flat_map(|counter| {
        let remainder = |size: &Expr| Expr::op(Op::Sub, [size.clone(), counter.clone()]);
        language.sizes.iter().map(move |size| remainder(&size.0))
    });
    let tallies = Vec::from_iter(counters.iter().cloned().chain(remainders));
    let (values, mut atoms) = (columns(&tallies), Vec::new());
    for labelling in &labellings {
        let each = Vec::from_iter((0..labelling.labels.len()).map(|it| labelling.count(&[it])));
        let Some(counts) = columns(&each).into_iter().collect::<Option<Vec<_>>>() else {
            continue;
        };
        for (index, (tally, values)) in tallies.iter().zip(&values).enumerate() {
            let values = values.as_ref().filter(|it| it.iter().min() == Some(&0));
            let bounds = values.map_or(Vec::new(), |values| tight_bounds(values, &counts));
            let is_remainder = index >= counters.len();
            let wanted = bounds
                .into_iter()
                .filter(|it| !is_remainder || it.0 == Op::Eq);
            atoms.extend(
                wanted.map(|(op, set)| Expr::op(op, [tally.clone(), labelling.count(&set)])),
            );
        }
    }
    atoms.retain(|atom| language.model.can_print(atom));
    Vec::from_iter(
        atoms
            .into_iter()
            .map(|formula| Proposition { formula, depth: 1 }),
    )
}

/// The fewest labels whose `counts` add up to at least `values`, and the most that stay within them:
/// everywhere, and wherever the value is not 0.
fn tight_bounds(values: &[i64], counts: &[Vec<i64>]) -> Vec<(Op, Vec<usize>)> {
    let is_seen = |label: &usize| counts[*label].iter().any(|&count| count > 0);
    let labels = Vec::from_iter((0..counts.len()).filter(is_seen));
    let always = |set: &[usize], test: &dyn Fn(i64, i64) -> bool| {
        let total = |row: usize| set.iter().map(|&label| counts[label][row]).sum();
        (0..values.len()).all(|row| test(values[row], total(row)))
    };
    let mut upper = labels.clone();
    for label in &labels {
        let fewer = Vec::from_iter(upper.iter().copied().filter(|other| other != label));
        if always(&fewer, &|value, total| value <= total) {
            upper = fewer;
        }
    }
    let lower = |excused: Option<i64>| {
        let mut lower = Vec::new();
        for &label in upper
            .iter()
            .chain(labels.iter().filter(|it| !upper.contains(it)))
        {
            lower.push(label);
            if !always(&lower, &|value, total| {
                total <= value || Some(value) == excused
            }) {
                lower.pop();
            }
        }
        lower.sort_unstable();
        lower
    };
    let (everywhere, unless_zero) = (lower(None), lower(Some(0)));
    let mut bounds = match everywhere == upper {
        true => vec![(Op::Eq, upper)],
        false => vec![(Op::Le, upper), (Op::Ge, everywhere), (Op::Ge, unless_zero)],
    };
    bounds.dedup();
    bounds.retain(|(_, set)| (1..labels.len()).contains(&set.len()));
    bounds
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two processes at three labels, in five states.
    fn counts() -> [Vec<i64>; 3] {
        [
            vec![2, 1, 0, 0, 1],
            vec![0, 1, 1, 0, 0],
            vec![0, 0, 1, 2, 1],
        ]
    }

    #[test]
    fn a_counter_of_some_labels_is_an_equation() {
        assert_eq!(
            tight_bounds(&[0, 1, 2, 2, 1], &counts()),
            [(Op::Eq, vec![1, 2])]
        );
    }

    #[test]
    fn a_counter_that_is_set_late_is_bounded_from_below_only_once_it_is_set() {
        let bounds = tight_bounds(&[0, 0, 0, 2, 1], &counts());
        assert_eq!(bounds, [(Op::Le, vec![2]), (Op::Ge, vec![1, 2])]);
    }
}
