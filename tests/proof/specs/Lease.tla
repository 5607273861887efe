---- MODULE Lease ----
\* A server lends its one lease by message. The configuration says that Nobody is no client.
CONSTANTS Client, Nobody
VARIABLES lentTo, grants, holders

vars == <<lentTo, grants, holders>>

Init == lentTo = Nobody /\ grants = {} /\ holders = {}

Grant(c) ==
    /\ lentTo = Nobody
    /\ lentTo' = c
    /\ grants' = grants \cup {c}
    /\ UNCHANGED holders

Accept(c) ==
    /\ c \in grants
    /\ grants' = grants \ {c}
    /\ holders' = holders \cup {c}
    /\ UNCHANGED lentTo

Return(c) ==
    /\ c \in holders
    /\ holders' = holders \ {c}
    /\ lentTo' = Nobody
    /\ UNCHANGED grants

Next == \E c \in Client : Grant(c) \/ Accept(c) \/ Return(c)
Spec == Init /\ [][Next]_vars

TypeOK == lentTo \in Client \cup {Nobody} /\ grants \subseteq Client /\ holders \subseteq Client
Exclusive == \A c, d \in holders : c = d
Recorded == \A c \in Client : c \in grants \/ c \in holders => lentTo = c
Spent == \A c \in holders : c \notin grants
Inv == TypeOK /\ Exclusive /\ Recorded /\ Spent

TooWeak == TypeOK /\ Exclusive
====
