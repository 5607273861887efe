---- MODULE Layout ----
\* Bullets, tabs, labels, parts of definitions, and proofs to be skipped.
EXTENDS Integers
VARIABLES x, y
Init == /\ x = 0
	/\ \/ y = 0
	   \/ y = 1
Next == \/ up :: /\ x < 3
                 /\ x' = x + 1
                 /\ y' = IF \/ x = 0
                            \/ x = 2 THEN y ELSE 1 - y
        \/ /\ x = 3
           /\ \A v \in {1} : x' = v
           /\ CASE y = 0 -> y' = 5
                [] OTHER -> UNCHANGED y
Listed == /\ x >= 0
          /\ bad :: x > 100
          /\ good :: y < 6
Chained == x >= 0 /\ y < 6 /\ FALSE
Outer ==   /\ FALSE
           /\ FALSE
         => FALSE
----
THEOREM Named == ASSUME NEW k \in Nat, k > 0 PROVE k # 0
<1>1. k >= 1
  <2> DEFINE m == k - 1
  <2>a. m >= 0 OBVIOUS
  <2> QED BY <2>a DEF m
<1> QED PROOF BY ONLY <1>1 DEF Init, Next
USE DEF Init
LEMMA x = x OMITTED
Inv == Listed!1 /\ Listed!good /\ ~Listed!2 /\ Chained!1 /\ Chained!1!2 /\ ~Chained!2 /\ Outer
====
