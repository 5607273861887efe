//! Checks an answer, knowing nothing of how it was found.

pub(crate) mod tlc;
