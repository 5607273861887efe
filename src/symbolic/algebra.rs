//! The operations that all symbolic values share: choosing, comparing and listing their cases.

use super::sym::{Entry, Family, Fun, Guarded, Sym, condition_of};
use super::{Circuit, Lit};
use crate::model::{Error, ErrorKind, Value};
use std::collections::BTreeMap;

/// The most concrete values that one symbolic value is split into, or that a set may hold.
pub const MAX_CASES: usize = 200_000;

pub fn too_many(what: &str, count: usize) -> Error {
    let count = match count {
        usize::MAX => "more than 10^19".to_owned(),
        count => count.to_string(),
    };
    Error::new(
        ErrorKind::Limit,
        format!("{what} is too large to encode: it has {count} possible values, and the limit is {MAX_CASES}"),
    )
    .with_help("use smaller constants in the configuration")
}

impl Circuit {
    /// Sorts the pairs and joins the conditions of equal values.
    pub fn gather(&mut self, mut pairs: Vec<(Value, Lit)>) -> Guarded {
        pairs.retain(|pair| pair.1 != Lit::FALSE);
        pairs.sort_by(|a, b| a.0.cmp(&b.0));
        let groups = pairs.chunk_by(|a, b| a.0 == b.0);
        groups
            .map(|group| {
                (
                    group[0].0.clone(),
                    self.any(group.iter().map(|pair| pair.1)),
                )
            })
            .collect()
    }

    /// The branch whose guard holds. The result is defined only where exactly one guard holds.
    pub fn merge(&mut self, mut branches: Vec<(Lit, Sym)>) -> Sym {
        branches.retain(|(guard, value)| *guard != Lit::FALSE && !value.is_undefined());
        let Some((_, first)) = branches.first() else {
            return Sym::undefined();
        };
        if branches.iter().all(|(_, value)| value == first) {
            return first.clone();
        }
        let mut parts = Vec::new();
        for family in [Family::Scalar, Family::Set, Family::Fun] {
            let of_family: Vec<(Lit, &Sym)> = (branches.iter())
                .filter_map(|(guard, value)| {
                    let (when, part) = value.part(family)?;
                    Some((self.and(*guard, when), part))
                })
                .collect();
            if !of_family.is_empty() {
                let has_slots = of_family.iter().any(|it| it.1.is_in_slots(family));
                let merged = match family {
                    _ if has_slots => self.merge_rows(family, &of_family),
                    Family::Scalar => self.merge_scalars(&of_family),
                    Family::Set => self.merge_sets(&of_family),
                    Family::Fun => self.merge_functions(&of_family),
                };
                parts.push((of_family, merged));
            }
        }
        if parts.len() == 1 {
            return parts.remove(0).1;
        }
        let parts = parts
            .into_iter()
            .map(|(guards, part)| (self.any(guards.iter().map(|pair| pair.0)), part));
        Sym::Mixed(parts.collect())
    }

    /// For each value, its condition in the branch that is taken.
    fn merge_conditions(&mut self, branches: &[(Lit, Guarded)]) -> Guarded {
        let mut uses: Vec<(&Value, Lit, Lit)> = Vec::new();
        for (guard, conditions) in branches {
            uses.extend(conditions.iter().map(|(value, lit)| (value, *guard, *lit)));
        }
        uses.sort_by(|a, b| a.0.cmp(b.0));
        let merged = uses.chunk_by(|a, b| a.0 == b.0).map(|group| {
            // Keeping what all branches agree on lets later queries see that it did not change.
            if group.len() == branches.len() && group.iter().all(|used| used.2 == group[0].2) {
                return (group[0].0.clone(), group[0].2);
            }
            let taken: Vec<Lit> = group.iter().map(|used| self.and(used.1, used.2)).collect();
            (group[0].0.clone(), self.any(taken))
        });
        merged.filter(|pair| pair.1 != Lit::FALSE).collect()
    }

    fn merge_scalars(&mut self, branches: &[(Lit, &Sym)]) -> Sym {
        let cases: Vec<_> = branches
            .iter()
            .map(|(guard, value)| (*guard, value.as_scalar().1))
            .collect();
        Sym::scalar(self.merge_conditions(&cases))
    }

    fn merge_sets(&mut self, branches: &[(Lit, &Sym)]) -> Sym {
        let members: Vec<_> = branches
            .iter()
            .map(|(guard, value)| (*guard, value.as_set().1))
            .collect();
        Sym::set(self.merge_conditions(&members))
    }

    fn merge_functions(&mut self, branches: &[(Lit, &Sym)]) -> Sym {
        let funs: Vec<(Lit, Fun)> = branches
            .iter()
            .map(|(guard, value)| (*guard, value.as_function().1))
            .collect();
        let domains: Vec<(Lit, Guarded)> = funs
            .iter()
            .map(|(guard, fun)| (*guard, domain(fun)))
            .collect();
        let mut values: BTreeMap<&Value, Vec<(Lit, Sym)>> = BTreeMap::new();
        for (guard, fun) in &funs {
            for entry in fun.entries.iter() {
                values
                    .entry(&entry.key)
                    .or_default()
                    .push((*guard, entry.value.clone()));
            }
        }
        let keys = self.merge_conditions(&domains);
        let entries = keys.iter().map(|(key, present)| Entry {
            key: key.clone(),
            present: *present,
            value: self.merge(values.remove(key).unwrap_or_default()),
        });
        let fun = Fun::new(entries.collect());
        if funs.iter().all(|(_, fun)| fun.is_sequence) {
            let items = (1..).map_while(|index| fun.get(&Value::Int(index)));
            return Sym::function(Fun::sequence(
                items.map(|entry| (entry.present, entry.value.clone())),
            ));
        }
        Sym::function(fun)
    }

    pub fn equal(&mut self, a: &Sym, b: &Sym) -> Lit {
        match (a, b) {
            (Sym::Const(a), Sym::Const(b)) => return Lit::constant(a == b),
            (Sym::Scalar(cases), Sym::Const(value)) | (Sym::Const(value), Sym::Scalar(cases)) => {
                return condition_of(cases, value);
            }
            (Sym::Bool(a), Sym::Bool(b)) => return self.iff(*a, *b),
            _ if a == b => return Lit::TRUE,
            _ => {}
        }
        let mut ways = Vec::new();
        for family in [Family::Scalar, Family::Set, Family::Fun] {
            if let (Some((when_a, a)), Some((when_b, b))) = (a.part(family), b.part(family)) {
                let same = match family {
                    _ if a.is_in_slots(family) || b.is_in_slots(family) => {
                        self.same_rows(&a.rows(family).1, &b.rows(family).1)
                    }
                    Family::Scalar => self.intersects(&a.as_scalar().1, &b.as_scalar().1),
                    Family::Set => self.same_members(&a.as_set().1, &b.as_set().1),
                    Family::Fun => self.same_function(&a.as_function().1, &b.as_function().1),
                };
                ways.push(self.all([when_a, when_b, same]));
            }
        }
        self.any(ways)
    }

    fn intersects(&mut self, a: &[(Value, Lit)], b: &[(Value, Lit)]) -> Lit {
        let shared: Vec<Lit> = a
            .iter()
            .map(|(value, lit)| self.and(*lit, condition_of(b, value)))
            .collect();
        self.any(shared)
    }

    pub fn subset(&mut self, a: &[(Value, Lit)], b: &[(Value, Lit)]) -> Lit {
        let missing: Vec<Lit> = a
            .iter()
            .map(|(value, lit)| self.and(*lit, !condition_of(b, value)))
            .collect();
        !self.any(missing)
    }

    pub fn same_members(&mut self, a: &[(Value, Lit)], b: &[(Value, Lit)]) -> Lit {
        let (forth, back) = (self.subset(a, b), self.subset(b, a));
        self.and(forth, back)
    }

    fn same_function(&mut self, a: &Fun, b: &Fun) -> Lit {
        let mut parts = vec![self.same_members(&domain(a), &domain(b))];
        for entry in a.entries.iter() {
            if parts.last() == Some(&Lit::FALSE) {
                return Lit::FALSE;
            }
            if let Some(other) = b.get(&entry.key) {
                let same = self.equal(&entry.value, &other.value);
                parts.push(self.or(!entry.present, same));
            }
        }
        self.all(parts)
    }

    /// Whether a value that is exactly one of `cases` passes `test`.
    pub fn satisfies(
        &mut self,
        cases: &[(Value, Lit)],
        mut test: impl FnMut(&Value) -> Lit,
    ) -> Lit {
        let tested: Vec<(Lit, Lit)> = cases
            .iter()
            .map(|(value, lit)| (*lit, test(value)))
            .collect();
        if !tested.is_empty() && tested.iter().all(|pair| pair.1 == Lit::TRUE) {
            return Lit::TRUE;
        }
        let passing: Vec<Lit> = tested
            .iter()
            .map(|&(lit, passes)| self.and(lit, passes))
            .collect();
        self.any(passing)
    }

    pub fn contains(&mut self, members: &[(Value, Lit)], element: &Sym) -> Lit {
        match element {
            Sym::Const(value) => condition_of(members, value),
            Sym::Scalar(cases) => self.satisfies(cases, |value| condition_of(members, value)),
            _ => {
                if element.count_cases() <= members.len()
                    && let Ok(cases) = self.cases(element)
                {
                    return self.satisfies(&cases, |value| condition_of(members, value));
                }
                let matches: Vec<Lit> = (members.iter())
                    .map(|(member, lit)| {
                        let same = self.equal(element, &Sym::Const(member.clone()));
                        self.and(*lit, same)
                    })
                    .collect();
                self.any(matches)
            }
        }
    }

    /// Every concrete value that `value` may have, with its condition.
    pub fn cases(&mut self, value: &Sym) -> Result<Vec<(Value, Lit)>, Error> {
        Ok(match value {
            Sym::Const(value) => vec![(value.clone(), Lit::TRUE)],
            Sym::Bool(_) | Sym::Scalar(_) => value.as_scalar().1.to_vec(),
            Sym::Set(members) => {
                let options = members
                    .iter()
                    .map(|(member, lit)| vec![(None, !*lit), (Some(member.clone()), *lit)]);
                let rows = self.product(options.collect())?.into_iter();
                rows.map(|(row, lit)| (Value::Set(row.into_iter().flatten().collect()), lit))
                    .collect()
            }
            Sym::Fun(fun)
                if fun.is_sequence
                    && fun.entries.iter().any(|entry| entry.present != Lit::TRUE) =>
            {
                let mut all = Vec::new();
                for (length, lit) in self.lengths(fun).into_iter().enumerate() {
                    let items = fun.entries[..length]
                        .iter()
                        .map(|entry| (Lit::TRUE, entry.value.clone()));
                    let cases = self.cases(&Sym::function(Fun::sequence(items)))?;
                    all.extend(self.restrict(cases, lit));
                }
                all
            }
            Sym::Fun(fun) => {
                let mut options = Vec::new();
                for entry in fun.entries.iter() {
                    let cases = self.cases(&entry.value)?;
                    let present = self.restrict(cases, entry.present).into_iter();
                    let present =
                        present.map(|(value, lit)| (Some((entry.key.clone(), value)), lit));
                    options.push(present.chain([(None, !entry.present)]).collect());
                }
                let rows = self.product(options)?.into_iter();
                rows.map(|(row, lit)| (Value::Fun(row.into_iter().flatten().collect()), lit))
                    .collect()
            }
            Sym::Slots(family, rows) if value.count_cases() <= MAX_CASES => {
                self.cases_of_rows(*family, rows)?
            }
            Sym::Slots(..) => {
                let listed = self.listed(value)?;
                self.cases(&listed)?
            }
            Sym::Mixed(parts) => {
                let mut all = Vec::new();
                for (when, part) in parts.iter() {
                    let cases = self.cases(part)?;
                    all.extend(self.restrict(cases, *when));
                }
                all
            }
        })
    }

    pub fn restrict(&mut self, mut cases: Vec<(Value, Lit)>, condition: Lit) -> Vec<(Value, Lit)> {
        for case in &mut cases {
            case.1 = self.and(case.1, condition);
        }
        cases.retain(|case| case.1 != Lit::FALSE);
        cases
    }

    /// Each way to take one option from every list, with the conjunction of their conditions.
    pub fn product<T: Clone>(
        &mut self,
        lists: Vec<Vec<(T, Lit)>>,
    ) -> Result<Vec<(Vec<T>, Lit)>, Error> {
        let possible =
            |list: &Vec<(T, Lit)>| list.iter().filter(|option| option.1 != Lit::FALSE).count();
        let count = lists.iter().map(possible).fold(1, usize::saturating_mul);
        if count > MAX_CASES {
            return Err(too_many("a set or a value", count));
        }
        if lists.iter().any(|list| possible(list) == 0) {
            return Ok(Vec::new());
        }
        let mut rows = vec![(Vec::new(), Lit::TRUE)];
        for list in &lists {
            let mut longer = Vec::with_capacity(rows.len() * list.len());
            for (index, (row, condition)) in rows.iter().enumerate() {
                if index % 1024 == 1023 {
                    crate::eval::check_memory()?;
                }
                for (option, lit) in list {
                    let both = self.and(*condition, *lit);
                    if both != Lit::FALSE {
                        longer.push((row.iter().chain([option]).cloned().collect(), both));
                    }
                }
            }
            rows = longer;
        }
        Ok(rows)
    }

    /// For each `n` from 0, when the sequence has `n` items.
    pub fn lengths(&mut self, sequence: &Fun) -> Vec<Lit> {
        let present = sequence.entries.iter().map(|entry| entry.present);
        self.exactly(present)
    }

    /// For each `n` below `cap`, when exactly `n` of the literals are true; then, when more are.
    pub fn count_up_to(&mut self, cap: usize, lits: impl IntoIterator<Item = Lit>) -> Vec<Lit> {
        let mut at_least: Vec<Lit> = Vec::new();
        for lit in lits {
            if at_least.len() < cap {
                at_least.push(Lit::FALSE);
            }
            for n in (0..at_least.len()).rev() {
                let one_fewer = if n == 0 { Lit::TRUE } else { at_least[n - 1] };
                let completed = self.and(one_fewer, lit);
                at_least[n] = self.or(at_least[n], completed);
            }
        }
        self.exactly(at_least)
    }

    /// From "at least 1, 2, ..." to "exactly 0, 1, ...".
    fn exactly(&mut self, at_least: impl IntoIterator<Item = Lit>) -> Vec<Lit> {
        let steps: Vec<Lit> = [Lit::TRUE]
            .into_iter()
            .chain(at_least)
            .chain([Lit::FALSE])
            .collect();
        steps
            .windows(2)
            .map(|pair| self.and(pair[0], !pair[1]))
            .collect()
    }

    /// The number `n` for which `lits[n]` holds.
    pub fn number(&mut self, lits: Vec<Lit>) -> Sym {
        Sym::scalar(self.gather((0..).map(Value::Int).zip(lits).collect()))
    }
}

pub fn domain(fun: &Fun) -> Guarded {
    fun.entries
        .iter()
        .map(|entry| (entry.key.clone(), entry.present))
        .collect()
}
