//! A temporal formula as its conjuncts.

use super::expand::citable;
use super::formula::{primed, written_body};
use crate::model::{DefId, Error, ErrorKind, Expr, Kind, Level, Model, Op};

#[derive(Default)]
pub(super) struct Parts {
    pub initially: Vec<Expr>,
    /// The `P` of each `[]P`.
    pub always: Vec<Expr>,
    pub steps: Vec<Demand>,
    /// Whether there is more, such as fairness.
    pub has_other: bool,
    /// The definitions to open to see that form.
    pub opened: Vec<String>,
}

/// `[][action]_subscript`, or with no subscript an action that every step satisfies.
pub(super) struct Demand {
    pub action: Expr,
    pub subscript: Option<Expr>,
}

impl Demand {
    pub fn formula(&self) -> Expr {
        let same = self
            .subscript
            .iter()
            .map(|it| Expr::op(Op::Unchanged, [it.clone()]));
        match self.subscript {
            Some(_) => Expr::op(Op::Or, [self.action.clone()].into_iter().chain(same)),
            None => self.action.clone(),
        }
    }

    pub fn text(&self, model: &Model) -> String {
        let action = model.print(&self.action);
        let Some(subscript) = &self.subscript else {
            return format!("({action})");
        };
        match (model.print(subscript), subscript.kind()) {
            (text, Kind::Var(_) | Kind::Op(Op::Tuple, _)) => format!("[{action}]_{text}"),
            (text, _) if crate::syntax::is_identifier(&text) => format!("[{action}]_{text}"),
            (text, _) => format!("[{action}]_({text})"),
        }
    }
}

/// A property is a state predicate that always holds, or else a temporal formula.
pub(super) fn of_properties(model: &Model, properties: &[DefId]) -> Parts {
    let is_temporal = |it: &Expr| model.level(it) == Level::Temporal;
    let (temporal, predicates): (Vec<_>, Vec<_>) =
        (properties.iter().copied().map(Expr::call)).partition(is_temporal);
    let mut parts = parts(model, &temporal);
    parts.always.splice(..0, predicates);
    parts
}

/// Fails unless a proof from an invariant can show all that the properties say.
pub(crate) fn ensure_safety(model: &Model, properties: &[DefId]) -> Result<(), Error> {
    let mut all = properties.iter();
    let Some(id) = all.find(|id| of_properties(model, &[**id]).has_other) else {
        return Ok(());
    };
    let name = &model.definition(*id).name;
    let message = format!("`{name}` says more than an invariant can show, as fairness does");
    let help = r"state a conjunction of predicates, []P and [][A]_v, such as Init /\ [][Next]_vars";
    Err(Error::new(ErrorKind::Input, message).with_help(help))
}

pub(super) fn parts(model: &Model, formulas: &[Expr]) -> Parts {
    let (mut parts, mut opened) = (Parts::default(), Vec::new());
    let mut pending = Vec::from_iter(formulas.iter().rev().cloned());
    while let Some(part) = pending.pop() {
        match (part.kind(), always(model, &part).map(|it| (it, it.kind()))) {
            _ if model.level(&part) <= Level::State => parts.initially.push(part.clone()),
            (_, Some((inner, _))) if model.level(inner) <= Level::State => {
                parts.always.push(inner.clone());
            }
            (_, Some((_, Kind::Op(Op::Or, cases))))
                if let [action, same] = &cases[..]
                    && let Kind::Op(Op::Unchanged, what) = same.kind() =>
            {
                let (action, subscript) = (action.clone(), Some(what[0].clone()));
                parts.steps.push(Demand { action, subscript });
            }
            // `[](P => []P)`
            (_, Some((_, Kind::Op(Op::Implies, sides))))
                if model.level(&sides[0]) <= Level::State
                    && always(model, &sides[1]) == Some(&sides[0]) =>
            {
                let action = Expr::op(Op::Implies, [sides[0].clone(), primed(&sides[0])]);
                let subscript = None;
                parts.steps.push(Demand { action, subscript });
            }
            (Kind::Op(Op::And, all), _) => pending.extend(all.iter().rev().cloned()),
            (Kind::Call(id, args), None)
                if args.is_empty()
                    && !model.definition(*id).recursive
                    && let Some(body) = written_body(model, *id) =>
            {
                opened.push(*id);
                pending.push(body.clone());
            }
            _ => parts.has_other = true,
        }
    }
    parts.opened = citable(model, &opened);
    parts
}

fn always<'e>(model: &Model, formula: &'e Expr) -> Option<&'e Expr> {
    match formula.kind() {
        Kind::Call(id, args) if model.definition(*id).name == "[]" => args.first(),
        _ => None,
    }
}
