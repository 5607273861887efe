--------------------------- MODULE RollingRestart ---------------------------
(***************************************************************************)
(* Servers behind several load balancers restart without dropping a        *)
(* request.  A server asks every balancer to drain it.  A balancer stops   *)
(* routing to it, waits for its open request to finish, and confirms.      *)
(* With every confirmation in hand the server restarts, and then tells the *)
(* balancers that it is back.                                              *)
(***************************************************************************)
CONSTANTS Server, Balancer

VARIABLES
    phase,      \* phase[s]: where server s is in its restart
    confirmed,  \* confirmed[s]: the balancers that s has heard from
    route,      \* route[b][s]: how balancer b treats server s
    open,       \* open[b]: the servers that are handling a request from b
    network     \* messages on their way, which arrive in any order

vars == <<phase, confirmed, route, open, network>>

Message(kind, s, b) == [kind |-> kind, server |-> s, balancer |-> b]
Broadcast(kind, s) == {Message(kind, s, b) : b \in Balancer}

TypeOK ==
    /\ phase \in [Server -> {"serving", "draining", "down"}]
    /\ confirmed \in [Server -> SUBSET Balancer]
    /\ route \in [Balancer -> [Server -> {"active", "closing", "closed"}]]
    /\ open \in [Balancer -> SUBSET Server]
    /\ network \subseteq [kind : {"drain", "drained", "back"}, server : Server, balancer : Balancer]

Init ==
    /\ phase = [s \in Server |-> "serving"]
    /\ confirmed = [s \in Server |-> {}]
    /\ route = [b \in Balancer |-> [s \in Server |-> "active"]]
    /\ open = [b \in Balancer |-> {}]
    /\ network = {}

-----------------------------------------------------------------------------
\* Balancers

Forward(b, s) ==
    /\ route[b][s] = "active"
    /\ open' = [open EXCEPT ![b] = @ \cup {s}]
    /\ UNCHANGED <<phase, confirmed, route, network>>

Finish(b, s) ==
    /\ s \in open[b]
    /\ open' = [open EXCEPT ![b] = @ \ {s}]
    /\ UNCHANGED <<phase, confirmed, route, network>>

\* A new "drain" can overtake the last "back", so it waits until the route is active.
StopRouting(b, s) ==
    /\ Message("drain", s, b) \in network
    /\ route[b][s] = "active"
    /\ route' = [route EXCEPT ![b][s] = "closing"]
    /\ network' = network \ {Message("drain", s, b)}
    /\ UNCHANGED <<phase, confirmed, open>>

Confirm(b, s) ==
    /\ route[b][s] = "closing"
    /\ s \notin open[b]
    /\ route' = [route EXCEPT ![b][s] = "closed"]
    /\ network' = network \cup {Message("drained", s, b)}
    /\ UNCHANGED <<phase, confirmed, open>>

ResumeRouting(b, s) ==
    /\ Message("back", s, b) \in network
    /\ route' = [route EXCEPT ![b][s] = "active"]
    /\ network' = network \ {Message("back", s, b)}
    /\ UNCHANGED <<phase, confirmed, open>>

-----------------------------------------------------------------------------
\* Servers

AskToDrain(s) ==
    /\ phase[s] = "serving"
    /\ phase' = [phase EXCEPT ![s] = "draining"]
    /\ network' = network \cup Broadcast("drain", s)
    /\ UNCHANGED <<confirmed, route, open>>

HearDrained(s, b) ==
    /\ Message("drained", s, b) \in network
    /\ confirmed' = [confirmed EXCEPT ![s] = @ \cup {b}]
    /\ network' = network \ {Message("drained", s, b)}
    /\ UNCHANGED <<phase, route, open>>

GoDown(s) ==
    /\ phase[s] = "draining"
    /\ confirmed[s] = Balancer
    /\ phase' = [phase EXCEPT ![s] = "down"]
    /\ UNCHANGED <<confirmed, route, open, network>>

ComeBack(s) ==
    /\ phase[s] = "down"
    /\ phase' = [phase EXCEPT ![s] = "serving"]
    /\ confirmed' = [confirmed EXCEPT ![s] = {}]
    /\ network' = network \cup Broadcast("back", s)
    /\ UNCHANGED <<route, open>>

-----------------------------------------------------------------------------
Next ==
    \E s \in Server :
        \/ AskToDrain(s) \/ GoDown(s) \/ ComeBack(s)
        \/ \E b \in Balancer :
            \/ Forward(b, s) \/ Finish(b, s) \/ HearDrained(s, b)
            \/ StopRouting(b, s) \/ Confirm(b, s) \/ ResumeRouting(b, s)

Spec == Init /\ [][Next]_vars

\* A server that is down has no open request.
NothingDropped == \A b \in Balancer : \A s \in open[b] : phase[s] # "down"
=============================================================================
