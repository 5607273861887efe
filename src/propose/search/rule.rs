//! `\A bounds : premises => conclusion`, and how to make it shorter.

use super::phrase::joined;
use crate::ic3::length;
use crate::model::{Binder, Bound, Expr, Kind, Local, Op, Pattern};

#[derive(Clone)]
pub struct Rule {
    /// A set may mention the names before it.
    pub bounds: Vec<(Local, Expr)>,
    /// Each may be what gives the later ones a value.
    pub premises: Vec<Expr>,
    pub conclusion: Expr,
}

impl Rule {
    pub fn formula(&self) -> Expr {
        let body = match &self.premises[..] {
            [] => self.conclusion.clone(),
            all => Expr::op(
                Op::Implies,
                [joined(Op::And, all.to_vec()), self.conclusion.clone()],
            ),
        };
        self.bounds.iter().rev().fold(body, |body, (name, set)| {
            let (pattern, set) = (Pattern::Name(name.clone()), set.clone());
            let first = Bound { pattern, set };
            let (bounds, body) = match body.kind() {
                Kind::Bind(Binder::Forall, later, inner)
                    if later.iter().all(|it| !it.set.free_locals().contains(name)) =>
                {
                    ([&[first], &later[..]].concat(), inner.clone())
                }
                _ => (vec![first], body),
            };
            Expr::new(Kind::Bind(Binder::Forall, bounds, body))
        })
    }

    pub fn map(&self, mut change: impl FnMut(&Expr) -> Expr) -> Rule {
        Rule {
            bounds: self
                .bounds
                .iter()
                .map(|it| (it.0.clone(), change(&it.1)))
                .collect(),
            premises: self.premises.iter().map(&mut change).collect(),
            conclusion: change(&self.conclusion),
        }
    }

    /// With `t` for a bound name `x`, if this premise is `x = t`.
    pub fn solved(&self, premise: usize) -> Option<Rule> {
        let Kind::Op(Op::Eq, sides) = self.premises[premise].kind() else {
            return None;
        };
        let solution = |(position, (name, set)): (usize, &(Local, Expr))| {
            let side = sides.iter().position(|it| *it == Expr::local(name))?;
            let value = &sides[1 - side];
            let mut rule = self.clone();
            rule.bounds.remove(position);
            rule.premises[premise] = Expr::op(Op::In, [value.clone(), set.clone()]);
            let rule = rule.map(|it| it.substitute(&[(name.clone(), value.clone())]));
            rule.formula().free_locals().is_empty().then_some(rule)
        };
        self.bounds.iter().enumerate().rev().find_map(solution)
    }

    /// Without the premises and names that it is plausible without, the longest premises first.
    pub fn generalised(mut self, is_plausible: &dyn Fn(&Expr) -> bool) -> Rule {
        let mut longest_first = self.premises.clone();
        longest_first.sort_by_cached_key(|it| std::cmp::Reverse(length(it)));
        for premise in longest_first {
            let mut shorter = self.clone();
            shorter.premises.retain(|it| *it != premise);
            if is_plausible(&shorter.formula()) {
                self = shorter;
            }
        }
        for position in (0..self.bounds.len()).rev() {
            let mut shorter = self.clone();
            shorter.bounds.remove(position);
            let formula = shorter.formula();
            if formula.free_locals().is_empty() && is_plausible(&formula) {
                self = shorter;
            }
        }
        self
    }
}
