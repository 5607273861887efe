//! Which uses of a definition a replacement in the configuration reaches.
//!
//! TLC keeps one object for a definition, however often its module is instantiated. An `INSTANCE`
//! brings in a copy: another object with the same body, inside a substitution if there is one.
//! `Op <- New` replaces the one object that the root calls `Op`, so it misses the original if that
//! is a copy, and the copies if it is the original. `Op <- [M] New` replaces the body of what `M`
//! calls `Op`, and so reaches all that was copied from it.
//!
//! Here a module is lowered again for each instance, so a `Lineage` tells which definitions are
//! one object in TLC. Only names in the configuration are copied, since no other can differ.

use super::modules::Loader;
use super::scope::{Meaning, Scope};
use crate::model::{DefId, Error};
use crate::syntax::Span;
use crate::syntax::ast::Name;
use std::sync::Arc;

#[derive(Clone, Default)]
pub(super) struct Lineage {
    /// Where it is written, then each `INSTANCE` that copied it.
    object: Vec<Span>,
    /// The same, without the instances that left the body as it was.
    body: Vec<Span>,
    pub setting: Setting,
}

/// How the constants and variables of a module get their meaning.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Setting {
    /// They are the root's.
    #[default]
    Root,
    Substituted,
    /// There are none, so all instances share the module.
    Shared,
}

/// One `INSTANCE`.
pub(super) struct Import {
    pub at: Span,
    pub is_named: bool,
    pub is_local: bool,
    /// The instantiated module has constants or variables.
    pub substitutes: bool,
    /// That of the module that it stands in.
    pub setting: Setting,
}

impl Lineage {
    pub fn new(name: &Name, setting: Setting) -> Lineage {
        Lineage {
            object: vec![name.span],
            body: vec![name.span],
            setting,
        }
    }

    /// How many substitutions are around the body.
    pub fn depth(&self) -> usize {
        self.body.len()
    }

    /// `None` if the instance hands on the object itself.
    fn copied(&self, import: &Import) -> Option<Lineage> {
        let is_plain = !import.is_named && self.setting == Setting::Shared;
        if is_plain && !import.is_local {
            return None;
        }
        let mut copy = self.clone();
        copy.object.push(import.at);
        if import.substitutes && !is_plain {
            copy.body.push(import.at);
        }
        copy.setting = import.setting;
        Some(copy)
    }
}

impl Loader<'_> {
    /// Whether the configuration may replace `name`, or something in an instance of that name.
    pub fn is_configured(&self, name: &str) -> bool {
        let assigned = self.config.assignments.iter();
        assigned
            .flat_map(|assignment| {
                assignment
                    .name
                    .text
                    .split('!')
                    .chain([&*assignment.name.text])
            })
            .any(|part| part == name)
    }

    /// Puts copies for the definitions that an instance brings.
    pub fn copy_configured(&mut self, brought: &mut Scope, import: &Import) -> Result<(), Error> {
        let mut entries: Vec<_> = brought.0.iter_mut().collect();
        entries.retain(|(name, _)| self.is_configured(name));
        entries.sort_unstable_by_key(|(name, _)| *name);
        for (_, entry) in entries {
            match &mut entry.meaning {
                Meaning::Instance(inner) => {
                    self.grow(inner.0.len(), import.at)?;
                    self.copy_configured(Arc::make_mut(inner), import)?;
                }
                Meaning::Def(id, _) => {
                    let mut origin = self.origins[id.0].clone();
                    if let Some(lineage) = origin.lineage.copied(import) {
                        origin.lineage = lineage;
                        self.origins.push(origin);
                        self.definitions.push(self.definitions[id.0].clone());
                        *id = DefId(self.definitions.len() - 1);
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// What `Op <- New` replaces, if the root's `Op` is `id`.
    pub fn same_object(&self, id: DefId) -> Vec<DefId> {
        self.relatives(id, |own, other| other.object == own.object)
    }

    /// What `Op <- [M] New` replaces, if the `Op` of `M` is `id`.
    pub fn same_body(&self, id: DefId) -> Vec<DefId> {
        self.relatives(id, |own, other| other.body.starts_with(&own.body))
    }

    fn relatives(&self, id: DefId, is_related: impl Fn(&Lineage, &Lineage) -> bool) -> Vec<DefId> {
        let own = &self.origins[id.0];
        let all = self.origins.iter().enumerate();
        let found = all.filter(|(index, other)| {
            let is_written = !own.lineage.object.is_empty();
            *index == id.0
                || is_written && other.name == own.name && is_related(&own.lineage, &other.lineage)
        });
        found.map(|(index, _)| DefId(index)).collect()
    }
}
