//! Holds the circuit against the evaluator, on reachable states and on states that the solver draws.

use super::confirm::quoted;
use super::obligations::Checker;
use crate::eval::{Evaluator, State};
use crate::model::{DefId, Error, ErrorKind, Moment};
use crate::stop::{Stop, Stopped};
use crate::symbolic::{Bits, Layout, Lit, Simulator};
use fastrand::Rng;
use indexmap::IndexSet;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

/// Each of the two kinds of state gets this part of the run's time.
const SHARE: u32 = 32;
/// Work that is done however short the run was, in bits of the states looked at.
const LEAST_WORK: usize = 20_000;
/// The evaluator may take this long over one state, or the share if that is longer.
const PATIENCE: Duration = Duration::from_millis(60);
const MAX_STATES: usize = 500;
const MAX_INITIAL: usize = 8;
const MAX_SUCCESSORS: usize = 2000;
/// For each state, the successors that are looked up one by one where a step has too many to list.
const MAX_LOOKUPS: usize = 3;
/// Bits that a drawn state is given at random, where the invariant allows.
const WISHES: usize = 16;

pub(super) struct Compared {
    pub idle: Vec<DefId>,
    pub warning: Option<String>,
}

pub(super) fn with_evaluator(
    checker: &mut Checker,
    started: Instant,
    stop: &Stop,
) -> Result<Compared, Error> {
    let mut rng = Rng::with_seed(0);
    let enabling = enabling_states(checker, &mut rng)?;
    let fired = enabling
        .iter()
        .filter_map(|(step, _)| checker.system.steps[*step].definition());
    let mut idle = checker.system.named_actions.clone();
    fired.for_each(|fired| idle.retain(|id| *id != fired));

    let (simulator, share) = (Simulator::new(&checker.system), started.elapsed() / SHARE);
    let mut finished = 0;
    for is_reachable in [true, false] {
        let mut comparison = Comparison {
            evaluator: Evaluator::new(
                &checker.claim.model,
                &stop.within(share + share.max(PATIENCE)),
            ),
            checker,
            simulator: &simulator,
            rng: rng.fork(),
            deadline: Instant::now() + share,
            work: 0,
            states: 0,
        };
        let result = if is_reachable {
            comparison.on_reachable()
        } else {
            comparison.on_drawn(&enabling)
        };
        finished += comparison.states;
        stop.check()?;
        match result {
            Err(error)
                if matches!(
                    error.kind(),
                    ErrorKind::Limit | ErrorKind::Stopped(Stopped::TimedOut)
                ) => {}
            result => result?,
        }
    }
    let warning = "the evaluator is too slow on this spec for the encoding to be compared with it";
    Ok(Compared {
        idle,
        warning: (finished == 0).then(|| warning.to_owned()),
    })
}

fn wishes(checker: &Checker, rng: &mut Rng) -> Vec<Lit> {
    let bits = rng
        .choose_multiple(0..checker.system.width(), WISHES)
        .into_iter();
    bits.map(|bit| Layout::lit(bit).with_sign(rng.bool()))
        .collect()
}

/// For each action that the invariant lets fire: one of its steps, and a state that enables it.
fn enabling_states(checker: &mut Checker, rng: &mut Rng) -> Result<Vec<(usize, Bits)>, Error> {
    let (mut found, mut has_fired) = (Vec::new(), vec![false; checker.system.actions()]);
    for (index, step) in checker.system.steps.iter().enumerate() {
        if !step.fails() && !has_fired[step.action] {
            let (invariant, wishes) = (checker.assumed(), wishes(checker, rng));
            let drawn = checker
                .prover
                .draw(&checker.system, index, &invariant, &[], wishes)?;
            has_fired[step.action] = drawn.is_some();
            found.extend(drawn.map(|solution| (index, checker.system.state_of(&solution))));
        }
    }
    Ok(found)
}

struct Comparison<'c, 'a> {
    checker: &'c mut Checker<'a>,
    simulator: &'c Simulator,
    evaluator: Evaluator,
    rng: Rng,
    deadline: Instant,
    work: usize,
    states: usize,
}

impl Comparison<'_, '_> {
    fn goes_on(&self) -> bool {
        self.states < MAX_STATES && (self.work < LEAST_WORK || Instant::now() < self.deadline)
    }

    fn require(&self, agrees: bool, about: &str, state: &State) -> Result<(), Error> {
        agrees
            .then_some(())
            .ok_or_else(|| self.checker.claim.disagreement(about, state))
    }

    fn require_met(
        &self,
        moment: Moment,
        state: &State,
        next: Option<&State>,
    ) -> Result<(), Error> {
        let unmet = Self::defined(self.evaluator.unmet(moment, state, next))?;
        self.require(unmet == Some(None), "a temporal property", state)
    }

    /// `None` where the evaluator finds no value.
    fn defined<T>(result: Result<T, Error>) -> Result<Option<T>, Error> {
        match result {
            Err(error) if error.kind() == ErrorKind::Evaluation => Ok(None),
            result => result.map(Some),
        }
    }

    fn on_reachable(&mut self) -> Result<(), Error> {
        let mut reached: IndexSet<State> = IndexSet::new();
        self.evaluator.initial_states(&mut |state| {
            reached.insert(state);
            if reached.len() < MAX_INITIAL {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        })?;
        let (claim, initial) = (self.checker.claim, reached.len());
        while let Some(state) = reached
            .get_index(self.states)
            .filter(|_| self.goes_on())
            .cloned()
        {
            for conjunct in claim.conjuncts.iter().chain(&claim.properties) {
                let holds = Self::defined(self.evaluator.holds(&conjunct.formula, &state))?;
                self.require(holds == Some(true), &quoted(conjunct), &state)?;
            }
            if self.states < initial {
                self.require_met(Moment::Start, &state, None)?;
            }
            let Checker { system, states, .. } = &mut *self.checker;
            let Some(bits) = system.layout.encode(&state) else {
                let within = Self::defined(self.evaluator.within_constraint(&state))?;
                self.require(
                    within == Some(false),
                    "which states the invariant allows",
                    &state,
                )?;
                self.states += 1;
                continue;
            };
            if self.states < initial {
                let required: Vec<Lit> = system
                    .layout
                    .lits_of(&bits)
                    .chain([system.is_initial])
                    .collect();
                let is_start = states.satisfiable(system.circuit(), &[], &required)?;
                self.require(is_start, "the initial predicate", &state)?;
            }
            reached.extend(self.compare(&bits)?);
        }
        Ok(())
    }

    /// In turns, states that enable each action and states that break each conjunct.
    fn on_drawn(&mut self, enabling: &[(usize, Bits)]) -> Result<(), Error> {
        for round in 0..MAX_STATES {
            if !self.goes_on() {
                break;
            }
            if let Some((step, first)) = enabling.get(round % enabling.len().max(1)) {
                let checker = &mut *self.checker;
                let mut state = first.clone();
                if round >= enabling.len() {
                    let (invariant, wishes) = (checker.assumed(), wishes(checker, &mut self.rng));
                    let drawn =
                        checker
                            .prover
                            .draw(&checker.system, *step, &invariant, &[], wishes)?;
                    state = drawn.map_or(state, |solution| checker.system.state_of(&solution));
                }
                self.compare(&state)?;
            }
            let checker = &mut *self.checker;
            if let Some(broken) = checker.truths.get(round % checker.truths.len().max(1)) {
                let (required, wishes) = ([broken.no], wishes(checker, &mut self.rng));
                if let Some(solution) =
                    checker
                        .states
                        .draw(checker.system.circuit(), &[], &required, wishes)?
                {
                    let state = checker.system.state_of(&solution);
                    self.compare(&state)?;
                }
            }
        }
        Ok(())
    }

    /// Returns the successors that the evaluator found, if `bits` is a state of the invariant.
    fn compare(&mut self, bits: &Bits) -> Result<Vec<State>, Error> {
        let (claim, system) = (self.checker.claim, &self.checker.system);
        let truths = self
            .checker
            .truths
            .iter()
            .flat_map(|truth| [truth.yes, truth.no]);
        let watched: Vec<Lit> = truths.chain([system.within_constraint]).collect();
        let (state, width) = (system.layout.decode(bits), system.width().max(16));
        let simulated = self.simulator.at(system, bits, &watched, &mut self.rng);
        self.work += width * (1 + simulated.successors.len());

        let mut is_allowed = true;
        for (conjunct, truth) in claim
            .conjuncts
            .iter()
            .chain(&claim.properties)
            .zip(simulated.watched.chunks(2))
        {
            // Where the circuit finds no value it has assumed and proved nothing.
            if let [yes, no] = *truth
                && yes != no
            {
                let holds = Self::defined(self.evaluator.holds(&conjunct.formula, &state))?;
                self.require(holds.unwrap_or(false) == yes, &quoted(conjunct), &state)?;
            }
            is_allowed &= truth[0];
        }
        let mut successors = Vec::new();
        if is_allowed {
            let within = Self::defined(self.evaluator.within_constraint(&state))?;
            self.require(
                within.as_ref() == simulated.watched.last(),
                "the constraint",
                &state,
            )?;
            if within == Some(true) {
                let found = Self::defined(self.evaluator.first_successors(&state, MAX_SUCCESSORS))?;
                self.require(found.is_some(), "whether every action has a value", &state)?;
                successors = found.unwrap_or_default();
                self.work += width * successors.len();
                self.require_met(Moment::Expansion, &state, None)?;
                successors
                    .iter()
                    .try_for_each(|next| self.require_met(Moment::Step, &state, Some(next)))?;
                self.compare_successors(bits, &state, &successors, &simulated.successors)?;
            }
        }
        self.states += 1;
        Ok(successors)
    }

    fn compare_successors(
        &mut self,
        bits: &Bits,
        state: &State,
        evaluated: &[State],
        simulated: &BTreeMap<State, usize>,
    ) -> Result<(), Error> {
        let evaluated: BTreeSet<&State> = evaluated.iter().collect();
        for (next, &step) in simulated
            .iter()
            .filter(|pair| !evaluated.contains(pair.0))
            .take(MAX_LOOKUPS)
        {
            let action = Self::defined(self.evaluator.action_between(state, next))?.flatten();
            let name = self
                .checker
                .system
                .action_name(&self.checker.system.steps[step]);
            self.require(action.is_some(), &format!("where {name} leads"), state)?;
        }
        let mut missing: Vec<&State> = evaluated
            .into_iter()
            .filter(|next| !simulated.contains_key(*next))
            .collect();
        self.rng.shuffle(&mut missing);
        for next in missing.into_iter().take(MAX_LOOKUPS) {
            let Checker { system, prover, .. } = &mut *self.checker;
            self.work += system.width() * system.steps.len();
            if !self.simulator.leads_to(system, prover, bits, next)? {
                let action = self.evaluator.action_between(state, next)?;
                let name = action.map_or("Next".to_owned(), |action| action.to_string());
                return self.require(false, &format!("where {name} leads"), state);
            }
        }
        Ok(())
    }
}
