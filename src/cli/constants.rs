//! `--constant`: a value that takes the place of the configuration's.
//!
//! A value that a configuration can hold is put into its text. Any other becomes a definition in a
//! module that extends the spec, as it would for TLC. Neither is ever in a file.

use crate::model::{Error, ErrorKind, LoadOptions, Model, read_source};
use crate::stop::Stop;
use crate::syntax::config::{self, Config, Literal, Replacement};
use crate::syntax::{FileId, is_identifier, parse_term};
use std::collections::BTreeSet;

/// Stands for the wrapping module's file in messages.
const WRAPPER: &str = "(--constant)";
const STANDARD_MODULES: &str = ", Integers, Sequences, FiniteSets, TLC";

#[derive(Clone)]
pub(super) struct Constant {
    name: String,
    value: String,
    /// It gives way to the configuration.
    is_default: bool,
}

impl Constant {
    pub fn parse(text: &str) -> Result<Constant, String> {
        let parts = text.split_once('=');
        let parts = parts.filter(|(name, _)| is_identifier(name.trim()));
        let (name, value) = parts.ok_or("write it like N=3 or 'Node={a, b}'")?;
        let constant = Constant {
            name: name.trim().to_owned(),
            value: value.trim().to_owned(),
            is_default: false,
        };
        if constant.literal().is_none() {
            parse_term(FileId(0), &constant.value).map_err(|error| error.message)?;
        }
        Ok(constant)
    }

    /// A model value of its own name, unless the configuration says otherwise.
    pub fn model_value(name: &str) -> Constant {
        Constant {
            name: name.to_owned(),
            value: name.to_owned(),
            is_default: true,
        }
    }

    fn literal(&self) -> Option<Literal> {
        let mut config = config::parse(FileId(0), &line(&self.name, "=", &self.value)).ok()?;
        let only = config.assignments.pop()?;
        let is_all = config.assignments.is_empty() && config.names.is_empty();
        match only.replacement {
            Replacement::Value(literal) if is_all && only.module.is_none() => Some(literal),
            _ => None,
        }
    }

    /// Unlike in a configuration, a name that the spec defines means that definition.
    fn needs_definition(&self, spec: &Model) -> bool {
        let is_defined = |word: &String| *word != self.name && spec.lookup(word).is_some();
        (self.literal()).is_none_or(|literal| words(&literal).iter().any(is_defined))
    }

    fn error(&self, problem: &str) -> Error {
        let message = format!("`{}`, given for --constant, {problem}", self.name);
        Error::new(ErrorKind::Input, message)
    }
}

fn line(name: &str, sign: &str, value: &str) -> String {
    format!("\nCONSTANT {name} {sign} {value}")
}

fn words(literal: &Literal) -> Vec<String> {
    match literal {
        Literal::Word(word) => vec![word.clone()],
        Literal::Set(items) => items.iter().flat_map(words).collect(),
        Literal::Number(_) | Literal::Text(_) => Vec::new(),
    }
}

pub(super) fn load(options: &LoadOptions, given: &[Constant], stop: &Stop) -> Result<Model, Error> {
    if given.is_empty() {
        return Model::load(options, stop);
    }
    let mut options = options.clone();
    let beside = Some(options.spec.with_extension("cfg")).filter(|path| path.is_file());
    options.config = options.config.or(beside);
    let text = match (&options.config_text, &options.config) {
        (None, Some(path)) => read_source(path)?.0,
        (text, _) => text.clone().unwrap_or_default(),
    };
    let Ok(config) = config::parse(FileId(0), &text) else {
        // The loader says where the fault is.
        return Model::load(&options, stop);
    };
    let mut constants = in_force(given, &config);
    let mut text = without(&constants, &config, text);

    // With no values yet, it tells what each name means.
    let unset = constants.iter().map(|c| line(&c.name, "=", &c.name));
    options.config_text = Some(text.clone() + &unset.collect::<String>());
    let spec = Model::load(&options, stop)?;
    constants.retain(|c| !c.is_default || spec.lookup(&c.name).is_some());
    if let Some(unknown) = constants.iter().find(|c| spec.lookup(&c.name).is_none()) {
        return Err(unknown.error(&format!("is not declared in module {}", spec.module_name())));
    }

    let (defined, plain): (Vec<_>, Vec<_>) =
        (constants.into_iter()).partition(|constant| constant.needs_definition(&spec));
    text.extend(plain.iter().map(|c| line(&c.name, "=", &c.value)));
    options.config_text = Some(text);
    match defined.is_empty() {
        true => Model::load(&options, stop),
        false => load_wrapped(options, &spec, &defined, stop),
    }
}

/// Of two for one name, the later.
fn in_force<'a>(given: &'a [Constant], config: &Config) -> Vec<&'a Constant> {
    let mut constants: Vec<&Constant> = Vec::new();
    for constant in given {
        let is_set = (config.assignments.iter()).any(|a| a.name.text == constant.name);
        if !(constant.is_default && is_set) {
            constants.retain(|earlier| earlier.name != constant.name);
            constants.push(constant);
        }
    }
    constants
}

/// Blanks their assignments, so that everything else keeps its place.
fn without(constants: &[&Constant], config: &Config, mut text: String) -> String {
    let assignments = config.assignments.iter();
    for old in assignments.filter(|old| constants.iter().any(|c| c.name == old.name.text)) {
        let mut range = old.span.range();
        if let Some(rest) = text[range.end..].trim_start().strip_prefix(',') {
            range.end = text.len() - rest.len();
        }
        let blank = |byte| if byte == b'\n' { '\n' } else { ' ' };
        let blanks: String = text[range.clone()].bytes().map(blank).collect();
        text.replace_range(range, &blanks);
    }
    text
}

fn load_wrapped(
    mut options: LoadOptions,
    spec: &Model,
    constants: &[&Constant],
    stop: &Stop,
) -> Result<Model, Error> {
    let config = options.config_text.get_or_insert_default();
    let mut body = String::new();
    for value in model_values(config, spec, constants) {
        body += &format!("CONSTANT {value}\n");
        *config += &line(&value, "=", &value);
    }
    for constant in constants {
        if mentions(constant, &constant.name) {
            return Err(constant.error("cannot be given in terms of itself"));
        }
        let name = spec.fresh_name(&format!("{}_value", constant.name), |_| false);
        body += &format!("{name} ==\n{}\n", constant.value);
        *config += &line(&constant.name, "<-", &name);
    }
    let (root, wrapper) = (spec.module_name(), options.spec.with_file_name(WRAPPER));
    options.host = Some(std::mem::replace(&mut options.spec, wrapper.clone()));
    let mut extending = |more: &str| {
        let text = format!("---- MODULE {root}_constants ----\nEXTENDS {root}{more}\n{body}====\n");
        options.overlays.insert(wrapper.clone(), text);
        Model::load(&options, stop)
    };
    // Only if they are needed, since the spec may use one of their names for something else.
    let model = extending("").or_else(|_| extending(STANDARD_MODULES));
    model.map_err(|mut error| {
        if error.location.take_if(|at| at.path == wrapper).is_some() {
            error.message = format!("in the value for --constant: {}", error.message);
        }
        error
    })
}

fn mentions(constant: &Constant, name: &str) -> bool {
    let module = format!("---- MODULE _ ----\n{}", constant.value);
    let mut words = crate::synthesis::placement::words(&module);
    words.any(|(word, _)| word == name)
}

/// The model values that the expressions use: those of the configuration, or of a set of names.
fn model_values(config: &str, spec: &Model, constants: &[&Constant]) -> BTreeSet<String> {
    let config = config::parse(FileId(0), config).unwrap_or_default();
    let configured = (config.assignments.into_iter()).filter_map(|a| match a.replacement {
        Replacement::Value(literal) => Some(literal),
        Replacement::Definition(_) => None,
    });
    let literals = configured.chain(constants.iter().filter_map(|constant| constant.literal()));
    literals
        .flat_map(|literal| words(&literal))
        .filter(|word| spec.parse_expression(word).is_err())
        .filter(|word| constants.iter().any(|constant| mentions(constant, word)))
        .collect()
}
