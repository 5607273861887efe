------------------------------- MODULE Store -------------------------------
(* Copies of a setting that all change at once.                            *)
CONSTANTS Copy, Value
VARIABLE data

Init == \E v \in Value : data = [c \in Copy |-> v]
Put(v) == data' = [c \in Copy |-> v]
Next == \E v \in Value : Put(v)
Spec == Init /\ [][Next]_data
=============================================================================
