//! Atoms that say that one log starts another, or ends it:
//!
//! ```text
//! Len(copy[p]) <= Len(log) /\ SubSeq(log, 1, Len(copy[p])) = copy[p]
//! ```

use super::{Kind, Origin, Proposition};
use crate::ic3::Heuristic;
use crate::model::reduce::{number, plus};
use crate::model::{Expr, Op};
use crate::propose::search::terms::Terms;

pub const KIND: Kind = Kind {
    switch: Heuristic::Prefixes,
    origin: Origin::Terms(atoms),
};

fn atoms(terms: &Terms) -> Vec<Proposition> {
    let (model, mut sequences) = (&terms.language.model, terms.sequences());
    sequences
        .retain(|it| it.0.depth < terms.depth && model.has_op(Op::SubSeq) && model.has_op(Op::Sub));
    let mut found = Vec::new();
    for &(part, item) in &sequences {
        for (whole, _) in sequences
            .iter()
            .filter(|it| it.1 == item && it.0.expr != part.expr)
        {
            let [short, long] = [part, whole].map(|it| Expr::op(Op::Len, [it.expr.clone()]));
            let fits = Expr::op(Op::Le, [short.clone(), long.clone()]);
            let rest = Expr::op(Op::Sub, [long.clone(), short.clone()]);
            for (from, to) in [(number(1), short), (plus(rest, 1), long)] {
                let stretch = Expr::op(Op::SubSeq, [whole.expr.clone(), from, to]);
                let is_same = Expr::op(Op::Eq, [stretch, part.expr.clone()]);
                found.push(Proposition {
                    formula: Expr::op(Op::And, [fits.clone(), is_same]),
                    depth: part.depth + whole.depth + 1,
                });
            }
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use crate::propose::search::fixture::{PIPE, atoms_of};

    #[test]
    fn a_log_may_start_another_or_end_it() {
        let atoms = atoms_of(&super::KIND, PIPE, 1);
        for wanted in [
            r"Len(got) <= Len(sent) /\ SubSeq(sent, 1, Len(got)) = got",
            r"Len(wire) <= Len(sent) /\ SubSeq(sent, Len(sent) - Len(wire) + 1, Len(sent)) = wire",
        ] {
            assert!(atoms.contains(&wanted.into()), "{atoms:?}");
        }
    }
}
