---- MODULE WellFoundedInduction ----
\* The names that generated proofs take from this module of TLAPS, so that SANY can resolve them.
EXTENDS Integers
OpToRel(_ \prec _, S) == {}
THEOREM NatLessThanWellFounded == TRUE
THEOREM WFMin == TRUE
====
