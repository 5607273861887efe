//! Finds the TLC models that belong to a module.

use crate::model::read_source;
use crate::syntax::config::{self, Config, Literal, Replacement};
use crate::syntax::{FileId, Outline, outline};
use crate::synthesis::neighbours::with_extended;
use serde::{Deserialize, Serialize};
use std::cell::OnceCell;
use std::path::{Path, PathBuf};

/// A root module and its configuration.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct ModelFiles {
    pub spec: PathBuf,
    pub config: PathBuf,
}

impl ModelFiles {
    pub fn title(&self) -> String {
        file_name(&self.config)
    }

    pub fn exists(&self) -> bool {
        self.spec.is_file() && self.config.is_file()
    }
}

/// Why a configuration is taken for a model of X, from the best reason down.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    /// X.cfg
    Own,
    /// MCX.cfg
    Wrapper,
    /// X_small.cfg
    Prefixed,
    /// Y.cfg, where Y extends X
    Extending,
    /// Small.cfg, which has the names of X
    SameNames,
    /// The user may know better.
    Doubtful,
}

/// A module that is X or extends it.
struct Root {
    path: PathBuf,
    outlines: OnceCell<Vec<Outline>>,
}

pub(crate) fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().display().to_string()
}

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().display().to_string()
}

/// The models in the module's folder that fit it, the likeliest first, and then the configurations
/// there that do not and have no module of their own.
pub(crate) fn find(module: &Path) -> (Vec<ModelFiles>, Vec<ModelFiles>) {
    let folder = Folder::around(module);
    let configs = folder.files.iter().filter(|path| !is_module(path));
    let mut found: Vec<_> = configs.filter_map(|config| folder.fit(config)).collect();
    found.sort_by_key(|(fit, _)| *fit);
    let fitting = found.partition_point(|(fit, _)| *fit < Fit::Doubtful);
    let mut models: Vec<_> = found.into_iter().map(|(_, model)| model).collect();
    let others = models.split_off(fitting);
    (models, others)
}

/// The model of `module` that `config` makes, wherever that file is.
pub(crate) fn with_config(module: &Path, config: &Path) -> ModelFiles {
    let folder = Folder::around(module);
    let found = folder.fit(config).map(|(_, model)| model);
    found.unwrap_or_else(|| folder.guess(config).1)
}

struct Folder {
    files: Vec<PathBuf>,
    /// X comes first.
    roots: Vec<Root>,
}

impl Folder {
    fn around(module: &Path) -> Folder {
        let (files, name) = (spec_files(module.parent().unwrap_or(module)), stem(module));
        let extends_module = |path: &&PathBuf| {
            let text = read_source(path).map(|(text, _)| text).unwrap_or_default();
            text.contains(&name) && outline(&text).extends.iter().any(|m| m.name == name)
        };
        let others = files.iter().filter(|p| is_module(p) && *p != module);
        let others = others.filter(extends_module).cloned();
        let root = |path| Root {
            path,
            outlines: OnceCell::new(),
        };
        let roots = [module.to_owned()].into_iter().chain(others).map(root);
        Folder {
            roots: roots.collect(),
            files,
        }
    }

    /// `None` for the configuration of an unrelated module.
    fn fit(&self, config: &Path) -> Option<(Fit, ModelFiles)> {
        let (module, spec) = (&self.roots[0].path, config.with_extension("tla"));
        let fit = if spec == *module {
            Fit::Own
        } else if !self.files.contains(&spec) {
            return Some(self.guess(config));
        } else if !self.is_root(&spec) {
            return None;
        } else if stem(&spec) == format!("MC{}", stem(module)) {
            Fit::Wrapper
        } else {
            Fit::Extending
        };
        let config = config.to_owned();
        Some((fit, ModelFiles { spec, config }))
    }

    fn is_root(&self, module: &Path) -> bool {
        self.roots.iter().any(|root| root.path == module)
    }

    /// For a configuration that has no module's name.
    fn guess(&self, path: &Path) -> (Fit, ModelFiles) {
        let text = read_source(path).map(|(text, _)| text).unwrap_or_default();
        let config = config::parse(FileId(0), &text).unwrap_or_default();
        let prefixes = self.files.iter().filter(|module| is_module(module));
        let prefixes = prefixes.filter(|module| stem(path).starts_with(&stem(module)));
        let namesake = prefixes.max_by_key(|module| stem(module).len());
        let rank = |root: &&Root| (root.mismatches(&config), Some(&root.path) != namesake);
        let root = self.roots.iter().min_by_key(rank).unwrap_or(&self.roots[0]);
        let is_blank = config.names.is_empty() && config.assignments.is_empty();
        let fit = match namesake {
            Some(module) if self.is_root(module) => Fit::Prefixed,
            None if !is_blank && root.mismatches(&config) == 0 => Fit::SameNames,
            _ => Fit::Doubtful,
        };
        let (spec, config) = (root.path.clone(), path.to_owned());
        (fit, ModelFiles { spec, config })
    }
}

impl Root {
    /// The names that the configuration uses and the module lacks, and the constants left unset.
    fn mismatches(&self, config: &Config) -> usize {
        let read = || with_extended(&self.path).into_iter().map(|m| m.outline);
        let outlines = self.outlines.get_or_init(|| read().collect());
        let constants = outlines.iter().flat_map(|o| &o.constants).map(|c| &c.name);
        let definitions = outlines.iter().flat_map(|outline| &outline.definitions);
        let known = definitions.map(|d| &d.name).chain(constants.clone());
        let assigned = config.assignments.iter();
        let assigned = assigned.filter_map(|assignment| match &assignment.replacement {
            Replacement::Definition(other) => Some(other),
            Replacement::Value(Literal::Word(word)) if *word == assignment.name.text => None,
            Replacement::Value(_) => Some(&assignment.name),
        });
        let used = config.names.iter().map(|(_, name)| name).chain(assigned);
        let unknown = used.filter(|name| known.clone().all(|other| *other != name.text));
        let unset = constants.filter(|c| config.assignments.iter().all(|a| a.name.text != **c));
        unknown.count() + unset.count()
    }
}

pub(crate) fn is_module(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "tla")
}

pub(crate) fn is_spec_file(path: &Path) -> bool {
    is_module(path) || path.extension().is_some_and(|extension| extension == "cfg")
}

/// The modules and configurations in a folder, sorted.
pub(crate) fn spec_files(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.path()).collect();
    paths.retain(|path| is_spec_file(path));
    paths.sort();
    paths
}
