//! Writes an observed limit with the spec's constants, so that it serves another instance too.

use super::{Inference, number};
use crate::model::{DefId, Expr, Kind, Op};

impl Inference<'_> {
    /// `MaxTerm` or `MaxTerm + 1` for `high`, if the spec compares the variable with such a constant.
    pub(super) fn limit(&self, high: i64) -> Expr {
        let compared = self.constants_compared();
        let written = |gap: i64, is_related: &dyn Fn(DefId) -> bool| {
            let fits = |&&(id, value): &&(DefId, i64)| {
                value.checked_add(gap) == Some(high) && is_related(id)
            };
            let [&(id, _)] = self.numbers.iter().filter(fits).collect::<Vec<_>>()[..] else {
                return None;
            };
            Some(match gap {
                0 => Expr::call(id),
                _ => Expr::op(
                    if gap > 0 { Op::Add } else { Op::Sub },
                    [Expr::call(id), number(1)],
                ),
            })
        };
        let related = [0, 1, -1]
            .into_iter()
            .find_map(|gap| written(gap, &|id| compared.contains(&id)));
        // A small number equals some constant by chance.
        let equal = || written(0, &|_| high > 2);
        (related
            .or_else(equal)
            .filter(|limit| self.model.can_print(limit)))
        .unwrap_or_else(|| number(high))
    }

    fn constants_compared(&self) -> Vec<DefId> {
        let (model, constraint, mut found) = (self.model, self.model.constraint(), Vec::new());
        for part in model.reachable([&model.init, &model.next, &constraint]) {
            if let Kind::Op(Op::Lt | Op::Le | Op::Gt | Op::Ge | Op::In | Op::Mod, sides) =
                part.kind()
                && sides
                    .iter()
                    .any(|side| side.first_variable() == Some(self.subject))
            {
                found.extend(model.definitions_used(sides));
            }
        }
        found
    }
}
