//! Picks the theorem to prove, and takes it apart.

use crate::model::{Error, ErrorKind, Location};
use crate::proof::Site;
use crate::syntax::ast::{Term, TermKind, Theorem, form};
use crate::syntax::{FileId, is_identifier, outline, parse_module, parse_term};
use std::ops::Range;
use std::path::Path;

/// `behavior => []property`, or `behavior => property` for a temporal one. A text of several lines starts with a line break, and keeps its columns.
#[derive(Debug)]
pub(super) struct Statement {
    pub name: Option<String>,
    pub line: usize,
    pub text: String,
    pub behavior: String,
    pub property: String,
    pub is_invariance: bool,
    pub site: Site,
}

impl Statement {
    pub fn title(&self) -> String {
        self.name.clone().unwrap_or(format!("line{}", self.line))
    }

    /// `error`, pointing at the theorem. `path` is that of its module.
    pub fn blamed(&self, mut error: Error, path: &Path) -> Error {
        let lines = self.site.text.split_inclusive('\n');
        let start = lines.take(self.line - 1).map(str::len).sum();
        error.location = Some(Location {
            path: path.to_owned(),
            range: start..self.site.kept,
            line: self.line,
            column: 1,
        });
        error
    }
}

/// The name or else the line of each open safety theorem, and where it is up to its proof.
pub(crate) fn open_theorems(module: &str) -> Vec<(String, Range<usize>)> {
    let theorems = parse_module(FileId(0), module).0.map(|m| m.theorems);
    let open = (theorems.iter().flatten()).filter(|it| it.is_open && read(module, it).is_some());
    let place = |it: &Theorem| {
        Some((
            label(module, it),
            it.span.range().start..it.statement?.range().end,
        ))
    };
    open.filter_map(place).collect()
}

/// The `P` of the theorem `Spec => []P` or `Spec => P` that has this name or line.
pub(crate) fn property_of_theorem(module: &str, label: &str) -> Option<String> {
    Some(choose(module, Some(label)).ok()?.property.trim().to_owned())
}

fn label(module: &str, theorem: &Theorem) -> String {
    match &theorem.name {
        Some(name) => name.text.clone(),
        None => line_of(module, theorem).to_string(),
    }
}

/// The theorem of `module` with the name or the line `wanted`, or else the one open safety theorem.
pub(super) fn choose(module: &str, wanted: Option<&str>) -> Result<Statement, Error> {
    let theorems = parse_module(FileId(0), module).0.map(|m| m.theorems);
    let label = |theorem: &Theorem| label(module, theorem);
    let candidates = theorems.iter().flatten().filter(|theorem| match wanted {
        Some(wanted) => label(theorem) == wanted,
        None => theorem.is_open,
    });
    let candidates: Vec<&Theorem> = candidates.collect();
    let read = candidates
        .iter()
        .filter_map(|it| Some((label(it), read(module, it)?)));
    let mut read: Vec<(String, Statement)> = read.collect();
    // Only the model can tell whether another kind of property is one of safety.
    if read.iter().any(|it| it.1.is_invariance) {
        read.retain(|it| it.1.is_invariance);
    }
    let (labels, mut found): (Vec<String>, Vec<Statement>) = read.into_iter().unzip();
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
    let [behavior, claim] = operands(&whole, "=>")? else {
        return None;
    };
    let part = |term: &Term| in_its_columns(&text, bare(term).span.range());
    let is_liveness = ["<>", "~>", "WF_", "SF_"]
        .iter()
        .any(|it| part(claim).replace("<<>>", "").contains(it));
    let always = operands(claim, "[]").and_then(<[_]>::first);
    let predicate = always.filter(|it| {
        operands(it, form::STEP_OR_STUTTER).is_none() && !part(it).replace("[] ", "").contains("[]")
    });
    (!is_liveness && may_be_temporal(module, &part(behavior))).then_some(())?;
    Some(Statement {
        name: theorem.name.as_ref().map(|name| name.text.clone()),
        line: line_of(module, theorem),
        behavior: part(behavior),
        property: part(predicate.unwrap_or(claim)),
        is_invariance: predicate.is_some(),
        site: site(module, theorem)?,
        text: text.clone(),
    })
}

/// As far as the text of this module tells.
fn may_be_temporal(module: &str, formula: &str) -> bool {
    let definitions = outline(module).definitions;
    let mut pending = vec![formula];
    let mut seen = Vec::new();
    while let Some(text) = pending.pop() {
        let words = text.split(|c: char| !c.is_alphanumeric() && c != '_');
        let words: Vec<&str> = words.filter(|word| is_identifier(word)).collect();
        let own = definitions.iter().filter(|it| words.contains(&&*it.name));
        let own: Vec<_> = own.collect();
        if text.contains("[]") || text.contains('!') && !text.contains("EXCEPT") || own.is_empty() {
            return true;
        }
        for definition in own {
            if !seen.contains(&&definition.name) {
                seen.push(&definition.name);
                pending.push(&module[definition.range.clone()]);
            }
        }
    }
    false
}

/// The theorem with the comments just above it.
fn site(module: &str, theorem: &Theorem) -> Option<Site> {
    let Range { start, end } = theorem.span.range();
    let line_start = |at: usize| module[..at].rfind('\n').map_or(0, |end| end + 1);
    let mut first = line_start(start);
    if !module[first..start].trim().is_empty() {
        first = start;
    }
    while first > 0 && first == line_start(first) {
        let above = module[line_start(first - 1)..first].trim();
        let is_comment =
            above.starts_with(r"\*") || above.starts_with("(*") && above.ends_with("*)");
        // The end of a translation stays with it.
        if !is_comment || above.contains("END") {
            break;
        }
        first = line_start(first - 1);
    }
    let statement = theorem.statement?.range().end;
    let mut between = &module[statement..end];
    for word in ["OBVIOUS", "OMITTED", "PROOF"] {
        between = between.strip_suffix(word).unwrap_or(between).trim_end();
    }
    Some(Site {
        text: module.to_owned(),
        range: first..end,
        kept: statement + between.len(),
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
