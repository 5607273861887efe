//! The model on which to look for a theorem's invariant: the user's, or one that is made up.

use super::statement::Statement;
use crate::model::{DefId, Error, Kind, LoadOptions, Model, read_source};
use crate::stop::Stop;
use crate::syntax::ast::Unit;
use crate::syntax::config::{self, Section};
use crate::syntax::{FileId, is_identifier, outline, parse_module};
use crate::synthesis::models;
use crate::synthesis::new_model::{self, Spelling, with_extended};

/// The root of a made-up model, which is in no file.
const MADE_UP: &str = "MadeUpModel";

/// A model whose behaviour and invariant are the two sides of the theorem.
pub(super) struct Setting {
    pub model: Model,
    /// Its configuration, or what was made up.
    pub origin: String,
}

/// `text` is that of `given.spec`.
pub(super) fn setting(
    given: &LoadOptions,
    text: &str,
    statement: &Statement,
    stop: &Stop,
) -> Result<Setting, Error> {
    let mut options = given.clone();
    options.host = Some(given.spec.clone());
    let texts = with_extended(&given.spec, given);
    let mut added = String::new();
    // A configuration takes only names.
    let mut named = |formula: &str, wanted: &str| {
        if is_identifier(formula) {
            return formula.to_owned();
        }
        let name = unused(&texts, wanted);
        added += &format!("{name} == {formula}\n");
        name
    };
    let behavior = named(&statement.behavior, "Behavior");
    let property = named(&statement.property, "Property");
    let task = format!("SPECIFICATION {behavior}\nINVARIANT {property}\n");
    let (before, footer) = text.split_at(outline(text).footer.unwrap_or(text.len()));
    let extended = format!("{before}{added}{footer}");
    options.overlays.insert(given.spec.clone(), extended);

    let found = models::find(&given.spec).0;
    let files = match &given.config {
        Some(config) => {
            let same = found
                .iter()
                .find(|it| it.config.file_name() == config.file_name());
            Some((same.map_or(&given.spec, |it| &it.spec), config))
        }
        None => found.first().map(|it| (&it.spec, &it.config)),
    };
    let Some((root, config)) = files else {
        return made_up(options, &texts, &task, stop);
    };
    (options.spec, options.config) = (root.clone(), Some(config.clone()));
    let own = read_source(config)?.0;
    options.config_text = Some(format!("{}\n{task}", without_task(&own)));
    Ok(Setting {
        model: Model::load(&options, stop)?,
        origin: config.display().to_string(),
    })
}

fn unused(texts: &[String], wanted: &str) -> String {
    let numbered = (1..).map(|number| format!("{wanted}{number}"));
    let mut names = [wanted.to_owned()].into_iter().chain(numbered);
    let free = names.find(|name| texts.iter().all(|text| !text.contains(name)));
    free.unwrap_or_default()
}

/// With blanks for the behaviour and the properties, so that errors keep their places.
fn without_task(config: &str) -> String {
    let mut text = config.to_owned();
    let names = config::parse(FileId(0), config).unwrap_or_default().names;
    for (section, name) in &names {
        let keyword = match section {
            Section::Specification => "SPECIFICATION",
            Section::Init => "INIT",
            Section::Next => "NEXT",
            Section::Invariant | Section::Property => "",
            _ => continue,
        };
        let (mut range, mut blank) = (name.span.range(), |range: std::ops::Range<usize>| {
            text.replace_range(range.clone(), &" ".repeat(range.len()));
        });
        let start = config[..range.start].rfind(keyword).unwrap_or(range.start);
        blank(start..start + keyword.len());
        let rest = &config[range.end..];
        range.end += rest
            .find(',')
            .filter(|at| rest[..*at].trim_matches(' ').is_empty())
            .map_or(0, |at| at + 1);
        blank(range);
    }
    text
}

fn made_up(
    mut options: LoadOptions,
    texts: &[String],
    task: &str,
    stop: &Stop,
) -> Result<Setting, Error> {
    let modules = texts
        .iter()
        .filter_map(|text| parse_module(FileId(0), text).0);
    let modules: Vec<_> = modules.collect();
    let units = modules.iter().rev().flat_map(|module| &module.units);
    let declared = units.flat_map(|unit| match unit {
        Unit::Constants(all) => &all[..],
        _ => &[],
    });
    let (mut config, mut definitions) = (task.to_owned(), String::new());
    let (mut constants, mut said) = (Vec::new(), Vec::new());
    let replace = |name: &str, params: &str, body: &str| {
        let other = unused(texts, &format!("Small{name}"));
        let entry = format!("CONSTANT {name} <- {other}\n");
        (entry, format!("{other}{params} == {body}\n"))
    };
    for constant in declared {
        let name = constant.name.text.as_str();
        if constant.arity == 0 {
            config += &format!("CONSTANT {name} = {name}\n");
            constants.push(name);
        } else {
            let params = Vec::from_iter((0..constant.arity).map(|n| format!("p{n}_")));
            let (entry, stub) = replace(name, &format!("({})", params.join(", ")), "TRUE");
            (config, definitions) = (config + &entry, definitions + &stub);
        }
    }
    let host = modules.first().map_or("", |module| &module.name.text);
    options.spec.set_file_name(format!("{MADE_UP}.tla"));
    let mut load = |config: &str, definitions: &str| {
        let root = format!("---- MODULE {MADE_UP} ----\nEXTENDS {host}\n{definitions}====\n");
        options.overlays.insert(options.spec.clone(), root);
        options.config_text = Some(config.to_owned());
        Model::load(&options, stop)
    };

    let probe = load(&config, &definitions)?;
    for id in (0..probe.definitions.len()).map(DefId) {
        let definition = probe.definition(id);
        let is_choice =
            matches!(definition.body.kind(), Kind::Unsupported(what) if what.starts_with("CHOOSE"));
        let name = probe.name_in_scope(id).filter(|name| is_identifier(name));
        if let Some(name) = name.filter(|_| is_choice && definition.params.is_empty()) {
            config += &format!("CONSTANT {name} = {name}\n");
        }
    }
    for (name, params, body) in new_model::windows(&probe) {
        let (entry, window) = replace(name, params, body);
        (config, definitions) = (config + &entry, definitions + &window);
    }
    let model = load(&config, &definitions)?;
    let values = new_model::values(&model, &constants, Spelling::Any, stop);
    let mut model = new_model::with_values(&model, &values);
    said.extend(Some(model.instance()).filter(|it| !it.is_empty()));
    if let Some(limit) = new_model::growth_limit(&model, stop) {
        let name = unused(texts, "SmallStates");
        let definitions = format!("{definitions}{name} == {limit}\n");
        let limited = load(&format!("{config}CONSTRAINT {name}\n"), &definitions)?;
        model = new_model::with_values(&limited, &values);
        said.push(format!("under the constraint {limit}"));
    }
    let origin = match said.is_empty() {
        true => "the module as it is".to_owned(),
        false => format!("a made-up model: {}", said.join(", ")),
    };
    Ok(Setting { model, origin })
}
