//! The commands of `workspace/executeCommand`. Each starts its work and returns at once.

use super::document::Document;
use super::features::{is_predicate, is_temporal_safety};
use super::handlers::path_of;
use super::jobs::{self, Goal};
use super::session::Session;
use super::{live, models};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::sync::Arc;
use tower_lsp::lsp_types::{self, ExecuteCommandParams, Position, Url};

/// The two titles of `CreateModel`, as a code action and as an answer.
pub(super) const CREATE_MODEL: &str = "Create model";
pub(super) const ADD_VALUES: &str = "Add values";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Command {
    Synthesize,
    Repair,
    Check,
    StopChecking,
    Prove,
    ProveTheorem,
    Cancel,
    Insert,
    ShowResult,
    CreateModel,
    ChooseModel,
}

/// The one argument of every command.
#[derive(Serialize, Deserialize)]
struct Target {
    uri: Url,
    /// A definition, by default the one at `position`. For `chooseModel`, a configuration file.
    /// For `proveTheorem`, a theorem or its line.
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    position: Option<Position>,
}

impl Command {
    pub const ALL: [Command; 11] = [
        Command::Synthesize,
        Command::Repair,
        Command::Check,
        Command::StopChecking,
        Command::Prove,
        Command::ProveTheorem,
        Command::Cancel,
        Command::Insert,
        Command::ShowResult,
        Command::CreateModel,
        Command::ChooseModel,
    ];

    pub fn id(self) -> &'static str {
        match self {
            Command::Synthesize => "tla-induct.synthesize",
            Command::Repair => "tla-induct.repair",
            Command::Check => "tla-induct.check",
            Command::StopChecking => "tla-induct.stopChecking",
            Command::Prove => "tla-induct.prove",
            Command::ProveTheorem => "tla-induct.proveTheorem",
            Command::Cancel => "tla-induct.cancel",
            Command::Insert => "tla-induct.insert",
            Command::ShowResult => "tla-induct.showResult",
            Command::CreateModel => "tla-induct.createModel",
            Command::ChooseModel => "tla-induct.chooseModel",
        }
    }

    pub fn on(self, title: &str, document: &Document, name: Option<&str>) -> lsp_types::Command {
        let target = Target {
            uri: document.uri.clone(),
            name: name.map(str::to_owned),
            position: None,
        };
        lsp_types::Command::new(title.into(), self.id().into(), Some(vec![json!(target)]))
    }
}

impl Target {
    /// In an inserted block, its invariant; elsewhere, the state predicate at the cursor.
    fn subject(&self, document: &Document) -> Option<String> {
        self.name.clone().or_else(|| {
            let position = self.position?;
            if let Some(block) = document.text.block_at(position) {
                return Some(block.name.clone());
            }
            let definition = document.text.definition_at(position)?;
            (is_predicate(document, definition) || is_temporal_safety(document, &definition.name))
                .then(|| definition.name.clone())
        })
    }

    /// The subject if it is an invariant, or else the document's first.
    fn invariant(&self, document: &Document) -> Result<String, String> {
        let subject = self.subject(document);
        let is_meant = |name: &String| self.name.is_some() || document.is_invariant(name);
        let inserted = document.text.blocks().iter().map(|block| &block.name);
        let first = inserted.chain(&document.marked).next().cloned();
        let invariant = subject.clone().filter(is_meant).or(first).or(subject);
        invariant.ok_or_else(|| "put the cursor on an invariant first".into())
    }
}

pub(super) fn execute(
    session: &Arc<Session>,
    params: ExecuteCommandParams,
) -> Result<Option<Value>, String> {
    let command = Command::ALL.into_iter().find(|c| c.id() == params.command);
    let command = command.ok_or_else(|| format!("there is no command {}", params.command))?;
    if command == Command::Cancel && params.arguments.is_empty() {
        session.documents.iter().for_each(|d| cancel(&d));
        return Ok(None);
    }
    let argument = params.arguments.into_iter().next().unwrap_or_default();
    let target: Target = serde_json::from_value(argument)
        .map_err(|error| format!("the argument should be {{uri, name?, position?}}: {error}"))?;
    let not_open = || format!("{} is not an open TLA+ module", target.uri);
    let path = path_of(&target.uri).filter(|path| models::is_module(path));
    let path = path.ok_or_else(not_open)?;
    let document = session.document(&path).ok_or_else(not_open)?;
    let session = session.clone();

    match command {
        Command::Synthesize => {
            let subject = target.subject(&document);
            let block = subject.as_ref().and_then(|name| document.text.block(name));
            let properties = block.map_or(Vec::from_iter(subject), |b| b.properties.clone());
            tokio::spawn(jobs::synthesize(session, path, Goal::Fresh(properties)));
        }
        Command::Repair => {
            let goal = Goal::Repair(target.invariant(&document)?);
            tokio::spawn(jobs::synthesize(session, path, goal));
        }
        Command::Prove => drop(tokio::spawn(jobs::prove(
            session,
            path,
            target.invariant(&document)?,
        ))),
        Command::ProveTheorem => {
            let at_cursor = || Some(document.text.open_theorem_at(target.position?)?.to_owned());
            let theorem = target.name.clone().or_else(at_cursor);
            tokio::spawn(jobs::prove_theorem(session, path, theorem));
        }
        Command::Check => {
            let name = match target.subject(&document) {
                Some(name) => name,
                None => target.invariant(&document)?,
            };
            if document.text.definition(&name).is_none() {
                return Err(format!("this module does not define {name}"));
            }
            tokio::spawn(async move {
                if jobs::settle_model(&session, &path, Some(&name))
                    .await
                    .is_some()
                {
                    session.update(&path, |document| {
                        document.marked.retain(|marked| *marked != name);
                        document.marked.push(name.clone());
                        document.focus = Some(name);
                    });
                    live::restart(&session, &path);
                }
            });
        }
        Command::StopChecking => {
            let name = target.invariant(&document)?;
            session.update(&path, |document| {
                document.marked.retain(|marked| *marked != name)
            });
            live::restart(&session, &path);
        }
        Command::Cancel => cancel(&document),
        Command::Insert => drop(tokio::spawn(jobs::insert(session, path))),
        Command::ShowResult => {
            session.update(&path, |document| {
                document.wants_supports = true;
                document.focus = target.name.or(document.focus.take());
            });
            let delay = std::time::Duration::ZERO;
            match document.wants_supports {
                true => live::schedule(&session, &path, delay),
                false => live::restart(&session, &path),
            }
            return Ok(Some(json!(
                session.document(&path).and_then(|d| d.report())
            )));
        }
        Command::CreateModel => {
            let property = target.subject(&document);
            tokio::spawn(async move { jobs::create_model(&session, &path, property).await });
        }
        Command::ChooseModel => drop(tokio::spawn(jobs::choose_model(session, path, target.name))),
    }
    Ok(None)
}

fn cancel(document: &Document) {
    document.job.iter().for_each(|job| job.stop.cancel());
}
