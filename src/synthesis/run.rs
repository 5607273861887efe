//! One run of synthesis, from a model to an answer that was checked as text.

use super::beside::Pause;
use super::counterexample::{self, Finding};
use super::naming::existing_name;
use super::printed::{Printed, refuted};
use super::report::{Reporter, Standing, on_larger_instance, write_invariant};
use super::setup::{Built, Setup, path_to};
use super::{
    Event, Failure, Fault, Invariant, Options, Outcome, Verdict, dimensions, in_pool, is_bad_input,
    larger,
};
use crate::eval::{Evaluator, State};
use crate::ic3::{
    CONFIGURED, Candidate, Clause, Doubts, Engine, Halt, Heuristic, Instance, LARGER, Proposer,
    Role, Settings, Source,
};
use crate::model::{DefId, Error, ErrorKind, Model};
use crate::propose::search::Search;
use crate::smt::Z3;
use crate::stop::{Stop, Stopped};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

type Clauses = Vec<Arc<Clause>>;

/// With a time limit, the longest that inferred bounds are tried as goals before they become a window.
const PATIENCE_WITH_BOUNDS: Duration = Duration::from_secs(30);
/// The least time that a proof on the larger instance is given.
const PATIENCE_WITH_LARGER: Duration = Duration::from_secs(20);
/// How often a window is widened for a counterexample from outside it.
const MAX_WINDOWS: usize = 8;
/// A cancelled run gets this long to say what it has established.
const LAST_WORDS: Duration = Duration::from_millis(400);

pub(super) struct Run<'a> {
    /// With the demands of `properties`.
    model: Arc<Model>,
    options: Options,
    /// Those of `options`, and `also`.
    properties: Vec<DefId>,
    also: &'a [DefId],
    z3: Option<&'a Z3>,
    setup: Setup,
    windows: usize,
    is_larger_too_slow: bool,
    /// Takes the place of the larger instance.
    second: Option<Model>,
    candidate: Option<Invariant>,
    pause: Pause,
    stop: &'a Stop,
    events: &'a (dyn Fn(Event) + Sync),
    started: Instant,
}

fn is_cancelled(error: &Error) -> bool {
    error.kind() == ErrorKind::Stopped(Stopped::Cancelled)
}

impl<'a> Run<'a> {
    pub fn new(
        model: &Model,
        options: Options,
        also: &'a [DefId],
        z3: Option<&'a Z3>,
        stop: &'a Stop,
        events: &'a (dyn Fn(Event) + Sync),
    ) -> Run<'a> {
        let properties = [&options.property[..], also].concat();
        let model = Arc::new(model.demanding(&properties));
        let kept = options.keep.iter().map(|formula| {
            let name = existing_name(&model, formula).map(str::to_owned);
            Clause::goal(Role::Property, name, formula.clone(), Source::User)
        });
        let mut goals: Clauses = Vec::new();
        for goal in counterexample::goals(&model, &properties)
            .into_iter()
            .chain(kept)
        {
            if goals.iter().all(|other| other.formula() != goal.formula()) {
                goals.push(goal);
            }
        }
        let mut setup = Setup::new(
            model.clone(),
            goals,
            Settings {
                seed: options.seed,
                disabled: options.disabled.clone(),
            },
        );
        setup.bounds.may_open = true;
        Run {
            model,
            options,
            properties,
            also,
            z3,
            setup,
            windows: 0,
            is_larger_too_slow: false,
            second: None,
            candidate: None,
            pause: Pause::default(),
            stop,
            events,
            started: Instant::now(),
        }
    }

    /// With another instance of the model, of which the invariant is to hold too.
    pub fn beside(mut self, second: Option<&Model>) -> Self {
        self.second = second.map(|model| model.demanding(&self.properties));
        self
    }

    pub fn pausing(mut self, evaluator: &Pause) -> Self {
        self.pause = evaluator.clone();
        self
    }

    /// Fails only on bad input.
    pub fn outcome(mut self) -> Result<Outcome, Error> {
        let verdict = match in_pool(self.options.jobs, || self.verdict()) {
            Err(error) if is_bad_input(&error) => return Err(error),
            Err(reason) => Verdict::Unknown {
                reason,
                partial: None,
                remaining: None,
            },
            Ok(verdict) => verdict,
        };
        Ok(Outcome {
            verdict,
            warnings: self.setup.warnings,
            properties: self.properties,
            unchecked: Vec::new(),
            reachable: None,
            candidate: self.candidate,
        })
    }

    fn phase(&self, phase: &str) {
        tracing::debug!("{phase}");
        (self.events)(Event::Phase(phase.to_owned()));
    }

    fn verdict(&mut self) -> Result<Verdict, Error> {
        let model = self.model.clone();
        Evaluator::new(&model, self.stop).check_assumptions()?;
        let mut reporter = Reporter::new(&model, self.events);
        let mut proposers = std::mem::take(&mut self.options.proposers);
        loop {
            self.phase("encoding the instance");
            // Some time is kept back, to say what was established if the search does not end.
            let (searching, began) = (self.stop.share(0.9), Instant::now());
            let instance = match self.setup.build(&searching)? {
                Built::Instance(instance) => *instance,
                Built::Counterexample(finding) => return self.counterexample(finding),
            };
            let has_window = !self.setup.bounds.window.is_empty();
            if has_window
                && !self.setup.can_leave_window(&searching)?
                && let Some(growth) = self.setup.bounds.growth(&model)
            {
                searching.check()?;
                return Err(growth);
            }
            let larger = self.larger_instance(began.elapsed(), &searching)?;
            let patience = searching
                .remaining()
                .map(|left| left.mul_f64(0.3).min(PATIENCE_WITH_BOUNDS));
            let search = || Box::new(Search::new(self.setup.settings.clone())) as Box<dyn Proposer>;
            let given = proposers.len();
            proposers.extend(self.options.search.then(search));
            let mut observer = |notice: crate::ic3::Notice| reporter.notice(notice);
            let (instances, settings) = (
                [instance].into_iter().chain(larger).collect(),
                self.setup.settings.clone(),
            );
            let mut engine = Engine::new(
                instances,
                self.properties.clone(),
                settings,
                searching,
                &mut observer,
            );
            (engine.proposers, engine.reserve) = (proposers, (!self.options.search).then(search));
            engine.doubts = self
                .z3
                .map(|_| Doubts::within(patience))
                .unwrap_or_default();
            engine.larger_until =
                (engine.stop.remaining()).map(|left| Instant::now() + left.mul_f64(0.35));
            let verdict = self.attempt(&mut engine);
            self.pause.store(false, Relaxed);
            engine.pass_on_notes();
            if let Some(verdict) = verdict? {
                return Ok(verdict);
            }
            proposers = engine.proposers;
            proposers.truncate(given);
            reporter.retract_all();
        }
    }

    fn counterexample(&self, finding: Finding) -> Result<Verdict, Error> {
        self.phase("shortening the trace");
        counterexample::verdict(&self.model, finding, &self.stop.share(0.5))
    }

    /// `effort` is what the configured instance took to build.
    fn larger_instance(
        &mut self,
        effort: Duration,
        stop: &Stop,
    ) -> Result<Option<Instance>, Error> {
        let patience = stop
            .share(0.2)
            .within(Duration::from_secs(5).max(10 * self.started.elapsed()));
        let uses_larger = self.setup.settings.uses(Heuristic::LargerInstance)
            && !self.is_larger_too_slow
            && patience.remaining().is_none_or(|left| 2 * effort < left);
        let (configured, mut has_warned) = (self.model.clone(), false);
        let derived = (0..)
            .take_while(|_| uses_larger)
            .map_while(|spared| larger::derive(&configured, spared, stop));
        for model in self.second.clone().into_iter().chain(derived) {
            let mut setup = self.setup.for_model(model);
            match setup.build(&patience) {
                Ok(Built::Instance(mut instance)) => {
                    instance.set_stop(stop);
                    return Ok(Some(*instance));
                }
                // Fewer of the sets may grow without harm, as the values can where the faulty nodes cannot.
                Ok(Built::Counterexample(finding)) => {
                    if !std::mem::replace(&mut has_warned, true) {
                        self.warn_of_larger(&setup.model, &finding);
                    }
                    continue;
                }
                Err(error) if is_cancelled(&error) => return Err(error),
                // It may have no initial state, as with an odd number of nodes that must pair off.
                Err(error) if is_bad_input(&error) => continue,
                Err(error) => {
                    tracing::debug!("no larger instance: {error}");
                    self.is_larger_too_slow = patience.check().is_err();
                }
            }
            break;
        }
        Ok(None)
    }

    fn warn_of_larger(&mut self, model: &Model, finding: &Finding) {
        let broken = finding
            .goal
            .as_ref()
            .filter(|goal| goal.role == Role::Property && finding.error.is_none());
        if let Some(name) = broken.and_then(|goal| goal.candidate.name.as_ref()) {
            self.setup.warnings.push(format!(
                "`{name}` does not hold on the larger instance {}; configure that one to see the trace",
                model.instance()
            ));
        }
    }

    /// A goal fails on the larger instance, so it is no guide to this one.
    fn give_up_larger(&mut self, engine: &mut Engine, sample: usize) {
        let Some(larger) = engine.instances.get(LARGER) else {
            return;
        };
        let (model, goals) = (larger.system.model.clone(), &larger.goals);
        if let Ok(finding) =
            counterexample::locate(&model, goals, path_to(larger, sample), self.stop)
        {
            self.warn_of_larger(&model, &finding);
        }
        engine.drop_larger_instance();
    }

    /// `None` if the instance must be built again.
    fn attempt(&mut self, engine: &mut Engine) -> Result<Option<Verdict>, Error> {
        self.phase("searching");
        let mut lemmas = loop {
            let seeds = self
                .options
                .start_from
                .iter()
                .map(|candidate| engine.screen(candidate.clone(), None));
            let proof = seeds
                .collect::<Result<Vec<_>, _>>()
                .map_err(Halt::from)
                .and_then(|_| engine.prove(CONFIGURED, &engine.memory.holding()));
            match proof {
                Ok(lemmas) => break lemmas,
                Err(Halt::Reached(CONFIGURED, sample)) => {
                    let instance = &engine.instances[CONFIGURED];
                    let finding = self.setup.learn_from(
                        &instance.goals,
                        path_to(instance, sample),
                        self.stop,
                    )?;
                    return finding
                        .map(|finding| self.counterexample(finding))
                        .transpose();
                }
                Err(Halt::Reached(_, sample)) => self.give_up_larger(engine, sample),
                Err(Halt::Doubted(states)) => {
                    if self.open_doubted(&states)? {
                        self.keep_for_next_attempt(&engine.memory.admitted_and_holding());
                        return Ok(None);
                    }
                }
                Err(Halt::Hindered) => {
                    self.warn_of_size(&engine.instances[LARGER].system.model.instance());
                    self.is_larger_too_slow = true;
                    // The long ones are likely to be detours around what was false only there.
                    let mut lemmas = engine.memory.admitted_and_holding();
                    lemmas.retain(|lemma| !lemma.is_long());
                    self.keep_for_next_attempt(&lemmas);
                    return Ok(None);
                }
                Err(Halt::Error(error)) if is_bad_input(&error) => return Err(error),
                Err(Halt::Error(reason)) => return Ok(Some(self.unknown(engine, reason))),
            }
        };
        if !engine.instances[CONFIGURED].system.is_symmetric() {
            self.setup.settings.disabled.push(Heuristic::Symmetry);
            return Ok(None);
        }
        (engine.doubts, engine.may_drop_larger) = (Doubts::default(), false);
        self.pause.store(true, Relaxed);
        // What follows only improves the result, and must leave time for the final check.
        engine.set_stop(&self.stop.share(0.6));
        let instances = match self.improve(engine, &mut lemmas) {
            Err(error) if is_cancelled(&error) => return Err(error),
            result => result.unwrap_or(1),
        };
        engine.set_stop(self.stop);
        self.phase("checking the result");
        self.conclude(engine, &lemmas, instances)
    }

    /// Gives up the bounds that `states` break, if what is left can be checked without them.
    fn open_doubted(&mut self, states: &[State]) -> Result<bool, Error> {
        let broken = states
            .iter()
            .flat_map(|state| self.setup.bounds.broken_by(&self.model, state, self.stop));
        let (broken, before) = (Vec::from_iter(broken), self.setup.bounds.clone());
        let is_of_use = self.setup.bounds.open(broken)
            && self.setup.can_leave_window(self.stop).unwrap_or(false);
        if !is_of_use {
            self.setup.bounds = before;
        }
        self.stop.check()?;
        Ok(is_of_use)
    }

    fn keep_for_next_attempt(&mut self, lemmas: &[Arc<Clause>]) {
        let general = lemmas
            .iter()
            .filter(|lemma| lemma.candidate.source != Source::Exact);
        self.options.start_from = general
            .map(|lemma| Candidate::clone(&lemma.candidate))
            .collect();
    }

    fn write(
        &self,
        engine: &mut Engine,
        goals: &Clauses,
        lemmas: &Clauses,
        standing: Standing,
    ) -> Result<Invariant, Error> {
        write_invariant(engine, (&self.options, self.also), goals, lemmas, standing)
    }

    /// The verdict, once what the invariant's text claims of each of the first `instances` has been
    /// checked. `None` if it fails outside the window, which has then been widened.
    fn conclude(
        &mut self,
        engine: &mut Engine,
        lemmas: &Clauses,
        instances: usize,
    ) -> Result<Option<Verdict>, Error> {
        let goals = engine.instances[CONFIGURED].goals.clone();
        let mut invariant = self.write(engine, &goals, lemmas, Standing::Inductive(instances))?;
        let configured = self.printed(&invariant, &self.properties);
        let larger = (instances > 1).then(|| {
            (
                &*engine.instances[LARGER].system.model,
                on_larger_instance(engine, &invariant),
            )
        });
        let (started, stop) = (self.started, self.stop);
        let patience = PATIENCE_WITH_LARGER.max(2 * started.elapsed());
        let beside = stop.child().share(0.5).within(patience);
        let setup = &self.setup;
        let ((judged, of_limits), on_larger) = rayon::join(
            || {
                let judged = configured.judge(started, stop);
                if !matches!(judged, Ok(Ok(_))) {
                    beside.cancel();
                    return (judged, Vec::new());
                }
                (
                    judged,
                    dimensions::warnings(setup, &invariant, started, stop),
                )
            },
            || {
                let (model, invariant) = larger.as_ref()?;
                let printed = Printed {
                    model,
                    invariant,
                    ..configured
                };
                let error = printed.confirm(started, &beside).err()?;
                tracing::debug!("on the larger instance: {error}");
                Some(model.instance())
            },
        );
        tracing::debug!("the check is over");
        let confirmed = match judged {
            Ok(Ok(confirmed)) => confirmed,
            Ok(Err(failures)) if self.setup.bounds.window.is_empty() => {
                return Err(refuted(&failures));
            }
            Ok(Err(failures)) if self.windows < MAX_WINDOWS => {
                self.keep_for_next_attempt(lemmas);
                self.widen_window(failures);
                return Ok(None);
            }
            Err(error) if self.setup.bounds.window.is_empty() || is_cancelled(&error) => {
                return Err(error);
            }
            unconfirmed => {
                self.candidate = Some(self.write(engine, &goals, lemmas, Standing::InWindow)?);
                let reason = Error::new(
                    ErrorKind::Limit,
                    "each invariant that was found holds only within a window of numbers and lengths",
                );
                let reason = unconfirmed.err().unwrap_or(reason);
                let advice = self
                    .setup
                    .bounds
                    .growth(&self.model)
                    .and_then(|it| it.help.clone());
                return Err(match advice.filter(|_| reason.help.is_none()) {
                    Some(advice) => reason.with_help(advice),
                    None => reason,
                });
            }
        };
        if let Some(size) = on_larger {
            self.warn_of_size(&size);
            return self.conclude(engine, lemmas, 1);
        }
        self.setup.warnings.extend(confirmed.warnings);
        self.setup.warnings.extend(of_limits);
        (invariant.is_unbounded, invariant.implementations) =
            (confirmed.is_unbounded, confirmed.implementations);
        Ok(Some(Verdict::Inductive(invariant)))
    }

    fn widen_window(&mut self, failures: Vec<Failure>) {
        self.windows += 1;
        for Failure { fault, .. } in failures {
            let (state, next) = match fault {
                Fault::Consecution(bad) => (bad.state, bad.next),
                Fault::Initiation { state } | Fault::Implication { state } => (state, None),
            };
            let bounds = &mut self.setup.bounds;
            let broken = next.map_or(Vec::new(), |next| {
                bounds.broken_by(&self.model, &next, self.stop)
            });
            bounds.open(broken);
            bounds.admit(state);
        }
    }

    fn printed<'p>(&'p self, invariant: &'p Invariant, property: &'p [DefId]) -> Printed<'p> {
        Printed {
            model: &self.model,
            definitions: &invariant.definitions,
            invariant: &invariant.name,
            property,
            z3: self.z3,
        }
    }

    fn warn_of_size(&mut self, larger: &str) {
        self.setup.warnings.push(format!(
            "the invariant could not be shown inductive on the larger instance {larger}, so it \
             may be particular to this size"
        ));
    }

    /// Makes `lemmas` fewer and more general. Returns on how many instances they are inductive.
    fn improve(&mut self, engine: &mut Engine, lemmas: &mut Clauses) -> Result<usize, Error> {
        let minimises = self.setup.settings.uses(Heuristic::Minimisation);
        let found = lemmas.clone();
        if minimises {
            self.phase("minimising");
            engine.minimise(1, lemmas)?;
        }
        if engine.instances.len() < 2 {
            if minimises {
                engine.exchange(1, lemmas)?;
            }
            return Ok(1);
        }
        self.phase("checking a larger instance");
        // The search may drop that instance on the way.
        let size = engine.instances[LARGER].system.model.instance();
        let improving = engine.stop.clone();
        engine.set_stop(&improving.within(PATIENCE_WITH_LARGER.max(10 * self.started.elapsed())));
        match engine.prove_on_both(lemmas, &found) {
            Ok(Some(general)) => *lemmas = general,
            Err(Halt::Error(error)) if is_cancelled(&error) => return Err(error),
            failure => {
                if let Err(Halt::Reached(LARGER, sample)) = failure {
                    self.give_up_larger(engine, sample);
                }
                self.warn_of_size(&size);
                return Ok(1);
            }
        }
        if minimises {
            self.phase("minimising");
            match engine
                .minimise(2, lemmas)
                .and_then(|()| engine.exchange(2, lemmas))
            {
                Err(error) if is_cancelled(&error) => return Err(error),
                _ => {}
            }
        }
        Ok(2)
    }

    fn unknown(&mut self, engine: &mut Engine, reason: Error) -> Verdict {
        let stop = match is_cancelled(&reason) {
            true => Stop::default().within(LAST_WORDS),
            false => self.stop.clone(),
        };
        engine.set_stop(&stop);
        let mut partial = || -> Result<Option<Invariant>, Error> {
            let Some(lemmas) = engine.established()?.filter(|lemmas| !lemmas.is_empty()) else {
                return Ok(None);
            };
            let types: Clauses = engine.instances[CONFIGURED]
                .goals
                .iter()
                .filter(|goal| goal.role == Role::Type)
                .cloned()
                .collect();
            let invariant = self.write(engine, &types, &lemmas, Standing::Partial)?;
            self.printed(&invariant, &[])
                .confirm(Instant::now(), &stop)?;
            Ok(Some(invariant))
        };
        Verdict::Unknown {
            partial: partial().unwrap_or(None),
            reason,
            remaining: engine.remaining.clone(),
        }
    }
}
