//! A loopback server that plays a model's API from a script, and checks what it is sent.

use serde_json::{Value, json};
use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

pub const MODEL: &str = "scripted-model";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Api {
    Anthropic,
    OpenAi,
}

pub const APIS: [Api; 2] = [Api::Anthropic, Api::OpenAi];

#[derive(Clone)]
pub enum Play {
    Say(String),
    CutOff(String),
    Null,
    /// Declines to answer, for this reason.
    Refuse(String),
    /// Server-sent events.
    Stream(Vec<Value>),
    /// An error in the API's shape: the status, further header lines and the message.
    Fail(u16, String, String),
    Raw(u16, String),
    /// Answers nothing until the client hangs up.
    Stall,
    HangUp,
}

pub fn fail(status: u16, message: &str) -> Play {
    Play::Fail(status, "retry-after-ms: 1\r\n".into(), message.into())
}

#[derive(Clone, Debug)]
pub struct Received {
    pub target: String,
    pub headers: HashMap<String, String>,
    pub body: Value,
    pub at: Instant,
}

#[derive(Default)]
struct Seen {
    requests: Vec<Received>,
    aborted: usize,
}

pub struct Server {
    pub api: Api,
    pub origin: String,
    seen: Arc<Mutex<Seen>>,
}

impl Server {
    /// Plays the script in order, and its last line from then on.
    pub fn playing(api: Api, script: impl Into<Vec<Play>>) -> Server {
        let script = script.into();
        Server::start(api, move |n, _| script[n.min(script.len() - 1)].clone())
    }

    pub fn start(api: Api, play: impl Fn(usize, &Received) -> Play + Send + 'static) -> Server {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let origin = format!("http://{}", listener.local_addr().unwrap());
        let seen = Arc::new(Mutex::new(Seen::default()));
        let shared = seen.clone();
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let Some(request) = receive(&stream) else {
                    continue;
                };
                let play = play(shared.lock().unwrap().requests.len(), &request);
                shared.lock().unwrap().requests.push(request);
                match api.response(&play) {
                    Some(response) => drop(stream.write_all(response.as_bytes())),
                    None if matches!(play, Play::Stall) => {
                        drop(stream.read(&mut [0]));
                        shared.lock().unwrap().aborted += 1;
                    }
                    None => {}
                }
            }
        });
        Server { api, origin, seen }
    }

    pub fn url(&self) -> String {
        format!("{}/v1", self.origin)
    }

    /// Fails unless each request has the documented shape.
    pub fn requests(&self) -> Vec<Received> {
        let requests = self.seen.lock().unwrap().requests.clone();
        requests.iter().for_each(|request| self.api.check(request));
        requests
    }

    pub fn prompts(&self) -> Vec<String> {
        self.requests().iter().map(Received::prompt).collect()
    }

    /// How many stalled requests the client has given up.
    pub fn aborted(&self) -> usize {
        self.seen.lock().unwrap().aborted
    }
}

/// Waits for another thread or process to get somewhere.
pub fn eventually(mut is_done: impl FnMut() -> bool) {
    for _ in 0..6000 {
        if is_done() {
            return;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    panic!("it never happened");
}

fn receive(stream: &TcpStream) -> Option<Received> {
    let mut reader = BufReader::new(stream);
    let mut lines = (&mut reader).lines().map_while(Result::ok);
    let target = lines.next()?;
    let headers: HashMap<String, String> = lines
        .map_while(|line| {
            let (name, value) = line.split_once(": ")?;
            Some((name.to_lowercase(), value.to_owned()))
        })
        .collect();
    let length = headers.get("content-length");
    let mut body = vec![0; length.map_or(0, |length| length.parse().unwrap())];
    reader.read_exact(&mut body).ok()?;
    Some(Received {
        target,
        headers,
        body: serde_json::from_slice(&body).unwrap_or_default(),
        at: Instant::now(),
    })
}

impl Received {
    pub fn prompt(&self) -> String {
        match &self.body["messages"][0]["content"] {
            Value::Array(blocks) => blocks.iter().filter_map(|b| b["text"].as_str()).collect(),
            content => content.as_str().unwrap().to_owned(),
        }
    }
}

impl Api {
    pub fn name(self) -> &'static str {
        match self {
            Api::Anthropic => "anthropic",
            Api::OpenAi => "openai",
        }
    }

    pub fn key_variable(self) -> &'static str {
        match self {
            Api::Anthropic => "ANTHROPIC_API_KEY",
            Api::OpenAi => "OPENAI_API_KEY",
        }
    }

    fn check(self, request: &Received) {
        let Received { headers, body, .. } = request;
        assert!(request.target.starts_with("POST "), "{}", request.target);
        assert_eq!(headers["content-type"], "application/json");
        assert_eq!(body["model"], MODEL);
        let [message] = &body["messages"].as_array().unwrap()[..] else {
            panic!("not one message: {body}");
        };
        assert_eq!(message["role"], "user");
        let mut fields = body.as_object().unwrap().clone();
        let usual = [
            "model",
            "messages",
            "temperature",
            "stream",
            "stream_options",
        ];
        fields.retain(|name, _| !usual.contains(&name.as_str()));
        let [(limit_field, limit)] = fields.iter().collect::<Vec<_>>()[..] else {
            panic!("unexpected fields: {fields:?}");
        };
        assert!(limit.as_u64().unwrap() > 0);
        match self {
            Api::Anthropic => {
                assert!(request.target.ends_with("/v1/messages HTTP/1.1"));
                assert_eq!(headers["anthropic-version"], "2023-06-01");
                assert!(!headers.contains_key("authorization"));
                assert_eq!(limit_field, "max_tokens");
                assert_eq!(body.get("stream_options"), None);
                let blocks = message["content"].as_array().unwrap();
                assert_eq!(blocks[0]["cache_control"], json!({"type": "ephemeral"}));
                for block in blocks {
                    assert_eq!(block["type"], "text");
                    assert!(!block["text"].as_str().unwrap().trim().is_empty());
                }
            }
            Api::OpenAi => {
                assert!(request.target.ends_with("/v1/chat/completions HTTP/1.1"));
                assert!(!headers.contains_key("x-api-key"));
                assert!(["max_tokens", "max_completion_tokens"].contains(&limit_field.as_str()));
                assert!(message["content"].is_string());
            }
        }
    }

    fn response(self, play: &Play) -> Option<String> {
        let (status, headers, body) = match play {
            Play::Say(text) => (200, "", self.message(Some(text), false).to_string()),
            Play::CutOff(text) => (200, "", self.message(Some(text), true).to_string()),
            Play::Null => (200, "", self.message(None, false).to_string()),
            Play::Refuse(reason) => (200, "", self.refusal(reason).to_string()),
            Play::Stream(events) => {
                let framed = |event| format!("event: x\r\ndata: {event}\r\n\r\n: alive\n\n");
                let body = events.iter().map(framed).collect::<String>() + "data: [DONE]\n\n";
                (
                    200,
                    "content-type: text/event-stream; charset=utf-8\r\n",
                    body,
                )
            }
            Play::Fail(status, headers, message) => {
                let error = json!({"type": "error", "error": {"type": "x", "message": message}});
                (*status, headers.as_str(), error.to_string())
            }
            Play::Raw(status, body) => (*status, "", body.clone()),
            Play::Stall | Play::HangUp => return None,
        };
        let length = body.len();
        Some(format!(
            "HTTP/1.1 {status} X\r\ncontent-length: {length}\r\nconnection: close\r\n{headers}\r\n{body}"
        ))
    }

    fn refusal(self, reason: &str) -> Value {
        let mut message = self.message(None, false);
        match self {
            Api::Anthropic => {
                message["stop_reason"] = "refusal".into();
                message["stop_details"] = json!({"type": "refusal", "explanation": reason});
            }
            Api::OpenAi => message["choices"][0]["message"]["refusal"] = reason.into(),
        }
        message
    }

    /// `message` as it is streamed, in two pieces after some reasoning.
    pub fn events(self, text: &str) -> Vec<Value> {
        let (usage, (a, b)) = (&self.message(None, false)["usage"], text.split_at(9));
        match self {
            Api::Anthropic => {
                let delta = |delta| json!({"type": "content_block_delta", "delta": delta});
                let mut so_far = usage.clone();
                so_far["output_tokens"] = 1.into();
                vec![
                    json!({"type": "message_start", "message": {"content": [], "usage": so_far}}),
                    delta(json!({"type": "thinking_delta", "thinking": "[{"})),
                    delta(json!({"type": "text_delta", "text": a})),
                    delta(json!({"type": "text_delta", "text": b})),
                    json!({"type": "message_delta", "delta": {"stop_reason": "end_turn"},
                           "usage": {"input_tokens": null, "output_tokens": 50}}),
                    json!({"type": "message_stop"}),
                ]
            }
            Api::OpenAi => {
                let chunk = |delta, end: Option<&str>| json!({"choices": [{"delta": delta, "finish_reason": end}], "usage": null});
                vec![
                    chunk(
                        json!({"role": "assistant", "reasoning_content": "[{"}),
                        None,
                    ),
                    chunk(json!({"content": a}), None),
                    chunk(json!({"content": b}), None),
                    chunk(json!({}), Some("stop")),
                    json!({"choices": [], "usage": usage}),
                ]
            }
        }
    }

    /// Each reply costs 1000 tokens in, 600 of them cached, and 50 out.
    fn message(self, text: Option<&str>, cut_off: bool) -> Value {
        let draft = r#"{"clause": "draft"}"#;
        match self {
            Api::Anthropic => json!({
                "id": "msg_1", "type": "message", "role": "assistant", "model": MODEL,
                "content": text.map(|text| json!([
                    {"type": "thinking", "thinking": draft, "signature": "s"},
                    {"type": "text", "text": text},
                ])),
                "stop_reason": if cut_off { "max_tokens" } else { "end_turn" },
                "usage": {"input_tokens": 300, "cache_creation_input_tokens": 100,
                          "cache_read_input_tokens": 600, "output_tokens": 50},
            }),
            Api::OpenAi => json!({
                "id": "c1", "object": "chat.completion", "created": 1, "model": MODEL,
                "choices": [{
                    "index": 0,
                    "message": {"role": "assistant", "content": text, "reasoning_content": draft},
                    "finish_reason": if cut_off { "length" } else { "stop" },
                }],
                "usage": {"prompt_tokens": 1000, "completion_tokens": 50, "total_tokens": 1050,
                          "prompt_tokens_details": {"cached_tokens": 600}},
            }),
        }
    }
}
