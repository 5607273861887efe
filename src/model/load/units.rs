//! Lowers one module, a unit at a time, into the table of definitions.

use super::builtin;
use super::copies::{Lineage, Setting};
use super::lower::Lowerer;
use super::modules::{Loader, ParsedModule, nested_key};
use super::scope::{Entry, Meaning, Param, Scope};
use crate::model::{DefId, Error, Expr, Kind, VarId, Variable};
use crate::syntax::Span;
use crate::syntax::ast::{self, Body, Declaration, Name, Unit};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// The root, or one `INSTANCE`: a module and all that it extends are lowered once for each.
#[derive(Default)]
pub(super) struct Instantiation {
    /// Such as `I!J!`.
    pub prefix: String,
    pub params: Arc<[Param]>,
    /// What replaces each constant and variable. The root has none.
    pub substitutions: Option<Scope>,
    pub extended: FxHashMap<Span, Arc<Scope>>,
    pub setting: Setting,
    /// The variables that have been put for the module's own.
    pub renamed: Vec<VarId>,
    /// Some variable of the module stands for an expression, or two stand for the same one.
    pub ties_variables: bool,
}

/// A module that is being lowered.
pub(super) struct Site<'m> {
    pub module: &'m ParsedModule,
    pub instantiation: &'m mut Instantiation,
    pub scope: Scope,
    exports: Scope,
    /// Declared `RECURSIVE` and not yet defined.
    forward: Vec<(Name, DefId)>,
}

impl Loader<'_> {
    /// The scope at the module's end, and its exports.
    pub fn lower_units(
        &mut self,
        module: &ParsedModule,
        instantiation: &mut Instantiation,
    ) -> Result<(Arc<Scope>, Arc<Scope>), Error> {
        let mut site = Site {
            module,
            instantiation,
            scope: module.enclosing.as_deref().cloned().unwrap_or_default(),
            exports: Scope::default(),
            forward: Vec::new(),
        };
        for name in &module.syntax.extends {
            let parent = self.module(name, &site.scope, module.is_builtin)?;
            let exports = self.exports(name, &parent, site.instantiation)?;
            self.import(&mut site, name, &exports, false)?;
        }
        if module.is_builtin {
            self.add_natives(&mut site)?;
        }
        for unit in &module.syntax.units {
            self.stop.check()?;
            self.unit(&mut site, unit)?;
        }
        if let Some((name, _)) = site.forward.first() {
            return Err(never_defined(name));
        }
        let scope = Arc::new(site.scope);
        let name = &module.syntax.name.text;
        let mut named = self.config.assignments.iter().flat_map(|a| &a.module);
        if named.any(|named| named.text == *name) {
            self.named_scopes.push((name.clone(), scope.clone()));
        }
        self.notice_host(module, site.instantiation, &scope);
        Ok((scope, Arc::new(site.exports)))
    }

    /// One that the configuration replaces becomes a definition, so that it has a body to replace.
    fn add_natives(&mut self, site: &mut Site) -> Result<(), Error> {
        let module = &site.module.syntax.name;
        for (text, mut entry) in builtin::native_entries(&module.text) {
            let (text, span) = (text.to_owned(), module.span);
            let name = Name { text, span };
            if self.is_configured(&name.text) {
                let params = entry
                    .signature
                    .iter()
                    .map(|arity| Param::fresh("x", *arity));
                let params: Vec<Param> = params.collect();
                let args = params.iter().map(Param::forwarded).collect();
                let body = entry
                    .applied(Vec::new(), args)
                    .map_or_else(undefined, Expr::new);
                entry = self.add_definition(site, &name, params, body);
            }
            self.bind(site, &name, entry, false)?;
        }
        Ok(())
    }

    fn unit(&mut self, site: &mut Site, unit: &Unit) -> Result<(), Error> {
        match unit {
            Unit::Constants(constants) => {
                for Declaration { name, arity } in constants {
                    self.parameter(site, name, Some(*arity))?;
                }
            }
            Unit::Variables(names) => {
                for name in names {
                    self.parameter(site, name, None)?;
                }
            }
            Unit::Recursive(declarations) => {
                for Declaration { name, arity } in declarations {
                    let id = DefId(self.definitions.len());
                    let entry = self.add_definition(site, name, Param::plain(*arity), undefined());
                    self.bind(site, name, entry, true)?;
                    site.forward.push((name.clone(), id));
                }
            }
            Unit::Definition(definition) => self.definition(site, definition)?,
            Unit::Instance { instance, local } => {
                let exports = Lowerer::new(self, site).instance(instance, None, &[], *local)?;
                self.import(site, &instance.module, &exports, *local)?;
            }
            Unit::Assumption {
                name,
                body,
                checked,
            } => {
                let body = Lowerer::new(self, site).term(body)?;
                // As in TLC, the assumptions of an instantiated module are not checked.
                if *checked && site.instantiation.substitutions.is_none() {
                    let name = name.as_ref().map(|name| name.text.clone());
                    self.assumptions.push((name, body.clone()));
                }
                if let Some(name) = name {
                    let entry = self.add_definition(site, name, Vec::new(), body);
                    self.bind(site, name, entry, false)?;
                }
            }
            Unit::Theorem(name) => {
                let meaning = Meaning::Unsupported("a theorem used as an expression".into());
                self.bind(site, name, Entry::new(meaning, []), false)?;
            }
            Unit::Module(nested) => {
                self.grow(site.scope.0.len(), nested.name.span)?;
                let meaning = Meaning::Module(nested.clone(), Arc::new(site.scope.clone()));
                let (text, span) = (nested_key(&nested.name), nested.name.span);
                self.bind(site, &Name { text, span }, Entry::new(meaning, []), false)?;
            }
        }
        Ok(())
    }

    /// A constant, which has an arity, or a variable.
    fn parameter(
        &mut self,
        site: &mut Site,
        name: &Name,
        arity: Option<usize>,
    ) -> Result<(), Error> {
        let substitutions = site.instantiation.substitutions.as_ref();
        let substitute = substitutions.and_then(|scope| scope.0.get(&name.text));
        let mut entry = match (substitute, arity) {
            (Some(entry), _) => {
                if self.place_of(entry) != Some(name.span) {
                    self.rebound.insert(name.span);
                }
                entry.clone()
            }
            (None, Some(arity)) => {
                self.constants.push(DefId(self.definitions.len()));
                self.add_definition(site, name, Param::plain(arity), undefined())
            }
            (None, None) => {
                self.variables.push(Variable {
                    name: name.text.clone(),
                    span: name.span,
                });
                Entry::new(Meaning::Var(VarId(self.variables.len() - 1)), [])
            }
        };
        if arity.is_none() && !matches!(entry.meaning, Meaning::Local(_)) {
            let Instantiation {
                renamed,
                ties_variables,
                ..
            } = &mut *site.instantiation;
            let own = self
                .variable_behind(&entry)
                .filter(|id| !renamed.contains(id));
            *ties_variables |= own.is_none();
            renamed.extend(own);
        }
        entry.is_parameter = true;
        self.bind(site, name, entry, false)
    }

    fn variable_behind(&self, entry: &Entry) -> Option<VarId> {
        let body = |id: &DefId| self.definitions[id.0].body.kind().clone();
        let kinds =
            std::iter::successors(entry.applied(Vec::new(), Vec::new()), |kind| match kind {
                Kind::Call(id, _) => Some(body(id)),
                _ => None,
            });
        match kinds.take(self.definitions.len() + 1).last()? {
            Kind::Var(id) => Some(id),
            _ => None,
        }
    }

    fn definition(&mut self, site: &mut Site, definition: &ast::Definition) -> Result<(), Error> {
        let ast::Definition { name, local, .. } = definition;
        if let Body::Instance(instance) = &definition.body {
            let entry = Lowerer::new(self, site).named_instance(definition, instance)?;
            return self.bind(site, name, entry, *local);
        }
        let declared = site.forward.iter().position(|(n, _)| n.text == name.text);
        if let Some(entry) = declared.and(site.scope.0.get_mut(&name.text)) {
            entry.define_recursive(definition)?;
        }
        let (params, written) = Lowerer::new(self, site).operator(definition)?;
        let body = match site.module.is_builtin {
            true => None,
            false => self.community_body(&site.module.syntax.name, name, &params)?,
        };
        let body = body.unwrap_or(written);
        let Some((_, id)) = declared.map(|index| site.forward.remove(index)) else {
            let entry = self.add_definition(site, name, params, body);
            return self.bind(site, name, entry, *local);
        };
        let implicit = site.instantiation.params.len();
        let entry = site.entry_for(id, &params);
        self.origins[id.0].params.splice(implicit.., params);
        let slot = &mut self.definitions[id.0];
        slot.params = Param::locals(&self.origins[id.0].params);
        (slot.body, slot.span) = (body, name.span);
        site.scope.0.remove(&name.text);
        self.bind(site, name, entry, *local)
    }

    fn add_definition(&mut self, site: &Site, name: &Name, own: Vec<Param>, body: Expr) -> Entry {
        let entry = site.entry_for(DefId(self.definitions.len()), &own);
        let Instantiation { prefix, params, .. } = &*site.instantiation;
        let all = params.iter().cloned().chain(own).collect();
        let id = self.define(&site.module.syntax.name.text, prefix, name, all, body);
        self.origins[id.0].implicit = params.len();
        self.origins[id.0].lineage = Lineage::new(name, site.instantiation.setting);
        entry
    }

    fn bind(
        &self,
        site: &mut Site,
        name: &Name,
        mut entry: Entry,
        local: bool,
    ) -> Result<(), Error> {
        let earlier = site.scope.0.get(&name.text);
        if let Some(earlier) = earlier.filter(|e| !e.is_weak).or(builtin::core(&name.text))
            && !site.module.is_builtin
        {
            let place = self.place_of(earlier).map(|span| self.sources.locate(span));
            let place = place.map(|at| format!(", at {at}")).unwrap_or_default();
            let message = format!("`{}` is already defined{place}", name.text);
            return Err(Error::input(
                name.span,
                message,
                "rename or remove one of them",
            ));
        }
        entry.is_weak = site.module.is_builtin;
        if !local {
            site.exports.0.insert(name.text.clone(), entry.clone());
        }
        site.scope.0.insert(name.text.clone(), entry);
        Ok(())
    }

    fn place_of(&self, entry: &Entry) -> Option<Span> {
        match entry.meaning {
            Meaning::Def(id, _) => Some(self.definitions[id.0].span),
            Meaning::Var(id) => Some(self.variables[id.0].span),
            _ => None,
        }
    }

    /// As in SANY, the first of two imported meanings of a name stands.
    fn import(
        &mut self,
        site: &mut Site,
        from: &Name,
        new: &Scope,
        local: bool,
    ) -> Result<(), Error> {
        self.grow(new.0.len(), from.span)?;
        for (name, entry) in &new.0 {
            let kept = site
                .scope
                .0
                .entry(name.clone())
                .or_insert_with(|| entry.clone());
            if kept.is_weak && !entry.is_weak {
                *kept = entry.clone();
            } else if !entry.is_weak && self.place_of(kept) != self.place_of(entry) {
                if kept.is_parameter || entry.is_parameter {
                    let message = format!("module {} declares `{name}` again", from.text);
                    return Err(Error::input(from.span, message, "rename one of them"));
                }
                let module = &from.text;
                self.note(format!(
                    "`{name}` of module {module} is hidden by an earlier one"
                ));
            }
            if !local {
                site.exports.0.insert(name.clone(), kept.clone());
            }
        }
        Ok(())
    }
}

impl Site<'_> {
    fn entry_for(&self, id: DefId, own: &[Param]) -> Entry {
        let meaning = Meaning::Def(id, self.instantiation.params.clone());
        Entry::new(meaning, own.iter().map(|param| param.arity))
    }
}

fn undefined() -> Expr {
    Expr::new(Kind::Unsupported("a name with no definition".into()))
}

pub(super) fn never_defined(name: &Name) -> Error {
    let message = format!("`{}` is declared RECURSIVE and never defined", name.text);
    Error::input(name.span, message, "define it, or remove the declaration")
}

impl Entry {
    /// `RECURSIVE` gives only the number of parameters. The definition says which are operators.
    pub fn define_recursive(&mut self, definition: &ast::Definition) -> Result<(), Error> {
        let declared = self.signature.len();
        if definition.params.len() != declared {
            let Name { text, span } = &definition.name;
            let message = format!("`{text}` was declared RECURSIVE with {declared} parameter(s)");
            let help = "make the declaration and the definition agree";
            return Err(Error::input(*span, message, help));
        }
        self.signature = definition.params.iter().map(|param| param.arity).collect();
        Ok(())
    }
}
