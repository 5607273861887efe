use crate::support::{explored, model, specs_in};
use std::path::Path;
use tla_induct::eval::{Evaluator, Exploration, Trace};
use tla_induct::model::{LoadOptions, Model, Value};
use tla_induct::stop::Stop;

pub fn load(spec: &Path) -> Model {
    let options = LoadOptions {
        spec: spec.into(),
        ..LoadOptions::default()
    };
    Model::load(&options, &Stop::default()).unwrap_or_else(|error| panic!("{error}"))
}

fn violation(model: &Model, jobs: usize) -> Trace {
    match explored(model, jobs) {
        Exploration::Violated { trace, .. } => trace,
        other => panic!("{other:?}"),
    }
}

/// The first line of each configuration has the count that TLC gives.
#[test]
fn specs_have_their_state_counts() {
    for spec in specs_in("tests/language/specs") {
        let model = load(&spec);
        let Exploration::Holds { states, .. } = explored(&model, 2) else {
            panic!("{}: {:?}", spec.display(), explored(&model, 2));
        };
        let heading = model.config_text().unwrap().lines().next().unwrap();
        assert_eq!(
            format!("\\* states: {states}"),
            heading,
            "{}",
            spec.display()
        );
    }
}

#[test]
fn the_trace_is_shortest_and_the_same_on_any_number_of_threads() {
    let model = model(
        r"EXTENDS Naturals
          VARIABLE f
          Init == f = [i \in 1..6 |-> 0]
          Next == \E i \in 1..6, by \in 1..2 : f' = [f EXCEPT ![i] = (@ + by) % 7]
          Inv == f[2] + f[5] < 11",
        "INVARIANT Inv",
    );
    let trace = violation(&model, 1);
    assert_eq!(trace.steps.len(), 7);
    assert_eq!(violation(&model, 4), trace);
}

#[test]
fn a_step_is_named_by_the_innermost_call_that_is_all_of_it() {
    let model = model(
        r"EXTENDS Naturals
          VARIABLES x, y
          Init == x = 0 /\ y = 0
          Part(n) == x' = n
          Whole(n) == Part(n) /\ y' = y
          Guarded(n) == n > 0 /\ Whole(n + 1)
          Next == Guarded(1) \/ (x' = 9 /\ y' = 9)",
        "",
    );
    let steps = Evaluator::new(&model, &Stop::default()).successors(&vec![Value::Int(0); 2]);
    let names: Vec<_> = steps
        .unwrap()
        .iter()
        .map(|step| step.0.to_string())
        .collect();
    assert_eq!(names, ["Whole(2)", "Next"]);
}

#[test]
fn replay_lists_nothing_and_rejects_what_is_not_a_behaviour() {
    let model = model(
        r#"EXTENDS Naturals
           VARIABLE x
           Init == x = "none" \/ x \in Nat
           Next == x' \in SUBSET (1..60) \/ x' = 0
           Bound == x # {60}"#,
        "CONSTRAINT Bound",
    );
    let evaluator = Evaluator::new(&model, &Stop::default());
    let set = |n| Value::set([Value::Int(n)]);
    let replay = |values: &[Value]| {
        let states: Vec<_> = values.iter().map(|value| vec![value.clone()]).collect();
        evaluator
            .replay(&states)
            .map(|trace| trace.steps.len())
            .map_err(|e| e.message.clone())
    };
    assert_eq!(replay(&[Value::Int(5)]), Ok(1));
    assert!(
        replay(&[set(1)])
            .unwrap_err()
            .contains("not an initial state")
    );
    let step = |from, to| {
        evaluator
            .action_between(&vec![from], &vec![to])
            .unwrap()
            .is_some()
    };
    assert!(step(set(1), set(60)) && step(set(1), Value::Int(0)) && !step(set(1), set(61)));
}

#[test]
fn a_state_outside_the_constraint_is_still_checked() {
    let body = "EXTENDS Naturals\nVARIABLE x\nInit == x = 0\nNext == x' = x + 1\nLow == x < 3";
    let model = model(body, "CONSTRAINT Low INVARIANT Low");
    let mut states: Vec<_> = violation(&model, 1)
        .steps
        .into_iter()
        .map(|step| step.state)
        .collect();
    assert_eq!(states.len(), 4);
    states.push(vec![Value::Int(4)]);
    let error = Evaluator::new(&model, &Stop::default())
        .replay(&states)
        .unwrap_err();
    assert!(error.message.contains("outside the constraint"));
}

#[test]
fn an_always_property_is_an_invariant_and_liveness_is_skipped() {
    let model = model(
        "VARIABLE x\nInit == x = 0\nNext == x' = 1\nSafe == [](x = 0)\nLive == <>(x = 1)",
        "PROPERTIES Safe Live",
    );
    assert_eq!(violation(&model, 1).steps.len(), 2);
    assert_eq!(
        model.notes(),
        ["PROPERTY Live is skipped: only safety is checked"]
    );
}

#[test]
fn true_disjunctions_do_not_multiply_steps() {
    let model = model(
        r"EXTENDS Naturals
          VARIABLES x, y
          Always == \A i \in 1..60 : x >= 0 \/ i > 0
          Init == x = 0 /\ Always /\ y = 0
          Next == Always /\ x' = 1 /\ y' = y",
        "",
    );
    assert!(matches!(
        explored(&model, 1),
        Exploration::Holds {
            states: 2,
            depth: 2
        }
    ));
}
