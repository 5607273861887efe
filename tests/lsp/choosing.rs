//! Configurations with any name, and the user's choice among them.

use crate::client::*;
use serde_json::{Value, json};

fn with_nodes(nodes: &str) -> String {
    CONFIG.replace("n1, n2, n3", nodes)
}

fn offered(editor: &mut Editor, command: &str) -> Vec<Value> {
    let asked = |editor: &Editor| editor.sent("window/showMessageRequest").len();
    let before = asked(editor);
    editor.execute(command, SPEC);
    editor.wait("a question", |editor| asked(editor) > before);
    let answers = editor.sent("window/showMessageRequest")[before]["actions"].as_array();
    (answers.unwrap().iter().map(|a| a["title"].clone())).collect()
}

#[test]
fn a_configuration_is_found_by_the_start_of_its_name_or_by_its_contents() {
    for name in ["Commit_small.cfg", "Small.cfg"] {
        let mut editor = Editor::start();
        std::fs::remove_file(editor.path("Commit.cfg")).unwrap();
        editor.write(name, &with_nodes("a, b"));
        editor.open(SPEC, COMMIT);
        editor.execute("synthesize", SPEC);
        editor.wait_for_hint("inductive on Node = {a, b}");
    }
}

#[test]
fn a_configuration_gets_the_module_that_has_its_names() {
    let mut editor = Editor::start();
    std::fs::remove_file(editor.path("Commit.cfg")).unwrap();
    let wrapper = "---- MODULE MC ----\nEXTENDS Commit\nTwo == {1, 2}\n====";
    editor.write("MC.tla", wrapper);
    editor.write("Small.cfg", "CONSTANT Node <- Two INVARIANT Agreement");
    editor.open(SPEC, COMMIT);
    editor.execute("synthesize", SPEC);
    editor.wait_for_hint("inductive on Node = {1, 2}");
}

#[test]
fn a_run_offers_the_models_that_fit_and_choosing_offers_the_rest() {
    let mut editor = Editor::with(COMMIT);
    editor.write("Another.cfg", CONFIG);
    editor.write("Commit_big.cfg", CONFIG);
    editor.write("Alien.cfg", "CONSTANT N = 3 INVARIANT Other");
    editor.write("Other.tla", "---- MODULE Other ----\n====");
    editor.write("Other.cfg", CONFIG);
    editor.write("Other_small.cfg", CONFIG);
    let fitting = ["Commit.cfg", "Commit_big.cfg", "Another.cfg"];
    assert_eq!(offered(&mut editor, "synthesize"), fitting);
    let all = [&fitting[..], &["Alien.cfg", "Other_small.cfg"]].concat();
    assert_eq!(offered(&mut editor, "chooseModel"), all);
    assert!(editor.sent("tla-induct/report").is_empty());
}

#[test]
fn any_file_can_be_chosen_and_the_choice_outlasts_the_server() {
    let mut editor = Editor::proved();
    editor.write("Commit_big.cfg", CONFIG);
    editor.write("models/Tiny.cfg", &with_nodes("only"));
    for name in ["models/Missing.cfg", "models/Tiny.cfg"] {
        let arguments = json!([{"uri": editor.uri(SPEC), "name": name}]);
        let params = json!({"command": "tla-induct.chooseModel", "arguments": arguments});
        editor.request("workspace/executeCommand", params);
    }
    editor.wait_for_message("Missing.cfg");
    editor.wait_for_hint("inductive on Node = {only}");

    let mut editor = editor.restarted();
    editor.open(SPEC, COMMIT);
    editor.execute("synthesize", SPEC);
    editor.wait_for_hint("inductive on Node = {only}");
    assert!(editor.sent("window/showMessageRequest").is_empty());
    std::fs::remove_file(editor.path("models/Tiny.cfg")).unwrap();
    editor.wait_for_hint("inductive on Node = {n1, n2, n3}");
}

#[test]
fn a_choice_that_cannot_be_stored_is_used_all_the_same() {
    let mut editor = Editor::with(COMMIT);
    editor.write("state", "a file, where the folder should be");
    editor.write("Small.cfg", &with_nodes("a, b"));
    editor.answer = Some("Small.cfg");
    editor.execute("synthesize", SPEC);
    editor.wait_for_message("lasts only until");
    editor.wait_for_hint("inductive on Node = {a, b}");
}
