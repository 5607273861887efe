---- MODULE Desks ----
\* Clerks pass one stamp around. Its lemmas read records inside a function.
EXTENDS Naturals
CONSTANT N
ASSUME N \in Nat \ {0}
VARIABLES desk, tray
vars == <<desk, tray>>

Clerk == 1..N
TypeOK ==
    /\ desk \in [Clerk -> [task : {"idle", "wait", "stamp"}, has : BOOLEAN]]
    /\ tray \subseteq Clerk

Init == desk = [c \in Clerk |-> [task |-> "idle", has |-> c = 1]] /\ tray = {}
Ask(c) == desk[c].task = "idle" /\ desk' = [desk EXCEPT ![c].task = "wait"] /\ UNCHANGED tray
Pass(c, d) ==
    /\ desk[c].has /\ desk[c].task = "idle" /\ desk[d].task = "wait"
    /\ desk' = [desk EXCEPT ![c].has = FALSE] /\ tray' = tray \cup {d}
Take(c) ==
    /\ c \in tray
    /\ desk' = [desk EXCEPT ![c].has = TRUE, ![c].task = "stamp"] /\ tray' = tray \ {c}
Rest(c) == desk[c].task = "stamp" /\ desk' = [desk EXCEPT ![c].task = "idle"] /\ UNCHANGED tray
Next == \E c \in Clerk : Ask(c) \/ Take(c) \/ Rest(c) \/ \E d \in Clerk : Pass(c, d)
Spec == Init /\ [][Next]_vars

OneStamps == \A c, d \in Clerk : desk[c].task = "stamp" /\ desk[d].task = "stamp" => c = d
NeedsIt == \A c \in Clerk : desk[c].task = "stamp" => desk[c].has
OneHasIt == \A c, d \in Clerk : desk[c].has /\ desk[d].has => c = d
OneInTray == \A c, d \in tray : c = d
NotBoth == \A c \in Clerk : desk[c].has => tray = {}
Inv == TypeOK /\ OneStamps /\ NeedsIt /\ OneHasIt /\ OneInTray /\ NotBoth
====
