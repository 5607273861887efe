//! Finds the parts of a model that cannot give a value to a primed variable.

use crate::model::{Expr, Kind, Local, Model, Op};
use crate::stop::with_stack;
use rustc_hash::FxHashSet;

/// The addresses of those nodes. They are only tested, however many ways they can be true.
pub(crate) fn inert_nodes(model: &Model) -> FxHashSet<usize> {
    let mut search = Search {
        model,
        active_definitions: vec![false; model.definitions.len()],
        active_locals: FxHashSet::default(),
        lambdas_get_actions: false,
        changed: true,
        inert: FxHashSet::default(),
    };
    while std::mem::take(&mut search.changed) {
        search.inert.clear();
        for (index, definition) in model.definitions.iter().enumerate() {
            if search.is_active(&definition.body) && !search.active_definitions[index] {
                (search.active_definitions[index], search.changed) = (true, true);
            }
        }
        search.is_active(&model.next);
    }
    search.inert
}

/// "Active" is the opposite of inert. A parameter is active if any call passes it an active argument.
struct Search<'m> {
    model: &'m Model,
    active_definitions: Vec<bool>,
    active_locals: FxHashSet<u64>,
    /// Some local operator is applied to an active argument, and it could be any of them.
    lambdas_get_actions: bool,
    changed: bool,
    inert: FxHashSet<usize>,
}

impl Search<'_> {
    fn activate(&mut self, local: &Local) {
        self.changed |= self.active_locals.insert(local.id);
    }

    fn is_active(&mut self, expr: &Expr) -> bool {
        let children = expr.children().into_iter();
        let parts: Vec<bool> = children
            .map(|part| with_stack(|| self.is_active(part)))
            .collect();
        let any_part = parts.contains(&true);
        let is_active = match expr.kind() {
            Kind::Op(Op::Prime | Op::Unchanged, _) => true,
            Kind::Op(Op::Enabled, _) => false,
            Kind::Call(id, _) => {
                let params = self.model.definition(*id).params.iter().zip(&parts);
                params
                    .filter(|(_, active)| **active)
                    .for_each(|(param, _)| self.activate(param));
                any_part || self.active_definitions[id.0]
            }
            Kind::Local(local, _) => {
                self.changed |= any_part && !self.lambdas_get_actions;
                self.lambdas_get_actions |= any_part;
                any_part || self.active_locals.contains(&local.id)
            }
            Kind::Lambda(params, _) if self.lambdas_get_actions => {
                params.iter().for_each(|param| self.activate(param));
                any_part
            }
            Kind::Let(defs, _) => {
                for (def, active) in defs.iter().zip(&parts) {
                    let params = def.params.iter().filter(|_| self.lambdas_get_actions);
                    let locals: Vec<_> = params.chain(active.then_some(&def.name)).collect();
                    locals.into_iter().for_each(|local| self.activate(local));
                }
                parts.last() == Some(&true)
            }
            _ => any_part,
        };
        if !is_active {
            self.inert.insert(expr.address());
        }
        is_active
    }
}
