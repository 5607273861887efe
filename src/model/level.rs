//! Whether an expression depends on the state, the next state or a whole behaviour.

use super::{DefId, Definition, Expr, Kind, Level, Model, Op};
use crate::stop::with_stack;
use rustc_hash::FxHashMap;

impl Model {
    /// Free locals count as constant.
    pub fn level(&self, expr: &Expr) -> Level {
        Levels::new(&self.definitions).of(expr)
    }
}

pub(super) struct Levels<'d> {
    definitions: &'d [Definition],
    locals: FxHashMap<u64, Level>,
    calls: FxHashMap<(DefId, Vec<Level>), Level>,
}

impl<'d> Levels<'d> {
    pub fn new(definitions: &'d [Definition]) -> Self {
        Levels {
            definitions,
            locals: FxHashMap::default(),
            calls: FxHashMap::default(),
        }
    }

    pub fn of(&mut self, expr: &Expr) -> Level {
        with_stack(|| match expr.kind() {
            Kind::Var(_) => Level::State,
            Kind::Op(Op::Enabled, _) => Level::State,
            Kind::Op(Op::Prime | Op::Unchanged, _) => Level::Action.max(self.of_children(expr)),
            Kind::Call(id, args) => self.of_call(*id, args),
            Kind::Local(local, _) => {
                let own = self.locals.get(&local.id).copied();
                own.unwrap_or(Level::Constant).max(self.of_children(expr))
            }
            Kind::Let(defs, body) => {
                let mut highest = Level::Constant;
                for def in defs {
                    let level = self.of(&def.body);
                    self.locals.insert(def.name.id, level);
                    highest = highest.max(level);
                }
                match defs.iter().any(|def| def.recursive) {
                    true => highest.max(self.of(body)),
                    false => self.of(body),
                }
            }
            _ => self.of_children(expr),
        })
    }

    fn of_children(&mut self, expr: &Expr) -> Level {
        let levels = expr.children().into_iter().map(|child| self.of(child));
        levels.max().unwrap_or(Level::Constant)
    }

    fn of_call(&mut self, id: DefId, args: &[Expr]) -> Level {
        let definition = &self.definitions[id.0];
        let levels: Vec<Level> = args.iter().map(|arg| self.of(arg)).collect();
        let highest = levels.iter().copied().fold(definition.level, Level::max);
        if highest != Level::Action || definition.level != Level::State || definition.recursive {
            return highest;
        }
        // The operator may use an action only under ENABLED.
        let key = (id, levels);
        if let Some(level) = self.calls.get(&key) {
            return *level;
        }
        let params = definition.params.iter().map(|param| param.id);
        let inner = params.zip(key.1.iter().copied()).collect();
        let outer = std::mem::replace(&mut self.locals, inner);
        let level = self.of(&definition.body).max(definition.level);
        self.locals = outer;
        self.calls.insert(key, level);
        level
    }
}

/// Sets `recursive` and `level` on every definition, once their bodies are final.
pub(super) fn classify(definitions: &mut [Definition]) {
    let mut calls = petgraph::Graph::<(), ()>::new();
    let nodes: Vec<_> = definitions.iter().map(|_| calls.add_node(())).collect();
    for (definition, caller) in definitions.iter().zip(&nodes) {
        definition.body.walk(|expr| {
            if let Kind::Call(callee, _) = expr.kind() {
                calls.add_edge(*caller, nodes[callee.0], ());
            }
        });
    }
    // Callees come before their callers.
    for group in petgraph::algo::kosaraju_scc(&calls) {
        let recursive = group.len() > 1 || calls.contains_edge(group[0], group[0]);
        for member in &group {
            definitions[member.index()].recursive = recursive;
        }
        let mut level = Level::Constant;
        for definition in group.iter().map(|member| &definitions[member.index()]) {
            let own = Levels::new(definitions).of(&definition.body);
            level = level.max(own).max(definition.level);
        }
        for member in &group {
            definitions[member.index()].level = level;
        }
    }
}
