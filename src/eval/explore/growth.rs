//! Tells an infinite model from a deep one, as well as can be done: it is undecidable.
//!
//! A variable is taken to grow without bound if some actions, repeated, make it larger every time
//! round, for many more rounds than any number in the model could account for.

use crate::eval::run::{Env, Frame};
use crate::eval::{Action, Evaluator, State};
use crate::model::{Binder, DefId, Error, Expr, Kind, Op, Value};

const MAX_CYCLE_LENGTH: usize = 24;
const MIN_ROUNDS: u64 = 300;

/// Rises when a number moves away from zero or a collection gains something.
pub(super) fn measure(value: &Value) -> u64 {
    let total = |sum: u64, part| sum.saturating_add(measure(part));
    match value {
        Value::Int(number) => number.unsigned_abs(),
        Value::Str(text) => text.len() as u64 / 64,
        Value::Bool(_) | Value::Model(_) => 0,
        Value::Set(elements) => elements.iter().fold(elements.len() as u64, total),
        Value::Fun(pairs) => pairs
            .iter()
            .map(|(_, item)| item)
            .fold(pairs.len() as u64, total),
    }
}

pub(super) struct Probe<'e> {
    evaluator: &'e Evaluator,
    properties: &'e [DefId],
    rounds: u64,
    /// The work that is left. The probe gives up when there is none.
    budget: u64,
}

impl<'e> Probe<'e> {
    pub fn new(evaluator: &'e Evaluator, properties: &'e [DefId], budget: u64) -> Self {
        let rounds = rounds_needed(evaluator, properties);
        Probe {
            evaluator,
            properties,
            rounds,
            budget,
        }
    }

    /// Actions at the end of `path` that can make `variable` grow for ever.
    pub fn endless_cycle(&mut self, path: &[State], variable: usize) -> Option<Vec<Action>> {
        let tail = &path[path.len().saturating_sub(MAX_CYCLE_LENGTH + 1)..];
        let actions = tail
            .windows(2)
            .map(|step| self.evaluator.action_between(&step[0], &step[1]).ok()?);
        let actions: Vec<Action> = actions.collect::<Option<_>>()?;
        let last = tail.last()?;
        let mut cycles = (0..actions.len()).rev().map(|start| &actions[start..]);
        let endless = cycles.find(|cycle| self.is_endless(last, cycle, variable).unwrap_or(false));
        endless.map(<[Action]>::to_vec)
    }

    fn is_endless(
        &mut self,
        start: &State,
        cycle: &[Action],
        variable: usize,
    ) -> Result<bool, Error> {
        if self.rounds.saturating_mul(cycle.len() as u64) > self.budget {
            return Ok(false);
        }
        let mut state = start.clone();
        for _ in 0..self.rounds {
            self.evaluator.stop.check()?;
            let before = state.clone();
            for action in cycle {
                match self.repeat(&state, action, variable)? {
                    Some(next) => state = next,
                    None => return Ok(false),
                }
            }
            // A number that falls back is a loop counter, and the loop may end.
            let falls = |(old, new): (&Value, &Value)| measure(new) < measure(old);
            if measure(&state[variable]) <= measure(&before[variable])
                || before.iter().zip(&state).any(falls)
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The step by the same action that does most for `variable`, if the search would go on from it.
    fn repeat(
        &mut self,
        state: &State,
        like: &Action,
        variable: usize,
    ) -> Result<Option<State>, Error> {
        let steps = self.evaluator.successors(state)?;
        let size = crate::eval::limits::count_parts(&state[variable])? as u64;
        self.budget = self
            .budget
            .saturating_sub(steps.len() as u64 * (1 + size / 64));
        let alike = steps
            .into_iter()
            .filter(|(action, _)| action.name == like.name);
        let best = alike.max_by_key(|(action, next)| (action == like, measure(&next[variable])));
        let Some((_, next)) = best.filter(|_| self.budget > 0) else {
            return Ok(None);
        };
        let goes_on = self.evaluator.within_constraint(&next)?
            && self
                .evaluator
                .first_broken(self.properties, &next)?
                .is_none();
        Ok(goes_on.then_some(next))
    }
}

/// More than the square of the largest number, plus the largest set that a step chooses from.
fn rounds_needed(evaluator: &Evaluator, properties: &[DefId]) -> u64 {
    let model = &evaluator.model;
    let limits = model.constraints.iter().chain(&model.action_constraints);
    let (mut number, mut choices) = (0u64, 0u64);
    let formulas = limits.chain(properties).map(|id| Expr::call(*id));
    let formulas: Vec<Expr> = formulas.collect();
    for expr in model.reachable(formulas.iter().chain([&model.init, &model.next])) {
        let is_number = matches!(
            expr.kind(),
            Kind::Const(_) | Kind::Op(Op::Add | Op::Sub | Op::Mul | Op::Pow | Op::Cardinality, _)
        );
        if is_number && let Ok(value) = evaluator.value(expr, &State::new()) {
            number = number.max(largest_number(&value));
        }
    }
    for expr in model.reachable([&model.next]) {
        if let Kind::Bind(Binder::Exists | Binder::Choose, bounds, _) = expr.kind() {
            let count = |set| {
                evaluator.run(Frame::Absent, Frame::Absent, |run, _| {
                    Ok(run.elements(set, &Env::Empty)?.count())
                })
            };
            let counts = bounds
                .iter()
                .map(|bound| count(&bound.set).unwrap_or(1) as u64);
            choices = choices.max(counts.fold(1, u64::saturating_mul));
        }
    }
    number
        .saturating_mul(number)
        .saturating_add(choices)
        .saturating_add(MIN_ROUNDS)
}

fn largest_number(value: &Value) -> u64 {
    match value {
        Value::Set(elements) => elements
            .iter()
            .map(largest_number)
            .fold(elements.len() as u64, u64::max),
        _ => value.as_int().map_or(0, i64::unsigned_abs),
    }
}
