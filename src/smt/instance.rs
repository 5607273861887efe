//! One instance of a model as terms: a state that is left open, the ways to start, and the steps.

use super::translate::{Translator, Way};
use super::{Assignment, Term, Terms, Val};
use crate::eval::State;
use crate::model::{Error, Expr, Model};
use crate::stop::Stop;
use std::sync::Arc;

/// Where a formula is true, and where it is false. Elsewhere it may be undefined.
#[derive(Clone, Copy)]
pub struct Truth {
    pub yes: Term,
    pub no: Term,
}

pub struct Instance(Translator);

fn assigned(state: &[Val]) -> Vec<Option<Val>> {
    state.iter().cloned().map(Some).collect()
}

impl Instance {
    /// With a `capacity`, what is left open has no longer sequence and no larger set of an
    /// infinite type. Then nothing is a free function, and every solution can be read.
    pub fn new(model: Arc<Model>, capacity: Option<usize>, stop: &Stop) -> Instance {
        Instance(Translator::new(model, capacity, stop))
    }

    pub fn terms(&mut self) -> &mut Terms {
        &mut self.0.terms
    }

    /// How often the capacity, or the lack of one, has mattered.
    pub fn open_collections(&self) -> usize {
        self.0.open_collections
    }

    /// Stands for every state of the types among `formulas`.
    pub fn any_state(&mut self, formulas: &[Expr]) -> Result<Vec<Val>, Error> {
        self.0.any_state(formulas)
    }

    pub fn lift(&mut self, state: &State) -> Vec<Val> {
        state.iter().map(|value| self.0.terms.lift(value)).collect()
    }

    pub fn decode(&self, state: &[Val], values: &mut Assignment) -> Option<State> {
        state
            .iter()
            .map(|value| self.0.terms.decode(value, values))
            .collect()
    }

    pub fn is(&mut self, open: &[Val], state: &State) -> Term {
        let known = self.lift(state);
        let same: Vec<Term> = open
            .iter()
            .zip(&known)
            .map(|(a, b)| self.0.terms.equal(a, b))
            .collect();
        self.0.terms.all(same)
    }

    /// `next` is empty for a state predicate.
    pub fn truth(&mut self, formula: &Expr, state: &[Val], next: &[Val]) -> Result<Truth, Error> {
        let (holds, undefined) = self.0.viewing([assigned(state), assigned(next)], |this| {
            this.holds_here(formula)
        })?;
        let terms = &mut self.0.terms;
        let fails = terms.not(holds);
        Ok(Truth {
            yes: terms.and_not(holds, undefined),
            no: terms.and_not(fails, undefined),
        })
    }

    /// The steps from `state`, or with none the ways to start.
    pub fn ways(&mut self, state: Option<&[Val]>) -> Result<Vec<Way>, Error> {
        let states = [assigned(state.unwrap_or_default()), Vec::new()];
        Ok(self.0.viewing(states, |this| this.ways(state.is_none()))?.0)
    }

    /// When one of `ways` leads to `state`.
    pub fn leads_to(&mut self, ways: &[Way], state: &State) -> Term {
        let options = ways.iter().filter_map(|way| {
            let arrives = self.is(way.state.as_ref()?, state);
            Some(self.0.terms.and(way.guard, arrives))
        });
        let options: Vec<Term> = options.collect();
        self.0.terms.any(options)
    }
}
