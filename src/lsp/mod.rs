//! The language server.
//!
//! `handlers` never waits for the engine. It changes a `Document` and starts work in `live` or
//! `jobs`, which stores its results there; `features` turns a document into what the editor shows.

mod choices;
mod commands;
mod document;
mod editor_model;
mod features;
mod findings;
mod handlers;
mod jobs;
mod live;
mod new_model;
mod parent;
mod report;
mod session;
mod settings;
mod sources;
mod text;

use crate::synthesis::models;
use handlers::Handlers;
use session::Session;
use std::process::ExitCode;
use std::sync::Arc;
use std::task::{Context, Poll};
use tower_lsp::jsonrpc::Request;
use tower_lsp::{LspService, Server};
use tower_service::Service;
use tracing::Level;

/// A hover may wait for the solver, and must not hold up the edits behind it.
const CONCURRENT_MESSAGES: usize = 64;

/// Serves one client on standard input and output, until it exits or dies.
pub fn serve() -> ExitCode {
    start_logging();
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    match builder.worker_threads(2).enable_all().build() {
        Ok(runtime) => {
            let status = runtime.block_on(converse());
            // The thread that reads standard input cannot be interrupted.
            runtime.shutdown_background();
            status
        }
        Err(error) => {
            tracing::error!("the server could not start its threads: {error}");
            ExitCode::FAILURE
        }
    }
}

async fn converse() -> ExitCode {
    let (service, socket) = LspService::build(|client| Handlers(Arc::new(Session::new(client))))
        .custom_method("window/workDoneProgress/cancel", Handlers::cancel_progress)
        .finish();
    let session = service.inner().0.clone();
    let server = Server::new(tokio::io::stdin(), tokio::io::stdout(), socket)
        .concurrency_level(CONCURRENT_MESSAGES);
    tokio::select! {
        () = server.serve(NoticeExit(service)) => {}
        () = session.ended.notified() => {}
        () = parent::orphaned() => {}
    }
    session.stop_work().await;
    if session.is_shut_down() {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    }
}

/// Never at the level `TRACE`, where tower-lsp prints whole messages, which may hold a key.
fn start_logging() {
    let verbose = std::env::var_os("TLA_INDUCT_DEBUG").is_some();
    let logger = tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .with_max_level(if verbose { Level::DEBUG } else { Level::ERROR });
    // A program that embeds the server may have a logger of its own.
    logger.try_init().ok();
}

/// After `exit`, tower-lsp would wait for standard input to close. And it takes the `null` that
/// some clients send with `shutdown` for a parameter.
struct NoticeExit(LspService<Handlers>);

impl Service<Request> for NoticeExit {
    type Response = <LspService<Handlers> as Service<Request>>::Response;
    type Error = <LspService<Handlers> as Service<Request>>::Error;
    type Future = <LspService<Handlers> as Service<Request>>::Future;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), Self::Error>> {
        self.0.poll_ready(context)
    }

    fn call(&mut self, mut request: Request) -> Self::Future {
        if matches!(request.method(), "shutdown" | "exit") {
            let (method, id, _) = request.into_parts();
            request = match id {
                Some(id) => Request::build(method).id(id).finish(),
                None => Request::build(method).finish(),
            };
        }
        if request.method() == "exit" {
            self.0.inner().0.ended.notify_one();
        }
        self.0.call(request)
    }
}
