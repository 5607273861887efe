//! Finds clauses that are false of one binding in a bad state and true in the reachable states.
//!
//! Each row of a space must have a true literal in the clause, and only literals that the bad
//! state makes false may be used: a hitting-set problem. The rows are found as they are needed,
//! each from a reachable state that refutes the latest guess.

use super::language::{Disjunction, Language};
use super::space::Space;
use super::stages::Stage;
use super::workspace::View;
use super::world::World;
use crate::symbolic::{Bits, ones};
use rustc_hash::FxHashSet;

/// The words of a set of literals that are not zero, with their positions.
type Sparse = Vec<(u32, u64)>;

struct Cover<'a> {
    language: &'a Language,
    worlds: &'a mut [World],
    space: &'a mut Space,
    /// The literals that are not true of the bad state.
    usable: Bits,
    found: &'a mut Vec<Disjunction>,
    /// The search ends when this many are found, or the work is spent.
    wanted: usize,
    work_left: &'a mut isize,
}

/// Adds about half of `compared` clauses of a stage to `found`, within `work`. Returns the work that it took.
pub fn search(
    mut view: View,
    stage: &Stage,
    work: isize,
    compared: usize,
    found: &mut Vec<Disjunction>,
) -> usize {
    let light = if stage.all_rich {
        view.space.width()
    } else {
        view.space.simple
    };
    let (mut seen, mut work_left, wanted) =
        (FxHashSet::default(), work, found.len() + compared / 2);
    for binding in view.bindings() {
        if work_left < 0 || found.len() >= wanted {
            break;
        }
        let usable = view.usable(&binding);
        work_left -= view.space.width() as isize / 2;
        if seen.insert(usable.clone()) {
            let mut cover = Cover {
                language: view.language,
                worlds: view.worlds,
                space: view.space,
                usable,
                wanted: wanted.min(found.len() + compared / 3),
                found,
                work_left: &mut work_left,
            };
            cover.search(stage.literals, light);
        }
    }
    work.abs_diff(work_left)
}

impl Cover<'_> {
    /// Looks for clauses of up to `size` literals, all but one of them among the first `light`.
    fn search(&mut self, size: usize, light: usize) {
        let width = self.space.width();
        let mut allowed = self.usable.words()[..light.div_ceil(64)].to_vec();
        if let Some(last) = allowed.get_mut(light / 64) {
            *last &= (1 << (light % 64)) - 1;
        }
        let first_last = if light < width { light } else { 0 };
        let mut last: Sparse = (0..)
            .zip(self.usable.words().iter().copied())
            .skip(first_last / 64)
            .collect();
        if let Some(word) = last.first_mut() {
            word.1 &= !0 << (first_last % 64);
        }
        // A row with few options narrows the search most.
        let options = |row: &Bits| {
            row.words()
                .iter()
                .zip(&allowed)
                .map(|(row, allowed)| (row & allowed).count_ones())
                .sum::<u32>()
        };
        let mut rows: Vec<(u32, u32)> = self.space.rows.iter().map(options).zip(0..).collect();
        rows.sort_unstable();
        *self.work_left -= (rows.len() * (4 + allowed.len() / 2) + last.len()) as isize;
        let rows: Vec<u32> = rows.into_iter().map(|row| row.1).collect();
        self.extend(
            &mut Vec::new(),
            size - 1,
            allowed,
            last,
            &rows,
            self.space.rows.len(),
        );
    }

    fn is_over(&self) -> bool {
        self.found.len() >= self.wanted || *self.work_left < 0
    }

    fn is_covered(&self, row: usize, chosen: &[usize]) -> bool {
        chosen
            .iter()
            .any(|&literal| self.space.rows[row].get(literal))
    }

    /// Adds up to `room` literals from `allowed` to `chosen`, and then one from `last`.
    ///
    /// The rows still to cover are among `rows` and those from `newer` on.
    fn extend(
        &mut self,
        chosen: &mut Vec<usize>,
        room: usize,
        mut allowed: Vec<u64>,
        mut last: Sparse,
        rows: &[u32],
        mut newer: usize,
    ) {
        let filtered: Vec<u32>;
        let mut rows = rows;
        if room > 0
            && let Some(&latest) = chosen.last()
        {
            *self.work_left -= rows.len() as isize / 2;
            filtered = rows
                .iter()
                .copied()
                .filter(|&row| !self.space.rows[row as usize].get(latest))
                .collect();
            rows = &filtered;
        }
        while !last.is_empty() && !self.is_over() {
            let row = match rows.split_first() {
                Some((&row, rest)) => {
                    rows = rest;
                    row as usize
                }
                None if newer < self.space.rows.len() => {
                    newer += 1;
                    newer - 1
                }
                None if self.try_clause(chosen, &mut last) => return,
                None => continue,
            };
            *self.work_left -= 1;
            if self.is_covered(row, chosen) {
                continue;
            }
            // Either one of the freely chosen literals covers the row, or the last one must.
            if room > 0 {
                let options: Vec<usize> = ones(
                    self.space.rows[row]
                        .words()
                        .iter()
                        .zip(&allowed)
                        .map(|(row, allowed)| row & allowed),
                )
                .collect();
                for literal in options {
                    allowed[literal / 64] &= !(1 << (literal % 64));
                    chosen.push(literal);
                    *self.work_left -= 10 + last.len() as isize / 2;
                    self.extend(
                        chosen,
                        room - 1,
                        if room > 1 {
                            allowed.clone()
                        } else {
                            Vec::new()
                        },
                        last.clone(),
                        rows,
                        newer,
                    );
                    chosen.pop();
                    if self.is_over() {
                        return;
                    }
                    // Every clause with that literal has now been seen.
                    if let Ok(word) =
                        last.binary_search_by_key(&(literal as u32 / 64), |word| word.0)
                    {
                        last[word].1 &= !(1 << (literal % 64));
                    }
                }
            }
            *self.work_left -= last.len() as isize / 2;
            let words = self.space.rows[row].words();
            last.retain_mut(|(position, word)| {
                *word &= words[*position as usize];
                *word != 0
            });
        }
    }

    /// Tests the shortest literal of `last` with `chosen`, and takes it out. True if that is enough here.
    fn try_clause(&mut self, chosen: &[usize], last: &mut Sparse) -> bool {
        const COMPARED: usize = 200;
        let bits = last.iter().flat_map(|&(position, word)| {
            ones([word]).map(move |bit| 64 * position as usize + bit)
        });
        let Some(bit) = bits
            .take(COMPARED)
            .min_by_key(|&bit| self.language.length(&self.space.literal(bit)))
        else {
            return true;
        };
        last.iter_mut()
            .filter(|word| word.0 as usize == bit / 64)
            .for_each(|word| word.1 &= !(1 << (bit % 64)));
        last.retain(|word| word.1 != 0);
        let clause = self.space.clause(chosen.iter().copied().chain([bit]));
        let work = |worlds: &[World]| worlds.iter().map(|world| world.work).sum::<usize>();
        let before = work(self.worlds);
        let is_refuted = self
            .space
            .refute(self.language, self.worlds, &clause, &self.usable);
        *self.work_left -= (work(self.worlds) - before + 50) as isize;
        if is_refuted {
            return false;
        }
        self.found.push(clause);
        self.found.len().is_multiple_of(3)
    }
}
