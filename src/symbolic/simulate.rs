//! Evaluating a circuit on many states at once, one state to a bit lane.

use super::{Bits, Circuit, Lit, Solution};
use rustc_hash::FxHashMap;
use std::ops::{BitAnd, BitAndAssign, BitOr, BitOrAssign, BitXor, Not, Range};

const WORDS: usize = 4;

/// One Boolean for each of `Lanes::COUNT` states.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Lanes(pub [u64; WORDS]);

impl Lanes {
    pub const COUNT: usize = 64 * WORDS;
    pub const NONE: Lanes = Lanes([0; WORDS]);
    pub const ALL: Lanes = Lanes([!0; WORDS]);

    pub fn splat(value: bool) -> Lanes {
        if value { Lanes::ALL } else { Lanes::NONE }
    }

    /// The lanes below `count`.
    pub fn first(count: usize) -> Lanes {
        Lanes(std::array::from_fn(|word| {
            match count.saturating_sub(64 * word) {
                filled @ 0..64 => (1 << filled) - 1,
                _ => !0,
            }
        }))
    }

    pub fn random(rng: &mut fastrand::Rng) -> Lanes {
        Lanes(std::array::from_fn(|_| rng.u64(..)))
    }

    pub fn get(self, lane: usize) -> bool {
        self.0[lane / 64] >> (lane % 64) & 1 == 1
    }

    pub fn set(&mut self, lane: usize, value: bool) {
        let word = &mut self.0[lane / 64];
        *word = *word & !(1 << (lane % 64)) | u64::from(value) << (lane % 64);
    }

    pub fn any(self) -> bool {
        self.0.iter().fold(0, |all, word| all | word) != 0
    }

    pub fn count(self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub fn ones(self) -> impl Iterator<Item = usize> {
        super::bits::ones(self.0)
    }
}

macro_rules! lanewise {
    ($($operator:ident $method:ident),*) => {$(
        impl $operator for Lanes {
            type Output = Lanes;

            #[inline]
            fn $method(self, other: Lanes) -> Lanes {
                let (a, b) = (self.0, other.0);
                Lanes([a[0].$method(b[0]), a[1].$method(b[1]), a[2].$method(b[2]), a[3].$method(b[3])])
            }
        }
    )*};
}
lanewise!(BitAnd bitand, BitOr bitor, BitXor bitxor);

impl Not for Lanes {
    type Output = Lanes;

    #[inline]
    fn not(self) -> Lanes {
        self ^ Lanes::ALL
    }
}

impl BitAndAssign for Lanes {
    #[inline]
    fn bitand_assign(&mut self, other: Lanes) {
        *self = *self & other;
    }
}

impl BitOrAssign for Lanes {
    #[inline]
    fn bitor_assign(&mut self, other: Lanes) {
        *self = *self | other;
    }
}

/// The value of `lit`, given the value of each node.
#[inline]
pub fn read(values: &[Lanes], lit: Lit) -> Lanes {
    values[lit.node()] ^ Lanes([0u64.wrapping_sub(lit.is_negated().into()); WORDS])
}

#[inline]
fn conjoin(values: &[Lanes], operands: &[Lit]) -> Lanes {
    let mut all = Lanes::ALL;
    for &lit in operands {
        all &= read(values, lit);
    }
    all
}

/// Extends `values`, which holds the constant and the state bits at least, to the whole circuit.
#[cfg(test)]
pub fn evaluate_rest(circuit: &Circuit, values: &mut Vec<Lanes>) {
    for node in values.len()..circuit.nodes() {
        values.push(conjoin(values, circuit.operands(node)));
    }
}

/// Up to `Lanes::COUNT` states, stored bit by bit.
#[derive(Clone, Debug)]
pub struct Block {
    pub bits: Vec<Lanes>,
    pub len: usize,
}

impl Block {
    pub fn empty(width: usize) -> Block {
        let bits = vec![Lanes::NONE; width];
        Block { bits, len: 0 }
    }

    pub fn of<'a>(width: usize, states: impl IntoIterator<Item = &'a Bits>) -> Block {
        let mut block = Block::empty(width);
        for state in states.into_iter().take(Lanes::COUNT) {
            block.push(state);
        }
        block
    }

    /// The same state in every lane.
    pub fn repeating(width: usize, state: &Bits) -> Block {
        let bits = (0..width).map(|bit| Lanes::splat(state.get(bit))).collect();
        let len = Lanes::COUNT;
        Block { bits, len }
    }

    pub fn is_full(&self) -> bool {
        self.len == Lanes::COUNT
    }

    pub fn used(&self) -> Lanes {
        Lanes::first(self.len)
    }

    pub fn push(&mut self, state: &Bits) {
        for bit in state.ones() {
            self.bits[bit].set(self.len, true);
        }
        self.len += 1;
    }

    pub fn state(&self, lane: usize) -> Bits {
        Bits::from_fn(self.bits.len(), |bit| self.bits[bit].get(lane))
    }

    /// The state in every lane; far quicker than `state` on each.
    pub fn states(&self) -> Vec<Bits> {
        let mut states = vec![Bits::zeros(self.bits.len()); Lanes::COUNT];
        for (word, chunk) in self.bits.chunks(64).enumerate() {
            for (part, states) in states.chunks_mut(64).enumerate() {
                let mut square = [0; 64];
                for (row, lanes) in square.iter_mut().zip(chunk) {
                    *row = lanes.0[part];
                }
                transpose(&mut square);
                for (state, row) in states.iter_mut().zip(square) {
                    state.words_mut()[word] = row;
                }
            }
        }
        states
    }
}

fn transpose(square: &mut [u64; 64]) {
    let (mut half, mut mask) = (32, u64::from(u32::MAX));
    while half > 0 {
        for row in (0..64).filter(|row| row & half == 0) {
            let differing = (square[row] >> half ^ square[row + half]) & mask;
            square[row] ^= differing << half;
            square[row + half] ^= differing;
        }
        half /= 2;
        mask ^= mask << half;
    }
}

/// The part of a circuit that some outputs depend on, packed for repeated evaluation.
pub struct Program {
    /// The circuit's node for each input; they are the program's nodes from 1 on.
    inputs: Vec<usize>,
    /// Gate `g` has the operands `starts[g]..starts[g + 1]`.
    starts: Vec<u32>,
    /// Where the gates end that are always evaluated, and those of each part.
    stage_ends: Vec<usize>,
    operands: Vec<Lit>,
    outputs: Vec<Lit>,
    values: Vec<Lanes>,
}

/// For each node that is needed, the one part that needs it, counting from 1, or else 0.
fn stages(
    circuit: &Circuit,
    gates: &[usize],
    outputs: &[Lit],
    parts: &[Range<usize>],
) -> Vec<Option<u32>> {
    let need = |known: &mut Option<u32>, stage: u32| {
        *known = Some(if known.is_none_or(|it| it == stage) {
            stage
        } else {
            0
        });
    };
    let (mut stages, mut of_outputs) = (vec![None; circuit.nodes()], vec![0; outputs.len()]);
    for (stage, part) in (1..).zip(parts) {
        of_outputs[part.clone()].fill(stage);
    }
    for (lit, stage) in outputs.iter().zip(of_outputs) {
        need(&mut stages[lit.node()], stage);
    }
    for &gate in gates.iter().rev() {
        let stage = stages[gate].unwrap_or(0);
        for lit in circuit.operands(gate) {
            need(&mut stages[lit.node()], stage);
        }
    }
    stages
}

impl Program {
    pub fn new(circuit: &Circuit, outputs: &[Lit]) -> Program {
        Program::in_parts(circuit, outputs, &[])
    }

    /// The outputs in each of the `parts` have values only after `run_part`, which evaluates the gates
    /// that nothing else needs.
    pub fn in_parts(circuit: &Circuit, outputs: &[Lit], parts: &[Range<usize>]) -> Program {
        let (inputs, mut gates): (Vec<usize>, Vec<usize>) = (circuit.cone(outputs).into_iter())
            .partition(|&node| circuit.operands(node).is_empty());
        let mut stage_ends = vec![gates.len()];
        if !parts.is_empty() {
            let stages = stages(circuit, &gates, outputs, parts);
            gates.sort_by_key(|&gate| stages[gate]);
            let end = |stage| gates.partition_point(|&gate| stages[gate] <= Some(stage as u32));
            stage_ends = (0..=parts.len()).map(end).collect();
        }
        let packed: FxHashMap<usize, usize> = [0]
            .iter()
            .chain(&inputs)
            .chain(&gates)
            .copied()
            .zip(0..)
            .collect();
        let pack = |lit: &Lit| Lit::of_node(packed[&lit.node()]).with_sign(!lit.is_negated());
        let (mut starts, mut operands) = (vec![0], Vec::new());
        for &gate in &gates {
            operands.extend(circuit.operands(gate).iter().map(pack));
            starts.push(operands.len() as u32);
        }
        Program {
            outputs: outputs.iter().map(pack).collect(),
            values: vec![Lanes::ALL; packed.len()],
            inputs,
            starts,
            stage_ends,
            operands,
        }
    }

    /// The index of each input that it reads.
    pub fn inputs(&self) -> impl Iterator<Item = usize> {
        self.inputs.iter().map(|node| node - 1)
    }

    /// `input` gives the value of an input from its index: state bits first, then free choices.
    pub fn run_with(&mut self, mut input: impl FnMut(usize) -> Lanes) {
        for (value, &node) in self.values[1..].iter_mut().zip(&self.inputs) {
            *value = input(node - 1);
        }
        self.evaluate(0..self.stage_ends[0]);
    }

    /// On the inputs of the last run.
    pub fn run_part(&mut self, part: usize) {
        self.evaluate(self.stage_ends[part]..self.stage_ends[part + 1]);
    }

    fn evaluate(&mut self, gates: Range<usize>) {
        let wires = self.starts[gates.start..=gates.end].windows(2);
        for (node, wires) in (1 + self.inputs.len() + gates.start..).zip(wires) {
            let operands = &self.operands[wires[0] as usize..wires[1] as usize];
            self.values[node] = conjoin(&self.values, operands);
        }
    }

    /// For outputs that depend on the state alone.
    pub fn run(&mut self, block: &Block) {
        self.run_with(|bit| block.bits.get(bit).copied().unwrap_or_default());
    }

    /// With the same free choices in every lane.
    pub fn run_choosing(&mut self, block: &Block, choices: &Solution) {
        let chosen = |input| Lanes::splat(choices.input(input));
        self.run_with(|input| {
            block
                .bits
                .get(input)
                .copied()
                .unwrap_or_else(|| chosen(input))
        });
    }

    #[inline]
    pub fn output(&self, index: usize) -> Lanes {
        read(&self.values, self.outputs[index])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_part_has_the_values_of_the_whole_whichever_others_are_run() {
        let (mut rng, mut circuit) = (fastrand::Rng::with_seed(3), Circuit::default());
        let mut lits = Vec::from_iter((0..30).map(|_| circuit.input()));
        for _ in 0..300 {
            let [a, b] = [(); 2].map(|()| lits[rng.usize(..lits.len())].with_sign(rng.bool()));
            lits.push(circuit.and(a, b));
        }
        let (outputs, parts) = (&lits[lits.len() - 12..], [3..6, 6..6, 6..9, 9..12]);
        let mut whole = Program::new(&circuit, outputs);
        let mut staged = Program::in_parts(&circuit, outputs, &parts);
        assert!(staged.stage_ends[0] < whole.stage_ends[0]);
        for (index, part) in parts.into_iter().enumerate().rev() {
            let inputs = Vec::from_iter((0..30).map(|_| Lanes::random(&mut rng)));
            whole.run_with(|input| inputs[input]);
            staged.run_with(|input| inputs[input]);
            staged.run_part(index);
            for output in (0..3).chain(part) {
                assert_eq!(staged.output(output), whole.output(output));
            }
        }
    }
}
