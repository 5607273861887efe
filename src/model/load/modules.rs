//! Finds, parses and imports modules, and holds what they add up to.

use super::community::Loops;
use super::copies::{Lineage, Setting};
use super::finder::{Finder, same_file};
use super::scope::{Meaning, Param, Scope};
use super::select::Layout;
use super::units::Instantiation;
use super::{LoadOptions, builtin};
use crate::model::source::{Role, Sources};
use crate::model::{DefId, Definition, Error, ErrorKind, Expr, Kind, Level, Symbol, Variable};
use crate::stop::Stop;
use crate::syntax::ast::{self, Name};
use crate::syntax::config::Config;
use crate::syntax::{self, FileId, Span, SyntaxError};
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::PathBuf;
use std::sync::Arc;

const MAX_IMPORT_DEPTH: usize = 100;
/// Expression nodes and imported names, counted again for each instance.
const MAX_MODEL_SIZE: usize = 5_000_000;

pub(super) struct Loader<'o> {
    pub options: &'o LoadOptions,
    pub finder: Finder<'o>,
    pub stop: &'o Stop,
    pub layout: Layout,
    pub loops: Loops,
    pub substitutions: Vec<(String, Vec<(String, Expr)>)>,
    pub sources: Sources,
    pub config: Arc<Config>,
    pub variables: Vec<Variable>,
    pub definitions: Vec<Definition>,
    /// Where each definition comes from.
    pub origins: Vec<Origin>,
    pub constants: Vec<DefId>,
    pub assumptions: Vec<(Option<String>, Expr)>,
    /// The scope at the end of each module that the configuration names, for each instance of it.
    pub named_scopes: Vec<(String, Arc<Scope>)>,
    /// The declarations for which some instance substitutes another thing.
    pub rebound: FxHashSet<Span>,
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

#[derive(Clone)]
pub(super) struct Origin {
    pub module: String,
    pub name: String,
    pub params: Vec<Param>,
    /// How many of `params` belong to the instances around it.
    pub implicit: usize,
    pub lineage: Lineage,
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

impl<'o> Loader<'o> {
    pub fn new(options: &'o LoadOptions, stop: &'o Stop) -> Self {
        Loader {
            options,
            finder: Finder::new(options),
            stop,
            layout: Layout::default(),
            loops: Loops::default(),
            substitutions: Vec::new(),
            sources: Sources::default(),
            config: Arc::default(),
            variables: Vec::new(),
            definitions: Vec::new(),
            origins: Vec::new(),
            constants: Vec::new(),
            assumptions: Vec::new(),
            named_scopes: Vec::new(),
            rebound: FxHashSet::default(),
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
        if self.finder.exists(&path.with_extension("class")) {
            let class = path.with_extension("class");
            let class = class.display();
            self.note(format!(
                "{class} is skipped: TLC would run its Java in place of the module's definitions"
            ));
        }
        let file = self.sources.add(path, text, role)?;
        let parsed = syntax::parse_module(file, &self.sources.file(file).text);
        Self::accept(parsed, role)
    }

    /// A module that follows the root in the root's file.
    fn parse_appended(&mut self, name: &str) -> Result<Option<ParsedModule>, Error> {
        let Some(root) = self.sources.with_role(Role::Module).next() else {
            return Ok(None);
        };
        let Some(start) = syntax::sections::module_offset(&root.text, name) else {
            return Ok(None);
        };
        let (path, text) = (root.path.clone(), root.text.clone());
        let file = self.sources.add(path, text, Role::Appended)?;
        let parsed = syntax::parse_module_at(file, &self.sources.file(file).text, start);
        Self::accept(parsed, Role::Appended).map(Some)
    }

    /// The modules that were read, but for the built-in ones.
    pub fn written_modules(&self) -> impl Iterator<Item = &ast::Module> {
        let written = self.parsed.values().filter(|module| !module.is_builtin);
        written.map(|module| &*module.syntax)
    }

    fn accept(
        (module, errors): (Option<ast::Module>, Vec<SyntaxError>),
        role: Role,
    ) -> Result<ParsedModule, Error> {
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
                None => match self.parse_appended(&name.text)? {
                    Some(module) => module,
                    None => self.module(name, scope, true)?,
                },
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
            setting: Setting::Shared,
            ..Instantiation::default()
        };
        let context = if is_shared {
            &mut own
        } else {
            &mut *instantiation
        };
        let (_, exports) = self.descend(name, module, |this| this.lower_units(module, context))?;
        self.notice_loops(module, &exports);
        let cache = match is_shared {
            true => &mut self.shared,
            false => &mut instantiation.extended,
        };
        cache.insert(identity, exports.clone());
        Ok(exports)
    }

    pub fn notice_host(
        &mut self,
        module: &ParsedModule,
        within: &Instantiation,
        scope: &Arc<Scope>,
    ) {
        let wanted = self.options.host.as_ref().unwrap_or(&self.options.spec);
        let in_root = within.substitutions.is_none();
        if let Some(footer) = module.syntax.footer
            && module.enclosing.is_none()
            && within.params.is_empty()
            && self
                .host
                .as_ref()
                .is_none_or(|host| in_root && !host.in_root)
            && self.sources.file(footer.file).role != Role::Appended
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
            lineage: Lineage::default(),
        });
        DefId(self.definitions.len() - 1)
    }

    pub fn note(&mut self, note: String) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    pub fn notice_bound_name(&mut self, name: &str, file: FileId) {
        if self.host.is_some() && self.sources.file(file).role != Role::BuiltIn {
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

/// Modules have names of their own, apart from operators.
pub(super) fn nested_key(name: &Name) -> String {
    format!("MODULE {}", name.text)
}
