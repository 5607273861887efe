//! The settings that every editor passes in the same shape.

use crate::propose::llm::{self, ProposerKind};
use crate::stop::Stop;
use serde::Deserialize;
use serde_json::Value;
use std::path::PathBuf;
use std::time::Duration;

const NAMES: [&str; 11] = [
    "timeout",
    "jobs",
    "seed",
    "liveCheck",
    "modulePaths",
    "proposers",
    "llm",
    "crossCheck",
    "tlapmPath",
    "tlaToolsPath",
    "z3Path",
];

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Settings {
    /// In seconds; 0 means none.
    timeout: f64,
    pub jobs: usize,
    pub seed: u64,
    pub live_check: bool,
    pub module_paths: Vec<PathBuf>,
    pub proposers: Vec<ProposerKind>,
    pub llm: llm::Settings,
    /// `llm.provider` is `editor`, which only the server knows.
    #[serde(skip)]
    pub uses_editor_model: bool,
    pub cross_check: CrossCheck,
    pub tlapm_path: Option<PathBuf>,
    pub tla_tools_path: Option<PathBuf>,
    pub z3_path: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum CrossCheck {
    None,
    Tlc,
    Z3,
}

impl Default for Settings {
    fn default() -> Settings {
        Settings {
            timeout: 600.0,
            jobs: 0,
            seed: 0,
            live_check: true,
            module_paths: Vec::new(),
            proposers: Vec::new(),
            llm: llm::Settings::default(),
            uses_editor_model: false,
            cross_check: CrossCheck::None,
            tlapm_path: None,
            tla_tools_path: None,
            z3_path: None,
        }
    }
}

impl Settings {
    /// Reads settings that stand alone or under `tla-induct`. `None` if the client sent none of
    /// ours: some send every server the settings of all.
    pub fn parse(value: &Value) -> Option<Result<Settings, String>> {
        let mut value = value.get("tla-induct").unwrap_or(value).clone();
        drop_unset(&mut value);
        NAMES.iter().find(|name| value.get(name).is_some())?;
        let provider = value.pointer_mut("/llm/provider");
        let uses_editor_model = provider
            .filter(|name| *name == "editor")
            .map(Value::take)
            .is_some();
        let settings = serde_path_to_error::deserialize(value).map(|settings| Settings {
            uses_editor_model,
            ..settings
        });
        Some(settings.map_err(|error| {
            // The message would quote the value.
            match error.path().to_string().as_str() {
                "llm" | "llm.apiKey" => format!("the setting {} has the wrong type", error.path()),
                path => format!("the setting {path} is not valid: {}", error.inner()),
            }
        }))
    }

    pub fn time_limit(&self) -> Option<Duration> {
        let limit = Duration::try_from_secs_f64(self.timeout).ok();
        limit.filter(|limit| !limit.is_zero())
    }

    pub fn limit(&self, stop: &Stop) -> Stop {
        (self.time_limit()).map_or(stop.clone(), |limit| stop.within(limit))
    }
}

/// Editors spell "not set" in several ways; Lua's empty table arrives as a list.
fn drop_unset(value: &mut Value) {
    if let Some(fields) = value.as_object_mut() {
        fields.retain(|_, v| !(v.is_null() || v == "" || v.as_array().is_some_and(Vec::is_empty)));
        fields.values_mut().for_each(drop_unset);
    }
}
