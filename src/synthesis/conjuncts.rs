//! An invariant as the conjuncts that a reader would name.

use super::naming::{existing_name, parts};
use super::typing;
use crate::model::{Expr, Kind, Model, Op};
use crate::verify::Conjunct;

/// Splits at `/\`, and goes into a definition that is the whole or that only joins other names.
pub(super) fn split(model: &Model, invariant: &Expr) -> Vec<Conjunct> {
    let mut conjuncts: Vec<Conjunct> = Vec::new();
    let mut open = vec![(invariant.clone(), true)];
    while let Some((formula, is_whole)) = open.pop() {
        let definition = match formula.kind() {
            Kind::Call(id, args) if args.is_empty() => Some((*id, model.definition(*id))),
            _ => None,
        };
        let items = parts(
            Op::And,
            definition.map_or(&formula, |definition| &definition.1.body),
        );
        let is_name = |item: &Expr| matches!(item.kind(), Kind::Call(_, args) if args.is_empty());
        let goes_in = match definition {
            Some((_, definition)) => {
                !definition.recursive
                    && (is_whole
                        && matches!(definition.body.kind(), Kind::Op(Op::And, _))
                        && items.iter().any(is_name)
                        || items.len() > 1 && items.iter().all(is_name))
            }
            None => matches!(formula.kind(), Kind::Op(Op::And, _)),
        };
        if goes_in {
            open.extend(items.iter().rev().map(|item| (item.clone(), false)));
        } else if conjuncts.iter().all(|known| known.formula != formula) {
            conjuncts.push(conjunct(model, formula));
        }
    }
    conjuncts
}

pub(super) fn conjunct(model: &Model, formula: Expr) -> Conjunct {
    let id = match formula.kind() {
        Kind::Call(id, args) if args.is_empty() => Some(*id),
        _ => None,
    };
    let name = existing_name(model, &formula).or(id.map(|id| model.definition(id).name.as_str()));
    Conjunct {
        name: name.map_or_else(|| model.print(&formula), str::to_owned),
        definition: id,
        span: id.map(|id| model.definition(id).span).or(formula.span()),
        is_type: typing::is_pure_type(model, &formula),
        formula,
    }
}
