//! The same obligations for integers of any size and sequences of any length.
//!
//! They are first posed for short sequences, where a solution can be read as a state. If the
//! invariant bounds every length, they are then posed for that length, and else for all.

use super::confirm::Witness;
use super::{Claim, Failure, binary};
use crate::eval::{Evaluator, State};
use crate::model::{Error, ErrorKind, Expr, Moment, Op};
use crate::smt::{Answer, Assignment, Head, INSTALL_HINT, Instance, Term, Terms, Val, Way, Z3};
use crate::stop::Stop;
use std::ops::ControlFlow;
use std::time::Duration;

/// The bounds on lengths that are tried. The first is what "short" means.
const CAPACITIES: [usize; 4] = [3, 5, 8, 16];
/// For a run with no time limit of its own, since a query with quantifiers may never end.
const DEFAULT_LIMIT: Duration = Duration::from_secs(120);
/// For queries that only add to the answer.
const PATIENCE: Duration = Duration::from_secs(3);
/// A counterexample reads better with no number larger than this.
const SMALL: i64 = 6;
const STEPS_COMPARED: usize = 3;

/// Whether the claim can be put to a solver at all.
pub fn is_translatable(claim: &Claim, stop: &Stop) -> bool {
    Problem::new(claim, Some(CAPACITIES[0]), None, stop).is_ok()
}

/// With none, the claim holds.
pub fn failures(claim: &Claim, z3: Option<&Z3>, stop: &Stop) -> Result<Vec<Failure>, Error> {
    let stop = &stop.within(stop.remaining().unwrap_or(DEFAULT_LIMIT));
    let mut short = Problem::new(claim, Some(CAPACITIES[0]), z3, stop)?;
    let found = short.failures()?;
    if !found.is_empty() {
        return Ok(found);
    }
    let is_whole = short.instance.open_collections() == 0;
    let terms = short.instance.terms();
    if z3.is_none()
        && !(is_whole
            && short
                .obligations
                .iter()
                .all(|it| binary::is_exact(terms, it.0)))
    {
        let message = "the invariant holds within a window of numbers and lengths, and Z3 is needed to check the rest";
        return Err(Error::new(ErrorKind::Unsupported, message).with_help(INSTALL_HINT));
    }
    let mut steps = short.drawn_steps()?;
    let mut whole = short;
    if let Some(z3) = z3.filter(|_| !is_whole) {
        let capacity = implied_capacity(claim, z3, stop).filter(|_| !whole.has_open_choices);
        if capacity != Some(CAPACITIES[0]) {
            let short_ones = |mut error: Error| {
                error.message = format!(
                    "the invariant holds for lengths up to {}, but for longer ones {}",
                    CAPACITIES[0], error.message
                );
                error
            };
            whole = Problem::new(claim, capacity, Some(z3), stop).map_err(short_ones)?;
            let found = whole.failures().map_err(short_ones)?;
            if !found.is_empty() {
                return Ok(found);
            }
        }
    }
    steps.extend(whole.reachable_steps());
    whole.require_steps(&steps).map(|()| Vec::new())
}

/// A length that no sequence exceeds where the invariant and the constraint hold.
fn implied_capacity(claim: &Claim, z3: &Z3, stop: &Stop) -> Option<usize> {
    let mut instance = Instance::new(claim.model.clone(), None, stop);
    let state = instance.any_state(&claim.assumed()).ok()?;
    // It is safe to assume less, so a conjunct that needs listed sequences is left out.
    let mut false_somewhere = Vec::new();
    for conjunct in claim.model.leaves(&Expr::op(Op::And, claim.assumed())) {
        false_somewhere.extend(instance.truth(&conjunct, &state, &[]).map(|truth| truth.no));
    }
    let terms = instance.terms();
    let is_excluded = terms.any(false_somewhere);
    let goals = CAPACITIES.map(|capacity| {
        let ways: Vec<Term> = state
            .iter()
            .map(|value| terms.exceeds(value, capacity))
            .collect();
        let exceeds = terms.any(ways);
        terms.and_not(exceeds, is_excluded)
    });
    let is_implied = |&index: &usize| {
        matches!(
            z3.solve(terms, &goals[index..=index], &stop.within(PATIENCE))[..],
            [Answer::Impossible]
        )
    };
    let last = Some(CAPACITIES.len() - 1).filter(is_implied)?;
    Some(CAPACITIES[(0..last).find(is_implied).unwrap_or(last)])
}

/// What a solution to an obligation is a counterexample in.
#[derive(Clone, Copy)]
enum Subject {
    Start(usize),
    State,
    Step(usize),
}

struct Problem<'a> {
    claim: &'a Claim,
    z3: Option<&'a Z3>,
    stop: &'a Stop,
    witness: Witness<'a>,
    instance: Instance,
    state: Vec<Val>,
    starts: Vec<Way>,
    steps: Vec<Way>,
    /// No conjunct is false, and the constraint is true.
    can_step: Term,
    /// None of them may be satisfiable.
    obligations: Vec<(Term, Subject)>,
    /// Some step picks a sequence or a set that the invariant does not bound.
    has_open_choices: bool,
}

impl<'a> Problem<'a> {
    fn new(
        claim: &'a Claim,
        capacity: Option<usize>,
        z3: Option<&'a Z3>,
        stop: &'a Stop,
    ) -> Result<Problem<'a>, Error> {
        let model = &claim.model;
        let mut instance = Instance::new(model.clone(), capacity, stop);
        let state = instance.any_state(&claim.assumed())?;
        let in_state = instance.open_collections();
        let (starts, steps) = (instance.ways(None)?, instance.ways(Some(&state))?);
        let mut excluded = Vec::new();
        for conjunct in &claim.conjuncts {
            excluded.push(instance.truth(&conjunct.formula, &state, &[])?.no);
        }
        let constraint = instance.truth(&model.constraint(), &state, &[])?;
        let terms = instance.terms();
        let is_excluded = terms.any(excluded);
        let can_step = terms.and_not(constraint.yes, is_excluded);

        // Each is where something must hold, what, and in which states.
        let mut fails = |place: Term, formulas: Vec<(&Expr, &[Val], &[Val])>| {
            let truths = formulas
                .into_iter()
                .map(|(formula, state, next)| Ok(instance.truth(formula, state, next)?.yes));
            let truths = truths.collect::<Result<Vec<Term>, Error>>()?;
            let hold = instance.terms().all(truths);
            Ok::<Term, Error>(instance.terms().and_not(place, hold))
        };
        let demanded = |moment| model.demands(moment).map(|demand| &demand.formula);
        let properties = || claim.properties.iter().map(|it| &it.formula);
        // The layout may rest on the constraint, so a property is also checked where each step leads.
        let everywhere = || {
            claim
                .conjuncts
                .iter()
                .map(|it| &it.formula)
                .chain(properties())
        };
        let mut obligations = Vec::new();
        for (index, Way { guard, state }) in starts.iter().enumerate() {
            let goal = match state {
                Some(state) => fails(
                    *guard,
                    everywhere()
                        .chain(demanded(Moment::Start))
                        .map(|it| (it, &state[..], &[][..]))
                        .collect(),
                )?,
                None => *guard,
            };
            obligations.push((goal, Subject::Start(index)));
        }
        let now = |formula| (formula, &state[..], &[][..]);
        let breaks_property = fails(Term::TRUE, properties().map(now).collect())?;
        obligations.push((
            fails(can_step, demanded(Moment::Expansion).map(now).collect())?,
            Subject::State,
        ));
        let mut goals = Vec::new();
        for Way { guard, state: next } in &steps {
            goals.push(match next {
                Some(next) => {
                    let after = claim
                        .conjuncts
                        .iter()
                        .map(|it| &it.formula)
                        .chain(properties().filter(|_| !model.constraints.is_empty()));
                    let on_step = demanded(Moment::Step).map(|it| (it, &state[..], &next[..]));
                    fails(
                        *guard,
                        after
                            .map(|it| (it, &next[..], &[][..]))
                            .chain(on_step)
                            .collect(),
                    )?
                }
                None => *guard,
            });
        }
        let terms = instance.terms();
        let has_value = terms.any([constraint.yes, constraint.no]);
        let is_fine = terms.and_not(has_value, breaks_property);
        let is_harmless = terms.any([is_fine, is_excluded]);
        obligations.push((terms.not(is_harmless), Subject::State));
        obligations.extend(
            goals
                .into_iter()
                .enumerate()
                .map(|(index, goal)| (terms.and(can_step, goal), Subject::Step(index))),
        );
        Ok(Problem {
            has_open_choices: instance.open_collections() > in_state,
            witness: Witness::new(claim, stop),
            claim,
            z3,
            stop,
            instance,
            state,
            starts,
            steps,
            can_step,
            obligations,
        })
    }

    fn solve(&mut self, goals: &[Term], stop: &Stop) -> Result<Vec<Answer>, Error> {
        let answers = solve(self.z3, self.instance.terms(), goals, stop);
        self.stop.check()?;
        answers
    }

    fn failures(&mut self) -> Result<Vec<Failure>, Error> {
        let starts = self
            .starts
            .iter()
            .filter(|way| way.state.is_some())
            .map(|way| way.guard);
        let can_start = self.instance.terms().any(starts);
        let goals = Vec::from_iter(self.obligations.iter().map(|it| it.0).chain([can_start]));
        let mut answers = self.solve(&goals, self.stop)?;
        let has_no_start = matches!(answers.pop(), Some(Answer::Impossible));
        let (mut failures, mut doubt): (Vec<Failure>, _) = (Vec::new(), None);
        for (answer, (goal, subject)) in answers.into_iter().zip(self.obligations.clone()) {
            let found = match answer {
                Answer::Impossible => continue,
                Answer::Possible(values) => {
                    let values = self.with_small_numbers(goal)?.unwrap_or(values);
                    self.confirm(subject, values)
                }
                Answer::Undecided(why) if self.z3.is_none() => {
                    Err(Error::new(ErrorKind::Unsupported, why)
                        .with_help("install Z3, as with `pip install z3-solver`"))
                }
                Answer::Undecided(why) => Err(Error::new(ErrorKind::Unsupported, why)),
            };
            match found {
                Err(error) if error.kind() == ErrorKind::Unsupported => {
                    doubt = doubt.or(Some(error))
                }
                found => {
                    let mut found = found?;
                    found.retain(|new| {
                        failures
                            .iter()
                            .all(|old| old.conjunct.formula != new.conjunct.formula)
                    });
                    failures.extend(found);
                }
            }
        }
        if has_no_start && doubt.is_none() && self.first_state().is_none() {
            return Err(self.claim.model.no_initial_state());
        }
        doubt
            .filter(|_| failures.is_empty())
            .map_or(Ok(failures), Err)
    }

    fn with_small_numbers(&mut self, goal: Term) -> Result<Option<Assignment>, Error> {
        let terms = self.instance.terms();
        let (low, high) = (terms.number(-SMALL), terms.number(SMALL));
        let mut free = terms.cone(goal);
        free.retain(|&part| matches!(terms.node(part), (Head::Unknown(_), [])));
        let limits: Vec<Term> = free
            .into_iter()
            .map(|part| terms.between(low, part, high))
            .collect();
        let smaller = terms.all(limits.into_iter().chain([goal]));
        Ok(
            match self.solve(&[smaller], &self.stop.within(PATIENCE))?.pop() {
                Some(Answer::Possible(values)) => Some(values),
                _ => None,
            },
        )
    }

    fn confirm(&self, subject: Subject, mut values: Assignment) -> Result<Vec<Failure>, Error> {
        let unreadable = || {
            Error::new(
                ErrorKind::Unsupported,
                "the solver has a counterexample that cannot be listed",
            )
        };
        let mut read = |state: &[Val]| {
            self.instance
                .decode(state, &mut values)
                .ok_or_else(unreadable)
        };
        match subject {
            Subject::Start(index) => match &self.starts[index].state {
                Some(state) => Ok(vec![self.witness.at_start(read(state)?)?]),
                None => Err(self.witness.failing_start()),
            },
            Subject::Step(index) if let Some(next) = &self.steps[index].state => {
                self.witness.on_step(read(&self.state)?, read(next)?)
            }
            _ => Ok(vec![self.witness.in_state(read(&self.state)?)?]),
        }
    }

    fn evaluator(&self) -> Evaluator {
        Evaluator::new(&self.claim.model, &self.stop.within(PATIENCE / 4))
    }

    fn first_state(&self) -> Option<State> {
        let mut first = None;
        let listed = self.evaluator().initial_states(&mut |state| {
            first = Some(state);
            ControlFlow::Break(())
        });
        listed.ok().and(first)
    }

    /// The evaluator's steps from states of the invariant that the solver draws, whose own steps it must confirm.
    fn drawn_steps(&mut self) -> Result<Vec<(Option<State>, State)>, Error> {
        let (mut rng, evaluator) = (fastrand::Rng::with_seed(0), self.evaluator());
        let ways = rng.choose_multiple(
            (0..self.steps.len()).filter(|&way| self.steps[way].state.is_some()),
            STEPS_COMPARED,
        );
        let goals = Vec::from_iter(ways.iter().map(|&way| {
            self.instance
                .terms()
                .and(self.can_step, self.steps[way].guard)
        }));
        let mut steps = Vec::new();
        for (way, answer) in ways
            .into_iter()
            .zip(self.solve(&goals, &self.stop.within(PATIENCE))?)
        {
            let (Answer::Possible(mut values), Some(next)) = (answer, &self.steps[way].state)
            else {
                continue;
            };
            let [Some(state), Some(next)] =
                [&self.state, next].map(|it| self.instance.decode(it, &mut values))
            else {
                continue;
            };
            let is_false = |formula: &Expr| matches!(evaluator.holds(formula, &state), Ok(false));
            if self.claim.assumed().iter().any(is_false)
                || matches!(evaluator.action_between(&state, &next), Ok(None))
            {
                return Err(self.claim.disagreement("a step", &state));
            }
            let successors = evaluator.first_successors(&state, 1000).unwrap_or_default();
            steps.extend(rng.choice(successors).map(|next| (Some(state), next)));
        }
        Ok(steps)
    }

    /// A start, and some steps of a random walk from it.
    fn reachable_steps(&self) -> Vec<(Option<State>, State)> {
        let (mut rng, evaluator) = (fastrand::Rng::with_seed(0), self.evaluator());
        let follow = |(_, state): &(Option<State>, State)| {
            evaluator
                .within_constraint(state)
                .ok()
                .filter(|&is_within| is_within)?;
            Some((
                Some(state.clone()),
                rng.choice(evaluator.first_successors(state, 1000).ok()?)?,
            ))
        };
        let walk = std::iter::successors(self.first_state().map(|state| (None, state)), follow);
        walk.step_by(2).take(1 + STEPS_COMPARED).collect()
    }

    /// The obligations say nothing of a step that the translation lacks.
    fn require_steps(&mut self, steps: &[(Option<State>, State)]) -> Result<(), Error> {
        let instance = &mut self.instance;
        let goals = steps.iter().map(|(before, after)| {
            let Some(before) = before else {
                return instance.leads_to(&self.starts, after);
            };
            let parts = [
                self.can_step,
                instance.is(&self.state, before),
                instance.leads_to(&self.steps, after),
            ];
            instance.terms().all(parts)
        });
        let goals: Vec<Term> = goals.collect();
        let answers = self.solve(&goals, &self.stop.within(PATIENCE))?;
        let missing = steps
            .iter()
            .zip(answers)
            .find(|pair| matches!(pair.1, Answer::Impossible));
        missing.map_or(Ok(()), |((before, after), _)| {
            Err(self
                .claim
                .disagreement("which steps there are", before.as_ref().unwrap_or(after)))
        })
    }
}

fn solve(
    z3: Option<&Z3>,
    terms: &Terms,
    goals: &[Term],
    stop: &Stop,
) -> Result<Vec<Answer>, Error> {
    let built_in = |&goal: &Term| match binary::solve(terms, goal, stop) {
        Err(error) if matches!(error.kind(), ErrorKind::Stopped(_)) => {
            Ok(Answer::Undecided(error.message.clone()))
        }
        answer => answer,
    };
    z3.map_or_else(
        || goals.iter().map(built_in).collect(),
        |z3| Ok(z3.solve(terms, goals, stop)),
    )
}
