//! Sets: building them, and testing membership without building them.

use super::super::Lit;
use super::super::algebra::{MAX_CASES, domain, too_many};
use super::super::sym::{Guarded, Sym, condition_of};
use super::{Encoder, Env, grow_stack};
use crate::model::{Binder, Bound, Error, Expr, Kind, Op, Value};

/// A set, with the condition under which it counts and the names that it sees.
type GuardedSet = (Lit, Expr, Env);

impl Encoder {
    pub(super) fn members(&mut self, set: &Expr, env: &Env) -> Result<Guarded, Error> {
        let (is_set, members) = self.value(set, env)?.as_set();
        self.fail(!is_set);
        Ok(members)
    }

    fn collect(&mut self, members: Vec<(Value, Lit)>) -> Result<Sym, Error> {
        let members = self.circuit.gather(members);
        if members.len() > MAX_CASES {
            return Err(too_many("a set"));
        }
        Ok(Sym::set(members))
    }

    pub(super) fn set_operator(&mut self, op: Op, args: &[Expr], env: &Env) -> Result<Sym, Error> {
        let mut all = Vec::new();
        match op {
            Op::Set => {
                for element in self.values(args, env)? {
                    all.extend(self.circuit.cases(&element)?);
                }
            }
            Op::Union => {
                for arg in args {
                    all.extend_from_slice(&self.members(arg, env)?);
                }
            }
            Op::Intersect | Op::Minus => {
                let flip = op == Op::Intersect
                    && !self.is_listed(&args[0], env)
                    && self.is_listed(&args[1], env);
                let (listed, tested) = if flip {
                    (&args[1], &args[0])
                } else {
                    (&args[0], &args[1])
                };
                let members = self.members(listed, env)?;
                for ((member, lit), inside) in
                    members.iter().zip(self.test_each(&members, tested, env)?)
                {
                    all.push((
                        member.clone(),
                        self.circuit
                            .and(*lit, inside.with_sign(op == Op::Intersect)),
                    ));
                }
            }
            Op::PowerSet => {
                let members = self.members(&args[0], env)?;
                let options = members
                    .iter()
                    .map(|(member, lit)| vec![(None, Lit::TRUE), (Some(member.clone()), *lit)]);
                let subsets = self.circuit.product(options.collect())?.into_iter();
                all.extend(
                    subsets
                        .map(|(row, lit)| (Value::Set(row.into_iter().flatten().collect()), lit)),
                );
            }
            Op::BigUnion => {
                // The members of each symbolic set, without listing the sets that it may be.
                if let Some(parts) = self.union_parts(&args[0], env)? {
                    for (guard, part, env) in parts {
                        let members =
                            self.guarded(guard, |encoder| encoder.members(&part, &env))?;
                        all.extend(self.circuit.restrict(members.to_vec(), guard));
                    }
                } else {
                    for (set, lit) in self.members(&args[0], env)?.iter() {
                        match set {
                            Value::Set(members) => {
                                all.extend(members.iter().map(|member| (member.clone(), *lit)))
                            }
                            _ => self.fail(*lit),
                        }
                    }
                }
            }
            Op::Product => return self.all_functions((1..).map(Value::Int).zip(args), env),
            Op::FunctionSet => {
                let keys = Sym::set(self.members(&args[0], env)?);
                for (keys, guard) in self.circuit.cases(&keys)? {
                    let fields = keys
                        .as_set()
                        .unwrap_or_default()
                        .iter()
                        .map(|key| (key.clone(), &args[1]));
                    let functions =
                        self.guarded(guard, |encoder| encoder.all_functions(fields, env))?;
                    all.extend(self.circuit.restrict(functions.as_set().1.to_vec(), guard));
                }
            }
            Op::Range => {
                let (low, high) = (self.integers(&args[0], env)?, self.integers(&args[1], env)?);
                if let (Some(first), Some(last)) = (low.first(), high.last()) {
                    if last.0.saturating_sub(first.0) > MAX_CASES as i64 {
                        return Err(too_many("a range"));
                    }
                    all.extend(
                        (first.0..=last.0).map(|n| (Value::Int(n), self.between(&low, n, &high))),
                    );
                }
            }
            _ => {
                let members = self.members(&args[0], env)?;
                if members.iter().all(|member| member.1 == Lit::TRUE) {
                    return Ok(Sym::int(members.len()));
                }
                let counts = self.circuit.count(members.iter().map(|member| member.1));
                return Ok(self.circuit.number(counts));
            }
        }
        self.collect(all)
    }

    /// The cases of an integer, in order.
    fn integers(&mut self, expr: &Expr, env: &Env) -> Result<Vec<(i64, Lit)>, Error> {
        let (is_scalar, cases) = self.value(expr, env)?.as_scalar();
        let is_integer = self
            .circuit
            .satisfies(&cases, |case| Lit::constant(case.as_int().is_some()));
        self.fail(!is_scalar);
        self.fail(!is_integer);
        Ok(cases
            .iter()
            .filter_map(|(case, lit)| Some((case.as_int()?, *lit)))
            .collect())
    }

    fn between(&mut self, low: &[(i64, Lit)], n: i64, high: &[(i64, Lit)]) -> Lit {
        let too_high = low.iter().filter(|case| case.0 > n);
        let too_low = high.iter().filter(|case| case.0 < n);
        !self.circuit.any(too_high.chain(too_low).map(|case| case.1))
    }

    /// The sets that `UNION sets` joins, if `sets` is written as a list or a comprehension.
    pub(super) fn union_parts(
        &mut self,
        sets: &Expr,
        env: &Env,
    ) -> Result<Option<Vec<GuardedSet>>, Error> {
        let (sets, env) = self.peel(sets, env);
        Ok(match sets.kind() {
            Kind::Op(Op::Set, parts) => Some(
                parts
                    .iter()
                    .map(|part| (Lit::TRUE, part.clone(), env.clone()))
                    .collect(),
            ),
            Kind::Bind(Binder::Map, bounds, part) => {
                let assignments = self.assignments(bounds, &env)?.into_iter();
                Some(
                    assignments
                        .map(|assignment| (assignment.guard, part.clone(), assignment.env))
                        .collect(),
                )
            }
            _ => None,
        })
    }

    /// The functions that take each key to a member of its set.
    pub(super) fn all_functions<'a>(
        &mut self,
        fields: impl Iterator<Item = (Value, &'a Expr)>,
        env: &Env,
    ) -> Result<Sym, Error> {
        let (mut keys, mut sets) = (Vec::new(), Vec::new());
        for (key, set) in fields {
            keys.push(key);
            sets.push(self.members(set, env)?.to_vec());
        }
        let rows = self.circuit.product(sets)?.into_iter();
        self.collect(
            rows.map(|(row, lit)| (Value::function(keys.iter().cloned().zip(row)), lit))
                .collect(),
        )
    }

    pub(super) fn filter(
        &mut self,
        bounds: &[Bound],
        test: &Expr,
        env: &Env,
    ) -> Result<Sym, Error> {
        let mut members = Vec::new();
        for mut assignment in self.assignments(bounds, env)? {
            let passes = self.guarded(assignment.guard, |encoder| {
                encoder.holds(test, &assignment.env)
            })?;
            members.push((
                assignment.values.remove(0),
                self.circuit.and(assignment.guard, passes),
            ));
        }
        self.collect(members)
    }

    pub(super) fn map(
        &mut self,
        bounds: &[Bound],
        element: &Expr,
        env: &Env,
    ) -> Result<Sym, Error> {
        let mut members = Vec::new();
        for assignment in self.assignments(bounds, env)? {
            let value = self.guarded(assignment.guard, |encoder| {
                encoder.value(element, &assignment.env)
            })?;
            let cases = self.circuit.cases(&value)?;
            members.extend(self.circuit.restrict(cases, assignment.guard));
        }
        self.collect(members)
    }

    /// For each candidate, whether it is in `set`.
    fn test_each(
        &mut self,
        candidates: &[(Value, Lit)],
        set: &Expr,
        env: &Env,
    ) -> Result<Vec<Lit>, Error> {
        if self.is_listed(set, env) {
            let members = self.members(set, env)?;
            return Ok(candidates
                .iter()
                .map(|candidate| condition_of(&members, &candidate.0))
                .collect());
        }
        let test = |(candidate, lit): &(Value, Lit)| {
            self.guarded(*lit, |encoder| {
                encoder.member(&Sym::Const(candidate.clone()), set, env)
            })
        };
        candidates.iter().map(test).collect()
    }

    pub(super) fn all_members_of(
        &mut self,
        members: &[(Value, Lit)],
        set: &Expr,
        env: &Env,
    ) -> Result<Lit, Error> {
        let inside = self.test_each(members, set, env)?;
        let outside: Vec<Lit> = members
            .iter()
            .zip(inside)
            .map(|(member, inside)| self.circuit.and(member.1, !inside))
            .collect();
        Ok(!self.circuit.any(outside))
    }

    /// Whether the set is no larger than its text and the state make it.
    pub(super) fn is_listed(&self, set: &Expr, env: &Env) -> bool {
        use Op::*;
        let (set, env) = self.peel(set, env);
        match set.kind() {
            Kind::Op(Union | Intersect | Minus, args) => {
                args.iter().all(|arg| self.is_listed(arg, &env))
            }
            Kind::Op(If, args) => args[1..].iter().all(|arg| self.is_listed(arg, &env)),
            Kind::Bind(Binder::Filter, bounds, _) => self.is_listed(&bounds[0].set, &env),
            Kind::Op(
                PowerSet | BigUnion | Product | FunctionSet | Strings | Nat | Int | Range | Seq,
                _,
            )
            | Kind::RecordSet(_)
            | Kind::Case(..) => false,
            _ => true,
        }
    }

    pub(super) fn member(&mut self, element: &Sym, set: &Expr, env: &Env) -> Result<Lit, Error> {
        self.tick()?;
        if !self.is_listed(set, env) {
            let (set, env) = self.peel(set, env);
            if let Some(lit) = grow_stack(|| self.member_by_form(element, &set, &env))? {
                return Ok(lit);
            }
        }
        let members = self.members(set, env)?;
        Ok(self.circuit.contains(&members, element))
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
                match self.member(element, &bounds[0].set, env)? {
                    Lit::FALSE => Lit::FALSE,
                    inside => {
                        let passes = self.guarded(inside, |encoder| {
                            let env = encoder.bind(&bounds[0].pattern, element.clone(), env);
                            encoder.holds(test, &env)
                        })?;
                        self.circuit.and(inside, passes)
                    }
                }
            }
            Kind::Op(Op::If, _) | Kind::Case(..) => {
                let arms = self.arms(set, env)?.into_iter();
                self.member_of_any(
                    element,
                    arms.map(|(guard, arm)| (guard, arm.clone(), env.clone()))
                        .collect(),
                )?
            }
            Kind::Op(Op::BigUnion, args) => match self.union_parts(&args[0], env)? {
                Some(parts) => self.member_of_any(element, parts)?,
                None => return Ok(None),
            },
            Kind::Op(Op::PowerSet, args) => {
                let (is_set, members) = element.as_set();
                let inside = self.guarded(is_set, |encoder| {
                    encoder.all_members_of(&members, &args[0], env)
                })?;
                self.circuit.and(is_set, inside)
            }
            Kind::Op(Op::FunctionSet, args) => {
                let keys = self.members(&args[0], env)?;
                let same_keys = self
                    .circuit
                    .same_members(&domain(&element.as_function().1), &keys);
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
        let same_keys = self
            .circuit
            .same_members(&domain(&element.as_function().1), &keys);
        self.function_where(
            element,
            same_keys,
            |key| {
                fields
                    .iter()
                    .find(|field| field.0 == *key)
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
        set_for: impl Fn(&Value) -> Option<&'a Expr>,
        env: &Env,
    ) -> Result<Lit, Error> {
        let (is_function, function) = element.as_function();
        let fits = self.circuit.and(is_function, right_keys);
        let mut parts = vec![fits];
        for entry in function.entries.iter().filter(|_| fits != Lit::FALSE) {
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
