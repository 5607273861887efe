//! Turns a path that the engine found into a short trace, replayed by the concrete evaluator.

use super::Verdict;
use crate::eval::{self, Evaluator, Exploration, ExploreOptions, State};
use crate::ic3::Clause;
use crate::model::{Error, ErrorKind, Kind, Model};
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
        if let Some(finding) = broken_goal(&evaluator, goals, &path[..length])? {
            return Ok(finding);
        }
        let state = &path[length - 1];
        let steps = evaluator.within_constraint(state).and_then(|within| {
            if within {
                evaluator.successors(state)
            } else {
                Ok(Vec::new())
            }
        });
        match attempt(steps)? {
            Ok(steps) => successors = steps,
            Err(error) => {
                return Ok(Finding {
                    states: path[..length].to_vec(),
                    goal: None,
                    error: Some(error),
                });
            }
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
    let _ = shrink(&Evaluator::new(model, stop), &goal, &mut states);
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
