//! Splits `Init` or `Next` into the ways to satisfy it: each a guard and a value for every variable.

use super::super::sym::Sym;
use super::super::{Lit, Members, Symmetry};
use super::{Encoder, Env, Snapshot, grow_stack};
use crate::model::{Binder, Bound, DefId, Error, ErrorKind, Expr, Kind, Op, Value, VarId};
use std::sync::Arc;

const MAX_WAYS: usize = 200_000;
/// `\E` over a larger set takes a free value instead of making one way for each member.
const MAX_LISTED_CHOICES: usize = 2048;

/// The operator that a way is an instance of.
#[derive(Clone, Debug, Default)]
pub struct Label {
    pub definition: Option<DefId>,
    pub arguments: Vec<Sym>,
}

#[derive(Clone, Debug)]
pub struct Way {
    pub guard: Lit,
    pub assigned: Vec<Option<Sym>>,
    /// The values that `\E` picked.
    pub choices: Vec<Value>,
    pub label: Label,
    /// What is left of the symmetry once the choices are fixed.
    pub symmetry: Arc<Symmetry>,
}

#[derive(Default)]
pub struct Ways {
    pub complete: Vec<Way>,
    /// Beginnings of ways, whose guard says when evaluation fails there.
    pub failing: Vec<Way>,
    /// The innermost operators that were whole steps, even if no way through them is possible.
    pub actions: Vec<DefId>,
}

struct Splitter<'a> {
    encoder: &'a mut Encoder,
    failing: Vec<Way>,
    actions: Vec<DefId>,
    /// Operators that only pass on to other actions.
    outer: Vec<DefId>,
    /// Under `ENABLED` the result is negated at times, so it must not have free inputs.
    lists_all_choices: bool,
    depth: usize,
}

impl Encoder {
    pub fn initial_ways(&mut self) -> Result<Ways, Error> {
        let init = self.model.init.clone();
        let split = |encoder: &mut Encoder| {
            encoder.split(&init, &Env::default(), &Symmetry::default(), false)
        };
        Ok(self
            .within(&mut Snapshot::default(), |encoder| {
                encoder.with_primed(split)
            })?
            .0)
    }

    /// Ways that the symmetry turns into each other are mostly listed once.
    pub fn next_ways(&mut self, state: &mut Snapshot, symmetry: &Symmetry) -> Result<Ways, Error> {
        let (model, env) = (self.model.clone(), Env::default());
        let split = |encoder: &mut Encoder| {
            let Ways {
                mut complete,
                failing,
                actions,
            } = encoder.split(&model.next, &env, symmetry, false)?;
            let mut splitter = Splitter {
                encoder,
                failing,
                actions,
                outer: Vec::new(),
                lists_all_choices: false,
                depth: 0,
            };
            for &constraint in &model.action_constraints {
                for way in std::mem::take(&mut complete) {
                    splitter.test(&Expr::call(constraint), &env, way, &mut complete)?;
                }
            }
            Ok(Ways {
                complete,
                failing: splitter.failing,
                actions: splitter.actions,
            })
        };
        Ok(self.within(state, split)?.0)
    }

    pub(super) fn enabled(&mut self, action: &Expr, env: &Env) -> Result<Lit, Error> {
        if self.primed {
            return Err(self.unsupported(
                "ENABLED under a prime or in the initial predicate is not supported",
                action,
            ));
        }
        let ways = self.split(action, env, &Symmetry::default(), true)?;
        ways.failing.iter().for_each(|way| self.fail(way.guard));
        Ok(self.circuit.any(ways.complete.iter().map(|way| way.guard)))
    }

    fn split(
        &mut self,
        formula: &Expr,
        env: &Env,
        symmetry: &Symmetry,
        lists_all_choices: bool,
    ) -> Result<Ways, Error> {
        let start = Way {
            guard: Lit::TRUE,
            assigned: vec![None; self.model.variables.len()],
            choices: Vec::new(),
            label: Label::default(),
            symmetry: Arc::new(symmetry.clone()),
        };
        let mut outer = Vec::new();
        self.swap_assigned(&mut outer);
        let mut splitter = Splitter {
            encoder: self,
            failing: Vec::new(),
            actions: Vec::new(),
            outer: Vec::new(),
            lists_all_choices,
            depth: 0,
        };
        let mut complete = Vec::new();
        let result = splitter.extend(formula, env, start, true, &mut complete);
        let Splitter {
            failing,
            mut actions,
            outer: passing_on,
            ..
        } = splitter;
        actions.retain(|id| !passing_on.contains(id));
        self.swap_assigned(&mut outer);
        result.map(|()| Ways {
            complete,
            failing,
            actions,
        })
    }
}

impl Splitter<'_> {
    /// Runs `work` at the end of `way`, which goes on only where the work is defined.
    fn at<T>(
        &mut self,
        way: &mut Way,
        work: impl FnOnce(&mut Encoder) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.encoder.swap_assigned(&mut way.assigned);
        let result = self
            .encoder
            .given(&[way.guard], |encoder| encoder.isolated(work));
        self.encoder.swap_assigned(&mut way.assigned);
        let (result, undefined) = result?;
        let guard = self.encoder.circuit.and(way.guard, undefined);
        if guard != Lit::FALSE {
            self.failing.push(Way {
                guard,
                ..way.clone()
            });
            self.require(way, !undefined);
        }
        Ok(result)
    }

    fn require(&mut self, way: &mut Way, condition: Lit) {
        way.guard = self.encoder.circuit.and(way.guard, condition);
    }

    /// Adds to `out` each way to go on from `way` and satisfy `formula`, which is all of the step if `whole`.
    fn extend(
        &mut self,
        formula: &Expr,
        env: &Env,
        way: Way,
        whole: bool,
        out: &mut Vec<Way>,
    ) -> Result<(), Error> {
        const MAX_DEPTH: usize = 5000;
        self.encoder.tick()?;
        if out.len() > MAX_WAYS || self.depth > MAX_DEPTH {
            return Err(Error::new(
                ErrorKind::Limit,
                format!(
                    "the spec has more than {MAX_WAYS} action instances, or an action \
                     that recurs without end"
                ),
            )
            .with_help("use smaller constants in the configuration"));
        }
        if way.guard == Lit::FALSE {
            return Ok(());
        }
        if way.assigned.iter().all(Option::is_some) || self.encoder.is_inert(formula) {
            return self.test(formula, env, way, out);
        }
        let is_active = self.encoder.is_active(formula, env, &way.assigned)?;
        if !is_active && (self.encoder.primed || self.encoder.is_recursive(formula, env)) {
            return self.test(formula, env, way, out);
        }
        self.depth += 1;
        let result = grow_stack(|| match is_active {
            true => self.extend_active(formula, env, way, whole, out),
            false => self.test_every_branch(formula, env, way, out),
        });
        self.depth -= 1;
        result
    }

    /// While a step is being built, a disjunct is evaluated even if an earlier one is true.
    fn test_every_branch(
        &mut self,
        formula: &Expr,
        env: &Env,
        mut way: Way,
        out: &mut Vec<Way>,
    ) -> Result<(), Error> {
        let (mut branches, symmetry) = (Vec::new(), Arc::default());
        self.extend_active(
            formula,
            env,
            Way {
                symmetry,
                ..way.clone()
            },
            false,
            &mut branches,
        )?;
        way.guard = self
            .encoder
            .circuit
            .any(branches.iter().map(|branch| branch.guard));
        out.extend((way.guard != Lit::FALSE).then_some(way));
        Ok(())
    }

    fn test(
        &mut self,
        formula: &Expr,
        env: &Env,
        mut way: Way,
        out: &mut Vec<Way>,
    ) -> Result<(), Error> {
        let holds = self.at(&mut way, |encoder| encoder.holds(formula, env))?;
        self.require(&mut way, holds);
        out.extend((way.guard != Lit::FALSE).then_some(way));
        Ok(())
    }

    fn extend_active(
        &mut self,
        formula: &Expr,
        env: &Env,
        mut way: Way,
        whole: bool,
        out: &mut Vec<Way>,
    ) -> Result<(), Error> {
        if self.encoder.is_recursive(formula, env)
            && self.at(&mut way, |encoder| encoder.prunes(Lit::TRUE))?
        {
            return Ok(());
        }
        if let Some((body, scope)) = self.encoder.unfold(formula, env) {
            if let (Kind::Call(id, args), true) = (formula.kind(), whole) {
                let arguments = args.iter().map(|arg| {
                    self.encoder
                        .isolated(|encoder| encoder.value(arg, env))
                        .ok()
                });
                let arguments = arguments
                    .map(|result| Some(result?.0))
                    .collect::<Option<_>>()
                    .unwrap_or_default();
                self.outer.extend(
                    way.label
                        .definition
                        .filter(|outer| !self.outer.contains(outer)),
                );
                self.actions
                    .extend(Some(*id).filter(|id| !self.actions.contains(id)));
                way.label = Label {
                    definition: Some(*id),
                    arguments,
                };
            }
            return self.extend(&body, &scope, way, whole, out);
        }
        match formula.kind() {
            Kind::Op(Op::And, conjuncts) => {
                let mut active = 0;
                for conjunct in conjuncts.iter().filter(|_| whole) {
                    active += usize::from(self.encoder.is_active(conjunct, env, &way.assigned)?);
                }
                let whole = active == 1;
                self.extend_all(
                    conjuncts.iter().map(|conjunct| (conjunct, env)),
                    way,
                    whole,
                    out,
                )
            }
            Kind::Op(Op::Or, disjuncts) => disjuncts
                .iter()
                .try_for_each(|disjunct| self.extend(disjunct, env, way.clone(), whole, out)),
            Kind::Op(Op::If, _) | Kind::Case(..) => {
                for (guard, arm) in self.at(&mut way, |encoder| encoder.arms(formula, env))? {
                    self.extend_when(guard, arm, env, &way, whole, out)?;
                }
                Ok(())
            }
            Kind::Op(Op::Implies, args) => {
                let premise = self.at(&mut way, |encoder| encoder.holds(&args[0], env))?;
                self.extend_when(premise, &args[1], env, &way, false, out)?;
                self.extend_when(
                    !premise,
                    &Expr::constant(Value::Bool(true)),
                    env,
                    &way,
                    false,
                    out,
                )
            }
            Kind::Bind(Binder::Exists, bounds, body) => {
                for bound in bounds.iter().skip(1) {
                    self.at(&mut way, |encoder| encoder.require_defined(&bound.set, env))?;
                }
                self.choose(bounds, body, env, way, whole, out)
            }
            Kind::Bind(Binder::Forall, bounds, body) => {
                let assignments = self.at(&mut way, |encoder| encoder.assignments(bounds, env))?;
                if assignments
                    .iter()
                    .any(|assignment| assignment.guard != Lit::TRUE)
                {
                    return self.test(formula, env, way, out);
                }
                // Choices made for one member after another are not alike for all members.
                way.symmetry = Arc::default();
                self.extend_all(
                    assignments.iter().map(|assignment| (body, &assignment.env)),
                    way,
                    false,
                    out,
                )
            }
            Kind::Op(Op::Unchanged, args) => {
                self.keep(&args[0], env, &mut way)?;
                out.extend((way.guard != Lit::FALSE).then_some(way));
                Ok(())
            }
            Kind::Op(op @ (Op::Eq | Op::In | Op::SubsetEq), args) => {
                match self.open_variable(&args[0], env, &way, self.encoder.primed) {
                    Some(variable) => self.assign(variable, *op, &args[1], env, way, out),
                    None => self.test(formula, env, way, out),
                }
            }
            _ => self.test(formula, env, way, out),
        }
    }

    fn extend_when(
        &mut self,
        guard: Lit,
        formula: &Expr,
        env: &Env,
        way: &Way,
        whole: bool,
        out: &mut Vec<Way>,
    ) -> Result<(), Error> {
        let mut way = way.clone();
        self.require(&mut way, guard);
        self.extend(formula, env, way, whole, out)
    }

    fn extend_all<'a>(
        &mut self,
        conjuncts: impl Iterator<Item = (&'a Expr, &'a Env)>,
        way: Way,
        whole: bool,
        out: &mut Vec<Way>,
    ) -> Result<(), Error> {
        let mut ways = vec![way];
        for (conjunct, env) in conjuncts {
            for way in std::mem::take(&mut ways) {
                self.extend(conjunct, env, way, whole, &mut ways)?;
            }
        }
        out.extend(ways);
        Ok(())
    }

    fn choose(
        &mut self,
        bounds: &[Bound],
        body: &Expr,
        env: &Env,
        mut way: Way,
        whole: bool,
        out: &mut Vec<Way>,
    ) -> Result<(), Error> {
        let Some((bound, rest)) = bounds.split_first() else {
            return self.extend(body, env, way, whole, out);
        };
        for (value, guard) in self.pick(&bound.set, env, &mut way, MAX_LISTED_CHOICES)? {
            if value
                .as_constant()
                .is_some_and(|value| !way.symmetry.is_representative(value))
            {
                continue;
            }
            let mut way = way.clone();
            if let Sym::Const(value) = &value {
                way.symmetry = Arc::new(way.symmetry.fixing(std::slice::from_ref(value)));
                way.choices.push(value.clone());
            }
            self.require(&mut way, guard);
            let inner = self.at(&mut way, |encoder| {
                Ok(encoder.bind(&bound.pattern, value, env))
            })?;
            self.choose(rest, body, &inner, way, whole, out)?;
        }
        Ok(())
    }

    /// Each member of `set`, or one free value for all of them if there are more than `listed`.
    fn pick(
        &mut self,
        set: &Expr,
        env: &Env,
        way: &mut Way,
        listed: usize,
    ) -> Result<Vec<(Sym, Lit)>, Error> {
        let lists_all = self.lists_all_choices;
        self.at(way, |encoder| {
            let shape = encoder.size_hint(set, env)?;
            if lists_all || shape.count().is_none_or(|count| count <= listed) {
                return Ok(encoder.elements(set, env)?.iter().collect());
            }
            if encoder.builds_slots
                && encoder.is_listed(set, env)
                && let slots @ Members::Slots(_) = encoder.elements(set, env)?
            {
                return Ok(slots.iter().collect());
            }
            Ok(vec![encoder.any_member(set, env)?])
        })
    }

    fn assign(
        &mut self,
        variable: VarId,
        op: Op,
        source: &Expr,
        env: &Env,
        mut way: Way,
        out: &mut Vec<Way>,
    ) -> Result<(), Error> {
        let options = match op {
            Op::Eq => vec![(
                self.at(&mut way, |encoder| {
                    encoder.next_value(variable, source, env)
                })?,
                Lit::TRUE,
            )],
            Op::In => self.pick(source, env, &mut way, 1)?,
            _ => self.pick(&Expr::op(Op::PowerSet, [source.clone()]), env, &mut way, 1)?,
        };
        for (value, guard) in options {
            let mut way = way.clone();
            way.assigned[variable.0] = Some(value);
            self.require(&mut way, guard);
            out.extend((way.guard != Lit::FALSE).then_some(way));
        }
        Ok(())
    }

    fn keep(&mut self, kept: &Expr, env: &Env, way: &mut Way) -> Result<(), Error> {
        let (kept, env) = self.encoder.peel(kept, env);
        if let Kind::Op(Op::Tuple, items) = kept.kind() {
            return items.iter().try_for_each(|item| self.keep(item, &env, way));
        }
        if let Some(variable) = self.open_variable(&kept, &env, way, true) {
            way.assigned[variable.0] =
                Some(self.at(way, |encoder| encoder.next_value(variable, &kept, &env))?);
        } else {
            let same = self.at(way, |encoder| {
                encoder.predicate(Op::Unchanged, std::slice::from_ref(&kept), &env)
            })?;
            self.require(way, same);
        }
        Ok(())
    }

    /// The variable of the state being built that `expr` names, if it has no value yet.
    fn open_variable(&self, expr: &Expr, env: &Env, way: &Way, primed: bool) -> Option<VarId> {
        let (expr, env) = self.encoder.peel(expr, env);
        match expr.kind() {
            Kind::Op(Op::Prime, args) if !primed => self.open_variable(&args[0], &env, way, true),
            Kind::Var(variable) if primed && way.assigned[variable.0].is_none() => Some(*variable),
            _ => None,
        }
    }
}
