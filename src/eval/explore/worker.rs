//! What one thread does with a stored state: find its successors, and test it.
//!
//! Most actions and conjuncts read few variables, so each is evaluated once for all the states
//! that agree on those.

use super::memo::Memo;
use super::store::{Candidate, Cell, NEW_VALUE, Row, Store};
use crate::eval::{Evaluator, State};
use crate::model::{DefId, Error, Expr, Model, Moment, Op};
use std::cell::OnceCell;

/// A variable with its next value.
type Change = (u32, Cell);
/// Ends the changes of one step.
const END: Change = (u32::MAX, 0);

pub(super) struct Worker {
    actions: Vec<(Expr, Memo<Change>)>,
    /// The conjuncts of what must hold in each state.
    demands: Vec<(Expr, Memo<bool>)>,
    constraints: Vec<(Expr, Memo<bool>)>,
    /// Past so many bytes, the largest memo is emptied.
    room: usize,
}

/// A stored state, whose values are fetched only if some formula must be evaluated.
pub(super) struct Visit<'a> {
    pub evaluator: &'a Evaluator,
    pub store: &'a Store,
    pub index: usize,
    state: OnceCell<State>,
}

impl<'a> Visit<'a> {
    pub fn new(evaluator: &'a Evaluator, store: &'a Store, index: usize) -> Visit<'a> {
        Visit {
            evaluator,
            store,
            index,
            state: OnceCell::new(),
        }
    }

    pub fn state(&self) -> &State {
        self.state.get_or_init(|| self.store.state(self.index))
    }

    fn row(&self) -> &[Cell] {
        self.store.row(self.index)
    }

    fn all_hold(&self, conjuncts: &mut [(Expr, Memo<bool>)]) -> Result<bool, Error> {
        for (conjunct, memo) in conjuncts {
            let holds = match memo.get(self.row()) {
                Some(known) => known[0],
                None => {
                    let (holds, reads) = self.evaluator.holds_reading(conjunct, self.state())?;
                    memo.insert(self.row(), &reads, &[holds]);
                    holds
                }
            };
            if !holds {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

fn with_memos<T>(formulas: Vec<Expr>) -> Vec<(Expr, Memo<T>)> {
    let pairs = formulas.into_iter().map(|it| (it, Memo::default()));
    pairs.collect()
}

impl Worker {
    pub fn new(model: &Model, actions: &[Expr], properties: &[DefId], room: usize) -> Worker {
        let demanded = model.demands(Moment::State).map(|it| it.formula.clone());
        let demanded = properties.iter().copied().map(Expr::call).chain(demanded);
        let constraints = model.constraints.iter().copied().map(Expr::call);
        Worker {
            actions: with_memos(actions.to_vec()),
            demands: with_memos(model.leaves(&Expr::op(Op::And, demanded))),
            constraints: with_memos(model.leaves(&Expr::op(Op::And, constraints))),
            room,
        }
    }

    pub fn meets_demands(&mut self, visit: &Visit) -> Result<bool, Error> {
        visit.all_hold(&mut self.demands)
    }

    pub fn is_within_constraint(&mut self, visit: &Visit) -> Result<bool, Error> {
        visit.all_hold(&mut self.constraints)
    }

    /// Gives `found` each successor, known or not. One may come more than once.
    pub fn each_successor(
        &mut self,
        visit: &Visit,
        found: &mut impl FnMut(Candidate) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (row, mut changes) = (visit.row(), Vec::new());
        let after = |changes: &[Change]| {
            let mut next = Row::from_slice(row);
            for &(variable, cell) in changes {
                next[variable as usize] = cell;
            }
            next
        };
        for (action, memo) in &mut self.actions {
            if let Some(steps) = memo.get(row) {
                for step in steps.split_inclusive(|&change| change == END) {
                    let next = after(&step[..step.len() - 1]);
                    found(Candidate::new(next, Vec::new(), Some(visit.index)))?;
                }
                continue;
            }
            changes.clear();
            let reads = (visit.evaluator).steps_reading(action, visit.state(), &mut |next| {
                let (first, mut new_values) = (changes.len(), Vec::new());
                for (variable, value) in next {
                    let cell = visit.store.cell(variable, value, &mut new_values)?;
                    changes.push((variable as u32, cell));
                }
                let next = after(&changes[first..]);
                changes.push(END);
                found(Candidate::new(next, new_values, Some(visit.index)))
            })?;
            // A new value has its number by the next time.
            if changes.iter().all(|change| change.1 != NEW_VALUE) {
                memo.insert(row, &reads, &changes);
            }
        }
        Ok(())
    }

    /// Makes room if it must, and returns the bytes that the memos take.
    pub fn trim(&mut self) -> usize {
        loop {
            let tests = self.demands.iter_mut().chain(&mut self.constraints);
            let tests = Vec::from_iter(tests.map(|it| &mut it.1));
            let actions = Vec::from_iter(self.actions.iter_mut().map(|it| &mut it.1));
            let sizes = tests.iter().map(|it| it.bytes());
            let sizes = Vec::from_iter(sizes.chain(actions.iter().map(|it| it.bytes())));
            let (total, largest) = (sizes.iter().sum(), sizes.iter().max().copied());
            if total <= self.room {
                return total;
            }
            empty_those_of(largest, tests);
            empty_those_of(largest, actions);
        }
    }
}

fn empty_those_of<T>(bytes: Option<usize>, memos: Vec<&mut Memo<T>>) {
    for memo in memos.into_iter().filter(|it| Some(it.bytes()) == bytes) {
        *memo = Memo::default();
    }
}
