---- MODULE TLC ----
\* What the evaluator does not implement itself. Nothing is printed.
LOCAL INSTANCE Naturals
LOCAL INSTANCE Sequences

Print(out, val) == val
PrintT(out) == TRUE
TLCEval(v) == v

\* TLC's insertion sort, which shows where Less is no total order: an item moves to the left for as
\* long as it is less than its neighbour.
SortSeq(s, Less(_, _)) ==
    LET prefix[n \in 0..Len(s)] ==
            IF n = 0 THEN <<>>
            ELSE LET sorted == prefix[n - 1]
                     from[i \in 1..n] ==
                         IF i > 1 /\ Less(s[n], sorted[i - 1]) THEN from[i - 1] ELSE i
                     place == from[n]
                 IN  [i \in 1..n |->
                         IF i < place THEN sorted[i] ELSE IF i = place THEN s[n] ELSE sorted[i - 1]]
    IN  prefix[Len(s)]
====
