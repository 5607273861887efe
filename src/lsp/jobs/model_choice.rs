//! Asks which model to use when several fit, and offers to create one when none does.

use super::show_file;
use crate::lsp::findings::error_text;
use crate::lsp::models::file_name;
use crate::lsp::session::{Session, plain};
use crate::lsp::sources::Sources;
use crate::lsp::{live, new_model};
use crate::model::{Error, ErrorKind};
use crate::stop::Stop;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;
use tower_lsp::lsp_types::{MessageActionItem, MessageType};

pub(super) async fn sources(session: &Arc<Session>, path: &Path) -> Option<Sources> {
    let (shared, path) = (session.clone(), path.to_owned());
    session.blocking(move || shared.sources(&path)).await.ok()
}

/// The sources to work on. `None` if the user has something to do first.
pub(in crate::lsp) async fn settle_model(
    session: &Arc<Session>,
    path: &Path,
    property: Option<&str>,
) -> Option<Sources> {
    let found = sources(session, path).await?;
    let chosen = session.document(path)?.chosen_model;
    if found.models.len() > 1 && !chosen.is_some_and(|chosen| found.models.contains(&chosen)) {
        ask_for_model(session, &found).await?;
        return sources(session, path).await;
    }
    if found.models.is_empty() {
        let (probe, stop) = (found.clone(), session.settings().limit(&Stop::default()));
        let needs_values =
            move || Ok(probe.load(&stop).is_err() && new_model::has_constants(&probe));
        if session.blocking(needs_values).await.ok()? {
            offer_model(session, path, property).await;
            return None;
        }
    }
    Some(found)
}

pub(in crate::lsp) async fn choose_model(session: Arc<Session>, path: PathBuf) {
    match sources(&session, &path).await {
        Some(found) if found.models.is_empty() => offer_model(&session, &path, None).await,
        Some(found) => drop(ask_for_model(&session, &found).await),
        None => {}
    }
}

async fn ask(session: &Session, question: &str, answers: Vec<String>) -> Option<usize> {
    let items = answers.iter().map(|title| MessageActionItem {
        title: title.clone(),
        properties: Default::default(),
    });
    let client = &session.client;
    let reply =
        client.show_message_request(MessageType::INFO, plain(question), Some(items.collect()));
    let reply = reply.await.ok()??;
    answers.iter().position(|answer| *answer == reply.title)
}

async fn ask_for_model(session: &Arc<Session>, sources: &Sources) -> Option<()> {
    let question = format!(
        "Which model should be used for {}?",
        file_name(&sources.path)
    );
    let titles = sources.models.iter().map(|files| files.title()).collect();
    let chosen = sources.models[ask(session, &question, titles).await?].clone();
    session.update(&sources.path, |document| {
        document.chosen_model = Some(chosen)
    })?;
    live::schedule(session, &sources.path, Duration::ZERO);
    Some(())
}

async fn offer_model(session: &Arc<Session>, path: &Path, property: Option<&str>) {
    let question = format!(
        "{} has no model to give its constants values.",
        file_name(path)
    );
    if ask(session, &question, vec!["Create model".into()])
        .await
        .is_some()
    {
        create_model(session, path, property.map(str::to_owned)).await;
    }
}

pub(in crate::lsp) async fn create_model(
    session: &Arc<Session>,
    path: &Path,
    property: Option<String>,
) {
    let config = path.with_extension("cfg");
    let (shared, module, output) = (session.clone(), path.to_owned(), config.clone());
    let stop = session.settings().limit(&Stop::default());
    let written = session.blocking(move || {
        let text = new_model::configuration(&shared.sources(&module)?, property.as_deref(), &stop)?;
        let file = std::fs::File::create_new(&output);
        file.and_then(|mut file| file.write_all(text.as_bytes()))
            .map_err(|error| {
                Error::new(ErrorKind::Input, format!("{}: {error}", file_name(&output)))
            })
    });
    match written.await {
        Ok(()) => {
            live::schedule_all(session);
            let name = file_name(&config);
            let message = format!("Wrote {name}. Check its values, then synthesize.");
            session.tell(MessageType::INFO, &message).await;
            show_file(session, &config).await;
        }
        Err(error) => {
            let message = format!("No model was created: {}", error_text(&error, true));
            session.tell(MessageType::ERROR, &message).await;
        }
    }
}
