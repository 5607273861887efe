//! The queries that make an invariant inductive on the layout, and keep behaviours inside it.

use super::confirm::Witness;
use super::{Claim, Failure};
use crate::eval::State;
use crate::model::{Error, ErrorKind, Expr};
use crate::stop::Stop;
use crate::symbolic::{
    Answer, BadState, Bits, Lit, Move, Predicate, Program, Prover, Question, Solver, System, Truth,
    simplify,
};

pub(super) struct Checker<'a> {
    pub claim: &'a Claim,
    pub system: System,
    pub prover: Prover,
    pub witness: Witness<'a>,
    /// For queries about one state of the layout.
    pub states: Solver,
    /// For each conjunct, and then for each property.
    pub truths: Vec<Truth>,
    predicates: Vec<Predicate>,
}

impl<'a> Checker<'a> {
    pub fn new(claim: &'a Claim, mut system: System, stop: &Stop) -> Result<Checker<'a>, Error> {
        let formulas = claim.conjuncts.iter().chain(&claim.properties);
        let predicates = formulas.map(|conjunct| system.predicate(&conjunct.formula));
        let predicates = predicates.collect::<Result<Vec<_>, _>>()?;
        let truth = |predicate: &Predicate| Truth {
            yes: predicate.holds,
            no: !predicate.possible,
        };
        let mut states = Solver::new(stop);
        states.assert(system.circuit(), system.well_formed)?;
        Ok(Checker {
            prover: Prover::new(&system, stop),
            witness: Witness::new(claim, stop),
            truths: predicates.iter().map(truth).collect(),
            claim,
            system,
            states,
            predicates,
        })
    }

    /// No conjunct is false. That is all that may be assumed: TLA+ leaves an undefined one open.
    pub fn assumed(&self) -> Vec<Lit> {
        let conjuncts = &self.predicates[..self.claim.conjuncts.len()];
        conjuncts
            .iter()
            .map(|predicate| predicate.possible)
            .collect()
    }

    /// Every conjunct is true.
    fn invariant(&self) -> Vec<Lit> {
        let conjuncts = &self.truths[..self.claim.conjuncts.len()];
        conjuncts.iter().map(|truth| truth.yes).collect()
    }

    /// With none, the obligations hold. A doubt is an error, unless something fails for certain.
    pub fn failures(&mut self) -> Result<Vec<Failure>, Error> {
        self.prover.require_start(&self.system)?;
        self.settle_totality()?;
        let conjuncts = self.claim.conjuncts.len();
        let (mut failures, mut doubt) = (Vec::new(), None);
        for index in (conjuncts..self.predicates.len()).chain(0..conjuncts) {
            let mut found = self.failure_of(index, &self.assumed());
            // Where every conjunct has a value there may still be a counterexample to show.
            if is_doubt(&found)
                && let Ok(Some(failure)) = self.failure_of(index, &self.invariant())
            {
                found = Ok(Some(failure));
            }
            if is_doubt(&found) {
                doubt = doubt.or(found.err());
            } else {
                failures.extend(found?);
            }
        }
        if !failures.is_empty() {
            return Ok(failures);
        }
        doubt.map_or(Ok(()), Err)?;
        if let Some(state) = self.prover.unmet_at_start(&mut self.system)? {
            return Ok(vec![self.witness.at_start(state)?]);
        }
        if let Some(bad) = self.forbidden_step(false)? {
            return Err(self.witness.failing_step(&bad));
        }
        match self.forbidden_step(true)? {
            Some(BadState {
                state,
                next: Some(next),
                ..
            }) => self.witness.on_step(state, next),
            Some(bad) => Ok(vec![self.witness.in_state(bad.state)?]),
            None => self.failures_beyond_layout(),
        }
    }

    /// Most conjuncts that look partial are guarded. A step need not preserve what it leaves alone of those.
    fn settle_totality(&mut self) -> Result<(), Error> {
        for index in 0..self.claim.conjuncts.len() {
            let holds = self.predicates[index].holds;
            if !self.predicates[index].is_total()
                && self.state_without(holds, &self.assumed())?.is_none()
            {
                self.predicates[index].possible = holds;
            }
        }
        Ok(())
    }

    fn failure_of(&mut self, index: usize, assumed: &[Lit]) -> Result<Option<Failure>, Error> {
        let claim = self.claim;
        let Some(conjunct) = claim.conjuncts.get(index) else {
            let property = &claim.properties[index - claim.conjuncts.len()];
            let state = self.state_without(self.truths[index].yes, assumed)?;
            return state
                .map(|state| self.witness.implication(property, state))
                .transpose();
        };
        let predicate = &self.predicates[index];
        if let Some(state) = self.prover.false_at_start(&mut self.system, predicate)? {
            return self.witness.initiation(conjunct, state).map(Some);
        }
        let mut questions = Vec::new();
        for step in 0..self.system.steps.len() {
            let leaves = self.system.at_risk(predicate, step)?;
            questions.extend((!leaves.is_empty()).then_some(Question { step, leaves }));
        }
        let bad = self.bad_step(&questions, assumed, &conjunct.name, predicate.holds)?;
        bad.map(|bad| self.witness.consecution(conjunct, bad))
            .transpose()
    }

    /// A step that is possible and fails: by not meeting a demand, or else by having no value.
    fn forbidden_step(&mut self, is_demand: bool) -> Result<Option<BadState>, Error> {
        let steps = self.system.steps.iter().enumerate();
        let forbidden =
            steps.filter(|(_, step)| step.fails() && step.unmet().is_some() == is_demand);
        let questions = Vec::from_iter(forbidden.map(|(step, _)| Question {
            step,
            leaves: Vec::new(),
        }));
        self.bad_step(&questions, &self.assumed(), "", Lit::TRUE)
    }

    /// A state that is reached and does not fit the layout was not among those that the queries
    /// start from. So the constraint must cut it off, and the properties must hold in it.
    fn failures_beyond_layout(&mut self) -> Result<Vec<Failure>, Error> {
        let claim = self.claim;
        if let Some(state) = self.misfit_without(&claim.model.constraint(), |truth| truth.no)? {
            return Err(self.witness.escape(&state));
        }
        let mut failures = Vec::new();
        for property in claim
            .properties
            .iter()
            .filter(|_| !claim.model.constraints.is_empty())
        {
            if let Some(state) = self.misfit_without(&property.formula, |truth| truth.yes)? {
                failures.push(self.witness.implication(property, state)?);
            }
        }
        Ok(failures)
    }

    /// A state outside the layout that a start or a step leads to, where `formula` is not as `wanted`.
    fn misfit_without(
        &mut self,
        formula: &Expr,
        wanted: fn(Truth) -> Lit,
    ) -> Result<Option<State>, Error> {
        let starts = (0..self.system.starts.len()).map(Move::Start);
        let mut questions = Vec::new();
        for taken in starts.chain((0..self.system.steps.len()).map(Move::Step)) {
            let fits = self.system.step_of(taken).fits;
            if fits == Lit::TRUE || self.system.step_of(taken).fails() {
                continue;
            }
            let wanted = wanted(self.system.after(taken, formula)?);
            let harmless = self.system.encoder.circuit.or(fits, wanted);
            match taken {
                Move::Step(step) => questions.push(Question {
                    step,
                    leaves: vec![harmless],
                }),
                Move::Start(start) => {
                    if let Some(solution) = self.prover.start(&self.system, start, &[!harmless])? {
                        let state = self.system.target(self.system.step_of(taken), &solution);
                        return Ok(Some(state.unwrap_or_default()));
                    }
                }
            }
        }
        let bad = self.bad_step(&questions, &self.assumed(), "", Lit::TRUE)?;
        Ok(bad.map(|bad| bad.next.unwrap_or_default()))
    }

    fn state_without(&mut self, lit: Lit, assumed: &[Lit]) -> Result<Option<State>, Error> {
        let required = [assumed, &[!lit]].concat();
        let found = self
            .states
            .draw(self.system.circuit(), &[], &required, Vec::new())?;
        Ok(found.map(|solution| self.system.layout.decode(&self.system.state_of(&solution))))
    }

    /// The first question that can be answered "yes", from as plain a state as will do.
    fn bad_step(
        &mut self,
        questions: &[Question],
        assumed: &[Lit],
        breaks: &str,
        before: Lit,
    ) -> Result<Option<BadState>, Error> {
        let mut answers = self
            .prover
            .ask(&self.system, questions, assumed)?
            .into_iter();
        let Some((step, Answer::Possible(solution))) =
            answers.find(|answer| matches!(answer.1, Answer::Possible(_)))
        else {
            return Ok(None);
        };
        let leaves = questions
            .iter()
            .filter(|question| question.step == step)
            .flat_map(|question| &question.leaves);
        let (width, system) = (self.system.width(), &mut self.system);
        let circuit = &mut system.encoder.circuit;
        let survives = leaves
            .copied()
            .reduce(|a, b| circuit.and(a, b))
            .unwrap_or(Lit::FALSE);
        let wrong = circuit.and(system.steps[step].guard, !survives);
        let passing = circuit.all(assumed.iter().copied().chain([wrong, system.well_formed]));
        let mut program = Program::new(circuit, &[passing]);
        let (cells, state) = (system.layout.cells().to_vec(), system.state_of(&solution));
        let state = simplify(cells, width, state, &Bits::zeros(width), |block| {
            program.run_choosing(block, &solution);
            Ok(program.output(0))
        })?;
        let solution = solution.with_state(width, &state);
        Ok(Some(system.bad_state(
            step,
            &solution,
            breaks.to_owned(),
            &[wrong, before],
        )))
    }
}

fn is_doubt<T>(result: &Result<T, Error>) -> bool {
    matches!(result, Err(error) if error.kind() == ErrorKind::Unsupported)
}
