//! Explores with the concrete evaluator, unusual states first, to see what values the variables take.

use super::foresee::kind_of;
use crate::eval::{Evaluator, State};
use crate::model::{Error, ErrorKind, Expr, Model, Value};
use crate::stop::Stop;
use rustc_hash::{FxHashMap, FxHashSet, FxHasher};
use std::collections::{BTreeSet, VecDeque};
use std::hash::{Hash, Hasher};
use std::ops::ControlFlow;

const MAX_INITIAL_STATES: usize = 300;
/// A variable with more distinct numbers, or a longer sequence or larger set, is taken to grow without end.
const MAX_FEATURES: usize = 1500;
const MAX_LENGTH: usize = 40;
const MAX_DEPTH: usize = 12;
/// A variable that is held back gets this many numbers in each place, and sequences this long.
const ROOM: (usize, usize) = (5, 3);

#[derive(Clone, Default)]
pub struct Observer {
    states: Vec<(State, Option<usize>)>,
    seen: FxHashMap<State, usize>,
    /// States with something new go to the front.
    open: VecDeque<usize>,
    features: Vec<Features>,
    /// A state that takes one of these variables out of its room is left out.
    held_back: BTreeSet<usize>,
    /// For each variable, values that between them show every feature seen.
    pub values: Vec<Vec<Value>>,
    pub excess: Option<Excess>,
}

/// A variable that went past the limits.
#[derive(Clone, Copy)]
pub struct Excess {
    pub variable: usize,
    pub is_initial: bool,
}

/// A feature is a scalar or a size at some place, where only field names and kinds of message tell places apart.
#[derive(Clone, Default)]
struct Features {
    all: FxHashSet<u64>,
    /// How many numbers there were in each place, beyond those of the initial states.
    numbers: FxHashMap<u64, usize>,
    longest: usize,
    /// The length of the longest sequence that was not there at the start.
    longest_grown: usize,
}

impl Features {
    fn most_numbers(&self) -> usize {
        self.numbers.values().copied().max().unwrap_or(0)
    }
}

impl Observer {
    /// Starts again with `variables` held back, and those that have grown far with them.
    /// Returns them all, or `None` if that holds back nothing new.
    pub fn hold_back(
        &mut self,
        variables: impl IntoIterator<Item = usize>,
    ) -> Option<&BTreeSet<usize>> {
        let mut held_back = self.held_back.clone();
        held_back.extend(variables);
        if held_back == self.held_back {
            return None;
        }
        let has_grown = |it: &Features| {
            it.most_numbers() > MAX_FEATURES / 20 || it.longest_grown > MAX_LENGTH / 4
        };
        held_back.extend(
            (0..self.features.len()).filter(|&variable| has_grown(&self.features[variable])),
        );
        *self = Observer {
            held_back,
            ..Observer::default()
        };
        Some(&self.held_back)
    }

    /// The states so far, each with the position of the one that it was reached from.
    pub fn states(&self) -> &[(State, Option<usize>)] {
        &self.states
    }

    /// Whether a window around all that the variable has been would be slow to search.
    pub fn has_many_numbers(&self, variable: usize) -> bool {
        self.features
            .get(variable)
            .is_some_and(|it| it.most_numbers() > 4 * ROOM.0)
    }

    fn has_room_for(&self, state: &State) -> bool {
        self.held_back.iter().all(|&variable| {
            let (before, mut after) = (&self.features[variable], self.features[variable].clone());
            collect_features(&state[variable], 0, false, &mut after);
            after.most_numbers() <= ROOM.0.max(before.most_numbers())
                && after.longest_grown <= ROOM.1.max(before.longest_grown)
        })
    }

    pub fn is_started(&self) -> bool {
        !self.states.is_empty()
    }

    /// Adds the states of a path from an initial state.
    pub fn follow(&mut self, path: &[State]) {
        let mut parent = None;
        for state in path {
            parent = Some(self.add(state.clone(), parent));
        }
        // It broke the inferred types, whether or not the features show why.
        for (values, value) in self
            .values
            .iter_mut()
            .zip(path.last().into_iter().flatten())
        {
            values.push(value.clone());
        }
    }

    fn add(&mut self, state: State, parent: Option<usize>) -> usize {
        if let Some(&known) = self.seen.get(&state) {
            return known;
        }
        self.features.resize(state.len(), Features::default());
        self.values.resize(state.len(), Vec::new());
        let mut is_new = false;
        for (variable, value) in state.iter().enumerate() {
            let features = &mut self.features[variable];
            let before = features.all.len();
            collect_features(value, 0, parent.is_none(), features);
            if features.all.len() > before {
                is_new = true;
                self.values[variable].push(value.clone());
                let first_size = self.values[variable][0].as_function().map_or(0, <[_]>::len);
                if features.all.len() > MAX_FEATURES
                    || depth(value) > MAX_DEPTH
                    || features.longest > MAX_LENGTH.max(first_size)
                {
                    self.excess = Some(Excess {
                        variable,
                        is_initial: parent.is_none(),
                    });
                }
            }
        }
        let index = self.states.len();
        if is_new {
            self.open.push_front(index)
        } else {
            self.open.push_back(index)
        }
        self.seen.insert(state.clone(), index);
        self.states.push((state, parent));
        index
    }

    fn path(&self, last: usize) -> Vec<State> {
        let indices = std::iter::successors(Some(last), |&index| self.states[index].1);
        let mut path: Vec<State> = indices.map(|index| self.states[index].0.clone()).collect();
        path.reverse();
        path
    }

    /// Expands up to `budget` states. Returns a path to one that breaks a formula or cannot be evaluated.
    pub fn explore(
        &mut self,
        model: &Model,
        formulas: &[Expr],
        budget: usize,
        stop: &Stop,
    ) -> Result<Option<Vec<State>>, Error> {
        let evaluator = Evaluator::new(model, stop);
        let mut first = 0;
        evaluator.initial_states(&mut |state| {
            self.add(state, None);
            first += 1;
            if first < MAX_INITIAL_STATES {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        })?;
        for round in 0..budget {
            // Some values show only far from the start, so at times it goes on from the newest state.
            let next = if round % 3 == 2 {
                self.open.pop_back()
            } else {
                self.open.pop_front()
            };
            let Some(index) = next.filter(|_| self.excess.is_none()) else {
                break;
            };
            stop.check()?;
            let state = self.states[index].0.clone();
            let expand = || {
                for formula in formulas {
                    if !evaluator.holds(formula, &state)? {
                        return Ok(None);
                    }
                }
                Ok(Some(if evaluator.within_constraint(&state)? {
                    evaluator.successors(&state)?
                } else {
                    Vec::new()
                }))
            };
            match expand() {
                Ok(Some(successors)) => {
                    for (_, next) in successors {
                        if self.has_room_for(&next) {
                            self.add(next, Some(index));
                        }
                    }
                }
                Err::<_, Error>(error) if error.kind() != ErrorKind::Evaluation => {
                    return Err(error);
                }
                _ => return Ok(Some(self.path(index))),
            }
        }
        Ok(None)
    }
}

fn depth(value: &Value) -> usize {
    let results = value
        .as_function()
        .into_iter()
        .flatten()
        .map(|pair| &pair.1);
    value
        .as_set()
        .into_iter()
        .flatten()
        .chain(results)
        .map(|part| 1 + depth(part))
        .max()
        .unwrap_or(0)
}

fn collect_features(value: &Value, place: u64, is_initial: bool, features: &mut Features) {
    let hash = |part: &dyn Fn(&mut FxHasher)| {
        let mut hasher = FxHasher::with_seed(place as usize);
        part(&mut hasher);
        hasher.finish()
    };
    match value {
        Value::Set(members) => {
            features.all.insert(hash(&|hasher| {
                ("set", members.len().min(MAX_LENGTH)).hash(hasher)
            }));
            for member in members.iter() {
                let inside = hash(&|hasher| ("member", kind_of(member)).hash(hasher));
                collect_features(member, inside, is_initial, features);
            }
        }
        Value::Fun(pairs) => {
            let is_new = features
                .all
                .insert(hash(&|hasher| ("function", pairs.len()).hash(hasher)));
            let follows_shorter = features.all.contains(&hash(&|hasher| {
                ("function", pairs.len().wrapping_sub(1)).hash(hasher)
            }));
            features.longest = pairs.len().max(features.longest);
            if is_new && !is_initial && follows_shorter && value.as_sequence().is_some() {
                features.longest_grown = pairs.len().max(features.longest_grown);
            }
            for (key, value) in pairs.iter() {
                let is_field =
                    matches!(key, Value::Str(_)) || pairs.len() <= 4 && key.as_int().is_some();
                collect_features(
                    key,
                    hash(&|hasher| ("key", kind_of(key)).hash(hasher)),
                    is_initial,
                    features,
                );
                collect_features(
                    value,
                    hash(&|hasher| is_field.then_some(key).hash(hasher)),
                    is_initial,
                    features,
                );
            }
        }
        scalar => {
            if features.all.insert(hash(&|hasher| scalar.hash(hasher)))
                && !is_initial
                && scalar.as_int().is_some()
            {
                *features.numbers.entry(place).or_default() += 1;
            }
        }
    }
}
