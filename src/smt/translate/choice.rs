//! Any member of a set, as a value of new unknowns. This is how states and choices are left open.

use super::sets::fields;
use super::{Env, Translator, untranslatable};
use crate::model::{Binder, Error, ErrorKind, Expr, Kind, Op};
use crate::smt::value::{Entry, Function, Items, Member, Sequence};
use crate::smt::{Term, Val};
use crate::stop::with_stack;

/// When the value is a member, and the value. Each member is the value for some unknowns.
type Choice = (Term, Val);

impl Translator {
    /// Inside a sequence of any length, the unknowns depend on the `positions` in it.
    pub(super) fn any_member(
        &mut self,
        set: &Expr,
        env: &Env,
        positions: &[Term],
    ) -> Result<Choice, Error> {
        self.tick()?;
        if !self.is_type(set, env) {
            let members = self.members(set, env)?;
            let choices = members.iter().map(|member| {
                let at = member
                    .bound
                    .iter()
                    .map(|_| self.terms.unknown(positions, (None, None)));
                let at: Vec<Term> = at.collect();
                self.terms.member_at(member, &at)
            });
            let choices = choices.collect();
            return Ok(self.one_of(choices, positions));
        }
        let (form, scope) = self.form(set, env);
        with_stack(|| self.any_of_type(&form, &scope, positions))
    }

    fn any_of_type(&mut self, set: &Expr, env: &Env, positions: &[Term]) -> Result<Choice, Error> {
        match set.kind() {
            Kind::Op(Op::Strings, _) => Err(self.refuse("any string", set)),
            Kind::Op(op @ (Op::Nat | Op::Int | Op::Range), args) => {
                let ([low, high], terms) = (self.ends(*op, args, env)?, &mut self.terms);
                let (least, most) = (
                    low.and_then(|it| terms.range(it).0),
                    high.and_then(|it| terms.range(it).1),
                );
                let number = terms.unknown(positions, (least, most.max(most.and(least))));
                let inside = terms.between(low.unwrap_or(number), number, high.unwrap_or(number));
                Ok((inside, terms.integer(number)))
            }
            Kind::Op(Op::Union, parts) => self.any_of(parts, env, positions),
            Kind::Op(Op::Intersect | Op::Minus, _) | Kind::Bind(..) => {
                let (inside, value) = self.any_member(set.children()[0], env, positions)?;
                let passes = self.under(&[], inside, |this| this.member(&value, set, env))?;
                Ok((self.terms.and(inside, passes), value))
            }
            Kind::Op(Op::PowerSet, args) => self.any_subset(&args[0], env, positions),
            Kind::Op(Op::Seq, args) => self.any_sequence(&args[0], env, positions),
            Kind::Op(Op::FunctionSet, args) => {
                let keys = self.listed(&args[0], env)?;
                self.member(&Val::default(), &args[1], env)?;
                self.any_function(
                    keys.iter().map(|key| (key.clone(), &args[1])).collect(),
                    env,
                    positions,
                )
            }
            Kind::Op(Op::BigUnion, args) => {
                let (sets, scope) = self.form(&args[0], env);
                let Kind::Bind(_, bounds, part) = sets.kind() else {
                    return self.any_of(sets.children(), &scope, positions);
                };
                let (mut inner, mut chosen) = (scope.clone(), Term::TRUE);
                for bound in bounds {
                    let (inside, value) = self.any_member(&bound.set, &scope, positions)?;
                    chosen = self.terms.and(chosen, inside);
                    inner = self.under(&[], chosen, |this| {
                        Ok(this.bind(&bound.pattern, value, &inner))
                    })?;
                }
                let (inside, value) =
                    self.under(&[], chosen, |this| this.any_member(part, &inner, positions))?;
                Ok((self.terms.and(chosen, inside), value))
            }
            _ => {
                let fields = fields(set).unwrap_or_default().into_iter();
                let keys = fields
                    .map(|(key, set)| (Member::new(Term::TRUE, self.terms.lift(&key)), set))
                    .collect();
                self.any_function(keys, env, positions)
            }
        }
    }

    fn any_of<'a>(
        &mut self,
        sets: impl IntoIterator<Item = &'a Expr>,
        env: &Env,
        positions: &[Term],
    ) -> Result<Choice, Error> {
        let choices = sets
            .into_iter()
            .map(|set| self.any_member(set, env, positions));
        let choices = choices.collect::<Result<_, Error>>()?;
        Ok(self.one_of(choices, positions))
    }

    fn one_of(&mut self, mut choices: Vec<Choice>, positions: &[Term]) -> Choice {
        let terms = &mut self.terms;
        choices.retain(|choice| choice.0 != Term::FALSE);
        while choices.len() > 1 {
            let pick = terms.flag(positions);
            let halved = choices.chunks(2).map(|pair| match pair {
                [a, b] => (terms.either(pick, a.0, b.0), terms.merge(pick, &a.1, &b.1)),
                _ => pair[0].clone(),
            });
            choices = halved.collect();
        }
        choices.pop().unwrap_or((Term::FALSE, Val::default()))
    }

    fn any_function(
        &mut self,
        keys: Vec<(Member, &Expr)>,
        env: &Env,
        positions: &[Term],
    ) -> Result<Choice, Error> {
        let (mut entries, mut facts): (Vec<Entry>, _) = (Vec::new(), Vec::new());
        for (
            Member {
                guard, value: key, ..
            },
            set,
        ) in keys
        {
            let (inside, value) = self.any_member(set, env, positions)?;
            facts.push(self.terms.implies(guard, inside));
            // A key that is not known may be one of those before it.
            let earlier = self.terms.table(if key.known.is_some() {
                Vec::new()
            } else {
                entries.clone()
            });
            let is_repeat = self.terms.apply(&earlier, &key).0;
            entries.push(Entry {
                guard: self.terms.and_not(guard, is_repeat),
                key,
                value,
            });
        }
        let table = self.terms.table(entries);
        Ok((self.terms.all(facts), self.terms.function(table)))
    }

    fn any_subset(&mut self, set: &Expr, env: &Env, positions: &[Term]) -> Result<Choice, Error> {
        let members = match self.members(set, env) {
            Err(error) if error.kind() != ErrorKind::Unsupported => return Err(error),
            members => members,
        };
        let is_open = !members
            .as_ref()
            .is_ok_and(|all| all.iter().all(Member::is_listed));
        self.open_collections += usize::from(is_open);
        let mut subset = Vec::new();
        if let Some(capacity) = self.capacity.filter(|_| is_open) {
            for _ in 0..capacity {
                let ((inside, value), is_taken) = (
                    self.any_member(set, env, positions)?,
                    self.terms.flag(positions),
                );
                subset.push(Member::new(self.terms.and(inside, is_taken), value));
            }
        } else {
            for member in members?.iter() {
                let member = self.terms.instance(member);
                let is_taken = self.terms.flag(&[positions, &member.bound].concat());
                subset.push(Member {
                    guard: self.terms.and(member.guard, is_taken),
                    ends: None,
                    ..member
                });
            }
        }
        Ok((Term::TRUE, self.terms.set(subset)))
    }

    fn any_sequence(&mut self, set: &Expr, env: &Env, positions: &[Term]) -> Result<Choice, Error> {
        self.open_collections += 1;
        let length = self
            .terms
            .unknown(positions, (Some(0), self.capacity.map(|it| it as i64)));
        let blank = self
            .terms
            .tabulate(length, self.capacity, |_, _| Val::default());
        let (mut items, mut facts, mut index) = (Vec::new(), Vec::new(), length);
        for (bound, guard, position) in self.terms.positions(&blank) {
            let inner = [positions, &bound].concat();
            let (inside, item) =
                self.under(&bound, guard, |this| this.any_member(set, env, &inner))?;
            let fact = self.terms.implies(guard, inside);
            facts.push(self.terms.forall(&bound, fact));
            items.push(item);
            index = position;
        }
        let items = match self.capacity {
            Some(_) => Items::Listed(items.into()),
            None => Items::Endless(index, items.pop().unwrap_or_default()),
        };
        Ok((
            self.terms.all(facts),
            self.terms
                .function(Function::Sequence(Sequence { length, items })),
        ))
    }

    /// A state that stands for every one in which `formulas` are true, and for others too.
    pub fn any_state(&mut self, formulas: &[Expr]) -> Result<Vec<Val>, Error> {
        let mut facts = Vec::new();
        formulas
            .iter()
            .for_each(|formula| self.conjuncts(formula, &Env::default(), &mut facts));
        let (mut state, mut refusals) = (vec![None; self.model.variables.len()], Vec::new());
        // A type may mention a variable whose own type comes later.
        for (fact, env) in facts.iter().chain(&facts) {
            let Some((variable, set)) = self
                .type_in(fact, env, &facts)
                .filter(|it| state[it.0].is_none())
            else {
                continue;
            };
            match self.viewing([state.clone(), Vec::new()], |this| {
                this.any_member(&set.0, &set.1, &[])
            }) {
                Ok(((_, value), _)) => state[variable] = Some(value),
                Err(error) if error.kind() == ErrorKind::Unsupported => {
                    refusals.push((variable, error))
                }
                Err(error) => return Err(error),
            }
        }
        let typed = state.into_iter().enumerate().map(|(index, value)| {
            let refusal = refusals
                .iter()
                .find(|it| it.0 == index)
                .map(|it| it.1.clone());
            let untyped = format!(
                "a variable with no conjunct `{} \\in ...`",
                self.model.variables[index].name
            );
            value.ok_or_else(|| refusal.unwrap_or_else(|| untranslatable(&untyped)))
        });
        typed.collect()
    }

    fn conjuncts(&self, formula: &Expr, env: &Env, found: &mut Vec<(Expr, Env)>) {
        let (form, scope) = self.form(formula, env);
        match form.kind() {
            Kind::Op(Op::And, parts) => parts
                .iter()
                .for_each(|part| with_stack(|| self.conjuncts(part, &scope, found))),
            _ => found.push((form, scope)),
        }
    }

    fn variable(&self, expr: &Expr, env: &Env) -> Option<usize> {
        match self.form(expr, env).0.kind() {
            Kind::Var(variable) => Some(variable.0),
            _ => None,
        }
    }

    fn domain_of(&self, expr: &Expr, env: &Env) -> Option<usize> {
        let (form, scope) = self.form(expr, env);
        match form.kind() {
            Kind::Op(Op::Domain, args) => self.variable(&args[0], &scope),
            _ => None,
        }
    }

    /// The variable that `fact` gives a type, alone or as `DOMAIN x \subseteq S` with one of `facts`.
    fn type_in(
        &self,
        fact: &Expr,
        env: &Env,
        facts: &[(Expr, Env)],
    ) -> Option<(usize, (Expr, Env))> {
        let Kind::Op(op @ (Op::In | Op::SubsetEq), args) = fact.kind() else {
            return None;
        };
        if let Some(variable) = self.variable(&args[0], env) {
            let set = if *op == Op::In {
                args[1].clone()
            } else {
                Expr::op(Op::PowerSet, [args[1].clone()])
            };
            return Some((variable, (set, env.clone())));
        }
        let variable = self
            .domain_of(&args[0], env)
            .filter(|_| *op == Op::SubsetEq)?;
        let (values, scope) = facts
            .iter()
            .find_map(|(fact, env)| self.values_of(variable, fact, env))?;
        let name = crate::model::Local::fresh("values");
        let set = Expr::partial_functions(args[1].clone(), Expr::local(&name));
        Some((
            variable,
            (set, env.with_arguments(&[name], &[values], &scope)),
        ))
    }

    /// The `T` of `x \in [DOMAIN x -> T]`, or of `\A k \in DOMAIN x : x[k] \in T`.
    fn values_of(&self, variable: usize, fact: &Expr, env: &Env) -> Option<(Expr, Env)> {
        match fact.kind() {
            Kind::Op(Op::In, args) if self.variable(&args[0], env) == Some(variable) => {
                let (set, scope) = self.form(&args[1], env);
                matches!(set.kind(), Kind::Op(Op::FunctionSet, _))
                    .then(|| (set.children()[1].clone(), scope))
            }
            Kind::Bind(Binder::Forall, bounds, body)
                if bounds.len() == 1 && self.domain_of(&bounds[0].set, env) == Some(variable) =>
            {
                let crate::model::Pattern::Name(key) = &bounds[0].pattern else {
                    return None;
                };
                body.conjuncts().iter().find_map(|conjunct| {
                    let Kind::Op(Op::In, args) = conjunct.kind() else {
                        return None;
                    };
                    let Kind::Op(Op::Apply, item) = args[0].kind() else {
                        return None;
                    };
                    let is_item = self.variable(&item[0], env) == Some(variable)
                        && item[1] == Expr::local(key);
                    (is_item && !args[1].free_locals().contains(key))
                        .then(|| (args[1].clone(), env.clone()))
                })
            }
            _ => None,
        }
    }
}
