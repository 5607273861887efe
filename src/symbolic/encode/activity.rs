//! Which parts of an action can give a variable its next value.

use super::super::Sym;
use super::scope::Found;
use super::{Encoder, Env, grow_stack};
use crate::eval::inert_nodes;
use crate::model::{DefId, Error, Expr, Kind, LetDef, Local, Op, VarId};
use rustc_hash::FxHashSet;

/// What a definition and those that it calls contain.
#[derive(Clone, Default)]
pub(super) struct Mentions {
    has_primes: bool,
    variables: Vec<VarId>,
}

/// What names stood for that were looked into: the scope, the expression, and whether it was primed.
type Visited = FxHashSet<(u64, usize, bool)>;

impl Encoder {
    pub(super) fn definition_has_primes(&mut self, id: DefId) -> bool {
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

    /// In a step, `expr` mentions no primed variable, whatever its names stand for.
    pub(super) fn is_inert(&self, expr: &Expr) -> bool {
        !self.primed
            && self
                .inert
                .get_or_init(|| inert_nodes(&self.model))
                .contains(&expr.address())
    }

    /// Whether `body` may read `param` in the next state, so that its value in this one will not do.
    pub(super) fn primes(&mut self, body: &Expr, param: &Local) -> bool {
        let mut found = false;
        body.walk(|part| {
            let may_prime = match part.kind() {
                Kind::Op(Op::Prime | Op::Unchanged, _) => true,
                Kind::Call(id, _) => self.definition_has_primes(*id),
                _ => false,
            };
            found |= may_prime && part.free_locals().contains(param);
        });
        found
    }

    /// Whether `expr` may mention a variable of the state being built that has no value in `assigned`.
    pub(super) fn is_active(
        &mut self,
        expr: &Expr,
        env: &Env,
        assigned: &[Option<Sym>],
    ) -> Result<bool, Error> {
        self.finds_open(expr, env, assigned, &mut Visited::default())
    }

    fn finds_open(
        &mut self,
        expr: &Expr,
        env: &Env,
        assigned: &[Option<Sym>],
        visited: &mut Visited,
    ) -> Result<bool, Error> {
        self.tick()?;
        if self.is_inert(expr) {
            return Ok(false);
        }
        grow_stack(|| {
            let is_open = |variable: &VarId| assigned[variable.0].is_none();
            let own = match expr.kind() {
                Kind::Op(Op::Enabled, _) => return Ok(false),
                Kind::Op(Op::Prime | Op::Unchanged, args) => {
                    return self.with_primed(|encoder| {
                        encoder.finds_open(&args[0], env, assigned, visited)
                    });
                }
                // Its body may prime a definition or a parameter, which is not in scope here yet.
                Kind::Let(definitions, body) => {
                    return self.finds_open(
                        body,
                        &env.with_definitions(definitions),
                        assigned,
                        visited,
                    );
                }
                Kind::Var(variable) => self.primed && is_open(variable),
                Kind::Call(id, _) if self.primed => {
                    self.mentions(*id).variables.iter().any(is_open)
                }
                Kind::Call(id, _) => self.definition_has_primes(*id),
                Kind::Local(local, args) => {
                    let is_new = match env.find(local) {
                        Some(Found::Definition(definition, ..))
                            if !definition.recursive && !args.is_empty() =>
                        {
                            true
                        }
                        Some(Found::Argument(..)) if !args.is_empty() => true,
                        Some(
                            Found::Definition(LetDef { body, .. }, scope, _)
                            | Found::Argument(body, scope, _),
                        ) => visited.insert((scope.serial(), body.address(), self.primed)),
                        _ => false,
                    };
                    match self.unfold(expr, env).filter(|_| is_new) {
                        Some((body, scope)) => self.finds_open(&body, &scope, assigned, visited)?,
                        None => false,
                    }
                }
                _ => false,
            };
            let mut found = own;
            for child in expr.children() {
                found = found || self.finds_open(child, env, assigned, visited)?;
            }
            Ok(found)
        })
    }
}
