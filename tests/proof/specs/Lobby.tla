---- MODULE Lobby ----
\* Inv is inductive for two guests, and false for three.
CONSTANT Guest
VARIABLE inside

Init == inside = {}
Enter(g) == inside' = inside \cup {g}
Leave(g) == inside' = inside \ {g}
Next == \E g \in Guest : Enter(g) \/ Leave(g)

TypeOK == inside \subseteq Guest
AtMostTwo == \A a, b, c \in inside : a = b \/ b = c \/ a = c
Inv == TypeOK /\ AtMostTwo
====
