//! Atoms that compare a term with a name, or with another term of its sort:
//!
//! ```text
//! pc[p] = "wait"      term[p] < term[q]      seen[p] \subseteq seen[q]
//! ```

use super::{Kind, Origin, Proposition};
use crate::ic3::Heuristic;
use crate::model::{self, Op};
use crate::propose::search::terms::{Term, Terms};

pub const KIND: Kind = Kind {
    switch: Heuristic::Comparisons,
    origin: Origin::Terms(atoms),
};

fn atoms(terms: &Terms) -> Vec<Proposition> {
    let has_order = terms.language.model.has_op(Op::Lt);
    let mut found = Vec::new();
    for term in &terms.all {
        let (facts, depth) = (terms.facts(term), term.depth);
        let formula = term.expr.clone();
        found.extend(facts.is_boolean.then_some(Proposition { formula, depth }));
        for name in &facts.constants {
            found.push(term.test(Op::Eq, name, depth));
            if facts.is_ordered && has_order {
                let (formula, depth) = (
                    model::Expr::op(Op::Lt, [name.clone(), term.expr.clone()]),
                    depth + 1,
                );
                found.extend([
                    Proposition { formula, depth },
                    term.test(Op::Lt, name, depth),
                ]);
            }
        }
    }
    for (earlier, later) in terms.pairs() {
        let facts = terms.facts(later);
        let is_whole =
            matches!(earlier.expr.kind(), model::Kind::Var(_)) && facts.mapping.is_some();
        if facts.is_boolean || is_whole {
            continue;
        }
        let is_set = facts.element.is_some();
        let are_apart = is_set && earlier.expr.first_variable() != later.expr.first_variable();
        let depth = earlier.depth + later.depth + usize::from(are_apart);
        let both_ways = |op: Op, depth: usize| {
            [(later, earlier), (earlier, later)]
                .map(|(a, b): (&Term, &Term)| a.test(op, &b.expr, depth))
        };
        let [turned, straight] = both_ways(Op::Eq, depth);
        found.push(if later.reads_state && !earlier.reads_state {
            turned
        } else {
            straight
        });
        if facts.is_ordered && has_order {
            found.extend(both_ways(Op::Lt, depth));
        } else if facts.breaks_ties && !later.reads_state && !earlier.reads_state {
            found.extend(both_ways(Op::Lt, depth + 1));
        }
        if is_set {
            found.extend(both_ways(Op::SubsetEq, depth + 1));
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use crate::propose::search::fixture::atoms_of;

    const SPEC: &str = r#"VARIABLES low, high, mode
Init == low = 0 /\ high = 0 /\ mode = "on"
Next == low < high /\ low' = high /\ high' = high /\ mode' = "off"
TypeOK == low \in 0..2 /\ high \in 0..2 /\ mode \in {"on", "off"}"#;

    #[test]
    fn only_terms_of_one_sort_are_compared() {
        let atoms = atoms_of(&super::KIND, SPEC, 0);
        assert!(atoms.contains(&"low < high".into()) && atoms.contains(&r#"mode = "off""#.into()));
        assert!(
            !atoms
                .iter()
                .any(|it| it.contains("mode") && it.contains("low"))
        );
    }

    #[test]
    fn an_order_on_a_name_is_one_deeper() {
        let has_it = |depth| atoms_of(&super::KIND, SPEC, depth).contains(&"0 < low".into());
        assert_eq!([0, 1].map(has_it), [false, true]);
    }
}
