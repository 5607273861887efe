//! Text to trees with spans.

pub(crate) mod ast;
pub(crate) mod config;
mod encoding;
mod lexer;
pub(crate) mod operators;
mod outline;
mod parser;
pub(crate) mod sections;
mod span;

pub(crate) use encoding::{Encoding, decode};
pub(crate) use lexer::{first_symbol, is_identifier, is_keyword};
pub use outline::{Named, Outline, OutlineDefinition, outline};
pub(crate) use parser::{parse_module, parse_module_at, parse_term};
pub use span::{FileId, Span, SyntaxError};
