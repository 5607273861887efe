//! Reads what a server says is wrong. The status alone does not tell: most of these are a 400.

use serde_json::Value;

/// In the words of Anthropic, OpenAI, Gemini, vLLM and llama.cpp.
const TOO_LONG: [&str; 8] = [
    "too long",
    "context length",
    "context_length",
    "context window",
    "context size",
    "context limit",
    "input token count",
    "request too large",
];
const NO_CREDIT: [&str; 4] = [
    "credit balance",
    "insufficient_quota",
    "billing_error",
    "usage limit",
];
const FILTERED: [&str; 3] = ["content_filter", "content_policy", "invalid_prompt"];
const REPLY_LIMITS: [&str; 2] = ["max_tokens", "max_completion_tokens"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cause {
    LongPrompt,
    /// The limit on the reply is more than the model can write, or has room for.
    LongReply,
    /// No credit, or a content filter. It will not pass during this run.
    Barred,
    Passing,
    Request,
}

pub(super) struct Complaint {
    pub status: u16,
    pub message: String,
    /// The message and the error's codes, in lower case.
    words: String,
}

impl Complaint {
    /// `json` is `text` parsed, or null.
    pub fn new(status: u16, json: &Value, text: &str) -> Complaint {
        let error = error_in(json);
        let said = error["message"].as_str().or(error.as_str());
        let message = said.or(json["message"].as_str()).unwrap_or(text);
        let codes = ["type", "code", "param"].map(|key| error[key].as_str().unwrap_or_default());
        Complaint {
            status,
            message: message.to_owned(),
            words: format!("{message} {}", codes.join(" ")).to_lowercase(),
        }
    }

    fn says(&self, phrases: &[&str]) -> bool {
        phrases.iter().any(|phrase| self.words.contains(phrase))
    }

    /// Whether it is about this field of the request.
    pub fn names(&self, field: &str) -> bool {
        let mut words = (self.words).split(|c: char| !c.is_ascii_alphanumeric() && c != '_');
        words.any(|word| word == field)
    }

    pub fn cause(&self) -> Cause {
        let is_about_size = matches!(self.status, 400 | 413 | 422 | 429);
        let is_over = self.says(&TOO_LONG) || self.says(&["too large", "maximum", "less than"]);
        let is_about_reply = self.says(&REPLY_LIMITS) || self.says(&["in the completion"]);
        match self.status {
            402 => Cause::Barred,
            _ if self.says(&NO_CREDIT) || self.says(&FILTERED) => Cause::Barred,
            _ if is_about_size && is_over && is_about_reply => Cause::LongReply,
            _ if is_about_size && self.says(&TOO_LONG) => Cause::LongPrompt,
            413 => Cause::LongPrompt,
            200..300 | 408 | 409 | 429 | 500.. => Cause::Passing,
            _ => Cause::Request,
        }
    }
}

/// Null if there is none. Gemini wraps its errors in a list.
pub(super) fn error_in(json: &Value) -> &Value {
    &json.get(0).unwrap_or(json)["error"]
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::json;

    #[test]
    fn the_words_decide_where_the_status_cannot() {
        use Cause::*;
        for (status, message, cause) in [
            (400, "prompt is too long: 9 tokens > 8 maximum", LongPrompt),
            (
                400,
                "The input token count (9) exceeds the maximum",
                LongPrompt,
            ),
            (400, "exceeds the available context size", LongPrompt),
            (429, "Request too large for this model", LongPrompt),
            (413, "", LongPrompt),
            (400, "max_tokens: 9 > 8, which is the maximum", LongReply),
            (400, "'max_tokens' is too large: 9", LongReply),
            (400, "Your credit balance is too low", Barred),
            (400, "Unsupported parameter: 'max_tokens'", Request),
            (504, "the upstream took too long", Passing),
            (429, "slow down", Passing),
        ] {
            let complaint = Complaint::new(status, &json!({"error": {"message": message}}), "");
            assert_eq!(complaint.cause(), cause, "{message}");
        }
    }
}
