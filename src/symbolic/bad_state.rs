//! A step that goes wrong, made plain enough to show.

use super::{Bits, Block, Lanes, Lit, Solution, System};
use crate::eval::{Action, State};
use crate::model::{Error, VarId};
use std::ops::Range;

/// A step that must not be possible: from `state`, `action` leads to `next`.
#[derive(Clone, Debug)]
pub struct BadState {
    pub state: State,
    pub action: Action,
    /// `None` if the action cannot be evaluated in `state`.
    pub next: Option<State>,
    /// The conjunct that is false in `next`, or some steps after it.
    pub breaks: String,
    /// The variables that the step's going wrong depends on.
    pub relevant: Vec<VarId>,
}

impl System {
    /// `step` as it is taken in `solution`. Its going wrong depends on `causes`.
    pub fn bad_state(
        &self,
        step: usize,
        solution: &Solution,
        breaks: String,
        causes: &[Lit],
    ) -> BadState {
        let bits = self.bits_read(causes).into_iter();
        let mut relevant: Vec<VarId> = bits.map(|bit| self.layout.variable_of(bit)).collect();
        relevant.dedup();
        let unmet = self.steps[step].unmet();
        BadState {
            state: self.layout.decode(&self.state_of(solution)),
            action: self.action(&self.steps[step], solution),
            next: self.target(&self.steps[step], solution),
            breaks: unmet.map_or(breaks, |id| self.model.definition(id).name.clone()),
            relevant,
        }
    }
}

/// Copies as many `cells` of `reference` into `state` as leave it among the lanes that are `passing`.
pub fn simplify(
    mut cells: Vec<Range<usize>>,
    width: usize,
    mut state: Bits,
    reference: &Bits,
    mut passing: impl FnMut(&Block) -> Result<Lanes, Error>,
) -> Result<Bits, Error> {
    cells.sort_by_key(|cell| std::cmp::Reverse(cell.len()));
    let copy = |block: &mut Block, cell: &Range<usize>, lanes: Lanes| {
        for bit in cell.clone() {
            block.bits[bit] = block.bits[bit] & !lanes | Lanes::splat(reference.get(bit)) & lanes;
        }
    };
    loop {
        let differing: Vec<&Range<usize>> = cells
            .iter()
            .filter(|&cell| cell.clone().any(|bit| state.get(bit) != reference.get(bit)))
            .collect();
        let before = state.clone();
        for chunk in differing.chunks(Lanes::COUNT) {
            // First each change alone, then ever more of those that passed.
            let mut block = Block::repeating(width, &state);
            for (lane, cell) in chunk.iter().enumerate() {
                copy(
                    &mut block,
                    cell,
                    Lanes::first(lane + 1) & !Lanes::first(lane),
                );
            }
            let harmless = passing(&block)? & Lanes::first(chunk.len());
            if !harmless.any() {
                continue;
            }
            let mut block = Block::repeating(width, &state);
            for (lane, index) in harmless.ones().enumerate() {
                copy(&mut block, chunk[index], !Lanes::first(lane));
            }
            if let Some(lane) = passing(&block)?.ones().last() {
                state = block.state(lane);
            }
        }
        if state == before {
            return Ok(state);
        }
    }
}
