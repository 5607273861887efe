//! The questions that other layers ask about concrete states.

use super::apply::failure;
use super::elements::all;
use super::limits::DepthLimit;
use super::run::{Draft, Env, Frame, Ledger, Reads, Run, inert_nodes, lazy_definitions};
use super::{Action, State, Step, Trace};
use crate::model::{DefId, Error, ErrorKind, Expr, Kind, Model, Moment, Value, VarId};
use crate::stop::Stop;
use rustc_hash::FxHashSet;
use std::ops::ControlFlow;
use std::sync::OnceLock;

/// Evaluates a model's expressions. It remembers constant definitions, and threads can share it.
pub struct Evaluator {
    pub(super) model: Model,
    pub(super) stop: Stop,
    pub(super) constants: Vec<OnceLock<Result<Value, Error>>>,
    pub(super) lazy: Vec<bool>,
    /// For the constant sets whose operands were found to have values: whether TLC lists them.
    pub(super) formed: Vec<OnceLock<bool>>,
    inert: OnceLock<FxHashSet<usize>>,
    pub(super) depth_limit: DepthLimit,
}

/// Takes a state whose values are all there and, if asked for, its action. Says whether to go on.
type VisitStep<'v> = &'v mut dyn FnMut(&Draft, Option<&Action>) -> Result<bool, Error>;

/// Takes the variables that a step does not leave `UNCHANGED`, in order, with their next values.
type VisitChanges<'v> =
    &'v mut dyn FnMut(&mut dyn Iterator<Item = (usize, &Value)>) -> Result<(), Error>;

impl Evaluator {
    pub fn new(model: &Model, stop: &Stop) -> Evaluator {
        Evaluator {
            model: model.clone(),
            stop: stop.clone(),
            constants: vec![OnceLock::new(); model.definitions.len()],
            lazy: lazy_definitions(model),
            formed: vec![OnceLock::new(); model.definitions.len()],
            inert: OnceLock::new(),
            depth_limit: DepthLimit::USUAL,
        }
    }

    /// Gives up early on a deep recursion, so its errors say nothing of the spec.
    pub(crate) fn for_made_up_states(model: &Model, stop: &Stop) -> Evaluator {
        Evaluator {
            depth_limit: DepthLimit::MADE_UP,
            ..Evaluator::new(model, stop)
        }
    }

    pub(super) fn inert(&self) -> &FxHashSet<usize> {
        self.inert.get_or_init(|| inert_nodes(&self.model))
    }

    pub(super) fn run<T>(
        &self,
        current: Frame,
        next: Frame,
        work: impl FnOnce(&Run, &Ledger) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let ledger = Ledger::default();
        let result = work(&Run::new(self, &ledger, current, next), &ledger);
        result.map_err(|error| self.model.locate_error(error))
    }

    /// A constant expression needs only an empty state.
    pub fn value(&self, expr: &Expr, state: &State) -> Result<Value, Error> {
        self.run(Frame::Whole(state), Frame::Absent, |run, _| {
            run.owned(expr, &Env::Empty)
        })
    }

    pub fn holds(&self, expr: &Expr, state: &State) -> Result<bool, Error> {
        self.run(Frame::Whole(state), Frame::Absent, |run, _| {
            run.truth(expr, &Env::Empty)
        })
    }

    /// `holds`, with the variables that the answer depends on.
    pub(super) fn holds_reading(&self, expr: &Expr, state: &State) -> Result<(bool, Reads), Error> {
        self.run(Frame::Whole(state), Frame::Absent, |run, ledger| {
            Ok((run.truth(expr, &Env::Empty)?, ledger.reads.take()))
        })
    }

    /// The first of the state predicates that is false.
    pub(crate) fn first_broken(
        &self,
        predicates: &[DefId],
        state: &State,
    ) -> Result<Option<DefId>, Error> {
        self.run(Frame::Whole(state), Frame::Absent, |run, _| {
            for id in predicates {
                if !run.truth(&self.model.definition(*id).body, &Env::Empty)? {
                    return Ok(Some(*id));
                }
            }
            Ok(None)
        })
    }

    /// `holds`, for an action on the step from `state` to `next`.
    pub(crate) fn holds_of_step(
        &self,
        action: &Expr,
        state: &State,
        next: &State,
    ) -> Result<bool, Error> {
        self.run(Frame::Whole(state), Frame::Whole(next), |run, _| {
            run.truth(action, &Env::Empty)
        })
    }

    /// The first property whose demand at `moment` is false of `state`, or of its step to `next`.
    pub(crate) fn unmet(
        &self,
        moment: Moment,
        state: &State,
        next: Option<&State>,
    ) -> Result<Option<DefId>, Error> {
        for demand in self.model.demands(moment) {
            let holds = match next {
                Some(next) => self.holds_of_step(&demand.formula, state, next)?,
                None => self.holds(&demand.formula, state)?,
            };
            if !holds {
                return Ok(Some(demand.property));
            }
        }
        Ok(None)
    }

    pub fn within_constraint(&self, state: &State) -> Result<bool, Error> {
        Ok(self.first_broken(&self.model.constraints, state)?.is_none())
    }

    pub fn check_assumptions(&self) -> Result<(), Error> {
        for assumption in &self.model.assumptions {
            if !self.holds(assumption, &State::new())? {
                let instance = self.model.instance();
                let given = if instance.is_empty() { "" } else { " for " };
                let error = Error::new(
                    ErrorKind::Input,
                    format!("this ASSUME is false{given}{instance}"),
                );
                let error = error.with_help("give the constants values that satisfy it");
                return Err(self.model.locate_error(error.within(assumption.span())));
            }
        }
        Ok(())
    }

    /// A state may come more than once.
    pub fn initial_states(
        &self,
        visit: &mut dyn FnMut(State) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let draft = Draft::new(self.model.variables.len(), None);
        self.run(Frame::Draft(&draft), Frame::Absent, |run, _| {
            let found = &mut || match draft.first_missing() {
                Some(id) => Err(self.unassigned(&self.model.variables[id.0].name, None)),
                None => Ok(visit(complete(&draft)).is_continue()),
            };
            run.satisfy(&self.model.init, &Env::Empty, false, found)
                .map(drop)
        })
    }

    /// Decides without listing the initial states.
    pub fn is_initial(&self, state: &State) -> Result<bool, Error> {
        let draft = Draft::new(self.model.variables.len(), Some(self.whole(state)?));
        self.run(Frame::Draft(&draft), Frame::Absent, |run, ledger| {
            let exhausted = run.satisfy(&self.model.init, &Env::Empty, false, &mut || Ok(false))?;
            unless_passed_over(ledger, exhausted).map(|()| !exhausted)
        })
    }

    fn whole<'s>(&self, state: &'s State) -> Result<&'s [Value], Error> {
        let is_whole = state.len() == self.model.variables.len();
        is_whole
            .then_some(&state[..])
            .ok_or_else(|| failure("a state lacks variables".into()))
    }

    /// Every step that the action constraints allow. A state may come more than once.
    pub fn successors(&self, state: &State) -> Result<Vec<(Action, State)>, Error> {
        let mut steps = Vec::new();
        self.each_step(&self.model.next, state, None, true, &mut |next, action| {
            steps.push((self.action_or_next(action), complete(next)));
            Ok(true)
        })?;
        Ok(steps)
    }

    /// The first `limit` successors. A state may come more than once.
    pub(crate) fn first_successors(
        &self,
        state: &State,
        limit: usize,
    ) -> Result<Vec<State>, Error> {
        let mut found = Vec::new();
        self.each_step(&self.model.next, state, None, false, &mut |next, _| {
            found.push(complete(next));
            Ok(found.len() < limit)
        })?;
        Ok(found)
    }

    /// `first_successors`, passing over the alternatives that have no value, as in an unreachable state.
    pub(crate) fn defined_successors(&self, state: &State, limit: usize) -> Vec<State> {
        let (mut draft, mut found) = (Draft::new(state.len(), None), Vec::new());
        draft.is_lenient = true;
        _ = self.run(Frame::Whole(state), Frame::Draft(&draft), |run, _| {
            run.satisfy(&self.model.next, &Env::Empty, false, &mut || {
                found.extend(draft.first_missing().is_none().then(|| complete(&draft)));
                Ok(found.len() < limit)
            })
        });
        found
    }

    /// The first action that leads from `state` to `next`, found without listing the successors.
    pub fn action_between(&self, state: &State, next: &State) -> Result<Option<Action>, Error> {
        let mut found = None;
        let wanted = Some(self.whole(next)?);
        self.each_step(&self.model.next, state, wanted, true, &mut |_, action| {
            found = Some(self.action_or_next(action));
            Ok(false)
        })?;
        Ok(found)
    }

    /// Visits the steps of a part of `Next`, and returns the variables that they depend on.
    pub(super) fn steps_reading(
        &self,
        action: &Expr,
        state: &State,
        visit: VisitChanges,
    ) -> Result<Reads, Error> {
        self.each_step(action, state, None, false, &mut |next, _| {
            let values = next.values.borrow();
            let values = values.iter().flatten().enumerate();
            visit(&mut values.filter(|it| !next.is_kept(VarId(it.0)))).map(|()| true)
        })
    }

    fn each_step(
        &self,
        formula: &Expr,
        state: &State,
        wanted: Option<&[Value]>,
        is_naming: bool,
        visit: VisitStep,
    ) -> Result<Reads, Error> {
        let draft = Draft::new(self.model.variables.len(), wanted);
        let result = self.run(Frame::Whole(state), Frame::Draft(&draft), |run, ledger| {
            let found = &mut || {
                let action = ledger.action.borrow();
                if let Some(id) = draft.first_missing().filter(|_| wanted.is_none()) {
                    let name = format!("{}'", self.model.variables[id.0].name);
                    return Err(self.unassigned(&name, Some(&self.action_or_next(action.as_ref()))));
                }
                let allows = |id: &DefId| run.truth(&self.model.definition(*id).body, &Env::Empty);
                Ok(
                    !all(&self.model.action_constraints, allows)?
                        || visit(&draft, action.as_ref())?,
                )
            };
            let exhausted = run.satisfy(formula, &Env::Empty, is_naming, found)?;
            unless_passed_over(ledger, exhausted).map(|()| ledger.reads.take())
        });
        match result {
            // The same error again, but able to name the action.
            Err(error) if !is_naming && error.kind() == ErrorKind::Evaluation => self
                .each_step(&self.model.next, state, wanted, true, &mut |_, _| Ok(true))
                .and(Err(error)),
            result => result,
        }
    }

    fn action_or_next(&self, action: Option<&Action>) -> Action {
        action.cloned().unwrap_or_else(|| Action {
            name: "Next".into(),
            arguments: Vec::new(),
            definition: None,
        })
    }

    fn unassigned(&self, variable: &str, action: Option<&Action>) -> Error {
        let (who, definition, formula) = match (action, self.model.init.kind()) {
            (Some(action), _) => (action.to_string(), action.definition, &self.model.next),
            (None, Kind::Call(id, _)) => (
                self.model.definition(*id).name.clone(),
                Some(*id),
                &self.model.init,
            ),
            (None, _) => ("the initial predicate".into(), None, &self.model.init),
        };
        let help = match variable.strip_suffix('\'') {
            Some(name) => format!("add `UNCHANGED {name}` or `{variable} = ...`"),
            None => format!(r"add `{variable} = ...` or `{variable} \in ...`"),
        };
        let span = definition
            .map(|id| self.model.definition(id).span)
            .or(formula.span());
        failure(format!("{who} gives no value to `{variable}`"))
            .with_help(help)
            .within(span)
    }

    /// Checks that the states are a behaviour within the constraint, and names its actions.
    pub fn replay(&self, states: &[State]) -> Result<Trace, Error> {
        let mut steps = Vec::new();
        for (index, state) in states.iter().enumerate() {
            self.stop.check()?;
            let fault =
                |problem: &str| failure(format!("state {} of the trace {problem}", index + 1));
            let action = match index.checked_sub(1).map(|before| &states[before]) {
                None if self.is_initial(state)? => None,
                None => return Err(fault("is not an initial state")),
                Some(before) if self.within_constraint(before)? => {
                    let action = self.action_between(before, state)?;
                    Some(action.ok_or_else(|| fault("does not follow from the one before"))?)
                }
                Some(_) => return Err(fault("follows one that is outside the constraint")),
            };
            let state = state.clone();
            steps.push(Step { action, state });
        }
        Ok(Trace { steps })
    }
}

/// If no alternative led to the wanted state, the one that has no value might have.
fn unless_passed_over(ledger: &Ledger, exhausted: bool) -> Result<(), Error> {
    ledger
        .passed_over
        .take()
        .filter(|_| exhausted)
        .map_or(Ok(()), Err)
}

fn complete(draft: &Draft) -> State {
    draft.values.borrow().iter().flatten().cloned().collect()
}
