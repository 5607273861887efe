//! Operator calls: passing arguments by name, keeping results, and ending recursion.

use super::super::Lit;
use super::super::sym::Sym;
use super::scope::{Found, Known};
use super::{Encoder, Env, grow_stack};
use crate::model::{DefId, Error, Expr, Kind, Local, Op, VarId};
use rustc_hash::FxHashMap;

pub(super) type Memo = FxHashMap<(DefId, Vec<Sym>), Known>;

/// Deeper recursion counts as undefined: it is often a case that a guard rules out.
const MAX_RECURSION: usize = 1000;
/// A recursive call is split over the subsets of a set with at most this many uncertain members.
const MAX_SPLIT_MEMBERS: usize = 12;

impl Encoder {
    /// Evaluates, and tells whether the result stays valid while the current state does.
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
            },
            self.reads.assigned == before.assigned,
        ))
    }

    pub(super) fn is_usable(&self, known: &Known) -> bool {
        !(self.primed && known.reads_state)
    }

    pub(super) fn recall(&mut self, known: Known) -> Sym {
        self.reads.current += u64::from(known.reads_state);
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
            Some(Found::Value(value)) => return Ok(value.clone()),
            Some(Found::Definition(definition, scope, _))
                if definition.recursive && !args.is_empty() =>
            {
                return self.recursive_call(
                    &definition.params,
                    &definition.body,
                    scope,
                    args,
                    env,
                    None,
                );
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
        let model = self.model.clone();
        let (definition, top) = (model.definition(id), Env::default());
        let by_value = !self.definition_has_primes(id);
        if by_value && definition.recursive {
            return self.recursive_call(
                &definition.params,
                &definition.body,
                &top,
                args,
                env,
                Some(id),
            );
        }
        if by_value && args.iter().all(|arg| is_cheap(arg, env)) {
            let (values, undefined) = self.isolated(|encoder| encoder.values(args, env))?;
            if undefined == Lit::FALSE {
                return self.call_with(id, values);
            }
        }
        self.deeper(|encoder| {
            encoder.value(
                &definition.body,
                &top.with_arguments(&definition.params, args, env),
            )
        })
    }

    fn call_with(&mut self, id: DefId, args: Vec<Sym>) -> Result<Sym, Error> {
        let key = (id, args);
        let kept = self
            .constant_calls
            .get(&key)
            .or_else(|| self.current.calls.get(&key));
        if let Some(known) = kept.filter(|known| self.is_usable(known)).cloned() {
            return Ok(self.recall(known));
        }
        let model = self.model.clone();
        let definition = model.definition(id);
        let bind = |env: Env, (param, value): (&Local, &Sym)| env.with_value(param, value.clone());
        let env = definition
            .params
            .iter()
            .zip(&key.1)
            .fold(Env::default(), bind);
        let (known, lasts) =
            self.learn(|encoder| encoder.deeper(|encoder| encoder.value(&definition.body, &env)))?;
        if lasts {
            let memo = if known.reads_state {
                &mut self.current.calls
            } else {
                &mut self.constant_calls
            };
            memo.insert(key, known.clone());
        }
        Ok(self.recall(known))
    }

    pub(super) fn deeper(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<Sym, Error>,
    ) -> Result<Sym, Error> {
        if self.recursion >= MAX_RECURSION {
            self.fail(Lit::TRUE);
            return Ok(Sym::undefined());
        }
        self.recursion += 1;
        let result = work(self);
        self.recursion -= 1;
        result
    }

    /// Splits numbers and small sets into their cases, so that each recursion visibly ends.
    fn recursive_call(
        &mut self,
        params: &[Local],
        body: &Expr,
        scope: &Env,
        args: &[Expr],
        env: &Env,
        id: Option<DefId>,
    ) -> Result<Sym, Error> {
        let mut options = Vec::new();
        for arg in args {
            if matches!(self.peel(arg, env).0.kind(), Kind::Lambda(..)) {
                options.push(vec![(None, Lit::TRUE)]);
                continue;
            }
            let value = self.value(arg, env)?;
            let split = match &value {
                Sym::Set(members) => {
                    members
                        .iter()
                        .filter(|member| member.1 != Lit::TRUE)
                        .count()
                        <= MAX_SPLIT_MEMBERS
                }
                other => matches!(other, Sym::Scalar(_)),
            };
            options.push(if split {
                let cases = self.circuit.cases(&value)?.into_iter();
                cases
                    .map(|(case, lit)| (Some(Sym::Const(case)), lit))
                    .collect()
            } else {
                vec![(Some(value), Lit::TRUE)]
            });
        }
        let mut branches = Vec::new();
        for (values, guard) in self.circuit.product(options)? {
            let result = self.guarded(guard, |encoder| {
                if let Some((id, values)) =
                    id.zip(values.iter().cloned().collect::<Option<Vec<Sym>>>())
                {
                    return encoder.call_with(id, values);
                }
                let mut inner = scope.with_arguments(params, args, env);
                for (param, value) in params.iter().zip(values) {
                    inner = value
                        .into_iter()
                        .fold(inner, |inner, value| inner.with_value(param, value));
                }
                encoder.deeper(|encoder| encoder.value(body, &inner))
            })?;
            branches.push((guard, result));
        }
        Ok(self.circuit.merge(branches))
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
                Found::Value(_) => None,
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

    fn is_recursive(&self, expr: &Expr, env: &Env) -> bool {
        match expr.kind() {
            Kind::Call(id, _) => {
                let definition = self.model.definition(*id);
                definition.recursive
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

    fn definition_has_primes(&mut self, id: DefId) -> bool {
        self.mentions(id).has_primes
    }

    fn mentions(&mut self, id: DefId) -> &Mentions {
        let model = &self.model;
        self.mentions.entry(id).or_insert_with(|| {
            let (mut open, mut seen) = (vec![&model.definition(id).body], vec![id]);
            let mut found = Mentions::default();
            while let Some(expr) = open.pop() {
                match expr.kind() {
                    Kind::Op(Op::Prime | Op::Unchanged, _) => found.has_primes = true,
                    Kind::Var(variable) if !found.variables.contains(variable) => {
                        found.variables.push(*variable)
                    }
                    Kind::Call(callee, _) if !seen.contains(callee) => {
                        seen.push(*callee);
                        open.push(&model.definition(*callee).body);
                    }
                    _ => {}
                }
                open.extend(expr.children());
            }
            found
        })
    }

    /// Whether `expr` may mention a variable of the state being built that has no value in `assigned`.
    pub(super) fn is_active(&mut self, expr: &Expr, env: &Env, assigned: &[Option<Sym>]) -> bool {
        grow_stack(|| {
            let is_open = |variable: &VarId| assigned[variable.0].is_none();
            let own = match expr.kind() {
                Kind::Op(Op::Enabled, _) => return false,
                Kind::Op(Op::Prime | Op::Unchanged, args) => {
                    return self.with_primed(|encoder| encoder.is_active(&args[0], env, assigned));
                }
                // Its body may prime a definition or a parameter, which is not in scope here yet.
                Kind::Let(definitions, body) => {
                    return self.is_active(body, &env.with_definitions(definitions), assigned);
                }
                Kind::Var(variable) => self.primed && is_open(variable),
                Kind::Call(id, _) if self.primed => {
                    self.mentions(*id).variables.iter().any(is_open)
                }
                Kind::Call(id, _) => self.definition_has_primes(*id),
                Kind::Local(local, args) => match env.find(local) {
                    Some(Found::Argument(argument, caller, _)) if args.is_empty() => {
                        self.is_active(argument, caller, assigned)
                    }
                    Some(Found::Definition(definition, ..)) if definition.recursive => {
                        self.is_active(&definition.body, &Env::default(), assigned)
                    }
                    Some(Found::Argument(..) | Found::Definition(..)) => self
                        .unfold(expr, env)
                        .is_some_and(|(body, scope)| self.is_active(&body, &scope, assigned)),
                    _ => false,
                },
                _ => false,
            };
            own || expr
                .children()
                .into_iter()
                .any(|child| self.is_active(child, env, assigned))
        })
    }
}

/// What a definition and those that it calls contain.
#[derive(Clone, Default)]
pub(super) struct Mentions {
    has_primes: bool,
    variables: Vec<VarId>,
}

/// An argument that is finite and quick to evaluate, whether or not the callee uses it.
fn is_cheap(arg: &Expr, env: &Env) -> bool {
    match arg.kind() {
        Kind::Const(_) | Kind::Var(_) => true,
        Kind::Local(local, args) => match env.find(local) {
            Some(Found::Value(_)) => true,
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
