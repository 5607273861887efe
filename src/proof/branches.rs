//! An action as plain lists of conjuncts, one for each way through its choices.

use super::expand::{expand, expand_some};
use super::formula::{contains, has_op, memberships, negate, reach, written_body};
use super::names::Scope;
use super::refute::negation_normal_form;
use crate::model::{Binder, DefId, Expr, Kind, Model, Op, VarId};
use std::collections::BTreeSet;

/// Past this many, choices stay as they are written.
const MAX_BRANCHES: usize = 12;

#[derive(Clone)]
pub(super) struct Branch<'m> {
    pub scope: Scope<'m>,
    /// The `x \in S` of each name that the branch picks.
    pub parameters: Vec<Expr>,
    pub conjuncts: Vec<Expr>,
}

/// Also gives the definitions to open to see that the branches cover `action`. For an initial
/// predicate, only the names that it picks are taken out.
pub(super) fn branches<'m>(scope: &Scope<'m>, action: &Expr) -> (Vec<Branch<'m>>, Vec<String>) {
    let model = scope.model;
    let is_step = is_effect(model, action);
    let opens = |id: DefId| match is_step {
        true => written_body(model, id).is_some_and(|body| is_effect(model, body)),
        false => written_body(model, id).is_some_and(|body| !assigned_in(model, body).is_empty()),
    };
    let whole = expand_some(model, action, &opens);
    let (mut opened, mut done) = (whole.opened, Vec::new());
    let start = Branch {
        scope: scope.clone(),
        parameters: Vec::new(),
        conjuncts: Vec::new(),
    };
    let mut pending = vec![(start, vec![whole.formula])];
    while let Some((mut branch, mut rest)) = pending.pop() {
        let Some(part) = rest.pop() else {
            done.push(branch);
            continue;
        };
        let has_room = |more: usize| done.len() + pending.len() + more <= MAX_BRANCHES;
        let ways = match part.kind() {
            Kind::Op(Op::And, parts) => vec![parts.clone()],
            Kind::Bind(Binder::Exists, bounds, body) if !is_step || is_effect(model, body) => {
                let (bounds, body) = branch.scope.enter(bounds, body);
                branch.parameters.extend(memberships(&bounds));
                vec![vec![body]]
            }
            Kind::Op(Op::Or, cases) if is_effect(model, &part) && has_room(cases.len()) => {
                cases.iter().map(|case| vec![case.clone()]).collect()
            }
            Kind::Op(Op::If, parts) if is_effect(model, &part) && has_room(2) => vec![
                vec![parts[0].clone(), parts[1].clone()],
                vec![negate(&parts[0]), parts[2].clone()],
            ],
            Kind::Op(Op::Unchanged, _) => {
                let same = expand(model, &part);
                opened.extend(same.opened);
                vec![vec![negation_normal_form(&same.formula, true)]]
            }
            _ => {
                let says_nothing = model.print(&part) == "TRUE" || has_op(&part, Op::Enabled);
                branch.conjuncts.extend((!says_nothing).then_some(part));
                vec![Vec::new()]
            }
        };
        for way in ways.into_iter().rev() {
            let rest = rest.iter().cloned().chain(way.into_iter().rev());
            pending.push((branch.clone(), rest.collect()));
        }
    }
    (done, opened)
}

impl Branch<'_> {
    /// Without the assignments that neither `goal` nor the rest of the branch reads.
    pub fn bearing_on(&self, goal: &Expr) -> Vec<Expr> {
        let model = self.scope.model;
        let (mut wanted, mut kept) = (primed_in(model, goal), Vec::new());
        loop {
            let is_read = |part: &&Expr| {
                let target = target(part).filter(|it| matches!(it.kind(), Kind::Op(Op::Prime, _)));
                (target.and_then(Expr::first_variable)).is_none_or(|it| wanted.contains(&it))
            };
            let now: Vec<Expr> = self.conjuncts.iter().filter(is_read).cloned().collect();
            if now.len() == kept.len() {
                return now;
            }
            wanted.extend(now.iter().flat_map(|part| primed_in(model, part)));
            kept = now;
        }
    }

    /// The `e` of `variable = e`, where `variable` may be primed.
    pub fn value_of(&self, variable: &Expr) -> Option<&Expr> {
        self.conjuncts.iter().find_map(|part| match part.kind() {
            Kind::Op(Op::Eq, sides) if target(part) == Some(variable) => Some(&sides[1]),
            _ => None,
        })
    }
}

/// The `x` or `x'` that the formula gives a value.
fn target(formula: &Expr) -> Option<&Expr> {
    let Kind::Op(Op::Eq | Op::In, sides) = formula.kind() else {
        return None;
    };
    let variable = match sides[0].kind() {
        Kind::Op(Op::Prime, inner) => &inner[0],
        _ => &sides[0],
    };
    matches!(variable.kind(), Kind::Var(_)).then_some(&sides[0])
}

fn assigned_in(model: &Model, predicate: &Expr) -> Vec<Expr> {
    let parts = model.leaves(predicate).into_iter();
    let parts = parts.flat_map(|part| match part.kind() {
        Kind::Bind(Binder::Exists, _, body) => model.leaves(body),
        _ => vec![part],
    });
    parts.filter_map(|part| target(&part).cloned()).collect()
}

fn is_effect(model: &Model, formula: &Expr) -> bool {
    let is_step = |part: &Expr| matches!(part.kind(), Kind::Op(Op::Prime | Op::Unchanged, _));
    let used = reach(model, formula).definitions.into_iter();
    let mut bodies = used.filter_map(|id| written_body(model, id));
    contains(formula, is_step) || bodies.any(|body| contains(body, is_step))
}

/// The variables whose next values the formula reads.
fn primed_in(model: &Model, formula: &Expr) -> BTreeSet<VarId> {
    let mut found = BTreeSet::new();
    expand(model, formula).formula.walk(|part| {
        if let Kind::Op(Op::Prime | Op::Unchanged, inner) = part.kind() {
            found.extend(reach(model, &inner[0]).variables);
        }
    });
    found
}
