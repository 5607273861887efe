//! A language model as a proposer: it guesses clauses, and IC3 decides.
//!
//! Replies are untrusted. Their text reaches a parser, the next prompt and the log, and nothing else.

mod adviser;
mod clause;
mod history;
mod log;
mod prompt;
mod proposer;
mod provider;
mod reply;
mod secret;
mod section;
mod session;
mod settings;
mod template;
mod text;
mod usage;
mod walk;

pub(crate) use adviser::{Adviser, OpenStep};
pub(crate) use provider::{EditorModel, EditorReply};
pub use secret::ApiKey;
pub use settings::{Provider, Settings};
pub use usage::{Meter, Tokens, Usage};

use crate::ic3::Proposer;
use crate::model::Error;

/// A source of clauses that the user can switch on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ProposerKind {
    Search,
    Llm,
}

/// The proposers for one run, as `synthesis::Options` takes them.
pub struct Proposers {
    pub search: bool,
    pub others: Vec<Box<dyn Proposer>>,
    /// Present if the language model is among them.
    pub meter: Option<Meter>,
}

/// Sets up the `wanted` proposers. None wanted means the search, and the model if one is chosen.
///
/// Checks the settings, and sends nothing.
pub fn choose(wanted: &[ProposerKind], settings: &Settings) -> Result<Proposers, Error> {
    choose_in_editor(wanted, settings, None)
}

/// The same, with `editor` in the place of `settings.provider`.
pub(crate) fn choose_in_editor(
    wanted: &[ProposerKind],
    settings: &Settings,
    editor: Option<EditorModel>,
) -> Result<Proposers, Error> {
    let is_configured = editor.is_some() || settings.is_configured();
    let mut proposers = Proposers {
        search: wanted.is_empty() || wanted.contains(&ProposerKind::Search),
        others: Vec::new(),
        meter: None,
    };
    if wanted.contains(&ProposerKind::Llm) || (wanted.is_empty() && is_configured) {
        let meter = proposers.meter.insert(Meter::default());
        let model = proposer::LanguageModel::new(settings, editor, meter, !proposers.search)?;
        proposers.others.push(Box::new(model));
    }
    Ok(proposers)
}
