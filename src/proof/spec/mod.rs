//! The spec as tlapm reads it: its own text, with none of the configuration's replacements.

mod copy;
mod misreading;
mod unreplaced;

pub(super) use copy::copy_of_host;
pub(super) use misreading::{garbled, misreading, theorem_in_use};
pub(super) use unreplaced::Unreplaced;
pub(crate) use unreplaced::replaced_in;

use crate::model::Model;
use crate::syntax::ast::{Body, Module, Unit};
use crate::syntax::{FileId, Span, parse_module};
use std::path::Path;

/// The modules that are not built in.
pub(super) struct Modules<'m> {
    all: Vec<Parsed<'m>>,
    host: &'m str,
}

pub(super) struct Parsed<'m> {
    pub path: &'m Path,
    pub text: &'m str,
    pub syntax: Module,
}

impl<'m> Modules<'m> {
    pub fn of(model: &'m Model) -> Modules<'m> {
        let parse = |(path, text)| {
            let syntax = parse_module(FileId(0), text).0?;
            Some(Parsed { path, text, syntax })
        };
        Modules {
            all: model.files().filter_map(parse).collect(),
            host: model.module_name(),
        }
    }

    fn named(&self, name: &str) -> Option<&Parsed<'m>> {
        self.all.iter().find(|m| m.syntax.name.text == name)
    }

    /// The module with all that it extends, in the order in which tlapm puts them together.
    fn chain(&self, name: &str) -> Vec<&Parsed<'m>> {
        let mut chain = Vec::new();
        self.extend(name, &mut Vec::new(), &mut chain);
        chain
    }

    fn extend<'a>(&'a self, name: &str, seen: &mut Vec<String>, chain: &mut Vec<&'a Parsed<'m>>) {
        if seen.iter().any(|known| known == name) {
            return;
        }
        seen.push(name.to_owned());
        if let Some(module) = self.named(name) {
            for parent in &module.syntax.extends {
                self.extend(&parent.text, seen, chain);
            }
            chain.push(module);
        }
    }

    /// The modules of tlapm's library that the host extends. A proof extends them first, so that
    /// their definitions hide none of the spec's.
    pub fn libraries(&self) -> Vec<String> {
        let chain = self.chain(self.host).into_iter();
        let parents = chain.flat_map(|module| &module.syntax.extends);
        let names = parents.map(|name| name.text.clone());
        names
            .filter(|name| is_library(name) && self.named(name).is_none())
            .collect()
    }

    /// The modules of tlapm's library that the host instantiates with no name.
    pub fn instantiated(&self) -> Vec<String> {
        let units = self
            .named(self.host)
            .into_iter()
            .flat_map(|it| &it.syntax.units);
        let names = units.filter_map(|unit| match unit {
            Unit::Instance { instance, .. } => Some(instance.module.text.clone()),
            _ => None,
        });
        names.filter(|name| is_library(name)).collect()
    }

    /// What to extend to have all that the host says. If it only states theorems, that is what it
    /// extends: tlapm's time for each step grows with all that is in scope. `saved` is its text.
    pub fn providers(&self, saved: &str) -> Vec<String> {
        let is_tool = |name: &str| is_library(name) && self.named(name).is_none();
        let says_nothing = |unit: &Unit| match unit {
            Unit::Theorem(_) => true,
            Unit::Instance { instance, local } => *local && is_tool(&instance.module.text),
            Unit::Definition(it) => {
                it.local && matches!(&it.body, Body::Instance(of) if is_tool(&of.module.text))
            }
            _ => false,
        };
        match parse_module(FileId(0), saved).0 {
            Some(host) if host.units.iter().all(says_nothing) => {
                host.extends.into_iter().map(|name| name.text).collect()
            }
            _ => vec![self.host.to_owned()],
        }
    }

    /// How to cite each `ASSUME` and `AXIOM` of the host.
    pub fn assumptions(&self) -> Vec<String> {
        self.assumptions_before(usize::MAX)
    }

    /// Without those that follow `offset` in the host's own text.
    pub fn assumptions_before(&self, offset: usize) -> Vec<String> {
        let mut found = Vec::new();
        for module in self.chain(self.host) {
            for unit in &module.syntax.units {
                if let Unit::Assumption { name, body, .. } = unit
                    && (module.syntax.name.text != self.host || body.span.range().start < offset)
                {
                    let name = name.as_ref().map(|name| name.text.clone());
                    found.push(name.unwrap_or_else(|| module.quoted(body.span)));
                }
            }
        }
        found
    }
}

impl Parsed<'_> {
    fn quoted(&self, span: Span) -> String {
        let before = self.text[..span.range().start].rsplit(['\n', '\r']).next();
        let column = before.unwrap_or_default().chars().count() + 1;
        as_written(&self.text[span.range()], column)
    }
}

fn is_library(module: &str) -> bool {
    module == "TLAPS" || module.ends_with("Theorems") || module.ends_with("Induction")
}

/// A formula that starts at `column`, with its layout kept: tlapm takes an unnamed assumption only
/// from one that repeats it.
pub(super) fn as_written(text: &str, column: usize) -> String {
    let lines: Vec<&str> = text.lines().collect();
    match lines.len() {
        1 => text.to_owned(),
        _ => format!("(\n{}{})", " ".repeat(column - 1), lines.join("\n")),
    }
}
