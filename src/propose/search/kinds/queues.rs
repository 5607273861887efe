//! Atoms on what a queue holds, and on which sequences make up another:
//!
//! ```text
//! \E k \in DOMAIN line : line[k] = p      sent = received \o wire
//! ```

use super::{Kind, Origin, Proposition};
use crate::ic3::Heuristic;
use crate::model::{Binder, Expr, Op};
use crate::propose::search::sorts::Sort;
use crate::propose::search::terms::{Term, Terms, field};

pub const KIND: Kind = Kind {
    switch: Heuristic::Queues,
    origin: Origin::Terms(atoms),
};

/// With more sequences in sight, their triples are too many.
const MAX_CONCATENATED: usize = 8;

fn atoms(terms: &Terms) -> Vec<Proposition> {
    let mut found = Vec::new();
    for term in &terms.all {
        let facts = terms.facts(term);
        if let Some((_, item)) = facts.mapping.filter(|_| facts.is_sequence) {
            found.push(term.test(Op::Eq, &Expr::op(Op::Tuple, []), term.depth));
            found.extend(occurrences(terms, term, item));
        }
    }
    if terms.language.model.has_op(Op::Concat) {
        found.extend(concatenations(terms));
    }
    found
}

/// "Some item of `sequence` is this", for each name or argument that an item or its field can be.
fn occurrences(terms: &Terms, sequence: &Term, item: Sort) -> Vec<Proposition> {
    let (sorts, position) = (terms.language.sorts(), &terms.language.position);
    let whole = Expr::op(Op::Apply, [sequence.expr.clone(), Expr::local(position)]);
    let fields = sorts.facts(item).fields.iter();
    let parts = fields.map(|(key, &sort)| (field(&whole, key), sort));
    let positions = Expr::op(Op::Domain, [sequence.expr.clone()]);
    let mut found = Vec::new();
    for (part, sort) in parts.chain([(whole.clone(), item)]) {
        for value in (terms.values(sort, 0).into_iter()).filter(|_| !sorts.facts(sort).is_ordered) {
            let test = Expr::op(Op::Eq, [part.clone(), value.expr]);
            found.push(Proposition {
                formula: Expr::over(Binder::Exists, position, positions.clone(), test),
                depth: sequence.depth,
            });
        }
    }
    found
}

fn concatenations(terms: &Terms) -> Vec<Proposition> {
    let mut sequences = terms.sequences();
    sequences.truncate(MAX_CONCATENATED);
    let mut found = Vec::new();
    for &(whole, item) in &sequences {
        let others = sequences
            .iter()
            .filter(|it| it.1 == item && it.0.expr != whole.expr);
        for (front, back) in others
            .clone()
            .flat_map(|a| others.clone().map(|b| (a.0, b.0)))
        {
            if front.expr.first_variable() != back.expr.first_variable() {
                let joined = Expr::op(Op::Concat, [front.expr.clone(), back.expr.clone()]);
                found.push(whole.test(Op::Eq, &joined, whole.depth + front.depth + back.depth));
            }
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use crate::propose::search::fixture::{PIPE, atoms_of};

    #[test]
    fn a_queue_is_searched_and_joined() {
        let atoms = atoms_of(&super::KIND, PIPE, 0);
        assert!(atoms.contains(&r"\E k \in DOMAIN wire : wire[k] = n".into()));
        assert!(atoms.contains(&r"sent = got \o wire".into()));
    }
}
