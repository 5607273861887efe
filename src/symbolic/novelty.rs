//! Tells which states are the first to have some two bits set together, so that walks can go on from those.
//!
//! Uniform walks stay near the start where most steps undo progress, as timeouts and crashes do.

use super::Bits;

/// In a wider state, several bits share a row.
const MAX_ROWS: usize = 4096;

pub struct Novelty {
    /// For each bit, those that were seen with it.
    partners: Vec<Bits>,
    seen: Bits,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum News {
    Nothing,
    Pair,
    Bit,
}

/// False if `all` had every bit of `state` already.
fn absorb(all: &mut Bits, state: &Bits) -> bool {
    let mut added = 0;
    for (known, word) in all.words_mut().iter_mut().zip(state.words()) {
        added |= word & !*known;
        *known |= word;
    }
    added != 0
}

impl Novelty {
    pub fn new(width: usize) -> Novelty {
        Novelty {
            partners: vec![Bits::zeros(width); width.min(MAX_ROWS)],
            seen: Bits::zeros(width),
        }
    }

    pub fn note(&mut self, state: &Bits) -> News {
        let rows = state
            .ones()
            .map(|bit| absorb(&mut self.partners[bit % MAX_ROWS], state));
        match (
            rows.fold(false, |any, is_new| any | is_new),
            absorb(&mut self.seen, state),
        ) {
            (_, true) => News::Bit,
            (true, _) => News::Pair,
            _ => News::Nothing,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_state_is_news_until_each_two_of_its_bits_were_seen_together() {
        let mut novelty = Novelty::new(3);
        let states = [0b011, 0b110, 0b010, 0b101, 0b111];
        let news = states.map(|mask| novelty.note(&Bits::from_fn(3, |bit| mask >> bit & 1 == 1)));
        assert_eq!(
            news,
            [
                News::Bit,
                News::Bit,
                News::Nothing,
                News::Pair,
                News::Nothing
            ]
        );
    }
}
