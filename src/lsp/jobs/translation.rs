//! Offers to translate a PlusCal algorithm that has no translation.

use super::insertion::workspace_edit;
use super::question::{Answer, ask};
use crate::lsp::findings::error_text;
use crate::lsp::models::file_name;
use crate::lsp::session::Session;
use crate::lsp::sources::Sources;
use crate::stop::Stop;
use crate::synthesis::pluscal::{self, Algorithm};
use crate::verify::tlc::Tlc;
use std::sync::Arc;
use tower_lsp::lsp_types::MessageType;

/// True if the user was told or asked about it, in which case the command ends here.
pub(super) async fn is_needed(session: &Session, sources: &Sources) -> bool {
    let text = &sources.text;
    let is_needed = text.outline().variables.is_empty()
        && Algorithm::find(text.as_str()).is_some_and(|found| !found.is_translated());
    if is_needed && let Err(message) = offer(session, sources).await {
        session.tell(MessageType::WARNING, &message).await;
    }
    is_needed
}

async fn offer(session: &Session, sources: &Sources) -> Result<(), String> {
    let (path, settings) = (sources.path.clone(), session.settings());
    let by_hand = format!(
        "Translate the PlusCal algorithm first: {}",
        pluscal::advice(&path)
    );
    if Tlc::find(settings.tla_tools_path.as_deref()).is_err() {
        return Err(by_hand);
    }
    let name = file_name(&path);
    let question = format!("The PlusCal algorithm of {name} has no translation");
    match ask(session, &question, &["Translate".into()]).await {
        Answer::Picked(_) => {}
        Answer::Dismissed => return Ok(()),
        Answer::Unseen => return Err(by_hand),
    }
    // The user may have typed while the question stood.
    let current = || session.document(&sources.path).map(|open| open.text);
    let text = current().ok_or(&by_hand)?;
    let read = text.clone();
    let translated = session.blocking(move || {
        let (jar, stop) = (&settings.tla_tools_path, settings.limit(&Stop::default()));
        let algorithm = Algorithm::find(read.as_str());
        (algorithm.map(|found| found.translate(&path, jar.as_deref(), &stop))).transpose()
    });
    let edit = translated.await.map_err(|error| error_text(&error, true))?;
    let edit = workspace_edit(&sources.uri, &text, edit.as_slice(), session.peer());
    let is_applied = current().is_some_and(|now| Arc::ptr_eq(&now, &text))
        && (session.client.apply_edit(edit).await).is_ok_and(|reply| reply.applied);
    if !is_applied {
        return Err("The translation was not inserted. Run the command again.".into());
    }
    let message = format!("Translated {name}. Run the command again.");
    session.tell(MessageType::INFO, &message).await;
    Ok(())
}
