//! The theorems of a proof module, down to the places where a tactic has to be chosen.

mod alternatives;
mod demands;
mod groups;
mod items;
mod lemmas;
mod preservation;
mod split;
mod steps;
mod theorems;
mod typing;

pub(super) use theorems::plan;

use super::obligation::{Attempt, Library, Obligation};
use super::refute::{Depth, Miss};
use super::script::{Citation, Proof};
use crate::model::{Expr, Location, VarId};
use crate::stop::Stop;
use split::Splitter;
use std::time::Duration;

/// For a deep search for witnesses, before the step is taken apart instead.
const SHORT_SEARCH: Duration = Duration::from_secs(2);

/// Which behaviours the theorem covers.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extent {
    /// All of them: the proof leaves out the constraints and the conjuncts that are only bounds.
    Unbounded,
    Bounded,
}

/// Whether the lemmas are put in [views](crate::proof::views).
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Wording {
    Plain,
    /// Plain if that goes through at once, since it is shorter.
    PlainIfEasy,
    InViews,
}

/// What a step makes of the views.
#[derive(Clone)]
pub(super) enum Sight {
    /// It opens these, and those of whatever it cites.
    Through(Vec<String>),
    /// They stay closed.
    Views,
}

impl Default for Sight {
    fn default() -> Sight {
        Sight::Through(Vec::new())
    }
}

/// What a plan may use.
#[derive(Clone, PartialEq)]
pub(super) struct Means {
    pub extent: Extent,
    pub wording: Wording,
    /// Whether it may add assumptions to the spec's.
    pub may_assume: bool,
    /// The facts that tlapm has failed to prove, which it does without.
    pub unproved: Vec<String>,
    /// The variables whose inferred types have failed, once for each time.
    pub loosened: Vec<VarId>,
    /// The conjuncts that it does without.
    pub dropped: Vec<String>,
}

pub(super) struct Theorem {
    pub comment: String,
    pub heading: String,
    pub proof: Proof,
    /// Whether it opens with a `USE` of the facts that many of its steps cite.
    pub is_long: bool,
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
    /// How far witnesses have been searched for.
    pub searched: Option<Depth>,
    /// The proof that stands in for the attempts. Its steps have slots of their own.
    pub split: Option<Proof>,
    /// For several claims that are first tried as one: their steps, and what joins them.
    pub group: Option<(Proof, Citation)>,
    pub sight: Sight,
    /// Whether it is no longer to be split.
    pub stays_whole: bool,
    /// The slot that it is a step of.
    pub parent: Option<usize>,
    /// The conjunct of the lemma that it serves, once that has been split.
    pub topic: Option<Expr>,
    /// Why the latest search for witnesses failed.
    pub miss: Option<Miss>,
    /// The position of the fact that it proves.
    pub fact: Option<usize>,
}

pub(super) struct Plan<'m> {
    pub library: Library<'m>,
    pub definitions: Vec<String>,
    /// Definitions that are written only if a proof opens them, each with its name.
    pub helpers: Vec<(String, String)>,
    pub theorems: Vec<Theorem>,
    pub slots: Vec<Slot<'m>>,
    /// The closing theorem.
    pub claim: String,
    pub means: Means,
    /// The definitions and facts that are printed with views, each with their names.
    pub views_of: Vec<(String, Vec<String>)>,
    /// The facts that slow no step. Each citation of a fact costs tlapm as much as a small step.
    pub in_use: Vec<String>,
}

impl Slot<'_> {
    /// In views the solver seldom needs to be told the witnesses.
    fn start(&mut self, library: &mut Library, stop: &Stop) {
        match self
            .obligation
            .as_ref()
            .filter(|it| it.scope.views.is_some())
        {
            Some(obligation) => self.attempts = obligation.guesses(library),
            None => _ = self.search(library, Depth::Shallow, stop),
        }
    }

    /// Searches for proofs, and puts them next in line. Tells whether it found new ones.
    fn search(&mut self, library: &mut Library, depth: Depth, stop: &Stop) -> bool {
        let is_worthwhile = match (self.searched, depth) {
            (None, _) => true,
            (Some(Depth::Shallow), Depth::Deep) => self.miss == Some(Miss::OutOfWork),
            _ => false,
        };
        let Some(obligation) = self.obligation.as_ref().filter(|_| is_worthwhile) else {
            return false;
        };
        let (attempts, miss) = obligation.attempts(library, depth, stop);
        let is_new = self.searched.is_none() || miss.is_none();
        if is_new {
            let next = self.attempts.len().min(self.current + 1);
            let is_fresh =
                |new: &Attempt| self.attempts.iter().all(|it| !it.proof.is_like(&new.proof));
            let attempts = Vec::from_iter(attempts.into_iter().filter(is_fresh));
            self.attempts.splice(next..next, attempts);
        }
        if is_new || stop.check().is_ok() {
            (self.searched, self.miss) = (Some(depth), miss);
        }
        is_new
    }
}

impl Plan<'_> {
    /// Gives each slot a proof to start with.
    pub fn fill(&mut self, stop: &Stop) {
        let mut index = 0;
        while let Some(slot) = self.slots.get(index) {
            if slot.attempts.is_empty() && self.is_leaf(index) {
                // Each split makes more slots to fill, which must end once time is up.
                let is_hopeless = stop.check().is_ok()
                    && (slot.obligation.as_ref()).is_some_and(Obligation::needs_splitting);
                if slot.group.is_some() {
                    self.gather(index, stop);
                } else if !(is_hopeless && self.split(index)) {
                    self.slots[index].start(&mut self.library, stop);
                }
            }
            index += 1;
        }
    }

    /// Searches long for the witnesses of a slot, and starts with the proof that they give.
    pub fn deepen(&mut self, slot: usize, stop: &Stop) {
        let slot = &mut self.slots[slot];
        slot.current = 0;
        slot.search(&mut self.library, Depth::Shallow, stop);
        let before = slot.attempts.len();
        if slot.search(&mut self.library, Depth::Deep, stop) && slot.attempts.len() > before {
            slot.attempts.remove(0);
        }
    }

    /// Whether some step seems not to follow from all that it may cite.
    pub fn lacks_a_fact(&self) -> bool {
        self.slots.iter().any(|s| s.miss == Some(Miss::Saturated))
    }

    /// Moves a slot on to its next proof, if it has one.
    pub fn advance(&mut self, index: usize, stop: &Stop) -> bool {
        let is_root = self.root(index) == index;
        let slot = &mut self.slots[index];
        if slot.split.is_some() {
            return false;
        }
        let is_list = (slot.obligation.as_ref()).is_some_and(Obligation::is_list_in_views);
        if is_list && self.split(index) {
            self.fill(stop);
            return true;
        }
        let slot = &mut self.slots[index];
        if slot.current + 1 >= slot.attempts.len() {
            slot.search(&mut self.library, Depth::Shallow, stop);
        }
        let is_due =
            |slot: &Slot| (slot.attempts.get(slot.current + 1)).is_none_or(|it| it.is_last_resort);
        let may_help = slot
            .obligation
            .as_ref()
            .is_some_and(Obligation::suits_a_deep_search);
        if is_due(slot) && is_root && !slot.stays_whole && may_help {
            slot.search(&mut self.library, Depth::Deep, &stop.within(SHORT_SEARCH));
        }
        if is_due(slot) && self.split(index) {
            self.fill(stop);
            return true;
        }
        let slot = &mut self.slots[index];
        let has_more = slot.current + 1 < slot.attempts.len();
        slot.current += usize::from(has_more);
        has_more
    }

    fn split(&mut self, index: usize) -> bool {
        let slot = &mut self.slots[index];
        if let Some((steps, _)) = &slot.group {
            slot.split = Some(steps.clone());
            return true;
        }
        let was_tried = std::mem::replace(&mut slot.stays_whole, true);
        let Some(whole) = slot.obligation.clone().filter(|_| !was_tried) else {
            return false;
        };
        let mut splitter = Splitter {
            model: whole.scope.model,
            library: &self.library,
            slots: &mut self.slots,
            parent: index,
            whole: &whole,
        };
        self.slots[index].split = splitter.split();
        self.slots[index].split.is_some()
    }

    /// Undoes the splits that led to these slots, and gives the slots that were split.
    pub fn rejoin(&mut self, slots: &[usize]) -> Vec<usize> {
        let mut roots = Vec::from_iter(slots.iter().map(|it| self.root(*it)));
        roots.retain(|root| self.slots[*root].group.is_none());
        roots.sort_unstable();
        roots.dedup();
        for &root in &roots {
            let slot = &mut self.slots[root];
            slot.split = None;
            if let Some(obligation) = slot
                .obligation
                .as_ref()
                .filter(|_| slot.attempts.is_empty())
            {
                slot.attempts = obligation.guesses(&self.library);
            }
        }
        roots
    }

    /// The slot, the one that it is a step of, and so on.
    pub fn lineage(&self, slot: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(slot), |it| self.slots[*it].parent)
    }

    /// The whole claim that the slot is a step of. A group is several claims.
    fn root(&self, slot: usize) -> usize {
        let claims = self
            .lineage(slot)
            .take_while(|it| self.slots[*it].group.is_none());
        claims.last().unwrap_or(slot)
    }

    fn is_leaf(&self, slot: usize) -> bool {
        let is_split = |slot: usize| self.slots[slot].split.is_some();
        !is_split(slot) && self.lineage(slot).skip(1).all(is_split)
    }

    /// The slots whose attempts are in the module.
    pub fn leaves(&self) -> Vec<usize> {
        (0..self.slots.len())
            .filter(|it| self.is_leaf(*it))
            .collect()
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
        is_last_resort: false,
    };
    slot.attempts.extend(proofs.into_iter().map(attempt));
    slots.push(slot);
    Proof::Open(slots.len() - 1)
}
