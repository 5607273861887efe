//! TLA+ values whose numbers and conditions are terms.

use super::{Assignment, Term, Terms};
use crate::model::Value;
use crate::stop::with_stack;
use rustc_hash::FxHashMap;
use std::ops::Deref;
use std::rc::Rc;

/// It means something only where the expression that it came from is defined. The default is
/// defined nowhere.
#[derive(Clone, Default)]
pub struct Val(Rc<Parts>);

/// What the value may be, each part with when it is that. Exactly one condition holds.
#[derive(Clone, Default)]
pub struct Parts {
    pub(super) known: Option<Value>,
    /// Booleans, strings and model values, in order.
    pub(super) atoms: Vec<(Term, Value)>,
    pub(super) number: Option<(Term, Term)>,
    pub(super) set: Option<(Term, Rc<[Member]>)>,
    pub(super) function: Option<(Term, Function)>,
}

/// `value` is in the set for all integers `bound` that satisfy `guard`. In a set, the members that
/// are known come first, in order. The others may repeat them and each other.
#[derive(Clone)]
pub(super) struct Member {
    pub bound: Vec<Term>,
    pub guard: Term,
    pub value: Val,
    /// It is the integers from one of these to the other.
    pub ends: Option<[Term; 2]>,
}

#[derive(Clone)]
pub(super) enum Function {
    /// Ordered like the members of a set. Entries with equal keys have equal values.
    Table(Rc<[Entry]>),
    Sequence(Sequence),
}

#[derive(Clone)]
pub(super) struct Entry {
    pub guard: Term,
    pub key: Val,
    pub value: Val,
}

#[derive(Clone)]
pub(super) struct Sequence {
    pub length: Term,
    pub items: Items,
}

#[derive(Clone)]
pub(super) enum Items {
    /// At least as many as the length.
    Listed(Rc<[Val]>),
    /// The item at a bound position.
    Endless(Term, Val),
}

impl Deref for Val {
    type Target = Parts;

    fn deref(&self) -> &Parts {
        &self.0
    }
}

impl From<Parts> for Val {
    fn from(parts: Parts) -> Val {
        Val(Rc::new(parts))
    }
}

impl Val {
    /// They are equal whatever the terms stand for.
    pub(super) fn is_same(&self, other: &Val) -> bool {
        Rc::ptr_eq(&self.0, &other.0) || self.known.is_some() && self.known == other.known
    }

    /// Sorts known values first and in order, and puts the same ones side by side.
    pub(super) fn order(&self, other: &Val) -> std::cmp::Ordering {
        let rank = |value: &Val| value.known.is_none();
        rank(self)
            .cmp(&rank(other))
            .then_with(|| self.known.cmp(&other.known))
    }

    pub(super) fn is_undefined(&self) -> bool {
        self.atoms.is_empty()
            && self.number.is_none()
            && self.set.is_none()
            && self.function.is_none()
    }

    pub(super) fn when_it_is(&self, atom: &Value) -> Term {
        let found = self.atoms.binary_search_by(|(_, other)| other.cmp(atom));
        found.map_or(Term::FALSE, |index| self.atoms[index].0)
    }
}

impl Member {
    pub fn new(guard: Term, value: Val) -> Member {
        Member {
            bound: Vec::new(),
            guard,
            value,
            ends: None,
        }
    }

    pub fn is_listed(&self) -> bool {
        self.bound.is_empty()
    }
}

impl Sequence {
    pub fn capacity(&self) -> Option<usize> {
        match &self.items {
            Items::Listed(items) => Some(items.len()),
            Items::Endless(..) => None,
        }
    }
}

impl Terms {
    pub fn lift(&mut self, value: &Value) -> Val {
        let mut parts = Parts {
            known: Some(value.clone()),
            ..Parts::default()
        };
        match value {
            Value::Int(number) => parts.number = Some((Term::TRUE, self.number(*number))),
            Value::Set(members) => {
                let members = members
                    .iter()
                    .map(|it| Member::new(Term::TRUE, self.lift(it)));
                parts.set = Some((Term::TRUE, members.collect()));
            }
            Value::Fun(pairs) if value.as_sequence().is_some() => {
                let items = Items::Listed(pairs.iter().map(|pair| self.lift(&pair.1)).collect());
                let length = self.number(pairs.len() as i64);
                parts.function = Some((Term::TRUE, Function::Sequence(Sequence { length, items })));
            }
            Value::Fun(pairs) => {
                let entries = pairs.iter().map(|(key, value)| Entry {
                    guard: Term::TRUE,
                    key: self.lift(key),
                    value: self.lift(value),
                });
                parts.function = Some((Term::TRUE, Function::Table(entries.collect())));
            }
            atom => parts.atoms.push((Term::TRUE, atom.clone())),
        }
        parts.into()
    }

    /// Drops the parts that it never is, and notes its value if that is known.
    pub(super) fn finish(&mut self, mut parts: Parts) -> Val {
        parts.atoms.retain(|atom| atom.0 != Term::FALSE);
        parts.number.take_if(|part| part.0 == Term::FALSE);
        parts.set.take_if(|part| part.0 == Term::FALSE);
        parts.function.take_if(|part| part.0 == Term::FALSE);
        let certain =
            |guard: Term, value: &Val| value.known.clone().filter(|_| guard == Term::TRUE);
        parts.known = match (&parts.atoms[..], parts.number, &parts.set, &parts.function) {
            ([(_, atom)], None, None, None) => Some(atom.clone()),
            ([], Some((_, number)), None, None) => self.as_number(number).map(Value::Int),
            ([], None, Some((_, members)), None) => {
                let members = members.iter().map(|it| certain(it.guard, &it.value));
                members.collect::<Option<Vec<_>>>().map(Value::set)
            }
            ([], None, None, Some((_, Function::Table(entries)))) => {
                let pairs = entries
                    .iter()
                    .map(|it| certain(it.guard, &it.key).zip(it.value.known.clone()));
                pairs.collect::<Option<Vec<_>>>().map(Value::function)
            }
            (
                [],
                None,
                None,
                Some((
                    _,
                    Function::Sequence(Sequence {
                        length,
                        items: Items::Listed(items),
                    }),
                )),
            ) => {
                let items = self
                    .as_number(*length)
                    .and_then(|length| items.get(..usize::try_from(length).ok()?));
                let items = items.and_then(|items| {
                    items
                        .iter()
                        .map(|it| it.known.clone())
                        .collect::<Option<Vec<_>>>()
                });
                items.map(Value::tuple)
            }
            _ => None,
        };
        parts.into()
    }

    pub(super) fn boolean(&mut self, truth: Term) -> Val {
        let atoms = vec![
            (self.not(truth), Value::Bool(false)),
            (truth, Value::Bool(true)),
        ];
        self.finish(Parts {
            atoms,
            ..Parts::default()
        })
    }

    pub(super) fn integer(&mut self, number: Term) -> Val {
        let number = Some((Term::TRUE, number));
        self.finish(Parts {
            number,
            ..Parts::default()
        })
    }

    pub(super) fn tidy_members(&mut self, mut members: Vec<Member>) -> Rc<[Member]> {
        members.retain(|member| member.guard != Term::FALSE);
        members.sort_by(|a, b| a.value.order(&b.value));
        let mut kept: Vec<Member> = Vec::new();
        for mut member in members {
            if member.value.known.is_some() {
                member.guard = self.exists(&std::mem::take(&mut member.bound), member.guard);
            }
            let reach = if member.value.known.is_some() {
                1
            } else {
                kept.len()
            };
            let is_repeat =
                |old: &&mut Member| old.bound == member.bound && old.value.is_same(&member.value);
            match kept.iter_mut().rev().take(reach).find(is_repeat) {
                Some(old) => (old.guard, old.ends) = (self.any([old.guard, member.guard]), None),
                None => kept.push(member),
            }
        }
        kept.into()
    }

    pub(super) fn set(&mut self, members: Vec<Member>) -> Val {
        let set = Some((Term::TRUE, self.tidy_members(members)));
        self.finish(Parts {
            set,
            ..Parts::default()
        })
    }

    pub(super) fn table(&mut self, mut entries: Vec<Entry>) -> Function {
        entries.retain(|entry| entry.guard != Term::FALSE);
        entries.sort_by(|a, b| a.key.order(&b.key));
        let mut kept: Vec<Entry> = Vec::new();
        for entry in entries {
            let reach = if entry.key.known.is_some() {
                1
            } else {
                kept.len()
            };
            match kept
                .iter_mut()
                .rev()
                .take(reach)
                .find(|old| old.key.is_same(&entry.key))
            {
                Some(old) => {
                    old.value = self.merge(old.guard, &old.value, &entry.value);
                    old.guard = self.any([old.guard, entry.guard]);
                }
                None => kept.push(entry),
            }
        }
        Function::Table(kept.into())
    }

    pub(super) fn function(&mut self, function: Function) -> Val {
        let function = Some((Term::TRUE, function));
        self.finish(Parts {
            function,
            ..Parts::default()
        })
    }

    pub(super) fn record(&mut self, fields: Vec<(Value, Val)>) -> Val {
        let entries = fields.into_iter().map(|(key, value)| Entry {
            guard: Term::TRUE,
            key: self.lift(&key),
            value,
        });
        let entries = entries.collect();
        let table = self.table(entries);
        self.function(table)
    }

    pub(super) fn tuple(&mut self, items: Vec<Val>) -> Val {
        let length = self.number(items.len() as i64);
        self.function(Function::Sequence(Sequence {
            length,
            items: Items::Listed(items.into()),
        }))
    }

    /// The member with new bound integers, so that two uses of it do not share them.
    pub(super) fn instance(&mut self, member: &Member) -> Member {
        let bound: Vec<Term> = member.bound.iter().map(|_| self.bound()).collect();
        let (guard, value) = self.member_at(member, &bound);
        Member {
            bound,
            guard,
            value,
            ends: member.ends,
        }
    }

    pub(super) fn member_at(&mut self, member: &Member, at: &[Term]) -> (Term, Val) {
        if member.is_listed() {
            return (member.guard, member.value.clone());
        }
        let done = &mut member
            .bound
            .iter()
            .copied()
            .zip(at.iter().copied())
            .collect();
        (
            self.substitute(member.guard, done),
            self.substitute_in(&member.value, done),
        )
    }

    pub(super) fn substitute_in(&mut self, value: &Val, done: &mut FxHashMap<Term, Term>) -> Val {
        if value.known.is_some() {
            return value.clone();
        }
        let mut parts = Parts::clone(value);
        let conditions = parts.atoms.iter_mut().map(|atom| &mut atom.0);
        let conditions = conditions.chain(
            parts
                .number
                .iter_mut()
                .flat_map(|(when, number)| [when, number]),
        );
        let conditions = conditions.chain(parts.set.iter_mut().map(|set| &mut set.0));
        for term in conditions.chain(parts.function.iter_mut().map(|function| &mut function.0)) {
            *term = self.substitute(*term, done);
        }
        if let Some((_, members)) = &mut parts.set {
            let changed = members.iter().map(|member| Member {
                bound: member.bound.clone(),
                guard: self.substitute(member.guard, done),
                value: with_stack(|| self.substitute_in(&member.value, done)),
                ends: member
                    .ends
                    .map(|ends| ends.map(|end| self.substitute(end, done))),
            });
            let changed = changed.collect();
            *members = self.tidy_members(changed);
        }
        match &mut parts.function {
            Some((_, Function::Sequence(Sequence { length, items }))) => {
                *length = self.substitute(*length, done);
                match items {
                    Items::Listed(all) => {
                        *all = all.iter().map(|it| self.substitute_in(it, done)).collect()
                    }
                    Items::Endless(_, item) => *item = self.substitute_in(item, done),
                }
            }
            Some((_, table)) => {
                let mut entries = self.entries(table);
                for Entry { guard, key, value } in &mut entries {
                    *guard = self.substitute(*guard, done);
                    (*key, *value) = (
                        self.substitute_in(key, done),
                        self.substitute_in(value, done),
                    );
                }
                *table = self.table(entries);
            }
            None => {}
        }
        self.finish(parts)
    }

    /// `None` if it has no value there, or one that cannot be listed.
    pub fn decode(&self, value: &Val, values: &mut Assignment) -> Option<Value> {
        if let Some(known) = &value.known {
            return Some(known.clone());
        }
        let holds = |term: Term, values: &mut Assignment| Some(self.evaluate(term, values)? == 1);
        for (when, atom) in &value.atoms {
            if holds(*when, values)? {
                return Some(atom.clone());
            }
        }
        if let Some((when, number)) = value.number
            && holds(when, values)?
        {
            return self.evaluate(number, values).map(Value::Int);
        }
        if let Some((when, members)) = &value.set
            && holds(*when, values)?
        {
            let mut present = Vec::new();
            for member in members.iter() {
                if !member.is_listed() || holds(member.guard, values)? {
                    present.push(self.decode(&member.value, values)?);
                }
            }
            return Some(Value::set(present));
        }
        match &value.function.as_ref()?.1 {
            Function::Table(entries) => {
                let mut pairs = std::collections::BTreeMap::new();
                for entry in entries.iter() {
                    if holds(entry.guard, values)? {
                        pairs.insert(
                            self.decode(&entry.key, values)?,
                            self.decode(&entry.value, values)?,
                        );
                    }
                }
                Some(Value::function(pairs))
            }
            Function::Sequence(Sequence {
                length,
                items: Items::Listed(items),
            }) => {
                let items = items.get(..usize::try_from(self.evaluate(*length, values)?).ok()?)?;
                let items = items.iter().map(|item| self.decode(item, values));
                Some(Value::tuple(items.collect::<Option<Vec<_>>>()?))
            }
            Function::Sequence(_) => None,
        }
    }
}
