//! Names for the smallest parts of the variables, such as `cacheState(n) == cache[n].state`.
//!
//! tlapm turns each `f[x]` into a case split on the domain, and each `EXCEPT` into quantifiers. With
//! these *views* left closed, a step is plain first-order logic, and the solver takes a whole
//! invariant at once. Formulas stay as they are, and get their views only when they are printed.

mod cases;
mod effect;
mod extremes;
mod form;
mod reading;

use super::Conjunct;
use super::expand::expand_some;
use super::facts::interval_name;
use super::formula::{member, negate, primed, reach};
use super::names::Scope;
use super::refute::junction;
use crate::model::{DefId, Expr, Kind, Level, Local, Model, Op, Reduce, Value, VarId};
use crate::stop::with_stack;
use form::{Form, Former, gathered, typed};
use reading::Reader;
use std::collections::BTreeSet;

struct View {
    variable: VarId,
    name: Local,
    parameters: Vec<Local>,
    term: Expr,
}

pub(super) struct Views {
    /// Of each variable that has a type.
    forms: Vec<Option<Form>>,
    all: Vec<View>,
    naturals: Expr,
}

/// With every definition opened but those of constants, which read better by name.
fn opened(model: &Model, formula: &Expr) -> Expr {
    let opens = |id: DefId| {
        let definition = model.definition(id);
        definition.level != Level::Constant || !definition.params.is_empty()
    };
    with_one_name(model, &expand_some(model, formula, &opens).formula)
}

/// The solver would not see that a closed `Node` is `Abstract!Node`.
fn with_one_name(model: &Model, expr: &Expr) -> Expr {
    let own_name = match expr.kind() {
        Kind::Call(id, args) if args.is_empty() => {
            interval_name(model, &model.definition(*id).body)
        }
        _ => None,
    };
    own_name.unwrap_or_else(|| expr.map_children(|it| with_stack(|| with_one_name(model, it))))
}

/// The expression of the present state that `expr` is the next value of.
fn unprimed(model: &Model, expr: &Expr) -> Option<Expr> {
    fn strip(expr: &Expr) -> Expr {
        match expr.kind() {
            Kind::Op(Op::Prime, inner) => inner[0].clone(),
            _ => expr.map_children(|part| with_stack(|| strip(part))),
        }
    }
    let now = strip(expr);
    (expand_some(model, &primed(&now), &|_| false).formula == *expr).then_some(now)
}

impl View {
    /// Adds what stands for each parameter, if `expr` has the shape of `pattern`.
    fn matches<'e>(&self, pattern: &Expr, expr: &'e Expr, found: &mut Vec<&'e Expr>) -> bool {
        match (pattern.kind(), expr.kind()) {
            (Kind::Local(..), _) => {
                found.push(expr);
                true
            }
            (Kind::Op(op, these), Kind::Op(same, those)) => {
                let mut pairs = Vec::from_iter(these.iter().zip(those));
                if *op == Op::In {
                    pairs.reverse();
                }
                op == same
                    && these.len() == those.len()
                    && (pairs.into_iter()).all(|(pattern, part)| self.matches(pattern, part, found))
            }
            _ => pattern == expr,
        }
    }
}

impl Views {
    /// For the variables that have a structure, and that no lemma takes as a whole.
    pub fn new(scope: &mut Scope, conjuncts: &[Conjunct]) -> Views {
        let model = scope.model;
        let any = Expr::op(Op::Nat, []);
        let mut views = Views {
            forms: Vec::from_iter(model.variables.iter().map(|_| None)),
            all: Vec::new(),
            naturals: model.parse_expression("Nat").unwrap_or(any),
        };
        let (mut former, mut lemmas) = (Former::new(model), Vec::new());
        for conjunct in conjuncts {
            for claim in opened(model, &conjunct.formula).conjuncts() {
                let Some((variable, set)) = typed(model, &claim) else {
                    lemmas.extend((!conjunct.is_type).then_some(claim));
                    continue;
                };
                let known = &mut views.forms[variable.0];
                if matches!(known, None | Some(Form::Value(_))) {
                    *known = Some(former.form(&set, 0));
                }
            }
        }
        views.name_parts(&mut scope.clone());
        // Taking one variable's form away changes how the others are read.
        while let Some(whole) = lemmas.iter().find_map(|lemma| {
            let read = views.reader(model).read(lemma);
            views.taken_whole(model, &read).pop_first()
        }) {
            views.forms[whole.0] = None;
            views.all.retain(|view| view.variable != whole);
        }
        views.name_parts(scope);
        views
    }

    fn name_parts(&mut self, scope: &mut Scope) {
        self.all.clear();
        for (variable, form) in (0..).map(VarId).zip(&self.forms) {
            let Some(form) = form.as_ref().filter(|it| !matches!(it, Form::Value(_))) else {
                continue;
            };
            let whole = Expr::new(Kind::Var(variable));
            let own = scope.model.print(&whole);
            form.of_each_part(&whole, &self.naturals, &mut |part| {
                // The keys of a relation come before its columns.
                let keys_first = part.term.children().into_iter().rev().cloned();
                let ordered = match part.set {
                    None => Expr::op(Op::Tuple, keys_first),
                    Some(_) => part.term.clone(),
                };
                self.all.push(View {
                    variable,
                    name: scope.declare(&format!("{own}{}", part.suffix)),
                    parameters: ordered.free_locals(),
                    term: part.term,
                });
                Expr::constant(Value::Bool(true))
            });
        }
    }

    fn reader<'a>(&'a self, model: &'a Model) -> Reader<'a> {
        Reader {
            model,
            forms: &self.forms,
            is_claim: false,
        }
    }

    /// `None` unless the variable has views.
    fn form(&self, variable: VarId) -> Option<&Form> {
        (self.forms[variable.0].as_ref()).filter(|form| !matches!(form, Form::Value(_)))
    }

    /// The variables with views that `formula` reads in some other way too.
    fn taken_whole(&self, model: &Model, formula: &Expr) -> BTreeSet<VarId> {
        fn uncounted(expr: &Expr) -> Expr {
            match expr.kind() {
                // The lemmas on the size of such a set are in views.
                Kind::Op(Op::Cardinality, set) if matches!(set[0].kind(), Kind::Call(..)) => {
                    Expr::constant(Value::Int(0))
                }
                _ => expr.map_children(|part| with_stack(|| uncounted(part))),
            }
        }
        let mut variables = reach(model, &uncounted(&self.shown(model, formula))).variables;
        variables.retain(|variable| self.form(*variable).is_some());
        variables
    }

    /// With a view for each part of a variable that it reads.
    pub fn shown(&self, model: &Model, expr: &Expr) -> Expr {
        let shown = |part: &Expr| with_stack(|| self.shown(model, part));
        let as_view = |expr: &Expr| {
            self.all.iter().find_map(|view| {
                let mut found = Vec::new();
                view.matches(&view.term, expr, &mut found).then(|| {
                    let arguments = found.into_iter().map(shown).collect();
                    Expr::new(Kind::Local(view.name.clone(), arguments))
                })
            })
        };
        if let Kind::Op(Op::NotIn, sides) = expr.kind() {
            return negate(&shown(&Expr::op(Op::In, sides.clone())));
        }
        if !matches!(expr.kind(), Kind::Op(Op::Apply | Op::Len | Op::In, _)) {
            return expr.map_children(shown);
        }
        let next = || Some(primed(&as_view(&unprimed(model, expr)?)?));
        (as_view(expr).or_else(next)).unwrap_or_else(|| expr.map_children(shown))
    }

    /// Whether a step in views has to be told `formula` in other words.
    pub fn rewords(&self, model: &Model, formula: &Expr) -> bool {
        model.level(formula) != Level::Constant || self.reader(model).read(formula) != *formula
    }

    /// The views that `formula` is printed with.
    pub fn names_in(&self, model: &Model, formula: &Expr) -> Vec<String> {
        let used = self.shown(model, formula).free_locals();
        let names = self.all.iter().filter(|view| used.contains(&view.name));
        names.map(|view| view.name.name.to_string()).collect()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.all.iter().map(|view| &*view.name.name)
    }

    /// `scope` prints no views.
    pub fn definitions(&self, scope: &Scope) -> Vec<String> {
        let define = |view: &View| {
            let mut scope = scope.clone();
            let names = view.parameters.iter();
            let names = Vec::from_iter(names.map(|it| Expr::local(&scope.declare(&it.name))));
            let body = view.term.instantiate(&view.parameters, &names);
            let head = Expr::new(Kind::Local(view.name.clone(), names));
            format!("{} == {}", scope.line(&head), scope.line(&body))
        };
        self.all.iter().map(define).collect()
    }

    /// The conjunct as one that reads only parts. The types in it become one of their own.
    pub fn restated(&self, model: &Model, conjunct: Conjunct) -> Vec<Conjunct> {
        let whole = opened(model, &conjunct.formula);
        let is_type = |claim: &Expr| {
            typed(model, claim).is_some_and(|(variable, _)| self.form(variable).is_some())
        };
        let (types, rest): (Vec<_>, Vec<_>) = whole.conjuncts().into_iter().partition(is_type);
        if rest.is_empty() {
            let is_type = true;
            return vec![Conjunct {
                is_type,
                ..conjunct
            }];
        }
        let reader = Reader {
            is_claim: true,
            ..self.reader(model)
        };
        let read = reader.read(&junction(Op::And, rest));
        let reads_views = (reach(model, &read).variables.iter()).any(|it| self.form(*it).is_some());
        let is_same = types.is_empty() && !reads_views && read == junction(Op::And, [whole]);
        if conjunct.is_type || is_same || !model.can_print(&read) {
            return vec![conjunct];
        }
        let types = (!types.is_empty()).then(|| Conjunct {
            name: format!("{}Types", conjunct.name),
            formula: junction(Op::And, types),
            is_type: true,
            ..conjunct.clone()
        });
        let formula = read;
        (types.into_iter().chain([Conjunct {
            formula,
            ..conjunct
        }]))
        .collect()
    }

    /// What `types` say of each part.
    pub fn types_of_parts<'c>(&self, model: &Model, types: impl Iterator<Item = &'c Expr>) -> Expr {
        let (mut claims, mut seen) = (Vec::new(), BTreeSet::new());
        for claim in types.flat_map(|formula| opened(model, formula).conjuncts()) {
            let variable = typed(model, &claim).map(|it| it.0);
            match variable.and_then(|it| Some((it, self.form(it)?))) {
                Some((variable, form)) if seen.insert(variable) => {
                    let whole = Expr::new(Kind::Var(variable));
                    claims.push(form.of_each_part(&whole, &self.naturals, &mut |part| {
                        let claim = part
                            .set
                            .map(|set| self.reader(model).read(&member(&part.term, set)));
                        claim.unwrap_or_else(|| Expr::constant(Value::Bool(true)))
                    }));
                }
                _ => {
                    let read = self.reader(model).read(&claim);
                    claims.extend(self.taken_whole(model, &read).is_empty().then_some(read));
                }
            }
        }
        gathered(claims)
    }
}
