//! The theorems of a proof module, down to the places where a tactic has to be chosen.

mod lemmas;
mod preservation;
mod steps;
mod theorems;

pub(super) use theorems::plan;

use super::obligation::{Attempt, Library, Obligation};
use super::refute::{Depth, Miss};
use super::script::Proof;
use crate::model::Location;
use crate::stop::Stop;

/// Which behaviours the theorem covers.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extent {
    /// All of them: the proof leaves out the constraints and the conjuncts that are only bounds.
    Unbounded,
    Bounded,
}

/// What a plan may use.
#[derive(Clone)]
pub(super) struct Means {
    pub extent: Extent,
    /// Whether it may add assumptions to the spec's.
    pub may_assume: bool,
    /// The facts that tlapm has failed to prove, which it does without.
    pub unproved: Vec<String>,
}

pub(super) struct Theorem {
    pub comment: String,
    pub heading: String,
    pub proof: Proof,
}

/// A place in the module, with the proofs to try there.
#[derive(Default)]
pub(super) struct Slot<'m> {
    pub lemma: Option<String>,
    pub action: Option<String>,
    /// What goes unproved if it fails.
    pub claim: String,
    pub source: Option<Location>,
    pub attempts: Vec<Attempt>,
    pub current: usize,
    /// Gives further attempts when the first ones have failed.
    pub obligation: Option<Obligation<'m>>,
    /// Why the latest search for witnesses failed.
    pub miss: Option<Miss>,
    /// The position of the fact that it proves.
    pub fact: Option<usize>,
}

pub(super) struct Plan<'m> {
    pub library: Library<'m>,
    pub definitions: Vec<String>,
    pub theorems: Vec<Theorem>,
    pub slots: Vec<Slot<'m>>,
    /// The closing theorem.
    pub claim: String,
    pub means: Means,
}

impl Slot<'_> {
    /// Searches for proofs, and puts them next in line.
    fn search(&mut self, library: &mut Library, stop: &Stop) {
        let Some(obligation) = self.obligation.take() else {
            return;
        };
        let is_first = self.miss.is_none();
        let depth = if is_first {
            Depth::Shallow
        } else {
            Depth::Deep
        };
        let (attempts, miss) = obligation.attempts(library, depth, stop);
        if is_first || miss.is_none() {
            let next = self.attempts.len().min(self.current + 1);
            self.attempts.splice(next..next, attempts);
        }
        self.obligation = Some(obligation).filter(|_| is_first && miss == Some(Miss::OutOfWork));
        self.miss = miss;
    }
}

impl Plan<'_> {
    /// Gives each slot a proof to start with. The long searches come last, in case time runs out.
    pub fn fill(&mut self, stop: &Stop) {
        let empty = self.slots.iter_mut().filter(|s| s.attempts.is_empty());
        empty.for_each(|slot| slot.search(&mut self.library, stop));
        for slot in self.slots.iter_mut().filter(|slot| slot.miss.is_some()) {
            slot.search(&mut self.library, stop);
            if slot.miss.is_none() {
                slot.attempts.remove(0);
            }
        }
    }

    /// Whether some step seems not to follow from all that it may cite.
    pub fn lacks_a_fact(&self) -> bool {
        self.slots.iter().any(|s| s.miss == Some(Miss::Saturated))
    }

    /// Moves a slot on to its next proof, if it has one.
    pub fn advance(&mut self, slot: usize, stop: &Stop) -> bool {
        let slot = &mut self.slots[slot];
        if slot.current + 1 == slot.attempts.len() || slot.miss.is_some() {
            slot.search(&mut self.library, stop);
        }
        let has_more = slot.current + 1 < slot.attempts.len();
        slot.current += usize::from(has_more);
        has_more
    }
}

/// Adds a slot that starts with `proofs`, and gives what stands for it.
fn open<'m>(
    slots: &mut Vec<Slot<'m>>,
    mut slot: Slot<'m>,
    proofs: impl IntoIterator<Item = Proof>,
) -> Proof {
    let attempt = |proof| Attempt {
        proof,
        is_blind: false,
    };
    slot.attempts.extend(proofs.into_iter().map(attempt));
    slots.push(slot);
    Proof::Open(slots.len() - 1)
}
