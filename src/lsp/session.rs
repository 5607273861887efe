//! The state that all tasks share, and the way out to the client.

use super::document::Document;
use super::features;
use super::models;
use super::report::{ReportNotification, ReportParams};
use super::settings::Settings;
use super::sources::Sources;
use crate::model::Error;
use dashmap::DashMap;
use serde_json::{Value, json};
use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;
use tokio::sync::{Mutex, Notify, RwLock, watch};
use tower_lsp::Client;
use tower_lsp::lsp_types::{Diagnostic, MessageType, Url};

/// How long stopped work has to end its child processes.
const GRACE: Duration = Duration::from_millis(700);

pub(super) struct Session {
    pub client: Client,
    pub documents: DashMap<PathBuf, Document>,
    pub ended: Notify,
    pub peer: OnceLock<Peer>,
    pub settings: watch::Sender<Arc<Settings>>,
    shut_down: AtomicBool,
    /// Held while sending, so that an older state never overtakes a newer one.
    published: Mutex<HashMap<PathBuf, Published>>,
    /// Each piece of blocking work holds a read lock.
    working: Arc<RwLock<()>>,
}

/// What the client said about itself.
#[derive(Clone, Default)]
pub(super) struct Peer {
    pub folders: Vec<PathBuf>,
    pub markdown: bool,
    pub progress: bool,
    pub versioned_edits: bool,
    /// Some clients show a question without saying that they can.
    pub asks: bool,
    pub action_literals: bool,
    pub related_information: bool,
    pub shows_documents: bool,
    pub refreshes_hints: bool,
    pub refreshes_lenses: bool,
    pub reports: bool,
    pub language_models: bool,
}

#[derive(Default)]
struct Published {
    diagnostics: Option<(i32, Vec<Diagnostic>)>,
    report: Value,
    hints: Value,
    lenses: Value,
}

impl Session {
    pub fn new(client: Client) -> Session {
        Session {
            client,
            documents: DashMap::new(),
            ended: Notify::new(),
            peer: OnceLock::new(),
            settings: watch::Sender::default(),
            shut_down: AtomicBool::new(false),
            published: Mutex::default(),
            working: Arc::default(),
        }
    }

    pub fn peer(&self) -> &Peer {
        self.peer.get_or_init(Peer::default)
    }

    pub fn settings(&self) -> Arc<Settings> {
        self.settings.borrow().clone()
    }

    pub fn document(&self, path: &Path) -> Option<Document> {
        Some(self.documents.get(path)?.clone())
    }

    /// `change` must be quick, and must not touch the session's documents.
    pub fn update<T>(&self, path: &Path, change: impl FnOnce(&mut Document) -> T) -> Option<T> {
        Some(change(&mut *self.documents.get_mut(path)?))
    }

    pub fn modules(&self) -> Vec<PathBuf> {
        let paths = self.documents.iter().map(|entry| entry.key().clone());
        paths.filter(|path| models::is_module(path)).collect()
    }

    /// A relative one starts at the workspace folder, and then, as in the TLA+ extension, at the
    /// module's own.
    pub fn module_paths(&self, module: &Path) -> Vec<PathBuf> {
        let folders = self.peer().folders.iter().map(PathBuf::as_path);
        let around = folders.filter(|folder| module.starts_with(folder)).max();
        let mut found = Vec::new();
        for path in &self.settings().module_paths {
            let bases = around.into_iter().chain(module.parent());
            found.extend(bases.map(|base| base.join(path)));
        }
        found.dedup();
        found
    }

    /// Reads the disk, so it belongs in `blocking`.
    pub fn sources(&self, path: &Path) -> Result<Sources, Error> {
        let closed = || Error::from(crate::stop::Stopped::Cancelled);
        let document = self.document(path).ok_or_else(closed)?;
        let open = self.documents.iter();
        let open = open.map(|entry| (entry.key().clone(), entry.text.clone()));
        let open = open.collect();
        Ok(Sources::new(
            (path.to_owned(), document.uri, document.text),
            document.chosen_model.as_ref(),
            self.module_paths(path),
            open,
        ))
    }

    /// Runs `work` off the message loop. A panic becomes an error.
    pub fn blocking<T, F>(&self, work: F) -> impl Future<Output = Result<T, Error>> + use<T, F>
    where
        T: Send + 'static,
        F: FnOnce() -> Result<T, Error> + Send + 'static,
    {
        let guard = self.working.clone().try_read_owned();
        let task = tokio::task::spawn_blocking(move || {
            let _guard = guard;
            Error::on_panic(work)
        });
        async { (task.await).unwrap_or_else(|error| Err(Error::internal(&error.to_string()))) }
    }

    pub fn shut_down(&self) {
        self.shut_down.store(true, Ordering::Relaxed);
        self.close_all();
    }

    pub fn is_shut_down(&self) -> bool {
        self.shut_down.load(Ordering::Relaxed)
    }

    fn close_all(&self) {
        self.documents.retain(|_, document| {
            document.stop_work();
            false
        });
    }

    pub async fn stop_work(&self) {
        self.close_all();
        if tokio::time::timeout(GRACE, self.working.write())
            .await
            .is_err()
        {
            tracing::debug!("leaving work that did not stop in time");
        }
    }

    /// Brings the client's picture of a document up to date.
    pub async fn publish(&self, path: &Path) {
        let mut published = self.published.lock().await;
        let Some(document) = self.document(path) else {
            return;
        };
        let last = published.entry(path.to_owned()).or_default();
        let (uri, version, peer) = (&document.uri, document.text.version, self.peer());

        let diagnostics = features::diagnostics(&document, peer);
        if replaces(&mut last.diagnostics, Some((version, diagnostics.clone()))) {
            (self
                .client
                .publish_diagnostics(uri.clone(), diagnostics, Some(version)))
            .await;
        }
        if peer.reports && replaces(&mut last.report, json!(document.report())) {
            let (uri, report) = (uri.clone(), last.report.clone());
            let params = ReportParams { uri, report };
            (self.client.send_notification::<ReportNotification>(params)).await;
        }
        // Each request has a task of its own: tower-lsp panics on the reply to a dropped one.
        let hints = json!(features::hints(&document, peer));
        if peer.refreshes_hints && replaces(&mut last.hints, hints) {
            let client = self.client.clone();
            tokio::spawn(async move { client.inlay_hint_refresh().await });
        }
        let lenses = json!(features::lenses(&document, peer));
        if peer.refreshes_lenses && replaces(&mut last.lenses, lenses) {
            let client = self.client.clone();
            tokio::spawn(async move { client.code_lens_refresh().await });
        }
    }

    pub async fn retract(&self, path: &Path, uri: Url) {
        let mut published = self.published.lock().await;
        if published.remove(path).is_some() {
            self.client.publish_diagnostics(uri, Vec::new(), None).await;
        }
    }

    pub async fn log(&self, path: &Path, message: &str) {
        let line = format!("{}: {message}", models::file_name(path));
        self.client.log_message(MessageType::INFO, line).await;
    }

    pub async fn tell(&self, kind: MessageType, message: &str) {
        self.client.show_message(kind, plain(message)).await;
    }
}

/// Some editors make `[label](target)` in a message a link, which may run a command.
pub(super) fn plain(message: &str) -> String {
    message.replace("](", "] (")
}

fn replaces<T: PartialEq>(old: &mut T, new: T) -> bool {
    std::mem::replace(old, new) != *old
}

#[cfg(test)]
mod tests {
    use super::super::handlers::Handlers;
    use super::*;

    #[tokio::test]
    async fn a_panic_becomes_an_error_and_work_goes_on() {
        let (service, _) = tower_lsp::LspService::new(|c| Handlers(Arc::new(Session::new(c))));
        let session = &service.inner().0;
        let error = session.blocking::<(), _>(|| panic!("frame {}", 3)).await;
        assert!(
            error
                .unwrap_err()
                .to_string()
                .contains("internal error: frame 3")
        );
        assert_eq!(session.blocking(|| Ok(7)).await.unwrap(), 7);
    }
}
