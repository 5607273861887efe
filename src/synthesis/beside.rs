//! Runs the evaluator beside the search: breadth first, with random walks in between.

use super::counterexample::{self, Sight};
use super::selection::Selection;
use super::{Event, Verdict};
use crate::eval::{
    Evaluator, Exploration, ExploreOptions, Explored, State, Trace, check_memory_share,
    memory_limit_mib,
};
use crate::ic3::Clause;
use crate::model::{Error, Model};
use crate::stop::Stop;
use fastrand::Rng;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

/// Most searches are over by then.
const DELAY: Duration = Duration::from_millis(100);
/// While a search is younger than this, the evaluator rests ten times as long as it works, and then as long.
const YOUTH: Duration = Duration::from_secs(2);
/// A check that takes longer may not end, and then the states are all that the answer has.
const MAX_PAUSE: Duration = Duration::from_secs(5);
/// Walks get a quarter of the time once there are more states than this.
const WALKS_FROM: usize = 20_000;
const WALK_LENGTH: usize = 200;
/// The states are dropped for the search's sake once this much of the memory limit is in use, in
/// percent, and they take half of that.
const MEMORY_SHARE: usize = 40;
/// How long it goes on after the search has given up, in a run with no time limit.
const OVERTIME: Duration = Duration::from_secs(60);

pub(super) enum Seen {
    /// A violation, or an error in a reachable state.
    Wrong(Box<Verdict>),
    /// The properties hold in all of so many states.
    All(usize),
    Nothing,
}

impl Seen {
    pub fn is_shorter_than(&self, other: &Trace) -> bool {
        matches!(self, Seen::Wrong(verdict)
            if matches!(&**verdict, Verdict::Unsafe { trace, .. } if trace.steps.len() < other.steps.len()))
    }
}

/// Set while an invariant is being improved and checked, when more states are unlikely to be of use.
pub(super) type Pause = Arc<AtomicBool>;

/// Runs `search`, and cancels it if the evaluator finds something wrong first.
pub(super) fn with_evaluator<T>(
    model: &Model,
    selection: &Selection,
    seed: u64,
    stop: &Stop,
    events: &(dyn Fn(Event) + Sync),
    search: impl FnOnce(&Stop, &Pause) -> T,
    is_settled: impl FnOnce(&T) -> bool,
) -> (T, Seen) {
    let (searching, exploring) = (stop.child(), stop.child().share(0.95));
    let (is_searching, ended) = mpsc::channel::<()>();
    let pause = Pause::default();
    let pace = Pace {
        pause: pause.clone(),
        paused: Duration::ZERO,
        ended,
        started: Instant::now(),
        resumed: Instant::now(),
        given_up: None,
    };
    std::thread::scope(|scope| {
        let explorer = scope.spawn(|| {
            let seen = Error::on_panic(|| look(model, selection.clone(), pace, seed, &exploring));
            match &seen {
                Ok(Seen::Wrong(_)) => searching.cancel(),
                Ok(Seen::All(states)) => events(Event::Explored { states: *states }),
                _ => {}
            }
            seen.unwrap_or(Seen::Nothing)
        });
        let result = search(&searching, &pause);
        match is_settled(&result) {
            true => exploring.cancel(),
            false if explorer.is_finished() => {}
            false => events(Event::Phase("exploring the reachable states".into())),
        }
        drop(is_searching);
        (result, explorer.join().unwrap_or(Seen::Nothing))
    })
}

struct Pace {
    pause: Pause,
    paused: Duration,
    /// Disconnected once the search is over.
    ended: Receiver<()>,
    started: Instant,
    resumed: Instant,
    given_up: Option<Instant>,
}

impl Pace {
    /// False if the search is over, which ends the wait.
    fn wait(&mut self, time: Duration) -> bool {
        let is_searching = self.ended.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
        self.resumed = Instant::now();
        self.given_up = self.given_up.or((!is_searching).then_some(self.resumed));
        is_searching
    }

    fn rest(&mut self) -> bool {
        let young = YOUTH.saturating_sub(self.started.elapsed());
        let worked = self.resumed.elapsed();
        let mut is_searching = self.wait(worked.max(young.min(10 * worked)));
        while is_searching && self.pause.load(Relaxed) && self.paused < MAX_PAUSE {
            self.paused += DELAY;
            is_searching = self.wait(DELAY);
        }
        is_searching
    }
}

fn look(
    model: &Model,
    mut selection: Selection,
    mut pace: Pace,
    seed: u64,
    stop: &Stop,
) -> Result<Seen, Error> {
    pace.wait(DELAY);
    stop.check()?;
    let demanding = model.demanding(&selection.required);
    let walker = Walker {
        evaluator: Evaluator::new(&demanding, stop),
        goals: counterexample::goals(&demanding, &selection.required),
        model: demanding,
        starts: Vec::new(),
        rng: Rng::with_seed(seed),
        spent: Duration::ZERO,
        found: None,
    };
    let (shared, breadth) = (Mutex::new((pace, walker)), stop.child());
    let between_batches = |Explored { states, bytes }| {
        let Ok(mut guard) = shared.lock() else { return };
        let (pace, walker) = &mut *guard;
        if states > WALKS_FROM && 8 * walker.spent < pace.started.elapsed() {
            walker.walk(stop);
        }
        let is_large = 200 * (bytes >> 20) > MEMORY_SHARE * memory_limit_mib();
        let crowds_search = pace.rest() && is_large && check_memory_share(MEMORY_SHARE).is_err();
        let is_overdue =
            stop.remaining().is_none() && pace.given_up.is_some_and(|at| at.elapsed() > OVERTIME);
        if walker.found.is_some() || crowds_search || is_overdue {
            breadth.cancel();
        }
    };
    let options = ExploreOptions {
        jobs: 1,
        max_states: None,
    };
    match selection.explore(model, &options, &breadth, &between_batches)? {
        Exploration::Holds { states, .. } => return Ok(Seen::All(states)),
        Exploration::Violated { property, trace } => {
            let property = model
                .name_in_scope(property)
                .unwrap_or(&model.definition(property).name)
                .to_owned();
            return Ok(Seen::Wrong(Box::new(Verdict::Unsafe { property, trace })));
        }
        Exploration::Failed { error, trace } => {
            return Ok(Seen::Wrong(Box::new(Verdict::Failed { error, trace })));
        }
        Exploration::Unfinished { .. } => {}
    }
    let Ok((mut pace, mut walker)) = shared.into_inner() else {
        return Ok(Seen::Nothing);
    };
    while walker.found.is_none() && pace.rest() && walker.walk(stop) {}
    Ok(walker
        .found
        .map(Box::new)
        .map_or(Seen::Nothing, Seen::Wrong))
}

struct Walker {
    model: Model,
    evaluator: Evaluator,
    goals: Vec<Arc<Clause>>,
    starts: Vec<State>,
    rng: Rng,
    spent: Duration,
    found: Option<Verdict>,
}

impl Walker {
    /// False if walking does not work.
    fn walk(&mut self, stop: &Stop) -> bool {
        let started = Instant::now();
        let result = self.find(stop);
        self.spent += started.elapsed();
        result
            .map(|found| self.found = self.found.take().or(found))
            .is_ok()
            && !self.starts.is_empty()
    }

    fn find(&mut self, stop: &Stop) -> Result<Option<Verdict>, Error> {
        const MAX_STARTS: usize = 1000;
        if self.starts.is_empty() {
            self.evaluator.initial_states(&mut |state| {
                self.starts.push(state);
                if self.starts.len() < MAX_STARTS {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            })?;
        }
        let mut path = Vec::from_iter(self.rng.choice(&self.starts).cloned());
        while (1..WALK_LENGTH).contains(&path.len()) {
            stop.check()?;
            let mut steps =
                match counterexample::examine(&self.model, &self.evaluator, &self.goals, &path)? {
                    Sight::Wrong(finding) => {
                        return counterexample::verdict(&self.model, finding, &stop.share(0.5))
                            .map(Some);
                    }
                    Sight::Steps(steps) => steps,
                };
            steps.retain(|step| {
                !path.contains(&step.1) && self.evaluator.within_constraint(&step.1).unwrap_or(true)
            });
            // An action is drawn first, so that one with many instances does not crowd out the others.
            let actions =
                std::collections::BTreeSet::from_iter(steps.iter().map(|step| step.0.definition));
            let Some(action) = self.rng.choice(actions) else {
                break;
            };
            steps.retain(|step| step.0.definition == action);
            path.extend(self.rng.choice(steps).map(|step| step.1));
        }
        Ok(None)
    }
}
