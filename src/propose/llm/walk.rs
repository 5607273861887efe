//! Questions about expressions: what they use, and whether two differ only in bound names.

use crate::model::{Binder, Bound, Expr, Kind, Local, Model, Value, VarId};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

pub(super) fn variables(model: &Model, expr: &Expr) -> BTreeSet<VarId> {
    let variable = |expr: &Expr| match expr.kind() {
        Kind::Var(variable) => Some(*variable),
        _ => None,
    };
    let parts = model.reachable([expr]);
    parts.into_iter().filter_map(variable).collect()
}

/// The spec's runs of nested quantifiers that stand on their own, each around `TRUE`.
pub(super) fn quantifier_prefixes(model: &Model, roots: &[&Expr]) -> Vec<Expr> {
    let mut seen = FxHashSet::default();
    (model.reachable(roots.iter().copied()).into_iter())
        .filter(|expr| quantifier(expr).is_some())
        .map(without_matrix)
        .filter(|prefix| prefix.free_locals().is_empty() && seen.insert(Shape::of(prefix)))
        .collect()
}

fn quantifier(expr: &Expr) -> Option<(Binder, &[Bound], &Expr)> {
    match expr.kind() {
        Kind::Bind(binder @ (Binder::Forall | Binder::Exists), bounds, body) => {
            Some((*binder, bounds, body))
        }
        _ => None,
    }
}

fn without_matrix(expr: &Expr) -> Expr {
    match quantifier(expr) {
        Some((binder, bounds, body)) => {
            Expr::new(Kind::Bind(binder, bounds.to_vec(), without_matrix(body)))
        }
        None => Expr::constant(Value::Bool(true)),
    }
}

/// Equal for expressions that differ only in their bound names.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Shape(Vec<(String, usize)>);

impl Shape {
    pub fn of(expr: &Expr) -> Shape {
        let mut numbers = FxHashMap::default();
        let mut number = |local: &Local| {
            let next = numbers.len();
            *numbers.entry(local.id).or_insert(next)
        };
        let mut nodes = Vec::new();
        let mut pending = vec![expr];
        while let Some(expr) = pending.pop() {
            let children = expr.children();
            nodes.push((label(expr.kind(), &mut number), children.len()));
            pending.extend(children);
        }
        Shape(nodes)
    }
}

/// All of a node but its children, with numbers for its names.
fn label(kind: &Kind, number: &mut impl FnMut(&Local) -> usize) -> String {
    let mut list = |locals: &[Local]| locals.iter().map(&mut *number).collect::<Vec<_>>();
    let one = std::slice::from_ref;
    let (tag, groups): (String, Vec<Vec<usize>>) = match kind {
        Kind::Const(_) | Kind::Var(_) | Kind::Unsupported(_) => return format!("{kind:?}"),
        Kind::Call(id, _) => return format!("{id:?}"),
        Kind::Op(op, _) => return format!("{op:?}"),
        Kind::Case(arms, _) => return format!("case {}", arms.len()),
        Kind::Record(fields) | Kind::RecordSet(fields) => {
            let names: Vec<_> = fields.iter().map(|(name, _)| name).collect();
            return format!("{:?} {names:?}", std::mem::discriminant(kind));
        }
        Kind::Local(local, _) => ("local".into(), vec![list(one(local))]),
        Kind::Lambda(params, _) => ("lambda".into(), vec![list(params)]),
        Kind::Let(definitions, _) => {
            let names = definitions.iter().flat_map(|d| [one(&d.name), &d.params]);
            ("let".into(), names.map(list).collect())
        }
        Kind::Bind(binder, bounds, _) => {
            let names = bounds.iter().map(|bound| bound.pattern.locals());
            (format!("{binder:?}"), names.map(list).collect())
        }
        Kind::RecursiveFunction(name, bounds, _) => {
            let names = bounds.iter().map(|bound| bound.pattern.locals());
            ("rec".into(), names.chain([one(name)]).map(list).collect())
        }
        Kind::Except(_, updates) => {
            let depths: Vec<_> = updates.iter().map(|update| update.path.len()).collect();
            let names = updates.iter().map(|update| one(&update.old));
            (format!("except {depths:?}"), names.map(list).collect())
        }
    };
    format!("{tag} {groups:?}")
}
