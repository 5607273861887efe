//! Runs the TLA+ proof manager and reads what it reports.

use super::script::Text;
use crate::model::{Error, ErrorKind, Model};
use crate::process::{self, Workspace};
use crate::stop::Stop;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::Command;

/// tlapm stops with more.
const MAX_THREADS: usize = 99;

/// How long the provers get for an obligation. None is more than tlapm's default, so what they
/// prove needs no flag to be checked again.
#[derive(Clone, Copy)]
pub(super) enum Effort {
    Glance,
    /// Nearly all that the provers can do, they do at once.
    Quick,
    Firm,
    Full,
}

impl Effort {
    fn methods(self) -> &'static str {
        match self {
            Effort::Glance => "smt:0.4",
            Effort::Quick => "smt:1,zenon:0.5",
            Effort::Firm => "smt:3,zenon:1",
            Effort::Full => "smt,zenon:4",
        }
    }
}

pub(super) struct Tlapm {
    program: PathBuf,
    /// The rest of a command such as `opam exec -- tlapm`.
    arguments: Vec<String>,
    jobs: usize,
    /// Also holds tlapm's cache, so a later run does only the steps that changed.
    pub workspace: Workspace,
}

impl Tlapm {
    /// `None` if none is configured and none is on the PATH.
    pub fn find(
        configured: Option<&Path>,
        model: &Model,
        jobs: usize,
    ) -> Result<Option<Tlapm>, Error> {
        let program = match configured {
            None => process::locate_command(Path::new("tlapm")),
            Some(path) => Some(process::locate_command(path).ok_or_else(|| {
                let message = format!("there is no program at {}", path.display());
                Error::new(ErrorKind::Input, message)
                    .with_help("give the path of the tlapm executable")
            })?),
        };
        let tlapm = |(program, arguments)| {
            Ok(Tlapm {
                program,
                arguments,
                jobs,
                workspace: Workspace::with_modules(model)?,
            })
        };
        program.map(tlapm).transpose()
    }

    pub fn run(
        &self,
        module: &str,
        text: &Text,
        effort: Effort,
        stop: &Stop,
    ) -> Result<Results, Error> {
        let file = format!("{module}.tla");
        self.workspace
            .write(&file, &(text.lines.join("\n") + "\n"))?;
        let mut command = Command::new(&self.program);
        command.args(&self.arguments);
        command.arg("--toolbox");
        command.args([text.first_line, text.last_line].map(|line| line.to_string()));
        command.args(["--method", effort.methods()]);
        // It looks at no time limit until this many seconds have passed.
        command.args(["--wait", "0"]);
        // Its own count includes the cores that this process may not use.
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let threads = if self.jobs > 0 { self.jobs } else { cores() };
        command.args(["--threads", &threads.min(MAX_THREADS).to_string()]);
        // With OCaml's default heap settings, tlapm spends half of its time collecting garbage.
        if std::env::var_os("OCAMLRUNPARAM").is_none() {
            command.env("OCAMLRUNPARAM", "s=4M,o=400");
        }
        command.arg(file);
        let output = self.workspace.run(command, stop)?;
        Ok(Results::read(&output.text, output.status.is_some()))
    }
}

#[derive(Debug, PartialEq)]
pub(super) struct Failure {
    pub line: usize,
    pub reason: String,
    /// The sequent, as tlapm prints it.
    pub obligation: String,
}

#[derive(Debug, Default, PartialEq)]
pub(super) struct Results {
    pub obligations: usize,
    /// By line. Those in `temporal_unchecked` are not among them.
    pub failed: Vec<Failure>,
    pub proved_lines: Vec<usize>,
    pub proved_by_zenon: Vec<usize>,
    /// Obligations that failed only because the temporal prover is not installed.
    pub temporal_unchecked: usize,
    /// Obligations that have no result yet.
    pub unfinished: usize,
    /// Why tlapm stopped short.
    pub error: Option<String>,
}

enum Status {
    Pending,
    Proved { by_zenon: bool },
    Failed { prover: String, failure: Failure },
}

impl Results {
    pub fn is_proved(&self) -> bool {
        let is_clean = self.failed.is_empty() && self.unfinished == 0 && self.error.is_none();
        is_clean && self.obligations > self.temporal_unchecked
    }

    /// All that it found wrong.
    pub fn complaint(&self) -> String {
        let failed = (self.failed.iter()).map(|it| format!("{}:\n{}", it.reason, it.obligation));
        Vec::from_iter(self.error.iter().cloned().chain(failed)).join("\n\n")
    }

    /// Reads the messages of `--toolbox`. The exit status and the summary lines say too little:
    /// tlapm exits 0 on failure, and reports each imported module as proved.
    fn read(output: &str, has_ended: bool) -> Results {
        let mut results = Results::default();
        let (mut announced, mut obligations) = (BTreeMap::new(), BTreeMap::new());
        let mut warning = None;
        for message in messages(output) {
            let field = |name: &str| message.get(name).copied().unwrap_or_default();
            match (field("type"), field("status")) {
                // Each module announces its obligations, then their number. The proof comes last.
                ("obligation", "to be proved") => {
                    let line = field("loc").split(':').next().and_then(|l| l.parse().ok());
                    announced.insert(field("id"), (line.unwrap_or(1), Status::Pending));
                }
                ("obligationsnumber", _) => {
                    results.obligations = field("count").parse().unwrap_or(0);
                    obligations = std::mem::take(&mut announced);
                }
                ("obligation", status) => {
                    if let Some((line, known)) = obligations.get_mut(field("id")) {
                        known.update(status, *line, &field);
                    }
                }
                ("warning", _) => warning = Some(one_line(field("msg"))),
                ("error", _) => {
                    let cause = field("msg").split("Raised at").next().map(one_line);
                    results.error = warning.take().or(cause);
                }
                _ => {}
            }
        }
        results.unfinished = results.obligations.abs_diff(obligations.len()) + announced.len();
        for (line, status) in obligations.into_values() {
            match status {
                Status::Pending => results.unfinished += 1,
                Status::Proved { by_zenon } => {
                    results.proved_lines.push(line);
                    results.proved_by_zenon.extend(by_zenon.then_some(line));
                }
                Status::Failed { prover, failure }
                    if prover == "ls4" && is_missing(&failure.reason) =>
                {
                    results.temporal_unchecked += 1;
                }
                Status::Failed { failure, .. } => results.failed.push(failure),
            }
        }
        // What has been read may be about an imported module.
        results.unfinished = results.unfinished.max(usize::from(!has_ended));
        results.failed.sort_by_key(|failure| failure.line);
        if has_ended
            && results.error.is_none()
            && (results.obligations == 0 || results.unfinished > 0)
        {
            let last = output.lines().rfind(|line| !line.trim().is_empty());
            results.error = warning.or_else(|| Some(last.unwrap_or("it printed nothing").into()));
        }
        results
    }
}

impl Status {
    /// Provers take turns. One success is enough, and the first failure says the most.
    fn update<'a>(&mut self, status: &str, line: usize, field: &dyn Fn(&str) -> &'a str) {
        let (prover, reason) = (field("prover"), field("reason"));
        match (status, &self) {
            ("proved" | "trivial", _) => {
                let by_zenon = prover == "zenon";
                *self = Status::Proved { by_zenon };
            }
            ("failed", Status::Pending) => {
                let reason = match reason.lines().next().unwrap_or_default() {
                    "timeout" => "the prover ran out of time".into(),
                    "false" | "" => "the prover found no proof".into(),
                    other => other.trim_end_matches(" in this PATH:").into(),
                };
                *self = Status::Failed {
                    prover: prover.into(),
                    failure: Failure {
                        line,
                        reason,
                        obligation: field("obl").into(),
                    },
                };
            }
            _ => {}
        }
    }
}

fn is_missing(reason: &str) -> bool {
    reason.starts_with("Executable") && reason.ends_with("not found")
}

/// The fields of each complete message.
fn messages(output: &str) -> impl Iterator<Item = BTreeMap<&str, &str>> {
    let bodies = output.split("@!!BEGIN").skip(1);
    bodies
        .filter_map(|rest| rest.split_once("\n@!!END"))
        .map(|(body, _)| {
            let fields = body
                .split("\n@!!")
                .filter_map(|field| field.split_once(':'));
            fields.map(|(name, value)| (name, value.trim())).collect()
        })
}

fn one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}
