//! The Anthropic Messages API.

use super::http::{Api, Endpoint};
use super::{CallLimit, Failure, Prompt, Reply, text_blocks};
use crate::model::Error;
use crate::propose::llm::secret::{ANTHROPIC_KEY_VARIABLE, Secrets};
use crate::propose::llm::settings::Settings;
use crate::propose::llm::usage::Tokens;
use serde_json::{Value, json};

pub(super) static API: Api = Api {
    default_url: "https://api.anthropic.com/v1",
    path: "/messages",
    key_variable: ANTHROPIC_KEY_VARIABLE,
    key_header: "x-api-key",
    key_prefix: "",
    headers: &[("anthropic-version", "2023-06-01")],
};

pub(crate) struct Anthropic {
    pub(super) endpoint: Endpoint,
}

impl Anthropic {
    pub(super) fn new(settings: &Settings, secrets: &Secrets) -> Result<Anthropic, Error> {
        let endpoint = Endpoint::new(&API, settings, secrets)?;
        Ok(Anthropic { endpoint })
    }

    pub(super) async fn ask(&self, prompt: &Prompt, limit: &CallLimit) -> Result<Reply, Failure> {
        let body = json!({
            "max_tokens": limit.reply_tokens,
            "messages": [{"role": "user", "content": [
                {"type": "text", "text": prompt.context, "cache_control": {"type": "ephemeral"}},
                {"type": "text", "text": prompt.request},
            ]}],
        });
        let answer = self.endpoint.post(body, limit).await?;
        let content = answer.get("content");
        Ok(Reply {
            text: text_blocks(content.ok_or_else(|| self.endpoint.misshapen())?),
            cut_off: matches!(
                answer["stop_reason"].as_str(),
                Some("max_tokens" | "model_context_window_exceeded")
            ),
            tokens: tokens(&answer["usage"]),
        })
    }
}

/// `input_tokens` leaves out what was written to the cache or read from it.
fn tokens(usage: &Value) -> Option<Tokens> {
    let cached = usage["cache_read_input_tokens"].as_u64().unwrap_or(0);
    let written = usage["cache_creation_input_tokens"].as_u64().unwrap_or(0);
    let fresh = usage["input_tokens"].as_u64()?;
    Some(Tokens {
        input: fresh.saturating_add(cached).saturating_add(written),
        cached,
        output: usage["output_tokens"].as_u64()?,
        estimated: false,
    })
}
