---- MODULE Cell ----
EXTENDS Naturals
CONSTANTS Top, Step(_)
VARIABLE value
LOCAL Wrap(n) == n % (Top + 1)
Start == value = 0
Bump == value' = Wrap(Step(value))
Within == value \in 0..Top
a ++ b == Wrap(a + b)
====
