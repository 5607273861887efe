//! Each kind of bad input, through the real binary: a place, a cause, advice and no verdict.

use crate::support::{IDLE, Project, module};

#[track_caller]
fn refused(project: &Project, status: i32, place: &str, cause: &str, advice: &str) {
    let output = project.explore();
    output.expect(status, &[place, cause, "help: ", advice]);
    let verdict = if status == 2 { "error" } else { "unknown" };
    assert_eq!(output.json()["verdict"], verdict);
}

/// The text starts on line 6.
fn spec(text: &str, config: &str) -> Project {
    Project::new(&format!("EXTENDS Naturals\n{IDLE}\n{text}"), config)
}

#[test]
fn faults_in_a_module() {
    #[rustfmt::skip]
    let cases = [
        ("A == (1 + 2\nB == 3", "6:6", "`(` has no `)`: on line 7", "add `)`"),
        ("A == \\A n \\in {1}\n  TRUE", "6:6", "has no `:`", "add `:`"),
        ("A == {1 2}", "6:9", "expected `}`, found `2`", "missing before it"),
        ("A = 1", "6:3", "expected `==`", "Name == expression"),
        ("A == 1 +", "7:1", "expected an expression", "add an expression"),
        (r"A == TRUE /\ TRUE \/ TRUE", "6:19", "grouped in two ways", "parentheses"),
        ("A == TRUE => TRUE => TRUE", "6:19", "grouped in two ways", "parentheses"),
        ("A == /\\ idle =\n     /\\ TRUE", "7:6", "expected an expression", "indent"),
        ("A == \"open", "6:6", "never closed", "close it"),
        ("(* (* *)", "6:1", "never closed", "comments nest"),
        ("A == “quoted”", "6:6", "is not TLA+", "remove it"),
        ("A == 99999999999999999999", "6:6", "too large", "largest integer"),
        ("A == idel", "6:6", "unknown name `idel`", "did you mean `idle`?"),
        ("A == Len(<<>>)", "6:6", "unknown name `Len`", "add Sequences"),
        ("A == Later\nLater == 1", "6:6", "unknown name", "before its first use"),
        ("A == @", "6:6", "unknown name `@`", "EXCEPT"),
        ("Init == TRUE", "6:1", "already defined, at Spec.tla:4:1", "rename"),
        ("F(a) == a\nA == F(1, 2)", "7:6", "takes 1 argument", "F(_)"),
        ("F(G(_)) == G(1)\nA == F(2)", "7:8", "an operator with 1", "LAMBDA"),
        ("A == [a |-> 1, a |-> 2]", "6:16", "given twice", "remove"),
        ("RECURSIVE F(_)", "6:11", "never defined", "define it"),
        ("INSTANCE Absent", "6:10", "cannot find module Absent", "--include"),
        ("INSTANCE Spec", "6:10", "imports itself", "move"),
        ("INSTANCE TLC WITH x <- 1", "6:19", "no constant or variable `x`", "remove"),
        ("CONSTANT N", "6:10", "`N` has no value", "Spec.cfg"),
        ("ASSUME 1 > 2", "6:8", "ASSUME is false", "satisfy"),
    ];
    for (text, place, cause, advice) in cases {
        refused(
            &spec(text, ""),
            2,
            &format!("Spec.tla:{place}"),
            cause,
            advice,
        );
    }
}

#[test]
fn faults_in_a_configuration() {
    #[rustfmt::skip]
    let cases = [
        ("INVARIENT Inv", "1:1", "expected a keyword", "INVARIANTS"),
        ("\nINVARIANT Inw", "2:11", "unknown name `Inw`", "did you mean `Inv`?"),
        ("INVARIANT Next", "1:11", "has primed variables", "one state"),
        ("INVARIANT Spec", "1:11", "temporal formula", "PROPERTY"),
        ("INVARIANT F", "1:11", "has parameters", "supplies them"),
        ("INIT Init INIT Inv", "1:16", "already given", "only one"),
        ("SPECIFICATION Spec INIT Init", "1:15", "cannot be given with", "one or the other"),
        ("CONSTANT Inv = 1..3", "1:17", "end of the value", "Inv <- Definition"),
        ("CONSTANT Inv = <<1>>", "1:16", "expected a value", "Inv <- Definition"),
        ("CONSTANT Inv <- F", "1:17", "cannot replace", "0 parameter"),
        ("CONSTANT idle = 1", "1:10", "is a variable", "only constants"),
    ];
    let text = "Inv == TRUE\nF(a) == a\nSpec == Init /\\ [][Next]_idle";
    for (config, place, cause, advice) in cases {
        refused(
            &spec(text, config),
            2,
            &format!("Spec.cfg:{place}"),
            cause,
            advice,
        );
    }
}

#[test]
fn unsupported_constructs_give_no_verdict() {
    let unsupported =
        |text, config, cause, advice| refused(&spec(text, config), 3, "Spec.tla:6", cause, advice);
    unsupported(
        r"Inv == \E n : n = idle",
        "INVARIANT Inv",
        "no set",
        "rewrite",
    );
    unsupported(
        "Inv == idle # CHOOSE n : n > 1",
        "INVARIANT Inv",
        "model value",
        "rewrite",
    );
    unsupported(
        "Inv == 1.5 = 1.5",
        "INVARIANT Inv",
        "real number",
        "rewrite",
    );
    let text = r"Spec == Init /\ [][Next]_idle /\ [](idle = 0)";
    unsupported(text, "SPECIFICATION Spec", "conjunct", "fairness");
}

#[test]
fn incomplete_systems() {
    let system = |init: &str, next: &str| {
        Project::new(
            &format!("VARIABLES x, y\nInit == {init}\nNext == {next}"),
            "",
        )
    };
    let both = r"x = 0 /\ y = 0";
    refused(
        &system(r"x = 0 /\ y \in {}", "FALSE"),
        2,
        "Spec.tla:3",
        "no initial state",
        "check",
    );
    refused(
        &system("x = 0", "FALSE"),
        2,
        "Spec.tla:3",
        "no value to `y`",
        "y = ...",
    );
    refused(
        &system(both, "x' = 1"),
        2,
        "Spec.tla:4",
        "no value to `y'`",
        "UNCHANGED y",
    );
    refused(
        &system(both, r"x' = y' /\ y' = 1"),
        2,
        "Spec.tla:4",
        "`y'` is used before",
        "earlier",
    );
    refused(
        &Project::new("VARIABLE x", ""),
        2,
        "Spec.tla:1",
        "no initial predicate",
        "define Init and Next",
    );
}

#[test]
fn an_evaluation_error_comes_with_its_trace() {
    let body = "EXTENDS Sequences\nVARIABLE q\nInit == q = <<1, 2>>\nNext == q' = Tail(q)";
    let output = Project::new(body, "").explore();
    output.expect(
        2,
        &["Tail of an empty sequence", "Spec.tla:5:14", "^^^^^^^"],
    );
    assert_eq!(output.json()["trace"].as_array().unwrap().len(), 3);
}

#[test]
fn a_fault_in_an_imported_module_is_shown_there() {
    let project = spec("INSTANCE Other", "").with("Other.tla", module("Other", "A == ("));
    refused(
        &project,
        2,
        "Other.tla:3:1",
        "expected an expression",
        "add",
    );
}

#[test]
fn files_that_are_not_modules() {
    let file = |bytes: &[u8]| Project::empty().with("Spec.tla", bytes);
    refused(
        &Project::empty(),
        2,
        "Spec.tla",
        "cannot read",
        "check the path",
    );
    refused(
        &file(b""),
        2,
        "Spec.tla:1:1",
        "no module header",
        "---- MODULE",
    );
    refused(
        &file(b"\x7fELF\x00\xff\x1b[2J"),
        2,
        "Spec.tla:1:1",
        "no module header",
        "---- MODULE",
    );
    refused(
        &file(b"---- MODULE Spec ----\nA == 1"),
        2,
        "Spec.tla:2",
        "has no end",
        "four or more",
    );
    refused(
        &file(b"\xff\xfe-\x00-"),
        2,
        "Spec.tla",
        "damaged UTF-16",
        "save it again",
    );
    assert!(!file(b"\x1b[2J").explore().stderr.contains('\x1b'));
}

#[test]
fn wrong_flags() {
    let run = |args: &[&str]| spec("", "").run(&[&["explore", "Spec.tla"], args].concat());
    run(&["--config", "Absent.cfg"]).expect(2, &["cannot read Absent.cfg"]);
    run(&["--property", "Absent"]).expect(2, &["`Absent`", "not defined"]);
    run(&["--property", "Next"]).expect(2, &["not a predicate on one state"]);
    run(&["--timeout", "0"]).expect(2, &["positive number"]);
    run(&["--timeout", "NaN"]).expect(2, &["positive number"]);
    spec("", "")
        .run(&["explore", "Spec.cfg"])
        .expect(2, &["--config"]);
}
