//! Past a limit the answer is a refusal. Through the real binary, where an abort would show.

use crate::support::{IDLE, Output, Project, STANDARD, module};

fn invariant(text: &str) -> Project {
    Project::new(&format!("{STANDARD}\n{IDLE}\n{text}"), "INVARIANT Inv")
}

fn system(init: &str, next: &str, rest: &str, config: &str) -> Project {
    Project::new(
        &format!("{STANDARD}\nVARIABLES x, y\nInit == {init}\nNext == {next}\n{rest}"),
        config,
    )
}

#[test]
fn nesting_is_bounded_in_every_form() {
    let forms = [
        ("(", ")"),
        ("~", ""),
        (r"/\ ", ""),
        ("{", "}"),
        ("<<", ">>"),
        ("", "[1]"),
        ("", " + 1"),
        ("", "'"),
        ("IF TRUE THEN 1 ELSE ", ""),
        ("LET a == ", " IN a"),
        ("l :: ", ""),
        ("[1]_", ""),
        ("Len(", ")"),
    ];
    for (open, close) in forms {
        let text = format!("Inv == {}TRUE{}", open.repeat(20_000), close.repeat(20_000));
        invariant(&text)
            .explore()
            .expect(2, &["nested more than 1000"]);
    }
    let sets = format!("CONSTANT S = {}", "{".repeat(20_000));
    Project::new(IDLE, &sets)
        .explore()
        .expect(2, &["nested more than 1000"]);
    let modules = "---- MODULE M ----\n".repeat(20_000);
    invariant(&modules)
        .explore()
        .expect(2, &["nested more than 1000"]);
    let allowed = format!("Inv == {}TRUE{}", r"/\ (".repeat(450), ")".repeat(450));
    invariant(&allowed).explore().expect(0, &[]);
}

#[test]
fn imports_are_bounded() {
    let chain = |count: usize, body: &dyn Fn(usize) -> String| -> Output {
        let project = Project::new(&format!("EXTENDS M0\n{IDLE}"), "CONSTANT c = 1");
        let project = project.with(
            &format!("M{count}.tla"),
            module(&format!("M{count}"), "CONSTANT c"),
        );
        let add = |project: Project, n| {
            project.with(&format!("M{n}.tla"), module(&format!("M{n}"), &body(n + 1)))
        };
        (0..count).fold(project, add).explore()
    };
    chain(60, &|n| format!("EXTENDS M{n}")).expect(0, &[]);
    chain(120, &|n| format!("EXTENDS M{n}")).expect(2, &["more than 100 deep"]);
    let big = format!("Big == {{{}1}}", "1, ".repeat(500));
    let doubling = |n| format!("CONSTANT c\nA == INSTANCE M{n}\nB == INSTANCE M{n}\n{big}");
    chain(40, &doubling).expect(2, &["expands to more than"]);
}

#[test]
fn a_huge_file_is_refused() {
    invariant(&" ".repeat(17 << 20))
        .explore()
        .expect(2, &["larger than the limit of 16 MiB"]);
}

#[test]
fn runaway_evaluation_is_unknown() {
    let recursive = |body: &str, call: &str| {
        format!("RECURSIVE F(_, _)\nF(n, v) == {body}\nInv == {call} # {{}}")
    };
    #[rustfmt::skip]
    let cases = [
        (recursive("F(n + 1, v)", "F(0, 0)"), "recursion is more than"),
        ("f[n \\in Nat] == f[n + 1]\nInv == f[0]".into(), "recursion is more than"),
        (recursive("IF n = 0 THEN v ELSE F(n - 1, {v})", "F(9000, 0)"), "nested more than 500"),
        (recursive("IF n = 0 THEN v ELSE F(n - 1, v \\o v)", "F(23, <<1>>)"), "too many to list"),
        ("Inv == SUBSET (1..40) # {}".into(), "too many to list"),
        ("Inv == [1..30 -> 1..30] # {}".into(), "too many to list"),
        ("Inv == 1..(2 ^ 62) # {}".into(), "too many to list"),
        ("Inv == Permutations(1..30) # {}".into(), "too many to list"),
    ];
    for (text, cause) in cases {
        invariant(&text).explore().expect(3, &[cause]);
    }
}

#[test]
fn the_time_limit_holds_in_every_phase() {
    let endless = r"\A S \in SUBSET (1..60) : Cardinality(S) < 99";
    let both = r"x = 0 /\ y = 0";
    let projects = [
        invariant(&format!("Inv == TRUE\nASSUME {endless}")),
        invariant(&format!("Inv == {endless}")),
        system(r"x \in SUBSET (1..60) /\ y \in {}", "FALSE", "", ""),
        system(both, r"x' \in SUBSET (1..60) /\ FALSE", "", ""),
    ];
    for project in projects {
        let output = project.run(&["explore", "Spec.tla", "--timeout", "0.1"]);
        output.expect(3, &["time limit"]);
    }
}

#[test]
fn memory_is_bounded() {
    let project = system(r"x \in SUBSET (1..60) /\ y = 0", "FALSE", "", "");
    let output = project.run_with(&["explore", "Spec.tla"], &[("TLA_INDUCT_MEMORY_MIB", "40")]);
    output.expect(3, &["memory limit of 40 MiB"]);
}

#[test]
fn an_infinite_model_names_the_variable_that_grows() {
    let cases = [
        (r"x = 0 /\ y = 0", r"x' = 1 - x /\ y' = y + x"),
        (
            r"x = 0 /\ y = <<>>",
            r"x' = x /\ \E v \in 1..2 : y' = Append(y, v)",
        ),
        (
            r"x = 0 /\ y = {0}",
            r"x' = x /\ y' = y \cup {Cardinality(y)}",
        ),
    ];
    for (init, next) in cases {
        let output = system(init, next, "", "").explore();
        output.expect(
            3,
            &["appears to be infinite: `y`", "CONSTRAINT", "Spec.tla:3"],
        );
    }
}

#[test]
fn a_deep_finite_model_is_not_taken_for_an_infinite_one() {
    let both = r"x = 0 /\ y = 0";
    let counter = system(
        both,
        r"x # 500 * 500 /\ x' = x + 1 /\ y' = y",
        "",
        "CHECK_DEADLOCK FALSE",
    );
    assert_eq!(counter.explore().json()["states"], 250_001);
    let late_bug = system(
        both,
        r"x' = x + 1 /\ y' = y",
        "Inv == x < 210000",
        "INVARIANT Inv",
    );
    late_bug.run(&["explore", "Spec.tla"]).expect(1, &[]);
    let odometer = r"x' = x + 1 /\ \E i \in 1..4 : y[i] < 21 /\ (\A j \in 1..(i - 1) : y[j] = 21)
        /\ y' = [j \in 1..4 |-> IF j < i THEN 0 ELSE IF j = i THEN y[j] + 1 ELSE y[j]]";
    let nested_loops = system(
        r"x = 0 /\ y = <<0, 0, 0, 0>>",
        odometer,
        "",
        "CHECK_DEADLOCK FALSE",
    );
    assert_eq!(nested_loops.explore().json()["states"], 22 * 22 * 22 * 22);
}

#[test]
fn a_model_too_large_to_encode_is_still_explored() {
    let body = r#"EXTENDS Naturals
VARIABLE seen
Row(n) == [a |-> n, b |-> n, c |-> n, d |-> n, e |-> n, f |-> n]
Init == seen = {}
Next == \E n \in 1..10 : seen' = {Row(n)}
Few == \A r, s \in seen : r = s
NoNine == Row(9) \notin seen"#;
    let project = Project::new(body, "");
    let output = project.run(&["synth", "Spec.tla", "--property", "Few", "--json"]);
    let answer = output.expect(3, &["`seen`", "too large"]).json();
    assert_eq!(
        answer["reachable"],
        serde_json::json!({"verdict": "holds", "states": 11})
    );
    project
        .run(&["synth", "Spec.tla", "--property", "NoNine"])
        .expect(1, &[]);
}
