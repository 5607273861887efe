//! Finds inductive invariants for TLA+ specifications.
//!
//! Each module may use only those declared before it; `docs/architecture.md` has the map.

pub mod stop;

pub mod syntax;

pub mod model;

pub mod eval;

mod symbolic;

pub mod ic3;

pub mod propose;

pub mod proof;

pub mod synthesis;

pub mod lsp;

pub mod cli;
