---- MODULE Baton ----
CONSTANT Runner
VARIABLES holding, thrown
TypeOK == holding \subseteq Runner /\ thrown \subseteq Runner
Init == thrown = {} /\ \E r \in Runner : holding = {r}
Throw(r, s) == r \in holding /\ holding' = holding \ {r} /\ thrown' = thrown \cup {s}
Catch(r) == r \in thrown /\ thrown' = thrown \ {r} /\ holding' = holding \cup {r}
Next == \E r, s \in Runner : Throw(r, s) \/ Catch(r)
OneHolder == \A r, s \in holding : r = s
====
