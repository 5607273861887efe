---- MODULE Odometer ----
\* Inv is preserved only while the constraint holds.
EXTENDS Naturals
VARIABLE miles

Init == miles = 0
Next == miles' = miles + 1
Young == miles < 5

Inv == miles \in 0..5
====
