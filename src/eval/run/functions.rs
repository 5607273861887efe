//! Building, applying and updating functions.

use super::env::{Binding, Recursion};
use super::names::is_stop;
use super::values::Body;
use super::{Env, Run};
use crate::eval::apply::{function, is_about_infinity, outside_domain, select};
use crate::eval::elements::{Elements, all};
use crate::eval::limits::{self, check_count};
use crate::model::{Binder, Bound, Error, Expr, Kind, Local, Op, Update, Value};
use crate::stop::with_stack;
use std::borrow::Cow;
use std::sync::Arc;

impl<'r> Run<'r> {
    /// `f[key]`. A function that is written out is not built, since its domain may be infinite.
    pub(super) fn applied<'a>(
        &'a self,
        f: &'a Expr,
        env: &'a Env<'a>,
        key: &Value,
    ) -> Result<Cow<'a, Value>, Error> {
        let remembered = match f.kind() {
            Kind::Local(local, args) if args.is_empty() => match env.find(local) {
                Binding::Function(function, env) => {
                    return self.recursive_result(function, env, key).map(Cow::Owned);
                }
                Binding::Deferred(name) if is_recursive_function(name.body) => None,
                Binding::Deferred(name) => Some(self.force(name)),
                _ => return selected(self.value(f, env)?, key),
            },
            Kind::Call(id, args) if args.is_empty() => {
                match &self.evaluator.model.definition(*id).body {
                    body if is_recursive_function(body) => None,
                    body if is_function(body) && !self.is_constant(*id) => None,
                    _ => Some(self.definition(*id)),
                }
            }
            Kind::Bind(Binder::Function, bounds, body) => {
                return self.result(bounds, body, env, key).map(Cow::Owned);
            }
            Kind::RecursiveFunction(name, bounds, body) => {
                let apply = |f: &Recursion, env: &Env| self.recursive_result(f, env, key);
                return self
                    .recursing(name, bounds, body, env, apply)
                    .map(Cow::Owned);
            }
            _ if self.opens(f, env) => None,
            _ => Some(self.value(f, env)),
        };
        match remembered {
            Some(Ok(whole)) => selected(whole, key),
            Some(Err(error)) if is_about_infinity(&error) => {
                self.infinite_result(f, env, key).map(Cow::Owned)
            }
            Some(Err(error)) if is_stop(&error) || !self.may_be_written_out(f, env) => Err(error),
            // The whole may have no value while this part has one.
            _ => self.open(f, env, |body, env| {
                let part = with_stack(|| self.applied(body, env, key))?;
                Ok(Cow::Owned(part.into_owned()))
            }),
        }
    }

    /// Whether opening a name may lead to `[x \in S |-> ...]`.
    fn may_be_written_out(&self, f: &Expr, env: &Env) -> bool {
        match f.kind() {
            Kind::Local(local, args) if args.is_empty() => match env.find(local) {
                Binding::Deferred(name) => {
                    with_stack(|| self.may_be_written_out(name.body, name.env))
                }
                binding => matches!(binding, Binding::Function(..)),
            },
            Kind::Call(id, _) => !self.evaluator.model.definition(*id).recursive,
            _ => is_function(f) || is_recursive_function(f) || self.opens(f, env),
        }
    }

    fn result(
        &self,
        bounds: &[Bound],
        body: &Expr,
        env: &Env,
        key: &Value,
    ) -> Result<Value, Error> {
        self.at_key(bounds, key, env, |env| self.owned(body, env))
    }

    /// Runs `work` with the names of a function's `bounds` bound to an argument in its domain.
    #[inline]
    pub(super) fn at_key(
        &self,
        bounds: &[Bound],
        key: &Value,
        env: &Env,
        mut work: impl FnMut(&Env) -> Result<Value, Error>,
    ) -> Result<Value, Error> {
        let mut result = None;
        if self.is_key(bounds, key, env)? {
            self.with_key(bounds, key, env, &mut |env| {
                result = Some(work(env)?);
                Ok(true)
            })?;
        }
        result.ok_or_else(|| outside_domain(key, "this function"))
    }

    pub(super) fn is_key(&self, bounds: &[Bound], key: &Value, env: &Env) -> Result<bool, Error> {
        let is_member = |bound: &Bound, part: &Value| self.member(part, &bound.set, env, false);
        match (bounds, key.as_sequence()) {
            ([only], _) => is_member(only, key),
            (_, Some(parts)) if parts.len() == bounds.len() => {
                all(bounds.iter().zip(parts), |(bound, (_, part))| {
                    is_member(bound, part)
                })
            }
            _ => Ok(false),
        }
    }

    /// Binds the names of `bounds` to an argument, which is a tuple if there are several.
    pub(super) fn with_key(
        &self,
        bounds: &[Bound],
        key: &Value,
        env: &Env,
        body: Body,
    ) -> Result<bool, Error> {
        match bounds {
            [only] => self.matched(&only.pattern, key, env, body),
            _ => self.with_parts(bounds, function(key)?, env, body),
        }
    }

    fn with_parts(
        &self,
        bounds: &[Bound],
        parts: &[(Value, Value)],
        env: &Env,
        body: Body,
    ) -> Result<bool, Error> {
        let ([bound, bounds @ ..], [(_, part), parts @ ..]) = (bounds, parts) else {
            return body(env);
        };
        let rest = &mut |env: &Env| with_stack(|| self.with_parts(bounds, parts, env, body));
        self.matched(&bound.pattern, part, env, rest)
    }

    /// Visits the arguments that `bounds` allow, in order, with the names bound.
    pub(super) fn each_key(
        &self,
        bounds: &[Bound],
        env: &Env,
        visit: &mut dyn FnMut(&Value, &Env) -> Result<bool, Error>,
    ) -> Result<bool, Error> {
        let keys = self.keys(bounds, env)?;
        keys.each(&mut |key| self.with_key(bounds, key, env, &mut |env| visit(key, env)))
    }

    pub(super) fn keys<'a>(
        &'a self,
        bounds: &'a [Bound],
        env: &'a Env<'a>,
    ) -> Result<Elements<'a>, Error> {
        match bounds {
            [only] => self.elements(&only.set, env),
            _ => {
                let sets: Vec<Expr> = bounds.iter().map(|bound| bound.set.clone()).collect();
                self.with_values(&sets, env, |sets| Elements::of(Op::Product, sets))
            }
        }
    }

    pub(super) fn tabulated(
        &self,
        bounds: &[Bound],
        env: &Env,
        result: impl Fn(&Value, &Env) -> Result<Value, Error>,
    ) -> Result<Value, Error> {
        let mut pairs = Vec::new();
        self.each_key(bounds, env, &mut |key, env| {
            pairs.push((key.clone(), result(key, env)?));
            check_count(pairs.len()).map(|()| true)
        })?;
        Ok(Value::Fun(pairs.into()))
    }

    pub(super) fn recursing(
        &self,
        name: &Local,
        bounds: &[Bound],
        body: &Expr,
        parent: &Env,
        work: impl FnOnce(&Recursion, &Env) -> Result<Value, Error>,
    ) -> Result<Value, Error> {
        let function = &Recursion {
            bounds,
            body,
            primes: self.primes,
            results: Default::default(),
        };
        work(
            function,
            &Env::Function {
                id: name.id,
                function,
                parent,
            },
        )
    }

    fn recursive_result(
        &self,
        function: &Recursion,
        env: &Env,
        key: &Value,
    ) -> Result<Value, Error> {
        let can_remember = function.primes == self.primes;
        if can_remember && let Some(known) = function.results.borrow().get(key) {
            return Ok(known.clone());
        }
        let key = self.vetted(key.clone())?;
        let result =
            self.deeper(|| self.vetted(self.result(function.bounds, function.body, env, &key)?))?;
        if can_remember {
            function.results.borrow_mut().insert(key, result.clone());
        }
        Ok(result)
    }

    pub(super) fn whole_function(&self, function: &Recursion, env: &Env) -> Result<Value, Error> {
        self.tabulated(function.bounds, env, |key, _| {
            // Each result can build on the one before with no deep recursion, so check them all.
            let result = self.recursive_result(function, env, key)?;
            self.tick(limits::count_parts(&result)?)?;
            Ok(result)
        })
    }

    pub(super) fn except(
        &self,
        base: &Expr,
        updates: &[Update],
        env: &Env,
    ) -> Result<Value, Error> {
        let mut value = self.value(base, env)?;
        for update in updates {
            value = Cow::Owned(self.updated(&value, &update.path, update, env)?);
        }
        self.built(value.into_owned())
    }

    fn updated(
        &self,
        old: &Value,
        path: &[Expr],
        update: &Update,
        env: &Env,
    ) -> Result<Value, Error> {
        let [key, path @ ..] = path else {
            return self.owned(&update.value, &env.bind(&update.old, old));
        };
        let pairs = function(old)?;
        let Some(index) = Value::position(pairs, &*self.value(key, env)?) else {
            return Ok(old.clone());
        };
        let new = with_stack(|| self.updated(&pairs[index].1, path, update, env))?;
        let mut pairs: Arc<[(Value, Value)]> = pairs.into();
        Arc::make_mut(&mut pairs)[index].1 = new;
        Ok(Value::Fun(pairs))
    }
}

#[inline]
fn selected<'a>(whole: Cow<'a, Value>, key: &Value) -> Result<Cow<'a, Value>, Error> {
    match whole {
        Cow::Borrowed(whole) => select(whole, key).map(Cow::Borrowed),
        Cow::Owned(whole) => select(&whole, key).cloned().map(Cow::Owned),
    }
}

fn is_function(expr: &Expr) -> bool {
    matches!(expr.kind(), Kind::Bind(Binder::Function, ..))
}

fn is_recursive_function(expr: &Expr) -> bool {
    matches!(expr.kind(), Kind::RecursiveFunction(..))
}
