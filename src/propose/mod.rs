//! Sources of candidate clauses.

pub(crate) mod search;
