//! Building sets.

use super::super::algebra::{MAX_CASES, too_many};
use super::super::slots::{MAX_ROWS, Row};
use super::super::sym::{Family, Fun, Guarded, Sym};
use super::super::{Lit, Members};
use super::{Encoder, Env};
use crate::model::{Binder, Bound, Error, Expr, Kind, Op, Value};

/// A set, with the condition under which it counts and the names that it sees.
type GuardedSet = (Lit, Expr, Env);

impl Encoder {
    pub(super) fn elements(&mut self, set: &Expr, env: &Env) -> Result<Members, Error> {
        let (is_set, members) = self.value(set, env)?.members(Family::Set);
        self.fail(!is_set);
        Ok(members)
    }

    /// Each value that may be a member, even if the set is in slots.
    pub(super) fn members(&mut self, set: &Expr, env: &Env) -> Result<Guarded, Error> {
        match self.elements(set, env)? {
            Members::Listed(members) => Ok(members),
            slots => Ok(self.circuit.listed(&slots.to_set())?.as_set().1),
        }
    }

    /// Whether `member` is better off in a slot than split into its cases.
    pub(super) fn needs_slot(&self, member: &Sym) -> bool {
        self.builds_slots && !matches!(member, Sym::Const(_) | Sym::Bool(_) | Sym::Scalar(_))
    }

    fn set_of(&mut self, members: Vec<(Sym, Lit)>) -> Result<Sym, Error> {
        if members.len() <= 4 * MAX_ROWS && members.iter().any(|it| self.needs_slot(&it.0)) {
            return Ok(self.circuit.set_of(members));
        }
        let mut all = Vec::new();
        for (member, guard) in members {
            let cases = self.circuit.cases(&member)?;
            all.extend(self.circuit.restrict(cases, guard));
        }
        self.collect(all)
    }

    /// `parts` in slots, if one is and the others are small or it cannot be listed. Else all listed.
    pub(super) fn alike(&mut self, parts: &[Sym], family: Family) -> Result<Vec<Sym>, Error> {
        let is_long = |it: &Sym| !it.is_in_slots(family) && it.members(family).1.len() > MAX_ROWS;
        let is_listable = |it: &Sym| {
            let rows = it.rows(family).1;
            rows.iter().all(|row| row.key.count_cases() <= MAX_CASES)
        };
        let has_slots = parts.iter().any(|it| it.is_in_slots(family));
        if has_slots && parts.iter().any(is_long) && parts.iter().all(is_listable) {
            return parts.iter().map(|it| self.circuit.listed(it)).collect();
        }
        Ok(parts.to_vec())
    }

    pub(super) fn union(&mut self, sets: &[Sym]) -> Result<Sym, Error> {
        let sets = self.alike(sets, Family::Set)?;
        for set in &sets {
            self.fail(!set.part(Family::Set).map_or(Lit::FALSE, |it| it.0));
        }
        if sets.iter().any(|set| set.is_in_slots(Family::Set)) {
            let rows = sets.iter().fold(Vec::new(), |rows, set| {
                self.circuit.joined(&rows, &set.rows(Family::Set).1)
            });
            return Ok(Sym::slots(Family::Set, rows));
        }
        let members = Vec::from_iter(sets.iter().map(|set| set.as_set().1));
        self.collect(members.concat())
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
                let members = self.values(args, env)?.into_iter();
                return self.set_of(members.map(|it| (it, Lit::TRUE)).collect());
            }
            Op::Union => {
                let sets = self.values(args, env)?;
                return self.union(&sets);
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
                let members = self.elements(listed, env)?;
                self.require_operands(tested, env)?;
                let inside = self.test_each(&members, tested, env)?;
                let kept = members.conditions().zip(inside).map(|(lit, inside)| {
                    self.circuit.and(lit, inside.with_sign(op == Op::Intersect))
                });
                return Ok(members.subset(kept));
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
                    let mut sets = Vec::new();
                    for (guard, part, env) in parts {
                        let members =
                            self.guarded(guard, |encoder| encoder.elements(&part, &env))?;
                        sets.push(self.only_if(guard, &members));
                    }
                    return self.union(&sets);
                }
                let mut sets = Vec::new();
                for (set, guard) in self.elements(&args[0], env)?.iter() {
                    let (is_set, members) = set.members(Family::Set);
                    let is_other = self.circuit.and(guard, !is_set);
                    self.fail(is_other);
                    sets.push(self.only_if(guard, &members));
                }
                return self.union(&sets);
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
                    let functions = self.circuit.listed(&functions)?.as_set().1;
                    all.extend(self.circuit.restrict(functions.to_vec(), guard));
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

    fn only_if(&mut self, guard: Lit, members: &Members) -> Sym {
        members.subset(members.conditions().map(|lit| self.circuit.and(guard, lit)))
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
            // `[from : {n}, to : Node]` is a way to write a few messages.
            let (form, scope) = self.peel(set, env);
            sets.push(match form.kind() {
                Kind::Op(Op::Set, only) if only.len() == 1 && self.builds_slots => {
                    vec![(self.value(&only[0], &scope)?, Lit::TRUE)]
                }
                _ => self.elements(set, env)?.iter().collect(),
            });
        }
        let function = |row: Vec<Sym>| Sym::function(Fun::total(keys.iter().cloned().zip(row)));
        let rows = self.circuit.product(sets)?.into_iter();
        self.set_of(rows.map(|(row, lit)| (function(row), lit)).collect())
    }

    pub(super) fn filter(
        &mut self,
        bounds: &[Bound],
        test: &Expr,
        env: &Env,
    ) -> Result<Sym, Error> {
        let mut rows = Vec::new();
        for mut assignment in self.assignments(bounds, env)? {
            let passes = self.guarded(assignment.guard, |encoder| {
                encoder.holds(test, &assignment.env)
            })?;
            let is_kept = self.circuit.and(assignment.guard, passes);
            rows.push(Row::member(assignment.values.remove(0), is_kept));
        }
        Ok(Sym::slots(Family::Set, rows))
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
            members.push((value, assignment.guard));
        }
        self.set_of(members)
    }
}
