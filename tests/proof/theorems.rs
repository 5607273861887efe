//! `prove` with no invariant, and with properties of steps. There is no tlapm here.

use crate::fixture::specs;
use crate::support::{Project, module};
use serde_json::{Value as Json, json};

pub const PROVE: [&str; 3] = ["prove", "Spec.tla", "--json"];

/// A spec with no invariant and no configuration, and then `theorems`.
fn with_theorems(spec: &str, cut_at: &str, theorems: &str) -> Project {
    let text = specs().read(spec);
    let body = &text[text.find('\n').unwrap()..text.find(cut_at).unwrap()];
    Project::empty().with("Spec.tla", module("Spec", &format!("{body}\n{theorems}")))
}

pub fn lease(theorems: &str) -> Project {
    let theorems = format!("ASSUME Nobody \\notin Client\n{theorems}");
    with_theorems("Lease.tla", "Recorded ==", &theorems)
}

/// It implements a lock that only knows who holds it.
pub fn lease_as_lock() -> Project {
    let lock = r"CONSTANT Client
VARIABLE held
Take(c) == held = {} /\ held' = {c}
Drop(c) == c \in held /\ held' = held \ {c}
Spec == held = {} /\ [][\E c \in Client : Take(c) \/ Drop(c)]_held";
    lease("Lock == INSTANCE Lock WITH held <- holders\nTHEOREM Refines == Spec => Lock!Spec")
        .with("Lock.tla", module("Lock", lock))
}

/// `theorem` is about a set that grows up to `Guest`, which has two members in the model.
pub fn guests(theorem: &str) -> Project {
    let body = r"CONSTANT Guest
VARIABLE inside
Init == inside = {}
Next == \E g \in Guest : inside' = inside \cup {g}
Spec == Init /\ [][Next]_inside
Few(S) == \A a, b, c \in S : a = b \/ a = c \/ b = c";
    let config = "SPECIFICATION Spec\nCONSTANT Guest = {g1, g2}";
    Project::new(&format!("{body}\nTHEOREM {theorem}"), config)
}

#[track_caller]
pub fn written(project: &Project, more: &[&str]) -> (Json, String) {
    let answer = project.run(&[&PROVE, more].concat()).expect(3, &[]).json();
    assert_eq!(answer["verdict"], "not-run", "{answer}");
    let proof = project.read(answer["output"].as_str().unwrap());
    assert!(!proof.contains("OMITTED"));
    (answer, proof)
}

#[test]
fn a_theorem_gets_a_model_an_invariant_and_a_module_of_its_own() {
    let project = lease("THEOREM Safety == Spec => []Exclusive");
    let spec = project.read("Spec.tla");
    let (answer, proof) = written(&project, &[]);
    assert_eq!(answer["output"], "Spec_Safety_proof.tla");
    assert_eq!(answer["theorem"], "Spec => []Exclusive");
    assert_eq!(answer["assumptions"], json!([]));
    let remarks = answer["remarks"].to_string();
    assert!(remarks.contains("found on a made-up model"), "{remarks}");
    assert!(proof.contains("ExclusiveInd =="), "{proof}");
    assert_eq!(project.read("Spec.tla"), spec);
}

#[test]
fn a_model_beside_the_module_is_used_but_not_its_properties() {
    let config = "SPECIFICATION Spec CONSTANTS Client <- Two Nobody = Nobody INVARIANT Wrong";
    let root = "EXTENDS Spec\nTwo == {\"a\", \"b\"}\nWrong == holders = {}";
    let project = lease("THEOREM Spec => []Exclusive")
        .with("MC.tla", module("MC", root))
        .with("MC.cfg", config);
    let (answer, proof) = written(&project, &[]);
    assert!(answer["remarks"].to_string().contains("found on MC.cfg"));
    assert!(!proof.contains("Two") && !proof.contains("MC"), "{proof}");
}

#[test]
fn a_false_theorem_gets_a_trace_and_no_proof() {
    for theorem in [
        "Spec => [](holders = {})",
        "Spec => [][holders \\subseteq holders']_vars",
    ] {
        let output = lease(&format!("THEOREM {theorem}")).run(&PROVE);
        let answer = output.expect(1, &[]).json();
        assert_eq!(answer["verdict"], "unsafe");
        assert_eq!(answer["output"], Json::Null);
    }
}

#[test]
fn one_of_several_theorems_is_picked_by_its_name() {
    let project = lease("THEOREM Typed == Spec => []TypeOK\nTHEOREM Safety == Spec => []Exclusive");
    project
        .run(&PROVE)
        .expect(2, &["Typed, Safety", "--theorem"]);
    let (answer, _) = written(&project, &["--theorem", "Typed"]);
    assert_eq!(answer["theorem"], "Spec => []TypeOK");
    let output = project.run(&["prove", "Spec.tla", "--theorem", "Other"]);
    output.expect(2, &["no theorem `Other`"]);
}

#[test]
fn what_no_invariant_can_show_is_refused() {
    for (theorems, why) in [
        ("", "no open theorem"),
        ("THEOREM Spec => <>(holders # {})", "no open theorem"),
        (
            "Fair == Spec /\\ WF_vars(Next)\nTHEOREM Spec => Fair",
            "says more than an invariant can show",
        ),
    ] {
        lease(theorems).run(&PROVE).expect(2, &[why]);
    }
}

#[test]
fn an_unknown_name_is_reported_at_the_theorem() {
    for theorem in ["Nope => []Exclusive", "Spec => []Nope", "Spec => [](~Nope)"] {
        let unconfigured = || lease(&format!("THEOREM {theorem}"));
        let config = "CONSTANTS Client = {c1} Nobody = Nobody";
        for project in [unconfigured(), unconfigured().with("Spec.cfg", config)] {
            let text = project.read("Spec.tla");
            let line = text.lines().position(|it| it.contains("THEOREM")).unwrap() + 1;
            let place = format!("Spec.tla:{line}:1");
            project.run(&PROVE).expect(2, &["`Nope`", &place]);
        }
    }
}

/// In the model no door is unguarded, so there no alarm ever rings.
pub fn doors() -> Project {
    let body = r"CONSTANTS Door, Unguarded
ASSUME Known == Unguarded \subseteq Door
VARIABLES forced, alarm
Init == forced = {} /\ alarm = {}
Force(d) == d \in Unguarded /\ forced' = forced \cup {d} /\ UNCHANGED alarm
Ring(d) == d \in forced /\ alarm' = alarm \cup {d} /\ UNCHANGED forced
Next == \E d \in Door : Force(d) \/ Ring(d)
Spec == Init /\ [][Next]_<<forced, alarm>>
NoFalseAlarm == \A d \in alarm : d \in Unguarded
THEOREM Spec => []NoFalseAlarm";
    Project::new(body, "CONSTANTS Door = {d1, d2, d3} Unguarded = {}")
}

#[test]
fn the_search_goes_on_with_constants_that_refute_its_invariant() {
    let (answer, proof) = written(&doors(), &[]);
    let remarks = answer["remarks"].to_string();
    assert!(remarks.contains("on other constants"), "{remarks}\n{proof}");
}

#[test]
fn a_refinement_is_shown_of_the_initial_states_and_of_each_action() {
    let (answer, proof) = written(&lease_as_lock(), &[]);
    assert_eq!(answer["theorem"], "Spec => Lock!Spec");
    assert!(proof.contains("LEMMA Start == Init =>"), "{proof}");
    let (_, steps) = proof.split_once("LEMMA SimulationByAction").unwrap();
    for action in ["Grant(c)", "Accept(c)", "Return(c)"] {
        assert!(steps.contains(action), "{proof}");
    }
}

#[test]
fn a_given_invariant_may_be_for_a_property_of_steps() {
    for calm in [
        r"[][holders = {} \/ holders' \subseteq holders]_vars",
        "[](Exclusive => []Exclusive)",
    ] {
        let definitions = format!("Calm == {calm}\nTooWeak ==");
        let text = specs()
            .read("Lease.tla")
            .replace("TooWeak ==", &definitions);
        let project = specs().with("Lease.tla", text);
        let output = project.prove("Lease.tla", &["--property", "Calm", "--json"]);
        assert_eq!(output.expect(3, &[]).json()["theorem"], "Spec => Calm");
    }
}
