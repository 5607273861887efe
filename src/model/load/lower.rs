//! Syntax trees to resolved expressions.

use super::builtin;
use super::copies::Setting;
use super::modules::Loader;
use super::scope::{Entry, Meaning, Param, Scope};
use super::units::{Site, never_defined};
use super::uses::not_an_expression;
use crate::model::{
    Binder, Bound, Error, Expr, Kind, LetDef, Local, Pattern, Symbol, Update, Value,
};
use crate::stop::with_stack;
use crate::syntax::Span;
use crate::syntax::ast::{self, Body, Declaration, Name, Term, TermKind, Unit};

/// Bounds the work of looking a name up, here and wherever the expression is evaluated.
const MAX_BOUND_NAMES: usize = 2000;

pub(super) struct Lowerer<'a, 'o> {
    /// An expression that is parsed on its own has none.
    pub loader: Option<&'a mut Loader<'o>>,
    pub scope: &'a Scope,
    pub prefix: &'a str,
    /// The parameters of the instances around the module.
    pub params: &'a [Param],
    pub is_builtin: bool,
    pub setting: Setting,
    pub ties_variables: bool,
    pub locals: Vec<(String, Entry)>,
}

/// Lowers an expression that stands in no module.
pub(super) fn detached(scope: &Scope, term: &Term) -> Result<Expr, Error> {
    let mut lowerer = Lowerer {
        loader: None,
        scope,
        prefix: "",
        params: &[],
        is_builtin: false,
        setting: Setting::Root,
        ties_variables: false,
        locals: Vec::new(),
    };
    lowerer.term(term)
}

impl<'a, 'o> Lowerer<'a, 'o> {
    pub fn new(loader: &'a mut Loader<'o>, site: &'a Site) -> Self {
        Lowerer {
            loader: Some(loader),
            scope: &site.scope,
            prefix: &site.instantiation.prefix,
            params: &site.instantiation.params,
            is_builtin: site.module.is_builtin,
            setting: site.instantiation.setting,
            ties_variables: site.instantiation.ties_variables,
            locals: Vec::new(),
        }
    }

    pub fn loader(&mut self, at: &Name) -> Result<&mut Loader<'o>, Error> {
        let refusal = || Error::input(at.span, "INSTANCE cannot be used here", "remove it");
        self.loader.as_deref_mut().ok_or_else(refusal)
    }

    /// Built-in text has no spans, so that an error in it points at the user's call.
    pub fn expr(&self, kind: Kind, span: Span) -> Expr {
        let is_placed = self.loader.is_some() && !self.is_builtin;
        Expr::spanned(kind, is_placed.then_some(span))
    }

    fn symbol(&mut self, text: &str) -> Symbol {
        match &mut self.loader {
            Some(loader) => loader.symbol(text),
            None => text.into(),
        }
    }

    pub fn find(&self, name: &str) -> Option<&Entry> {
        let local = self.locals.iter().rev().find(|(local, _)| local == name);
        let entry = local
            .map(|(_, entry)| entry)
            .or_else(|| self.scope.0.get(name));
        entry.or_else(|| builtin::core(name))
    }

    /// Forgets the names that `work` declares.
    pub fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.locals.len();
        let result = work(self);
        self.locals.truncate(outer);
        result
    }

    /// The locals in scope, which an instance inside a `LET` takes as parameters.
    pub fn captured(&self) -> Vec<Param> {
        let params = self
            .locals
            .iter()
            .filter_map(|(_, entry)| match &entry.meaning {
                Meaning::Local(local) => Some(Param {
                    local: local.clone(),
                    arity: entry.signature.len(),
                }),
                _ => None,
            });
        params.collect()
    }

    fn declare(&mut self, name: &Name, signature: Vec<usize>) -> Result<Local, Error> {
        if self.locals.len() >= MAX_BOUND_NAMES {
            let message = format!("more than {MAX_BOUND_NAMES} names are bound here");
            return Err(Error::input(name.span, message, "split the definition"));
        }
        if builtin::core(&name.text).is_some() {
            let message = format!("`{}` is part of the language", name.text);
            return Err(Error::input(name.span, message, "choose another name"));
        }
        if let Some(loader) = &mut self.loader {
            loader.notice_bound_name(&name.text, name.span.file);
        }
        let local = Local::fresh(&name.text);
        let entry = Entry::new(Meaning::Local(local.clone()), signature);
        self.locals.push((name.text.clone(), entry));
        Ok(local)
    }

    pub fn declare_all(&mut self, names: &[Name]) -> Result<Vec<Local>, Error> {
        names
            .iter()
            .map(|name| self.declare(name, Vec::new()))
            .collect()
    }

    pub fn declare_params(&mut self, params: &[Declaration]) -> Result<Vec<Param>, Error> {
        let declare = |&Declaration { ref name, arity }| {
            let local = self.declare(name, vec![0; arity])?;
            Ok(Param { local, arity })
        };
        params.iter().map(declare).collect()
    }

    /// The parameters and the body of an operator or function definition.
    pub fn operator(&mut self, definition: &ast::Definition) -> Result<(Vec<Param>, Expr), Error> {
        self.scoped(|this| {
            let params = this.declare_params(&definition.params)?;
            let body = match &definition.body {
                Body::Operator(term) => this.term(term)?,
                Body::Function(bounds, term) => this.function(definition, bounds, term)?,
                Body::Instance(_) => return Err(not_an_expression(&definition.name)),
            };
            Ok((params, body))
        })
    }

    fn function(
        &mut self,
        definition: &ast::Definition,
        bounds: &[ast::Bound],
        body: &Term,
    ) -> Result<Expr, Error> {
        let Some(bounds) = self.bounds(bounds)? else {
            return Ok(self.expr(unbounded(), definition.span));
        };
        let itself = self.declare(&definition.name, Vec::new())?;
        let body = self.term(body)?;
        let kind = match body.free_locals().contains(&itself) {
            true => Kind::RecursiveFunction(itself, bounds, body),
            false => Kind::Bind(Binder::Function, bounds, body),
        };
        Ok(self.expr(kind, definition.span))
    }

    /// Declares the names. `None` if some have no set.
    fn bounds(&mut self, bounds: &[ast::Bound]) -> Result<Option<Vec<Bound>>, Error> {
        let sets = bounds
            .iter()
            .map(|b| b.set.as_ref().map(|set| self.term(set)).transpose());
        let sets: Vec<Option<Expr>> = sets.collect::<Result<_, _>>()?;
        let mut lowered = Vec::new();
        for (bound, set) in bounds.iter().zip(sets) {
            let locals = self.declare_all(&bound.names)?;
            let patterns = match bound.is_tuple {
                true => vec![Pattern::Tuple(locals)],
                false => locals.into_iter().map(Pattern::Name).collect(),
            };
            let bound = |pattern| set.clone().map(|set| Bound { pattern, set });
            lowered.extend(patterns.into_iter().map(bound));
        }
        Ok(lowered.into_iter().collect())
    }

    pub fn term(&mut self, term: &Term) -> Result<Expr, Error> {
        if let Some(loader) = &mut self.loader {
            loader.grow(1, term.span)?;
        }
        let expr = with_stack(|| match &term.kind {
            TermKind::Parenthesized(inner) | TermKind::Labelled(_, inner) => self.term(inner),
            _ => self
                .scoped(|this| this.kind(term))
                .map(|kind| self.expr(kind, term.span)),
        })?;
        if let Some(loader) = &mut self.loader {
            loader.layout.record(term, &expr);
        }
        Ok(expr)
    }

    pub fn terms(&mut self, terms: &[Term]) -> Result<Vec<Expr>, Error> {
        terms.iter().map(|term| self.term(term)).collect()
    }

    fn kind(&mut self, term: &Term) -> Result<Kind, Error> {
        Ok(match &term.kind {
            TermKind::Number(number) => Kind::Const(Value::Int(*number)),
            TermKind::Text(text) => Kind::Const(Value::Str(self.symbol(text))),
            TermKind::Parenthesized(inner) | TermKind::Labelled(_, inner) => self.kind(inner)?,
            TermKind::Use(last) => self.reference(&[], last)?,
            TermKind::Qualified(instances, last) => self.reference(instances, last)?,
            TermKind::Lambda(..) => {
                let message = "LAMBDA can only be the argument for an operator parameter";
                return Err(Error::input(
                    term.span,
                    message,
                    r"a function is `[x \in S |-> e]`",
                ));
            }
            TermKind::Let(units, body) => Kind::Let(self.let_definitions(units)?, self.term(body)?),
            TermKind::Bind(binder, bounds, body) => self.binding(*binder, bounds, body)?,
            TermKind::Record(fields) => Kind::Record(self.fields(fields)?),
            TermKind::RecordSet(fields) => Kind::RecordSet(self.fields(fields)?),
            TermKind::Except(base, updates) => {
                let base = self.term(base)?;
                let updates = updates.iter().map(|(path, value)| self.update(path, value));
                Kind::Except(base, updates.collect::<Result<_, _>>()?)
            }
            TermKind::Case(arms, other) => {
                let arms = arms.iter().map(|(g, v)| Ok((self.term(g)?, self.term(v)?)));
                let arms = arms.collect::<Result<_, Error>>()?;
                Kind::Case(arms, other.as_ref().map(|t| self.term(t)).transpose()?)
            }
            TermKind::Unsupported(what) => Kind::Unsupported((*what).into()),
        })
    }

    fn binding(
        &mut self,
        binder: ast::Binder,
        bounds: &[ast::Bound],
        body: &Term,
    ) -> Result<Kind, Error> {
        let (bounds, body) = (self.bounds(bounds)?, self.term(body)?);
        let binder = match binder {
            ast::Binder::Forall => Binder::Forall,
            ast::Binder::Exists => Binder::Exists,
            ast::Binder::Choose => Binder::Choose,
            ast::Binder::Filter => Binder::Filter,
            ast::Binder::Map => Binder::Map,
            ast::Binder::Function => Binder::Function,
            ast::Binder::Temporal => {
                return Ok(Kind::Call(builtin::TEMPORAL_QUANTIFIER, Vec::new()));
            }
        };
        Ok(match bounds {
            Some(bounds) => Kind::Bind(binder, bounds, body),
            None if binder == Binder::Choose => Kind::Unsupported(
                "CHOOSE with no set (the configuration can replace its definition by a model value)"
                    .into(),
            ),
            None => unbounded(),
        })
    }

    fn update(&mut self, path: &[Term], value: &Term) -> Result<Update, Error> {
        let path = self.terms(path)?;
        self.scoped(|this| {
            let (text, span) = ("@".to_owned(), value.span);
            let old = this.declare(&Name { text, span }, Vec::new())?;
            let value = this.term(value)?;
            Ok(Update { path, old, value })
        })
    }

    fn fields(&mut self, fields: &[(Name, Term)]) -> Result<Vec<(Symbol, Expr)>, Error> {
        let mut seen = rustc_hash::FxHashSet::default();
        let mut lowered = Vec::new();
        for (name, value) in fields {
            if !seen.insert(&name.text) {
                let message = format!("the field `{}` is given twice", name.text);
                return Err(Error::input(name.span, message, "remove one of them"));
            }
            lowered.push((self.symbol(&name.text), self.term(value)?));
        }
        Ok(lowered)
    }

    fn let_definitions(&mut self, units: &[Unit]) -> Result<Vec<LetDef>, Error> {
        let mut forward: Vec<(&Declaration, Local)> = Vec::new();
        let mut lowered = Vec::new();
        for unit in units {
            if let Unit::Recursive(declarations) = unit {
                for declared in declarations {
                    forward.push((
                        declared,
                        self.declare(&declared.name, vec![0; declared.arity])?,
                    ));
                }
            }
            let Unit::Definition(definition) = unit else {
                continue;
            };
            if let Body::Instance(instance) = &definition.body {
                let entry = self.named_instance(definition, instance)?;
                self.locals.push((definition.name.text.clone(), entry));
                continue;
            }
            let text = &definition.name.text;
            let index = forward.iter().position(|(d, _)| d.name.text == *text);
            if index.is_some()
                && let Some((_, entry)) = self.locals.iter_mut().rfind(|(name, _)| name == text)
            {
                entry.define_recursive(definition)?;
            }
            let (params, body) = self.operator(definition)?;
            let name = match index.map(|index| forward.remove(index)) {
                Some((_, local)) => local,
                None => self.declare(&definition.name, params.iter().map(|p| p.arity).collect())?,
            };
            lowered.push(LetDef {
                name,
                params: Param::locals(&params),
                body,
                recursive: index.is_some(),
            });
        }
        match forward.first() {
            Some((declared, _)) => Err(never_defined(&declared.name)),
            None => Ok(lowered),
        }
    }
}

fn unbounded() -> Kind {
    Kind::Unsupported(r"a bound name with no set (write `x \in S`)".into())
}
