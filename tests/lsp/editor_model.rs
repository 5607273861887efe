//! The editor's own language model, with the test in its place.

use crate::client::*;
use serde_json::{Value, json};

const ASK: &str = "tla-induct/askModel";
const CLAUSE: &str = r#"(\A n \in Node : state[n] = "done" => decision = "commit")
    /\ (decision = "commit" => votes = Node) /\ tally \subseteq votes
    /\ \A n \in votes : state[n] # "idle" /\ (state[n] = "undone" => decision = "abort")"#;

fn with_models() -> Editor {
    let options = json!({"reports": true, "languageModels": true});
    let mut editor = Editor::start_as(json!({"initializationOptions": options}));
    editor.open(
        SPEC,
        &format!("{COMMIT}{}", "Modification history\n".repeat(500)),
    );
    editor
}

fn synthesize(editor: &mut Editor, mut llm: Value) {
    llm["provider"] = "editor".into();
    editor.configure(json!({"proposers": ["llm"], "llm": llm}));
    editor.execute("synthesize", SPEC);
}

/// Waits for the question with this index, and returns it whole.
fn question(editor: &mut Editor, index: usize) -> Value {
    editor.wait(ASK, |editor| editor.sent(ASK).len() > index);
    let mut questions = editor.received.iter().filter(|m| m["method"] == ASK);
    questions.nth(index).unwrap().clone()
}

fn answer(editor: &mut Editor, index: usize, result: Value) -> Value {
    let question = question(editor, index);
    editor.send(json!({"id": question["id"], "result": result}));
    question["params"].clone()
}

#[test]
fn the_editor_is_asked_within_the_budget_and_the_call_is_logged() {
    let mut editor = with_models();
    let log = editor.path("calls.jsonl");
    let llm = json!({"model": "small", "maxCalls": 1, "maxReplyTokens": 500, "log": log});
    synthesize(&mut editor, llm);
    let long = answer(
        &mut editor,
        0,
        json!({"kind": "tooLong", "message": "no room"}),
    );
    let text = json!([{"clause_name": "Everything", "clause": CLAUSE}]).to_string();
    let short = answer(&mut editor, 1, json!({"kind": "text", "text": text}));
    editor.wait_for_hint("inductive on");
    assert!(editor.text().contains("source: llm"), "{}", editor.text());
    assert_eq!(editor.sent(ASK).len(), 2);
    assert!(short["model"] == "small" && short["maxBytes"] == 1500);
    assert!(short["prompt"].to_string().len() < long["prompt"].to_string().len());
    let record: Value = serde_json::from_str(&editor.read("calls.jsonl").unwrap()).unwrap();
    assert!(record["provider"] == "editor" && record["reply"] == text);
}

#[test]
fn without_consent_or_without_models_the_search_goes_on() {
    let mut editor = with_models();
    synthesize(&mut editor, json!({}));
    answer(
        &mut editor,
        0,
        json!({"kind": "failed", "message": "no consent"}),
    );
    editor.wait_for_message("unavailable: no consent");
    editor.wait_for_hint("inductive on");

    let mut editor = Editor::with(COMMIT);
    synthesize(&mut editor, json!({}));
    editor.wait_for_message("this editor offers no language model");
    editor.wait_for_hint("inductive on");
    assert!(editor.sent(ASK).is_empty());
}

#[test]
fn cancelling_the_run_cancels_the_call_and_a_late_reply_does_no_harm() {
    let mut editor = with_models();
    synthesize(&mut editor, json!({}));
    let call = question(&mut editor, 0)["params"]["call"].clone();
    editor.execute("cancel", SPEC);
    editor.wait("the call's end", |editor| {
        editor.sent("tla-induct/stopAsking") == [&json!({"call": call})]
    });
    answer(&mut editor, 0, json!({"kind": "text", "text": "[]"}));
    editor.wait_for_report(|report| report["status"] == "cancelled");
    assert_eq!(editor.execute("showResult", SPEC)["status"], "cancelled");
}

#[test]
fn a_stuck_search_is_announced_only_if_the_user_has_not_chosen_and_sends_nothing() {
    for (proposers, announcements) in [(json!([]), 1), (json!(["search"]), 0)] {
        let mut editor = with_models();
        editor.configure(json!({"timeout": 1e-6, "proposers": proposers}));
        editor.execute("synthesize", SPEC);
        editor.wait_for_message("time limit");
        assert_eq!(editor.sent("tla-induct/stuck").len(), announcements);
        assert!(editor.sent(ASK).is_empty());
    }
}
