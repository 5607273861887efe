//! `check` and `explain` on invariants that the user wrote.

use super::{THREE_NODES, TOKEN, model};
use tla_induct::model::{ErrorKind, Model};
use tla_induct::stop::Stop;
use tla_induct::synthesis::{CheckOptions, CheckOutcome, CheckVerdict, Fault, check, explain};

const LEMMAS: &str = r"
OneInFlight == \A n, m \in flying : n = m
NotBoth == holding = {} \/ flying = {}
Spare == Cardinality(holding) <= 3
";

fn token(invariant: &str) -> Model {
    model(&format!("{TOKEN}{LEMMAS}Inv == {invariant}"), THREE_NODES)
}

fn outcome(model: &Model) -> CheckOutcome {
    let mut options = CheckOptions::new(model.lookup("Inv").unwrap());
    options.supports = true;
    check(model, &options, &Stop::default()).unwrap()
}

/// Each failure as "conjunct by what".
fn failures(model: &Model) -> Vec<String> {
    let CheckVerdict::NotInductive(failures) = outcome(model).verdict else {
        panic!("{:?}", outcome(model))
    };
    let cause = |fault: &Fault| match fault {
        Fault::Initiation { .. } => "Init".to_owned(),
        Fault::Consecution(bad) => bad.action.name.clone(),
        Fault::Implication { .. } => "implication".to_owned(),
    };
    failures
        .iter()
        .map(|failure| format!("{} by {}", failure.conjunct.name, cause(&failure.fault)))
        .collect()
}

fn doubt(model: &Model) -> String {
    let CheckVerdict::Unknown(error) = outcome(model).verdict else {
        panic!("{:?}", outcome(model))
    };
    error.message.clone()
}

#[test]
fn an_inductive_invariant_comes_with_minimal_supports() {
    let outcome = outcome(&token(r"TypeOK /\ Safe /\ OneInFlight /\ NotBoth /\ Spare"));
    assert!(matches!(outcome.verdict, CheckVerdict::Inductive));
    assert!(outcome.added.is_empty());
    let uses = |conjunct, action| {
        &outcome
            .supports
            .iter()
            .find(|s| s.conjunct == conjunct && s.action == action)
            .unwrap()
            .uses
    };
    assert_eq!(uses("Safe", "Catch"), &["NotBoth"]);
    assert_eq!(uses("NotBoth", "Catch"), &["OneInFlight"]);
    assert!(uses("NotBoth", "Pass").contains(&"Safe".to_owned()));
}

#[test]
fn each_kind_of_failure_names_its_conjunct() {
    assert_eq!(
        failures(&token(r"TypeOK /\ Safe /\ NotBoth")),
        ["NotBoth by Catch"]
    );
    assert_eq!(
        failures(&token(r"TypeOK /\ Safe /\ holding = {} /\ flying = {}")),
        ["holding = {} by Init"]
    );
    assert_eq!(
        failures(&token(r"TypeOK /\ Spare")),
        ["Safe by implication"]
    );
}

#[test]
fn a_missing_type_invariant_is_added_and_reported() {
    let outcome = outcome(&token(r"Safe /\ OneInFlight /\ NotBoth"));
    assert!(matches!(outcome.verdict, CheckVerdict::Inductive));
    assert_eq!(outcome.added, ["TypeOK"]);
}

#[test]
fn a_type_conjunct_is_checked_like_any_other() {
    let body = r"VARIABLE x
Init == x = 0
Next == x' = x + 1
Safe == x >= 0
Small == x \in 0..3
Inv == Small /\ Safe";
    assert_eq!(failures(&model(body, "")), ["Small by Next"]);
}

#[test]
fn a_state_outside_the_reachable_bounds_is_not_overlooked() {
    // From x = 7, which the invariant allows, the next state breaks it.
    let body = r"VARIABLE x
Init == x = 0
Next == x' = IF x = 7 THEN -1 ELSE (x + 1) % 3
Safe == x >= 0
Inv == x \in Nat /\ Safe";
    assert_eq!(
        failures(&model(body, "")),
        [r"x \in Nat by Next", "Safe by Next"]
    );
}

#[test]
fn an_undefined_step_is_no_proof() {
    let body = r"VARIABLES i, f
Init == i = 1 /\ f = <<1, 1>>
Next == i' = f[i] /\ UNCHANGED f
Safe == TRUE
Inv == i \in 0..2 /\ f \in [1..2 -> 1..2]";
    assert!(
        doubt(&model(body, ""))
            .contains("cannot be evaluated in a state that the invariant allows: i = 0")
    );
}

#[test]
fn a_conjunct_is_not_assumed_where_it_is_undefined() {
    // TLA+ lets `f[2] = 1` be true when 2 is outside the domain, and then the step breaks it.
    let body = r"VARIABLE f
Init == f = <<1, 1>>
Next == Len(f) < 2 /\ f' = Append(f, 0)
Safe == f[2] = 1
Inv == f \in Seq(0..1) /\ Len(f) <= 2 /\ Safe";
    assert!(
        doubt(&model(body, ""))
            .contains("`Safe` cannot be evaluated in a state that the other conjuncts allow")
    );
}

#[test]
fn a_lemma_that_singles_out_a_value_turns_symmetry_off() {
    // With symmetry only the first node would ever be tried as the receiver.
    let last = r"(CHOOSE n \in Node \ {CHOOSE k \in Node : TRUE} : TRUE) \notin flying";
    let found = failures(&token(&format!(
        r"TypeOK /\ Safe /\ OneInFlight /\ NotBoth /\ {last}"
    )));
    assert!(
        found.len() == 1 && found[0].ends_with("by Pass"),
        "{found:?}"
    );
}

#[test]
fn an_action_is_refused_as_an_invariant() {
    let model = token("TRUE");
    let error = check(
        &model,
        &CheckOptions::new(model.lookup("Next").unwrap()),
        &Stop::default(),
    )
    .unwrap_err();
    assert_eq!(
        (error.kind(), &*error.message),
        (
            ErrorKind::Input,
            "`Next` is an action, so it cannot be an invariant"
        )
    );
}

#[test]
fn a_lemma_is_explained_by_leaving_it_out() {
    let model = token(r"TypeOK /\ Safe /\ OneInFlight /\ NotBoth /\ Spare");
    let id = |name| model.lookup(name).unwrap();
    let reason = |lemma| explain(&model, id("Inv"), id(lemma), &Stop::default()).unwrap();
    let bad = reason("OneInFlight").unwrap();
    assert_eq!((&*bad.action.name, &*bad.breaks), ("Catch", "NotBoth"));
    assert!(bad.state[1].as_set().unwrap().len() > 1);
    assert!(reason("Spare").is_none());
}

#[test]
fn two_messages_with_many_fields_are_compared_on_the_fields_that_are_read() {
    let with = |lemma: &str| {
        let body = r"VARIABLES msgs, leader
Message == [term : 1..3, from : 1..3, to : 1..3, index : 0..5, commit : 0..5, value : 0..3]
Init == msgs = {} /\ leader \in [1..3 -> 1..3]
Blank(t, n) == [term |-> t, from |-> leader[t], to |-> n, index |-> 0, commit |-> 0, value |-> 0]
Next == \E t, n \in 1..3 : msgs' = msgs \cup {Blank(t, n)} /\ UNCHANGED leader
Safe == \A m, n \in msgs : m.term = n.term => m.from = n.from
Inv == msgs \subseteq Message /\ leader \in [1..3 -> 1..3] /\ Safe";
        model(&format!("{body}{lemma}"), "")
    };
    assert_eq!(failures(&with("")), ["Safe by Next"]);
    let verdict = outcome(&with(r" /\ \A m \in msgs : m.from = leader[m.term]")).verdict;
    assert!(matches!(verdict, CheckVerdict::Inductive), "{verdict:?}");
}
