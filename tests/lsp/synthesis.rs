use crate::client::*;
use serde_json::{Value, json};

#[test]
fn a_run_streams_its_clauses_and_ends_in_one_edit() {
    let mut editor = Editor::proved();
    let text = editor.text().to_owned();
    assert_eq!(editor.sent("workspace/applyEdit").len(), 1);
    assert!(
        text.starts_with(COMMIT.strip_suffix("====\n").unwrap()),
        "{text}"
    );
    assert!(text.ends_with("\\* END tla-induct\n====\n"), "{text}");
    assert!(text.contains("Node = {n1, n2, n3}"), "{text}");

    let published = editor.sent("textDocument/publishDiagnostics");
    let mut streamed = published
        .iter()
        .flat_map(|params| params["diagnostics"].as_array().unwrap());
    let clause = streamed
        .find(|diagnostic| diagnostic["code"] == "clause")
        .unwrap();
    assert_eq!(text_in(&text, &clause["range"]), "Agreement");

    editor.wait("end of progress", |e| {
        e.sent("$/progress")
            .iter()
            .any(|p| p["value"]["kind"] == "end")
    });
    let begin = &editor.sent("$/progress")[0]["value"];
    assert_eq!(
        (&begin["kind"], &begin["cancellable"]),
        (&json!("begin"), &json!(true))
    );
    editor.wait_for_no_diagnostics();

    let lemma = editor.lemmas().remove(0);
    let hover = editor.hover(&format!("{lemma} =="));
    for part in [
        "built-in search",
        "admitted to frame",
        "blocks this state",
        "would break",
    ] {
        assert!(hover.contains(part), "{hover}");
    }
    let report = editor.wait_for_report(|report| report["status"] == "inductive");
    let supports = report["supports"].as_array().unwrap();
    assert!(
        supports
            .iter()
            .any(|s| s["uses"].as_array().unwrap().contains(&json!(lemma)))
    );
    let conjuncts = report["conjuncts"].as_array().unwrap();
    let node = conjuncts
        .iter()
        .find(|conjunct| conjunct["name"] == lemma)
        .unwrap();
    assert_eq!(text_in(&text, &node["location"]["range"]), lemma);
}

#[test]
fn only_state_predicates_have_the_action_and_only_configured_ones_a_lens() {
    let mut editor = Editor::with(&COMMIT.replace("Next ==", "vars == <<state, votes>>\nNext =="));
    for (on, expected) in [
        ("TypeOK", true),
        ("state[m]", true),
        ("Init", false),
        ("vars", false),
        ("Vote(n)", false),
        ("Next", false),
    ] {
        let offered = editor
            .actions(on)
            .iter()
            .any(|action| action["title"] == "Synthesize invariant");
        assert_eq!(offered, expected, "{on}");
    }
    let lenses = editor.request(
        "textDocument/codeLens",
        json!({"textDocument": {"uri": editor.uri(SPEC)}}),
    );
    let on = |lens: &Value| text_in(editor.text(), &lens["range"]);
    assert_eq!(
        lenses
            .as_array()
            .unwrap()
            .iter()
            .map(on)
            .collect::<Vec<_>>(),
        ["Agreement"]
    );
}

#[cfg(unix)]
#[test]
fn during_a_run_each_clause_has_a_hint_and_a_hover() {
    let mut editor = Editor::with(COMMIT);
    editor.hold_a_run();
    let label = r#"\* lemma: DoneIsDecided == \A n \in Node : state[n] = "done" => "#;
    editor.wait_for_hint(label);
    let hints = editor.hints();
    let below_the_property = &range_of(COMMIT, "\n====")["start"];
    assert!(
        hints
            .iter()
            .all(|hint| hint["position"] == *below_the_property)
    );
    let hint = &hints[0];
    for hover in [
        editor.hover_at(&hint["position"]),
        editor.hover("Agreement =="),
    ] {
        for part in [
            "DoneIsDecided",
            "language model",
            "admitted to frame",
            "state = ",
            "would break",
        ] {
            assert!(hover.contains(part), "{hover}");
        }
    }
    assert!(!editor.sent("workspace/inlayHint/refresh").is_empty());
    editor.release();
    editor.wait_for_hint("inductive on");
    assert!(editor.hover("DoneIsDecided ==").contains("language model"));
}

#[test]
fn unsaved_text_is_found_unsafe_for_as_long_as_its_trace_replays() {
    let mut editor = Editor::with(COMMIT);
    editor.replace(ADD_BUG);
    editor.pick("Agreement ==", "Synthesize invariant");
    editor.wait_for_diagnostic("unsafe");
    editor.replace(("CONSTANT", "\\* a remark\n\nCONSTANT"));
    let diagnostic = editor.wait_for_diagnostic("unsafe");
    assert_eq!(diagnostic["severity"], 1);
    assert_eq!(text_in(editor.text(), &diagnostic["range"]), "Agreement");

    let steps = diagnostic["relatedInformation"].as_array().unwrap();
    let actions: Vec<&str> = steps
        .iter()
        .map(|step| text_in(editor.text(), &step["location"]["range"]))
        .collect();
    assert_eq!(actions[0], "Init");
    for action in ["Vote", "Count", "Decide", "Apply", "Undo"] {
        assert!(actions.contains(&action), "{actions:?}");
    }
    let decide = steps
        .iter()
        .find(|step| says(&step["message"], "Decide"))
        .unwrap();
    assert!(
        decide["message"]
            .as_str()
            .unwrap()
            .ends_with(". Decide(\"commit\"): decision = \"commit\"")
    );

    editor.replace((ADD_BUG.1, ADD_BUG.0));
    editor.wait_for_no_diagnostics();
    assert!(editor.sent("workspace/applyEdit").is_empty());
}

#[cfg(unix)]
#[test]
fn the_time_limit_gives_unknown() {
    let mut editor = Editor::with(COMMIT);
    let llm = json!({"provider": "command", "command": "sleep 300"});
    editor.configure(json!({"timeout": 1, "proposers": ["llm"], "llm": llm}));
    editor.execute("synthesize", SPEC);
    editor.wait_for_message("time limit");
    editor.wait_for_report(|report| report["status"] == "unknown");
    assert_eq!(editor.text(), COMMIT);
}

#[test]
fn a_property_that_holds_only_on_a_small_instance_is_not_announced_as_good_news() {
    let text = r"---- MODULE Commit ----
EXTENDS Naturals, FiniteSets
CONSTANT Node
VARIABLE seated
Init == seated = {}
Next == \E n \in Node : seated' = seated \cup {n}
Agreement == Cardinality(seated) <= 3
====";
    let mut editor = Editor::with(text);
    editor.execute("synthesize", SPEC);
    editor.wait_for_message("proves Agreement");
    let message = *editor.sent("window/showMessage").last().unwrap();
    assert!(
        message["type"] == 2 && says(&message["message"], "n4"),
        "{message}"
    );
}
