//! Queries about steps, on one incremental solver for each action.

use super::solver::Switch;
use super::{Bits, Lit, Move, Predicate, Solution, Solver, System};
use crate::eval::{Evaluator, State};
use crate::model::{Error, ErrorKind, Moment};
use crate::stop::Stop;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;
use std::ops::ControlFlow;

/// With this many variables, each query spends most of its time on propagating the assumptions.
/// Steps are then asked about together, though they share one coarser core.
const LARGE_SOLVER: usize = 20_000;
const ASKED_TOGETHER: usize = 32;

/// Can this step be taken with one of `leaves` false? With no leaves: can it be taken?
pub struct Question {
    pub step: usize,
    pub leaves: Vec<Lit>,
}

impl Question {
    fn leaves(&self) -> &[Lit] {
        match &self.leaves[..] {
            [] => &[Lit::FALSE],
            leaves => leaves,
        }
    }
}

pub enum Answer {
    Possible(Solution),
    /// With the positions of the assumptions that rule it out.
    Impossible(Vec<usize>),
}

struct ActionSolver {
    solver: Solver,
    switches: FxHashMap<Lit, Switch>,
    /// Past this size, most of the solver is about clauses that are no longer asked for.
    renew_at: Option<usize>,
}

impl ActionSolver {
    fn new(system: &System, stop: &Stop) -> Result<ActionSolver, Error> {
        let mut solver = Solver::new(stop);
        solver.assert(system.circuit(), system.well_formed)?;
        Ok(ActionSolver {
            solver,
            switches: FxHashMap::default(),
            renew_at: None,
        })
    }

    fn switches(&mut self, system: &System, assumed: &[Lit]) -> Result<Vec<Switch>, Error> {
        let switch = |&lit: &Lit| {
            Ok(match self.switches.entry(lit) {
                Entry::Occupied(known) => *known.get(),
                Entry::Vacant(slot) => *slot.insert(self.solver.switch_for(system.circuit(), lit)?),
            })
        };
        assumed.iter().map(switch).collect()
    }

    /// One query for all of `questions`. It answers one that is possible, or else all.
    fn answer_together(
        &mut self,
        system: &System,
        questions: &[&Question],
        assumed: &[Lit],
    ) -> Result<Vec<(usize, Answer)>, Error> {
        let switches = self.switches(system, assumed)?;
        let cases = questions
            .iter()
            .map(|it| (system.steps[it.step].guard, it.leaves()));
        let failing =
            (self.solver).failing_case(system.circuit(), &switches, &Vec::from_iter(cases))?;
        if let Some(index) = failing {
            return Ok(vec![(
                questions[index].step,
                Answer::Possible(self.solver.solution()),
            )]);
        }
        let core = Vec::from_iter((0..assumed.len()).filter(|&it| self.solver.used(switches[it])));
        Ok(Vec::from_iter(
            questions
                .iter()
                .map(|it| (it.step, Answer::Impossible(core.clone()))),
        ))
    }

    fn answer(
        &mut self,
        system: &System,
        question: &Question,
        assumed: &[Lit],
    ) -> Result<Answer, Error> {
        let switches = self.switches(system, assumed)?;
        let guard = system.steps[question.step].guard;
        let mut used = vec![false; assumed.len()];
        for &leaf in question.leaves() {
            if self
                .solver
                .satisfiable(system.circuit(), &switches, &[guard, !leaf])?
            {
                return Ok(Answer::Possible(self.solver.solution()));
            }
            used.iter_mut()
                .zip(&switches)
                .for_each(|(used, &switch)| *used |= self.solver.used(switch));
        }
        Ok(Answer::Impossible(
            (0..assumed.len()).filter(|&index| used[index]).collect(),
        ))
    }
}

pub struct Prover {
    solvers: Vec<Option<ActionSolver>>,
    starts: Solver,
    stop: Stop,
}

fn ready<'a>(
    slot: &'a mut Option<ActionSolver>,
    system: &System,
    stop: &Stop,
) -> Result<&'a mut ActionSolver, Error> {
    let is_lean = |known: &ActionSolver| {
        known
            .renew_at
            .is_none_or(|size| known.solver.variables() <= size)
    };
    let solver = slot
        .take()
        .filter(is_lean)
        .map_or_else(|| ActionSolver::new(system, stop), Ok)?;
    Ok(slot.insert(solver))
}

impl Prover {
    pub fn new(system: &System, stop: &Stop) -> Prover {
        let solvers = (0..system.actions()).map(|_| None).collect();
        Prover {
            solvers,
            starts: Solver::new(stop),
            stop: stop.clone(),
        }
    }

    pub fn set_stop(&mut self, stop: &Stop) {
        self.stop = stop.clone();
        let solvers = self
            .solvers
            .iter_mut()
            .flatten()
            .map(|solver| &mut solver.solver);
        solvers
            .chain([&mut self.starts])
            .for_each(|solver| solver.set_stop(stop));
    }

    /// Answers the questions about each action in step order, until one is possible.
    pub fn ask(
        &mut self,
        system: &System,
        questions: &[Question],
        assumed: &[Lit],
    ) -> Result<Vec<(usize, Answer)>, Error> {
        let mut work: Vec<_> = self
            .solvers
            .iter_mut()
            .map(|slot| (slot, Vec::new()))
            .collect();
        for question in questions {
            work[system.steps[question.step].action].1.push(question);
        }
        work.retain(|job| !job.1.is_empty());
        let answer_all = |(slot, questions): (&mut Option<ActionSolver>, Vec<&Question>)| {
            let solver = ready(slot, system, &self.stop)?;
            let mut answers = Vec::new();
            let mut rest = &questions[..];
            while let [question, ..] = rest {
                if solver.solver.variables() < LARGE_SOLVER {
                    answers.push((question.step, solver.answer(system, question, assumed)?));
                    rest = &rest[1..];
                } else {
                    let (batch, later) = rest.split_at(rest.len().min(ASKED_TOGETHER));
                    answers.extend(solver.answer_together(system, batch, assumed)?);
                    rest = later;
                }
                if matches!(answers.last(), Some((_, Answer::Possible(_)))) {
                    break;
                }
            }
            solver
                .renew_at
                .get_or_insert(3 * solver.solver.variables() + 5_000);
            Ok(answers)
        };
        let answers: Vec<Vec<_>> = work
            .into_par_iter()
            .with_max_len(1)
            .map(answer_all)
            .collect::<Result<_, Error>>()?;
        Ok(answers.into_iter().flatten().collect())
    }

    /// A state in which `assumed` holds and `step` can be taken with `required`, and with as many
    /// of the `wishes` as come easily.
    pub fn draw(
        &mut self,
        system: &System,
        step: usize,
        assumed: &[Lit],
        required: &[Lit],
        wishes: Vec<Lit>,
    ) -> Result<Option<Solution>, Error> {
        let step = &system.steps[step];
        let solver = ready(&mut self.solvers[step.action], system, &self.stop)?;
        let switches = solver.switches(system, assumed)?;
        let required = [&[step.guard], required].concat();
        solver
            .solver
            .draw(system.circuit(), &switches, &required, wishes)
    }

    /// Fails unless there is an initial state, and the initial predicate can always be evaluated.
    pub fn require_start(&mut self, system: &System) -> Result<(), Error> {
        let mut possible = false;
        for (index, start) in system.starts.iter().enumerate() {
            if (start.fails() || !possible) && self.start(system, index, &[])?.is_some() {
                if start.fails() {
                    Evaluator::new(&system.model, &self.stop)
                        .initial_states(&mut |_| ControlFlow::Continue(()))?;
                    let message = "the initial predicate may be undefined for some of its choices";
                    return Err(Error::new(ErrorKind::Unsupported, message));
                }
                possible = true;
            }
        }
        possible
            .then_some(())
            .ok_or_else(|| system.model.no_initial_state())
    }

    /// An initial state in which `predicate` is not true.
    pub fn false_at_start(
        &mut self,
        system: &mut System,
        predicate: &Predicate,
    ) -> Result<Option<State>, Error> {
        for start in 0..system.starts.len() {
            let holds = system.at_start(predicate, start)?;
            if holds != Lit::TRUE
                && let Some(solution) = self.start(system, start, &[!holds])?
            {
                let state = system.target(&system.starts[start], &solution);
                return Ok(Some(state.unwrap_or_default()));
            }
        }
        Ok(None)
    }

    /// An initial state that does not meet a demand on those.
    pub fn unmet_at_start(&mut self, system: &mut System) -> Result<Option<State>, Error> {
        for demand in system.model.clone().demands(Moment::Start) {
            for start in 0..system.starts.len() {
                let met = system.after(Move::Start(start), &demand.formula)?.yes;
                if let Some(solution) = self.start(system, start, &[!met])? {
                    let state = system.target(&system.starts[start], &solution);
                    return Ok(Some(state.unwrap_or_default()));
                }
            }
        }
        Ok(None)
    }

    /// Choices with which a start is possible and `assumed` holds.
    pub fn start(
        &mut self,
        system: &System,
        start: usize,
        assumed: &[Lit],
    ) -> Result<Option<Solution>, Error> {
        let assumed = [&[system.starts[start].guard], assumed].concat();
        Ok(self
            .starts
            .satisfiable(system.circuit(), &[], &assumed)?
            .then(|| self.starts.solution()))
    }

    /// A state other than `target` that satisfies `assumed` and steps to it, by any action instance.
    pub fn predecessor(
        &mut self,
        system: &System,
        target: &Bits,
        assumed: &[Lit],
    ) -> Result<Option<Bits>, Error> {
        for step in system.steps.iter().filter(|step| !step.fails()) {
            let changing: Vec<usize> = (0..system.width())
                .filter(|&bit| step.bits[bit] != super::Layout::lit(bit))
                .collect();
            let solver = ready(&mut self.solvers[step.action], system, &self.stop)?;
            let switches = solver.switches(system, assumed)?;
            // Instead of turning the step into each symmetric instance, turn the target the other way.
            for swaps in system.orbit(&step.choices) {
                let turned = system.turned_back(target, &swaps);
                let mut wanted: Vec<Lit> = step
                    .bits
                    .iter()
                    .zip(0..)
                    .map(|(lit, bit)| lit.with_sign(turned.get(bit)))
                    .collect();
                if wanted.contains(&Lit::FALSE) {
                    continue;
                }
                wanted.extend([step.guard, step.fits]);
                let differs = changing
                    .iter()
                    .map(|&bit| super::Layout::lit(bit).with_sign(!turned.get(bit)));
                if solver.solver.satisfiable_with_any(
                    system.circuit(),
                    &switches,
                    &wanted,
                    &differs.collect::<Vec<_>>(),
                )? {
                    let found = system.state_of(&solver.solver.solution());
                    return Ok(Some(swaps.iter().fold(found, |state, &swap| {
                        state.permuted(&system.swaps[swap].1)
                    })));
                }
            }
        }
        Ok(None)
    }
}
