---- MODULE FiniteSetTheorems ----
\* The names that generated proofs take from this module of TLAPS, so that SANY can resolve them.
EXTENDS FiniteSets, Integers
THEOREM FS_AddElement == TRUE
THEOREM FS_CardinalityType == TRUE
THEOREM FS_EmptySet == TRUE
THEOREM FS_Interval == TRUE
THEOREM FS_MajoritiesIntersect == TRUE
THEOREM FS_RemoveElement == TRUE
THEOREM FS_Singleton == TRUE
THEOREM FS_Subset == TRUE
====
