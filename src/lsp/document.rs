//! An open file, with all that is known about it. Cloning one is cheap.

use super::findings::{Clause, Counterexample, Findings, Reason};
use super::models::ModelFiles;
use super::report::{Place, Report, Status};
use super::sources::{Fingerprint, Sources, Spec};
use super::text::Text;
use crate::model::Error;
use crate::stop::Stop;
use dashmap::DashMap;
use std::sync::{Arc, OnceLock};
use tower_lsp::lsp_types::Url;

#[derive(Clone)]
pub(super) struct Document {
    pub uri: Url,
    pub text: Arc<Text>,
    pub chosen_model: Option<ModelFiles>,
    /// The definitions that the user asked to keep checked.
    pub marked: Vec<String>,
    /// The invariant to report on when there are several.
    pub focus: Option<String>,
    /// Supports cost time, so checks find them only once the user has looked at a proof.
    pub wants_supports: bool,
    /// Ends the load that is waiting or under way.
    pub loading: Stop,
    pub analysis: Option<Arc<Analysis>>,
    pub checks: Vec<Arc<Check>>,
    pub job: Option<Arc<Job>>,
    pub outcome: Option<Arc<Outcome>>,
}

/// The latest load of the document's model.
pub(super) struct Analysis {
    pub sources: Sources,
    pub spec: Result<Spec, Error>,
    pub fingerprint: Fingerprint,
    /// Ends the checks and explanations that work on this load.
    pub stop: Stop,
    /// By invariant and lemma: the step that goes wrong without the lemma.
    pub explanations: DashMap<(String, String), Arc<Explanation>>,
}

pub(super) type Explanation = OnceLock<Result<Option<Reason>, Error>>;

/// The latest live check of one invariant.
pub(super) struct Check {
    pub invariant: String,
    pub fingerprint: Fingerprint,
    /// The verdict in a few words.
    pub label: String,
    pub findings: Findings,
}

/// A synthesis or a proof under way.
#[derive(Clone)]
pub(super) struct Job {
    pub id: u64,
    pub stop: Stop,
    pub anchor: Place,
    pub report: Report,
    pub clauses: Vec<Clause>,
}

/// How the last job ended.
#[derive(Clone, Default)]
pub(super) struct Outcome {
    pub findings: Findings,
    /// The states of the spec that it speaks of.
    pub fingerprints: Vec<Fingerprint>,
    pub clauses: Vec<Clause>,
    pub offer: Option<Offer>,
    pub counterexample: Option<Counterexample>,
}

/// A result that is not in the text yet.
#[derive(Clone)]
pub(super) struct Offer {
    pub name: String,
    pub definitions: String,
    /// Empty when the result is partial.
    pub implies: Vec<String>,
}

impl Job {
    pub fn forget(&mut self, clause: usize) {
        if let Some(index) = self.clauses.iter().position(|old| old.id == clause) {
            let name = self.clauses.remove(index).name;
            self.report.conjuncts.retain(|old| old.name != name);
            self.report.clauses = Some(self.clauses.len());
        }
    }
}

impl Document {
    pub fn new(uri: Url, text: Text) -> Document {
        Document {
            uri,
            text: Arc::new(text),
            chosen_model: None,
            marked: Vec::new(),
            focus: None,
            wants_supports: false,
            loading: Stop::default(),
            analysis: None,
            checks: Vec::new(),
            job: None,
            outcome: None,
        }
    }

    pub fn set_text(&mut self, text: Text) {
        if let Some(outcome) = &mut self.outcome
            && let Some(offer) = &outcome.offer
            && (text.as_str().replace("\r\n", "\n")).contains(&offer.definitions)
        {
            Arc::make_mut(outcome).offer = None;
        }
        self.text = Arc::new(text);
    }

    pub fn stop_work(&self) {
        self.loading.cancel();
        self.analysis.iter().for_each(|a| a.stop.cancel());
        self.job.iter().for_each(|job| job.stop.cancel());
    }

    pub fn spec(&self) -> Option<&Spec> {
        self.analysis.as_ref()?.spec.as_ref().ok()
    }

    /// The analysis, unless the text has changed since.
    pub fn fresh_analysis(&self) -> Option<&Analysis> {
        let analysis = self.analysis.as_deref()?;
        (analysis.sources.text.as_str() == self.text.as_str()).then_some(analysis)
    }

    /// The outcome, if it speaks of the spec as it was last loaded.
    pub fn current_outcome(&self) -> Option<&Outcome> {
        let outcome = self.outcome.as_deref()?;
        let analysis = self.analysis.as_ref();
        (analysis.is_none_or(|a| outcome.fingerprints.contains(&a.fingerprint))).then_some(outcome)
    }

    pub fn check(&self, invariant: &str) -> Option<&Check> {
        let found = self.checks.iter().find(|c| c.invariant == invariant);
        found.map(Arc::as_ref)
    }

    pub fn is_current(&self, check: &Check) -> bool {
        (self.analysis.as_ref()).is_some_and(|a| a.fingerprint == check.fingerprint)
    }

    /// Whether `name` is an inserted invariant or a marked one.
    pub fn is_invariant(&self, name: &str) -> bool {
        self.text.block(name).is_some() || self.marked.iter().any(|marked| marked == name)
    }

    /// The one thing that the user most wants to see.
    pub fn report(&self) -> Option<Report> {
        let mut report = (self.job.as_ref().map(|job| job.report.clone()))
            .or_else(|| self.outcome_report())
            .or_else(|| self.check_report())
            .or_else(|| {
                Some(Report {
                    outdated: true,
                    ..self.outcome.as_ref()?.findings.report.clone()
                })
            })?;
        report.relocate(&self.text);
        Some(report)
    }

    fn outcome_report(&self) -> Option<Report> {
        let outcome = self.current_outcome().filter(|_| self.focus.is_none())?;
        Some(outcome.findings.report.clone())
    }

    fn check_report(&self) -> Option<Report> {
        let focused = self.focus.as_ref().and_then(|name| self.check(name));
        let checks = self.checks.iter().map(Arc::as_ref);
        let fails = |check: &&Check| check.findings.report.status != Status::Inductive;
        let check =
            focused.or_else(|| checks.clone().find(fails).or(checks.clone().next_back()))?;
        let mut report = check.findings.report.clone();
        if self.spec().is_none() {
            report.outdated = true;
        } else if !self.is_current(check) {
            report.status = Status::Checking;
            report.summary = format!("Checking {} again.", check.invariant);
        }
        Some(report)
    }
}
