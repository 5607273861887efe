//! The module that `prove` writes, with no tlapm.

use crate::fixture::{LEASE_PROOF, specs};
use serde_json::json;

#[test]
fn without_tlapm_the_proof_is_written_and_called_unchecked() {
    let project = specs();
    let answer = project
        .prove("Lease.tla", &["--json"])
        .expect(3, &[])
        .json();
    let expected = json!({
        "verdict": "not-run",
        "output": LEASE_PROOF,
        "theorem": "Spec => []Exclusive",
        "obligations": 0,
        "failed": 0,
        "failures": [],
        "assumptions": [{ "name": "NobodyIsNotInClient", "tla": r"Nobody \notin Client" }],
        "bounded": false,
        "temporal_checked": false,
        "remarks": [],
    });
    for (field, value) in expected.as_object().unwrap() {
        assert_eq!(&answer[field], value, "{field}");
    }
    let said = project.prove("Lease.tla", &[]).stdout;
    assert!(
        said.contains("It is unchecked") && !said.contains("proved"),
        "{said}"
    );
    assert!(said.contains(r"ASSUME NobodyIsNotInClient == Nobody \notin Client"));
}

#[test]
fn each_lemma_and_action_has_a_step_that_cites_only_its_support() {
    let project = specs();
    project.prove("Lease.tla", &[]);
    let proof = project.read(LEASE_PROOF);
    let step = |lemma: &str, action: &str| {
        let (_, rest) = proof
            .split_once(&format!("{action}(c) PROVE"))
            .and_then(|(_, rest)| {
                rest.split("\n  <1>")
                    .next()?
                    .split_once(&format!(". {lemma}'"))
            })
            .unwrap_or_else(|| panic!("no step for {lemma} and {action} in:\n{proof}"));
        rest.split("<2>").next().unwrap()
    };
    for lemma in ["TypeOK", "Exclusive", "Recorded", "Spent"] {
        for action in ["Grant", "Accept", "Return"] {
            assert!(step(lemma, action).contains(action));
        }
    }
    assert!(step("Exclusive", "Accept").contains("Recorded"));
    assert!(!step("Exclusive", "Accept").contains("Spent"));
    assert!(!step("Exclusive", "Return").contains("Recorded"));
    assert!(proof.contains("THEOREM Correctness == Spec => []Exclusive"));
    assert!(!proof.contains("OMITTED"));
}

#[test]
fn an_invariant_that_is_not_inductive_gets_no_proof() {
    let project = specs();
    let answer = project.run(&["prove", "Lease.tla", "--invariant", "TooWeak", "--json"]);
    let answer = answer.expect(1, &[]).json();
    assert_eq!(answer["verdict"], "unproved");
    assert_eq!(answer["output"], json!(null));
    assert_eq!(answer["failures"][0]["conjunct"], "Exclusive");
    assert!(!project.path("Lease_TooWeak_proof.tla").exists());
}

#[test]
fn a_proof_that_rests_on_a_constraint_says_so() {
    let answer = specs().prove("Odometer.tla", &["--json"]).json();
    assert_eq!(answer["bounded"], true);
    assert_eq!(answer["theorem"], r"Spec /\ []Young => []Inv");
    assert_eq!(answer["assumptions"], json!([]));
    let remark = "The proof rests on Young, so it does not cover every size.";
    assert_eq!(answer["remarks"], json!([remark]));
}

#[test]
fn a_file_is_replaced_only_while_it_is_as_it_was_written() {
    let project = specs();
    project.prove("Lease.tla", &[]).expect(3, &[]);
    let written = project.read(LEASE_PROOF);
    let project = project.with(LEASE_PROOF, written.replace('\n', "\r\n"));
    project.prove("Lease.tla", &[]).expect(3, &[]);
    assert_eq!(project.read(LEASE_PROOF), written);

    let changed = "has been changed since it was generated";
    for (text, why) in [
        (written.replace("Correctness", "Mine"), changed),
        (format!("{written}A note of mine.\n"), changed),
        ("---- MODULE Mine ----\n====\n".into(), "was not generated"),
    ] {
        let project = specs().with(LEASE_PROOF, &text);
        project.prove("Lease.tla", &[]).expect(2, &[why]);
        assert_eq!(project.read(LEASE_PROOF), text);
    }
}

#[test]
fn tuple_patterns_are_written_out_in_a_copy_that_is_kept_once_changed() {
    let project = specs();
    let spec = project.read("Routes.tla");
    assert!(
        project
            .prove("Routes.tla", &[])
            .stdout
            .contains("Routes_tlaps.tla")
    );
    assert_eq!(project.read("Routes.tla"), spec);
    let copy = project.read("Routes_tlaps.tla");
    assert!(copy.contains(r"{tuple_ \in Town \X Town : <<tuple_[2], tuple_[1]>> \in roads}"));

    let project = project.with("Routes_tlaps.tla", copy.replace("Town", "City"));
    project
        .prove("Routes.tla", &[])
        .expect(2, &["has been changed"]);
}

#[test]
fn the_output_must_be_a_module_of_its_own() {
    let project = specs();
    project
        .prove("Lease.tla", &["--output", "Mine.tla"])
        .expect(3, &[]);
    assert!(
        project
            .read("Mine.tla")
            .starts_with("---- MODULE Mine ----")
    );
    for (output, why) in [
        ("Lease.tla", "a module that the proof extends"),
        ("my-proof.tla", "is not a name for a TLA+ module"),
        ("nowhere/Proof.tla", "could not write"),
    ] {
        project
            .prove("Lease.tla", &["--output", output])
            .expect(2, &[why]);
    }
}

#[test]
fn a_configured_tlapm_must_exist() {
    let (project, why) = (specs(), ["there is no program at no/tlapm"]);
    project
        .prove("Lease.tla", &["--tlapm", "no/tlapm"])
        .expect(2, &why);
    let args = ["prove", "Lease.tla", "--invariant", "Inv"];
    project
        .run_with(&args, &[("TLA_INDUCT_TLAPM", "no/tlapm")])
        .expect(2, &why);
    assert!(!project.path(LEASE_PROOF).exists());
}

#[test]
#[cfg(unix)]
fn a_large_invariant_is_proved_from_what_each_action_does_to_each_part() {
    let (project, script) = (specs(), crate::scripted::tlapm("step ~ /LEMMA FALSE/"));
    let args = ["prove", "Desks.tla", "--invariant", "Inv"];
    project
        .run_with_script("tlapm", &script, &args)
        .expect(0, &[]);
    let proof = project.read("Desks_Inv_proof.tla");
    for line in [
        "deskTask(c) == desk[c].task",
        r#"\A c \in Clerk : deskTask(c) = "stamp" => deskHas(c)"#,
        r#"deskTask(c1)' = (IF c1 = c THEN "wait" ELSE deskTask(c1))"#,
        "THEOREM Correctness == Spec => []OneStamps",
    ] {
        assert!(proof.contains(line), "{line} is not in:\n{proof}");
    }
}
