//! Builds a clause of any length, by taking the literal that covers most rows for its size until all
//! are covered. It may not be the shortest, but the time does not grow exponentially with its length.

use super::language::{Disjunction, Language, Literal, Signed};
use super::space::Space;
use super::world::World;
use crate::model::{Kind, Op};
use crate::symbolic::{Bits, ones};

/// How often the clause is built anew from the rows that mending it has added.
const ROUNDS: usize = 4;
/// How many rows are counted to choose a literal.
const TALLIED: usize = 63;
/// Literals of about one size are not told apart by size.
const SIZES: [usize; 9] = [4, 5, 6, 8, 10, 13, 17, 24, 40];

/// The literals of a space, by the first of `SIZES` that they fit in.
pub struct Sizes(Vec<Bits>);

/// Tests on names are merged into one set, and are seldom a roundabout way to say something else.
fn atom_size(language: &Language, part: Signed) -> usize {
    let atom = language.atom(part.atom);
    match atom.formula.kind() {
        Kind::Op(Op::Eq, sides)
            if sides[1].children().is_empty() && sides[1].first_variable().is_none() =>
        {
            2
        }
        Kind::Op(Op::Eq, sides) if sides.iter().all(|it| it.first_variable().is_some()) => {
            atom.length + 4
        }
        _ => atom.length,
    }
}

fn size(language: &Language, space: &Space, bit: usize) -> usize {
    match space.literal(bit) {
        Literal::Plain(part) => 2 + atom_size(language, part),
        Literal::Quantified(scope, _, [first, second]) => {
            let more = if first == second {
                0
            } else {
                2 + atom_size(language, second)
            };
            6 + 4 * usize::from(scope.group.is_some()) + atom_size(language, first) + more
        }
    }
}

impl Sizes {
    pub fn of(language: &Language, space: &Space) -> Sizes {
        let mut classes = vec![Bits::zeros(space.width()); SIZES.len()];
        for bit in 0..space.width() {
            let size = size(language, space, bit);
            classes[SIZES[..SIZES.len() - 1].partition_point(|&it| it < size)].set(bit, true);
        }
        Sizes(classes)
    }
}

/// For each literal, how many rows have it: a binary number, with one plane for each digit.
struct Tally(Vec<Vec<u64>>);

impl Tally {
    fn of<'r>(rows: impl Iterator<Item = &'r Bits>, usable: &Bits) -> Tally {
        let mut planes: Vec<Vec<u64>> = Vec::new();
        let mut carry = usable.words().to_vec();
        for (count, row) in (1usize..).zip(rows) {
            planes.resize_with(count.ilog2() as usize + 1, || vec![0; carry.len()]);
            let both = row.words().iter().zip(usable.words());
            carry
                .iter_mut()
                .zip(both)
                .for_each(|(carry, (a, b))| *carry = a & b);
            for plane in &mut planes {
                for (digit, carry) in plane.iter_mut().zip(&mut carry) {
                    (*digit, *carry) = (*digit ^ *carry, *digit & *carry);
                }
            }
        }
        Tally(planes)
    }

    /// The first of `among` that most rows have, with their number.
    fn most(&self, mut among: Vec<u64>) -> Option<(usize, usize)> {
        let mut count = 0;
        for (digit, plane) in self.0.iter().enumerate().rev() {
            if among.iter().zip(plane).any(|(a, b)| a & b != 0) {
                among.iter_mut().zip(plane).for_each(|(a, b)| *a &= b);
                count += 1 << digit;
            }
        }
        Some((ones(among).next()?, count))
    }
}

fn shared(a: &Bits, b: &Bits) -> Vec<u64> {
    Vec::from_iter(a.words().iter().zip(b.words()).map(|(a, b)| a & b))
}

pub struct Greedy<'a> {
    pub language: &'a Language,
    pub worlds: &'a mut [World],
    pub space: &'a mut Space,
    pub sizes: &'a Sizes,
    /// The literals that are not true of the bad state.
    pub usable: &'a Bits,
}

impl Greedy<'_> {
    /// A clause that holds on the samples and is smaller than `limit`, with its size.
    pub fn search(&mut self, limit: usize) -> Option<(Disjunction, usize)> {
        self.worlds[0].work += self.space.rows.len() * self.usable.words().len() / 16;
        if !self.space.can_be_covered(self.usable) {
            return None;
        }
        let mut best = None;
        for _ in 0..ROUNDS {
            let Some(mut chosen) = self.cover(limit) else {
                break;
            };
            let was_right = self.mend(&mut chosen, 2 * limit)?;
            self.prune(&mut chosen);
            let size = self.size_of(&chosen);
            if size < best.as_ref().map_or(limit, |it: &(_, usize)| it.1)
                && self.mend(&mut chosen, 0) == Some(true)
            {
                best = Some((self.space.clause(chosen), size));
            }
            if was_right {
                break;
            }
        }
        best
    }

    fn size_of(&self, chosen: &[usize]) -> usize {
        chosen
            .iter()
            .map(|&bit| size(self.language, self.space, bit))
            .sum()
    }

    fn tally(&mut self, rows: &[usize]) -> Tally {
        let rows = Vec::from_iter(
            rows.iter()
                .copied()
                .step_by(rows.len().div_ceil(TALLIED).max(1)),
        );
        self.worlds[0].work += (rows.len() + 32) * self.usable.words().len() / 2;
        Tally::of(rows.iter().map(|&row| &self.space.rows[row]), self.usable)
    }

    /// Of the usable literals that `row` has, the one that most rows have for its size.
    fn best_for(&self, row: Option<usize>, tally: &Tally) -> Option<usize> {
        let mut options = self.usable.clone();
        if let Some(row) = row {
            options
                .words_mut()
                .copy_from_slice(&shared(self.usable, &self.space.rows[row]));
        }
        let classes = self.sizes.0.iter().zip(SIZES).rev();
        let best = classes.filter_map(|(class, size)| {
            let (bit, count) = tally.most(shared(class, &options))?;
            Some((bit, (1000 * count + 1) * 100 / size))
        });
        best.max_by_key(|it| it.1).map(|it| it.0)
    }

    /// Literals that cover the rows so far.
    fn cover(&mut self, limit: usize) -> Option<Vec<usize>> {
        let (mut open, mut chosen) = (Vec::from_iter(0..self.space.rows.len()), Vec::new());
        while !open.is_empty() && self.size_of(&chosen) < 2 * limit {
            let tally = self.tally(&open);
            let bit = self.best_for(None, &tally)?;
            open.retain(|&row| !self.space.rows[row].get(bit));
            chosen.push(bit);
        }
        self.prune(&mut chosen);
        (open.is_empty() && self.size_of(&chosen) < limit).then_some(chosen)
    }

    /// Drops each literal whose rows the others cover, the largest first.
    fn prune(&self, chosen: &mut Vec<usize>) {
        chosen.sort_by_key(|&bit| size(self.language, self.space, bit));
        for index in (0..chosen.len()).rev() {
            let bit = chosen.remove(index);
            let needs_it = |row: &Bits| row.get(bit) && !chosen.iter().any(|&it| row.get(it));
            if self.space.rows.iter().any(needs_it) {
                chosen.insert(index, bit);
            }
        }
    }

    /// Adds literals until the clause holds on the samples, or is larger than `limit`. True if it
    /// held as it was, and `None` if no clause can.
    fn mend(&mut self, chosen: &mut Vec<usize>, limit: usize) -> Option<bool> {
        let mut tally = None;
        while !self.worlds[0].is_stopped() {
            let clause = self.space.clause(chosen.iter().copied());
            if !self
                .space
                .refute(self.language, self.worlds, &clause, self.usable)
            {
                return Some(tally.is_none());
            }
            let rows = self.space.rows.len();
            let tally = tally.get_or_insert_with(|| self.tally(&Vec::from_iter(0..rows)));
            chosen.push(self.best_for(Some(rows - 1), tally)?);
            if self.size_of(chosen) > limit {
                return Some(false);
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tally_finds_the_literal_in_most_rows() {
        // Literal `n` is in the rows below `n`, up to 70 of them.
        let rows = Vec::from_iter((0..70).map(|row| Bits::from_fn(100, |bit| row < bit)));
        let all = Bits::from_fn(100, |_| true);
        let tally = Tally::of(rows.iter(), &all);
        assert_eq!(tally.most(all.words().to_vec()), Some((70, 70)));
        assert_eq!(tally.most(vec![0b10_0100, 0]), Some((5, 5)));
        assert_eq!(tally.most(vec![0, 0]), None);
    }
}
