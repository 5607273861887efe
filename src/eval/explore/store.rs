//! The states found so far. Each is a row of numbers, since states share most of their values.

use crate::eval::State;
use crate::eval::limits::count_parts;
use crate::model::{Error, Value};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;
use std::sync::Arc;

const NEW_VALUE: u32 = u32::MAX;

pub(super) struct Store {
    /// The values that each variable has had.
    columns: Vec<IndexSet<Value, FxBuildHasher>>,
    /// In the order found.
    rows: IndexSet<Box<[u32]>, FxBuildHasher>,
    /// An initial state is its own parent.
    parents: Vec<u32>,
    /// The total size of the values in `columns`.
    pub parts: usize,
}

/// A state that was not in the store when it was looked up.
pub(super) struct Candidate {
    row: Box<[u32]>,
    /// One for each `NEW_VALUE` in the row, with its size.
    new_values: Vec<(Value, usize)>,
    parent: Option<usize>,
}

impl Store {
    pub fn new(variables: usize) -> Store {
        Store {
            columns: vec![IndexSet::default(); variables],
            rows: IndexSet::default(),
            parents: Vec::new(),
            parts: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    /// An estimate, on the high side, since values share their parts.
    pub fn bytes(&self) -> usize {
        const BYTES_PER_ROW: usize = 48;
        let row = BYTES_PER_ROW + self.columns.len() * size_of::<u32>();
        self.len() * row + self.parts * size_of::<Value>()
    }

    pub fn state(&self, index: usize) -> State {
        let cells = self.columns.iter().zip(&self.rows[index]);
        cells
            .map(|(column, cell)| column[*cell as usize].clone())
            .collect()
    }

    /// A shortest behaviour that ends in the state.
    pub fn path_to(&self, index: usize) -> Vec<State> {
        let parent = |at: &usize| Some(self.parents[*at] as usize).filter(|parent| parent != at);
        let mut path: Vec<State> = std::iter::successors(Some(index), parent)
            .map(|at| self.state(at))
            .collect();
        path.reverse();
        path
    }

    /// `None` if the state is known. Many threads can do this at once.
    pub fn look_up<'v>(
        &self,
        values: impl Iterator<Item = &'v Value>,
        parent: Option<usize>,
    ) -> Result<Option<Candidate>, Error> {
        let before = parent.map(|parent| &self.rows[parent]);
        let mut row = SmallVec::<[u32; 32]>::new();
        let mut new_values = Vec::new();
        for (variable, (column, value)) in self.columns.iter().zip(values).enumerate() {
            let kept = before.map(|row| row[variable]);
            let kept = kept.filter(|cell| is_same_object(&column[*cell as usize], value));
            let cell = kept.or_else(|| column.get_index_of(value).map(|index| index as u32));
            if cell.is_none() {
                new_values.push((value.clone(), count_parts(value)?));
            }
            row.push(cell.unwrap_or(NEW_VALUE));
        }
        let is_known = new_values.is_empty() && self.rows.contains(&row[..]);
        Ok((!is_known).then(|| Candidate {
            row: row[..].into(),
            new_values,
            parent,
        }))
    }

    pub fn insert(&mut self, mut candidate: Candidate) {
        let cells = candidate.row.iter_mut().zip(&mut self.columns);
        let open = cells.filter(|(cell, _)| **cell == NEW_VALUE);
        for ((cell, column), (value, parts)) in open.zip(candidate.new_values) {
            let (index, is_new) = column.insert_full(value);
            *cell = index as u32;
            self.parts += if is_new { parts } else { 0 };
        }
        let (index, is_new) = self.rows.insert_full(candidate.row);
        if is_new {
            self.parents.push(candidate.parent.unwrap_or(index) as u32);
        }
    }

    /// For each variable, the state at or after `from` in which `measure` of it is highest,
    /// if that is higher than in every earlier state.
    pub fn records(&self, from: usize, measure: impl Fn(&Value) -> u64) -> Vec<Option<usize>> {
        let record = |(variable, column): (usize, &IndexSet<Value, FxBuildHasher>)| {
            let cells = column.iter().enumerate().rev();
            let (highest, _) = cells.max_by_key(|(_, value)| measure(value))?;
            let first = self
                .rows
                .iter()
                .position(|row| row[variable] as usize == highest)?;
            (first >= from).then_some(first)
        };
        self.columns.iter().enumerate().map(record).collect()
    }
}

/// Spares hashing the variables that a step leaves alone.
fn is_same_object(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Set(a), Value::Set(b)) => Arc::ptr_eq(a, b),
        (Value::Fun(a), Value::Fun(b)) => Arc::ptr_eq(a, b),
        _ => a == b,
    }
}
