//! A copy of the host with its tuple patterns written out, since tlapm cannot parse them.

use crate::model::{DefId, Expr, Kind, Local, Model, Op};
use crate::proof::formula::{bound_names, negate, written_body};
use crate::proof::tuples::{has_tuple_pattern, written_out};
use crate::stop::{Stop, with_stack};
use crate::syntax::{Span, outline};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// The host under the name `module`, and a model with that text, or why the copy would not mean
/// what the host does. `None` if the host has no tuple pattern. The copy lacks `added`.
pub(in crate::proof) fn copy_of_host(
    model: &Model,
    module: &str,
    added: Range<usize>,
    stop: &Stop,
) -> Option<Result<(String, Model), String>> {
    let text = rewritten_host(model, &added)?;
    let own_name = outline(&text).module?.range;
    let mut copy = text.clone();
    if !added.is_empty() {
        // No pattern follows it, so it is as far from the end as it was.
        let end = text.len() - (model.host().1.len() - added.end);
        copy.replace_range(end - added.len()..end, "");
    }
    copy.replace_range(own_name, module);
    let read = model.reload_as(text, stop).ok();
    let read = read.filter(|read| says_the_same(model, read));
    Some(read.map(|read| (copy, read)).ok_or_else(|| {
        format!(
            r"tlapm cannot read bounds such as <<x, y>> \in S, and those of {} could not be written out with the same meaning. Use t \in S, with t[1] for x.",
            model.host().0.display()
        )
    }))
}

/// What the modules say: each definition's parameters and body, and each assumption.
fn formulas(model: &Model) -> Vec<(&[Local], &Expr)> {
    let definitions = model.definitions.iter().enumerate();
    let definitions = definitions.filter_map(|(index, definition)| {
        let body = written_body(model, DefId(index))?;
        Some((&definition.params[..], body))
    });
    let assumptions = model.assumptions.iter().map(|body| (&[][..], body));
    definitions.chain(assumptions).collect()
}

fn rewritten_host(model: &Model, added: &Range<usize>) -> Option<String> {
    let (path, text) = model.host();
    let mut names =
        std::iter::successors(Some("tuple".to_owned()), |name| Some(format!("{name}_")));
    let name = names.find(|name| !text.contains(name.as_str()))?;
    let mut patterns: Vec<(Span, &Expr)> = Vec::new();
    for (_, body) in formulas(model) {
        body.walk(|part| {
            let span = part.span().filter(|_| has_tuple_pattern(part));
            // A function definition has the span of its head too, so it cannot be replaced.
            let starts_well = |span: &Span| {
                ["{", "[", "(", "\\", "CHOOSE"]
                    .iter()
                    .any(|s| model.source_text(*span).starts_with(s))
            };
            let span = span.filter(|span| model.locate(*span).path == path && starts_well(span));
            let span = span.filter(|span| !added.contains(&span.range().start));
            patterns.extend(span.map(|span| (span, part)));
        });
    }
    patterns.sort_by_key(|(span, _)| (span.start, std::cmp::Reverse(span.end)));
    patterns.first()?;
    let (mut copy, mut done) = (String::new(), 0);
    for (span, pattern) in patterns {
        if let Some(between) = text.get(done..span.range().start) {
            copy += &format!("{between}({})", model.print(&written_out(pattern, &name)));
            done = span.range().end;
            copy += &back_to_column(text, done);
        }
    }
    Some(copy + &text[done..])
}

/// What leads back to the column of `offset`, if a bullet may follow on its line.
fn back_to_column(text: &str, offset: usize) -> String {
    let (before, rest) = text.split_at(offset);
    if !rest.lines().next().is_some_and(|line| line.contains('\\')) {
        return String::new();
    }
    let before = before.rsplit(['\n', '\r']).next().unwrap_or_default();
    format!("\n{}", " ".repeat(before.chars().count()))
}

fn says_the_same(original: &Model, copy: &Model) -> bool {
    let (these, those) = (formulas(original), formulas(copy));
    let mut names = FxHashMap::default();
    these.len() == those.len()
        && these.into_iter().zip(those).all(|(this, that)| {
            names.extend(this.0.iter().zip(that.0).map(|(a, b)| (a.id, b.id)));
            let [this, that] = [this.1, that.1].map(|body| plain(&written_out(body, "tuple")));
            is_same(&this, &that, &mut names)
        })
}

/// Without the differences that printing makes.
fn plain(expr: &Expr) -> Expr {
    let expr = expr.map_children(|part| with_stack(|| plain(part)));
    match expr.kind() {
        Kind::Op(Op::Not, inner) => negate(&inner[0]),
        Kind::Op(Op::And | Op::Or, only) if only.len() == 1 => only[0].clone(),
        Kind::Op(op @ (Op::And | Op::Or), parts) => {
            let opened = |part: &Expr| match part.kind() {
                Kind::Op(inner, parts) if inner == op => parts.clone(),
                _ => vec![part.clone()],
            };
            Expr::op(*op, parts.iter().flat_map(opened))
        }
        _ => expr,
    }
}

/// Whether they are equal but for the bound names, which `names` pairs up.
fn is_same(this: &Expr, that: &Expr, names: &mut FxHashMap<u64, u64>) -> bool {
    let (own, other) = (binds(this), binds(that));
    names.extend(own.iter().zip(&other).map(|(a, b)| (a.id, b.id)));
    let is_alike = match (this.kind(), that.kind()) {
        (Kind::Local(a, _), Kind::Local(b, _)) => names.get(&a.id) == Some(&b.id),
        (Kind::Bind(a, ..), Kind::Bind(b, ..)) => a == b,
        (Kind::Except(_, a), Kind::Except(_, b)) => {
            (a.iter().map(|u| u.path.len())).eq(b.iter().map(|u| u.path.len()))
        }
        (Kind::Lambda(..), Kind::Lambda(..))
        | (Kind::Let(..), Kind::Let(..))
        | (Kind::RecursiveFunction(..), Kind::RecursiveFunction(..)) => true,
        _ => {
            let hole = Expr::op(Op::And, []);
            this.map_children(|_| hole.clone()) == that.map_children(|_| hole.clone())
        }
    };
    let (these, those) = (this.children(), that.children());
    is_alike
        && (own.len(), these.len()) == (other.len(), those.len())
        && (these.into_iter().zip(those)).all(|(a, b)| with_stack(|| is_same(a, b, names)))
}

fn binds(expr: &Expr) -> Vec<&Local> {
    match expr.kind() {
        Kind::Lambda(params, _) => params.iter().collect(),
        Kind::Let(defs, _) => {
            let names = defs.iter().flat_map(|d| d.params.iter().chain([&d.name]));
            names.collect()
        }
        Kind::Bind(_, bounds, _) => bound_names(bounds).collect(),
        Kind::RecursiveFunction(name, bounds, _) => bound_names(bounds).chain([name]).collect(),
        Kind::Except(_, updates) => updates.iter().map(|update| &update.old).collect(),
        _ => Vec::new(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn model(safe: &str) -> Model {
        let text = format!(
            "---- MODULE Spec ----\nVARIABLE x\nInit == x = {{}}\nNext == x' = x\n{safe}\n===="
        );
        Model::from_text(&text, "").unwrap()
    }

    #[test]
    fn a_moved_bullet_or_a_captured_name_is_a_difference() {
        let original = model("Safe == /\\ x = {}\n        /\\ x = {} => \\A a, b \\in x : a = b");
        for (other, is_same) in [
            (r"Safe == x = {} /\ (x = {} => \A c, d \in x : c = d)", true),
            (r"Safe == x = {} /\ x = {} => \A a, b \in x : a = b", false),
            (
                r"Safe == x = {} /\ (x = {} => \A a, b \in x : a = a)",
                false,
            ),
            (
                r"Safe == x = {} /\ (x = {} => \E a, b \in x : a = b)",
                false,
            ),
        ] {
            assert_eq!(says_the_same(&original, &model(other)), is_same, "{other}");
        }
    }
}
