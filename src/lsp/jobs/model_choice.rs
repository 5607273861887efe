//! Asks which model to use when several fit, and offers to create one when none does.

use super::question::{Answer, ask};
use super::{show_file, translation};
use crate::lsp::commands::{ADD_VALUES, CREATE_MODEL};
use crate::lsp::findings::error_text;
use crate::lsp::models::{self, ModelFiles, file_name};
use crate::lsp::session::Session;
use crate::lsp::sources::Sources;
use crate::lsp::{choices, live, new_model};
use crate::model::{Error, ErrorKind};
use crate::stop::Stop;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;
use tower_lsp::lsp_types::MessageType;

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
    if translation::is_needed(session, &found).await {
        return None;
    }
    let chosen = session.document(path)?.chosen_model;
    if found.models.len() > 1 && chosen.map(|model| model.config) != found.options.config {
        ask_for_model(session, &found, &found.models).await?;
        return sources(session, path).await;
    }
    if found.uses_own_config() {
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
                    CREATE_MODEL,
                ),
                false => (format!("{config} gives no value to {names}"), ADD_VALUES),
            };
            offer_model(session, path, property, &problem, remedy).await;
            return None;
        }
    }
    Some(found)
}

/// `config` is a path from the module's folder. With none, the user is asked.
pub(in crate::lsp) async fn choose_model(
    session: Arc<Session>,
    path: PathBuf,
    config: Option<String>,
) {
    let Some(found) = sources(&session, &path).await else {
        return;
    };
    let all = [&found.models[..], &found.other_models].concat();
    if let Some(config) = config {
        let (module, config) = (path.clone(), path.parent().unwrap_or(&path).join(config));
        let model = session.blocking(move || Ok(models::with_config(&module, &config)));
        match model.await {
            Ok(model) if model.config.is_file() => keep_model(&session, &path, model).await,
            Ok(model) => {
                let message = format!("There is no file {}.", model.config.display());
                session.tell(MessageType::ERROR, &message).await;
            }
            Err(error) => session.tell(MessageType::ERROR, &error.message).await,
        }
    } else if all.is_empty() {
        let problem = format!("{} has no model", file_name(&path));
        offer_model(&session, &path, None, &problem, CREATE_MODEL).await;
    } else {
        ask_for_model(&session, &found, &all).await;
    }
}

/// `None` if the user dismissed the question.
async fn ask_for_model(
    session: &Arc<Session>,
    sources: &Sources,
    models: &[ModelFiles],
) -> Option<()> {
    let (path, module) = (&sources.path, file_name(&sources.path));
    let titles: Vec<String> = models.iter().map(ModelFiles::title).collect();
    let question = format!("Which model should be used for {module}?");
    match ask(session, &question, &titles).await {
        Answer::Picked(index) => keep_model(session, path, models[index].clone()).await,
        Answer::Dismissed => return None,
        Answer::Unseen => {
            let is_in_use = |model: &&ModelFiles| sources.is_using(model);
            let model = models.iter().find(is_in_use).or(models.first())?;
            let title = model.title();
            let message = format!("Using {title} for {module}. The code actions offer the others.");
            session.tell(MessageType::INFO, &message).await;
            use_model(session, path, model.clone());
        }
    }
    Some(())
}

fn use_model(session: &Arc<Session>, path: &Path, model: ModelFiles) {
    session.update(path, |document| document.chosen_model = Some(model));
    live::schedule(session, path, Duration::ZERO);
}

async fn keep_model(session: &Arc<Session>, path: &Path, model: ModelFiles) {
    let stored = choices::remember(path, &model);
    use_model(session, path, model);
    if let Err(cause) = stored {
        let message = format!("The choice lasts only until the file is closed: {cause}.");
        session.tell(MessageType::WARNING, &message).await;
    }
}

async fn offer_model(
    session: &Arc<Session>,
    path: &Path,
    property: Option<&str>,
    problem: &str,
    remedy: &str,
) {
    match ask(session, problem, &[remedy.into()]).await {
        Answer::Picked(_) => create_model(session, path, property.map(str::to_owned)).await,
        Answer::Dismissed => {}
        Answer::Unseen => {
            let message = format!("{problem}. Use the code action \"{remedy}\".");
            session.tell(MessageType::WARNING, &message).await;
        }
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
    let is_new = !config.exists();
    // A new file is a whole one, whatever other model is in use.
    let mut alone = sources.clone();
    alone.options.config_text.take_if(|_| is_new);
    let mut text = new_model::configuration(&alone, property, stop)?;
    if !is_new {
        if !sources.uses_own_config() || new_model::unassigned(sources).is_empty() {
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
    if translation::is_needed(session, &found).await {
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
