---- MODULE TLC ----
\* What the evaluator does not implement itself. Nothing is printed.
LOCAL INSTANCE Naturals
LOCAL INSTANCE Sequences

Print(out, val) == val
PrintT(out) == TRUE
TLCEval(v) == v

\* An insertion sort. An item goes before the first one that it is less than.
SortSeq(s, Less(_, _)) ==
    LET Insert(sorted, item) ==
            SelectSeq(sorted, LAMBDA other : ~Less(item, other)) \o <<item>>
                \o SelectSeq(sorted, LAMBDA other : Less(item, other))
        prefix[n \in 0..Len(s)] == IF n = 0 THEN <<>> ELSE Insert(prefix[n - 1], s[n])
    IN  prefix[Len(s)]
====
