//! What has no value is an error exactly where the evaluator meets it, and hides no state.

use super::{model, run};
use tla_induct::model::ErrorKind;
use tla_induct::stop::Stop;
use tla_induct::synthesis::{CheckOptions, CheckVerdict, Options, Verdict, check};

fn synthesized(body: &str, config: &str) -> &'static str {
    match run(&model(body, config), Options::default()).verdict {
        Verdict::Inductive(_) => "inductive",
        Verdict::Unsafe { .. } => "unsafe",
        Verdict::Failed { .. } => "error",
        unknown => panic!("{body}\n{unknown:?}"),
    }
}

fn checked(body: &str, config: &str) -> String {
    let model = model(body, config);
    let options = CheckOptions::new(model.lookup("Inv").unwrap());
    match check(&model, &options, &Stop::default()).map(|outcome| outcome.verdict) {
        Ok(CheckVerdict::Inductive) => "inductive".into(),
        Ok(CheckVerdict::NotInductive(_)) => "not inductive".into(),
        Ok(CheckVerdict::Unknown(reason)) => format!("unknown: {}", reason.message),
        Err(error) if error.kind() == ErrorKind::Evaluation => format!("error: {}", error.message),
        Err(error) => panic!("{error}"),
    }
}

/// `n` starts at 0, takes the steps `next`, and must stay below 3.
fn counter(next: &str) -> String {
    format!(
        r"VARIABLE n
Table == <<{{0}}, {{1}}>>
RECURSIVE UpTo(_, _)
UpTo(k, unused) == IF k = 0 THEN {{0}} ELSE {{k}} \cup UpTo(k - 1, Table[k + 5])
Init == n = 0
Next == {next}
Safe == n \in 0..2
Inv == Safe
"
    )
}

#[test]
fn an_argument_that_is_not_used_needs_no_value() {
    assert_eq!(
        synthesized(&counter(r"n' \in (0..1) \cup UpTo(3, 0)"), ""),
        "unsafe"
    );
    assert_eq!(
        synthesized(&counter(r"n' \in UpTo(n, Table[n])"), ""),
        "inductive"
    );
    let local =
        r"LET RECURSIVE F(_, _) F(k, u) == IF k = 0 THEN 1 ELSE F(k - 1, Table[9]) IN n' = F(n, 0)";
    assert_eq!(checked(&counter(local), ""), "inductive");
}

#[test]
fn a_function_needs_a_value_only_where_it_is_applied() {
    let next = r"n' = [k \in 0..2 |-> Cardinality(Table[k])][1]";
    assert_eq!(checked(&counter(next), ""), "inductive");
}

#[test]
fn an_error_in_any_part_of_a_step_is_an_error() {
    let steps = [
        r"n' \in (0..1) \cup Table[n]",
        r"n' \in (0..2) \cup {k \in 0..1 : k \in Table[n]}",
        r"n' \in {k \in 0..2 : 1 \in Table[k]} \ {0}",
        r"\E a \in {}, b \in Table[n] : n' = b",
        r"\E f \in [{} -> Table[n]] : n' = 0",
        r"\E <<a, b>> \in {1 :> 0 @@ 2 :> 0 @@ 4 :> 0} : n' = a",
        r#"n \in {"idle", "busy"} /\ n' = 0"#,
        r#""idle" \in 0..n /\ n' = 0"#,
    ];
    for next in steps {
        assert_eq!(synthesized(&counter(next), ""), "error", "{next}");
        assert!(checked(&counter(next), "").starts_with("error"), "{next}");
    }
}

#[test]
fn a_true_disjunct_hides_no_error_while_a_step_is_being_built() {
    let body = r"VARIABLES a, b
Init == a = 0 /\ b = 0
Next == a' = 1 /\ (a' = 1 \/ <<1>>[a' + 1] = 1) /\ b' = b
Safe == a \in 0..1 /\ b \in 0..1";
    assert_eq!(synthesized(body, ""), "error");
}

#[test]
fn a_witness_hides_an_error_only_in_the_members_after_it() {
    let body = |partial_at: &str| {
        format!(
            r"CONSTANTS Node, Nil
VARIABLES slot, done
First == CHOOSE k \in Node : TRUE
Init == slot = [k \in Node |-> IF {partial_at} THEN <<>> ELSE <<1>>] /\ done = FALSE
Next == (\E k \in Node : Head(slot[k]) = 1) /\ done' = TRUE /\ UNCHANGED slot
Safe == done \in BOOLEAN"
        )
    };
    let config = "CONSTANTS Node = {a, b} Nil = Nil";
    assert_eq!(synthesized(&body("k = First"), config), "error");
    assert_eq!(synthesized(&body("k # First"), config), "inductive");
}

#[test]
fn a_constraint_without_a_value_cuts_nothing_off() {
    let body = counter("n' = n + 1") + r"Bound == n \in 7";
    assert_eq!(synthesized(&body, "CONSTRAINT Bound"), "error");
    assert!(checked(&body, "CONSTRAINT Bound").starts_with("error"));
    let body = counter("n' = n + 1") + r"Bound == n \in UpTo(5, 0)";
    assert_eq!(synthesized(&body, "CONSTRAINT Bound"), "unsafe");
}

#[test]
fn a_name_bound_twice_narrows_only_its_own_set() {
    let body = r"VARIABLES seen, alarm
Each(S, Test(_)) == \A item \in S : Test(item)
Init == seen = {} /\ alarm = FALSE
Next == \E k \in 1..4 : seen' = seen \cup {k} /\ alarm' = (4 \in seen)
Safe == ~alarm /\ Each({2}, LAMBDA outer : Each(seen, LAMBDA inner : outer \in 1..2))
Inv == seen \subseteq 1..4 /\ alarm \in BOOLEAN /\ Safe";
    assert_eq!(checked(body, ""), "not inductive");
    assert_eq!(synthesized(body, ""), "unsafe");
}

#[test]
fn a_recursion_that_loops_in_some_states_has_a_value_in_the_others() {
    let body = r"VARIABLE next
RECURSIVE Last(_)
Last(k) == IF next[k] = 0 THEN k ELSE Last(next[k])
last[k \in 1..6] == IF next[k] = 0 THEN k ELSE last[next[k]]
Init == next = [k \in 1..6 |-> k - 1]
Next == \E k \in 2..6 : \E j \in 1..(k - 1) : next' = [next EXCEPT ![k] = j]
Safe == \A k \in 1..6 : Last(k) = 1 /\ last[k] = 1
Inv == next \in [1..6 -> 0..6] /\ next[1] = 0 /\ (\A k \in 2..6 : next[k] \in 1..(k - 1)) /\ Safe";
    assert_eq!(checked(body, ""), "inductive");
}

#[test]
fn a_property_without_a_value_is_not_called_false() {
    let body = r"VARIABLE n
Init == n = 1
Next == n' = n
Safe == <<TRUE>>[n]
Inv == n \in 1..2";
    let expected =
        "unknown: `Safe` cannot be evaluated in a state that the invariant allows: n = 2";
    assert_eq!(checked(body, ""), expected);
}

#[test]
fn a_variable_that_an_action_forgets_is_named() {
    let body = r"VARIABLES n, lamp
Init == n = 0 /\ lamp = FALSE
Next == (n = 0 /\ n' = 1 /\ lamp' = TRUE) \/ (n = 1 /\ n' = 0)
Safe == TRUE
Inv == n \in 0..1 /\ lamp \in BOOLEAN";
    assert_eq!(checked(body, ""), "error: Next gives no value to `lamp'`");
}

#[test]
fn a_property_must_hold_where_a_step_leaves_the_constraint() {
    let body = r"VARIABLE n
Init == n = 0
Next == n' = n + 1
Bound == n < 3
Safe == n < 3
Inv == n \in Nat";
    assert_eq!(checked(body, "CONSTRAINT Bound"), "not inductive");
}

#[test]
fn names_that_share_names_are_looked_into_once() {
    let chain: String = (1..40)
        .map(|k| format!("v{k} == (v{0} * v{0} - v{0}) % 2\n", k - 1))
        .collect();
    let body = format!(
        r"VARIABLES n, m
Init == n = 0 /\ LET v0 == n {chain} IN v39 = 0 /\ m = 0
Next == n' = 1 - n /\ LET v0 == n' {chain} IN v39 = 0 /\ m' = m
Safe == TRUE
Inv == n \in 0..1 /\ m \in 0..1"
    );
    assert_eq!(checked(&body, ""), "inductive");
}

#[test]
fn every_part_of_a_set_needs_a_value_even_if_another_settles_the_test() {
    for set in [
        "UNION {{n}, Table[n + 1]}",
        r"{n} \cup UNION {Table[k + 1] : k \in {0, n}}",
        r"{n} \cup {k \in UNION {{n}, {}} : Table[k + 1] # {}}",
        r"IF 1..0 \subseteq {Table[n + 1]} THEN {n} ELSE {}",
        r"{n} \cup ((0..Cardinality(Table[n + 1])) \cap {})",
    ] {
        let spec = counter(&format!(r"n \in {set} /\ n' = (n + 1) % 3"));
        assert_eq!(synthesized(&spec, ""), "error", "{set}");
        assert!(checked(&spec, "").starts_with("error"), "{set}");
    }
}
