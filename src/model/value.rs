//! Finite TLA+ values.

use crate::syntax::is_identifier;
use std::cmp::Ordering;
use std::fmt::{self, Write};
use std::hash::{Hash, Hasher};
use std::sync::Arc;

/// The text of a string, a field name or a model value.
pub type Symbol = Arc<str>;

/// A finite value in canonical form, so `==` is TLA+ equality. `Ord` is not the order of `CHOOSE`,
/// which depends on the model.
#[derive(Clone, Debug, Eq)]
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

    pub fn string(text: &str) -> Value {
        Value::Str(text.into())
    }

    pub fn as_bool(&self) -> Option<bool> {
        match self {
            Value::Bool(truth) => Some(*truth),
            _ => None,
        }
    }

    pub fn as_int(&self) -> Option<i64> {
        match self {
            Value::Int(number) => Some(*number),
            _ => None,
        }
    }

    pub fn as_set(&self) -> Option<&[Value]> {
        match self {
            Value::Set(elements) => Some(elements),
            _ => None,
        }
    }

    pub fn as_function(&self) -> Option<&[(Value, Value)]> {
        match self {
            Value::Fun(pairs) => Some(pairs),
            _ => None,
        }
    }

    /// The pairs of a function whose domain is `1..n`.
    pub fn as_sequence(&self) -> Option<&[(Value, Value)]> {
        self.as_function().filter(|pairs| match pairs {
            [] => true,
            // Sorted and distinct, so the two ends settle it.
            [(first, _), ..] => {
                let last = &pairs[pairs.len() - 1].0;
                first.as_int() == Some(1) && last.as_int() == Some(pairs.len() as i64)
            }
        })
    }

    /// The fields of a function that can be written `[a |-> ..]`.
    pub fn as_record(&self) -> Option<Vec<(&Symbol, &Value)>> {
        let pairs = self.as_function().filter(|pairs| !pairs.is_empty())?;
        let fields = pairs.iter().map(|(key, value)| match key {
            Value::Str(name) if is_identifier(name) => Some((name, value)),
            _ => None,
        });
        fields.collect()
    }

    /// `self[key]`
    pub fn get(&self, key: &Value) -> Option<&Value> {
        let pairs = self.as_function()?;
        Some(&pairs[Value::position(pairs, key)?].1)
    }

    /// Where `key` is among a function's pairs.
    #[inline]
    pub(crate) fn position(pairs: &[(Value, Value)], key: &Value) -> Option<usize> {
        if let (Value::Int(key), Some((Value::Int(first), _))) = (key, pairs.first()) {
            let guess = key.wrapping_sub(*first) as usize;
            if matches!(pairs.get(guess), Some((Value::Int(found), _)) if found == key) {
                return Some(guess);
            }
        }
        match pairs.len() {
            0..=8 => pairs.iter().position(|(found, _)| found == key),
            _ => pairs.binary_search_by(|(found, _)| found.cmp(key)).ok(),
        }
    }

    fn rank(&self) -> u8 {
        match self {
            Value::Model(_) => 0,
            Value::Bool(_) => 1,
            Value::Int(_) => 2,
            Value::Str(_) => 3,
            Value::Set(_) => 4,
            Value::Fun(_) => 5,
        }
    }
}

impl PartialEq for Value {
    #[inline]
    fn eq(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::Bool(a), Value::Bool(b)) => a == b,
            (Value::Int(a), Value::Int(b)) => a == b,
            (Value::Str(a), Value::Str(b)) | (Value::Model(a), Value::Model(b)) => {
                Arc::ptr_eq(a, b) || a.len() == b.len() && a.bytes().eq(b.bytes())
            }
            (Value::Set(a), Value::Set(b)) => Arc::ptr_eq(a, b) || a[..] == b[..],
            (Value::Fun(a), Value::Fun(b)) => Arc::ptr_eq(a, b) || a[..] == b[..],
            _ => false,
        }
    }
}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Value::Bool(truth) => truth.hash(state),
            Value::Int(number) => number.hash(state),
            Value::Str(text) | Value::Model(text) => state.write(text.as_bytes()),
            Value::Set(elements) => elements.hash(state),
            Value::Fun(pairs) => pairs.hash(state),
        }
    }
}

/// Model values come first, and smaller sets and functions before larger ones.
impl Ord for Value {
    fn cmp(&self, other: &Value) -> Ordering {
        fn by_size<T: Ord>(a: &Arc<[T]>, b: &Arc<[T]>) -> Ordering {
            match Arc::ptr_eq(a, b) {
                true => Ordering::Equal,
                false => a.len().cmp(&b.len()).then_with(|| a[..].cmp(&b[..])),
            }
        }
        match (self, other) {
            (Value::Bool(a), Value::Bool(b)) => a.cmp(b),
            (Value::Int(a), Value::Int(b)) => a.cmp(b),
            (Value::Str(a), Value::Str(b)) | (Value::Model(a), Value::Model(b)) => {
                match Arc::ptr_eq(a, b) {
                    true => Ordering::Equal,
                    false => a.bytes().cmp(b.bytes()),
                }
            }
            (Value::Set(a), Value::Set(b)) => by_size(a, b),
            (Value::Fun(a), Value::Fun(b)) => by_size(a, b),
            _ => self.rank().cmp(&other.rank()),
        }
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Value) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Value::Bool(truth) => f.write_str(if *truth { "TRUE" } else { "FALSE" }),
            Value::Int(number) => write!(f, "{number}"),
            Value::Str(text) => write_quoted(f, text),
            Value::Model(name) => f.write_str(name),
            Value::Set(elements) => write_list(f, ["{", ", ", "}"], elements, |f, e| e.fmt(f)),
            Value::Fun(pairs) if self.as_sequence().is_some() => {
                write_list(f, ["<<", ", ", ">>"], pairs, |f, (_, item)| item.fmt(f))
            }
            Value::Fun(pairs) => match self.as_record() {
                Some(fields) => write_list(f, ["[", ", ", "]"], &fields, |f, (name, value)| {
                    write!(f, "{name} |-> {value}")
                }),
                None => write_list(f, ["(", " @@ ", ")"], pairs, |f, (key, value)| {
                    write!(f, "{key} :> {value}")
                }),
            },
        }
    }
}

fn write_list<T>(
    f: &mut fmt::Formatter,
    [open, separator, close]: [&str; 3],
    items: &[T],
    write_item: impl Fn(&mut fmt::Formatter, &T) -> fmt::Result,
) -> fmt::Result {
    f.write_str(open)?;
    for (index, item) in items.iter().enumerate() {
        f.write_str(if index == 0 { "" } else { separator })?;
        write_item(f, item)?;
    }
    f.write_str(close)
}

fn write_quoted(f: &mut fmt::Formatter, text: &str) -> fmt::Result {
    f.write_char('"')?;
    for c in text.chars() {
        match c {
            '"' | '\\' | '\n' | '\r' | '\t' => write!(f, "{}", c.escape_default())?,
            '\x0c' => f.write_str("\\f")?,
            _ => f.write_char(c)?,
        }
    }
    f.write_char('"')
}
