//! One answer from the runs that it takes: the search, the evaluator beside it, and the search for
//! the configuration's other properties.

use super::beside::{Pause, Seen, with_evaluator};
use super::run::Run;
use super::selection::Selection;
use super::{Event, Invariant, Lemma, Options, Outcome, Verdict};
use crate::eval::{Exploration, ExploreOptions};
use crate::ic3::{Candidate, Source};
use crate::model::{Error, Model};
use crate::smt::Z3;
use crate::stop::Stop;
use std::path::PathBuf;
use std::time::{Duration, Instant};

/// The other properties get this long, or twice as long as the invariants took.
const OPTIONAL_LIMIT: Duration = Duration::from_secs(10);
/// Likewise for a second try at the inferred bounds.
const BOUNDS_LIMIT: Duration = Duration::from_secs(60);

/// What a run can be told beyond `Options`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct MoreOptions {
    /// Also prove freedom from deadlock.
    pub deadlock: bool,
    /// By default the one on the PATH or inside TLAPS, if there is one.
    pub z3: Option<PathBuf>,
}

/// Searches for an inductive invariant that implies the property.
///
/// Fails only on bad input; time, limits and unsupported constructs give `Verdict::Unknown`.
pub fn synthesize(
    model: &Model,
    options: Options,
    stop: &Stop,
    events: &(dyn Fn(Event) + Sync),
) -> Result<Outcome, Error> {
    synthesize_with(model, options, &MoreOptions::default(), stop, events)
}

/// As `synthesize`.
pub fn synthesize_with(
    model: &Model,
    mut options: Options,
    more: &MoreOptions,
    stop: &Stop,
    events: &(dyn Fn(Event) + Sync),
) -> Result<Outcome, Error> {
    let z3 = Z3::find(more.z3.as_deref())?;
    let selection = Selection::new(model, &options.property, more.deadlock)?.for_search(model)?;
    options.property = selection.required.clone();
    let (seed, started, again) = (options.seed, Instant::now(), repeated(&options));
    let search_once = |stop: &Stop, pause: &Pause| {
        search(
            model,
            options,
            selection.clone(),
            z3.as_ref(),
            pause,
            stop,
            events,
        )
    };
    let is_open = |outcome: &Outcome| matches!(outcome.verdict, Verdict::Unknown { .. });
    let is_settled = |result: &Result<Outcome, Error>| !result.as_ref().is_ok_and(is_open);
    let (outcome, seen) = with_evaluator(
        model,
        &selection,
        seed,
        stop,
        events,
        search_once,
        is_settled,
    );
    let mut outcome = outcome?;
    // With finitely many states the bounds that were given up are true after all. With no Z3 they stay goals.
    if let (Seen::All(_), Some(candidate), Some(_)) = (&seen, &outcome.candidate, &z3) {
        events(Event::Phase("proving the bounds".into()));
        let limit = stop.within(BOUNDS_LIMIT.max(2 * started.elapsed()));
        let start_from = seeds(candidate);
        let options = Options {
            start_from,
            ..again
        };
        let pause = &Pause::default();
        let bounded = search(
            model,
            options,
            selection.clone(),
            None,
            pause,
            &limit,
            &|_| {},
        );
        outcome = bounded.ok().filter(|it| !is_open(it)).unwrap_or(outcome);
    }
    match (&seen, &outcome.verdict) {
        // The evaluator may have cancelled the search while that was shortening its own trace.
        (seen, Verdict::Unsafe { trace, .. }) if !seen.is_shorter_than(trace) => {}
        (_, Verdict::Failed { .. }) => {}
        (Seen::Wrong(verdict), _) => {
            (outcome.verdict, outcome.candidate) = (Verdict::clone(verdict), None);
            (outcome.properties, outcome.unchecked) = (selection.all(), selection.unchecked);
        }
        (Seen::All(states), Verdict::Unknown { .. }) => outcome.reachable = Some(*states),
        _ => {}
    }
    Ok(outcome)
}

/// The options of a later run, which has only the built-in proposer.
fn repeated(options: &Options) -> Options {
    Options {
        property: options.property.clone(),
        proposers: Vec::new(),
        start_from: Vec::new(),
        keep: options.keep.clone(),
        name: options.name.clone(),
        disabled: options.disabled.clone(),
        search: true,
        ..*options
    }
}

fn seeds(found: &Invariant) -> Vec<Candidate> {
    let lemmas = found.lemmas.iter().filter(|it| it.source != Source::Bound);
    let seed = |lemma: &Lemma| Candidate {
        name: Some(lemma.name.clone()),
        formula: lemma.formula.clone(),
        source: lemma.source,
    };
    lemmas.map(seed).collect()
}

fn search(
    model: &Model,
    options: Options,
    mut selection: Selection,
    z3: Option<&Z3>,
    pause: &Pause,
    stop: &Stop,
    events: &(dyn Fn(Event) + Sync),
) -> Result<Outcome, Error> {
    let started = Instant::now();
    let mut again = repeated(&options);
    let mut outcome = Run::new(model, options, &[], z3, stop, events)
        .pausing(pause)
        .outcome()?;
    let mut reason = "the invariants come first, and were not proved".to_owned();
    if let (Verdict::Inductive(found), [_, ..]) = (&outcome.verdict, &selection.optional[..]) {
        events(Event::Phase("proving the other properties".into()));
        again.start_from = seeds(found);
        let limit = stop
            .share(0.8)
            .within(OPTIONAL_LIMIT.max(2 * started.elapsed()));
        let wider = Run::new(model, again, &selection.optional, z3, &limit, &|_| {}).outcome();
        match wider.as_ref().map(|wider| &wider.verdict) {
            Ok(Verdict::Inductive(_) | Verdict::Unsafe { .. }) => {
                (outcome, selection.optional) = (wider?, Vec::new())
            }
            // One that cannot be evaluated must not hide another that is false.
            Ok(Verdict::Failed { .. })
                if let Ok(Exploration::Violated { property, trace }) =
                    selection.explore(model, &ExploreOptions::default(), &limit, &|_| {}) =>
            {
                let property = model.definition(property).name.clone();
                (outcome.verdict, outcome.properties) =
                    (Verdict::Unsafe { property, trace }, selection.all());
                selection.optional.clear();
            }
            Ok(Verdict::Failed { error, .. } | Verdict::Unknown { reason: error, .. })
            | Err(error) => {
                reason = format!(
                    "{}; give it as --property to spend a whole run on it",
                    error.message
                );
            }
        }
    }
    for property in selection.optional.clone() {
        selection.leave(model, property, &reason);
    }
    outcome.unchecked = selection.unchecked;
    Ok(outcome)
}
