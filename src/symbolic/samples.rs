//! Reachable states that were found so far, each with the state it was reached from.

use super::{Bits, Block, Lanes, Program};
use rustc_hash::FxHashMap;

pub struct Samples {
    width: usize,
    blocks: Vec<Block>,
    index: FxHashMap<Bits, u32>,
    /// An initial state is its own parent.
    parents: Vec<u32>,
    /// The samples that refuted something. They are the unusual ones, and are tried first.
    witnesses: Vec<usize>,
    witness_blocks: Vec<Block>,
}

fn append(blocks: &mut Vec<Block>, width: usize, state: &Bits) {
    match blocks.last_mut().filter(|block| !block.is_full()) {
        Some(block) => block.push(state),
        None => blocks.push(Block::of(width, [state])),
    }
}

impl Samples {
    pub fn new(width: usize) -> Samples {
        Samples {
            width,
            blocks: Vec::new(),
            index: FxHashMap::default(),
            parents: Vec::new(),
            witnesses: Vec::new(),
            witness_blocks: Vec::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.parents.len()
    }

    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    pub fn witnesses(&self) -> &[usize] {
        &self.witnesses
    }

    pub fn find(&self, state: &Bits) -> Option<usize> {
        self.index.get(state).map(|&sample| sample as usize)
    }

    pub fn state(&self, sample: usize) -> Bits {
        self.blocks[sample / Lanes::COUNT].state(sample % Lanes::COUNT)
    }

    /// `state` must be a successor of `parent`, or without one an initial state.
    pub fn add(&mut self, state: Bits, parent: Option<usize>) -> usize {
        let next = self.len();
        *self.index.entry(state).or_insert_with_key(|state| {
            append(&mut self.blocks, self.width, state);
            self.parents.push(parent.unwrap_or(next) as u32);
            next as u32
        }) as usize
    }

    pub fn mark_witness(&mut self, sample: usize) {
        if !self.witnesses.contains(&sample) {
            self.witnesses.push(sample);
            let state = self.state(sample);
            append(&mut self.witness_blocks, self.width, &state);
        }
    }

    pub fn states_from(&self, first: usize) -> impl Iterator<Item = Bits> {
        let blocks = self.blocks[first / Lanes::COUNT..].iter();
        let states = blocks.flat_map(|block| block.states().into_iter().take(block.len));
        states.skip(first % Lanes::COUNT)
    }

    /// The sample that it was reached from, unless it is an initial state.
    pub fn parent(&self, sample: usize) -> Option<usize> {
        Some(self.parents[sample] as usize).filter(|&parent| parent != sample)
    }

    fn ancestry(&self, sample: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(sample), |&sample| self.parent(sample))
    }

    /// How many steps it took to get there.
    pub fn depth(&self, sample: usize) -> usize {
        self.ancestry(sample).count() - 1
    }

    /// The states from an initial one to `sample`.
    pub fn path(&self, sample: usize) -> Vec<Bits> {
        let mut path = Vec::from_iter(self.ancestry(sample).map(|sample| self.state(sample)));
        path.reverse();
        path
    }

    /// A sample in which the program's output is false; it becomes a witness.
    ///
    /// The output is known to be true on the first `screened`, which grows if there is none.
    pub fn screen(&mut self, program: &mut Program, screened: &mut usize) -> Option<usize> {
        if *screened == self.len() {
            return None;
        }
        let witnesses = if *screened == 0 {
            &self.witness_blocks[..]
        } else {
            &[]
        };
        let witness = first_false(witnesses, 0, program).map(|index| self.witnesses[index]);
        let found =
            witness.or_else(|| first_false(&self.blocks, *screened / Lanes::COUNT, program));
        match found {
            Some(sample) => self.mark_witness(sample),
            None => *screened = self.len(),
        }
        found
    }

    /// Makes witnesses of up to `count` more samples in which the program's output is false, from all over.
    pub fn add_witnesses(&mut self, program: &mut Program, count: usize) {
        let stretch = self.blocks.len().div_ceil(count);
        for start in (0..self.blocks.len()).step_by(stretch.max(1)) {
            let end = self.blocks.len().min(start + stretch);
            if let Some(sample) = first_false(&self.blocks[..end], start, program) {
                self.mark_witness(sample);
            }
        }
    }
}

fn first_false(blocks: &[Block], skip: usize, program: &mut Program) -> Option<usize> {
    blocks
        .iter()
        .enumerate()
        .skip(skip)
        .find_map(|(index, block)| {
            program.run(block);
            let lane = (!program.output(0) & block.used()).ones().next()?;
            Some(index * Lanes::COUNT + lane)
        })
}
