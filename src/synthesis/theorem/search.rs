//! Looks for an invariant on the model, and again if other constants refute it.

use super::candidate::Candidate;
use super::remainders::remainders;
use super::{Run, SEARCH_SHARE};
use crate::ic3::{Candidate as Seed, Source};
use crate::model::{Error, Model};
use crate::smt::Z3;
use crate::stop::{Stop, Stopped};
use crate::synthesis::new_model::Variants;
use crate::synthesis::{Event, Invariant, Options, Outcome, Verdict, run, synthesize};
use std::collections::BTreeSet;
use std::time::Duration;

/// How many other instances an invariant is checked on.
const VARIANTS: usize = 40;
/// For making them up, and likewise for checking one invariant on all of them.
const CHECK_LIMIT: Duration = Duration::from_secs(3);
const MAX_RETURNS: usize = 8;
/// The part of the time that going back to the search may take.
const RETURN_SHARE: f64 = 0.3;

/// What holds within a window of the numbers may hold of all: tlapm decides.
fn verdict_of(outcome: Outcome) -> Verdict {
    (outcome.candidate).map_or(outcome.verdict, Verdict::Inductive)
}

impl Run<'_> {
    fn search_options(&self) -> Options {
        Options {
            property: vec![self.setting.property],
            jobs: self.options.jobs,
            seed: self.options.seed,
            start_from: remainders(&self.setting.model, self.setting.property),
            ..Options::default()
        }
    }

    /// Only cancelling is an error of the run. tlapm may still prove what cannot be searched.
    pub(super) fn search(&self, stop: &Stop) -> Result<Result<Verdict, Error>, Error> {
        let progress = self.progress;
        let show = |event| match event {
            Event::Phase(phase) => progress(&phase),
            Event::Progress { frame, .. } => {
                progress(&format!("looking for an invariant, frame {frame}"));
            }
            _ => {}
        };
        let (model, limit) = (&self.setting.model, stop.share(SEARCH_SHARE));
        let outcome = synthesize(model, self.search_options(), &limit, &show);
        match stop.check() {
            Err(Stopped::Cancelled) => Err(Stopped::Cancelled.into()),
            _ => Ok(outcome.map(verdict_of)),
        }
    }

    /// If other constants that meet the assumptions refute `found`: an invariant that none of those
    /// refutes, with the last instance that the search went back to.
    pub(super) fn more_general(
        &self,
        found: &Invariant,
        stop: &Stop,
    ) -> Option<(Invariant, String)> {
        let (setting, stop) = (self.setting, stop.share(RETURN_SHARE));
        let variants = Variants::new(&setting.model, &stop.within(CHECK_LIMIT));
        let variants = (variants.take(8 * VARIANTS)).filter(|it| !setting.is_settled_by(it, &stop));
        let mut seen = BTreeSet::from([setting.model.instance()]);
        let variants = variants.filter(|it| seen.insert(it.instance()));
        let mut variants = Vec::from_iter(variants.take(VARIANTS));
        tracing::debug!("{} other instances", variants.len());
        let (mut latest, mut instance) = (found.clone(), None);
        for _ in 0..MAX_RETURNS {
            let candidate = Candidate::unchecked(setting, &latest.name, &latest.definitions, &stop);
            let (candidate, checking) = (candidate.ok()?, stop.within(CHECK_LIMIT));
            let refutes = |it: &Model| candidate.fails_on(it, self.options.jobs, &checking);
            let Some(position) = variants.iter().position(refutes) else {
                return Some((latest, instance?));
            };
            variants.rotate_left(position + 1);
            let other = variants.last()?;
            (self.progress)("looking for an invariant that holds of other constants too");
            tracing::debug!("refuted on {}:\n{}", other.instance(), latest.definitions);
            latest = self.search_beside(other, &latest, &stop)?;
            instance = Some(other.instance());
        }
        None
    }

    /// An invariant of both the model and `other`, with what can be kept of `earlier`.
    fn search_beside(&self, other: &Model, earlier: &Invariant, stop: &Stop) -> Option<Invariant> {
        let lemmas = (earlier.lemmas.iter()).filter(|it| it.source == Source::Search);
        let seeds = lemmas.map(|lemma| Seed {
            name: None,
            formula: lemma.formula.clone(),
            source: lemma.source,
        });
        let options = Options {
            start_from: seeds.collect(),
            ..self.search_options()
        };
        let (z3, model) = (Z3::find(None).ok()?, &self.setting.model);
        let second = Some(model).filter(|it| !self.setting.is_settled_by(it, stop));
        let search = run::Run::new(other, options, &[], z3.as_ref(), stop, &|_| {});
        match verdict_of(search.beside(second).outcome().ok()?) {
            Verdict::Inductive(found) => Some(found),
            _ => None,
        }
    }
}
