//! Values that depend on the inputs of a circuit.

use super::Lit;
use super::slots::{Row, Rows};
use crate::model::Value;
use std::sync::Arc;

/// Concrete values in order, each with its condition.
pub type Guarded = Arc<[(Value, Lit)]>;

/// A symbolic value. It means something only where the expression that it came from is defined.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Sym {
    Const(Value),
    Bool(Lit),
    /// Exactly one of these scalars. With none, the value is defined nowhere.
    Scalar(Guarded),
    /// Each element is a member when its condition holds.
    Set(Guarded),
    Fun(Fun),
    /// A set or a function whose members or arguments are symbolic themselves.
    Slots(Family, Rows),
    /// Exactly one of these values, which are of different kinds.
    Mixed(Arc<[(Lit, Sym)]>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Fun {
    /// In the order of their keys.
    pub entries: Arc<[Entry]>,
    /// The keys are `1..n`, and the present ones are known to come first.
    pub is_sequence: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Entry {
    pub key: Value,
    pub present: Lit,
    pub value: Sym,
}

/// The three families of value, which are stored differently.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Family {
    Scalar,
    Set,
    Fun,
}

impl Family {
    pub fn of(value: &Value) -> Family {
        match value {
            Value::Set(_) => Family::Set,
            Value::Fun(_) => Family::Fun,
            _ => Family::Scalar,
        }
    }

    /// The function of these pairs, or the set of their keys.
    pub fn collection(self, pairs: impl Iterator<Item = (Value, Value)>) -> Value {
        let pairs = std::collections::BTreeMap::from_iter(pairs);
        match self {
            Family::Fun => Value::function(pairs),
            _ => Value::set(pairs.into_keys()),
        }
    }
}

impl Fun {
    pub fn new(mut entries: Vec<Entry>) -> Fun {
        entries.retain(|entry| entry.present != Lit::FALSE);
        entries.sort_by(|a, b| a.key.cmp(&b.key));
        let is_sequence = (1..)
            .zip(&entries)
            .all(|(index, entry)| entry.key == Value::Int(index) && entry.present == Lit::TRUE);
        let entries = entries.into();
        Fun {
            entries,
            is_sequence,
        }
    }

    /// Each item's condition must imply that of the item before.
    pub fn sequence(items: impl IntoIterator<Item = (Lit, Sym)>) -> Fun {
        let items = items
            .into_iter()
            .take_while(|(present, _)| *present != Lit::FALSE);
        let entries = (1..).zip(items).map(|(index, (present, value))| Entry {
            key: Value::Int(index),
            present,
            value,
        });
        Fun {
            entries: entries.collect(),
            is_sequence: true,
        }
    }

    pub fn total(pairs: impl IntoIterator<Item = (Value, Sym)>) -> Fun {
        let present = Lit::TRUE;
        Fun::new(
            pairs
                .into_iter()
                .map(|(key, value)| Entry {
                    key,
                    present,
                    value,
                })
                .collect(),
        )
    }

    pub fn get(&self, key: &Value) -> Option<&Entry> {
        let found = self.entries.binary_search_by(|entry| entry.key.cmp(key));
        found.ok().map(|index| &self.entries[index])
    }
}

pub fn condition_of(guarded: &[(Value, Lit)], value: &Value) -> Lit {
    let found = guarded.binary_search_by(|(candidate, _)| candidate.cmp(value));
    found.map_or(Lit::FALSE, |index| guarded[index].1)
}

impl Sym {
    pub fn undefined() -> Sym {
        Sym::Scalar(Arc::new([]))
    }

    pub fn int(value: usize) -> Sym {
        Sym::Const(Value::Int(value as i64))
    }

    pub fn boolean(lit: Lit) -> Sym {
        match lit.as_constant() {
            Some(value) => Sym::Const(Value::Bool(value)),
            None => Sym::Bool(lit),
        }
    }

    pub fn scalar(cases: Guarded) -> Sym {
        match &cases[..] {
            [(only, _)] => Sym::Const(only.clone()),
            [(Value::Bool(false), _), (Value::Bool(true), lit)] => Sym::boolean(*lit),
            _ => Sym::Scalar(cases),
        }
    }

    pub fn set(members: Guarded) -> Sym {
        if members.iter().all(|(_, lit)| *lit == Lit::TRUE) {
            return Sym::Const(Value::Set(
                members.iter().map(|(value, _)| value.clone()).collect(),
            ));
        }
        Sym::Set(members)
    }

    pub fn function(fun: Fun) -> Sym {
        let constant = |entry: &Entry| match &entry.value {
            Sym::Const(value) if entry.present == Lit::TRUE => {
                Some((entry.key.clone(), value.clone()))
            }
            _ => None,
        };
        match fun.entries.iter().map(constant).collect::<Option<Vec<_>>>() {
            Some(pairs) => Sym::Const(Value::Fun(pairs.into())),
            None => Sym::Fun(fun),
        }
    }

    pub fn as_constant(&self) -> Option<&Value> {
        match self {
            Sym::Const(value) => Some(value),
            _ => None,
        }
    }

    /// It is a function, and always on the same arguments.
    pub fn has_fixed_domain(&self) -> bool {
        let (is_function, keys) = self.members(Family::Fun);
        is_function == Lit::TRUE
            && !self.is_in_slots(Family::Fun)
            && keys.conditions().all(|present| present == Lit::TRUE)
    }

    pub fn is_undefined(&self) -> bool {
        matches!(self, Sym::Scalar(cases) if cases.is_empty())
    }

    /// When the value is of this family, and what it then is.
    pub fn part(&self, family: Family) -> Option<(Lit, &Sym)> {
        let own = match self {
            Sym::Const(value) => Family::of(value),
            Sym::Scalar(cases) if cases.is_empty() => return None,
            Sym::Bool(_) | Sym::Scalar(_) => Family::Scalar,
            Sym::Set(_) => Family::Set,
            Sym::Fun(_) => Family::Fun,
            Sym::Slots(family, _) => *family,
            Sym::Mixed(parts) => {
                let mut parts = parts.iter();
                return parts.find_map(|(lit, part)| Some((*lit, part.part(family)?.1)));
            }
        };
        (own == family).then_some((Lit::TRUE, self))
    }

    /// When the value is a scalar, and which it then is.
    pub fn as_scalar(&self) -> (Lit, Guarded) {
        match self.part(Family::Scalar) {
            Some((when, Sym::Const(value))) => (when, Arc::new([(value.clone(), Lit::TRUE)])),
            Some((when, &Sym::Bool(lit))) => (
                when,
                Arc::new([(Value::Bool(false), !lit), (Value::Bool(true), lit)]),
            ),
            Some((when, Sym::Scalar(cases))) => (when, cases.clone()),
            _ => (Lit::FALSE, Arc::new([])),
        }
    }

    /// When the value is a set, and its members then. It must not be in slots.
    pub fn as_set(&self) -> (Lit, Guarded) {
        match self.part(Family::Set) {
            Some((when, Sym::Const(Value::Set(members)))) => (
                when,
                members
                    .iter()
                    .map(|member| (member.clone(), Lit::TRUE))
                    .collect(),
            ),
            Some((when, Sym::Set(members))) => (when, members.clone()),
            Some((_, Sym::Slots(..))) => unreachable!("a set in slots was taken for a listed one"),
            _ => (Lit::FALSE, Arc::new([])),
        }
    }

    /// When the value is a function, and that function. It must not be in slots.
    pub fn as_function(&self) -> (Lit, Fun) {
        match self.part(Family::Fun) {
            Some((when, Sym::Const(Value::Fun(pairs)))) => {
                let pairs = pairs
                    .iter()
                    .map(|(key, value)| (key.clone(), Sym::Const(value.clone())));
                (when, Fun::total(pairs))
            }
            Some((when, Sym::Fun(fun))) => (when, fun.clone()),
            Some((_, Sym::Slots(..))) => unreachable!("a bag in slots was taken for a listed one"),
            _ => (Lit::FALSE, Fun::sequence([])),
        }
    }

    /// At least the number of concrete values that it may have.
    pub fn count_cases(&self) -> usize {
        match self {
            Sym::Const(_) => 1,
            Sym::Bool(_) => 2,
            Sym::Scalar(cases) => cases.len(),
            Sym::Set(members) => 2usize.saturating_pow(members.len() as u32),
            Sym::Fun(fun) => {
                let options = fun.entries.iter().map(|entry| {
                    entry
                        .value
                        .count_cases()
                        .max(1)
                        .saturating_add(usize::from(entry.present != Lit::TRUE))
                });
                options.fold(1, usize::saturating_mul)
            }
            Sym::Slots(_, rows) => {
                let options = rows.iter().map(|row| {
                    let [keys, values] = [&row.key, &row.value].map(Sym::count_cases);
                    keys.saturating_mul(values.max(1)).saturating_add(1)
                });
                options.fold(1, usize::saturating_mul)
            }
            Sym::Mixed(parts) => parts
                .iter()
                .map(|part| part.1.count_cases())
                .fold(0, usize::saturating_add),
        }
    }

    pub fn collect_lits(&self, lits: &mut Vec<Lit>) {
        match self {
            Sym::Const(_) => {}
            Sym::Bool(lit) => lits.push(*lit),
            Sym::Scalar(cases) | Sym::Set(cases) => lits.extend(cases.iter().map(|case| case.1)),
            Sym::Fun(fun) => fun.entries.iter().for_each(|entry| {
                lits.push(entry.present);
                entry.value.collect_lits(lits);
            }),
            Sym::Slots(_, rows) => rows.iter().for_each(|row| {
                lits.push(row.present);
                row.key.collect_lits(lits);
                row.value.collect_lits(lits);
            }),
            Sym::Mixed(parts) => parts.iter().for_each(|(when, part)| {
                lits.push(*when);
                part.collect_lits(lits);
            }),
        }
    }

    /// The concrete value under `truth`, or `None` where it is undefined.
    pub fn decode(&self, truth: &impl Fn(Lit) -> bool) -> Option<Value> {
        let chosen = |cases: &Guarded| {
            let holding = cases.iter().filter(|case| truth(case.1));
            holding.map(|case| case.0.clone()).collect::<Vec<Value>>()
        };
        match self {
            Sym::Const(value) => Some(value.clone()),
            Sym::Bool(lit) => Some(Value::Bool(truth(*lit))),
            Sym::Scalar(cases) => chosen(cases).pop(),
            Sym::Set(members) => Some(Value::Set(chosen(members).into())),
            Sym::Fun(fun) => {
                let present = fun.entries.iter().filter(|entry| truth(entry.present));
                let pairs =
                    present.map(|entry| Some((entry.key.clone(), entry.value.decode(truth)?)));
                Some(Value::Fun(pairs.collect::<Option<_>>()?))
            }
            Sym::Slots(family, rows) => {
                let present = rows.iter().filter(|row| truth(row.present));
                let pairs = present.map(|row| row.key.decode(truth).zip(row.value.decode(truth)));
                Some(family.collection(pairs.collect::<Option<Vec<_>>>()?.into_iter()))
            }
            Sym::Mixed(parts) => parts.iter().find(|part| truth(part.0))?.1.decode(truth),
        }
    }

    /// Some value of this form. The first few differ from each other in each place that varies.
    pub fn example(&self, number: usize) -> Option<Value> {
        let is_taken = |lit: Lit| lit == Lit::TRUE || number % 2 == 1;
        match self {
            Sym::Scalar(cases) => Some(cases[number.checked_rem(cases.len())?].0.clone()),
            Sym::Mixed(parts) => parts[number % parts.len()].1.example(number),
            Sym::Fun(_) | Sym::Slots(Family::Fun, _) => {
                let rows = self.rows(Family::Fun).1;
                let taken = rows.iter().filter(|row| is_taken(row.present));
                let pair = |row: &Row| row.key.example(number).zip(row.value.example(number));
                Some(Family::Fun.collection(taken.filter_map(pair)))
            }
            _ => self.decode(&is_taken),
        }
    }
}
