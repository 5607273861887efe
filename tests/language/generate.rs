//! Random constant expressions, fully parenthesised, that always have a value.

use fastrand::Rng;

/// A capital letter after `$` is a hole of that sort. `#` is a new bound name, an integer,
/// which `^` before a hole puts in scope.
const GRAMMAR: &[(char, &[&str])] = &[
    (
        'I',
        &[
            "$I + $I",
            "$I - $I",
            "$I * 2",
            "-$I",
            r"$I \div 3",
            "$I % 4",
            "Cardinality($S)",
            "Len($Q)",
            "IF $B THEN $I ELSE $I",
            "CASE $B -> $I [] OTHER -> $I",
            "LET # == $I IN ^$I",
            "$R.a",
            r"CHOOSE # \in $S \cup {9} : ^$B \/ # = 9",
            "Head(Append($Q, $I))",
            "($F @@ (0 :> 1))[0]",
            r"[# \in Int |-> ^$I][$I]",
            "Cardinality($P)",
        ],
    ),
    (
        'B',
        &[
            r"$B /\ $B",
            r"$B \/ $B",
            "~$B",
            "$B => $B",
            "$B <=> $B",
            "$I = $I",
            "$I /= $I",
            "$I < $I",
            "$I >= $I",
            r"$I \in $S",
            r"$I \notin $S",
            r"$S \subseteq $S",
            "$S = $S",
            "$Q = $Q",
            "$F = $F",
            r"\A # \in $S : ^$B",
            r"\E # \in $S : ^$B",
            r"$Q \in Seq($S)",
            r"$S \in $P",
            r"$F \in [$S -> $S]",
            r"$R \in [a : Nat, b : SUBSET $S]",
            r"<<$I, $I>> \in $S \X Nat",
        ],
    ),
    (
        'S',
        &[
            "{$I, $I}",
            "($I % 3)..($I % 5)",
            r"$S \cup $S",
            r"$S \cap $S",
            r"$S \ $S",
            "DOMAIN $F",
            r"{# \in $S : ^$B}",
            r"{^$I : # \in $S}",
            "UNION $P",
            "$R.b",
            r"CHOOSE s# \in $P \cup {{7, 8}} : TRUE",
        ],
    ),
    (
        'P',
        &[
            "{$S, $S}",
            r"SUBSET ($S \cap (0..3))",
            r"$P \cup $P",
            r"$P \ $P",
            r"{^$S : # \in $S}",
        ],
    ),
    (
        'Q',
        &[
            "<<$I, $I>>",
            "Append($Q, $I)",
            r"$Q \o $Q",
            "Tail(Append($Q, $I))",
            "SelectSeq($Q, LAMBDA # : ^$B)",
            r"[# \in 1..2 |-> ^$I]",
            "SortSeq($Q, >)",
        ],
    ),
    (
        'F',
        &[
            r"[# \in $S |-> ^$I]",
            "$I :> $I",
            "$F @@ $F",
            "[$F EXCEPT ![$I] = @ + $I]",
        ],
    ),
    (
        'R',
        &[
            "[a |-> $I, b |-> $S]",
            r"[$R EXCEPT !.b = @ \cup $S, !.a = $I]",
        ],
    ),
];

fn leaf(rng: &mut Rng, sort: char, names: &[String]) -> String {
    let number = rng.i32(-2..5);
    match sort {
        'I' if !names.is_empty() && rng.bool() => rng.choice(names).unwrap().clone(),
        'I' => format!("({number})"),
        'B' => rng.choice(["TRUE", "FALSE"]).unwrap().into(),
        'S' => format!("(0..{number})"),
        'P' => format!("{{{{{number}}}, {{}}}}"),
        'Q' => format!("<<{number}>>"),
        'F' => format!("({number} :> 1)"),
        _ => format!("[a |-> {number}, b |-> {{}}]"),
    }
}

fn of_sort(rng: &mut Rng, sort: char, depth: usize, names: &[String]) -> String {
    if depth == 0 {
        return leaf(rng, sort, names);
    }
    let (_, forms) = GRAMMAR.iter().find(|row| row.0 == sort).unwrap();
    let fresh = format!("v{depth}");
    let inner = [names, std::slice::from_ref(&fresh)].concat();
    let (mut text, mut scope) = (String::new(), names);
    let mut form = rng.choice(*forms).unwrap().chars();
    while let Some(c) = form.next() {
        match c {
            '#' => text += &fresh,
            '^' => scope = &inner,
            '$' => {
                text += &of_sort(
                    rng,
                    form.next().unwrap(),
                    depth - 1,
                    std::mem::replace(&mut scope, names),
                )
            }
            _ => text.push(c),
        }
    }
    format!("({text})")
}

pub fn expressions(count: u64) -> impl Iterator<Item = String> {
    (0..count).map(|seed| {
        let rng = &mut Rng::with_seed(seed);
        let (sort, depth) = (rng.choice(GRAMMAR).unwrap().0, rng.usize(1..=4));
        of_sort(rng, sort, depth, &[])
    })
}
