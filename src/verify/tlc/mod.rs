//! A second opinion: SANY parses a result, and TLC checks it.

mod jar;
mod listing;
mod modules;
mod temporal;

use crate::model::{DefId, Error, ErrorKind, Model};
use crate::process::{self, Output, Workspace};
use crate::stop::Stop;
use crate::syntax::config::{self, Literal, Replacement, Section};
use crate::syntax::{FileId, outline};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

/// For a run with no time limit of its own, since a model may have no end.
const DEFAULT_LIMIT: Duration = Duration::from_secs(300);
const CONFIGURATION: &str = "CrossCheck.cfg";

/// An answer of ours.
#[derive(Clone, Copy, Debug)]
pub struct Claim<'a> {
    /// TLA+ that the model does not have yet, or nothing.
    pub definitions: &'a str,
    /// A state predicate, as TLA+.
    pub invariant: &'a str,
    pub property: &'a [DefId],
    pub expected: Expected,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expected {
    /// The invariant is inductive and implies the property.
    Inductive,
    NotInductive,
    /// A reachable state breaks the property.
    Unsafe,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Agreement {
    Confirmed,
    Disagrees,
    Inconclusive,
}

/// What TLC was asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// To take a step from every state that the invariant allows.
    Inductive,
    /// To check the invariant on the reachable states.
    Reachable,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CrossCheck {
    pub agreement: Agreement,
    /// `None` if it did not come to TLC.
    pub method: Option<Method>,
    pub message: String,
}

impl Agreement {
    pub fn as_str(self) -> &'static str {
        match self {
            Agreement::Confirmed => "confirmed",
            Agreement::Disagrees => "disagrees",
            Agreement::Inconclusive => "inconclusive",
        }
    }
}

impl Method {
    pub fn as_str(self) -> &'static str {
        match self {
            Method::Inductive => "inductive",
            Method::Reachable => "reachable",
        }
    }
}

/// Java and `tla2tools.jar`, both known to be there.
#[derive(Clone, Debug)]
pub struct Tlc {
    java: PathBuf,
    jar: PathBuf,
}

impl Tlc {
    /// With no `jar`, it tries `TLA2TOOLS_JAR`, the `CLASSPATH` and the TLA+ extension of VS Code.
    pub fn find(jar: Option<&Path>) -> Result<Tlc, Error> {
        let jar = jar::find(jar)?;
        let home = std::env::var_os("JAVA_HOME").map(|home| Path::new(&home).join("bin/java"));
        let mut places = home.into_iter().chain([PathBuf::from("java")]);
        let java = places
            .find_map(|java| process::locate(&java))
            .ok_or_else(|| {
                let error = Error::new(ErrorKind::Input, "TLC needs Java, which was not found");
                error.with_help("put java on the PATH, or set JAVA_HOME")
            })?;
        Ok(Tlc { java, jar })
    }

    pub fn cross_check(
        &self,
        model: &Model,
        claim: &Claim,
        stop: &Stop,
    ) -> Result<CrossCheck, Error> {
        let stop = &stop.within(stop.remaining().unwrap_or(DEFAULT_LIMIT));
        match self.compare(model, claim, stop) {
            Err(error) if matches!(error.kind(), ErrorKind::Stopped(_)) => Ok(CrossCheck {
                agreement: Agreement::Inconclusive,
                method: None,
                message: format!("Not confirmed: TLC did not start, since {}.", error.message),
            }),
            result => result,
        }
    }

    fn compare(&self, model: &Model, claim: &Claim, stop: &Stop) -> Result<CrossCheck, Error> {
        let extended = model.reload_with(claim.definitions, stop)?;
        let invariant = extended.parse_expression(claim.invariant)?;
        let listing = listing::of_states(&extended, &invariant, stop)
            .filter(|_| claim.expected != Expected::Unsafe);
        let workspace = modules::workspace(&extended)?;
        let root = extended
            .files()
            .next()
            .and_then(|(_, text)| outline(text).module);
        let root = root.map_or_else(|| extended.module_name().to_owned(), |module| module.name);
        if let Some(complaint) = self.parse(&workspace, &root, stop)? {
            let (agreement, what) = match self.parse(&modules::workspace(model)?, &root, stop)? {
                Some(_) => (
                    Agreement::Inconclusive,
                    "Not confirmed: SANY cannot parse the spec itself",
                ),
                None => (
                    Agreement::Disagrees,
                    "SANY DISAGREES and rejects the result",
                ),
            };
            return Ok(CrossCheck {
                agreement,
                method: None,
                message: format!("{what}: {complaint}"),
            });
        }

        // A module of its own sees the root's names, which the configuration may use.
        let module = format!("{root}_cross_check");
        let [holds, initial, step] = ["CrossCheckInvariant", "CrossCheckInit", "CrossCheckNext"]
            .map(|name| extended.fresh_name(name, |_| false));
        let also = listing
            .as_ref()
            .map(|listing| format!(r" \/ ({listing} /\ {holds})"));
        let temporal = temporal::Section::new(model, &extended, claim.property, listing.is_none());
        let text = format!(
            "---- MODULE {module} ----\nEXTENDS {root}\n{holds} == {}\n{initial} \
             == ({}){}\n{step} == {}\n{}====\n",
            extended.print(&invariant),
            extended.print(&extended.init),
            also.unwrap_or_default(),
            extended.print(&extended.next),
            temporal.definitions,
        );
        workspace.write(&format!("{module}.tla"), &text)?;
        let predicates = model.state_predicates(claim.property).into_iter();
        let property = predicates.map(|id| model.definition(id).name.as_str());
        let invariants: Vec<&str> = [holds.as_str()].into_iter().chain(property).collect();
        let settings = format!(
            "INIT {initial}\nNEXT {step}\nINVARIANTS {}\n",
            invariants.join(" ")
        );
        workspace.write(
            CONFIGURATION,
            &(settings + &temporal.settings + &instance(model)?),
        )?;
        // Older versions do not know `-workers auto`.
        let workers = std::thread::available_parallelism()
            .map_or(1, usize::from)
            .to_string();
        let arguments = [
            "-deadlock",
            "-workers",
            &workers,
            "-metadir",
            "states",
            "-config",
            CONFIGURATION,
            &module,
        ];
        // The first of them turns the search for a deadlock off.
        let arguments =
            &arguments[usize::from(claim.property.contains(&model.deadlock_freedom()))..];
        let output = self.run(&workspace, "tlc2.TLC", arguments, stop)?;
        let method = if listing.is_some() {
            Method::Inductive
        } else {
            Method::Reachable
        };
        Ok(judge(
            Finding::read(&output, &holds),
            method,
            claim.expected,
        ))
    }

    /// SANY's complaint, if it has one.
    fn parse(
        &self,
        workspace: &Workspace,
        module: &str,
        stop: &Stop,
    ) -> Result<Option<String>, Error> {
        let output = self.run(
            workspace,
            "tla2sany.SANY",
            &[&format!("{module}.tla")],
            stop,
        )?;
        stop.check()?;
        let is_routine = |line: &&str| {
            let routine = [
                "Parsing file",
                "Semantic processing",
                "Linting",
                "****** SANY",
            ];
            line.is_empty() || routine.iter().any(|start| line.starts_with(start))
        };
        // It exits 0 after a semantic error.
        let has_failed = output.text.contains("*** Errors")
            || !output.status.is_some_and(|status| status.success());
        let lines = output
            .text
            .lines()
            .map(str::trim)
            .filter(|line| !is_routine(line));
        Ok(has_failed.then(|| lines.take(6).collect::<Vec<_>>().join(" ")))
    }

    pub(crate) fn run(
        &self,
        workspace: &Workspace,
        class: &str,
        arguments: &[&str],
        stop: &Stop,
    ) -> Result<Output, Error> {
        let mut command = Command::new(&self.java);
        // The tools unpack the standard modules there, and two runs must not share them.
        let temporary = format!("-Djava.io.tmpdir={}", workspace.path().display());
        command
            .args(["-XX:+UseParallelGC", &temporary, "-cp"])
            .arg(jar::class_path(&self.jar));
        command.arg(class).args(arguments);
        workspace.run(command, stop)
    }
}

/// The constants and the constraints of the configuration.
fn instance(model: &Model) -> Result<String, Error> {
    fn literal(value: &Literal) -> String {
        match value {
            Literal::Number(number) => number.to_string(),
            Literal::Text(text) => crate::model::Value::string(text).to_string(),
            Literal::Word(word) => word.clone(),
            Literal::Set(items) => format!(
                "{{{}}}",
                items.iter().map(literal).collect::<Vec<_>>().join(", ")
            ),
        }
    }
    let config = config::parse(FileId(0), model.config_text().unwrap_or_default())?;
    let constants = config.assignments.iter().map(|assignment| {
        let module = assignment
            .module
            .as_ref()
            .map(|m| format!("[{}] ", m.text))
            .unwrap_or_default();
        let arguments: Vec<String> = assignment.arguments.iter().map(literal).collect();
        match &assignment.replacement {
            Replacement::Value(value) if !arguments.is_empty() => format!(
                "CONSTANT {}({}) = {module}{}\n",
                assignment.name.text,
                arguments.join(", "),
                literal(value)
            ),
            Replacement::Value(value) => format!(
                "CONSTANT {} = {module}{}\n",
                assignment.name.text,
                literal(value)
            ),
            Replacement::Definition(name) => format!(
                "CONSTANT {} <- {module}{}\n",
                assignment.name.text, name.text
            ),
        }
    });
    let sections = [
        (Section::Constraint, "CONSTRAINT"),
        (Section::ActionConstraint, "ACTION_CONSTRAINT"),
    ];
    let constraints = sections.into_iter().flat_map(|(section, keyword)| {
        config
            .section(section)
            .map(move |name| format!("{keyword} {}\n", name.text))
    });
    Ok(constants.chain(constraints).collect())
}

#[derive(Debug, PartialEq)]
enum Finding {
    Holds {
        states: String,
    },
    Violated(String),
    /// Why TLC has no answer.
    Nothing(String),
}

impl Finding {
    /// `own` is the name under which TLC knows the invariant.
    fn read(output: &Output, own: &str) -> Finding {
        let lines = || output.text.lines();
        let violated = lines().find_map(|line| {
            let line = line.strip_prefix("Error: ")?;
            if line.starts_with("Deadlock reached") {
                return Some("freedom from deadlock");
            }
            let subject = line.split_once(" is violated")?.0;
            Some(
                subject
                    .strip_prefix("Invariant ")
                    .unwrap_or("a temporal property"),
            )
        });
        let states = lines().rev().find_map(|line| {
            line.split_once(" distinct states found")?
                .0
                .rsplit(' ')
                .next()
        });
        match (violated, output.status) {
            (Some(name), _) => {
                Finding::Violated(if name == own { "the invariant" } else { name }.into())
            }
            (_, None) => Finding::Nothing("it did not finish in time".into()),
            (_, Some(status))
                if status.success() && output.text.contains("No error has been found") =>
            {
                Finding::Holds {
                    states: states.unwrap_or("0").into(),
                }
            }
            _ => {
                let error: Vec<&str> = lines()
                    .skip_while(|line| !line.contains("Error"))
                    .take(4)
                    .collect();
                Finding::Nothing(format!(
                    "it stopped early. {}",
                    error.join(" ").trim_end_matches('.')
                ))
            }
        }
    }
}

fn judge(finding: Finding, method: Method, expected: Expected) -> CrossCheck {
    let unlisted =
        "The states of the invariant's types cannot be listed, so TLC did not check induction.";
    let (holds, found) = match (finding, method) {
        (Finding::Nothing(why), _) => (None, format!("TLC gave no answer: {why}.")),
        (Finding::Holds { states }, Method::Inductive) => (
            Some(true),
            format!(
                "TLC finds the invariant inductive, having stepped from all its {states} states."
            ),
        ),
        (Finding::Holds { states }, Method::Reachable) => match expected {
            Expected::Unsafe => (
                Some(true),
                format!("TLC finds the property true in all {states} reachable states."),
            ),
            _ => (
                (expected == Expected::Inductive).then_some(true),
                format!(
                    "TLC finds the invariant true in all {states} reachable states. {unlisted}"
                ),
            ),
        },
        (Finding::Violated(what), Method::Inductive) => (
            Some(false),
            format!(
                "TLC finds {what} false in or after a state that is initial or satisfies the invariant."
            ),
        ),
        (Finding::Violated(what), Method::Reachable) => (
            Some(false),
            format!("TLC finds {what} false in a reachable state."),
        ),
    };
    let (agreement, verdict) = match holds.map(|holds| holds == (expected == Expected::Inductive)) {
        Some(true) => (Agreement::Confirmed, "Confirmed"),
        Some(false) => (
            Agreement::Disagrees,
            "TLC DISAGREES, so do not rely on this result",
        ),
        None => (Agreement::Inconclusive, "Not confirmed"),
    };
    CrossCheck {
        agreement,
        method: Some(method),
        message: format!("{verdict}: {found}"),
    }
}
