//! Any member of a set, as a value of new inputs, so that the members need not be listed.
//!
//! The set is undefined wherever listing it would be, whichever member the inputs pick.

use super::super::Lit;
use super::super::sym::{Entry, Fun, Sym};
use super::{Encoder, Env, grow_stack};
use crate::model::{Binder, Error, Expr, Kind, Op, Value};

/// A value, and when it is a member. Each member is the value for some inputs.
pub(super) type Choice = (Sym, Lit);

impl Encoder {
    pub(super) fn any_member(&mut self, set: &Expr, env: &Env) -> Result<Choice, Error> {
        self.tick()?;
        let (form, scope) = self.peel(set, env);
        grow_stack(|| match form.kind() {
            Kind::Op(Op::PowerSet, args) => {
                let members = self.elements(&args[0], &scope)?;
                let taken = members.conditions().map(|present| {
                    let is_taken = self.circuit.input();
                    self.circuit.and(present, is_taken)
                });
                Ok((members.subset(taken), Lit::TRUE))
            }
            Kind::Op(Op::FunctionSet, args) => {
                let keys = self.members(&args[0], &scope)?;
                self.require_defined(&args[1], &scope)?;
                self.any_function(
                    keys.iter()
                        .map(|(key, present)| (key.clone(), *present, &args[1])),
                    &scope,
                )
            }
            _ if let Some((keys, values)) = form.as_partial_functions() => {
                let keys = self.any_member(&Expr::op(Op::PowerSet, [keys.clone()]), &scope)?;
                let keys = self.circuit.listed(&keys.0)?.as_set().1;
                self.require_defined(values, &scope)?;
                self.any_function(
                    keys.iter()
                        .map(|(key, present)| (key.clone(), *present, values)),
                    &scope,
                )
            }
            Kind::Op(Op::Product, factors) => {
                let items = (1..).zip(factors);
                self.any_function(
                    items.map(|(index, set)| (Value::Int(index), Lit::TRUE, set)),
                    &scope,
                )
            }
            Kind::RecordSet(fields) => {
                let fields = fields
                    .iter()
                    .map(|(name, set)| (Value::Str(name.clone()), Lit::TRUE, set));
                self.any_function(fields, &scope)
            }
            _ if self.is_listed(set, env) => self.any_listed(set, env),
            Kind::Op(Op::Union, parts) => self.any_of(
                parts
                    .iter()
                    .map(|part| (Lit::TRUE, part.clone(), scope.clone())),
            ),
            Kind::Op(Op::BigUnion, args) => match self.union_parts(&args[0], &scope)? {
                Some(parts) => self.any_of(parts),
                None => self.any_listed(set, env),
            },
            Kind::Op(op @ (Op::Intersect | Op::Minus), args) => {
                let flip = *op == Op::Intersect && !self.size_hint(&args[0], &scope)?.is_finite();
                let (value, inside) = self.any_member(&args[usize::from(flip)], &scope)?;
                let other = &args[usize::from(!flip)];
                self.require_defined(other, &scope)?;
                let in_other =
                    self.guarded(inside, |encoder| encoder.member(&value, other, &scope))?;
                Ok((
                    value,
                    self.circuit
                        .and(inside, in_other.with_sign(*op == Op::Intersect)),
                ))
            }
            Kind::Bind(Binder::Filter, bounds, test) => {
                let (value, inside) = self.any_member(&bounds[0].set, &scope)?;
                let passes = self.passes(inside, &value, &bounds[0].pattern, test, &scope)?;
                Ok((value, passes))
            }
            _ => self.any_listed(set, env),
        })
    }

    fn any_listed(&mut self, set: &Expr, env: &Env) -> Result<Choice, Error> {
        let choices = self.elements(set, env)?.iter().collect();
        Ok(self.one_choice(choices))
    }

    fn any_of(
        &mut self,
        sets: impl IntoIterator<Item = (Lit, Expr, Env)>,
    ) -> Result<Choice, Error> {
        let mut choices = Vec::new();
        for (guard, set, env) in sets {
            let (value, inside) = self.guarded(guard, |encoder| encoder.any_member(&set, &env))?;
            choices.push((value, self.circuit.and(guard, inside)));
        }
        Ok(self.one_choice(choices))
    }

    /// For each key: when the function has it, and the set that its value is from.
    fn any_function<'a>(
        &mut self,
        keys: impl Iterator<Item = (Value, Lit, &'a Expr)>,
        env: &Env,
    ) -> Result<Choice, Error> {
        let (mut entries, mut conditions) = (Vec::new(), Vec::new());
        for (key, present, set) in keys {
            let (value, inside) = self.any_member(set, env)?;
            conditions.push(self.circuit.or(!present, inside));
            entries.push(Entry {
                key,
                present,
                value,
            });
        }
        Ok((
            Sym::function(Fun::new(entries)),
            self.circuit.all(conditions),
        ))
    }

    fn one_choice(&mut self, mut choices: Vec<Choice>) -> Choice {
        choices.retain(|choice| choice.1 != Lit::FALSE);
        let picks = self.picks(choices.len());
        let missed: Vec<Lit> = (picks.iter().zip(&choices))
            .map(|(&pick, choice)| self.circuit.and(pick, !choice.1))
            .collect();
        let inside = if choices.is_empty() {
            Lit::FALSE
        } else {
            !self.circuit.any(missed)
        };
        let values = picks
            .into_iter()
            .zip(choices)
            .map(|(pick, choice)| (pick, choice.0));
        (self.circuit.merge(values.collect()), inside)
    }

    /// `count` conditions of which exactly one holds, whatever the new inputs are.
    fn picks(&mut self, count: usize) -> Vec<Lit> {
        let mut picks = vec![Lit::TRUE];
        while picks.len() < count {
            let (coin, known) = (self.circuit.input(), picks.len());
            for index in 0..known.min(count - known) {
                picks.push(self.circuit.and(picks[index], coin));
                picks[index] = self.circuit.and(picks[index], !coin);
            }
        }
        picks
    }
}
