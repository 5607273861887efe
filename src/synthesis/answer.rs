//! What a run is asked, what it says on the way, and what it answers.

use super::{Implementation, Unchecked};
use crate::eval::Trace;
use crate::ic3::{BadState, Candidate, Heuristic, Proposer, Source};
use crate::model::{DefId, Error, Expr};

pub struct Options {
    /// State predicates and temporal safety properties. Empty: the configuration's.
    pub property: Vec<DefId>,
    pub seed: u64,
    /// Threads; 0 is one for each core. The result does not depend on it.
    pub jobs: usize,
    /// Whether to use the built-in proposer.
    pub search: bool,
    pub proposers: Vec<Box<dyn Proposer>>,
    /// Lemmas of an earlier invariant. Those that still hold are tried first and keep their names.
    pub start_from: Vec<Candidate>,
    /// Conjuncts to prove with the property, and to keep in the invariant.
    pub keep: Vec<Expr>,
    /// The name wanted for the invariant. It is changed if it is taken.
    pub name: Option<String>,
    pub disabled: Vec<Heuristic>,
}

impl Default for Options {
    fn default() -> Options {
        Options {
            property: Vec::new(),
            seed: 0,
            jobs: 0,
            search: true,
            proposers: Vec::new(),
            start_from: Vec::new(),
            keep: Vec::new(),
            name: None,
            disabled: Vec::new(),
        }
    }
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event {
    Phase(String),
    Progress {
        frame: usize,
        clauses: usize,
    },
    Admitted(Lemma),
    /// An admitted lemma turned out to be false in a reachable state.
    Retracted {
        id: usize,
    },
    Supported(Support),
    Note(String),
    /// The properties hold in all reachable states, which are so many. The search goes on.
    Explored {
        states: usize,
    },
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Lemma {
    /// The same in every event about it.
    pub id: usize,
    pub name: String,
    /// The formula on one line.
    pub tla: String,
    pub formula: Expr,
    pub source: Source,
    /// The frame that it was first admitted to.
    pub frame: Option<usize>,
    /// A step that it rules out.
    pub reason: Option<BadState>,
}

/// `action` preserves `conjunct`, given that conjunct, the types and those in `uses`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Support {
    pub conjunct: String,
    pub action: String,
    pub definition: Option<DefId>,
    pub uses: Vec<String>,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Invariant {
    pub name: String,
    /// The whole block to insert, with LF line ends.
    pub definitions: String,
    pub lemmas: Vec<Lemma>,
    pub supports: Vec<Support>,
    /// What it was checked on: the configured instance first.
    pub instances: Vec<String>,
    /// The check covered integers of any size and sequences of any length, as far as its types allow them.
    pub is_unbounded: bool,
    /// For each refinement among the properties, what each action implements.
    pub implementations: Vec<Implementation>,
}

#[derive(Clone, Debug)]
pub enum Verdict {
    Inductive(Invariant),
    Unsafe {
        property: String,
        trace: Trace,
    },
    /// The spec cannot be evaluated in the last state of the trace.
    Failed {
        error: Error,
        trace: Trace,
    },
    Unknown {
        reason: Error,
        /// The lemmas that are inductive without the property.
        partial: Option<Invariant>,
        remaining: Option<BadState>,
    },
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    pub verdict: Verdict,
    pub warnings: Vec<String>,
    /// What the verdict is about.
    pub properties: Vec<DefId>,
    pub unchecked: Vec<Unchecked>,
    /// With an unknown verdict: the properties hold in all reachable states, which are so many.
    pub reachable: Option<usize>,
    /// With an unknown verdict: an invariant that holds within a window of numbers and lengths.
    pub candidate: Option<Invariant>,
}
