//! Layouts of files and of text that TLC takes, and some that it does not.

use crate::support::{IDLE, Project, claim, module};

const ROOT: &str =
    "EXTENDS Clock\nVARIABLE h\nInit == h = 0\nNext == h' = Tick(h)\nInv == h \\in 0..2";

fn clock(hours: u32) -> String {
    let body = format!("EXTENDS Naturals\nCONSTANT Step\nTick(t) == (t + Step) % {hours}");
    module("Clock", &body)
}

fn one_file() -> Project {
    let config = "---- CONFIG Spec ----\nCONSTANT Step = 1\nINVARIANT Inv\n====\n";
    Project::empty().with("Spec.tla", module("Spec", ROOT) + &clock(3) + config)
}

#[test]
fn modules_and_the_configuration_may_follow_the_root() {
    let project = one_file();
    project.expect_safe();
    let named = project.run(&["explore", "Spec.tla", "--config", "Spec.tla", "--json"]);
    assert_eq!(named.json()["states"], 3);
}

#[test]
fn files_of_their_own_come_first() {
    one_file()
        .with("Clock.tla", clock(9))
        .explore()
        .expect(1, &[]);
    let project = one_file().with("Spec.cfg", "CONSTANT Step = 3");
    assert_eq!(project.explore().json()["states"], 1);
}

#[test]
fn the_invariant_is_written_into_the_root() {
    let project = one_file();
    project
        .run(&["synth", "Spec.tla", "--write"])
        .expect(0, &[]);
    let text = std::fs::read_to_string(project.path("Spec.tla")).unwrap();
    let (root, rest) = text.split_once("====\n").unwrap();
    assert!(
        root.contains("tla-induct") && rest.starts_with(&clock(3)),
        "{text}"
    );
}

#[test]
fn an_error_in_a_later_module_has_its_line_in_the_file() {
    let text = module("Spec", ROOT) + &module("Clock", "Tick(t) == Missing");
    Project::empty()
        .with("Spec.tla", text)
        .explore()
        .expect(2, &["unknown name `Missing`", "Spec.tla:9"]);
}

#[test]
fn a_subscript_may_have_arguments() {
    let body = r"VARIABLE on
M(S) == INSTANCE Flip WITH Values <- S
Both(v) == <<v, v>>
Spec == /\ M(BOOLEAN)!Start /\ [][M(BOOLEAN)!Step]_M(BOOLEAN)!vars
        /\ WF_M(BOOLEAN)!vars(M(BOOLEAN)!Step) /\ SF_on(<<M(BOOLEAN)!Step>>_Both(on))
Inv == on \in BOOLEAN";
    let flip =
        "CONSTANT Values\nVARIABLE on\nvars == on\nStart == on = TRUE\nStep == on' \\in Values";
    Project::new(body, "SPECIFICATION Spec INVARIANT Inv")
        .with("Flip.tla", module("Flip", flip))
        .expect_safe();
}

#[test]
fn all_of_a_list_item_is_right_of_its_bullet() {
    let with = |list: &str| Project::new(&format!("{IDLE}\nInv ==\n  /\\ {list}"), "INVARIANT Inv");
    for (list, token) in [
        ("(TRUE\n  )", ")"),
        ("{1,\n 2} # {}", "2"),
        ("IF TRUE\nTHEN TRUE ELSE TRUE", "THEN"),
        ("LET a == TRUE\n  IN a", "IN"),
    ] {
        let message = format!("this `{token}` is not to the right of its `/\\`");
        with(list).explore().expect(2, &[&message]);
    }
    // A list inside the item answers only to its own bullet.
    with("(\n\\/ TRUE\n\\/ FALSE\n    )")
        .explore()
        .expect(0, &[]);
}

#[test]
fn a_recursive_operator_may_take_an_operator() {
    let preamble = "EXTENDS Naturals\nRECURSIVE Sum(_, _)\n\
                    Sum(F(_), n) == IF n = 0 THEN 0 ELSE F(n) + Sum(F, n - 1)";
    claim(preamble, "Sum(LAMBDA n : n * n, 3)", "14", "").expect_safe();
}

#[test]
fn json_is_built_in_and_makes_no_text() {
    let written = r#"JsonSerialize("out.json", 1) /\ PrintT(ToJson(1))"#;
    let project = claim("EXTENDS Json, TLC", written, "TRUE", "");
    project.expect_safe();
    assert!(!project.path("out.json").exists());
    claim("EXTENDS Json", "ToJson(1)", "TRUE", "")
        .explore()
        .expect(3, &["`ToJson` is not supported"]);
}

#[test]
fn a_java_class_beside_a_module_is_noted() {
    Project::new(IDLE, "")
        .with("Spec.class", "")
        .run(&["explore", "Spec.tla"])
        .expect(0, &["Spec.class is skipped"]);
}
