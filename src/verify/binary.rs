//! Decides a query on integers with the built-in solver, each integer in two's complement.
//!
//! A sum or a product gets as many bits as it can need, so nothing overflows. An integer with no
//! bound gets a few more than the largest number in the query, so "impossible" is then not certain.

use crate::model::Error;
use crate::smt::{Answer, Assignment, Head, Term, Terms};
use crate::stop::Stop;
use crate::symbolic::{Circuit, Lit, Solver};
use rustc_hash::FxHashMap;

const SPARE_BITS: usize = 3;
const LEAST_BITS: usize = 8;

/// The least significant bit first, and the sign last. A Boolean is one bit.
type Word = Vec<Lit>;

fn bits_for(number: i64) -> usize {
    (i64::BITS + 1 - (number ^ (number >> 63)).leading_zeros()) as usize
}

fn bits_for_range(terms: &Terms, term: Term) -> Option<usize> {
    let (low, high) = terms.range(term);
    Some(bits_for(low?).max(bits_for(high?)))
}

/// Whether every free integer of `goal` has both bounds.
pub(super) fn is_exact(terms: &Terms, goal: Term) -> bool {
    let is_free = |part: &Term| matches!(terms.node(*part).0, Head::Unknown(_));
    let mut free = terms.cone(goal).into_iter().filter(is_free);
    free.all(|part| bits_for_range(terms, part).is_some())
}

pub(super) fn solve(terms: &Terms, goal: Term, stop: &Stop) -> Result<Answer, Error> {
    let cone = terms.cone(goal);
    let ends = cone
        .iter()
        .filter(|&&part| terms.node(part).1.is_empty())
        .map(|&part| terms.range(part));
    let largest = ends
        .flat_map(|(low, high)| [low, high])
        .flatten()
        .map(bits_for)
        .max();
    let window = (largest.unwrap_or(0) + SPARE_BITS).clamp(LEAST_BITS, i64::BITS as usize);
    let (mut adders, mut words, mut free) = (
        Adders::default(),
        FxHashMap::<Term, Word>::default(),
        Vec::new(),
    );
    for &part in &cone {
        stop.check()?;
        let (head, args) = terms.node(part);
        let args: Vec<&Word> = args.iter().map(|arg| &words[arg]).collect();
        let width = bits_for_range(terms, part);
        let mut word = match (head, &args[..]) {
            (Head::Flag(_), []) => vec![adders.circuit.input()],
            (Head::Unknown(_), []) => adders.unknown(width.unwrap_or(window), terms.range(part)),
            (Head::Number(number), _) => constant(number),
            (Head::Not, [a]) => vec![!a[0]],
            (Head::And, all) => vec![adders.circuit.all(all.iter().map(|word| word[0]))],
            (Head::If, [test, yes, no]) => adders.choose(test[0], yes, no),
            (Head::Eq, [a, b]) => vec![adders.equal(a, b)],
            (Head::Le, [a, b]) => vec![!adders.less(b, a)],
            (Head::Add, [a, b]) => adders.add(a, b, Lit::FALSE),
            (Head::Mul, [a, b]) => adders.multiply(a, b),
            (Head::Div, [a, b]) => adders.divide(a, b).0,
            (Head::Mod, [a, b]) => adders.divide(a, b).1,
            _ => {
                return Ok(Answer::Undecided(
                    "a quantifier over a wide range needs Z3".into(),
                ));
            }
        };
        word.truncate(width.unwrap_or(usize::MAX));
        free.extend(matches!(head, Head::Flag(_) | Head::Unknown(_)).then_some(part));
        words.insert(part, word);
    }
    let (Adders { circuit, facts }, mut solver) = (adders, Solver::new(stop));
    facts
        .iter()
        .chain(&words[&goal])
        .try_for_each(|&fact| solver.assert(&circuit, fact))?;
    let Some(solution) = solver.draw(&circuit, &[], &[], Vec::new())? else {
        return Ok(Answer::Impossible);
    };
    let value = |part: Term| {
        let bits = solution.values(&circuit, &words[&part]);
        let is_negative = bits[bits.len() - 1] && matches!(terms.node(part).0, Head::Unknown(_));
        let read = |number: i64, &bit: &bool| number << 1 | i64::from(bit);
        (part, bits.iter().rev().fold(-i64::from(is_negative), read))
    };
    Ok(Answer::Possible(Assignment::from_iter(
        free.into_iter().map(value),
    )))
}

fn constant(number: i64) -> Word {
    (0..bits_for(number))
        .map(|bit| Lit::constant(number >> bit & 1 == 1))
        .collect()
}

/// Past its end a word repeats its sign.
fn bit(word: &[Lit], index: usize) -> Lit {
    word[index.min(word.len() - 1)]
}

#[derive(Default)]
struct Adders {
    circuit: Circuit,
    /// What the inputs must satisfy.
    facts: Vec<Lit>,
}

impl Adders {
    fn unknown(&mut self, width: usize, (low, high): (Option<i64>, Option<i64>)) -> Word {
        let word: Word = (0..width).map(|_| self.circuit.input()).collect();
        let too_low = low.map(|low| self.less(&word, &constant(low)));
        let too_high = high.map(|high| self.less(&constant(high), &word));
        self.facts
            .extend(too_low.into_iter().chain(too_high).map(|lit| !lit));
        word
    }

    fn select(&mut self, test: Lit, yes: Lit, no: Lit) -> Lit {
        let options = [self.circuit.and(test, yes), self.circuit.and(!test, no)];
        if yes == no {
            yes
        } else {
            self.circuit.any(options)
        }
    }

    fn choose(&mut self, test: Lit, yes: &[Lit], no: &[Lit]) -> Word {
        (0..yes.len().max(no.len()))
            .map(|at| self.select(test, bit(yes, at), bit(no, at)))
            .collect()
    }

    fn equal(&mut self, a: &[Lit], b: &[Lit]) -> Lit {
        let same: Word = (0..a.len().max(b.len()))
            .map(|at| self.circuit.iff(bit(a, at), bit(b, at)))
            .collect();
        self.circuit.all(same)
    }

    fn add(&mut self, a: &[Lit], b: &[Lit], mut carry: Lit) -> Word {
        let column = |at: usize| {
            let same = self.circuit.iff(bit(a, at), bit(b, at));
            let sum = self.circuit.iff(same, carry);
            carry = self.select(same, bit(a, at), carry);
            sum
        };
        (0..=a.len().max(b.len())).map(column).collect()
    }

    fn subtract(&mut self, a: &[Lit], b: &[Lit]) -> Word {
        self.add(a, &Word::from_iter(b.iter().map(|&lit| !lit)), Lit::TRUE)
    }

    fn less(&mut self, a: &[Lit], b: &[Lit]) -> Lit {
        bit(&self.subtract(a, b), usize::MAX)
    }

    fn multiply(&mut self, a: &[Lit], b: &[Lit]) -> Word {
        let (short, long) = if a.len() < b.len() { (a, b) } else { (b, a) };
        let mut product = constant(0);
        for (shift, &digit) in short.iter().enumerate() {
            let mut row = vec![Lit::FALSE; shift];
            row.extend(long.iter().map(|&lit| self.circuit.and(lit, digit)));
            product = match shift + 1 == short.len() {
                true => self.subtract(&product, &row),
                false => self.add(&product, &row, Lit::FALSE),
            };
        }
        product
    }

    /// The quotient and the remainder, for a positive divisor.
    fn divide(&mut self, a: &[Lit], divisor: &[Lit]) -> (Word, Word) {
        let quotient = self.unknown(a.len(), (None, None));
        let remainder = self.unknown(divisor.len(), (Some(0), None));
        let product = self.multiply(&quotient, divisor);
        let whole = self.add(&product, &remainder, Lit::FALSE);
        let facts = [self.equal(&whole, a), self.less(&remainder, divisor)];
        self.facts.extend(facts);
        (quotient, remainder)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_operator_has_one_result_and_it_is_the_right_one() {
        let mut rng = fastrand::Rng::with_seed(0);
        for _ in 0..200 {
            let (a, b) = (rng.i64(-70..70), rng.i64(1..40) * [1, -1][rng.usize(0..2)]);
            let mut terms = Terms::default();
            let [x, y] = [(); 2].map(|()| terms.unknown(&[], (Some(-70), Some(70))));
            let by = b.max(1);
            let results = [
                (terms.add(x, y), a + b),
                (terms.sub(x, y), a - b),
                (terms.mul(x, y), a * b),
                (terms.divide(Head::Div, x, y), a.div_euclid(by)),
                (terms.divide(Head::Mod, x, y), a.rem_euclid(by)),
            ];
            let mut is = |(term, number)| {
                let number = terms.number(number);
                terms.eq(term, number)
            };
            let (given, right) = ([(x, a), (y, b)].map(&mut is), results.map(&mut is));
            let (given, right) = (terms.all(given), terms.all(right));
            let (good, bad) = (terms.and(given, right), terms.and_not(given, right));
            let answer = |goal| solve(&terms, goal, &Stop::default()).unwrap();
            assert!(
                matches!(answer(good), Answer::Possible(found) if (found[&x], found[&y]) == (a, b))
            );
            assert!(matches!(answer(bad), Answer::Impossible), "{a}, {b}");
        }
    }
}
