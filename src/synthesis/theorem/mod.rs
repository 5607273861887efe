//! From an open `THEOREM Spec => []P` to a checked proof: a model, an invariant, then TLAPS.

mod candidate;
mod remainders;
mod search;
mod setting;
mod statement;

pub(crate) use statement::{open_theorems, property_of_theorem};

use super::{CheckVerdict, Invariant, Verdict};
use crate::eval::Trace;
use crate::model::{Error, LoadOptions, Model, read_source};
use crate::proof::{self, Draft, Prover, Report};
use crate::propose::llm::Adviser;
use crate::stop::Stop;
use crate::syntax::{FileId, parse_module};
use candidate::Candidate;
use setting::Setting;
use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

/// For a run with no time limit of its own.
const DEFAULT_LIMIT: Duration = Duration::from_secs(600);
/// The part of the time that the search for an invariant may take.
const SEARCH_SHARE: f64 = 0.45;
/// The part of the time for a first try with no search. It gives up halfway if a step is still open.
const GUESS_SHARE: f64 = 0.6;
/// The part for a try with only the lemmas that the property rests on.
const LEAN_SHARE: f64 = 0.7;
/// The part for an invariant of several instances. The first may still do, without some lemmas.
const GENERAL_SHARE: f64 = 0.7;

pub(crate) struct TheoremOptions<'a> {
    /// `spec` is the module with the theorem.
    pub load: LoadOptions,
    /// Its name or its line. By default the only open one.
    pub theorem: Option<String>,
    pub destination: Destination,
    pub tlapm: Option<PathBuf>,
    pub jobs: usize,
    pub seed: u64,
    pub adviser: Option<&'a Adviser>,
}

pub(crate) enum Destination {
    /// A module of its own, by default beside the spec.
    File(Option<PathBuf>),
    /// The module with the theorem. Nothing is written.
    Spec,
}

pub(crate) enum TheoremOutcome {
    Attempted {
        report: Report,
        /// For `Destination::Spec`: ranges of its text, in order, and what replaces each. There
        /// are none if the attempt is not worth keeping.
        edits: Vec<(Range<usize>, String)>,
    },
    /// A behaviour of the model breaks the property.
    False { property: String, trace: Trace },
}

/// Also gives the model that was used.
pub(crate) fn prove_theorem(
    options: &TheoremOptions,
    stop: &Stop,
    progress: &(dyn Fn(&str) + Sync),
) -> Result<(Model, TheoremOutcome), Error> {
    let stop = &stop.within(stop.remaining().unwrap_or(DEFAULT_LIMIT));
    let text = match options.load.overlays.get(&options.load.spec) {
        Some(unsaved) => unsaved.clone(),
        None => read_source(&options.load.spec)?.0,
    };
    if !parse_module(FileId(0), &text).1.is_empty() {
        // Loading says where the error is.
        Model::load(&options.load, stop)?;
    }
    let statement = statement::choose(&text, options.theorem.as_deref())?;
    progress("setting up a model");
    let setting = setting::setting(&options.load, &text, statement, stop)?;
    proof::ensure_safety(&setting.model, &[setting.property])?;
    let (model, tlapm) = (&setting.model, options.tlapm.as_deref());
    let prover = match &options.destination {
        Destination::Spec => {
            Prover::in_spec(model, setting.statement.site.clone(), tlapm, options.jobs)?
        }
        Destination::File(output) => {
            let (title, added) = (setting.statement.title(), setting.added(model));
            Prover::new(
                model,
                &title,
                added,
                output.as_deref(),
                tlapm,
                options.jobs,
                stop,
            )?
        }
    };
    let run = Run {
        options,
        setting: &setting,
        prover: &prover,
        progress,
    };
    let outcome = run.outcome(stop)?;
    Ok((setting.model, outcome))
}

struct Run<'a> {
    options: &'a TheoremOptions<'a>,
    setting: &'a Setting,
    prover: &'a Prover,
    progress: &'a (dyn Fn(&str) + Sync),
}

impl Run<'_> {
    fn outcome(&self, stop: &Stop) -> Result<TheoremOutcome, Error> {
        let (setting, origin) = (self.setting, &self.setting.origin);
        let guess = Candidate::from_property(setting, self.options.jobs, stop)?;
        let is_plausible = match guess.verdict() {
            Some(CheckVerdict::Inductive) => true,
            Some(CheckVerdict::NotInductive(_)) if setting.is_faithful() => false,
            _ => self.prover.has_tlapm(),
        };
        if is_plausible && guess.has_types() {
            let draft = self.draft(&guess, true, &stop.share(GUESS_SHARE))?;
            if draft.report.verdict != proof::Verdict::Unproved {
                return self.deliver(draft, None);
            }
        }
        let why = match self.search(stop)? {
            Ok(Verdict::Inductive(found)) => return self.by_invariant(&found, stop),
            Ok(Verdict::Unsafe { property, trace }) if setting.is_faithful() => {
                return Ok(TheoremOutcome::False { property, trace });
            }
            Ok(Verdict::Unsafe { trace, .. }) => format!(
                "the property fails there after {} steps, which may be due to what the model replaces",
                trace.steps.len().saturating_sub(1)
            ),
            Ok(Verdict::Failed { error, .. } | Verdict::Unknown { reason: error, .. })
            | Err(error) => error.message.clone(),
        };
        let mut draft = self.draft(&guess, !guess.has_types(), stop)?;
        if draft.report.verdict != proof::Verdict::Proved {
            draft.edits.clear();
        }
        let note = format!(
            "The property was tried as its own invariant, since none was found on {origin}: {why}."
        );
        self.deliver(draft, Some(note))
    }

    fn by_invariant(&self, found: &Invariant, stop: &Stop) -> Result<TheoremOutcome, Error> {
        let attempt = |it: &Invariant, stop: &Stop| {
            let jobs = self.options.jobs;
            let candidate = Candidate::new(self.setting, &it.name, &it.definitions, jobs, stop)?;
            if let Some(lean) = candidate.lean_task(self.setting) {
                let (model, stop) = (&candidate.model, stop.share(LEAN_SHARE));
                let draft = self
                    .prover
                    .draft(model, &lean, None, &stop, self.progress)?;
                if draft.report.verdict == proof::Verdict::Proved {
                    return Ok(draft);
                }
            }
            self.draft(&candidate, false, stop)
        };
        let note = format!("The invariant was found on {}", self.setting.origin);
        if let Some((general, instance)) = self.more_general(found, stop) {
            let draft = attempt(&general, &stop.share(GENERAL_SHARE))?;
            if draft.report.verdict != proof::Verdict::Unproved {
                let note = format!("{note}, and on other constants such as {instance}.");
                return self.deliver(draft, Some(note));
            }
        }
        self.deliver(attempt(found, stop)?, Some(format!("{note}.")))
    }

    fn draft(&self, invariant: &Candidate, is_hasty: bool, stop: &Stop) -> Result<Draft, Error> {
        let task = invariant.task(self.setting, is_hasty);
        let adviser = self.options.adviser;
        (self.prover).draft(&invariant.model, &task, adviser, stop, self.progress)
    }

    fn deliver(&self, mut draft: Draft, note: Option<String>) -> Result<TheoremOutcome, Error> {
        draft.report.notes.splice(..0, note);
        let (report, edits) = match self.options.destination {
            Destination::Spec => (draft.report, draft.edits),
            Destination::File(_) => (self.prover.write(draft)?, Vec::new()),
        };
        Ok(TheoremOutcome::Attempted { report, edits })
    }
}
