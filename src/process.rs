//! Runs an outside tool in a folder of its own.

use crate::model::{Error, ErrorKind, Model};
use crate::stop::Stop;
use process_wrap::tokio::{CommandWrap, KillOnDrop};
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::time::Duration;
use tempfile::TempDir;

const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// The absolute path of a program, which is looked up on the PATH if it is a bare name.
pub(crate) fn locate(program: &Path) -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let folders = match program.components().count() {
        1 => std::env::split_paths(&path)
            .filter(|folder| folder.is_absolute())
            .collect(),
        _ => vec![PathBuf::new()],
    };
    let files = folders.into_iter().map(|folder| folder.join(program));
    let mut files = files.flat_map(|file| {
        [
            file.clone(),
            file.with_extension(std::env::consts::EXE_EXTENSION),
        ]
    });
    std::path::absolute(files.find(|file| file.is_file())?).ok()
}

/// A program with its first arguments. `command` is a path, or else words as a shell splits them.
pub(crate) fn locate_command(command: &Path) -> Option<(PathBuf, Vec<String>)> {
    if let Some(program) = locate(command) {
        return Some((program, Vec::new()));
    }
    let words = shlex::split(command.to_str()?)?;
    let (program, arguments) = words.split_first()?;
    Some((locate(Path::new(program))?, arguments.to_vec()))
}

/// A temporary folder with the modules as the model read them. The tools leave their caches
/// here and not beside the user's files.
pub(crate) struct Workspace(TempDir);

pub(crate) struct Output {
    /// Both streams together.
    pub text: String,
    /// `None` if the tool was stopped.
    pub status: Option<ExitStatus>,
}

impl Workspace {
    pub fn empty() -> Result<Workspace, Error> {
        let folder = tempfile::Builder::new().prefix("tla-induct").tempdir();
        let folder = folder.map_err(|cause| failed("make a temporary folder", &cause))?;
        Ok(Workspace(folder))
    }

    pub fn with_modules(model: &Model) -> Result<Workspace, Error> {
        let workspace = Workspace::empty()?;
        for (_, text) in model.files() {
            if let Some(module) = crate::syntax::outline(text).module {
                workspace.write(&format!("{}.tla", module.name), text)?;
            }
        }
        Ok(workspace)
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn write(&self, file: &str, text: &str) -> Result<(), Error> {
        std::fs::write(self.path().join(file), text)
            .map_err(|cause| failed("write a temporary file", &cause))
    }

    pub fn run(&self, mut command: Command, stop: &Stop) -> Result<Output, Error> {
        let what = format!("run {}", command.get_program().display());
        command.current_dir(self.path());
        // On a thread of its own, since the caller's may belong to another runtime.
        let output = std::thread::scope(|scope| scope.spawn(|| capture(command, stop)).join());
        let output = output.unwrap_or_else(|_| Err(io::ErrorKind::Other.into()));
        output.map_err(|cause| failed(&what, &cause))
    }
}

fn capture(mut command: Command, stop: &Stop) -> io::Result<Output> {
    let mut log = tempfile::tempfile()?;
    // tlapm polls its input for commands, and spins if that is at its end.
    let (input, _kept_open) = io::pipe()?;
    command
        .stdin(input)
        .stdout(log.try_clone()?)
        .stderr(log.try_clone()?);
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    let status = runtime.block_on(wait(command, stop))?;
    let mut bytes = Vec::new();
    log.rewind()?;
    log.read_to_end(&mut bytes)?;
    let text = String::from_utf8_lossy(&bytes).replace("\r\n", "\n");
    Ok(Output { text, status })
}

async fn wait(command: Command, stop: &Stop) -> io::Result<Option<ExitStatus>> {
    let mut command = CommandWrap::from(tokio::process::Command::from(command));
    #[cfg(unix)]
    command.wrap(process_wrap::tokio::ProcessGroup::leader());
    #[cfg(windows)]
    command.wrap(process_wrap::tokio::JobObject);
    let mut child = command.wrap(KillOnDrop).spawn()?;
    let mut status = None;
    let started = std::time::Instant::now();
    while status.is_none() && stop.check().is_ok() {
        // A quick tool is not kept waiting for.
        tokio::time::sleep((started.elapsed() / 8).min(POLL_INTERVAL)).await;
        status = child.try_wait()?;
    }
    // Provers that the tool started may outlive it.
    child.start_kill().ok();
    if status.is_none() {
        child.wait().await.ok();
    }
    Ok(status)
}

fn failed(what: &str, cause: &io::Error) -> Error {
    Error::new(ErrorKind::Input, format!("could not {what}: {cause}"))
}
