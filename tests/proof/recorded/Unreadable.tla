---- MODULE Unreadable ----
LEMMA \A <<a, b>> \in {} : a = b
  OBVIOUS
====
