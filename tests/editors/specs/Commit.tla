---- MODULE Commit ----
\* Two-phase commit: all nodes decide alike.
CONSTANT Node
VARIABLES state, votes, tally, decision, acks

TypeOK ==
    /\ state \in [Node -> {"idle", "ready", "done", "undone"}]
    /\ votes \subseteq Node
    /\ tally \subseteq Node
    /\ decision \in {"none", "commit", "abort"}
    /\ acks \subseteq Node

Init ==
    /\ state = [n \in Node |-> "idle"]
    /\ votes = {}
    /\ tally = {}
    /\ decision = "none"
    /\ acks = {}

Become(n, s) == state' = [state EXCEPT ![n] = s]

Vote(n) ==
    /\ state[n] = "idle"
    /\ Become(n, "ready")
    /\ votes' = votes \cup {n}
    /\ UNCHANGED <<tally, decision, acks>>

Count(n) ==
    /\ n \in votes
    /\ tally' = tally \cup {n}
    /\ UNCHANGED <<state, votes, decision, acks>>

Decide(d) ==
    /\ decision = "none"
    /\ d = "commit" => tally = Node
    /\ decision' = d
    /\ UNCHANGED <<state, votes, tally, acks>>

Apply(n) ==
    /\ decision = "commit"
    /\ Become(n, "done")
    /\ acks' = acks \cup {n}
    /\ UNCHANGED <<votes, tally, decision>>

Undo(n) ==
    /\ state[n] = "idle" \/ decision = "abort"
    /\ Become(n, "undone")
    /\ UNCHANGED <<votes, tally, decision, acks>>

\* A node may learn the outcome from a peer.
Recover(n) ==
    /\ acks # {}
    /\ Become(n, "done")
    /\ UNCHANGED <<votes, tally, decision, acks>>

Next ==
    \/ \E d \in {"commit", "abort"} : Decide(d)
    \/ \E n \in Node : Vote(n) \/ Count(n)
    \/ \E n \in Node : Apply(n) \/ Undo(n)

Agreement ==
    \A m, n \in Node :
        state[m] = "done" => state[n] # "undone"

====
