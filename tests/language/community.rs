//! Modules from the search path. These stand in for the CommunityModules, under their names.

use crate::support::{IDLE, Project, claim, module};
use crate::values::cases;
use std::io::Write;

/// As in the real ones, the definitions are not the ones to evaluate.
const SEQUENCES_EXT: &str = r"
SetToSeq(S) == CHOOSE s : TRUE
FoldLeft(Op(_, _), start, s) == CHOOSE v : TRUE
FoldRight(Op(_, _), s, start) == CHOOSE v : TRUE
Second(s) == s[2]";

fn user() -> Project {
    let body = format!(
        r"EXTENDS Integers, SequencesExt, TLAPS, FiniteSetTheorems
          ASSUME Second(SetToSeq({{7, 3, 5}})) = 5
          ASSUME FoldLeft(-, 0, <<1, 2, 3>>) = -6 /\ FoldRight(-, <<1, 2, 3>>, 0) = 2
          ASSUME FoldLeft(+, 0, SetToSeq(1..100000)) = 5000050000
          {IDLE}"
    );
    Project::new(&body, "")
}

#[test]
fn a_folder_is_searched_by_flag_or_by_variable() {
    let project = user().with(
        "lib/SequencesExt.tla",
        module("SequencesExt", SEQUENCES_EXT),
    );
    project
        .explore()
        .expect(2, &["cannot find module SequencesExt", "--include"]);
    project
        .run(&["explore", "Spec.tla", "--include", "lib"])
        .expect(0, &[]);
    project
        .run_with(&["explore", "Spec.tla"], &[("TLA_PATH", "lib")])
        .expect(0, &[]);
}

#[test]
fn a_jar_is_searched() {
    let mut jar = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    jar.start_file("SequencesExt.tla", zip::write::SimpleFileOptions::default())
        .unwrap();
    jar.write_all(module("SequencesExt", SEQUENCES_EXT).as_bytes())
        .unwrap();
    let project = user()
        .with("good.jar", jar.finish().unwrap().into_inner())
        .with("bad.jar", "?");
    project
        .run(&["explore", "Spec.tla", "--include", "good.jar"])
        .expect(0, &[]);
    project
        .run(&["explore", "Spec.tla", "--include", "bad.jar"])
        .expect(2, &["cannot read bad.jar"]);
}

#[test]
fn a_placeholder_for_java_is_not_taken_at_its_word() {
    Project::new(
        &format!("EXTENDS CSV\n{IDLE}\nInv == CSVRead(1, 2, 3)"),
        "INVARIANT Inv",
    )
    .with("CSV.tla", module("CSV", "CSVRead(a, b, c) == TRUE"))
    .explore()
    .expect(3, &["`CSVRead`", "not supported", "Spec.tla:6"]);
}

/// Modules, and the operators in them whose definitions must not be taken.
#[rustfmt::skip]
const PLACEHOLDERS: &[(&str, &[&str])] = &[
    ("BagsExt", &["FoldBag(F(_, _), a, b)"]),
    ("Bitwise", &["And(a, b, c, d)", "Or(a, b, c, d)", "Xor(a, b, c, d)", "Not(a)", "shiftR(a, b)"]),
    ("Combinatorics", &["choose(a, b)"]),
    ("DyadicRationals", &["Reduce(a)"]),
    ("FiniteSetsExt", &["FoldSet(F(_, _), a, b)"]),
    ("Functions", &["AntiFunction(a)", "FoldFunctionOnSet(F(_, _), a, b, c)"]),
    ("GraphViz", &["DotDiGraph(a, F(_), G(_))"]),
    ("SequencesExt", &[
        "SetToSeq(a)", "SelectInSeq(a, F(_))", "SelectLastInSeq(a, F(_))",
        "SelectInSubSeq(a, b, c, F(_))", "SelectLastInSubSeq(a, b, c, F(_))",
        "ReplaceFirstSubSeq(a, b, c)",
    ]),
    ("SVG", &["PointOnLine(a, b, c)"]),
    ("TLCExt", &["Trace", "TLCEvalDefinition(a)"]),
    ("VectorClocks", &["CausalOrder(a, F(_), G(_), H(_))"]),
];

/// Each line is an expression, ` is `, and what TLC's Java gives.
const JAVA_VALUES: &str = r#"
FoldBag(LAMBDA sofar, n : 10 * sofar + n, 7, <<2, 1>>) is 7112
<<And(12, 10, 0, 12), Or(12, 10, 0, 12), Xor(12, 10, 0, 12)>> is <<8, 14, 6>>
<<And(5, -2, 0, 5), Or(5, -4, 0, 5), Xor(-3, -8, 0, -3)>> is <<4, -3, 5>>
<<Not(10), Not(0), Not(-3)>> is <<5, 0, 0>>
<<shiftR(20, 2), shiftR(20, 33), shiftR(-1, 28), shiftR(-1, 0)>> is <<5, 10, 15, -1>>
<<choose(5, 2), choose(30, 29), choose(2, 5)>> is <<10, 30, 0>>
<<Reduce([num |-> -6, den |-> 8]).num, Reduce([num |-> 0, den |-> 8]).den>> is <<-3, 1>>
FoldSet(LAMBDA w, sofar : sofar \o w, "", {"pear", "fig"}) is "pearfig"
FoldFunctionOnSet(LAMBDA n, sofar : 10 * sofar + n, 0, [term |-> 1, id |-> 2], {"id", "term"}) is 12
SetToSeq({"pear", "fig"}) is <<"pear", "fig">>
AntiFunction(<<2, 3, 1>>) is <<3, 1, 2>>
SelectInSeq(<<2, 1, 0>>, LAMBDA n : 1 \div n = 1) is 2
SelectLastInSeq(<<0, 1, 2>>, LAMBDA n : 1 \div n = 1) is 2
SelectInSubSeq(<<1, 0, 1, 1>>, 2, 4, LAMBDA n : n = 1) is 3
SelectLastInSubSeq(<<0, 1, 1, 1>>, 2, 3, LAMBDA n : n = 1) is 3
<<ReplaceFirstSubSeq("X", "an", "banana"), ReplaceFirstSubSeq("X", "", "on")>> is <<"bXana", "Xon">>
ReplaceFirstSubSeq(<<9>>, <<2, 3>>, <<1, 2>>) is <<1, 2>>
PointOnLine([x |-> 5, y |-> -5], [x |-> 0, y |-> 0], 2) is [x |-> 2, y |-> -2]
"#;

/// Each line is an expression, ` is `, and part of the message.
const JAVA_FAILURES: &str = r"
FoldBag(+, 0, <<0>>) is positive counts
AntiFunction(<<1, 1>>) is injective
choose(3, -1) is natural numbers
SelectInSubSeq(<<1>>, 1, 2, LAMBDA n : TRUE) is not within
DotDiGraph(1, ToString, ToString) is needs TLC's Java
CausalOrder(1, ToString, ToString, ToString) is needs TLC's Java
Trace is needs TLC's Java
";

fn with_placeholders(expression: &str, expected: &str) -> Project {
    let names: Vec<&str> = PLACEHOLDERS.iter().map(|row| row.0).collect();
    let preamble = format!("EXTENDS Integers, Sequences, TLC, {}", names.join(", "));
    let project = claim(&preamble, expression, expected, "");
    PLACEHOLDERS.iter().fold(project, |project, (name, heads)| {
        let body = heads.join(" == TRUE\n") + " == TRUE";
        project.with(&format!("{name}.tla"), module(name, &body))
    })
}

#[test]
fn an_overridden_operator_has_the_value_of_its_java() {
    for (expression, expected) in cases(JAVA_VALUES) {
        with_placeholders(expression, expected).expect_safe();
    }
}

#[test]
fn an_overridden_operator_fails_where_its_java_does_or_is_refused() {
    for (expression, message) in cases(JAVA_FAILURES) {
        let status = if message.contains("Java") { 3 } else { 2 };
        with_placeholders(expression, "TRUE")
            .explore()
            .expect(status, &[message]);
    }
}
