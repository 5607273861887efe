//! What a module declares, for text that may be half typed.

use super::ast::{Body, Name, Unit};
use super::{FileId, SyntaxError, parse_module};
use std::ops::Range;

#[derive(Clone, Debug, Default)]
pub struct Outline {
    pub module: Option<Named>,
    pub extends: Vec<Named>,
    pub constants: Vec<Named>,
    pub variables: Vec<Named>,
    /// The outer module's operators and functions. One with a syntax error is left out.
    pub definitions: Vec<OutlineDefinition>,
    /// Where the outer module's footer starts, with any indentation.
    pub footer: Option<usize>,
    pub errors: Vec<SyntaxError>,
}

/// A name and the bytes that spell it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Named {
    pub name: String,
    pub range: Range<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OutlineDefinition {
    pub name: String,
    pub arity: usize,
    pub name_range: Range<usize>,
    /// From the name to the end of the body.
    pub range: Range<usize>,
}

pub fn outline(text: &str) -> Outline {
    let (module, errors) = parse_module(FileId(0), text);
    let mut outline = Outline {
        errors,
        ..Outline::default()
    };
    let Some(module) = module else {
        return outline;
    };
    let named = |name: &Name| Named {
        name: name.text.clone(),
        range: name.span.range(),
    };
    outline.module = Some(named(&module.name));
    outline.extends = module.extends.iter().map(named).collect();
    outline.footer = module.footer.map(|footer| {
        let before = text[..footer.start as usize].trim_end_matches([' ', '\t']);
        before.len()
    });
    for unit in &module.units {
        match unit {
            Unit::Constants(constants) => {
                let names = constants.iter().map(|constant| named(&constant.name));
                outline.constants.extend(names);
            }
            Unit::Variables(variables) => outline.variables.extend(variables.iter().map(named)),
            Unit::Definition(definition) if !matches!(definition.body, Body::Instance(_)) => {
                outline.definitions.push(OutlineDefinition {
                    name: definition.name.text.clone(),
                    arity: definition.params.len(),
                    name_range: definition.name.span.range(),
                    range: definition.span.range(),
                });
            }
            _ => {}
        }
    }
    outline
}
