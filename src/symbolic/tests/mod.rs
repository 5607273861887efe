//! The encoding against the concrete evaluator, on random expressions and states.

pub mod grammar;
mod slots;

use super::simulate::evaluate_rest;
use super::*;
use crate::eval::Evaluator;
use crate::model::{ErrorKind, Expr, Model};
use crate::stop::{Stop, Stopped};
use fastrand::Rng;
use grammar::{expression, values_model};
use std::collections::BTreeSet;
use std::sync::Arc;

fn system_of(model: &Model, use_symmetry: bool) -> System {
    let (model, stop) = (Arc::new(model.clone()), Stop::default());
    let types = [Expr::call(model.lookup("Types").unwrap())];
    let shapes = Encoder::new(model.clone(), Circuit::default(), &stop)
        .shapes(&types)
        .unwrap();
    System::new(model, &shapes, &types, use_symmetry, &stop).unwrap()
}

/// Random states of the layout, chosen by the solver.
fn random_states(system: &System, rng: &mut Rng, count: usize) -> Vec<Bits> {
    let mut solver = Solver::new(&Stop::default());
    solver.assert(system.circuit(), system.well_formed).unwrap();
    let state = |_| {
        let (mut wishes, mut bits) = (Vec::new(), (0..system.width()).collect::<Vec<_>>());
        rng.shuffle(&mut bits);
        for bit in bits {
            wishes.push(Layout::lit(bit).with_sign(rng.bool()));
            if !solver.satisfiable(system.circuit(), &[], &wishes).unwrap() {
                *wishes.last_mut().unwrap() = !wishes[wishes.len() - 1];
            }
        }
        Bits::from_fn(system.width(), |bit| wishes.contains(&Layout::lit(bit)))
    };
    (0..count).map(state).collect()
}

/// Random states of `grammar::values_model`.
pub fn random_values(model: &Model, rng: &mut Rng, count: usize) -> Vec<crate::eval::State> {
    let system = system_of(model, false);
    let states = random_states(&system, rng, count);
    Vec::from_iter(states.iter().map(|bits| system.layout.decode(bits)))
}

#[test]
fn the_encoding_and_the_evaluator_agree_on_random_expressions() {
    agree_on_random_expressions(&system_of(&values_model(), false));
}

fn agree_on_random_expressions(system: &System) {
    let (model, mut rng) = (&system.model, Rng::with_seed(1));
    let states = random_states(system, &mut rng, 24);
    let (block, evaluator) = (
        Block::of(system.width(), &states),
        Evaluator::new(model, &Stop::default()),
    );
    let (mut defined, mut undefined) = (0, 0);
    let rounds = std::env::var("RANDOM_EXPRESSIONS").map_or(1500, |rounds| rounds.parse().unwrap());
    for round in 0..rounds {
        let text = expression(
            &mut rng,
            ['B', 'B', 'I', 'S', 'Q', 'F', 'M', 'G', 'R'][round % 9],
            1 + round % 4,
            &[],
        );
        let (expr, mut encoder) = (
            model.parse_expression(&text).unwrap(),
            system.plain_encoder.clone(),
        );
        let (value, fails) = match encoder.value_in(
            &expr,
            &Env::default(),
            &mut Snapshot::new(system.layout.state.clone()),
        ) {
            Err(error) if error.kind() == ErrorKind::Limit => continue,
            result => result.unwrap_or_else(|error| panic!("{text}: {error}")),
        };
        let mut values = [&[Lanes::ALL], &block.bits[..]].concat();
        evaluate_rest(&encoder.circuit, &mut values);
        for (lane, bits) in states.iter().enumerate() {
            let (state, truth) = (system.layout.decode(bits), |lit| {
                read(&values, lit).get(lane)
            });
            let expected = evaluator.value(&expr, &state).ok();
            let encoded = if truth(fails) {
                None
            } else {
                value.decode(&truth)
            };
            // Slots are in no order, so a quantifier over them is undefined if it is so in any.
            let has_quantifier = text.contains("\\A") || text.contains("\\E");
            if encoded.is_none() && has_quantifier && system.layout.is_sparse() {
                continue;
            }
            assert_eq!(
                encoded,
                expected,
                "{text}\nin {:?}",
                crate::eval::describe_changes(model, None, &state)
            );
            *if expected.is_some() {
                &mut defined
            } else {
                &mut undefined
            } += 1;
        }
    }
    assert!(
        defined > 10 * rounds && undefined > rounds,
        "{defined} defined, {undefined} undefined"
    );
}

#[test]
fn a_state_survives_encoding() {
    let system = system_of(&values_model(), false);
    for bits in random_states(&system, &mut Rng::with_seed(2), 50) {
        let mut state = system.layout.decode(&bits);
        assert_eq!(system.layout.encode(&state), Some(bits));
        state[0] = crate::model::Value::Int(3);
        assert_eq!(system.layout.encode(&state), None);
    }
}

#[test]
fn a_block_gives_back_its_states() {
    let mut rng = Rng::with_seed(3);
    let states: Vec<Bits> = (0..Lanes::COUNT)
        .map(|_| Bits::from_fn(150, |_| rng.bool()))
        .collect();
    assert_eq!(Block::of(150, &states).states(), states);
}

const RELAY: &str = r#"---- MODULE Relay ----
EXTENDS Naturals
CONSTANT Node
VARIABLES has, wire, rounds
Types == has \subseteq Node /\ wire \in [Node -> SUBSET Node] /\ rounds \in 0..2
Init == \E first \in Node : has = {first} /\ wire = [n \in Node |-> {}] /\ rounds \in 0..1
Offer(n, S) == n \in has /\ n \notin S /\ wire[n] = {} /\ wire' = [wire EXCEPT ![n] = S] /\ UNCHANGED <<has, rounds>>
Take(n, m) ==
    /\ m \in wire[n]
    /\ has' \in {{m}, has \cup {m}}
    /\ IF rounds < 2 THEN rounds' = rounds + 1 ELSE ~ENABLED Offer(m, {n}) /\ rounds' = 0
    /\ wire' = [wire EXCEPT ![n] = {}]
Next == \E n \in Node : (\E S \in SUBSET Node : Offer(n, S)) \/ \E m \in Node : Take(n, m)
===="#;

#[test]
fn walks_on_representative_steps_reach_just_the_reachable_states() {
    let model = Model::from_text(RELAY, "INIT Init NEXT Next CONSTANT Node = {a, b, c}").unwrap();
    let (stop, mut reachable, mut open) = (Stop::default(), BTreeSet::new(), Vec::new());
    let evaluator = Evaluator::new(&model, &stop);
    evaluator
        .initial_states(&mut |state| {
            open.push(state);
            std::ops::ControlFlow::Continue(())
        })
        .unwrap();
    while let Some(state) = open.pop() {
        if reachable.insert(state.clone()) {
            open.extend(
                evaluator
                    .successors(&state)
                    .unwrap()
                    .into_iter()
                    .map(|step| step.1),
            );
        }
    }
    let mut steps = Vec::new();
    for use_symmetry in [true, false] {
        let mut system = system_of(&model, use_symmetry);
        let (mut samples, mut prover) = (Samples::new(system.width()), Prover::new(&system, &stop));
        let mut walker =
            Walker::new(&mut system, &mut prover, &mut samples, Lit::FALSE, 0).unwrap();
        for _ in 0..10 {
            walker
                .explore(&system, &mut samples, 100_000, &stop)
                .unwrap();
        }
        let found: BTreeSet<_> = (0..samples.len())
            .map(|sample| system.layout.decode(&samples.state(sample)))
            .collect();
        assert!(found == reachable, "{} of {}", found.len(), reachable.len());
        let last = samples.state(samples.len() - 1);
        let path: Vec<_> = samples
            .path(samples.len() - 1)
            .iter()
            .map(|bits| system.layout.decode(bits))
            .collect();
        evaluator.replay(&path).unwrap();
        let earlier = prover.predecessor(&system, &last, &[]).unwrap().unwrap();
        let successors = evaluator
            .successors(&system.layout.decode(&earlier))
            .unwrap();
        assert!(
            successors
                .iter()
                .any(|step| step.1 == system.layout.decode(&last))
        );
        steps.push(system.steps.len());
    }
    assert!(3 * steps[0] < steps[1], "{steps:?}");
}

#[test]
fn instances_that_say_nothing_are_not_kept_and_the_rest_heed_a_stop() {
    let spec = "---- MODULE Spec ----
EXTENDS Naturals
VARIABLE sold
Types == sold \\in SUBSET [seat : 1..5, buyer : 1..2]
Init == sold = {}
Next == \\E t \\in [seat : 1..5, buyer : 1..2] : sold' = sold \\cup {t}
SoldOnce == \\A t, u \\in sold : t.seat = 1 /\\ u.seat = 1 => t = u
====";
    let model = Model::from_text(spec, "INIT Init NEXT Next").unwrap();
    let mut system = system_of(&model, false);
    let claim = Expr::call(model.lookup("SoldOnce").unwrap());
    let mut state = Snapshot::new(system.layout.state.clone());
    let ground = (system.encoder).ground(&claim, &mut state, &Symmetry::default());
    let kept = format!("{:?}", ground.unwrap().0);
    assert_eq!(kept.matches("Leaf").count(), 2, "{kept}");

    let predicate = system.predicate(&claim).unwrap();
    assert!(system.at_risk(&predicate, 0).is_ok());
    system.encoder.stop.cancel();
    let error = system.at_risk(&predicate, 0).unwrap_err();
    assert_eq!(error.kind, ErrorKind::Stopped(Stopped::Cancelled));
}
