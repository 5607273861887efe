//! The spec, what a model might say about it, and two ways to run: the binary and the proposer.

use crate::server::{MODEL, Play, Server};
use serde_json::{Value, json};
use std::path::PathBuf;
use std::process::Command;
use tla_induct::ic3::{Candidate, Patience, Proposer, Request};
use tla_induct::model::{Error, Model};
use tla_induct::propose::llm::{self, Meter, ProposerKind, Settings};
use tla_induct::stop::Stop;

pub const KEY: &str = "made-up-key-0123456789";
pub const SPEC: &str = include_str!("Relay.tla");
pub const CONFIG: &str = include_str!("Relay.cfg");

/// Together with the property, these are inductive.
pub const RIGHT: [(&str, &str); 4] = [
    (
        "RunnerHolds",
        r"\A r \in Runner : r \in running => r \in holding",
    ),
    ("OneHolds", r"\A r, s \in holding : r = s"),
    ("OneThrow", r"\A r, s \in thrown : r = s"),
    (
        "HeldOrThrown",
        r"\A r \in holding, s \in Runner : s \notin thrown",
    ),
];

/// False once anybody runs.
pub const WRONG: (&str, &str) = ("NobodyRuns", "running = {}");

pub fn reply(clauses: &[(&str, &str)]) -> String {
    let object = |(name, clause): &(&str, &str)| json!({"clause_name": name, "clause": clause});
    Value::from_iter(clauses.iter().map(object)).to_string()
}

pub fn say(clauses: &[(&str, &str)]) -> Play {
    Play::Say(reply(clauses))
}

/// The part of a prompt under a heading.
pub fn section<'a>(prompt: &'a str, heading: &str) -> &'a str {
    let (_, rest) = prompt.split_once(&format!("# {heading}\n")).unwrap();
    rest.split("\n# ").next().unwrap()
}

/// A folder with the spec in it.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        folder.write("Relay.tla", SPEC);
        folder.write("Relay.cfg", CONFIG);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::write(self.path(name), text).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    /// The binary, with none of the developer's keys or proxies.
    pub fn binary(&self) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tla-induct"));
        let needed = std::env::vars_os().filter(|(name, _)| name == "PATH" || name == "SystemRoot");
        command.env_clear().envs(needed).current_dir(&self.0);
        command
    }

    pub fn synth(&self) -> Command {
        let mut command = self.binary();
        command.args(["synth", "Relay.tla"]);
        command
    }

    /// `synth` with the server as its provider, beside the built-in search.
    pub fn synth_with(&self, server: &Server) -> Command {
        let mut command = self.synth();
        command.args(["--llm-provider", server.api.name(), "--llm-model", MODEL]);
        command.args(["--llm-url", &server.url()]);
        command.env(server.api.key_variable(), KEY);
        command
    }

    /// `synth` with the server as its only proposer.
    pub fn synth_by(&self, server: &Server) -> Command {
        let mut command = self.synth_with(server);
        command.args(["--proposers", "llm"]);
        command
    }
}

#[derive(Debug)]
pub struct Ran {
    pub status: Option<i32>,
    pub json: Value,
    pub stderr: String,
}

pub fn run(command: &mut Command) -> Ran {
    run_as_text(command.arg("--json"))
}

/// Fails if the key is shown.
pub fn run_as_text(command: &mut Command) -> Ran {
    let output = command.output().unwrap();
    let ran = Ran {
        status: output.status.code(),
        json: serde_json::from_slice(&output.stdout).unwrap_or_default(),
        stderr: String::from_utf8(output.stderr).unwrap(),
    };
    let shown = String::from_utf8(output.stdout).unwrap() + &ran.stderr;
    assert!(!shown.contains(&KEY[..10]), "{shown}");
    ran
}

impl Ran {
    /// Fails unless an invariant was found and all its lemmas came from `source`.
    #[track_caller]
    pub fn assert_proved_by(&self, source: &str) {
        assert_eq!(self.sources(), [source], "{self:#?}");
    }

    /// Where the invariant's lemmas came from.
    #[track_caller]
    pub fn sources(&self) -> Vec<&str> {
        assert_eq!(self.status, Some(0), "{self:#?}");
        assert_eq!(self.json["verdict"], "inductive");
        let clauses = self.json["clauses"].as_array().unwrap();
        let mut sources: Vec<_> = clauses
            .iter()
            .filter_map(|c| c["source"].as_str())
            .collect();
        sources.sort();
        sources.dedup();
        sources
    }

    /// Fails unless the run was refused, with one message that has all of `words`.
    #[track_caller]
    pub fn assert_refused(&self, words: &[&str]) {
        assert_eq!(self.status, Some(2), "{self:#?}");
        assert_eq!(self.stderr.matches("error:").count(), 1, "{self:#?}");
        self.assert_says(words);
    }

    #[track_caller]
    pub fn assert_says(&self, words: &[&str]) {
        for word in words {
            assert!(self.stderr.contains(word), "no `{word}` in {self:#?}");
        }
    }
}

/// An editor's settings for the server.
pub fn settings(server: &Server) -> Value {
    json!({"provider": server.api.name(), "model": MODEL, "url": server.url(), "apiKey": KEY})
}

/// The proposer with the test in place of the engine.
pub struct Driver {
    pub model: Model,
    pub proposer: Box<dyn Proposer>,
    pub meter: Meter,
    pub stop: Stop,
}

impl Driver {
    pub fn new(settings: Value) -> Driver {
        Driver::among(&[ProposerKind::Llm], settings)
    }

    pub fn among(proposers: &[ProposerKind], settings: Value) -> Driver {
        let settings: Settings = serde_json::from_value(settings).unwrap();
        let mut chosen = llm::choose(proposers, &settings).unwrap();
        Driver {
            model: Model::from_text(SPEC, CONFIG).unwrap(),
            proposer: chosen.others.remove(0),
            meter: chosen.meter.unwrap(),
            stop: Stop::default(),
        }
    }

    pub fn propose(&mut self, patience: Patience) -> Result<Vec<Candidate>, Error> {
        let model = &self.model;
        let mut request = Request::new(model, &model.invariants, &[], patience, &self.stop);
        self.proposer.propose(&mut request)
    }

    /// Asks, waits, and prints the candidates.
    pub fn ask(&mut self) -> Vec<String> {
        let candidates = self.propose(Patience::Wait).unwrap();
        let print = |candidate: &Candidate| self.model.print(&candidate.formula);
        candidates.iter().map(print).collect()
    }
}
