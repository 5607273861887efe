//! What the user may set, from flags or from an editor.

use super::secret::ApiKey;
use crate::model::{Error, ErrorKind};
use serde::{Deserialize, Deserializer};
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

/// Who answers prompts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Provider {
    /// The Anthropic Messages API.
    Anthropic,
    /// Any server with OpenAI's chat completions API.
    OpenAi,
    /// A program that reads a prompt and writes a reply.
    Command,
}

impl Provider {
    pub const ALL: [Provider; 3] = [Provider::Anthropic, Provider::OpenAi, Provider::Command];

    pub fn name(self) -> &'static str {
        match self {
            Provider::Anthropic => "anthropic",
            Provider::OpenAi => "openai",
            Provider::Command => "command",
        }
    }
}

impl FromStr for Provider {
    type Err = String;

    fn from_str(name: &str) -> Result<Provider, String> {
        Provider::ALL
            .into_iter()
            .find(|provider| provider.name() == name)
            .ok_or_else(|| format!("unknown provider `{name}`: use anthropic, openai or command"))
    }
}

/// The language model's settings. Nothing is sent anywhere until `provider` is set.
///
/// When deserialized, `null` and `""` mean unset, as does the provider `"none"`.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Settings {
    #[serde(deserialize_with = "provider")]
    pub provider: Option<Provider>,
    #[serde(deserialize_with = "text")]
    pub model: Option<String>,
    /// The API's base address, up to and including `/v1`.
    #[serde(deserialize_with = "text")]
    pub url: Option<String>,
    /// A shell command line, for [`Provider::Command`].
    #[serde(deserialize_with = "text")]
    pub command: Option<String>,
    /// Used in place of the provider's environment variable.
    #[serde(deserialize_with = "key")]
    pub api_key: Option<ApiKey>,
    /// Prompts in one run.
    pub max_calls: Option<u64>,
    /// Input and output tokens in one run.
    pub max_tokens: Option<u64>,
    /// Tokens in one reply, reasoning included.
    pub max_reply_tokens: Option<u64>,
    /// Seconds for one call, retries included.
    pub timeout: Option<f64>,
    pub temperature: Option<f64>,
    /// A folder whose templates replace the built-in ones.
    #[serde(deserialize_with = "text")]
    pub prompts: Option<PathBuf>,
    /// A file to which each prompt and reply is appended.
    #[serde(deserialize_with = "text")]
    pub log: Option<PathBuf>,
    /// A log that answers in place of the provider.
    #[serde(deserialize_with = "text")]
    pub replay: Option<PathBuf>,
}

fn text<'de, D: Deserializer<'de>, T: From<String>>(input: D) -> Result<Option<T>, D::Error> {
    let text = Option::<String>::deserialize(input)?;
    Ok(text.filter(|text| !text.trim().is_empty()).map(T::from))
}

fn provider<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Provider>, D::Error> {
    text::<D, String>(input)?
        .filter(|name| name != "none")
        .map(|name| name.parse().map_err(serde::de::Error::custom))
        .transpose()
}

fn key<'de, D: Deserializer<'de>>(input: D) -> Result<Option<ApiKey>, D::Error> {
    Ok(text::<D, String>(input)?.and_then(|text| ApiKey::new(&text)))
}

/// The bounds of one run, with the defaults filled in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Limits {
    pub calls: u64,
    pub tokens: u64,
    pub reply_tokens: u64,
    pub timeout: Duration,
}

impl Settings {
    /// Whether the user has chosen something that answers prompts.
    pub fn is_configured(&self) -> bool {
        self.provider.is_some() || self.replay.is_some()
    }

    pub(super) fn limits(&self) -> Result<Limits, Error> {
        const DAY: f64 = 86_400.0;
        let seconds = self.timeout.unwrap_or(600.0);
        if !(seconds > 0.0 && seconds <= DAY) {
            return Err(bad_setting(
                format!("the language model's time limit cannot be {seconds} seconds"),
                format!("give a number above 0 and at most {DAY}"),
            ));
        }
        if self.max_reply_tokens == Some(0) {
            return Err(bad_setting(
                "the language model cannot reply in 0 tokens",
                "allow some thousands, or leave the limit unset",
            ));
        }
        if let Some(temperature) = self.temperature.filter(|t| !(0.0..=2.0).contains(t)) {
            return Err(bad_setting(
                format!("the language model's temperature cannot be {temperature}"),
                "give a number from 0 to 2, or leave it unset",
            ));
        }
        Ok(Limits {
            calls: self.max_calls.unwrap_or(40),
            tokens: self.max_tokens.unwrap_or(1_000_000),
            reply_tokens: self.max_reply_tokens.unwrap_or(16_000),
            timeout: Duration::from_secs_f64(seconds),
        })
    }
}

pub(super) fn bad_setting(message: impl Into<String>, help: impl Into<String>) -> Error {
    Error::new(ErrorKind::Input, message).with_help(help.into())
}

#[cfg(test)]
mod tests {
    use super::*;
    use serde_json::{from_value, json};

    #[test]
    fn an_editors_empty_values_mean_unset() {
        let empty = json!({"provider": "none", "model": "", "url": " ", "command": null,
            "apiKey": "", "maxCalls": null, "prompts": "", "log": "", "replay": ""});
        assert_eq!(from_value::<Settings>(empty).unwrap(), Settings::default());
    }

    #[test]
    fn every_setting_has_its_released_name() {
        let all = json!({"provider": "openai", "model": "m", "url": "u", "command": "c",
            "apiKey": "made-up-key", "maxCalls": 1, "maxTokens": 2, "maxReplyTokens": 3,
            "timeout": 4, "temperature": 0.5, "prompts": "p", "log": "l", "replay": "r"});
        let expected = Settings {
            provider: Some(Provider::OpenAi),
            model: Some("m".into()),
            url: Some("u".into()),
            command: Some("c".into()),
            api_key: ApiKey::new("made-up-key"),
            max_calls: Some(1),
            max_tokens: Some(2),
            max_reply_tokens: Some(3),
            timeout: Some(4.0),
            temperature: Some(0.5),
            prompts: Some("p".into()),
            log: Some("l".into()),
            replay: Some("r".into()),
        };
        assert_eq!(from_value::<Settings>(all).unwrap(), expected);
        assert!(!format!("{expected:?}").contains("made-up-key"));
    }

    #[test]
    fn impossible_values_are_refused() {
        let error = from_value::<Settings>(json!({"provider": "gemini"})).unwrap_err();
        assert!(error.to_string().contains("anthropic, openai or command"));
        for bad in [
            json!({"timeout": 0}),
            json!({"timeout": 1e300}),
            json!({"maxReplyTokens": 0}),
            json!({"temperature": -1}),
        ] {
            let settings: Settings = from_value(bad.clone()).unwrap();
            assert!(settings.limits().is_err(), "{bad}");
        }
    }
}
