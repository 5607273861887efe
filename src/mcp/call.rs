//! One call of a tool, as a child process that stops when its input closes.

use super::tools::Tool;
use rmcp::model::{CallToolResult, JsonObject};
use serde_json::{Value, json};
use std::io;
use std::path::Path;
use std::process::{Output, Stdio};
use std::time::Duration;
use tokio::io::{AsyncBufReadExt, AsyncRead, BufReader};
use tokio::process::Command;
use tokio::sync::watch;

/// Marks the lines of a supervised command's standard error that say what it is doing.
const PROGRESS_PREFIX: &str = "progress: ";

/// How long a cancelled command has to end its own child processes.
const GRACE: Duration = Duration::from_secs(3);
const BAD_INPUT: i32 = 2;

/// A failure is a result too, so that the agent can read it.
pub(super) async fn run(
    program: &Path,
    tool: &Tool,
    given: &JsonObject,
    progress: watch::Sender<String>,
    cancelled: impl Future<Output = ()>,
) -> CallToolResult {
    let mut given = given.clone();
    let result = async {
        let scratch = tool.lacks_output(&given).then(tempfile::tempdir);
        let scratch = scratch.transpose()?;
        if let Some(folder) = &scratch {
            let output = folder.path().join(proof_name(&given));
            given.insert("output".into(), output.to_string_lossy().into());
        }
        let arguments = match tool.command_line(&given) {
            Ok(arguments) => arguments,
            Err(problem) => return Ok(failure("input", &problem)),
        };
        let output = supervise(program, &arguments, progress, cancelled).await?;
        read(&output, scratch.as_ref().map(|folder| folder.path()))
    };
    let cannot_run = |cause| failure("limit", &format!("the command could not run: {cause}"));
    result.await.unwrap_or_else(cannot_run)
}

fn proof_name(given: &JsonObject) -> String {
    let text = |field: &str| given.get(field).and_then(Value::as_str);
    let module = text("spec").and_then(|spec| Path::new(spec).file_stem()?.to_str());
    let parts = module.into_iter().chain(text("invariant")).chain(["proof"]);
    let name = parts.collect::<Vec<_>>().join("_");
    name.replace(|c: char| !c.is_ascii_alphanumeric(), "_") + ".tla"
}

async fn supervise(
    program: &Path,
    arguments: &[String],
    progress: watch::Sender<String>,
    cancelled: impl Future<Output = ()>,
) -> io::Result<Output> {
    let mut command = Command::new(program);
    command.args(arguments).kill_on_drop(true);
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.stdin(Stdio::piped()).spawn()?;
    let input = child.stdin.take();
    let errors = child.stderr.take().ok_or(io::ErrorKind::BrokenPipe)?;
    let finish = async {
        let (output, stderr) = tokio::join!(child.wait_with_output(), sift(errors, progress));
        Ok(Output { stderr, ..output? })
    };
    let give_up = async {
        cancelled.await;
        drop(input);
        tokio::time::sleep(GRACE).await;
    };
    tokio::select! {
        output = finish => output,
        () = give_up => Err(io::ErrorKind::Interrupted.into()),
    }
}

/// Passes on the lines of progress, and returns the others.
async fn sift(errors: impl AsyncRead + Unpin, progress: watch::Sender<String>) -> Vec<u8> {
    let (mut lines, mut rest) = (BufReader::new(errors).split(b'\n'), Vec::new());
    while let Ok(Some(line)) = lines.next_segment().await {
        match line.strip_prefix(PROGRESS_PREFIX.as_bytes()) {
            Some(phase) => drop(progress.send_replace(String::from_utf8_lossy(phase).into())),
            None => rest.extend(line.iter().chain(b"\n")),
        }
    }
    rest
}

fn read(output: &Output, scratch: Option<&Path>) -> io::Result<CallToolResult> {
    let is_bad_input = output.status.code() == Some(BAD_INPUT);
    let Ok(mut result) = serde_json::from_slice::<JsonObject>(&output.stdout) else {
        let said = String::from_utf8_lossy(&output.stderr);
        let said = said.trim().trim_start_matches("error: ");
        return Ok(match is_bad_input {
            // The paragraphs after the first are about the command line.
            true => failure("input", said.split("\n\n").next().unwrap_or(said)),
            false => failure("limit", &format!("the run died ({}) {said}", output.status)),
        });
    };
    if let (Some(folder), Some(path)) = (scratch, result.get_mut("output")) {
        *path = Value::Null;
        result.insert("files".into(), files_in(folder)?);
    }
    Ok(match is_bad_input {
        true => CallToolResult::structured_error(result.into()),
        false => CallToolResult::structured(result.into()),
    })
}

fn files_in(folder: &Path) -> io::Result<Value> {
    let file = |entry: io::Result<std::fs::DirEntry>| {
        let entry = entry?;
        let text = std::fs::read_to_string(entry.path())?;
        Ok((entry.file_name().to_string_lossy().into_owned(), text))
    };
    folder.read_dir()?.map(file).collect()
}

fn failure(kind: &str, message: &str) -> CallToolResult {
    let error = json!({ "kind": kind, "message": message.trim_end() });
    CallToolResult::structured_error(json!({ "verdict": "error", "error": error }))
}
