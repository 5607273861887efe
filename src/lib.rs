//! Finds inductive invariants for TLA+ specifications.
//!
//! Load a [`model::Model`], then call [`synthesis::synthesize`], [`synthesis::check`],
//! [`synthesis::prove`] or [`eval::explore`]. To supply clauses, implement [`ic3::Proposer`].
//!
//! ```
//! use tla_induct::model::Model;
//! use tla_induct::stop::Stop;
//! use tla_induct::synthesis::{Options, Verdict, synthesize};
//!
//! let spec = r"---- MODULE Door ----
//! VARIABLES armed, ready, open
//! Init == armed = FALSE /\ ready = FALSE /\ open = FALSE
//! Next == \/ armed' = TRUE /\ UNCHANGED <<ready, open>>
//!         \/ ready' = armed /\ UNCHANGED <<armed, open>>
//!         \/ open' = ready /\ UNCHANGED <<armed, ready>>
//! Safe == open => armed
//! ====";
//! let model = Model::from_text(spec, "INVARIANT Safe")?;
//! let outcome = synthesize(&model, Options::default(), &Stop::default(), &|_event| {})?;
//! let Verdict::Inductive(invariant) = outcome.verdict else { panic!("not proved") };
//! assert!(invariant.definitions.contains("ready => armed"));
//! # Ok::<(), tla_induct::model::Error>(())
//! ```
//!
//! Each module may use only those declared before it; `docs/architecture.md` has the map.

pub mod stop;

pub mod syntax;

pub mod model;

pub mod eval;

mod process;

mod symbolic;

mod smt;

mod verify;

pub mod ic3;

pub mod propose;

pub mod proof;

pub mod synthesis;

mod lsp;

mod mcp;

pub mod cli;
