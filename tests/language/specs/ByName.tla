---- MODULE ByName ----
\* Arguments are expressions, not values: they can be primed, assigned, or never evaluated.
EXTENDS Integers
VARIABLES x, y
Set(target, new) == target = new
Grows(e) == e' > e
Keep(e) == UNCHANGED e
Either(A, B) == A \/ B
Guarded(ok, risky) == IF ok THEN risky ELSE 0
Twice(Act(_), n) == Act(n) \/ Act(n + 1)
sum == x + y
Init == Set(x, 0) /\ y \in {x, x + 1}
Next == \/ x < 3 /\ Either(Set(x', x + 1), x' = 3) /\ Keep(<<y>>) /\ Grows(sum)
        \/ /\ Twice(LAMBDA n : y' = n, Guarded(x # 0, 3 \div x))
           /\ LET later == y' + x IN x' = later % 2
Inv == /\ (ENABLED (x < 3 /\ x' = 0)) = (x < 3)
       /\ ~ENABLED <<x' = x /\ y' = y>>_<<x, y>>
====
