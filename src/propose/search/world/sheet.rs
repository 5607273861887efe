//! Some states, with the values on them of those nodes of a growing circuit that were asked for.

use crate::symbolic::{Bits, Block, Circuit, Lanes, Lit, read};

pub(super) struct Sheet {
    values: Vec<Lanes>,
    is_known: Vec<bool>,
    /// The constant and the state bits.
    inputs: usize,
    pub used: Lanes,
    pub is_supposed: bool,
}

impl Sheet {
    pub fn new(block: &Block) -> Sheet {
        let inputs = 1 + block.bits.len();
        Sheet {
            values: [&[Lanes::ALL], &block.bits[..]].concat(),
            is_known: vec![true; inputs],
            inputs,
            used: block.used(),
            is_supposed: false,
        }
    }

    pub fn footprint(&self) -> usize {
        size_of_val(&self.values[..])
    }

    pub fn replace(&mut self, block: &Block) {
        self.values[1..self.inputs].copy_from_slice(&block.bits);
        self.is_known.truncate(self.inputs);
        self.used = block.used();
    }

    pub fn put(&mut self, lane: usize, state: &Bits) {
        state
            .ones()
            .for_each(|bit| self.values[1 + bit].set(lane, true));
        self.is_known.truncate(self.inputs);
        self.used.set(lane, true);
    }

    /// Adds the gates that it had to evaluate to `work`.
    #[inline]
    pub fn read(&mut self, circuit: &Circuit, lit: Lit, work: &mut usize) -> Lanes {
        if self.is_known.get(lit.node()) != Some(&true) {
            *work += self.evaluate(circuit, lit.node());
        }
        read(&self.values, lit)
    }

    fn evaluate(&mut self, circuit: &Circuit, root: usize) -> usize {
        if root >= self.is_known.len() {
            self.is_known.resize(root + 1, false);
            self.values
                .resize(self.values.len().max(root + 1), Lanes::NONE);
        }
        let (mut open, mut gates) = (smallvec::SmallVec::<[usize; 32]>::from_slice(&[root]), 0);
        while let Some(&node) = open.last() {
            let (operands, height) = (circuit.operands(node), open.len());
            open.extend(
                operands
                    .iter()
                    .map(|lit| lit.node())
                    .filter(|&it| !self.is_known[it]),
            );
            if open.len() == height {
                let conjoin = |all: Lanes, &lit: &Lit| all & read(&self.values, lit);
                self.values[node] = operands.iter().fold(Lanes::ALL, conjoin);
                self.is_known[node] = true;
                gates += 1;
                open.pop();
            }
        }
        gates
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gate_is_evaluated_when_asked_for_and_again_after_a_new_state() {
        let mut circuit = Circuit::default();
        let (a, b) = (circuit.input(), circuit.input());
        let (both, same) = (circuit.and(a, b), circuit.iff(a, b));
        let (mut sheet, mut work) = (
            Sheet::new(&Block::of(2, [&Bits::from_fn(2, |it| it == 0)])),
            0,
        );
        assert!(!sheet.read(&circuit, same, &mut work).get(0));
        assert_eq!(work, 3);
        sheet.put(1, &Bits::from_fn(2, |_| true));
        assert_eq!(
            Vec::from_iter(sheet.read(&circuit, both, &mut work).ones()),
            [1]
        );
    }
}
