---- MODULE CommunityOverrides ----
\* TLC replaces some operators of the CommunityModules with Java, because their definitions are
\* too slow or cannot be evaluated. Here `M_Op` does the same for operator Op of module M.
EXTENDS Integers, Sequences, FiniteSets, TLC

\* The evaluator runs these two as loops. Both go through the set in the order of CHOOSE.
Fold(Combine(_, _), start, set) ==
    LET RECURSIVE From(_, _)
        From(sofar, rest) ==
            IF rest = {} THEN sofar
            ELSE LET next == CHOOSE item \in rest : TRUE
                 IN  From(Combine(next, sofar), rest \ {next})
    IN  From(start, set)
Listed(set) == Fold(LAMBDA item, sofar : Append(sofar, item), <<>>, set)

Functions_FoldFunctionOnSet(Combine(_, _), start, f, keys) ==
    Fold(LAMBDA key, sofar : Combine(f[key], sofar), start, keys)
Functions_IsInjective(f) == Cardinality({f[key] : key \in DOMAIN f}) = Cardinality(DOMAIN f)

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
SequencesExt_SelectInSubSeq(s, from, to, Test(_)) ==
    Fold(LAMBDA i, found : IF found = 0 /\ Test(s[i]) THEN i ELSE found, 0, from..to)
SequencesExt_SelectLastInSubSeq(s, from, to, Test(_)) ==
    Fold(LAMBDA i, found : IF Test(s[i]) THEN i ELSE found, 0, from..to)
SequencesExt_AllSubSeqs(s) ==
    Fold(LAMBDA i, sofar : sofar \cup {Append(part, s[i]) : part \in sofar}, {<<>>}, 1..Len(s))
SequencesExt_ReplaceAllSubSeqs(new, old, s) ==
    LET RECURSIVE From(_)
        From(i) ==
            IF i > Len(s) \/ i + Len(old) > Len(s) + 1 THEN SubSeq(s, i, Len(s))
            ELSE IF Len(old) = 0 THEN new \o SubSeq(s, i, i) \o From(i + 1)
            ELSE IF SubSeq(s, i, i + Len(old) - 1) = old THEN new \o From(i + Len(old))
            ELSE SubSeq(s, i, i) \o From(i + 1)
    IN  IF s = old THEN new ELSE From(1)

Combinatorics_choose(n, k) ==
    IF k > n THEN 0 ELSE Fold(LAMBDA i, sofar : (sofar * (n + 1 - i)) \div i, 1, 1..k)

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
