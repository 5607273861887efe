//! Membership in a set, by its form where building it would cost more.

use super::super::algebra::domain;
use super::super::sym::{Family, Sym, condition_of};
use super::super::{Lit, Members};
use super::{Encoder, Env, grow_stack};
use crate::model::{Binder, Error, Expr, Kind, Level, Op, Pattern, Value};

/// How many parts of a set `is_listed` looks at. Shared names can make them exponentially many.
const MAX_PARTS: usize = 1000;

impl Encoder {
    /// For each candidate, whether it is in `set`.
    pub(super) fn test_each(
        &mut self,
        candidates: &Members,
        set: &Expr,
        env: &Env,
    ) -> Result<Vec<Lit>, Error> {
        if self.is_listed(set, env) {
            let members = self.elements(set, env)?;
            let test = |(candidate, _)| self.circuit.is_member(&members, &candidate);
            return Ok(candidates.iter().map(test).collect());
        }
        const FEW: usize = 16;
        let is_type = (matches!(candidates, Members::Slots(_))
            || candidates.conditions().count() > FEW)
            && set.free_locals().is_empty()
            && self.model.level(set) == Level::Constant;
        let test = |(candidate, lit)| {
            self.guarded(lit, |encoder| match is_type {
                true => encoder.has_type(candidate, set),
                false => encoder.member(&candidate, set, env),
            })
        };
        candidates.iter().map(test).collect()
    }

    /// Most members come through most steps unchanged, so the answer is kept.
    fn has_type(&mut self, candidate: Sym, set: &Expr) -> Result<Lit, Error> {
        let key = (set.clone(), candidate);
        let known = match self.type_tests.get(&key) {
            Some(known) => known.clone(),
            None => {
                let test =
                    |it: &mut Self| it.member(&key.1, set, &Env::default()).map(Sym::boolean);
                let (known, lasts) = self.learn(test)?;
                self.type_tests.extend(lasts.then(|| (key, known.clone())));
                known
            }
        };
        let is_member = self.recall(known);
        Ok(self.circuit.equal(&is_member, &Sym::boolean(Lit::TRUE)))
    }

    pub(super) fn all_members_of(
        &mut self,
        members: &Members,
        set: &Expr,
        env: &Env,
    ) -> Result<Lit, Error> {
        let inside = self.test_each(members, set, env)?;
        let outside: Vec<Lit> = (members.conditions().zip(inside))
            .map(|(present, inside)| self.circuit.and(present, !inside))
            .collect();
        Ok(!self.circuit.any(outside))
    }

    /// Whether the set is no larger than its text and the state make it.
    pub(super) fn is_listed(&self, set: &Expr, env: &Env) -> bool {
        self.is_listed_within(set, env, &mut { MAX_PARTS })
    }

    fn is_listed_within(&self, set: &Expr, env: &Env, fuel: &mut usize) -> bool {
        use Op::*;
        *fuel = fuel.saturating_sub(1);
        let (set, env) = self.peel(set, env);
        let is_spent = *fuel == 0;
        let mut is_listed = |part: &Expr| self.is_listed_within(part, &env, fuel);
        match set.kind() {
            _ if is_spent => true,
            Kind::Op(Union | Intersect | Minus, args) => args.iter().all(is_listed),
            Kind::Op(If, args) => args[1..].iter().all(is_listed),
            Kind::Bind(Binder::Filter, bounds, _) => is_listed(&bounds[0].set),
            Kind::Op(BigUnion, sets) => {
                let (sets, env) = self.peel(&sets[0], &env);
                let parts = match sets.kind() {
                    Kind::Op(Set, parts) => &parts[..],
                    Kind::Bind(Binder::Map, _, part) => std::slice::from_ref(part),
                    _ => std::slice::from_ref(&sets),
                };
                (parts.iter()).all(|part| self.is_listed_within(part, &env, fuel))
            }
            Kind::Op(PowerSet | Product | FunctionSet | Strings | Nat | Int | Range | Seq, _)
            | Kind::RecordSet(_)
            | Kind::Case(..) => false,
            _ => true,
        }
    }

    /// Membership skips the parts of a set that it does not need, but TLC evaluates them.
    pub(super) fn require_operands(&mut self, set: &Expr, env: &Env) -> Result<(), Error> {
        match matches!(set.kind(), Kind::Bind(Binder::Filter, ..)) || !self.is_listed(set, env) {
            true => self.formed(set, env).map(drop),
            false => Ok(()),
        }
    }

    /// Evaluates as much of `set` as TLC does at once, and says whether that lists it.
    pub(super) fn formed(&mut self, set: &Expr, env: &Env) -> Result<bool, Error> {
        use Op::*;
        self.tick()?;
        let (form, scope) = self.peel(set, env);
        let mut is_listed = matches!(form.kind(), Kind::Op(Union | Intersect | Minus, _));
        grow_stack(|| {
            match form.kind() {
                _ if self.is_listed(set, env) => return self.elements(set, env).map(|_| true),
                Kind::Op(Range, ends) => return self.values(ends, &scope).map(|_| true),
                Kind::Op(Union | Intersect | Minus | PowerSet | Product | FunctionSet | Seq, _)
                | Kind::RecordSet(_) => {
                    for operand in form.children() {
                        is_listed &= self.formed(operand, &scope)?;
                    }
                }
                Kind::Bind(Binder::Filter, bounds, _) if self.formed(&bounds[0].set, &scope)? => {
                    return self.elements(set, env).map(|_| true);
                }
                Kind::Op(If, _) | Kind::Case(..) => {
                    for (guard, arm) in self.arms(&form, &scope)? {
                        self.guarded(guard, |encoder| encoder.formed(arm, &scope))?;
                    }
                }
                _ => {}
            }
            Ok(is_listed)
        })
    }

    /// `\in` as written, which is an error for a kind of value that the set cannot hold.
    /// Inside a union or a type a value of another kind is simply no member.
    pub(super) fn comparable_member(
        &mut self,
        element: &Sym,
        set: &Expr,
        env: &Env,
    ) -> Result<Lit, Error> {
        use Op::*;
        match set.kind() {
            Kind::Op(Union | Intersect | Minus | BigUnion | Domain, _) => {
                return self.member(element, set, env);
            }
            Kind::Bind(Binder::Filter, ..) => {}
            _ if self.is_listed(set, env) => {
                let members = self.elements(set, env)?;
                self.require_comparable(element, &members);
                return Ok(self.circuit.is_member(&members, element));
            }
            _ => {}
        }
        let (form, scope) = self.peel(set, env);
        let has_numbers = match form.kind() {
            Kind::Op(Nat | Int, _) => Lit::TRUE,
            Kind::Op(Range, ends) => self.holds(&Expr::op(Le, ends.clone()), &scope)?,
            Kind::Bind(Binder::Filter, bounds, test) => {
                let inside =
                    grow_stack(|| self.comparable_member(element, &bounds[0].set, &scope))?;
                return self.passes(inside, element, &bounds[0].pattern, test, &scope);
            }
            Kind::Op(If, _) | Kind::Case(..) => {
                let mut ways = Vec::new();
                for (guard, arm) in self.arms(&form, &scope)? {
                    let inside = grow_stack(|| {
                        self.guarded(guard, |encoder| {
                            encoder.comparable_member(element, arm, &scope)
                        })
                    })?;
                    ways.push(self.circuit.and(guard, inside));
                }
                return Ok(self.circuit.any(ways));
            }
            _ => Lit::FALSE,
        };
        let numbers = Members::Listed([(Value::Int(0), has_numbers)].into());
        self.require_comparable(element, &numbers);
        self.member(element, set, env)
    }

    /// `element` is `inside` the set that a filter draws from, and passes its test.
    pub(super) fn passes(
        &mut self,
        inside: Lit,
        element: &Sym,
        pattern: &Pattern,
        test: &Expr,
        env: &Env,
    ) -> Result<Lit, Error> {
        if inside == Lit::FALSE {
            return Ok(inside);
        }
        let passes = self.guarded(inside, |encoder| {
            let env = encoder.bind(pattern, element.clone(), env);
            encoder.holds(test, &env)
        })?;
        Ok(self.circuit.and(inside, passes))
    }

    pub(super) fn member(&mut self, element: &Sym, set: &Expr, env: &Env) -> Result<Lit, Error> {
        self.tick()?;
        if !self.is_listed(set, env) {
            let (set, env) = self.peel(set, env);
            if let Some(lit) = grow_stack(|| self.member_by_form(element, &set, &env))? {
                return Ok(lit);
            }
        }
        let members = self.elements(set, env)?;
        Ok(self.circuit.is_member(&members, element))
    }

    fn scalar_where(&mut self, element: &Sym, test: impl FnMut(&Value) -> Lit) -> Lit {
        let (is_scalar, cases) = element.as_scalar();
        let passes = self.circuit.satisfies(&cases, test);
        self.circuit.and(is_scalar, passes)
    }

    fn member_by_form(
        &mut self,
        element: &Sym,
        set: &Expr,
        env: &Env,
    ) -> Result<Option<Lit>, Error> {
        Ok(Some(match set.kind() {
            Kind::Op(Op::Nat, _) => self.scalar_where(element, |case| {
                Lit::constant(case.as_int().is_some_and(|n| n >= 0))
            }),
            Kind::Op(Op::Int, _) => {
                self.scalar_where(element, |case| Lit::constant(case.as_int().is_some()))
            }
            Kind::Op(Op::Strings, _) => {
                self.scalar_where(element, |case| Lit::constant(matches!(case, Value::Str(_))))
            }
            Kind::Op(Op::Range, args) => {
                let (low, high) = (self.integers(&args[0], env)?, self.integers(&args[1], env)?);
                let cases = element.as_scalar().1;
                let inside = |case: &(Value, Lit)| {
                    Some((case.0.clone(), self.between(&low, case.0.as_int()?, &high)))
                };
                let inside: Vec<(Value, Lit)> = cases.iter().filter_map(inside).collect();
                self.scalar_where(element, |case| condition_of(&inside, case))
            }
            Kind::Op(op @ (Op::Union | Op::Intersect | Op::Minus), args) => {
                let (first_sign, second_sign) = (*op != Op::Union, *op == Op::Intersect);
                let first = self.member(element, &args[0], env)?.with_sign(first_sign);
                let second = match first {
                    Lit::FALSE => Lit::FALSE,
                    _ => self
                        .guarded(first, |encoder| encoder.member(element, &args[1], env))?
                        .with_sign(second_sign),
                };
                self.circuit.and(first, second).with_sign(first_sign)
            }
            Kind::Bind(Binder::Filter, bounds, test) => {
                let inside = self.member(element, &bounds[0].set, env)?;
                self.passes(inside, element, &bounds[0].pattern, test, env)?
            }
            Kind::Op(Op::If, _) | Kind::Case(..) => {
                let arms = self.arms(set, env)?.into_iter();
                self.member_of_any(
                    element,
                    arms.map(|(guard, arm)| (guard, arm.clone(), env.clone()))
                        .collect(),
                )?
            }
            _ if let Some((keys, values)) = set.as_partial_functions() => {
                let right_keys = self.all_members_of(&element.members(Family::Fun).1, keys, env)?;
                self.function_where(element, right_keys, |_| Some(values), env)?
            }
            Kind::Op(Op::BigUnion, args) => match self.union_parts(&args[0], env)? {
                Some(parts) => self.member_of_any(element, parts)?,
                None => return Ok(None),
            },
            Kind::Op(Op::PowerSet, args) => {
                let (is_set, members) = element.members(Family::Set);
                let inside = self.guarded(is_set, |encoder| {
                    encoder.all_members_of(&members, &args[0], env)
                })?;
                self.circuit.and(is_set, inside)
            }
            Kind::Op(Op::FunctionSet, args) => {
                let keys = self.elements(&args[0], env)?.to_set();
                let own = element.members(Family::Fun).1.to_set();
                let same_keys = self.circuit.equal(&own, &keys);
                self.function_where(element, same_keys, |_| Some(&args[1]), env)?
            }
            Kind::Op(Op::Seq, args) => {
                let (is_sequence, _) = self.as_sequence(element);
                self.function_where(element, is_sequence, |_| Some(&args[0]), env)?
            }
            Kind::Op(Op::Product, factors) => {
                self.has_fields(element, (1..).map(Value::Int).zip(factors).collect(), env)?
            }
            Kind::RecordSet(fields) => self.has_fields(
                element,
                fields
                    .iter()
                    .map(|(name, set)| (Value::Str(name.clone()), set))
                    .collect(),
                env,
            )?,
            _ => return Ok(None),
        }))
    }

    fn member_of_any(&mut self, element: &Sym, sets: Vec<(Lit, Expr, Env)>) -> Result<Lit, Error> {
        let mut ways = Vec::new();
        for (guard, set, env) in sets {
            let inside = self.guarded(guard, |encoder| encoder.member(element, &set, &env))?;
            ways.push(self.circuit.and(guard, inside));
        }
        Ok(self.circuit.any(ways))
    }

    fn has_fields(
        &mut self,
        element: &Sym,
        fields: Vec<(Value, &Expr)>,
        env: &Env,
    ) -> Result<Lit, Error> {
        let keys = self.circuit.gather(
            fields
                .iter()
                .map(|field| (field.0.clone(), Lit::TRUE))
                .collect(),
        );
        let (is_function, function) = self.function_on(element, keys.iter().map(|it| it.0.clone()));
        let same_keys = self.circuit.same_members(&domain(&function), &keys);
        let same_keys = self.circuit.and(is_function, same_keys);
        self.function_where(
            &Sym::Fun(function),
            same_keys,
            |key| {
                fields
                    .iter()
                    .find(|field| key.as_constant() == Some(&field.0))
                    .map(|field| field.1)
            },
            env,
        )
    }

    /// `element` is a function with the right keys, each of whose values is in the set for its key.
    fn function_where<'a>(
        &mut self,
        element: &Sym,
        right_keys: Lit,
        set_for: impl Fn(&Sym) -> Option<&'a Expr>,
        env: &Env,
    ) -> Result<Lit, Error> {
        let (is_function, rows) = element.rows(Family::Fun);
        let fits = self.circuit.and(is_function, right_keys);
        let mut parts = vec![fits];
        for entry in rows.iter().filter(|_| fits != Lit::FALSE) {
            if let Some(set) = set_for(&entry.key) {
                let reached = self.circuit.and(fits, entry.present);
                let inside =
                    self.guarded(reached, |encoder| encoder.member(&entry.value, set, env))?;
                parts.push(self.circuit.or(!entry.present, inside));
            }
        }
        Ok(self.circuit.all(parts))
    }
}
