//! Builds the finite instance of a model, and builds it again when a reachable state shows its types wrong.

use super::bounds::{Bounds, Typing};
use super::conjuncts::conjunct;
use super::counterexample::{self, Finding};
use super::typing;
use crate::eval::{Evaluator, State};
use crate::ic3::{Clause, Heuristic, Instance, Role, Settings, Source};
use crate::model::{DefId, Error, ErrorKind, Expr, Model, Op};
use crate::stop::Stop;
use crate::symbolic::{Circuit, Encoder, Layout, Shape, System};
use crate::verify::{Claim, unbounded};
use std::ops::ControlFlow;
use std::sync::Arc;

/// How many of the evaluator's states become samples.
const OBSERVED_SAMPLES: usize = 1000;
/// Another instance with this many times the bits would take the search's time, unless it is still small.
const MAX_GROWTH: usize = 16;
const SMALL_WIDTH: usize = 20_000;

pub struct Setup {
    pub model: Arc<Model>,
    /// The properties, and what else the user wants proved.
    properties: Vec<Arc<Clause>>,
    rejected: Vec<DefId>,
    /// The state bits of the latest build.
    width: usize,
    max_width: Option<usize>,
    pub bounds: Bounds,
    pub settings: Settings,
    pub warnings: Vec<String>,
}

pub enum Built {
    Instance(Box<Instance>),
    Counterexample(Finding),
}

impl Setup {
    pub fn new(model: Arc<Model>, properties: Vec<Arc<Clause>>, settings: Settings) -> Setup {
        Setup {
            model,
            properties,
            rejected: Vec::new(),
            width: 0,
            max_width: None,
            bounds: Bounds::default(),
            settings,
            warnings: Vec::new(),
        }
    }

    /// The same for another instance of the model, starting from what is known of this one.
    pub fn for_model(&self, model: Model) -> Setup {
        Setup {
            rejected: self.rejected.clone(),
            max_width: Some(SMALL_WIDTH.max(MAX_GROWTH * self.width)),
            bounds: self.bounds.for_another_instance(),
            ..Setup::new(
                Arc::new(model),
                self.properties.clone(),
                self.settings.clone(),
            )
        }
    }

    /// The properties, and types that with them make the state space finite.
    fn goals(&mut self, stop: &Stop) -> Result<(Vec<Arc<Clause>>, Typing), Error> {
        let model = self.model.clone();
        let mut encoder = Encoder::new(model.clone(), Circuit::default(), stop);
        let mut goals = vec![Clause::defined()];
        for id in typing::declared_types(&model, &mut encoder, &self.rejected)? {
            goals.push(Clause::goal(
                Role::Type,
                model.name_in_scope(id).map(str::to_owned),
                Expr::call(id),
                Source::User,
            ));
        }
        let types = goals.len();
        goals.extend(
            self.properties
                .iter()
                .filter(|property| {
                    goals
                        .iter()
                        .all(|goal| goal.formula() != property.formula())
                })
                .cloned()
                .collect::<Vec<_>>(),
        );
        let formulas: Vec<Expr> = goals.iter().map(|goal| goal.formula().clone()).collect();
        let typing = self.bounds.shapes(&model, &mut encoder, &formulas, stop)?;
        if let (Typing::Finite(_), claimed @ [first, ..]) = (&typing, &self.bounds.claimed[..]) {
            let formula = if claimed.len() == 1 {
                first.clone()
            } else {
                Expr::op(Op::And, claimed.to_vec())
            };
            let name = super::naming::Names::new(&model).unique(if types > 1 {
                "Bounds"
            } else {
                "Types"
            });
            goals.insert(
                types,
                Clause::goal(Role::Type, Some(name), formula, Source::Bound),
            );
        }
        Ok((goals, typing))
    }

    /// Whether the goals, with the bounds as they now are, can be checked beyond a window.
    pub fn can_leave_window(&mut self, stop: &Stop) -> Result<bool, Error> {
        let goals = self
            .goals(stop)?
            .0
            .into_iter()
            .map(|goal| conjunct(&self.model, goal.formula().clone()));
        let claim = Claim::new(self.model.clone(), goals.collect(), Vec::new(), stop)?;
        Ok(claim.has_layout() || unbounded::is_translatable(&claim, stop))
    }

    /// Types that make the state space finite, and hold as far as was seen.
    pub fn types(&mut self, stop: &Stop) -> Result<Vec<Arc<Clause>>, Error> {
        match self.build(stop)? {
            Built::Instance(instance) => Ok(instance
                .goals
                .into_iter()
                .filter(|goal| goal.role == Role::Type)
                .collect()),
            Built::Counterexample(finding) => Err(finding.error.unwrap_or_else(|| {
                Error::new(ErrorKind::Unsupported, "no types could be inferred")
            })),
        }
    }

    pub fn build(&mut self, stop: &Stop) -> Result<Built, Error> {
        loop {
            let (goals, path) = match self.goals(stop)? {
                (goals, Typing::Interrupted(path)) => (goals, path),
                (goals, Typing::Finite(shapes)) => {
                    self.ensure_modest(&shapes)?;
                    let formulas: Vec<Expr> =
                        goals.iter().map(|goal| goal.formula().clone()).collect();
                    let model = match &self.bounds.window[..] {
                        [] => self.model.clone(),
                        window => Arc::new(self.model.within(Expr::op(Op::And, window.to_vec()))),
                    };
                    let system = System::new(
                        model,
                        &shapes,
                        &formulas,
                        self.settings.uses(Heuristic::Symmetry),
                        stop,
                    )?;
                    let (bits, gates) = (system.width(), system.circuit().nodes());
                    tracing::debug!("{bits} bits, {} steps, {gates} gates", system.steps.len());
                    self.width = bits;
                    let mut instance = Instance::new(system, goals, stop);
                    match self.first_look(&mut instance)? {
                        None => return Ok(Built::Instance(Box::new(instance))),
                        Some(path) => (instance.goals, path),
                    }
                }
            };
            if let Some(finding) = self.learn_from(&goals, path, stop)? {
                return Ok(Built::Counterexample(finding));
            }
        }
    }

    fn ensure_modest(&self, shapes: &[Shape]) -> Result<(), Error> {
        match self.max_width {
            Some(limit) if Layout::new(&mut Circuit::default(), shapes)?.width() > limit => {
                let message = format!("its states take more than {limit} bits");
                Err(Error::new(ErrorKind::Limit, message))
            }
            _ => Ok(()),
        }
    }

    /// Checks the initial states and takes the first samples. Returns a path on which a goal fails.
    fn first_look(&self, instance: &mut Instance) -> Result<Option<Vec<State>>, Error> {
        instance.prover.require_start(&instance.system)?;
        for goal in instance.goals.clone() {
            if let Some(state) = instance.false_initially(&goal)? {
                return Ok(Some(vec![state]));
            }
        }
        if let Some(state) = instance.prover.unmet_at_start(&mut instance.system)? {
            return Ok(Some(vec![state]));
        }
        let wanted = if self.settings.uses(Heuristic::Sampling) {
            crate::ic3::budget::FIRST_SAMPLES
        } else {
            0
        };
        let mut alarming = instance.sample(wanted, self.settings.seed)?;
        let observed = self.bounds.observer.states();
        if alarming.is_none() && wanted > 0 && !observed.is_empty() {
            let mut samples: Vec<Option<usize>> = Vec::new();
            for (state, parent) in observed.iter().take(OBSERVED_SAMPLES) {
                let parent = parent.map_or(Some(None), |parent| samples[parent].map(Some));
                let bits = instance.system.layout.encode(state);
                samples.push(
                    bits.zip(parent)
                        .map(|(bits, parent)| instance.samples.add(bits, parent)),
                );
            }
            alarming = instance.sample(0, self.settings.seed)?;
        }
        tracing::debug!("{} first samples", instance.samples.len());
        Ok(alarming.map(|sample| path_to(instance, sample)))
    }

    /// `path` goes wrong at its end or one step later. If a type is at fault it is corrected; else that is the finding.
    pub fn learn_from(
        &mut self,
        goals: &[Arc<Clause>],
        path: Vec<State>,
        stop: &Stop,
    ) -> Result<Option<Finding>, Error> {
        let (types, properties): (Vec<_>, Vec<_>) = goals
            .iter()
            .filter(|goal| goal.role != Role::Defined)
            .cloned()
            .partition(|goal| {
                self.properties
                    .iter()
                    .all(|property| property.formula() != goal.formula())
            });
        let goals = [&properties[..], &types].concat();
        let finding = match counterexample::locate(&self.model, &goals, path, stop) {
            // Under symmetry a quantifier is undefined if it is so in any order, which may be too strict.
            Err(error)
                if error.kind() == ErrorKind::Unsupported
                    && self.settings.uses(Heuristic::Symmetry) =>
            {
                self.settings.disabled.push(Heuristic::Symmetry);
                return Ok(None);
            }
            finding => finding?,
        };
        let Some(goal) = finding
            .goal
            .as_ref()
            .filter(|goal| types.iter().any(|other| other.id == goal.id))
        else {
            return Ok(Some(finding));
        };
        if let crate::model::Kind::Call(id, _) = goal.formula().kind() {
            self.rejected.push(*id);
            let name = &self.model.definition(*id).name;
            self.warnings.push(format!(
                "`{name}` looks like a type invariant but does not hold in every \
                 reachable state, so it is not used"
            ));
        }
        self.bounds.learn_from(&self.model, &finding.states, stop)?;
        Ok(None)
    }
}

/// The states that lead to a sample, with what the layout leaves out of them.
pub fn path_to(instance: &Instance, sample: usize) -> Vec<State> {
    let (system, stored) = (&instance.system, instance.samples.path(sample));
    let mut path = Vec::from_iter(stored.iter().map(|bits| system.layout.decode(bits)));
    let evaluator = Evaluator::new(&system.model, &system.encoder.stop);
    for index in (0..path.len()).take_while(|_| !system.layout.histories.is_empty()) {
        let is_wanted = |it: &State| system.layout.encode(it).as_ref() == Some(&stored[index]);
        let mut whole = None;
        // Where this fails the path stays as it is, and is not confirmed.
        if let Some(before) = index.checked_sub(1) {
            let steps = evaluator.successors(&path[before]).unwrap_or_default();
            whole = steps.into_iter().map(|step| step.1).find(is_wanted);
        } else {
            _ = evaluator.initial_states(&mut |state| {
                whole = Some(state).filter(is_wanted);
                whole
                    .as_ref()
                    .map_or(ControlFlow::Continue(()), |_| ControlFlow::Break(()))
            });
        }
        whole.into_iter().for_each(|state| path[index] = state);
    }
    path
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn another_instance_is_not_built_if_it_is_far_wider() {
        let spec = r"---- MODULE Spec ----
EXTENDS Naturals
CONSTANT Side
VARIABLE lit
TypeOK == lit \in [1..Side -> [1..Side -> BOOLEAN]]
Init == lit = [x \in 1..Side |-> [y \in 1..Side |-> FALSE]]
Next == lit' = [lit EXCEPT ![1][1] = ~@]
====";
        let model = |side: usize| {
            let config = format!("INIT Init NEXT Next CONSTANT Side = {side}");
            Model::from_text(spec, &config).unwrap()
        };
        let stop = &Stop::default();
        let (seed, disabled) = (0, Vec::new());
        let mut setup = Setup::new(Arc::new(model(2)), Vec::new(), Settings { seed, disabled });
        assert!(setup.build(stop).is_ok());
        assert!(setup.for_model(model(20)).build(stop).is_ok());
        let wide = setup.for_model(model(150)).build(stop);
        let message = wide.err().map(|error| error.message.clone());
        assert_eq!(message.unwrap(), "its states take more than 20000 bits");
    }
}
