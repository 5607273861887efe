//! Operator calls: passing arguments by name, and keeping results.

use super::super::Lit;
use super::super::sym::Sym;
use super::recursion::{Argument, Callee};
use super::scope::{Found, Known};
use super::{Encoder, Env, grow_stack};
use crate::model::{DefId, Error, Expr, Kind, Local, Op};
use rustc_hash::FxHashMap;

/// An operator with the values of its arguments; or with their text, and the values of the names in that.
type Key = (DefId, Vec<Argument>, Vec<Expr>);
pub(super) type Memo = FxHashMap<Key, Known>;

impl Encoder {
    /// Evaluates, and tells whether the result may be kept.
    pub(super) fn learn(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<Sym, Error>,
    ) -> Result<(Known, bool), Error> {
        let before = self.reads;
        let (value, undefined) = self.isolated(work)?;
        let reads_state = self.reads.current != before.current;
        Ok((
            Known {
                value,
                undefined,
                reads_state,
                draft: (self.reads.assigned != before.assigned)
                    .then_some((self.draft, self.primed)),
            },
            self.reads.cuts == before.cuts,
        ))
    }

    /// Exchanges the state being built for `other`, which outdates what was read from it.
    pub(super) fn swap_assigned(&mut self, other: &mut Vec<Option<Sym>>) {
        std::mem::swap(&mut self.assigned, other);
        self.draft += 1;
        self.draft_calls = Memo::default();
    }

    pub(super) fn is_usable(&self, known: &Known) -> bool {
        !(self.primed && known.reads_state)
            && known
                .draft
                .is_none_or(|draft| draft == (self.draft, self.primed))
    }

    pub(super) fn recall(&mut self, known: Known) -> Sym {
        self.reads.current += u64::from(known.reads_state);
        self.reads.assigned += u64::from(known.draft.is_some());
        self.fail(known.undefined);
        known.value
    }

    pub(super) fn local(
        &mut self,
        expr: &Expr,
        local: &Local,
        args: &[Expr],
        env: &Env,
    ) -> Result<Sym, Error> {
        let (body, scope, cache) = match env.find(local) {
            Some(Found::Value(value, undefined)) => {
                self.fail(undefined);
                return Ok(value.clone());
            }
            Some(Found::Definition(definition, scope, _))
                if definition.recursive && !args.is_empty() =>
            {
                return self.call_local_recursive(definition, scope, args, env);
            }
            Some(Found::Argument(body, scope, cache)) if args.is_empty() => (body, scope, cache),
            Some(Found::Definition(definition, scope, cache)) if args.is_empty() => {
                (&definition.body, scope, cache)
            }
            _ => {
                let unbound =
                    || self.unsupported(&format!("`{}` has no value here", local.name), expr);
                let (body, scope) = self.unfold(expr, env).ok_or_else(unbound)?;
                return self.value(&body, &scope);
            }
        };
        let cached = cache.borrow().clone().filter(|known| self.is_usable(known));
        if let Some(known) = cached {
            return Ok(self.recall(known));
        }
        let (known, lasts) =
            self.learn(|encoder| encoder.deeper(|encoder| encoder.value(body, scope)))?;
        if lasts {
            cache.replace(Some(known.clone()));
        }
        Ok(self.recall(known))
    }

    pub(super) fn call(&mut self, id: DefId, args: &[Expr], env: &Env) -> Result<Sym, Error> {
        if let Some(value) = self.constants.get(&id).cloned() {
            self.distinguish(&value);
            return Ok(Sym::Const(value));
        }
        if self.model.loops().fold == Some(id)
            && let Some(result) = self.fold(args, env)?
        {
            return Ok(result);
        }
        let model = self.model.clone();
        let (definition, top) = (model.definition(id), Env::default());
        let by_value = !self.definition_has_primes(id);
        if by_value && definition.recursive {
            return self.call_recursive(id, args, env);
        }
        if by_value && args.iter().all(|arg| is_cheap(arg, env)) {
            let (values, undefined) = self.isolated(|encoder| encoder.values(args, env))?;
            if undefined == Lit::FALSE {
                return self.call_with(
                    id,
                    values
                        .into_iter()
                        .map(|value| (value, Lit::FALSE))
                        .collect(),
                );
            }
        }
        let inner = top.with_arguments(&definition.params, args, env);
        let body = |encoder: &mut Self| encoder.deeper(|it| it.value(&definition.body, &inner));
        match values_of_names(args, env).filter(|_| by_value) {
            Some(values) => self.kept((id, values, args.to_vec()), |it, _| it.learn(body)),
            None => body(self),
        }
    }

    pub(super) fn call_with(&mut self, id: DefId, args: Vec<Argument>) -> Result<Sym, Error> {
        self.kept((id, args, Vec::new()), |encoder, args| {
            let model = encoder.model.clone();
            let definition = model.definition(id);
            let bind = |env: Env, (param, arg): (&Local, &Argument)| {
                env.with_partial(param, arg.0.clone(), arg.1)
            };
            let params = definition.params.iter();
            let env = params.zip(args).fold(Env::default(), bind);
            let body = |encoder: &mut Self| encoder.value(&definition.body, &env);
            match definition.recursive {
                true => encoder.recur(Callee::Definition(id), args.to_vec(), body),
                false => encoder.learn(|encoder| encoder.deeper(body)),
            }
        })
    }

    /// The result of an earlier call like this one, or else that of `work`.
    fn kept(
        &mut self,
        key: Key,
        work: impl FnOnce(&mut Self, &[Argument]) -> Result<(Known, bool), Error>,
    ) -> Result<Sym, Error> {
        let memos = [&self.constant_calls, &self.current.calls, &self.draft_calls];
        let usable = |memo: &&Memo| {
            memo.get(&key)
                .filter(|known| self.is_usable(known))
                .cloned()
        };
        if let Some(known) = memos.iter().find_map(usable) {
            return Ok(self.recall(known));
        }
        let (known, lasts) = work(self, &key.1)?;
        if lasts {
            let memo = if known.draft.is_some() {
                &mut self.draft_calls
            } else if known.reads_state {
                &mut self.current.calls
            } else {
                &mut self.constant_calls
            };
            memo.insert(key, known.clone());
        }
        Ok(self.recall(known))
    }

    /// Replaces a name or a `LET` with what it stands for, one step.
    pub(super) fn unfold(&self, expr: &Expr, env: &Env) -> Option<(Expr, Env)> {
        match expr.kind() {
            Kind::Let(definitions, body) => Some((body.clone(), env.with_definitions(definitions))),
            Kind::Call(id, args) if !self.constants.contains_key(id) => {
                let definition = self.model.definition(*id);
                Some((
                    definition.body.clone(),
                    Env::default().with_arguments(&definition.params, args, env),
                ))
            }
            Kind::Local(local, args) => match env.find(local)? {
                Found::Value(..) => None,
                Found::Function(function, scope, _) => Some((function.clone(), scope.clone())),
                Found::Definition(definition, scope, _) => Some((
                    definition.body.clone(),
                    scope.with_arguments(&definition.params, args, env),
                )),
                Found::Argument(argument, caller, _) if args.is_empty() => {
                    Some((argument.clone(), caller.clone()))
                }
                Found::Argument(argument, caller, _) => {
                    self.instantiate(argument, caller, args, env)
                }
            },
            _ => None,
        }
    }

    /// The body of the operator that `operator` stands for, applied to `args`.
    pub(super) fn instantiate(
        &self,
        operator: &Expr,
        scope: &Env,
        args: &[Expr],
        env: &Env,
    ) -> Option<(Expr, Env)> {
        let (operator, scope) = self.peel(operator, scope);
        match operator.kind() {
            Kind::Lambda(params, body) => {
                Some((body.clone(), scope.with_arguments(params, args, env)))
            }
            _ => None,
        }
    }

    /// Unfolds until the outermost construct shows, but not into a recursion.
    pub(super) fn peel(&self, expr: &Expr, env: &Env) -> (Expr, Env) {
        let mut peeled = (expr.clone(), env.clone());
        while let Some(next) = (!self.is_recursive(&peeled.0, &peeled.1))
            .then(|| self.unfold(&peeled.0, &peeled.1))
            .flatten()
        {
            peeled = next;
        }
        peeled
    }

    pub(super) fn is_recursive(&self, expr: &Expr, env: &Env) -> bool {
        match expr.kind() {
            Kind::Call(id, _) => {
                let definition = self.model.definition(*id);
                self.model.loops().fold == Some(*id)
                    || definition.recursive
                        && !matches!(definition.body.kind(), Kind::RecursiveFunction(..))
            }
            Kind::Local(local, _) => match env.find(local) {
                Some(Found::Definition(definition, ..)) => {
                    definition.recursive
                        && !matches!(definition.body.kind(), Kind::RecursiveFunction(..))
                }
                found => matches!(found, Some(Found::Function(..))),
            },
            _ => false,
        }
    }
}

/// What each free name of `args` stands for, if all are values.
fn values_of_names(args: &[Expr], env: &Env) -> Option<Vec<Argument>> {
    let value = |name: Local| match env.find(&name)? {
        Found::Value(value, undefined) => Some((value.clone(), undefined)),
        _ => None,
    };
    args.iter().flat_map(Expr::free_locals).map(value).collect()
}

/// An argument that is finite and quick to evaluate, whether or not the callee uses it.
fn is_cheap(arg: &Expr, env: &Env) -> bool {
    match arg.kind() {
        Kind::Const(_) | Kind::Var(_) => true,
        Kind::Local(local, args) => match env.find(local) {
            Some(Found::Value(..)) => true,
            Some(Found::Argument(argument, caller, _)) => {
                args.is_empty() && grow_stack(|| is_cheap(argument, caller))
            }
            _ => false,
        },
        Kind::Op(Op::Apply | Op::Tuple | Op::Add | Op::Sub, args) => {
            args.iter().all(|arg| is_cheap(arg, env))
        }
        _ => false,
    }
}
