//! Finds the TLC models that belong to a module.

use crate::model::read_source;
use crate::syntax::outline;
use std::path::{Path, PathBuf};

/// A root module and its configuration.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ModelFiles {
    pub spec: PathBuf,
    pub config: PathBuf,
}

impl ModelFiles {
    fn beside(spec: PathBuf) -> Option<ModelFiles> {
        let config = spec.with_extension("cfg");
        config.is_file().then_some(ModelFiles { spec, config })
    }

    pub fn title(&self) -> String {
        file_name(&self.config)
    }
}

pub(crate) fn file_name(path: &Path) -> String {
    path.file_name().unwrap_or_default().display().to_string()
}

/// X.cfg and MCX.tla with MCX.cfg; failing those, any module with a .cfg that extends X.
pub(crate) fn find(module: &Path) -> Vec<ModelFiles> {
    let wrapper = module.with_file_name(format!("MC{}", file_name(module)));
    let usual = [
        Some(module.to_owned()),
        wrapper.is_file().then_some(wrapper),
    ];
    let usual: Vec<_> = (usual.into_iter().flatten())
        .filter_map(ModelFiles::beside)
        .collect();
    if !usual.is_empty() {
        return usual;
    }
    let extends_module = |model: &ModelFiles| {
        let extended =
            outline(&read_source(&model.spec).map(|it| it.0).unwrap_or_default()).extends;
        let name = module.file_stem().unwrap_or_default();
        extended.iter().any(|other| *other.name == *name)
    };
    let neighbours = spec_files(module.parent().unwrap_or(module)).into_iter();
    neighbours
        .filter(|path| is_module(path))
        .filter_map(ModelFiles::beside)
        .filter(extends_module)
        .collect()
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
