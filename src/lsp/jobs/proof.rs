//! "Generate TLAPS proof".

use super::{Running, Update, settle_model, show_file};
use crate::lsp::document::Outcome;
use crate::lsp::editor_model;
use crate::lsp::findings::{self, Findings, Remark};
use crate::lsp::live::properties_of;
use crate::lsp::report::{Place, Report, Status};
use crate::lsp::session::Session;
use crate::lsp::sources::Sources;
use crate::proof::{self, Verdict};
use crate::propose::llm::Adviser;
use crate::synthesis::{self, ProveOptions, ProveOutcome};
use std::path::PathBuf;
use std::sync::Arc;
use tower_lsp::lsp_types::{DiagnosticSeverity, Location, Position, Range, Url};

pub(in crate::lsp) async fn prove(session: Arc<Session>, path: PathBuf, invariant: String) {
    let Some(sources) = settle_model(&session, &path, None).await else {
        return;
    };
    let (title, anchor) = (
        format!("Proving {invariant}"),
        sources.anchor(&[&invariant]),
    );
    let Some(job) = Running::begin(&session, &sources, title, anchor.clone()).await else {
        return;
    };
    let fingerprint = job.fingerprint_of(&sources).await;
    let checked = session
        .document(&path)
        .and_then(|d| Some(d.check(&invariant)?.findings.report.clone()));
    let (loading, settings) = (sources.clone(), session.settings());
    let editor = editor_model::connect(&session, &settings);
    let result = job.drive(move |stop, updates| {
        let adviser = Adviser::new(&settings.llm, editor)?;
        let spec = loading.load(stop)?;
        let options = ProveOptions {
            property: spec.lookup_all(&properties_of(&spec, &invariant))?,
            tlapm: settings.tlapm_path.clone(),
            jobs: settings.jobs,
            ..ProveOptions::new(spec.lookup(&invariant)?)
        };
        let progress = |phase: &str| updates.send(Update::Phase(phase.to_owned()));
        Ok(
            match synthesis::prove_advised(
                &spec.model,
                &options,
                adviser.as_ref(),
                stop,
                &progress,
            )? {
                ProveOutcome::Written(proof) => {
                    (describe(&loading, &anchor, &proof), Some(proof.output))
                }
                ProveOutcome::NotInductive(failures) => {
                    (findings::failures(&spec, &invariant, &failures), None)
                }
            },
        )
    });
    let (mut findings, output) = match result.await {
        Ok(result) => result,
        Err(error) => (job.failed(&sources, &error).findings, None),
    };
    if let Some(checked) = checked {
        findings.report.conjuncts = checked.conjuncts;
        findings.report.supports = checked.supports;
    }
    let outcome = Outcome {
        findings,
        fingerprints: Vec::from_iter(fingerprint),
        ..Outcome::default()
    };
    if let (true, Some(output)) = (job.finish(outcome).await, output) {
        show_file(&session, &output).await;
    }
}

pub(super) fn describe(sources: &Sources, anchor: &Place, proof: &proof::Report) -> Findings {
    let failures = proof.failures.iter().map(|step| {
        let message = step.message.clone();
        let mut remark = Remark::new(
            anchor.clone(),
            DiagnosticSeverity::WARNING,
            "unproved",
            message,
        )
        .moved_to(step.source.as_ref().and_then(|at| sources.place(at)));
        if let Ok(uri) = Url::from_file_path(&proof.output) {
            let start = Position::new(step.line.saturating_sub(1) as u32, 0);
            let location = Location::new(uri, Range::new(start, start));
            let place = Place {
                location,
                name: None,
            };
            remark.related.push((place, "the step in the proof".into()));
        }
        remark
    });
    let mut findings = notes_of(anchor, proof);
    findings.remarks.splice(..0, failures);
    findings
}

/// The verdict, and what the proof assumes.
pub(super) fn notes_of(anchor: &Place, proof: &proof::Report) -> Findings {
    let status = match proof.verdict {
        Verdict::Proved => Status::Proved,
        Verdict::Unproved | Verdict::NotRun => Status::Unproved,
    };
    let assumptions = proof.assumptions.iter();
    let assumptions = assumptions.map(|a| format!("The proof assumes {}: {}", a.name, a.tla));
    let stated = proof.relies_on.iter();
    let stated = stated.map(|a| format!("The proof relies on the spec's {}: {}", a.name, a.tla));
    let report = Report {
        notes: stated
            .chain(assumptions)
            .chain(proof.notes.iter().cloned())
            .collect(),
        ..Report::new(status, proof.summary())
    };
    let notes = report.notes.iter().map(|note| {
        Remark::new(
            anchor.clone(),
            DiagnosticSeverity::INFORMATION,
            "proof",
            note.clone(),
        )
    });
    Findings {
        remarks: notes.collect(),
        report,
    }
}
