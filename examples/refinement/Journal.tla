------------------------------ MODULE Journal ------------------------------
(***************************************************************************)
(* A disk writes one copy at a time, and may crash in between.  So a new   *)
(* value first goes to a journal, where readers look before the disk.      *)
(* To them, this is a Store.                                               *)
(***************************************************************************)
CONSTANTS Copy, Value, None

VARIABLES
    disk,     \* disk[c]: what copy c holds
    journal,  \* the value that is being written, or None
    written   \* the copies that are known to have it; a crash forgets them

vars == <<disk, journal, written>>

TypeOK ==
    /\ disk \in [Copy -> Value]
    /\ journal \in Value \cup {None}
    /\ written \subseteq Copy

Init ==
    /\ \E v \in Value : disk = [c \in Copy |-> v]
    /\ journal = None
    /\ written = {}

Begin(v) ==
    /\ journal = None
    /\ journal' = v
    /\ UNCHANGED <<disk, written>>

Write(c) ==
    /\ journal # None
    /\ disk' = [disk EXCEPT ![c] = journal]
    /\ written' = written \cup {c}
    /\ UNCHANGED journal

Crash ==
    /\ written' = {}
    /\ UNCHANGED <<disk, journal>>

Finish ==
    /\ written = Copy
    /\ journal' = None
    /\ written' = {}
    /\ UNCHANGED disk

Next == (\E v \in Value : Begin(v)) \/ (\E c \in Copy : Write(c)) \/ Crash \/ Finish

Spec == Init /\ [][Next]_vars

Visible == IF journal = None THEN disk ELSE [c \in Copy |-> journal]
Abstract == INSTANCE Store WITH data <- Visible

IsStore == Abstract!Spec
=============================================================================
