//! Puts a result into the text, after checking it against the text as it is now.

use super::{Running, Update, model_choice};
use crate::lsp::document::{Offer, Outcome};
use crate::lsp::findings::{error_text, is_cancelled};
use crate::lsp::report::{Report, Status};
use crate::lsp::session::{Peer, Session};
use crate::lsp::sources::{Fingerprint, Sources};
use crate::lsp::text::Text;
use crate::model::{Error, ErrorKind};
use crate::stop::Stop;
use crate::synthesis::placement::{self, Edit};
use crate::synthesis::{self, CheckOptions, CheckVerdict};
use std::path::PathBuf;
use std::sync::Arc;
use tower_lsp::lsp_types::*;

/// How often to start over when the user types during the check.
const ATTEMPTS: usize = 5;

pub(in crate::lsp) fn workspace_edit(
    uri: &Url,
    text: &Text,
    edits: &[Edit],
    peer: &Peer,
) -> WorkspaceEdit {
    let edits = edits.iter();
    let edits = edits.map(|edit| TextEdit::new(text.range(&edit.range), edit.text.clone()));
    if !peer.versioned_edits {
        return WorkspaceEdit::new([(uri.clone(), edits.collect())].into());
    }
    let edit = TextDocumentEdit {
        text_document: OptionalVersionedTextDocumentIdentifier::new(uri.clone(), text.version),
        edits: edits.map(OneOf::Left).collect(),
    };
    WorkspaceEdit {
        document_changes: Some(DocumentChanges::Edits(vec![edit])),
        ..WorkspaceEdit::default()
    }
}

/// The command behind "Insert", for a result that has to be checked again.
pub(in crate::lsp) async fn insert(session: Arc<Session>, path: PathBuf) {
    let outcome = session
        .document(&path)
        .and_then(|document| document.outcome);
    let Some((offer, outcome)) = outcome.and_then(|o| Some((o.offer.clone()?, o))) else {
        return session
            .tell(MessageType::INFO, "There is no result to insert.")
            .await;
    };
    let Some(sources) = model_choice::sources(&session, &path).await else {
        return;
    };
    let (title, anchor) = (
        format!("Inserting {}", offer.name),
        sources.anchor(&offer.implies),
    );
    if let Some(job) = Running::begin(&session, &sources, title, anchor).await {
        deliver(job, Arc::unwrap_or_clone(outcome), offer).await;
    }
}

pub(super) async fn deliver(job: Running, mut outcome: Outcome, offer: Offer) {
    let (session, path) = (job.session.clone(), job.path.clone());
    let mut problem = "the text kept changing".to_owned();
    let mut ready = None;
    for _ in 0..ATTEMPTS {
        let Some(sources) = model_choice::sources(&session, &path).await else {
            return;
        };
        let (checked, offered, jobs) = (sources.clone(), offer.clone(), session.settings().jobs);
        let verified = job.drive(move |stop, updates| {
            updates.send(Update::Phase("checking the result in place".into()));
            verify(&checked, &offered, jobs, stop)
        });
        let verified = verified.await;
        if session
            .document(&path)
            .is_none_or(|now| !Arc::ptr_eq(&now.text, &sources.text))
        {
            continue;
        }
        match verified {
            Ok(verified) => {
                let before = job.fingerprint_of(&sources).await;
                if before.is_some_and(|before| !outcome.fingerprints.contains(&before)) {
                    // The states and warnings were of another spec, or another instance.
                    outcome
                        .clauses
                        .iter_mut()
                        .for_each(|clause| clause.reason = None);
                    outcome.findings.remarks.clear();
                    outcome.findings.report = Report {
                        conjuncts: outcome.findings.report.conjuncts,
                        ..Report::new(Status::Inductive, verified.summary)
                    };
                    outcome.fingerprints = Vec::from_iter(before);
                }
                // Once a partial result is in the text, the live check speaks for it.
                if !offer.implies.is_empty() {
                    outcome.fingerprints.push(verified.after);
                }
                ready = Some(workspace_edit(
                    &sources.uri,
                    &sources.text,
                    &verified.edits,
                    session.peer(),
                ));
            }
            Err(error) if is_cancelled(&error) => problem = "the run was cancelled".into(),
            Err(error) => problem = error_text(&error, true),
        }
        break;
    }
    // A warning, such as that the property fails on a larger instance, must not go unseen.
    let warnings = outcome
        .findings
        .remarks
        .iter()
        .filter(|remark| remark.code == "warning");
    let (mut kind, mut summary) = (MessageType::INFO, outcome.findings.report.summary.clone());
    for warning in warnings {
        kind = MessageType::WARNING;
        summary += &format!(" Warning: {}.", warning.message.trim_end_matches('.'));
    }
    if !job.finish(outcome).await {
        return;
    }
    if let Some(edit) = ready {
        match session.client.apply_edit(edit).await {
            Ok(reply) if reply.applied => return session.tell(kind, &summary).await,
            _ => problem = "the editor did not take the edit".into(),
        }
    }
    let name = offer.name;
    let message =
        format!("{name} was not inserted: {problem}. It stays available as a code action.");
    session.tell(MessageType::WARNING, &message).await;
}

struct Verified {
    edits: Vec<Edit>,
    after: Fingerprint,
    summary: String,
}

fn verify(sources: &Sources, offer: &Offer, jobs: usize, stop: &Stop) -> Result<Verified, Error> {
    let text = sources.text.as_str();
    let edits = placement::place(text, &offer.definitions)
        .map_err(|error| Error::new(ErrorKind::Input, error.to_string()))?;
    let spec = sources
        .with_text(placement::apply(text, &edits))
        .load(stop)?;
    let invariant = spec.lookup(&offer.name)?;
    let mut property = spec.lookup_all(&offer.implies)?;
    if property.is_empty() {
        property.push(invariant);
    }
    let options = CheckOptions {
        property,
        jobs,
        ..CheckOptions::new(invariant)
    };
    let outcome = synthesis::check(&spec.model, &options, stop)?;
    let instance = crate::lsp::findings::on_instance(&outcome.instance);
    match outcome.verdict {
        CheckVerdict::Inductive if outcome.added.is_empty() => Ok(Verified {
            edits,
            after: spec.fingerprint(),
            summary: format!("{} is inductive{instance}.", offer.name),
        }),
        CheckVerdict::Unknown(error) => Err(error),
        _ => Err(Error::new(
            ErrorKind::Input,
            "it does not hold of the spec as it is now",
        )),
    }
}
