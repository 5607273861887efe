//! "Prove theorem": the proof goes into the text, at the theorem.

use super::proof::{describe, notes_of};
use super::{Running, Update, model_choice, translation, workspace_edit};
use crate::lsp::document::Outcome;
use crate::lsp::editor_model;
use crate::lsp::findings::{self, Findings, Remark};
use crate::lsp::report::{Place, Status};
use crate::lsp::session::Session;
use crate::lsp::sources::{Sources, Spec};
use crate::lsp::text::Text;
use crate::model::LoadOptions;
use crate::proof::Report;
use crate::propose::llm::Adviser;
use crate::synthesis::placement::{self, Edit};
use crate::synthesis::{self, Destination, TheoremOptions, TheoremOutcome};
use std::ops::Range as Bytes;
use std::path::PathBuf;
use std::sync::Arc;
use tower_lsp::lsp_types::{DiagnosticSeverity, Location, MessageType, Position, Range};

/// `theorem` is its name or its line. By default it is the only open one.
pub(in crate::lsp) async fn prove_theorem(
    session: Arc<Session>,
    path: PathBuf,
    theorem: Option<String>,
) {
    let Some(sources) = model_choice::sources(&session, &path).await else {
        return;
    };
    if translation::is_needed(&session, &sources).await {
        return;
    }
    let mut open = sources.text.open_theorems().iter();
    let found = open.find(|it| theorem.as_ref().is_none_or(|wanted| it.0 == *wanted));
    let range = found.map_or(sources.text.header_range(), |it| sources.text.range(&it.1));
    let anchor = place(&sources, range);
    let title = "Proving the theorem".to_owned();
    let Some(job) = Running::begin(&session, &sources, title, anchor.clone()).await else {
        return;
    };
    let settings = session.settings();
    let load = LoadOptions {
        spec: path.clone(),
        host: None,
        ..sources.options.clone()
    };
    let editor = editor_model::connect(&session, &settings);
    let result = job.drive(move |stop, updates| {
        let adviser = Adviser::new(&settings.llm, editor)?;
        let options = TheoremOptions {
            load,
            theorem,
            destination: Destination::Spec,
            tlapm: settings.tlapm_path.clone(),
            jobs: settings.jobs,
            seed: settings.seed,
            adviser: adviser.as_ref(),
        };
        let progress = |phase: &str| updates.send(Update::Phase(phase.to_owned()));
        synthesis::prove_theorem(&options, stop, &progress)
    });
    let (findings, shown) = match result.await {
        Ok((_, TheoremOutcome::Attempted { report, edits })) => {
            insert(&job, &sources, report, edits).await
        }
        Ok((model, TheoremOutcome::False { property, trace })) => {
            let spec = Spec {
                model,
                sources: sources.clone(),
            };
            let mut findings = findings::violation(&spec, &property, &trace);
            (findings.remarks.iter_mut()).for_each(|remark| remark.place = anchor.clone());
            (findings, sources)
        }
        Err(error) => (job.failed(&sources, &error).findings, sources),
    };
    let outcome = Outcome {
        findings,
        fingerprints: Vec::from_iter(job.fingerprint_of(&shown).await),
        ..Outcome::default()
    };
    job.finish(outcome).await;
}

fn place(sources: &Sources, range: Range) -> Place {
    Place {
        location: Location::new(sources.uri.clone(), range),
        name: None,
    }
}

/// Also gives the sources that the findings speak of.
async fn insert(
    job: &Running,
    sources: &Sources,
    proof: Report,
    edits: Vec<(Bytes<usize>, String)>,
) -> (Findings, Sources) {
    let (session, old) = (&job.session, sources.text.as_str());
    let line_end = if old.contains("\r\n") { "\r\n" } else { "\n" };
    let edits = edits.into_iter().map(|(range, text)| Edit {
        range,
        text: text.replace("\r\n", "\n").replace('\n', line_end),
    });
    let edits: Vec<Edit> = edits.collect();
    let now = session.document(&job.path).map(|document| document.text);
    let problem = match now.filter(|now| now.as_str() == old) {
        _ if edits.is_empty() => "no invariant was found",
        None => "the module changed during the run",
        Some(now) => {
            let edit = workspace_edit(&sources.uri, &now, &edits, session.peer());
            if (session.client.apply_edit(edit).await).is_ok_and(|reply| reply.applied) {
                let new = placement::apply(old, &edits);
                let Range { start, end } = job.anchor.location.range;
                let statement = &old[sources.text.offset(start)..sources.text.offset(end)];
                let statement = new.rfind(statement);
                let findings =
                    in_text(sources, &Text::new(0, &new), statement.unwrap_or(0), &proof);
                return (findings, sources.with_text(new));
            }
            "the editor did not take the edit"
        }
    };
    let message = format!("No proof was inserted: {problem}.");
    session.tell(MessageType::WARNING, &message).await;
    let mut findings = describe(sources, &job.anchor, &proof);
    findings.report.summary = message;
    findings.report.status = Status::Unproved;
    findings
        .remarks
        .iter_mut()
        .for_each(|it| it.related.clear());
    (findings, sources.clone())
}

/// Each failed step is marked where it stands in `text`, and the notes at `theorem`.
fn in_text(sources: &Sources, text: &Text, theorem: usize, proof: &Report) -> Findings {
    let line = |line: u32| {
        place(
            sources,
            Range::new(Position::new(line, 0), text.line_end(line)),
        )
    };
    let failures = proof.failures.iter().map(|step| {
        let at = line(step.line.saturating_sub(1) as u32);
        Remark::new(
            at,
            DiagnosticSeverity::WARNING,
            "unproved",
            step.message.clone(),
        )
    });
    let mut findings = notes_of(&line(text.position(theorem).line), proof);
    findings.remarks.splice(..0, failures);
    findings
}
