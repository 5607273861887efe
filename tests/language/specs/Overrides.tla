---- MODULE Overrides ----
\* What a configuration can replace.
EXTENDS Integers, Sequences, TLC
CONSTANTS Names, Low, Groups, Rank(_), Flag, Label
VARIABLES n, who, log, value
Absent == CHOOSE a : a \notin Names
Limit == 100
C == INSTANCE Cell WITH Top <- 5, Step <- LAMBDA v : v + 1
Few == 0..2
Short(S) == UNION {[1..k -> S] : k \in 0..2}
Level(name) == IF name \in UNION Groups THEN 1 ELSE 0
Stay == value' = value
ASSUME Low = 0 /\ Flag /\ Label = "a b" /\ Limit = 1
Init == n \in Nat /\ who = Absent /\ log \in Seq({Low}) /\ C!Start
Next == \E name \in Names : /\ who' = name /\ n' = Rank(name) * Limit
                            /\ C!Bump /\ UNCHANGED log
Spec == /\ Init /\ [][Next]_<<n, who, log, value>>
        /\ \A name \in Names : WF_<<n, who>>(Next /\ who' = name)
Inv == who # Absent => n <= 1
Live == <>(who # Absent)
====
