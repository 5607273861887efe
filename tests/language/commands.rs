//! What the commands print.

use crate::support::{Project, repository};
use serde_json::json;

fn examples() -> Project {
    Project::around(&repository("examples/CacheAside.tla"))
}

#[test]
fn a_trace_shows_actions_and_only_what_changed() {
    let output = examples().run(&["explore", "CacheAside"]);
    let text = &output.expect(1, &[]).stdout;
    assert!(text.starts_with("Unsafe: FreshWhenQuiet is false after 4 steps on Client = {c1, c2}"));
    assert!(
        text.contains("3. Evict(c2)\n    task = (c1 :> \"fill\" @@ c2 :> \"idle\")\n4. Fill(c1)\n")
    );
}

#[test]
fn a_trace_is_itf() {
    let body = r#"VARIABLE v
        Init == v = <<>>
        Step(s) == v' = <<1, {s}, [a |-> TRUE], [k \in {0} |-> s]>>
        Next == Step("s")
        Inv == v = <<>>"#;
    let (one, zero) = (json!({"#bigint": "1"}), json!({"#bigint": "0"}));
    let expected = json!([
        {"#meta": {"index": 0}, "v": []},
        {"#meta": {"index": 1, "action": "Step(\"s\")"},
         "v": [one, {"#set": ["s"]}, {"a": true}, {"#map": [[zero, "s"]]}]},
    ]);
    assert_eq!(
        Project::new(body, "INVARIANT Inv").explore().json()["trace"],
        expected
    );
}

#[test]
fn explore_counts_states_up_to_a_limit() {
    let all = examples().run(&["explore", "RollingRestart.tla", "--json"]);
    assert_eq!(all.expect(0, &[]).json()["states"], 3481);
    let some = examples().run(&[
        "explore",
        "RollingRestart.tla",
        "--json",
        "--max-states",
        "3480",
    ]);
    assert_eq!(
        some.expect(3, &["more than 3480 states"]).json()["verdict"],
        "unknown"
    );
}

const RELAY: &str = r"VARIABLES a, b
TypeOK == a \in BOOLEAN /\ b \in BOOLEAN
Init == a = FALSE /\ b = FALSE
Pass == b' = a /\ a' = a
Next == Pass
Quiet == ~b
Other == b => a
Strong == TypeOK /\ ~a /\ ~b
Late == TypeOK /\ a /\ ~b
Weak == TypeOK /\ Quiet";

fn read(project: &Project) -> String {
    std::fs::read_to_string(project.path("Spec.tla")).unwrap()
}

#[test]
fn check_names_what_fails() {
    let project = Project::new(RELAY, "INVARIANT Quiet");
    let check = |name| project.run(&["check", "Spec.tla", "--json", "--invariant", name]);
    assert_eq!(
        check("Strong").expect(0, &[]).json()["verdict"],
        "inductive"
    );
    let step = json!([{
        "kind": "consecution", "conjunct": "Quiet", "action": "Pass",
        "state": {"a": true, "b": false}, "next": {"a": true, "b": true},
    }]);
    assert_eq!(check("Weak").expect(1, &[]).json()["failures"], step);
    assert_eq!(
        check("Late").expect(1, &[]).json()["failures"][0]["kind"],
        "initiation"
    );
    assert_eq!(
        check("TypeOK").expect(1, &[]).json()["failures"][0]["kind"],
        "implication"
    );
    check("Absent").expect(2, &["--invariant"]);
}

#[test]
fn synth_replaces_only_its_own_earlier_block() {
    let project = Project::new(RELAY, "INVARIANT Quiet");
    project
        .run(&["synth", "Spec.tla", "--write", "--property", "Other"])
        .expect(0, &[]);
    let answer = project
        .run(&["synth", "Spec.tla", "--write", "--json"])
        .expect(0, &[])
        .json();
    let (name, written) = (answer["name"].as_str().unwrap(), read(&project));
    assert_eq!(written.matches("BEGIN tla-induct").count(), 2);
    project
        .run(&["check", "Spec.tla", "--invariant", name])
        .expect(0, &[]);

    // The old block no longer loads, and the configuration names it.
    let stale = written.replace(&format!("{name} =="), &format!("{name} == Gone /\\"));
    let project = project
        .with("Spec.tla", stale)
        .with("Spec.cfg", format!("INVARIANTS Quiet {name}"));
    project
        .run(&["synth", "Spec.tla", "--write"])
        .expect(0, &[]);
    assert_eq!(read(&project), written);
}

#[test]
fn synth_writes_nothing_without_a_proof() {
    let project = Project::new(RELAY, "CHECK_DEADLOCK FALSE");
    let before = read(&project);
    project
        .run(&["synth", "Spec.tla", "--write"])
        .expect(2, &["no property", "--property"]);
    let output = project.run(&[
        "synth",
        "Spec.tla",
        "--write",
        "--json",
        "--property",
        "Late",
    ]);
    assert_eq!(
        output.expect(1, &[]).json()["trace"]
            .as_array()
            .unwrap()
            .len(),
        1
    );
    assert_eq!(read(&project), before);
}
