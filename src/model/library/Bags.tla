---- MODULE Bags ----
\* A bag maps each of its elements to a positive count.
EXTENDS TLC
LOCAL INSTANCE Naturals
LOCAL INSTANCE CommunityOverrides

LOCAL Total(keys, Count(_)) == FiniteSetsExt_MapThenSumSet(Count, keys)
LOCAL Tally(keys, Count(_)) == [k \in {key \in keys : Count(key) > 0} |-> Count(k)]

EmptyBag == <<>>
IsABag(bag) == \A k \in DOMAIN bag : bag[k] \in Nat /\ bag[k] > 0
BagToSet(bag) == DOMAIN bag
SetToBag(set) == [k \in set |-> 1]
BagIn(item, bag) == item \in DOMAIN bag
CopiesIn(item, bag) == IF item \in DOMAIN bag THEN bag[item] ELSE 0
a (+) b == [k \in (DOMAIN a) \cup (DOMAIN b) |-> CopiesIn(k, a) + CopiesIn(k, b)]
a (-) b == Tally(DOMAIN a, LAMBDA k : a[k] - CopiesIn(k, b))
a \sqsubseteq b == \A k \in DOMAIN a : a[k] <= CopiesIn(k, b)
BagCardinality(bag) == Total(DOMAIN bag, LAMBDA k : bag[k])
BagUnion(bags) ==
    [k \in UNION {DOMAIN bag : bag \in bags} |-> Total(bags, LAMBDA bag : CopiesIn(k, bag))]
BagOfAll(Image(_), bag) ==
    [image \in {Image(k) : k \in DOMAIN bag} |->
        Total({k \in DOMAIN bag : Image(k) = image}, LAMBDA k : bag[k])]
SubBag(bag) ==
    LET over[rest \in SUBSET DOMAIN bag] ==
            IF rest = {} THEN {<<>>}
            ELSE LET key == CHOOSE k \in rest : TRUE
                     smaller == over[rest \ {key}]
                 IN  smaller \cup {(key :> n) @@ part : n \in 1..bag[key], part \in smaller}
    IN  over[DOMAIN bag]
====
