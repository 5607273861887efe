//! Builds the finite instance of a model, and builds it again when a reachable state shows its types wrong.

use super::counterexample::{self, Finding};
use super::observe::Observer;
use super::typing;
use crate::eval::{Evaluator, State};
use crate::ic3::{Clause, Heuristic, Instance, Role, Settings, Source};
use crate::model::{DefId, Error, ErrorKind, Expr, Model, Op};
use crate::stop::Stop;
use crate::symbolic::{Circuit, Encoder, Shape, System};
use std::sync::Arc;

pub const FIRST_SAMPLES: usize = 4096;
/// Bounds that were widened this often belong to a variable that keeps growing.
const MAX_WIDENINGS: usize = 24;

pub struct Setup {
    pub model: Arc<Model>,
    /// The properties, and what else the user wants proved.
    properties: Vec<Arc<Clause>>,
    rejected: Vec<DefId>,
    observer: Observer,
    /// The inferred types and bounds in use.
    pub bounds: Vec<Expr>,
    widenings: usize,
    pub settings: Settings,
    pub warnings: Vec<String>,
}

pub enum Built {
    Instance(Box<Instance>),
    Counterexample(Finding),
}

enum Typing {
    Finite(Vec<Shape>),
    /// Something went wrong on this path while the values were observed.
    Interrupted(Vec<State>),
}

impl Setup {
    pub fn new(model: Arc<Model>, properties: Vec<Arc<Clause>>, settings: Settings) -> Setup {
        Setup {
            model,
            properties,
            rejected: Vec::new(),
            observer: Observer::default(),
            bounds: Vec::new(),
            widenings: 0,
            settings,
            warnings: Vec::new(),
        }
    }

    /// The same for another instance of the model, starting from what is known of this one.
    pub fn for_model(&self, model: Model) -> Setup {
        Setup {
            rejected: self.rejected.clone(),
            bounds: self.bounds.clone(),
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
        let known = [&formulas[..], &typing::constraints(&model)].concat();
        let mut shapes = encoder.shapes(&[&known[..], &self.bounds].concat())?;
        if !shapes.iter().all(Shape::is_finite) {
            if let Some(path) =
                self.observer
                    .explore(&model, &formulas, 150 << self.widenings.min(5), stop)?
            {
                return Ok((goals, Typing::Interrupted(path)));
            }
            if !self.observer.is_started() {
                return Err(model.no_initial_state());
            }
            if let Some(variable) = self.observer.growing {
                return Err(self.grows(variable));
            }
            self.bounds =
                typing::infer_bounds(&model, &mut encoder, &known, &self.observer.values)?;
            shapes = encoder.shapes(&[&known[..], &self.bounds].concat())?;
        }
        if !self.bounds.is_empty() {
            let formula = if let [only] = &self.bounds[..] {
                only.clone()
            } else {
                Expr::op(Op::And, self.bounds.clone())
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
        Ok((goals, Typing::Finite(shapes)))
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

    fn grows(&self, variable: usize) -> Error {
        let variable = &self.model.variables[variable];
        Error::new(
            ErrorKind::Limit,
            format!(
                "`{}` keeps growing, so the instance seems to be infinite",
                variable.name
            ),
        )
        .with_help(format!(
            "define a predicate that bounds `{}`, and name it in the configuration as a CONSTRAINT",
            variable.name
        ))
        .at(Some(self.model.locate(variable.span)))
    }

    pub fn build(&mut self, stop: &Stop) -> Result<Built, Error> {
        loop {
            let (goals, path) = match self.goals(stop)? {
                (goals, Typing::Interrupted(path)) => (goals, path),
                (goals, Typing::Finite(shapes)) => {
                    let formulas: Vec<Expr> =
                        goals.iter().map(|goal| goal.formula().clone()).collect();
                    let system = System::new(
                        self.model.clone(),
                        &shapes,
                        &formulas,
                        self.settings.uses(Heuristic::Symmetry),
                        stop,
                    )?;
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

    /// Checks the initial states and takes the first samples. Returns a path on which a goal fails.
    fn first_look(&self, instance: &mut Instance) -> Result<Option<Vec<State>>, Error> {
        instance.prover.require_start(&instance.system)?;
        for goal in instance.goals.clone() {
            if let Some(state) = instance.false_initially(&goal)? {
                return Ok(Some(vec![state]));
            }
        }
        let wanted = if self.settings.uses(Heuristic::Sampling) {
            FIRST_SAMPLES
        } else {
            0
        };
        Ok(instance
            .sample(wanted, self.settings.seed)?
            .map(|sample| path_to(instance, sample)))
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
        } else {
            self.widenings += 1;
            let last = finding.states.last().cloned().unwrap_or_default();
            let evaluator = Evaluator::new(&self.model, stop);
            let broken = self
                .bounds
                .iter()
                .find(|bound| !evaluator.holds(bound, &last).unwrap_or(false));
            if self.widenings > MAX_WIDENINGS {
                return Err(self.grows(
                    broken
                        .and_then(Expr::first_variable)
                        .map_or(0, |variable| variable.0),
                ));
            }
        }
        self.observer.follow(&finding.states);
        self.bounds.clear();
        Ok(None)
    }
}

pub fn path_to(instance: &Instance, sample: usize) -> Vec<State> {
    instance
        .samples
        .path(sample)
        .iter()
        .map(|bits| instance.system.layout.decode(bits))
        .collect()
}
