//! What names stand for. Arguments are passed by name, and evaluated at most once in a context.

use super::{Context, Translator};
use crate::model::{Error, Expr, Kind, LetDef, Level, Local};
use crate::smt::value::Function;
use crate::smt::{Term, Val};
use std::cell::RefCell;
use std::rc::Rc;

const MAX_NESTING: usize = 400;
/// How often a recursion is unrolled when nothing tells where it ends.
const MAX_GUESSES: usize = 24;

/// A value with where it is undefined, and the context that it was found in.
pub(super) type Kept = (Context, Val, Term);

enum Meaning {
    Value(Val),
    Text {
        params: Vec<Local>,
        body: Expr,
        /// `None` for the scope that it is defined in.
        scope: Option<Env>,
        is_recursive: bool,
        kept: RefCell<Option<Kept>>,
    },
}

#[derive(Clone, Default)]
pub(super) struct Env(Option<Rc<Scope>>);

struct Scope {
    names: Vec<(u64, Meaning)>,
    outer: Env,
}

/// The recursive calls that are under way.
#[derive(Clone, Copy, Default)]
pub(super) struct Recursion {
    nesting: usize,
    /// How many more may be made under a condition that is not known.
    guesses: usize,
    /// How many such conditions were around the last one.
    conditions: usize,
}

impl Env {
    fn with(&self, names: Vec<(u64, Meaning)>) -> Env {
        Env(Some(Rc::new(Scope {
            names,
            outer: self.clone(),
        })))
    }

    pub fn with_value(&self, name: &Local, value: Val) -> Env {
        self.with(vec![(name.id, Meaning::Value(value))])
    }

    pub fn with_arguments(&self, params: &[Local], args: &[Expr], caller: &Env) -> Env {
        let meaning = |arg: &Expr| Meaning::Text {
            params: Vec::new(),
            body: arg.clone(),
            scope: Some(caller.clone()),
            is_recursive: false,
            kept: RefCell::default(),
        };
        self.with(
            params
                .iter()
                .map(|it| it.id)
                .zip(args.iter().map(meaning))
                .collect(),
        )
    }

    fn with_definitions(&self, definitions: &[LetDef]) -> Env {
        let meaning = |definition: &LetDef| Meaning::Text {
            params: definition.params.clone(),
            body: definition.body.clone(),
            scope: None,
            is_recursive: definition.recursive,
            kept: RefCell::default(),
        };
        self.with(
            definitions
                .iter()
                .map(|it| (it.name.id, meaning(it)))
                .collect(),
        )
    }

    fn find(&self, name: &Local) -> Option<(&Meaning, &Env)> {
        let mut scopes = std::iter::successors(Some(self), |env| Some(&env.0.as_ref()?.outer));
        scopes.find_map(|env| {
            let found = env.0.as_ref()?.names.iter().find(|it| it.0 == name.id);
            Some((&found?.1, env))
        })
    }
}

impl Translator {
    /// What a name or a `LET` stands for.
    pub(super) fn unfold(&self, expr: &Expr, env: &Env) -> Option<(Expr, Env)> {
        match expr.kind() {
            Kind::Let(definitions, body) => Some((body.clone(), env.with_definitions(definitions))),
            Kind::Call(id, args) => {
                let definition = self.model.definition(*id);
                let scope = Env::default().with_arguments(&definition.params, args, env);
                Some((definition.body.clone(), scope))
            }
            Kind::Local(name, args) => match env.find(name)? {
                (Meaning::Value(_), _) => None,
                (
                    Meaning::Text {
                        params,
                        body,
                        scope,
                        ..
                    },
                    home,
                ) => {
                    let scope = scope.as_ref().unwrap_or(home);
                    match params.len() == args.len() {
                        true => Some((body.clone(), scope.with_arguments(params, args, env))),
                        false => self.applied(body, scope, args, env),
                    }
                }
            },
            _ => None,
        }
    }

    /// The body of the operator that an argument stands for.
    pub(super) fn applied(
        &self,
        operator: &Expr,
        scope: &Env,
        args: &[Expr],
        env: &Env,
    ) -> Option<(Expr, Env)> {
        let (operator, scope) = self.form(operator, scope);
        match operator.kind() {
            Kind::Lambda(params, body) => {
                Some((body.clone(), scope.with_arguments(params, args, env)))
            }
            _ => None,
        }
    }

    pub(super) fn is_recursive(&self, expr: &Expr, env: &Env) -> bool {
        let (is_recursive, body) = match expr.kind() {
            Kind::Call(id, _) => (
                self.model.definition(*id).recursive,
                &self.model.definition(*id).body,
            ),
            Kind::Local(name, _) => match env.find(name) {
                Some((
                    Meaning::Text {
                        is_recursive, body, ..
                    },
                    _,
                )) => (*is_recursive, body),
                _ => return false,
            },
            _ => return false,
        };
        is_recursive && !matches!(body.kind(), Kind::RecursiveFunction(..))
    }

    /// The outermost construct behind the names, short of a recursive operator.
    pub(super) fn form(&self, expr: &Expr, env: &Env) -> (Expr, Env) {
        let mut form = (expr.clone(), env.clone());
        while !self.is_recursive(&form.0, &form.1)
            && let Some(inner) = self.unfold(&form.0, &form.1)
        {
            form = inner;
        }
        form
    }

    pub(super) fn named(&mut self, expr: &Expr, env: &Env) -> Result<Val, Error> {
        let slot = match expr.kind() {
            Kind::Local(name, args) if args.is_empty() => match env.find(name) {
                Some((Meaning::Value(value), _)) => return Ok(value.clone()),
                Some((Meaning::Text { kept, .. }, _)) => Some(kept),
                None => None,
            },
            _ => None,
        };
        let definition = match expr.kind() {
            Kind::Call(id, args) if args.is_empty() => Some(*id),
            _ => None,
        };
        let is_constant =
            definition.is_some_and(|id| self.model.definition(id).level == Level::Constant);
        let kept = slot.and_then(|slot| slot.borrow().clone());
        let kept = kept.or_else(|| self.definitions.get(&definition?).cloned());
        if let Some((_, value, undefined)) =
            kept.filter(|kept| is_constant || kept.0 == self.context)
        {
            self.fail(undefined);
            return Ok(value);
        }
        let unbound = || self.refuse("a name with no value", expr);
        let (body, scope) = self.unfold(expr, env).ok_or_else(unbound)?;
        let (value, undefined) = self.isolated(|this| {
            if !this.is_recursive(expr, env) {
                return this.value(&body, &scope);
            }
            let args = expr
                .children()
                .into_iter()
                .filter(|_| this.recursion.nesting == 0);
            let args: Vec<&Expr> = args.collect();
            let args = args
                .into_iter()
                .filter_map(|arg| this.isolated(|this| this.value(arg, env)).ok());
            let args: Vec<Val> = args.map(|found| found.0).collect();
            Ok(this
                .recur(&args, |this| this.value(&body, &scope))?
                .unwrap_or_default())
        })?;
        let kept = (self.context, value.clone(), undefined);
        match (slot, definition) {
            (Some(slot), _) => drop(slot.replace(Some(kept))),
            (_, Some(id)) => drop(self.definitions.insert(id, kept)),
            _ => {}
        }
        self.fail(undefined);
        Ok(value)
    }

    /// Goes as deep as the outermost call's `args` are large. Deeper calls count as undefined.
    pub(super) fn recur<T>(
        &mut self,
        args: &[Val],
        call: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        let outer = self.recursion;
        let guesses = match outer.nesting {
            0 => Some(
                args.iter()
                    .map(|arg| self.size(arg))
                    .max()
                    .unwrap_or(0)
                    .min(MAX_GUESSES)
                    + 1,
            ),
            _ => (outer.guesses).checked_sub(usize::from(self.conditions > outer.conditions)),
        };
        let Some(guesses) = guesses.filter(|_| outer.nesting < MAX_NESTING) else {
            self.fail(Term::TRUE);
            return Ok(None);
        };
        self.recursion = Recursion {
            nesting: outer.nesting + 1,
            guesses,
            conditions: self.conditions,
        };
        let result = call(self);
        self.recursion = outer;
        result.map(Some)
    }

    fn size(&self, value: &Val) -> usize {
        let magnitude = |(_, number): (Term, Term)| {
            let (low, high) = self.terms.range(number);
            let largest = low
                .zip(high)
                .map(|(low, high)| low.unsigned_abs().max(high.unsigned_abs()));
            largest.map_or(MAX_GUESSES / 3, |it| it as usize)
        };
        let length = value.function.as_ref().map(|function| match &function.1 {
            Function::Table(entries) => entries.len(),
            Function::Sequence(sequence) => sequence.capacity().unwrap_or(1),
        });
        let members = value.set.as_ref().map(|set| set.1.len());
        length
            .max(members)
            .max(value.number.map(magnitude))
            .unwrap_or(0)
    }
}
