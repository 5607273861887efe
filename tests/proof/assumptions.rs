//! What a proof takes for granted, and how the answer says so.

use crate::support::Project;
use serde_json::json;

#[cfg(unix)]
const PROVE: [&str; 5] = ["prove", "Spec.tla", "--invariant", "Inv", "--json"];
#[cfg(unix)]
const CONSISTENT: &str = "step ~ /LEMMA FALSE/";

fn stock(assumptions: &str) -> Project {
    let body = format!(
        r"EXTENDS Naturals
CONSTANTS Shelf, Spare
{assumptions}
VARIABLE boxes
Init == boxes = 0
Next == boxes < Shelf /\ boxes' = boxes + 1
Inv == boxes \in 0..4"
    );
    Project::new(&body, "CONSTANTS Shelf = 4 Spare = 1")
}

/// `Vacant` is chosen outside `Guest`, and the configuration makes it a model value.
pub fn room() -> Project {
    let body = r"CONSTANT Guest
Vacant == CHOOSE v : v \notin Guest
Closed == CHOOSE v : ~(v \in Guest \cup {Vacant})
VARIABLES room, paid
Init == room = Vacant /\ paid = FALSE
Book == \E g \in Guest : room' = g /\ paid' = TRUE
Close == room' = Closed /\ paid' = TRUE
Next == Book \/ Close
TypeOK == room \in Guest \cup {Vacant, Closed} /\ paid \in BOOLEAN
Free == room = Vacant => ~paid
Inv == TypeOK /\ Free";
    let config = "CONSTANTS Guest = {g1, g2} Vacant = Vacant Closed = Closed";
    Project::new(body, config)
}

#[test]
fn the_assumptions_of_the_spec_that_are_cited_are_listed() {
    for (assumptions, name) in [
        ("ASSUME Size == Shelf = 4\nASSUME Idle == Spare = 1", "Size"),
        ("ASSUME Shelf = 4", "SpecAssumption1"),
        ("Four == Shelf = 4\nASSUME Size == Four", "Size"),
    ] {
        let project = stock(assumptions);
        let answer = project.prove("Spec.tla", &["--json"]).json();
        let listed = json!([{ "name": name, "tla": "Shelf = 4" }]);
        assert_eq!(answer["relies_on"], listed, "{assumptions}");
        assert_eq!(answer["assumptions"], json!([]));
        let said = project.prove("Spec.tla", &[]).stdout;
        assert!(said.contains(&format!("ASSUME {name} == Shelf = 4")));
    }
}

#[cfg(unix)]
#[test]
fn every_size_is_claimed_only_with_a_constant_and_no_assumption() {
    let fixed = "VARIABLE x\nInit == x = 1\nNext == x' = x\nInv == x \\in {1}";
    for (project, words) in [
        (room(), "for every size."),
        (
            stock("ASSUME Shelf = 4"),
            "for the sizes that meet the spec's assumptions.",
        ),
        (Project::new(fixed, ""), "sizes that the spec itself fixes."),
    ] {
        let script = crate::scripted::tlapm(CONSISTENT);
        let said = project.run_with_script("tlapm", &script, &PROVE[..4]);
        assert!(said.expect(0, &[]).stdout.contains(words), "{said:?}");
    }
}

#[cfg(unix)]
#[test]
fn a_proof_from_assumptions_that_give_false_does_not_count() {
    let script = crate::scripted::tlapm("0");
    let answer = stock("ASSUME Shelf = 4").run_with_script("tlapm", &script, &PROVE);
    let answer = answer.expect(3, &[]).json();
    assert_eq!(answer["verdict"], "unproved");
    assert!(answer["remarks"][0].to_string().contains("derives FALSE"));
}

#[cfg(unix)]
#[test]
fn a_lemma_that_fails_is_left_out_and_not_assumed() {
    let project = room();
    project.prove("Spec.tla", &[]);
    let written = project.read("Spec_Inv_proof.tla");
    assert!(written.contains("LEMMA VacantIsAsChosen =="), "{written}");

    let needs_it = r"step ~ /IsAsChosen/ || step ~ /Book PROVE/ && !/IsAsChosen/";
    let answer = project.run_with_script("tlapm", &crate::scripted::tlapm(needs_it), &PROVE);
    let answer = answer.expect(3, &[]).json();
    assert_eq!(answer["verdict"], "unproved");
    assert_eq!(answer["assumptions"], json!([]));
    assert!(!project.read("Spec_Inv_proof.tla").contains("IsAsChosen"));
}

#[test]
fn a_module_of_the_first_release_is_still_replaced() {
    let old = r"---- MODULE Spec_Inv_proof ----
EXTENDS TLAPS, Spec
====
\* Written by tla-induct (format 1, checksum 53327c4eb02c6b07). Once changed, it is never overwritten.
";
    let project = stock("ASSUME Shelf = 4").with("Spec_Inv_proof.tla", old);
    project.prove("Spec.tla", &[]).expect(3, &[]);
    assert!(project.read("Spec_Inv_proof.tla").contains("THEOREM"));
}
