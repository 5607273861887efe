//! What `--cross-check` makes of TLC's answer, with a script in the place of Java.

use crate::fixture::specs;
use crate::support::{Output, Project};

const FLAGS: [&str; 4] = ["--cross-check", "tlc", "--tla-tools", "tla2tools.jar"];
const VIOLATION: &str = "echo 'Error: Invariant CrossCheckInvariant is violated.'; exit 12";

fn run(tlc: &str, args: &[&str]) -> (Project, Output) {
    let project = specs().with("tla2tools.jar", "");
    let script = format!(r#"case "$*" in *tlc2.TLC*) {tlc};; esac"#);
    let output = project.run_with_script("java", &script, &[args, &FLAGS].concat());
    (project, output)
}

#[test]
fn a_disagreement_withdraws_the_verdict_and_nothing_is_written() {
    let (project, output) = run(VIOLATION, &["synth", "Lease.tla", "--write", "--json"]);
    let answer = output.expect(3, &["error: TLC DISAGREES"]).json();
    assert_eq!(answer["verdict"], "unknown");
    assert_eq!(answer["cross_check"]["agreement"], "disagrees");
    assert_eq!(project.read("Lease.tla"), specs().read("Lease.tla"));

    let (_, output) = run(VIOLATION, &["check", "Lease.tla", "--invariant", "Inv"]);
    assert!(
        output
            .expect(3, &[])
            .stdout
            .starts_with("Unknown. TLC DISAGREES")
    );
}

#[test]
fn a_failure_of_tlc_is_a_warning_and_no_confirmation() {
    let crash = "echo 'Error: out of memory'; exit 1";
    let (_, output) = run(
        crash,
        &["check", "Lease.tla", "--invariant", "Inv", "--json"],
    );
    let answer = output
        .expect(0, &["warning: Not confirmed", "out of memory"])
        .json();
    assert_eq!(answer["verdict"], "inductive");
    assert_eq!(answer["cross_check"]["agreement"], "inconclusive");
}

#[test]
fn missing_tools_are_named() {
    let project = specs().with("lib/tla2tools.jar", "");
    let args = ["synth", "Lease.tla", "--cross-check", "tlc"];
    let home = project.path("home");
    let home = ("HOME", home.to_str().unwrap());
    project
        .run_with(&args, &[home])
        .expect(2, &["tla2tools.jar was not found"]);
    project
        .run(&[&args[..2], &FLAGS].concat())
        .expect(2, &["there is no jar at tla2tools.jar"]);

    // Each of these gets past the jar.
    let no_java = ["TLC needs Java"];
    for place in [
        ("TLA2TOOLS_JAR", "lib/tla2tools.jar"),
        ("CLASSPATH", "other.jar:lib/tla2tools.jar"),
        ("CLASSPATH", "lib/*"),
    ] {
        project.run_with(&args, &[home, place]).expect(2, &no_java);
    }
    let in_extension = "home/.vscode/extensions/tlaplus.vscode-ide-1.0.0/tools/tla2tools.jar";
    project
        .with(in_extension, "")
        .run_with(&args, &[home])
        .expect(2, &no_java);
}

#[test]
fn tlc_gets_a_stand_in_for_tlaps_and_no_proofs() {
    let spec = specs().read("Lease.tla");
    let spec = spec.replace("CONSTANTS", "EXTENDS TLAPS\nCONSTANTS");
    let spec = spec.replace("====", "LEMMA Own == TRUE BY FS_Subset\n====");
    let project = specs().with("tla2tools.jar", "").with("Lease.tla", spec);
    let script = r#"grep -q PTL TLAPS.tla && ! grep -q FS_Subset Lease.tla || exit 1
echo '9 distinct states found. No error has been found'"#;
    let args = ["check", "Lease.tla", "--invariant", "Inv", "--json"];
    let output = project.run_with_script("java", script, &[&args[..], &FLAGS].concat());
    assert_eq!(output.json()["cross_check"]["agreement"], "confirmed");
}
