//! The messages that the server answers.

use super::commands::{self, Command};
use super::document::Document;
use super::session::{Peer, Session};
use super::settings::Settings;
use super::text::Text;
use super::{choices, features, jobs, live, models, parent};
use serde_json::{Value, json};
use std::path::PathBuf;
use std::sync::Arc;
use tower_lsp::LanguageServer;
use tower_lsp::jsonrpc::{Error, Result};
use tower_lsp::lsp_types::*;

pub(super) struct Handlers(pub Arc<Session>);

/// Only files count, which leaves out the TLA+ extension's library modules.
pub(super) fn path_of(uri: &Url) -> Option<PathBuf> {
    let path = (uri.scheme() == "file").then(|| uri.to_file_path().ok())??;
    models::is_spec_file(&path).then_some(path)
}

impl Handlers {
    pub async fn cancel_progress(&self, params: WorkDoneProgressCancelParams) {
        for document in &self.0.documents {
            if let Some(job) = &document.job
                && jobs::progress_token(job.id) == params.token
            {
                job.stop.cancel();
            }
        }
    }

    async fn configure(&self, value: &Value) {
        match Settings::parse(value) {
            Some(Ok(settings)) if settings != *self.0.settings() => {
                self.0.settings.send_replace(Arc::new(settings));
                self.0
                    .modules()
                    .iter()
                    .for_each(|path| live::restart(&self.0, path));
            }
            Some(Err(message)) => self.0.tell(MessageType::ERROR, &message).await,
            _ => {}
        }
    }

    fn module(&self, uri: &Url) -> Option<Document> {
        self.0
            .document(&path_of(uri).filter(|path| models::is_module(path))?)
    }

    async fn answer<T: Send + 'static>(
        &self,
        uri: &Url,
        feature: impl FnOnce(&Document, &Peer) -> T + Send + 'static,
    ) -> Result<Option<T>> {
        let Some(document) = self.module(uri) else {
            return Ok(None);
        };
        let session = self.0.clone();
        let answer = (self.0).blocking(move || Ok(Some(feature(&document, session.peer()))));
        answer.await.map_err(|error| Error {
            message: error.to_string().into(),
            ..Error::internal_error()
        })
    }
}

// Handlers interleave at each await, so those that change a document do so before the first.
#[tower_lsp::async_trait]
impl LanguageServer for Handlers {
    async fn initialize(&self, params: InitializeParams) -> Result<InitializeResult> {
        self.0.peer.get_or_init(|| peer(&params));
        if let Some(options) = &params.initialization_options {
            self.configure(options).await;
        }
        if let Some(id) = params.process_id {
            let session = self.0.clone();
            tokio::spawn(async move {
                parent::death_of(id).await;
                session.ended.notify_one();
            });
        }
        tokio::spawn(live::watch_disk(self.0.clone()));
        Ok(InitializeResult {
            capabilities: capabilities(),
            server_info: Some(ServerInfo {
                name: env!("CARGO_PKG_NAME").into(),
                version: Some(env!("CARGO_PKG_VERSION").into()),
            }),
        })
    }

    async fn shutdown(&self) -> Result<()> {
        self.0.shut_down();
        self.0.stop_work().await;
        Ok(())
    }

    async fn did_change_configuration(&self, params: DidChangeConfigurationParams) {
        self.configure(&params.settings).await;
    }

    async fn did_open(&self, params: DidOpenTextDocumentParams) {
        let item = params.text_document;
        if let Some(path) = path_of(&item.uri) {
            let mut document = Document::new(item.uri, Text::new(item.version, &item.text));
            document.chosen_model = choices::recall(&path);
            if let Some(earlier) = self.0.documents.insert(path, document) {
                earlier.stop_work();
            }
            live::schedule_all(&self.0);
        }
    }

    async fn did_change(&self, params: DidChangeTextDocumentParams) {
        let VersionedTextDocumentIdentifier { uri, version } = params.text_document;
        if let Some(path) = path_of(&uri) {
            self.0.update(&path, |document| {
                document.set_text(document.text.changed(version, &params.content_changes));
            });
            live::schedule_all(&self.0);
        }
    }

    async fn did_save(&self, _: DidSaveTextDocumentParams) {
        live::schedule_all(&self.0);
    }

    async fn did_close(&self, params: DidCloseTextDocumentParams) {
        if let Some(path) = path_of(&params.text_document.uri)
            && let Some((_, document)) = self.0.documents.remove(&path)
        {
            document.stop_work();
            live::schedule_all(&self.0);
            self.0.retract(&path, document.uri).await;
        }
    }

    async fn code_action(&self, params: CodeActionParams) -> Result<Option<CodeActionResponse>> {
        let uri = params.text_document.uri.clone();
        let actions = move |d: &Document, peer: &Peer| features::actions(d, peer, &params);
        self.answer(&uri, actions).await
    }

    async fn code_lens(&self, params: CodeLensParams) -> Result<Option<Vec<CodeLens>>> {
        self.answer(&params.text_document.uri, features::lenses)
            .await
    }

    async fn inlay_hint(&self, params: InlayHintParams) -> Result<Option<Vec<InlayHint>>> {
        let lines = params.range.start.line..=params.range.end.line;
        let hints = move |document: &Document, peer: &Peer| {
            let mut hints = features::hints(document, peer);
            hints.retain(|hint| lines.contains(&hint.position.line));
            hints
        };
        self.answer(&params.text_document.uri, hints).await
    }

    async fn hover(&self, params: HoverParams) -> Result<Option<Hover>> {
        let TextDocumentPositionParams {
            text_document: TextDocumentIdentifier { uri },
            position,
        } = params.text_document_position_params;
        let lemma = move |d: &Document, _: &Peer| features::unexplained_lemma(d, position);
        if let Some(Some((invariant, lemma))) = self.answer(&uri, lemma).await?
            && let Some(document) = self.module(&uri)
        {
            live::explain(&self.0, &document, invariant, lemma).await;
        }
        let hover = move |d: &Document, peer: &Peer| features::hover(d, peer, position);
        Ok(self.answer(&uri, hover).await?.flatten())
    }

    async fn execute_command(&self, params: ExecuteCommandParams) -> Result<Option<Value>> {
        commands::execute(&self.0, params).map_err(Error::invalid_params)
    }
}

fn capabilities() -> ServerCapabilities {
    let sync = TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(TextDocumentSyncKind::INCREMENTAL),
        save: Some(TextDocumentSyncSaveOptions::Supported(true)),
        ..TextDocumentSyncOptions::default()
    };
    ServerCapabilities {
        text_document_sync: Some(sync.into()),
        hover_provider: Some(true.into()),
        inlay_hint_provider: Some(OneOf::Left(true)),
        code_action_provider: Some(true.into()),
        code_lens_provider: Some(CodeLensOptions {
            resolve_provider: None,
        }),
        execute_command_provider: Some(ExecuteCommandOptions {
            commands: Command::ALL.map(|command| command.id().into()).into(),
            ..ExecuteCommandOptions::default()
        }),
        ..ServerCapabilities::default()
    }
}

fn peer(params: &InitializeParams) -> Peer {
    let capabilities = json!(params.capabilities);
    let has = |pointer: &str| capabilities.pointer(pointer) == Some(&Value::Bool(true));
    let names = |pointer: &str| capabilities.pointer(pointer).is_some_and(Value::is_object);
    let formats = capabilities.pointer("/textDocument/hover/contentFormat");
    let folders = params.workspace_folders.iter().flatten().map(|f| &f.uri);
    let options = params.initialization_options.as_ref();
    Peer {
        folders: (folders.chain(&params.root_uri))
            .filter_map(|uri| uri.to_file_path().ok())
            .collect(),
        markdown: formats.is_some_and(|formats| formats[0] == "markdown"),
        progress: has("/window/workDoneProgress"),
        // Either capability implies `documentChanges`; Neovim names only the second.
        versioned_edits: has("/workspace/workspaceEdit/documentChanges")
            || capabilities
                .pointer("/workspace/workspaceEdit/resourceOperations/0")
                .is_some(),
        asks: names("/window/showMessage"),
        action_literals: names("/textDocument/codeAction/codeActionLiteralSupport"),
        related_information: has("/textDocument/publishDiagnostics/relatedInformation"),
        shows_documents: has("/window/showDocument/support"),
        refreshes_hints: has("/workspace/inlayHint/refreshSupport"),
        refreshes_lenses: has("/workspace/codeLens/refreshSupport"),
        reports: options.is_some_and(|options| options["reports"] == true),
        language_models: options.is_some_and(|options| options["languageModels"] == true),
    }
}
