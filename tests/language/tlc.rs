//! The same inputs through TLC and SANY. `.ci/differential` installs them and runs this.

use crate::exploring::load;
use crate::generate::expressions;
use crate::support::{IDLE, Project, STANDARD, evaluate, explored, specs_in, standard_model};
use crate::values::{FAILURES, VALUES, cases};
use crate::{agreement, replacing, steps};
use std::process::Command;
use tla_induct::eval::Exploration;

fn java(project: &Project, args: &[&str]) -> String {
    let jar = std::env::var("TLA2TOOLS_JAR").expect("set TLA2TOOLS_JAR, or run .ci/differential");
    let scratch = format!("-Djava.io.tmpdir={}", project.path("").display());
    let options = [
        "-XX:+UseParallelGC",
        "-XX:TieredStopAtLevel=1",
        "-Xss16m",
        &scratch,
        "-cp",
        &jar,
    ];
    project
        .output_of(Command::new("java").args(options).args(args))
        .stdout
}

fn tlc(project: &Project, module: &str) -> String {
    java(project, &["tlc2.TLC", "-deadlock", "-nowarning", module])
}

fn tlc_assuming(assumptions: &str) -> String {
    let body = format!("{STANDARD}\nCONSTANTS m1, m2\n{IDLE}\n{assumptions}");
    tlc(
        &Project::new(&body, "INIT Init NEXT Next CONSTANTS m1 = m1 m2 = m2"),
        "Spec",
    )
}

const SUCCESS: &str = "No error has been found";

#[test]
#[ignore = "needs TLC"]
fn state_counts_and_trace_lengths_agree() {
    for spec in [specs_in("tests/language/specs"), specs_in("examples")].concat() {
        let said = tlc(
            &Project::around(&spec),
            spec.file_stem().unwrap().to_str().unwrap(),
        );
        let agrees = match explored(&load(&spec), 0) {
            Exploration::Holds { states, .. } => {
                said.contains(SUCCESS)
                    && said.contains(&format!(" {states} distinct states found, 0"))
            }
            Exploration::Violated { trace, .. } => {
                said.contains("is violated")
                    && said.matches("\nState ").count() == trace.steps.len()
            }
            _ => false,
        };
        assert!(agrees, "{}:\n{said}", spec.display());
    }
}

/// TLC evaluates each expression as it was written and as it is printed.
#[test]
#[ignore = "needs TLC"]
fn values_agree() {
    let model = standard_model();
    let texts = cases(VALUES)
        .map(|case| case.0.to_owned())
        .chain(expressions(2000));
    let claim = |text: String| {
        let value = evaluate(&model, &text).unwrap();
        let printed = model.print(&model.parse_expression(&text).unwrap());
        format!("ASSUME ({text}) = {value} /\\ ({printed}) = {value}")
    };
    let claims: Vec<String> = texts.map(claim).collect();
    let said = tlc_assuming(&claims.join("\n"));
    let line = said
        .split("line ")
        .nth(1)
        .and_then(|rest| rest.split(',').next()?.parse().ok());
    let first_claim_line = 7;
    let claim = line.and_then(|line: usize| claims.get(line.checked_sub(first_claim_line)?));
    assert!(said.contains(SUCCESS), "{claim:?}\n{said}");
}

#[test]
#[ignore = "needs TLC"]
fn open_values_and_replacements_agree() {
    for project in agreement::projects().chain(replacing::projects()) {
        let said = tlc(&project, "Spec");
        let spec = std::fs::read_to_string(project.path("Spec.tla")).unwrap();
        assert!(said.contains(SUCCESS), "{spec}{said}");
    }
}

#[test]
#[ignore = "needs TLC"]
fn errors_agree() {
    for (text, _) in cases(FAILURES) {
        let said = tlc_assuming(&format!("ASSUME PrintT({text})"));
        assert!(
            said.contains("Starting...") && said.contains("Error:"),
            "{text}:\n{said}"
        );
    }
}

/// TLC parses with SANY first, and then checks the new invariant on every reachable state.
#[test]
#[ignore = "needs TLC"]
fn tlc_accepts_what_synth_writes() {
    let mut written = 0;
    for spec in [specs_in("tests/language/specs"), specs_in("examples")].concat() {
        let (project, module) = (
            Project::around(&spec),
            spec.file_stem().unwrap().to_str().unwrap(),
        );
        let answer = project
            .run(&["synth", module, "--write", "--json", "--timeout", "60"])
            .json();
        let Some(name) = answer["name"].as_str() else {
            assert_ne!(answer["verdict"], "error", "{module}: {answer}");
            continue;
        };
        let config = format!("{module}.cfg");
        let text = std::fs::read_to_string(project.path(&config)).unwrap();
        let said = tlc(
            &project.with(&config, format!("{text}\nINVARIANT {name}")),
            module,
        );
        assert!(said.contains(SUCCESS), "{}\n{said}", answer["definitions"]);
        written += 1;
    }
    assert!(written >= 3, "only {written} were proved");
}

#[test]
#[ignore = "needs TLC"]
fn properties_of_steps_agree() {
    for (project, length) in steps::projects() {
        // TLC 2.15 takes CHECK_DEADLOCK only as a flag.
        let config = std::fs::read_to_string(project.path("Spec.cfg")).unwrap();
        let (config, deadlock) = config
            .split_once("CHECK_DEADLOCK ")
            .unwrap_or((&config, "TRUE"));
        // Nor does it take a quantifier around an action property.
        let config = config.replace("PROPERTY Each", "PROPERTY EachInside");
        let project = project.with("Spec.cfg", config);
        let said = match deadlock {
            "TRUE" => java(&project, &["tlc2.TLC", "-nowarning", "Spec"]),
            _ => tlc(&project, "Spec"),
        };
        let states =
            said.matches("\nState ").count() + said.matches("by the initial state").count();
        assert_eq!(said.contains(SUCCESS), length.is_none(), "{said}");
        assert_eq!(states, length.unwrap_or(0), "{said}");
    }
}
