//! Functions, records, tuples and sequences.

use super::{Env, Translator, untranslatable};
use crate::model::{Binder, Bound, Error, ErrorKind, Expr, Kind, Local, Op, Update};
use crate::smt::value::{Entry, Function, Items, Sequence};
use crate::smt::{Term, Val};
use std::rc::Rc;
use std::slice::from_ref;

impl Translator {
    fn as_function(&mut self, value: &Val) -> Function {
        let nothing = || (Term::FALSE, Function::Table(Rc::new([])));
        let (is_function, function) = value.function.clone().unwrap_or_else(nothing);
        self.require(is_function);
        function
    }

    pub(super) fn as_sequence(&mut self, value: &Val) -> Sequence {
        let function = self.as_function(value);
        let (is_sequence, sequence) = self.terms.sequence(&function);
        self.require(is_sequence);
        sequence
    }

    pub(super) fn construct(
        &mut self,
        bounds: &[Bound],
        body: &Expr,
        env: &Env,
    ) -> Result<Val, Error> {
        let mut entries = Vec::new();
        for (key, value) in self.for_each(bounds, env, |this, env| this.value(body, env))? {
            let terms = &mut self.terms;
            match key.ends {
                _ if key.is_listed() => entries.push(Entry {
                    guard: key.guard,
                    key: key.value,
                    value,
                }),
                Some([first, last]) if terms.as_number(first) == Some(1) => {
                    let (is_empty, none) = (terms.lt(last, first), terms.number(0));
                    let (length, items) = (
                        terms.ite(is_empty, none, last),
                        Items::Endless(key.bound[0], value),
                    );
                    return Ok(terms.function(Function::Sequence(Sequence { length, items })));
                }
                _ => return Err(untranslatable("a function on a set of any size")),
            }
        }
        let table = self.terms.table(entries);
        Ok(self.terms.function(table))
    }

    pub(super) fn application(
        &mut self,
        function: &Expr,
        argument: &Expr,
        env: &Env,
    ) -> Result<Val, Error> {
        let key = self.value(argument, env)?;
        let (form, scope) = self.form(function, env);
        if let Kind::RecursiveFunction(name, bounds, body) = form.kind() {
            let scope = scope.with_arguments(from_ref(name), from_ref(&form), &scope);
            let result = self.recur(from_ref(&key), |this| {
                this.body_at(bounds, body, &scope, &key)
            })?;
            return Ok(result.unwrap_or_default());
        }
        match (self.isolated(|this| this.value(function, env)), form.kind()) {
            (Err(error), _) if error.kind() != ErrorKind::Unsupported => Err(error),
            // A function that is infinite, or undefined elsewhere, may still have a value here.
            (whole, Kind::Bind(Binder::Function, bounds, body))
                if !matches!(whole, Ok((_, Term::FALSE))) =>
            {
                self.body_at(bounds, body, &scope, &key)
            }
            (whole, _) => {
                let (whole, undefined) = whole?;
                self.fail(undefined);
                let function = self.as_function(&whole);
                let (has_key, value) = self.terms.apply(&function, &key);
                self.require(has_key);
                Ok(value)
            }
        }
    }

    fn body_at(
        &mut self,
        bounds: &[Bound],
        body: &Expr,
        env: &Env,
        key: &Val,
    ) -> Result<Val, Error> {
        let values = match bounds.len() {
            1 => vec![key.clone()],
            count => self.unpack(key, count),
        };
        let mut inner = env.clone();
        for (bound, value) in bounds.iter().zip(values) {
            let inside = self.member(&value, &bound.set, env)?;
            self.require(inside);
            if inside == Term::FALSE {
                return Ok(Val::default());
            }
            inner = self.bind(&bound.pattern, value, &inner);
        }
        self.value(body, &inner)
    }

    pub(super) fn except(
        &mut self,
        function: &Expr,
        updates: &[Update],
        env: &Env,
    ) -> Result<Val, Error> {
        let mut result = self.value(function, env)?;
        for update in updates {
            let path = update.path.iter().map(|key| self.value(key, env));
            let path = path.collect::<Result<Vec<Val>, Error>>()?;
            result = self.update(result, &path, update, env)?;
        }
        Ok(result)
    }

    /// A path that leaves the domain changes nothing.
    fn update(&mut self, old: Val, path: &[Val], update: &Update, env: &Env) -> Result<Val, Error> {
        let Some((key, rest)) = path.split_first() else {
            return self.value(&update.value, &env.with_value(&update.old, old));
        };
        let function = self.as_function(&old);
        if let Function::Sequence(sequence) = &function {
            let (has_key, before) = self.terms.apply(&function, key);
            let after = self.under(&[], has_key, |this| this.update(before, rest, update, env))?;
            let changed =
                self.terms
                    .tabulate(sequence.length, sequence.capacity(), |terms, index| {
                        let (position, kept) = (terms.integer(index), terms.item(sequence, index));
                        let is_hit = terms.equal(&position, key);
                        terms.merge(is_hit, &after, &kept)
                    });
            return Ok(self.terms.function(Function::Sequence(changed)));
        }
        let mut entries = self.terms.entries(&function);
        for entry in &mut entries {
            let is_hit = self.terms.equal(&entry.key, key);
            let reached = self.terms.and(entry.guard, is_hit);
            let after = self.under(&[], reached, |this| {
                this.update(entry.value.clone(), rest, update, env)
            })?;
            entry.value = self.terms.merge(is_hit, &after, &entry.value);
        }
        Ok(self.terms.function(Function::Table(entries.into())))
    }

    pub(super) fn function_operator(&mut self, op: Op, args: &[Val]) -> Result<Val, Error> {
        let function = match op {
            Op::Domain => {
                let function = self.as_function(&args[0]);
                let members = self.terms.domain(&function);
                return Ok(self.terms.set(members));
            }
            Op::MapsTo => self.terms.table(vec![Entry {
                guard: Term::TRUE,
                key: args[0].clone(),
                value: args[1].clone(),
            }]),
            Op::Merge => {
                let (left, right) = (self.as_function(&args[0]), self.as_function(&args[1]));
                let mut entries = self.terms.entries(&right);
                for entry in &mut entries {
                    let is_hidden = self.terms.apply(&left, &entry.key).0;
                    entry.guard = self.terms.and_not(entry.guard, is_hidden);
                }
                entries.splice(..0, self.terms.entries(&left));
                self.terms.table(entries)
            }
            Op::Len | Op::Head | Op::Tail | Op::Append | Op::Concat | Op::SubSeq => {
                return Ok(self.sequence_operator(op, args));
            }
            _ => {
                return Err(untranslatable(&format!(
                    "the operator {op:?} on a value that varies"
                )));
            }
        };
        Ok(self.terms.function(function))
    }

    fn sequence_operator(&mut self, op: Op, args: &[Val]) -> Val {
        let (sequence, one) = (self.as_sequence(&args[0]), self.terms.number(1));
        if matches!(op, Op::Head | Op::Tail) {
            let has_item = self.terms.le(one, sequence.length);
            self.require(has_item);
        }
        let result = match op {
            Op::Len => return self.terms.integer(sequence.length),
            Op::Head => return self.terms.item(&sequence, one),
            Op::Tail => {
                let second = self.terms.number(2);
                self.slice(&sequence, second, sequence.length)
            }
            Op::SubSeq => {
                let (from, to) = (self.as_number(&args[1]), self.as_number(&args[2]));
                self.slice(&sequence, from, to)
            }
            _ => {
                let rest = if op == Op::Append {
                    self.terms.tuple(args[1..].to_vec())
                } else {
                    args[1].clone()
                };
                let rest = self.as_sequence(&rest);
                self.terms.concatenate(&sequence, &rest)
            }
        };
        self.terms.function(Function::Sequence(result))
    }

    fn slice(&mut self, sequence: &Sequence, from: Term, to: Term) -> Sequence {
        let terms = &mut self.terms;
        let (zero, one) = (terms.number(0), terms.number(1));
        let (is_empty, starts, ends) = (
            terms.lt(to, from),
            terms.le(one, from),
            terms.le(to, sequence.length),
        );
        let (inside, skipped) = (terms.and(starts, ends), terms.plus(from, -1));
        let (is_defined, count) = (terms.any([is_empty, inside]), terms.sub(to, skipped));
        let length = terms.ite(is_empty, zero, count);
        self.require(is_defined);
        self.terms
            .tabulate(length, sequence.capacity(), |terms, index| {
                let index = terms.add(skipped, index);
                terms.item(sequence, index)
            })
    }

    pub(super) fn select(&mut self, sequence: &Expr, test: &Expr, env: &Env) -> Result<Val, Error> {
        let sequence = self.value(sequence, env)?;
        let (sequence, name) = (self.as_sequence(&sequence), Local::fresh("item"));
        let (zero, one) = (self.terms.number(0), self.terms.number(1));
        let mut selected = Sequence {
            length: zero,
            items: Items::Listed(Rc::new([])),
        };
        for (bound, guard, index) in self.terms.positions(&sequence) {
            let item = self.terms.item(&sequence, index);
            let applied = self.applied(
                test,
                env,
                &[Expr::local(&name)],
                &env.with_value(&name, item.clone()),
            );
            let Some((body, scope)) = applied.filter(|_| bound.is_empty()) else {
                return Err(untranslatable("SelectSeq on a sequence of any length"));
            };
            let passes = self.under(&[], guard, |this| this.holds(&body, &scope))?;
            let is_kept = self.terms.and(guard, passes);
            let kept = Sequence {
                length: self.terms.ite(is_kept, one, zero),
                items: Items::Listed(Rc::new([item])),
            };
            selected = self.terms.concatenate(&selected, &kept);
        }
        Ok(self.terms.function(Function::Sequence(selected)))
    }
}
