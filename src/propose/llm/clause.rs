//! From the model's text to a state predicate, or to the reason why it is not one.

use super::text::is_name_character;
use crate::model::{Expr, Kind, Level, Model, Op};

const LONGEST_CLAUSE: usize = 2000;
const LONGEST_NAME: usize = 40;

/// The error is addressed to the language model. The text itself goes no further than the parser.
pub(super) fn parse(model: &Model, text: &str) -> Result<Expr, String> {
    if text.len() > LONGEST_CLAUSE {
        return Err(format!("it is longer than {LONGEST_CLAUSE} characters"));
    }
    // In a string these would be harmless to us, but other tools look for them line by line.
    if ["====", "----"].iter().any(|rule| text.contains(rule)) {
        return Err("it holds a line that begins or ends a module; give one expression".into());
    }
    let formula = (model.parse_expression(bare_expression(text)))
        .map_err(|error| format!("it is not an expression of this module: {}", error.message))?;
    match model.level(&formula) {
        Level::Temporal => return Err("it is temporal; describe a single state".into()),
        Level::Action => return Err("it has a prime or an action; describe a single state".into()),
        Level::Constant => return Err("it mentions no variable, so it rules out no state".into()),
        Level::State => {}
    }
    if let Some(construct) = forbidden_construct(&formula) {
        return Err(format!("a clause cannot use {construct}"));
    }
    if !model.can_print(&formula) {
        let module = model.module_name();
        return Err(format!("it cannot be written at the end of {module}"));
    }
    Ok(formula)
}

/// Without Markdown's backticks, or a leading `Name ==`.
fn bare_expression(text: &str) -> &str {
    let text = text.trim_end().trim_matches('`');
    match text.split_once("==") {
        Some((name, body)) if name.trim().chars().all(is_name_character) => body,
        _ => text,
    }
}

fn forbidden_construct(formula: &Expr) -> Option<&str> {
    let mut pending = vec![formula];
    while let Some(expr) = pending.pop() {
        match expr.kind() {
            Kind::Unsupported(construct) => return Some(construct),
            Kind::Op(Op::Enabled, _) => return Some("ENABLED"),
            Kind::Op(Op::Assert, _) => return Some("Assert"),
            _ => pending.extend(expr.children()),
        }
    }
    None
}

/// The model's name for a clause as a CamelCase identifier, if it can be made one.
pub(super) fn identifier(name: &str) -> Option<String> {
    let mut identifier = String::new();
    for word in name.split(|c: char| !c.is_ascii_alphanumeric()) {
        if let Some((first, rest)) = word.split_at_checked(1) {
            identifier += &first.to_ascii_uppercase();
            identifier += rest;
        }
    }
    // TLA+'s keywords have no small letters.
    let is_usable = identifier.starts_with(|c: char| c.is_ascii_alphabetic())
        && identifier.contains(|c: char| c.is_ascii_lowercase())
        && identifier.len() <= LONGEST_NAME;
    is_usable.then_some(identifier)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_become_identifiers_or_are_dropped() {
        for (name, expected) in [
            ("VoteIsUnique", Some("VoteIsUnique")),
            ("one_vote per-node", Some("OneVotePerNode")),
            ("WF_vars", Some("WFVars")),
            ("a ==\n==== (* é", None),
            ("THEOREM", None),
            ("2pc", None),
            ("", None),
            (&"long".repeat(20), None),
        ] {
            assert_eq!(identifier(name).as_deref(), expected, "{name}");
        }
    }
}
