//! IC3 with proposed clauses: frames, obligations, the clause memory and minimisation.

mod ask;
mod block;
pub(crate) mod budget;
mod clause;
mod engine;
mod exact;
mod frames;
mod frontier;
mod halt;
mod heuristic;
mod instance;
mod minimise;
mod proposer;
mod run;
mod screen;
mod suppose;
mod target;

pub use crate::symbolic::BadState;
pub use heuristic::Heuristic;
pub use proposer::{Candidate, Patience, Proposer, Request, Review, Source};

pub(crate) use clause::{Clause, Id, Memory, Record, Role, Standing, length};
pub(crate) use engine::{CONFIGURED, Engine, LARGER, Notice};
pub(crate) use exact::spell;
pub(crate) use halt::{Doubts, Halt};
pub(crate) use heuristic::Settings;
pub(crate) use instance::{Cti, Instance};
pub(crate) use proposer::Grounded;
pub(crate) use target::Target;
