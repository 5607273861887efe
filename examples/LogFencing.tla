----------------------------- MODULE LogFencing -----------------------------
(***************************************************************************)
(* A writer stores log entries on replicas, and acknowledges an entry to   *)
(* its client once a quorum has it.  When the writer seems dead, a         *)
(* recovery process takes over.  The writer may in fact be alive, so       *)
(* recovery fences replicas: a fenced replica reports which entries it     *)
(* lacks, and accepts no more.  Recovery discards an entry that a whole    *)
(* quorum lacks.                                                           *)
(***************************************************************************)
EXTENDS Naturals, FiniteSets

CONSTANTS Replica, Entry

\* Any two of these have a replica in common.
Quorum == {Q \in SUBSET Replica : 2 * Cardinality(Q) > Cardinality(Replica)}

VARIABLES
    written,       \* the entries that the writer has sent out
    stored,        \* stored[r]: the entries on replica r
    fenced,        \* the replicas that refuse the writer
    receipts,      \* receipts[e]: the replicas that told the writer they have e
    denials,       \* denials[e]: the replicas that told recovery they lack e
    acknowledged,  \* the entries that the client believes to be safe
    discarded      \* the entries that recovery has cut from the log

vars == <<written, stored, fenced, receipts, denials, acknowledged, discarded>>

TypeOK ==
    /\ written \subseteq Entry
    /\ stored \in [Replica -> SUBSET Entry]
    /\ fenced \subseteq Replica
    /\ receipts \in [Entry -> SUBSET Replica]
    /\ denials \in [Entry -> SUBSET Replica]
    /\ acknowledged \subseteq Entry
    /\ discarded \subseteq Entry

Init ==
    /\ written = {}
    /\ stored = [r \in Replica |-> {}]
    /\ fenced = {}
    /\ receipts = [e \in Entry |-> {}]
    /\ denials = [e \in Entry |-> {}]
    /\ acknowledged = {}
    /\ discarded = {}

Write(e) ==
    /\ written' = written \cup {e}
    /\ UNCHANGED <<stored, fenced, receipts, denials, acknowledged, discarded>>

Store(r, e) ==
    /\ e \in written
    /\ r \notin fenced
    /\ stored' = [stored EXCEPT ![r] = @ \cup {e}]
    /\ UNCHANGED <<written, fenced, receipts, denials, acknowledged, discarded>>

\* A receipt can reach the writer long after its replica was fenced.
Receipt(r, e) ==
    /\ e \in stored[r]
    /\ receipts' = [receipts EXCEPT ![e] = @ \cup {r}]
    /\ UNCHANGED <<written, stored, fenced, denials, acknowledged, discarded>>

Acknowledge(e) ==
    /\ \E Q \in Quorum : Q \subseteq receipts[e]
    /\ acknowledged' = acknowledged \cup {e}
    /\ UNCHANGED <<written, stored, fenced, receipts, denials, discarded>>

Fence(r) ==
    /\ fenced' = fenced \cup {r}
    /\ UNCHANGED <<written, stored, receipts, denials, acknowledged, discarded>>

Deny(r, e) ==
    /\ r \in fenced
    /\ e \notin stored[r]
    /\ denials' = [denials EXCEPT ![e] = @ \cup {r}]
    /\ UNCHANGED <<written, stored, fenced, receipts, acknowledged, discarded>>

Discard(e) ==
    /\ \E Q \in Quorum : Q \subseteq denials[e]
    /\ discarded' = discarded \cup {e}
    /\ UNCHANGED <<written, stored, fenced, receipts, denials, acknowledged>>

Next ==
    \/ \E e \in Entry : Write(e) \/ Acknowledge(e) \/ Discard(e)
    \/ \E r \in Replica : Fence(r)
    \/ \E r \in Replica, e \in Entry : Store(r, e) \/ Receipt(r, e) \/ Deny(r, e)

Spec == Init /\ [][Next]_vars

\* Recovery never discards what a client was promised.
Durable == \A e \in acknowledged : e \notin discarded
=============================================================================
