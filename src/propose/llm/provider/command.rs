//! A program that reads the prompt on its standard input and writes the reply.

use super::{CallLimit, Failure, Prompt, Reply};
use crate::propose::llm::secret::Secrets;
use crate::propose::llm::text::excerpt;
use crate::propose::llm::usage::BYTES_PER_TOKEN;
use process_wrap::tokio::{ChildWrapper, CommandWrap, KillOnDrop};
use std::io;
use std::process::{ExitStatus, Stdio};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::process::Command;

const DIAGNOSTIC_BYTES: u64 = 64 << 10;

/// How `sh` and `cmd` say that a program cannot be run or does not exist.
const NOT_RUNNABLE: [i32; 3] = [126, 127, 9009];

pub(crate) struct ModelCommand {
    /// Never shown or logged, since it may set a key.
    line: String,
    secrets: Secrets,
}

/// The shell and all that it started, which end when this is dropped.
struct Processes(Box<dyn ChildWrapper>);

impl Drop for Processes {
    fn drop(&mut self) {
        self.0.start_kill().ok();
    }
}

#[derive(Default)]
struct Output {
    reply: Vec<u8>,
    diagnostics: Vec<u8>,
}

impl ModelCommand {
    pub(super) fn new(line: &str, secrets: &Secrets) -> ModelCommand {
        ModelCommand {
            line: line.to_owned(),
            secrets: secrets.clone(),
        }
    }

    pub(super) async fn ask(&self, prompt: &Prompt, limit: &CallLimit) -> Result<Reply, Failure> {
        let mut output = Output::default();
        let most = limit.reply_tokens.saturating_mul(BYTES_PER_TOKEN);
        let status = (self.run(&prompt.text(), most, &mut output).await).map_err(|error| {
            Failure::Unavailable(format!("the model command could not be run: {error}"))
        })?;
        match status {
            Some(status) if !status.success() => Err(self.failure(status, &output)),
            _ => Ok(Reply {
                text: String::from_utf8_lossy(&output.reply).into_owned(),
                cut_off: status.is_none(),
                tokens: None,
                refusal: None,
            }),
        }
    }

    /// The exit status, or `None` if the command was ended for writing `most` bytes.
    async fn run(
        &self,
        prompt: &str,
        most: u64,
        output: &mut Output,
    ) -> io::Result<Option<ExitStatus>> {
        let mut processes = Processes(shell(&self.line).wrap(KillOnDrop).spawn()?);
        let child = &mut processes.0;
        let pipes = (child.stdin().take(), child.stdout().take());
        let ((Some(mut stdin), Some(stdout)), Some(mut stderr)) = (pipes, child.stderr().take())
        else {
            return Err(io::ErrorKind::BrokenPipe.into());
        };
        let Output { reply, diagnostics } = output;
        // All three pipes are served at once, or a full one would block the program.
        let write = async move {
            // A program may answer without reading everything.
            stdin.write_all(prompt.as_bytes()).await.ok();
        };
        let drain = async {
            let mut start = (&mut stderr).take(DIAGNOSTIC_BYTES);
            start.read_to_end(diagnostics).await.ok();
            let mut rest = tokio::io::sink();
            tokio::io::copy(&mut stderr, &mut rest).await.ok();
        };
        let serve = async {
            tokio::join!(write, drain);
            std::future::pending().await
        };
        let finish = async {
            if stdout.take(most).read_to_end(reply).await? as u64 == most {
                return Ok(None);
            }
            child.wait().await.map(Some)
        };
        tokio::select! {
            biased;
            never = serve => never,
            status = finish => status,
        }
    }

    fn failure(&self, status: ExitStatus, output: &Output) -> Failure {
        let said = match output.diagnostics.trim_ascii() {
            [] => &output.reply,
            diagnostics => diagnostics,
        };
        let said = self.secrets.hide(&String::from_utf8_lossy(said));
        // The cause comes last, after any progress report or stack trace.
        let last = said.lines().rfind(|line| !line.trim().is_empty());
        let mut problem = format!("the model command failed ({status})");
        if let Some(line) = last {
            problem += &format!(": {}", excerpt(line, 300));
        }
        if NOT_RUNNABLE.iter().any(|&code| status.code() == Some(code)) {
            let help = "check that the program is installed and on the PATH".into();
            return Failure::Refused { problem, help };
        }
        Failure::Unavailable(problem)
    }
}

#[cfg(unix)]
fn shell(line: &str) -> CommandWrap {
    let mut shell = piped("/bin/sh");
    shell.command_mut().arg("-c").arg(line);
    shell.wrap(process_wrap::tokio::ProcessGroup::leader());
    shell
}

#[cfg(windows)]
fn shell(line: &str) -> CommandWrap {
    let mut shell = piped("cmd");
    shell.command_mut().raw_arg(format!("/S /C \"{line}\""));
    shell.wrap(process_wrap::tokio::JobObject);
    shell
}

fn piped(program: &str) -> CommandWrap {
    let mut command = Command::new(program);
    command.stdin(Stdio::piped());
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    command.into()
}
