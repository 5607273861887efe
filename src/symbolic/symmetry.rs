//! Which model values may be exchanged without changing anything that the spec says.

use crate::model::Value;
use std::collections::BTreeSet;

/// An exchange of two model values.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Swap(Value, Value);

impl Swap {
    pub fn apply(&self, value: &Value) -> Value {
        match value {
            Value::Model(_) if *value == self.0 => self.1.clone(),
            Value::Model(_) if *value == self.1 => self.0.clone(),
            Value::Set(members) => Value::set(members.iter().map(|member| self.apply(member))),
            Value::Fun(pairs) => Value::function(
                pairs
                    .iter()
                    .map(|(key, value)| (self.apply(key), self.apply(value))),
            ),
            _ => value.clone(),
        }
    }

    fn fixes<'a>(&self, values: impl IntoIterator<Item = &'a Value>) -> bool {
        values.into_iter().all(|value| self.apply(value) == *value)
    }
}

/// Classes of model values; every permutation within the classes is a symmetry.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Symmetry {
    classes: Vec<Vec<Value>>,
}

impl Symmetry {
    /// The symmetry of the model values inside `values` that leaves each of `values` as it is.
    pub fn of(values: &[Value]) -> Symmetry {
        let mut atoms = BTreeSet::new();
        values
            .iter()
            .for_each(|value| collect_model_values(value, &mut atoms));
        let classes = vec![atoms.into_iter().collect()];
        Symmetry { classes }.fixing(values)
    }

    /// The part of this symmetry that leaves each of `values` as it is.
    pub fn fixing(&self, values: &[Value]) -> Symmetry {
        let mut classes = Vec::new();
        for class in &self.classes {
            let mut parts: Vec<Vec<Value>> = Vec::new();
            for atom in class {
                let alike =
                    |part: &&mut Vec<Value>| Swap(part[0].clone(), atom.clone()).fixes(values);
                match parts.iter_mut().find(alike) {
                    Some(part) => part.push(atom.clone()),
                    None => parts.push(vec![atom.clone()]),
                }
            }
            classes.extend(parts.into_iter().filter(|part| part.len() > 1));
        }
        Symmetry { classes }
    }

    pub fn classes(&self) -> &[Vec<Value>] {
        &self.classes
    }

    pub fn swaps(&self) -> impl Iterator<Item = Swap> {
        self.classes.iter().flat_map(|class| {
            let pairs = class
                .iter()
                .enumerate()
                .flat_map(|(i, a)| class[..i].iter().map(move |b| (a, b)));
            pairs.map(|(a, b)| Swap(b.clone(), a.clone()))
        })
    }

    /// No exchange makes `value` smaller. Every orbit has such a value, and most have only one.
    pub fn is_representative(&self, value: &Value) -> bool {
        match value {
            Value::Model(_) => self.classes.iter().all(|class| !class[1..].contains(value)),
            Value::Set(_) | Value::Fun(_) => self.swaps().all(|swap| swap.apply(value) >= *value),
            _ => true,
        }
    }
}

pub fn collect_model_values(value: &Value, found: &mut BTreeSet<Value>) {
    match value {
        Value::Model(_) => {
            found.insert(value.clone());
        }
        Value::Set(members) => members
            .iter()
            .for_each(|member| collect_model_values(member, found)),
        Value::Fun(pairs) => pairs.iter().for_each(|(key, value)| {
            collect_model_values(key, found);
            collect_model_values(value, found);
        }),
        _ => {}
    }
}
