//! Calls, parameters and `LET` names: opening them, and remembering their values.

use super::env::{Binding, Cache, Deferred};
use super::{Env, Frame, Run};
use crate::eval::apply::failure;
use crate::model::{DefId, Error, ErrorKind, Expr, Kind, Level, Local, Op, Value};
use std::borrow::Cow;

impl<'r> Run<'r> {
    /// Whether the expression only stands for another, which `open` finds.
    #[inline]
    pub(super) fn opens(&self, expr: &Expr, env: &Env) -> bool {
        match expr.kind() {
            Kind::Call(id, _) => !self.is_loop(*id),
            Kind::Let(..) | Kind::Case(..) | Kind::Op(Op::If, _) => true,
            Kind::Local(local, _) => matches!(env.find(local), Binding::Deferred(_)),
            _ => false,
        }
    }

    /// Gives `then` the body of a call or a `LET`, or the arm that an `IF` or a `CASE` selects.
    pub(super) fn open<T>(
        &self,
        expr: &Expr,
        env: &Env,
        then: impl FnOnce(&Expr, &Env) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let (params, body, args, parent) = match expr.kind() {
            Kind::Call(id, args) => {
                let definition = self.evaluator.model.definition(*id);
                (&definition.params[..], &definition.body, args, &Env::Empty)
            }
            Kind::Local(local, args) => match env.find(local) {
                Binding::Deferred(Deferred {
                    params, body, env, ..
                }) => (params, body, args, env),
                _ => return Err(unbound(local)),
            },
            Kind::Let(defs, body) => {
                return with_caches(defs.len(), |caches| {
                    then(
                        body,
                        &Env::Let {
                            defs,
                            caches,
                            parent: env,
                        },
                    )
                });
            }
            _ => return then(self.selected_arm(expr, env)?, env),
        };
        if params.len() != args.len() {
            return Err(failure(
                "an operator is given the wrong number of arguments".into(),
            ));
        }
        with_caches(args.len(), |caches| {
            let env = Env::Arguments {
                params,
                args,
                caches,
                caller: env,
                parent,
            };
            self.deeper(|| then(body, &env))
        })
    }

    pub(super) fn selected_arm<'e>(&self, expr: &'e Expr, env: &Env) -> Result<&'e Expr, Error> {
        let arm = match expr.kind() {
            Kind::Op(Op::If, args) => Some(&args[if self.truth(&args[0], env)? { 1 } else { 2 }]),
            Kind::Case(arms, other) => {
                for (guard, value) in arms {
                    if self.truth(guard, env)? {
                        return Ok(value);
                    }
                }
                other.as_ref()
            }
            _ => None,
        };
        arm.ok_or_else(|| {
            let error = failure("no arm of this CASE applies".into());
            error.with_help("add `[] OTHER -> ...`").within(expr.span())
        })
    }

    pub(super) fn is_constant(&self, id: DefId) -> bool {
        let definition = self.evaluator.model.definition(id);
        definition.level == Level::Constant && definition.params.is_empty()
    }

    /// The value of a definition that has no parameters.
    #[inline]
    pub(super) fn definition(&self, id: DefId) -> Result<Cow<'r, Value>, Error> {
        match self.evaluator.constants[id.0].get() {
            Some(Ok(value)) => Ok(Cow::Borrowed(value)),
            Some(Err(error)) => Err(error.clone()),
            None => self.compute_definition(id).map(Cow::Owned),
        }
    }

    fn compute_definition(&self, id: DefId) -> Result<Value, Error> {
        let definition = self.evaluator.model.definition(id);
        let compute = || self.deeper(|| self.vetted(self.owned(&definition.body, &Env::Empty)?));
        match (definition.level, self.current) {
            (Level::Constant, _) => {
                let result = compute().map_err(|error| error.within(definition.body.span()));
                if !result.as_ref().is_err_and(is_stop) {
                    // Another thread may have got there first, with the same result.
                    let _ = self.evaluator.constants[id.0].set(result.clone());
                }
                result
            }
            (Level::State, Frame::Whole(_)) if self.primes == 0 => {
                let known = &self.ledger.state_functions;
                if let Some(value) = known.borrow().get(&id) {
                    return Ok(value.clone());
                }
                let value = compute()?;
                known.borrow_mut().insert(id, value.clone());
                Ok(value)
            }
            _ => compute(),
        }
    }

    pub(super) fn settled<'a>(&self, cache: &'a Cache) -> Option<&'a Value> {
        let (primes, value) = cache.settled.get()?;
        (*primes == self.primes).then_some(value)
    }

    /// The value of an argument or of a `LET` name with no parameters.
    pub(super) fn force<'a>(&'a self, deferred: Deferred<'a>) -> Result<Cow<'a, Value>, Error> {
        let Deferred {
            body, env, cache, ..
        } = deferred;
        if let Some(value) = self.settled(cache) {
            return Ok(Cow::Borrowed(value));
        }
        match body.kind() {
            Kind::Const(value) => return Ok(Cow::Borrowed(value)),
            Kind::Var(id) => return self.variable(*id).map_err(|e| e.within(body.span())),
            Kind::Local(local, _) => {
                if let Binding::Value(value) = env.find(local) {
                    return Ok(Cow::Borrowed(value));
                }
            }
            _ => {}
        }
        let now = (self.primes, self.ledger.epoch.get());
        if let Some((primes, epoch, value)) = cache.passing.borrow().as_deref()
            && (*primes, *epoch) == now
        {
            self.note_draft_read();
            return Ok(Cow::Owned(value.clone()));
        }
        let reads = self.ledger.draft_reads.get();
        let value = self.deeper(|| self.vetted(self.owned(body, env)?))?;
        if reads == self.ledger.draft_reads.get() && cache.settled.get().is_none() {
            return Ok(Cow::Borrowed(
                &cache.settled.get_or_init(|| (self.primes, value)).1,
            ));
        }
        let entry = (self.primes, self.ledger.epoch.get(), value.clone());
        cache.passing.replace(Some(Box::new(entry)));
        Ok(Cow::Owned(value))
    }
}

#[inline]
fn with_caches<T>(count: usize, work: impl FnOnce(&[Cache]) -> T) -> T {
    let caches: smallvec::SmallVec<[Cache; 3]> = (0..count).map(|_| Cache::default()).collect();
    work(&caches)
}

pub(super) fn is_stop(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Stopped(_))
}

pub(super) fn unbound(local: &Local) -> Error {
    failure(format!("`{}` has no value here", local.name))
}
