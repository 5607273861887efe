---- MODULE Recursion ----
\* Recursive operators and functions, bags, and values of several shapes in one variable.
EXTENDS Integers, Sequences, FiniteSets, Bags, TLC
CONSTANT Nobody
VARIABLES bag, last
RECURSIVE Even(_), Odd(_)
Even(n) == IF n = 0 THEN TRUE ELSE Odd(n - 1)
Odd(n) == IF n = 0 THEN FALSE ELSE Even(n - 1)
fib[n \in Nat] == IF n < 2 THEN n ELSE fib[n - 1] + fib[n - 2]
weight[S \in SUBSET DOMAIN bag] ==
    IF S = {} THEN 0 ELSE LET k == CHOOSE k \in S : TRUE IN k * bag[k] + weight[S \ {k}]
Init == bag = EmptyBag /\ last = Nobody
Put(k) == /\ BagCardinality(bag) < 3
          /\ bag' = bag (+) SetToBag({fib[k]})
          /\ last' = [op |-> "put", size |-> weight[DOMAIN bag]']
Take(k) == bag' = bag (-) SetToBag({k}) /\ last' = [op |-> "take", even |-> Even(k)]
Next == (\E k \in 3..5 : Put(k)) \/ \E k \in BagToSet(bag) : Take(k)
Inv == last \in {Nobody} \cup [op : {"put"}, size : Nat \ {0}] \cup [op : STRING, even : BOOLEAN]
====
