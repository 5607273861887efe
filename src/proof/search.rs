//! Chooses between a proof for every size and one within the bounds, and judges each attempt.

use super::expand::expand;
use super::formula::{contains, is_op, reach};
use super::heading::Frame;
use super::module::Rendered;
use super::plan::{self, Extent, Means, Plan, Wording};
use super::refine::{Checked, Refiner};
use super::tlapm::Tlapm;
use super::{Conjunct, Progress, Prover, Report, Task, Verdict, spec, vacuity};
use crate::model::{Error, Expr, Model, Op, VarId};
use crate::propose::llm::Adviser;
use crate::stop::Stop;

/// How often to drop the conjuncts that fail, and see which fail then.
const MAX_PRUNINGS: usize = 3;
/// A larger invariant is put in views from the start.
const MAX_PLAIN_LEMMAS: usize = 4;
/// The part of its time for trials that a hasty attempt uses only if all steps have gone through.
const HASTY_RESERVE: f64 = 0.45;
/// The part of the time for trials that is kept for a language model, if there is one.
const ADVICE_SHARE: f64 = 0.5;

pub(super) struct Search<'a> {
    pub prover: &'a Prover,
    pub tlapm: Option<&'a Tlapm>,
    pub model: &'a Model,
    pub task: &'a Task,
    pub adviser: Option<&'a Adviser>,
    pub progress: Progress<'a>,
}

/// Whether it takes a size such as `Cardinality(votes[n])`. From views the solver learns only which
/// members such a set has after a step, and that says nothing to it of the size.
fn counts_a_part(model: &Model, formula: &Expr) -> bool {
    contains(&expand(model, formula).formula, |it| {
        let is_part = |set: &Expr| is_op(set, Op::Apply) && set.first_variable().is_some();
        is_op(it, Op::Cardinality) && is_part(it.children()[0])
    })
}

impl<'a> Search<'a> {
    /// A proof for every size, or failing that one within the bounds.
    pub fn best_attempt(&self, stop: &Stop) -> Result<(Rendered, Report), Error> {
        // A proof in the spec cannot cite what follows it.
        let named = self.model.assumption_names().iter().flatten();
        let is_in_spec = matches!(self.prover.heading.frame, Frame::Spec(_));
        let later = named.filter(|name| is_in_spec && !self.prover.stated.contains(name));
        let lemmas = self.task.conjuncts.iter().filter(|it| !it.is_type);
        let counts_a_part = (lemmas.clone()).any(|it| counts_a_part(self.model, &it.formula));
        let size: usize = lemmas.map(|it| self.model.leaves(&it.formula).len()).sum();
        let wording = match self.tlapm {
            None => Wording::Plain,
            Some(_) if counts_a_part => Wording::Plain,
            Some(_) if size <= MAX_PLAIN_LEMMAS => Wording::PlainIfEasy,
            Some(_) => Wording::InViews,
        };
        let means = |extent, may_assume| Means {
            extent,
            wording,
            may_assume,
            unproved: later.clone().cloned().collect(),
            loosened: Vec::new(),
            dropped: Vec::new(),
        };
        if let Some(goal) = &self.task.goal {
            let [own, added] = [false, true].map(|may| means(Extent::Unbounded, may));
            return match goal.is_hasty {
                true => self.attempt(self.plan(own, stop), stop),
                false => self.own_assumptions_first(own, added, stop),
            };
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
        let first = self.attempt(unbounded, &stop.share(part))?;
        if first.1.verdict != Verdict::Unproved || stop.check().is_err() {
            return Ok(first);
        }
        let second = self.attempt(bounded.unwrap_or_else(fill_bounded), stop)?;
        let is_proved = second.1.verdict == Verdict::Proved;
        Ok(if is_proved { second } else { first })
    }

    fn is_hasty(&self) -> bool {
        self.task.goal.as_ref().is_some_and(|goal| goal.is_hasty)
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
        let first = self.attempt(plan, &stop.share(if is_likelier { 0.5 } else { 1.0 }))?;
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
        let searching = stop.share(0.4);
        // With no tlapm to say which steps are hard, each stands alone and gets the long search.
        if self.tlapm.is_none() {
            plan.split_groups();
        }
        plan.fill(&searching);
        for slot in plan.leaves().into_iter().filter(|_| self.tlapm.is_none()) {
            if plan.slots[slot].miss.is_some() {
                plan.deepen(slot, &searching);
            }
        }
        plan
    }

    /// Does without the views if a step stays open.
    fn attempt(&self, plan: Plan<'a>, stop: &Stop) -> Result<(Rendered, Report), Error> {
        let (heading, progress) = (&self.prover.heading, self.progress);
        let Some(tlapm) = self.tlapm else {
            let rendered = plan.render(heading, None);
            let report = self.report(&plan, &rendered);
            return Ok((rendered, report));
        };
        let mut refiner = self.settled(plan, tlapm, stop)?;
        if !self.is_hasty() {
            let advice = (self.adviser).map(|it| (it, refiner.keep_time_back(ADVICE_SHARE)));
            let unaided = Search {
                adviser: None,
                ..*self
            };
            let stop = &stop.share(advice.as_ref().map_or(1.0, |_| 1.0 - ADVICE_SHARE));
            refiner.insist()?;
            refiner = self.pruned(&refiner, tlapm, stop)?.unwrap_or(refiner);
            if refiner.fails_in_views() && refiner.may_try_on() {
                let means = Means {
                    wording: Wording::Plain,
                    ..refiner.plan.means.clone()
                };
                let plain = unaided.attempt(self.plan(means, stop), &stop.share(0.6))?;
                if plain.1.verdict == Verdict::Proved {
                    return Ok(plain);
                }
            }
            refiner.persist()?;
            if let Some((adviser, stop)) = advice {
                refiner.consult(adviser, &stop)?;
            }
        }
        let mut checked = refiner.conclude(self.is_hasty())?;
        let (proof, mut objection) = (&checked.rendered, self.misread(&refiner.plan));
        if checked.is_proved()
            && objection.is_none()
            && proof.assumptions.len() + proof.relies_on.len() > 0
        {
            progress("checking that the assumptions are consistent");
            let stated = &self.prover.stated;
            objection = vacuity::objection(&refiner.plan, heading, proof, stated, tlapm, stop)?;
        }
        if checked.is_proved() && objection.is_none() {
            refiner.polish(&mut checked)?;
            objection = self.misread(&refiner.plan);
        }
        Ok(self.judged(&refiner.plan, checked, objection, stop))
    }

    /// Why the proof would not be about the spec, if it opens a definition that tlapm gets wrong.
    fn misread(&self, plan: &Plan) -> Option<String> {
        let opened = plan.cited().definitions;
        let mut garbled = spec::garbled(self.model).into_iter();
        let name = garbled.find(|name| opened.iter().any(|it| it == name))?;
        Some(format!(
            "tlapm would misread the function that {name} defines in a LET, since it is from an \
             INSTANCE. Define that function outside the LET, or give its definition a parameter."
        ))
    }

    /// Tries the plan, and plans again while a helper lemma fails or a type can be loosened.
    fn settled(
        &self,
        mut plan: Plan<'a>,
        tlapm: &'a Tlapm,
        stop: &Stop,
    ) -> Result<Refiner<'a, 'a>, Error> {
        loop {
            let heading = &self.prover.heading;
            let mut refiner = Refiner::new(plan, heading, tlapm, stop, self.progress);
            if self.is_hasty() {
                refiner.keep_time_back(HASTY_RESERVE);
            }
            // What may change the plan is tried first.
            let doubtful = self.doubtful_types(&refiner.plan);
            refiner.try_alone(doubtful)?;
            if self.loosened(&refiner).is_empty() {
                refiner.check_whole()?;
                if refiner.plan.means.wording == Wording::PlainIfEasy && self.is_hard(&refiner) {
                    let means = Means {
                        wording: Wording::InViews,
                        ..refiner.plan.means.clone()
                    };
                    plan = self.plan(means, stop);
                    continue;
                }
                refiner.settle()?;
            }
            let (tried, mut means) = (&refiner.plan, refiner.plan.means.clone());
            // A lemma with no proof may be false, so the proof has to do without it.
            let facts = refiner
                .failing
                .iter()
                .filter_map(|slot| tried.slots[*slot].fact);
            means
                .unproved
                .extend(facts.map(|fact| tried.library.facts[fact].name.clone()));
            means.loosened.extend(self.loosened(&refiner));
            if means == tried.means || stop.check().is_err() {
                return Ok(refiner);
            }
            plan = self.plan(means, stop);
        }
    }

    /// The steps about inferred types that have a looser reading, if the plan is a large one.
    fn doubtful_types(&self, plan: &Plan) -> Vec<usize> {
        let is_doubtful = |conjunct: &Conjunct| {
            let mut variables = (0..self.model.variables.len()).map(VarId);
            conjunct.is_bound
                && variables.any(|it| conjunct.can_loosen(self.model, it, &plan.means.loosened))
        };
        let names = self.task.conjuncts.iter().filter(|it| is_doubtful(it));
        let names = Vec::from_iter(names.map(|it| &it.name));
        let is_large = plan.means.wording == Wording::InViews;
        let mut slots = plan.leaves();
        slots.retain(|it| is_large && plan.slots[*it].lemma.iter().any(|it| names.contains(&it)));
        slots
    }

    /// The variables whose inferred types have no proof, and a looser reading.
    fn loosened(&self, refiner: &Refiner) -> Vec<VarId> {
        let before = &refiner.plan.means.loosened;
        let failed = self.failed_types(refiner).into_iter();
        let failed = failed.filter(|(conjunct, it)| conjunct.can_loosen(self.model, *it, before));
        failed.map(|it| it.1).collect()
    }

    /// Whether a step that is not about types or constants is too much for the solver.
    fn is_hard(&self, refiner: &Refiner) -> bool {
        if refiner.has_crashed() {
            return false;
        }
        let mut failing = refiner.failing.iter().map(|it| &refiner.plan.slots[*it]);
        let lemmas = || self.task.conjuncts.iter().filter(|it| !it.is_type);
        failing.any(|slot| {
            lemmas().any(|it| slot.group.is_some() || slot.lemma.as_ref() == Some(&it.name))
        })
    }

    /// The variables whose inferred types have no proof, each once.
    fn failed_types(&self, refiner: &Refiner) -> Vec<(&'a Conjunct, VarId)> {
        let mut found: Vec<(&Conjunct, VarId)> = Vec::new();
        let is_general = refiner.plan.means.extent == Extent::Unbounded;
        for slot in refiner.failing.iter().map(|it| &refiner.plan.slots[*it]) {
            let mut inferred = self
                .task
                .conjuncts
                .iter()
                .filter(|it| it.is_bound && is_general);
            if let Some(conjunct) = inferred.find(|it| Some(&it.name) == slot.lemma.as_ref()) {
                let topic = slot.topic.as_ref().unwrap_or(&conjunct.formula);
                for variable in reach(self.model, topic).variables {
                    if found.iter().all(|it| it.1 != variable) {
                        found.push((conjunct, variable));
                    }
                }
            }
        }
        found
    }

    /// A whole proof without the conjuncts that fail, if there is one. The search may have needed
    /// them only to keep the instance finite, or an expression defined.
    fn pruned(
        &self,
        first: &Refiner<'a, 'a>,
        tlapm: &'a Tlapm,
        stop: &Stop,
    ) -> Result<Option<Refiner<'a, 'a>>, Error> {
        let (stop, mut latest) = (stop.share(0.6), None);
        for _ in 0..MAX_PRUNINGS {
            let Some(means) = self.without_failing(latest.as_ref().unwrap_or(first)) else {
                break;
            };
            latest = Some(self.settled(self.plan(means, &stop), tlapm, &stop)?);
        }
        Ok(latest.filter(|it| it.failing.is_empty() && stop.check().is_ok()))
    }

    /// `None` if nothing fails, or something that the theorem says.
    fn without_failing(&self, refiner: &Refiner) -> Option<Means> {
        self.task.goal.as_ref()?;
        let property = self.task.property.iter().copied().map(Expr::call);
        let claimed = self.model.leaves(&Expr::op(Op::And, property));
        let mut means = refiner.plan.means.clone();
        for slot in refiner.failing.iter().map(|it| &refiner.plan.slots[*it]) {
            let mut conjuncts = self.task.conjuncts.iter();
            // A step about views may go when the lemmas that need them do.
            let Some(conjunct) = conjuncts.find(|it| Some(&it.name) == slot.lemma.as_ref()) else {
                continue;
            };
            let own = self.model.leaves(&conjunct.formula);
            if own.iter().any(|leaf| claimed.contains(leaf)) {
                return None;
            }
            means
                .dropped
                .extend((!conjunct.is_bound).then(|| conjunct.name.clone()));
        }
        means
            .loosened
            .extend(self.failed_types(refiner).iter().map(|it| it.1));
        (means != refiner.plan.means).then_some(means)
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
