//! The results of one formula, by the values of the variables that it read.
//!
//! Which variable is read next depends only on the values read so far, so the results form a
//! decision tree. A guard that fails at `pc` has one leaf for all states with that `pc`.

use super::store::Cell;
use crate::model::VarId;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::Hash;

/// With the table's spare room.
const BYTES_PER_BRANCH: usize = 32;
const BYTES_PER_RESULT: usize = 64;
/// The branch that leads to the root.
const ROOT: (u32, Cell) = (u32::MAX, 0);
/// In place of a variable.
const LEAF: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Node {
    variable: u32,
    /// Of this node, or for a leaf of its result.
    number: u32,
}

pub(super) struct Memo<T> {
    /// From a node and the value of its variable.
    branches: FxHashMap<(u32, Cell), Node>,
    results: IndexSet<Box<[T]>, FxBuildHasher>,
    bytes: usize,
}

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Memo {
            branches: FxHashMap::default(),
            results: IndexSet::default(),
            bytes: 0,
        }
    }
}

impl<T> Memo<T> {
    pub fn bytes(&self) -> usize {
        self.bytes
    }
}

impl<T: Clone + Eq + Hash> Memo<T> {
    pub fn get(&self, row: &[Cell]) -> Option<&[T]> {
        let mut node = self.branches.get(&ROOT)?;
        while node.variable != LEAF {
            node = (self.branches).get(&(node.number, row[node.variable as usize]))?;
        }
        Some(&self.results[node.number as usize])
    }

    /// `reads` are all the variables that `result` depends on, in the order of their first use.
    pub fn insert(&mut self, row: &[Cell], reads: &[VarId], result: &[T]) {
        let (mut branch, before) = (ROOT, self.branches.len());
        for read in reads {
            let (variable, number) = (read.0 as u32, self.branches.len() as u32);
            let node = (self.branches.entry(branch)).or_insert(Node { variable, number });
            if node.variable != variable {
                return;
            }
            branch = (node.number, row[read.0]);
        }
        let number = self.results.get_index_of(result).unwrap_or_else(|| {
            self.bytes += BYTES_PER_RESULT + size_of_val(result);
            self.results.insert_full(result.into()).0
        });
        self.branches.entry(branch).or_insert(Node {
            variable: LEAF,
            number: number as u32,
        });
        self.bytes += (self.branches.len() - before) * BYTES_PER_BRANCH;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_result_serves_the_states_that_agree_on_what_it_read() {
        let mut memo = Memo::default();
        memo.insert(&[0, 5, 7], &[VarId(0)], &['a']);
        memo.insert(&[1, 5, 7], &[VarId(0), VarId(2)], &['b']);
        assert_eq!(memo.get(&[0, 9, 9]), Some(&['a'][..]));
        assert_eq!(memo.get(&[1, 9, 7]), Some(&['b'][..]));
        assert_eq!(memo.get(&[1, 5, 8]), None);
        assert_eq!(memo.get(&[2, 5, 7]), None);
    }
}
