//! Variables that only record what happened, as in `elections' = elections \cup {[leader |-> n]}`.
//!
//! No step depends on what such a history holds, so it can be left out of the layout, where it is
//! always empty. To read one in any other way is then an error, whatever made it look unread.

use super::super::{Shape, Sym};
use super::{Encoder, Env};
use crate::model::{Error, Expr, Kind, Model, Moment, Op, Value, VarId};
use rustc_hash::FxHashSet;

/// The empty set or sequence, if the actions only add to `variable` and `formulas` do not read it.
pub fn empty_history(model: &Model, variable: VarId, formulas: &[Expr]) -> Option<Value> {
    let is_own = |expr: &Expr| matches!(expr.kind(), Kind::Var(it) if *it == variable);
    // `[A]_vars` asks whether it changes.
    let demands = model.demands(Moment::Step).map(|demand| &demand.formula);
    if model.reachable(demands).into_iter().any(is_own) {
        return None;
    }
    let is_primed = |expr: &Expr| matches!(expr.kind(), Kind::Op(Op::Prime, it) if is_own(&it[0]));
    let (mut empty, mut entered) = (None, FxHashSet::default());
    // Each with whether it is the variable's next value, or the first part of that.
    let mut open = Vec::from_iter(formulas.iter().chain([&model.next]).map(|it| (it, false)));
    while let Some((expr, is_next)) = open.pop() {
        match expr.kind() {
            Kind::Op(Op::Unchanged, _) => {}
            Kind::Var(_) if is_own(expr) && !is_next => return None,
            Kind::Op(Op::Eq, sides) if is_primed(&sides[0]) => open.push((&sides[1], true)),
            Kind::Op(Op::If, parts) if is_next => {
                open.extend(parts.iter().zip([false, true, true]));
            }
            Kind::Op(Op::Union, parts) if is_next => {
                empty = Some(Value::set([]));
                open.extend(parts.iter().map(|it| (it, true)));
            }
            Kind::Op(Op::Append | Op::Concat, parts) if is_next => {
                empty = Some(Value::tuple([]));
                open.extend(parts.iter().zip([true, false]));
            }
            kind => {
                open.extend(expr.children().into_iter().map(|it| (it, false)));
                if let Kind::Call(id, _) = kind
                    && entered.insert(*id)
                {
                    open.push((&model.definition(*id).body, false));
                }
            }
        }
    }
    empty
}

/// Leaves out each history that has no shape. `formulas` are all that will be said of the state.
pub fn leave_out_histories(model: &Model, shapes: &mut [Shape], formulas: &[Expr]) {
    for (index, shape) in shapes.iter_mut().enumerate() {
        if *shape == Shape::Any
            && let Some(empty) = empty_history(model, VarId(index), formulas)
        {
            *shape = Shape::History(empty);
        }
    }
}

impl Encoder {
    /// `source` as the next value of `variable`, which may add to it even if it is a history.
    pub(super) fn next_value(
        &mut self,
        variable: VarId,
        source: &Expr,
        env: &Env,
    ) -> Result<Sym, Error> {
        if self.primed || !self.histories.contains(&variable) {
            return self.value(source, env);
        }
        let (form, scope) = self.peel(source, env);
        match form.kind() {
            Kind::Var(own) if *own == variable => Ok(self.current.values[own.0].clone()),
            Kind::Op(Op::Union, parts) => {
                let parts = parts.iter().map(|it| self.next_value(variable, it, &scope));
                let parts = parts.collect::<Result<Vec<_>, _>>()?;
                self.union(&parts)
            }
            Kind::Op(op @ (Op::Append | Op::Concat), args) => {
                let first = self.next_value(variable, &args[0], &scope)?;
                let added = self.value(&args[1], &scope)?;
                self.function_operator(*op, &[first, added])
            }
            Kind::Op(Op::If, _) => {
                let mut branches = Vec::new();
                for (guard, arm) in self.arms(&form, &scope)? {
                    let value = self.guarded(guard, |it| it.next_value(variable, arm, &scope))?;
                    branches.push((guard, value));
                }
                Ok(self.circuit.merge(branches))
            }
            _ => self.value(source, env),
        }
    }
}
