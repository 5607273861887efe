//! Random expressions over variables of every representation.

use crate::model::Model;
use fastrand::Rng;

const SPEC: &str = r#"---- MODULE Values ----
EXTENDS Integers, Sequences, FiniteSets, TLC, CommunityOverrides
CONSTANTS Node, Nil
VARIABLES n, flag, owner, nums, queue, load, store, msgs, mixed, bag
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
    /\ DOMAIN bag \subseteq 0..2 /\ bag \in [DOMAIN bag -> 1..2]
RECURSIVE Sum(_), Total(_)
Sum(S) == IF S = {} THEN 0 ELSE LET x == CHOOSE y \in S : TRUE IN x + Sum(S \ {x})
Total(s) == IF s = <<>> THEN 0 ELSE Head(s) + Total(Tail(s))
Triangle[k \in Nat] == IF k = 0 THEN 0 ELSE k + Triangle[k - 1]
Twice(Op(_), x) == Op(Op(x))
First(a, b) == a
Sender(m) == m.from
RECURSIVE Skip(_, _), Follow(_), Carry(_, _)
Carry(k, t) == IF k <= 0 THEN t ELSE Carry(k - 1, t + queue[k])
Skip(k, x) == IF k <= 0 THEN 7 ELSE IF k = 1 THEN x ELSE Skip(k - 2, x + 1)
Follow(k) == IF k \in DOMAIN queue /\ queue[k] < k THEN Follow(queue[k]) ELSE k
Init == FALSE
Next == UNCHANGED <<n, flag, owner, nums, queue, load, store, msgs, mixed, bag>>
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
            "Cardinality(%S) <= %I",
            "%I = Cardinality(%S)",
            "Cardinality(msgs) > Cardinality(%S)",
            "\\A u, v \\in msgs : Sender(u) = v.from \\/ load[v.from] = n",
            "\\E u \\in msgs : u.kind = \"tell\" /\\ queue[u.value] = n",
            "\\A u \\in msgs : u.value = n",
            "%R \\in %M",
            "%M = %M",
            "%M \\subseteq %M",
            "%M \\in SUBSET [kind : {\"ask\"}, from : Node]",
            "%I \\in %M",
            "%G = %G",
            "%G \\in [%M -> 1..2]",
            "%F \\in Nat \\X Nat",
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
            "Carry(%I, %I)",
            "[? \\in %S |-> %I][%I]",
            "[a |-> %I, b |-> %I].b",
            "[load EXCEPT ![%N] = @ + %I][%N]",
            "mixed[1]",
            "Cardinality(%M)",
            "%G[%R]",
            "Fold(LAMBDA u, v : v + u, %I, %S)",
            "Fold(LAMBDA u, v : u - v, %I, %S)",
            "Fold(LAMBDA u, v : v + u * v, 1, %S)",
            "Fold(LAMBDA u, v : u.value + v, 0, %M)",
            "Fold(LAMBDA u, v : load[u.from] - v, 0, %M)",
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
            "Listed(%S)",
        ],
    ),
    (
        'F',
        &["store", "queue", "bag"],
        &[
            "%I :> %I",
            "%F @@ %F",
            "[? \\in %S |-> %I]",
            "[%F EXCEPT ![%I] = @ - %I]",
            "IF %B THEN %F ELSE %Q",
        ],
    ),
    (
        'R',
        &[
            "[kind |-> \"ask\", from |-> owner]",
            "CHOOSE z \\in msgs : TRUE",
        ],
        &[
            "[kind |-> \"tell\", from |-> %N, value |-> %I]",
            "IF %B THEN %R ELSE %R",
            "CHOOSE z \\in %M : z.from # %N",
            "CHOOSE z \\in {[of |-> %S], [of |-> %Q], [of |-> %S], [of |-> %F]} : TRUE",
        ],
    ),
    (
        'M',
        &["msgs", "msgs", "{}"],
        &[
            "{%R, %R}",
            "%M \\cup %M",
            "%M \\ %M",
            "%M \\cap %M",
            "{z \\in %M : z.from = %N}",
            "{[z EXCEPT !.from = %N] : z \\in %M}",
            "[kind : {\"tell\"}, from : Node, value : {%I}]",
            "UNION {%M, %M}",
            "IF %B THEN %M ELSE %M",
            "DOMAIN %G",
        ],
    ),
    (
        'G',
        &["[z \\in msgs |-> 1]", "<<>>"],
        &[
            "%R :> %I",
            "%G @@ %G",
            "[%G EXCEPT ![%R] = @ + 1]",
            "[z \\in %M |-> load[z.from]]",
            "IF %B THEN %G ELSE %G",
        ],
    ),
    (
        'N',
        &["owner", "CHOOSE z \\in Node : TRUE"],
        &[
            "IF %B THEN %N ELSE %N",
            "CHOOSE z \\in Node : load[z] = n",
            "(CHOOSE z \\in {[of |-> %N], [of |-> %N]} : TRUE).of",
        ],
    ),
];

pub fn expression(rng: &mut Rng, kind: char, depth: usize, bound: &[String]) -> String {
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
        let is_outside = text.ends_with("][")
            || text.ends_with(&format!("{name} \\in "))
            || text.ends_with(&format!("{name} \\in 1.."));
        let (mark, next) = (&rest[at..=at], rest[at + 1..].chars().next().unwrap());
        rest = &rest[at + 1..];
        match mark {
            "?" => text += &name,
            _ if next == ' ' => text += "%",
            _ => {
                let scope = if form.contains('?') && !is_outside {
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

pub fn values_model() -> Model {
    Model::from_text(
        SPEC,
        "INIT Init NEXT Next CONSTANTS Node = {a, b} Nil = Nil",
    )
    .unwrap()
}
