//! `tla-induct synth`

use super::common::{Common, Session, named_properties};
use super::cross_check::CrossCheckArgs;
use super::document::Document;
use super::proposers::{ProposerArgs, with_usage};
use super::render;
use super::report::{Report, Status, bad_step_json, supports_json};
use crate::ic3::{Heuristic, Source};
use crate::model::{DefId, Error, Model};
use crate::proof::{Claim, Expected};
use crate::synthesis::{Event, Invariant, MoreOptions, Options, Outcome, Verdict, synthesize_with};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde_json::json;
use std::collections::BTreeMap;

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    pub common: Common,
    /// A state predicate, an action property or a refinement to prove; may be repeated [default: the configuration's]
    #[arg(long, value_name = "NAME")]
    property: Vec<String>,
    /// Also prove that every state has a successor
    #[arg(long)]
    deadlock: bool,
    /// Put the invariant into the spec, in place of an earlier one for the same properties
    #[arg(long)]
    write: bool,
    /// Turn heuristics off, to measure them; separated by commas
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = heuristic())]
    disable: Vec<Heuristic>,
    #[command(flatten)]
    cross_check: CrossCheckArgs,
    #[command(flatten)]
    proposers: ProposerArgs,
}

fn heuristic() -> impl TypedValueParser<Value = Heuristic> {
    let names = Heuristic::ALL.iter().map(|heuristic| heuristic.name());
    PossibleValuesParser::new(names).try_map(|name| name.parse::<Heuristic>())
}

pub(super) fn run(args: &Args, session: &Session) -> Result<Report, Error> {
    let document = Document::open(args.common.load_options())?;
    let (model, earlier) = document.load_without_block(&args.property, args.deadlock, session)?;
    let property = named_properties(&model, &args.property)?;
    let proposers = args.proposers.choose(session)?;
    let referee = args.cross_check.referee()?;
    let options = Options {
        property,
        search: proposers.search,
        proposers: proposers.others,
        seed: args.common.seed,
        jobs: args.common.jobs,
        name: earlier.map(|block| block.name),
        disabled: args.disable.clone(),
        ..Options::default()
    };
    let more = MoreOptions {
        deadlock: args.deadlock,
        z3: args.cross_check.z3.clone(),
    };
    let outcome = synthesize_with(&model, options, &more, &session.stop, &|event| {
        show(event, session)
    });
    let with_usage = |report| with_usage(report, proposers.meter.as_ref(), session);
    let outcome = match outcome {
        Ok(outcome) => outcome,
        Err(error) => return Ok(with_usage(Report::of_error(&error))),
    };
    let mut report =
        describe(&model, &outcome).covering(&model, &outcome.properties, &outcome.unchecked);
    if let Some((referee, claim)) = referee.zip(claim(&outcome.verdict, &outcome.properties)) {
        let trace = if let Verdict::Unsafe { trace, .. } = &outcome.verdict {
            Some(trace)
        } else {
            None
        };
        report = referee.review(report, &model, &claim, trace, session);
    }
    if args.write
        && report.holds()
        && let Verdict::Inductive(invariant) = &outcome.verdict
    {
        report = match document.write(&invariant.definitions, session) {
            Ok(path) => report
                .line("")
                .line(format!("Written to {path}."))
                .field("written", path),
            Err(error) => report.with_problem(&error).with_status(Status::BadInput),
        };
    }
    Ok(with_usage(report)
        .about(&model)
        .warn(session, &outcome.warnings))
}

fn claim<'a>(verdict: &'a Verdict, property: &'a [DefId]) -> Option<Claim<'a>> {
    let (definitions, invariant, expected) = match verdict {
        Verdict::Inductive(found) => (&*found.definitions, &*found.name, Expected::Inductive),
        Verdict::Unsafe { .. } => ("", "TRUE", Expected::Unsafe),
        Verdict::Failed { .. } | Verdict::Unknown { .. } => return None,
    };
    Some(Claim {
        definitions,
        invariant,
        property,
        expected,
    })
}

fn show(event: Event, session: &Session) {
    match event {
        Event::Phase(phase) => session.progress.show(|| phase),
        Event::Progress { frame, clauses } => {
            let message = || {
                format!(
                    "searching: frame {frame}, {}",
                    render::count(clauses, "clause")
                )
            };
            session.progress.show(message);
        }
        Event::Note(note) => session.note(&note),
        Event::Explored { states } => {
            let count = render::count(*session.reachable.get_or_init(|| states), "reachable state");
            session.note(&format!("there is no violation in the {count}"));
        }
        _ => {}
    }
}

fn describe(model: &Model, outcome: &Outcome) -> Report {
    let (properties, instance) = (
        render::claims(model, &outcome.properties).join(", "),
        render::on_instance(model),
    );
    match &outcome.verdict {
        Verdict::Inductive(invariant) => {
            let (name, lemmas) = (
                &invariant.name,
                render::count(invariant.lemmas.len(), "lemma"),
            );
            let mut report = Report::new(Status::Holds, "inductive").line(format!(
                "Inductive: {name} adds {lemmas} and proves {properties}{instance}."
            ));
            if invariant
                .lemmas
                .iter()
                .any(|lemma| lemma.source == Source::Exact)
            {
                report =
                    report.line("Those marked `exact` rule out single states of this instance.");
            }
            let report = report.proof(invariant.is_unbounded, &invariant.implementations);
            let report = report.line("").line(invariant.definitions.trim_end());
            fields(invariant)
                .into_iter()
                .fold(report, |report, (name, value)| report.field(name, value))
        }
        Verdict::Unsafe { property, trace } => Report::of_violation(model, property, trace),
        Verdict::Failed { error, trace } => Report::of_failure(model, error, trace),
        Verdict::Unknown {
            reason,
            partial,
            remaining,
        } => {
            let mut report = Report::of_error(reason).line(format!(
                "Unknown: no proof of {properties} and no counterexample{instance}."
            ));
            report = report.with_reachable(outcome.reachable);
            if let Some(candidate) = &outcome.candidate {
                report = report
                    .line("\nThis invariant holds within a window of small numbers and lengths:\n")
                    .line(candidate.definitions.trim_end())
                    .field("candidate", BTreeMap::from(fields(candidate)));
            }
            if let Some(bad) = remaining {
                report = report
                    .line("\nThis step is not yet ruled out. It may be unreachable.\n")
                    .line(render::bad_step(model, bad))
                    .field("remaining", bad_step_json(model, bad));
            }
            match partial {
                Some(partial) => report
                    .line("\nThese lemmas are inductive, without the property:\n")
                    .line(partial.definitions.trim_end())
                    .field("partial", BTreeMap::from(fields(partial))),
                None => report,
            }
        }
    }
}

fn fields(invariant: &Invariant) -> [(&'static str, serde_json::Value); 5] {
    let lemmas = invariant.lemmas.iter();
    let clauses =
        lemmas.map(|lemma| json!({ "name": lemma.name, "tla": lemma.tla, "source": lemma.source }));
    [
        ("name", json!(invariant.name)),
        ("definitions", json!(invariant.definitions)),
        ("clauses", clauses.collect()),
        ("instances", json!(invariant.instances)),
        ("supports", supports_json(&invariant.supports)),
    ]
}
