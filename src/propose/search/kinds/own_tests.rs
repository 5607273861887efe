//! The spec's own tests, on other terms. If an action checks `IsQuorum(votes[self])`, the atoms are
//!
//! ```text
//! IsQuorum(votes[p])      IsQuorum(votes[leader])
//! ```

use super::{Kind, Origin, Proposition};
use crate::ic3::Heuristic;
use crate::model;
use crate::propose::search::language::Language;
use crate::propose::search::mine::Template;
use crate::propose::search::terms::{Term, Terms, reads_head};

pub const KIND: Kind = Kind {
    switch: Heuristic::OwnTests,
    origin: Origin::Terms(atoms),
};

/// It says so much, or so little that lasts, that it counts as one deeper.
fn is_compound(language: &Language, template: &Template) -> bool {
    use model::Kind::*;
    let is_limit = |it: &model::Expr| matches!(it.kind(), Call(id, _) if language.model.constants.contains(id));
    let mut holes = template.holes.iter();
    match template.expr.kind() {
        _ if reads_head(&template.expr) => true,
        Bind(..) | Op(model::Op::Or, _) => {
            !holes.any(|it| language.sorts().facts(it.1).allows_more_fields)
        }
        Op(model::Op::Lt, sides) => sides.iter().any(is_limit),
        _ => false,
    }
}

fn atoms(terms: &Terms) -> Vec<Proposition> {
    // A hole for a whole set, sequence or record takes one from the state, at no extra depth.
    let is_collection = |term: &&Term| {
        let facts = terms.facts(term);
        let is_record = !facts.fields.is_empty() && facts.mapping.is_none();
        term.reads_state
            && term.depth == 0
            && (facts.element.is_some() || facts.is_sequence || is_record)
    };
    let fillers = terms
        .all
        .iter()
        .filter(is_collection)
        .chain(&terms.arguments);
    let (fillers, language) = (Vec::from_iter(fillers.cloned()), terms.language);
    let mut found = Vec::new();
    for template in &language.mined.templates {
        if language.sorts().facts(template.sort).is_boolean {
            let own = usize::from(is_compound(language, template));
            let instances = terms.instances(template, &fillers, terms.depth.saturating_sub(own));
            found.extend(instances.into_iter().map(|it| Proposition {
                formula: it.expr,
                depth: it.depth + own,
            }));
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use crate::propose::search::fixture::atoms_of;

    #[test]
    fn a_test_applies_to_a_bound_variable_and_then_to_a_pointer() {
        let spec = r"VARIABLES load, chosen
Busy(x) == load[x] = 2
Init == load \in [Node -> 0..2] /\ chosen \in Node
Next == \E x \in Node : Busy(x) /\ chosen' = x /\ UNCHANGED load
TypeOK == load \in [Node -> 0..2] /\ chosen \in Node";
        let has = |atom: &str, depth| atoms_of(&super::KIND, spec, depth).contains(&atom.into());
        assert!(has("Busy(n)", 0) && !has("Busy(chosen)", 0) && has("Busy(chosen)", 1));
    }
}
