//! OpenAI's chat completions API, which Gemini, Ollama and llama.cpp also serve.

use super::http::{Api, Endpoint};
use super::{CallLimit, Failure, Prompt, Reply, stream, text_blocks};
use crate::model::Error;
use crate::propose::llm::secret::{OPENAI_KEY_VARIABLE, Secrets};
use crate::propose::llm::settings::Settings;
use crate::propose::llm::usage::Tokens;
use serde_json::{Value, json};

pub(super) static API: Api = Api {
    default_url: "https://api.openai.com/v1",
    path: "/chat/completions",
    key_variable: OPENAI_KEY_VARIABLE,
    key_header: "authorization",
    key_prefix: "Bearer ",
    headers: &[],
    highest_temperature: 2.0,
    optional_fields: &[
        ("temperature", None),
        ("stream_options", None),
        ("stream", None),
        // The older name goes first: a server that wants the newer says so, while Ollama silently
        // ignores that one.
        ("max_tokens", Some("max_completion_tokens")),
    ],
    assemble,
};

pub(crate) struct OpenAi {
    pub(super) endpoint: Endpoint,
}

impl OpenAi {
    pub(super) fn new(settings: &Settings, secrets: &Secrets) -> Result<OpenAi, Error> {
        let endpoint = Endpoint::new(&API, settings, secrets)?;
        Ok(OpenAi { endpoint })
    }

    pub(super) async fn ask(&self, prompt: &Prompt, limit: &CallLimit) -> Result<Reply, Failure> {
        let mut body = json!({
            "max_tokens": limit.reply_tokens,
            "messages": [{"role": "user", "content": prompt.text()}],
        });
        if limit.reply_tokens > stream::LONGEST_PLAIN_REPLY {
            body["stream"] = true.into();
            body["stream_options"] = json!({"include_usage": true});
        }
        let answer = self.endpoint.post(body, limit).await?;
        let choices = answer.get("choices");
        let choice = &choices.ok_or_else(|| self.endpoint.misshapen())?[0];
        let refusal = text_blocks(&choice["message"]["refusal"]);
        let is_refused = !refusal.is_empty() || choice["finish_reason"] == "content_filter";
        Ok(Reply {
            text: text_blocks(&choice["message"]["content"]),
            cut_off: choice["finish_reason"] == "length",
            tokens: tokens(&answer["usage"]),
            refusal: is_refused.then_some(refusal),
        })
    }
}

fn assemble(events: &[Value]) -> Option<Value> {
    Some(json!({
        "choices": [{
            "message": {
                "content": stream::joined(events, "/choices/0/delta/content"),
                "refusal": stream::joined(events, "/choices/0/delta/refusal"),
            },
            "finish_reason": stream::last(events, "/choices/0/finish_reason")?,
        }],
        "usage": stream::last(events, "/usage"),
    }))
}

fn tokens(usage: &Value) -> Option<Tokens> {
    let input = usage["prompt_tokens"].as_u64().filter(|&count| count > 0)?;
    let cached = usage["prompt_tokens_details"]["cached_tokens"].as_u64();
    // Some servers count reasoning only in the total.
    let total = usage["total_tokens"].as_u64().unwrap_or(0);
    let completion = usage["completion_tokens"].as_u64().unwrap_or(0);
    Some(Tokens {
        input,
        cached: cached.unwrap_or(0),
        output: completion.max(total.saturating_sub(input)),
        estimated: false,
    })
}
