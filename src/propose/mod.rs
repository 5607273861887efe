//! Sources of candidate clauses.

pub mod llm;
pub(crate) mod search;
