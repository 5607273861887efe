//! Algorithms whose translation is missing or stale.

use crate::support::{Output, Project, module};

const ALGORITHM: &str = "EXTENDS Naturals
(* --algorithm Count { variables n = 0, last;
   { Loop: while (n < 3) { last := n; n := n + 1 } } } *)
Small == n <= 3";

const OUTER: &str = "VARIABLES n, last, pc\nINSTANCE Spec WITH defaultInitValue <- 0";

fn with_tools(project: &Project, line: &str) -> Output {
    let variables = ["PATH", "TLA2TOOLS_JAR"].map(|name| (name, std::env::var(name).unwrap()));
    let variables = variables.each_ref().map(|(name, value)| (*name, &**value));
    project.run_with(&line.split(' ').collect::<Vec<_>>(), &variables)
}

#[test]
fn with_no_translator_the_error_says_how_to_translate() {
    let project = Project::new(ALGORITHM, "INVARIANT Small");
    let home = project.path("");
    let variables = [("HOME", home.to_str().unwrap())];
    let output = project.run_with(&["explore", "Spec.tla"], &variables);
    output.expect(2, &["pcal.trans Spec.tla", "TLA2TOOLS_JAR"]);
    let output = project.run(&["prove", "Spec.tla", "--invariant", "Small"]);
    output.expect(2, &["a proof needs the PlusCal translation"]);
}

#[test]
fn a_stale_translation_is_a_warning() {
    let translation = "\n\\* BEGIN TRANSLATION\nVARIABLE n\nInit == n = 0\n\
        Next == n < 3 /\\ n' = n + 1\n\\* END TRANSLATION\nSmall";
    let project = Project::new(
        &ALGORITHM.replace("\nSmall", translation),
        "INVARIANT Small",
    );
    let output = project.explore();
    output.expect(0, &["warning: Spec.tla:3:", "it lacks `last`"]);
    assert!(output.json()["notes"].to_string().contains("stale"));
}

#[test]
#[ignore = "needs Java and TLA2TOOLS_JAR"]
fn a_copy_is_translated_and_the_file_is_not() {
    let project = Project::new(ALGORITHM, "INVARIANT Small")
        .with("MC.tla", module("MC", "EXTENDS Spec"))
        .with("Outer.tla", module("Outer", OUTER))
        .with("MC.cfg", "CONSTANT defaultInitValue = 7");
    for (spec, instance) in [
        ("Spec.tla", ""),
        ("Outer.tla", ""),
        ("MC.tla", "defaultInitValue = 7"),
    ] {
        let output = with_tools(&project, &format!("explore {spec} --json"));
        let result = output.expect(0, &["Spec.tla was translated"]).json();
        assert!(
            result["states"] == 5 && result["instance"] == instance,
            "{result}"
        );
        assert!(!output.stderr.contains("stale"), "{output:?}");
    }
    let saved = std::fs::read_to_string(project.path("Spec.tla")).unwrap();
    assert_eq!(saved, module("Spec", ALGORITHM));
    assert_eq!(project.path("").read_dir().unwrap().count(), 5);
}

#[test]
#[ignore = "needs Java and TLA2TOOLS_JAR"]
fn the_translators_complaint_is_passed_on() {
    let project = Project::new(&ALGORITHM.replace("while (", "while "), "");
    with_tools(&project, "explore Spec.tla").expect(2, &["translator rejects Spec.tla", "line 4"]);
}
