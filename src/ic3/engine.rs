//! What lasts from one run of the loop to the next: the instances, the memory and the proposers.

use super::{BadState, Clause, Doubts, Id, Instance, Memory, Proposer, Review, Settings, Standing};
use crate::model::{DefId, Error};
use crate::stop::Stop;
use std::time::Instant;

/// The positions of the instances.
pub const CONFIGURED: usize = 0;
pub const LARGER: usize = 1;

pub enum Notice<'a> {
    Progress { frame: usize, clauses: usize },
    Admitted(&'a super::Record),
    Retracted(Id),
    Proved(&'a Clause, &'a Instance),
    Note(String),
}

pub struct Engine<'a> {
    /// The configured instance, then any larger one.
    pub instances: Vec<Instance>,
    pub memory: Memory,
    pub proposers: Vec<Box<dyn Proposer>>,
    /// Joins the proposers if one of them goes down.
    pub reserve: Option<Box<dyn Proposer>>,
    pub doubts: Doubts,
    /// In a run with a time limit, when to leave the rest of it to a search without the larger instance.
    pub larger_until: Option<Instant>,
    /// False once there is an invariant.
    pub may_drop_larger: bool,
    pub stop: Stop,
    /// The step that was being blocked last.
    pub remaining: Option<BadState>,
    pub(super) property: Vec<DefId>,
    pub(super) settings: Settings,
    pub(super) observer: &'a mut (dyn FnMut(Notice) + Send),
    pub(super) rng: fastrand::Rng,
    /// How many samples were asked for so far.
    pub(super) sampled: usize,
}

impl<'a> Engine<'a> {
    /// With no proposers yet.
    pub fn new(
        instances: Vec<Instance>,
        property: Vec<DefId>,
        settings: Settings,
        stop: Stop,
        observer: &'a mut (dyn FnMut(Notice) + Send),
    ) -> Engine<'a> {
        Engine {
            instances,
            memory: Memory::default(),
            proposers: Vec::new(),
            reserve: None,
            doubts: Doubts::default(),
            larger_until: None,
            may_drop_larger: true,
            stop,
            remaining: None,
            property,
            rng: fastrand::Rng::with_seed(settings.seed),
            settings,
            observer,
            sampled: super::budget::FIRST_SAMPLES,
        }
    }

    pub fn set_stop(&mut self, stop: &Stop) {
        self.stop = stop.clone();
        self.instances
            .iter_mut()
            .for_each(|instance| instance.set_stop(stop));
    }

    pub fn review(
        &mut self,
        id: Id,
        review: impl FnOnce(&mut Self) -> Result<Review, Error>,
    ) -> Result<(), Error> {
        if let Some((clause, proposer)) = self
            .memory
            .get(id)
            .and_then(|record| Some((record.clause.clone(), record.proposer?)))
            && self.proposers[proposer].is_remote()
        {
            let review = review(self)?;
            self.proposers[proposer].review(&clause.candidate, &review);
        }
        Ok(())
    }

    pub fn forget_suppositions(&mut self) {
        self.instances
            .iter_mut()
            .for_each(Instance::forget_suppositions);
        self.memory.pardon(Standing::Premature);
    }

    pub(super) fn is_hindered(&self) -> bool {
        let is_late = self.larger_until.is_some_and(|it| it < Instant::now());
        let (early, late) = super::budget::LEMMAS_WITH_LARGER;
        self.may_drop_larger
            && self.instances.len() > LARGER
            && self.memory.admitted() > if is_late { late } else { early }
    }

    /// Goes on with the configured instance alone.
    pub fn drop_larger_instance(&mut self) {
        if self.instances.len() > LARGER {
            self.instances.truncate(LARGER);
            self.memory.pardon(Standing::FalseOn(LARGER));
        }
    }

    pub fn has_proposer(&self, remote: bool) -> bool {
        self.proposers
            .iter()
            .any(|proposer| proposer.is_remote() == remote)
    }

    pub fn pass_on_notes(&mut self) {
        for note in self
            .proposers
            .iter_mut()
            .flat_map(|proposer| proposer.take_notes())
        {
            (self.observer)(Notice::Note(note));
        }
    }
}
