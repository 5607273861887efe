//! Reads the spec for its sorts, and for the formulas, terms and sets that its author thinks in.

mod idioms;
mod operators;

use super::sorts::{Facts, Sort, Sorts};
use crate::model::{Binder, Bound, DefId, Expr, Kind, Level, Local, Model, Op, Pattern, Value};
use crate::symbolic::{Encoder, Env};
use rustc_hash::{FxHashMap, FxHashSet};

/// Inlining stops here, so that a spec whose operators nest deeply is still read quickly.
const MAX_VISITS: usize = 200_000;
const MAX_HOLES: usize = 4;

/// An expression of the spec, whose free names can be replaced by terms of their sorts.
#[derive(Clone)]
pub struct Template {
    pub expr: Expr,
    pub holes: Vec<(Local, Sort)>,
    pub sort: Sort,
}

impl Template {
    pub fn fill(&self, terms: impl IntoIterator<Item = Expr>) -> Expr {
        let pairs: Vec<(Local, Expr)> = self
            .holes
            .iter()
            .map(|hole| hole.0.clone())
            .zip(terms)
            .collect();
        self.expr.substitute(&pairs)
    }
}

/// A set that the spec ranges over or tests against.
pub struct Domain {
    pub set: Template,
    pub element: Sort,
    pub indexes_function: bool,
    /// What the spec calls a member.
    pub name: Option<String>,
}

#[derive(Default)]
pub struct Mined {
    pub sorts: Sorts,
    pub variables: Vec<Sort>,
    /// Formulas and other terms; their sorts tell which.
    pub templates: Vec<Template>,
    pub domains: Vec<Domain>,
    /// Computed constants that the state is compared with.
    pub limits: Vec<Expr>,
}

struct Miner<'a> {
    model: &'a Model,
    encoder: &'a mut Encoder,
    mined: Mined,
    locals: FxHashMap<u64, Sort>,
    shared: FxHashMap<Expr, Sort>,
    visited: FxHashSet<DefId>,
    /// Comparisons that only break a tie, and so do not make their sort an ordered one.
    tie_breaks: FxHashSet<Expr>,
    /// It is reading the `e` of `x' = e`.
    is_assigning: bool,
    collects: bool,
    visits: usize,
}

/// `types` and `Init` only tell about sorts; `properties` and the rest give formulas too.
pub fn mine(model: &Model, encoder: &mut Encoder, types: &[Expr], properties: &[Expr]) -> Mined {
    let mut mined = Mined::default();
    mined.variables = model
        .variables
        .iter()
        .map(|_| mined.sorts.fresh())
        .collect();
    let mut miner = Miner {
        model,
        encoder,
        mined,
        locals: FxHashMap::default(),
        shared: FxHashMap::default(),
        visited: FxHashSet::default(),
        tie_breaks: FxHashSet::default(),
        is_assigning: false,
        collects: false,
        visits: 0,
    };
    let constraints: Vec<Expr> = model.constraints.iter().map(|&id| Expr::call(id)).collect();
    miner.formula(&model.init);
    types.iter().for_each(|formula| miner.formula(formula));
    miner.collects = true;
    miner.formula(&model.next);
    properties.iter().for_each(|formula| miner.formula(formula));
    miner.visited.extend(&model.constraints);
    for (index, definition) in model.definitions.iter().enumerate().rev() {
        let id = DefId(index);
        // That is `vars`, a VIEW or an ALIAS, which only lists what is there already.
        let is_listing = definition.params.is_empty()
            && matches!(
                definition.body.kind(),
                Kind::Op(Op::Tuple, _) | Kind::Record(_)
            );
        if definition.level == Level::State
            && !is_listing
            && !miner.visited.contains(&id)
            && model.name_in_scope(id).is_some()
        {
            miner.sort(&Expr::new(Kind::Call(
                id,
                definition.params.iter().map(Expr::local).collect(),
            )));
        }
    }
    let mut mined = miner.mined;
    mined.templates.retain(|template| {
        !properties.contains(&template.expr) && !constraints.contains(&template.expr)
    });
    mined
}

impl Miner<'_> {
    fn sorts(&mut self) -> &mut Sorts {
        &mut self.mined.sorts
    }

    fn formula(&mut self, expr: &Expr) {
        let sort = self.sort(expr);
        self.sorts().facts_mut(sort).is_boolean = true;
    }

    fn template(&mut self, expr: &Expr, sort: Sort) -> Option<Template> {
        let expr = idioms::without_projections(expr);
        let free = expr.free_locals();
        if free.len() > MAX_HOLES || self.model.level(&expr) > Level::State {
            return None;
        }
        let holes = free
            .into_iter()
            .map(|local| (self.local(&local), local))
            .map(|(sort, local)| (local, sort));
        Some(Template {
            holes: holes.collect(),
            expr,
            sort,
        })
    }

    fn collect(&mut self, expr: &Expr, sort: Sort) {
        if self.collects
            && let Some(template) = self.template(expr, sort)
            && (!template.holes.is_empty() || self.model.level(expr) == Level::State)
        {
            self.mined.templates.push(template);
        }
    }

    fn local(&mut self, local: &Local) -> Sort {
        let fresh = self.sorts().fresh();
        *self.locals.entry(local.id).or_insert(fresh)
    }

    /// The sort of the members of `set`.
    fn domain(&mut self, set: &Expr, indexes_function: bool, name: Option<&Local>) -> Sort {
        let sort = self.sort(set);
        let element = self.sorts().element(sort);
        if let Some(set) = self.template(set, sort) {
            let name = name.map(|local| local.name.to_string());
            self.mined.domains.push(Domain {
                set,
                element,
                indexes_function,
                name,
            });
        }
        element
    }

    fn bind(&mut self, bounds: &[Bound], indexes_function: bool) -> Vec<Sort> {
        let bind = |bound: &Bound| {
            let name = if let Pattern::Name(local) = &bound.pattern {
                Some(local)
            } else {
                None
            };
            let element = self.domain(&bound.set, indexes_function, name);
            for (local, index) in bound.pattern.locals().iter().zip(1..) {
                let sort = if name.is_some() {
                    element
                } else {
                    self.sorts().field(element, &Value::Int(index))
                };
                self.locals.insert(local.id, sort);
            }
            element
        };
        bounds.iter().map(bind).collect()
    }

    fn all_alike<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Sort {
        let first = self.sorts().fresh();
        for expr in exprs {
            let sort = self.sort(expr);
            self.sorts().unify(first, sort);
        }
        first
    }

    fn expect(&mut self, expr: &Expr, sort: Sort) {
        let own = self.sort(expr);
        self.sorts().unify(own, sort);
    }

    fn scalar(&mut self, expr: &Expr, value: &Value) -> Sort {
        match value {
            Value::Bool(_) => self.sorts().boolean(),
            Value::Set(_) | Value::Fun(_) => self.sorts().fresh(),
            _ => self.sorts().with(Facts {
                constants: vec![expr.clone()],
                ..Facts::default()
            }),
        }
    }

    fn sort(&mut self, expr: &Expr) -> Sort {
        self.visits += 1;
        if self.visits > MAX_VISITS {
            return self.sorts().fresh();
        }
        stacker::maybe_grow(256 << 10, 8 << 20, || self.sort_by_form(expr))
    }

    fn sort_by_form(&mut self, expr: &Expr) -> Sort {
        match expr.kind() {
            Kind::Const(value) => self.scalar(expr, value),
            Kind::Var(variable) => self.mined.variables[variable.0],
            Kind::Local(local, args) if args.is_empty() => self.local(local),
            Kind::Call(id, args) => self.call(expr, *id, args),
            Kind::Let(definitions, body) => {
                let plain = definitions
                    .iter()
                    .rev()
                    .filter(|definition| !definition.recursive);
                let inlined = plain.fold(body.clone(), |body, definition| {
                    let meaning = match &definition.params[..] {
                        [] => definition.body.clone(),
                        params => Expr::new(Kind::Lambda(params.to_vec(), definition.body.clone())),
                    };
                    body.substitute(&[(definition.name.clone(), meaning)])
                });
                self.sort(&inlined)
            }
            Kind::Op(op, args) => self.operator(expr, *op, args),
            Kind::Bind(binder, bounds, body) => self.binder(expr, *binder, bounds, body),
            Kind::Record(fields) => {
                let fields: Vec<_> = fields
                    .iter()
                    .map(|(name, value)| (Value::Str(name.clone()), self.sort(value)))
                    .collect();
                self.sorts().record(fields)
            }
            Kind::RecordSet(fields) => {
                let fields: Vec<_> = fields
                    .iter()
                    .map(|(name, set)| (Value::Str(name.clone()), self.domain(set, false, None)))
                    .collect();
                let record = self.sorts().record(fields);
                self.sorts().set_of(record)
            }
            Kind::Except(function, updates) => {
                let sort = self.sort(function);
                for update in updates {
                    let place = update
                        .path
                        .iter()
                        .fold(sort, |function, key| self.application(function, key));
                    let old = update.path.iter().fold(function.clone(), |function, key| {
                        Expr::op(Op::Apply, [function, key.clone()])
                    });
                    self.expect(
                        &update.value.substitute(&[(update.old.clone(), old)]),
                        place,
                    );
                }
                sort
            }
            Kind::Case(arms, other) => {
                arms.iter().for_each(|arm| self.formula(&arm.0));
                self.all_alike(arms.iter().map(|arm| &arm.1).chain(other))
            }
            _ => self.sorts().fresh(),
        }
    }

    fn call(&mut self, expr: &Expr, id: DefId, args: &[Expr]) -> Sort {
        self.visited.insert(id);
        if let Some(&sort) = self.shared.get(expr) {
            return sort;
        }
        let definition = self.model.definition(id);
        let is_constant = args.is_empty() && definition.level == Level::Constant;
        let value = (is_constant && !self.encoder.is_large_set(expr))
            .then(|| self.encoder.constant(expr, &Env::default()))
            .flatten();
        let sort = match &value {
            // A name like Nil belongs to each sort that it is used in, and does not join them.
            Some(value @ (Value::Bool(_) | Value::Int(_) | Value::Str(_) | Value::Model(_))) => {
                return self.scalar(expr, value);
            }
            Some(Value::Set(members)) if self.model.constants.contains(&id) => {
                self.configured_set(members)
            }
            _ if definition.recursive => {
                args.iter().for_each(|arg| _ = self.sort(arg));
                self.sorts().fresh()
            }
            _ => {
                let arguments: Vec<(Local, Expr)> = definition
                    .params
                    .iter()
                    .cloned()
                    .zip(args.iter().cloned())
                    .collect();
                self.sort(&definition.body.substitute(&arguments))
            }
        };
        if is_constant {
            self.shared.insert(expr.clone(), sort);
        } else if self.model.name_in_scope(id).is_some() {
            let facts = self.mined.sorts.facts(sort);
            // An operator that builds a variable's next value says nothing of the present one.
            let (is_test, is_update) = (
                facts.is_boolean,
                self.is_assigning && facts.mapping.is_some(),
            );
            if !is_update {
                self.collect(expr, sort);
            }
            if is_test {
                self.note_comparison(expr);
                self.note_relation(id, args);
                self.note_pointer(expr);
            }
        }
        sort
    }

    /// Sets that share a model value, at any depth, are about the same sort.
    fn configured_set(&mut self, members: &[Value]) -> Sort {
        let element = self.sorts().with(Facts {
            has_unnamed: true,
            ..Facts::default()
        });
        for member in members {
            let sort = match member {
                Value::Set(inner) => self.configured_set(inner),
                Value::Model(_) => *self
                    .shared
                    .entry(Expr::constant(member.clone()))
                    .or_insert(element),
                _ => element,
            };
            self.sorts().unify(element, sort);
        }
        self.sorts().set_of(element)
    }

    fn binder(&mut self, expr: &Expr, binder: Binder, bounds: &[Bound], body: &Expr) -> Sort {
        let mut elements = self.bind(bounds, binder == Binder::Function);
        let result = self.sort(body);
        if !matches!(binder, Binder::Map | Binder::Function) {
            self.sorts().facts_mut(result).is_boolean = true;
        }
        match binder {
            Binder::Forall | Binder::Exists => self.atom(expr),
            Binder::Choose => elements[0],
            Binder::Filter => self.sorts().set_of(elements[0]),
            Binder::Map => self.sorts().set_of(result),
            Binder::Function => {
                let key = if elements.len() == 1 {
                    elements.remove(0)
                } else {
                    self.sorts().tuple(elements)
                };
                self.sorts().function(key, result)
            }
        }
    }

    fn atom(&mut self, expr: &Expr) -> Sort {
        let sort = self.sorts().boolean();
        self.collect(expr, sort);
        sort
    }

    fn is_fixed(&self, expr: &Expr) -> bool {
        expr.free_locals().is_empty() && self.model.level(expr) == Level::Constant
    }
}
