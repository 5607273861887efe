//! Functions, records, tuples and sequences.

use super::super::Lit;
use super::super::algebra::domain;
use super::super::slots::{Row, Rows};
use super::super::sym::{Entry, Family, Fun, Sym};
use super::recursion::Callee;
use super::scope::Found;
use super::{Encoder, Env};
use crate::model::{Binder, Bound, Error, ErrorKind, Expr, Kind, Local, Op, Update, Value};

/// A recursive function is applied to a set with more cases than this as it is, and not to each.
const MAX_LISTED_ARGUMENTS: usize = 4096;

impl Encoder {
    fn function(&mut self, value: &Sym) -> Fun {
        let (is_function, function) = value.as_function();
        self.fail(!is_function);
        function
    }

    pub(super) fn construct(
        &mut self,
        bounds: &[Bound],
        body: &Expr,
        env: &Env,
    ) -> Result<Sym, Error> {
        let mut rows = Vec::new();
        for mut assignment in self.assignments(bounds, env)? {
            let value = self.guarded(assignment.guard, |encoder| {
                encoder.value(body, &assignment.env)
            })?;
            let key = match bounds.len() {
                1 => assignment.values.remove(0),
                _ => Sym::function(tuple(&assignment.values)),
            };
            rows.push(Row {
                key,
                present: assignment.guard,
                value,
            });
        }
        Ok(Sym::slots(Family::Fun, rows))
    }

    fn rows(&mut self, function: &Sym) -> Rows {
        let (is_function, rows) = function.rows(Family::Fun);
        self.fail(!is_function);
        rows
    }

    pub(super) fn apply(&mut self, function: &Sym, argument: &Sym) -> Sym {
        if let (Sym::Const(function), Sym::Const(argument)) = (function, argument) {
            let result = function.get(argument).cloned().map(Sym::Const);
            self.fail(Lit::constant(result.is_none()));
            return result.unwrap_or_else(Sym::undefined);
        }
        if function.is_in_slots(Family::Fun) {
            let rows = self.rows(function);
            let (in_domain, value) = self.circuit.look_up(&rows, argument);
            self.fail(!in_domain);
            return value;
        }
        let function = self.function(function);
        if let Some(entry) = argument.as_constant().and_then(|key| function.get(key)) {
            self.fail(!entry.present);
            return entry.value.clone();
        }
        let in_domain = self.circuit.contains(&domain(&function), argument);
        self.fail(!in_domain);
        let hit = |entry: &Entry| {
            (
                self.circuit.equal(argument, &Sym::Const(entry.key.clone())),
                entry.value.clone(),
            )
        };
        let branches = function.entries.iter().map(hit).collect();
        self.circuit.merge(branches)
    }

    pub(super) fn application(
        &mut self,
        function: &Expr,
        argument: &Expr,
        env: &Env,
    ) -> Result<Sym, Error> {
        let argument = self.value(argument, env)?;
        let (peeled, scope) = self.peel(function, env);
        match peeled.kind() {
            Kind::RecursiveFunction(name, ..) => {
                return self.apply_recursive(name, &scope.with_function(name, &peeled), &argument);
            }
            Kind::Local(name, _) if matches!(scope.find(name), Some(Found::Function(..))) => {
                return self.apply_recursive(name, &scope, &argument);
            }
            _ => {}
        }
        match (
            self.isolated(|encoder| encoder.value(function, env)),
            peeled.kind(),
        ) {
            (Err(error), _) if matches!(error.kind(), ErrorKind::Stopped(_)) => Err(error),
            (Ok((function, Lit::FALSE)), _) => Ok(self.apply(&function, &argument)),
            // A function that is infinite, or undefined elsewhere, may still have a value here.
            (_, Kind::Bind(Binder::Function, bounds, body)) => {
                self.apply_body(bounds, body, &scope, &argument)
            }
            (Err(error), Kind::Except(base, updates)) if error.kind() == ErrorKind::Unsupported => {
                let [key, old] = ["key", "old"].map(Local::fresh);
                let scope = scope.with_value(&key, argument);
                let point = self.application(base, &Expr::local(&key), &scope)?;
                let updated = Expr::except_at(Expr::local(&old), updates, &Expr::local(&key));
                self.value(&updated, &scope.with_value(&old, point))
            }
            (Ok((function, undefined)), _) => {
                self.fail(undefined);
                Ok(self.apply(&function, &argument))
            }
            (Err(error), _) => Err(error),
        }
    }

    fn apply_body(
        &mut self,
        bounds: &[Bound],
        body: &Expr,
        env: &Env,
        argument: &Sym,
    ) -> Result<Sym, Error> {
        let mut inner = env.clone();
        if bounds.len() > 1 {
            self.require_tuple(argument, bounds.len());
        }
        for (bound, index) in bounds.iter().zip(1..) {
            let value = if bounds.len() == 1 {
                argument.clone()
            } else {
                self.apply(argument, &Sym::int(index))
            };
            let inside = self.member(&value, &bound.set, env)?;
            self.fail(!inside);
            if inside == Lit::FALSE {
                return Ok(Sym::undefined());
            }
            inner = self.bind(&bound.pattern, value, &inner);
        }
        self.value(body, &inner)
    }

    fn apply_recursive(&mut self, name: &Local, env: &Env, argument: &Sym) -> Result<Sym, Error> {
        let mut branches = Vec::new();
        if let Some(Found::Function(function, scope, values)) = env.find(name)
            && let Kind::RecursiveFunction(_, bounds, body) = function.kind()
        {
            let is_set = matches!(argument, Sym::Set(_) | Sym::Slots(..));
            if is_set && argument.count_cases() > MAX_LISTED_ARGUMENTS {
                if self.prunes(Lit::TRUE)? {
                    return Ok(Sym::undefined());
                }
                let (callee, args) = (
                    Callee::Local(scope.serial(), name.id),
                    vec![(argument.clone(), Lit::FALSE)],
                );
                let body = |encoder: &mut Self| encoder.apply_body(bounds, body, scope, argument);
                let known = self.recur(callee, args, body)?.0;
                return Ok(self.recall(known));
            }
            for (key, guard) in self.circuit.cases(argument)? {
                let kept = values
                    .borrow()
                    .get(&key)
                    .cloned()
                    .filter(|known| self.is_usable(known));
                let (known, lasts) = match kept {
                    Some(known) => (known, false),
                    None => {
                        let (callee, key) = (
                            Callee::Local(scope.serial(), name.id),
                            Sym::Const(key.clone()),
                        );
                        self.recur(callee, vec![(key.clone(), Lit::FALSE)], |encoder| {
                            encoder.apply_body(bounds, body, scope, &key)
                        })?
                    }
                };
                if lasts {
                    values.borrow_mut().insert(key, known.clone());
                }
                branches.push((
                    guard,
                    self.guarded(guard, |encoder| Ok(encoder.recall(known)))?,
                ));
            }
        }
        Ok(self.circuit.merge(branches))
    }

    pub(super) fn except(
        &mut self,
        function: &Expr,
        updates: &[Update],
        env: &Env,
    ) -> Result<Sym, Error> {
        let mut result = self.value(function, env)?;
        for update in updates {
            let path = self.values(&update.path, env)?;
            result = self.update(result, &path, update, env)?;
        }
        Ok(result)
    }

    /// A path that leaves the domain changes nothing.
    fn update(&mut self, old: Sym, path: &[Sym], update: &Update, env: &Env) -> Result<Sym, Error> {
        let Some((key, rest)) = path.split_first() else {
            return self.value(&update.value, &env.with_value(&update.old, old));
        };
        let change = |encoder: &mut Self, own: &Sym, present: Lit, value: &mut Sym| {
            let hit = encoder.circuit.equal(key, own);
            let reached = encoder.circuit.and(hit, present);
            if reached != Lit::FALSE {
                let new = encoder.guarded(reached, |encoder| {
                    encoder.update(value.clone(), rest, update, env)
                })?;
                *value = (encoder.circuit).merge(vec![(hit, new), (!hit, value.clone())]);
            }
            Ok::<_, Error>(())
        };
        if old.is_in_slots(Family::Fun) {
            let mut rows = self.rows(&old).to_vec();
            for row in &mut rows {
                change(self, &row.key, row.present, &mut row.value)?;
            }
            return Ok(Sym::slots(Family::Fun, rows));
        }
        let function = self.function(&old);
        let mut entries = function.entries.to_vec();
        for entry in &mut entries {
            let own = Sym::Const(entry.key.clone());
            change(self, &own, entry.present, &mut entry.value)?;
        }
        Ok(Sym::function(Fun {
            entries: entries.into(),
            ..function
        }))
    }

    /// When `value` is a function, and that function. If it is in slots, only with these `keys`.
    pub(super) fn function_on(
        &mut self,
        value: &Sym,
        keys: impl Iterator<Item = Value>,
    ) -> (Lit, Fun) {
        let Some((when, Sym::Slots(_, rows))) = value.part(Family::Fun) else {
            return value.as_function();
        };
        let (has_no_other, function) = self.circuit.on_keys(rows, keys);
        (self.circuit.and(when, has_no_other), function)
    }

    /// When `value` is a sequence, and that sequence.
    pub(super) fn as_sequence(&mut self, value: &Sym) -> (Lit, Fun) {
        let longest = match value.part(Family::Fun) {
            Some((_, Sym::Slots(_, rows))) => rows.len(),
            _ => 0,
        };
        let (is_function, function) = self.function_on(value, (1..).map(Value::Int).take(longest));
        if function.is_sequence {
            return (is_function, function);
        }
        let items: Vec<&Entry> = (1..)
            .map_while(|index| function.get(&Value::Int(index)))
            .collect();
        let is_item = |entry: &&Entry| {
            entry
                .key
                .as_int()
                .is_some_and(|index| (1..=items.len() as i64).contains(&index))
        };
        let mut faults: Vec<Lit> = function
            .entries
            .iter()
            .filter(|entry| !is_item(entry))
            .map(|entry| entry.present)
            .collect();
        faults.extend(
            items
                .windows(2)
                .map(|pair| self.circuit.and(!pair[0].present, pair[1].present)),
        );
        let sequence = Fun::sequence(
            items
                .iter()
                .map(|entry| (entry.present, entry.value.clone())),
        );
        (
            !self.circuit.any(faults.into_iter().chain([!is_function])),
            sequence,
        )
    }

    /// Fails unless `value` has no keys but `1..length`. Applying it to those tells the rest.
    pub(super) fn require_tuple(&mut self, value: &Sym, length: usize) {
        let too_long = self
            .sequence(value)
            .entries
            .get(length)
            .map(|entry| entry.present);
        self.fail(too_long.unwrap_or(Lit::FALSE));
    }

    fn sequence(&mut self, value: &Sym) -> Fun {
        let (is_sequence, sequence) = self.as_sequence(value);
        self.fail(!is_sequence);
        sequence
    }

    pub(super) fn function_operator(&mut self, op: Op, args: &[Sym]) -> Result<Sym, Error> {
        let on_strings = matches!(op, Op::Len | Op::Concat | Op::SubSeq | Op::Tail)
            && args[0].part(Family::Fun).is_none();
        if on_strings || args.iter().all(|arg| arg.as_constant().is_some()) && op != Op::Tuple {
            return self.pointwise(op, args);
        }
        Ok(match op {
            Op::Tuple => Sym::function(tuple(args)),
            Op::Domain => {
                let (is_function, keys) = args[0].members(Family::Fun);
                self.fail(!is_function);
                keys.to_set()
            }
            Op::MapsTo if self.needs_slot(&args[0]) => {
                let row = Row {
                    value: args[1].clone(),
                    ..Row::member(args[0].clone(), Lit::TRUE)
                };
                Sym::slots(Family::Fun, [row])
            }
            Op::MapsTo => {
                let keys = self.circuit.cases(&args[0])?.into_iter();
                Sym::function(Fun::new(
                    keys.map(|(key, present)| Entry {
                        key,
                        present,
                        value: args[1].clone(),
                    })
                    .collect(),
                ))
            }
            Op::Merge => {
                let sides = self.alike(args, Family::Fun)?;
                self.merge_left_first(&sides[0], &sides[1])
            }
            _ => {
                let sequence = self.sequence(&args[0]);
                match op {
                    Op::Len => {
                        let lengths = self.circuit.lengths(&sequence);
                        self.circuit.number(lengths)
                    }
                    Op::Head => self.apply(&Sym::Fun(sequence), &Sym::int(1)),
                    Op::Tail => {
                        self.fail(
                            !sequence
                                .entries
                                .first()
                                .map_or(Lit::FALSE, |entry| entry.present),
                        );
                        Sym::function(Fun::sequence(items(&sequence).skip(1)))
                    }
                    Op::Append => self.concatenate(&sequence, &tuple(&args[1..])),
                    Op::Concat => {
                        let rest = self.sequence(&args[1]);
                        self.concatenate(&sequence, &rest)
                    }
                    _ => self.subsequence(&sequence, &args[1], &args[2])?,
                }
            }
        })
    }

    fn merge_left_first(&mut self, left: &Sym, right: &Sym) -> Sym {
        if left.is_in_slots(Family::Fun) || right.is_in_slots(Family::Fun) {
            let (left, right) = (self.rows(left), self.rows(right));
            return Sym::slots(Family::Fun, self.circuit.joined(&left, &right));
        }
        let (left, right) = (self.function(left), self.function(right));
        let keys = self
            .circuit
            .gather([&domain(&left)[..], &domain(&right)[..]].concat());
        let entries = keys.iter().map(|(key, present)| {
            let in_left = left.get(key).map_or(Lit::FALSE, |entry| entry.present);
            let sides = [(in_left, left.get(key)), (!in_left, right.get(key))].into_iter();
            let value = self.circuit.merge(
                sides
                    .filter_map(|(guard, entry)| Some((guard, entry?.value.clone())))
                    .collect(),
            );
            Entry {
                key: key.clone(),
                present: *present,
                value,
            }
        });
        Sym::function(Fun::new(entries.collect()))
    }

    fn concatenate(&mut self, first: &Fun, second: &Fun) -> Sym {
        let lengths = self.circuit.lengths(first);
        let joined = (0..first.entries.len() + second.entries.len()).map(|position| {
            let mut sources: Vec<(Lit, Sym)> = items(first).nth(position).into_iter().collect();
            for (offset, (present, value)) in items(second).enumerate().take(position + 1) {
                let starts_here = lengths
                    .get(position - offset)
                    .copied()
                    .unwrap_or(Lit::FALSE);
                sources.push((self.circuit.and(starts_here, present), value));
            }
            (
                self.circuit.any(sources.iter().map(|source| source.0)),
                self.circuit.merge(sources),
            )
        });
        Sym::function(Fun::sequence(joined))
    }

    fn subsequence(&mut self, sequence: &Fun, from: &Sym, to: &Sym) -> Result<Sym, Error> {
        let ends = vec![self.circuit.cases(from)?, self.circuit.cases(to)?];
        let mut branches = Vec::new();
        for (ends, guard) in self.circuit.product(ends)? {
            let slice = match (ends[0].as_int(), ends[1].as_int()) {
                (Some(from), Some(to)) if from > to => Some((Lit::TRUE, &sequence.entries[..0])),
                (Some(from @ 1..), Some(to)) => sequence.get(&ends[1]).map(|last| {
                    (
                        last.present,
                        &sequence.entries[from as usize - 1..to as usize],
                    )
                }),
                _ => None,
            };
            let out_of_range = self
                .circuit
                .and(guard, !slice.map_or(Lit::FALSE, |slice| slice.0));
            self.fail(out_of_range);
            if let Some((_, entries)) = slice {
                branches.push((
                    guard,
                    Sym::function(Fun::sequence(
                        entries.iter().map(|entry| (Lit::TRUE, entry.value.clone())),
                    )),
                ));
            }
        }
        Ok(self.circuit.merge(branches))
    }

    pub(super) fn select(&mut self, sequence: &Expr, test: &Expr, env: &Env) -> Result<Sym, Error> {
        let sequence = self.value(sequence, env)?;
        let sequence = self.sequence(&sequence);
        let item = Local::fresh("item");
        let mut selected = Fun::sequence([]);
        for (present, value) in items(&sequence) {
            let applied = self.instantiate(
                test,
                env,
                &[Expr::local(&item)],
                &env.with_value(&item, value.clone()),
            );
            let (body, scope) = applied.ok_or_else(|| {
                self.unsupported("the test of SelectSeq must be an operator", test)
            })?;
            let passes = self.guarded(present, |encoder| encoder.holds(&body, &scope))?;
            let kept = Fun::sequence([(self.circuit.and(present, passes), value)]);
            selected = self.concatenate(&selected, &kept).as_function().1;
        }
        Ok(Sym::function(selected))
    }
}

fn items(sequence: &Fun) -> impl Iterator<Item = (Lit, Sym)> {
    sequence
        .entries
        .iter()
        .map(|entry| (entry.present, entry.value.clone()))
}

fn tuple(items: &[Sym]) -> Fun {
    Fun::sequence(items.iter().map(|item| (Lit::TRUE, item.clone())))
}
