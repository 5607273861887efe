//! Tests candidates on the samples, and lets the samples grow.

use super::budget;
use super::{
    CONFIGURED, Candidate, Clause, Engine, Halt, Heuristic, Instance, Notice, Review, Role,
    Standing,
};
use crate::eval::State;
use crate::model::{Error, ErrorKind};
use std::sync::Arc;

const PARTIAL: &str = "it cannot be evaluated in some states that the types allow; guard \
     it, as in `k \\in DOMAIN f => ...`";

impl Engine<'_> {
    /// How `clause` fares on the samples and initial states of every instance.
    fn examine(&mut self, clause: &Clause) -> Result<(Standing, Review), Error> {
        if !self.instances[CONFIGURED]
            .system
            .model
            .can_print(clause.formula())
        {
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
            self.instances[CONFIGURED]
                .system
                .model
                .print(clause.formula())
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
            self.instances[CONFIGURED]
                .system
                .model
                .print(clause.formula())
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
                wanted.min(budget::MAX_SAMPLES.saturating_sub(instance.samples.len())),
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
        let wanted = (32 * self.memory.admitted().pow(2)).min(budget::MAX_SAMPLES / 4);
        if wanted <= 2 * self.sampled {
            return Ok(());
        }
        self.sampled = wanted;
        self.sample(wanted / 2)
    }
}

/// Why `clause` cannot be used on `instance`, if so.
fn encoding_fault(instance: &mut Instance, clause: &Clause) -> Result<Option<String>, Error> {
    let encoder = &mut instance.system.encoder;
    let (limit, distinguished) = (encoder.size_limit, encoder.distinguished.clone());
    encoder.size_limit = limit.min(encoder.circuit.size() + budget::CLAUSE_WIRES);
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
