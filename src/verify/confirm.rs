//! The evaluator's word on a counterexample. One that it does not confirm is only a doubt.

use super::{Claim, Conjunct, Failure, Fault};
use crate::eval::{Evaluator, State};
use crate::model::{Error, ErrorKind};
use crate::stop::Stop;
use crate::symbolic::BadState;

/// Each method fails with an `Unsupported` error for a doubt.
pub(super) struct Witness<'a> {
    claim: &'a Claim,
    pub evaluator: Evaluator,
}

impl<'a> Witness<'a> {
    pub fn new(claim: &'a Claim, stop: &Stop) -> Witness<'a> {
        let evaluator = Evaluator::new(&claim.model, stop);
        Witness { claim, evaluator }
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
