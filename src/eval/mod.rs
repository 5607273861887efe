//! Concrete values, successors and reachable states.

mod apply;
mod elements;
mod evaluator;
mod explore;
mod limits;
mod run;
mod text;
mod trace;

pub(crate) use apply::apply;
pub use evaluator::Evaluator;
pub use explore::{Exploration, ExploreOptions, explore};
pub(crate) use explore::{Explored, explore_watched};
pub(crate) use limits::{check_memory, check_memory_share, memory_limit_mib};
pub(crate) use run::inert_nodes;
pub(crate) use text::to_string;
pub use trace::{Action, Step, Trace};
pub(crate) use trace::{describe_changes, itf_state, with_abstraction};

/// The value of each variable, indexed by `VarId`.
pub type State = Vec<crate::model::Value>;
