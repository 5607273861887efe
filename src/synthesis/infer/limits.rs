//! Bounds for what a type leaves open: lengths, numbers in records, and how many members a set has.

use super::{Inference, number};
use crate::ic3::spell;
use crate::model::{Binder, Expr, Local, Op, Value};
use crate::symbolic::Shape;

/// What to bound inside a variable.
#[derive(Clone, Copy, PartialEq)]
pub enum Limit {
    /// Of sequences; and the numbers in records.
    Lengths,
    /// Of the sets and bags that are then kept in slots.
    Members,
}

/// One formula for all of `facts`, or none.
fn for_all(local: &Local, set: Expr, facts: Vec<Expr>) -> Vec<Expr> {
    let body = match &facts[..] {
        [] => return Vec::new(),
        [only] => only.clone(),
        _ => Expr::op(Op::And, facts),
    };
    vec![Expr::over(Binder::Forall, local, set, body)]
}

impl Inference<'_> {
    /// Bounds for what `shape` leaves unbounded in `term`.
    pub fn inner_bounds(
        &self,
        term: &Expr,
        shape: &Shape,
        values: &[&Value],
        limit: Limit,
    ) -> Vec<Expr> {
        let at = |key: &Value| {
            values
                .iter()
                .filter_map(|value| value.get(key))
                .collect::<Vec<_>>()
        };
        match shape {
            Shape::Set(_) | Shape::Partial(..) if limit == Limit::Members => {
                Vec::from_iter(self.capacity(term, shape, values))
            }
            Shape::Seq(_, None) if self.model.has_op(Op::Len) && self.model.has_op(Op::Le) => {
                let longest = values
                    .iter()
                    .filter_map(|value| Some(value.as_function()?.len()))
                    .max()
                    .unwrap_or(0);
                vec![Expr::op(
                    Op::Le,
                    [
                        Expr::op(Op::Len, [term.clone()]),
                        self.limit(longest as i64),
                    ],
                )]
            }
            Shape::Fun(fields)
                if fields
                    .iter()
                    .any(|field| field.1 != fields[0].1 || matches!(field.0, Value::Str(_))) =>
            {
                let part =
                    |key: &Value| Expr::op(Op::Apply, [term.clone(), spell(key, &self.names)]);
                fields
                    .iter()
                    .flat_map(|(key, shape)| match shape {
                        Shape::Ints(..) if !shape.is_listable() && limit == Limit::Lengths => {
                            self.span(part(key), &at(key)).into_iter().collect()
                        }
                        _ => self.inner_bounds(&part(key), shape, &at(key), limit),
                    })
                    .collect()
            }
            Shape::Fun(fields) if !fields.is_empty() => {
                let key = Local::fresh(["i", "j", "k"][term.free_locals().len().min(2)]);
                let all: Vec<&Value> = fields.iter().flat_map(|field| at(&field.0)).collect();
                let keys = self.named(&fields.iter().map(|field| field.0.clone()).collect());
                let keys = keys.unwrap_or_else(|| Expr::op(Op::Domain, [term.clone()]));
                let inner = self.inner_bounds(
                    &Expr::op(Op::Apply, [term.clone(), Expr::local(&key)]),
                    &fields[0].1,
                    &all,
                    limit,
                );
                for_all(&key, keys, inner)
            }
            Shape::Set(element) => {
                let member = Local::fresh("m");
                let all: Vec<&Value> = values
                    .iter()
                    .filter_map(|value| value.as_set())
                    .flatten()
                    .collect();
                for_all(
                    &member,
                    term.clone(),
                    self.inner_bounds(&Expr::local(&member), element, &all, limit),
                )
            }
            _ => Vec::new(),
        }
    }

    /// `Cardinality(term) <= 3`, if that lets it be kept in slots.
    fn capacity(&self, term: &Expr, shape: &Shape, values: &[&Value]) -> Option<Expr> {
        let size = |it: &&Value| (it.as_set().map(<[_]>::len)).or(it.as_function().map(<[_]>::len));
        let most = values.iter().filter_map(size).max()?;
        let members = match shape {
            Shape::Set(_) => term.clone(),
            _ => Expr::op(Op::Domain, [term.clone()]),
        };
        let count = Expr::op(Op::Cardinality, [members]);
        let bound = Expr::op(Op::Le, [count, self.limit(most as i64)]);
        (shape.with_capacity(most).has_slots() && self.model.can_print(&bound)).then_some(bound)
    }

    /// `term \in low..high`
    fn span(&self, term: Expr, values: &[&Value]) -> Option<Expr> {
        let numbers = || values.iter().filter_map(|value| value.as_int());
        let range = Expr::op(
            Op::Range,
            [number(numbers().min()?), self.limit(numbers().max()?)],
        );
        self.model
            .has_op(Op::Range)
            .then(|| Expr::op(Op::In, [term, range]))
    }
}
