//! On random small systems, every configuration of the loop agrees with exhaustive search.

use super::{model, run};
use fastrand::Rng;
use tla_induct::eval::{Evaluator, Exploration, ExploreOptions, explore};
use tla_induct::ic3::{Candidate, Heuristic, Proposer, Request, Source};
use tla_induct::model::{Error, Model, Value};
use tla_induct::stop::Stop;
use tla_induct::synthesis::{Options, Verdict};

const GUARDS: &[&str] = &[
    r"n \in marked",
    r"n \notin marked",
    r"m \in marked",
    "phase[n] = 0",
    "phase[n] = 1",
    "phase[m] = 2",
    "phase[n] < phase[m]",
    "owner = n",
    "owner = Nil",
    "owner # m",
    "n # m",
    "open",
    "~open",
    "marked = {}",
    r"(\A k \in Node : phase[k] # 2)",
    r"(\E k \in marked : phase[k] = 1)",
    r"All({n}, LAMBDA a : All(marked, LAMBDA b : phase[a] <= phase[b]))",
    r"(n \in marked /\ OfMarked[n] = 1)",
    "Either(open, phase[n], OfMarked[m] * 0, marked = Node) = 0",
    "Weight(marked, OfMarked[n]) < Limit",
    "Reaches(n, m, 2)",
];

/// They have no value in some states, so they stand only in actions.
const PARTIAL_GUARDS: &[&str] = &[
    "OfMarked[m] = 0",
    "phase[owner] = 1",
    r"owner \in Holder(n)",
];

const OPERATORS: &str = r"
All(S, P(_)) == \A e \in S : P(e)
OfMarked == [k \in marked |-> phase[k]]
Either(first, a, b, second) == IF first THEN a ELSE IF second THEN b ELSE 1
Limit == 0
Three == 3
RECURSIVE Weight(_, _), Reaches(_, _, _), Holder(_)
Weight(S, unused) == IF S = {} THEN 0 ELSE Weight({}, unused) + Cardinality({k \in S : phase[k] > 0})
Reaches(from, to, hops) == from = to \/ (hops > 0 /\ owner # Nil /\ Reaches(owner, to, hops - 1))
Holder(k) == IF k \in marked THEN {k} ELSE IF open THEN {} ELSE Holder(CHOOSE j \in marked : TRUE)
";

const CONSTRAINTS: &[&str] = &[
    "TRUE",
    r"\A k \in Node : phase[k] < 2",
    "Cardinality(marked) < 3",
    r"All({1}, LAMBDA a : All(marked, LAMBDA b : a \in {1, 2}))",
    r"owner \in marked \cup {Nil}",
];

const CONFIG: &str = "CONSTANTS Node = {a, b, c} Nil = Nil Limit <- Three CONSTRAINT Bound";

const UPDATES: [&[&str]; 4] = [
    &[
        r"marked' = marked \cup {n}",
        r"marked' = marked \ {m}",
        "marked' = {n}",
    ],
    &[
        "phase' = [phase EXCEPT ![n] = (@ + 1) % 3]",
        "phase' = [phase EXCEPT ![m] = 0]",
        "phase' = [phase EXCEPT ![n] = phase[m]]",
    ],
    &[
        "owner' = n",
        "owner' = Nil",
        r"owner' \in marked",
        r"owner' = CHOOSE k \in Node : phase[k] = phase[n]",
    ],
    &["open' = ~open", "open' = TRUE", r"open' = (n \in marked)"],
];

fn conjunction(rng: &mut Rng, parts: usize) -> String {
    let guards: Vec<&str> = (0..parts).map(|_| *rng.choice(GUARDS).unwrap()).collect();
    guards.join(r" /\ ")
}

fn clause(rng: &mut Rng) -> String {
    let parts = rng.usize(2..4);
    format!(r"\A n, m \in Node : ~({})", conjunction(rng, parts))
}

fn random_system(rng: &mut Rng) -> String {
    let mut text = String::from(
        "CONSTANTS Node, Nil\nVARIABLES marked, phase, owner, open\n\
         Init == marked = {} /\\ phase = [n \\in Node |-> 0] /\\ owner = Nil /\\ open = FALSE\n",
    );
    text += &format!("{OPERATORS}Bound == {}\n", rng.choice(CONSTRAINTS).unwrap());
    if rng.bool() {
        text += "TypeOK == marked \\subseteq Node /\\ phase \\in [Node -> 0..2] /\\ owner \\in Node \\cup {Nil} /\\ open \\in BOOLEAN\n";
    }
    text += "Next == \\E n, m \\in Node :\n";
    for _ in 0..rng.usize(4..8) {
        let guards = rng.usize(1..3);
        text += &format!("    \\/ {}", conjunction(rng, guards));
        if rng.u32(0..16) == 0 {
            text += &format!(" /\\ {}", rng.choice(PARTIAL_GUARDS).unwrap());
        }
        for (variable, updates) in ["marked", "phase", "owner", "open"].iter().zip(UPDATES) {
            let keep = format!("UNCHANGED {variable}");
            text += &format!(
                " /\\ ({})",
                if rng.bool() {
                    rng.choice(updates).unwrap()
                } else {
                    &*keep
                }
            );
        }
        text += "\n";
    }
    text + "Safe == " + &clause(rng)
}

/// Offers random clauses, most of them false.
struct Guesser(Rng);

impl Proposer for Guesser {
    fn propose(&mut self, request: &mut Request) -> Result<Vec<Candidate>, Error> {
        let guess = |_| {
            let formula = request.model.parse_expression(&clause(&mut self.0))?;
            Ok(Candidate {
                name: None,
                formula,
                source: Source::Llm,
            })
        };
        (0..2).map(guess).collect()
    }

    fn is_remote(&self) -> bool {
        true
    }
}

/// Checks the printed invariant on every state of the type, with the concrete evaluator alone.
fn assert_inductive(model: &Model, definitions: &str, name: &str) {
    let stop = Stop::default();
    let model = model.reload_with(definitions, &stop).unwrap();
    let evaluator = Evaluator::new(&model, &stop);
    let holds = |text: &str, state: &Vec<Value>| {
        evaluator
            .holds(&model.parse_expression(text).unwrap(), state)
            .unwrap()
    };
    let invariant = model.parse_expression(name).unwrap();
    let all = model
        .parse_expression(r"(SUBSET Node) \X [Node -> 0..2] \X (Node \cup {Nil}) \X BOOLEAN")
        .unwrap();
    for tuple in evaluator
        .value(&all, &Vec::new())
        .unwrap()
        .as_set()
        .unwrap()
    {
        let state: Vec<Value> = tuple
            .as_function()
            .unwrap()
            .iter()
            .map(|pair| pair.1.clone())
            .collect();
        if evaluator.holds(&invariant, &state).unwrap() {
            assert!(holds("Safe", &state));
            if !holds("Bound", &state) {
                continue;
            }
            for (action, next) in evaluator.successors(&state).unwrap() {
                assert!(
                    evaluator.holds(&invariant, &next).unwrap(),
                    "{action} from {state:?}\n{definitions}"
                );
            }
        } else {
            assert!(!evaluator.is_initial(&state).unwrap());
        }
    }
}

fn agrees_with_exhaustive_search(seed: u64, options: impl Fn() -> Options) {
    let mut rng = Rng::with_seed(seed);
    let wanted: usize = std::env::var("RANDOM_SYSTEMS").map_or(8, |rounds| rounds.parse().unwrap());
    let (mut with_lemmas, mut unsafe_ones) = (0, 0);
    while with_lemmas < wanted || unsafe_ones < wanted {
        let text = random_system(&mut rng);
        let model = model(&text, CONFIG);
        let options_of_search = ExploreOptions {
            jobs: 1,
            ..ExploreOptions::default()
        };
        let truth = explore(
            &model,
            &model.invariants,
            &options_of_search,
            &Stop::default(),
            &|_| {},
        )
        .unwrap();
        match &truth {
            Exploration::Violated { trace, .. }
                if trace.steps.len() < 4 || unsafe_ones >= wanted =>
            {
                continue;
            }
            Exploration::Failed { trace, .. } if trace.steps.len() < 4 => continue,
            Exploration::Holds { states, .. } if *states < 20 || with_lemmas >= wanted => continue,
            _ => {}
        }
        match (truth, run(&model, options()).verdict) {
            (Exploration::Holds { .. }, Verdict::Inductive(invariant)) => {
                assert_inductive(&model, &invariant.definitions, &invariant.name);
                with_lemmas += usize::from(
                    invariant
                        .lemmas
                        .iter()
                        .any(|lemma| lemma.source != Source::Bound),
                );
            }
            (
                Exploration::Violated {
                    trace: shortest, ..
                },
                Verdict::Unsafe { trace, .. },
            ) => {
                assert_eq!(trace.steps.len(), shortest.steps.len());
                unsafe_ones += 1;
            }
            // Where both an error and a violation can be reached, either is right.
            (Exploration::Failed { .. }, Verdict::Failed { .. } | Verdict::Unsafe { .. })
            | (Exploration::Violated { .. }, Verdict::Failed { .. }) => {}
            (truth, verdict) => panic!("{text}\n{truth:?}\n{verdict:?}"),
        }
    }
}

fn without(disabled: &[Heuristic]) -> Options {
    Options {
        disabled: disabled.to_vec(),
        ..Options::default()
    }
}

#[test]
fn with_the_built_in_proposer() {
    agrees_with_exhaustive_search(1, Options::default);
}

#[test]
fn without_symmetry_on_the_same_systems() {
    agrees_with_exhaustive_search(1, || without(&[Heuristic::Symmetry]));
}

#[test]
fn with_every_heuristic_off() {
    agrees_with_exhaustive_search(2, || without(Heuristic::ALL));
}

#[test]
fn with_no_proposer_and_no_samples() {
    agrees_with_exhaustive_search(3, || Options {
        search: false,
        ..without(&[Heuristic::Sampling])
    });
}

#[test]
fn with_false_clauses_that_no_sample_refutes() {
    agrees_with_exhaustive_search(4, || Options {
        search: false,
        proposers: vec![Box::new(Guesser(Rng::with_seed(5)))],
        ..without(&[Heuristic::Sampling])
    });
}

#[test]
fn a_state_that_was_put_aside_is_traced_again_once_a_lemma_is_refuted() {
    let body = r"CONSTANTS Node, Nil
VARIABLES marked, phase, owner, open
Init == marked = {} /\ phase = [n \in Node |-> 0] /\ owner = Nil /\ open = FALSE
TypeOK == marked \subseteq Node /\ phase \in [Node -> 0..2] /\ owner \in Node \cup {Nil} /\ open \in BOOLEAN
Advance(n) == phase' = [phase EXCEPT ![n] = (@ + 1) % 3]
Next == \E n, m \in Node :
    \/ owner # m /\ UNCHANGED <<marked, phase, owner, open>>
    \/ phase[n] = 1 /\ phase[n] < phase[m] /\ Advance(n) /\ open' = TRUE /\ UNCHANGED <<marked, owner>>
    \/ marked = {} /\ marked' = marked \ {m} /\ Advance(n) /\ UNCHANGED <<owner, open>>
    \/ n # m /\ phase[n] = 1 /\ marked' = {n} /\ UNCHANGED <<phase, owner, open>>
    \/ ~open /\ marked' = marked \cup {n} /\ owner' = n /\ UNCHANGED <<phase, open>>
Safe == \A n, m \in Node : ~(open /\ phase[n] < phase[m])";
    let options = Options {
        search: false,
        ..without(&[Heuristic::Sampling])
    };
    let verdict = run(
        &model(body, "CONSTANTS Node = {a, b, c} Nil = Nil"),
        options,
    )
    .verdict;
    assert!(matches!(verdict, Verdict::Unsafe { .. }), "{verdict:?}");
}

#[test]
fn on_properties_of_steps_and_on_deadlock() {
    let mut rng = Rng::with_seed(6);
    let wanted: usize = std::env::var("RANDOM_SYSTEMS").map_or(4, |rounds| rounds.parse().unwrap());
    // How many held and how many did not, for steps and for deadlock.
    let mut seen = [[0; 2]; 2];
    while seen.as_flattened().iter().any(|&count| count < wanted) {
        let [before, after] = [(); 2].map(|()| conjunction(&mut rng, 2));
        let text = format!(
            "{}\nSteps == [][\\A n, m \\in Node : ({before}) => ~({after})']_<<marked, phase, owner, open>>",
            random_system(&mut rng)
        );
        let model = model(&text, CONFIG);
        for (property, seen) in [model.lookup("Steps").unwrap(), model.deadlock_freedom()]
            .into_iter()
            .zip(&mut seen)
        {
            let truth = explore(
                &model,
                &[property],
                &ExploreOptions::default(),
                &Stop::default(),
                &|_| {},
            );
            let length = match truth.unwrap() {
                Exploration::Holds { states: 20.., .. } => None,
                Exploration::Violated { trace, .. } if trace.steps.len() > 2 => {
                    Some(trace.steps.len())
                }
                _ => continue,
            };
            let count = &mut seen[usize::from(length.is_some())];
            if *count >= wanted {
                continue;
            }
            *count += 1;
            let options = Options {
                property: vec![property],
                ..without(&[Heuristic::Sampling])
            };
            match run(&model, options).verdict {
                Verdict::Inductive(_) => assert_eq!(length, None, "{text}"),
                Verdict::Unsafe { trace, .. } => {
                    assert_eq!(length, Some(trace.steps.len()), "{text}")
                }
                Verdict::Failed { .. } if length.is_some() => {}
                verdict => panic!("{text}\n{verdict:?}"),
            }
        }
    }
}
