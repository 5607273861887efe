//! Turns a counterexample to induction into a state that is worth blocking.
//!
//! A solver's state is wrong in many ways, most of them beside the point. Moving it towards a
//! reachable state leaves only the ways that matter, and its variants show which clause hits them.

use super::{BadState, Clause, Cti, Heuristic, Instance, Role, Settings};
use crate::model::Error;
use crate::symbolic::{Bits, Block, Lanes, Program, simplify};
use fastrand::Rng;
use std::sync::Arc;

#[derive(Clone)]
pub struct Target {
    pub state: Bits,
    /// Like states; the first is `state` itself.
    pub variants: Block,
    pub description: BadState,
    /// What the step from it makes false, unless that takes more steps.
    pub broken: Option<Arc<Clause>>,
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
        self.program.run_choosing(block, &self.cti.solution);
        let mut passing = self.program.output(0) & self.program.output(1);
        for clause in self.frame.iter().chain([&self.cti.clause]) {
            if passing.any() {
                passing &= self.instance.true_lanes(clause, block)?;
            }
        }
        Ok(passing)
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
        let cells = self.system.layout.cells().to_vec();
        let mut judge = self.judge(cti, frame)?;
        let state = simplify(cells, width, state, &reference, |block| {
            judge.passing(block)
        })?;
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
            broken: Some(cti.clause.clone()).filter(|it| it.role != Role::Defined),
        })
    }
}
