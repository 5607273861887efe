use serde_json::Value as Json;
use std::path::{Path, PathBuf};
use std::process::Command;
use tempfile::TempDir;
use tla_induct::eval::{Evaluator, Exploration, ExploreOptions, explore};
use tla_induct::model::{Error, Model, Value};
use tla_induct::stop::Stop;

pub const STANDARD: &str = "EXTENDS Integers, Sequences, FiniteSets, Bags, TLC";

/// A system with one state, for specs whose point is elsewhere.
pub const IDLE: &str = "VARIABLE idle\nInit == idle = 0\nNext == UNCHANGED idle";

/// The header is line 1.
pub fn module(name: &str, body: &str) -> String {
    format!("---- MODULE {name} ----\n{body}\n====\n")
}

pub fn model(body: &str, config: &str) -> Model {
    Model::from_text(&module("Spec", body), config).unwrap_or_else(|error| panic!("{error}"))
}

pub fn standard_model() -> Model {
    let body = format!("{STANDARD}\nCONSTANTS m1, m2\n{IDLE}");
    model(&body, "CONSTANTS m1 = m1 m2 = m2")
}

pub fn evaluate(model: &Model, text: &str) -> Result<Value, Error> {
    Evaluator::new(model, &Stop::default()).value(&model.parse_expression(text)?, &Vec::new())
}

pub fn explored(model: &Model, jobs: usize) -> Exploration {
    let options = ExploreOptions {
        jobs,
        max_states: None,
    };
    explore(
        model,
        &model.invariants,
        &options,
        &Stop::default(),
        &|_| {},
    )
    .unwrap()
}

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The modules in a folder of the repository that have a configuration.
pub fn specs_in(folder: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(repository(folder)).unwrap();
    let paths = entries.map(|entry| entry.unwrap().path());
    let configs = paths.filter(|path| path.extension().is_some_and(|found| found == "cfg"));
    let mut specs: Vec<_> = configs.map(|path| path.with_extension("tla")).collect();
    specs.sort();
    assert!(!specs.is_empty());
    specs
}

/// A scratch folder in which the real binary runs.
pub struct Project(TempDir);

#[derive(Debug)]
pub struct Output {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Project {
    pub fn empty() -> Project {
        Project(TempDir::new().unwrap())
    }

    /// With Spec.tla and Spec.cfg.
    pub fn new(body: &str, config: &str) -> Project {
        Project::empty()
            .with("Spec.tla", module("Spec", body))
            .with("Spec.cfg", config)
    }

    /// With a copy of a spec and of the files beside it.
    pub fn around(spec: &Path) -> Project {
        let entries = std::fs::read_dir(spec.parent().unwrap())
            .unwrap()
            .map(Result::unwrap);
        entries
            .filter(|entry| entry.path().is_file())
            .fold(Project::empty(), |project, entry| {
                project.with(
                    entry.file_name().to_str().unwrap(),
                    std::fs::read(entry.path()).unwrap(),
                )
            })
    }

    pub fn with(self, name: &str, contents: impl AsRef<[u8]>) -> Project {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn run(&self, args: &[&str]) -> Output {
        self.run_with(args, &[])
    }

    pub fn run_with(&self, args: &[&str], variables: &[(&str, &str)]) -> Output {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tla-induct"));
        command.env_clear().envs(variables.iter().copied());
        self.output_of(command.args(args))
    }

    pub fn output_of(&self, command: &mut Command) -> Output {
        let output = command.current_dir(self.0.path()).output().unwrap();
        Output {
            status: output.status.code(),
            stdout: String::from_utf8_lossy(&output.stdout).into(),
            stderr: String::from_utf8_lossy(&output.stderr).into(),
        }
    }

    pub fn explore(&self) -> Output {
        self.run(&["explore", "Spec.tla", "--json"])
    }

    /// Both the evaluator and the encoding find that the invariant holds.
    #[track_caller]
    pub fn expect_safe(&self) {
        let spec = std::fs::read_to_string(self.path("Spec.tla")).unwrap();
        for (command, verdict) in [("explore", "holds"), ("synth", "inductive")] {
            let answer = self.run(&[command, "Spec.tla", "--json"]).json();
            assert_eq!(answer["verdict"], verdict, "{spec}{answer}");
        }
    }
}

/// A spec in which `x` always has the value of `expression`, and the invariant says `expected`.
pub fn claim(preamble: &str, expression: &str, expected: &str, constants: &str) -> Project {
    let body = format!(
        "{preamble}\nVARIABLE x\nInit == x = ({expression})\nNext == x' = ({expression})\n\
         Inv == x \\in {{{expected}}}"
    );
    Project::new(
        &body,
        &format!("INIT Init NEXT Next INVARIANT Inv {constants}"),
    )
}

impl Output {
    pub fn json(&self) -> Json {
        serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("not JSON: {self:?}"))
    }

    #[track_caller]
    pub fn expect(&self, status: i32, in_stderr: &[&str]) -> &Output {
        assert_eq!(self.status, Some(status), "{}{}", self.stdout, self.stderr);
        for part in in_stderr {
            assert!(
                self.stderr.contains(part),
                "no `{part}` in:\n{}",
                self.stderr
            );
        }
        self
    }
}
