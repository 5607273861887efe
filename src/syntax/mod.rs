//! Text to trees with spans.

mod span;

pub use span::{FileId, Span};
