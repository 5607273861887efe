//! Connectives, quantifiers, conditionals and `CHOOSE`.

use super::super::sym::{Family, Sym};
use super::super::symmetry::collect_model_values;
use super::super::{Lit, Members};
use super::{Encoder, Env};
use crate::model::{Bound, Error, Expr, Kind, Op, Pattern, Value};
use std::cell::LazyCell;
use std::collections::BTreeSet;

/// One way to give values to the names of some bounds.
pub(super) struct Assignment {
    pub guard: Lit,
    pub env: Env,
    pub values: Vec<Sym>,
}

impl Encoder {
    pub(super) fn holds(&mut self, expr: &Expr, env: &Env) -> Result<Lit, Error> {
        Ok(match self.value(expr, env)? {
            Sym::Bool(lit) => lit,
            Sym::Const(Value::Bool(value)) => Lit::constant(value),
            other => {
                let [yes, no] = [true, false]
                    .map(|value| self.circuit.equal(&other, &Sym::Const(Value::Bool(value))));
                let neither = self.circuit.and(!yes, !no);
                self.fail(neither);
                yes
            }
        })
    }

    pub(super) fn predicate(&mut self, op: Op, args: &[Expr], env: &Env) -> Result<Lit, Error> {
        Ok(match op {
            Op::And => self.conjunction(args.iter().map(|arg| (arg, true)), env)?,
            Op::Or => !self.conjunction(args.iter().map(|arg| (arg, false)), env)?,
            Op::Implies => !self.conjunction([(&args[0], true), (&args[1], false)], env)?,
            Op::Not => !self.holds(&args[0], env)?,
            Op::Equiv => {
                let (a, b) = (self.holds(&args[0], env)?, self.holds(&args[1], env)?);
                self.circuit.iff(a, b)
            }
            Op::Eq | Op::Ne => {
                let [a, b] = self.comparands(args, env)?;
                self.compare(&a, &b).with_sign(op == Op::Eq)
            }
            Op::Unchanged => {
                let after = self.with_primed(|encoder| encoder.value(&args[0], env))?;
                let before = self.value(&args[0], env)?;
                self.circuit.equal(&after, &before)
            }
            Op::Enabled => self.enabled(&args[0], env)?,
            Op::In | Op::NotIn => {
                let element = self.value(&args[0], env)?;
                self.require_operands(&args[1], env)?;
                self.comparable_member(&element, &args[1], env)?
                    .with_sign(op == Op::In)
            }
            Op::SubsetEq => {
                let members = self.elements(&args[0], env)?;
                self.formed(&args[1], env)?;
                self.all_members_of(&members, &args[1], env)?
            }
            Op::IsFiniteSet => match self.peel(&args[0], env).0.kind() {
                Kind::Op(Op::Nat | Op::Int | Op::Strings, _) => Lit::FALSE,
                _ => self.elements(&args[0], env).map(|_| Lit::TRUE)?,
            },
            _ => {
                let asserted = self.holds(&args[0], env)?;
                self.fail(!asserted);
                Lit::TRUE
            }
        })
    }

    /// Each operand, with the given sign, is evaluated only where those before it hold.
    fn conjunction<'a>(
        &mut self,
        operands: impl IntoIterator<Item = (&'a Expr, bool)>,
        env: &Env,
    ) -> Result<Lit, Error> {
        let mut lits = Vec::new();
        for (operand, sign) in operands {
            let (lit, undefined) = self.given(&lits, |encoder| {
                encoder.isolated(|encoder| encoder.holds(operand, env))
            })?;
            if undefined != Lit::FALSE {
                let reached = self.circuit.all(lits.iter().copied().chain([undefined]));
                self.fail(reached);
            }
            if lit.with_sign(sign) == Lit::FALSE || undefined == Lit::TRUE {
                return Ok(Lit::FALSE);
            }
            lits.push(lit.with_sign(sign));
        }
        Ok(self.circuit.all(lits))
    }

    /// Equality, which is undefined between different kinds of value unless one is a model value.
    fn compare(&mut self, a: &Sym, b: &Sym) -> Lit {
        let (kinds_of_a, kinds_of_b) = (kinds(a), kinds(b));
        for kind in (0..KINDS).filter(|kind| kinds_of_a >> kind & 1 == 1) {
            for other in (0..KINDS).filter(|&other| other != kind && kinds_of_b >> other & 1 == 1) {
                let clash = [self.is_of_kind(a, kind), self.is_of_kind(b, other)];
                let clash = self.circuit.all(clash);
                self.fail(clash);
            }
        }
        self.circuit.equal(a, b)
    }

    /// It is an error to look for `element` among values none of which it can be compared with.
    pub(super) fn require_comparable(&mut self, element: &Sym, members: &Members) {
        let own = kinds(element);
        let Members::Listed(members) = members else {
            for kind in (0..KINDS).filter(|&kind| own >> kind & 1 == 1) {
                let (mut alike, mut others) = (Vec::new(), Vec::new());
                for (member, present) in members.iter() {
                    let foreign =
                        (0..KINDS).filter(|it| (kinds(&member) & !(1 << kind)) >> it & 1 == 1);
                    let foreign = Vec::from_iter(foreign.map(|it| self.is_of_kind(&member, it)));
                    let is_foreign = self.circuit.any(foreign);
                    alike.push(self.circuit.and(present, !is_foreign));
                    others.push(self.circuit.and(present, is_foreign));
                }
                self.fail_among_others(element, kind, alike, others);
            }
            return;
        };
        // The members are sorted by kind.
        let is_uniform = |kind: usize| {
            [members.first(), members.last()]
                .into_iter()
                .flatten()
                .all(|member| kind_bit(&member.0) == 1usize << kind)
        };
        for kind in (0..KINDS).filter(|&kind| own >> kind & 1 == 1 && !is_uniform(kind)) {
            let (alike, others): (Vec<_>, Vec<_>) = members
                .iter()
                .partition(|member| kind_bit(&member.0) & !(1 << kind) == 0);
            let [alike, others] = [alike, others].map(|all| all.iter().map(|it| it.1).collect());
            self.fail_among_others(element, kind, alike, others);
        }
    }

    fn fail_among_others(&mut self, element: &Sym, kind: usize, alike: Vec<Lit>, others: Vec<Lit>) {
        let others = self.circuit.any(others);
        if others != Lit::FALSE {
            let clash = [
                self.is_of_kind(element, kind),
                others,
                !self.circuit.any(alike),
            ];
            let clash = self.circuit.all(clash);
            self.fail(clash);
        }
    }

    fn is_of_kind(&mut self, value: &Sym, kind: usize) -> Lit {
        let family = match kind {
            SET => Family::Set,
            FUNCTION => Family::Fun,
            _ => {
                let (when, cases) = value.as_scalar();
                let fits = self
                    .circuit
                    .satisfies(&cases, |case| Lit::constant(kind_bit(case) == 1 << kind));
                return self.circuit.and(when, fits);
            }
        };
        value.part(family).map_or(Lit::FALSE, |part| part.0)
    }

    /// Binds `pattern` to `value`, which must be a tuple if the pattern is one.
    pub(super) fn bind(&mut self, pattern: &Pattern, value: Sym, env: &Env) -> Env {
        match pattern {
            Pattern::Name(local) => env.with_value(local, value),
            Pattern::Tuple(locals) => {
                self.require_tuple(&value, locals.len());
                let items = locals.iter().zip(1..);
                items.fold(env.clone(), |env, (local, index)| {
                    env.with_value(local, self.apply(&value, &Sym::int(index)))
                })
            }
        }
    }

    pub(super) fn assignments(
        &mut self,
        bounds: &[Bound],
        env: &Env,
    ) -> Result<Vec<Assignment>, Error> {
        let sets = self.sets_of(bounds, env)?;
        self.assignments_from(bounds, &sets, env)
    }

    fn sets_of(&mut self, bounds: &[Bound], env: &Env) -> Result<Vec<Members>, Error> {
        let sets = bounds.iter().map(|bound| self.elements(&bound.set, env));
        sets.collect()
    }

    fn assignments_from(
        &mut self,
        bounds: &[Bound],
        sets: &[Members],
        env: &Env,
    ) -> Result<Vec<Assignment>, Error> {
        let sets = sets.iter().map(|set| set.iter().collect()).collect();
        let mut assignments = Vec::new();
        for (values, guard) in self.circuit.product(sets)? {
            let env = self.guarded(guard, |encoder| {
                let pairs = bounds.iter().zip(&values);
                Ok(pairs.fold(env.clone(), |env, (bound, value)| {
                    encoder.bind(&bound.pattern, value.clone(), &env)
                }))
            })?;
            assignments.push(Assignment { guard, env, values });
        }
        Ok(assignments)
    }

    pub(super) fn quantifier(
        &mut self,
        universal: bool,
        bounds: &[Bound],
        body: &Expr,
        env: &Env,
    ) -> Result<Lit, Error> {
        let (sets, like) = (self.sets_of(bounds, env)?, self.interchangeable.clone());
        let is_ordered = LazyCell::new(|| {
            let mut atoms = BTreeSet::new();
            for set in &sets {
                // Slots are not in the evaluator's order.
                let Members::Listed(members) = set else {
                    return false;
                };
                (members.iter()).for_each(|member| collect_model_values(&member.0, &mut atoms));
            }
            atoms.is_disjoint(&like)
        });
        let mut merged = sets.clone();
        for (bound, set) in bounds.iter().zip(&mut merged) {
            *set = self.projected(bound, set, body).unwrap_or(set.clone());
        }
        if merged.iter().zip(&sets).any(|(a, b)| a.len() < b.len()) {
            let (holds, undefined) = self.isolated(|encoder| {
                let assignments = encoder.assignments_from(bounds, &merged, env)?;
                encoder.quantify(universal, &assignments, body, || false)
            })?;
            // Merging loses the order, which decides whether a failure is reached.
            if undefined == Lit::FALSE || !*is_ordered {
                self.fail(undefined);
                return Ok(holds);
            }
        }
        let assignments = self.assignments_from(bounds, &sets, env)?;
        self.quantify(universal, &assignments, body, || *is_ordered)
    }

    /// A case that decides hides a failure in a later one, unless they could change places.
    fn quantify(
        &mut self,
        universal: bool,
        assignments: &[Assignment],
        body: &Expr,
        is_ordered: impl Fn() -> bool,
    ) -> Result<Lit, Error> {
        // Cases that settle the answer: counterexamples to \A, witnesses of \E.
        let mut deciding = Vec::new();
        for assignment in assignments {
            let (holds, fails) = self.isolated(|encoder| encoder.holds(body, &assignment.env))?;
            if fails != Lit::FALSE {
                let hidden = self
                    .circuit
                    .any(deciding.iter().copied().filter(|_| is_ordered()));
                let reached = self.circuit.all([assignment.guard, fails, !hidden]);
                self.fail(reached);
            }
            let decides = self
                .circuit
                .all([assignment.guard, holds.with_sign(!universal), !fails]);
            deciding.push(decides);
            if decides == Lit::TRUE && is_ordered() {
                break;
            }
        }
        Ok(self.circuit.any(deciding).with_sign(!universal))
    }

    /// The arms of an `IF` or a `CASE` that may be taken, with guards that exclude each other.
    pub(super) fn arms<'a>(
        &mut self,
        expr: &'a Expr,
        env: &Env,
    ) -> Result<Vec<(Lit, &'a Expr)>, Error> {
        let (arms, other): (Vec<(&Expr, &Expr)>, _) = match expr.kind() {
            Kind::Case(arms, other) => (
                arms.iter().map(|arm| (&arm.0, &arm.1)).collect(),
                other.as_ref(),
            ),
            Kind::Op(_, args) => (vec![(&args[0], &args[1])], Some(&args[2])),
            _ => (Vec::new(), Some(expr)),
        };
        let (mut taken, mut rest) = (Vec::new(), Lit::TRUE);
        for (condition, arm) in arms {
            if rest != Lit::FALSE {
                let (holds, undefined) = self.isolated(|encoder| encoder.holds(condition, env))?;
                let failing = self.circuit.and(rest, undefined);
                self.fail(failing);
                // With no value to choose by, a recursion would take the arm that goes on for ever.
                if undefined == Lit::TRUE {
                    rest = Lit::FALSE;
                }
                taken.push((self.circuit.and(rest, holds), arm));
                rest = self.circuit.and(rest, !holds);
            }
        }
        match other {
            Some(other) => taken.push((rest, other)),
            None => self.fail(rest),
        }
        taken.retain(|arm| arm.0 != Lit::FALSE);
        Ok(taken)
    }

    pub(super) fn conditional(&mut self, expr: &Expr, env: &Env) -> Result<Sym, Error> {
        let mut branches = Vec::new();
        for (guard, arm) in self.arms(expr, env)? {
            branches.push((
                guard,
                self.guarded(guard, |encoder| encoder.value(arm, env))?,
            ));
        }
        Ok(self.circuit.merge(branches))
    }
}

const SET: usize = 3;
const FUNCTION: usize = 4;
const KINDS: usize = 5;

fn kind_bit(value: &Value) -> usize {
    match value {
        Value::Model(_) => 0,
        Value::Bool(_) => 1,
        Value::Int(_) => 1 << 1,
        Value::Str(_) => 1 << 2,
        Value::Set(_) => 1 << SET,
        Value::Fun(_) => 1 << FUNCTION,
    }
}

/// A bit for each kind of value that `value` may be.
fn kinds(value: &Sym) -> usize {
    match value {
        Sym::Const(value) => kind_bit(value),
        Sym::Bool(_) => 1,
        Sym::Scalar(cases) => cases.iter().fold(0, |all, case| all | kind_bit(&case.0)),
        Sym::Set(_) | Sym::Slots(Family::Set, _) => 1 << SET,
        Sym::Fun(_) | Sym::Slots(..) => 1 << FUNCTION,
        Sym::Mixed(parts) => parts.iter().fold(0, |all, part| all | kinds(&part.1)),
    }
}
