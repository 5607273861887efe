//! One evaluation: a walk over expressions, in a state or a step.

mod actions;
mod env;
mod functions;
mod inert;
mod infinite;
mod loops;
mod names;
mod operands;
mod sets;
mod values;

pub(super) use env::Env;
pub(crate) use inert::inert_nodes;
pub(super) use sets::lazy_definitions;

use super::apply::failure;
use super::{Action, Evaluator, limits};
use crate::model::{DefId, Error, Value, VarId};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};
use std::borrow::Cow;
use std::cell::{Cell, RefCell};

/// Units of work between looks at the stop signal and at memory.
const POLL_INTERVAL: usize = 1 << 12;

/// Variables of the current state, in the order in which they were first read.
pub(super) type Reads = SmallVec<[VarId; 16]>;

/// What the parts of one evaluation share.
#[derive(Default)]
pub(super) struct Ledger {
    work: Cell<usize>,
    depth: Cell<usize>,
    /// Changes whenever a state under construction does.
    epoch: Cell<u64>,
    /// Counts the reads of states under construction.
    draft_reads: Cell<u64>,
    pub reads: RefCell<Reads>,
    /// A bit for each of the first variables that is among them.
    first_reads: Cell<u64>,
    /// Definitions that depend only on the current state.
    state_functions: RefCell<FxHashMap<DefId, Value>>,
    /// The innermost named action of the step being built.
    pub action: RefCell<Option<Action>>,
    /// The first error in an alternative that did not lead to the wanted state.
    pub passed_over: RefCell<Option<Error>>,
}

/// A state under construction.
pub(super) struct Draft<'r> {
    pub values: RefCell<Vec<Option<Value>>>,
    /// For each variable, whether `UNCHANGED` gave it its value. To copy a value is not to read it.
    kept: SmallVec<[Cell<bool>; 32]>,
    missing: Cell<usize>,
    /// If given, no other state is built.
    wanted: Option<&'r [Value]>,
    /// An alternative that has no value does not stop the others.
    pub is_lenient: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Frame<'r> {
    Absent,
    Whole(&'r [Value]),
    Draft(&'r Draft<'r>),
}

#[derive(Clone, Copy)]
pub(super) struct Run<'r> {
    evaluator: &'r Evaluator,
    ledger: &'r Ledger,
    current: Frame<'r>,
    next: Frame<'r>,
    /// How many primes are around the expression.
    primes: u32,
}

impl<'r> Draft<'r> {
    pub fn new(variables: usize, wanted: Option<&'r [Value]>) -> Self {
        Draft {
            values: RefCell::new(vec![None; variables]),
            kept: smallvec![Cell::new(false); variables],
            missing: Cell::new(variables),
            wanted,
            is_lenient: wanted.is_some(),
        }
    }

    pub fn first_missing(&self) -> Option<VarId> {
        let values = self.values.borrow();
        let any = self.missing.get() > 0;
        any.then(|| values.iter().position(Option::is_none).map(VarId))?
    }

    pub fn is_kept(&self, id: VarId) -> bool {
        self.kept[id.0].get()
    }

    fn has(&self, id: VarId) -> bool {
        self.values.borrow()[id.0].is_some()
    }
}

impl<'r> Run<'r> {
    pub fn new(
        evaluator: &'r Evaluator,
        ledger: &'r Ledger,
        current: Frame<'r>,
        next: Frame<'r>,
    ) -> Self {
        Run {
            evaluator,
            ledger,
            current,
            next,
            primes: 0,
        }
    }

    fn primed(&self) -> Run<'r> {
        Run {
            current: self.next,
            next: Frame::Absent,
            primes: self.primes + 1,
            ..*self
        }
    }

    #[inline]
    fn variable(&self, id: VarId) -> Result<Cow<'r, Value>, Error> {
        let value = match self.current {
            Frame::Absent => None,
            Frame::Whole(state) => {
                // An `ENABLED` puts another state in place of the next one.
                if self.primes > 0 {
                    self.note_draft_read();
                }
                self.note_read(id);
                state.get(id.0).map(Cow::Borrowed)
            }
            Frame::Draft(draft) => {
                self.note_draft_read();
                if draft.is_kept(id) {
                    self.note_read(id);
                }
                let assigned = draft.values.borrow()[id.0].clone().map(Cow::Owned);
                assigned.or_else(|| draft.wanted?.get(id.0).map(Cow::Borrowed))
            }
        };
        value.ok_or_else(|| self.no_value(id))
    }

    #[cold]
    fn no_value(&self, id: VarId) -> Error {
        let name = &self.evaluator.model.variables[id.0].name;
        let name = format!("{name}{}", "'".repeat(self.primes as usize));
        match self.current {
            Frame::Draft(_) => failure(format!("`{name}` is used before it is given a value"))
                .with_help(format!(
                    r"put `{name} = ...` or `{name} \in ...` in an earlier conjunct"
                )),
            _ => failure(format!("`{name}` has no value here")),
        }
    }

    #[inline]
    fn note_read(&self, id: VarId) {
        let (
            Ledger {
                reads, first_reads, ..
            },
            bit,
        ) = (self.ledger, 1u64.unbounded_shl(id.0 as u32));
        if first_reads.get() & bit == 0 && !reads.borrow().contains(&id) {
            first_reads.update(|bits| bits | bit);
            reads.borrow_mut().push(id);
        }
    }

    fn note_draft_read(&self) {
        self.ledger.draft_reads.update(|reads| reads + 1);
    }

    fn next_epoch(&self) {
        self.ledger.epoch.update(|epoch| epoch + 1);
    }

    /// Counts work, and now and then looks for a reason to stop.
    #[inline]
    fn tick(&self, amount: usize) -> Result<(), Error> {
        let before = self.ledger.work.get();
        let after = before.wrapping_add(amount);
        self.ledger.work.set(after);
        if before / POLL_INTERVAL != after / POLL_INTERVAL {
            self.evaluator.stop.check()?;
            limits::check_memory()?;
        }
        Ok(())
    }

    /// Counts the work of having built `value`.
    #[inline]
    fn built(&self, value: Value) -> Result<Value, Error> {
        match &value {
            Value::Set(elements) => self.tick(elements.len())?,
            Value::Fun(pairs) => self.tick(pairs.len())?,
            Value::Str(text) => self.tick(text.len())?,
            _ => {}
        }
        Ok(value)
    }

    /// Every step that can recur without bound goes through here.
    #[inline]
    fn deeper<T>(&self, work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        let depth = self.ledger.depth.get();
        if depth >= self.evaluator.depth_limit.levels {
            return Err(self.evaluator.depth_limit.exceeded());
        }
        self.tick(8)?;
        self.ledger.depth.set(depth + 1);
        let result = crate::stop::with_stack(work);
        self.ledger.depth.set(depth);
        result
    }

    /// Only recursion can build a value that is dangerously deep, so only there are values checked.
    #[inline]
    fn vetted(&self, value: Value) -> Result<Value, Error> {
        if self.ledger.depth.get() > 24 {
            self.tick(limits::count_parts(&value)?)?;
        }
        Ok(value)
    }
}
