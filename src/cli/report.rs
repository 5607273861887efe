//! The result of a command, for people and as JSON.

use super::common::Session;
use super::render;
use crate::eval::{Trace, itf_state, with_abstraction};
use crate::ic3::BadState;
use crate::model::{DefId, Error, ErrorKind, Model};
use crate::synthesis::{Implementation, Support, Unchecked};
use serde_json::{Map, Value as Json, json};
use std::io::{self, Write};
use std::process::ExitCode;

/// The exit status.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    Holds = 0,
    Fails = 1,
    BadInput = 2,
    Unknown = 3,
}

pub(super) struct Report {
    status: Status,
    /// Standard output without `--json`.
    text: String,
    fields: Map<String, Json>,
    /// Shown on standard error, with or without `--json`.
    problem: Option<Error>,
}

impl Report {
    pub fn new(status: Status, verdict: &str) -> Report {
        Report {
            status,
            text: String::new(),
            fields: Map::from_iter([("verdict".to_owned(), json!(verdict))]),
            problem: None,
        }
    }

    /// Bad input, or the reason why the answer is unknown.
    pub fn of_error(error: &Error) -> Report {
        let report = match error.kind() {
            ErrorKind::Input | ErrorKind::Evaluation => Report::new(Status::BadInput, "error"),
            _ => Report::new(Status::Unknown, "unknown").field("reason", &error.message),
        };
        report.with_problem(error)
    }

    pub fn with_problem(mut self, error: &Error) -> Report {
        self.problem = Some(error.clone());
        self.field("error", error_json(error))
    }

    pub fn with_status(self, status: Status) -> Report {
        Report { status, ..self }
    }

    pub fn holds(&self) -> bool {
        self.status == Status::Holds
    }

    /// Takes the verdict back, and says why before anything else.
    pub fn withdraw(mut self, reason: &str) -> Report {
        self.text = format!("Unknown. {reason}\n\nThe answer in doubt:\n{}", self.text);
        self.with_status(Status::Unknown)
            .field("verdict", "unknown")
            .field("reason", reason)
    }

    pub fn warn(self, session: &Session, warnings: &[String]) -> Report {
        for warning in warnings {
            session
                .progress
                .print(&format!("warning: {}", render::printable(warning)));
        }
        self.field("warnings", warnings)
    }

    /// A reachable state that breaks `property`.
    pub fn of_violation(model: &Model, property: &str, trace: &Trace) -> Report {
        let when = match trace.steps.len() {
            0 | 1 => "in an initial state".to_owned(),
            states => format!("after {}", render::count(states - 1, "step")),
        };
        let fault = match model.lookup(property) == Some(model.deadlock_freedom()) {
            true => "there is a deadlock".to_owned(),
            false => format!("{property} is false"),
        };
        let (shown, longer) = with_abstraction(model, property, trace);
        Report::new(Status::Fails, "unsafe")
            .field("property", property)
            .line(format!(
                "Unsafe: {fault} {when}{}.",
                render::on_instance(model)
            ))
            .trace(&shown, &longer, model.variables.len())
    }

    /// What the verdict covers, and what it does not.
    pub fn covering(self, model: &Model, properties: &[DefId], unchecked: &[Unchecked]) -> Report {
        let lines = unchecked
            .iter()
            .map(|it| format!("Not checked: {}: {}.", it.name, it.reason));
        // They stand under the verdict, so that no reader takes it for more.
        let mut report = self
            .field("properties", render::names(model, properties))
            .field("unchecked", unchecked);
        let at = report.text.find('\n').map_or(0, |end| end + 1);
        report
            .text
            .insert_str(at, &lines.map(|line| line + "\n").collect::<String>());
        report
    }

    /// What there is to add about a proof.
    pub fn proof(mut self, is_unbounded: bool, implementations: &[Implementation]) -> Report {
        if is_unbounded {
            self = self
                .line("This covers all integers and all lengths that the invariant's types allow.");
        }
        for rows in implementations.chunk_by(|a, b| a.property == b.property) {
            let width = rows.iter().map(|row| row.action.len()).max().unwrap_or(0);
            let lines = rows
                .iter()
                .map(|row| format!("    {:width$}  {}", row.action, row.summary()));
            self = lines.fold(
                self.line(format!(
                    "\nWhat each action implements in {}:",
                    rows[0].property
                )),
                Report::line,
            );
        }
        self.field("unbounded", is_unbounded)
            .field("implementations", implementations)
    }

    /// An evaluation error that `trace` leads to.
    pub fn of_failure(model: &Model, error: &Error, trace: &Trace) -> Report {
        let heading = "Evaluation fails in the last state of this trace, or on a step from it.";
        Report::of_error(error)
            .line(heading)
            .trace(model, trace, model.variables.len())
    }

    pub fn field(mut self, name: &str, value: impl serde::Serialize) -> Report {
        self.fields.insert(name.to_owned(), json!(value));
        self
    }

    pub fn get(&self, field: &str) -> Option<&Json> {
        self.fields.get(field)
    }

    /// For an unknown answer: that the properties hold in all of so many states.
    pub fn with_reachable(self, states: Option<usize>) -> Report {
        let Some(states) = states else { return self };
        let count = render::count(states, "reachable state");
        self.line(format!(
            "There is no violation in the {count}, so only an inductive invariant is lacking."
        ))
        .field("reachable", json!({ "verdict": "holds", "states": states }))
    }

    pub fn with_notes(mut self, notes: Vec<String>) -> Report {
        if let Some(Json::Array(all)) = self.fields.get_mut("notes") {
            all.extend(notes.into_iter().map(Json::from));
        }
        self
    }

    pub fn line(mut self, line: impl AsRef<str>) -> Report {
        self.text += line.as_ref();
        self.text.push('\n');
        self
    }

    /// What the answer is about: the constants, the constraints, and what was skipped.
    pub fn about(self, model: &Model) -> Report {
        let constraints = model.constraints.iter().chain(&model.action_constraints);
        self.field("instance", model.instance())
            .field("constraints", render::names(model, constraints))
            .field("notes", model.notes())
    }

    /// The variables after the first `own` are abstract ones.
    fn trace(self, model: &Model, trace: &Trace, own: usize) -> Report {
        let states = trace.steps.iter().enumerate().map(|(index, step)| {
            let mut state = itf_state(model, &step.state);
            state["#meta"] = json!({ "index": index });
            for name in model.variables[own..].iter().map(|variable| &variable.name) {
                let value = state.as_object_mut().and_then(|state| state.remove(name));
                state["#meta"]["abstract"][name] = json!(value);
            }
            if let Some(action) = &step.action {
                state["#meta"]["action"] = json!(action.to_string());
            }
            state
        });
        let states: Vec<Json> = states.collect();
        self.field("trace", states)
            .line("")
            .line(render::trace(model, trace))
    }

    pub fn print(self, json: bool) -> ExitCode {
        let text = match json {
            true => format!("{}\n", Json::Object(self.fields)),
            false => render::printable(&self.text),
        };
        let mut stdout = io::stdout();
        let written = stdout
            .write_all(text.as_bytes())
            .and_then(|()| stdout.flush());
        if let Some(problem) = &self.problem {
            render::print_error(problem, self.status == Status::Unknown);
        }
        match written {
            // A reader that has seen enough, such as `head`, does not change the verdict.
            Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
                let message = format!("cannot write the result: {cause}");
                render::print_error(&Error::new(ErrorKind::Input, message), false);
                ExitCode::from(Status::BadInput as u8)
            }
            _ => ExitCode::from(self.status as u8),
        }
    }
}

pub(super) fn bad_step_json(model: &Model, bad: &BadState) -> Json {
    json!({
        "conjunct": bad.breaks,
        "state": itf_state(model, &bad.state),
        "action": bad.action.to_string(),
        "next": bad.next.as_ref().map(|next| itf_state(model, next)),
    })
}

pub(super) fn supports_json(supports: &[Support]) -> Json {
    let entry = |s: &Support| json!({ "conjunct": s.conjunct, "action": s.action, "uses": s.uses });
    supports.iter().map(entry).collect()
}

fn error_json(error: &Error) -> Json {
    let kind = match error.kind() {
        ErrorKind::Input => "input",
        ErrorKind::Evaluation => "evaluation",
        ErrorKind::Unsupported => "unsupported",
        ErrorKind::Limit => "limit",
        ErrorKind::Stopped(crate::stop::Stopped::TimedOut) => "timeout",
        ErrorKind::Stopped(crate::stop::Stopped::Cancelled) => "cancelled",
    };
    let location = error.location.as_ref();
    json!({
        "kind": kind,
        "message": error.message,
        "help": error.help,
        "file": location.map(|at| at.path.to_string_lossy()),
        "line": location.map(|at| at.line),
        "column": location.map(|at| at.column),
    })
}
