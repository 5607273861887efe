//! What the local names mean: a list that lives on the stack.

use crate::model::{Bound, Expr, Kind, LetDef, Local, Value};
use rustc_hash::FxHashMap;
use std::cell::{OnceCell, RefCell};

pub(in crate::eval) enum Env<'a> {
    Empty,
    Bound {
        id: u64,
        value: &'a Value,
        parent: &'a Env<'a>,
    },
    /// Arguments are passed by name, so that `x'` primes what was passed for `x`.
    Arguments {
        params: &'a [Local],
        args: &'a [Expr],
        caches: &'a [Cache],
        caller: &'a Env<'a>,
        parent: &'a Env<'a>,
    },
    Let {
        defs: &'a [LetDef],
        caches: &'a [Cache],
        parent: &'a Env<'a>,
    },
    Function {
        id: u64,
        function: &'a Recursion<'a>,
        parent: &'a Env<'a>,
    },
}

/// A recursive function while it is being applied.
pub(in crate::eval) struct Recursion<'a> {
    pub bounds: &'a [Bound],
    pub body: &'a Expr,
    /// `results` hold under this many primes.
    pub primes: u32,
    pub results: RefCell<FxHashMap<Value, Value>>,
}

/// The value of an argument or a `LET` name, with the number of primes that it was found under.
#[derive(Default)]
pub(in crate::eval) struct Cache {
    pub settled: OnceCell<(u32, Value)>,
    /// One that read a state under construction holds only for that epoch.
    pub passing: RefCell<Option<Box<(u32, u64, Value)>>>,
}

/// An argument or a `LET` definition, and where to evaluate it.
#[derive(Clone, Copy)]
pub(super) struct Deferred<'a> {
    pub params: &'a [Local],
    pub body: &'a Expr,
    pub env: &'a Env<'a>,
    pub cache: &'a Cache,
}

pub(super) enum Binding<'a> {
    Value(&'a Value),
    Deferred(Deferred<'a>),
    /// With the environment in which its body sees it.
    Function(&'a Recursion<'a>, &'a Env<'a>),
    Missing,
}

impl<'a> Env<'a> {
    #[inline]
    pub(super) fn find(&'a self, local: &Local) -> Binding<'a> {
        let mut env = self;
        loop {
            env = match *env {
                Env::Empty => return Binding::Missing,
                Env::Bound { id, value, .. } if id == local.id => return Binding::Value(value),
                Env::Function { id, function, .. } if id == local.id => {
                    return Binding::Function(function, env);
                }
                Env::Bound { parent, .. } | Env::Function { parent, .. } => parent,
                Env::Arguments {
                    params,
                    args,
                    caches,
                    caller,
                    parent,
                } => {
                    let Some(index) = params.iter().position(|param| param.id == local.id) else {
                        env = parent;
                        continue;
                    };
                    let (params, body) = match args[index].kind() {
                        Kind::Lambda(params, body) => (&params[..], body),
                        _ => (&[][..], &args[index]),
                    };
                    let (env, cache) = (caller, &caches[index]);
                    return Binding::Deferred(Deferred {
                        params,
                        body,
                        env,
                        cache,
                    });
                }
                Env::Let {
                    defs,
                    caches,
                    parent,
                } => {
                    let Some(index) = defs.iter().position(|def| def.name.id == local.id) else {
                        env = parent;
                        continue;
                    };
                    let (LetDef { params, body, .. }, cache) = (&defs[index], &caches[index]);
                    return Binding::Deferred(Deferred {
                        params,
                        body,
                        env,
                        cache,
                    });
                }
            };
        }
    }

    pub(super) fn bind(&'a self, local: &Local, value: &'a Value) -> Env<'a> {
        Env::Bound {
            id: local.id,
            value,
            parent: self,
        }
    }
}
