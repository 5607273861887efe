//! "Prove theorem", with a script for tlapm.

use crate::client::*;
use serde_json::json;

const THEOREM: &str = "THEOREM Safety == Spec => []Agreement";

/// The script fails each `BY` for which the awk condition holds. `step` is the line of its step.
fn editor(spec: &str, fails: &str) -> Editor {
    let behavior = "Spec == Init /\\ [][Next]_<<state, votes, tally, decision, acks>>";
    let mut editor = Editor::with(&spec.replace("====", &format!("{behavior}\n{THEOREM}\n====")));
    editor.write_script("tlapm", &crate::scripted::tlapm(fails));
    editor.configure(json!({"tlapmPath": editor.path("tlapm")}));
    editor
}

#[test]
fn the_invariant_and_the_proof_are_inserted_at_the_theorem() {
    let mut editor = editor(COMMIT, "0");
    editor.pick("THEOREM Safety", "Prove theorem");
    editor.wait_for_report(|report| report["status"] == "proved");
    let text = editor.text().to_owned();
    let (before, proof) = text.split_once(THEOREM).unwrap();
    assert!(before.contains("----\nEXTENDS TLAPS\n"), "{text}");
    assert!(before.contains("AgreementInd ==") && before.contains("LEMMA"));
    assert!(proof.contains("PTL") && proof.ends_with("====\n"), "{text}");
    assert_eq!(editor.read("Commit_Safety_proof.tla"), None);
    let actions = editor.actions("THEOREM Safety");
    assert!(actions.iter().all(|it| it["title"] != "Prove theorem"));
}

#[test]
fn a_step_that_fails_is_marked_in_the_text() {
    let mut editor = editor(COMMIT, r#"preserves("Undo", "Agreement(Restated)?")"#);
    editor.execute("proveTheorem", SPEC);
    editor.wait_for_report(|report| report["status"] == "unproved");
    let mark = editor.wait_for_diagnostic("unproved");
    assert!(says(&mark["message"], "Undo preserves Agreement"), "{mark}");
    assert!(text_in(editor.text(), &mark["range"]).contains("BY"));
}

#[test]
fn a_false_theorem_is_marked_and_the_text_stays() {
    let mut editor = editor(&COMMIT.replace(ADD_BUG.0, ADD_BUG.1), "0");
    let text = editor.text().to_owned();
    editor.pick("THEOREM Safety", "Prove theorem");
    let mark = editor.wait_for_diagnostic("unsafe");
    assert_eq!(text_in(&text, &mark["range"]), THEOREM);
    assert_eq!(editor.text(), text);
}

#[test]
fn an_edit_that_the_editor_refuses_is_not_called_a_proof() {
    let mut editor = editor(COMMIT, "0");
    editor.refuses_edits = true;
    editor.pick("THEOREM Safety", "Prove theorem");
    editor.wait_for_message("No proof was inserted");
    editor.wait_for_report(|report| report["status"] == "unproved");
}

#[test]
fn a_refinement_and_its_theorem_have_both_actions() {
    let mut editor = Editor::start();
    let journal = include_str!("../../examples/refinement/Journal.tla");
    let theorems = "THEOREM Named == Spec => IsStore\nTHEOREM Spec => Abstract!Spec\n";
    let (head, tail) = journal.split_once("IsStore == Abstract!Spec").unwrap();
    editor.write(
        "Store.tla",
        include_str!("../../examples/refinement/Store.tla"),
    );
    editor.write(
        "Commit.cfg",
        include_str!("../../examples/refinement/Journal.cfg"),
    );
    let head = head.replace("MODULE Journal", "MODULE Commit");
    editor.open(
        SPEC,
        &format!("{head}IsStore == Abstract!Spec\n{theorems}{tail}"),
    );
    for on in ["IsStore ==", "THEOREM Spec"] {
        editor.wait("the actions", |editor| {
            let titles =
                Vec::from_iter(editor.actions(on).into_iter().map(|it| it["title"].clone()));
            titles == ["Prove theorem", "Synthesize invariant"]
        });
    }
    editor.pick("THEOREM Spec", "Synthesize invariant");
    editor.wait_for_hint("inductive on");
    assert!(editor.text().contains("AbstractSpecInd for Abstract!Spec"));
    assert!(editor.hover("AbstractSpecInd ==").contains("Put"));
}
