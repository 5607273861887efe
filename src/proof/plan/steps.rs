//! The steps that the theorem is about: `[Next]_vars`, within the constraints.

use super::Extent;
use crate::model::{DefId, Expr, Kind, Model, Op, VarId};
use crate::proof::behavior::{self, tuple_of};
use crate::proof::expand::expand;
use crate::proof::names::Scope;
use crate::proof::temporal::Demand;

pub(super) struct Stepping {
    pub constraint: Option<Expr>,
    pub action_constraint: Option<Expr>,
    /// With the action constraint.
    pub next: Expr,
    /// `UNCHANGED vars`
    pub stuttering: Expr,
    /// `[Next]_vars`
    pub text: String,
    /// The definitions to open to see what a stuttering step leaves unchanged.
    pub in_subscript: Vec<String>,
    /// The name of `Init /\ [][Next]_vars`.
    pub spec: String,
    /// The definitions to open to see that form.
    pub in_spec: Vec<String>,
}

impl Stepping {
    /// Adds `vars` and `Spec` to `definitions`, unless the spec has a formula that will do.
    pub fn new(scope: &mut Scope, extent: Extent, definitions: &mut Vec<String>) -> Stepping {
        let model = scope.model;
        let all_of = |ids: &[DefId]| {
            (extent == Extent::Bounded && !ids.is_empty())
                .then(|| Expr::op(Op::And, ids.iter().copied().map(Expr::call)))
        };
        let action_constraint = all_of(&model.action_constraints);
        let next = [model.next.clone()].into_iter();
        let next = Expr::op(Op::And, next.chain(action_constraint.clone()));
        let own = behavior::specification(model).filter(|_| action_constraint.is_none());
        let all = tuple_of((0..model.variables.len()).map(VarId));
        let subscript = own.as_ref().map_or(&all, |own| &own.subscript).clone();
        let (text, in_subscript, spec, in_spec) = match own {
            Some(own) => {
                let opened = expand(model, &own.subscript).opened;
                let (action, subscript) = (next.clone(), Some(own.subscript));
                (
                    Demand { action, subscript }.text(model),
                    opened,
                    own.name,
                    own.opened,
                )
            }
            None => {
                let (vars, spec) = (scope.name("vars"), scope.name("Spec"));
                let (init, text) = (
                    operand(model, &model.init),
                    format!("[{}]_{vars}", model.print(&next)),
                );
                definitions.push(format!("{vars} == {}", model.print(&all)));
                definitions.push(format!(r"{spec} == {init} /\ []{text}"));
                (text, vec![vars], spec.clone(), vec![spec])
            }
        };
        Stepping {
            constraint: all_of(&model.constraints),
            action_constraint,
            next,
            stuttering: Expr::op(Op::Unchanged, [subscript]),
            text,
            in_subscript,
            spec,
            in_spec,
        }
    }
}

/// Printed so that it can follow `[]` or stand beside `/\`.
pub(super) fn operand(model: &Model, formula: &Expr) -> String {
    match &formula.conjuncts()[..] {
        [only] if matches!(only.kind(), Kind::Call(id, _) if model.name_in_scope(*id).is_some()) => {
            model.print(only)
        }
        _ => format!("({})", model.print(formula)),
    }
}
