//! Guesses a small TLC configuration from how a module uses its constants.

use super::sources::Sources;
use crate::model::{Error, ErrorKind};
use crate::stop::Stop;
use crate::syntax::{FileId, Outline, config, outline};
use crate::synthesis::new_model::{self, Spelling, with_extended};

/// The module's own configuration, if it has one.
fn own_config(sources: &Sources) -> Option<&str> {
    let options = &sources.options;
    (options.config_text.as_deref()).filter(|_| options.spec == sources.path)
}

fn constants(outlines: &[Outline]) -> Vec<&str> {
    let constants = outlines.iter().rev().flat_map(|outline| &outline.constants);
    constants.map(|constant| &*constant.name).collect()
}

/// The constants to which the module's own configuration gives no value.
pub(super) fn unassigned(sources: &Sources) -> Vec<String> {
    let Ok(config) = config::parse(FileId(0), own_config(sources).unwrap_or_default()) else {
        return Vec::new();
    };
    let is_assigned = |name: &str| config.assignments.iter().any(|a| a.name.text == name);
    let outlines = outlines(sources);
    let names = constants(&outlines).into_iter();
    names
        .filter(|name| !is_assigned(name))
        .map(str::to_owned)
        .collect()
}

fn assignments(names: &[impl AsRef<str>], value: impl Fn(&str) -> String) -> String {
    let lines = names.iter().map(AsRef::as_ref);
    let lines = lines.map(|name| format!("    {name} = {}\n", value(name)));
    let keyword = if names.is_empty() { "" } else { "CONSTANTS\n" };
    format!("{keyword}{}", lines.collect::<String>())
}

/// What the module's own configuration lacks, or a whole one.
pub(super) fn configuration(
    sources: &Sources,
    property: Option<&str>,
    stop: &Stop,
) -> Result<String, Error> {
    let outlines = outlines(sources);
    let behaviour = behaviour(&outlines)?;
    let names = constants(&outlines);
    let mut probe = sources.clone();
    probe.options.spec = sources.path.clone();
    let as_model_values = assignments(&names, str::to_owned);
    probe.options.config_text = Some(format!("{behaviour}\n{as_model_values}"));
    let model = probe.load(stop)?.model;

    let guesses = new_model::values(&model, &names, Spelling::Configuration, stop);
    let value = |name: &str| guesses.get(name).map(ToString::to_string);
    let values = assignments(&unassigned(sources), |name| value(name).unwrap_or_default());
    let invariant = match property {
        _ if own_config(sources).is_some() && !sources.configured_invariants().is_empty() => {
            String::new()
        }
        Some(name) => format!("INVARIANT {name}\n"),
        None => "\\* INVARIANT Name\n".to_owned(),
    };
    let heading = "\\* The values are guessed from how the spec uses its constants.";
    Ok(match own_config(sources) {
        Some(_) => format!("\n{heading}\n{values}{invariant}"),
        None => format!("{heading}\n{behaviour}\n{values}{invariant}"),
    })
}

/// Of the module and of those that it extends.
fn outlines(sources: &Sources) -> Vec<Outline> {
    let texts = with_extended(&sources.path, &sources.options);
    texts.iter().map(|text| outline(text)).collect()
}

fn behaviour(outlines: &[Outline]) -> Result<String, Error> {
    let definitions = outlines.iter().flat_map(|outline| &outline.definitions);
    let names = definitions.filter(|d| d.arity == 0).map(|d| &d.name);
    let named = |end: &str| {
        names
            .clone()
            .filter(|n| n.ends_with(end))
            .min_by_key(|n| n.len())
    };
    match (named("Spec"), named("Init"), named("Next")) {
        (_, Some(init), Some(next)) => Ok(format!("INIT {init}\nNEXT {next}")),
        (Some(spec), ..) => Ok(format!("SPECIFICATION {spec}")),
        _ => Err(
            Error::new(ErrorKind::Input, "the module defines no behaviour")
                .with_help("define Init and Next, or Spec"),
        ),
    }
}
