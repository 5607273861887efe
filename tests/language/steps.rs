//! Properties of steps: refinement, `[][A]_v`, freedom from deadlock and assertions.

use crate::support::{Project, repository};
use serde_json::json;

const DIAL: &str = r"EXTENDS Integers, TLC
VARIABLES x, y
vars == <<x, y>>
Init == x = 0 /\ y = 0
Up == x < 3 /\ x' = x + 1 /\ y' = y
Follow == y < x /\ y' = y + 1 /\ x' = x
Reset == y = 3 /\ x' = 0 /\ y' = 0
Once == Up \/ Follow
Again == Once \/ Reset
Guarded == Again /\ Assert(y' <= x', y)
Behind == y <= x
Low == x < 3
Grows == [][x' >= x]_vars
Each == \A v \in 0..2 : [][y = v => y' \in {v, v + 1}]_y
EachInside == [][\A v \in 0..2 : y = v => y' \in {v, v + 1}]_y
Both == Init /\ Grows /\ []Behind
Late == x = 1 /\ Grows
Ends == <>(y = 3)
Mixed == Grows /\ Ends
Apart == [][LET a == x' IN a = 2 => ~ENABLED (x' = 7 /\ a = 7)]_x
Stays == [](y = 3 => [](y = 3))
Odd == [][1 \div (1 - x) < 9]_x";

/// The next-state action, the rest of the configuration, and the length of a trace if there is one.
const CASES: [(&str, &str, Option<usize>); 14] = [
    ("Again", "PROPERTY Apart", Some(3)),
    ("Once", "PROPERTY Grows CHECK_DEADLOCK FALSE", None),
    ("Again", "PROPERTY Grows", Some(8)),
    ("Again", "INVARIANT Behind PROPERTY Grows", Some(8)),
    ("Again", "PROPERTY Grows CONSTRAINT Low", None),
    ("Again", "PROPERTY Each", None),
    ("Once", "PROPERTY Both CHECK_DEADLOCK FALSE", None),
    ("Again", "PROPERTY Both", Some(8)),
    ("Once", "PROPERTY Late CHECK_DEADLOCK FALSE", Some(1)),
    ("Again", "", None),
    ("Once", "", Some(7)),
    ("Once", "INVARIANT Behind CHECK_DEADLOCK TRUE", Some(7)),
    // A successor counts even if the constraint cuts it off.
    ("Once", "CONSTRAINT Low", None),
    ("Guarded", "", None),
];

fn dial(next: &str, config: &str) -> Project {
    Project::new(DIAL, &format!("INIT Init NEXT {next} {config}"))
}

/// The example, with `from` replaced by `to`, as Spec.tla.
fn journal(from: &str, to: &str) -> Project {
    let read = |name: &str| std::fs::read_to_string(repository("examples/refinement").join(name));
    let spec = read("Journal.tla")
        .unwrap()
        .replace("MODULE Journal", "MODULE Spec");
    assert!(spec.contains(from));
    Project::empty()
        .with("Spec.tla", spec.replace(from, to))
        .with("Spec.cfg", read("Journal.cfg").unwrap())
        .with("Store.tla", read("Store.tla").unwrap())
}

fn hasty_journal() -> Project {
    journal("written = Copy", "written # {}")
}

/// Each with the length of its shortest trace, if it is unsafe.
pub fn projects() -> impl Iterator<Item = (Project, Option<usize>)> {
    let dials = CASES.map(|(next, config, length)| (dial(next, config), length));
    dials
        .into_iter()
        .chain([(journal("", ""), None), (hasty_journal(), Some(4))])
}

#[test]
fn synth_and_explore_give_the_same_verdicts() {
    for (project, length) in projects() {
        for command in ["explore", "synth"] {
            let output = project.run(&[command, "Spec.tla", "--json"]);
            let answer = output.expect(length.is_some().into(), &[]).json();
            assert_eq!(answer["trace"].as_array().map(Vec::len), length, "{answer}");
        }
    }
}

#[test]
fn a_refinement_says_what_each_action_implements() {
    let project = journal("", "");
    let answer = project
        .run(&["synth", "Spec.tla", "--write", "--json"])
        .json();
    assert_eq!(answer["properties"], json!(["IsStore"]));
    let row = |action: &str, implements: &[&str]| json!({"property": "IsStore", "action": action, "implements": implements, "stutters": true});
    let rows = [
        row("Begin", &["Abstract!Put"]),
        row("Write", &[]),
        row("Crash", &[]),
        row("Finish", &[]),
    ];
    assert_eq!(answer["implementations"], json!(rows));
    let name = answer["name"].as_str().unwrap();
    project
        .run(&["check", "Spec.tla", "--invariant", name])
        .expect(0, &[]);
    let weak = [
        "check",
        "Spec.tla",
        "--invariant",
        "TypeOK",
        "--property",
        "IsStore",
        "--json",
    ];
    let failure = &project.run(&weak).expect(1, &[]).json()["failures"][0];
    assert_eq!(
        [&failure["conjunct"], &failure["action"]],
        ["IsStore", "Finish"]
    );
}

#[test]
fn a_broken_refinement_shows_the_abstract_variables() {
    let output = hasty_journal().run(&["synth", "Spec.tla"]);
    let text = &output.expect(1, &[]).stdout;
    assert!(
        text.contains("3. Finish") && text.contains("Abstract!data = "),
        "{text}"
    );
}

#[test]
fn liveness_is_listed_as_unchecked() {
    let project = dial("Once", "INVARIANT Behind PROPERTIES Ends Mixed");
    let answer = project
        .run(&["synth", "Spec.tla", "--json"])
        .expect(0, &[])
        .json();
    let unchecked = answer["unchecked"].as_array().unwrap().iter();
    assert_eq!(
        Vec::from_iter(unchecked.map(|it| &it["name"])),
        ["Ends", "Mixed"]
    );
    let text = project.run(&["synth", "Spec.tla"]).stdout;
    assert!(text.contains("Ends"), "{text}");
}

#[test]
fn deadlock_is_checked_beside_an_invariant_only_on_request() {
    let project = dial("Once", "INVARIANT Behind");
    for command in ["explore", "synth"] {
        project.run(&[command, "Spec.tla"]).expect(0, &[]);
        project
            .run(&[command, "Spec.tla", "--deadlock"])
            .expect(1, &[]);
    }
}

#[test]
fn a_failing_assertion_is_an_error() {
    let project = Project::new(
        &DIAL.replace("y' <= x'", "y' < 2"),
        "INIT Init NEXT Guarded",
    );
    for command in ["explore", "synth"] {
        let answer = project
            .run(&[command, "Spec.tla", "--json"])
            .expect(2, &[])
            .json();
        assert_eq!(answer["error"]["kind"], "evaluation");
    }
}

#[test]
fn a_property_with_no_value_hides_no_other() {
    let project = dial("Again", "INVARIANT Behind PROPERTIES Odd Grows Up");
    for command in ["explore", "synth"] {
        let answer = project
            .run(&[command, "Spec.tla", "--json"])
            .expect(1, &[])
            .json();
        assert_eq!(answer["property"], "Grows");
    }
    let answer = dial("Again", "INVARIANT Behind PROPERTIES Odd Up")
        .explore()
        .expect(0, &[])
        .json();
    let unchecked = answer["unchecked"].as_array().unwrap().iter();
    assert_eq!(
        Vec::from_iter(unchecked.map(|it| &it["name"])),
        ["Up", "Odd"]
    );
}

#[test]
fn a_predicate_that_stays_true_is_a_property_of_steps() {
    for (next, status) in [("Once", 0), ("Again", 1)] {
        for command in ["explore", "synth"] {
            let output = dial(next, "PROPERTY Stays").run(&[command, "Spec.tla", "--json"]);
            assert_eq!(
                output.expect(status, &[]).json()["properties"],
                json!(["Stays"])
            );
        }
    }
}
