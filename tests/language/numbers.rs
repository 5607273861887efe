//! Numbers and lengths of any size. `.ci/numbers` installs Z3 and runs the tests that need it.

use crate::support::{Output, Project, STANDARD, repository};

const TICKETS: &str = r"VARIABLES issued, served, waiting
TypeOK == issued \in Nat /\ served \in Nat /\ waiting \in Seq(Nat)
Init == issued = 0 /\ served = 0 /\ waiting = <<>>
Draw == issued' = issued + 1 /\ waiting' = Append(waiting, issued) /\ UNCHANGED served
Serve == waiting # <<>> /\ served' = served + 1 /\ waiting' = Tail(waiting) /\ UNCHANGED issued
Next == Draw \/ Serve
Safe == served <= issued
Counted == TypeOK /\ served + Len(waiting) = issued
Weak == TypeOK /\ Safe
Early == Counted /\ issued # 123456";

const LEDGER: &str = r"CONSTANT Total
VARIABLES here, there
TypeOK == here \in 0..Total /\ there \in 0..Total
Init == here = Total /\ there = 0
Next == \E sum \in {7, -3} : here - sum \in Nat /\ there + sum \in Nat /\ here' = here - sum /\ there' = there + sum
Safe == there <= Total
Kept == TypeOK /\ here + there = Total";

fn project(body: &str, constants: &str) -> Project {
    Project::new(
        &format!("{STANDARD}\n{body}"),
        &format!("INVARIANT Safe {constants}"),
    )
}

fn run(project: &Project, line: &str, has_z3: bool) -> Output {
    let words = Vec::from_iter(line.split(' ').chain(["Spec.tla", "--json"]));
    let path = std::env::var("PATH").unwrap();
    project.run_with(&words, &[("PATH", if has_z3 { &path } else { "" })])
}

#[test]
fn a_wide_range_needs_no_other_solver() {
    for total in [1_000, 1_000_000_000_000_i64] {
        let project = project(LEDGER, &format!("CONSTANT Total = {total}"));
        run(&project, "check --invariant Kept", false).expect(0, &[]);
        run(&project, "check --invariant TypeOK", false).expect(1, &[]);
        let project = self::project(
            LEDGER.split("Kept").next().unwrap(),
            &format!("CONSTANT Total = {total}"),
        );
        let answer = run(&project, "synth", false).expect(0, &[]).json();
        assert_eq!(answer["clauses"][0]["tla"], "here + there = Total");
    }
}

#[test]
fn with_no_other_solver_only_a_counterexample_is_certain() {
    let project = project(TICKETS, "");
    run(&project, "check --invariant Weak", false).expect(1, &[]);
    for line in ["check --invariant Counted", "synth"] {
        run(&project, line, false).expect(3, &["within a window", "pip install z3-solver"]);
    }
    let answer = run(&project, "synth", false).json();
    assert_eq!(answer["candidate"]["clauses"][0]["name"], "Counted");
}

#[test]
fn a_solver_that_is_named_must_exist() {
    let output = run(&project(TICKETS, ""), "synth --z3 nowhere/z3", false);
    output.expect(2, &["Z3 was not found at nowhere/z3"]);
}

#[test]
#[cfg(unix)]
fn a_solver_that_gives_up_or_crashes_proves_nothing() {
    use std::os::unix::fs::PermissionsExt;
    for script in [
        "echo unknown",
        "exit 9",
        "echo '(error)'; echo unsat",
        "echo sat",
    ] {
        let project = project(TICKETS, "").with("z3", format!("#!/bin/sh\n{script}\n"));
        std::fs::set_permissions(project.path("z3"), PermissionsExt::from_mode(0o755)).unwrap();
        run(&project, "check --invariant Counted --z3 ./z3", false).expect(3, &[]);
    }
}

#[test]
#[ignore = "needs Z3"]
fn with_z3_a_verdict_covers_all_numbers_and_lengths() {
    let project = project(TICKETS, "");
    for line in ["check --invariant Counted", "synth"] {
        assert_eq!(
            run(&project, line, true).expect(0, &[]).json()["unbounded"],
            true
        );
    }
    run(&project, "check --invariant Early", true).expect(1, &[]);
}

#[test]
#[ignore = "needs Z3"]
fn with_z3_a_counterexample_may_be_far_from_the_start() {
    let body = r"VARIABLE clock
Init == clock = 0
Next == clock' = IF clock = 4000000000 THEN -1 ELSE clock + 1
Safe == clock \in Nat";
    let output = run(&project(body, ""), "check --invariant Safe", true);
    assert_eq!(
        output.expect(1, &[]).json()["failures"][0]["state"]["clock"]["#bigint"],
        "4000000000"
    );
}

#[test]
#[ignore = "needs Z3"]
fn with_z3_a_bag_is_bounded_by_its_size() {
    let body = r#"VARIABLES post, held
Letter(to) == SetToBag({[to |-> to]})
Init == post = Letter("a") (+) Letter("b") /\ held = 0
Next == \E to \in {"a", "b"} :
    \/ Letter(to) \sqsubseteq post /\ post' = post (-) Letter(to) /\ held' = held + 1
    \/ held > 0 /\ post' = post (+) Letter(to) /\ held' = held - 1
Safe == IsABag(post) /\ DOMAIN post \subseteq [to : {"a", "b"}] /\ held \in Nat /\ BagCardinality(post) + held = 2"#;
    run(&project(body, ""), "check --invariant Safe", true).expect(0, &[]);
}

#[test]
#[ignore = "needs Z3"]
fn with_z3_each_verdict_gets_a_second_opinion() {
    let project = Project::around(&repository("examples/CacheAside.tla"));
    let path = std::env::var("PATH").unwrap();
    for (spec, status) in [("RollingRestart.tla", 0), ("CacheAside.tla", 1)] {
        let output = project.run_with(
            &["synth", spec, "--cross-check", "z3", "--json"],
            &[("PATH", &path)],
        );
        assert_eq!(
            output.expect(status, &[]).json()["cross_check"]["agreement"],
            "confirmed"
        );
    }
}

/// Each `Safe` is not inductive, or cannot be evaluated, in a way that is far from the start.
const TRAPS: [(&str, &str); 5] = [
    (
        r"VARIABLES n, k, x
Next1 == [i \in 1..n |-> IF \E j \in 1..n : j > i THEN 1 ELSE 2]
Init == n = 2 /\ k = 0 /\ x = 1
Next == n' = n /\ k' = k + 1 /\ x' = IF k = 20 THEN Next1[Next1[2]] ELSE 1
Safe == n \in 2..1000000 /\ k \in Nat /\ x \in {1}",
        "",
    ),
    (
        r"VARIABLES s, x
Init == s = <<>> /\ x = 0
Next == \/ Len(s) < 5 /\ s' = Append(s, 0) /\ x' = x + 1
        \/ Len(s) = 5 /\ s' = s /\ \E T \in SUBSET (0..x) : Cardinality(T) > 5 /\ x' = -1
Safe == s \in Seq({0}) /\ Len(s) <= 5 /\ x \in Nat",
        "",
    ),
    (
        r"VARIABLES p, x, y
Init == p = [a |-> 0] /\ x = 0 /\ y = 0
Next == y' = x /\ UNCHANGED <<p, x>>
Safe == x \in Nat /\ y \in 0..1 /\ p \in [a : 0..1] \cup {[a |-> 50]} /\ x = p.a",
        "",
    ),
    (
        r"VARIABLES x, y
Init == x = 0 /\ y = 0
Next == x' = x + 1 /\ y' = y
Small == 1 \div (21 - x) >= 0 /\ x \in 0..20
Safe == y \in Nat",
        "CONSTRAINT Small",
    ),
    (
        r"VARIABLES x, y
Init == x = 0 /\ y = 0
Next == x' = x + 1 /\ (x # 20 => y' = y)
Still == y' = y
Safe == x \in Nat /\ y \in Nat",
        "ACTION_CONSTRAINT Still",
    ),
];

#[test]
#[ignore = "needs Z3"]
fn with_z3_nothing_is_lost_in_translation() {
    for (body, config) in TRAPS {
        let answer = run(&project(body, config), "check --invariant Safe", true).json();
        assert_ne!(answer["verdict"], "inductive", "{body}");
        assert_ne!(answer["error"]["kind"], "input", "{body}");
    }
}

#[test]
#[ignore = "needs Z3"]
fn with_z3_a_start_beyond_the_window_is_still_a_start() {
    let body = r"VARIABLE s
Init == s \in Seq({0}) /\ Len(s) = 5
Next == s' = s
Safe == s \in Seq({0})";
    run(&project(body, ""), "check --invariant Safe", true).expect(0, &[]);
}

#[test]
#[ignore = "needs Z3"]
fn with_z3_a_bound_that_was_given_up_is_proved_once_all_states_are_seen() {
    // The counter rises so seldom that it seems unbounded, and `Half` cannot be put to Z3.
    let body = r"VARIABLES n, noise
RECURSIVE Half(_)
Half(k) == IF k <= 1 THEN k ELSE Half(k \div 2)
Init == n = 0 /\ noise = 0
Next == noise' \in 0..60 /\ n' = IF n < 60 /\ noise = 0 THEN n + 1 ELSE IF noise < 30 THEN n ELSE 0
Safe == Half(n) \in {0, 1}";
    let answer = run(&project(body, ""), "synth", true).expect(0, &[]).json();
    let definitions = answer["definitions"].as_str().unwrap();
    assert!(definitions.contains(r"n \in 0..60"), "{definitions}");
}
