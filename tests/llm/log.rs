//! Recording a run and replaying it.

use crate::fixture::{Driver, Folder, RIGHT, SPEC, WRONG, reply, run, say, settings};
use crate::server::{Api, MODEL, Play, Server, eventually};
use serde_json::{Value, json};
use tla_induct::ic3::Patience;

fn records(folder: &Folder) -> Vec<Value> {
    let parse = |line| serde_json::from_str(line).unwrap();
    folder.read("log").lines().map(parse).collect()
}

const REPLAY: [&str; 2] = ["--proposers=llm", "--llm-replay=log"];

#[test]
fn a_replay_repeats_the_run_without_the_server() {
    let server = Server::playing(Api::OpenAi, [say(&[WRONG]), say(&RIGHT)]);
    let folder = Folder::new();
    let live = run(folder.synth_by(&server).arg("--llm-log=log"));
    let mut first = records(&folder).remove(0);
    assert!(first["run"].take().is_string() && first["seconds"].take().is_number());
    let expected = json!({
        "format": 1, "run": null, "module": "Relay", "provider": "openai", "model": MODEL,
        "call": 1, "prompt": server.prompts()[0], "reply": reply(&[WRONG]), "cut_off": false,
        "error": null, "seconds": null, "polls": 0,
        "tokens": {"input": 1000, "cached": 600, "output": 50, "estimated": false},
    });
    assert_eq!(first, expected);

    let calls = server.requests().len();
    let replayed = run(folder.synth_with(&server).args(REPLAY));
    replayed.assert_proved_by("llm");
    assert_eq!(replayed.json["definitions"], live.json["definitions"]);
    assert_eq!(replayed.json["llm"]["tokens"], live.json["llm"]["tokens"]);
    assert_eq!(replayed.json["llm"]["provider"], "replay");
    assert!(!replayed.stderr.contains("differs"));
    assert_eq!(server.requests().len(), calls);

    folder.write("Relay.tla", &SPEC.replace("One baton", "A baton"));
    let changed = run(folder.synth().args(REPLAY));
    changed.assert_proved_by("llm");
    changed.assert_says(&["Prompt 1 differs"]);
}

#[test]
fn runs_are_appended_and_the_last_on_the_module_is_replayed() {
    let folder = Folder::new();
    let line = |run, module, clauses| {
        let reply = reply(clauses);
        format!(r#"{{"format":1,"run":"{run}","module":"{module}","reply":{reply:?}}}"#)
    };
    folder.write(
        "log",
        &(line("a", "Relay", &[WRONG]) + "\n{\"format\":1,\"re"),
    );
    run(folder.synth().args(REPLAY)).assert_says(&["no more replies"]);

    let server = Server::playing(Api::Anthropic, [say(&RIGHT)]);
    run(folder.synth_by(&server).arg("--llm-log=log"));
    folder.write("log", &(folder.read("log") + &line("b", "Other", &[WRONG])));
    assert!(
        folder
            .read("log")
            .contains("NobodyRuns\\\"}]\"}\n{\"format\":1,\"re\n")
    );
    let replayed = run(folder.synth().args(REPLAY));
    replayed.assert_proved_by("llm");
    assert_eq!(replayed.json["llm"]["rejected"], 0);
}

#[test]
fn a_reply_is_replayed_at_the_poll_at_which_it_came() {
    let server = Server::start(Api::OpenAi, |_, _| {
        std::thread::sleep(std::time::Duration::from_millis(100));
        say(&RIGHT)
    });
    let polls_until_reply = |settings| {
        let (mut driver, mut polls) = (Driver::new(settings), 0);
        eventually(|| {
            polls += 1;
            !driver.propose(Patience::Start).unwrap().is_empty()
        });
        polls
    };
    let folder = Folder::new();
    let mut live = settings(&server);
    live["log"] = json!(folder.path("log"));
    assert_eq!(
        polls_until_reply(live),
        polls_until_reply(json!({"replay": folder.path("log")}))
    );
}

#[test]
fn an_outage_is_recorded_and_replayed() {
    let server = Server::playing(Api::OpenAi, [Play::Raw(402, "no credit".into())]);
    let folder = Folder::new();
    run(folder.synth_by(&server).arg("--llm-log=log"));
    let replayed = run(folder.synth().args(REPLAY));
    replayed.assert_proved_by("search");
    replayed.assert_says(&["no credit"]);
}

#[test]
fn a_file_that_is_no_log_is_neither_replayed_nor_written_to() {
    let folder = Folder::new();
    for (text, words) in [
        ("{\"format\":2}\n", "line 1 is in format 2"),
        ("\n[]\n", "line 2 has no format number"),
        ("prose\n", "line 1 is not JSON"),
        (
            "{\"format\":1,\"module\":\"Other\"}\n",
            "no call about Relay",
        ),
    ] {
        folder.write("log", text);
        run(folder.synth().args(REPLAY)).assert_refused(&[words]);
    }
    let server = Server::playing(Api::OpenAi, [say(&RIGHT)]);
    run(folder.synth_by(&server).arg("--llm-log=Relay.tla")).assert_refused(&["something else"]);
    assert_eq!(folder.read("Relay.tla"), SPEC);
    run(folder.synth_by(&server).arg("--llm-log=no/log")).assert_refused(&["no/log"]);
}
