//! What each name means at one place in a module.

use super::builtin;
use crate::model::{DefId, Expr, Kind, Local, Op, Value, VarId};
use crate::syntax::ast::Module;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::VecDeque;
use std::sync::Arc;

/// A parameter, and how many arguments it takes.
#[derive(Clone, Debug)]
pub(super) struct Param {
    pub local: Local,
    pub arity: usize,
}

#[derive(Clone, Debug)]
pub(super) enum Meaning {
    Value(Value),
    Var(VarId),
    Op(Op),
    Local(Local),
    /// A definition takes the parameters of the instances around it before its own.
    Def(DefId, Arc<[Param]>),
    Instance(Arc<Scope>),
    /// A nested module, and what was in scope where it stands.
    Module(Arc<Module>, Arc<Scope>),
    Unsupported(Arc<str>),
}

#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub meaning: Meaning,
    /// The arity of each argument that a use must give.
    pub signature: Arc<[usize]>,
    /// A `CONSTANT` or `VARIABLE`, which an instance replaces and does not export.
    pub is_parameter: bool,
    /// From a built-in module, whose real counterpart may not have it: a spec may redefine it.
    pub is_weak: bool,
}

#[derive(Clone, Debug, Default)]
pub(in crate::model) struct Scope(pub(super) FxHashMap<String, Entry>);

impl Param {
    pub fn fresh(name: &str, arity: usize) -> Param {
        let local = Local::fresh(name);
        Param { local, arity }
    }

    pub fn plain(count: usize) -> Vec<Param> {
        (0..count).map(|_| Param::fresh("x", 0)).collect()
    }

    pub fn locals(params: &[Param]) -> Vec<Local> {
        params.iter().map(|param| param.local.clone()).collect()
    }

    /// The argument that hands this parameter on.
    pub fn forwarded(&self) -> Expr {
        let params = Param::plain(self.arity);
        let args = params.iter().map(Param::forwarded).collect();
        let applied = Expr::new(Kind::Local(self.local.clone(), args));
        match self.arity {
            0 => applied,
            _ => Expr::new(Kind::Lambda(Param::locals(&params), applied)),
        }
    }
}

impl Entry {
    pub fn new(meaning: Meaning, signature: impl IntoIterator<Item = usize>) -> Entry {
        Entry {
            meaning,
            signature: signature.into_iter().collect(),
            is_parameter: false,
            is_weak: false,
        }
    }

    /// Whether it takes `arity` arguments, none of them an operator.
    pub fn is_first_order(&self, arity: usize) -> bool {
        self.signature.len() == arity && self.signature.iter().all(|arity| *arity == 0)
    }

    /// A use with `args`, reached through instances that were given `instance_args`.
    /// `None` for a module or an instance, which is not an expression.
    pub fn applied(&self, mut instance_args: Vec<Expr>, args: Vec<Expr>) -> Option<Kind> {
        Some(match &self.meaning {
            Meaning::Value(value) => Kind::Const(value.clone()),
            Meaning::Var(id) => Kind::Var(*id),
            Meaning::Op(op) => Kind::Op(*op, args),
            Meaning::Local(local) => Kind::Local(local.clone(), args),
            Meaning::Def(id, implicit) => {
                // The innermost instances were named in the use; the others are around it.
                let around = implicit.len().saturating_sub(instance_args.len());
                let named = instance_args.split_off(instance_args.len() + around - implicit.len());
                let forwarded = implicit[..around].iter().map(Param::forwarded);
                Kind::Call(*id, forwarded.chain(named).chain(args).collect())
            }
            Meaning::Unsupported(what) => Kind::Unsupported(what.clone()),
            Meaning::Instance(_) | Meaning::Module(..) => return None,
        })
    }
}

impl Scope {
    /// What `Op` or `I!Op` means, through instances that have no parameters.
    pub(super) fn qualified(&self, name: &str) -> Option<&Entry> {
        if let Some(entry) = self.0.get(name) {
            return Some(entry);
        }
        let (instance, rest) = name.split_once('!')?;
        let entry = self.0.get(instance)?;
        match &entry.meaning {
            Meaning::Instance(scope) if entry.signature.is_empty() => scope.qualified(rest),
            _ => None,
        }
    }

    pub fn definition(&self, name: &str) -> Option<DefId> {
        match self.qualified(name)?.meaning {
            Meaning::Def(id, _) => Some(id),
            _ => None,
        }
    }

    pub fn has_name(&self, name: &str) -> bool {
        self.0.contains_key(name) || builtin::core(name).is_some()
    }

    pub fn has_op(&self, op: Op) -> bool {
        let name = builtin::name_of(op);
        let entry = self.0.get(name).or_else(|| builtin::core(name));
        entry.is_some_and(|entry| matches!(entry.meaning, Meaning::Op(found) if found == op))
    }

    pub fn variable_name(&self, id: VarId) -> Option<&str> {
        let names = self.0.iter().filter_map(|(name, entry)| {
            matches!(entry.meaning, Meaning::Var(found) if found == id).then_some(name.as_str())
        });
        names.min()
    }

    /// The shortest way to write each definition.
    pub(super) fn names(&self) -> FxHashMap<DefId, String> {
        let mut names: FxHashMap<DefId, String> = FxHashMap::default();
        let mut pending = VecDeque::from([(String::new(), self)]);
        let mut seen = FxHashSet::default();
        while let Some((prefix, scope)) = pending.pop_front() {
            for (name, entry) in &scope.0 {
                let name = format!("{prefix}{name}");
                match &entry.meaning {
                    Meaning::Def(id, implicit) if implicit.is_empty() => {
                        let best = names.entry(*id).or_insert_with(|| name.clone());
                        if (name.len(), &name) < (best.len(), best) {
                            *best = name;
                        }
                    }
                    Meaning::Instance(inner)
                        if entry.signature.is_empty() && seen.insert(Arc::as_ptr(inner)) =>
                    {
                        pending.push_back((name + "!", inner));
                    }
                    _ => {}
                }
            }
        }
        names
    }
}
