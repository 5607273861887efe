//! Finds `tla2tools.jar`.

use crate::model::{Error, ErrorKind};
use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

const JAR: &str = "tla2tools.jar";
const EDITOR_FOLDERS: [&str; 5] = [
    ".vscode",
    ".vscode-server",
    ".vscode-insiders",
    ".vscode-oss",
    ".cursor",
];
/// The TLA+ extension, under its present and its former name.
const EXTENSIONS: [&str; 2] = ["tlaplus.vscode-ide-", "alygin.vscode-tlaplus-"];

pub(super) fn find(configured: Option<&Path>) -> Result<PathBuf, Error> {
    let from_variable = env::var_os("TLA2TOOLS_JAR").filter(|path| !path.is_empty());
    let (jar, problem) = match configured
        .map(Path::to_owned)
        .or(from_variable.map(PathBuf::from))
    {
        Some(jar) => (
            Some(jar.clone()),
            format!("there is no jar at {}", jar.display()),
        ),
        None => (
            on_class_path().or_else(in_extension),
            format!("{JAR} was not found"),
        ),
    };
    let jar = jar
        .filter(|jar| jar.is_file())
        .and_then(|jar| std::path::absolute(jar).ok());
    jar.ok_or_else(|| {
        let help = format!(
            "set TLA2TOOLS_JAR to the path of {JAR}, put it on the CLASSPATH, or \
             install the TLA+ extension for VS Code"
        );
        Error::new(ErrorKind::Input, problem).with_help(help)
    })
}

fn class_path_entries() -> Vec<PathBuf> {
    let entries = env::var_os("CLASSPATH").unwrap_or_default();
    env::split_paths(&entries)
        .filter_map(|entry| std::path::absolute(entry).ok())
        .collect()
}

fn on_class_path() -> Option<PathBuf> {
    class_path_entries().into_iter().find_map(|entry| {
        let jar = match entry.file_name()?.to_str()? {
            "*" => entry.with_file_name(JAR),
            name if name.starts_with("tla2tools") => entry,
            _ => return None,
        };
        jar.is_file().then_some(jar)
    })
}

fn in_extension() -> Option<PathBuf> {
    let home = env::home_dir()?;
    let folders = EDITOR_FOLDERS
        .iter()
        .filter_map(|editor| home.join(editor).join("extensions").read_dir().ok());
    let is_extension = |entry: &std::fs::DirEntry| {
        EXTENSIONS
            .iter()
            .any(|name| entry.file_name().to_string_lossy().starts_with(name))
    };
    let jars = folders
        .flatten()
        .flatten()
        .filter(is_extension)
        .map(|entry| entry.path().join("tools").join(JAR));
    jars.filter_map(|jar| Some((jar.metadata().ok()?.modified().ok()?, jar)))
        .max()
        .map(|(_, jar)| jar)
}

/// The jar, then the user's class path, which may have Java overrides for the spec's modules.
pub(super) fn class_path(jar: &Path) -> OsString {
    let entries = [jar.to_owned()].into_iter().chain(class_path_entries());
    env::join_paths(entries).unwrap_or_else(|_| jar.into())
}
