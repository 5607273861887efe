//! Breadth-first search of the reachable states.
//!
//! Threads expand a batch of states, and their successors are stored in the order in which one
//! thread would have found them. So the result does not depend on the number of threads.

mod growth;
mod store;

use super::{Evaluator, Trace, limits};
use crate::model::{DefId, Error, ErrorKind, Model};
use crate::stop::Stop;
use rayon::prelude::*;
use std::ops::{ControlFlow, Range};
use store::{Candidate, Store};

/// States that one thread expands in a row, and that all expand between two updates of the store.
const CHUNK: usize = 16;
const BATCH: usize = 2048;
/// Work, in states, before the first look for unbounded growth, and between checks on memory.
const FIRST_PROBE: usize = 200_000;
const MEMORY_INTERVAL: usize = 20_000;
/// Values count as work too: this many parts as one state.
const PARTS_PER_STATE: usize = 32;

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

/// Checks `properties` on every reachable state, and tells `progress` how many there are so far.
/// A false assumption and a model with no initial state are errors.
pub fn explore(
    model: &Model,
    properties: &[DefId],
    options: &ExploreOptions,
    stop: &Stop,
    progress: &(dyn Fn(usize) + Sync),
) -> Result<Exploration, Error> {
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(options.jobs)
        .build();
    let pool = pool
        .map_err(|cause| Error::new(ErrorKind::Limit, format!("cannot start threads: {cause}")))?;
    let mut search = Search {
        evaluator: Evaluator::new(model, stop),
        properties,
        max_states: options.max_states,
        store: Store::new(model.variables.len()),
        expanded: 0,
        counted: 0,
        depth: 0,
        level_starts: Vec::new(),
        next_probe: FIRST_PROBE,
        next_memory_check: 0,
    };
    match pool.install(|| search.run(progress)) {
        Err(reason) if !matches!(reason.kind(), ErrorKind::Input | ErrorKind::Evaluation) => {
            let (states, reason) = (search.counted, search.with_growth_hint(reason));
            Ok(Exploration::Unfinished { states, reason })
        }
        result => result,
    }
}

struct Search<'s> {
    evaluator: Evaluator,
    properties: &'s [DefId],
    max_states: Option<usize>,
    /// As in TLC, a state outside the constraint is checked, but not counted or expanded.
    store: Store,
    expanded: usize,
    counted: usize,
    depth: usize,
    level_starts: Vec<usize>,
    next_probe: usize,
    next_memory_check: usize,
}

/// What came of a chunk of states.
#[derive(Default)]
struct Expansion {
    counted: usize,
    candidates: Vec<Candidate>,
    /// The state at which it ended early, and the broken property or the error.
    fault: Option<(usize, Result<DefId, Error>)>,
}

impl Search<'_> {
    fn run(&mut self, progress: &(dyn Fn(usize) + Sync)) -> Result<Exploration, Error> {
        self.evaluator.check_assumptions()?;
        if let Some(ending) = self.store_initial_states()? {
            return Ok(ending);
        }
        while self.expanded < self.store.len() {
            let (level_end, counted) = (self.store.len(), self.counted);
            self.level_starts.push(self.expanded);
            while self.expanded < level_end {
                self.check_limits()?;
                if let Some(ending) = self.expand_batch(level_end)? {
                    return Ok(ending);
                }
                progress(self.counted);
            }
            self.depth += usize::from(self.counted > counted);
        }
        let (states, depth) = (self.counted, self.depth);
        Ok(Exploration::Holds { states, depth })
    }

    /// The first few are checked at once, in case there are too many to list.
    fn store_initial_states(&mut self) -> Result<Option<Exploration>, Error> {
        let (store, evaluator) = (&mut self.store, &self.evaluator);
        let (mut problem, mut is_broken) = (Ok(()), false);
        evaluator.initial_states(&mut |state| {
            problem = store.look_up(state.iter(), None).and_then(|candidate| {
                candidate
                    .into_iter()
                    .for_each(|candidate| store.insert(candidate));
                check_count(store.len(), self.max_states)
            });
            is_broken = store.len() <= BATCH
                && !matches!(evaluator.first_broken(self.properties, &state), Ok(None));
            if problem.is_ok() && !is_broken {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        })?;
        if is_broken {
            let last = self.store.len() - 1;
            if let Some((index, fault)) = self.expand(last..last + 1).fault {
                return self.ending(index, fault).map(Some);
            }
        }
        problem?;
        if self.store.len() == 0 {
            return Err(self.evaluator.no_initial_state());
        }
        Ok(None)
    }

    fn expand_batch(&mut self, level_end: usize) -> Result<Option<Exploration>, Error> {
        let (start, end) = (self.expanded, level_end.min(self.expanded + BATCH));
        let chunk = |from: usize| self.expand(from..end.min(from + CHUNK));
        let expansions: Vec<Expansion> = match end - start <= CHUNK {
            true => vec![chunk(start)],
            false => (start..end)
                .into_par_iter()
                .step_by(CHUNK)
                .map(chunk)
                .collect(),
        };
        for expansion in expansions {
            self.counted += expansion.counted;
            if let Some((index, fault)) = expansion.fault {
                return self.ending(index, fault).map(Some);
            }
            for candidate in expansion.candidates {
                self.store.insert(candidate);
            }
        }
        self.expanded = end;
        check_count(self.counted, self.max_states).map(|()| None)
    }

    fn expand(&self, states: Range<usize>) -> Expansion {
        let mut expansion = Expansion::default();
        for index in states {
            if let Some(fault) = self.expand_one(index, &mut expansion).transpose() {
                expansion.fault = Some((index, fault));
                break;
            }
        }
        expansion
    }

    /// The property that the state breaks, if any.
    fn expand_one(&self, index: usize, expansion: &mut Expansion) -> Result<Option<DefId>, Error> {
        self.evaluator.stop.check()?;
        let state = self.store.state(index);
        let broken = self.evaluator.first_broken(self.properties, &state)?;
        if broken.is_none() && self.evaluator.within_constraint(&state)? {
            expansion.counted += 1;
            self.evaluator
                .each_step(&state, None, false, &mut |next, _| {
                    expansion
                        .candidates
                        .extend(self.store.look_up(next.iter().flatten(), Some(index))?);
                    if expansion.candidates.len() % MEMORY_INTERVAL == MEMORY_INTERVAL - 1 {
                        limits::check_memory()?;
                    }
                    Ok(true)
                })?;
        }
        Ok(broken)
    }

    fn ending(&self, index: usize, fault: Result<DefId, Error>) -> Result<Exploration, Error> {
        let trace = || self.evaluator.replay(&self.store.path_to(index));
        Ok(match fault {
            Ok(property) => Exploration::Violated {
                property,
                trace: trace()?,
            },
            Err(error) if error.kind() == ErrorKind::Evaluation => Exploration::Failed {
                error,
                trace: trace()?,
            },
            Err(error) => return Err(error),
        })
    }

    fn check_limits(&mut self) -> Result<(), Error> {
        let work = self.store.len() + self.store.parts / PARTS_PER_STATE;
        if work >= self.next_memory_check {
            self.next_memory_check = work + MEMORY_INTERVAL;
            limits::check_memory()?;
        }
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
            let mut probe = growth::Probe::new(&self.evaluator, self.properties, budget);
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
