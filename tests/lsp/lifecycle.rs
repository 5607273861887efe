use crate::client::*;
use serde_json::{Value, json};

fn exit_status(editor: &mut Editor) -> Option<i32> {
    editor.wait("exit", |editor| editor.server.try_wait().unwrap().is_some());
    editor.server.wait().unwrap().code()
}

#[test]
fn exit_does_not_wait_for_the_input_to_close() {
    for (shuts_down, status) in [(true, 0), (false, 1)] {
        let mut editor = Editor::with(COMMIT);
        if shuts_down {
            editor.request("shutdown", Value::Null);
        }
        editor.notify("exit", Value::Null);
        assert_eq!(exit_status(&mut editor), Some(status));
    }
}

#[test]
fn bad_commands_and_settings_are_named_and_keys_are_not() {
    let mut editor = Editor::with(COMMIT);
    let closed = json!([{"uri": editor.uri("Other.tla")}]);
    for (arguments, cause) in [
        (json!([7]), "should be {uri"),
        (closed, "not an open TLA+ module"),
    ] {
        let params = json!({"command": "tla-induct.synthesize", "arguments": arguments});
        let reply = editor.try_request("workspace/executeCommand", params);
        assert!(says(&reply["error"]["message"], cause), "{reply}");
    }
    editor.configure(json!({"timeout": "soon"}));
    editor.wait_for_message("timeout is not valid");
    editor.configure(json!({"llm": {"apiKey": 123454321}}));
    editor.wait_for_message("llm.apiKey");
    assert!(!json!(editor.received).to_string().contains("123454321"));
}

#[test]
fn the_settings_of_another_server_change_none_of_ours() {
    let mut editor = Editor::with(COMMIT);
    editor.configure(json!({"proposers": ["llm"]}));
    let foreign = json!({"settings": {"pylsp": {"plugins": {"flake8": true}}}});
    editor.notify("workspace/didChangeConfiguration", foreign);
    editor.execute("synthesize", SPEC);
    editor.wait_for_message("needs a provider");
}

#[cfg(unix)]
#[test]
fn the_server_ends_with_its_parent_though_its_input_stays_open() {
    use std::io::{BufRead, BufReader, Read, Write};
    use std::process::{Command, Stdio};

    let mut parent = Command::new("sh")
        .args(["-c", "\"$0\" lsp; true", env!("CARGO_BIN_EXE_tla-induct")])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut input = parent.stdin.take().unwrap();
    let mut output = BufReader::new(parent.stdout.take().unwrap());
    let body = r#"{"jsonrpc":"2.0","id":1,"method":"initialize","params":{"capabilities":{}}}"#;
    write!(input, "Content-Length: {}\r\n\r\n{body}", body.len()).unwrap();
    output.read_line(&mut String::new()).unwrap();
    parent.kill().and(parent.wait()).unwrap();

    let (sender, closed) = std::sync::mpsc::channel();
    std::thread::spawn(move || sender.send(output.read_to_end(&mut Vec::new()).is_ok()));
    assert_eq!(closed.recv_timeout(PATIENCE), Ok(true));
}

#[cfg(unix)]
mod during_a_run {
    use super::*;
    use nix::{sys::signal::kill, unistd::Pid};

    /// The run waits for a child process that would live on for minutes.
    fn stops_the_work(mut editor: Editor, end: impl FnOnce(&mut Editor)) -> Editor {
        editor.hold_a_run();
        let child = editor.read("waiting").unwrap().trim().parse().unwrap();
        let is_zombie = || {
            std::fs::read_to_string(format!("/proc/{child}/stat")).is_ok_and(|s| s.contains(") Z "))
        };
        end(&mut editor);
        editor.wait("end to the child", |_| {
            kill(Pid::from_raw(child), None).is_err() || is_zombie()
        });
        assert_eq!(editor.text(), COMMIT);
        editor
    }

    #[test]
    fn cancel_stops_the_work() {
        let by_command: fn(&mut Editor) = |editor| editor.pick("Agreement ==", "Cancel the run");
        let by_progress: fn(&mut Editor) = |editor| {
            editor.wait("progress", |editor| !editor.sent("$/progress").is_empty());
            let token = editor.sent("$/progress")[0]["token"].clone();
            editor.notify("window/workDoneProgress/cancel", json!({"token": token}));
        };
        for cancel in [by_command, by_progress] {
            let mut editor = stops_the_work(Editor::with(COMMIT), cancel);
            editor.wait_for_report(|report| report["status"] == "cancelled");
            editor.wait_for_no_diagnostics();
            assert!(editor.hints().is_empty());
        }
    }

    #[test]
    fn closing_the_file_stops_the_work() {
        let mut editor = stops_the_work(Editor::with(COMMIT), |editor| {
            editor.notify(
                "textDocument/didClose",
                json!({"textDocument": {"uri": editor.uri(SPEC)}}),
            );
        });
        editor.wait_for_no_diagnostics();
    }

    #[test]
    fn shutdown_stops_the_work() {
        stops_the_work(Editor::with(COMMIT), |editor| {
            drop(editor.request("shutdown", Value::Null))
        });
    }

    #[test]
    fn a_dead_client_stops_the_work_and_the_server() {
        let mut editor = stops_the_work(Editor::with(COMMIT), |editor| editor.input = None);
        assert_eq!(exit_status(&mut editor), Some(1));

        let mut client = std::process::Command::new("sleep")
            .arg("300")
            .spawn()
            .unwrap();
        let mut editor = Editor::start_for(json!(client.id()));
        editor.open(SPEC, COMMIT);
        let mut editor = stops_the_work(editor, |_| {
            client.kill().unwrap();
            // Only Linux can tell that a process is dead before it is waited for.
            if !cfg!(target_os = "linux") {
                client.wait().unwrap();
            }
        });
        client.wait().unwrap();
        assert_eq!(exit_status(&mut editor), Some(1));
    }

    #[test]
    fn another_file_runs_at_the_same_time() {
        let mut editor = Editor::with(COMMIT);
        editor.hold_a_run();
        editor.configure(json!({"proposers": ["search"]}));
        editor.write("Other.cfg", CONFIG);
        editor.open(
            "Other.tla",
            &COMMIT.replace("MODULE Commit", "MODULE Other"),
        );
        editor.execute("synthesize", "Other.tla");
        editor.wait("the other result", |e| {
            e.text_of("Other.tla").contains("AgreementInd")
        });
        assert_eq!(editor.execute("showResult", SPEC)["status"], "running");
        editor.release();
        editor.wait_for_hint("inductive on");
    }
}
