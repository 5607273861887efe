//! The values next to those of a shape.

use super::Shape;
use crate::model::Value;
use std::collections::BTreeSet;
use std::mem::discriminant;

/// How many values are added in one place, and how many of the present ones they are made from.
const MAX_ADDED: usize = 32;
const MAX_VARIED: usize = 16;

impl Shape {
    /// A finite shape with one more number at each end, one more item in each sequence, and other
    /// `scalars` wherever it has some of their kind.
    pub fn widened(&self, scalars: &[Value]) -> Shape {
        let widened = |shape: &Shape| shape.widened(scalars);
        // Each possible member takes a bit, so a wider type of member would multiply them.
        let with_neighbours = |member: &Shape| {
            let added = neighbours(&member.list().unwrap_or_default(), scalars);
            Box::new(Shape::Union(vec![member.clone(), Shape::Values(added)]))
        };
        match self {
            Shape::Any | Shape::History(_) => self.clone(),
            Shape::Few(all, capacity) => {
                let all = match &**all {
                    Shape::Partial(keys, values) => {
                        Shape::Partial(Box::new(widened(keys)), Box::new(widened(values)))
                    }
                    Shape::Set(member) => Shape::Set(Box::new(widened(member))),
                    other => other.clone(),
                };
                Shape::Few(Box::new(all), capacity + 1)
            }
            Shape::Ints(low, high) => Shape::Ints(
                low.map(|low| low.saturating_sub(1)),
                high.map(|high| high.saturating_add(1)),
            ),
            Shape::Values(values) => {
                Shape::Values([values.clone(), neighbours(values, scalars)].concat())
            }
            Shape::Set(member) => Shape::Set(with_neighbours(member)),
            Shape::Partial(keys, values) => {
                Shape::Partial(with_neighbours(keys), Box::new(widened(values)))
            }
            Shape::Fun(fields) => Shape::Fun(
                fields
                    .iter()
                    .map(|(key, shape)| (key.clone(), widened(shape)))
                    .collect(),
            ),
            Shape::Seq(item, length) => {
                Shape::Seq(Box::new(widened(item)), length.map(|length| length + 1))
            }
            Shape::Union(parts) => Shape::Union(parts.iter().map(widened).collect()),
        }
    }
}

/// Values that are not among `values`, and differ from one of them in one place.
fn neighbours(values: &[Value], scalars: &[Value]) -> Vec<Value> {
    let mut known: BTreeSet<Value> = values.iter().cloned().collect();
    let spread = values
        .iter()
        .step_by(values.len().div_ceil(MAX_VARIED).max(1));
    let mut variants: Vec<_> = (values.last().into_iter().chain(spread))
        .map(|value| variants(value, scalars).into_iter())
        .collect();
    if values.is_empty() {
        variants.push([&[Value::Int(0)], scalars].concat().into_iter());
    }
    // In turns, so that no one value uses up the allowance.
    let mut added = Vec::new();
    while added.len() < MAX_ADDED && !variants.is_empty() {
        variants.retain_mut(|rest| {
            let new = rest.find(|variant| known.insert(variant.clone()));
            new.map(|variant| added.push(variant)).is_some()
        });
    }
    added
}

fn variants(value: &Value, scalars: &[Value]) -> Vec<Value> {
    match value {
        Value::Bool(truth) => vec![Value::Bool(!truth)],
        Value::Int(n) => vec![
            Value::Int(n.saturating_add(1)),
            Value::Int(n.saturating_sub(1)),
        ],
        Value::Str(_) | Value::Model(_) => {
            let alike = scalars
                .iter()
                .filter(|other| discriminant(*other) == discriminant(value));
            alike.cloned().collect()
        }
        Value::Set(members) => {
            let with = |added| Value::set(members.iter().cloned().chain([added]));
            let grown = neighbours(members, scalars)
                .into_iter()
                .filter(|_| !members.is_empty())
                .map(with);
            grown
                .chain([Value::set(members.iter().skip(1).cloned())])
                .collect()
        }
        Value::Fun(pairs) => {
            let mut changed: Vec<(usize, Value)> = Vec::new();
            for (index, (_, old)) in pairs.iter().enumerate() {
                for (rank, new) in variants(old, scalars).into_iter().enumerate() {
                    let mut pairs = pairs.to_vec();
                    pairs[index].1 = new;
                    changed.push((rank, Value::Fun(pairs.into())));
                }
            }
            changed.sort_by_key(|variant| variant.0);
            changed.into_iter().map(|variant| variant.1).collect()
        }
    }
}
