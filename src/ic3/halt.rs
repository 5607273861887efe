//! Why a run of the loop ends without an invariant.

use super::budget;
use crate::eval::State;
use crate::model::Error;
use std::time::{Duration, Instant};

pub enum Halt {
    Error(Error),
    /// This sample of this instance breaks a goal, or steps to a state that does.
    Reached(usize, usize),
    /// The inferred bounds were not soon proved. Steps to these states were in the way.
    Doubted(Vec<State>),
    /// The search is long, and may be so only because its lemmas must hold on the larger instance too.
    Hindered,
}

impl From<Error> for Halt {
    fn from(error: Error) -> Halt {
        Halt::Error(error)
    }
}

/// What the inferred bounds have cost, and when to stop trying to prove them.
#[derive(Default)]
pub struct Doubts {
    /// The latest states that break them, each with the frame that it was found in.
    states: Vec<(usize, State)>,
    /// How many more states may be blocked for their sake. With none, they are never doubted.
    patience: Option<usize>,
    time_left: Option<Duration>,
    /// If the present work is only for their sake: since when it is unaccounted for, and the effort before it.
    charged: Option<(Instant, usize)>,
}

impl Doubts {
    /// `time_left` is for a run with a time limit, which must leave time for a search without the bounds.
    pub fn within(time_left: Option<Duration>) -> Doubts {
        Doubts {
            patience: Some(budget::STATES_FOR_BOUNDS),
            time_left,
            ..Doubts::default()
        }
    }

    pub(super) fn note(&mut self, frame: usize, state: Option<&State>) {
        let state = state.filter(|_| self.patience.is_some());
        self.states
            .extend(state.map(|state| (frame, state.clone())));
    }

    /// The work from now on is for the bounds alone, or it is not.
    pub(super) fn charge(&mut self, is_for_bounds: bool, effort: usize) {
        self.account();
        self.charged = is_for_bounds.then(|| (Instant::now(), effort));
    }

    fn account(&mut self) {
        if let Some(((since, _), left)) = self.charged.as_mut().zip(self.time_left.as_mut()) {
            *left = left.saturating_sub(std::mem::replace(since, Instant::now()).elapsed());
        }
    }

    /// Halts at most once.
    pub(super) fn check(&mut self, frontier: usize, effort: usize) -> Result<(), Halt> {
        self.account();
        self.states.retain(|(frame, _)| frame + 1 >= frontier);
        let Some((_, before)) = self.charged.filter(|_| !self.states.is_empty()) else {
            return Ok(());
        };
        self.patience = self.patience.map(|left| left.saturating_sub(1));
        let is_late = effort > before.max(budget::EFFORT_FOR_BOUNDS)
            || self.time_left == Some(Duration::ZERO);
        match self.patience.take_if(|left| is_late || *left == 0) {
            Some(_) => Err(Halt::Doubted(
                self.states.drain(..).map(|it| it.1).collect(),
            )),
            None => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn doubts(is_for_bounds: bool) -> Doubts {
        let mut doubts = Doubts::within(None);
        doubts.note(1, Some(&Vec::new()));
        doubts.charge(is_for_bounds, 0);
        doubts
    }

    #[test]
    fn bounds_are_doubted_only_for_the_effort_that_they_take() {
        let high = budget::EFFORT_FOR_BOUNDS + 1;
        assert!(doubts(false).check(1, high).is_ok());
        assert!(doubts(true).check(1, high - 1).is_ok());
        assert!(
            matches!(doubts(true).check(1, high), Err(Halt::Doubted(states)) if states.len() == 1)
        );
    }

    #[test]
    fn with_no_time_limit_the_states_are_counted_and_the_halt_comes_once() {
        let mut doubts = doubts(true);
        let halts = (1..=2 * budget::STATES_FOR_BOUNDS).filter(|_| doubts.check(1, 0).is_err());
        assert_eq!(Vec::from_iter(halts), [budget::STATES_FOR_BOUNDS]);
    }
}
