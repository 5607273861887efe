//! A state of the finite instance as a string of bits.

use smallvec::SmallVec;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Bits(SmallVec<[u64; 4]>);

impl Bits {
    pub fn zeros(width: usize) -> Bits {
        Bits(SmallVec::from_elem(0, width.div_ceil(64)))
    }

    pub fn from_fn(width: usize, mut value: impl FnMut(usize) -> bool) -> Bits {
        let mut bits = Bits::zeros(width);
        for bit in 0..width {
            bits.0[bit / 64] |= u64::from(value(bit)) << (bit % 64);
        }
        bits
    }

    pub fn get(&self, bit: usize) -> bool {
        self.0[bit / 64] >> (bit % 64) & 1 == 1
    }

    pub fn set(&mut self, bit: usize, value: bool) {
        let word = &mut self.0[bit / 64];
        *word = *word & !(1 << (bit % 64)) | u64::from(value) << (bit % 64);
    }

    pub fn words(&self) -> &[u64] {
        &self.0
    }

    pub fn words_mut(&mut self) -> &mut [u64] {
        &mut self.0
    }

    pub fn complement(&mut self, width: usize) {
        self.0.iter_mut().for_each(|word| *word = !*word);
        if let Some(last) = self.0.get_mut(width / 64) {
            *last &= (1 << (width % 64)) - 1;
        }
    }

    pub fn ones(&self) -> impl Iterator<Item = usize> {
        ones(self.0.iter().copied())
    }

    pub fn distance(&self, other: &Bits) -> u32 {
        let pairs = self.0.iter().zip(&other.0);
        pairs.map(|(a, b)| (a ^ b).count_ones()).sum()
    }

    /// Moves each bit `b` to `target[b]`.
    pub fn permuted(&self, target: &[usize]) -> Bits {
        let mut moved = Bits::zeros(target.len());
        for bit in self.ones() {
            moved.set(target[bit], true);
        }
        moved
    }
}

/// The positions of the set bits.
pub fn ones(words: impl IntoIterator<Item = u64>) -> impl Iterator<Item = usize> {
    words.into_iter().enumerate().flat_map(|(index, mut word)| {
        std::iter::from_fn(move || {
            let bit = (word != 0).then(|| 64 * index + word.trailing_zeros() as usize);
            word &= word.wrapping_sub(1);
            bit
        })
    })
}
