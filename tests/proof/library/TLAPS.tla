---- MODULE TLAPS ----
\* The names that generated proofs take from this module of TLAPS, so that SANY can resolve them.
PTL == TRUE
SMT == TRUE
Zenon == TRUE
SMTT(seconds) == TRUE
THEOREM NoSetContainsEverything == TRUE
====
