//! A formula by which TLC can list every state that an invariant allows.

use crate::eval::Evaluator;
use crate::model::{Expr, Kind, Level, Model, Op};
use crate::stop::{Stop, with_stack};

/// TLC lists initial states on one thread, at some hundred thousand a second.
const MAX_STATES: f64 = 5e6;
/// TLC refuses to list a larger set.
const MAX_SET_SIZE: f64 = 1e6;

/// `x \in S /\ y \in T`, with the smallest sets that `invariant` puts its variables in.
/// `None` if a variable has none, or if there are too many states.
pub(super) fn of_states(model: &Model, invariant: &Expr, stop: &Stop) -> Option<String> {
    let evaluator = Evaluator::new(model, stop);
    let mut types: Vec<Option<(f64, Expr)>> = vec![None; model.variables.len()];
    let mut pending = invariant.conjuncts();
    while let Some(conjunct) = pending.pop() {
        match conjunct.kind() {
            Kind::Call(id, args) if !model.definition(*id).recursive => {
                let definition = model.definition(*id);
                pending.extend(
                    definition
                        .body
                        .instantiate(&definition.params, args)
                        .conjuncts(),
                );
            }
            Kind::Op(op @ (Op::In | Op::SubsetEq | Op::Eq), sides)
                if model.level(&sides[1]) == Level::Constant =>
            {
                let set = match op {
                    Op::In => sides[1].clone(),
                    Op::Eq => Expr::op(Op::Set, [sides[1].clone()]),
                    _ => Expr::op(Op::PowerSet, [sides[1].clone()]),
                };
                if let Kind::Var(id) = sides[0].kind()
                    && let Some(size) =
                        size(model, &evaluator, &set).filter(|size| *size <= MAX_SET_SIZE)
                    && types[id.0].as_ref().is_none_or(|(known, _)| size < *known)
                {
                    types[id.0] = Some((size, Expr::op(Op::In, [sides[0].clone(), set])));
                }
            }
            _ => {}
        }
    }
    let (sizes, types): (Vec<f64>, Vec<Expr>) = types
        .into_iter()
        .collect::<Option<Vec<_>>>()?
        .into_iter()
        .unzip();
    let listing = Expr::op(Op::And, types);
    (sizes.iter().product::<f64>() <= MAX_STATES && model.can_print(&listing))
        .then(|| model.print(&listing))
}

/// At least the number of members, found without listing those of the large kinds of set.
fn size(model: &Model, evaluator: &Evaluator, set: &Expr) -> Option<f64> {
    let of = |set: &Expr| with_stack(|| size(model, evaluator, set));
    match set.kind() {
        Kind::Op(Op::PowerSet, base) => Some(of(&base[0])?.exp2()),
        Kind::Op(Op::FunctionSet, sets) => Some(of(&sets[1])?.powf(of(&sets[0])?)),
        Kind::Op(Op::Product, _) | Kind::RecordSet(_) => {
            set.children().into_iter().map(of).product()
        }
        Kind::Op(Op::Union, sets) => sets.iter().map(of).sum(),
        Kind::Call(id, args) if args.is_empty() && !model.definition(*id).recursive => {
            of(&model.definition(*id).body)
        }
        _ => Some(evaluator.value(set, &Vec::new()).ok()?.as_set()?.len() as f64),
    }
}
