//! TLC's order of values, which settles `CHOOSE`, folds and `ToString`.
//!
//! TLC orders strings, field names and model values by when it first read them, so the order
//! belongs to a model. `Value`'s own `Ord` only keeps sets and functions canonical.

use super::{Symbol, Value};
use rustc_hash::FxHashMap;
use std::cmp::Ordering;

#[derive(Debug, Default)]
pub(crate) struct Order {
    ranks: FxHashMap<Symbol, usize>,
}

impl Order {
    /// Puts `text` after all that was mentioned before, unless it is among those.
    pub(super) fn mention(&mut self, text: &str) {
        if !self.ranks.contains_key(text) {
            self.ranks.insert(text.into(), self.ranks.len());
        }
    }

    /// Texts that stand nowhere in the sources come last, alphabetically.
    pub fn compare_texts(&self, a: &str, b: &str) -> Ordering {
        let rank = |text| self.ranks.get(text).copied().unwrap_or(usize::MAX);
        rank(a).cmp(&rank(b)).then_with(|| a.cmp(b))
    }

    /// Smaller sets and functions come first. Functions go by their domains, then by their values.
    pub fn compare(&self, a: &Value, b: &Value) -> Ordering {
        match (a, b) {
            (Value::Str(a), Value::Str(b)) | (Value::Model(a), Value::Model(b)) => {
                self.compare_texts(a, b)
            }
            (Value::Set(a), Value::Set(b)) if a.len() == b.len() => {
                self.compare_sets(a.iter(), b.iter())
            }
            (Value::Fun(a), Value::Fun(b)) if a.len() == b.len() => self
                .compare_sets(a.iter().map(|pair| &pair.0), b.iter().map(|pair| &pair.0))
                .then_with(|| {
                    let differing = a.iter().zip(&b[..]).filter(|(a, b)| a.1 != b.1);
                    let first = differing.min_by(|(a, _), (b, _)| self.compare(&a.0, &b.0));
                    first.map_or(Ordering::Equal, |(a, b)| self.compare(&a.1, &b.1))
                }),
            _ => a.cmp(b),
        }
    }

    /// Of two sets of one size, the first is the one that has the least element not in both.
    fn compare_sets<'v>(
        &self,
        a: impl Iterator<Item = &'v Value>,
        b: impl Iterator<Item = &'v Value>,
    ) -> Ordering {
        let (mut a, mut b) = (a.peekable(), b.peekable());
        let unshared = std::iter::from_fn(|| {
            loop {
                let side = match (a.peek(), b.peek()) {
                    (Some(a), Some(b)) => a.cmp(b),
                    (Some(_), None) => Ordering::Less,
                    (None, _) => Ordering::Greater,
                };
                match side {
                    Ordering::Less => return Some((a.next()?, side)),
                    Ordering::Greater => return Some((b.next()?, side)),
                    Ordering::Equal => (a.next(), b.next()),
                };
            }
        });
        let least = unshared.min_by(|a, b| self.compare(a.0, b.0));
        least.map_or(Ordering::Equal, |(_, side)| side)
    }

    pub fn sorted<'v>(&self, values: impl IntoIterator<Item = &'v Value>) -> Vec<&'v Value> {
        let mut values: Vec<&Value> = values.into_iter().collect();
        values.sort_by(|a, b| self.compare(a, b));
        values
    }
}
