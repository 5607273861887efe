//! What an action does, part by part: `\A n \in Node : pc'[n] = IF n = self THEN "b" ELSE pc[n]`.

use super::Views;
use super::cases::{distinctions, tidied};
use super::form::gathered;
use super::reading::is_booleans;
use crate::model::{Binder, Expr, Kind, Model, Op, Reduce, Value, VarId};
use crate::proof::formula::{has_op, reach};
use crate::proof::refute::{junction, negation_normal_form};
use crate::stop::with_stack;
use std::collections::BTreeSet;

/// The variable, its primed form and the value, of `x' = value`.
fn assignment(formula: &Expr) -> Option<(VarId, &Expr, &Expr)> {
    if let Kind::Op(Op::Eq, sides) = formula.kind()
        && let Kind::Op(Op::Prime, inner) = sides[0].kind()
        && let Kind::Var(variable) = inner[0].kind()
    {
        return Some((*variable, &sides[0], &sides[1]));
    }
    None
}

/// Adds the variables whose next values `formula` reads, and does not merely set.
fn add_read_ahead(model: &Model, formula: &Expr, found: &mut BTreeSet<VarId>) {
    match (assignment(formula), formula.kind()) {
        (Some((_, _, value)), _) => add_read_ahead(model, value, found),
        (_, Kind::Op(Op::Prime, inner)) => found.extend(reach(model, &inner[0]).variables),
        _ => (formula.children().into_iter())
            .for_each(|part| with_stack(|| add_read_ahead(model, part, found))),
    }
}

fn replaced(expr: &Expr, old: &Expr, new: &Expr) -> Expr {
    match expr == old {
        true => new.clone(),
        false => expr.map_children(|part| replaced(part, old, new)),
    }
}

impl Views {
    /// A consequence of `action` that says all it does to the `wanted` variables.
    /// `parameters` are the `x \in S` of its names.
    pub fn effect(
        &self,
        model: &Model,
        action: &Expr,
        parameters: &[Expr],
        wanted: &BTreeSet<VarId>,
    ) -> Expr {
        let (action, mut wanted) = (super::opened(model, action), wanted.clone());
        add_read_ahead(model, &action, &mut wanted);
        let known = distinctions(parameters.iter().chain([&action]));
        self.weakened(model, &action, &known, &wanted)
    }

    fn weakened(
        &self,
        model: &Model,
        action: &Expr,
        known: &[Expr],
        wanted: &BTreeSet<VarId>,
    ) -> Expr {
        let (reader, nothing) = (self.reader(model), Expr::constant(Value::Bool(true)));
        let inner = |part: &Expr| with_stack(|| self.weakened(model, part, known, wanted));
        if let Some((variable, next, value)) = assignment(action) {
            return match self.form(variable) {
                _ if !wanted.contains(&variable) => nothing,
                None => {
                    let new = reader.read(value);
                    // The solver cannot tell whether a formula that is kept as a value is true.
                    let is_formula = reader.is_boolean(&new) && !new.children().is_empty();
                    Expr::op(
                        if is_formula { Op::Equiv } else { Op::Eq },
                        [next.clone(), new],
                    )
                }
                Some(form) => form.of_each_part(next, &self.naturals, &mut |part| {
                    let new = tidied(&reader.read(&replaced(&part.term, next, value)), known);
                    let is_boolean = part.set.is_none_or(is_booleans);
                    Expr::op(
                        if is_boolean { Op::Equiv } else { Op::Eq },
                        [part.term, new],
                    )
                }),
            };
        }
        let is_step = has_op(action, Op::Prime) || has_op(action, Op::Unchanged);
        match action.kind() {
            Kind::Op(Op::And, parts) => gathered(parts.iter().map(inner)),
            Kind::Op(Op::Or, parts) if is_step => junction(Op::Or, parts.iter().map(inner)),
            Kind::Op(Op::If, parts) if is_step && !has_op(&parts[0], Op::Enabled) => {
                let condition = reader.read(&parts[0]);
                Expr::op(Op::If, [condition, inner(&parts[1]), inner(&parts[2])])
            }
            Kind::Bind(Binder::Exists, bounds, body) if is_step => {
                let mut bounds = bounds.clone();
                bounds
                    .iter_mut()
                    .for_each(|it| it.set = reader.read(&it.set));
                reader.quantified(Binder::Exists, &bounds, inner(body))
            }
            Kind::Op(Op::Unchanged, _) => inner(&negation_normal_form(action, true)),
            _ if has_op(action, Op::Enabled) => nothing,
            _ => reader.read(action),
        }
    }
}
