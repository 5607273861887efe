//! Modules from the search path. These stand in for the CommunityModules, under their names.

use crate::support::{IDLE, Project, module};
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
