//! What the editor shows, as plain functions of a document.

mod actions;
mod diagnostics;
mod hints;
mod hover;
mod markup;

pub(super) use actions::{actions, is_predicate, is_temporal_safety, lenses};
pub(super) use diagnostics::diagnostics;
pub(super) use hints::hints;
pub(super) use hover::{hover, unexplained_lemma};
