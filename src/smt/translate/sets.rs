//! Building sets, and membership by the form of a set that need not be built.

use super::logic::{KINDS, NUMBERS};
use super::{Env, Translator, untranslatable};
use crate::model::{Binder, Bound, Error, Expr, Kind, Op, Value};
use crate::smt::value::{Entry, Function, Member};
use crate::smt::{Term, Val};
use crate::stop::with_stack;
use std::rc::Rc;

pub(super) const MAX_MEMBERS: usize = 50_000;
/// A longer range is one member with a bound integer.
const MAX_LISTED_RANGE: i64 = 256;

/// The keys and the sets of a product or a set of records.
pub(super) fn fields(set: &Expr) -> Option<Vec<(Value, &Expr)>> {
    match set.kind() {
        Kind::Op(Op::Product, factors) => Some((1..).map(Value::Int).zip(factors).collect()),
        Kind::RecordSet(fields) => Some(
            fields
                .iter()
                .map(|(name, set)| (Value::Str(name.clone()), set))
                .collect(),
        ),
        _ => None,
    }
}

impl Translator {
    pub(super) fn members(&mut self, set: &Expr, env: &Env) -> Result<Rc<[Member]>, Error> {
        let value = self.value(set, env)?;
        Ok(self.as_set(&value))
    }

    fn as_set(&mut self, value: &Val) -> Rc<[Member]> {
        let (is_set, members) = value.set.clone().unwrap_or((Term::FALSE, Rc::new([])));
        self.require(is_set);
        members
    }

    pub(super) fn listed(&mut self, set: &Expr, env: &Env) -> Result<Rc<[Member]>, Error> {
        let members = self.members(set, env)?;
        match members.iter().all(Member::is_listed) {
            true => Ok(members),
            false => Err(self.refuse("listing a set of any size", set)),
        }
    }

    pub(super) fn set_operator(
        &mut self,
        op: Op,
        args: &[Expr],
        env: &Env,
    ) -> Result<Vec<Member>, Error> {
        let mut all = Vec::new();
        match op {
            Op::Set => {
                for arg in args {
                    all.push(Member::new(Term::TRUE, self.value(arg, env)?));
                }
            }
            Op::Union => {
                for arg in args {
                    all.extend_from_slice(&self.members(arg, env)?);
                }
            }
            Op::Intersect | Op::Minus => {
                self.member(&Val::default(), &args[1], env)?;
                for member in self.members(&args[0], env)?.iter() {
                    let Member {
                        bound,
                        guard,
                        value,
                        ..
                    } = self.terms.instance(member);
                    let inside =
                        self.under(&bound, guard, |this| this.member(&value, &args[1], env))?;
                    let guard = match op {
                        Op::Intersect => self.terms.and(guard, inside),
                        _ => self.terms.and_not(guard, inside),
                    };
                    all.push(Member {
                        bound,
                        ..Member::new(guard, value)
                    });
                }
            }
            Op::PowerSet => {
                let members = self.listed(&args[0], env)?;
                let absent = Member::new(Term::TRUE, Val::default());
                let options: Vec<_> = members
                    .iter()
                    .map(|it| [absent.clone(), it.clone()])
                    .collect();
                for (_, guard, values) in self.product(&options)? {
                    let present = values.into_iter().filter(|value| !value.is_undefined());
                    let subset = self
                        .terms
                        .set(present.map(|it| Member::new(Term::TRUE, it)).collect());
                    all.push(Member::new(guard, subset));
                }
            }
            Op::BigUnion => {
                for set in self.members(&args[0], env)?.iter() {
                    let set = self.terms.instance(set);
                    let members =
                        self.under(&set.bound, set.guard, |this| Ok(this.as_set(&set.value)))?;
                    for mut member in self.terms.restrict(&members, set.guard) {
                        member.bound.extend(&set.bound);
                        member.ends.take_if(|_| !set.is_listed());
                        all.push(member);
                    }
                }
            }
            _ => {
                let [low, high] = self.ends(op, args, env)?;
                let hull = low
                    .zip(high)
                    .and_then(|(low, high)| self.terms.range(low).0.zip(self.terms.range(high).1));
                let listed =
                    hull.filter(|(first, last)| last.saturating_sub(*first) < MAX_LISTED_RANGE);
                let numbers = match listed {
                    Some((first, last)) => (first..=last).map(|n| self.terms.number(n)).collect(),
                    None => vec![self.terms.bound()],
                };
                all.extend(numbers.into_iter().map(|number| Member {
                    bound: Vec::from_iter(listed.is_none().then_some(number)),
                    guard: self.terms.between(
                        low.unwrap_or(number),
                        number,
                        high.unwrap_or(number),
                    ),
                    value: self.terms.integer(number),
                    ends: low.zip(high).filter(|_| listed.is_none()).map(Into::into),
                }));
            }
        }
        Ok(all)
    }

    /// Of `Nat`, `Int` or a range.
    pub(super) fn ends(
        &mut self,
        op: Op,
        args: &[Expr],
        env: &Env,
    ) -> Result<[Option<Term>; 2], Error> {
        Ok(match op {
            Op::Range => [
                Some(self.number(&args[0], env)?),
                Some(self.number(&args[1], env)?),
            ],
            _ => [(op == Op::Nat).then(|| self.terms.number(0)), None],
        })
    }

    pub(super) fn comprehension(
        &mut self,
        binder: Binder,
        bounds: &[Bound],
        body: &Expr,
        env: &Env,
    ) -> Result<Val, Error> {
        let members = match binder {
            Binder::Filter => {
                let cases = self
                    .for_each(bounds, env, |this, env| this.holds(body, env))?
                    .into_iter();
                let kept = |(it, passes): (Member, Term)| Member {
                    guard: self.terms.and(it.guard, passes),
                    ends: None,
                    ..it
                };
                cases.map(kept).collect()
            }
            _ => {
                let cases = self
                    .for_each(bounds, env, |this, env| this.value(body, env))?
                    .into_iter();
                cases
                    .map(|(it, value)| Member {
                        value,
                        ends: None,
                        ..it
                    })
                    .collect()
            }
        };
        Ok(self.terms.set(members))
    }

    /// A product, a set of records, or `[S -> T]`.
    pub(super) fn all_functions(&mut self, set: &Expr, env: &Env) -> Result<Val, Error> {
        let parts = set.children();
        let fields = match fields(set) {
            Some(fields) => fields,
            None => {
                let keys = self.value(parts[0], env)?;
                let unknown = || untranslatable("listing the functions on a set that varies");
                let keys = keys
                    .known
                    .as_ref()
                    .and_then(Value::as_set)
                    .ok_or_else(unknown)?;
                self.member(&Val::default(), parts[1], env)?;
                keys.iter().map(|key| (key.clone(), parts[1])).collect()
            }
        };
        let sets = fields.iter().map(|field| self.members(field.1, env));
        let sets = sets.collect::<Result<Vec<_>, Error>>()?;
        let members = self
            .product(&sets)?
            .into_iter()
            .map(|(bound, guard, values)| {
                let keys = fields.iter().map(|field| field.0.clone());
                Member {
                    bound,
                    ..Member::new(guard, self.terms.record(keys.zip(values).collect()))
                }
            });
        let members = members.collect();
        Ok(self.terms.set(members))
    }

    pub(super) fn cardinality(&mut self, set: &Expr, env: &Env) -> Result<Val, Error> {
        let (members, terms) = (self.members(set, env)?, &mut self.terms);
        let count = match &members[..] {
            [
                Member {
                    ends: Some([low, high]),
                    ..
                },
            ] => {
                let (is_empty, gap) = (terms.lt(*high, *low), terms.sub(*high, *low));
                let (none, some) = (terms.number(0), terms.plus(gap, 1));
                terms.ite(is_empty, none, some)
            }
            _ if members.iter().all(Member::is_listed) => {
                let firsts = members.iter().enumerate().map(|(index, member)| {
                    let is_repeat = terms.contains(&members[..index], &member.value);
                    terms.and_not(member.guard, is_repeat)
                });
                let firsts: Vec<Term> = firsts.collect();
                terms.count_true(firsts)
            }
            _ => return Err(untranslatable("the size of a set with an infinite type")),
        };
        Ok(terms.integer(count))
    }

    /// `\in` as written, which is an error for a kind of value that the set cannot hold.
    pub(super) fn comparable_member(
        &mut self,
        element: &Val,
        set: &Expr,
        env: &Env,
    ) -> Result<Term, Error> {
        let inside = self.member(element, set, env)?;
        if !matches!(
            set.kind(),
            Kind::Op(
                Op::Union | Op::Intersect | Op::Minus | Op::BigUnion | Op::Domain,
                _
            )
        ) {
            let (own, (held, has_model_value)) = (self.kinds(element), self.kinds_in(set, env)?);
            let alike: Vec<Term> = (0..KINDS)
                .map(|kind| self.terms.and(own[kind], held[kind]))
                .collect();
            let comparable = self.terms.any(alike.into_iter().chain([has_model_value]));
            let clash = self.clash(own, held);
            let clash = self.terms.and_not(clash, comparable);
            self.fail(clash);
        }
        Ok(inside)
    }

    /// When a listed set or a set of numbers has a member of each kind, and when one of no kind.
    fn kinds_in(&mut self, set: &Expr, env: &Env) -> Result<([Term; KINDS], Term), Error> {
        let (form, scope) = self.form(set, env);
        let mut held = [Term::FALSE; KINDS];
        let members = match form.kind() {
            Kind::Op(Op::Nat | Op::Int | Op::Range, _) => {
                held[NUMBERS] = Term::TRUE;
                return Ok((held, Term::FALSE));
            }
            Kind::Bind(Binder::Filter, bounds, _) => {
                return with_stack(|| self.kinds_in(&bounds[0].set, &scope));
            }
            _ if self.is_type(set, env) => return Ok((held, Term::FALSE)),
            _ => self.members(set, env)?,
        };
        let mut present: [Vec<Term>; KINDS + 1] = Default::default();
        for member in members.iter() {
            let member = self.terms.instance(member);
            let kinds = self.kinds(&member.value);
            let has_kind = self.terms.any(kinds);
            for (all, kind) in present
                .iter_mut()
                .zip(kinds.into_iter().chain([self.terms.not(has_kind)]))
            {
                if kind != Term::FALSE {
                    let is_there = self.terms.and(member.guard, kind);
                    all.push(self.terms.exists(&member.bound, is_there));
                }
            }
        }
        let [kinds @ .., none] = present.map(|all| self.terms.any(all));
        Ok((kinds, none))
    }

    /// Whether the set is written in a way that makes it large or infinite.
    pub(super) fn is_type(&self, set: &Expr, env: &Env) -> bool {
        self.is_type_within(set, env, &mut 200)
    }

    fn is_type_within(&self, set: &Expr, env: &Env, fuel: &mut usize) -> bool {
        use Op::*;
        let (form, scope) = self.form(set, env);
        *fuel = fuel.saturating_sub(1);
        let is_spent = *fuel == 0;
        let mut is_type = |part: &Expr| self.is_type_within(part, &scope, fuel);
        match form.kind() {
            _ if is_spent => false,
            Kind::Op(Union | Intersect | Minus, parts) => parts.iter().any(is_type),
            Kind::Op(BigUnion, sets) => {
                let (sets, scope) = self.form(&sets[0], &scope);
                let parts = match sets.kind() {
                    Kind::Op(Set, parts) => &parts[..],
                    Kind::Bind(Binder::Map, _, part) => std::slice::from_ref(part),
                    _ => &[],
                };
                parts
                    .iter()
                    .any(|part| self.is_type_within(part, &scope, fuel))
            }
            Kind::Bind(Binder::Filter, bounds, _) => is_type(&bounds[0].set),
            Kind::Op(PowerSet | Product | FunctionSet | Strings | Nat | Int | Range | Seq, _)
            | Kind::RecordSet(_) => true,
            _ => false,
        }
    }

    pub(super) fn all_inside(
        &mut self,
        members: &[Member],
        set: &Expr,
        env: &Env,
    ) -> Result<Term, Error> {
        let mut facts = Vec::new();
        for member in members {
            let Member {
                bound,
                guard,
                value,
                ..
            } = self.terms.instance(member);
            let inside = self.under(&bound, guard, |this| this.member(&value, set, env))?;
            let fact = self.terms.implies(guard, inside);
            facts.push(self.terms.forall(&bound, fact));
        }
        Ok(self.terms.all(facts))
    }

    /// The operands of `set` are evaluated even for an `element` that is undefined.
    pub(super) fn member(&mut self, element: &Val, set: &Expr, env: &Env) -> Result<Term, Error> {
        self.tick()?;
        if !self.is_type(set, env) {
            let members = self.members(set, env)?;
            return Ok(self.terms.contains(&members, element));
        }
        let (form, scope) = self.form(set, env);
        with_stack(|| self.member_of_type(element, &form, &scope))
    }

    fn member_of_type(&mut self, element: &Val, set: &Expr, env: &Env) -> Result<Term, Error> {
        let nothing = || (Term::FALSE, Function::Table(Rc::new([])));
        let (is_function, function) = element.function.clone().unwrap_or_else(nothing);
        let mut facts = Vec::new();
        match set.kind() {
            Kind::Op(Op::Strings, _) => facts.push(self.kinds(element)[1]),
            Kind::Op(op @ (Op::Nat | Op::Int | Op::Range), args) => {
                let [low, high] = self.ends(*op, args, env)?;
                let Some((is_number, number)) = element.number else {
                    return Ok(Term::FALSE);
                };
                facts.extend([
                    is_number,
                    self.terms
                        .between(low.unwrap_or(number), number, high.unwrap_or(number)),
                ]);
            }
            Kind::Op(op @ (Op::Union | Op::Intersect | Op::Minus), args) => {
                let (a, b) = (
                    self.member(element, &args[0], env)?,
                    self.member(element, &args[1], env)?,
                );
                facts.push(match op {
                    Op::Union => self.terms.any([a, b]),
                    Op::Intersect => self.terms.and(a, b),
                    _ => self.terms.and_not(a, b),
                });
            }
            Kind::Bind(_, bounds, test) => {
                let inside = self.member(element, &bounds[0].set, env)?;
                let passes = self.under(&[], inside, |this| {
                    let env = this.bind(&bounds[0].pattern, element.clone(), env);
                    this.holds(test, &env)
                })?;
                facts.extend([inside, passes]);
            }
            Kind::Op(Op::PowerSet, args) => {
                self.member(&Val::default(), &args[0], env)?;
                let Some((is_set, members)) = &element.set else {
                    return Ok(Term::FALSE);
                };
                facts.extend([
                    *is_set,
                    self.under(&[], *is_set, |this| this.all_inside(members, &args[0], env))?,
                ]);
            }
            Kind::Op(Op::BigUnion, _) if let Some((keys, values)) = set.as_partial_functions() => {
                let domain = self.terms.domain(&function);
                facts.extend([is_function, self.all_inside(&domain, keys, env)?]);
                facts.push(self.values_inside(is_function, &function, values, env)?);
            }
            Kind::Op(Op::BigUnion, args) => {
                let (sets, scope) = self.form(&args[0], env);
                let mut ways = Vec::new();
                if let Kind::Bind(_, bounds, part) = sets.kind() {
                    for (it, inside) in
                        self.for_each(bounds, &scope, |this, env| this.member(element, part, env))?
                    {
                        let inside = self.terms.and(it.guard, inside);
                        ways.push(self.terms.exists(&it.bound, inside));
                    }
                } else {
                    for part in sets.children() {
                        ways.push(self.member(element, part, &scope)?);
                    }
                }
                facts.push(self.terms.any(ways));
            }
            Kind::Op(Op::Seq, args) => {
                facts.extend([is_function, self.terms.sequence(&function).0]);
                let fits = self.terms.all(facts.clone());
                facts.push(self.values_inside(fits, &function, &args[0], env)?);
            }
            Kind::Op(Op::FunctionSet, args) => {
                let (keys, domain) = (self.value(&args[0], env)?, self.terms.domain(&function));
                self.as_set(&keys);
                let domain = self.terms.set(domain);
                facts.extend([is_function, self.terms.equal(&domain, &keys)]);
                let fits = self.terms.all(facts.clone());
                facts.push(self.values_inside(fits, &function, &args[1], env)?);
            }
            _ => {
                let fields = fields(set).unwrap_or_default();
                let keys = self
                    .terms
                    .lift(&Value::set(fields.iter().map(|field| field.0.clone())));
                let domain = self.terms.domain(&function);
                let domain = self.terms.set(domain);
                facts.extend([is_function, self.terms.equal(&domain, &keys)]);
                for (key, set) in fields {
                    let key = self.terms.lift(&key);
                    let value = self.terms.apply(&function, &key).1;
                    facts.push(self.member(&value, set, env)?);
                }
            }
        }
        Ok(self.terms.all(facts))
    }

    fn values_inside(
        &mut self,
        when: Term,
        function: &Function,
        set: &Expr,
        env: &Env,
    ) -> Result<Term, Error> {
        self.member(&Val::default(), set, env)?;
        let values: Vec<Member> = match function {
            Function::Table(entries) => {
                let value = |Entry { guard, value, .. }: &Entry| Member::new(*guard, value.clone());
                entries.iter().map(value).collect()
            }
            Function::Sequence(sequence) => {
                let positions = self.terms.positions(sequence).into_iter();
                let value = |(bound, guard, index)| Member {
                    bound,
                    ..Member::new(guard, self.terms.item(sequence, index))
                };
                positions.map(value).collect()
            }
        };
        self.under(&[], when, |this| this.all_inside(&values, set, env))
    }
}
