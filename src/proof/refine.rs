//! Runs tlapm, and gives each step that fails its next proof, until none fails or none is left.

use super::facts::Basis;
use super::heading::Heading;
use super::module::Rendered;
use super::obligation::Attempt;
use super::plan::{Plan, Slot};
use super::script::Proof;
use super::tlapm::{Effort, Results, Tlapm};
use super::{FailedStep, Progress};
use crate::model::Error;
use crate::stop::Stop;

/// Six times the default, which also gets a step past a busy machine.
const PATIENT_PROVERS: [&str; 2] = ["SMTT(30)", "Zenon"];
/// How many of a step's proofs are given that long.
const PATIENT_ATTEMPTS: usize = 2;
/// With more open steps than this, time is not what is lacking.
const MAX_STEPS_FOR_PATIENCE: usize = 6;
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
    pub plan: Plan<'m>,
    /// The slots that have no proof yet.
    pub failing: Vec<usize>,
    /// The first check of the whole module.
    first: Option<Checked>,
    pub heading: &'a Heading,
    tlapm: &'a Tlapm,
    stop: Stop,
    /// Ends the trials.
    trying: Stop,
    pub progress: Progress<'a>,
}

impl<'a, 'm> Refiner<'a, 'm> {
    pub fn new(
        plan: Plan<'m>,
        heading: &'a Heading,
        tlapm: &'a Tlapm,
        stop: &Stop,
        progress: Progress<'a>,
    ) -> Self {
        Refiner {
            plan,
            failing: Vec::new(),
            first: None,
            heading,
            tlapm,
            stop: stop.clone(),
            trying: stop.share(SEARCH_SHARE),
            progress,
        }
    }

    /// Tries all that takes little time, on these slots only.
    pub fn try_alone(&mut self, slots: Vec<usize>) -> Result<(), Error> {
        self.failing = self.retry(slots, Effort::Quick)?;
        self.climb(Effort::Quick)
    }

    pub fn check_whole(&mut self) -> Result<(), Error> {
        (self.progress)("checking the proof with tlapm");
        let first = self.check(Effort::Quick, None, &self.stop)?;
        self.failing.clone_from(&first.failed_slots);
        self.failing.retain(|_| first.results.error.is_none());
        if !first.failed_slots.is_empty() {
            self.name_provers(&first);
        }
        self.first = Some(first);
        Ok(())
    }

    /// Tries all that takes little time. It gives up on the other steps if a lemma about the
    /// constants has no proof.
    pub fn settle(&mut self) -> Result<(), Error> {
        let failing = self.failing.iter();
        let (facts, steps) = failing.partition(|slot| self.plan.slots[**slot].fact.is_some());
        let facts: Vec<usize> = facts;
        let is_argued = |slot: &usize| self.plan.slots[*slot].obligation.is_some();
        let (argued, fixed) = facts.into_iter().partition(is_argued);
        self.failing = self.retry(fixed, Effort::Full)?;
        if self.failing.is_empty() {
            self.failing = argued;
            self.climb(Effort::Quick)?;
        }
        if self.failing.is_empty() {
            self.failing = steps;
            self.climb(Effort::Quick)?;
        }
        Ok(())
    }

    /// Ends the trials sooner, and gives what would have ended them.
    pub fn keep_time_back(&mut self, part: f64) -> Stop {
        let sooner = self.trying.share(1.0 - part);
        std::mem::replace(&mut self.trying, sooner)
    }

    /// Whether there is time for more than the last check.
    pub fn may_try_on(&self) -> bool {
        self.trying.check().is_ok()
    }

    /// Whether tlapm could not even translate some step for the solver, as happens with tuples.
    pub fn has_crashed(&self) -> bool {
        let mut failed = self.first.iter().flat_map(|it| &it.results.failed);
        failed.any(|it| it.reason.starts_with("Unexpected error"))
    }

    pub fn fails_in_views(&self) -> bool {
        self.plan.library.scope.views.is_some() && !self.failing.is_empty()
    }

    /// Gives the small steps that are left a few seconds.
    pub fn insist(&mut self) -> Result<(), Error> {
        self.again(Effort::Firm)
    }

    /// Goes back to the whole steps, with the provers' full time and then with more.
    pub fn persist(&mut self) -> Result<(), Error> {
        let leaves = std::mem::take(&mut self.failing);
        self.failing = self.plan.rejoin(&leaves);
        for &slot in (self.failing.iter()).take_while(|_| self.trying.check().is_ok()) {
            self.plan.deepen(slot, &self.trying.share(0.3));
        }
        self.again(Effort::Full)?;
        if self.failing.len() <= MAX_STEPS_FOR_PATIENCE {
            let before = self.failing.iter();
            let before =
                Vec::from_iter(before.map(|it| (*it, self.plan.slots[*it].attempts.clone())));
            (self.failing.iter()).for_each(|slot| make_patient(&mut self.plan.slots[*slot]));
            self.again(Effort::Full)?;
            for (slot, attempts) in before.into_iter().filter(|it| self.failing.contains(&it.0)) {
                self.plan.slots[slot].attempts = attempts;
            }
        }
        Ok(())
    }

    /// The whole module as it is now, with the likeliest proof for each step that has none.
    /// With `is_hasty` it is not checked again if some step is known to fail.
    pub fn conclude(&mut self, is_hasty: bool) -> Result<Checked, Error> {
        let (first, is_lost) = (self.first.take(), is_hasty && !self.failing.is_empty());
        let is_final =
            |it: &Checked| is_lost || it.results.error.is_some() || it.failed_slots.is_empty();
        let first = match first {
            Some(first) if is_final(&first) => return Ok(first),
            first => first,
        };
        for slot in self.plan.rejoin(&self.failing) {
            self.plan.slots[slot].current = 0;
        }
        (self.progress)("checking the whole proof again");
        let checked = self.check_again()?;
        // A run that is cut short tells less than the one before it.
        let is_better = self.stop.check().is_ok() || checked.is_proved();
        Ok(first.filter(|_| !is_better).unwrap_or(checked))
    }

    /// Makes a finished proof shorter. It stays proved, and comes to assume nothing more.
    pub fn polish(&mut self, best: &mut Checked) -> Result<(), Error> {
        self.drop_needless_facts(best)?;
        if self.name_provers(best) | self.shorten()? {
            (self.progress)("checking a shorter proof");
            let checked = self.check_again()?;
            let is_known = |added| best.rendered.assumptions.contains(added);
            if checked.is_proved() && checked.rendered.assumptions.iter().all(is_known) {
                *best = checked;
            }
        }
        Ok(())
    }

    /// tlapm remembers each proof that it has found, with whatever effort.
    fn check_again(&self) -> Result<Checked, Error> {
        let checked = self.check(Effort::Quick, None, &self.stop)?;
        match checked.failed_slots.is_empty() || !self.failing.is_empty() {
            true => Ok(checked),
            false => self.check(Effort::Full, None, &self.stop),
        }
    }

    /// Takes the failing slots through all their proofs once more.
    fn again(&mut self, effort: Effort) -> Result<(), Error> {
        for &slot in &self.failing {
            self.plan.slots[slot].current = 0;
        }
        self.failing = self.retry(self.failing.clone(), effort)?;
        self.climb(effort)
    }

    /// Takes the failing slots through the rest of their proofs.
    fn climb(&mut self, effort: Effort) -> Result<(), Error> {
        while self.trying.check().is_ok() {
            let advance = |slot: &usize| self.plan.advance(*slot, &self.trying);
            let (moved, spent): (Vec<_>, Vec<_>) = self.failing.iter().copied().partition(advance);
            if moved.is_empty() {
                break;
            }
            self.failing = [self.retry(moved, effort)?, spent].concat();
        }
        Ok(())
    }

    /// Runs tlapm on these slots alone, and gives those that it does not prove, or their parts.
    fn retry(&mut self, slots: Vec<usize>, effort: Effort) -> Result<Vec<usize>, Error> {
        if slots.is_empty() || self.trying.check().is_err() {
            return Ok(slots);
        }
        let plural = if slots.len() == 1 { "" } else { "s" };
        (self.progress)(&format!(
            "trying another way for {} step{plural}",
            slots.len()
        ));
        let trial = self.check(effort, Some(&slots), &self.trying)?;
        self.name_provers(&trial);
        let has_ended = trial.results.error.is_none() && trial.results.unfinished == 0;
        Ok(if has_ended { trial.failed_slots } else { slots })
    }

    /// Names Zenon where it had to wait for the SMT solver to fail, so that a later check need not.
    fn name_provers(&mut self, checked: &Checked) -> bool {
        let mut is_changed = false;
        for line in &checked.results.proved_by_zenon {
            let Some(slot) = checked.rendered.text.slot_at(*line) else {
                continue;
            };
            let has_failed = checked.failed_slots.contains(&slot);
            let slot = &mut self.plan.slots[slot];
            if !has_failed
                && let Some(Proof::By(citation)) =
                    slot.attempts.get_mut(slot.current).map(|it| &mut it.proof)
                && !citation.facts.iter().any(|fact| fact == "Zenon")
            {
                citation.facts.push("Zenon".into());
                is_changed = true;
            }
        }
        is_changed
    }

    /// Puts one line in place of each long proof whose step the solver finds easy.
    fn shorten(&mut self) -> Result<bool, Error> {
        let mut before = Vec::new();
        for index in self.plan.leaves() {
            let slot = &mut self.plan.slots[index];
            let is_short = |a: &Attempt| !a.is_blind && matches!(a.proof, Proof::By(_));
            let short = slot.attempts.iter().position(is_short);
            let long = slot.attempts.get(slot.current).map(|a| a.proof.citations());
            let is_modest = long.is_some_and(|cited| cited.facts.len() <= MAX_FACTS_TO_SHORTEN);
            if let Some(short) = short.filter(|short| is_modest && *short > slot.current) {
                before.push((index, std::mem::replace(&mut slot.current, short)));
            }
        }
        let hard = self.retry(before.iter().map(|it| it.0).collect(), Effort::Glance)?;
        for &(index, current) in before.iter().filter(|(index, _)| hard.contains(index)) {
            self.plan.slots[index].current = current;
        }
        Ok(hard.len() < before.len())
    }

    /// Takes out, one by one, the facts that only blind proofs cite, while any is an added assumption.
    fn drop_needless_facts(&mut self, best: &mut Checked) -> Result<(), Error> {
        for fact in (0..self.plan.library.facts.len()).rev() {
            let fact = self.plan.library.facts[fact].clone();
            if matches!(fact.basis, Basis::Stated(_))
                || best.rendered.assumptions.is_empty()
                || !self.plan.cited().facts.contains(&fact.name)
            {
                continue;
            }
            let before: Vec<_> = (self.plan.slots.iter())
                .map(|s| s.attempts.get(s.current).cloned())
                .collect();
            for slot in &mut self.plan.slots {
                if let Some(attempt) = slot.attempts.get_mut(slot.current).filter(|a| a.is_blind) {
                    attempt
                        .proof
                        .for_each_citation(&mut |c| c.facts.retain(|name| *name != fact.name));
                }
            }
            if !self.plan.cited().facts.contains(&fact.name) {
                (self.progress)(&format!("checking whether the proof needs {}", fact.name));
                let checked = self.check(Effort::Quick, None, &self.stop)?;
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

    pub fn check(
        &self,
        effort: Effort,
        only: Option<&[usize]>,
        stop: &Stop,
    ) -> Result<Checked, Error> {
        let rendered = self.plan.render(self.heading, only);
        let results = (self.tlapm).run(&self.heading.module, &rendered.text, effort, stop)?;
        tracing::debug!(results.obligations, results.error, "tlapm ended");
        let (mut failures, mut failed_slots) = (Vec::new(), Vec::new());
        for failure in &results.failed {
            let index = rendered.text.slot_at(failure.line);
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
                failure.line,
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
