//! The model that the user chose for each module, kept in the user's state folder.

use super::models::ModelFiles;
use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};

type Choices = BTreeMap<PathBuf, ModelFiles>;

fn file() -> Option<PathBuf> {
    let given = std::env::var_os("XDG_STATE_HOME").map(PathBuf::from);
    let given = given.filter(|folder| folder.is_absolute());
    let folder = given.or_else(dirs::state_dir).or_else(dirs::data_local_dir);
    Some(folder?.join("tla-induct").join("models.json"))
}

/// A damaged file only means that the user is asked again.
fn read() -> Choices {
    let bytes = file().and_then(|file| std::fs::read(file).ok());
    serde_json::from_slice(&bytes.unwrap_or_default()).unwrap_or_default()
}

pub(super) fn recall(module: &Path) -> Option<ModelFiles> {
    read().remove(module)
}

pub(super) fn remember(module: &Path, model: &ModelFiles) -> io::Result<()> {
    let file = file().ok_or_else(|| io::Error::other("there is no home folder"))?;
    let folder = file.parent().unwrap_or(&file);
    let mut choices = read();
    choices.insert(module.to_owned(), model.clone());
    std::fs::create_dir_all(folder)?;
    // Another editor's server may read it meanwhile.
    let new = tempfile::NamedTempFile::new_in(folder)?;
    serde_json::to_writer_pretty(&new, &choices)?;
    new.persist(&file)?;
    Ok(())
}
