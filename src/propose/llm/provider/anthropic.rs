//! The Anthropic Messages API.

use super::http::{Api, Endpoint};
use super::{CallLimit, Failure, Prompt, Reply, stream, text_blocks};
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
    highest_temperature: 1.0,
    optional_fields: &[("temperature", None), ("stream", None)],
    assemble,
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
        let mut body = json!({
            "max_tokens": limit.reply_tokens,
            "messages": [{"role": "user", "content": [
                {"type": "text", "text": prompt.context, "cache_control": {"type": "ephemeral"}},
                {"type": "text", "text": prompt.request},
            ]}],
        });
        if limit.reply_tokens > stream::LONGEST_PLAIN_REPLY {
            body["stream"] = true.into();
        }
        let answer = self.endpoint.post(body, limit).await?;
        let content = answer.get("content");
        Ok(Reply {
            text: text_blocks(content.ok_or_else(|| self.endpoint.misshapen())?),
            cut_off: matches!(
                answer["stop_reason"].as_str(),
                Some("max_tokens" | "model_context_window_exceeded")
            ),
            tokens: tokens(&answer["usage"]),
            refusal: (answer["stop_reason"] == "refusal")
                .then(|| text_blocks(&answer["stop_details"]["explanation"])),
        })
    }
}

fn assemble(events: &[Value]) -> Option<Value> {
    let mut message = json!({
        "content": stream::joined(events, "/delta/text"),
        "stop_reason": stream::last(events, "/delta/stop_reason")?,
        "stop_details": stream::last(events, "/delta/stop_details"),
    });
    // The counts are running totals, and a later event need not repeat them all.
    let counts = ["/message/usage", "/usage"].map(|at| stream::last(events, at)?.as_object());
    let counts = counts.into_iter().flatten().flatten();
    for (name, count) in counts.filter(|(_, count)| !count.is_null()) {
        message["usage"][name] = count.clone();
    }
    Some(message)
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
