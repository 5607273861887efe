//! How tlapm's output is read. `recorded/` has what tlapm 1.5.0 printed for the modules there,
//! with its paths shortened. A script plays it back and, like tlapm, always exits with 0.

use crate::fixture::{LEASE_PROOF, specs};
use crate::scripted::tlapm;
use crate::support::{Project, module, repository};
use serde_json::{Value as Json, json};

const PROVE: [&str; 5] = ["prove", "Lease.tla", "--invariant", "Inv", "--json"];

fn recorded(name: &str) -> String {
    std::fs::read_to_string(repository("tests/proof/recorded").join(name)).unwrap()
}

fn played_back(output: &str, args: &[&str]) -> crate::support::Output {
    let project = specs().with("bin/output", output);
    project.run_with_script("tlapm", r#"cat "${0%/*}/output""#, args)
}

#[track_caller]
fn unproved(output: &str) -> Json {
    let answer = played_back(output, &PROVE).expect(3, &[]).json();
    assert_eq!(answer["verdict"], "unproved");
    assert_eq!(answer["temporal_checked"], false);
    answer
}

#[test]
fn a_clean_run_is_proved() {
    let answer = played_back(&recorded("proved.txt"), &PROVE)
        .expect(0, &[])
        .json();
    assert_eq!(answer["verdict"], "proved");
    assert_eq!([&answer["obligations"], &answer["failed"]], [4, 0]);
    assert_eq!(answer["temporal_checked"], true);
}

#[test]
fn without_the_temporal_prover_the_last_step_is_said_to_be_unchecked() {
    let output = recorded("no-temporal-prover.txt");
    let answer = played_back(&output, &PROVE).expect(0, &[]).json();
    assert_eq!(answer["verdict"], "proved");
    assert_eq!(answer["temporal_checked"], false);
    let said = played_back(&output, &PROVE[..4]).stdout;
    assert!(said.contains("The last step was not checked"), "{said}");
}

#[test]
fn failures_count_although_imported_modules_are_said_to_be_proved() {
    let output = recorded("failed.txt");
    assert!(output.contains("All 0 obligation proved"));
    // One is false, one runs out of time, and one is refuted by the temporal prover.
    assert_eq!(unproved(&output)["failed"], 3);
}

#[test]
fn a_missing_solver_is_named() {
    let answer = unproved(&recorded("no-solver.txt"));
    let message = answer["failures"][0]["message"].as_str().unwrap();
    assert!(
        message.contains(r#"Executable "z3" not found"#),
        "{message}"
    );
}

#[test]
fn a_syntax_error_is_passed_on() {
    let remark = r#"tlapm stopped: File "./Unreadable.tla", line 2, character 6 Unexpected <<"#;
    assert_eq!(
        unproved(&recorded("syntax-error.txt"))["remarks"],
        json!([remark])
    );
}

#[test]
fn a_run_that_is_cut_short_after_any_message_is_not_proved() {
    let output = recorded("proved.txt");
    for (end, _) in output.match_indices("@!!END") {
        unproved(&output[..end]);
    }
}

#[test]
fn a_failed_obligation_is_traced_to_its_lemma_and_action() {
    let project = specs();
    let script = tlapm(r#"preserves("Accept", "Exclusive")"#);
    let answer = project.run_with_script("tlapm", &script, &PROVE);
    let answer = answer.expect(3, &[]).json();
    let proof = project.read(LEASE_PROOF);
    let action = proof.find("Accept(c) PROVE").unwrap();
    let step = action + proof[action..].find(". Exclusive'\n").unwrap();
    let expected = json!([{
        "conjunct": "Exclusive",
        "action": "Accept",
        "line": proof[..step].lines().count() + 1,
        "message": "tlapm could not prove that Accept preserves Exclusive (the prover found no proof).",
    }]);
    assert_eq!(answer["failures"], expected);
    assert!(!proof.contains("OMITTED"));
}

#[test]
fn a_function_of_several_arguments_is_named_when_a_step_stays_open() {
    let body = r"CONSTANT Town
VARIABLE at
Far[a, b \in Town] == a # b
Init == at \in Town
Next == \E t \in Town : Far[at, t] /\ at' = t
Inv == at \in Town";
    let project = Project::new(body, "CONSTANT Town = {t1, t2} INVARIANT Inv");
    let args = ["prove", "Spec.tla", "--invariant", "Inv"];
    for (fails, is_named) in [("step ~ /Initiation|Init/", true), ("0", false)] {
        let said = project
            .run_with_script("tlapm", &tlapm(fails), &args)
            .stdout;
        assert_eq!(
            said.contains("Far has a function of several"),
            is_named,
            "{said}"
        );
    }
}

#[test]
fn a_proof_does_not_count_if_it_opens_a_function_that_tlapm_garbles() {
    let body = r"VARIABLE x
INSTANCE Parts
Init == x = First(1, 2)
Next == x' = x
Inv == x \in {1}";
    for (first, verdict) in [
        (r"LET f == [i \in {0} |-> a] IN f[0]", "unproved"),
        (r"LET f[i \in {0}] == a IN f[0]", "unproved"),
        (r"LET f(v) == [i \in {0} |-> v] IN f(a)[0]", "proved"),
    ] {
        let parts = module("Parts", &format!("First(a, b) == {first}"));
        let project = Project::new(body, "INVARIANT Inv").with("Parts.tla", parts);
        let args = ["prove", "Spec.tla", "--invariant", "Inv", "--json"];
        let answer = project.run_with_script("tlapm", &tlapm("0"), &args).json();
        assert_eq!(answer["verdict"], verdict, "{answer}");
        let is_explained = answer["remarks"].to_string().contains("that First defines");
        assert_eq!(is_explained, verdict == "unproved", "{answer}");
    }
}
