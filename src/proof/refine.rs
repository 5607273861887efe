//! Runs tlapm, and gives each step that fails its next proof, until none fails or none is left.

use super::facts::Basis;
use super::module::{Heading, Rendered};
use super::plan::{Plan, Slot};
use super::tlapm::{Provers, Results, Tlapm};
use super::{FailedStep, Progress};
use crate::model::Error;
use crate::stop::Stop;

/// Six times the default, which also gets a step past a busy machine.
const PATIENT_SMT: &str = "SMTT(30)";
/// How many of a step's proofs are given that long.
const PATIENT_ATTEMPTS: usize = 2;

/// A module, with what tlapm said of exactly this text.
pub(super) struct Checked {
    pub rendered: Rendered,
    pub results: Results,
    pub failures: Vec<FailedStep>,
    /// Those that still fail, as of the latest trial.
    failed_slots: Vec<usize>,
}

impl Checked {
    pub fn is_proved(&self) -> bool {
        self.results.is_proved()
    }
}

pub(super) struct Refiner<'a, 'm> {
    pub plan: &'a mut Plan<'m>,
    pub heading: &'a Heading,
    pub tlapm: &'a Tlapm,
    pub stop: &'a Stop,
    pub progress: Progress<'a>,
}

impl Plan<'_> {
    /// Gives each slot a proof to start with.
    pub fn fill(&mut self, stop: &Stop) {
        for slot in self
            .slots
            .iter_mut()
            .filter(|slot| slot.attempts.is_empty())
        {
            let obligation = slot.obligation.take();
            slot.attempts =
                obligation.map_or_else(Vec::new, |o| o.attempts(&mut self.library, stop));
        }
    }

    /// Whether no step starts with a proof that only guesses at what to cite.
    pub fn looks_complete(&self) -> bool {
        let is_blind = |slot: &Slot| slot.attempts.first().is_some_and(|a| a.is_blind);
        !self.slots.iter().any(is_blind)
    }

    fn advance(&mut self, slot: usize, stop: &Stop) -> bool {
        let slot = &mut self.slots[slot];
        if slot.current + 1 == slot.attempts.len()
            && let Some(obligation) = slot.obligation.take()
        {
            slot.attempts
                .extend(obligation.attempts(&mut self.library, stop));
        }
        let has_more = slot.current + 1 < slot.attempts.len();
        slot.current += usize::from(has_more);
        has_more
    }
}

impl Refiner<'_, '_> {
    pub fn refine(&mut self) -> Result<Checked, Error> {
        let mut best = self.check(Provers::Smt, None)?;
        let mut provers = Provers::Smt;
        self.climb(&mut best, provers)?;
        if self.can_go_on(&best) {
            provers = Provers::SmtAndZenon;
            self.restart(&mut best, provers, |_| {})?;
        }
        let first: Vec<_> = self
            .plan
            .slots
            .iter()
            .map(|s| s.attempts.first().cloned())
            .collect();
        self.restart(&mut best, provers, |slot| {
            slot.attempts.truncate(PATIENT_ATTEMPTS);
            for attempt in &mut slot.attempts {
                attempt.proof.for_each_citation(&mut |citation| {
                    if !citation.facts.iter().any(|fact| fact == "PTL") {
                        citation.facts.push(PATIENT_SMT.into());
                    }
                });
            }
        })?;
        if self.can_go_on(&best) {
            // A lemma about constants can be assumed. Any other step is left at its likeliest proof.
            for &index in &best.failed_slots {
                let slot = &mut self.plan.slots[index];
                (slot.attempts, slot.current) = (first[index].iter().cloned().collect(), 0);
                if let Some(fact) = slot.fact {
                    self.plan.library.facts[fact].basis = Basis::Assumed;
                }
            }
            self.check_again(&mut best, provers)?;
        }
        if best.is_proved() {
            self.drop_needless_facts(&mut best, provers)?;
        }
        Ok(best)
    }

    fn can_go_on(&self, last: &Checked) -> bool {
        !last.failed_slots.is_empty() && last.results.error.is_none() && self.stop.check().is_ok()
    }

    /// Takes the steps that fail through the rest of their proofs.
    fn climb(&mut self, last: &mut Checked, provers: Provers) -> Result<(), Error> {
        while self.can_go_on(last) {
            let slots = last.failed_slots.iter();
            if slots
                .filter(|slot| self.plan.advance(**slot, self.stop))
                .count()
                == 0
            {
                break;
            }
            self.update(last, provers)?;
        }
        Ok(())
    }

    fn restart(
        &mut self,
        last: &mut Checked,
        provers: Provers,
        change: impl Fn(&mut Slot),
    ) -> Result<(), Error> {
        if !self.can_go_on(last) {
            return Ok(());
        }
        for &slot in &last.failed_slots {
            self.plan.slots[slot].current = 0;
            change(&mut self.plan.slots[slot]);
        }
        self.update(last, provers)?;
        self.climb(last, provers)
    }

    /// Tries the steps that failed on their own, and the whole module once they all go through.
    fn update(&mut self, last: &mut Checked, provers: Provers) -> Result<(), Error> {
        let steps = last.failed_slots.len();
        (self.progress)(&format!(
            "trying another way for {steps} {}",
            if steps == 1 { "step" } else { "steps" }
        ));
        let trial = self.check(provers, Some(&last.failed_slots))?;
        if trial.failed_slots.is_empty() {
            return self.check_again(last, provers);
        }
        last.failed_slots = trial.failed_slots;
        Ok(())
    }

    /// A run that is cut short tells less than the one before it.
    fn check_again(&self, last: &mut Checked, provers: Provers) -> Result<(), Error> {
        (self.progress)("checking the whole proof again");
        let checked = self.check(provers, None)?;
        if self.stop.check().is_ok() || checked.is_proved() {
            *last = checked;
        }
        Ok(())
    }

    /// Takes out, one by one, the facts that only blind proofs cite.
    fn drop_needless_facts(&mut self, best: &mut Checked, provers: Provers) -> Result<(), Error> {
        for fact in (0..self.plan.library.facts.len()).rev() {
            let fact = self.plan.library.facts[fact].clone();
            let before: Vec<_> = self
                .plan
                .slots
                .iter()
                .map(|s| s.attempts.get(s.current).cloned())
                .collect();
            if fact.basis == Basis::Stated || !self.plan.cited().facts.contains(&fact.name) {
                continue;
            }
            for slot in &mut self.plan.slots {
                if let Some(attempt) = slot.attempts.get_mut(slot.current).filter(|a| a.is_blind) {
                    attempt
                        .proof
                        .for_each_citation(&mut |c| c.facts.retain(|name| *name != fact.name));
                }
            }
            if !self.plan.cited().facts.contains(&fact.name) {
                (self.progress)(&format!("checking whether the proof needs {}", fact.name));
                let checked = self.check(provers, None)?;
                if checked.is_proved() {
                    *best = checked;
                    continue;
                }
            }
            for (slot, attempt) in self.plan.slots.iter_mut().zip(before) {
                attempt
                    .into_iter()
                    .for_each(|attempt| slot.attempts[slot.current] = attempt);
            }
        }
        Ok(())
    }

    fn check(&self, provers: Provers, only: Option<&[usize]>) -> Result<Checked, Error> {
        let rendered = self.plan.render(self.heading, only);
        let results = self.tlapm.run(
            &self.heading.module,
            &rendered.text.lines.join("\n"),
            provers,
            self.stop,
        )?;
        tracing::debug!(results.obligations, "tlapm ended");
        let (mut failures, mut failed_slots) = (Vec::new(), Vec::new());
        for failure in &results.failed {
            let mut places = rendered.text.places.iter();
            let index =
                places.find_map(|(slot, lines)| lines.contains(&failure.line).then_some(*slot));
            if index.is_some_and(|index| failed_slots.contains(&index)) {
                continue;
            }
            failed_slots.extend(index);
            let unknown = Slot {
                claim: "a step".into(),
                ..Slot::default()
            };
            let slot = index.map_or(&unknown, |index| &self.plan.slots[index]);
            tracing::debug!(
                step = slot.claim,
                attempt = slot.current,
                failure.reason,
                text = rendered.text.lines.get(failure.line.saturating_sub(2)),
                "tlapm failed"
            );
            failures.push(FailedStep {
                lemma: slot.lemma.clone(),
                action: slot.action.clone(),
                message: format!("tlapm could not prove {} ({}).", slot.claim, failure.reason),
                line: failure.line,
                source: slot.source.clone(),
            });
        }
        Ok(Checked {
            rendered,
            results,
            failures,
            failed_slots,
        })
    }
}
