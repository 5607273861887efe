//! Finding the text of modules: in overlays, in folders and in jars.

use super::LoadOptions;
use crate::model::source::{read_from, read_source, unreadable};
use crate::model::{Error, ErrorKind};
use std::path::{Path, PathBuf};
use zip::ZipArchive;

pub(super) struct Finder<'o> {
    options: &'o LoadOptions,
    /// Folders and jars, in the order in which they are searched.
    places: Vec<PathBuf>,
}

impl<'o> Finder<'o> {
    pub fn new(options: &'o LoadOptions) -> Self {
        let modules = [&options.spec].into_iter().chain(&options.host);
        let mut places: Vec<_> = modules.filter_map(|m| Some(m.parent()?.into())).collect();
        places.extend(options.include.iter().cloned());
        if let Some(list) = std::env::var_os("TLA_PATH") {
            places.extend(std::env::split_paths(&list));
        }
        places.dedup();
        Finder { options, places }
    }

    fn overlay(&self, path: &Path) -> Option<&'o String> {
        let overlays = &self.options.overlays;
        let alias = || overlays.iter().find(|(other, _)| same_file(path, other));
        overlays.get(path).or_else(|| Some(alias()?.1))
    }

    pub fn exists(&self, path: &Path) -> bool {
        self.overlay(path).is_some() || path.is_file()
    }

    pub fn read(&self, path: &Path) -> Result<String, Error> {
        match self.overlay(path) {
            Some(text) => Ok(text.clone()),
            None => Ok(read_source(path)?.0),
        }
    }

    pub fn find(&self, module: &str) -> Result<Option<(PathBuf, String)>, Error> {
        let file = format!("{module}.tla");
        for place in &self.places {
            let path = place.join(&file);
            let text = if self.exists(&path) {
                Some(self.read(&path)?)
            } else if place.is_file() {
                read_from_jar(place, &file)?
            } else {
                None
            };
            if let Some(text) = text {
                return Ok(Some((path, text)));
            }
        }
        Ok(None)
    }

    pub fn not_found(&self, module: &str) -> Error {
        let places = self
            .places
            .iter()
            .map(|place| match place.to_string_lossy() {
                shown if shown.is_empty() => ".".into(),
                shown if place.exists() => shown,
                shown => format!("{shown} (which does not exist)").into(),
            });
        let help = format!(
            "put {module}.tla beside the spec, or add its folder or jar (such as that of the \
             CommunityModules) with --include or TLA_PATH; looked in {}",
            places.collect::<Vec<_>>().join(", ")
        );
        Error::new(ErrorKind::Input, format!("cannot find module {module}")).with_help(help)
    }
}

pub(super) fn same_file(a: &Path, b: &Path) -> bool {
    let resolve = |path: &Path| {
        path.canonicalize()
            .or_else(|_| std::path::absolute(path))
            .ok()
    };
    a == b || a.file_name() == b.file_name() && resolve(a) == resolve(b)
}

fn read_from_jar(jar: &Path, file: &str) -> Result<Option<String>, Error> {
    let damaged = |cause: &dyn std::fmt::Display| {
        unreadable(jar, cause).with_help("a search path entry must be a folder or a jar")
    };
    let opened = std::fs::File::open(jar).map_err(|cause| damaged(&cause))?;
    let reader = std::io::BufReader::new(opened);
    let mut archive = ZipArchive::new(reader).map_err(|cause| damaged(&cause))?;
    let folders = ["", "tla2sany/StandardModules/", "modules/"];
    let index = |folder| archive.index_for_name(&format!("{folder}{file}"));
    let Some(index) = folders.into_iter().find_map(index) else {
        return Ok(None);
    };
    let entry = archive.by_index(index).map_err(|cause| damaged(&cause))?;
    Ok(Some(read_from(&jar.join(file), entry)?.0))
}
