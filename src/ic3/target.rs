//! Turns a counterexample to induction into a state that is worth blocking.
//!
//! A solver's state is wrong in many ways, most of them beside the point. Moving it towards a
//! reachable state leaves only the ways that matter, and its variants show which clause hits them.

use super::{BadState, Clause, Cti, Heuristic, Instance, Settings};
use crate::model::Error;
use crate::symbolic::{Bits, Block, Lanes, Program, Solution};
use fastrand::Rng;
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone)]
pub struct Target {
    pub state: Bits,
    /// Like states; the first is `state` itself.
    pub variants: Block,
    pub description: BadState,
}

/// Tells which states of a block are counterexamples like a given one.
struct Judge<'a> {
    instance: &'a mut Instance,
    frame: &'a [Arc<Clause>],
    cti: &'a Cti,
    program: Program,
}

impl Judge<'_> {
    fn passing(&mut self, block: &Block) -> Result<Lanes, Error> {
        let choices: &Solution = &self.cti.solution;
        self.program.run_with(|input| {
            block
                .bits
                .get(input)
                .copied()
                .unwrap_or_else(|| Lanes::splat(choices.input(input)))
        });
        let mut passing = self.program.output(0) & self.program.output(1);
        for clause in self.frame.iter().chain([&self.cti.clause]) {
            if passing.any() {
                passing &= self.instance.true_lanes(clause, block)?;
            }
        }
        Ok(passing)
    }

    fn simplify(&mut self, mut state: Bits, reference: &Bits) -> Result<Bits, Error> {
        let width = self.instance.system.width();
        let mut cells = self.instance.system.layout.cells().to_vec();
        cells.sort_by_key(|cell| std::cmp::Reverse(cell.len()));
        let copy = |block: &mut Block, cell: &Range<usize>, lanes: Lanes| {
            for bit in cell.clone() {
                block.bits[bit] =
                    block.bits[bit] & !lanes | Lanes::splat(reference.get(bit)) & lanes;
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
                let harmless = self.passing(&block)? & Lanes::first(chunk.len());
                if !harmless.any() {
                    continue;
                }
                let mut block = Block::repeating(width, &state);
                for (lane, index) in harmless.ones().enumerate() {
                    copy(&mut block, chunk[index], !Lanes::first(lane));
                }
                if let Some(lane) = self.passing(&block)?.ones().last() {
                    state = block.state(lane);
                }
            }
            if state == before {
                return Ok(state);
            }
        }
    }

    /// Mixes cells of reachable states into `state`, as long as it keeps going wrong.
    fn vary(&mut self, state: &Bits, rng: &mut Rng) -> Result<Block, Error> {
        const ROUNDS: usize = 10;
        let mut variants = Block::repeating(self.instance.system.width(), state);
        let cells = self.instance.system.layout.cells().to_vec();
        let rarity = (cells.len() / 3).max(2).ilog2();
        for _ in 0..ROUNDS {
            let Some(donor) = rng.choice(self.instance.samples.blocks()) else {
                break;
            };
            let mut changed = variants.clone();
            let filled = if donor.is_full() {
                donor.clone()
            } else {
                Block::of(donor.bits.len(), donor.states()[..donor.len].iter().cycle())
            };
            for cell in &cells {
                let lanes =
                    (0..rarity).fold(!Lanes::first(1), |lanes, _| lanes & Lanes::random(rng));
                cell.clone().for_each(|bit| {
                    changed.bits[bit] = changed.bits[bit] & !lanes | filled.bits[bit] & lanes
                });
            }
            let kept = self.passing(&changed)?;
            variants
                .bits
                .iter_mut()
                .zip(&changed.bits)
                .for_each(|(old, &new)| *old = *old & !kept | new & kept);
        }
        Ok(variants)
    }
}

impl Instance {
    fn nearest_sample(&self, state: &Bits) -> Option<Bits> {
        const BLOCKS_TRIED: usize = 8;
        let blocks = self.samples.blocks();
        let spread = blocks
            .iter()
            .step_by(blocks.len().div_ceil(BLOCKS_TRIED).max(1));
        spread
            .flat_map(|block| block.states().into_iter().take(block.len))
            .min_by_key(|sample| sample.distance(state))
    }

    fn judge<'a>(&'a mut self, cti: &'a Cti, frame: &'a [Arc<Clause>]) -> Result<Judge<'a>, Error> {
        let wrong = self.goes_wrong(&cti.clause, cti.step)?;
        let program = Program::new(self.system.circuit(), &[wrong, self.system.well_formed]);
        Ok(Judge {
            instance: self,
            frame,
            cti,
            program,
        })
    }

    /// The same step from a state of `frame` that is as near to a reachable one as it can be.
    pub fn simplified(&mut self, cti: &Cti, frame: &[Arc<Clause>]) -> Result<Cti, Error> {
        let (state, width) = (self.state_of(cti), self.system.width());
        let reference = self
            .nearest_sample(&state)
            .unwrap_or_else(|| Bits::zeros(width));
        let state = self.judge(cti, frame)?.simplify(state, &reference)?;
        Ok(Cti {
            solution: cti.solution.with_state(width, &state),
            ..cti.clone()
        })
    }

    pub fn target(
        &mut self,
        cti: &Cti,
        frame: &[Arc<Clause>],
        settings: &Settings,
        rng: &mut Rng,
    ) -> Result<Target, Error> {
        let state = self.state_of(cti);
        let variants = if settings.uses(Heuristic::Ranking) {
            self.judge(cti, frame)?.vary(&state, rng)?
        } else {
            Block::of(self.system.width(), [&state])
        };
        Ok(Target {
            state,
            variants,
            description: self.describe(cti)?,
        })
    }
}
