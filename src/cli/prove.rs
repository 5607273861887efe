//! `tla-induct prove`

use super::check::with_failures;
use super::common::{Common, Session, predicate};
use super::proposers::{ModelArgs, with_usage};
use super::render;
use super::report::{Report, Status};
use crate::model::Error;
use crate::proof::{self, Assumption, FailedStep, Verdict};
use crate::propose::llm::Adviser;
use crate::synthesis::{
    Destination, ProveOptions, ProveOutcome, TheoremOptions, TheoremOutcome, prove_advised,
    prove_theorem,
};
use serde_json::{Value as Json, json};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(mut_arg("constant", |arg| arg.requires("invariant")))]
pub(super) struct Args {
    #[command(flatten)]
    pub common: Common,
    /// The inductive invariant [default: find one, and prove the module's open theorem]
    #[arg(long, value_name = "NAME")]
    invariant: Option<String>,
    /// The theorem to prove, by its name or else its line [default: the only open one]
    #[arg(long, value_name = "NAME", conflicts_with = "invariant")]
    theorem: Option<String>,
    /// A safety property that it implies; may be repeated [default: the configuration's invariants]
    #[arg(long, value_name = "NAME", requires = "invariant")]
    property: Vec<String>,
    /// The proof module to write [default: SPEC_NAME_proof.tla]
    #[arg(long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The TLA+ proof manager [default: tlapm, if it is on the PATH]
    #[arg(long, value_name = "PROGRAM", env = "TLA_INDUCT_TLAPM")]
    tlapm: Option<PathBuf>,
    #[command(flatten)]
    model: ModelArgs,
}

pub(super) fn run(args: &Args, session: &Session) -> Result<Report, Error> {
    let adviser = Adviser::new(&args.model.settings(session), None)?;
    let adviser = adviser.as_ref();
    let report = match &args.invariant {
        Some(invariant) => of_invariant(args, invariant, adviser, session),
        None => of_theorem(args, adviser, session),
    };
    Ok(with_usage(report?, adviser.map(|it| &it.meter), session))
}

fn of_theorem(args: &Args, adviser: Option<&Adviser>, session: &Session) -> Result<Report, Error> {
    let options = TheoremOptions {
        load: args.common.load_options(),
        theorem: args.theorem.clone(),
        destination: Destination::File(args.output.clone()),
        tlapm: args.tlapm.clone(),
        jobs: args.common.jobs,
        seed: args.common.seed,
        adviser,
    };
    let progress = |phase: &str| session.progress.show(|| phase.to_owned());
    let (model, outcome) = prove_theorem(&options, &session.stop, &progress)?;
    let report = match outcome {
        TheoremOutcome::Attempted { report, .. } => describe(&report),
        TheoremOutcome::False { property, trace } => {
            Report::of_violation(&model, &property, &trace).field("output", Json::Null)
        }
    };
    Ok(report.about(&model))
}

fn of_invariant(
    args: &Args,
    invariant: &str,
    adviser: Option<&Adviser>,
    session: &Session,
) -> Result<Report, Error> {
    let model = session.load(&args.common.load_options())?;
    let property = |name: &String| match model.lookup(name) {
        Some(id) if model.is_temporal(id) && model.definition(id).params.is_empty() => Ok(id),
        _ => predicate(&model, "--property", name),
    };
    let options = ProveOptions {
        invariant: predicate(&model, "--invariant", invariant)?,
        property: args
            .property
            .iter()
            .map(property)
            .collect::<Result<_, _>>()?,
        output: args.output.clone(),
        tlapm: args.tlapm.clone(),
        jobs: args.common.jobs,
    };
    let progress = |phase: &str| session.progress.show(|| phase.to_owned());
    let report = match prove_advised(&model, &options, adviser, &session.stop, &progress)? {
        ProveOutcome::Written(proof) => describe(&proof),
        ProveOutcome::NotInductive(failures) => {
            let report = Report::new(Status::Fails, Verdict::Unproved.as_str())
                .line(format!(
                    "Not inductive: {invariant} fails{}, so no proof was written.",
                    render::on_instance(&model)
                ))
                .field("output", Json::Null)
                .field("obligations", 0)
                .field("failed", failures.len());
            with_failures(report, &model, &failures)
        }
    };
    Ok(report.about(&model))
}

fn describe(proof: &proof::Report) -> Report {
    let status = match proof.verdict {
        Verdict::Proved => Status::Holds,
        Verdict::Unproved | Verdict::NotRun => Status::Unknown,
    };
    let mut report = Report::new(status, proof.verdict.as_str()).line(proof.summary());
    let stated = "\nThe proof relies on these assumptions of the spec:";
    let added = "\nThe proof assumes these facts, which the configured instance satisfies:";
    for (title, list) in [(stated, &proof.relies_on), (added, &proof.assumptions)] {
        if !list.is_empty() {
            report = report.line(title);
        }
        for Assumption { name, tla, .. } in list {
            report = report.line(format!("    ASSUME {name} == {tla}"));
        }
    }
    let failures = proof
        .failures
        .iter()
        .map(|step| format!("{}:{}: {}", proof.output.display(), step.line, step.message));
    for paragraph in [failures.collect(), proof.notes.clone()] {
        if !paragraph.is_empty() {
            report = report.line(format!("\n{}", paragraph.join("\n")));
        }
    }
    let listed = |list: &[Assumption]| {
        Json::from_iter(list.iter().map(|a| json!({ "name": a.name, "tla": a.tla })))
    };
    report
        .field("output", proof.output.to_string_lossy())
        .field("theorem", &proof.theorem)
        .field("obligations", proof.obligations)
        .field("failed", proof.failed)
        .field(
            "failures",
            Json::from_iter(proof.failures.iter().map(failure_json)),
        )
        .field("assumptions", listed(&proof.assumptions))
        .field("relies_on", listed(&proof.relies_on))
        .field("bounded", proof.is_bounded)
        .field("temporal_checked", proof.is_last_step_checked)
        .field("remarks", &proof.notes)
}

fn failure_json(step: &FailedStep) -> Json {
    json!({ "conjunct": step.lemma, "action": step.action, "line": step.line, "message": step.message })
}
