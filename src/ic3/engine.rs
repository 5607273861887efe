//! What lasts from one run of the loop to the next: the instances, the memory and the proposers.

use super::proposer::Grounded;
use super::{
    Candidate, Clause, Heuristic, Id, Instance, Memory, Patience, Proposer, Request, Review, Role,
    Settings, Standing, Target,
};
use crate::eval::State;
use crate::model::{DefId, Error, ErrorKind, Expr};
use crate::stop::Stop;
use std::sync::Arc;
use std::time::Instant;

/// The most that one clause may add to a circuit.
const MAX_CLAUSE_SIZE: usize = 2_000_000;
const MAX_SAMPLES: usize = 1 << 20;
const PARTIAL: &str = "it cannot be evaluated in some states that the types allow; guard \
     it, as in `k \\in DOMAIN f => ...`";

pub enum Notice<'a> {
    Progress { frame: usize, clauses: usize },
    Admitted(&'a super::Record),
    Retracted(Id),
    Proved(&'a Clause, &'a Instance),
    Note(String),
}

/// Why a run of the loop ends without an invariant.
pub enum Halt {
    Error(Error),
    /// This sample of this instance breaks a goal, or steps to a state that does.
    Reached(usize, usize),
    /// The inferred bounds were not soon proved. Steps to these states were in the way.
    Doubted(Vec<State>),
}

/// The latest counterexamples to the inferred bounds, and when to stop trying to block them.
pub struct Doubts {
    /// Each with the frame that it was found in.
    states: Vec<(usize, State)>,
    deadline: Option<Instant>,
}

impl Doubts {
    pub fn after(deadline: Option<Instant>) -> Doubts {
        Doubts {
            states: Vec::new(),
            deadline,
        }
    }

    pub(super) fn note(&mut self, frame: usize, state: Option<&State>) {
        self.states.extend(
            state
                .filter(|_| self.deadline.is_some())
                .map(|state| (frame, state.clone())),
        );
    }

    /// Halts at most once.
    pub(super) fn check(&mut self, frontier: usize, effort: usize) -> Result<(), Halt> {
        const MAX_EFFORT_ON_BOUNDS: usize = 5;
        let is_late =
            |deadline: &Instant| effort > MAX_EFFORT_ON_BOUNDS || *deadline < Instant::now();
        self.states.retain(|(frame, _)| frame + 1 >= frontier);
        match self
            .deadline
            .take_if(|deadline| !self.states.is_empty() && is_late(deadline))
        {
            Some(_) => Err(Halt::Doubted(
                self.states.drain(..).map(|it| it.1).collect(),
            )),
            None => Ok(()),
        }
    }
}

impl From<Error> for Halt {
    fn from(error: Error) -> Halt {
        Halt::Error(error)
    }
}

pub struct Engine<'a> {
    /// The configured instance, then any larger one.
    pub instances: Vec<Instance>,
    pub memory: Memory,
    pub proposers: Vec<Box<dyn Proposer>>,
    /// Joins the proposers if one of them goes down.
    pub reserve: Option<Box<dyn Proposer>>,
    pub property: Vec<DefId>,
    pub doubts: Doubts,
    pub settings: Settings,
    pub stop: Stop,
    pub observer: &'a mut (dyn FnMut(Notice) + Send),
    pub rng: fastrand::Rng,
    /// How many samples were asked for so far.
    pub sampled: usize,
    /// The step that was being blocked last.
    pub remaining: Option<super::BadState>,
}

impl Engine<'_> {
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

    /// How `clause` fares on the samples and initial states of every instance.
    fn examine(&mut self, clause: &Clause) -> Result<(Standing, Review), Error> {
        if !self.instances[0].system.model.can_print(clause.formula()) {
            return Ok((
                Standing::Invalid,
                Review::Invalid("it uses something that cannot be named in this module".into()),
            ));
        }
        for (index, instance) in self.instances.iter_mut().enumerate() {
            if let Some(fault) = encoding_fault(instance, clause)? {
                return Ok((Standing::Invalid, Review::Invalid(fault)));
            }
            let state = match instance.falsifier(clause)? {
                Some(sample) => instance
                    .system
                    .layout
                    .decode(&instance.samples.state(sample)),
                None => match instance.false_initially(clause)? {
                    Some(state) => state,
                    None if instance.predicate(clause)?.is_total() => continue,
                    None => return Ok((Standing::Invalid, Review::Invalid(PARTIAL.into()))),
                },
            };
            if let Some(bits) = instance.system.layout.encode(&state) {
                let sample = instance.samples.add(bits, None);
                instance.samples.mark_witness(sample);
            }
            let model = instance.system.model.clone();
            let review = match crate::eval::Evaluator::new(&model, &self.stop)
                .holds(clause.formula(), &state)
            {
                Err(error) if error.kind() == ErrorKind::Evaluation => Review::Invalid(format!(
                    "it cannot be evaluated in a reachable state: {error}"
                )),
                _ => Review::False(state),
            };
            return Ok((Standing::FalseOn(index), review));
        }
        for instance in &mut self.instances {
            if instance.fails_on_supposed(clause)? {
                return Ok((Standing::Premature, Review::Holds));
            }
        }
        Ok((Standing::Holds, Review::Holds))
    }

    /// Puts a candidate in the memory. Returns it if it is new and holds as far as is known.
    pub fn screen(
        &mut self,
        candidate: Candidate,
        proposer: Option<usize>,
    ) -> Result<Option<Arc<Clause>>, Error> {
        if let Some(known) = self
            .memory
            .find(&candidate.formula)
            .map(|record| record.clause.clone())
        {
            if let Some(remote) = proposer.filter(|&proposer| self.proposers[proposer].is_remote())
            {
                let (_, review) = self.examine(&known)?;
                self.proposers[remote].review(&candidate, &review);
            }
            return Ok(None);
        }
        let clause = Clause::new(Role::Lemma, candidate);
        let (standing, review) = self.examine(&clause)?;
        tracing::trace!(
            "screened {:?}: {}",
            standing,
            self.instances[0].system.model.print(clause.formula())
        );
        self.memory.add(clause.clone(), standing, proposer);
        if let Some(proposer) = proposer {
            self.proposers[proposer].review(&clause.candidate, &review);
        }
        if matches!(standing, Standing::FalseOn(_) | Standing::Invalid) {
            self.instances
                .iter_mut()
                .for_each(|instance| instance.forget(&clause));
        }
        Ok((standing == Standing::Holds).then_some(clause))
    }

    /// Screens the memory again, after the samples have grown.
    pub fn rescreen(&mut self) -> Result<(), Error> {
        for clause in self.memory.holding() {
            for index in 0..self.instances.len() {
                if let Some(sample) = self.instances[index].falsifier(&clause)? {
                    let instance = &self.instances[index];
                    let state = instance
                        .system
                        .layout
                        .decode(&instance.samples.state(sample));
                    self.refute(&clause, index, state)?;
                    break;
                }
            }
        }
        Ok(())
    }

    pub fn refute(&mut self, clause: &Clause, instance: usize, state: State) -> Result<(), Error> {
        tracing::debug!(
            "refuted {}",
            self.instances[0].system.model.print(clause.formula())
        );
        if let Some(record) = self.memory.get_mut(clause.id) {
            record.standing = Standing::FalseOn(instance);
            if record.admission.is_some() {
                (self.observer)(Notice::Retracted(clause.id));
            }
        }
        self.review(clause.id, |_| Ok(Review::False(state)))
    }

    /// Adds up to `wanted` samples to each instance.
    pub fn sample(&mut self, wanted: usize) -> Result<(), Halt> {
        use rayon::prelude::*;
        if !self.settings.uses(Heuristic::Sampling) {
            return Ok(self.rescreen()?);
        }
        let seed = self.settings.seed;
        let sample = |instance: &mut Instance| {
            instance.sample(
                wanted.min(MAX_SAMPLES.saturating_sub(instance.samples.len())),
                seed,
            )
        };
        let found: Vec<Option<usize>> = self
            .instances
            .par_iter_mut()
            .map(sample)
            .collect::<Result<_, _>>()?;
        tracing::debug!(
            "samples: {:?}",
            self.instances
                .iter()
                .map(|instance| instance.samples.len())
                .collect::<Vec<_>>()
        );
        match found
            .into_iter()
            .enumerate()
            .find_map(|(instance, sample)| Some((instance, sample?)))
        {
            Some((instance, sample)) => Err(Halt::Reached(instance, sample)),
            None => Ok(self.rescreen()?),
        }
    }

    /// The longer the search takes, the more a false clause costs, so the samples grow with it.
    pub fn keep_sampling(&mut self) -> Result<(), Halt> {
        if self.memory.admitted() % 16 == 15 {
            crate::eval::check_memory()?;
        }
        let wanted = (32 * self.memory.admitted().pow(2)).min(MAX_SAMPLES / 4);
        if wanted <= 2 * self.sampled {
            return Ok(());
        }
        self.sampled = wanted;
        self.sample(wanted / 2)
    }

    pub fn forget_suppositions(&mut self) {
        self.instances
            .iter_mut()
            .for_each(Instance::forget_suppositions);
        self.memory.pardon(Standing::Premature);
    }

    /// Goes on with the configured instance alone.
    pub fn drop_larger_instance(&mut self) {
        if self.instances.len() > 1 {
            self.instances.truncate(1);
            self.memory.pardon(Standing::FalseOn(1));
        }
    }

    pub fn has_proposer(&self, remote: bool) -> bool {
        self.proposers
            .iter()
            .any(|proposer| proposer.is_remote() == remote)
    }

    fn ask(
        &mut self,
        proposer: usize,
        instance: usize,
        targets: &[&Target],
        lemmas: &[Arc<Clause>],
        patience: Patience,
        effort: usize,
    ) -> Result<Vec<Candidate>, Error> {
        let formulas = |clauses: &[Arc<Clause>]| {
            clauses
                .iter()
                .map(|clause| clause.formula().clone())
                .collect::<Vec<Expr>>()
        };
        let mut unused = self.memory.holding();
        unused.retain(|clause| lemmas.iter().all(|lemma| lemma.id != clause.id));
        let bad: Vec<_> = targets
            .iter()
            .map(|target| target.description.clone())
            .collect();
        let instances: Vec<&Instance> = self.instances.iter().collect();
        let mut request = Request {
            model: &self.instances[instance].system.model,
            property: &self.property,
            bad: &bad,
            lemmas: &formulas(lemmas),
            known: &formulas(&unused),
            patience,
            stop: &self.stop,
            grounded: targets.first().map(|target| Grounded {
                instances: &instances,
                instance,
                state: &target.state,
                variants: &target.variants,
                broken: (target.broken.as_deref().map(Clause::formula))
                    .zip(target.description.next.as_ref()),
                effort,
            }),
        };
        let reply = self.proposers[proposer].propose(&mut request);
        self.pass_on_notes();
        if self.proposers[proposer].is_down() {
            self.proposers.extend(self.reserve.take());
        }
        reply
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

    /// Asks the local proposers until one has a new clause that holds. False if none has.
    pub fn ask_local(
        &mut self,
        instance: usize,
        target: &Target,
        lemmas: &[Arc<Clause>],
        effort: usize,
    ) -> Result<bool, Error> {
        /// Each refuted guess adds a witness, so the guesses get better; but not without end.
        const MAX_GUESSES: usize = 200;
        const ENOUGH: usize = 2;
        for proposer in 0..self.proposers.len() {
            for _ in 0..MAX_GUESSES {
                if self.proposers[proposer].is_remote() {
                    break;
                }
                let mut reply = self.ask(
                    proposer,
                    instance,
                    &[target],
                    lemmas,
                    Patience::Wait,
                    effort,
                )?;
                reply.retain(|candidate| self.memory.find(&candidate.formula).is_none());
                if reply.is_empty() {
                    break;
                }
                let mut useful = 0;
                let block = crate::symbolic::Block::of(
                    self.instances[instance].system.width(),
                    [&target.state],
                );
                for candidate in reply {
                    if useful < ENOUGH
                        && let Some(clause) = self.screen(candidate, Some(proposer))?
                    {
                        useful += usize::from(
                            !self.instances[instance].true_lanes(&clause, &block)?.get(0),
                        );
                    }
                }
                if useful > 0 {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// Asks the remote proposers once about all of `targets`. False if they had nothing to say.
    pub fn ask_remote(
        &mut self,
        instance: usize,
        targets: &[&Target],
        lemmas: &[Arc<Clause>],
        patience: Patience,
    ) -> Result<bool, Error> {
        let mut replied = false;
        let block = crate::symbolic::Block::of(
            self.instances[instance].system.width(),
            targets.iter().map(|target| &target.state),
        );
        for proposer in 0..self.proposers.len() {
            if !self.proposers[proposer].is_remote() {
                continue;
            }
            for candidate in self.ask(proposer, instance, targets, lemmas, patience, 0)? {
                replied = true;
                // It is not bound by the effort, so it may exclude a state that was supposed reachable.
                self.forget_suppositions();
                if let Some(clause) = self.screen(candidate, Some(proposer))?
                    && !(!self.instances[instance].true_lanes(&clause, &block)? & block.used())
                        .any()
                {
                    self.review(clause.id, |_| Ok(Review::BlocksNothing))?;
                }
            }
        }
        Ok(replied)
    }
}

/// Why `clause` cannot be used on `instance`, if so.
fn encoding_fault(instance: &mut Instance, clause: &Clause) -> Result<Option<String>, Error> {
    let encoder = &mut instance.system.encoder;
    let (limit, distinguished) = (encoder.size_limit, encoder.distinguished.clone());
    encoder.size_limit = limit.min(encoder.circuit.size() + MAX_CLAUSE_SIZE);
    let result = instance.predicate(clause).map(drop);
    instance.system.encoder.size_limit = limit;
    if instance.system.encoder.distinguished.len() > distinguished.len()
        && !instance.system.is_symmetric()
    {
        instance.system.disown(distinguished);
        return Ok(Some(
            "it singles out one of several interchangeable values, as CHOOSE does".into(),
        ));
    }
    match result {
        Ok(()) => Ok(None),
        Err(error)
            if error.kind() == ErrorKind::Limit && instance.system.circuit().size() < limit =>
        {
            Ok(Some("it is too costly to evaluate".into()))
        }
        Err(error) if matches!(error.kind(), ErrorKind::Stopped(_) | ErrorKind::Limit) => {
            Err(error)
        }
        Err(error) => Ok(Some(error.to_string())),
    }
}
