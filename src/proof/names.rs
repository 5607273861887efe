//! The names that are in use at a point of the proof, and formulas printed so as to avoid them.

use super::views::Views;
use crate::model::{Binder, Bound, Expr, Kind, Local, Model, Op, Pattern, Value};
use crate::stop::with_stack;
use rustc_hash::FxHashSet;
use std::rc::Rc;

/// A longer formula is laid out as a list.
const MAX_WIDTH: usize = 84;

#[derive(Clone)]
pub(super) struct Scope<'m> {
    pub model: &'m Model,
    used: FxHashSet<String>,
    /// What formulas are printed with.
    pub views: Option<Rc<Views>>,
}

impl<'m> Scope<'m> {
    pub fn new(model: &'m Model) -> Self {
        let (used, views) = (FxHashSet::default(), None);
        Scope { model, used, views }
    }

    /// The same, but it prints the variables as the spec has them.
    pub fn without_views(&self) -> Self {
        Scope {
            views: None,
            ..self.clone()
        }
    }

    pub fn shown(&self, expr: &Expr) -> Expr {
        let views = self.views.as_ref();
        views.map_or_else(|| expr.clone(), |views| views.shown(self.model, expr))
    }

    /// The views that `expr` is printed with.
    pub fn views_in(&self, expr: &Expr) -> Vec<String> {
        let views = self.views.as_ref();
        views.map_or(Vec::new(), |views| views.names_in(self.model, expr))
    }

    /// A new name that is as close to `wanted` as it can be.
    pub fn name(&mut self, wanted: &str) -> String {
        let name = self
            .model
            .fresh_name(wanted, |name| self.used.contains(name));
        self.used.insert(name.clone());
        name
    }

    pub fn declare(&mut self, wanted: &str) -> Local {
        Local::fresh(&self.name(wanted))
    }

    /// Takes up the names of `bounds`, and gives the bounds and the body in terms of the new ones.
    pub fn enter(&mut self, bounds: &[Bound], body: &Expr) -> (Vec<Bound>, Expr) {
        let mut renaming = Vec::new();
        let mut rename = |local: &Local| {
            let new = self.declare(&local.name);
            renaming.push((local.clone(), Expr::local(&new)));
            new
        };
        let mut renamed = |bound: &Bound| Bound {
            pattern: match &bound.pattern {
                Pattern::Name(local) => Pattern::Name(rename(local)),
                Pattern::Tuple(locals) => Pattern::Tuple(locals.iter().map(&mut rename).collect()),
            },
            set: bound.set.clone(),
        };
        let bounds = bounds.iter().map(&mut renamed).collect();
        (bounds, body.substitute(&renaming))
    }

    /// Renames the bound names that would shadow another.
    fn unshadowed(&self, expr: &Expr) -> Expr {
        let Kind::Bind(binder, bounds, body) = expr.kind() else {
            return expr.map_children(|part| with_stack(|| self.unshadowed(part)));
        };
        let mut inner = self.clone();
        let (bounds, body) = inner.enter(bounds, body);
        let renamed = Expr::new(Kind::Bind(*binder, bounds, body));
        renamed.map_children(|part| with_stack(|| inner.unshadowed(part)))
    }

    pub fn line(&self, expr: &Expr) -> String {
        self.model.print(&self.unshadowed(&self.shown(expr)))
    }

    /// One line if it is short, else several, indented from the first.
    pub fn block(&self, expr: &Expr) -> String {
        self.lay_out(&self.unshadowed(&self.shown(expr)))
    }

    fn lay_out(&self, expr: &Expr) -> String {
        let line = self.model.print(expr);
        if line.len() <= MAX_WIDTH {
            return line;
        }
        let lay_out = |part: &Expr| with_stack(|| self.lay_out(part));
        // What comes before a last operand, by printing a short one in its place.
        let under = |with: &dyn Fn(Expr) -> Kind, last: &Expr| {
            let head = self
                .model
                .print(&Expr::new(with(Expr::constant(Value::Bool(true)))));
            let head = head.trim_end_matches("TRUE").trim_end();
            format!("{head}\n{}", after("  ", &lay_out(last)))
        };
        match expr.kind() {
            Kind::Op(Op::And | Op::Or, only) if only.len() == 1 => lay_out(&only[0]),
            Kind::Op(op @ (Op::And | Op::Or), parts) => {
                let bullet = if *op == Op::And { r"/\ " } else { r"\/ " };
                let items: Vec<String> = parts.iter().map(|p| after(bullet, &lay_out(p))).collect();
                items.join("\n")
            }
            Kind::Op(Op::If, parts) if parts[1..].iter().any(is_list) => {
                let [condition, yes, no] = [0, 1, 2].map(|index| lay_out(&parts[index]));
                let lines = [("IF ", condition), ("  THEN ", yes), ("  ELSE ", no)];
                lines.map(|(word, text)| after(word, &text)).join("\n")
            }
            Kind::Op(Op::Not, inner) => format!("{})", after("~(", &lay_out(&inner[0]))),
            Kind::Op(op @ (Op::Implies | Op::Equiv), parts)
                if !matches!(parts[1].kind(), Kind::Op(Op::Implies | Op::Equiv, _)) =>
            {
                under(
                    &|last| Kind::Op(*op, vec![parts[0].clone(), last]),
                    &parts[1],
                )
            }
            Kind::Bind(binder @ (Binder::Forall | Binder::Exists), bounds, body) => {
                under(&|last| Kind::Bind(*binder, bounds.clone(), last), body)
            }
            _ => line,
        }
    }
}

fn is_list(expr: &Expr) -> bool {
    matches!(
        expr.kind(),
        Kind::Op(Op::And | Op::Or, _) | Kind::Bind(Binder::Forall | Binder::Exists, ..)
    )
}

/// `text` after `prefix`, with its later lines moved along so that bullets stay in line.
pub(super) fn after(prefix: &str, text: &str) -> String {
    let margin = format!("\n{:1$}", "", prefix.chars().count());
    format!("{prefix}{}", text.replace('\n', &margin))
}
