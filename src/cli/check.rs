//! `tla-induct check`

use super::common::{Common, Session, named_properties, predicate};
use super::cross_check::CrossCheckArgs;
use super::report::{Report, Status, bad_step_json, supports_json};
use super::{definitions, render};
use crate::eval::itf_state;
use crate::model::{Error, Model};
use crate::proof::{Claim, Expected};
use crate::synthesis::{CheckOptions, CheckVerdict, Failure, Fault, Support, check};
use serde_json::{Value as Json, json};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    pub common: Common,
    /// The state predicate that should be inductive
    #[arg(long, value_name = "NAME")]
    invariant: String,
    /// TLA+ to load as if it stood at the end of the spec, which is not changed
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    definitions: Option<String>,
    /// A state predicate, an action property or a refinement that it must imply; may be repeated [default: the configuration's]
    #[arg(long, value_name = "NAME")]
    property: Vec<String>,
    /// Also require that each of its states has a successor
    #[arg(long)]
    deadlock: bool,
    /// Also say which conjuncts each one rests on, action by action
    #[arg(long)]
    supports: bool,
    #[command(flatten)]
    cross_check: CrossCheckArgs,
}

pub(super) fn run(args: &Args, session: &Session) -> Result<Report, Error> {
    let mut model = session.load(&args.common.load_options())?;
    if let Some(text) = &args.definitions {
        model = definitions::add(&model, text, &session.stop)?;
    }
    let options = CheckOptions {
        property: named_properties(&model, &args.property)?,
        deadlock: args.deadlock,
        z3: args.cross_check.z3.clone(),
        supports: args.supports,
        jobs: args.common.jobs,
        ..CheckOptions::new(predicate(&model, "--invariant", &args.invariant)?)
    };
    let referee = args.cross_check.referee()?;
    session
        .progress
        .show(|| format!("checking {}", args.invariant));
    let outcome = check(&model, &options, &session.stop)?;

    let (name, instance) = (&args.invariant, render::on_instance(&model));
    let properties = render::claims(&model, &outcome.properties);
    let mut report = match &outcome.verdict {
        CheckVerdict::Inductive => {
            let subject = if outcome.added.is_empty() {
                name.clone()
            } else {
                format!("{name}, with the conjuncts below,")
            };
            let implies = if properties.is_empty() {
                ""
            } else {
                " and implies "
            };
            Report::new(Status::Holds, "inductive")
                .line(format!(
                    "Inductive: {subject} is inductive{implies}{}{instance}.",
                    properties.join(", ")
                ))
                .proof(outcome.is_unbounded, &outcome.implementations)
        }
        CheckVerdict::NotInductive(failures) => {
            let report = Report::new(Status::Fails, "not-inductive")
                .line(format!("Not inductive: {name} fails{instance}."));
            with_failures(report, &model, failures)
        }
        CheckVerdict::Unknown(reason) => Report::of_error(reason),
    };
    if !outcome.added.is_empty() {
        let heading =
            format!("\n{name} does not bound every variable, so these were checked with it:");
        report = report
            .line(heading)
            .line(format!("    {}", outcome.added.join("\n    ")));
    }
    if args.supports {
        let needy = outcome
            .supports
            .iter()
            .filter(|support| !support.uses.is_empty());
        let line =
            |Support {
                 conjunct,
                 action,
                 uses,
                 ..
             }: &Support| format!("{conjunct} needs {} for {action}.", uses.join(", "));
        report = needy
            .map(line)
            .fold(report, Report::line)
            .field("supports", supports_json(&outcome.supports));
    }
    if let Some((referee, expected)) = referee.zip(expectation(&outcome.verdict)) {
        let conjuncts = [name].into_iter().chain(&outcome.added);
        let conjuncts: Vec<String> = conjuncts.map(|text| format!("({text})")).collect();
        let claim = Claim {
            definitions: "",
            invariant: &conjuncts.join(r" /\ "),
            property: &outcome.properties,
            expected,
        };
        report = referee.review(report, &model, &claim, None, session);
    }
    let report = report
        .field("name", name)
        .covering(&model, &outcome.properties, &outcome.unchecked)
        .field("added", &outcome.added);
    Ok(report.about(&model).warn(session, &outcome.warnings))
}

fn expectation(verdict: &CheckVerdict) -> Option<Expected> {
    match verdict {
        CheckVerdict::Inductive => Some(Expected::Inductive),
        CheckVerdict::NotInductive(_) => Some(Expected::NotInductive),
        CheckVerdict::Unknown(_) => None,
    }
}

pub(super) fn with_failures(report: Report, model: &Model, failures: &[Failure]) -> Report {
    let list = Json::from_iter(failures.iter().map(|f| failure_json(model, f)));
    let described = failures.iter().map(|failure| describe(model, failure));
    described.fold(report.field("failures", list), Report::line)
}

fn describe(model: &Model, Failure { conjunct, fault }: &Failure) -> String {
    let place = conjunct
        .span
        .map(|span| format!(" ({})", model.locate(span)));
    let (problem, states) = match fault {
        Fault::Initiation { state } => (
            "is false in this initial state",
            render::state(model, None, state),
        ),
        Fault::Consecution(bad) => (
            "is not preserved by this step",
            render::bad_step(model, bad),
        ),
        Fault::Implication { state } => (
            "is false in this state, which the invariant allows",
            render::state(model, None, state),
        ),
    };
    format!(
        "\n{}{} {problem}:\n{states}",
        conjunct.name,
        place.unwrap_or_default()
    )
}

fn failure_json(model: &Model, Failure { conjunct, fault }: &Failure) -> Json {
    let only = |state| json!({ "state": itf_state(model, state) });
    let (kind, mut failure) = match fault {
        Fault::Initiation { state } => ("initiation", only(state)),
        Fault::Consecution(bad) => ("consecution", bad_step_json(model, bad)),
        Fault::Implication { state } => ("implication", only(state)),
    };
    failure["kind"] = json!(kind);
    failure["conjunct"] = json!(conjunct.name);
    failure
}
