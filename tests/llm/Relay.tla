------------------------------- MODULE Relay -------------------------------
(* One baton is thrown between runners. Only its holder may run. *)
EXTENDS Naturals, FiniteSets, Sequences, TLC
CONSTANT Runner
VARIABLES holding, thrown, running
vars == <<holding, thrown, running>>

TypeOK == holding \subseteq Runner /\ thrown \subseteq Runner /\ running \subseteq Runner

Init == \E r \in Runner : holding = {r} /\ thrown = {} /\ running = {}

Run(r) == r \in holding /\ running' = running \cup {r} /\ UNCHANGED <<holding, thrown>>

Rest(r) == r \in running /\ running' = running \ {r} /\ UNCHANGED <<holding, thrown>>

Throw(r, s) ==
    /\ r \in holding \ running
    /\ holding' = holding \ {r}
    /\ thrown' = thrown \cup {s}
    /\ UNCHANGED running

Catch(r) ==
    /\ r \in thrown
    /\ thrown' = thrown \ {r}
    /\ holding' = holding \cup {r}
    /\ UNCHANGED running

Next ==
    \/ \E r \in Runner : Run(r) \/ Rest(r)
    \/ \E q \in Runner : Catch(q)
    \/ \E r, s \in Runner : Throw(r, s)

OneRuns == \A r, s \in Runner : (r \in running /\ s \in running) => r = s
=============================================================================
