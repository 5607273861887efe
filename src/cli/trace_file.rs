//! `--trace-out`: a result's states as a whole ITF file.

use super::report::{Report, Status};
use crate::model::{Error, ErrorKind};
use serde_json::{Value as Json, json};
use std::path::Path;

/// Called before the run. Only an earlier trace is replaced, so that a slip loses no spec.
pub(super) fn ensure_replaceable(path: &Path) -> Result<(), Error> {
    if !path.exists() {
        let folder = path.parent().filter(|name| !name.as_os_str().is_empty());
        return match folder.is_none_or(Path::is_dir) {
            true => Ok(()),
            false => Err(refusal(path, &"its folder does not exist")),
        };
    }
    if !path.is_file() {
        return Err(refusal(path, &"it is not a file"));
    }
    let old = std::fs::read(path).map_err(|cause| refusal(path, &cause))?;
    let json: Json = serde_json::from_slice(&old).unwrap_or_default();
    match old.is_empty() || json["states"].is_array() && json["vars"].is_array() {
        true => Ok(()),
        false => Err(refusal(path, &"it holds something other than a trace")),
    }
}

/// Writes nothing if the report has no states.
pub(super) fn write(report: Report, path: &Path, spec: &Path) -> Report {
    let Some((description, states)) = states(&report) else {
        return report;
    };
    let names = states.first().and_then(Json::as_object).into_iter();
    let names = names.flat_map(|state| state.keys());
    let trace = json!({
        "#meta": {
            "format": "ITF",
            "format-description": "https://apalache-mc.org/docs/adr/015adr-trace.html",
            "source": spec.to_string_lossy(),
            "description": description,
        },
        "vars": Vec::from_iter(names.filter(|name| *name != "#meta")),
        "states": states,
    });
    match std::fs::write(path, format!("{trace:#}\n")) {
        Ok(()) => report
            .line(format!("\nThe states are in {}.", path.display()))
            .field("trace_file", path.to_string_lossy()),
        Err(cause) => report
            .with_problem(&refusal(path, &cause))
            .with_status(Status::BadInput),
    }
}

/// The trace, or else the state or the step of the first failure.
fn states(report: &Report) -> Option<(&'static str, Vec<Json>)> {
    if let Some(trace) = report.get("trace") {
        let description = "A behaviour from an initial state";
        return Some((description, trace.as_array()?.clone()));
    }
    let failure = report.get("failures")?.get(0)?;
    let mut states = vec![failure.get("state")?.clone()];
    states[0]["#meta"] = json!({ "index": 0 });
    if failure["next"].is_object() {
        states.push(failure["next"].clone());
        states[1]["#meta"] = json!({ "index": 1, "action": failure["action"] });
    }
    Some(("Where the invariant fails; it may be unreachable", states))
}

fn refusal(path: &Path, cause: &dyn std::fmt::Display) -> Error {
    let message = format!("cannot write the trace to {}: {cause}", path.display());
    Error::new(ErrorKind::Input, message).with_help("give --trace-out another file")
}
