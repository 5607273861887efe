use crate::client::*;
use serde_json::json;

#[test]
fn a_broken_invariant_is_reported_and_repaired_with_the_users_conjuncts() {
    let mut editor = Editor::proved();
    let lemmas = editor.lemmas();
    editor.replace(ADD_RECOVERY);

    let diagnostic = editor.wait_for_diagnostic("not-inductive");
    let message = diagnostic["message"].as_str().unwrap();
    assert!(
        message.contains("is not preserved by Recover(n"),
        "{message}"
    );
    assert!(
        message.contains("acks = ") && !message.contains("tally = "),
        "{message}"
    );
    assert_eq!(message.matches("state = ").count(), 2, "{message}");
    let link = &diagnostic["relatedInformation"][0]["location"]["range"];
    assert_eq!(text_in(editor.text(), link), "Recover");

    let broken = format!("{} ==", text_in(editor.text(), &diagnostic["range"]));
    let mine = "\\* Mine.\nSane == tally = Node => votes # {}\n";
    editor.replace((
        "AgreementInd ==\n",
        &format!("{mine}AgreementInd ==\n    /\\ Sane\n    /\\ acks \\subseteq votes\n"),
    ));
    editor.pick(&broken, "Repair invariant");
    editor.wait_for_hint("inductive on");
    let text = editor.text();
    assert_eq!(text.matches("BEGIN tla-induct").count(), 1, "{text}");
    for kept in [mine, "/\\ Sane\n", "acks \\subseteq votes"] {
        assert_eq!(text.matches(kept).count(), 1, "{kept} in {text}");
    }
    assert!(
        editor.lemmas().iter().any(|lemma| lemmas.contains(lemma)),
        "{text}"
    );
    editor.wait_for_no_diagnostics();
}

#[test]
fn a_block_that_no_longer_resolves_can_be_repaired() {
    let proved = Editor::proved();
    let (spec, block) = proved.text().split_once("\\* BEGIN").unwrap();
    let mut editor = Editor::with(&format!(
        "{}\\* BEGIN{block}",
        spec.replace("decision", "outcome")
    ));
    assert!(says(
        &editor.wait_for_diagnostic("error")["message"],
        "decision"
    ));
    editor.pick("AgreementInd ==", "Repair invariant");
    editor.wait_for_hint("inductive on");
    assert!(!editor.text().contains("decision "), "{}", editor.text());
}

#[test]
fn after_a_restart_the_block_is_checked_and_its_lemmas_explained() {
    let mut editor = Editor::with(Editor::proved().text());
    editor.wait_for_hint("inductive on Node = {n1, n2, n3}");
    let on = format!("{} ==", editor.lemmas()[0]);
    editor.wait("an explanation", |editor| {
        !editor.hover(&on).contains("Still working")
    });
    let hover = editor.hover(&on);
    assert!(
        hover.contains("Without it, `AgreementInd` allows") && hover.contains("would break"),
        "{hover}"
    );
    assert_eq!(std::fs::read_dir(editor.path("")).unwrap().count(), 2);

    editor.execute("showResult", SPEC);
    editor.wait_for_report(|report| report["supports"][0].is_object());
}

#[test]
fn a_marked_definition_is_checked_until_it_is_unmarked() {
    let mut editor = Editor::with(COMMIT);
    editor.pick("Agreement ==", "Check inductiveness");
    assert!(says(
        &editor.wait_for_diagnostic("not-inductive")["message"],
        "Agreement is not preserved"
    ));
    editor.pick("Agreement ==", "Stop checking");
    editor.wait_for_no_diagnostics();

    editor.pick("TypeOK", "Check inductiveness");
    editor.wait_for_hint("inductive, but does not imply Agreement");
    editor.pick("TypeOK", "Repair invariant");
    editor.wait_for_hint("inductive on");
    assert_eq!(
        editor.text().matches("/\\ TypeOK").count(),
        1,
        "{}",
        editor.text()
    );
}

#[test]
fn half_typed_text_gets_ordinary_diagnostics_and_no_verdict() {
    let mut editor = Editor::proved();
    editor.replace(("n \\in votes\n", "n \\in (votes\n"));
    assert_eq!(editor.wait_for_diagnostic("error")["severity"], 1);
    editor.wait_for_hint("not checked");
    editor.replace(("n \\in (votes\n", "n \\in votes\n"));
    editor.wait_for_hint("inductive on");

    let whole = editor.text().to_owned();
    for end in (1..whole.len() - 5)
        .rev()
        .step_by(97)
        .filter(|&end| whole.is_char_boundary(end))
    {
        let old = editor.text().to_owned();
        editor.replace((&old, &whole[..end]));
        editor.hover_at(&json!({"line": 70, "character": 2}));
        editor.actions("-");
    }
    editor.wait_for_diagnostic("error");
}
