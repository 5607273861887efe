//! `--definitions`: text that is loaded with the spec and is in no file.

use crate::model::{Error, Model};
use crate::stop::Stop;

/// An error in `text` is placed by the lines of `text`.
pub(super) fn add(model: &Model, text: &str, stop: &Stop) -> Result<Model, Error> {
    model.reload_with(text, stop).map_err(|mut error| {
        let (host, original) = model.host();
        let footer = crate::syntax::outline(original).footer;
        // The text starts on the line after the one that the footer had.
        let lines_before = original[..footer.unwrap_or(0)].matches('\n').count() + 1;
        if let Some(at) = &mut error.location
            && at.path == host
            && at.line > lines_before
        {
            at.path = "(definitions)".into();
            at.line -= lines_before;
        }
        error
    })
}
