---- MODULE Pair ----
EXTENDS Naturals
CONSTANT Top
VARIABLES left, right
By(n) == INSTANCE Cell WITH value <- left, Step <- LAMBDA v : v + n
Other == INSTANCE Cell WITH value <- right, Top <- Top + 1, Step <- LAMBDA v : v + 1
Move(n) == (By(n)!Bump /\ UNCHANGED right) \/ (Other!Bump /\ UNCHANGED left)
====
