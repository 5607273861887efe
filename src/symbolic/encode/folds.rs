//! The built-in `Fold(Combine, start, set)` as a loop, which takes one round for each member
//! where the recursion that defines it takes one for each subset.

use super::super::slots::MAX_ROWS;
use super::super::{Lit, Members, Sym};
use super::scope::Found;
use super::{Encoder, Env};
use crate::model::{Error, Expr, Kind, Local, Op};

impl Encoder {
    /// `None` for a long list of possible members, of which the recursion visits only those that fit together.
    pub(super) fn fold(&mut self, args: &[Expr], env: &Env) -> Result<Option<Sym>, Error> {
        let (Kind::Lambda(params, combine), [_, start, set]) = (args[0].kind(), args) else {
            return Ok(None);
        };
        let members = self.elements(set, env)?;
        let uncertain = members.conditions().filter(|&lit| lit != Lit::TRUE);
        if matches!(members, Members::Listed(_)) && uncertain.count() > MAX_ROWS {
            return Ok(None);
        }
        let run = |encoder: &mut Self, rounds: Vec<(Sym, Lit)>| {
            let mut so_far = encoder.value(start, env)?;
            let mut stays_small = is_small(&so_far);
            for (member, present) in rounds {
                let inner = env.with_value(&params[0], member);
                let inner = inner.with_value(&params[1], so_far.clone());
                let next = encoder.guarded(present, |it| it.value(combine, &inner))?;
                so_far = (encoder.circuit).merge(vec![(present, next), (!present, so_far)]);
                stays_small &= is_small(&so_far);
            }
            Ok((so_far, stays_small))
        };
        // Whether a sum of huge numbers overflows does depend on the order.
        if self.is_sum(params, combine, env)
            && let ((sum, true), undefined) =
                self.isolated(|it| run(it, members.iter().collect()))?
        {
            self.fail(undefined);
            return Ok(Some(sum));
        }
        let rounds = self.in_order(&members)?;
        Ok(Some(run(self, rounds)?.0))
    }

    /// Each round adds a term of its own member, so their order does not matter.
    fn is_sum(&self, params: &[Local], combine: &Expr, env: &Env) -> bool {
        // A fold inside another has the same parameters.
        let total = Local::fresh("total");
        let inner = env.with_value(&params[0], Sym::undefined());
        let inner = inner.with_arguments(&params[1..], &[Expr::local(&total)], &Env::default());
        let (form, scope) = self.peel(combine, &inner);
        let is_total = |side: &Expr| matches!(self.peel(side, &scope).0.kind(), Kind::Local(it, _) if *it == total);
        matches!(form.kind(), Kind::Op(Op::Add, sides) if [(0, 1), (1, 0)]
            .iter()
            .any(|&(own, other)| is_total(&sides[own]) && !may_read(&sides[other], &scope, &total)))
    }

    /// The first member in the order of `CHOOSE`, the second and so on, each with when there is one.
    fn in_order(&mut self, members: &Members) -> Result<Vec<(Sym, Lit)>, Error> {
        let mut all = Vec::from_iter(members.iter());
        if let Members::Listed(listed) = members {
            let order = self.model.order();
            all.sort_by(|a, b| match (a.0.as_constant(), b.0.as_constant()) {
                (Some(a), Some(b)) => order.compare(a, b),
                _ => unreachable!("listed members are constants"),
            });
            for (member, _) in listed.iter().filter(|_| listed.len() > 1) {
                self.distinguish_each(member);
            }
            return Ok(all);
        }
        let ranking = self.ranking(all.iter().map(|it| &it.0))?;
        let (mut left, mut rounds) = (Vec::from_iter(members.conditions()), Vec::new());
        while rounds.len() < all.len() {
            let goes_on = self.circuit.any(left.iter().copied());
            if goes_on == Lit::FALSE || self.prunes_everywhere(goes_on)? {
                break;
            }
            let firsts = ranking.first_of(&mut self.circuit, &left);
            for (is_left, &is_first) in left.iter_mut().zip(&firsts) {
                *is_left = self.circuit.and(*is_left, !is_first);
            }
            let cases = firsts.into_iter().zip(all.iter().map(|it| it.0.clone()));
            rounds.push((self.circuit.merge(cases.collect()), goes_on));
        }
        Ok(rounds)
    }
}

fn is_small(number: &Sym) -> bool {
    let cases = number.as_scalar().1;
    let mut numbers = cases.iter().filter_map(|case| case.0.as_int());
    numbers.all(|it| i32::try_from(it).is_ok())
}

fn may_read(expr: &Expr, env: &Env, wanted: &Local) -> bool {
    expr.free_locals().iter().any(|name| match env.find(name) {
        Some(Found::Value(..)) => false,
        Some(Found::Argument(argument, caller, _)) => may_read(argument, caller, wanted),
        Some(Found::Definition(definition, scope, _)) if !definition.recursive => {
            may_read(&definition.body, scope, wanted)
        }
        Some(_) => true,
        None => name == wanted,
    })
}
