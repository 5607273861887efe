//! The one error type of every layer.

use crate::stop::Stopped;
use crate::syntax::{Span, SyntaxError};
use std::fmt;
use std::ops::{Deref, DerefMut, Range};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;

#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    pub path: PathBuf,
    /// Bytes of the decoded text.
    pub range: Range<usize>,
    /// From 1.
    pub line: usize,
    /// From 1, in characters.
    pub column: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The spec, the configuration or the request is wrong.
    Input,
    /// An expression has no value, so TLC would stop here.
    Evaluation,
    Unsupported,
    Limit,
    Stopped(Stopped),
}

/// Boxed, so that a `Result` is no larger than its value. It dereferences to its fields.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Details {
    pub kind: ErrorKind,
    pub message: String,
    /// What to do about it.
    pub help: Option<String>,
    pub location: Option<Location>,
    /// Becomes `location` when the error leaves the loader or the evaluator.
    pub(super) span: Option<Span>,
}

impl Error {
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Error {
        Error(Box::new(Details {
            kind,
            message: message.into(),
            help: None,
            location: None,
            span: None,
        }))
    }

    /// A fault of our own, which leaves the answer unknown.
    pub(crate) fn internal(cause: &str) -> Error {
        Error::new(ErrorKind::Limit, format!("internal error: {cause}"))
            .with_help("this is a bug in tla-induct; please report it, with the spec")
    }

    /// Runs `work`, and makes an error of a panic in it.
    pub(crate) fn on_panic<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref::<&str>().copied());
            Err(Error::internal(text.unwrap_or("a panic")))
        })
    }

    /// Bad input at `span`.
    pub(super) fn input(span: Span, message: impl Into<String>, help: impl Into<String>) -> Error {
        let error = Error::new(ErrorKind::Input, message);
        error.with_help(help).within(Some(span))
    }

    pub fn with_help(mut self, help: impl Into<String>) -> Error {
        self.help = Some(help.into());
        self
    }

    /// Gives the error a place, unless it has one.
    pub fn at(mut self, location: Option<Location>) -> Error {
        self.location = self.location.take().or(location);
        self
    }

    /// Like `at`, but cheap: see `Model::locate_error`.
    pub(crate) fn within(mut self, span: Option<Span>) -> Error {
        self.span = self.span.or(span);
        self
    }

    pub fn kind(&self) -> ErrorKind {
        self.kind
    }
}

impl Deref for Error {
    type Target = Details;

    fn deref(&self) -> &Details {
        &self.0
    }
}

impl DerefMut for Error {
    fn deref_mut(&mut self) -> &mut Details {
        &mut self.0
    }
}

impl From<Stopped> for Error {
    fn from(stopped: Stopped) -> Error {
        Error::new(ErrorKind::Stopped(stopped), stopped.to_string())
    }
}

impl From<SyntaxError> for Error {
    fn from(error: SyntaxError) -> Error {
        Error::input(error.span, error.message, error.help)
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}:{}", self.path.display(), self.line, self.column)
    }
}

/// The place and the message, without the help.
impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match &self.location {
            Some(location) => write!(f, "{location}: {}", self.message),
            None => f.write_str(&self.message),
        }
    }
}

impl std::error::Error for Error {}
