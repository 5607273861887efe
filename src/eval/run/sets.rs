//! Sets that may be infinite or huge: membership follows their structure, and nothing is listed.

use super::env::Binding;
use super::names::is_stop;
use super::{Env, Run};
use crate::eval::apply::{self, contains, integer, set};
use crate::eval::elements::{Elements, all, any};
use crate::model::{Binder, Error, Expr, Kind, Model, Op, Value};
use crate::stop::with_stack;

/// How many names `is_lazy` follows before it assumes the worst.
const LAZINESS_FUEL: usize = 64;

/// For each definition, whether it may be a set that is better not listed.
pub(in crate::eval) fn lazy_definitions(model: &Model) -> Vec<bool> {
    let mut lazy = vec![false; model.definitions.len()];
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (index, definition) in model.definitions.iter().enumerate() {
            if !lazy[index] && has_lazy_part(&definition.body, &lazy, &mut |_| false) {
                (lazy[index], changed) = (true, true);
            }
        }
    }
    lazy
}

fn has_lazy_part(expr: &Expr, lazy: &[bool], local: &mut dyn FnMut(&Expr) -> bool) -> bool {
    if matches!(expr.kind(), Kind::Local(..)) && local(expr) {
        return true;
    }
    let mut inner = |part: &Expr| with_stack(|| has_lazy_part(part, lazy, local));
    match expr.kind() {
        Kind::RecordSet(_) | Kind::Op(Op::Nat | Op::Int | Op::Strings | Op::Seq, _) => true,
        Kind::Op(op, _) if Elements::is_built_by(*op) => true,
        Kind::Op(Op::Union | Op::Intersect | Op::Minus | Op::BigUnion | Op::Set, args)
        | Kind::Local(_, args) => args.iter().any(inner),
        Kind::Op(Op::If, args) => args[1..].iter().any(inner),
        Kind::Op(Op::Apply | Op::Domain, args) => inner(&args[0]),
        Kind::Call(id, args) => lazy[id.0] || args.iter().any(inner),
        Kind::Bind(Binder::Filter, bounds, _) => inner(&bounds[0].set),
        Kind::Bind(Binder::Map | Binder::Function, _, body) | Kind::Lambda(_, body) => inner(body),
        Kind::Let(..) | Kind::Case(..) | Kind::Record(_) => expr.children().into_iter().any(inner),
        _ => false,
    }
}

impl<'r> Run<'r> {
    pub(super) fn is_lazy(&self, expr: &Expr, env: &Env) -> bool {
        self.is_lazy_within(expr, env, &mut { LAZINESS_FUEL })
    }

    fn is_lazy_within(&self, expr: &Expr, env: &Env, fuel: &mut usize) -> bool {
        has_lazy_part(expr, &self.evaluator.lazy, &mut |name| {
            let Kind::Local(local, _) = name.kind() else {
                return false;
            };
            match env.find(local) {
                Binding::Deferred(name) if self.settled(name.cache).is_none() => {
                    *fuel = fuel.saturating_sub(1);
                    *fuel == 0 || self.is_lazy_within(name.body, name.env, fuel)
                }
                _ => false,
            }
        })
    }

    /// Whether to look inside a name or a choice, rather than take its value.
    fn should_open(&self, expr: &Expr, env: &Env) -> bool {
        self.opens(expr, env) && self.is_lazy(expr, env)
    }

    /// If `strict`, it is an error to ask about a kind of value that the set cannot hold.
    pub(super) fn member(
        &self,
        value: &Value,
        of: &Expr,
        env: &Env,
        strict: bool,
    ) -> Result<bool, Error> {
        let result = with_stack(|| match of.kind() {
            _ if let Some((keys, values)) = of.as_partial_functions() => {
                match value.as_function() {
                    Some(pairs) => Ok(self.all_members(
                        pairs.iter().map(|pair| &pair.0),
                        keys,
                        env,
                    )? && self.all_members(
                        pairs.iter().map(|pair| &pair.1),
                        values,
                        env,
                    )?),
                    None => Ok(false),
                }
            }
            Kind::Op(op, args) => match self.member_of_built_in(value, *op, args, env, strict)? {
                Some(found) => Ok(found),
                None => self.member_otherwise(value, of, env, strict),
            },
            Kind::RecordSet(fields) => match value.as_function() {
                Some(pairs) if pairs.len() == fields.len() => {
                    let field = |name: &str| {
                        let is_named =
                            |key: &Value| matches!(key, Value::Str(key) if **key == *name);
                        pairs.iter().find(|(key, _)| is_named(key))
                    };
                    all(fields, |(name, range)| match field(name) {
                        Some((_, part)) => self.member(part, range, env, false),
                        None => Ok(false),
                    })
                }
                _ => Ok(false),
            },
            Kind::Bind(Binder::Filter, bounds, test) if bounds.len() == 1 => {
                let test = &mut |env: &Env| self.truth(test, env);
                Ok(self.member(value, &bounds[0].set, env, strict)?
                    && self.matched(&bounds[0].pattern, value, env, test)?)
            }
            _ => self.member_otherwise(value, of, env, strict),
        });
        result.map_err(|error| error.within(of.span()))
    }

    fn member_otherwise(
        &self,
        value: &Value,
        of: &Expr,
        env: &Env,
        strict: bool,
    ) -> Result<bool, Error> {
        match self.should_open(of, env) {
            true => self.open(of, env, |of, env| self.member(value, of, env, strict)),
            false => contains(set(&*self.value(of, env)?)?, value, strict),
        }
    }

    /// `None` if the operator has no structure to follow.
    fn member_of_built_in(
        &self,
        value: &Value,
        op: Op,
        args: &[Expr],
        env: &Env,
        strict: bool,
    ) -> Result<Option<bool>, Error> {
        let within = |part: &Value, of: &Expr| self.member(part, of, env, false);
        let number = || match value {
            Value::Int(number) => Ok(Some(*number)),
            Value::Model(_) => Ok(None),
            _ if strict => Err(apply::incomparable(value, &Value::Int(0))),
            _ => Ok(None),
        };
        Ok(Some(match (op, args, value) {
            (Op::Nat, ..) => number()?.is_some_and(|number| number >= 0),
            (Op::Int, ..) => number()?.is_some(),
            (Op::Strings, ..) => matches!(value, Value::Str(_)),
            (Op::Booleans, _, Value::Bool(_)) => true,
            (Op::Range, [low, high], _) => {
                let range = integer(&*self.value(low, env)?)?..=integer(&*self.value(high, env)?)?;
                !range.is_empty() && number()?.is_some_and(|number| range.contains(&number))
            }
            (Op::Set, ..) if self.is_among(value, args, env)? => true,
            (Op::Union, [a, b], _) => within(value, a)? || within(value, b)?,
            (Op::Intersect, [a, b], _) => within(value, a)? && within(value, b)?,
            (Op::Minus, [a, b], _) => within(value, a)? && !within(value, b)?,
            (Op::BigUnion, [sets], _) => self.member_of_some(value, sets, env)?,
            (Op::PowerSet, [base], Value::Set(elements)) => {
                self.all_members(elements.iter(), base, env)?
            }
            (Op::Seq, [base], _) => match value.as_sequence() {
                Some(pairs) => self.all_members(pairs.iter().map(|(_, item)| item), base, env)?,
                None => false,
            },
            (Op::Product, _, _) => match value.as_sequence() {
                Some(pairs) if pairs.len() == args.len() => {
                    all(pairs.iter().zip(args), |((_, item), factor)| {
                        within(item, factor)
                    })?
                }
                _ => false,
            },
            (Op::FunctionSet, [domain, range], Value::Fun(pairs)) => {
                let keys = pairs.iter().map(|(key, _)| key);
                keys.eq(set(&*self.value(domain, env)?)?)
                    && self.all_members(pairs.iter().map(|(_, item)| item), range, env)?
            }
            (Op::PowerSet | Op::FunctionSet, ..) => false,
            (Op::Domain, [f], _) => self.is_in_domain(value, f, env)?,
            (Op::Apply, [f, key], _) if self.is_lazy(f, env) => {
                return self.member_of_result(value, f, &*self.value(key, env)?, env);
            }
            _ => return Ok(None),
        }))
    }

    /// Settles `x \in {a, b}` without building the set, if the answer is yes.
    fn is_among(&self, value: &Value, items: &[Expr], env: &Env) -> Result<bool, Error> {
        let mut found = false;
        for item in items {
            found |= *self.value(item, env)? == *value;
        }
        Ok(found)
    }

    /// `value \in f[key]`, for a table of types such as `[count |-> Nat, ...]`.
    fn member_of_result(
        &self,
        value: &Value,
        f: &Expr,
        key: &Value,
        env: &Env,
    ) -> Result<Option<bool>, Error> {
        match (f.kind(), key) {
            (Kind::Record(fields), Value::Str(name)) => {
                let field = fields.iter().find(|(field, _)| field == name);
                field
                    .map(|(_, of)| self.member(value, of, env, false))
                    .transpose()
            }
            (Kind::Bind(Binder::Function, bounds, of), _)
                if bounds.len() == 1 && self.member(key, &bounds[0].set, env, false)? =>
            {
                let test = &mut |env: &Env| self.member(value, of, env, false);
                self.matched(&bounds[0].pattern, key, env, test).map(Some)
            }
            _ if self.should_open(f, env) => {
                self.open(f, env, |f, env| self.member_of_result(value, f, key, env))
            }
            _ => Ok(None),
        }
    }

    /// `value \in UNION sets`
    fn member_of_some(&self, value: &Value, sets: &Expr, env: &Env) -> Result<bool, Error> {
        match sets.kind() {
            Kind::Op(Op::Set, sets) => any(sets, |of| self.member(value, of, env, false)),
            Kind::Bind(Binder::Map, bounds, of) => {
                let lacks = &mut |env: &Env| Ok(!self.member(value, of, env, false)?);
                Ok(!self.each_binding(bounds, env, lacks)?)
            }
            _ if self.should_open(sets, env) => {
                self.open(sets, env, |sets, env| self.member_of_some(value, sets, env))
            }
            _ => any(set(&*self.value(sets, env)?)?, |of| {
                contains(set(of)?, value, false)
            }),
        }
    }

    fn all_members<'v>(
        &self,
        values: impl ExactSizeIterator<Item = &'v Value>,
        of: &Expr,
        env: &Env,
    ) -> Result<bool, Error> {
        self.tick(values.len())?;
        if values.len() <= 1 || self.is_lazy(of, env) {
            return all(values, |value| self.member(value, of, env, false));
        }
        let of = self.value(of, env)?;
        all(values, |value| contains(set(&of)?, value, false))
    }

    pub(super) fn is_subset(&self, small: &Expr, large: &Expr, env: &Env) -> Result<bool, Error> {
        let small = self.elements(small, env)?;
        self.check_operands(large, env)?;
        match small {
            // No test of a member will look at a set that is listed.
            Elements::Listed(small) if set(&small)?.is_empty() => {
                self.formed(large, env).map(|_| true)
            }
            Elements::Listed(small) => self.all_members(set(&small)?.iter(), large, env),
            small if small.count() == 0 => self.formed(large, env).map(|_| true),
            small => small.each(&mut |element| self.all_members([element].into_iter(), large, env)),
        }
    }

    /// `left \cap right` or `left \ right`, of which only one needs to be finite.
    pub(super) fn restricted(
        &self,
        op: Op,
        left: &Expr,
        right: &Expr,
        env: &Env,
    ) -> Result<Value, Error> {
        let (listed, tested) = match self.value(left, env) {
            Ok(left) if !self.is_lazy(right, env) => {
                return apply::binary(op, &left, &*self.value(right, env)?);
            }
            Ok(left) => (left, right),
            Err(error) if op == Op::Intersect && !is_stop(&error) && self.is_lazy(left, env) => {
                (self.value(right, env).map_err(|_| error)?, left)
            }
            Err(error) => return Err(error),
        };
        // No test of a member need meet an error in it.
        self.formed(tested, env)?;
        let mut kept = Vec::new();
        for element in set(&listed)? {
            if self.member(element, tested, env, false)? == (op == Op::Intersect) {
                kept.push(element.clone());
            }
        }
        Ok(Value::Set(kept.into()))
    }

    pub(super) fn is_finite(&self, expr: &Expr, env: &Env) -> Result<bool, Error> {
        match expr.kind() {
            Kind::Op(Op::Nat | Op::Int | Op::Strings, _) => Ok(false),
            Kind::Op(Op::Seq, args) => {
                Ok(self.is_finite(&args[0], env)? && self.elements(&args[0], env)?.count() == 0)
            }
            Kind::Op(Op::PowerSet | Op::Union, args) => {
                all(args, |arg| with_stack(|| self.is_finite(arg, env)))
            }
            _ if self.should_open(expr, env) => {
                self.open(expr, env, |expr, env| self.is_finite(expr, env))
            }
            _ => self.elements(expr, env).map(|_| true),
        }
    }

    pub(in crate::eval) fn elements<'a>(
        &'a self,
        expr: &'a Expr,
        env: &'a Env<'a>,
    ) -> Result<Elements<'a>, Error> {
        let opened = || {
            self.open(expr, env, |body, env| {
                with_stack(|| Ok(self.elements(body, env)?.into_owned()))
            })
        };
        let result = match expr.kind() {
            Kind::Op(op, args) if Elements::is_built_by(*op) => {
                self.with_values(args, env, |values| Elements::of(*op, values))
            }
            Kind::RecordSet(fields) => {
                let field = |(name, range): &(_, Expr)| {
                    Ok((Value::Str(Clone::clone(name)), self.owned(range, env)?))
                };
                fields
                    .iter()
                    .map(field)
                    .collect::<Result<_, _>>()
                    .and_then(Elements::functions)
            }
            Kind::Call(id, _) if self.is_constant(*id) => match self.definition(*id) {
                Err(error) if !is_stop(&error) && self.evaluator.lazy[id.0] => opened(),
                value => value.and_then(Elements::listed),
            },
            _ if self.is_streamed(expr, env) => opened(),
            _ => self.value(expr, env).and_then(Elements::listed),
        };
        result.map_err(|error| error.within(expr.span()))
    }

    /// Whether a name leads straight to a set that `Elements` can list without building it.
    fn is_streamed(&self, expr: &Expr, env: &Env) -> bool {
        let is_source = |body: &Expr| match body.kind() {
            Kind::Op(op, _) => Elements::is_built_by(*op),
            kind => matches!(kind, Kind::RecordSet(_) | Kind::Call(..)),
        };
        match expr.kind() {
            Kind::Call(id, _) => {
                self.evaluator.lazy[id.0] && is_source(&self.evaluator.model.definition(*id).body)
            }
            Kind::Local(local, _) => matches!(env.find(local), Binding::Deferred(name)
                if self.settled(name.cache).is_none() && is_source(name.body) && self.is_lazy(name.body, name.env)),
            _ => false,
        }
    }
}
