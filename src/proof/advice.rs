//! Offers each step that is still open to a language model, and has tlapm check what it writes.

use super::facts::{self, Basis};
use super::obligation::Attempt;
use super::refine::Refiner;
use super::script::{Citation, Proof};
use super::suggestion;
use super::tlapm::Effort;
use crate::model::Error;
use crate::propose::llm::{Adviser, OpenStep};
use crate::stop::Stop;

/// For each step. A later one is told what was wrong with the last.
const MAX_ANSWERS: usize = 3;
const MARKER: &str = "YOUR PROOF";
const PROVERS: [&str; 2] = ["SMT", "Zenon"];

impl Refiner<'_, '_> {
    pub fn consult(&mut self, adviser: &Adviser, stop: &Stop) -> Result<(), Error> {
        for slot in self.failing.clone() {
            let before = self.plan.slots[slot].attempts.clone();
            match self.is_proved_on_advice(slot, adviser, stop)? {
                true => self.failing.retain(|it| *it != slot),
                false => self.plan.slots[slot].attempts = before,
            }
        }
        Ok(())
    }

    /// The spec's assumptions and the lemmas that rest on no others. No theorem of the spec is among
    /// them, since nothing here has checked it.
    fn citable_facts(&self) -> Vec<String> {
        let mut all = self.plan.library.facts.clone();
        let added = all.iter().filter(|it| it.basis == Basis::Assumed);
        let added = Vec::from_iter(added.map(|it| it.name.clone()));
        facts::withdraw(&mut all, &added);
        let written = self.plan.cited().facts;
        all.retain(|it| it.is_stated() || written.contains(&it.name));
        let names = all.into_iter().map(|it| it.name);
        names.chain(PROVERS.map(String::from)).collect()
    }

    fn put(&mut self, slot: usize, proof: Proof) {
        let slot = &mut self.plan.slots[slot];
        let attempt = Attempt {
            proof,
            is_blind: false,
            is_last_resort: false,
        };
        (slot.attempts, slot.current) = (vec![attempt], 0);
    }

    fn is_proved_on_advice(
        &mut self,
        slot: usize,
        adviser: &Adviser,
        stop: &Stop,
    ) -> Result<bool, Error> {
        let open = &mut self.plan.slots[slot];
        let (Some(obligation), None) = (&open.obligation, open.fact) else {
            return Ok(false);
        };
        let (model, level) = (obligation.scope.model, obligation.level);
        open.current = 0;
        let facts = self.citable_facts();
        let tried = self.check(Effort::Quick, Some(&[slot]), stop)?;
        let (mut complaint, mut last_answer) = (tried.results.complaint(), None);
        let first = self.plan.slots[slot].attempts.first();
        let cited = first.map_or_else(Citation::default, |it| it.proof.citations());
        self.put(slot, Proof::Written(MARKER.into(), cited));
        let text = self.plan.render(self.heading, Some(&[slot])).text;
        let module = text.lines[text.first_line.saturating_sub(1)..].join("\n");
        for _ in 0..MAX_ANSWERS {
            (self.progress)("asking the language model about a step");
            let step = OpenStep {
                module: &module,
                marker: MARKER,
                level,
                facts: &facts,
                complaint: &complaint,
                last_answer: last_answer.as_deref(),
            };
            let Some(answer) = adviser.ask(model, &step, stop) else {
                break;
            };
            complaint = match suggestion::read(&answer, level, &facts) {
                Err(why) => format!("The answer was not checked: {why}."),
                Ok(proof) => {
                    self.put(slot, proof);
                    let checked = self.check(Effort::Full, Some(&[slot]), stop)?;
                    if checked.is_proved() {
                        return Ok(true);
                    }
                    checked.results.complaint()
                }
            };
            last_answer = Some(answer);
        }
        Ok(false)
    }
}
