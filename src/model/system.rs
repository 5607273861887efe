//! The transition system that a spec and its configuration describe.

use super::load::{Loaded, Loops};
use super::source::Role;
use super::{DefId, Error, Expr, Kind, Level, Local, Location, Op, Order, Value};
use crate::syntax::{self, Span};
use std::path::Path;
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct Model {
    pub variables: Vec<Variable>,
    pub definitions: Vec<Definition>,
    /// The declared constants and the definitions that the configuration replaces.
    pub constants: Vec<DefId>,
    pub init: Expr,
    pub next: Expr,
    pub invariants: Vec<DefId>,
    /// Each `PROPERTY` of the configuration that says more than `invariants` do.
    pub properties: Vec<DefId>,
    pub constraints: Vec<DefId>,
    pub action_constraints: Vec<DefId>,
    pub assumptions: Vec<Expr>,
    /// What `with_constants` has changed, for `reload_with` to change again.
    pub(super) reassigned: Vec<(DefId, Value)>,
    pub(super) demands: Vec<super::Demand>,
    /// A constraint of the search, which the user did not ask for and no answer may rest on.
    pub(super) window: Option<Expr>,
    pub(super) loaded: Arc<Loaded>,
    pub(super) order: Arc<Order>,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Variable {
    pub name: String,
    pub span: Span,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Definition {
    pub name: String,
    pub params: Vec<Local>,
    /// For a constant, the value or the operator that the configuration gives it.
    pub body: Expr,
    /// The level of the body when every argument is constant.
    pub level: Level,
    pub recursive: bool,
    /// Where the name is written.
    pub span: Span,
}

/// A replacement that prints longer than this is described by its name.
const MAX_DESCRIBED_LENGTH: usize = 80;

/// "In scope" means at the end of the host: the module that receives the invariant.
impl Model {
    pub fn definition(&self, id: DefId) -> &Definition {
        &self.definitions[id.0]
    }

    /// The definition that `Op` or `I!Op` names in scope, or else in the root module.
    pub fn lookup(&self, name: &str) -> Option<DefId> {
        let in_host = self.loaded.host_scope.definition(name);
        let written = in_host.or_else(|| self.loaded.root_scope.definition(name));
        let mut unwritten = self.loaded.unwritten.into_iter();
        written.or_else(|| unwritten.find(|&id| self.definition(id).name == name))
    }

    /// How to write the definition in scope, if it can be written there.
    pub fn name_in_scope(&self, id: DefId) -> Option<&str> {
        self.loaded.names.get(&id).map(String::as_str)
    }

    /// Whether the operator can be written in scope.
    pub fn has_op(&self, op: Op) -> bool {
        self.loaded.host_scope.has_op(op)
    }

    /// Whether a new definition or bound variable of the host would clash with `name`.
    pub fn is_taken(&self, name: &str) -> bool {
        self.is_declared_name(name) || self.loaded.bound_after_host.contains(name)
    }

    /// A name as close to `wanted` as it can be that is neither taken nor `is_used`.
    pub(crate) fn fresh_name(&self, wanted: &str, is_used: impl Fn(&str) -> bool) -> String {
        let mut wanted = wanted.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        if !syntax::is_identifier(&wanted) {
            wanted.insert(0, 'x');
        }
        let stem = wanted.trim_end_matches(|c: char| c.is_ascii_digit());
        let numbered = (1..).map(|number| format!("{stem}{number}"));
        let mut names = [wanted.clone()].into_iter().chain(numbered);
        let free = names.find(|name| !is_used(name) && !self.is_taken(name));
        free.unwrap_or_default()
    }

    pub(super) fn is_declared_name(&self, name: &str) -> bool {
        syntax::is_keyword(name)
            || self.loaded.host_scope.has_name(name)
            || self.loaded.root_scope.has_name(name)
    }

    /// Whether this is a `CONSTANT`, and not a definition.
    pub(crate) fn is_declared(&self, id: DefId) -> bool {
        self.constants.contains(&id) && self.original_body(id).is_none()
    }

    /// What a definition that the configuration replaces says in its module.
    pub(crate) fn original_body(&self, id: DefId) -> Option<&Expr> {
        self.loaded.original_bodies.get(&id)
    }

    /// The name of each of `assumptions`.
    pub(crate) fn assumption_names(&self) -> &[Option<String>] {
        &self.loaded.assumption_names
    }

    /// Another instance of the same spec, in which every id stays valid.
    pub fn with_constants(&self, values: &[(DefId, Value)]) -> Model {
        let mut model = self.clone();
        for (id, value) in values {
            model.definitions[id.0].body = Expr::constant(value.clone());
            if !model.constants.contains(id) {
                model.constants.push(*id);
            }
        }
        model.reassigned.extend_from_slice(values);
        model
    }

    /// The constants and their values, as in `Node = {n1, n2}, N = 3`.
    pub fn instance(&self) -> String {
        let mut parts: Vec<String> = Vec::new();
        for part in self.constants.iter().filter_map(|id| self.describe(*id)) {
            if !parts.contains(&part) {
                parts.push(part);
            }
        }
        parts.join(", ")
    }

    fn describe(&self, constant: DefId) -> Option<String> {
        let Definition { name, body, .. } = self.definition(constant);
        let name = name.rsplit('!').next().unwrap_or(name);
        match body.kind() {
            Kind::Const(Value::Model(value)) if **value == *name => None,
            Kind::Const(value) => Some(format!("{name} = {value}")),
            Kind::Call(target, args) => {
                let target = self.definition(*target);
                let value = self.print(&target.body);
                let is_value = args.is_empty() && target.level == Level::Constant;
                Some(match is_value && value.len() <= MAX_DESCRIBED_LENGTH {
                    true => format!("{name} = {value}"),
                    false => format!("{name} <- {}", target.name),
                })
            }
            _ => Some(format!("{name} = {}", self.print(body))),
        }
    }

    pub fn locate(&self, span: Span) -> Location {
        self.loaded.sources.locate(span)
    }

    /// Turns the span that an error picked up on its way out into a location.
    pub(crate) fn locate_error(&self, error: Error) -> Error {
        self.loaded.sources.locate_error(error)
    }

    pub(crate) fn source_text(&self, span: Span) -> &str {
        let file = self.loaded.sources.file(span.file);
        file.text.get(span.range()).unwrap_or_default()
    }

    /// The modules that are not built in, the root first.
    pub(crate) fn files(&self) -> impl Iterator<Item = (&Path, &str)> {
        let modules = self.loaded.sources.with_role(Role::Module);
        modules.map(|file| (file.path.as_path(), file.text.as_str()))
    }

    /// The texts of the built-in modules that were loaded.
    pub(crate) fn built_in_texts(&self) -> impl Iterator<Item = &str> {
        let modules = self.loaded.sources.with_role(Role::BuiltIn);
        modules.map(|file| file.text.as_str())
    }

    /// The host's path and text.
    pub(crate) fn host(&self) -> (&Path, &str) {
        let file = self.loaded.sources.file(self.loaded.host_footer.file);
        (&file.path, &file.text)
    }

    pub(crate) fn no_initial_state(&self) -> super::Error {
        let span = match self.init.kind() {
            super::Kind::Call(id, _) => Some(self.definition(*id).span),
            _ => self.init.span(),
        };
        let message = "the model has no initial state, so every property would hold vacuously";
        super::Error::new(super::ErrorKind::Input, message)
            .with_help("check the initial predicate against the constants' values")
            .at(span.map(|span| self.locate(span)))
    }

    /// Names in the help of `error` the configured sets and numbers that `formulas` depend on.
    pub(crate) fn with_constants_to_shrink<'a>(
        &'a self,
        error: Error,
        formulas: impl IntoIterator<Item = &'a Expr>,
    ) -> Error {
        let used = self.definitions_used(formulas);
        let can_shrink = |id: &&DefId| match self.definition(**id).body.kind() {
            Kind::Const(Value::Set(members)) => members.len() > 1,
            Kind::Const(value) => value.as_int().is_some_and(|number| number > 1),
            _ => true,
        };
        let constants = self
            .constants
            .iter()
            .filter(|id| used.contains(id))
            .filter(can_shrink);
        let described: Vec<String> = constants.filter_map(|&id| self.describe(id)).collect();
        match described.is_empty() {
            true => error,
            false => error.with_help(format!(
                "make one of these smaller: {}",
                described.join(", ")
            )),
        }
    }

    /// The host's name.
    pub fn module_name(&self) -> &str {
        &self.loaded.host_name
    }

    /// The configuration as it was read.
    pub fn config_text(&self) -> Option<&str> {
        self.loaded.options.config_text.as_deref()
    }

    /// The conjunction of the configuration's `CONSTRAINT`s, and of the window.
    pub(crate) fn constraint(&self) -> Expr {
        let configured = self.constraints.iter().map(|&id| Expr::call(id));
        Expr::op(Op::And, configured.chain(self.window.clone()))
    }

    /// The model in which a circuit takes no step from a state outside `window`.
    pub(crate) fn within(&self, window: Expr) -> Model {
        let window = Some(window);
        Model {
            window,
            ..self.clone()
        }
    }

    pub(crate) fn loops(&self) -> Loops {
        self.loaded.loops
    }

    pub(crate) fn order(&self) -> &Order {
        &self.order
    }

    /// What was skipped while loading.
    pub fn notes(&self) -> &[String] {
        &self.loaded.notes
    }

    /// The temporal formula that `init` and `next` were taken from.
    pub(crate) fn specification(&self) -> Option<DefId> {
        self.loaded.specification
    }
}
