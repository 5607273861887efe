//! Sets of values described by their structure. A shape may hold more than the set it came from.

use super::algebra::{MAX_CASES, too_many};
use crate::model::{Error, Value};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Shape {
    Any,
    Values(Vec<Value>),
    /// The integers between two bounds, either of which may be missing.
    Ints(Option<i64>, Option<i64>),
    Set(Box<Shape>),
    /// Functions with exactly these arguments, in order.
    Fun(Vec<(Value, Shape)>),
    /// Sequences up to some length, or of any.
    Seq(Box<Shape>, Option<usize>),
    Union(Vec<Shape>),
}

fn tighter<T: Copy>(a: Option<T>, b: Option<T>, pick: fn(T, T) -> T) -> Option<T> {
    a.into_iter().chain(b).reduce(pick)
}

pub fn is_index_range<'a>(keys: impl IntoIterator<Item = &'a Value>) -> bool {
    (1..)
        .zip(keys)
        .all(|(index, key)| *key == Value::Int(index))
}

impl Shape {
    pub fn tuple(items: impl IntoIterator<Item = Shape>) -> Shape {
        Shape::Fun((1..).map(Value::Int).zip(items).collect())
    }

    pub fn is_finite(&self) -> bool {
        self.count().is_some()
    }

    /// At least the number of values (saturating), or `None` if there is no end to them.
    pub fn count(&self) -> Option<usize> {
        let power = |base: usize, exponent: usize| base.saturating_pow(exponent.min(64) as u32);
        Some(match self {
            Shape::Any => return None,
            Shape::Values(values) => values.len(),
            Shape::Ints(low, high) => {
                usize::try_from((*high)?.saturating_sub((*low)?).saturating_add(1)).unwrap_or(0)
            }
            Shape::Set(element) => power(2, element.count()?),
            Shape::Fun(fields) => fields.iter().try_fold(1usize, |all, field| {
                Some(all.saturating_mul(field.1.count()?))
            })?,
            Shape::Seq(item, length) => power(item.count()?.saturating_add(1), (*length)?),
            Shape::Union(parts) => parts
                .iter()
                .try_fold(0usize, |all, part| Some(all.saturating_add(part.count()?)))?,
        })
    }

    pub fn contains(&self, value: &Value) -> bool {
        match (self, value) {
            (Shape::Any, _) => true,
            (Shape::Values(values), _) => values.contains(value),
            (Shape::Ints(low, high), Value::Int(n)) => {
                low.is_none_or(|low| low <= *n) && high.is_none_or(|high| *n <= high)
            }
            (Shape::Set(element), Value::Set(members)) => {
                members.iter().all(|member| element.contains(member))
            }
            (Shape::Fun(fields), Value::Fun(pairs)) => {
                fields.len() == pairs.len()
                    && (fields.iter().zip(pairs.iter()))
                        .all(|(field, pair)| field.0 == pair.0 && field.1.contains(&pair.1))
            }
            (Shape::Seq(item, length), Value::Fun(pairs)) => {
                length.is_none_or(|length| pairs.len() <= length)
                    && is_index_range(pairs.iter().map(|pair| &pair.0))
                    && pairs.iter().all(|pair| item.contains(&pair.1))
            }
            (Shape::Union(parts), _) => parts.iter().any(|part| part.contains(value)),
            _ => false,
        }
    }

    /// A shape that holds every value that both hold.
    pub fn meet(&self, other: &Shape) -> Shape {
        match (self, other) {
            (Shape::Any, shape) | (shape, Shape::Any) => shape.clone(),
            (Shape::Values(values), shape) | (shape, Shape::Values(values)) => Shape::Values(
                values
                    .iter()
                    .filter(|value| shape.contains(value))
                    .cloned()
                    .collect(),
            ),
            (Shape::Union(parts), shape) | (shape, Shape::Union(parts)) => {
                let parts = parts.iter().map(|part| part.meet(shape));
                Shape::Union(parts.filter(|part| part.count() != Some(0)).collect())
            }
            (Shape::Ints(low, high), Shape::Ints(other_low, other_high)) => Shape::Ints(
                tighter(*low, *other_low, i64::max),
                tighter(*high, *other_high, i64::min),
            ),
            (Shape::Set(a), Shape::Set(b)) => Shape::Set(Box::new(a.meet(b))),
            (Shape::Seq(a, length), Shape::Seq(b, other_length)) => Shape::Seq(
                Box::new(a.meet(b)),
                tighter(*length, *other_length, usize::min),
            ),
            (Shape::Fun(a), Shape::Fun(b))
                if a.iter()
                    .map(|field| &field.0)
                    .eq(b.iter().map(|field| &field.0)) =>
            {
                Shape::Fun(
                    a.iter()
                        .zip(b)
                        .map(|(a, b)| (a.0.clone(), a.1.meet(&b.1)))
                        .collect(),
                )
            }
            (Shape::Fun(fields), Shape::Seq(item, _))
            | (Shape::Seq(item, _), Shape::Fun(fields))
                if is_index_range(fields.iter().map(|field| &field.0)) =>
            {
                Shape::Fun(
                    fields
                        .iter()
                        .map(|(key, shape)| (key.clone(), shape.meet(item)))
                        .collect(),
                )
            }
            _ => Shape::Values(Vec::new()),
        }
    }

    /// All the values, possibly with repeats.
    pub fn list(&self) -> Result<Vec<Value>, Error> {
        if self.count().is_none_or(|count| count > MAX_CASES) {
            return Err(too_many("a type"));
        }
        Ok(match self {
            Shape::Values(values) => values.clone(),
            Shape::Ints(Some(low), Some(high)) => (*low..=*high).map(Value::Int).collect(),
            Shape::Set(element) => {
                let elements = element.list()?;
                let subset =
                    |mask: usize| (0..elements.len()).filter(move |bit| mask >> bit & 1 == 1);
                (0..1 << elements.len())
                    .map(|mask| Value::set(subset(mask).map(|bit| elements[bit].clone())))
                    .collect()
            }
            Shape::Fun(_) if self.count() == Some(0) => Vec::new(),
            Shape::Fun(fields) => {
                let mut rows = vec![Vec::new()];
                for (key, shape) in fields {
                    crate::eval::check_memory()?;
                    let values = shape.list()?;
                    let extend = |row: &Vec<(Value, Value)>, value: &Value| {
                        [&row[..], &[(key.clone(), value.clone())]].concat()
                    };
                    rows = rows
                        .iter()
                        .flat_map(|row| values.iter().map(move |value| extend(row, value)))
                        .collect();
                }
                rows.into_iter().map(Value::function).collect()
            }
            Shape::Seq(item, Some(length)) => Shape::by_length(item, *length).list()?,
            Shape::Union(parts) => parts
                .iter()
                .map(Shape::list)
                .collect::<Result<Vec<_>, _>>()?
                .concat(),
            Shape::Any | Shape::Ints(..) | Shape::Seq(..) => return Err(too_many("a type")),
        })
    }

    /// Sequences up to `length`, as one alternative for each length.
    pub fn by_length(item: &Shape, length: usize) -> Shape {
        Shape::Union(
            (0..=length)
                .map(|n| Shape::tuple(vec![item.clone(); n]))
                .collect(),
        )
    }
}
