//! The text that is inserted: the lemmas, then the invariant, between two marker comments.

use super::naming::existing_name;
use super::placement::{BEGIN_MARKER, END_MARKER, FORMAT};
use super::{Lemma, Support};
use crate::ic3::Source;
use crate::model::{Binder, Expr, Kind, Model, Op, Value};
use std::fmt::Write;

const WIDTH: usize = 88;
const INDENT: usize = 4;

pub struct Block<'a> {
    pub model: &'a Model,
    pub name: &'a str,
    pub properties: &'a [String],
    pub comments: Vec<String>,
    /// The conjuncts, in order: a name or a formula each.
    pub conjuncts: Vec<String>,
    pub lemmas: &'a [Lemma],
    pub supports: &'a [Support],
}

impl Block<'_> {
    pub fn render(&self) -> String {
        let mut text = format!(
            "{BEGIN_MARKER} (format {FORMAT}): {} for {}\n",
            self.name,
            self.properties.join(", ")
        );
        text.extend(self.comments.iter().map(|it| comment(it)));
        for lemma in self
            .lemmas
            .iter()
            .filter(|lemma| existing_name(self.model, &lemma.formula).is_none())
        {
            let body = lay_out(self.model, &lemma.formula, INDENT);
            let purpose = comment(&self.purpose(lemma));
            let _ = write!(
                text,
                "\n{}\\* source: {}\n{} ==\n{:INDENT$}{body}\n",
                purpose,
                lemma.source.as_str(),
                lemma.name,
                ""
            );
        }
        let _ = write!(text, "\n{} ==\n", self.name);
        for conjunct in &self.conjuncts {
            let _ = writeln!(text, "{:INDENT$}/\\ {conjunct}", "");
        }
        text + END_MARKER + "\n"
    }

    /// What needs the lemma, and under which action.
    fn purpose(&self, lemma: &Lemma) -> String {
        let keeps = |action: &str, conjunct: &str| {
            let is_name = conjunct
                .chars()
                .all(|c| c.is_alphanumeric() || "_!".contains(c));
            format!(
                "Keeps {action} from breaking {}.",
                if is_name { conjunct } else { self.name }
            )
        };
        let is_named = |it: &String| self.conjuncts.contains(it) || self.model.lookup(it).is_some();
        let user = self
            .supports
            .iter()
            .find(|it| it.uses.contains(&lemma.name));
        match (&lemma.reason, user) {
            _ if lemma.source == Source::Bound => "The values that the variables take.".into(),
            (Some(bad), _) if bad.next.is_none() => {
                format!("Lets {} be evaluated.", bad.action.name)
            }
            (Some(bad), _) if is_named(&bad.breaks) => keeps(&bad.action.name, &bad.breaks),
            (_, Some(user)) => keeps(&user.action, &user.conjunct),
            (Some(bad), _) => format!("Rules out a step of {}.", bad.action.name),
            (None, None) => "No other conjunct needs it on the configured instance.".into(),
        }
    }
}

fn comment(text: &str) -> String {
    // A string constant may hold what would open or close a comment.
    let text = text.replace("(*", "( *").replace("*)", "* )");
    format!("\\* {}\n", text.replace(['\n', '\r'], " "))
}

/// `formula` for a line that starts at `column`, broken at its outer connectives if it is long.
fn lay_out(model: &Model, formula: &Expr, column: usize) -> String {
    let flat = model.print(formula);
    let is_list = column == INDENT && matches!(formula.kind(), Kind::Op(Op::And, _));
    if column + flat.len() <= WIDTH && !is_list || !has_final_names(model, formula) {
        return flat;
    }
    let line = |column: usize| format!("\n{:column$}", "");
    match formula.kind() {
        Kind::Op(op @ (Op::And | Op::Or), parts) => {
            let bullet = if *op == Op::And { "/\\ " } else { "\\/ " };
            let items = parts
                .iter()
                .map(|part| format!("{bullet}{}", lay_out(model, part, column + 3)));
            items.collect::<Vec<_>>().join(&line(column))
        }
        Kind::Bind(binder @ (Binder::Forall | Binder::Exists), bounds, body) => {
            let head = model.print(&Expr::new(Kind::Bind(
                *binder,
                bounds.clone(),
                Expr::constant(Value::Bool(true)),
            )));
            format!(
                "{}{}{}",
                head.trim_end_matches("TRUE").trim_end(),
                line(column + INDENT),
                lay_out(model, body, column + INDENT)
            )
        }
        Kind::Op(Op::Implies, args) => {
            let premise = match args[0].kind() {
                Kind::Op(Op::And, _) if column + model.print(&args[0]).len() + 2 > WIDTH => {
                    format!("( {} )", lay_out(model, &args[0], column + 2))
                }
                Kind::Op(Op::And | Op::Or | Op::Implies | Op::Equiv | Op::If, _)
                | Kind::Bind(..)
                | Kind::Let(..)
                | Kind::Case(..) => format!("({})", model.print(&args[0])),
                _ => model.print(&args[0]),
            };
            match args[1].kind() {
                Kind::Op(Op::Implies | Op::Equiv, _) => flat,
                _ => format!(
                    "{premise}{}=> {}",
                    line(column + 2),
                    lay_out(model, &args[1], column + 5)
                ),
            }
        }
        _ => flat,
    }
}

/// The printer renames no bound name, so the parts of `formula` may be printed one by one.
fn has_final_names(model: &Model, formula: &Expr) -> bool {
    fn check(model: &Model, expr: &Expr, outer: &[&str]) -> bool {
        let mut names = outer.to_vec();
        if let Kind::Bind(_, bounds, _) = expr.kind() {
            for local in bounds.iter().flat_map(|bound| bound.pattern.locals()) {
                if model.is_taken(&local.name) || names.contains(&&*local.name) {
                    return false;
                }
                names.push(&local.name);
            }
        }
        // Expanding a definition would bring in bound names of its own.
        let is_expanded =
            matches!(expr.kind(), Kind::Call(id, _) if model.name_in_scope(*id).is_none());
        !is_expanded
            && !matches!(expr.kind(), Kind::Let(..) | Kind::Lambda(..))
            && expr
                .children()
                .into_iter()
                .all(|child| check(model, child, &names))
    }
    check(model, formula, &[])
}
