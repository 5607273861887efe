//! Work that the user asks for and watches. A document has one job at a time.

mod insertion;
mod model_choice;
mod proof;
mod question;
mod synthesis;
mod theorem;
mod translation;

pub(super) use insertion::{insert, workspace_edit};
pub(super) use model_choice::{choose_model, create_model, settle_model};
pub(super) use proof::prove;
pub(super) use synthesis::{Goal, synthesize};
pub(super) use theorem::prove_theorem;

use super::document::{Job, Outcome};
use super::findings;
use super::report::{Place, Report, Status};
use super::session::{Session, plain};
use super::sources::{Fingerprint, Sources};
use crate::model::Error;
use crate::stop::Stop;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;
use tokio::sync::{mpsc, watch};
use tower_lsp::Client;
use tower_lsp::lsp_types::*;

/// Updates that come closer together than this are sent as one.
const UPDATE_INTERVAL: Duration = Duration::from_millis(25);

pub(super) fn progress_token(job: u64) -> ProgressToken {
    ProgressToken::String(format!("tla-induct/{job}"))
}

/// What the engine's threads tell a job's task.
enum Update {
    Phase(String),
    Note(String),
    Change(Box<dyn FnOnce(&mut Job) + Send>),
}

#[derive(Clone)]
struct Updates(mpsc::UnboundedSender<Update>);

impl Updates {
    fn send(&self, update: Update) {
        // Nobody listens once the job is over.
        self.0.send(update).ok();
    }

    fn change(&self, change: impl FnOnce(&mut Job) + Send + 'static) {
        self.send(Update::Change(Box::new(change)));
    }
}

struct Running {
    session: Arc<Session>,
    path: PathBuf,
    id: u64,
    stop: Stop,
    anchor: Place,
    title: String,
    progress: watch::Sender<String>,
}

impl Running {
    /// Cancels the document's earlier job. `None` if the document was closed.
    async fn begin(
        session: &Arc<Session>,
        sources: &Sources,
        title: String,
        anchor: Place,
    ) -> Option<Running> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let job = Job {
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            stop: Stop::default(),
            anchor: anchor.clone(),
            report: Report::new(Status::Running, format!("{title}.")),
            clauses: Vec::new(),
        };
        let (id, stop) = (job.id, job.stop.clone());
        session.update(&sources.path, |document| {
            document.wants_supports |= session.peer().reports;
            if let Some(earlier) = document.job.replace(Arc::new(job)) {
                earlier.stop.cancel();
            }
        })?;
        let (progress, messages) = watch::channel(String::new());
        if session.peer().progress {
            let client = session.client.clone();
            tokio::spawn(show_progress(client, id, title.clone(), messages));
        }
        session.log(&sources.path, &title).await;
        session.publish(&sources.path).await;
        Some(Running {
            session: session.clone(),
            path: sources.path.clone(),
            id,
            stop,
            anchor,
            title,
            progress,
        })
    }

    /// Runs `work` within the time limit, and shows its updates as they come.
    async fn drive<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Stop, &Updates) -> Result<T, Error> + Send + 'static,
    ) -> Result<T, Error> {
        let (sender, mut receiver) = mpsc::unbounded_channel();
        let stop = self.session.settings().limit(&self.stop);
        let result = self.session.blocking(move || work(&stop, &Updates(sender)));
        let mut batch = Vec::new();
        while receiver.recv_many(&mut batch, usize::MAX).await > 0 {
            for update in batch.drain(..) {
                self.apply(update).await;
            }
            self.session.publish(&self.path).await;
            tokio::time::sleep(UPDATE_INTERVAL).await;
        }
        result.await
    }

    async fn apply(&self, update: Update) {
        match update {
            Update::Phase(phase) => {
                self.session.log(&self.path, &phase).await;
                self.change(|job| job.report.summary = format!("{}: {phase}", self.title));
                self.progress.send_replace(phase);
            }
            Update::Note(note) => {
                self.session.log(&self.path, &note).await;
                self.session.tell(MessageType::INFO, &note).await;
                self.change(|job| job.report.notes.push(note));
            }
            Update::Change(change) => self.change(|job| {
                let before = (job.report.frame, job.report.clauses);
                change(job);
                let now = (job.report.frame, job.report.clauses);
                if let (true, (Some(frame), Some(clauses))) = (now != before, now) {
                    let clauses = findings::count(clauses, "clause");
                    self.progress
                        .send_replace(format!("frame {frame}, {clauses}"));
                }
            }),
        }
    }

    fn change(&self, change: impl FnOnce(&mut Job)) {
        self.session.update(&self.path, |document| {
            if let Some(job) = document.job.as_mut().filter(|job| job.id == self.id) {
                change(Arc::make_mut(job));
            }
        });
    }

    /// What the live analysis makes of `sources`, be it a model or an error.
    async fn fingerprint_of(&self, sources: &Sources) -> Option<Fingerprint> {
        let (sources, stop) = (
            sources.clone(),
            self.session.settings().limit(&Stop::default()),
        );
        let load = move || Ok(sources.fingerprint(sources.load(&stop).as_ref()));
        self.session.blocking(load).await.ok()
    }

    fn failed(&self, sources: &Sources, error: &Error) -> Outcome {
        Outcome {
            findings: findings::failure(sources, &self.anchor, error),
            ..Outcome::default()
        }
    }

    /// False if another job has taken over, or the document was closed.
    async fn finish(self, mut outcome: Outcome) -> bool {
        let report = outcome.findings.report.clone();
        let stored = self.session.update(&self.path, |document| {
            let job = document.job.take_if(|job| job.id == self.id)?;
            let notes = &mut outcome.findings.report.notes;
            notes.splice(..0, job.report.notes.iter().cloned());
            document.outcome = Some(Arc::new(outcome));
            document.focus = None;
            Some(())
        });
        if stored.flatten().is_none() {
            return false;
        }
        self.session.publish(&self.path).await;
        for line in [&report.summary].into_iter().chain(&report.notes) {
            self.session.log(&self.path, line).await;
        }
        let kind = match report.status {
            Status::Error | Status::Unsafe => MessageType::ERROR,
            Status::Unknown | Status::Unproved | Status::NotInductive => MessageType::WARNING,
            Status::Proved => MessageType::INFO,
            _ => return true,
        };
        self.session.tell(kind, &report.summary).await;
        true
    }
}

/// Ends when the job drops its sender. The job never waits for the client.
async fn show_progress(
    client: Client,
    job: u64,
    title: String,
    mut messages: watch::Receiver<String>,
) {
    let token = progress_token(job);
    let params = WorkDoneProgressCreateParams {
        token: token.clone(),
    };
    if (client
        .send_request::<request::WorkDoneProgressCreate>(params)
        .await)
        .is_err()
    {
        return;
    }
    let send = |progress| {
        client.send_notification::<notification::Progress>(ProgressParams {
            token: token.clone(),
            value: ProgressParamsValue::WorkDone(progress),
        })
    };
    let begin = WorkDoneProgressBegin {
        title: plain(&title),
        cancellable: Some(true),
        ..WorkDoneProgressBegin::default()
    };
    send(WorkDoneProgress::Begin(begin)).await;
    while messages.changed().await.is_ok() {
        let report = WorkDoneProgressReport {
            message: Some(plain(&messages.borrow_and_update())),
            ..WorkDoneProgressReport::default()
        };
        send(WorkDoneProgress::Report(report)).await;
    }
    send(WorkDoneProgress::End(WorkDoneProgressEnd::default())).await;
}

async fn show_file(session: &Session, path: &std::path::Path) {
    if let (true, Ok(uri)) = (session.peer().shows_documents, Url::from_file_path(path)) {
        let params = ShowDocumentParams {
            uri,
            external: None,
            take_focus: Some(true),
            selection: None,
        };
        session.client.show_document(params).await.ok();
    }
}
