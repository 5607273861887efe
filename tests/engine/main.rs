//! The engine through the library: verdicts, invariants and events.

mod checking;
mod interface;
mod kinds_of_lemma;
mod large_values;
mod random_systems;
mod synthesis;
mod undefined;

use tla_induct::ic3::Source;
use tla_induct::model::Model;
use tla_induct::stop::Stop;
use tla_induct::synthesis::{Invariant, Options, Outcome, Verdict, synthesize};

/// A module with `body`, and a configuration that names `Init`, `Next` and the invariant `Safe`.
fn model(body: &str, config: &str) -> Model {
    let spec = format!(
        "---- MODULE Spec ----\nEXTENDS Integers, Sequences, FiniteSets, TLC\n{body}\n====\n"
    );
    let config = format!("INIT Init NEXT Next INVARIANT Safe {config}");
    Model::from_text(&spec, &config).unwrap_or_else(|error| panic!("{error}\n{spec}"))
}

fn run(model: &Model, options: Options) -> Outcome {
    synthesize(model, options, &Stop::default(), &|_| {}).unwrap()
}

fn invariant(outcome: Outcome) -> Invariant {
    match outcome.verdict {
        Verdict::Inductive(invariant) => invariant,
        other => panic!("{other:?}"),
    }
}

/// The invariant, which must have no exact clause.
fn general(body: &str, config: &str) -> Invariant {
    let found = invariant(run(&model(body, config), Options::default()));
    assert!(
        found
            .lemmas
            .iter()
            .all(|lemma| lemma.source != Source::Exact),
        "{}",
        found.definitions
    );
    found
}

/// One token that goes round by message.
const TOKEN: &str = r#"
CONSTANT Node
VARIABLES holding, flying
TypeOK == holding \subseteq Node /\ flying \subseteq Node
Init == \E n \in Node : holding = {n} /\ flying = {}
Pass(n, m) == n \in holding /\ holding' = holding \ {n} /\ flying' = flying \cup {m}
Catch(n) == n \in flying /\ flying' = flying \ {n} /\ holding' = holding \cup {n}
Next == \E n \in Node : Catch(n) \/ \E m \in Node : Pass(n, m)
Safe == \A n, m \in holding : n = m
"#;
const THREE_NODES: &str = "CONSTANT Node = {n1, n2, n3}";
