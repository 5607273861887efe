//! What the HTTP providers share: the address, the key, and posting until there is an answer.

use super::complaint::{Cause, Complaint, error_in};
use super::{CallLimit, Failure, retry, stream};
use crate::model::Error;
use crate::propose::llm::secret::{ApiKey, Secrets};
use crate::propose::llm::settings::{Settings, bad_setting};
use crate::propose::llm::text::excerpt;
use reqwest::Client;
use reqwest::header::{CONTENT_TYPE, HeaderMap, HeaderValue};
use serde_json::Value;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant, SystemTime};
use url::{Host, Url};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

/// A body may hold escaped text, reasoning and signatures, so this is generous.
const BODY_BYTES_PER_TOKEN: u64 = 32;
const STREAM_BYTES_PER_TOKEN: u64 = 1024;
const BODY_BYTES_SPARE: u64 = 64 << 10;

/// How one API is addressed.
pub(super) struct Api {
    pub default_url: &'static str,
    pub path: &'static str,
    pub key_variable: &'static str,
    pub key_header: &'static str,
    pub key_prefix: &'static str,
    pub headers: &'static [(&'static str, &'static str)],
    pub highest_temperature: f64,
    /// Fields that a server or a model may refuse, each with the one to send in its place.
    pub optional_fields: &'static [(&'static str, Option<&'static str>)],
    /// Makes a streamed answer look like a plain one. `None` if it is not complete.
    pub assemble: fn(&[Value]) -> Option<Value>,
}

pub(super) struct Endpoint {
    client: Client,
    url: Url,
    api: &'static Api,
    has_key: bool,
    secrets: Secrets,
    model: String,
    temperature: Option<f64>,
    /// The optional fields that the server has refused.
    refused: Mutex<Vec<&'static str>>,
}

/// A failed attempt.
enum Setback {
    /// With the pause that the server asked for.
    Passing(String, Option<Duration>),
    RefusedField(&'static str),
    Final(Failure),
}

impl Endpoint {
    pub fn new(
        api: &'static Api,
        settings: &Settings,
        secrets: &Secrets,
    ) -> Result<Endpoint, Error> {
        let url = api.url(settings.url.as_deref())?;
        let model = settings.model.clone().ok_or_else(|| {
            bad_setting(
                "no language model is named",
                "name one with --llm-model, or in the editor's settings",
            )
        })?;
        let from_environment = || ApiKey::from_environment(api.key_variable);
        let key = settings.api_key.clone().or_else(from_environment);
        if key.is_none() && api.is_served_by(&url) {
            return Err(bad_setting(
                format!("{} needs an API key", origin(&url)),
                api.key_help(),
            ));
        }
        let highest = api.highest_temperature;
        if let Some(temperature) = settings.temperature.filter(|t| *t > highest) {
            return Err(bad_setting(
                format!("this provider's temperature cannot be {temperature}"),
                format!("give a number from 0 to {highest}, or leave it unset"),
            ));
        }
        Ok(Endpoint {
            client: client(&url, api.headers_with(key.as_ref())?)?,
            url,
            api,
            has_key: key.is_some(),
            secrets: secrets.clone(),
            model,
            temperature: settings.temperature,
            refused: Mutex::default(),
        })
    }

    pub fn warnings(&self) -> Vec<String> {
        let server = origin(&self.url);
        let mut warnings = Vec::new();
        if self.has_key && self.url.scheme() == "http" && !is_loopback(&self.url) {
            warnings.push(format!("The API key is sent to {server} unencrypted."));
        }
        if self.refused().contains(&"temperature") {
            warnings.push(format!(
                "{server} refused the temperature, so none is sent."
            ));
        }
        warnings
    }

    fn refused(&self) -> MutexGuard<'_, Vec<&'static str>> {
        self.refused.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Adds the model and temperature to `body`, posts it, and returns the JSON answer.
    pub async fn post(&self, mut body: Value, limit: &CallLimit) -> Result<Value, Failure> {
        body["model"] = self.model.as_str().into();
        if let Some(temperature) = self.temperature {
            body["temperature"] = temperature.into();
        }
        let mut retries = 0;
        loop {
            self.drop_refused_fields(&mut body);
            let (mut problem, asked) = match self.attempt(&body, limit).await {
                Ok(answer) => return Ok(answer),
                Err(Setback::Final(failure)) => return Err(failure),
                Err(Setback::RefusedField(field)) => {
                    self.refused().push(field);
                    continue;
                }
                Err(Setback::Passing(problem, asked)) => (problem, asked),
            };
            let pause = asked.unwrap_or_else(|| retry::backoff(retries));
            let too_long = pause >= limit.deadline.saturating_duration_since(Instant::now());
            if too_long && asked.is_some() {
                problem += &format!(", and asked for a pause of {} s", pause.as_secs());
            }
            if too_long || retries == retry::RETRIES {
                return Err(Failure::Unavailable(problem));
            }
            tokio::time::sleep(pause).await;
            retries += 1;
        }
    }

    fn drop_refused_fields(&self, body: &mut Value) {
        for (field, replacement) in self.api.optional_fields {
            if self.refused().contains(field)
                && let Some(value) = body.as_object_mut().and_then(|body| body.remove(*field))
                && let Some(replacement) = replacement
            {
                body[replacement] = value;
            }
        }
        if let Some(fields) = body.as_object_mut().filter(|b| !b.contains_key("stream")) {
            fields.remove("stream_options");
        }
    }

    async fn attempt(&self, body: &Value, limit: &CallLimit) -> Result<Value, Setback> {
        let server = origin(&self.url);
        let broken = |error: reqwest::Error| {
            let cause = self.quote(&root_cause(error));
            Setback::Passing(format!("cannot reach {server}: {cause}"), None)
        };
        let request = self.client.post(self.url.clone()).json(body);
        let mut response = request.send().await.map_err(broken)?;
        let is_stream = (response.headers().get(CONTENT_TYPE))
            .is_some_and(|kind| kind.as_bytes().starts_with(b"text/event-stream"));
        let per_token = match is_stream {
            true => STREAM_BYTES_PER_TOKEN,
            false => BODY_BYTES_PER_TOKEN,
        };
        let most = (limit.reply_tokens.saturating_mul(per_token)).saturating_add(BODY_BYTES_SPARE);
        let mut bytes = Vec::new();
        while let Some(chunk) = response.chunk().await.map_err(broken)? {
            bytes.extend_from_slice(&chunk);
            if bytes.len() as u64 > most {
                let problem = format!("{server} sent a reply of more than {most} bytes");
                return Err(Setback::Final(Failure::Unavailable(problem)));
            }
        }
        let (text, status) = (String::from_utf8_lossy(&bytes), response.status());
        let json = if is_stream && status.is_success() {
            let events = stream::events(&text);
            let error = events.iter().find(|event| !error_in(event).is_null());
            let answer = error.cloned().or_else(|| (self.api.assemble)(&events));
            answer.ok_or_else(|| Setback::Passing(format!("{server} broke off its reply"), None))?
        } else {
            serde_json::from_str(&text).unwrap_or_default()
        };
        // Streams and some gateways send errors with status 200.
        if status.is_success() && error_in(&json).is_null() {
            return Ok(json);
        }
        let complaint = Complaint::new(status.as_u16(), &json, &text);
        Err(self.setback(&complaint, response.headers(), body))
    }

    fn setback(&self, complaint: &Complaint, headers: &HeaderMap, body: &Value) -> Setback {
        let mut problem = format!("{} answered {}", origin(&self.url), complaint.status);
        if !complaint.message.trim().is_empty() {
            problem += &format!(" ({})", self.quote(&complaint.message));
        }
        let mut optional = self.api.optional_fields.iter().map(|(field, _)| *field);
        let named = optional.find(|field| body.get(field).is_some() && complaint.names(field));
        let named = named.filter(|_| matches!(complaint.status, 400 | 422));
        Setback::Final(match (complaint.cause(), retry::advice(headers), named) {
            (Cause::Request, _, Some(field)) => return Setback::RefusedField(field),
            (cause @ (Cause::LongPrompt | Cause::LongReply), ..) => Failure::TooLong {
                problem,
                blames_reply: cause == Cause::LongReply,
            },
            (Cause::Passing, None, _) | (_, Some(true), _) => {
                return Setback::Passing(problem, retry::retry_after(headers, SystemTime::now()));
            }
            (Cause::Passing | Cause::Barred, ..) => Failure::Unavailable(problem),
            (Cause::Request, ..) => self.rejection(complaint.status, problem),
        })
    }

    fn rejection(&self, status: u16, answer: String) -> Failure {
        let (server, model) = (origin(&self.url), &self.model);
        let (problem, help) = match status {
            // The server's own words may quote part of the key.
            401 if self.has_key => (
                format!("{server} rejected the API key (401)"),
                self.api.key_help(),
            ),
            401 => (
                format!("{server} needs an API key (401)"),
                self.api.key_help(),
            ),
            403 => (
                answer,
                format!("check that the API key may use the model `{model}`"),
            ),
            404 => (
                format!("the model `{model}` was not found: {answer}"),
                "check the model's name, and that the URL includes the `/v1`".into(),
            ),
            300..=399 => (
                answer,
                "redirects are not followed, to protect the key: give the final URL".into(),
            ),
            _ => (
                answer,
                format!("check the API key, the model's name (`{model}`) and the reply limit"),
            ),
        };
        Failure::Refused { problem, help }
    }

    /// For a successful answer that is not what the API describes.
    pub fn misshapen(&self) -> Failure {
        Failure::Refused {
            problem: format!(
                "{} did not answer as a `{}` API does",
                origin(&self.url),
                self.api.path
            ),
            help: "check the provider, and that the URL includes the `/v1`".into(),
        }
    }

    /// Keys go first: one that was cut in two would not be recognised.
    fn quote(&self, text: &str) -> String {
        excerpt(&self.secrets.hide(text), 300)
    }
}

impl Api {
    fn url(&self, base: Option<&str>) -> Result<Url, Error> {
        // The URL is not quoted, since it may hold a password.
        let bad = || {
            bad_setting(
                "the language model's URL is not an http or https address",
                format!("write it like {}", self.default_url),
            )
        };
        let mut url = Url::parse(base.unwrap_or(self.default_url).trim()).map_err(|_| bad())?;
        if !matches!(url.scheme(), "http" | "https") {
            return Err(bad());
        }
        let base = url.path().trim_end_matches('/');
        let base = base.strip_suffix(self.path).unwrap_or(base);
        let base = if base.is_empty() { "/v1" } else { base };
        url.set_path(&format!("{base}{}", self.path));
        Ok(url)
    }

    /// Whether `url` is the provider's own, which is known to need a key.
    fn is_served_by(&self, url: &Url) -> bool {
        self.url(None).is_ok_and(|own| own.host() == url.host())
    }

    fn headers_with(&self, key: Option<&ApiKey>) -> Result<HeaderMap, Error> {
        let mut headers = HeaderMap::new();
        for (name, value) in self.headers {
            headers.insert(*name, HeaderValue::from_static(value));
        }
        if let Some(key) = key {
            let mut value = HeaderValue::try_from(format!("{}{}", self.key_prefix, key.reveal()))
                .map_err(|_| {
                bad_setting("the API key holds a control character", self.key_help())
            })?;
            value.set_sensitive(true);
            headers.insert(self.key_header, value);
        }
        Ok(headers)
    }

    fn key_help(&self) -> String {
        let variable = self.key_variable;
        format!("put a valid key in {variable}, or give one to the editor")
    }
}

fn client(url: &Url, headers: HeaderMap) -> Result<Client, Error> {
    // ring lacks post-quantum key exchange, but the alternative is a large C library to build.
    #[allow(deprecated)]
    let cryptography = rustls::crypto::ring::default_provider();
    // This fails only if the program has already chosen its cryptography.
    cryptography.install_default().ok();
    let mut builder = Client::builder()
        .user_agent(concat!("tla-induct/", env!("CARGO_PKG_VERSION")))
        .default_headers(headers)
        .redirect(reqwest::redirect::Policy::none())
        .connect_timeout(CONNECT_TIMEOUT)
        // Each call has its own runtime, and connections end with it.
        .pool_max_idle_per_host(0);
    if is_loopback(url) {
        builder = builder.no_proxy();
    }
    if url.scheme() == "http" && !has_root_certificates() {
        builder = builder.tls_certs_only([]);
    }
    builder.build().map_err(|error| {
        bad_setting(
            format!("cannot set up HTTPS: {}", root_cause(error)),
            "check that the system's root certificates are installed",
        )
    })
}

/// Plain HTTP must work in a bare container too.
fn has_root_certificates() -> bool {
    Client::builder().build().is_ok()
}

fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => {
            name.trim_end_matches('.').rsplit('.').next() == Some("localhost")
        }
        Some(Host::Ipv4(address)) => address.is_loopback() || address.is_unspecified(),
        Some(Host::Ipv6(address)) => address.to_canonical().is_loopback(),
        None => false,
    }
}

/// The part of a URL that is safe to show.
fn origin(url: &Url) -> String {
    url.origin().ascii_serialization()
}

fn root_cause(error: reqwest::Error) -> String {
    let error = error.without_url();
    let mut cause: &dyn std::error::Error = &error;
    while let Some(deeper) = cause.source() {
        cause = deeper;
    }
    cause.to_string()
}

#[cfg(test)]
mod tests {
    use super::super::{anthropic, openai};
    use super::*;

    #[test]
    fn addresses() {
        let url = |api: &Api, base| api.url(base).ok().map(String::from);
        assert_eq!(
            url(&anthropic::API, None).unwrap(),
            "https://api.anthropic.com/v1/messages"
        );
        assert_eq!(
            url(&openai::API, None).unwrap(),
            "https://api.openai.com/v1/chat/completions"
        );
        for (base, path) in [
            ("/v1/", "/v1/chat/completions"),
            ("", "/v1/chat/completions"),
            ("/v1/chat/completions", "/v1/chat/completions"),
            ("/v1beta/openai?a=1", "/v1beta/openai/chat/completions?a=1"),
        ] {
            let full = openai::API.url(Some(&format!("http://localhost:1{base}")));
            assert_eq!(full.unwrap().as_str(), format!("http://localhost:1{path}"));
        }
        assert_eq!(url(&openai::API, Some("localhost:1/v1")), None);
    }

    #[test]
    fn only_the_providers_own_address_needs_a_key() {
        let api = &anthropic::API;
        assert!(api.is_served_by(&api.url(None).unwrap()));
        assert!(!api.is_served_by(&api.url(Some("http://localhost:1")).unwrap()));
    }

    #[test]
    fn loopback_is_recognised_in_every_spelling() {
        let local = |host| is_loopback(&Url::parse(&format!("http://{host}/")).unwrap());
        for host in ["LOCALHOST", "a.localhost.", "127.8.0.1", "[::1]", "0.0.0.0"] {
            assert!(local(host), "{host}");
        }
        for host in ["localhost.example", "notlocalhost", "192.0.2.1"] {
            assert!(!local(host), "{host}");
        }
    }
}
