//! Sets and functions with few members out of very many, as a list of symbolic members.
//!
//! `msgs \cup {[type |-> "ack", term |-> term[n]]}` is the rows of `msgs` and one more, whatever
//! the number of possible messages. A set is treated as a function to `TRUE`.

use super::algebra::{MAX_CASES, domain, too_many};
use super::sym::{Entry, Family, Fun, Guarded, Sym, condition_of};
use super::{Circuit, Lit};
use crate::model::{Error, Value};
use indexmap::IndexMap;
use std::sync::Arc;

/// A list of more members than this is not turned into rows, if the rows can be listed instead.
pub const MAX_ROWS: usize = 64;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Row {
    pub present: Lit,
    pub key: Sym,
    pub value: Sym,
}

/// Rows that are present together have different keys.
pub type Rows = Arc<[Row]>;

impl Row {
    pub fn member(key: Sym, present: Lit) -> Row {
        let value = Sym::Const(Value::Bool(true));
        Row {
            present,
            key,
            value,
        }
    }
}

/// The possible members of a set, or arguments of a function.
#[derive(Clone)]
pub enum Members {
    Listed(Guarded),
    Slots(Rows),
}

impl Members {
    pub fn len(&self) -> usize {
        match self {
            Members::Listed(members) => members.len(),
            Members::Slots(rows) => rows.len(),
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (Sym, Lit)> {
        (0..self.len()).map(move |index| match self {
            Members::Listed(all) => (Sym::Const(all[index].0.clone()), all[index].1),
            Members::Slots(rows) => (rows[index].key.clone(), rows[index].present),
        })
    }

    pub fn conditions(&self) -> impl Iterator<Item = Lit> {
        (0..self.len()).map(move |index| match self {
            Members::Listed(members) => members[index].1,
            Members::Slots(rows) => rows[index].present,
        })
    }

    /// The set of these members, each under a new condition that implies its own.
    pub fn subset(&self, conditions: impl IntoIterator<Item = Lit>) -> Sym {
        match self {
            Members::Listed(members) => {
                let kept = members.iter().zip(conditions);
                let kept = kept.filter(|(_, lit)| *lit != Lit::FALSE);
                Sym::set(kept.map(|(member, lit)| (member.0.clone(), lit)).collect())
            }
            Members::Slots(rows) => {
                let kept = rows.iter().zip(conditions);
                let kept = kept.map(|(row, lit)| Row::member(row.key.clone(), lit));
                Sym::slots(Family::Set, kept)
            }
        }
    }

    pub fn to_set(&self) -> Sym {
        self.subset(self.conditions())
    }
}

impl Sym {
    /// Rows with constant keys make a listed value.
    pub fn slots(family: Family, rows: impl IntoIterator<Item = Row>) -> Sym {
        let rows = Vec::from_iter(rows.into_iter().filter(|row| row.present != Lit::FALSE));
        let entry = |row: &Row| {
            Some(Entry {
                key: row.key.as_constant()?.clone(),
                present: row.present,
                value: row.value.clone(),
            })
        };
        let listed = rows.iter().map(entry).collect::<Option<_>>().map(Fun::new);
        let are_distinct = |fun: &Fun| fun.entries.windows(2).all(|it| it[0].key != it[1].key);
        match (listed.filter(are_distinct), family) {
            (None, _) => Sym::Slots(family, rows.into()),
            (Some(fun), Family::Set) => Sym::set(domain(&fun)),
            (Some(fun), _) => Sym::function(fun),
        }
    }

    pub fn is_in_slots(&self, family: Family) -> bool {
        matches!(self.part(family), Some((_, Sym::Slots(..))))
    }

    /// When the value is a set, and its members then; or a function, and its arguments.
    pub fn members(&self, family: Family) -> (Lit, Members) {
        let (when, listed) = match (self.part(family), family) {
            (Some((when, Sym::Slots(_, rows))), _) => return (when, Members::Slots(rows.clone())),
            (_, Family::Set) => self.as_set(),
            _ => {
                let (when, function) = self.as_function();
                (when, domain(&function))
            }
        };
        (when, Members::Listed(listed))
    }

    /// When the value is of `family`, and its rows then.
    pub fn rows(&self, family: Family) -> (Lit, Rows) {
        if family == Family::Fun && !self.is_in_slots(family) {
            let (when, function) = self.as_function();
            let row = |entry: &Entry| Row {
                present: entry.present,
                key: Sym::Const(entry.key.clone()),
                value: entry.value.clone(),
            };
            return (when, function.entries.iter().map(row).collect());
        }
        match self.members(family) {
            (when, Members::Slots(rows)) => (when, rows),
            (when, all) => (when, all.iter().map(|it| Row::member(it.0, it.1)).collect()),
        }
    }
}

impl Circuit {
    fn hits(&mut self, rows: &[Row], key: &Sym) -> Vec<Lit> {
        let hit = |row: &Row| {
            let same = self.equal(&row.key, key);
            self.and(row.present, same)
        };
        rows.iter().map(hit).collect()
    }

    fn has_key(&mut self, rows: &[Row], key: &Sym) -> Lit {
        let hits = self.hits(rows, key);
        self.any(hits)
    }

    pub fn is_member(&mut self, members: &Members, element: &Sym) -> Lit {
        match (members, element) {
            (Members::Listed(members), Sym::Const(value)) => condition_of(members, value),
            (Members::Listed(members), _) => self.contains(members, element),
            (Members::Slots(rows), _) => self.has_key(rows, element),
        }
    }

    /// Whether there is a row for `key`, and its value then.
    pub fn look_up(&mut self, rows: &[Row], key: &Sym) -> (Lit, Sym) {
        let hits = self.hits(rows, key);
        let values = hits.iter().copied().zip(rows);
        let values = values.map(|(hit, row)| (hit, row.value.clone()));
        (self.any(hits.clone()), self.merge(values.collect()))
    }

    /// `rows`, and each of `added` whose key is not among them. Neither list repeats a key.
    pub fn joined(&mut self, rows: &[Row], added: &[Row]) -> Vec<Row> {
        let new = added.iter().map(|row| {
            let is_known = self.has_key(rows, &row.key);
            Row {
                present: self.and(row.present, !is_known),
                ..row.clone()
            }
        });
        rows.iter().cloned().chain(new).collect()
    }

    /// The set of `members`, which may repeat each other.
    pub fn set_of(&mut self, members: Vec<(Sym, Lit)>) -> Sym {
        let rows = members.into_iter().fold(Vec::new(), |rows, (key, lit)| {
            self.joined(&rows, &[Row::member(key, lit)])
        });
        Sym::slots(Family::Set, rows)
    }

    pub(super) fn same_rows(&mut self, a: &[Row], b: &[Row]) -> Lit {
        let mut faults = Vec::new();
        for row in a {
            let (is_there, value) = self.look_up(b, &row.key);
            let same = self.equal(&row.value, &value);
            let is_matched = self.and(is_there, same);
            faults.push(self.and(row.present, !is_matched));
        }
        for row in b {
            let is_there = self.has_key(a, &row.key);
            faults.push(self.and(row.present, !is_there));
        }
        !self.any(faults)
    }

    /// Branches share the rows that they took over from one set.
    pub(super) fn merge_rows(&mut self, family: Family, branches: &[(Lit, &Sym)]) -> Sym {
        let mut uses: IndexMap<Sym, Vec<(Lit, Row)>> = IndexMap::new();
        for (guard, branch) in branches {
            for row in branch.rows(family).1.iter() {
                let used = uses.entry(row.key.clone()).or_default();
                used.push((*guard, row.clone()));
            }
        }
        let rows = uses.into_iter().map(|(key, used)| {
            let first = used[0].1.present;
            let mut pairs = used.iter().zip(branches);
            let is_kept = used.len() == branches.len()
                && pairs.all(|((guard, row), branch)| *guard == branch.0 && row.present == first);
            let values = used.into_iter();
            let values = Vec::from_iter(
                values.map(|(guard, row)| (self.and(guard, row.present), row.value)),
            );
            let present = match is_kept {
                true => first,
                false => self.any(values.iter().map(|it| it.0)),
            };
            Row {
                present,
                key,
                value: self.merge(values),
            }
        });
        Sym::slots(family, Vec::from_iter(rows))
    }

    /// The function on those of `keys` that `rows` has, and whether it has no other.
    pub fn on_keys(&mut self, rows: &[Row], keys: impl Iterator<Item = Value>) -> (Lit, Fun) {
        let entry = |key: Value| {
            let (present, value) = self.look_up(rows, &Sym::Const(key.clone()));
            Entry {
                key,
                present,
                value,
            }
        };
        let function = Fun::new(keys.map(entry).collect());
        let keys = domain(&function);
        let others = Vec::from_iter(rows.iter().map(|row| {
            let is_listed = self.contains(&keys, &row.key);
            self.and(row.present, !is_listed)
        }));
        (!self.any(others), function)
    }

    /// Every collection that `rows` may be. A few rows have far fewer than their possible members have subsets.
    pub(super) fn cases_of_rows(
        &mut self,
        family: Family,
        rows: &[Row],
    ) -> Result<Vec<(Value, Lit)>, Error> {
        let mut options = Vec::new();
        for row in rows {
            let keys = self.cases(&row.key)?;
            let sides = vec![self.restrict(keys, row.present), self.cases(&row.value)?];
            let held = self.product(sides)?.into_iter();
            let held = held.map(|(pair, lit)| (Some((pair[0].clone(), pair[1].clone())), lit));
            options.push(held.chain([(None, !row.present)]).collect());
        }
        let all = self.product(options)?.into_iter();
        let all = all.map(|(pairs, lit)| (family.collection(pairs.into_iter().flatten()), lit));
        Ok(self.gather(all.collect()).to_vec())
    }

    /// The same value with a place for each possible member, if there are not too many.
    pub fn listed(&mut self, value: &Sym) -> Result<Sym, Error> {
        match value {
            Sym::Slots(family, rows) => {
                let cases = rows.iter().map(|row| row.key.count_cases()).max();
                if let Some(count) = cases.filter(|&count| count > MAX_CASES) {
                    return Err(too_many("a set", count));
                }
                let mut uses: IndexMap<Value, Vec<(Lit, Sym)>> = IndexMap::new();
                for row in rows.iter() {
                    let cases = self.cases(&row.key)?;
                    for (key, lit) in self.restrict(cases, row.present) {
                        uses.entry(key).or_default().push((lit, row.value.clone()));
                    }
                }
                let rows = uses.into_iter().map(|(key, values)| Row {
                    key: Sym::Const(key),
                    present: self.any(values.iter().map(|it| it.0)),
                    value: self.merge(values),
                });
                Ok(Sym::slots(*family, Vec::from_iter(rows)))
            }
            Sym::Mixed(parts) => {
                let parts = parts.iter().map(|it| Ok((it.0, self.listed(&it.1)?)));
                parts.collect::<Result<_, _>>().map(Sym::Mixed)
            }
            _ => Ok(value.clone()),
        }
    }
}
