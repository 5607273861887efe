----------------------------- MODULE CacheAside -----------------------------
(***************************************************************************)
(* The usual way to put a cache in front of a database.  A reader that     *)
(* misses fetches the value and fills the cache.  A writer updates the     *)
(* database and then evicts the cached value.                              *)
(*                                                                         *)
(* THIS SPEC HAS A BUG, as the pattern does: a slow reader can fill the    *)
(* cache with a value from before the eviction, and there it stays.        *)
(***************************************************************************)
CONSTANTS Client, Value, Empty

VARIABLES
    database,  \* the stored value
    cache,     \* the cached value, or Empty
    task,      \* task[c]: what client c does next
    fetched    \* fetched[c]: what c last read from the database

vars == <<database, cache, task, fetched>>

TypeOK ==
    /\ database \in Value
    /\ cache \in Value \cup {Empty}
    /\ task \in [Client -> {"idle", "fill", "evict"}]
    /\ fetched \in [Client -> Value \cup {Empty}]

Init ==
    /\ database \in Value
    /\ cache = Empty
    /\ task = [c \in Client |-> "idle"]
    /\ fetched = [c \in Client |-> Empty]

Miss(c) ==
    /\ task[c] = "idle"
    /\ cache = Empty
    /\ fetched' = [fetched EXCEPT ![c] = database]
    /\ task' = [task EXCEPT ![c] = "fill"]
    /\ UNCHANGED <<database, cache>>

Fill(c) ==
    /\ task[c] = "fill"
    /\ cache' = fetched[c]
    /\ task' = [task EXCEPT ![c] = "idle"]
    /\ UNCHANGED <<database, fetched>>

Update(c, v) ==
    /\ task[c] = "idle"
    /\ database' = v
    /\ task' = [task EXCEPT ![c] = "evict"]
    /\ UNCHANGED <<cache, fetched>>

Evict(c) ==
    /\ task[c] = "evict"
    /\ cache' = Empty
    /\ task' = [task EXCEPT ![c] = "idle"]
    /\ UNCHANGED <<database, fetched>>

Next == \E c \in Client : Miss(c) \/ Fill(c) \/ Evict(c) \/ \E v \in Value : Update(c, v)

Spec == Init /\ [][Next]_vars

\* Once every client has finished, the cache holds nothing stale.
FreshWhenQuiet == (\A c \in Client : task[c] = "idle") => cache \in {Empty, database}
=============================================================================
