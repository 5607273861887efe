//! Values that TLA+ leaves open and TLC settles. `tlc.rs` puts the same cases to TLC.

use crate::support::{Project, claim, module};
use crate::values::cases;

const PREAMBLE: &str = "EXTENDS Integers, Sequences, TLC, Base\nCONSTANTS Hosts, Tags";
const CONSTANTS: &str = r#"CONSTANTS Hosts = {west, east} Tags = {"tz", "ty"}"#;
const BASE: &str = r#"Earlier == "yew""#;

/// Each line is an expression, ` is `, and its value, in a spec of its own.
const SETTLED: &str = r#"
CHOOSE w \in {"pear", "fig"} : TRUE is "pear"
CHOOSE w \in {"pear", "yew"} : TRUE is "yew"
CHOOSE w \in {"pear", "b", "a"} : TRUE is "a"
CHOOSE w \in {"pear", "fig"} : [fig |-> TRUE].fig is "fig"
CHOOSE w \in {"ty", "tz"} : TRUE is "tz"
CHOOSE w \in {IF u = "fig" THEN "pear" ELSE u : u \in {"oak", "fig"}} : TRUE is "oak"
ToString(CHOOSE h \in Hosts : TRUE) is "west"
(CHOOSE r \in {[term |-> 1, id |-> 2], [term |-> 2, id |-> 1]} : TRUE).id is 2
(CHOOSE r \in [term : 1..2, id : 1..2] : r.term # r.id).id is 2
(CHOOSE f \in [{"pear", "fig"} -> 1..2] : f["pear"] # f["fig"])["pear"] is 1
CHOOSE S \in SUBSET {"pear", "fig"} : S # {} is {"pear"}
CHOOSE S \in {{"pear", "oak"}, {"fig", "oak"}} : TRUE is {"pear", "oak"}
CHOOSE t \in {<<1, "pear">>, <<1, "fig">>} : TRUE is <<1, "pear">>
SortSeq(<<{1, 2}, {3}, {1}>>, LAMBDA p, q : p \subseteq q) is <<{1, 2}, {3}, {1}>>
SortSeq(<<3, 4, 1, 2>>, LAMBDA p, q : p % 2 <= q % 2) is <<2, 4, 1, 3>>
SortSeq(<<1, 2, 3>>, LAMBDA p, q : p = q + 1) is <<2, 1, 3>>
ToString(1..2) is "1..2"
ToString(<<4..4, 2..1, {2, 1}>>) is "<<4..4, {}, {1, 2}>>"
ToString((1..2) \cup {4}) is "{1, 2, 4}"
ToString({"pear", "fig"}) is "{\"pear\", \"fig\"}"
ToString(Hosts) is "{west, east}"
ToString([term |-> 1..2, Tags |-> 2]) is "[term |-> 1..2, Tags |-> 2]"
ToString({[term |-> 1, id |-> 2]}) is "{[term |-> 1, id |-> 2]}"
ToString([h \in Hosts |-> 0]) is "(west :> 0 @@ east :> 0)"
[[n \in Nat |-> n + 1] EXCEPT ![4] = 0, ![4] = @ + 9][4] is 9
LET f == [n \in Nat |-> n] g == [f EXCEPT ![1] = 7] IN <<g[1], g[2]>> is <<7, 2>>
LET RECURSIVE Rep(_, _, _) Rep(F(_), n, v) == IF n = 0 THEN v ELSE Rep(F, n - 1, F(v)) IN Rep(LAMBDA v : 2 * v, 3, 1) is 8
"#;

/// TLC 2.15 compares the first values before the second arguments.
const SETTLED_SINCE_2_20: &str = r#"
DOMAIN (CHOOSE f \in {1 :> 0 @@ 4 :> 0, 1 :> 9 @@ 3 :> 0} : TRUE) is {1, 3}
(CHOOSE r \in {[term |-> 9, id |-> 0], [term |-> 0, at |-> 0]} : TRUE).term is 9
"#;

fn project((expression, expected): (&str, &str)) -> Project {
    claim(PREAMBLE, expression, expected, CONSTANTS).with("Base.tla", module("Base", BASE))
}

pub fn projects() -> impl Iterator<Item = Project> {
    cases(SETTLED).map(project)
}

#[test]
fn open_values_are_those_of_tlc() {
    let all = projects().chain(cases(SETTLED_SINCE_2_20).map(project));
    all.for_each(|project| project.expect_safe());
}

#[test]
fn a_text_that_depends_on_how_tlc_holds_the_value_is_refused() {
    for value in ["1..2", "[term |-> 1, Tags |-> 2]", "3 :> 0 @@ 0 :> 0"] {
        let expression = format!("LET Show(v) == ToString(v) IN Show({value})");
        for command in ["explore", "synth"] {
            project((&expression, r#""""#))
                .run(&[command, "Spec.tla"])
                .expect(3, &["ToString of", "TLC's text depends"]);
        }
    }
}

#[test]
fn a_choice_among_changing_values_is_encoded_in_the_same_order() {
    let body = r#"VARIABLES pool, pick
Init == pool = {} /\ pick = "pear"
Next == \E w \in {"fig", "oak"} : pool' = pool \cup {w, "pear"} /\ pick' = CHOOSE u \in pool' : TRUE
Inv == pool \subseteq {"fig", "oak", "pear"} /\ pick \in {"pear"}"#;
    Project::new(body, "INVARIANT Inv").expect_safe();
}

#[test]
fn an_error_in_an_operand_that_membership_does_not_need_is_an_error() {
    for set in [
        r"Nat \cup {1 \div (2 - n)}",
        r"{k \in 0..2 : k = n \/ 1 \div (2 - n) > -9}",
    ] {
        let body = format!(
            "EXTENDS Integers\nVARIABLE n\nInit == n = 0\nNext == n < 2 /\\ n' = n + 1\n\
             Inv == n \\in 0..2 /\\ n \\in {set}"
        );
        for command in ["explore", "synth"] {
            Project::new(&body, "INVARIANT Inv")
                .run(&[command, "Spec.tla"])
                .expect(2, &["divided by zero"]);
        }
    }
}

#[test]
fn enabled_is_refused_where_an_instance_ties_its_variables() {
    let two = module(
        "Two",
        "VARIABLES p, q\nCanDiffer == ENABLED (p' = 0 /\\ q' = 1)",
    );
    let spec = |with: &str| {
        let body = format!(
            "VARIABLES x, y\nI == INSTANCE Two WITH {with}\nInit == x = 0 /\\ y = 0\n\
             Next == UNCHANGED <<x, y>>\nInv == I!CanDiffer"
        );
        Project::new(&body, "INVARIANT Inv").with("Two.tla", &two)
    };
    spec("p <- y, q <- x").explore().expect(0, &[]);
    for with in ["p <- x, q <- x", "p <- x, q <- 5"] {
        spec(with).explore().expect(3, &["ENABLED", "Two.tla:3"]);
    }
}
