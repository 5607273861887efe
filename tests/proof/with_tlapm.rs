//! With the real tlapm, from the PATH or `TLA_INDUCT_TLAPM`. Without one they fail.

use crate::assumptions::room;
use crate::false_theorems::{copied, misread, replaced};
use crate::fixture::{safe_specs, specs};
use crate::recursion::{bills, endless, heights, line_ups};
use crate::support::{Output, Project};
use crate::theorems::{PROVE, doors, guests, lease, lease_as_lock};

fn prove(project: &Project, spec: &str, invariant: &str) -> Output {
    let output = project.run_with_tools(&["prove", spec, "--invariant", invariant, "--json"]);
    assert_ne!(
        output.json()["verdict"],
        "not-run",
        "put tlapm on the PATH, or set TLA_INDUCT_TLAPM"
    );
    output
}

#[test]
#[ignore = "needs tlapm"]
fn every_safe_spec_is_proved() {
    for (project, spec, invariant) in safe_specs() {
        let answer = prove(&project, &spec, &invariant).expect(0, &[]).json();
        assert_eq!(answer["verdict"], "proved");
        assert_eq!(answer["bounded"], spec == "Odometer.tla", "{spec}");
        assert!(
            !project
                .read(answer["output"].as_str().unwrap())
                .contains("OMITTED")
        );
    }
}

#[test]
#[ignore = "needs tlapm"]
fn an_invariant_that_is_inductive_only_on_the_instance_is_not_proved() {
    let project = specs();
    project
        .run(&["check", "Lobby.tla", "--invariant", "Inv"])
        .expect(0, &[]);
    let answer = prove(&project, "Lobby.tla", "Inv").expect(3, &[]).json();
    assert_eq!(answer["verdict"], "unproved");
    let failures = answer["failures"].as_array().unwrap().iter();
    let steps: Vec<_> = failures.map(|f| [&f["conjunct"], &f["action"]]).collect();
    assert_eq!(steps, [["AtMostTwo", "Enter"]]);
}

#[test]
#[ignore = "needs tlapm"]
fn no_false_theorem_is_proved() {
    for (name, project) in [replaced(), copied(), misread()].into_iter().flatten() {
        let args = ["prove", "Spec.tla", "--invariant", "Inv", "--json"];
        let output = project.run_with_tools(&[&args[..], &["--timeout", "20"]].concat());
        assert_eq!(output.json()["verdict"], "unproved", "{name}: {output:?}");
        assert_eq!(output.status, Some(3), "{name}: {output:?}");
    }
}

#[test]
#[ignore = "needs tlapm"]
fn a_value_chosen_outside_a_set_needs_no_assumption() {
    let answer = prove(&room(), "Spec.tla", "Inv").expect(0, &[]).json();
    assert_eq!(answer["assumptions"], serde_json::json!([]));
}

fn prove_theorem(project: &Project) -> Output {
    project.run_with_tools(&[&PROVE[..], &["--timeout", "40"]].concat())
}

#[test]
#[ignore = "needs tlapm"]
fn theorems_are_proved_with_no_invariant_and_no_added_assumption() {
    for project in [
        lease("THEOREM Spec => []Exclusive"),
        lease_as_lock(),
        doors(),
        guests(r"Spec => [][inside \subseteq inside']_inside"),
        guests(r"Spec => [](inside # {} => [](inside # {}))"),
    ] {
        let answer = prove_theorem(&project).expect(0, &[]).json();
        assert_eq!(answer["verdict"], "proved");
        assert_eq!(answer["assumptions"], serde_json::json!([]));
    }
}

#[test]
#[ignore = "needs tlapm"]
fn a_theorem_that_holds_only_on_the_model_is_not_proved() {
    for theorem in ["Spec => []Few(inside)", "Spec => [][Few(inside')]_inside"] {
        let answer = prove_theorem(&guests(theorem)).expect(3, &[]).json();
        assert_eq!(answer["verdict"], "unproved", "{theorem}");
    }
}

#[test]
#[ignore = "needs tlapm"]
fn recursive_functions_of_numbers_sets_and_sequences_are_reasoned_about() {
    for project in [heights(), line_ups(), bills()] {
        let answer = project.run_with_tools(&PROVE).expect(0, &[]).json();
        assert_eq!(answer["assumptions"], serde_json::json!([]));
    }
}

#[test]
#[ignore = "needs tlapm"]
fn an_equation_that_no_function_meets_is_not_used() {
    let answer = prove_theorem(&endless()).expect(3, &[]).json();
    assert_eq!(answer["verdict"], "unproved");
}
