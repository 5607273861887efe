use crate::client::*;
use serde_json::json;

const WRAPPER: &str = "---- MODULE MCCommit ----\nEXTENDS Commit\nTwo == {\"a\", \"b\"}\n====\n";
const WRAPPER_CONFIG: &str = "INIT Init NEXT Next CONSTANT Node <- Two INVARIANT Agreement";

fn without_a_model() -> Editor {
    let editor = Editor::start();
    std::fs::remove_file(editor.path("Commit.cfg")).unwrap();
    editor
}

#[test]
fn with_several_models_it_asks_once() {
    let mut editor = Editor::with(COMMIT);
    editor.write("MCCommit.tla", WRAPPER);
    editor.write("MCCommit.cfg", WRAPPER_CONFIG);
    editor.answer = Some("MCCommit.cfg");
    for runs in 1..=2 {
        editor.execute("synthesize", SPEC);
        editor.wait("an edit", |editor| {
            editor.sent("workspace/applyEdit").len() == runs
        });
    }
    editor.wait_for_hint("inductive on Node = {\"a\", \"b\"}");
    let [question] = editor.sent("window/showMessageRequest")[..] else {
        panic!("expected one question");
    };
    assert_eq!(
        question["actions"],
        json!([{"title": "Commit.cfg"}, {"title": "MCCommit.cfg"}])
    );
}

#[test]
fn a_module_that_extends_this_one_serves_as_its_model() {
    let mut editor = without_a_model();
    editor.write("Small.tla", &WRAPPER.replace("MCCommit", "Small"));
    editor.write("Small.cfg", WRAPPER_CONFIG);
    editor.open(SPEC, COMMIT);
    editor.execute("synthesize", SPEC);
    editor.wait_for_hint("inductive on Node = {\"a\", \"b\"}");
}

#[test]
fn with_no_model_it_offers_to_create_one() {
    let mut editor = without_a_model();
    editor.open(SPEC, COMMIT);
    editor.wait_for_no_diagnostics();
    editor.answer = Some("Create model");
    editor.pick("Agreement ==", "Synthesize invariant");
    editor.wait_for_message("Wrote Commit.cfg");
    editor.execute("synthesize", SPEC);
    editor.wait_for_hint("inductive on Node = {n1, n2, n3}");

    editor.write("Commit.cfg", CONFIG);
    editor.execute("createModel", SPEC);
    editor.wait_for_message("No model was created");
    assert_eq!(editor.read("Commit.cfg").unwrap(), CONFIG);
}

#[test]
fn a_created_model_follows_the_uses_of_the_constants() {
    let mut editor = without_a_model();
    editor.write(
        "Base.tla",
        "---- MODULE Base ----\nEXTENDS Naturals\nCONSTANTS Server, Slot\n====",
    );
    let text = r"---- MODULE Commit ----
EXTENDS Base
CONSTANTS Value, Quorum, Max, Nil, Leader, Fast, Round
ASSUME Leader \in Server /\ \A q \in Quorum : q \subseteq Value
VARIABLE x
Maybe(S) == S \cup {Nil}
Init == x \in [Slot -> Maybe(Value)]
Next == Fast /\ \E s \in Server, r \in Round : r < Max /\ x' = x
Safe == x # Nil
====";
    editor.open(SPEC, text);
    editor.pick("Safe", "Create model");
    editor.wait_for_message("Wrote Commit.cfg");
    let config = editor.read("Commit.cfg").unwrap();
    let expected = "INIT Init
NEXT Next
CONSTANTS
    Server = {server1, server2, server3}
    Slot = {slot1, slot2, slot3}
    Value = {v1, v2, v3}
    Quorum = {{v1, v2}, {v1, v3}, {v2, v3}}
    Max = 3
    Nil = Nil
    Leader = server3
    Fast = TRUE
    Round = {1, 2, 3}
INVARIANT Safe
";
    assert_eq!(config.split_once('\n').unwrap().1, expected);
}

#[test]
fn changes_to_the_configuration_and_to_imports_are_noticed() {
    let mut editor = Editor::proved();
    editor.write("Commit.cfg", &CONFIG.replace(", n3", ""));
    editor.wait_for_hint("inductive on Node = {n1, n2}");
    editor.open("Commit.cfg", &CONFIG.replace("n3", "unsaved"));
    editor.wait_for_hint("inductive on Node = {n1, n2, unsaved}");

    let rules = "---- MODULE Rules ----\nEnough(S, All) == S = All\n====\n";
    editor.write("lib/Rules.tla", rules);
    editor.replace(("CONSTANT", "EXTENDS Rules\nCONSTANT"));
    editor.replace((ADD_BUG.0, "Enough(tally, Node)"));
    assert!(says(
        &editor.wait_for_diagnostic("error")["message"],
        "Rules"
    ));
    editor.configure(json!({"modulePaths": ["lib"]}));
    editor.wait_for_hint("inductive on");
    editor.write("lib/Rules.tla", &rules.replace("S = All", "S # {}"));
    assert!(says(
        &editor.wait_for_diagnostic("not-inductive")["message"],
        "Decide"
    ));

    editor.replace_in("Commit.cfg", ("NEXT Next", "NEXT Nxt"));
    assert!(says(
        &editor.wait_for_diagnostic("error")["message"],
        "Commit.cfg:2"
    ));
}

#[test]
fn a_configuration_that_lacks_a_value_is_completed() {
    let mut editor = Editor::start();
    let config = "INIT Init\r\nNEXT Next \\* no line end";
    editor.write("Commit.cfg", config);
    editor.open(SPEC, COMMIT);
    editor.open("Commit.cfg", "INIT Init NEXT Next");
    editor.answer = Some("Add values");
    editor.pick("Agreement ==", "Synthesize invariant");
    editor.wait_for_message("is not as it was saved");
    assert_eq!(editor.read("Commit.cfg").unwrap(), config);

    let closed = json!({"textDocument": {"uri": editor.uri("Commit.cfg")}});
    editor.notify("textDocument/didClose", closed);
    editor.pick("Agreement ==", "Synthesize invariant");
    editor.wait_for_message("Wrote Commit.cfg");
    let completed = editor.read("Commit.cfg").unwrap();
    let values = "\r\nCONSTANTS\r\n    Node = {n1, n2, n3}\r\nINVARIANT Agreement\r\n";
    assert!(
        completed.starts_with(config) && completed.ends_with(values),
        "{completed}"
    );
    editor.execute("synthesize", SPEC);
    editor.wait_for_hint("inductive on Node = {n1, n2, n3}");
}

#[test]
fn an_unknown_name_is_an_error_even_with_no_model() {
    let mut editor = without_a_model();
    editor.open(SPEC, &COMMIT.replace("n \\in votes", "n \\in vots"));
    let range = editor.wait_for_diagnostic("error")["range"].clone();
    assert_eq!(text_in(editor.text(), &range), "vots");
    editor.replace(("vots", "votes"));
    editor.wait_for_no_diagnostics();
}

#[test]
fn an_algorithm_has_to_be_translated_first() {
    let text = "---- MODULE Commit ----\n(* --algorithm A\nbegin L: skip;\nend algorithm; *)\n====";
    for command in ["synthesize", "createModel"] {
        let mut editor = without_a_model();
        editor.configure(json!({"tlaToolsPath": editor.path("no.jar")}));
        editor.open(SPEC, text);
        editor.execute(command, SPEC);
        editor.wait_for_message("pcal.trans Commit.tla");
    }
}

#[test]
fn a_relative_module_path_starts_at_the_workspace_or_at_the_module() {
    let root = url::Url::from_file_path(std::env::temp_dir()).unwrap();
    let mut editor = Editor::start_as(json!({"rootUri": root.as_str()}));
    let own = editor.path("far");
    let far = own.strip_prefix(std::env::temp_dir()).unwrap();
    editor.write("far/Far.tla", "---- MODULE Far ----\n====");
    editor.write("near/Near.tla", "---- MODULE Near ----\n====");
    editor.configure(json!({"modulePaths": [far, "near"]}));
    editor.open(
        SPEC,
        &COMMIT.replace("CONSTANT", "EXTENDS Far, Near\nCONSTANT"),
    );
    editor.execute("synthesize", SPEC);
    editor.wait_for_hint("inductive on");
}
