//! Loads each open module again as files change, and checks its invariants.

use super::document::{Analysis, Check, Document};
use super::findings::{self, Counterexample, Findings, Reason};
use super::models;
use super::report::Status;
use super::session::Session;
use super::sources::Spec;
use crate::eval::Evaluator;
use crate::model::{Error, Expr, Moment};
use crate::stop::Stop;
use crate::synthesis::{self, CheckOptions};
use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

const DEBOUNCE: Duration = Duration::from_millis(100);
const DISK_INTERVAL: Duration = Duration::from_millis(500);
/// How long a hover waits for an explanation, which then goes on in the background.
const HOVER_PATIENCE: Duration = Duration::from_secs(2);

/// Any file may be imported by any other. A module whose model is unchanged keeps its checks.
pub(super) fn schedule_all(session: &Arc<Session>) {
    for path in session.modules() {
        schedule(session, &path, DEBOUNCE);
    }
}

/// Checks again even though no text has changed.
pub(super) fn restart(session: &Arc<Session>, path: &Path) {
    session.update(path, |document| {
        document.analysis.iter().for_each(|a| a.stop.cancel())
    });
    schedule(session, path, Duration::ZERO);
}

pub(super) fn schedule(session: &Arc<Session>, path: &Path, delay: Duration) {
    let stop = Stop::default();
    session.update(path, |document| {
        std::mem::replace(&mut document.loading, stop.clone()).cancel();
    });
    let (session, path) = (session.clone(), path.to_owned());
    tokio::spawn(async move {
        tokio::time::sleep(delay).await;
        if stop.check().is_ok() {
            let analysis = load(&session, &path, stop).await;
            session.publish(&path).await;
            if let Some(analysis) = analysis {
                check_all(&session, &path, &analysis).await;
            }
        }
    });
}

/// Stores a new analysis and returns it, unless the one in use still stands.
async fn load(session: &Arc<Session>, path: &Path, stop: Stop) -> Option<Arc<Analysis>> {
    let (shared, owned) = (session.clone(), path.to_owned());
    let sources = session
        .blocking(move || shared.sources(&owned))
        .await
        .ok()?;
    let earlier = session.document(path)?.outcome;
    let (loading, limit) = (sources.clone(), session.settings().limit(&stop));
    let counterexample = earlier.as_ref().and_then(|o| o.counterexample.clone());
    let loaded = session.blocking(move || {
        let spec = loading.load(&limit)?;
        let replayed = counterexample.and_then(|found| replay(&spec, &found, &limit));
        Ok((spec, replayed))
    });
    let (spec, replayed) = match loaded.await {
        Ok((spec, replayed)) => (Ok(spec), replayed),
        Err(error) => (Err(error), None),
    };
    let analysis = Arc::new(Analysis {
        fingerprint: sources.fingerprint(spec.as_ref()),
        sources,
        spec,
        stop: Stop::default(),
        explanations: Default::default(),
    });
    let live_check = session.settings().live_check;
    session.update(path, |document| {
        let stands = document.analysis.as_ref().is_some_and(|old| {
            old.fingerprint == analysis.fingerprint
                && old.sources.models == analysis.sources.models
                && old.sources.other_models == analysis.sources.other_models
                && old.stop.check().is_ok()
        });
        if stands || stop.check().is_err() {
            return None;
        }
        if let Some(old) = document.analysis.replace(analysis.clone()) {
            old.stop.cancel();
        }
        if let (Some(findings), Some(outcome), Some(earlier)) =
            (replayed, &mut document.outcome, earlier)
            && Arc::ptr_eq(outcome, &earlier)
        {
            let outcome = Arc::make_mut(outcome);
            outcome.findings = findings;
            outcome.fingerprints = vec![analysis.fingerprint];
        }
        if analysis.spec.is_ok() {
            let watched = watched(document, &analysis, live_check);
            document
                .checks
                .retain(|check| watched.contains(&check.invariant));
        }
        Some(analysis)
    })?
}

/// An unsafe verdict stays for as long as its trace does.
fn replay(spec: &Spec, found: &Counterexample, stop: &Stop) -> Option<Findings> {
    let variables = spec.model.variables.iter().map(|variable| &variable.name);
    let property = spec.model.lookup(&found.property)?;
    let takes_arguments = !spec.model.definition(property).params.is_empty();
    if !variables.eq(&found.variables) || takes_arguments {
        return None;
    }
    let evaluator = Evaluator::new(&spec.model.demanding(&[property]), stop);
    let trace = evaluator.replay(&found.states).ok()?;
    let is_broken = match &found.states[..] {
        [.., last] if !spec.model.is_temporal(property) => {
            !evaluator.holds(&Expr::call(property), last).ok()?
        }
        [.., before, last]
            if evaluator
                .unmet(Moment::Step, before, Some(last))
                .ok()?
                .is_some() =>
        {
            true
        }
        [only] if evaluator.unmet(Moment::Start, only, None).ok()?.is_some() => true,
        [.., last] => [Moment::State, Moment::Expansion]
            .iter()
            .any(|&moment| matches!(evaluator.unmet(moment, last, None), Ok(Some(_)))),
        [] => false,
    };
    is_broken.then(|| findings::violation(spec, &found.property, &trace))
}

fn watched(document: &Document, analysis: &Analysis, live_check: bool) -> BTreeSet<String> {
    let text = &analysis.sources.text;
    let inserted = text.blocks().iter().filter(|_| live_check).map(|b| &b.name);
    let names = inserted.chain(&document.marked);
    names
        .filter(|name| text.definition(name).is_some())
        .cloned()
        .collect()
}

async fn check_all(session: &Session, path: &Path, analysis: &Arc<Analysis>) {
    let Some(document) = session.document(path) else {
        return;
    };
    let invariants = watched(&document, analysis, session.settings().live_check);
    for invariant in &invariants {
        check(session, path, analysis, invariant, false).await;
    }
    // Verdicts come first, since supports take longer.
    let Some(document) = session.document(path).filter(|d| d.wants_supports) else {
        return;
    };
    for done in &document.checks {
        if done.findings.report.status == Status::Inductive {
            check(session, path, analysis, &done.invariant, true).await;
        }
    }
}

async fn check(
    session: &Session,
    path: &Path,
    analysis: &Analysis,
    invariant: &str,
    supports: bool,
) {
    let (Ok(spec), Ok(())) = (analysis.spec.clone(), analysis.stop.check()) else {
        return;
    };
    let settings = session.settings();
    let (name, stop) = (invariant.to_owned(), settings.limit(&analysis.stop));
    let started = std::time::Instant::now();
    let checked = session.blocking(move || {
        let options = CheckOptions {
            property: spec.lookup_all(&properties_of(&spec, &name))?,
            supports,
            jobs: settings.jobs,
            z3: settings.z3_path.clone(),
            ..CheckOptions::new(spec.lookup(&name)?)
        };
        let outcome = synthesis::check(&spec.model, &options, &stop)?;
        Ok(findings::check(&spec, &name, &options.property, &outcome))
    });
    let unchecked = |error: Error| findings::unchecked(&analysis.sources, invariant, &error);
    let (label, mut findings) = checked.await.unwrap_or_else(unchecked);
    tracing::debug!(invariant, supports, label, time = ?started.elapsed(), "checked");
    if supports && findings.report.status != Status::Inductive {
        return;
    }
    session.update(path, |document| {
        if analysis.stop.check().is_err() {
            return;
        }
        // Until there are new ones, the old arrows keep the graph in shape.
        if !supports && let Some(earlier) = document.report() {
            findings.report.supports = earlier.supports;
        }
        document.checks.retain(|check| check.invariant != invariant);
        document.checks.push(Arc::new(Check {
            invariant: invariant.to_owned(),
            fingerprint: analysis.fingerprint,
            label,
            findings,
        }));
        document
            .checks
            .sort_by(|a, b| a.invariant.cmp(&b.invariant));
    });
    session.publish(path).await;
}

/// What an invariant is meant to imply.
pub(super) fn properties_of(spec: &Spec, invariant: &str) -> Vec<String> {
    match spec.sources.text.block(invariant) {
        Some(block) => block.properties.clone(),
        None => spec.sources.configured_invariants(),
    }
}

/// Finds out why `lemma` is in `invariant`, by leaving it out.
pub(super) async fn explain(
    session: &Session,
    document: &Document,
    invariant: String,
    lemma: String,
) {
    let (Some(analysis), Some(spec)) = (&document.analysis, document.spec().cloned()) else {
        return;
    };
    let key = (invariant.clone(), lemma.clone());
    let slot = analysis.explanations.entry(key).or_default().clone();
    let stop = session.settings().limit(&analysis.stop);
    let derive = move || {
        let properties = spec
            .lookup_all(&properties_of(&spec, &invariant))
            .unwrap_or_default();
        let (invariant, lemma) = (spec.lookup(&invariant)?, spec.lookup(&lemma)?);
        let bad = synthesis::explain_for(&spec.model, invariant, lemma, &properties, &stop)?;
        Ok(bad.map(|bad| Reason::new(&spec, &bad)))
    };
    let shared = slot.clone();
    let work = session.blocking(move || {
        shared.get_or_init(derive);
        Ok(())
    });
    if let Ok(Err(panic)) = tokio::time::timeout(HOVER_PATIENCE, work).await {
        slot.set(Err(panic)).ok();
    }
}

/// Polls, because not every editor can watch files for a server.
pub(super) async fn watch_disk(session: Arc<Session>) {
    let mut seen = HashMap::new();
    loop {
        tokio::time::sleep(DISK_INTERVAL).await;
        let mut folders = BTreeSet::new();
        for module in session.modules() {
            folders.extend(session.module_paths(&module));
            folders.extend(module.parent().map(Path::to_owned));
            let chosen = session.document(&module).and_then(|d| d.chosen_model);
            folders.extend(chosen.and_then(|model| Some(model.config.parent()?.to_owned())));
        }
        if let Ok(now) = session.blocking(move || Ok(stamps(&folders))).await
            && now != seen
        {
            seen = now;
            schedule_all(&session);
        }
    }
}

fn stamps(folders: &BTreeSet<PathBuf>) -> HashMap<PathBuf, (SystemTime, u64)> {
    let files = folders.iter().flat_map(|folder| models::spec_files(folder));
    let stamp = |path: PathBuf| {
        let metadata = path.metadata().ok()?;
        Some((path, (metadata.modified().ok()?, metadata.len())))
    };
    files.filter_map(stamp).collect()
}
