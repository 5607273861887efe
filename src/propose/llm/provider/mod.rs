//! Getting one reply to one prompt. Nothing here knows TLA+.

mod anthropic;
mod call;
mod command;
mod complaint;
mod editor;
mod http;
mod openai;
mod retry;
mod stream;

pub(super) use call::Call;
pub(crate) use editor::{EditorModel, EditorReply};

use super::secret::Secrets;
use super::settings::{Provider, Settings, bad_setting};
use super::usage::Tokens;
use crate::model::Error;

/// A prompt in two parts, so that providers can cache the first.
#[derive(Clone, Debug)]
pub(crate) struct Prompt {
    /// The same for every call of a run.
    pub context: String,
    pub request: String,
}

impl Prompt {
    pub fn text(&self) -> String {
        format!("{}\n{}", self.context, self.request)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Reply {
    pub text: String,
    /// The model had not finished.
    pub cut_off: bool,
    /// As the provider counted them.
    pub tokens: Option<Tokens>,
    /// The model declined to answer, for this reason, which may be empty.
    pub refusal: Option<String>,
}

#[derive(Clone, Debug)]
pub(crate) enum Failure {
    /// The settings are wrong, and only the user can mend that.
    Refused { problem: String, help: String },
    /// The prompt and the reply's limit do not fit the model.
    TooLong { problem: String, blames_reply: bool },
    /// An outage, after any retries.
    Unavailable(String),
}

impl Failure {
    pub fn problem(&self) -> &str {
        let (Failure::Refused { problem, .. }
        | Failure::TooLong { problem, .. }
        | Failure::Unavailable(problem)) = self;
        problem
    }
}

/// A provider that is ready to be called.
pub(crate) enum Backend {
    Anthropic(anthropic::Anthropic),
    OpenAi(openai::OpenAi),
    Command(command::ModelCommand),
    Editor(EditorModel),
}

impl Backend {
    /// Checks the settings, and sends nothing.
    pub fn new(
        provider: Provider,
        settings: &Settings,
        secrets: &Secrets,
    ) -> Result<Backend, Error> {
        Ok(match provider {
            Provider::Anthropic => {
                Backend::Anthropic(anthropic::Anthropic::new(settings, secrets)?)
            }
            Provider::OpenAi => Backend::OpenAi(openai::OpenAi::new(settings, secrets)?),
            Provider::Command => {
                let line = settings.command.as_deref().ok_or_else(|| {
                    bad_setting(
                        "the provider is `command`, but no command is given",
                        "give one with --llm-command, or in the editor's settings",
                    )
                })?;
                Backend::Command(command::ModelCommand::new(line, secrets))
            }
        })
    }

    /// What the user should know about these settings, as far as it is known yet.
    pub fn warnings(&self) -> Vec<String> {
        match self {
            Backend::Anthropic(api) => api.endpoint.warnings(),
            Backend::OpenAi(api) => api.endpoint.warnings(),
            Backend::Command(_) | Backend::Editor(_) => Vec::new(),
        }
    }

    /// Dropping the future aborts the request, or kills the command.
    async fn ask(&self, prompt: &Prompt, limit: &CallLimit) -> Result<Reply, Failure> {
        match self {
            Backend::Anthropic(api) => api.ask(prompt, limit).await,
            Backend::OpenAi(api) => api.ask(prompt, limit).await,
            Backend::Command(command) => command.ask(prompt, limit).await,
            Backend::Editor(model) => editor::ask(model, prompt, limit).await,
        }
    }
}

/// The bounds of one call.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CallLimit {
    pub reply_tokens: u64,
    pub deadline: std::time::Instant,
}

/// The text of a message's content: a string, a list of blocks (some of them reasoning), or null.
fn text_blocks(content: &serde_json::Value) -> String {
    match content.as_array() {
        Some(blocks) => (blocks.iter())
            .filter(|block| block["type"] == "text")
            .filter_map(|block| block["text"].as_str())
            .collect(),
        None => content.as_str().unwrap_or_default().to_owned(),
    }
}
