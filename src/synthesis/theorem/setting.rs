//! The model on which to look for a theorem's invariant: the user's, or one that is made up.

use super::statement::Statement;
use crate::eval::Evaluator;
use crate::model::{
    DefId, Error, ErrorKind, Expr, Kind, Level, LoadOptions, Model, Op, read_source,
};
use crate::proof;
use crate::stop::Stop;
use crate::syntax::ast::{Module, Unit};
use crate::syntax::config::{self, Section};
use crate::syntax::{FileId, is_identifier, outline, parse_module};
use crate::synthesis::models::{self, ModelFiles};
use crate::synthesis::new_model::{self, Spelling, with_extended};
use std::ops::Range;
use std::path::Path;

/// The root of a made-up model, which is in no file.
const MADE_UP: &str = "MadeUpModel";

/// A model whose behaviour is the left side of the theorem.
pub(super) struct Setting {
    pub model: Model,
    pub statement: Statement,
    /// The right side, without the `[]` if it is a state predicate.
    pub property: DefId,
    /// Its configuration, or what was made up.
    pub origin: String,
    /// Whether the constants may break an `AXIOM`, which nothing checks.
    has_axioms: bool,
}

impl Setting {
    /// The part of the host of `model` that is not in the user's text.
    pub fn added(&self, model: &Model) -> Range<usize> {
        let own = &self.statement.site.text;
        let footer = outline(own).footer.unwrap_or(own.len());
        footer..footer + model.host().1.len() - own.len()
    }

    /// Whether the definition does not follow the theorem.
    pub fn is_in_sight(&self, id: DefId) -> bool {
        let place = self.model.locate(self.model.definition(id).span);
        place.path != self.model.host().0 || place.range.start < self.statement.site.range.start
    }

    /// Whether the constants of `instance` alone make the property true.
    pub fn is_settled_by(&self, instance: &Model, stop: &Stop) -> bool {
        let holds = |it: Expr| Evaluator::new(instance, stop).holds(&it, &Vec::new());
        excuse(instance, self.property).is_some_and(|it| holds(it).unwrap_or(false))
    }

    /// Whether a trace of the model refutes the theorem. It may instead be due to a replacement, as
    /// `x \in Nat` fails once `Nat` is `0..3`. A model value for an unbounded `CHOOSE` is no such
    /// thing, and nor is a value for a constant.
    pub fn is_faithful(&self) -> bool {
        let model = &self.model;
        let all = [
            Expr::call(self.property),
            model.init.clone(),
            model.next.clone(),
        ];
        let all = all.into_iter().chain(model.assumptions.iter().cloned());
        let replaced = proof::replaced_in(model, &Expr::op(Op::And, all));
        let mut originals = replaced
            .into_iter()
            .filter_map(|id| model.original_body(id));
        !self.has_axioms && originals.all(|body| matches!(body.kind(), Kind::Unsupported(_)))
    }
}

/// The `C` of a property that comes to `C \/ P`, where `C` is about the constants alone.
pub(super) fn excuse(model: &Model, property: DefId) -> Option<Expr> {
    let [whole] = &model.leaves(&Expr::call(property))[..] else {
        return None;
    };
    let mut cases = match whole.kind() {
        Kind::Op(Op::Or, cases) => cases.clone(),
        Kind::Op(Op::Implies, sides) => {
            vec![Expr::op(Op::Not, [sides[0].clone()]), sides[1].clone()]
        }
        _ => return None,
    };
    cases.retain(|it| model.level(it) == Level::Constant && model.can_print(it));
    match &cases[..] {
        [] => None,
        [only] => Some(only.clone()),
        _ => Some(Expr::op(Op::Or, cases)),
    }
}

/// `text` is that of `given.spec`.
pub(super) fn setting(
    given: &LoadOptions,
    text: &str,
    statement: Statement,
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
    let task = format!("SPECIFICATION {behavior}\n");
    let (before, footer) = text.split_at(outline(text).footer.unwrap_or(text.len()));
    let extended = format!("{before}{added}{footer}");
    options.overlays.insert(given.spec.clone(), extended);

    let modules = texts
        .iter()
        .filter_map(|text| parse_module(FileId(0), text).0);
    let modules: Vec<Module> = modules.collect();
    let files = files_of(given);
    let mut units = modules.iter().flat_map(|module| &module.units);
    let is_axiom = |unit: &Unit| matches!(unit, Unit::Assumption { checked: false, .. });
    let has_axioms = files.is_none() && units.any(is_axiom);
    // The lines that were added to the module and the configuration are in no file to point at.
    let relocated = |error: Error| {
        let is_added = error
            .location
            .as_ref()
            .is_some_and(|it| match it.path == given.spec {
                true => {
                    it.range.start >= before.len() && it.range.end <= before.len() + added.len()
                }
                false => error.message == format!("unknown name `{behavior}`"),
            });
        match is_added {
            true => statement.blamed(error, &given.spec),
            false => error,
        }
    };
    let (model, origin) = match files {
        None => made_up(options, &texts, &modules, &task, &property, stop).map_err(relocated)?,
        Some(ModelFiles { spec, config }) => {
            let own = match &given.config_text {
                Some(unsaved) => unsaved.clone(),
                None => read_source(&config)?.0,
            };
            let origin = config.display().to_string();
            (options.spec, options.config) = (spec, Some(config));
            options.config_text = Some(format!("{}\n{task}", without_task(&own)));
            (Model::load(&options, stop).map_err(relocated)?, origin)
        }
    };
    let id = model.lookup(&property).filter(|id| {
        let definition = model.definition(*id);
        let fits = match statement.is_invariance {
            true => definition.level <= Level::State,
            false => definition.level != Level::Action,
        };
        fits && definition.params.is_empty()
    });
    let problem = || {
        let message = match model.lookup(&property) {
            Some(_) => format!("`{property}` is no property that an invariant can show"),
            None => format!("there is no definition of `{property}`"),
        };
        let error = Error::new(ErrorKind::Input, message);
        statement.blamed(
            error.with_help("state `THEOREM Spec => []Safe`"),
            &given.spec,
        )
    };
    Ok(Setting {
        property: id.ok_or_else(problem)?,
        model,
        statement,
        origin,
        has_axioms,
    })
}

/// The given configuration, or else the likeliest one beside the module.
fn files_of(given: &LoadOptions) -> Option<ModelFiles> {
    // A bare file name has no folder to look in.
    let here = Path::new(".");
    let module = here.join(&given.spec);
    let mut files = match &given.config {
        Some(config) => models::with_config(&module, &here.join(config)),
        None => models::find(&module).0.into_iter().next()?,
    };
    for path in [&mut files.spec, &mut files.config] {
        *path = path.strip_prefix(here).unwrap_or(path).to_owned();
    }
    if files.spec.file_name() == given.spec.file_name() {
        files.spec.clone_from(&given.spec);
    }
    Some(files)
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
        let (mut range, mut blank) = (name.span.range(), |range: Range<usize>| {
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
    modules: &[Module],
    task: &str,
    property: &str,
    stop: &Stop,
) -> Result<(Model, String), Error> {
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
    for (name, params, body) in new_model::windows(&probe, probe.lookup(property)) {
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
    Ok((model, origin))
}
