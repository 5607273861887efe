//! The encoding against the concrete evaluator, on random expressions and states.

use super::*;
use crate::eval::Evaluator;
use crate::model::{ErrorKind, Expr, Model};
use crate::stop::Stop;
use fastrand::Rng;
use std::collections::BTreeSet;
use std::sync::Arc;

const SPEC: &str = r#"---- MODULE Values ----
EXTENDS Integers, Sequences, FiniteSets, TLC
CONSTANTS Node, Nil
VARIABLES n, flag, owner, nums, queue, load, store, msgs, mixed
Types ==
    /\ n \in -2..2
    /\ flag \in BOOLEAN
    /\ owner \in Node \cup {Nil}
    /\ nums \subseteq -1..2
    /\ queue \in Seq(0..2) /\ Len(queue) <= 3
    /\ load \in [Node -> 0..2]
    /\ store \in UNION {[D -> 0..1] : D \in SUBSET (1..3)}
    /\ msgs \subseteq [kind : {"ask"}, from : Node] \cup [kind : {"tell"}, from : Node, value : 0..1]
    /\ mixed \in {Nil, 1, "one"} \cup SUBSET {0, 1} \cup [{1} -> 0..1]
RECURSIVE Sum(_), Total(_)
Sum(S) == IF S = {} THEN 0 ELSE LET x == CHOOSE y \in S : TRUE IN x + Sum(S \ {x})
Total(s) == IF s = <<>> THEN 0 ELSE Head(s) + Total(Tail(s))
Triangle[k \in Nat] == IF k = 0 THEN 0 ELSE k + Triangle[k - 1]
Twice(Op(_), x) == Op(Op(x))
First(a, b) == a
RECURSIVE Skip(_, _), Follow(_)
Skip(k, x) == IF k <= 0 THEN 7 ELSE IF k = 1 THEN x ELSE Skip(k - 2, x + 1)
Follow(k) == IF k \in DOMAIN queue /\ queue[k] < k THEN Follow(queue[k]) ELSE k
Init == FALSE
Next == UNCHANGED <<n, flag, owner, nums, queue, load, store, msgs, mixed>>
===="#;

/// For each kind, its leaves and then its forms. `%K` is a part of kind K; `?` is a new bound number.
const GRAMMAR: &[(char, &[&str], &[&str])] = &[
    (
        'B',
        &["flag", "TRUE", "FALSE", "owner = Nil", "mixed = Nil"],
        &[
            "%B /\\ %B",
            "%B \\/ %B",
            "%B => %B",
            "%B <=> %B",
            "~%B",
            "%I = %I",
            "%I # %I",
            "%I < %I",
            "%I >= %I",
            "%I \\in %S",
            "%I \\notin %S",
            "%S \\subseteq %S",
            "%S = %S",
            "%Q = %Q",
            "%F = %F",
            "%F = %Q",
            "%N = %N",
            "\\A ? \\in %S : %B",
            "\\E ? \\in %S : %B",
            "%I \\in Nat \\ %S",
            "%S \\in SUBSET %S",
            "%Q \\in Seq(%S)",
            "%F \\in Seq(Nat)",
            "%F \\in [%S -> %S]",
            "<<%I, %I>> \\in %S \\X %S",
            "%S \\subseteq Nat",
            "[kind |-> \"tell\", from |-> %N, value |-> %I] \\in msgs",
            "[a |-> %I] \\in [a : %S]",
            "n \\in {? \\in Int : %B}",
            "mixed = %S",
            "mixed = %I",
            "mixed \\in %S",
            "%Q \\in %S",
            "\\A u \\in Node : queue[load[u]] = n",
            "\\E <<u, v>> \\in {store} : u = v",
            "IF %B THEN %B ELSE %B",
            "%S \\in {%S, %S}",
        ],
    ),
    (
        'I',
        &["n", "0", "1", "2", "-1", "n"],
        &[
            "%I + %I",
            "%I - %I",
            "%I * %I",
            "%I \\div %I",
            "%I % %I",
            "-%I",
            "Len(%Q)",
            "Head(%Q)",
            "%Q[%I]",
            "%F[%I]",
            "load[%N]",
            "Cardinality(%S)",
            "IF %B THEN %I ELSE %I",
            "CASE %B -> %I [] %B -> %I",
            "Sum(%S)",
            "Total(%Q)",
            "CASE %B -> %I [] OTHER -> %I",
            "CHOOSE ? \\in %S : %B",
            "Triangle[%I]",
            "Twice(LAMBDA z : z + n, %I)",
            "First(%I, %I)",
            "Skip(%I, %I)",
            "Follow(%I)",
            "[? \\in %S |-> %I][%I]",
            "[a |-> %I, b |-> %I].b",
            "[load EXCEPT ![%N] = @ + %I][%N]",
            "mixed[1]",
        ],
    ),
    (
        'S',
        &["nums", "{}", "{0, 2}", "nums"],
        &[
            "%S \\cup %S",
            "%S \\cap %S",
            "%S \\ %S",
            "{%I, %I}",
            "%I..%I",
            "{? \\in %S : %B}",
            "{%I : ? \\in %S}",
            "DOMAIN %F",
            "DOMAIN %Q",
            "UNION {%S, %S}",
            "UNION {%S : ? \\in %S}",
            "IF %B THEN %S ELSE %S",
            "UNION (SUBSET (%S \\cap 0..2))",
            "{m.value : m \\in {k \\in msgs : k.kind = \"tell\"}}",
        ],
    ),
    (
        'Q',
        &["queue", "<<>>", "<<1>>", "queue"],
        &[
            "Append(%Q, %I)",
            "Tail(%Q)",
            "%Q \\o %Q",
            "SubSeq(%Q, %I, %I)",
            "<<%I, %I>>",
            "[%Q EXCEPT ![%I] = %I]",
            "SelectSeq(%Q, LAMBDA z : z > n)",
            "IF %B THEN %Q ELSE %Q",
            "[? \\in 1..%I |-> %I]",
            "Append(%F, %I)",
        ],
    ),
    (
        'F',
        &["store", "queue"],
        &[
            "%I :> %I",
            "%F @@ %F",
            "[? \\in %S |-> %I]",
            "[%F EXCEPT ![%I] = @ - %I]",
            "IF %B THEN %F ELSE %Q",
        ],
    ),
    (
        'N',
        &["owner", "CHOOSE z \\in Node : TRUE"],
        &["IF %B THEN %N ELSE %N", "CHOOSE z \\in Node : load[z] = n"],
    ),
];

fn expression(rng: &mut Rng, kind: char, depth: usize, bound: &[String]) -> String {
    let (_, leaves, forms) = GRAMMAR.iter().find(|entry| entry.0 == kind).unwrap();
    if kind == 'I' && !bound.is_empty() && rng.u32(0..3) == 0 {
        return rng.choice(bound).unwrap().clone();
    }
    let form = rng
        .choice(if depth == 0 { *leaves } else { *forms })
        .unwrap();
    let name = format!("x{}", bound.len() * 10 + depth);
    let inner = [bound, std::slice::from_ref(&name)].concat();
    let mut text = String::from("(");
    let mut rest = *form;
    while let Some(at) = rest.find(['%', '?']) {
        text += &rest[..at];
        let is_range =
            text.ends_with(&format!("{name} \\in ")) || text.ends_with(&format!("{name} \\in 1.."));
        let (mark, next) = (&rest[at..=at], rest[at + 1..].chars().next().unwrap());
        rest = &rest[at + 1..];
        match mark {
            "?" => text += &name,
            _ if next == ' ' => text += "%",
            _ => {
                let scope = if form.contains('?') && !is_range {
                    &inner[..]
                } else {
                    bound
                };
                let depth = rng.usize(0..depth);
                text += &expression(rng, next, depth, scope);
                rest = &rest[1..];
            }
        }
    }
    text + rest + ")"
}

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

fn values_model() -> Model {
    Model::from_text(
        SPEC,
        "INIT Init NEXT Next CONSTANTS Node = {a, b} Nil = Nil",
    )
    .unwrap()
}

#[test]
fn the_encoding_and_the_evaluator_agree_on_random_expressions() {
    let (model, mut rng) = (values_model(), Rng::with_seed(1));
    let system = system_of(&model, false);
    let states = random_states(&system, &mut rng, 24);
    let (block, evaluator) = (
        Block::of(system.width(), &states),
        Evaluator::new(&model, &Stop::default()),
    );
    let (mut defined, mut undefined) = (0, 0);
    let rounds = std::env::var("RANDOM_EXPRESSIONS").map_or(1500, |rounds| rounds.parse().unwrap());
    for round in 0..rounds {
        let text = expression(
            &mut rng,
            ['B', 'B', 'I', 'S', 'Q', 'F'][round % 6],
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
            assert_eq!(
                encoded,
                expected,
                "{text}\nin {:?}",
                crate::eval::describe_changes(&model, None, &state)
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
