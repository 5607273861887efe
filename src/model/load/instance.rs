//! `INSTANCE`: a module lowered again, with other things put for its constants and variables.

use super::copies::{Import, Setting};
use super::lower::Lowerer;
use super::modules::{Loader, ParsedModule};
use super::scope::{Entry, Meaning, Param, Scope};
use super::units::Instantiation;
use crate::model::{Error, Expr, Kind};
use crate::syntax::ast::{self, Name, Term, TermKind, Unit, Use};
use rustc_hash::FxHashSet;
use std::sync::Arc;

impl Loader<'_> {
    /// The constants and variables of a module and of those that it extends, with their arities.
    pub fn parameters(
        &mut self,
        name: &Name,
        module: &ParsedModule,
    ) -> Result<Vec<(String, usize)>, Error> {
        let mut found = Vec::new();
        self.collect_parameters(name, module, &mut FxHashSet::default(), &mut found)?;
        Ok(found)
    }

    fn collect_parameters(
        &mut self,
        name: &Name,
        module: &ParsedModule,
        done: &mut FxHashSet<crate::syntax::Span>,
        found: &mut Vec<(String, usize)>,
    ) -> Result<(), Error> {
        if module.is_builtin || done.contains(&module.syntax.name.span) {
            return Ok(());
        }
        self.descend(name, module, |this| {
            let scope = module.enclosing.clone().unwrap_or_default();
            module.syntax.extends.iter().try_for_each(|name| {
                let parent = this.module(name, &scope, false)?;
                this.collect_parameters(name, &parent, done, found)
            })
        })?;
        done.insert(module.syntax.name.span);
        for unit in &module.syntax.units {
            match unit {
                Unit::Constants(all) => {
                    found.extend(all.iter().map(|c| (c.name.text.clone(), c.arity)))
                }
                Unit::Variables(all) => found.extend(all.iter().map(|v| (v.text.clone(), 0))),
                _ => {}
            }
        }
        Ok(())
    }
}

impl Lowerer<'_, '_> {
    /// `I(x) == INSTANCE M WITH ...`
    pub fn named_instance(
        &mut self,
        definition: &ast::Definition,
        instance: &ast::Instance,
    ) -> Result<Entry, Error> {
        let exports = self.scoped(|this| {
            let params = this.declare_params(&definition.params)?;
            this.instance(instance, Some(&definition.name), &params, definition.local)
        })?;
        let signature = definition.params.iter().map(|param| param.arity);
        Ok(Entry::new(Meaning::Instance(Arc::new(exports)), signature))
    }

    /// The definitions that an instance brings. `own` are its parameters, already in scope.
    pub fn instance(
        &mut self,
        instance: &ast::Instance,
        name: Option<&Name>,
        own: &[Param],
        is_local: bool,
    ) -> Result<Scope, Error> {
        let at = &instance.module;
        let (scope, only_builtin) = (self.scope, self.is_builtin);
        let module = self.loader(at)?.module(at, scope, only_builtin)?;
        let parameters = self.loader(at)?.parameters(at, &module)?;
        check_targets(instance, &parameters)?;

        let import = Import {
            at: at.span,
            is_named: name.is_some(),
            is_local,
            substitutes: !parameters.is_empty(),
            setting: self.setting,
        };
        let captured = self.captured();
        let around = captured
            .iter()
            .filter(|p| own.iter().all(|o| o.local != p.local));
        let params = self.params.iter().chain(around).chain(own).cloned();
        let suffix = name.map(|name| format!("{}!", name.text));
        let mut instantiation = Instantiation {
            prefix: format!("{}{}", self.prefix, suffix.unwrap_or_default()),
            params: params.collect(),
            setting: Setting::Substituted,
            ..Instantiation::default()
        };
        let (mut substitutions, mut shown) = (Scope::default(), Vec::new());
        for (parameter, arity) in parameters {
            let given = instance
                .substitutions
                .iter()
                .find(|s| s.0.text == parameter);
            let entry = match given {
                Some((target, term)) => self.substitute(target, arity, term, &instantiation)?,
                None => self.implicit_substitute(at, &parameter, arity)?,
            };
            if name.is_some() && arity == 0 && instantiation.params.is_empty() {
                let meaning = entry.applied(Vec::new(), Vec::new());
                shown.extend(meaning.map(|kind| (parameter.clone(), Expr::new(kind))));
            }
            substitutions.0.insert(parameter, entry);
        }
        instantiation.substitutions = Some(substitutions);

        let loader = self.loader(at)?;
        (loader.substitutions).push((instantiation.prefix.clone(), shown));
        let exports = loader.exports(at, &module, &mut instantiation)?;
        loader.grow(exports.0.len(), at.span)?;
        let definitions = exports.0.iter().filter(|(_, entry)| !entry.is_parameter);
        let mut brought = Scope(definitions.map(|(k, v)| (k.clone(), v.clone())).collect());
        loader.copy_configured(&mut brought, &import)?;
        Ok(brought)
    }

    fn implicit_substitute(
        &self,
        at: &Name,
        parameter: &str,
        arity: usize,
    ) -> Result<Entry, Error> {
        let entry = self.find(parameter).filter(|e| is_substitute(e, arity));
        entry.cloned().ok_or_else(|| {
            let message = format!("nothing is given for `{parameter}` of module {}", at.text);
            let help = format!("declare `{parameter}` here too, or add `WITH {parameter} <- ...`");
            Error::input(at.span, message, help)
        })
    }

    /// A name stands for itself. Anything else becomes a definition, so that it is not copied.
    fn substitute(
        &mut self,
        target: &Name,
        arity: usize,
        term: &Term,
        instantiation: &Instantiation,
    ) -> Result<Entry, Error> {
        if let TermKind::Use(Use { name, args }) = &term.kind
            && args.is_empty()
            && let Some(entry) = self.find(&name.text).filter(|e| is_substitute(e, arity))
        {
            return Ok(entry.clone());
        }
        let mut params = instantiation.params.to_vec();
        let mut body = self.argument(term, arity)?;
        if let Kind::Lambda(locals, inner) = body.clone().kind() {
            params.extend(
                locals
                    .iter()
                    .cloned()
                    .map(|local| Param { local, arity: 0 }),
            );
            body = inner.clone();
        }
        let loader = self.loader(target)?;
        let id = loader.define("", &instantiation.prefix, target, params, body);
        let meaning = Meaning::Def(id, instantiation.params.clone());
        Ok(Entry::new(meaning, vec![0; arity]))
    }
}

fn is_substitute(entry: &Entry, arity: usize) -> bool {
    entry.is_first_order(arity) && !matches!(entry.meaning, Meaning::Instance(_))
}

fn check_targets(instance: &ast::Instance, parameters: &[(String, usize)]) -> Result<(), Error> {
    for (index, (target, _)) in instance.substitutions.iter().enumerate() {
        let (name, module) = (&target.text, &instance.module.text);
        let message = if parameters.iter().all(|(parameter, _)| parameter != name) {
            format!("module {module} has no constant or variable `{name}`")
        } else if instance.substitutions[..index]
            .iter()
            .any(|s| s.0.text == *name)
        {
            format!("`{name}` is substituted twice")
        } else {
            continue;
        };
        return Err(Error::input(
            target.span,
            message,
            "remove this substitution",
        ));
    }
    Ok(())
}
