//! Well-formed states, drawn at random.

use super::{Layout, Storage};
use crate::symbolic::{Bits, Lit};
use fastrand::Rng;

impl Layout {
    pub fn random_state(&self, rng: &mut Rng) -> Bits {
        let mut bits = Bits::zeros(self.width());
        self.variables
            .iter()
            .for_each(|storage| storage.fill(&mut bits, rng));
        // That puts the members of each set in order.
        let ordered = self.is_sparse().then(|| self.encode(&self.decode(&bits)));
        ordered.flatten().unwrap_or(bits)
    }
}

fn raise(bits: &mut Bits, lit: Lit) {
    if lit != Lit::TRUE && !lit.is_negated() {
        bits.set(lit.node() - 1, true);
    }
}

impl Storage {
    fn fill(&self, bits: &mut Bits, rng: &mut Rng) {
        let families = [
            !self.scalars.is_empty(),
            self.set.is_some(),
            self.function.is_some(),
            self.slots.is_some(),
        ];
        let family = rng.choice(Vec::from_iter((0..4).filter(|&family| families[family])));
        // Empty and full collections are where expressions tend to lose their value.
        let density = [0.0, 0.2, 0.5, 0.8, 1.0][rng.usize(0..5)];
        match (family, &self.set, &self.function) {
            (Some(0), ..) => raise(bits, self.scalars[rng.usize(0..self.scalars.len())].1),
            (Some(1), Some((is_set, members)), _) => {
                raise(bits, *is_set);
                let present = members.iter().filter(|_| rng.f32() < density);
                present.for_each(|member| raise(bits, member.1));
            }
            (Some(2), _, Some((is_function, entries))) => {
                raise(bits, *is_function);
                let length = rng.usize(0..=entries.len());
                for (index, (_, present, storage)) in entries.iter().enumerate() {
                    let is_drawn = if self.is_sequence {
                        index < length
                    } else {
                        rng.f32() < density
                    };
                    if *present == Lit::TRUE || is_drawn {
                        raise(bits, *present);
                        storage.fill(bits, rng);
                    }
                }
            }
            (Some(3), ..) if let Some(slots) = &self.slots => {
                raise(bits, slots.when);
                let mut all = Vec::from_iter(slots.kinds.iter().flatten());
                rng.shuffle(&mut all);
                for slot in all.into_iter().take(rng.usize(0..=slots.capacity)) {
                    raise(bits, slot.present);
                    slot.key.fill(bits, rng);
                    slot.value.fill(bits, rng);
                }
            }
            _ => {}
        }
    }
}
