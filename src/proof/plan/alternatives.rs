//! Finds out from sample steps which of the actions that a goal offers the given one stands for.

use super::split::Splitter;
use crate::eval::{Evaluator, State};
use crate::model::{Binder, Bound, Expr, Kind, Local, Model, Op, Pattern};
use crate::proof::behavior::{Action, cases_of};
use crate::proof::expand::citable;
use crate::proof::refute::junction;
use crate::proof::script::{Proof, by};
use crate::stop::Stop;
use rustc_hash::FxHashSet;
use std::ops::ControlFlow;
use std::time::Duration;

const WALKS: usize = 60;
const STEPS_IN_WALK: usize = 50;
const MAX_STATES: usize = 800;
/// Of the steps of one action.
const MAX_SAMPLES: usize = 200;
/// Ways to put the given action's parameters for those of another.
const MAX_INSTANCES: usize = 27;
const TIME_LIMIT: Duration = Duration::from_secs(3);

/// Each step from the states that some random walks pass.
fn sample_steps(model: &Model, stop: &Stop) -> Vec<(State, State)> {
    let (evaluator, mut random) = (Evaluator::new(model, stop), fastrand::Rng::with_seed(0));
    let (mut first, mut seen, mut steps) = (Vec::new(), FxHashSet::default(), Vec::new());
    let mut collect = |state| {
        first.push(state);
        match first.len() < MAX_STATES {
            true => ControlFlow::Continue(()),
            false => ControlFlow::Break(()),
        }
    };
    evaluator.initial_states(&mut collect).ok();
    for _ in 0..WALKS {
        let mut current = random.choice(&first).cloned();
        for _ in 0..STEPS_IN_WALK {
            let is_within = |state: &State| evaluator.within_constraint(state).unwrap_or(false);
            let Some(state) = current.take().filter(is_within) else {
                break;
            };
            let successors = evaluator.successors(&state).unwrap_or_default();
            current = random.choice(&successors).map(|step| step.1.clone());
            if seen.len() < MAX_STATES && seen.insert(state.clone()) {
                steps.extend(successors.into_iter().map(|step| (state.clone(), step.1)));
            }
        }
    }
    random.shuffle(&mut steps);
    steps
}

fn name_in(membership: &Expr) -> Option<&Local> {
    match membership.children().first()?.kind() {
        Kind::Local(name, _) => Some(name),
        _ => None,
    }
}

fn quantified(binder: Binder, parameters: &[Expr], body: Expr) -> Expr {
    let bounds = parameters.iter().rev().filter_map(|membership| {
        let pattern = Pattern::Name(name_in(membership)?.clone());
        let set = (*membership.children().last()?).clone();
        Some(Bound { pattern, set })
    });
    bounds.fold(body, |body, bound| {
        Expr::new(Kind::Bind(binder, vec![bound], body))
    })
}

/// The action with `names` for its parameters, in each way, and then with any values for them.
fn instances(action: &Action, names: &[&Local]) -> Vec<Expr> {
    let mut ways: Vec<Vec<(Local, Expr)>> = vec![Vec::new()];
    for parameter in action.parameters.iter().filter_map(name_in) {
        let longer = ways.iter().flat_map(|way| {
            let pairs = names
                .iter()
                .map(|name| (parameter.clone(), Expr::local(name)));
            pairs.map(|pair| [&way[..], &[pair]].concat())
        });
        ways = longer.take(MAX_INSTANCES).collect();
    }
    let whole = action.parameters.iter().chain([&action.formula]).cloned();
    let whole = junction(Op::And, whole);
    let any = quantified(Binder::Exists, &action.parameters, action.formula.clone());
    ways.iter()
        .map(|way| whole.substitute(way))
        .chain([any])
        .collect()
}

impl Splitter<'_, '_> {
    pub fn by_alternative(&mut self) -> Option<Proof> {
        let (model, whole) = (self.model, self.whole);
        let given = &whole.action().filter(|_| whole.goal.is_choice)?.written;
        let offered = cases_of(&whole.scope, &whole.goal.written);
        let names: Vec<&Local> = whole.parameters.iter().filter_map(name_in).collect();
        // The last one is stuttering, which is the easiest to prove.
        let cases = offered.cases.iter().rev();
        let candidates: Vec<Expr> = cases.flat_map(|case| instances(case, &names)).collect();

        let limited = || Stop::default().within(TIME_LIMIT);
        let steps = (self.library.samples).get_or_init(|| sample_steps(model, &limited()));
        let evaluator = Evaluator::new(model, &limited());
        let holds = |formula: &Expr, step: &(State, State)| {
            (evaluator.holds_of_step(formula, &step.0, &step.1)).unwrap_or(false)
        };
        let is_taken = quantified(Binder::Exists, &whole.parameters, given.clone());
        let taken = steps.iter().filter(|step| holds(&is_taken, step));
        let mut open: Vec<_> = taken.take(MAX_SAMPLES).collect();
        let mut chosen = Vec::new();
        while !open.is_empty() {
            let misses = candidates.iter().map(|candidate| {
                let some = junction(Op::Or, chosen.iter().chain([candidate]).cloned());
                let claim = Expr::op(Op::Implies, [given.clone(), some]);
                let claim = quantified(Binder::Forall, &whole.parameters, claim);
                let missed = open.iter().copied().filter(|step| !holds(&claim, step));
                (candidate, Vec::from_iter(missed))
            });
            let (best, missed) = misses.min_by_key(|(_, missed)| missed.len())?;
            (missed.len() < open.len()).then_some(())?;
            chosen.push(best.clone());
            open = missed;
        }
        chosen.first()?;
        let (claim, mut proof) = (junction(Op::Or, chosen), self.steps());
        let label = proof.add(whole.scope.block(&claim), self.part(whole.inner(&claim)));
        Some(proof.qed(self.link(by([label]).def(citable(model, &offered.opened)))))
    }
}
