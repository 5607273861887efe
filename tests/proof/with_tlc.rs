//! With the real SANY and TLC.

use crate::fixture::{safe_specs, specs};
use crate::recursion::{bills, heights, line_ups};
use crate::support::{Project, repository};
use std::process::Command;
use tla_induct::model::{LoadOptions, Model};
use tla_induct::proof::{Agreement, Claim, Expected, Tlc};
use tla_induct::stop::Stop;

fn sany(project: &Project, module: &str) -> Result<(), String> {
    let jar = std::env::var("TLA2TOOLS_JAR").expect("set TLA2TOOLS_JAR, or run .ci/proofs");
    let library = format!(
        "-DTLA-Library={}",
        repository("tests/proof/library").display()
    );
    let scratch = format!("-Djava.io.tmpdir={}", project.path("").display());
    let args = [&library, &scratch, "-cp", &jar, "tla2sany.SANY", module];
    let output = project.output_of(Command::new("java").args(args));
    let last = format!(
        "Semantic processing of module {}",
        module.trim_end_matches(".tla")
    );
    let is_accepted = output.stdout.contains(&last) && !output.stdout.contains("*** Errors");
    is_accepted.then_some(()).ok_or(output.stdout)
}

#[test]
#[ignore = "needs SANY"]
fn sany_accepts_every_generated_proof() {
    for (project, spec, invariant) in safe_specs() {
        let args = [
            "prove",
            &spec,
            "--invariant",
            &invariant,
            "--output",
            "Proof.tla",
        ];
        project.run(&args).expect(3, &[]);
        assert_eq!(sany(&project, "Proof.tla"), Ok(()), "{spec}");

        let broken = project.read("Proof.tla").replace("PTL", "Undefined");
        assert!(sany(&project.with("Proof.tla", broken), "Proof.tla").is_err());
    }
}

#[test]
#[ignore = "needs SANY"]
fn sany_accepts_the_lemmas_on_recursive_functions() {
    for project in [heights(), line_ups(), bills()] {
        let args = ["prove", "Spec.tla", "--output", "Proof.tla"];
        project.run(&args).expect(3, &[]);
        assert_eq!(sany(&project, "Proof.tla"), Ok(()));
    }
}

#[test]
#[ignore = "needs TLC"]
fn tlc_confirms_each_kind_of_answer_and_says_how() {
    let three_guests = specs().read("Lobby.cfg").replace("g2", "g2, g3");
    let project = specs().with("Three.cfg", three_guests);
    for (command, status, agreement, method) in [
        ("synth Lease.tla", 0, "confirmed", "inductive"),
        (
            "check Lease.tla --invariant Inv",
            0,
            "confirmed",
            "inductive",
        ),
        (
            "check Lease.tla --invariant TooWeak",
            1,
            "confirmed",
            "inductive",
        ),
        (
            "check Lobby.tla --invariant AtMostTwo",
            0,
            "confirmed",
            "inductive",
        ),
        (
            "check Odometer.tla --invariant Inv",
            0,
            "confirmed",
            "inductive",
        ),
        (
            "check Routes.tla --invariant Inv",
            0,
            "confirmed",
            "reachable",
        ),
        (
            "check Routes.tla --invariant TypeOK",
            1,
            "inconclusive",
            "reachable",
        ),
        (
            "synth Lobby.tla --config Three.cfg",
            1,
            "confirmed",
            "reachable",
        ),
    ] {
        let args = format!("{command} --cross-check tlc --json");
        let output = project.run_with_tools(&args.split(' ').collect::<Vec<_>>());
        let opinion = &output.expect(status, &[]).json()["cross_check"];
        assert_eq!(
            [&opinion["agreement"], &opinion["method"]],
            [agreement, method],
            "{command}: {opinion}"
        );
    }
}

#[test]
#[ignore = "needs TLC"]
fn tlc_disagrees_with_each_kind_of_wrong_answer() {
    let options = LoadOptions {
        spec: repository("tests/proof/specs/Lease.tla"),
        ..LoadOptions::default()
    };
    let (stop, tlc) = (Stop::default(), Tlc::find(None).unwrap());
    let model = Model::load(&options, &stop).unwrap();
    for (invariant, expected) in [
        ("TooWeak", Expected::Inductive),
        ("TypeOK", Expected::Inductive),
        ("Inv", Expected::NotInductive),
        ("TRUE", Expected::Unsafe),
    ] {
        let claim = Claim {
            definitions: "",
            invariant,
            property: &model.invariants,
            expected,
        };
        let opinion = tlc.cross_check(&model, &claim, &stop).unwrap();
        assert_eq!(
            opinion.agreement,
            Agreement::Disagrees,
            "{invariant}: {}",
            opinion.message
        );
    }
}

#[test]
#[ignore = "needs TLC"]
fn a_spec_with_proofs_is_checked_without_the_library_of_tlaps() {
    let proofs = r"USE DEF vars
THEOREM Small == IsFiniteSet({})
  <1>1. Range(<<>>) = {} BY SMT DEF Range
  <1> QED BY FS_EmptySet, NatInduction
====";
    let spec = specs().read("Lease.tla").replace("====", proofs);
    let extends = "EXTENDS TLAPS, FiniteSetTheorems, NaturalsInduction\nCONSTANTS";
    let project = specs().with("Lease.tla", spec.replace("CONSTANTS", extends));
    let output = project.run_with_tools(&["synth", "Lease.tla", "--cross-check", "tlc", "--json"]);
    let opinion = &output.expect(0, &[]).json()["cross_check"];
    assert_eq!(opinion["agreement"], "confirmed", "{opinion}");
}
