---- MODULE Constraints ----
\* A state outside the constraint is neither counted nor expanded.
EXTENDS Naturals, Sequences
VARIABLES queue, sent
Init == queue = <<>> /\ sent \in {0, 9}
Next == \/ queue' = Append(queue, sent) /\ sent' = sent + 1
        \/ queue' = queue /\ sent' = sent + 2
        \/ queue # <<>> /\ queue' = Tail(queue) /\ UNCHANGED sent
Short == Len(queue) <= 2
Early == sent <= 4
NoJump == sent' <= sent + 1
Inv == queue \in Seq(Nat) /\ sent \in Nat
====
