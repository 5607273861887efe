//! The states found so far. Each is a row of numbers, since states share most of their values.

use crate::eval::State;
use crate::eval::limits::count_parts;
use crate::model::{Error, Value};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

/// The number of a value among those that its variable has had.
pub(super) type Cell = u32;
pub(super) type Row = SmallVec<[Cell; 24]>;

pub(super) const NEW_VALUE: Cell = Cell::MAX;

pub(super) struct Store {
    /// The values that each variable has had.
    columns: Vec<IndexSet<Value, FxBuildHasher>>,
    /// In the order found.
    rows: IndexSet<Box<[Cell]>, FxBuildHasher>,
    /// An initial state is its own parent.
    parents: Vec<u32>,
    /// The total size of the values in `columns`.
    pub parts: usize,
}

/// A state that may not be in the store.
pub(super) struct Candidate {
    row: Row,
    /// One for each `NEW_VALUE` in the row, with its size.
    new_values: Vec<(Value, usize)>,
    parent: Option<usize>,
}

impl Candidate {
    pub fn new(row: Row, new_values: Vec<(Value, usize)>, parent: Option<usize>) -> Candidate {
        Candidate {
            row,
            new_values,
            parent,
        }
    }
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

    pub fn row(&self, index: usize) -> &[Cell] {
        &self.rows[index]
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

    /// A value that the variable has not had joins `new_values`. Many threads can do this at once.
    pub fn cell(
        &self,
        variable: usize,
        value: &Value,
        new_values: &mut Vec<(Value, usize)>,
    ) -> Result<Cell, Error> {
        if let Some(index) = self.columns[variable].get_index_of(value) {
            return Ok(index as Cell);
        }
        new_values.push((value.clone(), count_parts(value)?));
        Ok(NEW_VALUE)
    }

    pub fn initial(&self, state: &State) -> Result<Candidate, Error> {
        let mut new_values = Vec::new();
        let cells = state.iter().enumerate();
        let cells = cells.map(|(variable, value)| self.cell(variable, value, &mut new_values));
        let row = cells.collect::<Result<_, _>>()?;
        Ok(Candidate::new(row, new_values, None))
    }

    pub fn has(&self, candidate: &Candidate) -> bool {
        candidate.new_values.is_empty() && self.rows.contains(&candidate.row[..])
    }

    pub fn state_of(&self, candidate: &Candidate) -> State {
        let mut new_values = candidate.new_values.iter().map(|it| &it.0);
        let cells = self.columns.iter().zip(&candidate.row);
        let values = cells.filter_map(|(column, &cell)| match cell {
            NEW_VALUE => new_values.next(),
            _ => column.get_index(cell as usize),
        });
        values.cloned().collect()
    }

    pub fn insert(&mut self, mut candidate: Candidate) {
        let cells = candidate.row.iter_mut().zip(&mut self.columns);
        let open = cells.filter(|(cell, _)| **cell == NEW_VALUE);
        for ((cell, column), (value, parts)) in open.zip(candidate.new_values) {
            let (index, is_new) = column.insert_full(value);
            *cell = index as u32;
            self.parts += if is_new { parts } else { 0 };
        }
        let (index, is_new) = self.rows.insert_full(candidate.row[..].into());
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
