//! What the loop asks of a source of clauses. A proposer may be wrong: every clause is checked.

use super::Instance;
use crate::eval::State;
use crate::model::{DefId, Error, Expr, Model};
use crate::stop::Stop;
use crate::symbolic::{BadState, Bits, Block};

/// Where a clause came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Source {
    /// The built-in proposer.
    Search,
    /// A language model.
    Llm,
    /// A state predicate that the spec defines.
    User,
    /// An inferred type or bound that keeps the instance finite.
    Bound,
    /// States excluded one by one, because no general clause was found.
    Exact,
}

impl Source {
    pub fn as_str(self) -> &'static str {
        match self {
            Source::Search => "search",
            Source::Llm => "llm",
            Source::User => "user",
            Source::Bound => "bound",
            Source::Exact => "exact",
        }
    }
}

#[derive(Clone, Debug)]
pub struct Candidate {
    pub name: Option<String>,
    pub formula: Expr,
    pub source: Source,
}

/// How long the loop is willing to wait for a remote proposer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Patience {
    /// Return what is ready, and start nothing costly.
    Poll,
    /// Start a request if none is in flight, and do not wait for it.
    Start,
    /// Ask and wait: nobody else has an idea.
    Wait,
}

#[non_exhaustive]
pub struct Request<'a> {
    pub model: &'a Model,
    pub property: &'a [DefId],
    /// The states to block.
    pub bad: &'a [BadState],
    /// The clauses in the frames.
    pub lemmas: &'a [Expr],
    /// Clauses that passed screening and are not in use.
    pub known: &'a [Expr],
    pub patience: Patience,
    pub stop: &'a Stop,
    pub(crate) grounded: Option<Grounded<'a>>,
}

/// The request in terms of bits, for the built-in proposer.
#[derive(Clone, Copy)]
pub(crate) struct Grounded<'a> {
    /// A clause should hold on the samples of all of them.
    pub instances: &'a [&'a Instance],
    /// The one that `state` is a state of.
    pub instance: usize,
    pub state: &'a Bits,
    /// Other states that go wrong in the same way.
    pub variants: &'a Block,
    /// The formula that a step from `state` makes false, and the state after that step.
    pub broken: Option<(&'a Expr, &'a State)>,
    /// How far to search, from 0 up.
    pub effort: usize,
}

impl<'a> Request<'a> {
    /// A request with no clauses known yet.
    pub fn new(
        model: &'a Model,
        property: &'a [DefId],
        bad: &'a [BadState],
        patience: Patience,
        stop: &'a Stop,
    ) -> Request<'a> {
        Request {
            model,
            property,
            bad,
            lemmas: &[],
            known: &[],
            patience,
            stop,
            grounded: None,
        }
    }
}

/// What became of a candidate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Review {
    /// It is true in every reachable state that was tried.
    Holds,
    /// It is false in this reachable state.
    False(State),
    /// It cannot be evaluated or printed, or is too costly.
    Invalid(String),
    BlocksNothing,
    NotInductive(BadState),
    Admitted,
}

pub trait Proposer: Send {
    /// Clauses that may be true of all reachable states and false of the bad ones. An error ends the run.
    fn propose(&mut self, request: &mut Request) -> Result<Vec<Candidate>, Error>;

    /// Tells what became of a candidate, possibly more than once.
    fn review(&mut self, _candidate: &Candidate, _review: &Review) {}

    /// A remote proposer is slow and metered: it is asked late, and about many states at once.
    fn is_remote(&self) -> bool {
        false
    }

    /// It has stopped working, so a proposer held in reserve should take over.
    fn is_down(&self) -> bool {
        false
    }

    /// Messages for the user since the last call.
    fn take_notes(&mut self) -> Vec<String> {
        Vec::new()
    }
}
