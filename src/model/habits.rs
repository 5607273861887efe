//! Ways of writing values that TLC remembers, and whether a model has them anywhere.

use super::{Definition, Expr, Kind, Model, Op, Order, Value};
use rustc_hash::FxHashSet;

#[derive(Debug, Default)]
pub(crate) struct Habits {
    /// Some `a..b`, or `DOMAIN` of what may be a sequence, is more than a set to pick from.
    pub keeps_ranges: bool,
    /// `@@` leaves the arguments of a function as they come.
    merges: bool,
    /// The fields of each record that is not written in TLC's order.
    unsorted: FxHashSet<Value>,
}

impl Habits {
    pub(super) fn of(definitions: &[Definition], assumptions: &[Expr], order: &Order) -> Habits {
        let mut habits = Habits::default();
        let bodies = definitions.iter().map(|definition| &definition.body);
        bodies
            .chain(assumptions)
            .for_each(|root| habits.notice(root, order));
        habits
    }

    pub fn may_be_unsorted(&self, function: &Value) -> bool {
        let keys = function.as_function().unwrap_or_default().iter();
        self.merges
            || self
                .unsorted
                .contains(&Value::set(keys.map(|pair| pair.0.clone())))
    }

    fn notice(&mut self, root: &Expr, order: &Order) {
        let mut picked_from = FxHashSet::default();
        root.walk(|expr| match expr.kind() {
            // Built-in text has no spans, and stands for Java that sorts what it builds.
            _ if expr.span().is_none() => {}
            Kind::Op(Op::In | Op::NotIn | Op::SubsetEq, args) => {
                picked_from.insert(args[1].address());
            }
            Kind::Bind(_, bounds, _) | Kind::RecursiveFunction(_, bounds, _) => {
                picked_from.extend(bounds.iter().map(|bound| bound.set.address()));
            }
            Kind::Op(Op::Range | Op::Domain, _) => {
                self.keeps_ranges |= !picked_from.contains(&expr.address());
            }
            Kind::Op(Op::Merge, _) => self.merges = true,
            Kind::Record(fields)
                if !fields.is_sorted_by(|a, b| order.compare_texts(&a.0, &b.0).is_le()) =>
            {
                let names = fields.iter().map(|field| Value::Str(field.0.clone()));
                self.unsorted.insert(Value::set(names));
            }
            _ => {}
        });
    }
}

impl Model {
    pub(crate) fn habits(&self) -> &Habits {
        &self.loaded.habits
    }
}
