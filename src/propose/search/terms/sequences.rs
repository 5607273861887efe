//! Atoms about whole sequences: what a queue holds, and which sequences make up another.

use super::{Builder, Sort, Term, field};
use crate::model::{Binder, Bound, Expr, Kind, Op, Pattern};

/// With more sequences in sight, their triples are too many.
const MAX_CONCATENATED: usize = 8;

/// What is true of the head alone seldom survives the step that takes it.
pub(super) fn reads_head(expr: &Expr) -> bool {
    matches!(expr.kind(), Kind::Op(Op::Head, _)) || expr.children().into_iter().any(reads_head)
}

impl Builder<'_> {
    /// "Some item of `sequence` is this", for each name or argument that an item or its field can be.
    pub(super) fn occurrences(&self, sequence: &Term, item: Sort) -> Vec<Expr> {
        let (sorts, position) = (self.language.sorts(), &self.language.position);
        let whole = Expr::op(Op::Apply, [sequence.expr.clone(), Expr::local(position)]);
        let fields = sorts
            .facts(item)
            .fields
            .iter()
            .map(|(key, &sort)| (field(&whole, key), sort));
        let parts: Vec<(Expr, Sort)> = fields.chain([(whole.clone(), item)]).collect();
        let positions = Bound {
            pattern: Pattern::Name(position.clone()),
            set: Expr::op(Op::Domain, [sequence.expr.clone()]),
        };
        let mut found = Vec::new();
        for (part, sort) in parts
            .into_iter()
            .filter(|part| !sorts.facts(part.1).is_ordered)
        {
            for value in self.values(sort, 0) {
                let test = Expr::op(Op::Eq, [part.clone(), value.expr]);
                found.push(Expr::new(Kind::Bind(
                    Binder::Exists,
                    vec![positions.clone()],
                    test,
                )));
            }
        }
        found
    }

    /// `sent = received \o queue`, with its nesting.
    pub(super) fn concatenations(&self, terms: &[Term]) -> Vec<(Expr, usize)> {
        let sorts = self.language.sorts();
        let with_item = |term| {
            let Term {
                sort, reads_state, ..
            }: &Term = term;
            let facts = sorts.facts(*sort);
            let (_, item) = facts
                .mapping
                .filter(|_| facts.is_sequence && *reads_state)?;
            Some((term, sorts.root(item)))
        };
        let mut sequences: Vec<(&Term, Sort)> = terms.iter().filter_map(with_item).collect();
        sequences.sort_by_key(|pair| pair.0.nesting);
        sequences.truncate(MAX_CONCATENATED);
        let mut found = Vec::new();
        for &(whole, item) in sequences
            .iter()
            .filter(|_| self.language.model.has_op(Op::Concat))
        {
            let others = || {
                sequences
                    .iter()
                    .filter(|other| other.1 == item && other.0.expr != whole.expr)
                    .map(|other| other.0)
            };
            for (front, back) in others().flat_map(|front| others().map(move |back| (front, back)))
            {
                if front.expr.first_variable() != back.expr.first_variable() {
                    let joined = Expr::op(Op::Concat, [front.expr.clone(), back.expr.clone()]);
                    found.push((
                        Expr::op(Op::Eq, [whole.expr.clone(), joined]),
                        whole.nesting + front.nesting + back.nesting,
                    ));
                }
            }
        }
        found
    }
}
