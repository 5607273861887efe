//! Sets of values described by their structure. A shape may hold more than the set it came from.

use super::algebra::{MAX_CASES, too_many};
use super::{Family, Lit, Sym};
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
    /// Functions on any subset of these arguments, with these results.
    Partial(Box<Shape>, Box<Shape>),
    Union(Vec<Shape>),
    /// Those of these sets or partial functions that have at most so many members. They are kept
    /// in slots.
    Few(Box<Shape>, usize),
    /// A set or a sequence that nothing reads. This empty one stands for them all.
    History(Value),
}

/// With more values than this, a number is better off in binary than with a bit for each.
const MAX_NARROW: usize = 1000;
/// With more possible members than this, a set has too many bits for a search.
const MAX_MEMBERS: usize = 30_000;

/// With no more possible members than this, a bit for each is better than slots.
const MAX_WITHOUT_SLOTS: usize = 500;
const MAX_SLOTS: usize = 24;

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

    /// A shape that holds whatever `value` may be.
    pub fn of(value: &Sym) -> Shape {
        let values = |cases: &[(Value, Lit)]| {
            Shape::Values(cases.iter().map(|case| case.0.clone()).collect())
        };
        let all = |parts: &mut dyn Iterator<Item = &Sym>| {
            Box::new(Shape::Union(parts.map(Shape::of).collect()))
        };
        match value {
            Sym::Const(value) => Shape::Values(vec![value.clone()]),
            Sym::Bool(_) | Sym::Scalar(_) => values(&value.as_scalar().1),
            Sym::Set(members) => Shape::Set(Box::new(values(members))),
            Sym::Slots(Family::Set, rows) => Shape::Set(all(&mut rows.iter().map(|it| &it.key))),
            Sym::Fun(fun) if value.has_fixed_domain() => {
                let fields = fun.entries.iter();
                Shape::Fun(Vec::from_iter(
                    fields.map(|it| (it.key.clone(), Shape::of(&it.value))),
                ))
            }
            Sym::Fun(_) | Sym::Slots(..) => {
                let rows = value.rows(Family::Fun).1;
                let keys = all(&mut rows.iter().map(|it| &it.key));
                Shape::Partial(keys, all(&mut rows.iter().map(|it| &it.value)))
            }
            Sym::Mixed(parts) => *all(&mut parts.iter().map(|it| &it.1)),
        }
    }

    pub fn is_finite(&self) -> bool {
        self.count().is_some()
    }

    fn parts(&self) -> Vec<&Shape> {
        match self {
            Shape::Any | Shape::Values(_) | Shape::Ints(..) | Shape::History(_) => Vec::new(),
            Shape::Set(part) | Shape::Seq(part, _) | Shape::Few(part, _) => vec![part],
            Shape::Fun(fields) => fields.iter().map(|field| &field.1).collect(),
            Shape::Partial(keys, values) => vec![keys, values],
            Shape::Union(parts) => parts.iter().collect(),
        }
    }

    /// The same, in slots for `capacity` members if that is much smaller.
    pub fn with_capacity(&self, capacity: usize) -> Shape {
        let few = Shape::Few(Box::new(self.clone()), capacity);
        match self {
            Shape::Few(all, old) => Shape::Few(all.clone(), capacity.min(*old)),
            Shape::Set(members) | Shape::Partial(members, _)
                if self.is_finite()
                    && capacity <= MAX_SLOTS
                    && members.count() > Some(MAX_WITHOUT_SLOTS)
                    && few.bits() < self.bits() / 2 =>
            {
                few
            }
            _ => self.clone(),
        }
    }

    /// What a slot may hold, if the whole value is kept in slots.
    pub fn slot_member(&self) -> Option<&Shape> {
        match self {
            Shape::Few(all, _) => all.parts().first().copied(),
            _ => None,
        }
    }

    pub fn has_slots(&self) -> bool {
        matches!(self, Shape::Few(..)) || self.parts().into_iter().any(Shape::has_slots)
    }

    pub fn has_wide_numbers(&self) -> bool {
        matches!(self, Shape::Ints(..)) && self.count().is_none_or(|count| count > MAX_NARROW)
            || self.parts().into_iter().any(Shape::has_wide_numbers)
    }

    /// About how many bits a value takes (saturating).
    pub fn bits(&self) -> usize {
        let count = |shape: &Shape| shape.count().unwrap_or(usize::MAX);
        match self {
            Shape::Any | Shape::Values(_) | Shape::Ints(..) => count(self),
            Shape::Set(member) => count(member),
            Shape::Seq(item, length) => item.bits().saturating_mul(length.unwrap_or(usize::MAX)),
            Shape::Partial(keys, values) => count(keys).saturating_mul(values.bits()),
            Shape::Few(all, capacity) => {
                let slot = all.parts().into_iter().map(Shape::bits);
                slot.fold(1, usize::saturating_add)
                    .saturating_mul(*capacity)
            }
            _ => (self.parts().into_iter().map(Shape::bits)).fold(0, usize::saturating_add),
        }
    }

    /// It is finite, and small enough to search as it is.
    pub fn is_listable(&self) -> bool {
        self.is_finite() && !self.has_wide_numbers() && self.bits() <= MAX_MEMBERS
    }

    /// At least the number of values (saturating), or `None` if there is no end to them.
    pub fn count(&self) -> Option<usize> {
        let power = |base: usize, exponent: usize| base.saturating_pow(exponent.min(64) as u32);
        Some(match self {
            Shape::Any => return None,
            Shape::History(_) => 1,
            Shape::Few(all, _) => all.count()?,
            Shape::Values(values) => values.len(),
            Shape::Ints(low, high) => {
                usize::try_from((*high)?.saturating_sub((*low)?).saturating_add(1)).unwrap_or(0)
            }
            Shape::Set(element) => power(2, element.count()?),
            Shape::Fun(fields) => fields.iter().try_fold(1usize, |all, field| {
                Some(all.saturating_mul(field.1.count()?))
            })?,
            Shape::Seq(item, length) => power(item.count()?.saturating_add(1), (*length)?),
            Shape::Partial(keys, values) => power(values.count()?.saturating_add(1), keys.count()?),
            Shape::Union(parts) => parts
                .iter()
                .try_fold(0usize, |all, part| Some(all.saturating_add(part.count()?)))?,
        })
    }

    pub fn contains(&self, value: &Value) -> bool {
        match (self, value) {
            (Shape::Any | Shape::History(_), _) => true,
            (Shape::Few(all, _), _) => all.contains(value),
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
            (Shape::Partial(keys, values), Value::Fun(pairs)) => {
                (pairs.iter()).all(|pair| keys.contains(&pair.0) && values.contains(&pair.1))
            }
            (Shape::Union(parts), _) => parts.iter().any(|part| part.contains(value)),
            _ => false,
        }
    }

    /// A shape that holds every value that both hold.
    pub fn meet(&self, other: &Shape) -> Shape {
        match (self, other) {
            (Shape::Any, shape) | (shape, Shape::Any) => shape.clone(),
            (Shape::Few(all, capacity), shape) | (shape, Shape::Few(all, capacity)) => {
                all.meet(shape).with_capacity(*capacity)
            }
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
            (Shape::Partial(keys, values), other) | (other, Shape::Partial(keys, values)) => {
                match other {
                    Shape::Partial(other_keys, other_values) => Shape::Partial(
                        Box::new(keys.meet(other_keys)),
                        Box::new(values.meet(other_values)),
                    ),
                    Shape::Fun(fields) if fields.iter().all(|field| keys.contains(&field.0)) => {
                        Shape::Fun(
                            fields
                                .iter()
                                .map(|(key, shape)| (key.clone(), shape.meet(values)))
                                .collect(),
                        )
                    }
                    Shape::Seq(item, length) => Shape::Seq(
                        Box::new(item.meet(values)),
                        tighter(*length, keys.count(), usize::min),
                    ),
                    _ => Shape::Values(Vec::new()),
                }
            }
            _ => Shape::Values(Vec::new()),
        }
    }

    /// All the values, possibly with repeats.
    pub fn list(&self) -> Result<Vec<Value>, Error> {
        let count = self.count().unwrap_or(usize::MAX);
        if count > MAX_CASES {
            return Err(too_many("a type", count));
        }
        Ok(match self {
            Shape::Values(values) => values.clone(),
            Shape::History(empty) => vec![empty.clone()],
            Shape::Few(all, _) => all.list()?,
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
            Shape::Partial(keys, values) => {
                let on = |keys: &Value| {
                    let keys = keys.as_set().unwrap_or_default().iter();
                    Shape::Fun(keys.map(|key| (key.clone(), (**values).clone())).collect())
                };
                Shape::Union(Shape::Set(keys.clone()).list()?.iter().map(on).collect()).list()?
            }
            Shape::Seq(item, Some(length)) => Shape::by_length(item, *length).list()?,
            Shape::Union(parts) => parts
                .iter()
                .map(Shape::list)
                .collect::<Result<Vec<_>, _>>()?
                .concat(),
            Shape::Any | Shape::Ints(..) | Shape::Seq(..) => return Err(too_many("a type", count)),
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
