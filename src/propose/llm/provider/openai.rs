//! OpenAI's chat completions API, which Gemini, Ollama and llama.cpp also serve.

use super::http::{Api, Endpoint};
use super::{CallLimit, Failure, Prompt, Reply, text_blocks};
use crate::model::Error;
use crate::propose::llm::secret::{OPENAI_KEY_VARIABLE, Secrets};
use crate::propose::llm::settings::Settings;
use crate::propose::llm::usage::Tokens;
use serde_json::{Value, json};
use std::sync::OnceLock;

pub(super) static API: Api = Api {
    default_url: "https://api.openai.com/v1",
    path: "/chat/completions",
    key_variable: OPENAI_KEY_VARIABLE,
    key_header: "authorization",
    key_prefix: "Bearer ",
    headers: &[],
};

/// Tried first: a server that wants the newer field says so, while Ollama silently ignores that one.
const OLDER_LIMIT_FIELD: &str = "max_tokens";
const NEWER_LIMIT_FIELD: &str = "max_completion_tokens";

pub(crate) struct OpenAi {
    pub(super) endpoint: Endpoint,
    /// Set once the server has refused the older field.
    limit_field: OnceLock<&'static str>,
}

impl OpenAi {
    pub(super) fn new(settings: &Settings, secrets: &Secrets) -> Result<OpenAi, Error> {
        Ok(OpenAi {
            endpoint: Endpoint::new(&API, settings, secrets)?,
            limit_field: OnceLock::new(),
        })
    }

    pub(super) async fn ask(&self, prompt: &Prompt, limit: &CallLimit) -> Result<Reply, Failure> {
        let answer = match self.post(prompt, limit).await {
            Err(Failure::Refused { problem, .. })
                if problem.contains(OLDER_LIMIT_FIELD)
                    && self.limit_field.set(NEWER_LIMIT_FIELD).is_ok() =>
            {
                self.post(prompt, limit).await?
            }
            answer => answer?,
        };
        let choices = answer.get("choices");
        let choice = &choices.ok_or_else(|| self.endpoint.misshapen())?[0];
        Ok(Reply {
            text: text_blocks(&choice["message"]["content"]),
            cut_off: choice["finish_reason"] == "length",
            tokens: tokens(&answer["usage"]),
        })
    }

    async fn post(&self, prompt: &Prompt, limit: &CallLimit) -> Result<Value, Failure> {
        let mut body = json!({"messages": [{"role": "user", "content": prompt.text()}]});
        body[*self.limit_field.get().unwrap_or(&OLDER_LIMIT_FIELD)] = limit.reply_tokens.into();
        self.endpoint.post(body, limit).await
    }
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
