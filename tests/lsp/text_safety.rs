use crate::client::*;

#[test]
fn line_endings_and_wide_characters_survive() {
    let text = COMMIT
        .replace("Agreement ==", "(* 😀 é *) Agreement ==")
        .replace("\n====", "\n(* 𝔸\u{2028} *) ====");
    let mut editor = Editor::with(&text.replace('\n', "\r\n"));
    editor.replace(("é *) Agreement", "ü *) Agreement"));
    editor.pick("Agreement ==", "Check inductiveness");
    let range = editor.wait_for_diagnostic("not-inductive")["range"].clone();
    assert_eq!(text_in(editor.text(), &range), "Agreement");

    editor.pick("Agreement ==", "Synthesize invariant");
    editor.wait_for_hint("inductive on");
    let text = editor.text();
    assert!(text.contains("(* 𝔸\u{2028} *) \r\n\r\n\\* BEGIN"), "{text}");
    assert_eq!(text.matches('\n').count(), text.matches("\r\n").count());
}

#[test]
fn a_second_run_replaces_a_block_that_others_use() {
    let mut editor = Editor::proved();
    editor.replace((
        "END tla-induct\n",
        "END tla-induct\nStronger == AgreementInd /\\ TypeOK\n",
    ));
    editor.open("Commit.cfg", &format!("{CONFIG}INVARIANT AgreementInd\n"));
    editor.execute("synthesize", SPEC);
    editor.wait("a second edit", |editor| {
        editor.sent("workspace/applyEdit").len() == 2
    });
    editor.wait_for_no_diagnostics();
    let text = editor.text();
    assert_eq!(text.matches("BEGIN tla-induct").count(), 1, "{text}");
    assert!(
        text.ends_with("END tla-induct\nStronger == AgreementInd /\\ TypeOK\n====\n"),
        "{text}"
    );
}

#[test]
fn a_refused_edit_stays_available() {
    let mut editor = Editor::with(COMMIT);
    editor.refuses_edits = true;
    editor.pick("Agreement ==", "Synthesize invariant");
    editor.wait_for_message("stays available");
    editor.pick("Init", "Insert AgreementInd");
    editor.wait_for_hint("inductive on");
    assert!(editor.actions("Init").is_empty());
}

#[test]
fn a_block_of_a_newer_format_is_left_alone() {
    let text = Editor::proved().text().replace("(format 1)", "(format 9)");
    let mut editor = Editor::with(&text);
    assert!(says(
        &editor.wait_for_diagnostic("block")["message"],
        "format 9"
    ));
    editor.execute("synthesize", SPEC);
    editor.wait_for_message("format 9");
    assert_eq!(editor.text(), text);
}

#[cfg(unix)]
#[test]
fn typing_during_a_run_moves_the_edit() {
    let mut editor = Editor::with(COMMIT);
    editor.hold_a_run();
    editor.replace(("\n====", "\nLater ==\n    TRUE\n===="));
    editor.release();
    editor.wait_for_hint("inductive on");
    assert!(
        editor.text().contains("Later ==\n    TRUE\n\n\\* BEGIN"),
        "{}",
        editor.text()
    );
}

#[cfg(unix)]
#[test]
fn a_result_for_an_older_meaning_is_not_inserted() {
    let mut editor = Editor::with(COMMIT);
    editor.hold_a_run();
    editor.replace(ADD_BUG);
    editor.release();
    editor.wait_for_message("does not hold of the spec as it is now");
    assert!(editor.sent("workspace/applyEdit").is_empty());
    editor.wait_for_report(|report| report["outdated"] == true);

    editor.replace((ADD_BUG.1, "Node = tally"));
    editor.pick("Init", "Insert AgreementInd");
    editor.wait_for_hint("inductive on");
}
