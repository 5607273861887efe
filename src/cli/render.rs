//! Errors, traces and states as people read them.

use crate::eval::{State, Trace, describe_changes};
use crate::ic3::BadState;
use crate::model::{DefId, Error, Location, Model, read_source};
use codespan_reporting::diagnostic::{Diagnostic, Label};
use codespan_reporting::files::SimpleFile;
use codespan_reporting::term::termcolor::{ColorChoice, StandardStream};
use codespan_reporting::term::{self, Chars, Config};
use std::io::IsTerminal;

/// A line longer than this is no help as an excerpt.
const MAX_EXCERPT_WIDTH: usize = 400;

/// Keeps a spec's text from being taken for terminal commands. Byte offsets stay as they are.
pub(super) fn printable(text: &str) -> String {
    let replace = |c: char| match c {
        '\n' | '\t' => c,
        '\r' => ' ',
        _ if c.is_ascii_control() => '?',
        _ if c.is_control() => '¿',
        _ => c,
    };
    text.chars().map(replace).collect()
}

pub(super) fn count(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub(super) fn names<'a>(model: &Model, ids: impl IntoIterator<Item = &'a DefId>) -> Vec<String> {
    let name = |id: &DefId| model.definition(*id).name.clone();
    ids.into_iter().map(name).collect()
}

/// What a run can show of each of the properties.
pub(super) fn claims(model: &Model, properties: &[DefId]) -> Vec<String> {
    let claim = |&id: &DefId| match &model.definition(id).name {
        name if model.exceeds_safety(id) => format!("the safety part of {name}"),
        name => name.clone(),
    };
    properties.iter().map(claim).collect()
}

/// Such as ` on Node = {n1, n2}, within Bound`. Empty if there are no constants or constraints.
pub(super) fn on_instance(model: &Model) -> String {
    let limits = names(
        model,
        model.constraints.iter().chain(&model.action_constraints),
    );
    let parts = [(" on", model.instance()), (" within", limits.join(", "))];
    let parts = parts.iter().filter(|(_, text)| !text.is_empty());
    let parts: Vec<String> = parts.map(|(word, text)| format!("{word} {text}")).collect();
    parts.join(",")
}

/// Indented lines for the variables that differ from `before`.
pub(super) fn state(model: &Model, before: Option<&State>, after: &State) -> String {
    let lines = describe_changes(model, before, after);
    if lines.is_empty() {
        return "    (nothing changes)".into();
    }
    format!("    {}", lines.join("\n    "))
}

pub(super) fn trace(model: &Model, trace: &Trace) -> String {
    let mut before = None;
    let steps = trace.steps.iter().enumerate().map(|(index, step)| {
        let action = step.action.as_ref().map(ToString::to_string);
        let action = action.unwrap_or_else(|| "Initial state".into());
        let changes = state(model, before.replace(&step.state), &step.state);
        format!("{index}. {action}\n{changes}")
    });
    steps.collect::<Vec<_>>().join("\n")
}

pub(super) fn bad_step(model: &Model, bad: &BadState) -> String {
    let after = match &bad.next {
        Some(next) => state(model, Some(&bad.state), next),
        None => "    (cannot be evaluated)".into(),
    };
    format!(
        "0. From\n{}\n1. {}\n{after}",
        state(model, None, &bad.state),
        bad.action
    )
}

/// On standard error, with an excerpt of the source if it can still be read.
pub(super) fn print_error(error: &Error, is_unknown: bool) {
    let (diagnostic, lead) = match is_unknown {
        true => (Diagnostic::warning(), "the answer is unknown: "),
        false => (Diagnostic::error(), ""),
    };
    let mut diagnostic = diagnostic.with_message(printable(&format!("{lead}{}", error.message)));
    let mut file = SimpleFile::new(String::new(), String::new());
    if let Some(location) = &error.location {
        match excerpt(location) {
            Some((text, label)) => {
                file = SimpleFile::new(printable(&location.path.to_string_lossy()), text);
                diagnostic.labels.push(label);
            }
            None => diagnostic.notes.push(printable(&format!("at {location}"))),
        }
    }
    let help = error.help.iter().flat_map(|help| help.lines());
    diagnostic
        .notes
        .extend(help.map(|line| format!("help: {}", printable(line))));
    let color = match std::io::stderr().is_terminal() {
        true => ColorChoice::Auto,
        false => ColorChoice::Never,
    };
    let config = Config {
        chars: Chars::ascii(),
        ..Config::default()
    };
    // There is nowhere to report that standard error is closed.
    let _ = term::emit_to_write_style(
        &mut StandardStream::stderr(color),
        &config,
        &file,
        &diagnostic,
    );
}

/// The file's text, and a label on the first line of the place.
fn excerpt(location: &Location) -> Option<(String, Label<()>)> {
    let (text, _) = read_source(Some(&location.path).filter(|path| path.is_file())?).ok()?;
    let text = printable(&text);
    let marked = text
        .get(location.range.clone())?
        .lines()
        .next()
        .unwrap_or_default();
    let start = location.range.start;
    let is_in_place = text[..start].matches('\n').count() + 1 == location.line;
    let width = text.lines().nth(location.line - 1).map_or(0, str::len);
    let label = Label::primary((), start..start + marked.trim_end().len());
    (is_in_place && width <= MAX_EXCERPT_WIDTH).then_some((text, label))
}
