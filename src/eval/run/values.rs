//! The value of an expression.

use super::env::Binding;
use super::names::unbound;
use super::{Env, Run};
use crate::eval::apply::{self, boolean, brief, equal, failure};
use crate::eval::elements::{Elements, all, any};
use crate::eval::limits::check_count;
use crate::eval::to_string;
use crate::model::{Binder, Bound, Error, ErrorKind, Expr, Kind, Local, Op, Pattern, Value};
use crate::stop::with_stack;
use smallvec::SmallVec;
use std::borrow::Cow;

/// Takes the environment with a binder's names bound, and says whether to go on.
pub(super) type Body<'b> = &'b mut dyn FnMut(&Env) -> Result<bool, Error>;

impl<'r> Run<'r> {
    #[inline]
    pub fn owned(&self, expr: &Expr, env: &Env) -> Result<Value, Error> {
        self.value(expr, env).map(Cow::into_owned)
    }

    /// Borrows where it can, which spares reference counts that threads contend for.
    pub fn value<'a>(&'a self, expr: &'a Expr, env: &'a Env<'a>) -> Result<Cow<'a, Value>, Error> {
        let result = match expr.kind() {
            Kind::Const(value) => return Ok(Cow::Borrowed(value)),
            Kind::Var(id) => self.variable(*id),
            Kind::Local(local, args) if args.is_empty() => match env.find(local) {
                Binding::Value(value) => return Ok(Cow::Borrowed(value)),
                Binding::Deferred(deferred) => self.force(deferred),
                Binding::Function(function, env) => {
                    self.whole_function(function, env).map(Cow::Owned)
                }
                Binding::Missing => Err(unbound(local)),
            },
            Kind::Call(id, args) if args.is_empty() => self.definition(*id),
            Kind::Op(Op::Apply, args) => with_stack(|| {
                let key = self.value(&args[1], env)?;
                self.applied(&args[0], env, &key)
            }),
            _ => with_stack(|| self.compute(expr, env)).map(Cow::Owned),
        };
        result.map_err(|error| error.within(expr.span()))
    }

    pub fn truth(&self, expr: &Expr, env: &Env) -> Result<bool, Error> {
        let result = match expr.kind() {
            Kind::Op(op, args) if is_logical(*op) => with_stack(|| self.logical(*op, args, env)),
            _ => self.value(expr, env).and_then(|value| boolean(&value)),
        };
        result.map_err(|error| error.within(expr.span()))
    }

    fn logical(&self, op: Op, args: &[Expr], env: &Env) -> Result<bool, Error> {
        match op {
            Op::And => all(args, |arg| self.truth(arg, env)),
            Op::Or => any(args, |arg| self.truth(arg, env)),
            Op::Not => Ok(!self.truth(&args[0], env)?),
            Op::Implies => Ok(!self.truth(&args[0], env)? || self.truth(&args[1], env)?),
            Op::Eq | Op::Ne => {
                let (left, right) = (self.value(&args[0], env)?, self.value(&args[1], env)?);
                Ok(equal(&left, &right)? == (op == Op::Eq))
            }
            Op::In | Op::NotIn => {
                let element = self.value(&args[0], env)?;
                self.check_operands(&args[1], env)?;
                Ok(self.member(&element, &args[1], env, true)? == (op == Op::In))
            }
            Op::SubsetEq => self.is_subset(&args[0], &args[1], env),
            Op::Unchanged => Ok(self.value(&args[0], env)? == self.primed().value(&args[0], env)?),
            _ => self.enabled(&args[0], env),
        }
    }

    fn compute(&self, expr: &Expr, env: &Env) -> Result<Value, Error> {
        match expr.kind() {
            Kind::Op(Op::If, _) | Kind::Case(..) => self.owned(self.selected_arm(expr, env)?, env),
            Kind::Op(op, args) => self.operation(*op, args, env),
            Kind::Bind(binder, bounds, body) => self.binding(*binder, bounds, body, env),
            Kind::Record(fields) => {
                let field = |(name, value): &(_, Expr)| {
                    Ok((Value::Str(Clone::clone(name)), self.owned(value, env)?))
                };
                let pairs: Result<Vec<_>, Error> = fields.iter().map(field).collect();
                Ok(Value::function(pairs?))
            }
            Kind::RecordSet(_) => self.built(self.elements(expr, env)?.into_set()?),
            Kind::Except(base, updates) => self.except(base, updates, env),
            Kind::RecursiveFunction(name, bounds, body) => {
                self.recursing(name, bounds, body, env, |f, env| {
                    self.whole_function(f, env)
                })
            }
            Kind::Unsupported(what) => {
                let error = Error::new(ErrorKind::Unsupported, format!("{what} is not supported"));
                Err(error.with_help("rewrite it, or replace its definition in the configuration"))
            }
            Kind::Lambda(..) => Err(failure("an operator is used as a value".into())),
            Kind::Const(_) | Kind::Var(_) => self.owned(expr, env),
            Kind::Call(id, args) if self.is_loop(*id) => self.run_loop(args, env),
            Kind::Call(..) | Kind::Local(..) | Kind::Let(..) => {
                self.open(expr, env, |body, env| self.vetted(self.owned(body, env)?))
            }
        }
    }

    fn operation(&self, op: Op, args: &[Expr], env: &Env) -> Result<Value, Error> {
        let value = match (op, args) {
            _ if is_logical(op) => return self.logical(op, args, env).map(Value::Bool),
            (Op::Prime, [operand]) => return self.primed().owned(operand, env),
            (Op::Cardinality, [set]) => match i64::try_from(self.elements(set, env)?.count()) {
                Ok(count) => Value::Int(count),
                Err(_) => return Err(failure("integer overflow, in the size of a set".into())),
            },
            (Op::IsFiniteSet, [set]) => Value::Bool(self.is_finite(set, env)?),
            (Op::Intersect | Op::Minus, [left, right]) => self.restricted(op, left, right, env)?,
            (Op::SelectSeq, [sequence, test]) => self.selected(sequence, test, env)?,
            (Op::ToString, [operand]) => {
                to_string(&self.evaluator.model, operand, &*self.value(operand, env)?)?
            }
            (Op::Assert, [condition, _]) if self.truth(condition, env)? => Value::Bool(true),
            (Op::Set | Op::Tuple, _) | (_, [] | [_] | [_, _, _, ..]) => {
                self.strict(op, args, env)?
            }
            _ if Elements::is_built_by(op) => self.strict(op, args, env)?,
            (_, [left, right]) => {
                apply::binary(op, &*self.value(left, env)?, &*self.value(right, env)?)?
            }
        };
        self.built(value)
    }

    fn strict(&self, op: Op, args: &[Expr], env: &Env) -> Result<Value, Error> {
        self.with_values(args, env, |values| apply::apply_to(op, values))
    }

    pub(super) fn with_values<T>(
        &self,
        args: &[Expr],
        env: &Env,
        work: impl FnOnce(&[&Value]) -> Result<T, Error>,
    ) -> Result<T, Error> {
        if let [only] = args {
            return work(&[&*self.value(only, env)?]);
        }
        let mut values = SmallVec::<[Cow<Value>; 4]>::new();
        for arg in args {
            values.push(self.value(arg, env)?);
        }
        work(
            &values
                .iter()
                .map(|value| &**value)
                .collect::<SmallVec<[_; 4]>>(),
        )
    }

    fn selected(&self, sequence: &Expr, test: &Expr, env: &Env) -> Result<Value, Error> {
        let Kind::Lambda(params, body) = test.kind() else {
            return Err(failure("SelectSeq needs an operator".into()));
        };
        let sequence = self.value(sequence, env)?;
        let mut kept = Vec::new();
        for (_, item) in apply::sequence(&sequence)? {
            if self.truth(body, &env.bind(&params[0], item))? {
                kept.push(item.clone());
            }
        }
        Ok(Value::tuple(kept))
    }

    fn binding(
        &self,
        binder: Binder,
        bounds: &[Bound],
        body: &Expr,
        env: &Env,
    ) -> Result<Value, Error> {
        let mut found = Vec::new();
        let mut keep = |value: Value| {
            found.push(value);
            check_count(found.len())
        };
        match binder {
            Binder::Forall | Binder::Exists => {
                let usual = binder == Binder::Forall;
                let body = &mut |env: &Env| Ok(self.truth(body, env)? == usual);
                Ok(Value::Bool(self.each_binding(bounds, env, body)? == usual))
            }
            Binder::Map => {
                self.each_binding(bounds, env, &mut |env| {
                    keep(self.owned(body, env)?).map(|()| true)
                })?;
                Ok(Value::set(found))
            }
            Binder::Function => self.tabulated(bounds, env, |_, env| self.owned(body, env)),
            Binder::Filter => {
                self.each_key(
                    bounds,
                    env,
                    &mut |element, env| match self.truth(body, env)? {
                        true => keep(element.clone()).map(|()| true),
                        false => Ok(true),
                    },
                )?;
                Ok(Value::Set(found.into()))
            }
            Binder::Choose => self.chosen(bounds, body, env),
        }
    }

    fn chosen(&self, bounds: &[Bound], test: &Expr, env: &Env) -> Result<Value, Error> {
        let (order, mut chosen) = (self.evaluator.model.order(), None);
        self.keys(bounds, env)?.each_in(order, &mut |element| {
            let fits = self.with_key(bounds, element, env, &mut |env| self.truth(test, env))?;
            chosen = fits.then(|| element.clone());
            Ok(!fits)
        })?;
        chosen.ok_or_else(|| {
            failure("no element satisfies this CHOOSE".into())
                .with_help("guard it with a test that there is one")
        })
    }

    /// Whether `body` went on to the end.
    pub(super) fn each_binding(
        &self,
        bounds: &[Bound],
        env: &Env,
        body: Body,
    ) -> Result<bool, Error> {
        if let [Bound { pattern, set }] = bounds {
            let visit = &mut |element: &Value| self.matched(pattern, element, env, body);
            return self.elements(set, env)?.each(visit);
        }
        let mut sets = SmallVec::<[Elements; 3]>::new();
        for bound in bounds {
            sets.push(self.elements(&bound.set, env)?);
        }
        self.each_of(bounds, &sets, env, body)
    }

    fn each_of(
        &self,
        bounds: &[Bound],
        sets: &[Elements],
        env: &Env,
        body: Body,
    ) -> Result<bool, Error> {
        let ([bound, bounds @ ..], [set, sets @ ..]) = (bounds, sets) else {
            return body(env);
        };
        let rest = &mut |env: &Env| with_stack(|| self.each_of(bounds, sets, env, body));
        set.each(&mut |element| self.matched(&bound.pattern, element, env, rest))
    }

    #[inline]
    pub(super) fn matched(
        &self,
        pattern: &Pattern,
        value: &Value,
        env: &Env,
        body: Body,
    ) -> Result<bool, Error> {
        self.tick(1)?;
        match (pattern, value) {
            (Pattern::Name(local), _) => body(&env.bind(local, value)),
            (Pattern::Tuple(locals), _) => match value.as_sequence() {
                Some(items) if items.len() == locals.len() => bind_items(locals, items, env, body),
                _ => Err(failure(format!(
                    "{} is not a tuple of {}",
                    brief(value),
                    locals.len()
                ))),
            },
        }
    }
}

fn bind_items(
    locals: &[Local],
    items: &[(Value, Value)],
    env: &Env,
    body: Body,
) -> Result<bool, Error> {
    match (locals, items) {
        ([local, locals @ ..], [(_, item), items @ ..]) => {
            with_stack(|| bind_items(locals, items, &env.bind(local, item), body))
        }
        _ => body(env),
    }
}

/// The operators that `logical` decides.
#[inline]
fn is_logical(op: Op) -> bool {
    use Op::{And, Enabled, Eq, Implies, In, Ne, Not, NotIn, Or, SubsetEq, Unchanged};
    matches!(
        op,
        And | Or | Not | Implies | Eq | Ne | In | NotIn | SubsetEq | Unchanged | Enabled
    )
}
