---- MODULE Routes ----
\* It binds tuples, which tlapm cannot parse, and has too many states for TLC to list.
CONSTANT Town
VARIABLES roads, signs

Init == roads = {} /\ signs = {}

Build(a, b) == roads = {} /\ roads' = {<<a, b>>, <<b, a>>} /\ UNCHANGED signs
Signpost == signs' = {<<a, b>> \in Town \X Town : <<b, a>> \in roads} /\ UNCHANGED roads
Next == Signpost \/ \E a, b \in Town : Build(a, b)

TypeOK == roads \subseteq Town \X Town /\ signs \subseteq Town \X Town
TwoWay == \A a, b \in Town : <<a, b>> \in roads => <<b, a>> \in roads
Truthful == signs \subseteq roads
Inv == TypeOK /\ TwoWay /\ Truthful
====
