//! Connectives, quantifiers, conditionals and `CHOOSE`.

use super::sets::MAX_MEMBERS;
use super::{Env, Translator, untranslatable};
use crate::model::{Bound, Error, Expr, Kind, Op, Pattern, Value};
use crate::smt::value::{Function, Member};
use crate::smt::{Term, Val};

/// Booleans, strings, numbers, sets and functions. A model value is of no kind.
pub(super) const KINDS: usize = 5;
pub(super) const NUMBERS: usize = 2;

impl Translator {
    pub(super) fn holds(&mut self, expr: &Expr, env: &Env) -> Result<Term, Error> {
        let value = self.value(expr, env)?;
        let is_boolean = self.kinds(&value)[0];
        self.require(is_boolean);
        Ok(value.when_it_is(&Value::Bool(true)))
    }

    /// When the value is of each kind.
    pub(super) fn kinds(&mut self, value: &Val) -> [Term; KINDS] {
        let has_only_atoms =
            value.number.is_none() && value.set.is_none() && value.function.is_none();
        let mut among = |is_wanted: fn(&Value) -> bool| {
            let wanted = || value.atoms.iter().filter(|atom| is_wanted(&atom.1));
            match has_only_atoms && !value.atoms.is_empty() && wanted().count() == value.atoms.len()
            {
                true => Term::TRUE,
                false => self.terms.any(wanted().map(|atom| atom.0)),
            }
        };
        [
            among(|atom| atom.as_bool().is_some()),
            among(|atom| matches!(atom, Value::Str(_))),
            value.number.map_or(Term::FALSE, |part| part.0),
            value.set.as_ref().map_or(Term::FALSE, |part| part.0),
            value.function.as_ref().map_or(Term::FALSE, |part| part.0),
        ]
    }

    /// When one value is of some kind and the other of another.
    pub(super) fn clash(&mut self, a: [Term; KINDS], b: [Term; KINDS]) -> Term {
        let pairs = (0..KINDS).flat_map(|i| {
            (0..KINDS)
                .filter(move |&j| j != i)
                .map(move |j| (a[i], b[j]))
        });
        let pairs = pairs.filter(|&(a, b)| a != Term::FALSE && b != Term::FALSE);
        let clashes: Vec<Term> = pairs.map(|(a, b)| self.terms.and(a, b)).collect();
        self.terms.any(clashes)
    }

    pub(super) fn predicate(&mut self, op: Op, args: &[Expr], env: &Env) -> Result<Term, Error> {
        let (holds, is_negated) = match op {
            Op::And => (
                self.conjunction(args.iter().map(|arg| (arg, true)), env)?,
                false,
            ),
            Op::Or => (
                self.conjunction(args.iter().map(|arg| (arg, false)), env)?,
                true,
            ),
            Op::Implies => (
                self.conjunction([(&args[0], true), (&args[1], false)], env)?,
                true,
            ),
            Op::Not => (self.holds(&args[0], env)?, true),
            Op::Equiv => {
                let (a, b) = (self.holds(&args[0], env)?, self.holds(&args[1], env)?);
                let not_b = self.terms.not(b);
                (self.terms.either(a, b, not_b), false)
            }
            Op::Eq | Op::Ne => {
                let (a, b) = (self.value(&args[0], env)?, self.value(&args[1], env)?);
                let kinds = (self.kinds(&a), self.kinds(&b));
                let clash = self.clash(kinds.0, kinds.1);
                self.fail(clash);
                (self.terms.equal(&a, &b), op == Op::Ne)
            }
            Op::Unchanged => {
                let before = self.value(&args[0], env)?;
                let after = self.primed(|this| this.value(&args[0], env))?;
                (self.terms.equal(&before, &after), false)
            }
            Op::Enabled => (self.enabled(&args[0], env)?, false),
            Op::In | Op::NotIn => {
                let element = self.value(&args[0], env)?;
                (
                    self.comparable_member(&element, &args[1], env)?,
                    op == Op::NotIn,
                )
            }
            Op::SubsetEq => {
                let members = self.members(&args[0], env)?;
                self.member(&Val::default(), &args[1], env)?;
                (self.all_inside(&members, &args[1], env)?, false)
            }
            Op::IsFiniteSet => {
                let members = self.members(&args[0], env)?;
                if !members.iter().all(|it| it.is_listed() || it.ends.is_some()) {
                    return Err(untranslatable("IsFiniteSet of a set with an infinite type"));
                }
                (Term::TRUE, false)
            }
            _ => {
                let asserted = self.holds(&args[0], env)?;
                self.require(asserted);
                (Term::TRUE, false)
            }
        };
        Ok(if is_negated {
            self.terms.not(holds)
        } else {
            holds
        })
    }

    fn conjunction<'a>(
        &mut self,
        operands: impl IntoIterator<Item = (&'a Expr, bool)>,
        env: &Env,
    ) -> Result<Term, Error> {
        let mut so_far = Term::TRUE;
        for (operand, sign) in operands {
            let holds = self.under(&[], so_far, |this| this.holds(operand, env))?;
            so_far = match sign {
                true => self.terms.and(so_far, holds),
                false => self.terms.and_not(so_far, holds),
            };
        }
        Ok(so_far)
    }

    pub(super) fn bind(&mut self, pattern: &Pattern, value: Val, env: &Env) -> Env {
        let Pattern::Tuple(names) = pattern else {
            return env.with_value(&pattern.locals()[0], value);
        };
        let items = names.iter().zip(self.unpack(&value, names.len()));
        items.fold(env.clone(), |env, (name, item)| env.with_value(name, item))
    }

    /// The items of a value that must be a tuple of `count`.
    pub(super) fn unpack(&mut self, value: &Val, count: usize) -> Vec<Val> {
        let sequence = self.as_sequence(value);
        let wanted = self.terms.number(count as i64);
        let fits = self.terms.eq(sequence.length, wanted);
        self.require(fits);
        let (function, terms) = (Function::Sequence(sequence), &mut self.terms);
        let item = |index| {
            let index = terms.lift(&Value::Int(index));
            terms.apply(&function, &index).1
        };
        (1..=count as i64).map(item).collect()
    }

    /// For each way to bind the names: the member, which is a tuple for several bounds, and the result of `work`.
    pub(super) fn for_each<T: Default>(
        &mut self,
        bounds: &[Bound],
        env: &Env,
        mut work: impl FnMut(&mut Self, &Env) -> Result<T, Error>,
    ) -> Result<Vec<(Member, T)>, Error> {
        let sets = bounds.iter().map(|bound| self.members(&bound.set, env));
        let sets = sets.collect::<Result<Vec<_>, Error>>()?;
        let ends = sets[0]
            .first()
            .and_then(|it| it.ends)
            .filter(|_| sets.len() == 1 && sets[0].len() == 1);
        let mut results = Vec::new();
        for (bound, guard, values) in self.product(&sets)? {
            let result = self.under(&bound, guard, |this| {
                let pairs = bounds.iter().zip(&values);
                let env = pairs.fold(env.clone(), |env, (it, value)| {
                    this.bind(&it.pattern, value.clone(), &env)
                });
                work(this, &env)
            })?;
            let value = match &values[..] {
                [only] => only.clone(),
                _ => self.terms.tuple(values),
            };
            results.push((
                Member {
                    bound,
                    guard,
                    value,
                    ends,
                },
                result,
            ));
        }
        Ok(results)
    }

    /// Each way to take one member of every set: the integers that it binds, its guard and the members.
    pub(super) fn product(&mut self, sets: &[impl AsRef<[Member]>]) -> Result<Vec<Row>, Error> {
        if sets
            .iter()
            .map(|set| set.as_ref().len())
            .fold(1, usize::saturating_mul)
            > MAX_MEMBERS
        {
            return Err(untranslatable(&format!(
                "a set of over {MAX_MEMBERS} members"
            )));
        }
        let mut rows: Vec<Row> = vec![(Vec::new(), Term::TRUE, Vec::new())];
        for set in sets {
            let members: Vec<Member> = set
                .as_ref()
                .iter()
                .map(|it| self.terms.instance(it))
                .collect();
            for (bound, guard, values) in std::mem::take(&mut rows) {
                self.tick()?;
                rows.extend(members.iter().map(|member| {
                    let values = [&values[..], std::slice::from_ref(&member.value)].concat();
                    (
                        [&bound[..], &member.bound].concat(),
                        self.terms.and(guard, member.guard),
                        values,
                    )
                }));
            }
        }
        rows.retain(|row| row.1 != Term::FALSE);
        Ok(rows)
    }

    pub(super) fn quantifier(
        &mut self,
        is_universal: bool,
        bounds: &[Bound],
        body: &Expr,
        env: &Env,
    ) -> Result<Term, Error> {
        let cases = self.for_each(bounds, env, |this, env| this.holds(body, env))?;
        let terms = &mut self.terms;
        let deciding = cases.into_iter().map(|(member, holds)| {
            let decides = match is_universal {
                true => terms.and_not(member.guard, holds),
                false => terms.and(member.guard, holds),
            };
            terms.exists(&member.bound, decides)
        });
        let deciding: Vec<Term> = deciding.collect();
        let is_decided = terms.any(deciding);
        Ok(if is_universal {
            terms.not(is_decided)
        } else {
            is_decided
        })
    }

    pub(super) fn choose(
        &mut self,
        bounds: &[Bound],
        body: &Expr,
        env: &Env,
    ) -> Result<Val, Error> {
        let mut options = Vec::new();
        for (member, holds) in self.for_each(bounds, env, |this, env| this.holds(body, env))? {
            if !member.is_listed() {
                return Err(untranslatable("CHOOSE from a set of any size"));
            }
            options.push((self.terms.and(member.guard, holds), member.value));
        }
        let exists = self.terms.any(options.iter().map(|option| option.0));
        self.require(exists);
        let (terms, order) = (&mut self.terms, self.model.order());
        let cases = options
            .iter()
            .map(|(fits, value)| terms.cases(*fits, value));
        if let Some(cases) = cases.collect::<Option<Vec<_>>>() {
            let mut cases = cases.concat();
            cases.sort_by(|a, b| order.compare(&a.1, &b.1));
            let known = cases.iter().map(|(fits, value)| (*fits, terms.lift(value)));
            let known = known.collect();
            return Ok(terms.first_of(known));
        }
        let numbers = options
            .iter()
            .map(|(fits, value)| Some((*fits, value.number.filter(|it| it.0 == Term::TRUE)?.1)));
        if let Some(numbers) = numbers.collect::<Option<Vec<_>>>() {
            let least = numbers
                .into_iter()
                .reduce(|(has_one, least), (fits, number)| {
                    let is_larger = terms.le(least, number);
                    let stays = terms.and(has_one, is_larger);
                    let replaces = terms.and_not(fits, stays);
                    (
                        terms.any([has_one, fits]),
                        terms.ite(replaces, number, least),
                    )
                });
            return Ok(least
                .map(|least| terms.integer(least.1))
                .unwrap_or_default());
        }
        // TLC's order of such values is not expressed, so the choice must not depend on it.
        let chosen = terms.first_of(options.clone());
        for (fits, value) in options {
            let same = self.terms.equal(&chosen, &value);
            let rival = self.terms.and_not(fits, same);
            self.fail(rival);
        }
        Ok(chosen)
    }

    /// The arms of an `IF` or a `CASE`, with guards that exclude each other.
    pub(super) fn arms<'a>(
        &mut self,
        expr: &'a Expr,
        env: &Env,
    ) -> Result<Vec<(Term, &'a Expr)>, Error> {
        let parts = expr.children();
        let (mut arms, mut rest) = (Vec::new(), Term::TRUE);
        for pair in parts.chunks_exact(2) {
            let holds = self.under(&[], rest, |this| this.holds(pair[0], env))?;
            arms.push((self.terms.and(rest, holds), pair[1]));
            rest = self.terms.and_not(rest, holds);
        }
        match (expr.kind(), parts.last()) {
            (Kind::Case(_, None), _) | (_, None) => self.fail(rest),
            (_, Some(other)) => arms.push((rest, other)),
        }
        arms.retain(|arm| arm.0 != Term::FALSE);
        Ok(arms)
    }

    pub(super) fn conditional(&mut self, expr: &Expr, env: &Env) -> Result<Val, Error> {
        let mut options = Vec::new();
        for (guard, arm) in self.arms(expr, env)? {
            options.push((guard, self.under(&[], guard, |this| this.value(arm, env))?));
        }
        Ok(self.terms.first_of(options))
    }
}

type Row = (Vec<Term>, Term, Vec<Val>);
