//! Building sets.

use super::super::Lit;
use super::super::algebra::{MAX_CASES, too_many};
use super::super::sym::{Guarded, Sym};
use super::{Encoder, Env};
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
            return Err(too_many("a set", members.len()));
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
                self.require_operands(tested, env)?;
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
                self.require_defined(&args[1], env)?;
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
            _ => {
                let (low, high) = (self.integers(&args[0], env)?, self.integers(&args[1], env)?);
                if let (Some(first), Some(last)) = (low.first(), high.last()) {
                    let span = last.0.saturating_sub(first.0);
                    if span > MAX_CASES as i64 {
                        return Err(too_many("a range", span as usize + 1));
                    }
                    all.extend(
                        (first.0..=last.0).map(|n| (Value::Int(n), self.between(&low, n, &high))),
                    );
                }
            }
        }
        self.collect(all)
    }

    /// The cases of an integer, in order.
    pub(super) fn integers(&mut self, expr: &Expr, env: &Env) -> Result<Vec<(i64, Lit)>, Error> {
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

    pub(super) fn between(&mut self, low: &[(i64, Lit)], n: i64, high: &[(i64, Lit)]) -> Lit {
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
}
