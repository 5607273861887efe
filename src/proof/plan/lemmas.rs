//! The conjuncts of the invariant, under the names that the proof gives them.

use super::Slot;
use crate::model::{DefId, Definition, Expr, Kind, Local, Model, Op};
use crate::proof::expand::{citable, expand};
use crate::proof::formula::{primed, reach, written_body};
use crate::proof::names::{Scope, after};
use crate::proof::obligation::Source;
use crate::proof::refute::Cost;
use crate::proof::script::Citation;
use crate::proof::spec::as_written;
use crate::proof::tuples::written_out;
use crate::proof::{Conjunct, Task};
use crate::syntax::is_identifier;
use std::rc::Rc;

/// A conjunct as the proof sees it.
pub(super) struct Lemma<'t> {
    pub conjunct: &'t Conjunct,
    pub name: String,
    pub now: Rc<Source>,
}

/// The definitions between `formula` and `leaves`, if it is a conjunction of some of them.
pub(super) fn opening(
    model: &Model,
    formula: &Expr,
    leaves: &[&Expr],
    met: &mut Vec<Expr>,
) -> Option<Vec<DefId>> {
    if leaves.contains(&formula) {
        met.push(formula.clone());
        return Some(Vec::new());
    }
    let (own, parts) = match formula.kind() {
        Kind::Op(Op::And, parts) => (None, &parts[..]),
        Kind::Call(id, args) if args.is_empty() && !model.definition(*id).recursive => {
            model.name_in_scope(*id)?;
            (Some(*id), std::slice::from_ref(written_body(model, *id)?))
        }
        _ => return None,
    };
    let inner = parts
        .iter()
        .map(|part| crate::stop::with_stack(|| opening(model, part, leaves, met)));
    let inner: Vec<Vec<DefId>> = inner.collect::<Option<_>>()?;
    Some(own.into_iter().chain(inner.concat()).collect())
}

/// Gives each conjunct a name, and the invariant a new one unless it is just these conjuncts.
pub(super) fn name_lemmas<'t>(
    scope: &mut Scope,
    task: &Task,
    kept: &'t [Conjunct],
    definitions: &mut Vec<String>,
) -> (String, Citation, Vec<Lemma<'t>>) {
    let (model, invariant) = (scope.model, task.invariant);
    definitions.extend(added_definitions(&scope.without_views(), task, kept));
    let is_added = |name: &str| {
        model
            .lookup(name)
            .is_some_and(|id| task.is_added(model, id))
    };
    let own = model.definition(invariant).name.clone();
    let is_named = |c: &Conjunct| match c.formula.kind() {
        Kind::Call(id, args) => args.is_empty() && model.name_in_scope(*id).is_some(),
        _ => false,
    };
    let leaves: Vec<&Expr> = kept.iter().map(|conjunct| &conjunct.formula).collect();
    let mut met = Vec::new();
    let opened = opening(model, &Expr::call(invariant), &leaves, &mut met);
    let opened = opened.filter(|_| kept.iter().all(|c| is_named(c) && met.contains(&c.formula)));
    let opened = opened.filter(|_| !is_added(&own));
    let is_alone = is_added(&own) && matches!(kept, [only] if is_named(only));
    let (name, unfold) = match &opened {
        _ if is_alone => (model.print(leaves[0]), Vec::new()),
        Some(opened) => (model.print(&Expr::call(invariant)), citable(model, opened)),
        None if is_added(&own) => (own.clone(), vec![own.clone()]),
        None => {
            let name = scope.name(&format!("{own}Restated"));
            (name.clone(), vec![name])
        }
    };
    let unfold = Citation::default().def(unfold);
    let mut lemmas = Vec::new();
    for (conjunct, number) in kept.iter().zip(1..) {
        let mut now = Source::new(model, &conjunct.formula, unfold.clone(), Cost::Lemma);
        if !is_named(conjunct) {
            let name = match is_identifier(&conjunct.name) && conjunct.is_bound {
                _ if is_added(&conjunct.name) => Local::fresh(&conjunct.name),
                true => scope.declare(&format!("Widened{}", conjunct.name)),
                false if is_identifier(&conjunct.name) => {
                    scope.declare(&format!("{}Restated", conjunct.name))
                }
                false => scope.declare(&format!("{own}Part{number}")),
            };
            let formula = written_out(&conjunct.formula, "tuple");
            let body = match conjunct.is_type {
                true => scope.without_views().block(&formula),
                false => scope.block(&formula),
            };
            let body = after("    ", &body);
            definitions.push(format!("{} ==\n{body}", name.name));
            now.name(&name);
        }
        let name = model.print(&now.written);
        lemmas.push(Lemma {
            conjunct,
            name,
            now: Rc::new(now),
        });
    }
    if opened.is_none() && !is_alone {
        let list: String = lemmas
            .iter()
            .map(|l| format!("\n    /\\ {}", l.name))
            .collect();
        definitions.push(format!(
            "{name} =={}",
            if list.is_empty() { " TRUE" } else { &list }
        ));
    }
    (name, unfold, lemmas)
}

/// The definitions that the conjuncts and the property use, and that are in no file.
fn added_definitions(scope: &Scope, task: &Task, kept: &[Conjunct]) -> Vec<String> {
    let model = scope.model;
    let property = task.property.iter().copied().map(Expr::call);
    let all = property.chain(kept.iter().map(|it| it.formula.clone()));
    let used = reach(model, &Expr::op(Op::And, all))
        .definitions
        .into_iter();
    let mut ids: Vec<DefId> = used.filter(|id| task.is_added(model, *id)).collect();
    ids.sort();
    let define = |id: DefId| {
        let Definition { name, body, .. } = model.definition(id);
        let text = match body.span().filter(|_| !model.can_print(body)) {
            Some(span) => as_written(model.source_text(span), model.locate(span).column),
            None => scope.block(&written_out(body, "tuple")),
        };
        format!("{name} ==\n{}", after("    ", &text))
    };
    ids.into_iter().map(define).collect()
}

impl Lemma<'_> {
    pub fn as_goal(&self, model: &Model, is_primed: bool) -> Source {
        let mut goal = (*self.now).clone();
        goal.handle = Citation::default();
        if is_primed {
            goal.written = primed(&goal.written);
            goal.stands_for = (goal.stands_for).map(|(name, formula)| (name, primed(&formula)));
            goal.expanded.formula = expand(model, &primed(&self.conjunct.formula)).formula;
        }
        goal
    }

    pub fn slot<'m>(&self, action: Option<&str>, claim: String) -> Slot<'m> {
        Slot {
            lemma: Some(self.conjunct.name.clone()),
            action: action.map(str::to_owned),
            source: self.conjunct.location.clone(),
            claim,
            ..Slot::default()
        }
    }
}
