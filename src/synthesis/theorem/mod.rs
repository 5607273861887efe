//! From an open `THEOREM Spec => []P` to a checked proof: a model, an invariant, then TLAPS.

mod setting;
mod statement;

use super::check::{CheckOptions, check};
use super::prove::task;
use super::{Event, Options, Verdict, synthesize, typing};
use crate::eval::Trace;
use crate::model::{
    DefId, Error, ErrorKind, Expr, Kind, Level, LoadOptions, Model, Op, read_source,
};
use crate::proof::{self, Goal, Prover, Report, share};
use crate::stop::{Stop, Stopped};
use crate::syntax::{FileId, outline, parse_module};
use setting::Setting;
use std::path::PathBuf;
use std::time::Duration;

/// For a run with no time limit of its own.
const DEFAULT_LIMIT: Duration = Duration::from_secs(600);
/// The part of the time that the search for an invariant may take.
const SEARCH_SHARE: f64 = 0.35;

pub(crate) struct TheoremOptions {
    /// `spec` is the module with the theorem.
    pub load: LoadOptions,
    /// Its name or its line. By default the only open one.
    pub theorem: Option<String>,
    pub output: Option<PathBuf>,
    pub tlapm: Option<PathBuf>,
    pub jobs: usize,
    pub seed: u64,
}

pub(crate) enum TheoremOutcome {
    Written(Report),
    /// A reachable state of the model breaks the property.
    False {
        property: String,
        trace: Trace,
    },
}

/// Also gives the model that was used.
pub(crate) fn prove_theorem(
    options: &TheoremOptions,
    stop: &Stop,
    progress: &(dyn Fn(&str) + Sync),
) -> Result<(Model, TheoremOutcome), Error> {
    let stop = &stop.within(stop.remaining().unwrap_or(DEFAULT_LIMIT));
    let text = read_source(&options.load.spec)?.0;
    if !parse_module(FileId(0), &text).1.is_empty() {
        // Loading says where the error is.
        Model::load(&options.load, stop)?;
    }
    let statement = statement::choose(&text, options.theorem.as_deref())?;
    progress("setting up a model");
    let Setting { model, origin } = setting::setting(&options.load, &text, &statement, stop)?;
    let title = statement
        .name
        .clone()
        .unwrap_or(format!("line{}", statement.line));
    let saved = outline(&text).footer.unwrap_or(text.len());
    let prover = |model: &Model| {
        let added = saved..saved + model.host().1.len() - text.len();
        let (output, tlapm) = (options.output.as_deref(), options.tlapm.as_deref());
        Prover::new(model, &title, added, output, tlapm, options.jobs, stop)
    };
    // A place that cannot be written should cost no search.
    prover(&model)?;

    let (name, definitions, note) = match search(&model, options, stop, progress)? {
        Ok(Verdict::Inductive(found)) => {
            let note = format!("The invariant was found on {origin}.");
            (found.name, found.definitions, note)
        }
        Ok(Verdict::Unsafe { property, trace }) if !has_windows(&model) => {
            return Ok((model, TheoremOutcome::False { property, trace }));
        }
        other => {
            let why = match other {
                Ok(Verdict::Failed { error, .. } | Verdict::Unknown { reason: error, .. })
                | Err(error) => error.message.clone(),
                _ => "it fails there, which may be due to what the model replaces".into(),
            };
            let (name, definitions) = with_declared_types(&model);
            let note = format!(
                "The property was tried as its own invariant, since none was found on {origin}: {why}."
            );
            (name, definitions, note)
        }
    };
    let (before, footer) = model
        .host()
        .1
        .split_at(model.host().1.len() - (text.len() - saved));
    let extended = model.reload_as(format!("{before}{definitions}\n{footer}"), stop)?;
    let missing = || Error::new(ErrorKind::Input, format!("{name} is not defined"));
    let invariant = extended.lookup(&name).ok_or_else(missing)?;
    let checking = CheckOptions {
        supports: true,
        jobs: options.jobs,
        ..CheckOptions::new(invariant)
    };
    let checked = check(&extended, &checking, &share(stop, 0.1)).ok();
    let mut task = task(
        &extended,
        invariant,
        extended.invariants.clone(),
        checked.as_ref(),
    );
    task.goal = Some(Goal {
        statement: statement.text,
        added: saved..saved + extended.host().1.len() - text.len(),
    });
    let mut report = prover(&extended)?.prove(&extended, &task, stop, progress)?;
    report.notes.insert(0, note);
    Ok((model, TheoremOutcome::Written(report)))
}

/// Only cancelling is an error of the run. tlapm may still prove what cannot be searched.
fn search(
    model: &Model,
    options: &TheoremOptions,
    stop: &Stop,
    progress: &(dyn Fn(&str) + Sync),
) -> Result<Result<Verdict, Error>, Error> {
    let searching = Options {
        jobs: options.jobs,
        seed: options.seed,
        ..Options::default()
    };
    let outcome = synthesize(
        model,
        searching,
        &share(stop, SEARCH_SHARE),
        &|event| match event {
            Event::Phase(phase) => progress(&phase),
            Event::Progress { frame, .. } => {
                progress(&format!("looking for an invariant, frame {frame}"))
            }
            _ => {}
        },
    );
    match stop.check() {
        Err(Stopped::Cancelled) => Err(Stopped::Cancelled.into()),
        _ => Ok(outcome.map(|outcome| outcome.verdict)),
    }
}

/// Whether a trace may be due to a replacement, as `x \in Nat` fails once `Nat` is `0..3`. A model
/// value for an unbounded `CHOOSE` is no such thing, and nor is a value for a constant.
fn has_windows(model: &Model) -> bool {
    let property = model.invariants.iter().copied().map(Expr::call);
    let all = property.chain([model.init.clone(), model.next.clone()]);
    let replaced = proof::replaced_in(model, &Expr::op(Op::And, all));
    let mut originals = replaced
        .into_iter()
        .filter_map(|id| model.original_body(id));
    originals.any(|body| !matches!(body.kind(), Kind::Unsupported(_)))
}

/// The name and the definition of the property together with the spec's type invariants.
fn with_declared_types(model: &Model) -> (String, String) {
    let used = model.definitions_used([&model.init, &model.next]);
    let properties = Vec::from_iter(model.invariants.iter().copied().map(Expr::call));
    let within = model.definitions_used(&properties);
    let is_type = |id: &DefId| {
        let definition = model.definition(*id);
        (definition.level == Level::State && definition.params.is_empty())
            && !(used.contains(id) || within.contains(id))
            && model
                .name_in_scope(*id)
                .is_some_and(|name| !name.contains('!'))
            && typing::is_pure_type(model, &definition.body)
    };
    let types = (0..model.definitions.len()).map(DefId).filter(is_type);
    let parts = types.map(Expr::call).chain(properties.iter().cloned());
    let parts: Vec<String> = parts.map(|part| model.print(&part)).collect();
    let name = model.fresh_name("Inductive", |_| false);
    let definition = format!("{name} == {}", parts.join(r" /\ "));
    (name, definition)
}
