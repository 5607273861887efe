//! A call in flight, on a thread of its own so that the engine can go on.

use super::{Backend, CallLimit, Failure, Prompt, Reply};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};
use tokio::sync::oneshot;

/// Dropping it aborts the call, and returns once the connection is closed or the command killed.
pub(crate) struct Call {
    result: Receiver<Result<Reply, Failure>>,
    abort: Option<oneshot::Sender<()>>,
    thread: Option<JoinHandle<()>>,
}

impl Call {
    pub fn start(
        backend: Arc<Backend>,
        prompt: Prompt,
        reply_tokens: u64,
        timeout: Duration,
    ) -> Call {
        let (sender, result) = mpsc::channel();
        let (abort, aborted) = oneshot::channel::<()>();
        let limit = CallLimit {
            reply_tokens,
            deadline: Instant::now() + timeout,
        };
        let work = move || {
            let mut builder = tokio::runtime::Builder::new_current_thread();
            let Ok(runtime) = builder.enable_all().build() else {
                return;
            };
            runtime.block_on(async {
                let outcome = tokio::select! {
                    outcome = backend.ask(&prompt, &limit) => outcome,
                    () = tokio::time::sleep_until(limit.deadline.into()) => {
                        let seconds = timeout.as_secs_f64();
                        Err(Failure::Unavailable(format!("no reply within {seconds} s")))
                    }
                    _ = aborted => return,
                };
                sender.send(outcome).ok();
            });
            // A name lookup cannot be interrupted, and is not worth waiting for.
            runtime.shutdown_background();
        };
        Call {
            result,
            abort: Some(abort),
            thread: thread::Builder::new().name("llm".into()).spawn(work).ok(),
        }
    }

    /// The outcome, if it comes within `patience`.
    pub fn outcome(&self, patience: Duration) -> Option<Result<Reply, Failure>> {
        match self.result.recv_timeout(patience) {
            Ok(outcome) => Some(outcome),
            Err(RecvTimeoutError::Timeout) => None,
            Err(RecvTimeoutError::Disconnected) => Some(Err(Failure::Unavailable(
                "the thread that makes the call could not run".into(),
            ))),
        }
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        self.abort = None;
        if let Some(thread) = self.thread.take() {
            thread.join().ok();
        }
    }
}
