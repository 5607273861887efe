//! Clients that lack what LSP leaves optional.

use crate::client::*;

#[test]
fn with_no_way_to_ask_the_likeliest_model_is_named_and_the_others_are_actions() {
    for refuses_questions in [true, false] {
        let mut editor = Editor::plain(COMMIT);
        editor.refuses_questions = refuses_questions;
        editor.write("Big.cfg", &CONFIG.replace("n3", "n3, n4"));
        editor.pick("Agreement ==", "Synthesize invariant");
        editor.wait_for_message("Using Commit.cfg");
        editor.wait_for_hint("inductive on Node = {n1, n2, n3}");
        editor.pick("Agreement ==", "Use Big.cfg");
        editor.wait_for_hint("inductive on Node = {n1, n2, n3, n4}");
    }
}

#[test]
fn with_no_way_to_ask_a_missing_value_is_named_with_its_action() {
    let mut editor = Editor::plain(COMMIT);
    editor.write("Commit.cfg", "INVARIANT Agreement\n");
    editor.wait_for_diagnostic("error");
    editor.pick("Agreement ==", "Synthesize invariant");
    editor.wait_for_message("no value to Node. Use the code action \"Add values\"");
    editor.pick("Agreement ==", "Add values");
    editor.wait_for_message("Wrote Commit.cfg");
}

#[test]
fn without_related_information_the_states_are_in_the_message() {
    let unsafe_text = COMMIT.replace(ADD_BUG.0, ADD_BUG.1);
    let editors = [Editor::plain(&unsafe_text), Editor::with(&unsafe_text)];
    for (mut editor, has_states) in editors.into_iter().zip([true, false]) {
        editor.execute("synthesize", SPEC);
        let message = &editor.wait_for_diagnostic("unsafe")["message"];
        for part in ["\n0. Initial state: state = ", "decision = \"commit\""] {
            assert_eq!(says(message, part), has_states, "{message}");
        }
    }
}

#[test]
fn without_literals_every_action_is_a_command() {
    let mut editor = Editor::plain(COMMIT);
    editor.refuses_edits = true;
    editor.pick("Agreement ==", "Synthesize invariant");
    editor.wait_for_message("stays available");
    let actions = editor.actions("Agreement ==");
    assert!(actions.iter().all(|action| action["command"].is_string()));
    editor.refuses_edits = false;
    editor.pick("Init", "Insert AgreementInd");
    editor.wait_for_hint("inductive on");
}
