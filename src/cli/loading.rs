//! Loads a model as the command line describes it: with `--constant`, and with PlusCal translated.

use super::constants::{self, Constant};
use super::progress::Progress;
use super::render;
use crate::model::{Error, ErrorKind, LoadOptions, Model};
use crate::stop::Stop;
use crate::synthesis::neighbours::{Neighbour, with_imported};
use crate::synthesis::placement;
use crate::synthesis::pluscal::{self, Algorithm};
use std::path::Path;
use std::sync::{Mutex, PoisonError};

pub(super) struct Loader {
    constants: Vec<Constant>,
    /// What the user was told, which belongs in the JSON too.
    notes: Mutex<Vec<String>>,
}

impl Loader {
    pub fn new(constants: &[Constant]) -> Loader {
        Loader {
            constants: constants.to_vec(),
            notes: Mutex::default(),
        }
    }

    pub fn notes(&self) -> Vec<String> {
        let notes = self.notes.lock();
        notes.unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// A command may load the same files several times.
    fn say_once(&self, progress: &Progress, level: &str, note: String) {
        let mut notes = self.notes.lock().unwrap_or_else(PoisonError::into_inner);
        if !notes.contains(&note) {
            progress.print(&format!("{level}: {}", render::printable(&note)));
            notes.push(note);
        }
    }

    pub fn load(
        &self,
        options: &LoadOptions,
        stop: &Stop,
        progress: &Progress,
    ) -> Result<Model, Error> {
        let model = match constants::load(options, &self.constants, stop) {
            // A module that loads may have an algorithm only as a remark.
            Err(error) if error.kind() == ErrorKind::Input => {
                (self.load_translated(options.clone(), stop, progress)?).ok_or(error)?
            }
            loaded => loaded?,
        };
        for (path, text) in model.files() {
            if let Some(stale) = Algorithm::find(text).and_then(|found| found.staleness()) {
                let line = text[..stale.range.start].matches('\n').count() + 1;
                let (path, message) = (path.display(), stale.message);
                let note = format!("{path}:{line}: {message}. The answer is about the translation");
                self.say_once(progress, "warning", note);
            }
        }
        Ok(model)
    }

    /// `None` if there is nothing to translate.
    fn load_translated(
        &self,
        mut options: LoadOptions,
        stop: &Stop,
        progress: &Progress,
    ) -> Result<Option<Model>, Error> {
        let modules = untranslated(&options.spec);
        let mut constants = self.constants.clone();
        for Neighbour { path, text, .. } in &modules {
            let text = options.overlays.get(path).unwrap_or(text);
            let Some(algorithm) = Algorithm::find(text) else {
                continue;
            };
            let edit = algorithm.translate(path, None, stop)?;
            if edit.text.contains(pluscal::DEFAULT_VALUE) {
                constants.insert(0, Constant::model_value(pluscal::DEFAULT_VALUE));
            }
            let translated = placement::apply(text, &[edit]);
            options.overlays.insert(path.clone(), translated);
            let note = format!(
                "a copy of {} was translated from PlusCal; line numbers are the copy's",
                path.display()
            );
            self.say_once(progress, "note", note);
        }
        let load = || constants::load(&options, &constants, stop);
        (!modules.is_empty()).then(load).transpose()
    }
}

fn untranslated(spec: &Path) -> Vec<Neighbour> {
    let mut modules = with_imported(spec);
    modules.retain(|module| {
        module.outline.variables.is_empty()
            && Algorithm::find(&module.text).is_some_and(|found| !found.is_translated())
    });
    modules
}

/// A proof extends the files as they are saved, so a translated copy will not do.
pub(super) fn ensure_translated(spec: &Path) -> Result<(), Error> {
    let Some(Neighbour { path, .. }) = untranslated(spec).pop() else {
        return Ok(());
    };
    let message = format!(
        "a proof needs the PlusCal translation in {}",
        path.display()
    );
    Err(Error::new(ErrorKind::Input, message).with_help(pluscal::advice(&path)))
}
