//! From files to a `Model`.

mod behavior;
mod builtin;
mod community;
mod configure;
mod copies;
mod finder;
mod instance;
mod lower;
mod modules;
mod reading;
mod scope;
mod select;
pub(super) mod temporal;
mod units;
mod uses;

pub(super) use builtin::name_of;
pub(crate) use community::Loops;

use super::habits::Habits;
use super::source::{Role, Sources};
use super::{DefId, Error, ErrorKind, Expr, Model, Value, level};
use crate::stop::{Stop, with_stack};
use crate::syntax::ast::Name;
use crate::syntax::config::{self, Config};
use crate::syntax::{self, FileId, Span, sections};
use modules::Loader;
use rustc_hash::{FxHashMap, FxHashSet};
use scope::Scope;
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

#[derive(Clone, Debug, Default)]
pub struct LoadOptions {
    /// The root module, whose names the configuration uses.
    pub spec: PathBuf,
    /// By default the `.cfg` beside the spec, or else the `CONFIG` section of the spec's file.
    pub config: Option<PathBuf>,
    /// Used in place of the configuration file's contents.
    pub config_text: Option<String>,
    /// Folders and jars to search after the spec's folder and before `TLA_PATH`.
    pub include: Vec<PathBuf>,
    /// Unsaved text, which wins over the disk. The file need not exist.
    pub overlays: HashMap<PathBuf, String>,
    /// The module whose end receives the invariant. By default the spec.
    pub host: Option<PathBuf>,
}

/// What all instances of a model share.
#[derive(Debug)]
pub(super) struct Loaded {
    /// With `config` and `config_text` as they were found.
    pub options: LoadOptions,
    pub sources: Sources,
    pub root_scope: Arc<Scope>,
    pub host_scope: Arc<Scope>,
    pub host_name: String,
    pub host_footer: Span,
    /// Bound names in modules that may see the host's definitions.
    pub bound_after_host: FxHashSet<String>,
    pub names: FxHashMap<DefId, String>,
    pub original_bodies: FxHashMap<DefId, Expr>,
    pub assumption_names: Vec<Option<String>>,
    pub specification: Option<DefId>,
    pub unwritten: [DefId; 2],
    pub checks_deadlock: Option<bool>,
    /// For each named instance, as `I!`, what stands for each of its parameters.
    pub substitutions: Vec<(String, Vec<(String, Expr)>)>,
    pub notes: Vec<String>,
    pub loops: Loops,
    pub habits: Habits,
}

/// The longest text that `parse_expression` reads.
const MAX_EXPRESSION_BYTES: usize = 1 << 20;

impl Model {
    pub fn load(options: &LoadOptions, stop: &Stop) -> Result<Model, Error> {
        let mut loader = Loader::new(options, stop);
        with_stack(|| assemble(&mut loader)).map_err(|error| loader.sources.locate_error(error))
    }

    /// A model of one module, which may extend built-in ones.
    pub fn from_text(spec: &str, config: &str) -> Result<Model, Error> {
        let path = PathBuf::from("Spec.tla");
        let options = LoadOptions {
            config_text: Some(config.to_owned()),
            overlays: HashMap::from([(path.clone(), spec.to_owned())]),
            spec: path,
            ..LoadOptions::default()
        };
        Model::load(&options, &Stop::default())
    }

    /// Loads the same texts again, with `definitions` before the host's footer.
    pub fn reload_with(&self, definitions: &str, stop: &Stop) -> Result<Model, Error> {
        let footer = self.loaded.host_footer.start as usize;
        let (before, footer) = self.host().1.split_at(footer);
        self.reload_as(format!("{before}\n{definitions}\n{footer}"), stop)
    }

    /// Loads the same texts again, with `text` for the host's.
    pub(crate) fn reload_as(&self, text: String, stop: &Stop) -> Result<Model, Error> {
        let mut options = self.loaded.options.clone();
        let texts = self.files().map(|(path, text)| (path.into(), text.into()));
        options.overlays = texts.collect();
        options.config_text.get_or_insert_default();
        options.overlays.insert(self.host().0.into(), text);
        let mut model = Model::load(&options, stop)?;
        // The added words must not change what the spec's own CHOOSE picks.
        model.order = self.order.clone();
        let values = self.reassigned.iter().filter_map(|(id, value)| {
            let same = model.counterpart(self, *id)?;
            Some((same, value.clone()))
        });
        Ok(model.with_constants(&values.collect::<Vec<(DefId, Value)>>()))
    }

    /// The id here of a definition of `other`, which was loaded from nearly the same text.
    pub(crate) fn counterpart(&self, other: &Model, id: DefId) -> Option<DefId> {
        let name = &other.definition(id).name;
        let earlier = other.definitions[..id.0].iter();
        let rank = earlier.filter(|earlier| earlier.name == *name).count();
        let ids = (0..self.definitions.len()).map(DefId);
        ids.filter(|id| self.definition(*id).name == *name)
            .nth(rank)
    }

    /// Exactly one expression, in scope. Neither it nor an error has a place in any file.
    pub fn parse_expression(&self, text: &str) -> Result<Expr, Error> {
        if text.len() > MAX_EXPRESSION_BYTES {
            return Err(Error::new(ErrorKind::Input, "the expression is too long"));
        }
        let term = syntax::parse_term(FileId(0), text).map_err(Error::from);
        let lowered = term.and_then(|term| lower::detached(&self.loaded.host_scope, &term));
        lowered.map_err(|mut error| {
            error.span = None;
            error
        })
    }
}

fn assemble(loader: &mut Loader) -> Result<Model, Error> {
    let mut options = loader.options.clone();
    let root = loader.parse_root()?;
    let config = Arc::new(read_config(loader, &mut options, &root.syntax.name)?);
    loader.config = config.clone();
    let root_scope = loader.lower_root(&root)?;
    let host = loader.take_host()?;
    let original_bodies = configure::assign(loader, &config, &root_scope)?;
    level::classify(&mut loader.definitions);
    configure::check_levels(loader, &original_bodies)?;
    let behavior = behavior::find(loader, &config, &root_scope, &root.syntax.name)?;
    let (assumption_names, assumptions): (_, Vec<Expr>) = loader.assumptions.drain(..).unzip();
    let order = loader.reading_order(&root.syntax);
    let habits = Habits::of(&loader.definitions, &assumptions, &order);
    Ok(Model {
        variables: std::mem::take(&mut loader.variables),
        definitions: std::mem::take(&mut loader.definitions),
        constants: std::mem::take(&mut loader.constants),
        init: behavior.init,
        next: behavior.next,
        invariants: behavior.invariants,
        properties: behavior.properties,
        constraints: behavior.constraints,
        action_constraints: behavior.action_constraints,
        assumptions,
        reassigned: Vec::new(),
        demands: Vec::new(),
        window: None,
        order: Arc::new(order),
        loaded: Arc::new(Loaded {
            options,
            sources: std::mem::take(&mut loader.sources),
            root_scope,
            names: host.scope.names(),
            host_scope: host.scope,
            host_name: host.name,
            host_footer: host.footer,
            bound_after_host: std::mem::take(&mut loader.bound_after_host),
            original_bodies,
            assumption_names,
            specification: behavior.specification,
            unwritten: behavior.unwritten,
            checks_deadlock: config.checks_deadlock,
            substitutions: std::mem::take(&mut loader.substitutions),
            loops: loader.loops,
            habits,
            notes: std::mem::take(&mut loader.notes),
        }),
    })
}

fn read_config(
    loader: &mut Loader,
    options: &mut LoadOptions,
    root: &Name,
) -> Result<Config, Error> {
    let beside = options.spec.with_extension("cfg");
    if options.config.is_none() && loader.finder.exists(&beside) {
        options.config = Some(beside.clone());
    }
    if let (Some(path), None) = (&options.config, &options.config_text) {
        options.config_text = Some(loader.finder.read(path)?);
    }
    let mut path = options.config.clone().unwrap_or(beside);
    let spec = loader.sources.file(root.span.file);
    let given = options.config_text.as_ref();
    if let Some(section) = sections::configuration(given.unwrap_or(&spec.text), &root.text) {
        if given.is_none() {
            path = spec.path.clone();
        }
        options.config_text = Some(section);
    }
    let Some(text) = &options.config_text else {
        return Ok(Config::default());
    };
    let file = loader.sources.add(path, text.clone(), Role::Config)?;
    Ok(config::parse(file, text)?)
}
