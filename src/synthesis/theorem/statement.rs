//! Picks the theorem to prove, and takes it apart.

use crate::model::{Error, ErrorKind};
use crate::syntax::ast::{Term, TermKind, Theorem, form};
use crate::syntax::{FileId, parse_module, parse_term};
use std::ops::Range;

/// `behavior => []property`. A text of several lines starts with a line break, and keeps its columns.
#[derive(Debug)]
pub(super) struct Statement {
    pub name: Option<String>,
    pub line: usize,
    pub text: String,
    pub behavior: String,
    pub property: String,
}

/// The theorem of `module` with the name or the line `wanted`, or else the one open safety theorem.
pub(super) fn choose(module: &str, wanted: Option<&str>) -> Result<Statement, Error> {
    let theorems = parse_module(FileId(0), module).0.map(|m| m.theorems);
    let label = |theorem: &Theorem| match &theorem.name {
        Some(name) => name.text.clone(),
        None => line_of(module, theorem).to_string(),
    };
    let candidates = theorems.iter().flatten().filter(|theorem| match wanted {
        Some(wanted) => label(theorem) == wanted,
        None => theorem.is_open,
    });
    let candidates: Vec<&Theorem> = candidates.collect();
    let read = candidates
        .iter()
        .filter_map(|it| Some((label(it), read(module, it)?)));
    let (labels, mut found): (Vec<String>, Vec<Statement>) = read.unzip();
    let state_one =
        "state `THEOREM Spec => []Safe`, or give an inductive invariant with --invariant";
    let (message, help) = match (found.len(), wanted) {
        (1, _) => return Ok(found.remove(0)),
        (0, None) => (
            "the module has no open theorem of the form Spec => []P".into(),
            state_one,
        ),
        (0, Some(name)) if candidates.is_empty() => (
            format!("the module has no theorem `{name}`"),
            "give its name, or the line of one that has none",
        ),
        (0, Some(name)) => (
            format!("`{name}` is not of the form Spec => []P"),
            state_one,
        ),
        _ => (
            format!(
                "the module has several open theorems: {}",
                labels.join(", ")
            ),
            "pick one with --theorem, by its name or else its line",
        ),
    };
    Err(Error::new(ErrorKind::Input, message).with_help(help))
}

fn line_of(module: &str, theorem: &Theorem) -> usize {
    module[..theorem.span.range().start].matches('\n').count() + 1
}

fn read(module: &str, theorem: &Theorem) -> Option<Statement> {
    let text = in_its_columns(module, theorem.statement?.range());
    let whole = parse_term(FileId(0), &text).ok()?;
    let [behavior, always] = operands(&whole, "=>")? else {
        return None;
    };
    let property = bare(operands(always, "[]")?.first()?);
    let is_temporal =
        [form::STEP_OR_STUTTER, "<>", "[]"].map(|it| operands(property, it).is_some());
    let part = |term: &Term| in_its_columns(&text, bare(term).span.range());
    (!is_temporal.contains(&true)).then(|| Statement {
        name: theorem.name.as_ref().map(|name| name.text.clone()),
        line: line_of(module, theorem),
        behavior: part(behavior),
        property: part(property),
        text: text.clone(),
    })
}

fn bare(term: &Term) -> &Term {
    match &term.kind {
        TermKind::Parenthesized(inner) => bare(inner),
        _ => term,
    }
}

fn operands<'t>(term: &'t Term, operator: &str) -> Option<&'t [Term]> {
    match &bare(term).kind {
        TermKind::Use(found) if found.name.text == operator => Some(&found.args),
        _ => None,
    }
}

fn in_its_columns(text: &str, range: Range<usize>) -> String {
    let before = text[..range.start].rsplit(['\r', '\n']).next();
    match text[range.clone()].contains('\n') {
        true => format!(
            "\n{}{}",
            " ".repeat(before.map_or(0, |it| it.chars().count())),
            &text[range]
        ),
        false => text[range].to_owned(),
    }
}
