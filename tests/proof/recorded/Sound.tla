---- MODULE Sound ----
EXTENDS TLAPS, FiniteSetTheorems
VARIABLE x
LEMMA Step == x \in Nat /\ [x' = x + 1]_x => (x \in Nat)'
  OBVIOUS
THEOREM x \in Nat /\ [][x' = x + 1]_x => [](x \in Nat)
  BY Step, PTL
====
