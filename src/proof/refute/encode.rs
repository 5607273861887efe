//! From expressions to terms and literals, and back.

use super::instantiate::Quantifier;
use super::normal::{junction, negation_normal_form};
use super::terms::{Env, Ground, Head, Lit, TRUE, Term};
use crate::model::{Binder, Bound, Expr, Kind, Local, Op, Update, Value};
use crate::proof::formula::{bound_names, contains, memberships, negate};
use crate::stop::with_stack;

/// A formula in normal form, with the witnesses and quantifiers that were made for it.
pub(super) enum Tree {
    Leaf(Expr, Env),
    Junction(Op, Vec<Tree>),
    /// A position in `Ground::quantifiers`.
    Forall(usize),
    Exists(Vec<Term>, Box<Tree>),
}

pub(super) fn lookup(env: &Env, local: &Local) -> Option<Term> {
    let found = env.iter().rev().find(|(bound, _)| bound.id == local.id);
    found.map(|(_, term)| *term)
}

pub(super) fn extended(env: &Env, bounds: &[Bound], terms: &[Term]) -> Env {
    let added = bound_names(bounds).cloned().zip(terms.iter().copied());
    env.iter().cloned().chain(added).collect()
}

/// The head and the arguments of an expression that is a plain application.
pub(super) fn application(expr: &Expr) -> Option<(Head, Vec<&Expr>)> {
    Some(match expr.kind() {
        Kind::Const(Value::Set(_) | Value::Fun(_)) => return None,
        Kind::Const(value) => (Head::Value(value.clone()), Vec::new()),
        Kind::Var(id) => (Head::Var(*id), Vec::new()),
        Kind::Op(Op::Prime, args) => match args[0].kind() {
            Kind::Var(id) => (Head::Primed(*id), Vec::new()),
            _ => return None,
        },
        Kind::Call(id, args) => (Head::Call(*id), args.iter().collect()),
        Kind::Op(op, args) if !is_logical(*op) => (Head::Op(*op), args.iter().collect()),
        Kind::Record(fields) | Kind::RecordSet(fields) => {
            let mut fields: Vec<_> = fields.iter().collect();
            fields.sort_by_key(|(name, _)| name);
            let names = fields.iter().map(|(name, _)| name.clone()).collect();
            let head = match expr.kind() {
                Kind::Record(_) => Head::Record(names),
                _ => Head::RecordSet(names),
            };
            (head, fields.iter().map(|(_, value)| value).collect())
        }
        _ => return None,
    })
}

fn is_logical(op: Op) -> bool {
    use Op::*;
    matches!(op, And | Or | Not | Implies | Equiv | Eq | Ne)
        || matches!(op, In | NotIn | SubsetEq | Lt | Le | Gt | Ge)
}

impl Ground {
    /// A literal that implies `formula`, which is in normal form. A proof can spell out the
    /// instances and witnesses of a formula that `is_named`.
    pub fn tree(&mut self, formula: &Expr, env: &Env, is_named: bool) -> (Lit, Tree) {
        with_stack(|| match formula.kind() {
            Kind::Op(op @ (Op::And | Op::Or), parts) => {
                let parts = parts.iter().map(|part| self.tree(part, env, is_named));
                let (lits, trees): (Vec<Lit>, Vec<Tree>) = parts.unzip();
                let holds = self.fresh();
                match op {
                    Op::And => lits.iter().for_each(|lit| self.add([-holds, *lit])),
                    _ => self.add(lits.into_iter().chain([-holds])),
                }
                (holds, Tree::Junction(*op, trees))
            }
            Kind::Bind(Binder::Exists, bounds, body) => {
                let names = bound_names(bounds);
                let witnesses: Vec<Term> = names.map(|n| self.witness(&n.name, is_named)).collect();
                let body = junction(Op::And, memberships(bounds).chain([body.clone()]));
                let (holds, tree) = self.tree(&body, &extended(env, bounds, &witnesses), is_named);
                (holds, Tree::Exists(witnesses, Box::new(tree)))
            }
            Kind::Bind(Binder::Forall, bounds, body) => {
                let outside = memberships(bounds).map(|member| negate(&member));
                let quantifier = Quantifier {
                    holds: self.fresh(),
                    formula: formula.clone(),
                    bounds: bounds.clone(),
                    guarded: junction(Op::Or, outside.chain([body.clone()])),
                    domains: bounds.iter().map(|b| self.term(&b.set, env)).collect(),
                    env: env.clone(),
                    is_named,
                    gives_witnesses: contains(body, |part| {
                        matches!(part.kind(), Kind::Bind(Binder::Exists, ..))
                    }),
                    instances: Default::default(),
                };
                let holds = quantifier.holds;
                self.quantifiers.push(quantifier);
                (holds, Tree::Forall(self.quantifiers.len() - 1))
            }
            _ => {
                let leaf = Tree::Leaf(formula.clone(), env.clone());
                (self.formula(formula, env), leaf)
            }
        })
    }

    /// A literal that is equivalent to `formula`.
    pub fn formula(&mut self, formula: &Expr, env: &Env) -> Lit {
        with_stack(|| match formula.kind() {
            Kind::Const(Value::Bool(true)) => TRUE,
            Kind::Const(Value::Bool(false)) => -TRUE,
            Kind::Bind(Binder::Forall | Binder::Exists, ..) => {
                let holds = self.fresh();
                for (lit, sign) in [(holds, true), (-holds, false)] {
                    let (implied, _) = self.tree(&negation_normal_form(formula, sign), env, false);
                    self.add([-lit, implied]);
                }
                holds
            }
            Kind::Op(
                op @ (Op::And | Op::Or | Op::Not | Op::Implies | Op::Equiv | Op::If),
                args,
            ) => {
                let parts: Vec<Lit> = args.iter().map(|arg| self.formula(arg, env)).collect();
                self.connective(*op, &parts)
            }
            Kind::Op(op, args) if is_logical(*op) && args.len() == 2 => {
                let (left, right) = (self.term(&args[0], env), self.term(&args[1], env));
                self.relation(*op, left, right)
            }
            _ => {
                let (term, truth) = (self.term(formula, env), self.scalar(Value::Bool(true)));
                self.equal(term, truth)
            }
        })
    }

    fn connective(&mut self, op: Op, parts: &[Lit]) -> Lit {
        match (op, parts) {
            (Op::Or, _) => self.any(parts),
            (Op::Not, &[inner]) => -inner,
            (Op::Implies, &[premise, conclusion]) => self.any(&[-premise, conclusion]),
            (Op::Equiv, &[left, right]) => self.connective(Op::If, &[left, right, -right]),
            (Op::If, &[condition, yes, no]) => {
                let arms = [self.any(&[-condition, yes]), self.any(&[condition, no])];
                self.all(&arms)
            }
            _ => self.all(parts),
        }
    }

    fn relation(&mut self, op: Op, left: Term, right: Term) -> Lit {
        match op {
            Op::Eq => self.equal(left, right),
            Op::Ne => -self.equal(left, right),
            Op::NotIn => -self.member(left, right),
            Op::SubsetEq => {
                let subsets = self.op(Op::PowerSet, &[right]);
                self.member(left, subsets)
            }
            Op::Gt => self.atom(Op::Lt, right, left),
            Op::Ge => self.atom(Op::Le, right, left),
            _ => self.atom(op, left, right),
        }
    }

    pub fn term(&mut self, expr: &Expr, env: &Env) -> Term {
        if let Some((head, args)) = application(expr) {
            let args = args.iter().map(|arg| with_stack(|| self.term(arg, env)));
            let args: Vec<Term> = args.collect();
            let component = match (&head, &args[..]) {
                (Head::Op(Op::Apply), &[function, key]) => self.component(function, key),
                _ => None,
            };
            return component.unwrap_or_else(|| self.make(head, &args));
        }
        match expr.kind() {
            Kind::Local(local, args) if args.is_empty() => {
                lookup(env, local).unwrap_or_else(|| self.make(Head::Local(local.clone()), &[]))
            }
            Kind::Const(Value::Set(elements)) => {
                let elements = elements.iter().cloned().map(Expr::constant);
                self.term(&Expr::op(Op::Set, elements), env)
            }
            Kind::Except(base, updates) => {
                let base = self.term(base, env);
                (updates.iter()).fold(base, |f, update| self.updated(f, &update.path, update, env))
            }
            Kind::Case(arms, other) if !arms.is_empty() => {
                let last = other.as_ref().unwrap_or(&arms[arms.len() - 1].1);
                let nested = arms
                    .iter()
                    .rev()
                    .fold(last.clone(), |rest, (guard, value)| {
                        Expr::op(Op::If, [guard.clone(), value.clone(), rest])
                    });
                self.term(&nested, env)
            }
            _ => self.closure(expr, env),
        }
    }

    fn closure(&mut self, expr: &Expr, env: &Env) -> Term {
        let mut args = Vec::new();
        if let Kind::Bind(_, bounds, _) = expr.kind() {
            args.extend(bounds.iter().map(|bound| self.term(&bound.set, env)));
        }
        for local in expr.free_locals() {
            args.push(self.term(&Expr::local(&local), env));
        }
        let known = self.nodes.len();
        let term = self.make(Head::Closure(expr.clone()), &args);
        let is_formula = match expr.kind() {
            Kind::Op(op, _) => is_logical(*op),
            kind => matches!(kind, Kind::Bind(Binder::Forall | Binder::Exists, ..)),
        };
        if is_formula && term >= known {
            let holds = self.formula(expr, env);
            for (unless, value) in [(-holds, true), (holds, false)] {
                let value = self.scalar(Value::Bool(value));
                self.equal_unless(&[unless], term, value);
            }
        }
        term
    }

    /// What the free names of a closure stand for.
    pub fn captured(&self, closure: Term, expr: &Expr) -> Env {
        let (locals, args) = (expr.free_locals(), &self.nodes[closure].args);
        let terms = &args[args.len() - locals.len()..];
        locals.into_iter().zip(terms.iter().copied()).collect()
    }

    fn updated(&mut self, function: Term, path: &[Expr], update: &Update, env: &Env) -> Term {
        let Some((key, rest)) = path.split_first() else {
            let mut env = env.clone();
            env.push((update.old.clone(), function));
            return self.term(&update.value, &env);
        };
        let key = self.term(key, env);
        let old = self.op(Op::Apply, &[function, key]);
        let value = self.updated(old, rest, update, env);
        self.make(Head::Except, &[function, key, value])
    }

    /// The part of a written-out tuple or record that a literal key selects.
    fn component(&self, whole: Term, key: Term) -> Option<Term> {
        let Head::Value(key) = self.head(key) else {
            return None;
        };
        let position = self.keys(whole)?.iter().position(|other| other == key)?;
        Some(self.nodes[whole].args[position])
    }

    /// The keys of a tuple or a record, or of the members of a set of them.
    pub fn keys(&self, term: Term) -> Option<Vec<Value>> {
        match self.head(term) {
            Head::Op(Op::Tuple | Op::Product) => Some(
                (1..)
                    .map(Value::Int)
                    .take(self.nodes[term].args.len())
                    .collect(),
            ),
            Head::Record(names) | Head::RecordSet(names) => {
                Some(names.iter().cloned().map(Value::Str).collect())
            }
            _ => None,
        }
    }

    /// `name` says what to call a witness.
    pub fn spell(&self, term: Term, name: &mut dyn FnMut(Term, &Local) -> Local) -> Expr {
        if let Head::Closure(expr) = self.head(term) {
            return self.spell_in(expr, &self.captured(term, expr), name);
        }
        let args = self.nodes[term].args.iter();
        let args: Vec<Expr> = args.map(|a| with_stack(|| self.spell(*a, name))).collect();
        let fields = |names: &[_]| names.iter().cloned().zip(args.iter().cloned()).collect();
        Expr::new(match self.head(term) {
            Head::Value(value) => Kind::Const(value.clone()),
            Head::Var(id) => Kind::Var(*id),
            Head::Primed(id) => Kind::Op(Op::Prime, vec![Expr::new(Kind::Var(*id))]),
            Head::Local(local) => Kind::Local(local.clone(), args),
            Head::Witness(local) => Kind::Local(name(term, local), args),
            Head::Call(id) => Kind::Call(*id, args),
            Head::Op(op) => Kind::Op(*op, args),
            Head::Record(names) => Kind::Record(fields(names)),
            Head::RecordSet(names) => Kind::RecordSet(fields(names)),
            Head::Closure(expr) => expr.kind().clone(),
            Head::Except => {
                let (path, value) = (vec![args[1].clone()], args[2].clone());
                let old = Local::fresh("@");
                Kind::Except(args[0].clone(), vec![Update { path, old, value }])
            }
        })
    }

    pub fn spell_in(
        &self,
        expr: &Expr,
        env: &Env,
        name: &mut dyn FnMut(Term, &Local) -> Local,
    ) -> Expr {
        let replacements = expr.free_locals().into_iter().filter_map(|local| {
            let term = lookup(env, &local)?;
            Some((local, self.spell(term, name)))
        });
        expr.substitute(&replacements.collect::<Vec<_>>())
    }
}
