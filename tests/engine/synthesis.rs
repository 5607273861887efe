//! `synthesize` on specs that each need one ability.

use super::{THREE_NODES, TOKEN, general, invariant, model, run};
use std::sync::Mutex;
use tla_induct::ic3::{Candidate, Heuristic, Proposer, Request, Source};
use tla_induct::model::{Error, ErrorKind, Model, Value};
use tla_induct::stop::{Stop, Stopped};
use tla_induct::synthesis::{Event, Invariant, Options, Verdict, synthesize};

fn bound_of(invariant: &Invariant) -> &str {
    &invariant
        .lemmas
        .iter()
        .find(|lemma| lemma.source == Source::Bound)
        .unwrap()
        .tla
}

fn trace_length(model: &Model, options: Options) -> usize {
    match run(model, options).verdict {
        Verdict::Unsafe { trace, .. } => trace.steps.len(),
        other => panic!("{other:?}"),
    }
}

fn unknown(model: &Model) -> String {
    match run(model, Options::default()).verdict {
        Verdict::Unknown { reason, .. } => format!(
            "{} ({})",
            reason.message,
            reason.help.clone().unwrap_or_default()
        ),
        other => panic!("{other:?}"),
    }
}

#[test]
fn the_block_has_its_stored_form() {
    let expected = include_str!("token_block.txt");
    assert_eq!(general(TOKEN, THREE_NODES).definitions, expected);
}

#[test]
fn every_lemma_was_announced_and_has_a_reason() {
    let (model, announced) = (model(TOKEN, THREE_NODES), Mutex::new(Vec::new()));
    let listen = |event| {
        if let Event::Admitted(lemma) = event {
            announced.lock().unwrap().push(lemma.id);
        }
    };
    let found =
        invariant(synthesize(&model, Options::default(), &Stop::default(), &listen).unwrap());
    let evaluator = tla_induct::eval::Evaluator::new(&model, &Stop::default());
    assert!(!found.lemmas.is_empty());
    for lemma in found.lemmas {
        assert!(announced.lock().unwrap().contains(&lemma.id));
        let reason = lemma.reason.unwrap();
        assert!(!evaluator.holds(&lemma.formula, &reason.state).unwrap());
        assert!(
            evaluator
                .successors(&reason.state)
                .unwrap()
                .iter()
                .any(|step| Some(&step.1) == reason.next.as_ref())
        );
    }
}

const ELECTION: &str = r"CONSTANTS Voter, Motion, Majority
VARIABLES ayes, passed
Init == ayes = [m \in Motion |-> {}] /\ passed = {}
Support(v, m) == (\A k \in Motion : v \notin ayes[k]) /\ ayes' = [ayes EXCEPT ![m] = @ \cup {v}] /\ UNCHANGED passed
Pass(m) == (\E Q \in Majority : Q \subseteq ayes[m]) /\ passed' = passed \cup {m} /\ UNCHANGED ayes
Next == \E m \in Motion : Pass(m) \/ \E v \in Voter : Support(v, m)
Safe == Cardinality(passed) <= 1";
const VOTERS: &str =
    "CONSTANTS Voter = {v1, v2, v3} Motion = {m1, m2} Majority = {{v1, v2}, {v1, v3}, {v2, v3}}";

#[test]
fn quorums_are_rebuilt_for_the_larger_instance() {
    let found = general(ELECTION, VOTERS);
    let larger = "Voter = {v1, v2, v3, v4}, Motion = {m1, m2, m3}, Majority = {{v1, v2, v3}, {v1, v2, v4}, {v1, v3, v4}, {v2, v3, v4}}";
    assert_eq!(found.instances[1], larger);
    assert_eq!(
        bound_of(&found),
        r"ayes \in [Motion -> SUBSET Voter] /\ passed \subseteq Motion"
    );
}

#[test]
fn the_result_depends_on_the_seed_alone() {
    let model = model(ELECTION, VOTERS);
    let with = |jobs| {
        invariant(run(
            &model,
            Options {
                jobs,
                seed: 7,
                ..Options::default()
            },
        ))
        .definitions
    };
    assert_eq!(with(1), with(3));
}

#[test]
fn an_assumption_keeps_a_set_from_growing() {
    let found = general(&format!("{TOKEN}ASSUME Cardinality(Node) = 3"), THREE_NODES);
    assert_eq!(found.instances, ["Node = {n1, n2, n3}"]);
}

#[test]
fn a_property_that_holds_only_at_this_size_gets_a_warning() {
    let body = r"CONSTANT Node
VARIABLE up
Init == up = {}
Next == \E n \in Node : up' = up \cup {n}
Safe == Cardinality(up) <= 3";
    let outcome = run(&model(body, THREE_NODES), Options::default());
    assert_eq!(
        outcome.warnings,
        [
            "`Safe` does not hold on the larger instance Node = {n1, n2, n3, n4}; configure that one to see the trace"
        ]
    );
    assert_eq!(invariant(outcome).instances.len(), 1);
}

#[test]
fn a_predicate_of_the_spec_is_used_under_its_own_name() {
    let found = general(
        &format!(r"{TOKEN}Single == Cardinality(holding) + Cardinality(flying) = 1"),
        THREE_NODES,
    );
    let lemmas: Vec<_> = found
        .lemmas
        .iter()
        .map(|lemma| (&*lemma.name, lemma.source))
        .collect();
    assert_eq!(lemmas, [("Single", Source::User)]);
}

#[test]
fn repair_keeps_the_lemmas_that_hold_and_the_users_conjuncts() {
    let model = model(TOKEN, THREE_NODES);
    let parse = |text| model.parse_expression(text).unwrap();
    let old = |name: &str, text| Candidate {
        name: Some(name.into()),
        formula: parse(text),
        source: Source::Llm,
    };
    let start_from = vec![
        old("Stale", "flying = {}"),
        old("NotBoth", r"holding = {} \/ flying = {}"),
    ];
    let found = invariant(run(
        &model,
        Options {
            start_from,
            keep: vec![parse(r"holding \cup flying # {}")],
            ..Options::default()
        },
    ));
    assert!(
        found.definitions.contains("\\* source: llm\nNotBoth ==")
            && !found.definitions.contains("Stale")
    );
    assert!(found.definitions.contains(r"/\ holding \cup flying # {}"));
}

#[test]
fn each_always_part_of_a_property_is_proved() {
    let spec = r"---- MODULE Spec ----
EXTENDS Naturals
VARIABLES x, y
Init == x = 0 /\ y = 0
Next == x < 3 /\ x' = x + 1 /\ y' = y + 1
Both == [](x <= 3) /\ [](y = 3 => x = 3)
====";
    let model = Model::from_text(spec, "INIT Init NEXT Next PROPERTY Both").unwrap();
    let text = invariant(run(&model, Options::default())).definitions;
    assert!(
        text.contains("/\\ x <= 3\n") && text.contains("/\\ y = 3 => x = 3\n"),
        "{text}"
    );
}

#[test]
fn only_the_open_fields_of_a_declared_type_get_bounds() {
    let body = r"CONSTANT Node
VARIABLE sent
TypeOK == sent \subseteq [from : Node, number : Nat]
Init == sent = {}
Next == \E n \in Node, k \in 1..2 : sent' = sent \cup {[from |-> n, number |-> k]}
Safe == \A m \in sent : m.number > 0";
    assert_eq!(
        bound_of(&general(body, THREE_NODES)),
        r"\A m \in sent : m.number \in 1..2"
    );
}

#[test]
fn an_inferred_type_keeps_the_domains_as_they_are_written() {
    let body = r"CONSTANT N
VARIABLES flags, prefix
Init == flags = [i \in 1..N - 1 |-> FALSE] /\ prefix \in {[i \in 0..n |-> TRUE] : n \in 0..2}
Next == \E i \in 1..N - 1 : flags' = [flags EXCEPT ![i] = prefix[0]] /\ UNCHANGED prefix
Safe == prefix[0]";
    let types =
        r"flags \in [1..N - 1 -> BOOLEAN] /\ prefix \in UNION {[0..n - 1 -> BOOLEAN] : n \in 0..N}";
    assert_eq!(bound_of(&general(body, "CONSTANT N = 3")), types);
}

#[test]
fn a_pair_is_not_typed_as_a_function_on_a_set_that_happens_to_fit() {
    let body = r"VARIABLE seen
Slot == 1..2
Init == seen = {}
Next == \E s \in Slot, n \in 1..3 : seen' = seen \cup {<<s, n>>}
Safe == <<3, 3>> \notin seen";
    assert_eq!(
        bound_of(&general(body, "")),
        r"seen \subseteq (1..2) \X (1..3)"
    );
}

#[test]
fn a_false_type_invariant_is_not_assumed() {
    let body = |safe| {
        format!(
            r"VARIABLES level, spilt
TypeOK == level \in 0..2 /\ spilt \in BOOLEAN
Init == level = 0 /\ spilt = FALSE
Next == level' = (level + 1) % 5 /\ spilt' = (level = 4)
Safe == {safe}"
        )
    };
    assert_eq!(
        trace_length(&model(&body("~spilt"), ""), Options::default()),
        6
    );
    let outcome = run(&model(&body("spilt => level = 0"), ""), Options::default());
    assert!(
        outcome.warnings[0].starts_with("`TypeOK` looks like a type invariant but does not hold")
    );
    assert_eq!(
        bound_of(&invariant(outcome)),
        r"level \in 0..4 /\ spilt \in BOOLEAN"
    );
}

#[test]
fn a_bound_covers_the_step_that_leaves_the_constraint() {
    let body = r"VARIABLES clock, stamp
TypeOK == clock \in Nat /\ stamp \in Nat
Init == clock = 0 /\ stamp = 0
Next == clock' = clock + 1 /\ stamp' \in {stamp, clock'}
Safe == stamp <= clock
Small == clock <= 2";
    let found = general(body, "CONSTRAINT Small");
    assert!(found.lemmas.is_empty(), "{}", found.definitions);
    assert_eq!(
        found.instances,
        ["the model as written, under the constraint Small"]
    );
    assert_eq!(
        trace_length(
            &model(
                &body.replace("stamp <= clock", "stamp < 3"),
                "CONSTRAINT Small"
            ),
            Options::default()
        ),
        4
    );
}

#[test]
fn types_are_inferred_for_sequences_messages_and_partial_functions() {
    let body = r#"CONSTANTS Node, Nil
VARIABLES line, mail, seen, last
Init == line = <<>> /\ mail = {} /\ seen = <<>> /\ last = Nil
Join(n) == /\ \A i \in DOMAIN line : line[i] # n
           /\ line' = Append(line, n) /\ mail' = mail \cup {[kind |-> "hello", from |-> n]} /\ UNCHANGED <<seen, last>>
Serve == /\ line # <<>> /\ line' = Tail(line) /\ last' = Head(line)
         /\ seen' = (Head(line) :> -1) @@ seen /\ mail' = mail \cup {[kind |-> "tick"]}
Next == Serve \/ \E n \in Node : Join(n)
Safe == last # Nil => [kind |-> "hello", from |-> last] \in mail"#;
    let expected = concat!(
        r#"line \in Seq(Node) /\ Len(line) <= 2 /\ mail \subseteq [from : Node, kind : {"hello"}] \cup [kind : {"tick"}] /\ "#,
        r"DOMAIN seen \subseteq Node /\ seen \in [DOMAIN seen -> {-1}] /\ last \in Node \cup {Nil}"
    );
    assert_eq!(
        bound_of(&general(body, "CONSTANTS Node = {a, b} Nil = Nil")),
        expected
    );
}

#[test]
fn a_variable_without_end_is_named() {
    let body = r"VARIABLES on, grows
Init == on = TRUE /\ grows = {}
Next == on' = ~on /\ grows' = {grows}
Safe == on \in BOOLEAN";
    let reason = unknown(&model(body, ""));
    assert!(
        reason.starts_with("`grows` keeps growing") && reason.contains("CONSTRAINT"),
        "{reason}"
    );
}

#[test]
fn a_variable_that_starts_large_is_not_said_to_grow() {
    let body = r"VARIABLES on, table
Init == on = TRUE /\ table = [i \in 1..2000 |-> 0]
Next == on' = ~on /\ UNCHANGED table
Safe == table[1] = 0";
    let reason = unknown(&model(body, ""));
    assert!(
        reason.starts_with("the initial values of `table` are too large"),
        "{reason}"
    );
}

#[test]
fn an_evaluation_error_in_a_reachable_state_comes_with_its_trace() {
    let body = r"VARIABLES i, x
TypeOK == i \in 0..3 /\ x \in 0..9
Init == i = 0 /\ x = 0
Next == i < 3 /\ i' = i + 1 /\ x' = <<4, 5>>[i']
Safe == x < 9";
    let Verdict::Failed { error, trace } = run(&model(body, ""), Options::default()).verdict else {
        panic!()
    };
    assert_eq!(
        (error.kind(), error.location.as_ref().unwrap().line),
        (ErrorKind::Evaluation, 6)
    );
    assert_eq!(
        trace.steps.last().unwrap().state,
        [Value::Int(2), Value::Int(5)]
    );
}

#[test]
fn an_application_that_is_defined_only_in_reachable_states_gets_a_lemma() {
    let body = r"CONSTANTS Node, Nil
VARIABLES busy, peer, pings
TypeOK == busy \in BOOLEAN /\ peer \in Node \cup {Nil} /\ pings \in [Node -> BOOLEAN]
Init == busy = FALSE /\ peer = Nil /\ pings = [n \in Node |-> FALSE]
Next == \/ peer' \in Node /\ busy' = TRUE /\ UNCHANGED pings
        \/ busy /\ pings' = [pings EXCEPT ![peer] = TRUE] /\ ~pings[peer] /\ busy' = FALSE /\ peer' = Nil
Safe == TRUE";
    let found = general(body, "CONSTANTS Node = {a, b} Nil = Nil");
    assert_eq!(
        found
            .lemmas
            .iter()
            .map(|lemma| &*lemma.tla)
            .collect::<Vec<_>>(),
        ["busy => peer # Nil"]
    );
}

#[test]
fn values_that_the_spec_tells_apart_are_not_exchanged() {
    for favourite in [
        r"CHOOSE k \in Node \ {CHOOSE j \in Node : TRUE} : TRUE",
        "Chief",
        r#"CHOOSE k \in Node : ToString(k) = "n3""#,
    ] {
        let body = format!(
            r"CONSTANTS Node, Chief
VARIABLE up
TypeOK == up \subseteq Node
Init == up = {{}}
Next == \E n \in Node : up = {{}} /\ up' = IF n = ({favourite}) THEN Node ELSE {{n}}
Safe == up # Node"
        );
        let options = Options {
            disabled: vec![Heuristic::Sampling],
            ..Options::default()
        };
        assert_eq!(
            trace_length(&model(&body, &format!("{THREE_NODES} Chief = n2")), options),
            2,
            "{favourite}"
        );
    }
}

#[test]
fn a_model_without_an_initial_state_is_an_error() {
    for types in ["", r"TypeOK == x \in 0..3"] {
        let model = model(
            &format!(
                "VARIABLE x\nInit == x \\in 0..3 /\\ x > 5\nNext == x' = x\nSafe == x = 9\n{types}"
            ),
            "",
        );
        let error = synthesize(&model, Options::default(), &Stop::default(), &|_| {}).unwrap_err();
        assert!(error.message.contains("no initial state"), "{error}");
    }
}

#[test]
fn an_action_that_never_fires_gets_a_warning() {
    let body = TOKEN.replace("Next == ", "Clone == holding # {} /\\ flying # {} /\\ holding' = Node /\\ flying' = {}\nRest == holding = Node /\\ UNCHANGED <<holding, flying>>\nNext == Clone \\/ Rest \\/ ");
    assert_eq!(
        run(&model(&body, THREE_NODES), Options::default()).warnings,
        ["the action `Clone` can never fire on this instance"]
    );
}

#[test]
fn cancelling_ends_the_search() {
    let (model, stop) = (model(ELECTION, VOTERS), Stop::default());
    let cancel = |event| {
        if let Event::Admitted(_) = event {
            stop.cancel();
        }
    };
    let Verdict::Unknown { reason, .. } = synthesize(&model, Options::default(), &stop, &cancel)
        .unwrap()
        .verdict
    else {
        panic!()
    };
    assert_eq!(reason.kind(), ErrorKind::Stopped(Stopped::Cancelled));
}

/// Runs out of time when it is first asked.
struct Unfinished;

impl Proposer for Unfinished {
    fn propose(&mut self, _: &mut Request) -> Result<Vec<Candidate>, Error> {
        Err(Stopped::TimedOut.into())
    }
}

#[test]
fn when_time_runs_out_the_inductive_lemmas_are_kept() {
    let model = model(ELECTION, VOTERS);
    let start_from = vec![Candidate {
        name: Some("OneAye".into()),
        formula: model
            .parse_expression(r"\A m, k \in Motion : m # k => ayes[m] \cap ayes[k] = {}")
            .unwrap(),
        source: Source::Llm,
    }];
    let options = Options {
        search: false,
        proposers: vec![Box::new(Unfinished)],
        start_from,
        ..Options::default()
    };
    let outcome = run(&model, options);
    let Verdict::Unknown {
        partial: Some(partial),
        remaining: Some(remaining),
        ..
    } = outcome.verdict
    else {
        panic!("{outcome:?}")
    };
    assert!(
        partial
            .definitions
            .contains("SafeLemmas ==\n    /\\ Types\n    /\\ OneAye\n"),
        "{}",
        partial.definitions
    );
    assert_eq!(remaining.action.name, "Pass");
}

#[test]
fn a_lemma_that_fails_under_a_higher_limit_is_named() {
    let body = r"CONSTANT Rounds
VARIABLES round, spare, broke
Init == round = 0 /\ spare = TRUE /\ broke = FALSE
Play == round < Rounds /\ round' = round + 1 /\ spare' = (round' < 3) /\ UNCHANGED broke
Next == Play \/ (round = 1 /\ broke' = ~spare /\ UNCHANGED <<round, spare>>)
Safe == ~broke";
    let warnings = |rounds: usize| {
        run(
            &model(body, &format!("CONSTANT Rounds = {rounds}")),
            Options::default(),
        )
        .warnings
    };
    assert!(
        matches!(&warnings(2)[..], [only] if only.contains("on Rounds = 3, a reachable state breaks `")),
        "{:?}",
        warnings(2)
    );
    assert_eq!(warnings(4), [""; 0]);
}
