//! One run of synthesis, from a model to an answer that was checked as text.

use super::check::require_state_predicate;
use super::counterexample::{self, Finding};
use super::printed::Printed;
use super::report::{Reporter, on_larger_instance, write_invariant};
use super::setup::{Built, Setup, path_to};
use super::{Event, Invariant, Options, Outcome, Verdict, in_pool, is_bad_input, larger};
use crate::eval::Evaluator;
use crate::ic3::{
    Clause, Engine, Halt, Heuristic, Instance, Memory, Proposer, Role, Settings, Source,
};
use crate::model::{DefId, Error, ErrorKind, Expr, Model};
use crate::propose::search::Search;
use crate::stop::{Stop, Stopped};
use std::sync::Arc;
use std::time::{Duration, Instant};

type Clauses = Vec<Arc<Clause>>;

/// Searches for an inductive invariant that implies the property.
///
/// Fails only on bad input; time, limits and unsupported constructs give `Verdict::Unknown`.
pub fn synthesize(
    model: &Model,
    options: Options,
    stop: &Stop,
    events: &(dyn Fn(Event) + Sync),
) -> Result<Outcome, Error> {
    let mut run = Run::new(model, options, stop, events)?;
    let verdict = match in_pool(run.options.jobs, || run.verdict()) {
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
        warnings: run.setup.warnings,
    })
}

struct Run<'a> {
    model: &'a Model,
    options: Options,
    setup: Setup,
    stop: &'a Stop,
    events: &'a (dyn Fn(Event) + Sync),
    started: Instant,
}

/// The same signal, which fires when `share` of the remaining time is over.
fn share_of(stop: &Stop, share: f64) -> Stop {
    stop.remaining().map_or_else(
        || stop.clone(),
        |remaining| stop.within(remaining.mul_f64(share)),
    )
}

fn is_cancelled(error: &Error) -> bool {
    error.kind() == ErrorKind::Stopped(Stopped::Cancelled)
}

impl<'a> Run<'a> {
    fn new(
        model: &'a Model,
        mut options: Options,
        stop: &'a Stop,
        events: &'a (dyn Fn(Event) + Sync),
    ) -> Result<Run<'a>, Error> {
        if options.property.is_empty() {
            options.property = model.invariants.clone();
        }
        if options.property.is_empty() {
            return Err(
                Error::new(ErrorKind::Input, "there is no property to prove")
                    .with_help("name one with --property, or as an INVARIANT in the configuration"),
            );
        }
        options
            .property
            .iter()
            .try_for_each(|&id| require_state_predicate(model, id))?;
        let mut goals: Clauses = Vec::new();
        for formula in options
            .property
            .iter()
            .map(|&id| Expr::call(id))
            .chain(options.keep.iter().cloned())
        {
            if goals.iter().all(|goal| *goal.formula() != formula) {
                let name = if let crate::model::Kind::Call(id, _) = formula.kind() {
                    Some(
                        model
                            .name_in_scope(*id)
                            .unwrap_or(&model.definition(*id).name)
                            .to_owned(),
                    )
                } else {
                    None
                };
                goals.push(Clause::goal(Role::Property, name, formula, Source::User));
            }
        }
        let setup = Setup::new(
            Arc::new(model.clone()),
            goals,
            Settings {
                seed: options.seed,
                disabled: options.disabled.clone(),
            },
        );
        Ok(Run {
            model,
            options,
            setup,
            stop,
            events,
            started: Instant::now(),
        })
    }

    fn phase(&self, phase: &str) {
        tracing::debug!("{phase}");
        (self.events)(Event::Phase(phase.to_owned()));
    }

    fn verdict(&mut self) -> Result<Verdict, Error> {
        Evaluator::new(self.model, self.stop).check_assumptions()?;
        let mut reporter = Reporter::new(self.model, self.events);
        let mut proposers = std::mem::take(&mut self.options.proposers);
        loop {
            self.phase("encoding the instance");
            // Some time is kept back, to say what was established if the search does not end.
            let searching = share_of(self.stop, 0.9);
            let instance = match self.setup.build(&searching)? {
                Built::Instance(instance) => *instance,
                Built::Counterexample(finding) => return self.counterexample(finding),
            };
            let larger = self.larger_instance(&searching)?;
            let search = || Box::new(Search::default()) as Box<dyn Proposer>;
            let given = proposers.len();
            proposers.extend(self.options.search.then(search));
            let mut observer = |notice: crate::ic3::Notice| reporter.notice(notice);
            let mut engine = Engine {
                instances: [instance].into_iter().chain(larger).collect(),
                memory: Memory::default(),
                proposers,
                reserve: (!self.options.search).then(search),
                property: self.options.property.clone(),
                settings: self.setup.settings.clone(),
                stop: searching,
                observer: &mut observer,
                rng: fastrand::Rng::with_seed(self.options.seed),
                sampled: super::setup::FIRST_SAMPLES,
                remaining: None,
            };
            let verdict = self.attempt(&mut engine);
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
        counterexample::verdict(self.model, finding, &share_of(self.stop, 0.5))
    }

    fn larger_instance(&mut self, stop: &Stop) -> Result<Option<Instance>, Error> {
        let patience =
            share_of(stop, 0.2).within(Duration::from_secs(5).max(10 * self.started.elapsed()));
        let uses_larger = self.setup.settings.uses(Heuristic::LargerInstance);
        let (configured, mut has_warned) = (self.model, false);
        for model in (0..)
            .take_while(|_| uses_larger)
            .map_while(|spared| larger::derive(configured, spared, stop))
        {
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
                Err(error) => tracing::debug!("no larger instance: {error}"),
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
        let Some(larger) = engine.instances.get(1) else {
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
                .and_then(|_| engine.prove(0, &engine.memory.holding()));
            match proof {
                Ok(lemmas) => break lemmas,
                Err(Halt::Reached(0, sample)) => {
                    let instance = &engine.instances[0];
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
                Err(Halt::Error(error)) if is_bad_input(&error) => return Err(error),
                Err(Halt::Error(reason)) => return Ok(Some(self.unknown(engine, reason))),
            }
        };
        if !engine.instances[0].system.is_symmetric() {
            self.setup.settings.disabled.push(Heuristic::Symmetry);
            return Ok(None);
        }
        // What follows only improves the result, and must leave time for the final check.
        engine.set_stop(&share_of(self.stop, 0.6));
        let instances = match self.improve(engine, &mut lemmas) {
            Err(error) if is_cancelled(&error) => return Err(error),
            result => result.unwrap_or(1),
        };
        engine.set_stop(self.stop);
        self.phase("checking the result");
        Ok(Some(Verdict::Inductive(
            self.conclude(engine, &lemmas, instances)?,
        )))
    }

    /// The invariant, once what its text claims of each of the first `instances` has been checked.
    fn conclude(
        &mut self,
        engine: &mut Engine,
        lemmas: &Clauses,
        instances: usize,
    ) -> Result<Invariant, Error> {
        let goals = engine.instances[0].goals.clone();
        let invariant = write_invariant(engine, &self.options, &goals, lemmas, instances)?;
        let configured = self.printed(&invariant, &self.options.property);
        let larger = (instances > 1).then(|| {
            (
                &*engine.instances[1].system.model,
                on_larger_instance(engine, &invariant),
            )
        });
        let (started, stop) = (self.started, self.stop);
        let (warnings, on_larger) = rayon::join(
            || configured.confirm(started, stop),
            || {
                let (model, invariant) = larger.as_ref()?;
                let printed = Printed {
                    model,
                    invariant,
                    ..configured
                };
                let error = printed.confirm(started, &share_of(stop, 0.5)).err()?;
                tracing::debug!("on the larger instance: {error}");
                Some(model.instance())
            },
        );
        let warnings = warnings?;
        if let Some(size) = on_larger {
            self.warn_of_size(&size);
            return self.conclude(engine, lemmas, 1);
        }
        self.setup.warnings.extend(warnings);
        Ok(invariant)
    }

    fn printed<'p>(&'p self, invariant: &'p Invariant, property: &'p [DefId]) -> Printed<'p> {
        Printed {
            model: self.model,
            definitions: &invariant.definitions,
            invariant: &invariant.name,
            property,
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
        let size = engine.instances[1].system.model.instance();
        let improving = engine.stop.clone();
        engine
            .set_stop(&improving.within(Duration::from_secs(20).max(10 * self.started.elapsed())));
        match engine.prove_on_both(lemmas, &found) {
            Ok(Some(general)) => *lemmas = general,
            Err(Halt::Error(error)) if is_cancelled(&error) => return Err(error),
            failure => {
                if let Err(Halt::Reached(1, sample)) = failure {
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
        engine.set_stop(self.stop);
        let mut partial = || -> Result<Option<Invariant>, Error> {
            let Some(lemmas) = engine.established()?.filter(|lemmas| !lemmas.is_empty()) else {
                return Ok(None);
            };
            let types: Clauses = engine.instances[0]
                .goals
                .iter()
                .filter(|goal| goal.role == Role::Type)
                .cloned()
                .collect();
            let invariant = write_invariant(engine, &self.options, &types, &lemmas, 0)?;
            self.printed(&invariant, &[])
                .confirm(self.started, self.stop)?;
            Ok(Some(invariant))
        };
        Verdict::Unknown {
            partial: partial().unwrap_or(None),
            reason,
            remaining: engine.remaining.clone(),
        }
    }
}
