//! The evaluator's word on a counterexample. One that it does not confirm is only a doubt.

use super::{Claim, Conjunct, Failure, Fault};
use crate::eval::{Evaluator, State};
use crate::model::{DefId, Error, ErrorKind, Expr, Moment, Value, VarId};
use crate::stop::Stop;
use crate::symbolic::{BadState, Shape};
use std::ops::ControlFlow;

/// Each method fails with an `Unsupported` error for a doubt.
pub(super) struct Witness<'a> {
    claim: &'a Claim,
    pub evaluator: Evaluator,
    /// The encoding takes what it cannot express for undefined.
    is_cautious: bool,
}

impl<'a> Witness<'a> {
    pub fn new(claim: &'a Claim, stop: &Stop) -> Witness<'a> {
        let evaluator = Evaluator::new(&claim.model, stop);
        Witness {
            claim,
            evaluator,
            is_cautious: false,
        }
    }

    pub fn of_cautious_encoding(claim: &'a Claim, stop: &Stop) -> Witness<'a> {
        Witness {
            is_cautious: true,
            ..Witness::new(claim, stop)
        }
    }

    /// The encoding finds something undefined in `state`, and the evaluator does not.
    fn unexplained(&self, state: &State) -> Error {
        if !self.is_cautious {
            return self
                .claim
                .disagreement("whether everything has a value", state);
        }
        let state = self.claim.show(state);
        Error::new(ErrorKind::Unsupported, format!("something cannot be put to an SMT solver in this state: {state}"))
            .with_help("the usual causes are a deep recursion, a CHOOSE among values that hold numbers, and a negative divisor")
    }

    pub fn initiation(&self, conjunct: &Conjunct, state: State) -> Result<Failure, Error> {
        let is_initial = self.evaluator.is_initial(&state)?;
        self.require(is_initial, "the initial predicate", &state)?;
        // This state is reachable, so an error that no earlier conjunct guards against is the answer.
        for earlier in &self.claim.conjuncts {
            if !self.evaluator.holds(&earlier.formula, &state)? {
                break;
            }
        }
        self.require_value(conjunct, false, &state, "an initial state")?;
        Ok(failure(conjunct, Fault::Initiation { state }))
    }

    pub fn implication(&self, property: &Conjunct, state: State) -> Result<Failure, Error> {
        self.require_invariant(&state)?;
        self.require_value(property, false, &state, ALLOWED)?;
        Ok(failure(property, Fault::Implication { state }))
    }

    pub fn consecution(&self, conjunct: &Conjunct, bad: BadState) -> Result<Failure, Error> {
        self.require_invariant(&bad.state)?;
        let next = bad.next.clone().unwrap_or_default();
        let is_step = self
            .evaluator
            .within_constraint(&bad.state)
            .and_then(|within| {
                Ok(within && self.evaluator.action_between(&bad.state, &next)?.is_some())
            });
        let action = bad.action.to_string();
        let is_step =
            is_step.map_err(|cause| self.undefined(&action, ALLOWED, &bad.state, cause))?;
        self.require(is_step, &action, &bad.state)?;
        // A conjunct that loses its value, as a type does on a value of another kind, is not preserved.
        let survives = match self.evaluator.holds(&conjunct.formula, &next) {
            Err(error) if error.kind() == ErrorKind::Evaluation => false,
            result => result?,
        };
        self.require(!survives, &quoted(conjunct), &next)?;
        Ok(failure(conjunct, Fault::Consecution(bad)))
    }

    /// Whatever goes wrong in an initial state.
    pub fn at_start(&self, state: State) -> Result<Failure, Error> {
        for conjunct in self.claim.conjuncts.iter().chain(&self.claim.properties) {
            if !self.evaluator.holds(&conjunct.formula, &state)? {
                return self.initiation(conjunct, state);
            }
        }
        let unmet = self.evaluator.unmet(Moment::Start, &state, None)?;
        match unmet.filter(|_| self.evaluator.is_initial(&state).unwrap_or(false)) {
            Some(property) => Ok(failure(
                &self.temporal(property),
                Fault::Initiation { state },
            )),
            None => Err(self.claim.disagreement("an initial state", &state)),
        }
    }

    /// The initial predicate was found undefined.
    pub fn failing_start(&self) -> Error {
        let message = "the initial predicate may be undefined for some of its choices";
        let listed = self
            .evaluator
            .initial_states(&mut |_| ControlFlow::Continue(()));
        listed
            .err()
            .unwrap_or_else(|| Error::new(ErrorKind::Unsupported, message))
    }

    /// Whatever goes wrong in a state of the invariant, short of a step that has a value.
    pub fn in_state(&self, state: State) -> Result<Failure, Error> {
        self.require_invariant(&state)?;
        for property in &self.claim.properties {
            if !matches!(self.evaluator.holds(&property.formula, &state), Ok(true)) {
                return self.implication(property, state);
            }
        }
        let (evaluator, undefined) = (&self.evaluator, |what, cause| {
            self.undefined(what, ALLOWED, &state, cause)
        });
        if evaluator
            .within_constraint(&state)
            .map_err(|cause| undefined("the constraint", cause))?
        {
            let stuck = evaluator
                .first_successors(&state, usize::MAX)
                .and_then(|_| evaluator.unmet(Moment::Expansion, &state, None));
            if let Some(property) = stuck.map_err(|cause| undefined("an action", cause))? {
                return Ok(failure(
                    &self.temporal(property),
                    Fault::Implication { state },
                ));
            }
        }
        Err(self.unexplained(&state))
    }

    /// Whatever goes wrong in a step from a state of the invariant.
    pub fn on_step(&self, state: State, next: State) -> Result<Vec<Failure>, Error> {
        self.require_invariant(&state)?;
        let undefined = |what, cause| self.undefined(what, ALLOWED, &state, cause);
        let action = self
            .evaluator
            .action_between(&state, &next)
            .map_err(|cause| undefined("an action", cause))?;
        let is_within = self.evaluator.within_constraint(&state).unwrap_or(false);
        let action = action
            .filter(|_| is_within)
            .ok_or_else(|| self.claim.disagreement("a step", &state))?;
        let bad = |conjunct: &Conjunct| BadState {
            state: state.clone(),
            action: action.clone(),
            next: Some(next.clone()),
            breaks: conjunct.name.clone(),
            relevant: (0..state.len()).map(VarId).collect(),
        };
        let is_lost =
            |it: &&Conjunct| !matches!(self.evaluator.holds(&it.formula, &next), Ok(true));
        let lost = self.claim.conjuncts.iter().filter(is_lost);
        let failures = lost
            .map(|conjunct| self.consecution(conjunct, bad(conjunct)))
            .collect::<Result<Vec<_>, _>>()?;
        if !failures.is_empty() {
            return Ok(failures);
        }
        let unmet = self.evaluator.unmet(Moment::Step, &state, Some(&next));
        Ok(vec![match unmet
            .map_err(|cause| undefined("a property of steps", cause))?
            .map(|id| self.temporal(id))
        {
            Some(property) => failure(&property, Fault::Consecution(bad(&property))),
            None => self.in_state(next.clone())?,
        }])
    }

    fn temporal(&self, property: DefId) -> Conjunct {
        let definition = self.claim.model.definition(property);
        Conjunct {
            name: definition.name.clone(),
            formula: Expr::call(property),
            definition: Some(property),
            span: Some(definition.span),
            is_type: false,
        }
    }

    /// The encoding found the constraint, or the step of `bad`, undefined.
    pub fn failing_step(&self, bad: &BadState) -> Error {
        let action = bad.action.to_string();
        if let Err(cause) = self.evaluator.within_constraint(&bad.state) {
            return self.undefined("the constraint", ALLOWED, &bad.state, cause);
        }
        match self.evaluator.first_successors(&bad.state, usize::MAX) {
            Err(cause) => self.undefined(&action, ALLOWED, &bad.state, cause),
            Ok(_) => self
                .claim
                .disagreement(&format!("whether {action} has a value"), &bad.state),
        }
    }

    /// `state` satisfies the invariant and is not cut off, yet the layout has no room for it.
    pub fn escape(&self, state: &State) -> Error {
        let mut variables = self
            .claim
            .shapes
            .iter()
            .zip(state)
            .zip(&self.claim.model.variables);
        let changed = variables.find(|((shape, value), _)| match shape {
            Shape::History(Value::Set(_)) => value.as_set().is_none(),
            Shape::History(_) => value.as_sequence().is_none(),
            _ => false,
        });
        if let Some((_, variable)) = changed {
            let name = &variable.name;
            let message = format!("`{name}` is added to, but may become another kind of value");
            return Error::new(ErrorKind::Unsupported, message)
                .with_help("keep it a set, or a sequence, in every step")
                .at(Some(self.claim.model.locate(variable.span)));
        }
        match self.evaluator.within_constraint(state) {
            Err(cause) => self.undefined("the constraint", ALLOWED, state, cause),
            Ok(_) => self
                .claim
                .disagreement("which states the invariant allows", state),
        }
    }

    fn require_invariant(&self, state: &State) -> Result<(), Error> {
        let place = "a state that the other conjuncts allow";
        let mut conjuncts = self.claim.conjuncts.iter();
        conjuncts.try_for_each(|conjunct| self.require_value(conjunct, true, state, place))
    }

    fn require_value(
        &self,
        conjunct: &Conjunct,
        expected: bool,
        state: &State,
        place: &str,
    ) -> Result<(), Error> {
        match self.evaluator.holds(&conjunct.formula, state) {
            Ok(value) => self.require(value == expected, &quoted(conjunct), state),
            Err(cause) => Err(self.undefined(&quoted(conjunct), place, state, cause)),
        }
    }

    fn require(&self, agrees: bool, about: &str, state: &State) -> Result<(), Error> {
        agrees
            .then_some(())
            .ok_or_else(|| self.claim.disagreement(about, state))
    }

    fn undefined(&self, what: &str, place: &str, state: &State, cause: Error) -> Error {
        if matches!(cause.kind(), ErrorKind::Stopped(_)) {
            return cause;
        }
        let message = format!(
            "{what} cannot be evaluated in {place}: {}",
            self.claim.show(state)
        );
        let help = format!(
            "{}; guard against that, or add a conjunct that excludes the state",
            cause.message
        );
        Error::new(ErrorKind::Unsupported, message)
            .with_help(help)
            .at(cause.location.clone())
    }
}

const ALLOWED: &str = "a state that the invariant allows";

pub(super) fn quoted(conjunct: &Conjunct) -> String {
    format!("`{}`", conjunct.name)
}

fn failure(conjunct: &Conjunct, fault: Fault) -> Failure {
    let conjunct = conjunct.clone();
    Failure { conjunct, fault }
}
