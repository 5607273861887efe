//! Breadth-first search of the reachable states.
//!
//! Threads expand a batch of states, and their successors are stored in the order in which one
//! thread would have found them. So the result does not depend on the number of threads.

mod alternatives;
mod growth;
mod hoist;
mod memo;
mod store;
mod worker;

use super::{Evaluator, State, Trace, limits};
use crate::model::{DefId, Error, ErrorKind, Model, Moment};
use crate::stop::Stop;
use rayon::prelude::*;
use std::ops::{ControlFlow, Range};
use std::sync::{Mutex, MutexGuard, PoisonError};
use store::{Candidate, Store};
use worker::{Visit, Worker};

/// Fewer states than this are not worth sharing among threads.
const MIN_PARALLEL: usize = 8;
/// A batch is the states expanded between two updates of the store. Its size aims at this yield.
const BATCH_YIELD: usize = 8192;
const MAX_BATCH: usize = 2048;
/// Work, in states, before the first look for unbounded growth.
const FIRST_PROBE: usize = 200_000;
/// Values count as work too: this many parts as one state.
const PARTS_PER_STATE: usize = 32;
/// The remembered results of all threads may take this part of the memory limit.
const MEMO_SHARE: usize = 48;

#[derive(Clone, Debug, Default)]
pub struct ExploreOptions {
    /// Threads; 0 means one for each core.
    pub jobs: usize,
    /// Stop past this many states. With no limit, stop if the model appears to be infinite.
    pub max_states: Option<usize>,
}

#[derive(Clone, Debug)]
pub enum Exploration {
    /// `depth` is the number of states in the longest shortest behaviour.
    Holds {
        states: usize,
        depth: usize,
    },
    /// The trace is a shortest one.
    Violated {
        property: DefId,
        trace: Trace,
    },
    /// Evaluation failed in the last state of the trace, or on a step from it.
    Failed {
        error: Error,
        trace: Trace,
    },
    Unfinished {
        states: usize,
        reason: Error,
    },
}

/// Checks `properties` on every reachable state and step, and tells `progress` how many there are so far.
/// A false assumption and a model with no initial state are errors.
pub fn explore(
    model: &Model,
    properties: &[DefId],
    options: &ExploreOptions,
    stop: &Stop,
    progress: &(dyn Fn(usize) + Sync),
) -> Result<Exploration, Error> {
    explore_watched(model, properties, options, stop, &|so_far| {
        progress(so_far.states)
    })
}

#[derive(Clone, Copy)]
pub(crate) struct Explored {
    pub states: usize,
    /// An estimate of the memory that they take.
    pub bytes: usize,
}

pub(crate) fn explore_watched(
    model: &Model,
    properties: &[DefId],
    options: &ExploreOptions,
    stop: &Stop,
    progress: &(dyn Fn(Explored) + Sync),
) -> Result<Exploration, Error> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(options.jobs)
        .build();
    let pool = pool
        .map_err(|cause| Error::new(ErrorKind::Limit, format!("cannot start threads: {cause}")))?;
    let mut prepared = hoist::with_constants_hoisted(&model.demanding(properties));
    let actions = alternatives::of_next(&mut prepared);
    let (properties, threads) = (
        &model.state_predicates(properties),
        pool.current_num_threads(),
    );
    let room = (limits::memory_limit_mib() / MEMO_SHARE).min(1 << 10) << 20;
    let worker = |_| Mutex::new(Worker::new(&prepared, &actions, properties, room / threads));
    let mut search = Search {
        evaluator: &Evaluator::new(&prepared, stop),
        workers: (0..threads).map(worker).collect(),
        properties,
        max_states: options.max_states,
        store: Store::new(model.variables.len()),
        is_within: Vec::new(),
        counted: 0,
        batch_size: MIN_PARALLEL,
        level_starts: Vec::new(),
        next_probe: FIRST_PROBE,
    };
    match Error::on_panic(|| pool.install(|| search.run(progress))) {
        Err(reason) if !matches!(reason.kind(), ErrorKind::Input | ErrorKind::Evaluation) => {
            let (states, reason) = (search.counted, search.with_growth_hint(reason));
            Ok(Exploration::Unfinished { states, reason })
        }
        result => result,
    }
}

struct Search<'s> {
    evaluator: &'s Evaluator,
    /// One for each thread.
    workers: Vec<Mutex<Worker>>,
    properties: &'s [DefId],
    max_states: Option<usize>,
    store: Store,
    /// For each state checked so far. As in TLC, one outside the constraint is not counted or expanded.
    is_within: Vec<bool>,
    counted: usize,
    batch_size: usize,
    level_starts: Vec<usize>,
    next_probe: usize,
}

/// What goes wrong at a state.
enum Problem {
    /// With the next state, if it is a step that breaks the property.
    Breaks(DefId, Option<State>),
    Error(Error),
}

impl From<Error> for Problem {
    fn from(error: Error) -> Problem {
        Problem::Error(error)
    }
}

fn unless_broken(property: Option<DefId>) -> Result<(), Problem> {
    property.map_or(Ok(()), |property| Err(Problem::Breaks(property, None)))
}

/// The state at which the search ends, and why.
type Fault = (usize, Problem);

impl Search<'_> {
    fn run(&mut self, progress: &(dyn Fn(Explored) + Sync)) -> Result<Exploration, Error> {
        self.evaluator.check_assumptions()?;
        if let Some(fault) = self.store_initial_states(progress)? {
            return self.ending(fault);
        }
        let mut expanded = 0;
        while self.is_within[expanded..].contains(&true) {
            let level_end = self.store.len();
            self.level_starts.push(expanded);
            while expanded < level_end {
                self.check_limits()?;
                let batch = expanded..level_end.min(expanded + self.batch_size);
                expanded = batch.end;
                if let Some(fault) = self.expand(batch)? {
                    return self.ending(fault);
                }
                progress(self.so_far());
            }
        }
        let (states, depth) = (self.counted, self.level_starts.len());
        Ok(Exploration::Holds { states, depth })
    }

    fn worker(&self, thread: usize) -> MutexGuard<'_, Worker> {
        (self.workers[thread].lock()).unwrap_or_else(PoisonError::into_inner)
    }

    fn so_far(&self) -> Explored {
        let memos = (0..self.workers.len()).map(|thread| self.worker(thread).trim());
        Explored {
            states: self.counted,
            bytes: self.store.bytes() + memos.sum::<usize>(),
        }
    }

    fn store_initial_states(
        &mut self,
        progress: &(dyn Fn(Explored) + Sync),
    ) -> Result<Option<Fault>, Error> {
        let mut outcome = Ok(None);
        let evaluator = self.evaluator;
        evaluator.initial_states(&mut |state| {
            outcome = self.store.initial(&state).and_then(|candidate| {
                self.store.insert(candidate);
                if self.store.len() - self.is_within.len() < MAX_BATCH {
                    return Ok(None);
                }
                progress(self.so_far());
                self.check_limits()?;
                self.check_new_states()
            });
            match outcome {
                Ok(None) => ControlFlow::Continue(()),
                _ => ControlFlow::Break(()),
            }
        })?;
        match outcome? {
            None if self.store.len() == 0 => Err(evaluator.model.no_initial_state()),
            None => self.check_new_states(),
            fault => Ok(fault),
        }
    }

    /// `work` on each state, in order, up to the first that it fails on.
    fn on_each<T: Send>(
        &self,
        states: Range<usize>,
        work: impl Fn(&mut Worker, &Visit) -> Result<T, Problem> + Sync,
    ) -> (Vec<T>, Option<Fault>) {
        let one = |index| {
            let stopped = self
                .evaluator
                .stop
                .check()
                .map_err(|stopped| Problem::Error(stopped.into()));
            let mut worker = self.worker(rayon::current_thread_index().unwrap_or(0));
            stopped
                .and_then(|()| work(&mut worker, &Visit::new(self.evaluator, &self.store, index)))
                .map_err(|why| (index, why))
        };
        let results: Vec<Result<T, Fault>> = match states.len() < MIN_PARALLEL {
            true => states.map(one).collect(),
            false => states.into_par_iter().map(one).collect(),
        };
        let mut fault = None;
        let done = results
            .into_iter()
            .map_while(|result| result.map_err(|why| fault = Some(why)).ok());
        (done.collect(), fault)
    }

    fn expand(&mut self, batch: Range<usize>) -> Result<Option<Fault>, Error> {
        let size = batch.len();
        let (found, failure) =
            self.on_each(batch, |worker, visit| self.new_successors(worker, visit));
        let yielded: usize = found.iter().map(Vec::len).sum();
        self.batch_size = (size * BATCH_YIELD / (yielded + 1))
            .clamp(MIN_PARALLEL, MAX_BATCH.min(self.batch_size * 2));
        for candidate in found.into_iter().flatten() {
            self.store.insert(candidate);
        }
        match failure {
            // A failed step ends a shorter trace than any successor does.
            Some(failure) => Ok(Some(failure)),
            None => self.check_new_states(),
        }
    }

    fn new_successors(
        &self,
        worker: &mut Worker,
        visit: &Visit,
    ) -> Result<Vec<Candidate>, Problem> {
        let (evaluator, mut found) = (self.evaluator, Vec::new());
        if !self.is_within[visit.index] {
            return Ok(found);
        }
        let checks_steps = evaluator.model.demands(Moment::Step).next().is_some();
        let (mut has_moved, mut broken) = (false, None);
        let listed = worker.each_successor(visit, &mut |candidate| {
            has_moved = true;
            if checks_steps && broken.is_none() {
                let next = self.store.state_of(&candidate);
                let property = evaluator.unmet(Moment::Step, visit.state(), Some(&next))?;
                broken = property.map(|property| Problem::Breaks(property, Some(next)));
            }
            if !self.store.has(&candidate) {
                found.push(candidate);
            }
            Ok(())
        });
        if let Some(broken) = broken {
            return Err(broken);
        }
        listed?;
        if !has_moved {
            unless_broken(evaluator.unmet(Moment::Expansion, visit.state(), None)?)?;
        }
        Ok(found)
    }

    fn check_new_states(&mut self) -> Result<Option<Fault>, Error> {
        let evaluator = self.evaluator;
        let (is_within, fault) =
            self.on_each(self.is_within.len()..self.store.len(), |worker, visit| {
                if !worker.meets_demands(visit)? {
                    unless_broken(evaluator.first_broken(self.properties, visit.state())?)?;
                    unless_broken(evaluator.unmet(Moment::State, visit.state(), None)?)?;
                }
                if self.level_starts.is_empty() {
                    unless_broken(evaluator.unmet(Moment::Start, visit.state(), None)?)?;
                }
                Ok(worker.is_within_constraint(visit)?)
            });
        self.counted += is_within.iter().filter(|is_within| **is_within).count();
        self.is_within.extend(is_within);
        match fault {
            None => check_count(self.counted, self.max_states).map(|()| None),
            fault => Ok(fault),
        }
    }

    fn ending(&self, (index, fault): Fault) -> Result<Exploration, Error> {
        let mut path = self.store.path_to(index);
        Ok(match fault {
            Problem::Breaks(property, next) => {
                path.extend(next);
                let trace = self.evaluator.replay(&path)?;
                Exploration::Violated { property, trace }
            }
            Problem::Error(error) if error.kind() == ErrorKind::Evaluation => {
                let trace = self.evaluator.replay(&path)?;
                Exploration::Failed { error, trace }
            }
            Problem::Error(error) => return Err(error),
        })
    }

    fn check_limits(&mut self) -> Result<(), Error> {
        let work = self.store.len() + self.store.parts / PARTS_PER_STATE;
        limits::check_memory()?;
        if work >= self.next_probe && self.max_states.is_none() {
            self.next_probe = work * 4;
            self.check_growth(work as u64)?;
        }
        Ok(())
    }

    /// The variables that reached a new high in the later levels, each with the state where it did.
    fn growing(&self) -> Vec<(usize, usize)> {
        let levels = self.level_starts.len();
        let Some(from) = self.level_starts.get(levels * 3 / 4).filter(|_| levels > 2) else {
            return Vec::new();
        };
        let records = self
            .store
            .records(*from, growth::measure)
            .into_iter()
            .enumerate();
        records
            .filter_map(|(variable, state)| Some((variable, state?)))
            .collect()
    }

    fn check_growth(&self, budget: u64) -> Result<(), Error> {
        let model = &self.evaluator.model;
        for (variable, record) in self.growing() {
            let mut probe = growth::Probe::new(self.evaluator, self.properties, budget);
            let Some(cycle) = probe.endless_cycle(&self.store.path_to(record), variable) else {
                continue;
            };
            let cycle: Vec<String> = cycle.iter().map(ToString::to_string).collect();
            let (name, cycle) = (&model.variables[variable].name, cycle.join(", "));
            let message = format!(
                "the model appears to be infinite: `{name}` grows each time {cycle} is repeated"
            );
            let help = format!(
                "bound `{name}` with a CONSTRAINT in the configuration, or search on with --max-states"
            );
            let place = model.locate(model.variables[variable].span);
            return Err(Error::new(ErrorKind::Limit, message)
                .with_help(help)
                .at(Some(place)));
        }
        Ok(())
    }

    fn with_growth_hint(&self, mut reason: Error) -> Error {
        let is_named = reason
            .help
            .as_ref()
            .is_some_and(|help| help.contains("--max-states"));
        if is_named || reason.kind() == ErrorKind::Unsupported {
            return reason;
        }
        let name = |(variable, _): &(usize, usize)| {
            format!("`{}`", self.evaluator.model.variables[*variable].name)
        };
        let names: Vec<String> = self.growing().iter().map(name).collect();
        if !names.is_empty() {
            let hint = format!(
                "still growing: {}; if there is no bound, add a CONSTRAINT",
                names.join(", ")
            );
            reason.help = Some(
                reason
                    .help
                    .take()
                    .map_or(hint.clone(), |help| format!("{help}\n{hint}")),
            );
        }
        reason
    }
}

fn check_count(states: usize, limit: Option<usize>) -> Result<(), Error> {
    let limit = limit.unwrap_or(usize::MAX).min(u32::MAX as usize / 2);
    if states <= limit {
        return Ok(());
    }
    Err(Error::new(
        ErrorKind::Limit,
        format!("there are more than {limit} states"),
    ))
}
