//! The flags that choose where clauses come from, and the report of the language model's usage.

use super::common::Session;
use super::render;
use super::report::Report;
use crate::model::Error;
use crate::propose::llm::{self, Meter, ProposerKind, Proposers, Provider, Settings};
use clap::builder::{NonEmptyStringValueParser, PossibleValuesParser, TypedValueParser};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(next_help_heading = "Clause sources")]
pub(super) struct ProposerArgs {
    /// Who proposes clauses, separated by commas [default: search, and llm if it has a provider]
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = proposer_kind())]
    proposers: Vec<ProposerKind>,
    #[command(flatten)]
    model: ModelArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Language model")]
pub(super) struct ModelArgs {
    /// Send the spec to this language model provider; the key is ANTHROPIC_API_KEY or OPENAI_API_KEY
    #[arg(long, value_name = "PROVIDER", value_parser = provider())]
    llm_provider: Option<Provider>,
    /// The model's name
    #[arg(long, value_name = "MODEL", value_parser = NonEmptyStringValueParser::new())]
    llm_model: Option<String>,
    /// The API's address, including /v1 [default: the provider's]
    #[arg(long, value_name = "BASE")]
    llm_url: Option<String>,
    /// A shell command that reads a prompt and writes a reply, for the provider `command`
    #[arg(long, value_name = "COMMAND", value_parser = NonEmptyStringValueParser::new())]
    llm_command: Option<String>,
    /// Calls in the whole run [default: 40]
    #[arg(long, value_name = "N")]
    llm_max_calls: Option<u64>,
    /// Tokens in the whole run, in and out [default: 1000000]
    #[arg(long, value_name = "N")]
    llm_max_tokens: Option<u64>,
    /// Tokens in one reply, reasoning included [default: 16000]
    #[arg(long, value_name = "N")]
    llm_max_reply_tokens: Option<u64>,
    /// Time for one call, retries included [default: 600]
    #[arg(long, value_name = "SECONDS")]
    llm_timeout: Option<f64>,
    /// From 0 to 2, or to 1 for anthropic [default: the model's]
    #[arg(long, value_name = "T")]
    llm_temperature: Option<f64>,
    /// A folder whose context.md or request.md replaces the built-in prompt template
    #[arg(long, value_name = "DIR")]
    llm_prompts: Option<PathBuf>,
    /// Append each prompt and reply to this file, as JSON Lines
    #[arg(long, value_name = "FILE")]
    llm_log: Option<PathBuf>,
    /// Take the replies from such a file, and contact nobody
    #[arg(long, value_name = "FILE")]
    llm_replay: Option<PathBuf>,
}

fn proposer_kind() -> impl TypedValueParser<Value = ProposerKind> {
    PossibleValuesParser::new(["search", "llm"]).map(|name| match name.as_str() {
        "llm" => ProposerKind::Llm,
        _ => ProposerKind::Search,
    })
}

fn provider() -> impl TypedValueParser<Value = Provider> {
    PossibleValuesParser::new(Provider::ALL.map(Provider::name)).try_map(|name| name.parse())
}

impl ProposerArgs {
    pub fn choose(&self, session: &Session) -> Result<Proposers, Error> {
        llm::choose(&self.proposers, &self.model.settings(session))
    }
}

impl ModelArgs {
    pub fn settings(&self, session: &Session) -> Settings {
        let settings = Settings {
            provider: self.llm_provider,
            model: self.llm_model.clone(),
            url: self.llm_url.clone(),
            command: self.llm_command.clone(),
            api_key: None,
            max_calls: self.llm_max_calls,
            max_tokens: self.llm_max_tokens,
            max_reply_tokens: self.llm_max_reply_tokens,
            timeout: self.llm_timeout,
            temperature: self.llm_temperature,
            prompts: self.llm_prompts.clone(),
            log: self.llm_log.clone(),
            replay: self.llm_replay.clone(),
        };
        if !settings.is_configured() && settings != Settings::default() {
            session.note("No language model is used without --llm-provider.");
        }
        settings
    }
}

/// Adds what the language model was used for, whatever the verdict.
pub(super) fn with_usage(report: Report, meter: Option<&Meter>, session: &Session) -> Report {
    let Some(usage) = meter.map(Meter::usage) else {
        return report;
    };
    (session.progress).print(&render::printable(&usage.to_string()));
    report.field("llm", usage)
}
