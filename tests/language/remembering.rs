//! `explore` evaluates an action once for many states. A plain search must come to the same end.

use crate::support::{explored, model};
use fastrand::Rng;
use std::collections::HashSet;
use std::ops::ControlFlow;
use tla_induct::eval::{Evaluator, Exploration};
use tla_induct::model::{Expr, Model};
use tla_induct::stop::Stop;

const VARIABLES: [&str; 4] = ["a", "b", "c", "d"];

/// `X` gets its value here, and `Y` is any variable.
const UPDATES: &[&str] = &[
    "UNCHANGED X",
    "UNCHANGED X",
    "Keep(X)",
    "X' = 0",
    "X' = Y",
    "X' = (X + n) % 3",
    "X' = Sum % 3",
    r"X' \in 0..Y",
    r"(X' = n \/ UNCHANGED X)",
    "(IF Y = n THEN UNCHANGED X ELSE X' = 1)",
    r"(\E k \in 0..1 : Y # k /\ (X' = k \/ X' = 2))",
    r"Either(X' = 1, X' = Y)",
];

/// `X` has its next value by then.
const TESTS: &[&str] = &[
    "Y # n",
    "X' # n",
    "X' >= Y",
    "UNCHANGED X",
    "~UNCHANGED <<X>>",
    r"(X' = 0 \/ 2 \div X' = 1)",
    r"ENABLED (UNCHANGED Y /\ Y' > 0)",
    r"(Sum < 7 \/ 6 \div (2 - Y) > 0)",
];

const CLAIMS: &[&str] = &["TRUE", r"a < 3 /\ Sum < 8", r"a + b < 4 \/ c # 1"];

fn filled(rng: &mut Rng, forms: &[&str], variable: &str) -> String {
    let form = rng.choice(forms).unwrap().replace('X', variable);
    form.replace('Y', rng.choice(VARIABLES).unwrap())
}

fn random_system(rng: &mut Rng) -> String {
    let mut next = String::new();
    for _ in 0..rng.usize(2..5) {
        let (mut order, mut conjuncts) = (VARIABLES, Vec::new());
        rng.shuffle(&mut order);
        for variable in order {
            conjuncts.push(filled(rng, UPDATES, variable));
            if rng.u8(0..4) == 0 {
                conjuncts.push(filled(rng, TESTS, variable));
            }
        }
        next += &format!("\n  \\/ {}", conjuncts.join(r" /\ "));
    }
    let [claim, bound] = [(); 2].map(|()| rng.choice(CLAIMS).unwrap());
    format!(
        r"EXTENDS Naturals
VARIABLES a, b, c, d
Sum == a + b + c + d
Keep(v) == UNCHANGED v
Either(p, q) == p \/ q
Init == a = 0 /\ b \in 0..1 /\ c = 0 /\ d \in 1..2
Next == \E n \in 0..2 : {next}
Inv == {claim}
Bound == {bound}"
    )
}

#[derive(Default)]
struct Truth {
    states: usize,
    /// The lengths of the shortest traces.
    violation: Option<usize>,
    failure: Option<usize>,
}

fn plain_search(model: &Model) -> Truth {
    let evaluator = Evaluator::new(model, &Stop::default());
    let (mut truth, mut seen, mut level) = (Truth::default(), HashSet::new(), Vec::new());
    let mut keep = |state| {
        level.push(state);
        ControlFlow::Continue(())
    };
    evaluator.initial_states(&mut keep).unwrap();
    let mut length = 0;
    while !level.is_empty() {
        length += 1;
        for state in std::mem::take(&mut level) {
            let invariant = Expr::call(model.invariants[0]);
            if !evaluator.holds(&invariant, &state).unwrap() {
                truth.violation.get_or_insert(length);
            }
            if evaluator.within_constraint(&state).unwrap() && seen.insert(state.clone()) {
                match evaluator.successors(&state) {
                    Ok(steps) => level.extend(steps.into_iter().map(|step| step.1)),
                    Err(_) => _ = truth.failure.get_or_insert(length),
                }
            }
        }
    }
    truth.states = seen.len();
    truth
}

#[test]
fn on_random_systems() {
    let (mut rng, mut endings) = (Rng::with_seed(1), [0; 3]);
    let rounds = std::env::var("RANDOM_SYSTEMS").map_or(400, |rounds| rounds.parse().unwrap());
    for round in 0..rounds {
        let text = random_system(&mut rng);
        let model = model(&text, "INIT Init NEXT Next INVARIANT Inv CONSTRAINT Bound");
        let truth = plain_search(&model);
        match explored(&model, 1 + round % 2) {
            Exploration::Holds { states, .. } => {
                let expected = (truth.states, truth.violation, truth.failure);
                assert_eq!((states, None, None), expected, "{text}");
                endings[0] += usize::from(states > 20);
            }
            Exploration::Violated { trace, .. } => {
                assert_eq!(Some(trace.steps.len()), truth.violation, "{text}");
                endings[1] += 1;
            }
            Exploration::Failed { trace, .. } => {
                assert_eq!(Some(trace.steps.len()), truth.failure, "{text}");
                endings[2] += 1;
            }
            other => panic!("{text}\n{other:?}"),
        }
    }
    assert!(endings.iter().all(|&count| count > 0), "{endings:?}");
}

#[test]
fn variables_past_the_sixty_fourth_are_read_like_the_others() {
    let idle = Vec::from_iter((0..70).map(|index| format!("v{index}")));
    let (names, zeros) = (idle.join(", "), idle.join(r" = 0 /\ "));
    let body = format!(
        r"EXTENDS Naturals
          VARIABLES {names}, x, y
          Init == {zeros} = 0 /\ x = 0 /\ y = 0
          Next == /\ \/ x' = (x + 1) % 5 /\ UNCHANGED y
                     \/ y' = x /\ UNCHANGED x
                  /\ UNCHANGED <<{names}>>"
    );
    let found = explored(&model(&body, "INIT Init NEXT Next"), 1);
    assert!(
        matches!(found, Exploration::Holds { states: 25, .. }),
        "{found:?}"
    );
}
