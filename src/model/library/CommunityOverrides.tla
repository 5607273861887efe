---- MODULE CommunityOverrides ----
\* TLC replaces some operators of the CommunityModules with Java, because their definitions are
\* too slow or cannot be evaluated, and the Java does not always give the same value. Here `M_Op`
\* does what the Java does for operator Op of module M.
\* The instances are local so that a configuration's `Nat <- ...` does not reach in here.
LOCAL INSTANCE Integers
LOCAL INSTANCE Sequences
LOCAL INSTANCE FiniteSets
LOCAL INSTANCE TLC

\* These two are run as loops. Both go through the set in the order of CHOOSE.
Fold(Combine(_, _), start, set) ==
    LET RECURSIVE From(_, _)
        From(sofar, rest) ==
            IF rest = {} THEN sofar
            ELSE LET next == CHOOSE item \in rest : TRUE
                 IN  From(Combine(next, sofar), rest \ {next})
    IN  From(start, set)
Listed(set) == Fold(LAMBDA item, sofar : Append(sofar, item), <<>>, set)
Checked(condition, complaint, value) == CASE Assert(condition, complaint) -> value

TLCExt_TLCEvalDefinition(value) == value

Functions_FoldFunctionOnSet(Combine(_, _), start, f, keys) ==
    Fold(LAMBDA key, sofar : Combine(f[key], sofar), start, keys)
Functions_IsInjective(f) == Cardinality({f[key] : key \in DOMAIN f}) = Cardinality(DOMAIN f)
Functions_AntiFunction(f) ==
    Checked(Functions_IsInjective(f), "AntiFunction needs an injective function",
            [image \in {f[key] : key \in DOMAIN f} |-> CHOOSE key \in DOMAIN f : f[key] = image])

BagsExt_FoldBag(Combine(_, _), start, bag) ==
    LET Copies(item) ==
            Checked(bag[item] > 0, "FoldBag needs positive counts", 1..bag[item])
        Repeated(item, first) == Fold(LAMBDA copy, sofar : Combine(sofar, item), first, Copies(item))
    IN  Fold(Repeated, start, DOMAIN bag)

FiniteSetsExt_FoldSet(Combine(_, _), start, set) == Fold(Combine, start, set)
FiniteSetsExt_MapThenSumSet(Term(_), set) == Fold(LAMBDA item, sum : Term(item) + sum, 0, set)
FiniteSetsExt_kSubset(size, set) ==
    LET Grown(smaller) == UNION {{part \cup {item} : item \in set \ part} : part \in smaller}
        WithSize(n) == Fold(LAMBDA step, smaller : Grown(smaller), {{}}, 1..n)
    IN  IF size < 0 \/ size > Cardinality(set) THEN {}
        ELSE IF 2 * size <= Cardinality(set) THEN WithSize(size)
        ELSE {set \ part : part \in WithSize(Cardinality(set) - size)}

SequencesExt_SetToSeq(set) == Listed(set)
SequencesExt_SetToSeqs(set) ==
    LET items == Listed(set)
    IN  {[i \in DOMAIN items |-> items[order[i]]] : order \in Permutations(DOMAIN items)}
SequencesExt_FoldLeft(Combine(_, _), start, s) ==
    Fold(LAMBDA i, sofar : Combine(sofar, s[i]), start, 1..Len(s))
SequencesExt_FoldRight(Combine(_, _), s, start) ==
    Fold(LAMBDA i, sofar : Combine(s[Len(s) + 1 - i], sofar), start, 1..Len(s))
\* These test nothing past the match, and give its position in the whole sequence.
Positions(s, from, to) ==
    Checked(from > to \/ (from >= 1 /\ to <= Len(s)), "the range is not within the sequence", from..to)
SequencesExt_SelectInSubSeq(s, from, to, Test(_)) ==
    Fold(LAMBDA i, found : IF found = 0 /\ Test(s[i]) THEN i ELSE found, 0, Positions(s, from, to))
SequencesExt_SelectLastInSubSeq(s, from, to, Test(_)) ==
    Fold(LAMBDA i, found : IF found = 0 /\ Test(s[from + to - i]) THEN from + to - i ELSE found,
         0, Positions(s, from, to))
SequencesExt_SelectInSeq(s, Test(_)) == SequencesExt_SelectInSubSeq(s, 1, Len(s), Test)
SequencesExt_SelectLastInSeq(s, Test(_)) == SequencesExt_SelectLastInSubSeq(s, 1, Len(s), Test)
SequencesExt_AllSubSeqs(s) ==
    Fold(LAMBDA i, sofar : sofar \cup {Append(part, s[i]) : part \in sofar}, {<<>>}, 1..Len(s))
SequencesExt_ReplaceFirstSubSeq(new, old, s) ==
    LET IsAt(i) == SubSeq(s, i, i + Len(old) - 1) = old
        at == Fold(LAMBDA i, found : IF found = 0 /\ IsAt(i) THEN i ELSE found,
                   0, 1..(Len(s) + 1 - Len(old)))
    IN  IF at = 0 THEN s ELSE SubSeq(s, 1, at - 1) \o new \o SubSeq(s, at + Len(old), Len(s))
SequencesExt_ReplaceAllSubSeqs(new, old, s) ==
    LET RECURSIVE From(_)
        From(i) ==
            IF i > Len(s) \/ i + Len(old) > Len(s) + 1 THEN SubSeq(s, i, Len(s))
            ELSE IF Len(old) = 0 THEN new \o SubSeq(s, i, i) \o From(i + 1)
            ELSE IF SubSeq(s, i, i + Len(old) - 1) = old THEN new \o From(i + Len(old))
            ELSE SubSeq(s, i, i) \o From(i + 1)
    IN  IF s = old THEN new ELSE From(1)

Combinatorics_choose(n, k) ==
    Checked(n >= 0 /\ k >= 0, "choose needs natural numbers",
            IF k > n THEN 0
            ELSE Fold(LAMBDA i, sofar : (sofar * (n + 1 - i)) \div i,
                      1, 1..(IF 2 * k > n THEN n - k ELSE k)))

\* Negative numbers are in two's complement. The last two parameters only steer the recursion.
RECURSIVE BitsOfBoth(_, _)
BitsOfBoth(x, y) ==
    CASE x = 0 \/ y = -1 -> x
      [] y = 0 \/ x = -1 -> y
      [] OTHER -> 2 * BitsOfBoth(x \div 2, y \div 2) + (x % 2) * (y % 2)
RECURSIVE Ones(_)
Ones(x) == IF x <= 0 THEN 0 ELSE 2 * Ones(x \div 2) + 1
Bitwise_And(x, y, bit, rest) == BitsOfBoth(x, y)
Bitwise_Or(x, y, bit, rest) == (x + y) - BitsOfBoth(x, y)
Bitwise_Xor(x, y, bit, rest) == (x + y) - 2 * BitsOfBoth(x, y)
Bitwise_Not(x) == IF x <= 0 THEN 0 ELSE Ones(x) - x
Bitwise_shiftR(x, places) ==
    IF places % 32 = 0 THEN x ELSE (IF x < 0 THEN x + 2 ^ 32 ELSE x) \div 2 ^ (places % 32)

Magnitude(x) == IF x < 0 THEN -x ELSE x
RECURSIVE Divisor(_, _)
Divisor(x, y) == IF y = 0 THEN x ELSE Divisor(y, x % y)
DyadicRationals_Reduce(p) ==
    LET common == Divisor(Magnitude(p.num), Magnitude(p.den))
    IN  IF common = 1 THEN p ELSE [num |-> p.num \div common, den |-> p.den \div common]

SVG_PointOnLine(from, to, parts) ==
    LET TowardsZero(x, y) == (IF x * y < 0 THEN -1 ELSE 1) * (Magnitude(x) \div Magnitude(y))
        Along(a, b) == TowardsZero(a * parts + (b - a), parts)
    IN  [x |-> Along(from.x, to.x), y |-> Along(from.y, to.y)]

\* A path has no more steps than there are nodes, so that many rounds are enough.
Reached(origin, nodes, Linked(_, _)) ==
    LET Widened(seen) == seen \cup {b \in nodes \ seen : \E a \in seen : Linked(a, b)}
    IN  Fold(LAMBDA round, seen : Widened(seen), {origin} \cap nodes, nodes)
SimplePaths(nodes, Linked(_, _)) ==
    LET Onward(path) ==
            {b \in nodes \ {path[i] : i \in DOMAIN path} : Linked(path[Len(path)], b)}
        Longer(paths) == paths \cup UNION {{Append(p, b) : b \in Onward(p)} : p \in paths}
    IN  Fold(LAMBDA round, paths : Longer(paths), {<<a>> : a \in nodes}, nodes)

Graphs_SimplePath(graph) == SimplePaths(graph.node, LAMBDA a, b : <<a, b>> \in graph.edge)
Graphs_AreConnectedIn(from, to, graph) ==
    to \in Reached(from, graph.node, LAMBDA a, b : <<a, b>> \in graph.edge)

Component(origin, graph) == Reached(origin, graph.node, LAMBDA a, b : {a, b} \in graph.edge)
UndirectedGraphs_SimplePath(graph) == SimplePaths(graph.node, LAMBDA a, b : {a, b} \in graph.edge)
UndirectedGraphs_AreConnectedIn(from, to, graph) == to \in Component(from, graph)
UndirectedGraphs_ConnectedComponents(graph) == {Component(a, graph) : a \in graph.node}
====
