//! Chooses between a proof for every size and one within the bounds, and judges each attempt.

use super::formula::reach;
use super::module::Rendered;
use super::plan::{self, Extent, Means, Plan};
use super::refine::{Checked, Refiner};
use super::tlapm::Tlapm;
use super::{Progress, Prover, Report, Task, Verdict, share, vacuity};
use crate::model::{Error, Expr, Model};
use crate::stop::Stop;

pub(super) struct Search<'a> {
    pub prover: &'a Prover,
    pub tlapm: Option<&'a Tlapm>,
    pub model: &'a Model,
    pub task: &'a Task,
    pub progress: Progress<'a>,
}

impl<'a> Search<'a> {
    /// A proof for every size, or failing that one within the bounds.
    pub fn best_attempt(&self, stop: &Stop) -> Result<(Rendered, Report), Error> {
        let means = |extent, may_assume| Means {
            extent,
            may_assume,
            unproved: Vec::new(),
        };
        if self.task.goal.is_some() {
            let [own, added] = [false, true].map(|may| means(Extent::Unbounded, may));
            return self.own_assumptions_first(own, added, stop);
        }
        let unbounded = self.plan(means(Extent::Unbounded, true), stop);
        if !self.has_usable_limits() {
            return self.attempt(unbounded, stop);
        }
        let fill_bounded = || self.plan(means(Extent::Bounded, true), stop);
        let mut bounded = unbounded.lacks_a_fact().then(fill_bounded);
        if let Some(bounded) = bounded.take_if(|plan| !plan.lacks_a_fact()) {
            return self.attempt(bounded, stop);
        }
        let part = if bounded.is_some() { 0.5 } else { 1.0 };
        let first = self.attempt(unbounded, &share(stop, part))?;
        if first.1.verdict != Verdict::Unproved || stop.check().is_err() {
            return Ok(first);
        }
        let second = self.attempt(bounded.unwrap_or_else(fill_bounded), stop)?;
        let is_proved = second.1.verdict == Verdict::Proved;
        Ok(if is_proved { second } else { first })
    }

    /// Adds assumptions only once tlapm has failed without them.
    fn own_assumptions_first(
        &self,
        own: Means,
        added: Means,
        stop: &Stop,
    ) -> Result<(Rendered, Report), Error> {
        let assumes = |plan: &Plan| {
            !plan
                .render(&self.prover.heading, None)
                .assumptions
                .is_empty()
        };
        let plan = self.plan(own, stop);
        let fill = || Some(self.plan(added.clone(), stop)).filter(assumes);
        // If an assumption is all that is missing, the first attempt should not use up the time.
        let other = plan.lacks_a_fact().then(fill);
        let is_likelier = matches!(&other, Some(Some(other)) if !other.lacks_a_fact());
        let first = self.attempt(plan, &share(stop, if is_likelier { 0.5 } else { 1.0 }))?;
        if first.1.verdict != Verdict::Unproved || stop.check().is_err() {
            return Ok(first);
        }
        let second = other
            .unwrap_or_else(fill)
            .map(|plan| self.attempt(plan, stop));
        let is_proved = |it: &(Rendered, Report)| it.1.verdict == Verdict::Proved;
        Ok(second.transpose()?.filter(is_proved).unwrap_or(first))
    }

    fn plan(&self, means: Means, stop: &Stop) -> Plan<'a> {
        let mut plan = plan::plan(self.model, self.task, means, stop);
        // The search for witnesses must leave tlapm some time.
        plan.fill(&share(stop, 0.4));
        plan
    }

    fn attempt(&self, mut plan: Plan<'a>, stop: &Stop) -> Result<(Rendered, Report), Error> {
        let (heading, progress) = (&self.prover.heading, self.progress);
        let Some(tlapm) = self.tlapm else {
            let rendered = plan.render(heading, None);
            let report = self.report(&plan, &rendered);
            return Ok((rendered, report));
        };
        loop {
            progress("checking the proof with tlapm");
            let mut refiner = Refiner {
                plan: &mut plan,
                heading,
                tlapm,
                stop,
                progress,
            };
            let mut checked = refiner.refine()?;
            let (plan_now, proof) = (&*refiner.plan, &checked.rendered);
            let mut objection = None;
            if checked.is_proved() && proof.assumptions.len() + proof.relies_on.len() > 0 {
                progress("checking that the assumptions are consistent");
                let stated = &self.prover.stated;
                objection = vacuity::objection(plan_now, heading, proof, stated, tlapm, stop)?;
            }
            if checked.is_proved() && objection.is_none() {
                refiner.polish(&mut checked)?;
            }
            // A lemma with no proof may be false, so the proof has to do without it.
            let facts = checked.failed_slots.iter();
            let facts = facts.filter_map(|slot| plan.slots[*slot].fact);
            let unproved = Vec::from_iter(facts.map(|fact| plan.library.facts[fact].name.clone()));
            if unproved.is_empty() || stop.check().is_err() {
                return Ok(self.judged(&plan, checked, objection, stop));
            }
            plan.means.unproved.extend(unproved);
            plan = self.plan(plan.means, stop);
        }
    }

    fn judged(
        &self,
        plan: &Plan,
        checked: Checked,
        objection: Option<String>,
        stop: &Stop,
    ) -> (Rendered, Report) {
        let is_proved = checked.is_proved() && objection.is_none();
        let (mut report, results) = (self.report(plan, &checked.rendered), checked.results);
        report.verdict = match is_proved {
            true => Verdict::Proved,
            false => Verdict::Unproved,
        };
        report.obligations = results.obligations;
        report.failed = results.failed.len() + results.unfinished;
        report.failures = checked.failures;
        report.is_last_step_checked = is_proved && results.temporal_unchecked == 0;
        let error = results.error.map(|error| format!("tlapm stopped: {error}"));
        let is_late = !is_proved && objection.is_none() && stop.check().is_err();
        let late = is_late.then(|| "The time limit ended the search for a proof.".to_owned());
        report
            .notes
            .splice(..0, [objection, error, late].into_iter().flatten());
        (checked.rendered, report)
    }

    /// What is known without tlapm.
    fn report(&self, plan: &Plan, rendered: &Rendered) -> Report {
        let (model, limits) = (self.model, self.limits().join(", "));
        let is_constrained = !model.constraints.is_empty() || !model.action_constraints.is_empty();
        let is_bounded =
            plan.means.extent == Extent::Bounded && (is_constrained || rendered.fixes_a_number);
        let mut notes = Vec::new();
        if plan.means.extent == Extent::Unbounded && !limits.is_empty() && self.task.goal.is_none()
        {
            notes.push(format!(
                "The proof leaves out what only keeps the instance finite: {limits}."
            ));
        } else if is_bounded {
            notes.push(format!(
                "The proof rests on {limits}, so it does not cover every size."
            ));
        }
        let used = reach(model, &self.task.subject(model)).definitions;
        Report {
            verdict: Verdict::NotRun,
            output: self.prover.output.clone(),
            theorem: plan.claim.clone(),
            obligations: 0,
            failed: 0,
            failures: Vec::new(),
            assumptions: rendered.assumptions.clone(),
            relies_on: rendered.relies_on.clone(),
            is_bounded,
            is_last_step_checked: false,
            has_sizes: used.iter().any(|id| model.is_declared(*id)),
            notes,
        }
    }

    /// The names of the bounds and the constraints.
    fn limits(&self) -> Vec<String> {
        let model = self.model;
        let bounds = self.task.conjuncts.iter().filter(|c| c.is_limit(model));
        let constraints = model.constraints.iter().chain(&model.action_constraints);
        let constraints = constraints.map(|id| model.definition(*id).name.clone());
        let bounds = bounds.map(|bound| bound.name.clone());
        bounds.chain(constraints).collect()
    }

    fn has_usable_limits(&self) -> bool {
        let model = self.model;
        let mut constraints = model.constraints.iter().chain(&model.action_constraints);
        constraints.all(|id| model.can_print(&Expr::call(*id))) && !self.limits().is_empty()
    }
}
