//! The settings that every editor passes in the same shape.

use crate::propose::llm::{self, ProposerKind};
use crate::stop::Stop;
use serde::Deserialize;
use serde_json::Value;
use std::path::PathBuf;
use std::time::Duration;

const NAMES: [&str; 10] = [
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
    pub cross_check: CrossCheck,
    pub tlapm_path: Option<PathBuf>,
    pub tla_tools_path: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum CrossCheck {
    None,
    Tlc,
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
            cross_check: CrossCheck::None,
            tlapm_path: None,
            tla_tools_path: None,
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
        Some(serde_path_to_error::deserialize(value).map_err(|error| {
            // The message would quote the value.
            match error.path().to_string().as_str() {
                "llm" | "llm.apiKey" => format!("the setting {} has the wrong type", error.path()),
                path => format!("the setting {path} is not valid: {}", error.inner()),
            }
        }))
    }

    pub fn limit(&self, stop: &Stop) -> Stop {
        match Duration::try_from_secs_f64(self.timeout) {
            Ok(limit) if !limit.is_zero() => stop.within(limit),
            _ => stop.clone(),
        }
    }
}

/// Editors spell "not set" in several ways; Lua's empty table arrives as a list.
fn drop_unset(value: &mut Value) {
    if let Some(fields) = value.as_object_mut() {
        fields.retain(|_, v| !(v.is_null() || v == "" || v.as_array().is_some_and(Vec::is_empty)));
        fields.values_mut().for_each(drop_unset);
    }
}
