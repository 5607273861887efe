--------------------------- MODULE HazardPointers ---------------------------
(***************************************************************************)
(* Readers follow a shared pointer with no lock, while an updater swaps in *)
(* new blocks and frees the old ones.  A reader announces the block that   *)
(* it is about to use, then checks that the pointer has not moved.  The    *)
(* updater frees a block only after it has seen each reader announce       *)
(* something else.                                                         *)
(***************************************************************************)
CONSTANTS Reader, Block, Updater, None

ASSUME Updater \notin Reader /\ None \notin Block

(* --algorithm HazardPointers {
    variables
        current \in Block,
        free = Block \ {current},
        hazard = [r \in Reader |-> None];

    process (reader \in Reader)
        variable seen = None;
    {
        Load:     while (TRUE) {
                      seen := current;
        Announce:     hazard[self] := seen;
        Validate:     if (current = seen) {
        Use:              skip;
                      };
        Retract:      hazard[self] := None;
                  }
    }

    process (updater = Updater)
        variables retired = None, unchecked = {};
    {
        Swap:     while (TRUE) {
                      with (fresh \in free) {
                          retired := current;
                          current := fresh;
                          free := free \ {fresh};
                          unchecked := Reader;
                      };
        Scan:         while (unchecked # {}) {
                          with (r \in unchecked) {
                              await hazard[r] # retired;
                              unchecked := unchecked \ {r};
                          }
                      };
        Free:         free := free \cup {retired};
                  }
    }
} *)
\* BEGIN TRANSLATION PCal-a87e52b128602d7877ec4218281914c7
VARIABLES current, free, hazard, pc, seen, retired, unchecked

vars == << current, free, hazard, pc, seen, retired, unchecked >>

ProcSet == (Reader) \cup {Updater}

Init == (* Global variables *)
        /\ current \in Block
        /\ free = Block \ {current}
        /\ hazard = [r \in Reader |-> None]
        (* Process reader *)
        /\ seen = [self \in Reader |-> None]
        (* Process updater *)
        /\ retired = None
        /\ unchecked = {}
        /\ pc = [self \in ProcSet |-> CASE self \in Reader -> "Load"
                                        [] self = Updater -> "Swap"]

Load(self) == /\ pc[self] = "Load"
              /\ seen' = [seen EXCEPT ![self] = current]
              /\ pc' = [pc EXCEPT ![self] = "Announce"]
              /\ UNCHANGED << current, free, hazard, retired, unchecked >>

Announce(self) == /\ pc[self] = "Announce"
                  /\ hazard' = [hazard EXCEPT ![self] = seen[self]]
                  /\ pc' = [pc EXCEPT ![self] = "Validate"]
                  /\ UNCHANGED << current, free, seen, retired, unchecked >>

Validate(self) == /\ pc[self] = "Validate"
                  /\ IF current = seen[self]
                        THEN /\ pc' = [pc EXCEPT ![self] = "Use"]
                        ELSE /\ pc' = [pc EXCEPT ![self] = "Retract"]
                  /\ UNCHANGED << current, free, hazard, seen, retired,
                                  unchecked >>

Use(self) == /\ pc[self] = "Use"
             /\ TRUE
             /\ pc' = [pc EXCEPT ![self] = "Retract"]
             /\ UNCHANGED << current, free, hazard, seen, retired, unchecked >>

Retract(self) == /\ pc[self] = "Retract"
                 /\ hazard' = [hazard EXCEPT ![self] = None]
                 /\ pc' = [pc EXCEPT ![self] = "Load"]
                 /\ UNCHANGED << current, free, seen, retired, unchecked >>

reader(self) == Load(self) \/ Announce(self) \/ Validate(self) \/ Use(self)
                   \/ Retract(self)

Swap == /\ pc[Updater] = "Swap"
        /\ \E fresh \in free:
             /\ retired' = current
             /\ current' = fresh
             /\ free' = free \ {fresh}
             /\ unchecked' = Reader
        /\ pc' = [pc EXCEPT ![Updater] = "Scan"]
        /\ UNCHANGED << hazard, seen >>

Scan == /\ pc[Updater] = "Scan"
        /\ IF unchecked # {}
              THEN /\ \E r \in unchecked:
                        /\ hazard[r] # retired
                        /\ unchecked' = unchecked \ {r}
                   /\ pc' = [pc EXCEPT ![Updater] = "Scan"]
              ELSE /\ pc' = [pc EXCEPT ![Updater] = "Free"]
                   /\ UNCHANGED unchecked
        /\ UNCHANGED << current, free, hazard, seen, retired >>

Free == /\ pc[Updater] = "Free"
        /\ free' = (free \cup {retired})
        /\ pc' = [pc EXCEPT ![Updater] = "Swap"]
        /\ UNCHANGED << current, hazard, seen, retired, unchecked >>

updater == Swap \/ Scan \/ Free

Next == updater
           \/ (\E self \in Reader: reader(self))

Spec == Init /\ [][Next]_vars

\* END TRANSLATION TLA-5bc6fb28fde8fbd348bcb1c5296ddefe

TypeOK ==
    /\ current \in Block
    /\ free \subseteq Block
    /\ hazard \in [Reader -> Block \cup {None}]
    /\ seen \in [Reader -> Block \cup {None}]
    /\ retired \in Block \cup {None}
    /\ unchecked \subseteq Reader
    /\ pc \in [ProcSet -> {"Load", "Announce", "Validate", "Use", "Retract", "Swap", "Scan", "Free"}]

NoUseAfterFree == \A r \in Reader : pc[r] = "Use" => seen[r] \notin free
=============================================================================
