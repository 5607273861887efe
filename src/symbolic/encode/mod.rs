//! TLA+ expressions as circuits over a symbolic state.
//!
//! Beside each value the encoder tracks when the expression is undefined (an application outside
//! the domain, a division by zero), with the left-to-right short cuts of the concrete evaluator.

mod accumulators;
mod activity;
mod calls;
mod choice;
mod counting;
mod first;
mod folds;
mod functions;
mod ground;
mod histories;
mod logic;
mod membership;
mod narrow;
mod projection;
mod pruning;
mod recursion;
mod scope;
mod sets;
mod types;
mod ways;

pub use ground::Ground;
pub use histories::{empty_history, leave_out_histories};
pub use scope::Env;
pub use ways::{Label, Ways};

use super::sym::{Fun, Sym};
use super::{Circuit, Layout, Lit, Symmetry};
use crate::eval::{self, Evaluator};
use crate::model::{Binder, DefId, Error, ErrorKind, Expr, Kind, Model, Op, Value, VarId};
use crate::stop::Stop;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

/// About a gigabyte, with the solvers that load it.
const MAX_CIRCUIT_SIZE: usize = 40_000_000;
/// The steps allowed for work that can be done without.
const BRIEF_TICKS: u64 = 500_000;

/// A state that expressions are read in, with the results of the calls made there so far.
#[derive(Clone, Default)]
pub struct Snapshot {
    pub values: Vec<Sym>,
    calls: calls::Memo,
}

impl Snapshot {
    pub fn forget_calls(&mut self) {
        self.calls.clear();
    }

    pub fn new(values: Vec<Sym>) -> Snapshot {
        let calls = calls::Memo::default();
        Snapshot { values, calls }
    }
}

/// Where a predicate is true, and where it is false. Elsewhere it is undefined.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Truth {
    pub yes: Lit,
    pub no: Lit,
}

/// How often each kind of variable was read, which tells how long a result may be kept.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct Reads {
    current: u64,
    assigned: u64,
    /// Recursions that were cut off because of the calls around them.
    cuts: u64,
    /// Those of them that were cut off because of the conditions around them.
    prunes: u64,
}

#[derive(Clone)]
pub struct Encoder {
    pub circuit: Circuit,
    /// Values that the expressions so far single out. A symmetry must leave each of them fixed.
    pub distinguished: FxHashSet<Value>,
    /// Encoding fails once the circuit is larger than this.
    pub size_limit: usize,
    model: Arc<Model>,
    pub stop: Stop,
    constants: FxHashMap<DefId, Value>,
    constant_calls: calls::Memo,
    /// Whether the member in a slot is in a constant set.
    type_tests: FxHashMap<(Expr, Sym), scope::Known>,
    mentions: FxHashMap<DefId, activity::Mentions>,
    projections: projection::Projections,
    /// The model values whose order nothing may depend on.
    interchangeable: Arc<BTreeSet<Value>>,
    /// The parts of the model that the evaluator only tests, by address.
    inert: Arc<OnceLock<FxHashSet<usize>>>,
    /// A record that depends on the state stays one member of a set, and is not split into cases.
    builds_slots: bool,
    histories: Vec<VarId>,
    current: Snapshot,
    /// The state being built: the next one, or in `Init` the first.
    assigned: Vec<Option<Sym>>,
    /// Counts the changes of `assigned`.
    draft: u64,
    draft_calls: calls::Memo,
    /// Variables are read from `assigned`.
    primed: bool,
    reads: Reads,
    /// The expression is undefined where any of these holds.
    failures: Vec<Lit>,
    depth: usize,
    recursion: recursion::Recursion,
    pruner: pruning::Pruner,
    ticks: u64,
    tick_limit: u64,
}

impl Encoder {
    pub fn new(model: Arc<Model>, circuit: Circuit, stop: &Stop) -> Encoder {
        let evaluator = Evaluator::new(&model, stop);
        let plain = model
            .constants
            .iter()
            .filter(|&&id| model.definition(id).params.is_empty());
        // An infinite constant has no value, and is unfolded where it is used.
        let constants = plain
            .filter_map(|&id| Some((id, evaluator.value(&Expr::call(id), &Vec::new()).ok()?)))
            .collect();
        drop(evaluator);
        Encoder {
            circuit,
            distinguished: FxHashSet::default(),
            size_limit: MAX_CIRCUIT_SIZE,
            stop: stop.clone(),
            constants,
            constant_calls: calls::Memo::default(),
            type_tests: FxHashMap::default(),
            mentions: FxHashMap::default(),
            projections: FxHashMap::default(),
            interchangeable: Arc::default(),
            inert: Arc::default(),
            builds_slots: false,
            histories: Vec::new(),
            current: Snapshot::default(),
            assigned: Vec::new(),
            draft: 0,
            draft_calls: calls::Memo::default(),
            primed: false,
            reads: Reads::default(),
            failures: Vec::new(),
            depth: 0,
            recursion: recursion::Recursion::default(),
            pruner: pruning::Pruner::default(),
            ticks: 0,
            tick_limit: u64::MAX,
            model,
        }
    }

    /// From now on, the states are those of `layout`.
    pub fn use_layout(&mut self, layout: &Layout) {
        self.assume(&layout.well_formed);
        self.builds_slots = layout.is_sparse();
        self.histories.clone_from(&layout.histories);
    }

    /// From now on a quantifier over like values is undefined if it is so in any order.
    pub fn ignore_order(&mut self, symmetry: &Symmetry) {
        self.interchangeable = Arc::new(symmetry.classes().iter().flatten().cloned().collect());
    }

    pub fn ignores_order(&self) -> bool {
        !self.interchangeable.is_empty()
    }

    pub fn forget_calls(&mut self) {
        self.constant_calls.clear();
        self.type_tests.clear();
    }

    /// The values of the configured constants, in the model's order.
    pub fn constants(&self) -> impl Iterator<Item = (DefId, &Value)> {
        self.model
            .constants
            .iter()
            .filter_map(|id| Some((*id, self.constants.get(id)?)))
    }

    /// Runs `work` with `state` as the current state, and also returns where it is undefined.
    fn within<T>(
        &mut self,
        state: &mut Snapshot,
        work: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<(T, Lit), Error> {
        std::mem::swap(&mut self.current, state);
        let result = self.isolated(work);
        std::mem::swap(&mut self.current, state);
        result
    }

    pub fn truth(
        &mut self,
        predicate: &Expr,
        env: &Env,
        state: &mut Snapshot,
    ) -> Result<Truth, Error> {
        let (holds, undefined) = self.within(state, |encoder| encoder.holds(predicate, env))?;
        Ok(Truth {
            yes: self.circuit.and(holds, !undefined),
            no: self.circuit.and(!holds, !undefined),
        })
    }

    /// `truth`, for an action on the step from `state` to `next`.
    pub fn truth_of_step(
        &mut self,
        action: &Expr,
        state: &mut Snapshot,
        next: &[Sym],
    ) -> Result<Truth, Error> {
        let mut next = next.iter().cloned().map(Some).collect();
        self.swap_assigned(&mut next);
        let truth = self.truth(action, &Env::default(), state);
        self.swap_assigned(&mut next);
        truth
    }

    /// The value, and where it is undefined.
    pub fn value_in(
        &mut self,
        expr: &Expr,
        env: &Env,
        state: &mut Snapshot,
    ) -> Result<(Sym, Lit), Error> {
        self.within(state, |encoder| encoder.value(expr, env))
    }

    /// The value of an expression that does not depend on the state, if it has a finite one.
    pub fn constant(&mut self, expr: &Expr, env: &Env) -> Option<Value> {
        match self.briefly(|encoder| encoder.value_in(expr, env, &mut Snapshot::default())) {
            Ok((Sym::Const(value), Lit::FALSE)) => Some(value),
            _ => None,
        }
    }

    /// Roughly the time spent so far, in a unit that is the same on every run.
    pub fn effort(&self) -> usize {
        self.ticks as usize + self.circuit.requests()
    }

    /// Runs `work`, in which encoding fails as too large if it takes long.
    pub fn briefly<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let limit = self.tick_limit.min(self.ticks + BRIEF_TICKS);
        let outer = std::mem::replace(&mut self.tick_limit, limit);
        let result = work(self);
        self.tick_limit = outer;
        result
    }

    fn fail(&mut self, when: Lit) {
        if when != Lit::FALSE {
            self.failures.push(when);
        }
    }

    /// Runs `work`, and returns where it is undefined instead of recording that.
    fn isolated<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<(T, Lit), Error> {
        let mark = self.failures.len();
        let result = work(self);
        let undefined = match self.failures.len() - mark {
            0 => Lit::FALSE,
            _ => self.circuit.any(self.failures.drain(mark..)),
        };
        Ok((result?, undefined))
    }

    /// Runs `work`, whose failures count only where `guard` holds.
    fn guarded<T>(
        &mut self,
        guard: Lit,
        work: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let (result, undefined) = self.given(&[guard], |encoder| encoder.isolated(work))?;
        let reached = self.circuit.and(guard, undefined);
        self.fail(reached);
        Ok(result)
    }

    fn unsupported(&self, what: &str, expr: &Expr) -> Error {
        Error::new(ErrorKind::Unsupported, what).at(expr.span().map(|span| self.model.locate(span)))
    }

    fn tick(&mut self) -> Result<(), Error> {
        self.ticks += 1;
        if self.circuit.size() > self.size_limit || self.ticks > self.tick_limit {
            return Err(
                Error::new(ErrorKind::Limit, "the instance is too large to encode")
                    .with_help("use smaller constants in the configuration"),
            );
        }
        if self.ticks.is_multiple_of(128) {
            self.stop.check()?;
            eval::check_memory()?;
        }
        Ok(())
    }

    fn variable(&mut self, variable: VarId, expr: &Expr) -> Result<Sym, Error> {
        if self.histories.contains(&variable) {
            let name = &self.model.variables[variable.0].name;
            let what = format!("`{name}` is too large to encode, so it can only be added to");
            return Err(self.unsupported(&what, expr));
        }
        let value = if self.primed {
            self.reads.assigned += 1;
            self.assigned.get(variable.0).and_then(Option::as_ref)
        } else {
            self.reads.current += 1;
            self.current.values.get(variable.0)
        };
        value.cloned().ok_or_else(|| {
            let name = &self.model.variables[variable.0].name;
            self.unsupported(
                &format!("`{name}` is used before it is given a value"),
                expr,
            )
            .with_help("put the conjunct that assigns the variable before those that read it")
        })
    }

    fn with_primed<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.primed, true);
        let result = work(self);
        self.primed = outer;
        result
    }

    fn value(&mut self, expr: &Expr, env: &Env) -> Result<Sym, Error> {
        self.tick()?;
        let result = grow_stack(|| match expr.kind() {
            Kind::Const(value) => {
                self.distinguish(value);
                Ok(Sym::Const(value.clone()))
            }
            Kind::Var(variable) => self.variable(*variable, expr),
            Kind::Local(local, args) => self.local(expr, local, args, env),
            Kind::Call(id, args) => self.call(*id, args, env),
            Kind::Let(definitions, body) => self.value(body, &env.with_definitions(definitions)),
            Kind::Op(op, args) => self.operator(expr, *op, args, env),
            Kind::Bind(Binder::Forall, bounds, body) => {
                self.quantifier(true, bounds, body, env).map(Sym::boolean)
            }
            Kind::Bind(Binder::Exists, bounds, body) => {
                self.quantifier(false, bounds, body, env).map(Sym::boolean)
            }
            Kind::Bind(Binder::Choose, bounds, body) => self.choose(bounds, body, env),
            Kind::Bind(Binder::Filter, bounds, body) => self.filter(bounds, body, env),
            Kind::Bind(Binder::Map, bounds, body) => self.map(bounds, body, env),
            Kind::Bind(Binder::Function, bounds, body) => self.construct(bounds, body, env),
            Kind::RecursiveFunction(name, bounds, body) => {
                self.construct(bounds, body, &env.with_function(name, expr))
            }
            Kind::Record(fields) => {
                let fields = fields
                    .iter()
                    .map(|(name, field)| Ok((Value::Str(name.clone()), self.value(field, env)?)));
                Ok(Sym::function(Fun::total(
                    fields.collect::<Result<Vec<_>, Error>>()?,
                )))
            }
            Kind::RecordSet(fields) => self.all_functions(
                fields
                    .iter()
                    .map(|(name, set)| (Value::Str(name.clone()), set)),
                env,
            ),
            Kind::Except(function, updates) => self.except(function, updates, env),
            Kind::Case(..) => self.conditional(expr, env),
            Kind::Lambda(..) => Err(self.unsupported("an operator is used as a value", expr)),
            Kind::Unsupported(what) => {
                Err(self.unsupported(&format!("{what} is not supported"), expr))
            }
        });
        result.map_err(|error| match (error.kind(), &error.location, expr.span()) {
            (ErrorKind::Limit, None, Some(span)) if self.tick_limit == u64::MAX => self
                .model
                .with_constants_to_shrink(error, [expr])
                .at(Some(self.model.locate(span))),
            _ => error,
        })
    }

    fn values(&mut self, exprs: &[Expr], env: &Env) -> Result<Vec<Sym>, Error> {
        exprs.iter().map(|expr| self.value(expr, env)).collect()
    }

    fn operator(&mut self, expr: &Expr, op: Op, args: &[Expr], env: &Env) -> Result<Sym, Error> {
        use Op::*;
        match op {
            And | Or | Not | Implies | Equiv | Eq | Ne | Unchanged | Enabled | In | NotIn
            | SubsetEq | IsFiniteSet | Assert => self.predicate(op, args, env).map(Sym::boolean),
            If => self.conditional(expr, env),
            Prime => self.with_primed(|encoder| encoder.value(&args[0], env)),
            Nat | Int | Strings | Seq => Err(self
                .unsupported("an infinite set would have to be listed here", expr)
                .with_help(
                    "replace it with a finite set in the configuration, as in `Nat <- SmallNat`",
                )),
            Set | Union | Intersect | Minus | PowerSet | BigUnion | Product | FunctionSet
            | Range => self.set_operator(op, args, env),
            Cardinality => self.cardinality(&args[0], env, usize::MAX),
            Lt | Le | Gt | Ge => {
                let sides = self.comparands(args, env)?;
                self.pointwise(op, &sides)
            }
            Apply => self.application(&args[0], &args[1], env),
            SelectSeq => self.select(&args[0], &args[1], env),
            ToString => {
                let operand = self.value(&args[0], env)?;
                let mut texts = self.circuit.cases(&operand)?;
                for (value, _) in &mut texts {
                    self.distinguish_each(value);
                    *value = eval::to_string(&self.model, &args[0], value)?;
                }
                Ok(self.one_of(&texts))
            }
            Tuple | Domain | Len | Append | Head | Tail | Concat | SubSeq | MapsTo | Merge => {
                let args = self.values(args, env)?;
                self.function_operator(op, &args)
            }
            _ => {
                let args = self.values(args, env)?;
                self.pointwise(op, &args)
            }
        }
    }

    /// Applies the concrete operator to each combination of cases.
    fn pointwise(&mut self, op: Op, args: &[Sym]) -> Result<Sym, Error> {
        let cases = args
            .iter()
            .map(|arg| self.circuit.cases(arg))
            .collect::<Result<Vec<_>, _>>()?;
        let apply = |values: &[Value]| match eval::apply(op, values) {
            Err(error) if error.kind() != ErrorKind::Evaluation => Err(error),
            result => Ok(result.ok()),
        };
        let mut results = Vec::new();
        let (last, others) = match cases.split_last() {
            Some((last, others)) => (last, others.to_vec()),
            None => return Ok(apply(&[])?.map_or(Sym::undefined(), Sym::Const)),
        };
        // Joining the last argument's cases first makes a comparison linear in size.
        for (mut values, condition) in self.circuit.product(others)? {
            self.tick()?;
            let mut outcomes = Vec::new();
            for (value, lit) in last {
                values.push(value.clone());
                match apply(&values)? {
                    Some(result) => outcomes.push((result, *lit)),
                    None => {
                        let undefined = self.circuit.and(condition, *lit);
                        self.fail(undefined);
                    }
                }
                values.pop();
            }
            let outcomes = self.circuit.gather(outcomes).to_vec();
            results.extend(self.circuit.restrict(outcomes, condition));
        }
        if cases.iter().any(Vec::is_empty) {
            self.fail(Lit::TRUE);
        }
        let results = self.circuit.gather(results);
        Ok(self.one_of(&results))
    }

    fn one_of(&mut self, cases: &[(Value, Lit)]) -> Sym {
        self.circuit.merge(
            cases
                .iter()
                .map(|(value, lit)| (*lit, Sym::Const(value.clone())))
                .collect(),
        )
    }

    fn distinguish(&mut self, value: &Value) {
        if matches!(value, Value::Model(_) | Value::Set(_) | Value::Fun(_))
            && !self.distinguished.contains(value)
        {
            self.distinguished.insert(value.clone());
        }
    }

    /// For results that depend on the order or the names of the model values in `value`.
    fn distinguish_each(&mut self, value: &Value) {
        let mut atoms = Default::default();
        super::symmetry::collect_model_values(value, &mut atoms);
        self.distinguished.extend(atoms);
    }
}

fn grow_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 8 << 20, work)
}
