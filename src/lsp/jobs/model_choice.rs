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

const CREATE: &str = "Create model";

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
    if is_untranslated(session, &found).await {
        return None;
    }
    let chosen = session.document(path)?.chosen_model;
    if found.models.len() > 1 && !chosen.is_some_and(|chosen| found.models.contains(&chosen)) {
        ask_for_model(session, &found).await?;
        return sources(session, path).await;
    }
    if found.options.spec == found.path {
        let (probe, stop) = (found.clone(), session.settings().limit(&Stop::default()));
        let needs_values = move || {
            let names = new_model::unassigned(&probe);
            Ok(Some(names).filter(|names| !names.is_empty() && probe.load(&stop).is_err()))
        };
        if let Some(names) = session.blocking(needs_values).await.ok()? {
            let config = file_name(&path.with_extension("cfg"));
            let names = names.join(", ");
            let (problem, remedy) = match found.models.is_empty() {
                true => (
                    format!("There is no {config} to give a value to {names}"),
                    CREATE,
                ),
                false => (format!("{config} gives no value to {names}"), "Add values"),
            };
            offer_model(session, path, property, &problem, remedy).await;
            return None;
        }
    }
    Some(found)
}

/// Tells the user if it is.
async fn is_untranslated(session: &Session, sources: &Sources) -> bool {
    let text = &sources.text;
    let has_algorithm =
        ["--algorithm", "--fair algorithm"].map(|start| text.as_str().contains(start));
    let is_untranslated = has_algorithm.contains(&true)
        && !text.as_str().contains("END TRANSLATION")
        && text.outline().variables.is_empty();
    if is_untranslated {
        let name = file_name(&sources.path);
        let message = format!(
            "Translate the PlusCal algorithm first: use \"Parse module\" of the TLA+ extension, \
             or run java -cp tla2tools.jar pcal.trans {name}"
        );
        session.tell(MessageType::WARNING, &message).await;
    }
    is_untranslated
}

pub(in crate::lsp) async fn choose_model(session: Arc<Session>, path: PathBuf) {
    match sources(&session, &path).await {
        Some(found) if found.models.is_empty() => {
            let problem = format!("{} has no model", file_name(&path));
            offer_model(&session, &path, None, &problem, CREATE).await;
        }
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

async fn offer_model(
    session: &Arc<Session>,
    path: &Path,
    property: Option<&str>,
    problem: &str,
    remedy: &str,
) {
    if ask(session, problem, vec![remedy.into()]).await.is_some() {
        create_model(session, path, property.map(str::to_owned)).await;
    }
}

/// Only ever adds to a configuration.
fn write_model(
    sources: &Sources,
    config: &Path,
    property: Option<&str>,
    stop: &Stop,
) -> Result<(), Error> {
    let refusal =
        |problem: &str| Error::new(ErrorKind::Input, format!("{} {problem}", file_name(config)));
    let mut text = new_model::configuration(sources, property, stop)?;
    let is_new = !config.exists();
    if !is_new {
        if sources.options.spec != sources.path || new_model::unassigned(sources).is_empty() {
            return Err(refusal("is there already"));
        }
        let saved = std::fs::read_to_string(config).ok();
        if saved != sources.options.config_text {
            return Err(refusal("is not as it was saved").with_help("save it, as UTF-8"));
        }
        if saved.is_some_and(|saved| saved.contains("\r\n")) {
            text = text.replace('\n', "\r\n");
        }
    }
    let file = std::fs::File::options()
        .append(true)
        .create_new(is_new)
        .open(config);
    file.and_then(|mut file| file.write_all(text.as_bytes()))
        .map_err(|error| refusal(&format!("cannot be written: {error}")))
}

pub(in crate::lsp) async fn create_model(
    session: &Arc<Session>,
    path: &Path,
    property: Option<String>,
) {
    let Some(found) = sources(session, path).await else {
        return;
    };
    if is_untranslated(session, &found).await {
        return;
    }
    let config = path.with_extension("cfg");
    let (output, stop) = (config.clone(), session.settings().limit(&Stop::default()));
    let written =
        session.blocking(move || write_model(&found, &output, property.as_deref(), &stop));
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
