//! Lowers modules, one unit after another, into a single table of definitions.

use super::finder::{Finder, same_file};
use super::lower::Lowerer;
use super::scope::{Entry, Meaning, Param, Scope};
use super::{LoadOptions, builtin};
use crate::model::source::{Role, Sources};
use crate::model::{
    DefId, Definition, Error, ErrorKind, Expr, Kind, Level, Symbol, VarId, Variable,
};
use crate::stop::Stop;
use crate::syntax::ast::{self, Body, Declaration, Name, Unit};
use crate::syntax::config::Config;
use crate::syntax::{self, FileId, Span};
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::PathBuf;
use std::sync::Arc;

const MAX_IMPORT_DEPTH: usize = 100;
/// Expression nodes and imported names, counted again for each instance.
const MAX_MODEL_SIZE: usize = 5_000_000;

pub(super) struct Loader<'o> {
    pub options: &'o LoadOptions,
    pub finder: Finder<'o>,
    stop: &'o Stop,
    pub sources: Sources,
    pub config: Arc<Config>,
    pub variables: Vec<Variable>,
    pub definitions: Vec<Definition>,
    /// The module and the unqualified name of each definition.
    pub origins: Vec<Origin>,
    pub constants: Vec<DefId>,
    pub assumptions: Vec<(Option<String>, Expr)>,
    pub notes: Vec<String>,
    pub bound_after_host: FxHashSet<String>,
    /// Equal texts share one allocation, which makes comparing them quick.
    symbols: FxHashSet<Symbol>,
    parsed: FxHashMap<(String, bool), ParsedModule>,
    /// The exports of modules with no constants or variables, which all instances share.
    shared: FxHashMap<Span, Arc<Scope>>,
    importing: Vec<Span>,
    host: Option<Host>,
    size: usize,
}

pub(super) struct Origin {
    pub module: String,
    pub name: String,
    pub params: Vec<Param>,
    /// How many of `params` belong to the instances around it.
    pub implicit: usize,
}

#[derive(Clone)]
pub(super) struct ParsedModule {
    pub syntax: Arc<ast::Module>,
    pub is_builtin: bool,
    /// For a nested module, what is in scope where it stands.
    pub enclosing: Option<Arc<Scope>>,
}

pub(super) struct Host {
    pub scope: Arc<Scope>,
    pub name: String,
    pub footer: Span,
    in_root: bool,
}

/// The root, or one `INSTANCE`: a module and all that it extends are lowered once for each.
#[derive(Default)]
pub(super) struct Instantiation {
    /// Such as `I!J!`.
    pub prefix: String,
    pub params: Arc<[Param]>,
    /// What replaces each constant and variable. The root has none.
    pub substitutions: Option<Scope>,
    pub extended: FxHashMap<Span, Arc<Scope>>,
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

impl<'o> Loader<'o> {
    pub fn new(options: &'o LoadOptions, stop: &'o Stop) -> Self {
        Loader {
            options,
            finder: Finder::new(options),
            stop,
            sources: Sources::default(),
            config: Arc::default(),
            variables: Vec::new(),
            definitions: Vec::new(),
            origins: Vec::new(),
            constants: Vec::new(),
            assumptions: Vec::new(),
            notes: Vec::new(),
            bound_after_host: FxHashSet::default(),
            symbols: FxHashSet::default(),
            parsed: FxHashMap::default(),
            shared: FxHashMap::default(),
            importing: Vec::new(),
            host: None,
            size: 0,
        }
    }

    pub fn parse_root(&mut self) -> Result<ParsedModule, Error> {
        let path = &self.options.spec;
        let root = self.parse(path.clone(), self.finder.read(path)?, Role::Module)?;
        let key = (root.syntax.name.text.clone(), false);
        self.parsed.insert(key, root.clone());
        Ok(root)
    }

    pub fn lower_root(&mut self, root: &ParsedModule) -> Result<Arc<Scope>, Error> {
        let file = self
            .sources
            .add("(built in)".into(), String::new(), Role::BuiltIn)?;
        for (text, arity) in builtin::TEMPORAL {
            let (text, span) = (text.to_owned(), Span::new(file, 0..0));
            let body = Expr::new(Kind::Unsupported("a temporal formula".into()));
            let id = self.define("", "", &Name { text, span }, Param::plain(arity), body);
            self.definitions[id.0].level = Level::Temporal;
        }
        let (scope, _) = self.lower_units(root, &mut Instantiation::default())?;
        Ok(scope)
    }

    pub fn take_host(&mut self) -> Result<Host, Error> {
        self.host.take().ok_or_else(|| {
            let spec = &self.options.spec;
            let host = self.options.host.as_ref().unwrap_or(spec);
            let message = format!("{} does not extend {}", spec.display(), host.display());
            Error::new(ErrorKind::Input, message).with_help("add it to the EXTENDS line")
        })
    }

    fn parse(&mut self, path: PathBuf, text: String, role: Role) -> Result<ParsedModule, Error> {
        let file = self.sources.add(path, text, role)?;
        let (module, errors) = syntax::parse_module(file, &self.sources.file(file).text);
        match (module, errors.into_iter().next()) {
            (_, Some(error)) => Err(error.into()),
            (None, None) => Err(Error::new(ErrorKind::Input, "there is no module")),
            (Some(module), None) => Ok(ParsedModule {
                syntax: Arc::new(module),
                is_builtin: role == Role::BuiltIn,
                enclosing: None,
            }),
        }
    }

    /// The module that `name` means in `scope`. Built-in modules import only one another.
    pub fn module(
        &mut self,
        name: &Name,
        scope: &Scope,
        only_builtin: bool,
    ) -> Result<ParsedModule, Error> {
        if let Some(entry) = scope.0.get(&nested_key(name))
            && let Meaning::Module(syntax, enclosing) = &entry.meaning
        {
            return Ok(ParsedModule {
                syntax: syntax.clone(),
                is_builtin: false,
                enclosing: Some(enclosing.clone()),
            });
        }
        let only_builtin = only_builtin || builtin::is_standard(&name.text);
        let key = (name.text.clone(), only_builtin);
        if let Some(module) = self.parsed.get(&key) {
            return Ok(module.clone());
        }
        let at_name = |error: Error| error.within(Some(name.span));
        let module = if only_builtin {
            let text = builtin::module_text(&name.text);
            let text = text.ok_or_else(|| at_name(self.finder.not_found(&name.text)))?;
            self.parse(
                format!("(built in) {}", name.text).into(),
                text,
                Role::BuiltIn,
            )?
        } else {
            match self.finder.find(&name.text).map_err(at_name)? {
                Some((path, text)) => self.parse(path, text, Role::Module)?,
                None => self.module(name, scope, true)?,
            }
        };
        self.parsed.insert(key, module.clone());
        Ok(module)
    }

    /// Runs `work` one import further down, at the `EXTENDS` or `INSTANCE` that says `name`.
    pub fn descend<T>(
        &mut self,
        name: &Name,
        module: &ParsedModule,
        work: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let identity = module.syntax.name.span;
        if self.importing.contains(&identity) {
            let message = format!("module {} imports itself", name.text);
            let help = "move what the modules share into one that imports neither";
            return Err(Error::input(name.span, message, help));
        }
        if self.importing.len() >= MAX_IMPORT_DEPTH {
            let message = format!("imports are nested more than {MAX_IMPORT_DEPTH} deep");
            return Err(Error::input(
                name.span,
                message,
                "merge some of the modules",
            ));
        }
        self.importing.push(identity);
        let result = crate::stop::with_stack(|| work(self));
        self.importing.pop();
        result
    }

    /// What `module` gives to those that import it within `instantiation`.
    pub fn exports(
        &mut self,
        name: &Name,
        module: &ParsedModule,
        instantiation: &mut Instantiation,
    ) -> Result<Arc<Scope>, Error> {
        let identity = module.syntax.name.span;
        let known = instantiation.extended.get(&identity);
        if let Some(exports) = known.or(self.shared.get(&identity)) {
            return Ok(exports.clone());
        }
        let is_shared = module.enclosing.is_none() && self.parameters(name, module)?.is_empty();
        let mut own = Instantiation {
            substitutions: instantiation
                .substitutions
                .as_ref()
                .map(|_| Scope::default()),
            ..Instantiation::default()
        };
        let context = if is_shared {
            &mut own
        } else {
            &mut *instantiation
        };
        let (_, exports) = self.descend(name, module, |this| this.lower_units(module, context))?;
        let cache = match is_shared {
            true => &mut self.shared,
            false => &mut instantiation.extended,
        };
        cache.insert(identity, exports.clone());
        Ok(exports)
    }

    /// The scope at the module's end, and its exports.
    fn lower_units(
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
        self.notice_host(module, site.instantiation, &scope);
        Ok((scope, Arc::new(site.exports)))
    }

    fn notice_host(&mut self, module: &ParsedModule, within: &Instantiation, scope: &Arc<Scope>) {
        let wanted = self.options.host.as_ref().unwrap_or(&self.options.spec);
        let in_root = within.substitutions.is_none();
        if let Some(footer) = module.syntax.footer
            && module.enclosing.is_none()
            && within.params.is_empty()
            && self
                .host
                .as_ref()
                .is_none_or(|host| in_root && !host.in_root)
            && same_file(&self.sources.file(footer.file).path, wanted)
        {
            self.host = Some(Host {
                scope: scope.clone(),
                name: module.syntax.name.text.clone(),
                footer,
                in_root,
            });
        }
    }

    /// One that the configuration replaces becomes a definition, so that it has a body to replace.
    fn add_natives(&mut self, site: &mut Site) -> Result<(), Error> {
        let module = &site.module.syntax.name;
        for (text, mut entry) in builtin::native_entries(&module.text) {
            let (text, span) = (text.to_owned(), module.span);
            let name = Name { text, span };
            let mut assigned = self.config.assignments.iter();
            if assigned.any(|assignment| assignment.name.text == name.text) {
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
                let exports = Lowerer::new(self, site).instance(instance, None, &[])?;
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
            (Some(entry), _) => entry.clone(),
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
        entry.is_parameter = true;
        self.bind(site, name, entry, false)
    }

    fn definition(&mut self, site: &mut Site, definition: &ast::Definition) -> Result<(), Error> {
        let ast::Definition { name, local, .. } = definition;
        if let Body::Instance(instance) = &definition.body {
            let entry = Lowerer::new(self, site).named_instance(definition, instance)?;
            return self.bind(site, name, entry, *local);
        }
        let (params, body) = Lowerer::new(self, site).operator(definition)?;
        let declared = site.forward.iter().position(|(n, _)| n.text == name.text);
        let Some((_, id)) = declared.map(|index| site.forward.remove(index)) else {
            let entry = self.add_definition(site, name, params, body);
            return self.bind(site, name, entry, *local);
        };
        let implicit = site.instantiation.params.len();
        check_declared_arity(definition, self.origins[id.0].params.len() - implicit)?;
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
        entry
    }

    pub fn define(
        &mut self,
        module: &str,
        prefix: &str,
        name: &Name,
        params: Vec<Param>,
        body: Expr,
    ) -> DefId {
        self.definitions.push(Definition {
            name: format!("{prefix}{}", name.text),
            params: Param::locals(&params),
            body,
            level: Level::Constant,
            recursive: false,
            span: name.span,
        });
        self.origins.push(Origin {
            module: module.to_owned(),
            name: name.text.clone(),
            params,
            implicit: 0,
        });
        DefId(self.definitions.len() - 1)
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

    pub fn note(&mut self, note: String) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    pub fn notice_bound_name(&mut self, name: &str, file: FileId) {
        if self.host.is_some() && self.sources.file(file).role == Role::Module {
            self.bound_after_host.insert(name.to_owned());
        }
    }

    pub fn symbol(&mut self, text: &str) -> Symbol {
        self.symbols.get(text).cloned().unwrap_or_else(|| {
            let symbol = Symbol::from(text);
            self.symbols.insert(symbol.clone());
            symbol
        })
    }

    /// Accounts for work, since nested instances can multiply a small text without bound.
    pub fn grow(&mut self, amount: usize, span: Span) -> Result<(), Error> {
        self.size += amount;
        if self.size <= MAX_MODEL_SIZE {
            return Ok(self.stop.check()?);
        }
        let message = format!("the model expands to more than {MAX_MODEL_SIZE} expressions");
        Err(Error::input(span, message, "use fewer nested instances"))
    }
}

impl Site<'_> {
    fn entry_for(&self, id: DefId, own: &[Param]) -> Entry {
        let meaning = Meaning::Def(id, self.instantiation.params.clone());
        Entry::new(meaning, own.iter().map(|param| param.arity))
    }
}

/// Modules have names of their own, apart from operators.
fn nested_key(name: &Name) -> String {
    format!("MODULE {}", name.text)
}

fn undefined() -> Expr {
    Expr::new(Kind::Unsupported("a name with no definition".into()))
}

pub(super) fn never_defined(name: &Name) -> Error {
    let message = format!("`{}` is declared RECURSIVE and never defined", name.text);
    Error::input(name.span, message, "define it, or remove the declaration")
}

pub(super) fn check_declared_arity(
    definition: &ast::Definition,
    arity: usize,
) -> Result<(), Error> {
    if definition.params.len() == arity {
        return Ok(());
    }
    let Name { text, span } = &definition.name;
    let message = format!("`{text}` was declared RECURSIVE with {arity} parameter(s)");
    Err(Error::input(
        *span,
        message,
        "make the declaration and the definition agree",
    ))
}
