---- MODULE Instances ----
\* INSTANCE in every form.
EXTENDS Naturals
VARIABLES x, y, value
Top == 2
Step(n) == n + 2
INSTANCE Cell
P(t) == INSTANCE Pair WITH Top <- t, left <- x, right <- y

    ---- MODULE Inner ----
    VARIABLE watched
    Small == watched <= Top + 2
    ====
Watch(v) == INSTANCE Inner WITH watched <- v

Init == Start /\ P(3)!By(1)!Start /\ P(3)!Other!Start
Next == \/ Bump /\ UNCHANGED <<x, y>>
        \/ \E n \in {2} : P(3)!Move(n) /\ UNCHANGED value
Inv == /\ Within /\ P(3)!By(0)!Within /\ Watch(x)!Small /\ Watch(y)!Small
       /\ 2 ++ 2 = 1
       /\ \A t \in 4..5 : LET C == INSTANCE Cell WITH Top <- t, value <- y IN C!Within
====
