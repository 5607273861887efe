//! Builds the states that satisfy an initial predicate or an action, left to right as TLC does.

use super::env::Binding;
use super::names::is_stop;
use super::{Draft, Env, Frame, Run};
use crate::eval::Action;
use crate::eval::apply::set;
use crate::eval::elements::{Elements, all};
use crate::model::{Binder, Bound, DefId, Error, ErrorKind, Expr, Kind, Op, Value, VarId};
use crate::stop::with_stack;
use smallvec::SmallVec;

/// Called for each way to satisfy a formula. Says whether to look for more.
type Then<'t> = &'t mut dyn FnMut() -> Result<bool, Error>;

/// A run, and the state that it is building.
#[derive(Clone, Copy)]
struct Builder<'b> {
    run: &'b Run<'b>,
    draft: &'b Draft<'b>,
    /// The draft is the next state, and not an initial one.
    is_step: bool,
    /// The formula is the whole step, so a call here can name it.
    is_naming: bool,
}

impl Run<'_> {
    /// Calls `then` each time that the run's draft satisfies `formula`. False if `then` ended it.
    pub fn satisfy(
        &self,
        formula: &Expr,
        env: &Env,
        is_naming: bool,
        then: Then,
    ) -> Result<bool, Error> {
        let (draft, is_step) = match (self.current, self.next) {
            (_, Frame::Draft(draft)) => (draft, true),
            (Frame::Draft(draft), _) => (draft, false),
            _ => return Ok(!self.truth(formula, env)? || then()?),
        };
        Builder {
            run: self,
            draft,
            is_step,
            is_naming,
        }
        .satisfy(formula, env, then)
    }

    pub(super) fn enabled(&self, action: &Expr, env: &Env) -> Result<bool, Error> {
        let draft = Draft::new(self.evaluator.model.variables.len(), None);
        let next = Frame::Draft(&draft);
        self.next_epoch();
        let exhausted = Run { next, ..*self }.satisfy(action, env, false, &mut || Ok(false));
        self.next_epoch();
        Ok(!exhausted?)
    }
}

impl Builder<'_> {
    fn unnamed(&self) -> Self {
        Builder {
            is_naming: false,
            ..*self
        }
    }

    fn is_inert(&self, formula: &Expr) -> bool {
        self.is_step && self.run.evaluator.inert().contains(&formula.address())
    }

    fn is_test(&self, formula: &Expr) -> bool {
        self.is_inert(formula) || self.draft.missing.get() == 0 && !self.is_naming
    }

    fn satisfy(&self, formula: &Expr, env: &Env, then: Then) -> Result<bool, Error> {
        if self.is_test(formula) {
            return self.test(formula, env, then);
        }
        with_stack(|| self.branch(formula, env, then))
    }

    fn test(&self, formula: &Expr, env: &Env, then: Then) -> Result<bool, Error> {
        Ok(!self.run.truth(formula, env)? || then()?)
    }

    /// A wanted state is a step if any alternative leads there, even where another has no value.
    fn alternative(&self, formula: &Expr, env: &Env, then: Then) -> Result<bool, Error> {
        match self.satisfy(formula, env, then) {
            Err(error) if self.draft.is_lenient && error.kind() == ErrorKind::Evaluation => {
                self.run
                    .ledger
                    .passed_over
                    .borrow_mut()
                    .get_or_insert(error);
                Ok(true)
            }
            result => result,
        }
    }

    fn branch(&self, formula: &Expr, env: &Env, then: Then) -> Result<bool, Error> {
        let run = self.run;
        let can_repeat = matches!(formula.kind(), Kind::Op(Op::Or, _) | Kind::Bind(..));
        if can_repeat && !self.is_step {
            // If it needs no unassigned variable, each way to make it true gives the same states.
            match run.truth(formula, env) {
                Ok(holds) => return Ok(!holds || then()?),
                Err(error) if is_stop(&error) => return Err(error),
                Err(_) => {}
            }
        }
        match formula.kind() {
            Kind::Op(Op::And, conjuncts) => {
                let actions = conjuncts.iter().filter(|conjunct| !self.is_inert(conjunct));
                let is_naming = self.is_naming && actions.count() == 1;
                Builder { is_naming, ..*self }.conjunction(conjuncts, env, then)
            }
            Kind::Op(Op::Or, disjuncts) => all(disjuncts, |each| self.alternative(each, env, then)),
            Kind::Op(Op::Implies, args) => match run.truth(&args[0], env)? {
                true => self.unnamed().satisfy(&args[1], env, then),
                false => then(),
            },
            Kind::Bind(Binder::Exists, bounds, body) => {
                run.each_binding(bounds, env, &mut |env| self.alternative(body, env, then))
            }
            Kind::Bind(Binder::Forall, bounds, body) => {
                self.unnamed().for_all(bounds, body, env, then)
            }
            Kind::Op(op @ (Op::Eq | Op::In | Op::SubsetEq), args) => {
                match self
                    .target(&args[0], env, false, 0)
                    .filter(|id| !self.draft.has(*id))
                {
                    Some(id) => self.choose(id, *op, &args[1], env, then),
                    None => self.test(formula, env, then),
                }
            }
            Kind::Op(Op::Unchanged, args) if self.is_step => {
                self.unchanged(formula, &args[0], env, then)
            }
            Kind::Call(id, args) if self.is_naming => {
                let named = &mut || self.named(*id, args, env, then);
                run.open(formula, env, |body, env| self.satisfy(body, env, named))
            }
            _ if run.opens(formula, env) => {
                run.open(formula, env, |body, env| self.satisfy(body, env, then))
            }
            _ => self.test(formula, env, then),
        }
    }

    /// Runs innermost first, so the first to find the step unnamed names it.
    fn named(&self, id: DefId, args: &[Expr], env: &Env, then: Then) -> Result<bool, Error> {
        let slot = &self.run.ledger.action;
        if slot.borrow().is_some() {
            return then();
        }
        let arguments = match args.iter().map(|arg| self.run.owned(arg, env)).collect() {
            Ok(arguments) => arguments,
            Err(error) if is_stop(&error) => return Err(error),
            // An argument that is an operator or an infinite set cannot be shown.
            Err(_) => return then(),
        };
        slot.replace(Some(Action {
            name: self.run.evaluator.model.definition(id).name.clone(),
            arguments,
            definition: Some(id),
        }));
        let result = then();
        slot.take();
        result
    }

    fn conjunction(&self, mut conjuncts: &[Expr], env: &Env, then: Then) -> Result<bool, Error> {
        while let [first, rest @ ..] = conjuncts {
            if !self.is_test(first) {
                return with_stack(|| match rest {
                    [] => self.branch(first, env, then),
                    _ => self.branch(first, env, &mut || self.conjunction(rest, env, then)),
                });
            }
            if !self.run.truth(first, env)? {
                return Ok(true);
            }
            conjuncts = rest;
        }
        then()
    }

    fn for_all(&self, bounds: &[Bound], body: &Expr, env: &Env, then: Then) -> Result<bool, Error> {
        let mut keys = Vec::new();
        self.run.each_key(bounds, env, &mut |key, _| {
            keys.push(key.clone());
            crate::eval::limits::check_count(keys.len()).map(|()| true)
        })?;
        self.for_keys(&keys, bounds, body, env, then)
    }

    fn for_keys(
        &self,
        keys: &[Value],
        bounds: &[Bound],
        body: &Expr,
        env: &Env,
        then: Then,
    ) -> Result<bool, Error> {
        let [key, keys @ ..] = keys else {
            return then();
        };
        let rest = &mut || with_stack(|| self.for_keys(keys, bounds, body, env, then));
        self.run
            .with_key(bounds, key, env, &mut |env| self.satisfy(body, env, rest))
    }

    /// The variable of the draft that `expr` is another name for.
    fn target(&self, expr: &Expr, env: &Env, primed: bool, hops: usize) -> Option<VarId> {
        let follow = |expr, env, primed| with_stack(|| self.target(expr, env, primed, hops + 1));
        match expr.kind() {
            _ if hops > crate::eval::limits::MAX_CALL_DEPTH => None,
            Kind::Var(id) => (primed == self.is_step).then_some(*id),
            Kind::Op(Op::Prime, args) if !primed => follow(&args[0], env, true),
            Kind::Call(id, args) if args.is_empty() => follow(
                &self.run.evaluator.model.definition(*id).body,
                &Env::Empty,
                primed,
            ),
            Kind::Local(local, args) if args.is_empty() => match env.find(local) {
                Binding::Deferred(name) => follow(name.body, name.env, primed),
                _ => None,
            },
            // An instance with parameters passes them to what it substitutes.
            Kind::Call(..) => {
                let inner = |body: &Expr, env: &Env| Ok(self.target(body, env, primed, hops + 1));
                self.run.open(expr, env, inner).ok()?
            }
            _ => None,
        }
    }

    /// `x = source`, `x \in source` or `x \subseteq source`, where `x` has no value yet.
    fn choose(
        &self,
        id: VarId,
        op: Op,
        source: &Expr,
        env: &Env,
        then: Then,
    ) -> Result<bool, Error> {
        let run = self.run;
        let wanted = self.draft.wanted.map(|state| &state[id.0]);
        let choices = match (op, wanted) {
            (Op::Eq, _) => return self.assign(id, run.owned(source, env)?, then),
            (Op::In, None) => run.elements(source, env)?,
            (_, None) => Elements::of(Op::PowerSet, &[&*run.value(source, env)?])?,
            (_, Some(wanted)) => {
                let is_member = |value| run.member(value, source, env, false);
                let fits = match op {
                    Op::In => is_member(wanted)?,
                    _ => set(wanted).map_or(Ok(false), |elements| all(elements, is_member))?,
                };
                return Ok(!fits || self.assign(id, wanted.clone(), then)?);
            }
        };
        choices.each(&mut |value| self.assign(id, value.clone(), then))
    }

    fn assign(&self, id: VarId, value: Value, then: Then) -> Result<bool, Error> {
        self.run.tick(1)?;
        if !self.put(id, value) {
            return Ok(true);
        }
        let result = then();
        self.erase(id);
        result
    }

    /// False if another state is wanted.
    fn put(&self, id: VarId, value: Value) -> bool {
        let fits = self.draft.wanted.is_none_or(|state| state[id.0] == value);
        if fits {
            self.draft.values.borrow_mut()[id.0] = Some(value);
            self.draft.missing.update(|missing| missing - 1);
            self.run.next_epoch();
        }
        fits
    }

    fn erase(&self, id: VarId) {
        self.draft.values.borrow_mut()[id.0] = None;
        self.draft.kept[id.0].set(false);
        self.draft.missing.update(|missing| missing + 1);
        self.run.next_epoch();
    }

    fn unchanged(
        &self,
        formula: &Expr,
        operand: &Expr,
        env: &Env,
        then: Then,
    ) -> Result<bool, Error> {
        let mut variables = SmallVec::new();
        let is_complete = self.variables_of(operand, env, &mut variables)?;
        let mut assigned = SmallVec::<[VarId; 16]>::new();
        let holds = all(variables, |id| {
            if let Some(next) = &self.draft.values.borrow()[id.0] {
                return Ok(self.draft.is_kept(id) || *next == *self.run.variable(id)?);
            }
            let value = match self.run.current {
                Frame::Whole(state) if self.run.primes == 0 && id.0 < state.len() => {
                    state[id.0].clone()
                }
                _ => self.run.variable(id)?.into_owned(),
            };
            let fits = self.put(id, value);
            self.draft.kept[id.0].set(fits);
            assigned.extend(fits.then_some(id));
            Ok(fits)
        });
        let result = match holds {
            Ok(true) if is_complete => then(),
            Ok(true) => self.test(formula, env, then),
            other => other.map(|_| true),
        };
        assigned.into_iter().for_each(|id| self.erase(id));
        result
    }

    /// Collects the variables of nested tuples. False if there is anything else in them.
    fn variables_of(
        &self,
        expr: &Expr,
        env: &Env,
        found: &mut SmallVec<[VarId; 16]>,
    ) -> Result<bool, Error> {
        match expr.kind() {
            Kind::Var(id) => found.push(*id),
            Kind::Op(Op::Tuple, items) => {
                let mut is_complete = true;
                for item in items {
                    is_complete &= with_stack(|| self.variables_of(item, env, found))?;
                }
                return Ok(is_complete);
            }
            Kind::Call(..) | Kind::Local(..) | Kind::Let(..) if self.run.opens(expr, env) => {
                return self
                    .run
                    .open(expr, env, |body, env| self.variables_of(body, env, found));
            }
            _ => return Ok(false),
        }
        Ok(true)
    }
}
