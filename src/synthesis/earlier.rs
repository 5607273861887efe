//! What a new run takes over from the block that it replaces.

use super::placement::Block;
use crate::ic3::{Candidate, Source};
use crate::model::{Error, ErrorKind, Expr, Model};
use crate::syntax::ast::{Body, Term, TermKind, Unit};
use crate::syntax::{FileId, parse_module};

#[derive(Clone, Debug, Default)]
pub struct Earlier {
    /// The conjuncts that the user added, for `Options::keep`.
    pub own: Vec<Expr>,
    /// The generated lemmas that can still be read, for `Options::start_from`.
    pub lemmas: Vec<Candidate>,
}

impl Earlier {
    /// `text` holds `block`, and `model` was loaded with the block blanked.
    pub fn read(text: &str, block: &Block, model: &Model) -> Result<Earlier, Error> {
        let (module, _) = parse_module(FileId(0), text);
        let units = module.as_ref().map_or(&[][..], |module| &module.units);
        let body_of = |name: &str| {
            units.iter().find_map(|unit| match unit {
                Unit::Definition(found) if found.name.text == name => match &found.body {
                    Body::Operator(body) => Some(body),
                    _ => None,
                },
                _ => None,
            })
        };
        let parse = |term: &Term| model.parse_expression(&in_its_columns(text, term));

        let Some(invariant) = body_of(&block.name) else {
            let message = format!("the definition of {} cannot be read", block.name);
            return Err(
                Error::new(ErrorKind::Input, message).with_help("fix it, or delete its block")
            );
        };
        let mut earlier = Earlier::default();
        for conjunct in conjuncts(invariant) {
            let written = &text[conjunct.span.range()];
            if !block.generates(written) && !block.properties.iter().any(|name| name == written) {
                earlier.own.push(parse(conjunct).map_err(|error| {
                    let message = format!("`{written}` in {} cannot be kept: {error}", block.name);
                    Error::new(error.kind(), message).with_help("fix that conjunct, or delete it")
                })?);
            }
        }
        for definition in &block.definitions {
            let source = match definition.source.as_deref() {
                Some("search") => Source::Search,
                Some("llm") => Source::Llm,
                // Bounds and exact states are of the old spec, and are worked out again.
                _ => continue,
            };
            let formula = body_of(&definition.name).and_then(|body| parse(body).ok());
            earlier.lemmas.extend(formula.map(|formula| Candidate {
                name: Some(definition.name.clone()),
                formula,
                source,
            }));
        }
        Ok(earlier)
    }
}

fn conjuncts(term: &Term) -> Vec<&Term> {
    match &term.kind {
        TermKind::Use(found) if found.name.text == "/\\" => {
            found.args.iter().flat_map(conjuncts).collect()
        }
        _ => vec![term],
    }
}

/// A bullet list is read by its columns.
fn in_its_columns(text: &str, term: &Term) -> String {
    let range = term.span.range();
    let before = text[..range.start]
        .rsplit(['\r', '\n'])
        .next()
        .unwrap_or_default();
    let indent = before.chars().map(|c| if c == '\t' { c } else { ' ' });
    indent.chain(text[range].chars()).collect()
}
