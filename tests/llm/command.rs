//! The `command` provider, against shell scripts.

use crate::clauses::{assert_all_explained, unusable_reply};
use crate::fixture::{Folder, KEY, RIGHT, SPEC, WRONG, reply, run};
use crate::server::eventually;
use std::process::{Command, Stdio};

fn synth_by(folder: &Folder, script: &str) -> Command {
    folder.write("right", &reply(&RIGHT));
    let mut command = folder.synth();
    command.args(["--proposers=llm", "--llm-provider=command"]);
    command.args(["--llm-command", script]);
    command
}

#[test]
fn a_script_that_is_wrong_until_it_sees_why_leads_to_an_invariant() {
    let folder = Folder::new();
    folder.write("wrong", &unusable_reply());
    let script = "if tee prompt | grep 'False in' >&2; then cat right; else cat wrong; fi";
    let ran = run(&mut synth_by(&folder, script));
    ran.assert_proved_by("llm");
    assert_eq!(ran.json["llm"]["calls"], 2);
    assert_eq!(ran.json["llm"]["tokens"]["estimated"], true);
    assert_all_explained(&folder.read("prompt"));
}

#[test]
fn the_spec_is_data_and_no_full_pipe_blocks_the_program() {
    let folder = Folder::new();
    let comment = "$(touch hit) ```touch hit``` '\"; {{module}}\n".repeat(3000);
    folder.write("Relay.tla", &SPEC.replace("One baton", &comment));
    let chatty = "yes | head -c 300000 >&2; cat > prompt; cat right";
    for script in [chatty, "cat right"] {
        run(&mut synth_by(&folder, script)).assert_proved_by("llm");
    }
    let prompt = folder.read("prompt");
    assert!(prompt.starts_with("````tla\n") && prompt.contains(&comment));
    assert!(!folder.path("hit").exists());
}

#[test]
fn a_missing_program_is_the_users_to_mend() {
    let ran = run(&mut synth_by(&Folder::new(), "./no-such-model"));
    ran.assert_refused(&["no-such-model", "installed"]);
}

#[test]
fn a_failing_program_is_an_outage() {
    let script = "cat right; echo starting >&2; echo \"$OPENAI_API_KEY is over quota\" >&2; exit 3";
    let ran = run(synth_by(&Folder::new(), script).env("OPENAI_API_KEY", KEY));
    ran.assert_proved_by("search");
    ran.assert_says(&["3): [key] is over quota", "built-in search"]);
}

#[test]
fn an_empty_or_endless_reply_is_survived() {
    let folder = Folder::new();
    folder.write("wrong", &reply(&[WRONG]));
    for (first, remark) in [("true", "was empty"), ("cat wrong; yes", "was cut off")] {
        let script = format!("if grep '{remark}' >&2; then cat right; else {first}; fi");
        run(&mut synth_by(&folder, &script)).assert_proved_by("llm");
    }
}

/// Its grandchild holds the pipe `alive` open, so a reader sees the end once that is gone.
const STALLS: &str = "sh -c 'touch started; exec sleep 100' > alive & wait";

fn watch_grandchild(folder: &Folder) -> std::thread::JoinHandle<()> {
    let pipe = folder.path("alive");
    assert!(
        Command::new("mkfifo")
            .arg(&pipe)
            .status()
            .unwrap()
            .success()
    );
    std::thread::spawn(move || drop(std::fs::read(pipe).unwrap()))
}

#[test]
fn a_stalled_program_is_ended_with_all_that_it_started() {
    let folder = Folder::new();
    let watcher = watch_grandchild(&folder);
    let ran = run(synth_by(&folder, STALLS).arg("--llm-timeout=2"));
    ran.assert_proved_by("search");
    eventually(|| watcher.is_finished());
}

#[test]
fn an_interrupt_ends_the_program_too() {
    let folder = Folder::new();
    let watcher = watch_grandchild(&folder);
    let mut command = synth_by(&folder, STALLS);
    let quiet = command.stdout(Stdio::null()).stderr(Stdio::null());
    let mut synth = quiet.spawn().unwrap();
    eventually(|| folder.path("started").exists());
    let interrupt = format!("kill -INT {}", synth.id());
    Command::new("sh")
        .args(["-c", &interrupt])
        .status()
        .unwrap();
    synth.wait().unwrap();
    eventually(|| watcher.is_finished());
}
