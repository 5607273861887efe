//! A small editor: it keeps documents, applies edits and records what the server sends.

use serde_json::{Value, json};
use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};
use tempfile::TempDir;
use url::Url;

pub const COMMIT: &str = include_str!("../editors/specs/Commit.tla");
pub const CONFIG: &str = include_str!("../editors/specs/Commit.cfg");
pub const SPEC: &str = "Commit.tla";
/// Keeps the spec safe, and needs a new lemma.
pub const ADD_RECOVERY: (&str, &str) = ("\\/ Undo(n)", "\\/ Undo(n) \\/ Recover(n)");
pub const ADD_BUG: (&str, &str) = ("tally = Node", "tally # {}");

/// Only there to end a test that would hang.
pub const PATIENCE: Duration = Duration::from_secs(120);

pub struct Editor {
    pub server: Child,
    pub input: Option<ChildStdin>,
    incoming: Receiver<Value>,
    folder: Arc<TempDir>,
    documents: HashMap<String, (i64, String)>,
    pub received: Vec<Value>,
    pub refuses_edits: bool,
    /// The button to press when asked.
    pub answer: Option<&'static str>,
    /// Replies to a question with an error.
    pub refuses_questions: bool,
    requests: u64,
}

impl Editor {
    /// With Commit.tla and its configuration on disk, and nothing open.
    pub fn start() -> Editor {
        Editor::start_for(Value::Null)
    }

    pub fn start_for(process: Value) -> Editor {
        Editor::start_as(json!({"processId": process}))
    }

    /// A client that names no capability, with Commit.tla open as `text`.
    pub fn plain(text: &str) -> Editor {
        let mut editor = Editor::start_as(json!({"capabilities": {}}));
        editor.open(SPEC, text);
        editor
    }

    /// `changes` replaces parameters of `initialize`.
    pub fn start_as(changes: Value) -> Editor {
        let folder = tempfile::Builder::new().prefix("spécs ").tempdir().unwrap();
        let editor = Editor::start_in(Arc::new(folder), changes);
        editor.write(SPEC, COMMIT);
        editor.write("Commit.cfg", CONFIG);
        editor
    }

    /// Another server in the same folder.
    pub fn restarted(self) -> Editor {
        Editor::start_in(self.folder.clone(), json!({}))
    }

    /// The server's Java, if it has one, is `bin/java` in the folder.
    fn start_in(folder: Arc<TempDir>, changes: Value) -> Editor {
        let mut server = Command::new(env!("CARGO_BIN_EXE_tla-induct"))
            .args(["lsp", "--stdio"])
            .env("JAVA_HOME", folder.path())
            .env("XDG_STATE_HOME", folder.path().join("state"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut output = BufReader::new(server.stdout.take().unwrap());
        let (sender, incoming) = channel();
        std::thread::spawn(
            move || while read(&mut output).is_some_and(|m| sender.send(m).is_ok()) {},
        );
        let mut editor = Editor {
            input: server.stdin.take(),
            server,
            incoming,
            folder,
            documents: HashMap::new(),
            received: Vec::new(),
            refuses_edits: false,
            answer: None,
            refuses_questions: false,
            requests: 0,
        };
        let capabilities = json!({
            "window": {"workDoneProgress": true, "showMessage": {}},
            "textDocument": {
                "hover": {"contentFormat": ["markdown"]},
                "codeAction": {"codeActionLiteralSupport": {"codeActionKind": {"valueSet": []}}},
                "publishDiagnostics": {"relatedInformation": true},
            },
            "workspace": {
                "applyEdit": true,
                "workspaceEdit": {"documentChanges": true},
                "inlayHint": {"refreshSupport": true},
            },
        });
        let options = json!({"reports": true});
        let mut params = json!({"capabilities": capabilities, "initializationOptions": options});
        for (name, value) in changes.as_object().unwrap() {
            params[name] = value.clone();
        }
        editor.request("initialize", params);
        editor.notify("initialized", json!({}));
        editor
    }

    pub fn with(text: &str) -> Editor {
        let mut editor = Editor::start();
        editor.open(SPEC, text);
        editor
    }

    /// With the invariant of Commit.tla inserted and checked.
    pub fn proved() -> Editor {
        let mut editor = Editor::with(COMMIT);
        editor.pick("Agreement ==", "Synthesize invariant");
        editor.wait_for_hint("inductive on");
        editor
    }

    /// Starts a run that stops half way, until `release`.
    #[cfg(unix)]
    pub fn hold_a_run(&mut self) {
        self.write("model.sh", include_str!("../editors/specs/model.sh"));
        let command = format!("sh '{}'", self.path("model.sh").display());
        self.configure(
            json!({"proposers": ["llm"], "llm": {"provider": "command", "command": command}}),
        );
        self.pick("Agreement ==", "Synthesize invariant");
        self.wait("the model's second call", |e| {
            e.read("waiting").is_some_and(|id| id.ends_with('\n'))
        });
    }

    #[cfg(unix)]
    pub fn release(&self) {
        self.write("go", "");
    }

    pub fn configure(&mut self, settings: Value) {
        self.notify(
            "workspace/didChangeConfiguration",
            json!({"settings": {"tla-induct": settings}}),
        );
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn uri(&self, name: &str) -> String {
        Url::from_file_path(self.path(name)).unwrap().into()
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), text).unwrap();
    }

    #[cfg(unix)]
    pub fn write_script(&self, name: &str, commands: &str) {
        use std::os::unix::fs::PermissionsExt;
        self.write(name, &format!("#!/bin/sh\n{commands}\n"));
        std::fs::set_permissions(self.path(name), PermissionsExt::from_mode(0o755)).unwrap();
    }

    pub fn read(&self, name: &str) -> Option<String> {
        std::fs::read_to_string(self.path(name)).ok()
    }

    pub fn open(&mut self, name: &str, text: &str) {
        let uri = self.uri(name);
        self.documents.insert(uri.clone(), (1, text.into()));
        let item = json!({"uri": uri, "languageId": "tlaplus", "version": 1, "text": text});
        self.notify("textDocument/didOpen", json!({"textDocument": item}));
        if name.ends_with(".tla") {
            self.wait("the first diagnostics", |e| {
                e.diagnostics_of(name).is_some()
            });
        }
    }

    pub fn text(&self) -> &str {
        self.text_of(SPEC)
    }

    pub fn text_of(&self, name: &str) -> &str {
        &self.documents[&self.uri(name)].1
    }

    pub fn replace(&mut self, (old, new): (&str, &str)) {
        self.replace_in(SPEC, (old, new));
    }

    pub fn replace_in(&mut self, name: &str, (old, new): (&str, &str)) {
        let range = range_of(self.text_of(name), old);
        self.edit(self.uri(name), &[json!({"range": range, "newText": new})]);
    }

    fn edit(&mut self, uri: String, edits: &[Value]) {
        let (version, text) = self.documents.get_mut(&uri).unwrap();
        let mut changes = Vec::new();
        for edit in edits.iter().rev() {
            let [start, end] = ["start", "end"].map(|end| offset(text, &edit["range"][end]));
            text.replace_range(start..end, edit["newText"].as_str().unwrap());
            changes.push(json!({"range": edit["range"], "text": edit["newText"]}));
        }
        *version += 1;
        let params =
            json!({"textDocument": {"uri": uri, "version": version}, "contentChanges": changes});
        self.notify("textDocument/didChange", params);
    }

    /// Refuses an edit that names an old version.
    fn apply(&mut self, edit: &Value) -> bool {
        if let Some((uri, edits)) = edit["changes"].as_object().and_then(|c| c.iter().next()) {
            self.edit(uri.clone(), edits.as_array().unwrap());
            return true;
        }
        let change = &edit["documentChanges"][0];
        let uri = change["textDocument"]["uri"].as_str().unwrap();
        let is_current =
            change["textDocument"]["version"].as_i64().unwrap() == self.documents[uri].0;
        if is_current {
            self.edit(uri.into(), change["edits"].as_array().unwrap());
        }
        is_current
    }

    pub fn send(&mut self, mut message: Value) {
        message["jsonrpc"] = "2.0".into();
        let body = message.to_string();
        if let Some(input) = &mut self.input {
            let framed = format!("Content-Length: {}\r\n\r\n{body}", body.len());
            // The server may have left already, in the tests that end it.
            input.write_all(framed.as_bytes()).ok();
        }
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(json!({"method": method, "params": params}));
    }

    pub fn try_request(&mut self, method: &str, params: Value) -> Value {
        self.requests += 1;
        let id = self.requests;
        self.send(json!({"id": id, "method": method, "params": params}));
        let is_reply = |message: &&Value| message["id"] == id && message["method"].is_null();
        self.wait(method, |editor| {
            editor.received.iter().any(|m| is_reply(&m))
        });
        self.received.iter().find(is_reply).unwrap().clone()
    }

    pub fn request(&mut self, method: &str, params: Value) -> Value {
        let reply = self.try_request(method, params);
        assert!(reply["error"].is_null(), "{reply}");
        reply["result"].clone()
    }

    #[track_caller]
    pub fn wait(&mut self, what: &str, mut is_done: impl FnMut(&mut Editor) -> bool) {
        let deadline = Instant::now() + PATIENCE;
        while !is_done(self) {
            if Instant::now() > deadline {
                let shown = self
                    .received
                    .iter()
                    .rev()
                    .filter(|m| m["params"].is_object());
                let last: Vec<String> = shown.take(8).map(Value::to_string).collect();
                panic!("no {what}; the last messages:\n{}", last.join("\n"));
            }
            if let Ok(message) = self.incoming.recv_timeout(Duration::from_millis(20)) {
                self.receive(message);
            }
        }
    }

    fn receive(&mut self, message: Value) {
        if let (Some(method), Some(id)) = (message["method"].as_str(), message.get("id"))
            && method != "tla-induct/askModel"
        {
            let result = match method {
                "workspace/applyEdit" => {
                    json!({"applied": !self.refuses_edits && self.apply(&message["params"]["edit"])})
                }
                "window/showMessageRequest" => {
                    json!(self.answer.map(|title| json!({"title": title})))
                }
                _ => Value::Null,
            };
            if self.refuses_questions && method == "window/showMessageRequest" {
                self.send(json!({"id": id, "error": {"code": -32601, "message": "unknown"}}));
            } else {
                self.send(json!({"id": id, "result": result}));
            }
        }
        self.received.push(message);
    }

    pub fn sent(&self, method: &str) -> Vec<&Value> {
        let messages = self
            .received
            .iter()
            .filter(|message| message["method"] == method);
        messages.map(|message| &message["params"]).collect()
    }

    fn diagnostics_of(&self, name: &str) -> Option<Vec<Value>> {
        let uri = self.uri(name);
        let published = self.sent("textDocument/publishDiagnostics");
        let last = published.into_iter().rfind(|params| params["uri"] == uri)?;
        let is_current = last["version"].is_null() || last["version"] == self.documents[&uri].0;
        last["diagnostics"]
            .as_array()
            .filter(|_| is_current)
            .cloned()
    }

    #[track_caller]
    pub fn wait_for_diagnostic(&mut self, code: &str) -> Value {
        let find = |e: &mut Editor| {
            e.diagnostics_of(SPEC)?
                .into_iter()
                .find(|d| d["code"] == code)
        };
        self.wait(code, |editor| find(editor).is_some());
        find(self).unwrap()
    }

    #[track_caller]
    pub fn wait_for_no_diagnostics(&mut self) {
        self.wait("end to the diagnostics", |e| {
            e.diagnostics_of(SPEC).is_some_and(|all| all.is_empty())
        });
    }

    #[track_caller]
    pub fn wait_for_message(&mut self, part: &str) {
        self.wait(part, |e| {
            e.sent("window/showMessage")
                .iter()
                .any(|m| says(&m["message"], part))
        });
    }

    #[track_caller]
    pub fn wait_for_report(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        let last = |e: &Editor| {
            e.sent("tla-induct/report")
                .last()
                .map(|p| p["report"].clone())
        };
        self.wait("such report", |editor| {
            last(editor).is_some_and(|report| is_wanted(&report))
        });
        last(self).unwrap()
    }

    pub fn hints(&mut self) -> Vec<Value> {
        let range =
            json!({"start": {"line": 0, "character": 0}, "end": {"line": 9999, "character": 0}});
        let params = json!({"textDocument": {"uri": self.uri(SPEC)}, "range": range});
        self.request("textDocument/inlayHint", params)
            .as_array()
            .unwrap()
            .clone()
    }

    #[track_caller]
    pub fn wait_for_hint(&mut self, start: &str) {
        let starts = |hint: &Value| hint["label"].as_str().unwrap().starts_with(start);
        self.wait(start, |editor| editor.hints().iter().any(starts));
    }

    pub fn hover_at(&mut self, position: &Value) -> String {
        let params = json!({"textDocument": {"uri": self.uri(SPEC)}, "position": position});
        let hover = self.request("textDocument/hover", params);
        hover["contents"]["value"]
            .as_str()
            .unwrap_or_default()
            .into()
    }

    pub fn hover(&mut self, on: &str) -> String {
        self.hover_at(&range_of(self.text(), on)["start"])
    }

    pub fn actions(&mut self, on: &str) -> Vec<Value> {
        let range = range_of(self.text(), on);
        let params = json!({"textDocument": {"uri": self.uri(SPEC)}, "range": range, "context": {"diagnostics": []}});
        self.request("textDocument/codeAction", params)
            .as_array()
            .unwrap()
            .clone()
    }

    #[track_caller]
    pub fn pick(&mut self, on: &str, title: &str) {
        let actions = self.actions(on);
        let action = actions.iter().find(|action| action["title"] == title);
        let action = action.unwrap_or_else(|| panic!("no {title} in {actions:?}"));
        if action["edit"].is_object() {
            assert!(self.apply(&action["edit"]));
        } else if action["command"].is_string() {
            self.request("workspace/executeCommand", action.clone());
        } else {
            self.request("workspace/executeCommand", action["command"].clone());
        }
    }

    pub fn execute(&mut self, command: &str, name: &str) -> Value {
        let params = json!({"command": format!("tla-induct.{command}"), "arguments": [{"uri": self.uri(name)}]});
        self.request("workspace/executeCommand", params)
    }

    /// The names of the lemmas that the search put into the text.
    pub fn lemmas(&self) -> Vec<String> {
        let after_source = self.text().split("\\* source: search").skip(1);
        after_source
            .map(|rest| rest.split_whitespace().next().unwrap().into())
            .collect()
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        self.input = None;
        self.server.wait().ok();
    }
}

pub fn says(text: &Value, part: &str) -> bool {
    text.as_str().is_some_and(|text| text.contains(part))
}

#[track_caller]
pub fn range_of(text: &str, part: &str) -> Value {
    let start = text
        .find(part)
        .unwrap_or_else(|| panic!("no {part} in {text}"));
    let position = |offset: usize| {
        let line = text[..offset].rsplit('\n').next().unwrap();
        json!({"line": text[..offset].matches('\n').count(), "character": line.encode_utf16().count()})
    };
    json!({"start": position(start), "end": position(start + part.len())})
}

pub fn text_in<'a>(text: &'a str, range: &Value) -> &'a str {
    &text[offset(text, &range["start"])..offset(text, &range["end"])]
}

fn offset(text: &str, position: &Value) -> usize {
    let [line, column] = ["line", "character"].map(|key| position[key].as_u64().unwrap() as usize);
    let start: usize = text.split_inclusive('\n').take(line).map(str::len).sum();
    let units: Vec<u16> = text[start..].encode_utf16().take(column).collect();
    start + String::from_utf16(&units).unwrap().len()
}

fn read(output: &mut BufReader<impl Read>) -> Option<Value> {
    let mut header = String::new();
    while !header.ends_with("\r\n\r\n") {
        output
            .read_line(&mut header)
            .ok()
            .filter(|&read| read > 0)?;
    }
    let length = header.trim().strip_prefix("Content-Length: ").unwrap();
    let mut body = vec![0; length.parse().unwrap()];
    output.read_exact(&mut body).ok()?;
    Some(serde_json::from_slice(&body).unwrap())
}
