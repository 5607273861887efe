//! Atoms on what a set or a domain holds:
//!
//! ```text
//! q \in voters[p]      voters[p] = {}      k \in DOMAIN cache[p]
//! ```

use super::{Kind, Origin, Proposition};
use crate::ic3::Heuristic;
use crate::model::{Expr, Op};
use crate::propose::search::terms::Terms;

pub const KIND: Kind = Kind {
    switch: Heuristic::Membership,
    origin: Origin::Terms(atoms),
};

fn atoms(terms: &Terms) -> Vec<Proposition> {
    let (language, mut found) = (terms.language, Vec::new());
    for term in &terms.all {
        let facts = terms.facts(term);
        let members_of = |set: Expr, sort| {
            let members = terms.values(sort, terms.depth.saturating_sub(term.depth));
            members
                .into_iter()
                .map(move |it| it.test(Op::In, &set, term.depth + it.depth))
        };
        if let Some(element) = facts.element {
            // A term that is sometimes a set, and sometimes a member of one.
            if let Some(range) = language.fixed_range(term.sort).filter(|_| term.reads_state) {
                let sets = [
                    range.set.expr.clone(),
                    Expr::op(Op::PowerSet, [range.set.expr.clone()]),
                ];
                found.extend(sets.map(|set| term.test(Op::In, &set, term.depth)));
            }
            found.extend(members_of(term.expr.clone(), element));
            found.push(term.test(Op::Eq, &Expr::op(Op::Set, []), term.depth + 1));
        }
        if let Some((key, _)) = facts.mapping
            && (facts.is_sequence || language.has_open_range(key))
        {
            found.extend(members_of(Expr::op(Op::Domain, [term.expr.clone()]), key));
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use crate::propose::search::fixture::atoms_of;

    #[test]
    fn a_member_is_a_bound_variable_and_then_any_term() {
        let spec = r"VARIABLES seen, owner
Init == seen = [n \in Node |-> {}] /\ owner \in Node
Next == \E n \in Node : seen' = [seen EXCEPT ![n] = @ \cup {owner}] /\ owner' = n
TypeOK == seen \in [Node -> SUBSET Node] /\ owner \in Node";
        assert_eq!(atoms_of(&super::KIND, spec, 0), [r"n \in seen[n]"]);
        assert!(atoms_of(&super::KIND, spec, 1).contains(&r"owner \in seen[n]".into()));
    }
}
