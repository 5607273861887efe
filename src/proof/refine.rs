//! Runs tlapm, and gives each step that fails its next proof, until none fails or none is left.

use super::module::{Heading, Rendered};
use super::obligation::Attempt;
use super::plan::{Plan, Slot};
use super::script::Proof;
use super::tlapm::{Effort, Results, Tlapm};
use super::{FailedStep, Progress, share};
use crate::model::Error;
use crate::stop::Stop;

/// Six times the default, which also gets a step past a busy machine.
const PATIENT_PROVERS: [&str; 2] = ["SMTT(30)", "Zenon"];
/// How many of a step's proofs are given that long.
const PATIENT_ATTEMPTS: usize = 2;
/// A longer argument will not go in one step, and tlapm can take minutes to find that out.
const MAX_FACTS_TO_SHORTEN: usize = 14;
/// The part of the time that trials may take. The rest is for checking the whole module.
const SEARCH_SHARE: f64 = 0.85;

/// A module, with what tlapm said of exactly this text.
pub(super) struct Checked {
    pub rendered: Rendered,
    pub results: Results,
    pub failures: Vec<FailedStep>,
    pub failed_slots: Vec<usize>,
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

impl Refiner<'_, '_> {
    /// Gives up on the other steps as soon as a lemma about the constants has no proof.
    pub fn refine(&mut self) -> Result<Checked, Error> {
        let first = self.check(Effort::Quick, None, self.stop)?;
        if first.results.error.is_some() || first.failed_slots.is_empty() {
            return Ok(first);
        }
        let slots = self.plan.slots.iter();
        let likeliest: Vec<_> = slots.map(|slot| slot.attempts.first().cloned()).collect();
        let is_fact = |slot: &usize| self.plan.slots[*slot].fact.is_some();
        let (facts, steps): (Vec<_>, Vec<_>) =
            first.failed_slots.iter().copied().partition(is_fact);
        let mut failing = self.search(facts)?;
        if failing.is_empty() {
            failing = self.search(steps)?;
        }
        for &index in &failing {
            let slot = &mut self.plan.slots[index];
            (slot.attempts, slot.current) = (Vec::from_iter(likeliest[index].clone()), 0);
        }
        (self.progress)("checking the whole proof again");
        let checked = self.check(Effort::Full, None, self.stop)?;
        // A run that is cut short tells less than the one before it.
        let is_better = self.stop.check().is_ok() || checked.is_proved();
        Ok(if is_better { checked } else { first })
    }

    /// Makes a finished proof shorter. It stays proved, and comes to assume nothing more.
    pub fn polish(&mut self, best: &mut Checked) -> Result<(), Error> {
        self.drop_needless_facts(best)?;
        self.shorten(best)
    }

    /// Looks for a proof of each failing slot, with ever more effort, and gives those that have none.
    fn search(&mut self, mut failing: Vec<usize>) -> Result<Vec<usize>, Error> {
        let stop = &share(self.stop, SEARCH_SHARE);
        self.climb(&mut failing, Effort::Quick, stop)?;
        for is_patient in [false, true] {
            for &index in &failing {
                let slot = &mut self.plan.slots[index];
                slot.current = 0;
                if is_patient {
                    make_patient(slot);
                }
            }
            self.retry(&mut failing, Effort::Full, stop)?;
            self.climb(&mut failing, Effort::Full, stop)?;
        }
        Ok(failing)
    }

    /// Takes the failing slots through the rest of their proofs.
    fn climb(
        &mut self,
        failing: &mut Vec<usize>,
        effort: Effort,
        stop: &Stop,
    ) -> Result<(), Error> {
        while stop.check().is_ok() {
            let advance = |slot: &usize| self.plan.advance(*slot, stop);
            let (mut moved, spent): (Vec<_>, Vec<_>) = failing.iter().copied().partition(advance);
            if moved.is_empty() {
                break;
            }
            self.retry(&mut moved, effort, stop)?;
            *failing = [moved, spent].concat();
        }
        Ok(())
    }

    /// Runs tlapm on these slots alone, and keeps those that it does not prove.
    fn retry(&self, slots: &mut Vec<usize>, effort: Effort, stop: &Stop) -> Result<(), Error> {
        if slots.is_empty() || stop.check().is_err() {
            return Ok(());
        }
        let plural = if slots.len() == 1 { "" } else { "s" };
        (self.progress)(&format!(
            "trying another way for {} step{plural}",
            slots.len()
        ));
        let trial = self.check(effort, Some(slots), stop)?;
        if trial.results.error.is_none() && trial.results.unfinished == 0 && stop.check().is_ok() {
            *slots = trial.failed_slots;
        }
        Ok(())
    }

    /// Puts one line in place of each long proof whose step the solver finds easy.
    fn shorten(&mut self, best: &mut Checked) -> Result<(), Error> {
        let mut before = Vec::new();
        for (index, slot) in self.plan.slots.iter_mut().enumerate() {
            let is_short = |a: &Attempt| !a.is_blind && matches!(a.proof, Proof::By(_));
            let short = slot.attempts.iter().position(is_short);
            let long = slot.attempts.get(slot.current).map(|a| a.proof.citations());
            let is_modest = long.is_some_and(|cited| cited.facts.len() <= MAX_FACTS_TO_SHORTEN);
            if let Some(short) = short.filter(|short| is_modest && *short > slot.current) {
                before.push((index, std::mem::replace(&mut slot.current, short)));
            }
        }
        let mut hard: Vec<usize> = before.iter().map(|(index, _)| *index).collect();
        self.retry(&mut hard, Effort::Glance, &share(self.stop, SEARCH_SHARE))?;
        for &(index, current) in before.iter().filter(|(index, _)| hard.contains(index)) {
            self.plan.slots[index].current = current;
        }
        if before.iter().any(|(index, _)| !hard.contains(index)) {
            (self.progress)("checking a shorter proof");
            let checked = self.check(Effort::Full, None, self.stop)?;
            let is_known = |added| best.rendered.assumptions.contains(added);
            if checked.is_proved() && checked.rendered.assumptions.iter().all(is_known) {
                *best = checked;
            }
        }
        Ok(())
    }

    /// Takes out, one by one, the facts that only blind proofs cite.
    fn drop_needless_facts(&mut self, best: &mut Checked) -> Result<(), Error> {
        for fact in (0..self.plan.library.facts.len()).rev() {
            let fact = self.plan.library.facts[fact].clone();
            let before: Vec<_> = self
                .plan
                .slots
                .iter()
                .map(|s| s.attempts.get(s.current).cloned())
                .collect();
            if fact.is_stated() || !self.plan.cited().facts.contains(&fact.name) {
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
                let checked = self.check(Effort::Quick, None, self.stop)?;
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

    fn check(&self, effort: Effort, only: Option<&[usize]>, stop: &Stop) -> Result<Checked, Error> {
        let rendered = self.plan.render(self.heading, only);
        let results = self.tlapm.run(
            &self.heading.module,
            &rendered.text.lines.join("\n"),
            effort,
            stop,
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

fn make_patient(slot: &mut Slot) {
    slot.attempts.truncate(PATIENT_ATTEMPTS);
    for attempt in &mut slot.attempts {
        attempt.proof.for_each_citation(&mut |citation| {
            if !citation.facts.iter().any(|fact| fact == "PTL") {
                citation.facts.extend(PATIENT_PROVERS.map(String::from));
            }
        });
    }
}
