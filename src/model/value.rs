//! Finite TLA+ values.

use std::sync::Arc;

/// The text of a string, a field name or a model value.
pub type Symbol = Arc<str>;

/// A finite value in canonical form, so `==` is TLA+ equality. `Ord` is the order of `CHOOSE`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Value {
    Bool(bool),
    Int(i64),
    Str(Symbol),
    Model(Symbol),
    /// Sorted, without duplicates.
    Set(Arc<[Value]>),
    /// Sorted by argument. Tuples, sequences and records are functions.
    Fun(Arc<[(Value, Value)]>),
}

impl Value {
    pub fn set(elements: impl IntoIterator<Item = Value>) -> Value {
        let mut elements: Vec<Value> = elements.into_iter().collect();
        elements.sort_unstable();
        elements.dedup();
        Value::Set(elements.into())
    }

    /// The arguments must be distinct.
    pub fn function(pairs: impl IntoIterator<Item = (Value, Value)>) -> Value {
        let mut pairs: Vec<(Value, Value)> = pairs.into_iter().collect();
        pairs.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        Value::Fun(pairs.into())
    }

    pub fn tuple(items: impl IntoIterator<Item = Value>) -> Value {
        Value::Fun((1..).map(Value::Int).zip(items).collect())
    }
}
