//! Turns a path that the engine found into a short trace, replayed by the concrete evaluator.

use super::Verdict;
use crate::eval::{self, Action, Evaluator, Exploration, ExploreOptions, State};
use crate::ic3::{Clause, Role, Source};
use crate::model::{DefId, Error, ErrorKind, Expr, Kind, Level, Model, Moment};
use crate::stop::Stop;
use std::sync::Arc;

/// A breadth-first search for a shortest trace visits at most this many states.
const MAX_SEARCHED: usize = 10_000;

/// A path from an initial state to one where something goes wrong.
pub struct Finding {
    pub states: Vec<State>,
    /// The goal that is not true in the last state. With none, that state's successors cannot be evaluated.
    pub goal: Option<Arc<Clause>>,
    pub error: Option<Error>,
}

/// Only evaluation errors are findings; the others end the run.
fn attempt<T>(result: Result<T, Error>) -> Result<Result<T, Error>, Error> {
    match result {
        Err(error) if error.kind() != ErrorKind::Evaluation => Err(error),
        result => Ok(result),
    }
}

fn broken_goal(
    evaluator: &Evaluator,
    goals: &[Arc<Clause>],
    path: &[State],
) -> Result<Option<Finding>, Error> {
    let Some(last) = path.last() else {
        return Ok(None);
    };
    for goal in goals {
        let holds = attempt(evaluator.holds(goal.formula(), last))?;
        if !matches!(holds, Ok(true)) {
            return Ok(Some(Finding {
                states: path.to_vec(),
                goal: Some(goal.clone()),
                error: holds.err(),
            }));
        }
    }
    Ok(None)
}

fn goal(model: &Model, property: DefId, formula: Expr) -> Arc<Clause> {
    let name = model
        .name_in_scope(property)
        .unwrap_or(&model.definition(property).name);
    Clause::goal(Role::Property, Some(name.to_owned()), formula, Source::User)
}

/// What `properties`, which `model` demands, say of every state.
pub fn goals(model: &Model, properties: &[DefId]) -> Vec<Arc<Clause>> {
    let predicates = model
        .state_predicates(properties)
        .into_iter()
        .map(|id| (id, Expr::call(id)));
    let demanded = model
        .demands(Moment::State)
        .map(|it| (it.property, it.formula.clone()));
    predicates
        .chain(demanded)
        .map(|(property, formula)| goal(model, property, formula))
        .collect()
}

pub enum Sight {
    Wrong(Finding),
    Steps(Vec<(Action, State)>),
}

/// What goes wrong in the last state of `path` or on a step from it, or else its steps.
pub fn examine(
    model: &Model,
    evaluator: &Evaluator,
    goals: &[Arc<Clause>],
    path: &[State],
) -> Result<Sight, Error> {
    if let Some(finding) = broken_goal(evaluator, goals, path)? {
        return Ok(Sight::Wrong(finding));
    }
    let state = &path[path.len() - 1];
    let wrong = |goal, next: Option<&State>, error| {
        let states = path.iter().chain(next).cloned().collect();
        Sight::Wrong(Finding {
            states,
            goal,
            error,
        })
    };
    let unmet = |moment, next: Option<&State>| {
        let property = evaluator.unmet(moment, state, next)?;
        Ok::<_, Error>(property.map(|id| wrong(Some(goal(model, id, Expr::call(id))), next, None)))
    };
    let look = || {
        if path.len() == 1
            && let Some(sight) = unmet(Moment::Start, None)?
        {
            return Ok(sight);
        }
        if !evaluator.within_constraint(state)? {
            return Ok(Sight::Steps(Vec::new()));
        }
        let steps = evaluator.successors(state)?;
        let on_steps = steps.iter().map(|step| unmet(Moment::Step, Some(&step.1)));
        let stuck = steps.is_empty().then(|| unmet(Moment::Expansion, None));
        let first = on_steps
            .chain(stuck)
            .find_map(Result::transpose)
            .transpose()?;
        Ok(first.unwrap_or(Sight::Steps(steps)))
    };
    Ok(attempt(look())?.unwrap_or_else(|error| wrong(None, None, Some(error))))
}

/// The first thing that goes wrong on `path`, or one step after it.
pub fn locate(
    model: &Model,
    goals: &[Arc<Clause>],
    mut path: Vec<State>,
    stop: &Stop,
) -> Result<Finding, Error> {
    let evaluator = Evaluator::new(model, stop);
    let mut successors = Vec::new();
    for length in 1..=path.len() {
        match examine(model, &evaluator, goals, &path[..length])? {
            Sight::Wrong(finding) => return Ok(finding),
            Sight::Steps(steps) => successors = steps,
        }
    }
    for goal in goals {
        for (_, next) in &successors {
            path.push(next.clone());
            if let Some(finding) = broken_goal(&evaluator, std::slice::from_ref(goal), &path)? {
                return Ok(finding);
            }
            path.pop();
        }
    }
    Err(Error::new(
        ErrorKind::Unsupported,
        "the spec may be undefined in a reachable state, though evaluating \
         it in order shows no error",
    )
    .with_help(
        "look for a recursion that is very deep, or a quantifier whose body \
         is undefined for some values",
    ))
}

/// Leaves out steps for as long as the other actions still apply and lead to the violation.
fn shrink(evaluator: &Evaluator, goal: &Arc<Clause>, states: &mut Vec<State>) -> Result<(), Error> {
    let actions_of = |evaluator: &Evaluator, states: &[State]| {
        Ok::<_, Error>(
            evaluator
                .replay(states)?
                .steps
                .into_iter()
                .filter_map(|step| step.action)
                .map(|action| action.to_string())
                .collect::<Vec<_>>(),
        )
    };
    let mut actions = actions_of(evaluator, states)?;
    for skipped in (0..actions.len()).rev().cycle().take(2 * actions.len()) {
        if skipped >= actions.len() {
            continue;
        }
        let mut shorter = states[..=skipped].to_vec();
        for (action, original) in actions[skipped + 1..].iter().zip(&states[skipped + 2..]) {
            let last = &shorter[shorter.len() - 1];
            let steps = if evaluator.within_constraint(last)? {
                evaluator.successors(last)?
            } else {
                Vec::new()
            };
            let alike = steps
                .into_iter()
                .filter(|step| step.0.to_string() == *action)
                .map(|step| step.1);
            // An action that no longer applies is left out as well.
            shorter.extend(
                alike
                    .max_by_key(|next| {
                        next.iter()
                            .zip(original)
                            .filter(|pair| pair.0 == pair.1)
                            .count()
                    })
                    .filter(|next| next != last),
            );
            if !evaluator.holds(goal.formula(), &shorter[shorter.len() - 1])? {
                actions = actions_of(evaluator, &shorter)?;
                *states = shorter;
                break;
            }
        }
    }
    Ok(())
}

pub fn verdict(model: &Model, finding: Finding, stop: &Stop) -> Result<Verdict, Error> {
    let Finding {
        mut states,
        goal,
        error,
    } = finding;
    // The violation is already in hand, so it is reported even if time has run out since.
    let checker = Evaluator::new(model, &Stop::default());
    let goal = match (goal, error) {
        (Some(goal), None) => goal,
        (_, error) => {
            let error = error.unwrap_or_else(|| {
                Error::new(ErrorKind::Evaluation, "the spec cannot be evaluated")
            });
            return Ok(Verdict::Failed {
                error,
                trace: checker.replay(&states)?,
            });
        }
    };
    // Both only make the trace shorter, so a failure of either changes nothing.
    if model.level(goal.formula()) <= Level::State {
        let _ = shrink(&Evaluator::new(model, stop), &goal, &mut states);
    }
    if let Kind::Call(id, _) = goal.formula().kind() {
        let options = ExploreOptions {
            max_states: Some(MAX_SEARCHED),
            ..ExploreOptions::default()
        };
        if let Ok(Exploration::Violated { trace, .. }) =
            eval::explore(model, &[*id], &options, stop, &|_| {})
        {
            states = trace.steps.into_iter().map(|step| step.state).collect();
        }
    }
    let property = goal
        .candidate
        .name
        .clone()
        .unwrap_or_else(|| model.print(goal.formula()));
    Ok(Verdict::Unsafe {
        property,
        trace: checker.replay(&states)?,
    })
}
