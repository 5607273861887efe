//! The actions of the next-state relation, and the temporal formula that the theorem is about.

use super::formula::{memberships, written_body};
use super::names::Scope;
use super::temporal::{self, Parts};
use crate::model::{Binder, DefId, Expr, Kind, Level, Model, Op, Pattern, VarId};
use crate::stop::with_stack;

/// One case of `Next`.
#[derive(Clone)]
pub(super) struct Action<'m> {
    pub name: String,
    /// The `x \in S` of each parameter.
    pub parameters: Vec<Expr>,
    pub formula: Expr,
    /// With the parameters in it.
    pub scope: Scope<'m>,
}

pub(super) struct Actions<'m> {
    pub cases: Vec<Action<'m>>,
    /// The definitions to open to see that the cases cover `Next`.
    pub opened: Vec<DefId>,
}

pub(super) fn actions<'m>(scope: &Scope<'m>) -> Actions<'m> {
    cases_of(scope, &scope.model.next)
}

pub(super) fn cases_of<'m>(scope: &Scope<'m>, action: &Expr) -> Actions<'m> {
    let mut actions = Actions {
        cases: Vec::new(),
        opened: Vec::new(),
    };
    actions.split(Action {
        name: "Next".into(),
        parameters: Vec::new(),
        formula: action.clone(),
        scope: scope.clone(),
    });
    actions
}

impl<'m> Actions<'m> {
    fn split(&mut self, mut action: Action<'m>) {
        let (model, formula) = (action.scope.model, action.formula.clone());
        let mut inner =
            |action: Action<'m>, formula| with_stack(|| self.split(Action { formula, ..action }));
        match formula.kind() {
            Kind::Op(Op::Or, cases) => cases.iter().for_each(|c| inner(action.clone(), c.clone())),
            Kind::Op(Op::And, only) if only.len() == 1 => inner(action, only[0].clone()),
            Kind::Bind(Binder::Exists, bounds, body)
                if bounds.iter().all(|b| matches!(b.pattern, Pattern::Name(_))) =>
            {
                let (bounds, body) = action.scope.enter(bounds, body);
                action.parameters.extend(memberships(&bounds));
                inner(action, body);
            }
            Kind::Call(id, args) => {
                let definition = model.definition(*id);
                action.name = definition.name.clone();
                let body = written_body(model, *id).filter(|_| !definition.recursive);
                match body.filter(|body| offers_named_action(model, body)) {
                    Some(body) => {
                        inner(action, body.instantiate(&definition.params, args));
                        self.opened.insert(0, *id);
                    }
                    None => self.cases.push(action),
                }
            }
            _ => self.cases.push(action),
        }
    }
}

/// Whether a body is a choice between actions of which some have names.
fn offers_named_action(model: &Model, body: &Expr) -> bool {
    match body.kind() {
        Kind::Op(Op::Or, cases) => cases.iter().any(|case| offers_named_action(model, case)),
        Kind::Op(Op::And, only) if only.len() == 1 => offers_named_action(model, &only[0]),
        Kind::Bind(Binder::Exists, _, body) => offers_named_action(model, body),
        Kind::Call(id, _) => model.definition(*id).level == Level::Action,
        _ => false,
    }
}

pub(super) fn tuple_of(variables: impl IntoIterator<Item = VarId>) -> Expr {
    let mut variables: Vec<Expr> = variables
        .into_iter()
        .map(|id| Expr::new(Kind::Var(id)))
        .collect();
    match variables.len() {
        1 => variables.remove(0),
        _ => Expr::op(Op::Tuple, variables),
    }
}

/// A formula of the spec of the form `Init /\ [][Next]_subscript`, perhaps with fairness.
pub(super) struct Specification {
    pub name: String,
    pub subscript: Expr,
    /// The definitions to open to see that form.
    pub opened: Vec<String>,
}

pub(super) fn specification(model: &Model) -> Option<Specification> {
    let id = model.specification().or_else(|| model.lookup("Spec"))?;
    let Parts {
        initially,
        steps,
        opened,
        ..
    } = temporal::parts(model, &[Expr::call(id)]);
    let has_init = initially.contains(&model.init) || Expr::op(Op::And, initially) == model.init;
    let step = steps.into_iter().find(|step| step.action == model.next)?;
    Some(Specification {
        name: model.name_in_scope(id)?.to_owned(),
        subscript: (step.subscript).filter(|subscript| has_init && model.can_print(subscript))?,
        opened,
    })
}
