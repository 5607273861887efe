//! What can be done with any values: choosing between them, comparing them and looking inside.

use super::value::{Entry, Function, Items, Member, Parts, Sequence};
use super::{Term, Terms, Val};
use crate::model::Value;
use crate::stop::with_stack;

/// Of members or entries, those that may be equal to `wanted`.
fn candidates<'a, T>(
    all: &'a [T],
    value: fn(&T) -> &Val,
    wanted: &Val,
) -> impl Iterator<Item = &'a T> + use<'a, T> {
    let (known, others) = all.split_at(all.partition_point(|it| value(it).known.is_some()));
    let known = match known.binary_search_by(|it| value(it).order(wanted)) {
        _ if wanted.known.is_none() => known,
        Ok(index) => &known[index..=index],
        Err(_) => &[],
    };
    known.iter().chain(others)
}

impl Terms {
    pub(super) fn merge(&mut self, test: Term, yes: &Val, no: &Val) -> Val {
        if test == Term::TRUE || no.is_undefined() || yes.is_same(no) {
            return yes.clone();
        }
        if test == Term::FALSE || yes.is_undefined() {
            return no.clone();
        }
        let mut atoms = [&yes.atoms[..], &no.atoms].concat();
        atoms.sort_by(|a, b| a.1.cmp(&b.1));
        atoms.dedup_by(|a, b| a.1 == b.1);
        for (when, atom) in &mut atoms {
            *when = self.either(test, yes.when_it_is(atom), no.when_it_is(atom));
        }
        let parts = Parts {
            known: None,
            atoms,
            number: self.merge_part(test, &yes.number, &no.number, |terms, a, b| {
                terms.ite(test, *a, *b)
            }),
            set: self.merge_part(test, &yes.set, &no.set, |terms, a, b| {
                let other = terms.not(test);
                let members = [terms.restrict(a, test), terms.restrict(b, other)].concat();
                terms.tidy_members(members)
            }),
            function: self.merge_part(test, &yes.function, &no.function, |terms, a, b| {
                with_stack(|| terms.merge_functions(test, a, b))
            }),
        };
        self.finish(parts)
    }

    fn merge_part<T: Clone>(
        &mut self,
        test: Term,
        yes: &Option<(Term, T)>,
        no: &Option<(Term, T)>,
        merge: impl FnOnce(&mut Terms, &T, &T) -> T,
    ) -> Option<(Term, T)> {
        let merged = match (yes, no) {
            (Some(yes), Some(no)) => merge(self, &yes.1, &no.1),
            _ => yes.as_ref().or(no.as_ref())?.1.clone(),
        };
        let [yes, no] = [yes, no].map(|part| part.as_ref().map_or(Term::FALSE, |part| part.0));
        Some((self.either(test, yes, no), merged))
    }

    fn merge_functions(&mut self, test: Term, yes: &Function, no: &Function) -> Function {
        if let ((Term::TRUE, yes), (Term::TRUE, no)) = (self.sequence(yes), self.sequence(no)) {
            let length = self.ite(test, yes.length, no.length);
            let capacity = yes.capacity().zip(no.capacity()).map(|(a, b)| a.max(b));
            return Function::Sequence(self.tabulate(length, capacity, |terms, index| {
                let (yes, no) = (terms.item(&yes, index), terms.item(&no, index));
                terms.merge(test, &yes, &no)
            }));
        }
        let (mut yes, mut no) = (self.entries(yes), self.entries(no));
        for entry in &mut yes {
            // A key that both have is kept as one, so that a fixed domain stays fixed.
            let same = no.iter().position(|other| other.key.is_same(&entry.key));
            let other = same.map(|index| no.remove(index));
            entry.guard = self.either(
                test,
                entry.guard,
                other.as_ref().map_or(Term::FALSE, |it| it.guard),
            );
            entry.value = self.merge(
                test,
                &entry.value,
                &other.map(|it| it.value).unwrap_or_default(),
            );
        }
        no.iter_mut()
            .for_each(|entry| entry.guard = self.and_not(entry.guard, test));
        self.table([yes, no].concat())
    }

    /// The first value whose condition holds, or else the last.
    pub(super) fn first_of(&mut self, options: Vec<(Term, Val)>) -> Val {
        let options = options
            .into_iter()
            .rev()
            .filter(|option| option.0 != Term::FALSE);
        options.fold(Val::default(), |rest, (test, value)| {
            self.merge(test, &value, &rest)
        })
    }

    /// Each value that `value` can be under `condition`, with when; `None` unless they are few.
    pub(super) fn cases(&mut self, condition: Term, value: &Val) -> Option<Vec<(Term, Value)>> {
        const MAX_CASES: usize = 256;
        if let Some(known) = &value.known {
            return Some(vec![(condition, known.clone())]);
        }
        let mut cases = value.atoms.clone();
        if let Some((is_number, number)) = value.number {
            let (low, high) = self.range(number);
            for known in (low?..=high?).take(MAX_CASES + 1) {
                let other = self.number(known);
                let same = self.eq(number, other);
                cases.push((self.and(is_number, same), Value::Int(known)));
            }
        }
        if let Some((is_function, function)) = &value.function {
            if matches!(function, Function::Sequence(it) if it.capacity().is_none()) {
                return None;
            }
            let mut tables = vec![(*is_function, Vec::new())];
            for entry in self.entries(function) {
                let (key, items) = (
                    entry.key.known.as_ref()?,
                    self.cases(entry.guard, &entry.value)?,
                );
                let mut longer = Vec::new();
                for (when, pairs) in tables {
                    for (then, item) in &items {
                        let pairs = [&pairs[..], &[(key.clone(), item.clone())]].concat();
                        longer.push((self.and(when, *then), pairs));
                    }
                    longer.push((self.and_not(when, entry.guard), pairs));
                }
                longer.retain(|table| table.0 != Term::FALSE);
                tables = Some(longer).filter(|all| all.len() <= MAX_CASES)?;
            }
            cases.extend(
                tables
                    .into_iter()
                    .map(|(when, pairs)| (when, Value::function(pairs))),
            );
        }
        cases
            .iter_mut()
            .for_each(|case| case.0 = self.and(condition, case.0));
        (value.set.is_none() && cases.len() <= MAX_CASES).then_some(cases)
    }

    pub(super) fn restrict(&mut self, members: &[Member], condition: Term) -> Vec<Member> {
        let restricted = members.iter().map(|member| Member {
            guard: self.and(member.guard, condition),
            ends: member.ends.filter(|_| condition == Term::TRUE),
            ..member.clone()
        });
        restricted.collect()
    }

    pub fn equal(&mut self, a: &Val, b: &Val) -> Term {
        if a.is_same(b) || a.known.is_some() && b.known.is_some() {
            return Term::constant(a.is_same(b));
        }
        let atoms = a
            .atoms
            .iter()
            .map(|(when, atom)| self.and(*when, b.when_it_is(atom)));
        let mut ways: Vec<Term> = atoms.collect();
        if let (Some(a), Some(b)) = (a.number, b.number) {
            let same = self.eq(a.1, b.1);
            ways.push(self.all([a.0, b.0, same]));
        }
        if let (Some(a), Some(b)) = (&a.set, &b.set) {
            let (forth, back) = with_stack(|| (self.subset(&a.1, &b.1), self.subset(&b.1, &a.1)));
            ways.push(self.all([a.0, b.0, forth, back]));
        }
        if let (Some(a), Some(b)) = (&a.function, &b.function) {
            let same = with_stack(|| self.same_function(&a.1, &b.1));
            ways.push(self.all([a.0, b.0, same]));
        }
        self.any(ways)
    }

    fn same_function(&mut self, a: &Function, b: &Function) -> Term {
        let mut facts = Vec::new();
        if let (Function::Table(left), Function::Table(right)) = (a, b) {
            for entry in left.iter() {
                let (has_key, value) = self.apply(b, &entry.key);
                let same = self.equal(&entry.value, &value);
                let agrees = self.and(has_key, same);
                facts.push(self.implies(entry.guard, agrees));
                if facts.last() == Some(&Term::FALSE) {
                    return Term::FALSE;
                }
            }
            for entry in right.iter() {
                let has_key = self.apply(a, &entry.key).0;
                facts.push(self.implies(entry.guard, has_key));
            }
            return self.all(facts);
        }
        let ((is_a, a), (is_b, b)) = (self.sequence(a), self.sequence(b));
        let same_length = self.eq(a.length, b.length);
        facts.extend([is_a, is_b, same_length]);
        let shorter = if a.capacity().unwrap_or(usize::MAX) <= b.capacity().unwrap_or(usize::MAX) {
            &a
        } else {
            &b
        };
        for (bound, guard, index) in self.positions(shorter) {
            let (left, right) = (self.item(&a, index), self.item(&b, index));
            let same = self.equal(&left, &right);
            let agrees = self.implies(guard, same);
            facts.push(self.forall(&bound, agrees));
        }
        self.all(facts)
    }

    pub(super) fn contains(&mut self, members: &[Member], element: &Val) -> Term {
        let matches = candidates(members, |it| &it.value, element).map(|member| {
            let member = self.instance(member);
            let same = self.equal(&member.value, element);
            let is_it = self.and(member.guard, same);
            self.exists(&member.bound, is_it)
        });
        let matches: Vec<Term> = matches.collect();
        self.any(matches)
    }

    fn subset(&mut self, part: &[Member], whole: &[Member]) -> Term {
        let facts = part.iter().map(|member| {
            let member = self.instance(member);
            let inside = self.contains(whole, &member.value);
            let fact = self.implies(member.guard, inside);
            self.forall(&member.bound, fact)
        });
        let facts: Vec<Term> = facts.collect();
        self.all(facts)
    }

    /// When the function has the key, and its value there.
    pub(super) fn apply(&mut self, function: &Function, key: &Val) -> (Term, Val) {
        match (function, key.number) {
            (Function::Table(entries), _) => {
                let hits = candidates(entries, |it| &it.key, key).map(|entry| {
                    let same = self.equal(&entry.key, key);
                    (self.and(entry.guard, same), entry.value.clone())
                });
                let hits: Vec<(Term, Val)> = hits.collect();
                (self.any(hits.iter().map(|hit| hit.0)), self.first_of(hits))
            }
            (Function::Sequence(sequence), Some((is_number, index))) => {
                let one = self.number(1);
                let inside = self.between(one, index, sequence.length);
                (self.and(is_number, inside), self.item(sequence, index))
            }
            (Function::Sequence(_), None) => (Term::FALSE, Val::default()),
        }
    }

    pub(super) fn item(&mut self, sequence: &Sequence, index: Term) -> Val {
        match &sequence.items {
            Items::Endless(position, item) => {
                self.substitute_in(item, &mut [(*position, index)].into_iter().collect())
            }
            Items::Listed(items) => {
                let hits = (1..).zip(items.iter()).map(|(position, item)| {
                    let position = self.number(position);
                    (self.eq(index, position), item.clone())
                });
                let hits = hits.collect();
                self.first_of(hits)
            }
        }
    }

    /// Each position in the sequence: the integers that it binds, when it is one, and which.
    pub(super) fn positions(&mut self, sequence: &Sequence) -> Vec<(Vec<Term>, Term, Term)> {
        let indices: Vec<Term> = match sequence.capacity() {
            Some(capacity) => (1..=capacity as i64)
                .map(|index| self.number(index))
                .collect(),
            None => vec![self.bound()],
        };
        let one = self.number(1);
        let position = |index| {
            let bound = Vec::from_iter(sequence.capacity().is_none().then_some(index));
            (bound, self.between(one, index, sequence.length), index)
        };
        indices.into_iter().map(position).collect()
    }

    /// The sequence with `item` at each position. `capacity` is at least its length.
    pub(super) fn tabulate(
        &mut self,
        length: Term,
        capacity: Option<usize>,
        mut item: impl FnMut(&mut Terms, Term) -> Val,
    ) -> Sequence {
        let items = match capacity {
            Some(capacity) => {
                let last = self
                    .range(length)
                    .1
                    .unwrap_or(i64::MAX)
                    .min(capacity as i64);
                let items = (1..=last).map(|index| {
                    let index = self.number(index);
                    item(self, index)
                });
                Items::Listed(items.collect())
            }
            None => {
                let index = self.bound();
                Items::Endless(index, item(self, index))
            }
        };
        Sequence { length, items }
    }

    pub(super) fn concatenate(&mut self, first: &Sequence, second: &Sequence) -> Sequence {
        let length = self.add(first.length, second.length);
        let capacity = first.capacity().zip(second.capacity()).map(|(a, b)| a + b);
        self.tabulate(length, capacity, |terms, index| {
            let (is_early, rest) = (
                terms.le(index, first.length),
                terms.sub(index, first.length),
            );
            let (early, late) = (terms.item(first, index), terms.item(second, rest));
            terms.merge(is_early, &early, &late)
        })
    }

    /// When the function is a sequence, and that sequence.
    pub(super) fn sequence(&mut self, function: &Function) -> (Term, Sequence) {
        let entries = match function {
            Function::Sequence(sequence) => return (Term::TRUE, sequence.clone()),
            Function::Table(entries) => entries,
        };
        let numbered = entries
            .iter()
            .filter(|entry| entry.key.number.is_some())
            .count() as i64;
        let found = (1..=numbered).map(|index| {
            let index = self.lift(&crate::model::Value::Int(index));
            self.apply(function, &index)
        });
        let (present, items): (Vec<Term>, Vec<Val>) = found.unzip();
        let mut facts: Vec<Term> = present
            .windows(2)
            .map(|pair| self.implies(pair[1], pair[0]))
            .collect();
        let (one, last) = (self.number(1), self.number(numbered));
        for entry in entries.iter() {
            let (is_number, key) = entry.key.number.unwrap_or((Term::FALSE, one));
            let inside = self.between(one, key, last);
            let is_position = self.and(is_number, inside);
            facts.push(self.implies(entry.guard, is_position));
        }
        let (length, items) = (self.count_true(present), Items::Listed(items.into()));
        (self.all(facts), Sequence { length, items })
    }

    pub(super) fn entries(&mut self, function: &Function) -> Vec<Entry> {
        let sequence = match function {
            Function::Table(entries) => return entries.to_vec(),
            Function::Sequence(sequence) => sequence,
        };
        if sequence.capacity().is_none() {
            self.refusal = Some("a sequence of any length that is mixed with another function");
        }
        let entries = self
            .positions(sequence)
            .into_iter()
            .map(|(_, guard, index)| Entry {
                guard,
                key: self.integer(index),
                value: self.item(sequence, index),
            });
        entries.collect()
    }

    pub(super) fn domain(&mut self, function: &Function) -> Vec<Member> {
        let Function::Sequence(sequence) = function else {
            let entries = self.entries(function).into_iter();
            return entries
                .map(|entry| Member::new(entry.guard, entry.key))
                .collect();
        };
        let ends = [self.number(1), sequence.length];
        let members = self
            .positions(sequence)
            .into_iter()
            .map(|(bound, guard, index)| Member {
                ends: (!bound.is_empty()).then_some(ends),
                bound,
                guard,
                value: self.integer(index),
            });
        members.collect()
    }

    /// When some sequence in `value` is longer than `capacity`, or some set in it is not listed.
    pub fn exceeds(&mut self, value: &Val, capacity: usize) -> Term {
        let mut ways = Vec::new();
        if let Some((when, members)) = &value.set {
            for member in members.iter().filter(|member| member.value.known.is_none()) {
                let inner = match member.is_listed() {
                    true => self.exceeds(&member.value, capacity),
                    false => Term::TRUE,
                };
                ways.push(self.and(*when, inner));
            }
        }
        match &value.function {
            Some((when, Function::Table(entries))) => {
                for entry in entries.iter() {
                    let inner = self.exceeds(&entry.value, capacity);
                    ways.push(self.all([*when, entry.guard, inner]));
                }
            }
            Some((when, Function::Sequence(sequence))) => {
                let limit = self.number(sequence.capacity().unwrap_or(capacity) as i64);
                let is_long = self.lt(limit, sequence.length);
                ways.push(self.and(*when, is_long));
                for (bound, guard, index) in self.positions(sequence) {
                    let item = self.item(sequence, index);
                    let inner = self.exceeds(&item, capacity);
                    let inner = self.all([*when, guard, inner]);
                    ways.push(self.exists(&bound, inner));
                }
            }
            None => {}
        }
        self.any(ways)
    }
}
