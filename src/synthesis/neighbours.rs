//! The modules that one imports from its own folder, for when no model can be loaded yet.

use super::placement::words;
use crate::model::read_source;
use crate::syntax::{Outline, outline};
use std::path::{Path, PathBuf};

pub(crate) struct Neighbour {
    pub path: PathBuf,
    pub text: String,
    pub outline: Outline,
}

pub(crate) fn with_extended(root: &Path) -> Vec<Neighbour> {
    gather(root, |_| Vec::new())
}

/// Those of `INSTANCE` too.
pub(crate) fn with_imported(root: &Path) -> Vec<Neighbour> {
    gather(root, |text| {
        let pairs = words(text).zip(words(text).skip(1));
        let instances = pairs.filter(|((before, _), _)| *before == "INSTANCE");
        instances.map(|(_, (name, _))| name).collect()
    })
}

/// `root` comes first. A module that cannot be read is left out.
fn gather(root: &Path, more: fn(&str) -> Vec<&str>) -> Vec<Neighbour> {
    let (mut found, mut waiting) = (Vec::<Neighbour>::new(), vec![root.to_owned()]);
    while let Some(path) = waiting.pop() {
        if found.iter().all(|module| module.path != path)
            && path.is_file()
            && let Ok((text, _)) = read_source(&path)
        {
            let outline = outline(&text);
            let names = outline.extends.iter().map(|module| &*module.name);
            let names = names.chain(more(&text));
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
