//! The elements of a finite set, in order, without building the set.

use super::apply::{integer, set};
use super::limits::check_count;
use crate::model::{Error, Op, Order, Value};
use std::borrow::Cow;
use std::ops::Deref;
use std::sync::Arc;

/// Takes an element, and says whether to go on.
pub(super) type Visit<'v> = &'v mut dyn FnMut(&Value) -> Result<bool, Error>;

pub(super) enum Elements<'a> {
    /// Always a set.
    Listed(Cow<'a, Value>),
    Range(i64, i64),
    Subsets(Value),
    /// Sorted arguments, each with the set that its value comes from.
    Functions(Vec<(Value, Value)>),
}

impl<'a> Elements<'a> {
    pub fn listed(value: Cow<'a, Value>) -> Result<Self, Error> {
        set(&value)?;
        Ok(Elements::Listed(value))
    }

    pub fn is_built_by(op: Op) -> bool {
        matches!(op, Op::Range | Op::PowerSet | Op::FunctionSet | Op::Product)
    }

    /// For an operator of `is_built_by`.
    pub fn of(op: Op, args: &[&Value]) -> Result<Self, Error> {
        match (op, args) {
            (Op::Range, [low, high]) => Ok(Elements::Range(integer(low)?, integer(high)?)),
            (Op::PowerSet, [base]) => set(base).map(|_| Elements::Subsets((*base).clone())),
            (Op::FunctionSet, [domain, range]) => {
                let keys = set(domain)?.iter();
                Self::functions(keys.map(|key| (key.clone(), (*range).clone())).collect())
            }
            _ => Self::functions(
                (1..)
                    .map(Value::Int)
                    .zip(args.iter().copied().cloned())
                    .collect(),
            ),
        }
    }

    pub fn functions(mut choices: Vec<(Value, Value)>) -> Result<Self, Error> {
        choices
            .iter()
            .try_for_each(|(_, range)| set(range).map(drop))?;
        choices.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        Ok(Elements::Functions(choices))
    }

    pub fn into_owned(self) -> Elements<'static> {
        match self {
            Elements::Listed(value) => Elements::Listed(Cow::Owned(value.into_owned())),
            Elements::Range(low, high) => Elements::Range(low, high),
            Elements::Subsets(base) => Elements::Subsets(base),
            Elements::Functions(choices) => Elements::Functions(choices),
        }
    }

    /// `usize::MAX` if there are at least that many.
    pub fn count(&self) -> usize {
        match self {
            Elements::Listed(value) => members(value).len(),
            Elements::Range(low, high) => {
                let count = (i128::from(*high) - i128::from(*low) + 1).max(0);
                count.try_into().unwrap_or(usize::MAX)
            }
            Elements::Subsets(base) => 2usize.saturating_pow(members(base).len() as u32),
            Elements::Functions(choices) => {
                let sizes = choices.iter().map(|(_, range)| members(range).len());
                sizes.fold(1, usize::saturating_mul)
            }
        }
    }

    pub fn into_set(self) -> Result<Value, Error> {
        let width = match self {
            Elements::Listed(value) => return Ok(value.into_owned()),
            Elements::Functions(ref choices) => choices.len(),
            _ => 0,
        };
        // Wide functions count for more, as they take more memory.
        check_count(self.count().saturating_mul(1 + width / 8))?;
        let mut all = Vec::with_capacity(self.count());
        self.each(&mut |element| {
            all.push(element.clone());
            Ok(true)
        })?;
        Ok(Value::Set(all.into()))
    }

    /// Whether `visit` went on to the end.
    pub fn each(&self, visit: Visit) -> Result<bool, Error> {
        match self {
            Elements::Listed(value) => all(members(value), visit),
            Elements::Range(low, high) => all(*low..=*high, |n| visit(&Value::Int(n))),
            Elements::Subsets(base) => {
                each_subset(members(base), &mut |subset| visit(&Value::Set(subset)))
            }
            Elements::Functions(choices) => {
                let choices = choices.iter().map(|(key, range)| (key, members(range)));
                let choices: Vec<_> = choices.collect();
                each_function(&choices, &mut |pairs| visit(&Value::Fun(pairs)))
            }
        }
    }

    /// Like `each`, in TLC's order.
    pub fn each_in(&self, order: &Order, visit: Visit) -> Result<bool, Error> {
        let sorted =
            |set| -> Vec<Value> { order.sorted(members(set)).into_iter().cloned().collect() };
        match self {
            Elements::Listed(value) => all(order.sorted(members(value)), visit),
            Elements::Range(..) => self.each(visit),
            Elements::Subsets(base) => each_subset(&sorted(base), &mut |subset| {
                visit(&Value::set(subset.iter().cloned()))
            }),
            Elements::Functions(choices) => {
                let choices = choices.iter().map(|(key, range)| (key, sorted(range)));
                let mut choices: Vec<_> = choices.collect();
                choices.sort_by(|a, b| order.compare(a.0, b.0));
                each_function(&choices, &mut |pairs| {
                    visit(&Value::function(pairs.iter().cloned()))
                })
            }
        }
    }
}

/// `Iterator::all` for a test that can fail.
#[inline]
pub(super) fn all<T>(
    items: impl IntoIterator<Item = T>,
    mut test: impl FnMut(T) -> Result<bool, Error>,
) -> Result<bool, Error> {
    for item in items {
        if !test(item)? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// `Iterator::any` for a test that can fail.
#[inline]
pub(super) fn any<T>(
    items: impl IntoIterator<Item = T>,
    mut test: impl FnMut(T) -> Result<bool, Error>,
) -> Result<bool, Error> {
    Ok(!all(items, |item| Ok(!test(item)?))?)
}

fn members(value: &Value) -> &[Value] {
    value.as_set().unwrap_or_default()
}

/// Takes the parts of an element, in the order in which they were given.
type VisitParts<'v, T> = &'v mut dyn FnMut(Arc<[T]>) -> Result<bool, Error>;

fn each_subset(base: &[Value], visit: VisitParts<Value>) -> Result<bool, Error> {
    all(0..=base.len(), |size| each_of_size(base, size, visit))
}

fn each_of_size(base: &[Value], size: usize, visit: VisitParts<Value>) -> Result<bool, Error> {
    let mut picks: Vec<usize> = (0..size).collect();
    while visit(picks.iter().map(|pick| base[*pick].clone()).collect())? {
        let movable = (0..size)
            .rev()
            .find(|at| picks[*at] < base.len() - size + at);
        let Some(moved) = movable else {
            return Ok(true);
        };
        let first = picks[moved] + 1;
        for (offset, pick) in picks[moved..].iter_mut().enumerate() {
            *pick = first + offset;
        }
    }
    Ok(false)
}

fn each_function(
    choices: &[(&Value, impl Deref<Target = [Value]>)],
    visit: VisitParts<(Value, Value)>,
) -> Result<bool, Error> {
    if choices.iter().any(|(_, range)| range.is_empty()) {
        return Ok(true);
    }
    let mut picks = vec![0; choices.len()];
    loop {
        let pairs = choices.iter().zip(&picks);
        let pairs = pairs.map(|((key, range), pick)| ((*key).clone(), range[*pick].clone()));
        if !visit(pairs.collect())? {
            return Ok(false);
        }
        let has_more = |at: &usize| picks[*at] + 1 < choices[*at].1.len();
        let Some(moved) = (0..picks.len()).rev().find(has_more) else {
            return Ok(true);
        };
        picks[moved] += 1;
        picks[moved + 1..].fill(0);
    }
}
