//! Theorems about recursive functions. There is no tlapm here.

use crate::support::{Project, module};
use crate::theorems::written;

fn spec(body: &str) -> Project {
    Project::empty().with("Spec.tla", module("Spec", body))
}

pub fn heights() -> Project {
    spec(
        r"EXTENDS Integers
CONSTANT Top
ASSUME TopIsNatural == Top \in Nat
VARIABLES row, cans
Pile[r \in Nat] == IF r = 0 THEN 0 ELSE Pile[r - 1] + r
Init == row = 0 /\ cans = 0
Next == row < Top /\ row' = row + 1 /\ cans' = cans + row + 1
Spec == Init /\ [][Next]_<<row, cans>>
Counted == row \in 0..Top /\ cans \in Int /\ cans = Pile[row]
THEOREM Spec => []Counted",
    )
}

pub fn line_ups() -> Project {
    spec(
        r"EXTENDS Naturals, Sequences, FiniteSets
CONSTANT Player
ASSUME Few == IsFiniteSet(Player)
VARIABLE order
LineUp(team) ==
    LET line[left \in SUBSET team] ==
            IF left = {} THEN <<>>
            ELSE LET last == CHOOSE p \in left : TRUE IN Append(line[left \ {last}], last)
    IN  line[team]
Init == order = <<>>
Next == \E present \in SUBSET Player : order' = LineUp(present)
Spec == Init /\ [][Next]_order
TypeOK == order \in Seq(Player)
THEOREM Spec => []TypeOK",
    )
}

pub fn bills() -> Project {
    spec(
        r"EXTENDS Integers, Sequences
VARIABLES bills, next, paid
Total(s) == LET f[t \in Seq(Nat)] == IF t = <<>> THEN 0 ELSE f[Tail(t)] + Head(t) IN f[s]
Init == bills \in Seq(1..2) /\ next = 1 /\ paid = 0
Next == next <= Len(bills) /\ paid' = paid + bills[next] /\ next' = next + 1 /\ UNCHANGED bills
Spec == Init /\ [][Next]_<<bills, next, paid>>
Settled == next > Len(bills) => paid = Total(bills)
THEOREM Spec => []Settled",
    )
}

/// From the equation of `Up` at 0 anything would follow.
pub fn endless() -> Project {
    spec(
        r"EXTENDS Integers
VARIABLE x
Up[n \in Nat] == IF n > 0 THEN 0 ELSE Up[n] + 1
Init == x = 1
Next == x' = x
Spec == Init /\ [][Next]_x
Flat == x \in {1} /\ Up[x] = 0
THEOREM Spec => []Flat",
    )
}

#[test]
fn steps_cite_lemmas_in_place_of_a_recursive_definition() {
    for (project, name, lemma) in [
        (heights(), "Pile", "PileEquation"),
        (line_ups(), "LineUp", "LineUpType"),
        (bills(), "Total", "TotalOfSuffix"),
    ] {
        let (_, proof) = written(&project, &[]);
        let (lemmas, steps) = proof.split_once("LEMMA Initiation").unwrap();
        assert!(lemmas.contains(&format!("LEMMA {name}Unfolds")), "{proof}");
        assert!(steps.contains(lemma), "{proof}");
        assert!(!proof.contains('$'), "{proof}");
    }
}
