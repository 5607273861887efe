//! `--constant` and `--trace-out`.

use crate::support::Project;
use serde_json::{Value as Json, json};

const BODY: &str = "CONSTANTS Node, Leader\nVARIABLE seen\nBoth == {\"p\", \"q\"}\n\
    Init == seen = {}\nNext == \\E n \\in Node : seen' = seen \\cup {n}\n\
    TypeOK == seen \\subseteq Node\nQuiet == Leader \\notin seen";

fn project() -> Project {
    Project::new(
        BODY,
        "CONSTANTS Node = {a,\n b}, Leader = a\nINVARIANT TypeOK",
    )
}

#[test]
fn a_constant_is_replaced_by_a_value_or_an_expression() {
    for (flags, states) in [
        (&["Node={x}"][..], 2),
        (&["Node={}", "Node = {x, y, z}"], 8),
        (&["Node=1..4"], 16),
        (&["Node=Both"], 4),
        (&["Node={Leader, new}"], 4),
        (
            &["Node={<<a, i>> : i \\in 1..Leader}", "Leader=3", "Both={a}"],
            8,
        ),
    ] {
        let flags = flags.iter().flat_map(|flag| ["--constant", flag]);
        let line = ["explore", "Spec.tla", "--json"].into_iter().chain(flags);
        let output = project().run(&line.collect::<Vec<_>>());
        assert_eq!(output.expect(0, &[]).json()["states"], states, "{output:?}");
    }
}

#[test]
fn constants_need_no_configuration_and_reach_the_inserted_block() {
    let project = project();
    std::fs::remove_file(project.path("Spec.cfg")).unwrap();
    let flags = "--constant Node=1..2 --constant Leader=0 --property Quiet --json";
    for command in [
        "synth --write",
        "synth --write",
        "check --invariant QuietInd",
    ] {
        let line = format!("{command} Spec.tla {flags}");
        let output = project.run(&line.split(' ').collect::<Vec<_>>());
        let instance = output.expect(0, &[]).json()["instance"].to_string();
        assert!(
            instance.replace(' ', "").contains("Node=1..2,Leader=0"),
            "{instance}"
        );
    }
    assert_eq!(project.path("").read_dir().unwrap().count(), 1);
}

#[test]
fn a_bad_constant_is_named() {
    for (flag, cause) in [
        ("3", "write it like N=3"),
        ("Node={a,", "expected"),
        ("Node=1 INVARIANT Quiet", "expected the end"),
        ("Nodes=1", "`Nodes`, given for --constant, is not declared"),
        ("Node=SUBSET Bth", "in the value for --constant"),
        ("Node=SUBSET Node", "in terms of itself"),
        ("Node=SUBSET seen", "cannot be the constant `Node`"),
    ] {
        let output = project().run(&["explore", "Spec.tla", "--constant", flag]);
        output.expect(2, &[cause]);
    }
}

#[test]
fn a_trace_or_a_failing_step_is_written_as_itf() {
    let project = project();
    for command in ["explore", "synth", "check --invariant Quiet"] {
        let line = format!("{command} Spec.tla --property Quiet --trace-out t.json --json");
        let output = project.run(&line.split(' ').collect::<Vec<_>>());
        assert_eq!(output.expect(1, &[]).json()["trace_file"], "t.json");
        let written = std::fs::read(project.path("t.json")).unwrap();
        let trace: Json = serde_json::from_slice(&written).unwrap();
        assert_eq!(trace["#meta"]["format"], "ITF");
        assert_eq!(trace["vars"], json!(["seen"]));
        let states = trace["states"].as_array().unwrap();
        let last = states.last().unwrap();
        assert_eq!(last["#meta"]["index"], states.len() - 1);
        assert_eq!(last["seen"]["#set"][0], "a");
    }
}

#[test]
fn only_a_trace_is_replaced_and_only_by_a_trace() {
    let project = project();
    let to = |file| project.run(&["explore", "Spec.tla", "--trace-out", file]);
    to("Spec.cfg").expect(2, &["something other than a trace"]);
    to("missing/t.json").expect(2, &["its folder does not exist"]);
    to("t.json").expect(0, &[]);
    assert!(!project.path("t.json").exists());
}
