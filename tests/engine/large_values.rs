//! Sets, bags and histories whose types are far too large for a bit for each member.

use super::{general, invariant, model, run};
use tla_induct::model::Model;
use tla_induct::stop::Stop;
use tla_induct::synthesis::{CheckOptions, CheckOutcome, CheckVerdict, Options, Verdict, check};

fn checked(model: &Model) -> CheckOutcome {
    let options = CheckOptions::new(model.lookup("Inv").unwrap());
    check(model, &options, &Stop::default()).unwrap()
}

fn doubt(model: &Model) -> String {
    match checked(model).verdict {
        CheckVerdict::Unknown(reason) => reason.message.clone(),
        other => panic!("{other:?}"),
    }
}

/// A depot posts copies of its ledger. There are some 350,000 possible parcels.
const DEPOT: &str = r"INSTANCE Bags
VARIABLES ledger, post, copy
Ledgers == UNION {[1..n -> 1..8] : n \in 0..5}
Parcel == [pages : Ledgers, stamp : 0..8]
TypeOK == /\ ledger \in Seq(1..8) /\ Len(ledger) <= 5
          /\ copy \in 0..5
          /\ DOMAIN post \subseteq Parcel /\ post \in [DOMAIN post -> 1..3]
          /\ Cardinality(DOMAIN post) <= 3
Init == ledger = <<>> /\ post = EmptyBag /\ copy = 0
Write(v) == Len(ledger) < 5 /\ ledger' = Append(ledger, v) /\ UNCHANGED <<post, copy>>
Send == /\ BagCardinality(post) < 3
        /\ post' = post (+) SetToBag({[pages |-> ledger, stamp |-> Len(ledger)]})
        /\ UNCHANGED <<ledger, copy>>
Open(p) == copy' = Len(p.pages) /\ post' = post (-) SetToBag({p}) /\ UNCHANGED ledger
Next == Send \/ (\E v \in 1..8 : Write(v)) \/ \E p \in DOMAIN post : Open(p)
Safe == copy <= Len(ledger)
";

#[test]
fn a_lemma_is_found_about_a_bag_in_slots() {
    let found = general(DEPOT, "");
    let lemmas = Vec::from_iter(found.lemmas.iter().map(|lemma| &lemma.tla));
    let is_it = |it: &&String| it.contains("DOMAIN post") && it.contains("Len(ledger)");
    assert!(lemmas.iter().any(is_it), "{lemmas:?}");
}

#[test]
fn a_bag_in_slots_is_checked_in_full() {
    let with = |lemma| model(&format!("{DEPOT}Inv == TypeOK /\\ Safe /\\ {lemma}"), "");
    let right = with(r"\A p \in DOMAIN post : Len(p.pages) <= Len(ledger)");
    assert!(matches!(checked(&right).verdict, CheckVerdict::Inductive));
    let weak = with(r"\A p \in DOMAIN post : p.stamp <= Len(ledger)");
    let CheckVerdict::NotInductive(failures) = checked(&weak).verdict else {
        panic!("{:?}", checked(&weak).verdict)
    };
    assert_eq!(failures[0].conjunct.name, "Safe");
}

#[test]
fn a_step_past_the_last_slot_breaks_the_bound() {
    let eager = DEPOT.replace(
        "BagCardinality(post) < 3",
        r"\A p \in DOMAIN post : post[p] < 3",
    );
    let eager = eager.replace("Safe == copy <= Len(ledger)", "Safe == TRUE");
    let outcome = checked(&model(&format!("{eager}Inv == TypeOK"), ""));
    assert!(
        matches!(outcome.verdict, CheckVerdict::NotInductive(_)),
        "{:?}",
        outcome.verdict
    );
}

const DIARY: &str = r"VARIABLES day, diary
Entry == [a |-> day, b |-> day, c |-> day, d |-> day]
Init == day = 0 /\ diary = {}
Next == day' = (day + 1) % 40 /\ diary' = diary \cup {Entry}
";

#[test]
fn a_large_history_is_left_out_with_a_warning() {
    let outcome = run(
        &model(&format!("{DIARY}Safe == day < 40"), ""),
        Options::default(),
    );
    let warns = |it: &String| it.contains("gives `diary` no type");
    assert!(outcome.warnings.iter().any(warns), "{:?}", outcome.warnings);
    let found = invariant(outcome);
    assert!(!found.definitions.contains("diary") && !found.is_unbounded);
}

#[test]
fn a_trace_shows_what_a_history_holds() {
    let outcome = run(
        &model(&format!("{DIARY}Safe == day # 35"), ""),
        Options::default(),
    );
    let Verdict::Unsafe { trace, .. } = outcome.verdict else {
        panic!("{:?}", outcome.verdict)
    };
    let last = &trace.steps[35].state;
    assert_eq!(last[1].as_set().map(<[_]>::len), Some(35));
}

#[test]
fn a_history_that_is_read_is_never_taken_for_empty() {
    // Only a diary that has the entry already lets the jump happen.
    let spec = r"VARIABLES day, diary
Entry == [a |-> day, b |-> day, c |-> day, d |-> day]
Init == day = 0 /\ diary = {}
Next == /\ diary' = diary \cup {Entry}
        /\ \/ day' = (day + 1) % 40
           \/ day' = 50 /\ UNCHANGED diary
Safe == TRUE
Inv == day \in 0..39";
    let verdict = checked(&model(spec, "")).verdict;
    assert!(!matches!(verdict, CheckVerdict::Inductive), "{verdict:?}");
}

#[test]
fn a_history_that_stops_being_a_set_is_named() {
    let spec = r"VARIABLES x, y, h
Init == x = 0 /\ y = 0 /\ h = {}
Next == /\ x' = (x + 1) % 200 /\ y' = IF x = 199 THEN (y + 1) % 200 ELSE y
        /\ h' = IF y = 199 THEN <<>> ELSE h \cup {[a |-> x % 40, b |-> x % 40, c |-> x % 40, d |-> x % 40]}
Safe == TRUE
Inv == x \in 0..199 /\ y \in 0..199";
    assert_eq!(
        doubt(&model(spec, "")),
        "`h` is added to, but may become another kind of value"
    );
}

#[test]
fn a_sum_that_overflows_in_one_order_is_not_taken_for_defined() {
    let spec = r"CONSTANT Node
INSTANCE CommunityOverrides
VARIABLE total
Init == total = 0
Step(n) == total' = Fold(LAMBDA k, t : t + (IF k = n THEN -1 ELSE 1), 9223372036854775807, Node) % 2
Next == \E n \in Node : Step(n)
Safe == TRUE
Inv == total \in 0..1";
    let model = model(spec, "CONSTANT Node = {a, b}");
    let options = CheckOptions::new(model.lookup("Inv").unwrap());
    let error = check(&model, &options, &Stop::default()).unwrap_err();
    assert!(error.message.contains("overflow"), "{error}");
}

#[test]
fn messages_are_typed_by_the_tag_that_they_all_have() {
    let spec = r#"VARIABLE wire
Init == wire = {}
Next == \/ \E n \in 1..2 : wire' = {[class |-> "low", tag |-> "put", n |-> n]}
        \/ wire' = {[class |-> "high", tag |-> "put", n |-> 1]}
        \/ wire' = {[tag |-> "get"]}
Safe == Cardinality(wire) < 2"#;
    let found = general(spec, "").definitions;
    assert!(found.contains(r#"class : {"high", "low"}"#), "{found}");
}

#[test]
fn a_recursive_function_takes_each_value_of_a_few_slots() {
    let spec = r"VARIABLE msgs
Init == msgs = {}
Next == \E a, b \in 0..2 : Cardinality(msgs) < 3 /\ msgs' = msgs \cup {[a |-> a, b |-> b, c |-> 0]}
TypeOK == msgs \subseteq [a : 0..2, b : 0..2, c : 0..59] /\ Cardinality(msgs) <= 3
Edges == {<<m.a, m.b>> : m \in msgs}
More(R) == R \cup {<<p[1][1], p[2][2]>> : p \in {q \in R \X R : q[1][2] = q[2][1]}}
Closure[R \in SUBSET ((0..2) \X (0..2))] == IF More(R) = R THEN R ELSE Closure[More(R)]
";
    let verdict = |claim: &str| {
        let spec = format!("{spec}Safe == {claim}\nInv == TypeOK /\\ Safe");
        checked(&model(&spec, "")).verdict
    };
    let right = verdict(r"Edges \subseteq Closure[Edges]");
    assert!(matches!(right, CheckVerdict::Inductive), "{right:?}");
    // Only a cycle through all three nodes joins every pair.
    let wrong = verdict("Cardinality(Closure[Edges]) < 9");
    assert!(matches!(wrong, CheckVerdict::NotInductive(_)), "{wrong:?}");
}
