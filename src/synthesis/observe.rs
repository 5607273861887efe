//! Explores with the concrete evaluator, unusual states first, to see what values the variables take.

use crate::eval::{Evaluator, State};
use crate::model::{Error, ErrorKind, Expr, Model, Value};
use crate::stop::Stop;
use rustc_hash::{FxHashMap, FxHashSet, FxHasher};
use std::collections::VecDeque;
use std::hash::{Hash, Hasher};
use std::ops::ControlFlow;

const MAX_INITIAL_STATES: usize = 300;
/// A variable with more distinct numbers, or a longer sequence or larger set, is taken to grow without end.
const MAX_FEATURES: usize = 1500;
const MAX_LENGTH: usize = 40;
const MAX_DEPTH: usize = 12;

#[derive(Default)]
pub struct Observer {
    states: Vec<(State, Option<usize>)>,
    seen: FxHashMap<State, usize>,
    /// States with something new go to the front.
    open: VecDeque<usize>,
    features: Vec<FxHashSet<u64>>,
    /// For each variable, values that between them show every feature seen.
    pub values: Vec<Vec<Value>>,
    /// A variable that went past the limits.
    pub growing: Option<usize>,
}

impl Observer {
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
        self.features.resize(state.len(), FxHashSet::default());
        self.values.resize(state.len(), Vec::new());
        let mut is_new = false;
        for (variable, value) in state.iter().enumerate() {
            let (features, mut longest) = (&mut self.features[variable], 0);
            let before = features.len();
            collect_features(value, 0, features, &mut longest);
            if features.len() > before {
                is_new = true;
                self.values[variable].push(value.clone());
                let first_size = self.values[variable][0].as_function().map_or(0, <[_]>::len);
                if features.len() > MAX_FEATURES
                    || depth(value) > MAX_DEPTH
                    || longest > MAX_LENGTH.max(first_size)
                {
                    self.growing = Some(variable);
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
        for _ in 0..budget {
            let Some(index) = self.open.pop_front().filter(|_| self.growing.is_none()) else {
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
                Ok(Some(successors)) => successors
                    .into_iter()
                    .for_each(|(_, next)| _ = self.add(next, Some(index))),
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

/// A feature is a scalar or a size at some place, where only field names tell places apart.
fn collect_features(value: &Value, place: u64, features: &mut FxHashSet<u64>, longest: &mut usize) {
    let hash = |part: &dyn Fn(&mut FxHasher)| {
        let mut hasher = FxHasher::with_seed(place as usize);
        part(&mut hasher);
        hasher.finish()
    };
    match value {
        Value::Set(members) => {
            features.insert(hash(&|hasher| {
                ("set", members.len().min(MAX_LENGTH)).hash(hasher)
            }));
            let inside = hash(&|hasher| "member".hash(hasher));
            members
                .iter()
                .for_each(|member| collect_features(member, inside, features, longest));
        }
        Value::Fun(pairs) => {
            features.insert(hash(&|hasher| ("function", pairs.len()).hash(hasher)));
            *longest = pairs.len().max(*longest);
            for (key, value) in pairs.iter() {
                let is_field =
                    matches!(key, Value::Str(_)) || pairs.len() <= 4 && key.as_int().is_some();
                collect_features(key, hash(&|hasher| "key".hash(hasher)), features, longest);
                collect_features(
                    value,
                    hash(&|hasher| is_field.then_some(key).hash(hasher)),
                    features,
                    longest,
                );
            }
        }
        scalar => _ = features.insert(hash(&|hasher| scalar.hash(hasher))),
    }
}
