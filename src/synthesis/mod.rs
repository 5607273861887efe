//! One run from a model to a checked answer.

pub mod placement;
