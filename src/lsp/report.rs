//! What the server knows about a spec, as the notification `tla-induct/report` carries it.

use super::text::Text;
use crate::synthesis::Implementation;
use serde::{Deserialize, Serialize};
use tower_lsp::lsp_types::{Location, Url, notification::Notification};

pub(super) enum ReportNotification {}

impl Notification for ReportNotification {
    type Params = ReportParams;
    const METHOD: &'static str = "tla-induct/report";
}

#[derive(Serialize, Deserialize)]
pub(super) struct ReportParams {
    pub uri: Url,
    pub report: serde_json::Value,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub(super) struct Report {
    pub status: Status,
    pub summary: String,
    /// The spec has changed since.
    pub outdated: bool,
    pub frame: Option<usize>,
    pub clauses: Option<usize>,
    pub conjuncts: Vec<Conjunct>,
    pub supports: Vec<Support>,
    pub traces: Vec<Trace>,
    pub implementations: Vec<Implementation>,
    pub notes: Vec<String>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Status {
    #[default]
    Running,
    Checking,
    Inductive,
    NotInductive,
    Unsafe,
    Proved,
    Unproved,
    Unknown,
    Cancelled,
    Error,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(super) struct Conjunct {
    pub name: String,
    pub tla: String,
    pub role: Role,
    pub source: Option<String>,
    pub broken: bool,
    pub location: Option<Place>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Role {
    Property,
    Lemma,
    Type,
}

/// `action` preserves `conjunct`, given `uses`.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(super) struct Support {
    pub conjunct: String,
    pub action: String,
    pub uses: Vec<String>,
    pub location: Option<Place>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(super) struct Trace {
    pub title: String,
    pub variables: Vec<String>,
    pub steps: Vec<Step>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(super) struct Step {
    pub action: String,
    pub location: Option<Place>,
    pub values: Vec<String>,
}

/// A location that follows its definition as the document is edited.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(super) struct Place {
    #[serde(flatten)]
    pub location: Location,
    /// Only for a definition of the document itself.
    #[serde(skip)]
    pub name: Option<String>,
}

impl Place {
    pub fn now(&self, text: &Text) -> Location {
        let moved = self.name.as_ref().and_then(|name| text.name_range(name));
        Location {
            uri: self.location.uri.clone(),
            range: moved.unwrap_or(self.location.range),
        }
    }
}

impl Report {
    pub fn new(status: Status, summary: impl Into<String>) -> Report {
        Report {
            status,
            summary: summary.into(),
            ..Report::default()
        }
    }

    pub fn relocate(&mut self, text: &Text) {
        let steps = self.traces.iter_mut().flat_map(|trace| &mut trace.steps);
        let places = (self.conjuncts.iter_mut().map(|c| &mut c.location))
            .chain(self.supports.iter_mut().map(|s| &mut s.location))
            .chain(steps.map(|step| &mut step.location));
        for place in places.flatten() {
            place.location = place.now(text);
        }
    }
}

impl Trace {
    /// `x = ...` for each variable that the step changes, or for all in the first.
    pub fn changes(&self, step: usize) -> Vec<String> {
        let before = step.checked_sub(1).map(|before| &self.steps[before].values);
        let columns = self.variables.iter().zip(&self.steps[step].values);
        let changed = columns
            .enumerate()
            .filter(|(column, (_, value))| before.is_none_or(|old| old[*column] != **value));
        changed
            .map(|(_, (name, value))| format!("{name} = {value}"))
            .collect()
    }
}
