---- MODULE Wrong ----
EXTENDS TLAPS, FiniteSetTheorems
VARIABLE x
LEMMA \A n \in Nat : n + 1 > 0
  OBVIOUS
LEMMA x = 0 => x = 1
  OBVIOUS
LEMMA \A a, b, c \in Nat \ {0} : a * a * a + b * b * b # c * c * c
  BY SMTT(1)
THEOREM x = 0 => [](x = 0)
  BY PTL
====
