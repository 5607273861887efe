//! The modules that one extends in its own folder, for when no model can be loaded yet.

use crate::model::read_source;
use crate::syntax::{Outline, outline};
use std::path::{Path, PathBuf};

pub(crate) struct Neighbour {
    pub path: PathBuf,
    pub text: String,
    pub outline: Outline,
}

/// `root` comes first. A module that cannot be read is left out.
pub(crate) fn with_extended(root: &Path) -> Vec<Neighbour> {
    let (mut found, mut waiting) = (Vec::<Neighbour>::new(), vec![root.to_owned()]);
    while let Some(path) = waiting.pop() {
        if found.iter().all(|module| module.path != path)
            && path.is_file()
            && let Ok((text, _)) = read_source(&path)
        {
            let outline = outline(&text);
            let names = outline.extends.iter().map(|module| &module.name);
            waiting.extend(names.map(|name| root.with_file_name(format!("{name}.tla"))));
            found.push(Neighbour {
                path,
                text,
                outline,
            });
        }
    }
    found
}
