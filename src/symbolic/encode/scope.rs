//! What the local names of an expression stand for.

use super::super::Lit;
use super::super::sym::Sym;
use crate::model::{Expr, LetDef, Local, Value};
use rustc_hash::FxHashMap;
use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

/// A value that was worked out before.
#[derive(Clone)]
pub(super) struct Known {
    pub value: Sym,
    pub undefined: Lit,
    pub reads_state: bool,
    /// If it read the state being built: which draft of that, and whether it stood under a prime.
    pub draft: Option<(u64, bool)>,
}

pub(super) type Cache = RefCell<Option<Known>>;

pub(super) enum Binding {
    /// With where it is undefined, which counts only if it is used.
    Value(Sym, Lit),
    /// An argument, evaluated when it is first used, in the caller's scope.
    Argument(Expr, Env, Cache),
    /// A `LET` definition without parameters has a cache.
    Definitions(Vec<(LetDef, Cache)>),
    /// A recursive function, within its own body, and its values so far.
    Function(Expr, RefCell<FxHashMap<Value, Known>>),
}

pub(super) struct Scope {
    id: u64,
    serial: OnceCell<u64>,
    pub binding: Binding,
    pub parent: Env,
}

#[derive(Clone, Default)]
pub struct Env(Option<Rc<Scope>>);

impl Env {
    fn with(&self, id: u64, binding: Binding) -> Env {
        let parent = self.clone();
        Env(Some(Rc::new(Scope {
            id,
            serial: OnceCell::new(),
            binding,
            parent,
        })))
    }

    pub fn with_value(&self, local: &Local, value: Sym) -> Env {
        self.with_partial(local, value, Lit::FALSE)
    }

    pub fn with_partial(&self, local: &Local, value: Sym, undefined: Lit) -> Env {
        self.with(local.id, Binding::Value(value, undefined))
    }

    /// Tells the innermost scope from every other that there has been.
    pub(super) fn serial(&self) -> u64 {
        self.0.as_ref().map_or(0, |scope| {
            *scope.serial.get_or_init(|| Local::fresh("scope").id)
        })
    }

    pub(super) fn with_arguments(&self, params: &[Local], args: &[Expr], caller: &Env) -> Env {
        params
            .iter()
            .zip(args)
            .fold(self.clone(), |env, (param, arg)| {
                env.with(
                    param.id,
                    Binding::Argument(arg.clone(), caller.clone(), Cache::default()),
                )
            })
    }

    pub(super) fn with_definitions(&self, definitions: &[LetDef]) -> Env {
        let definitions = definitions
            .iter()
            .map(|definition| (definition.clone(), Cache::default()));
        self.with(u64::MAX, Binding::Definitions(definitions.collect()))
    }

    pub(super) fn with_function(&self, name: &Local, function: &Expr) -> Env {
        self.with(
            name.id,
            Binding::Function(function.clone(), RefCell::default()),
        )
    }

    pub(super) fn find(&self, local: &Local) -> Option<Found<'_>> {
        let mut env = self;
        loop {
            let scope = env.0.as_deref()?;
            match &scope.binding {
                Binding::Definitions(definitions) => {
                    if let Some((definition, cache)) =
                        definitions.iter().find(|pair| pair.0.name.id == local.id)
                    {
                        return Some(Found::Definition(definition, env, cache));
                    }
                }
                _ if scope.id != local.id => {}
                Binding::Value(value, undefined) => return Some(Found::Value(value, *undefined)),
                Binding::Argument(expr, caller, cache) => {
                    return Some(Found::Argument(expr, caller, cache));
                }
                Binding::Function(function, values) => {
                    return Some(Found::Function(function, env, values));
                }
            }
            env = &scope.parent;
        }
    }
}

/// A binding, with the scope in which its expression is read.
pub(super) enum Found<'a> {
    Value(&'a Sym, Lit),
    Argument(&'a Expr, &'a Env, &'a Cache),
    Definition(&'a LetDef, &'a Env, &'a Cache),
    Function(&'a Expr, &'a Env, &'a RefCell<FxHashMap<Value, Known>>),
}
