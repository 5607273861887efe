//! TLA+ expressions as terms, each with the condition under which it is undefined.
//!
//! Where TLC's order of evaluation is hard to follow, more counts as undefined, never less.

mod actions;
mod choice;
mod functions;
mod logic;
mod scope;
mod sets;

pub use actions::Way;

use super::{Head, Term, Terms, Val};
use crate::eval::{self, check_memory};
use crate::model::{Binder, DefId, Error, ErrorKind, Expr, Kind, Model, Op, Value};
use crate::stop::{Stop, with_stack};
use rustc_hash::FxHashMap;
use scope::{Env, Kept, Recursion};
use std::sync::Arc;

const MAX_TERMS: usize = 2_000_000;

/// Which states are in view, and whether variables are read from the second.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Context {
    view: u64,
    is_primed: bool,
}

pub(super) struct Translator {
    pub terms: Terms,
    pub model: Arc<Model>,
    stop: Stop,
    /// The most items in a sequence, or members of an infinite type in a set, that is left open.
    capacity: Option<usize>,
    /// How often such a sequence or set was left open.
    pub open_collections: usize,
    /// The current state, and the one being built.
    states: [Vec<Option<Val>>; 2],
    context: Context,
    views: u64,
    has_read_unassigned: bool,
    definitions: FxHashMap<DefId, Kept>,
    /// The expression is undefined where any of these holds.
    failures: Vec<Term>,
    /// How many conditions that are not known the expression stands under.
    conditions: usize,
    recursion: Recursion,
    ticks: u32,
}

impl Translator {
    pub fn new(model: Arc<Model>, capacity: Option<usize>, stop: &Stop) -> Translator {
        Translator {
            terms: Terms::default(),
            model,
            stop: stop.clone(),
            capacity,
            open_collections: 0,
            states: Default::default(),
            context: Context::default(),
            views: 0,
            has_read_unassigned: false,
            definitions: FxHashMap::default(),
            failures: Vec::new(),
            conditions: 0,
            recursion: Recursion::default(),
            ticks: 0,
        }
    }

    /// Runs `work` with other states in view, and also returns where it is undefined.
    pub fn viewing<T>(
        &mut self,
        states: [Vec<Option<Val>>; 2],
        work: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<(T, Term), Error> {
        self.views += 1;
        let outer = std::mem::replace(&mut self.states, states);
        let view = std::mem::replace(&mut self.context.view, self.views);
        let result = self.isolated(work);
        (self.states, self.context.view) = (outer, view);
        self.tick()?;
        result
    }

    pub fn holds_here(&mut self, formula: &Expr) -> Result<Term, Error> {
        self.holds(formula, &Env::default())
    }

    fn fail(&mut self, when: Term) {
        self.failures.extend((when != Term::FALSE).then_some(when));
    }

    fn require(&mut self, condition: Term) {
        let otherwise = self.terms.not(condition);
        self.fail(otherwise);
    }

    fn isolated<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<(T, Term), Error> {
        let mark = self.failures.len();
        let result = work(self);
        let undefined = self.terms.any(self.failures.drain(mark..));
        Ok((result?, undefined))
    }

    /// Runs `work`, whose failures count where `guard` holds of some value of the `bound` integers.
    fn under<T: Default>(
        &mut self,
        bound: &[Term],
        guard: Term,
        work: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        if guard == Term::FALSE {
            return Ok(T::default());
        }
        let is_unknown = usize::from(guard != Term::TRUE);
        self.conditions += is_unknown;
        let result = self.isolated(work);
        self.conditions -= is_unknown;
        let (result, undefined) = result?;
        let reached = self.terms.and(guard, undefined);
        let reached = self.terms.exists(bound, reached);
        self.fail(reached);
        Ok(result)
    }

    fn primed<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.context.is_primed, true);
        let result = work(self);
        self.context.is_primed = outer;
        result
    }

    fn refuse(&self, what: &str, expr: &Expr) -> Error {
        untranslatable(what).at(expr.span().map(|span| self.model.locate(span)))
    }

    fn tick(&mut self) -> Result<(), Error> {
        self.ticks = self.ticks.wrapping_add(1);
        if let Some(what) = self.terms.refusal {
            return Err(untranslatable(what));
        }
        if self.terms.count() > MAX_TERMS {
            return Err(untranslatable(&format!(
                "a formula of over {MAX_TERMS} terms"
            )));
        }
        if self.ticks.is_multiple_of(64) {
            self.stop.check()?;
            check_memory()?;
        }
        Ok(())
    }

    fn value(&mut self, expr: &Expr, env: &Env) -> Result<Val, Error> {
        self.tick()?;
        let result = with_stack(|| match expr.kind() {
            Kind::Const(value) => Ok(self.terms.lift(value)),
            Kind::Var(variable) => {
                let state = &self.states[usize::from(self.context.is_primed)];
                let value = state.get(variable.0).cloned().flatten();
                self.has_read_unassigned |= value.is_none();
                value.ok_or_else(|| untranslatable("a variable that has no value yet"))
            }
            Kind::Local(..) | Kind::Call(..) | Kind::Let(..) => self.named(expr, env),
            Kind::Op(op, args) => self.operator(expr, *op, args, env),
            Kind::Bind(binder @ (Binder::Forall | Binder::Exists), bounds, body) => {
                let holds = self.quantifier(*binder == Binder::Forall, bounds, body, env)?;
                Ok(self.terms.boolean(holds))
            }
            Kind::Bind(Binder::Choose, bounds, body) => self.choose(bounds, body, env),
            Kind::Bind(Binder::Function, bounds, body) => self.construct(bounds, body, env),
            Kind::Bind(binder, bounds, body) => self.comprehension(*binder, bounds, body, env),
            Kind::RecursiveFunction(name, bounds, body) => {
                let env =
                    env.with_arguments(std::slice::from_ref(name), std::slice::from_ref(expr), env);
                self.construct(bounds, body, &env)
            }
            Kind::Record(fields) => {
                let fields = fields
                    .iter()
                    .map(|(name, field)| Ok((Value::Str(name.clone()), self.value(field, env)?)));
                let fields = fields.collect::<Result<_, Error>>()?;
                Ok(self.terms.record(fields))
            }
            Kind::RecordSet(_) => self.all_functions(expr, env),
            Kind::Except(function, updates) => self.except(function, updates, env),
            Kind::Case(..) => self.conditional(expr, env),
            Kind::Lambda(..) => Err(untranslatable("an operator that is used as a value")),
            Kind::Unsupported(what) => Err(untranslatable(what)),
        });
        result.map_err(|error| match (&error.location, error.kind()) {
            (None, ErrorKind::Unsupported) => {
                error.at(expr.span().map(|span| self.model.locate(span)))
            }
            _ => error,
        })
    }

    fn operator(&mut self, expr: &Expr, op: Op, args: &[Expr], env: &Env) -> Result<Val, Error> {
        use Op::*;
        match op {
            And | Or | Not | Implies | Equiv | Eq | Ne | Unchanged | Enabled | In | NotIn
            | SubsetEq | IsFiniteSet | Assert => {
                let holds = self.predicate(op, args, env)?;
                Ok(self.terms.boolean(holds))
            }
            If => self.conditional(expr, env),
            Prime => self.primed(|this| this.value(&args[0], env)),
            Set | Union | Intersect | Minus | PowerSet | BigUnion | Nat | Int | Range => {
                let members = self.set_operator(op, args, env)?;
                Ok(self.terms.set(members))
            }
            Product | FunctionSet => self.all_functions(expr, env),
            Strings | Seq => Err(untranslatable("listing an infinite set")),
            Cardinality => self.cardinality(&args[0], env),
            Apply => self.application(&args[0], &args[1], env),
            SelectSeq => self.select(&args[0], &args[1], env),
            _ => {
                let values = args.iter().map(|arg| self.value(arg, env));
                let values = values.collect::<Result<Vec<Val>, Error>>()?;
                let known = values.iter().map(|value| value.known.clone());
                match (op, known.collect::<Option<Vec<Value>>>()) {
                    (Tuple, _) => Ok(self.terms.tuple(values)),
                    (ToString, Some(known)) => {
                        Ok(self
                            .terms
                            .lift(&eval::to_string(&self.model, &args[0], &known[0])?))
                    }
                    (_, Some(known)) => self.evaluated(op, &known),
                    (Add | Sub | Mul | Div | Mod | Neg | Lt | Le | Gt | Ge, _) => {
                        Ok(self.arithmetic(op, &values))
                    }
                    _ => self.function_operator(op, &values),
                }
            }
        }
    }

    fn evaluated(&mut self, op: Op, args: &[Value]) -> Result<Val, Error> {
        match eval::apply(op, args) {
            Err(error) if error.kind() == ErrorKind::Evaluation => {
                self.fail(Term::TRUE);
                Ok(Val::default())
            }
            result => Ok(self.terms.lift(&result?)),
        }
    }

    fn as_number(&mut self, value: &Val) -> Term {
        let (is_number, number) = value
            .number
            .unwrap_or_else(|| (Term::FALSE, self.terms.number(0)));
        self.require(is_number);
        number
    }

    fn number(&mut self, expr: &Expr, env: &Env) -> Result<Term, Error> {
        let value = self.value(expr, env)?;
        Ok(self.as_number(&value))
    }

    fn arithmetic(&mut self, op: Op, args: &[Val]) -> Val {
        let (a, b) = (
            self.as_number(&args[0]),
            self.as_number(&args[args.len() - 1]),
        );
        let zero = self.terms.number(0);
        if matches!(op, Op::Div | Op::Mod) {
            let is_positive = self.terms.lt(zero, b);
            self.require(is_positive);
        }
        let terms = &mut self.terms;
        let result = match op {
            Op::Add => terms.add(a, b),
            Op::Sub => terms.sub(a, b),
            Op::Neg => terms.sub(zero, a),
            Op::Mul => terms.mul(a, b),
            Op::Div => terms.divide(Head::Div, a, b),
            Op::Mod => terms.divide(Head::Mod, a, b),
            Op::Lt => terms.lt(a, b),
            Op::Le => terms.le(a, b),
            Op::Gt => terms.lt(b, a),
            _ => terms.le(b, a),
        };
        match op {
            Op::Lt | Op::Le | Op::Gt | Op::Ge => terms.boolean(result),
            _ => terms.integer(result),
        }
    }
}

fn untranslatable(what: &str) -> Error {
    Error::new(
        ErrorKind::Unsupported,
        format!("{what} cannot be put to an SMT solver"),
    )
}
