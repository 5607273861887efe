---- MODULE FunctionTheorems ----
\* Stands in for a TLAPS library that is not on the search path. Specs use these through it.
EXTENDS Integers

Range(f) == {f[key] : key \in DOMAIN f}
Restrict(f, keys) == [key \in keys |-> f[key]]
IsInjective(f) == \A one \in DOMAIN f : \A other \in (DOMAIN f) \ {one} : f[one] # f[other]
Injection(from, to) == {f \in [from -> to] : IsInjective(f)}
Surjection(from, to) == {f \in [from -> to] : to \subseteq Range(f)}
Bijection(from, to) == {f \in Surjection(from, to) : IsInjective(f)}
====
