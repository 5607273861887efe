//! The spec's file, which may hold a block from an earlier run and may be given a new one.

use super::common::{Session, named_properties};
use crate::model::{DefId, Error, ErrorKind, LoadOptions, Location, Model, read_source};
use crate::stop::Stop;
use crate::syntax::Encoding;
use crate::synthesis::placement::{self, Block, PlacementError};
use crate::synthesis::selection::Selection;
use std::io::{self, Write};
use std::path::Path;

pub(super) struct Document {
    options: LoadOptions,
    text: String,
    encoding: Encoding,
}

impl Document {
    pub fn open(options: LoadOptions) -> Result<Document, Error> {
        let (text, encoding) = read_source(&options.spec)?;
        Ok(Document {
            options,
            text,
            encoding,
        })
    }

    fn options_with(&self, text: String) -> LoadOptions {
        let mut options = self.options.clone();
        options.overlays.insert(options.spec.clone(), text);
        options
    }

    /// The model as if it had no block for the wanted properties, and that block.
    /// With no properties given, they are the configuration's.
    pub fn load_without_block(
        &self,
        wanted: &[String],
        deadlock: bool,
        session: &Session,
    ) -> Result<(Model, Option<Block>), Error> {
        let blocks = placement::find_blocks(&self.text).map_err(|error| self.misplaced(error))?;
        let beside = Some(self.options.spec.with_extension("cfg")).filter(|path| path.is_file());
        let config = self.options.config.clone().or(beside);
        let config = config.map(|path| read_source(&path)).transpose()?;
        let mut first_failure = None;
        for block in blocks
            .into_iter()
            .filter(|block| wanted.iter().all(|name| block.properties.contains(name)))
        {
            let mut options = self.options_with(block.blank(&self.text));
            options.config_text = config.as_ref().map(|(text, _)| block.blank_in_config(text));
            match (session.loader).load(&options, &session.stop, &session.progress) {
                Ok(model)
                    if !block.is_for(&heading(&model, wanted, deadlock).unwrap_or_default()) => {}
                Ok(model) => return Ok((session.noted(model), Some(block))),
                Err(error) => first_failure = first_failure.or(Some(error)),
            }
        }
        // If both fail, a fault outside the block is the one to mend.
        let model = session.load(&self.options_with(self.text.clone()));
        Ok((model.map_err(|error| first_failure.unwrap_or(error))?, None))
    }

    /// Puts the block in, and returns the file's name. On failure the file is left as it was.
    pub fn write(&self, definitions: &str, session: &Session) -> Result<String, Error> {
        let path = &self.options.spec;
        let refusal = |cause: &dyn std::fmt::Display| {
            let message = format!("{} was not changed: {cause}", path.display());
            Error::new(ErrorKind::Input, message).with_help("copy the block into it by hand")
        };
        let edits =
            placement::place(&self.text, definitions).map_err(|error| self.misplaced(error))?;
        let text = placement::apply(&self.text, &edits);
        let bytes = self.encoding.encode(&text);
        let bytes = bytes.ok_or_else(|| refusal(&"its encoding lacks a character of the block"))?;
        // The rest of the module, or the configuration, may use a lemma that the new block lacks.
        let (options, stop) = (self.options_with(text), Stop::default());
        if let Err(error) = session.loader.load(&options, &stop, &session.progress) {
            return Err(refusal(&format!("with the new block, {}", error.message)));
        }
        if read_source(path)?.0 != self.text {
            return Err(refusal(&"it was edited during the run").with_help("run this again"));
        }
        replace(path, &bytes).map_err(|cause| refusal(&cause))?;
        Ok(path.display().to_string())
    }

    fn misplaced(&self, error: PlacementError) -> Error {
        let before = &self.text[..error.range.start];
        let location = Location {
            path: self.options.spec.clone(),
            line: before.matches('\n').count() + 1,
            column: before
                .rsplit('\n')
                .next()
                .unwrap_or_default()
                .chars()
                .count()
                + 1,
            range: error.range,
        };
        Error::new(ErrorKind::Input, error.message).at(Some(location))
    }
}

/// The properties that a new block would be for.
fn heading(model: &Model, wanted: &[String], deadlock: bool) -> Result<Vec<String>, Error> {
    let selection =
        Selection::new(model, &named_properties(model, wanted)?, deadlock)?.for_search(model)?;
    let name = |&id: &DefId| {
        model
            .name_in_scope(id)
            .unwrap_or(&model.definition(id).name)
            .to_owned()
    };
    Ok(selection.required.iter().map(name).collect())
}

/// A reader sees the old contents or the new, never a part. Links and permissions stay.
fn replace(path: &Path, contents: &[u8]) -> io::Result<()> {
    let target = path.canonicalize()?;
    let permissions = target.metadata()?.permissions();
    if permissions.readonly() {
        return Err(io::Error::other("it is read-only"));
    }
    let mut file = tempfile::NamedTempFile::new_in(target.parent().unwrap_or(&target))?;
    file.write_all(contents)?;
    file.as_file().set_permissions(permissions)?;
    file.as_file().sync_all()?;
    file.persist(&target)?;
    Ok(())
}
