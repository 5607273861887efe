//! The editor's own language models: calling one, and saying when one might help.

use super::session::Session;
use super::settings::Settings;
use crate::propose::llm::{EditorModel, EditorReply};
use serde_json::{Value, json};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;
use tokio::runtime::Handle;
use tokio::sync::oneshot;
use tower_lsp::Client;
use tower_lsp::lsp_types::{Url, notification::Notification, request::Request};

/// Most specs that the search can do take far less.
const STUCK_AFTER: Duration = Duration::from_secs(15);

enum Ask {}

impl Request for Ask {
    type Params = Value;
    type Result = EditorReply;
    const METHOD: &'static str = "tla-induct/askModel";
}

enum StopAsking {}

impl Notification for StopAsking {
    type Params = Value;
    const METHOD: &'static str = "tla-induct/stopAsking";
}

enum Stuck {}

impl Notification for Stuck {
    type Params = Value;
    const METHOD: &'static str = "tla-induct/stuck";
}

/// `None` unless the user chose the provider `editor`.
pub(super) fn connect(session: &Session, settings: &Settings) -> Option<EditorModel> {
    let (client, runtime) = (session.client.clone(), Handle::current());
    let (has_models, model) = (session.peer().language_models, settings.llm.model.clone());
    let ask: EditorModel = Box::new(move |prompt, most_bytes| {
        let (sender, reply) = oneshot::channel();
        if has_models {
            let params = json!({ "prompt": prompt, "model": model, "maxBytes": most_bytes });
            runtime.spawn(call(client.clone(), params, sender));
        }
        let message = "this editor offers no language model".to_owned();
        Box::pin(async { reply.await.unwrap_or(EditorReply::Failed { message }) })
    });
    settings.uses_editor_model.then_some(ask)
}

/// It waits for the reply even if nobody else does: tower-lsp panics on one to a dropped request.
async fn call(client: Client, mut params: Value, mut sender: oneshot::Sender<EditorReply>) {
    static NEXT_ID: AtomicU64 = AtomicU64::new(1);
    let id = NEXT_ID.fetch_add(1, Ordering::Relaxed);
    params["call"] = id.into();
    let mut request = std::pin::pin!(client.send_request::<Ask>(params));
    let reply = tokio::select! {
        reply = &mut request => reply,
        () = sender.closed() => {
            client.send_notification::<StopAsking>(json!({ "call": id })).await;
            request.await
        }
    };
    let reply = reply.unwrap_or_else(|error| EditorReply::Failed {
        message: error.message.into(),
    });
    sender.send(reply).ok();
}

/// How long a search runs before it counts as stuck. `None` if there is no model to offer.
pub(super) fn patience(session: &Session, settings: &Settings) -> Option<Duration> {
    let has_chosen = settings.uses_editor_model
        || settings.llm.is_configured()
        || !settings.proposers.is_empty();
    let patience = (settings.time_limit()).map_or(STUCK_AFTER, |limit| STUCK_AFTER.min(limit / 2));
    (session.peer().language_models && !has_chosen).then_some(patience)
}

pub(super) async fn say_stuck(session: &Session, uri: &Url) {
    let params = json!({ "uri": uri });
    session.client.send_notification::<Stuck>(params).await;
}
