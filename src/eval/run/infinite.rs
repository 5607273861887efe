//! Parts of a value that holds a function on an infinite set, and so cannot be built:
//! `[f EXCEPT ![1] = 0][2]`, `f[1][2]`, `r.f[1]` and `1 \in DOMAIN f`.

use super::env::Binding;
use super::{Env, Run};
use crate::eval::apply::{boolean, function, is_about_infinity, outside_domain, select};
use crate::model::{Binder, Error, Expr, Kind, Local, Op, Value};
use crate::stop::with_stack;

/// Takes an expression and the names that it sees.
type Then<'t> = &'t mut dyn FnMut(&Expr, &Env) -> Result<Value, Error>;

impl Run<'_> {
    /// `f[key]`
    #[cold]
    pub(super) fn infinite_result(&self, f: &Expr, env: &Env, key: &Value) -> Result<Value, Error> {
        self.part(f, env, key, &mut |part, env| self.owned(part, env))
    }

    pub(super) fn is_in_domain(&self, key: &Value, f: &Expr, env: &Env) -> Result<bool, Error> {
        match self.value(f, env) {
            Err(error) if is_about_infinity(&error) => {}
            whole => return Ok(Value::position(function(&*whole?)?, key).is_some()),
        }
        let found = self.written_out(f, env, &mut |f, env| match f.kind() {
            Kind::Bind(Binder::Function, bounds, _) | Kind::RecursiveFunction(_, bounds, _) => {
                self.is_key(bounds, key, env).map(Value::Bool)
            }
            Kind::Except(base, _) => self.is_in_domain(key, base, env).map(Value::Bool),
            _ => self.owned(f, env),
        });
        boolean(&found?)
    }

    /// Gives `then` the expression for `f[key]`.
    fn part(&self, f: &Expr, env: &Env, key: &Value, then: Then) -> Result<Value, Error> {
        self.written_out(f, env, &mut |f, env| {
            let written = match (f.kind(), key) {
                (Kind::Bind(Binder::Function, bounds, body), _) => {
                    return self.at_key(bounds, key, env, |env| then(body, env));
                }
                (Kind::RecursiveFunction(name, bounds, body), _) => {
                    return self.recursing(name, bounds, body, env, |_, env| {
                        self.at_key(bounds, key, env, |env| then(body, env))
                    });
                }
                (Kind::Except(base, updates), _) => {
                    if !self.is_in_domain(key, base, env)? {
                        return Err(outside_domain(key, "this function"));
                    }
                    let name = Local::fresh("key");
                    let point = Expr::op(Op::Apply, [base.clone(), Expr::local(&name)]);
                    let point = Expr::except_at(point, updates, &Expr::local(&name));
                    return then(&point, &env.bind(&name, key));
                }
                (Kind::Local(name, _), _) if matches!(env.find(name), Binding::Function(..)) => {
                    return then(
                        &Expr::constant(self.applied(f, env, key)?.into_owned()),
                        env,
                    );
                }
                (Kind::Record(fields), Value::Str(name)) => {
                    let field = fields.iter().find(|field| field.0 == *name);
                    field.map(|field| &field.1)
                }
                (Kind::Op(Op::Tuple, items), Value::Int(index @ 1..)) => {
                    items.get(*index as usize - 1)
                }
                _ => None,
            };
            match written {
                Some(part) => then(part, env),
                None => then(
                    &Expr::constant(select(&*self.value(f, env)?, key)?.clone()),
                    env,
                ),
            }
        })
    }

    /// Follows names and applications, and gives `then` what they lead to.
    fn written_out(&self, f: &Expr, env: &Env, then: Then) -> Result<Value, Error> {
        with_stack(|| match f.kind() {
            Kind::Op(Op::Apply, args) => {
                let key = self.value(&args[1], env)?;
                self.part(&args[0], env, &key, &mut |f, env| {
                    self.written_out(f, env, then)
                })
            }
            _ if self.opens(f, env) => self.open(f, env, |f, env| self.written_out(f, env, then)),
            _ => then(f, env),
        })
    }
}
