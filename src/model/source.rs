//! The texts that a model was loaded from.

use super::{Error, ErrorKind, Location};
use crate::syntax::{self, Encoding, FileId, Span};
use std::io::Read;
use std::path::{Path, PathBuf};

const MAX_FILE_BYTES: usize = 16 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Module,
    /// The root's file again, for a module that follows the root in it.
    Appended,
    BuiltIn,
    Config,
}

#[derive(Debug)]
pub(super) struct SourceFile {
    pub path: PathBuf,
    pub text: String,
    pub role: Role,
    line_starts: Vec<usize>,
}

#[derive(Debug, Default)]
pub(super) struct Sources(Vec<SourceFile>);

impl Sources {
    pub fn add(&mut self, path: PathBuf, text: String, role: Role) -> Result<FileId, Error> {
        check_size(&path, text.len())?;
        let ends = text.match_indices(['\n', '\r']).map(|(end, _)| end);
        let ends = ends.filter(|end| !text[*end..].starts_with("\r\n"));
        let line_starts = [0].into_iter().chain(ends.map(|end| end + 1)).collect();
        self.0.push(SourceFile {
            path,
            text,
            role,
            line_starts,
        });
        Ok(FileId(self.0.len() as u32 - 1))
    }

    pub fn file(&self, id: FileId) -> &SourceFile {
        &self.0[id.0 as usize]
    }

    pub fn with_role(&self, role: Role) -> impl Iterator<Item = &SourceFile> {
        self.0.iter().filter(move |file| file.role == role)
    }

    pub fn locate(&self, span: Span) -> Location {
        let (file, range) = (self.file(span.file), span.range());
        let line = file.line_starts.partition_point(|at| *at <= range.start);
        let before = file.text.get(file.line_starts[line - 1]..range.start);
        Location {
            path: file.path.clone(),
            column: before.unwrap_or_default().chars().count() + 1,
            range,
            line,
        }
    }

    pub fn locate_error(&self, mut error: Error) -> Error {
        let location = error.span.take().map(|span| self.locate(span));
        error.at(location)
    }
}

/// The decoded text of a module or a configuration, and how to save it again.
pub fn read_source(path: &Path) -> Result<(String, Encoding), Error> {
    let file = std::fs::File::open(path).map_err(|cause| unreadable(path, &cause))?;
    read_from(path, file)
}

pub(super) fn read_from(path: &Path, reader: impl Read) -> Result<(String, Encoding), Error> {
    let mut bytes = Vec::new();
    let read = reader
        .take(MAX_FILE_BYTES as u64 + 1)
        .read_to_end(&mut bytes);
    read.map_err(|cause| unreadable(path, &cause))?;
    check_size(path, bytes.len())?;
    syntax::decode(&bytes).ok_or_else(|| {
        unreadable(path, &"it is damaged UTF-16 or UTF-32").with_help("save it again as UTF-8")
    })
}

pub(super) fn unreadable(path: &Path, cause: &dyn std::fmt::Display) -> Error {
    let message = format!("cannot read {}: {cause}", path.display());
    Error::new(ErrorKind::Input, message).with_help("check the path and the file's permissions")
}

fn check_size(path: &Path, bytes: usize) -> Result<(), Error> {
    if bytes <= MAX_FILE_BYTES {
        return Ok(());
    }
    let (path, limit) = (path.display(), MAX_FILE_BYTES >> 20);
    let message = format!("{path} is larger than the limit of {limit} MiB");
    Err(Error::new(ErrorKind::Input, message).with_help("split it into smaller modules"))
}
