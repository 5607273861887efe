//! The order of `CHOOSE`, on symbolic values.

use super::algebra::domain;
use super::sym::{Family, Fun, Guarded, Sym, condition_of};
use super::{Circuit, Lit};
use crate::model::{Error, Order, Value};

const FAMILIES: [Family; 3] = [Family::Scalar, Family::Set, Family::Fun];

impl Circuit {
    /// Whether `a` comes before `b`, as by `Order::compare`.
    pub(super) fn precedes(&mut self, a: &Sym, b: &Sym, order: &Order) -> Result<Lit, Error> {
        let (a, b, mut ways) = (self.listed(a)?, self.listed(b)?, Vec::new());
        for (rank, family) in FAMILIES.into_iter().enumerate() {
            let Some((when, a)) = a.part(family) else {
                continue;
            };
            for (later, _) in FAMILIES[rank + 1..].iter().filter_map(|it| b.part(*it)) {
                ways.push(self.and(when, later));
            }
            if let Some((also, b)) = b.part(family) {
                let is_first = match family {
                    Family::Scalar => {
                        let sides = [a, b].map(|it| it.as_scalar().1);
                        self.scalar_precedes(&sides[0], &sides[1], order)
                    }
                    Family::Set => self.set_precedes(&a.as_set().1, &b.as_set().1, order),
                    Family::Fun => {
                        self.function_precedes(&a.as_function().1, &b.as_function().1, order)?
                    }
                };
                ways.push(self.all([when, also, is_first]));
            }
        }
        Ok(self.any(ways))
    }

    fn scalar_precedes(&mut self, a: &Guarded, b: &Guarded, order: &Order) -> Lit {
        let (mut is_earlier, mut ways) = (Lit::FALSE, Vec::new());
        for value in in_order(a, b, order) {
            ways.push(self.and(is_earlier, condition_of(b, value)));
            is_earlier = self.or(is_earlier, condition_of(a, value));
        }
        self.any(ways)
    }

    fn set_precedes(&mut self, a: &Guarded, b: &Guarded, order: &Order) -> Lit {
        let [size_a, size_b] = [a, b].map(|set| {
            let counts = self.count_up_to(usize::MAX, set.iter().map(|member| member.1));
            self.gather((0..).map(Value::Int).zip(counts).collect())
        });
        let mut tests = vec![(
            self.scalar_precedes(&size_a, &size_b, order),
            self.same_members(&size_a, &size_b),
        )];
        for member in in_order(a, b, order) {
            let (in_a, in_b) = (condition_of(a, member), condition_of(b, member));
            tests.push((self.and(in_a, !in_b), self.iff(in_a, in_b)));
        }
        self.first_difference(tests)
    }

    fn function_precedes(&mut self, a: &Fun, b: &Fun, order: &Order) -> Result<Lit, Error> {
        let (keys, others) = (domain(a), domain(b));
        let same_keys = self.same_members(&keys, &others);
        let mut tests = vec![(self.set_precedes(&keys, &others, order), same_keys)];
        for key in in_order(&keys, &others, order) {
            if let (Some(a), Some(b), true) = (a.get(key), b.get(key), same_keys != Lit::FALSE) {
                let is_first = self.precedes(&a.value, &b.value, order)?;
                let same = self.equal(&a.value, &b.value);
                tests.push((self.and(a.present, is_first), self.or(!a.present, same)));
            }
        }
        Ok(self.first_difference(tests))
    }

    /// Each test says when the left side wins it, and when it is a tie. The first that is no tie counts.
    pub(super) fn first_difference(&mut self, tests: Vec<(Lit, Lit)>) -> Lit {
        let earlier = |later, (wins, ties)| {
            let wins_later = self.and(ties, later);
            self.or(wins, wins_later)
        };
        tests.into_iter().rev().fold(Lit::FALSE, earlier)
    }
}

fn in_order<'v>(a: &'v Guarded, b: &'v Guarded, order: &Order) -> Vec<&'v Value> {
    let mut values = order.sorted(a.iter().chain(b.iter()).map(|case| &case.0));
    values.dedup();
    values
}
