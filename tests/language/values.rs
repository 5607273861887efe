//! What constant expressions come to. `tlc.rs` puts the same cases to TLC.

use crate::support::{evaluate, standard_model};
use tla_induct::model::ErrorKind;

/// Each line is an expression, ` is `, and its value as it is printed.
pub const VALUES: &str = r#"
-7 \div 2 is -3
(-7) \div 2 is -4
7 \div (-2) is -4
-7 % 3 is 2
2 ^ 10 - 1 - 1 is 1022
1 + 2 * 3 - 4 is 3
-2 ^ 2 is -4
\b101 + \o17 + \hFf is 275
3..1 is {}
~ 1 = 2 /\ TRUE is TRUE
FALSE => 1 \div 0 = 0 is TRUE
TRUE \/ 1 \div 0 = 0 is TRUE
SUBSET {1, 2} \ {{}} is {{1}, {2}, {1, 2}}
UNION {{1}, {2, 3}} \cup {0} is {0, 1, 2, 3}
{1} \X {2} \X {3} is {<<1, 2, 3>>}
({1} \X {2}) \X {3} is {<<<<1, 2>>, 3>>}
[{} -> {}] is {<<>>}
[{1} -> {}] is {}
[b : {1}, a : BOOLEAN] is {[a |-> FALSE, b |-> 1], [a |-> TRUE, b |-> 1]}
{x \in 1..5 : x % 2 = 0} is {2, 4}
{x + y : x, y \in 1..2} is {2, 3, 4}
{(x \in {1}) : x \in 1..2} is {FALSE, TRUE}
{<<x, y>> \in (1..2) \X (1..2) : x < y} is {<<1, 2>>}
CHOOSE S \in {{1, 2}, {3}} : TRUE is {3}
CHOOSE S \in SUBSET (1..4) : Cardinality(S) = 2 /\ 4 \in S is {1, 4}
[x \in 1..2 |-> x * x] is <<1, 4>>
[x \in {0} |-> m1] is (0 :> m1)
[x \in {"a"} |-> 1] = [a |-> 1] is TRUE
[x \in 1..2, y \in {5} |-> x + y][2, 5] is 7
[x \in Nat |-> x + 1][41] is 42
LET f == [x \in Nat |-> x + 1] IN f[f[0]] is 2
[[x \in Nat |-> [y \in Nat |-> x + y]] EXCEPT ![5][3] = @ + 1][5][3] is 9
LET r == [f |-> [x \in Nat |-> -x]] IN <<r.f[2], <<r.f>>[1][3]>> is <<-2, -3>>
LET f == [[x \in Nat |-> x] EXCEPT ![1] = 0] IN <<4 \in DOMAIN f, -4 \in DOMAIN f>> is <<TRUE, FALSE>>
LET At(g, k) == g[k] f[n \in Nat] == IF n = 0 THEN 1 ELSE 2 * At(f, n - 1) IN f[5] is 32
0 \in {0} \cup {x \in Nat : 1 \div x = 1} is TRUE
LET f[n \in Nat] == IF n = 0 THEN 1 ELSE n * f[n - 1] IN f[10] is 3628800
[<<1, 2>> EXCEPT ![1] = @ + 1, ![1] = @ * 5] is <<10, 2>>
[[a |-> <<1>>] EXCEPT !.a[1] = [<<7>> EXCEPT ![@] = @ + 1]] is [a |-> <<<<8>>>>]
[<<1>> EXCEPT ![2] = 9] is <<1>>
(1 :> "old") @@ (1 :> "new") @@ (2 :> "new") is <<"old", "new">>
CASE 1 > 2 -> 1 [] 2 > 1 -> 2 [] OTHER -> 3 is 2
LET Apply(F(_, _), x) == F(x, x) IN Apply(+, 2) + Apply(LAMBDA a, b : a * b, 3) is 13
LET a ** b == a * b + 1 IN 2 ** 3 ** 2 is 15
LET RECURSIVE Sum(_) Sum(n) == IF n = 0 THEN 0 ELSE n + Sum(n - 1) IN Sum(50) is 1275
<<Head(<<1, 2>>), Tail(<<1>>), Append(<<>>, 3), Len(<<0>> \o <<0>>)>> is <<1, <<>>, <<3>>, 2>>
<<SubSeq(<<1, 2, 3>>, 2, 3), SubSeq(<<1>>, 5, 4)>> is <<<<2, 3>>, <<>>>>
SelectSeq(<<1, 2, 3>>, LAMBDA n : n # 2) is <<1, 3>>
SortSeq(<<3, 1, 2, 1>>, <) is <<1, 1, 2, 3>>
"a\"b" \o "\\" is "a\"b\\"
Len("abc") is 3
ToString(<<1, {2}>>) is "<<1, {2}>>"
Cardinality(Permutations(1..4)) is 24
<<m1 = 1, m1 = m2, m1 \in Nat, m1 \in {1, 2}>> is <<FALSE, FALSE, FALSE, FALSE>>
<<-1 \in Nat, -1 \in Int, "s" \in STRING, IsFiniteSet(Nat)>> is <<FALSE, TRUE, TRUE, FALSE>>
<<<<1>>, <<>>>> \in Seq(Seq(Nat \ {0})) is TRUE
[n \in 1..30 |-> {n}] \in [1..30 -> SUBSET (1..40)] is TRUE
<<0, 0>> \in [1..3 -> Nat] is FALSE
[a |-> 1] \in [a : Nat, b : Nat] \cup [a : {x \in Int : x > 0}] is TRUE
LET Option(S) == S \cup {m1} IN {1, m1} \subseteq Option(Nat) is TRUE
LET Types == [n |-> Nat] IN 4 \in Types.n is TRUE
<<{-1, 1} \cap Nat, Nat \cap {-1, 1}, {-1, 1} \ Nat>> is <<{1}, {1}, {-1}>>
\E S \in SUBSET (1..25) : S = {2} is TRUE
SetToBag({1}) (+) SetToBag({1, 2}) is <<2, 1>>
<<2, 1>> (-) <<1, 1>> is <<1>>
<<BagCardinality(<<2, 3>>), CopiesIn(7, <<2>>), Cardinality(SubBag(<<2, 1>>))>> is <<5, 0, 6>>
BagUnion({<<1>>, <<2, 1>>}) is <<3, 1>>
BagOfAll(LAMBDA n : 1 + n \div 3, <<2, 3>>) is <<5>>
"#;

/// Each line is an expression that has no value, ` is `, and part of the message.
pub const FAILURES: &str = r#"
1 \div 0 is divided by zero
5 % (-2) is positive divisor
2 ^ (-1) is undefined
2 ^ 63 is overflow
1 = "a" is cannot be compared
1 \in {"a"} is cannot be compared
"a" \in Nat is cannot be compared
1 + TRUE is expected an integer
IF 1 THEN 2 ELSE 3 is expected TRUE or FALSE
<<1>>[2] is not in the domain
[a |-> 1].b is not in the domain
[x \in Nat |-> x][-1] is not in the domain
[[x \in Nat |-> x] EXCEPT ![-1] = 0][-1] is not in the domain
[<<1, 2>> EXCEPT ![1] = 1 \div 0][2] is divided by zero
1 \in {1} \cup {1 \div 0} is divided by zero
1 \in Nat \cup 1..(1 \div 0) is divided by zero
1 \in {2} \ {1 \div 0} is divided by zero
1 \in {x \in 0..1 : 1 \div x = 1} is divided by zero
{} \subseteq {1 \div 0} is divided by zero
<<>> \in Seq({1 \div 0}) is divided by zero
Head(<<>>) is empty sequence
SubSeq(<<1>>, 1, 2) is not within
Len([a |-> 1]) is expected a sequence
CHOOSE x \in 1..3 : x > 3 is no element
CASE FALSE -> 1 is no arm
\A x \in Nat : x >= 0 is infinite
Assert(FALSE, "why") is assertion failed: "why"
"#;

/// Beyond TLC 2.15, which has 32-bit integers, no Unicode, and lists more than it needs to.
const NEWER: &str = r#"
<<1, 1>> \in UNION {[1..n -> Nat] : n \in 0..2} is TRUE
2 ^ 40 is 1099511627776
∀ x ∈ 1‥3 : x ≤ 3 ∧ ¬(x ∉ ℕ) is TRUE
[x ∈ {1} ∪ {2} ↦ ⟨x⟩] is <<<<1>>, <<2>>>>
Cardinality(SUBSET (1..40)) is 1099511627776
"none" \in Nat \cup {"none"} is TRUE
LET f[n \in Nat] == IF n < 2 THEN n ELSE f[n - 1] + f[n - 2] IN f[80] is 23416728348467685
LET RECURSIVE D(_) D(n) == IF n = 0 THEN 0 ELSE 1 + D(n - 1) IN D(20000) is 20000
"#;

pub fn cases(table: &str) -> impl Iterator<Item = (&str, &str)> {
    table
        .trim()
        .lines()
        .map(|line| line.split_once(" is ").unwrap())
}

#[test]
fn expressions_have_their_values() {
    let model = standard_model();
    for (text, expected) in cases(VALUES).chain(cases(NEWER)) {
        let value = evaluate(&model, text).unwrap_or_else(|error| panic!("{text}: {error}"));
        assert_eq!(value.to_string(), expected, "{text}");
    }
}

#[test]
fn undefined_expressions_are_errors() {
    let model = standard_model();
    for (text, expected) in cases(FAILURES) {
        let error = evaluate(&model, text).expect_err(text);
        assert_eq!(error.kind(), ErrorKind::Evaluation, "{text}");
        assert!(error.message.contains(expected), "{text}: {error}");
    }
}
