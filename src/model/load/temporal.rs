//! Takes a temporal formula apart into its conjuncts.

use super::builtin::ALWAYS;
use crate::model::level::Levels;
use crate::model::{Binder, DefId, Definition, Expr, Kind, Level, Op};

/// How far definitions are opened in search of conjuncts.
pub(in crate::model) const MAX_UNFOLDING: usize = 24;
const MAX_PARTS: usize = 10_000;

pub(in crate::model) enum Part {
    Initially(Expr),
    /// The `[A]_v` of `[][A]_v`, and its `A` unless that stands under a quantifier. Or `P => P'`.
    Steps(Expr, Option<Expr>),
    /// The `P` of `[]P`, for a state predicate.
    Always(Expr),
    /// Fairness, or anything else.
    Other(Expr),
}

pub(in crate::model) fn parts(definitions: &[Definition], id: DefId) -> Vec<Part> {
    let mut parts = Vec::new();
    collect(definitions, Expr::call(id), 0, &mut parts);
    parts
}

fn collect(definitions: &[Definition], formula: Expr, depth: usize, parts: &mut Vec<Part>) {
    let level = |expr: &Expr| Levels::new(definitions).of(expr);
    let is_fixed = |set: &Expr| level(set) == Level::Constant;
    match formula.kind() {
        _ if level(&formula) <= Level::State => parts.push(Part::Initially(formula)),
        _ if depth == MAX_UNFOLDING || parts.len() > MAX_PARTS => parts.push(Part::Other(formula)),
        Kind::Op(Op::And, conjuncts) => {
            for conjunct in conjuncts {
                collect(definitions, conjunct.clone(), depth + 1, parts);
            }
        }
        Kind::Call(ALWAYS, args) => parts.push(match stuttering_step(definitions, &args[0]) {
            action @ Some(_) => Part::Steps(args[0].clone(), action),
            None if level(&args[0]) <= Level::State => Part::Always(args[0].clone()),
            None => match kept_predicate(&args[0]).filter(|it| level(it) <= Level::State) {
                Some(kept) => {
                    let after = Expr::op(Op::Prime, [kept.clone()]);
                    Part::Steps(Expr::op(Op::Implies, [kept.clone(), after]), None)
                }
                None => Part::Other(formula.clone()),
            },
        }),
        Kind::Bind(Binder::Forall, bounds, body) if bounds.iter().all(|b| is_fixed(&b.set)) => {
            let mut inner = Vec::new();
            collect(definitions, body.clone(), depth + 1, &mut inner);
            let for_all = |body: Expr| {
                let kind = Kind::Bind(Binder::Forall, bounds.clone(), body);
                Expr::spanned(kind, formula.span())
            };
            parts.extend(inner.into_iter().map(|part| match part {
                Part::Initially(body) => Part::Initially(for_all(body)),
                Part::Steps(body, _) => Part::Steps(for_all(body), None),
                Part::Always(body) => Part::Always(for_all(body)),
                Part::Other(body) => Part::Other(for_all(body)),
            }));
        }
        _ => match unfolded(definitions, &formula) {
            Some(inner) => collect(definitions, inner, depth + 1, parts),
            None => parts.push(Part::Other(formula)),
        },
    }
}

/// The `P` of `P => []P`. That always holds if each step keeps `P` true.
fn kept_predicate(expr: &Expr) -> Option<&Expr> {
    let Kind::Op(Op::Implies, sides) = expr.kind() else {
        return None;
    };
    matches!(sides[1].kind(), Kind::Call(ALWAYS, args) if args[0] == sides[0]).then_some(&sides[0])
}

/// A call or a `LET`, with the definitions put in.
pub(in crate::model) fn unfolded(definitions: &[Definition], expr: &Expr) -> Option<Expr> {
    match expr.kind() {
        Kind::Call(id, args) if id.0 >= super::builtin::TEMPORAL.len() => {
            let definition = &definitions[id.0];
            (!definition.recursive).then(|| definition.body.instantiate(&definition.params, args))
        }
        Kind::Let(defs, body) if defs.iter().all(|def| !def.recursive) && defs.len() < 16 => {
            Some(defs.iter().rev().fold(body.clone(), |body, def| {
                let value = match def.params.is_empty() {
                    true => def.body.clone(),
                    false => Expr::new(Kind::Lambda(def.params.clone(), def.body.clone())),
                };
                body.substitute(&[(def.name.clone(), value)])
            }))
        }
        _ => None,
    }
}

/// The `A` of `[A]_v`, which lowering leaves as a disjunction whose `UNCHANGED` has no span.
fn stuttering_step(definitions: &[Definition], expr: &Expr) -> Option<Expr> {
    let mut forms = std::iter::successors(Some(expr.clone()), |expr| unfolded(definitions, expr));
    forms
        .by_ref()
        .take(MAX_UNFOLDING)
        .find_map(|expr| match expr.kind() {
            Kind::Op(Op::Or, args) => match &args[..] {
                [action, same] if same.span().is_none() => Some(action.clone()),
                _ => None,
            },
            _ => None,
        })
}
