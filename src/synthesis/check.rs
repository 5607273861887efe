//! Decides whether a given invariant is inductive, assuming nothing that it does not also check.

use super::naming::{existing_name, parts};
use super::setup::Setup;
use super::{Support, in_pool, typing};
use crate::eval::{Evaluator, State};
use crate::ic3::{BadState, Clause, Cti, Id, Instance, Role, Settings, Source};
use crate::model::{DefId, Error, ErrorKind, Expr, Kind, Level, Model, Op};
use crate::stop::Stop;
use crate::symbolic::{Circuit, Encoder, Shape, Solver, System};
use crate::syntax::Span;
use std::sync::Arc;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CheckOptions {
    pub invariant: DefId,
    /// Empty: the configuration's invariants, if it has any.
    pub property: Vec<DefId>,
    /// Also find, for each conjunct and action, a minimal set of the conjuncts that it rests on.
    pub supports: bool,
    pub jobs: usize,
}

impl CheckOptions {
    pub fn new(invariant: DefId) -> CheckOptions {
        CheckOptions {
            invariant,
            property: Vec::new(),
            supports: false,
            jobs: 0,
        }
    }
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Conjunct {
    /// The name of its definition, or else its text.
    pub name: String,
    pub formula: Expr,
    pub definition: Option<DefId>,
    pub span: Option<Span>,
    /// It only says what sets the variables lie in.
    pub is_type: bool,
}

#[derive(Clone, Debug)]
pub enum Fault {
    Initiation {
        state: State,
    },
    Consecution(BadState),
    /// The invariant allows a state that breaks the property.
    Implication {
        state: State,
    },
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Failure {
    pub conjunct: Conjunct,
    pub fault: Fault,
}

#[derive(Clone, Debug)]
pub enum CheckVerdict {
    Inductive,
    NotInductive(Vec<Failure>),
    Unknown(Error),
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CheckOutcome {
    pub verdict: CheckVerdict,
    pub conjuncts: Vec<Conjunct>,
    /// Conjuncts that the invariant lacked. They were assumed, and checked with it.
    pub added: Vec<String>,
    pub supports: Vec<Support>,
    pub instance: String,
    pub warnings: Vec<String>,
}

/// Fails only on bad input; time and limits give `CheckVerdict::Unknown`.
pub fn check(model: &Model, options: &CheckOptions, stop: &Stop) -> Result<CheckOutcome, Error> {
    in_pool(options.jobs, || check_here(model, options, stop))?
}

pub(super) fn check_here(
    model: &Model,
    options: &CheckOptions,
    stop: &Stop,
) -> Result<CheckOutcome, Error> {
    let property = if options.property.is_empty() {
        &model.invariants
    } else {
        &options.property
    };
    property
        .iter()
        .chain([&options.invariant])
        .try_for_each(|&id| require_state_predicate(model, id))?;
    let conjuncts = split(model, &Expr::call(options.invariant));
    let mut outcome = CheckOutcome {
        verdict: CheckVerdict::Inductive,
        conjuncts,
        added: Vec::new(),
        supports: Vec::new(),
        instance: super::describe_instance(model),
        warnings: Vec::new(),
    };
    for use_symmetry in [true, false] {
        let result =
            Checker::new(model, &outcome.conjuncts, use_symmetry, stop).and_then(|mut checker| {
                outcome.verdict = checker.verdict(&outcome.conjuncts, property)?;
                outcome.added = checker
                    .added
                    .iter()
                    .map(|clause| checker.instance.name_of(clause))
                    .collect();
                if matches!(outcome.verdict, CheckVerdict::Inductive) {
                    outcome.warnings =
                        super::idle_actions(&mut checker.instance, &checker.all.clone())?;
                    if options.supports {
                        outcome.supports = checker.supports()?;
                    }
                }
                Ok(checker.instance.system.is_symmetric())
            });
        match result {
            Ok(false) => continue,
            Ok(true) => {}
            Err(error) if super::is_bad_input(&error) => return Err(error),
            Err(error) => outcome.verdict = CheckVerdict::Unknown(error),
        }
        break;
    }
    Ok(outcome)
}

/// A step that goes wrong when `lemma` is left out of `invariant`, or `None` if nothing needs it.
pub fn explain(
    model: &Model,
    invariant: DefId,
    lemma: DefId,
    stop: &Stop,
) -> Result<Option<BadState>, Error> {
    let conjuncts = split(model, &Expr::call(invariant));
    let mut checker = Checker::new(model, &conjuncts, true, stop)?;
    let (left_out, rest): (Vec<_>, Vec<_>) = checker
        .all
        .iter()
        .cloned()
        .partition(|clause| *clause.formula() == Expr::call(lemma));
    left_out.first().map_or(Ok(None), |left_out| {
        checker.instance.reason_for(left_out, &rest)
    })
}

pub(super) fn require_state_predicate(model: &Model, id: DefId) -> Result<(), Error> {
    let definition = model.definition(id);
    let fault = match definition.level {
        _ if !definition.params.is_empty() => "has parameters",
        Level::Action => "is an action",
        Level::Temporal => "is a temporal formula",
        _ => return Ok(()),
    };
    Err(Error::new(
        ErrorKind::Input,
        format!(
            "`{}` {fault}, so it cannot be an invariant",
            definition.name
        ),
    )
    .with_help("name a definition without parameters that speaks of one state")
    .at(Some(model.locate(definition.span))))
}

/// Splits at `/\`, and goes into a definition that is the whole or that only joins other names.
fn split(model: &Model, invariant: &Expr) -> Vec<Conjunct> {
    let mut conjuncts: Vec<Conjunct> = Vec::new();
    let mut open = vec![(invariant.clone(), true)];
    while let Some((formula, is_whole)) = open.pop() {
        let definition = match formula.kind() {
            Kind::Call(id, args) if args.is_empty() => Some((*id, model.definition(*id))),
            _ => None,
        };
        let items = parts(
            Op::And,
            definition.map_or(&formula, |definition| &definition.1.body),
        );
        let is_name = |item: &Expr| matches!(item.kind(), Kind::Call(_, args) if args.is_empty());
        let goes_in = match definition {
            Some((_, definition)) => {
                !definition.recursive
                    && (is_whole
                        && matches!(definition.body.kind(), Kind::Op(Op::And, _))
                        && items.iter().any(is_name)
                        || items.len() > 1 && items.iter().all(is_name))
            }
            None => matches!(formula.kind(), Kind::Op(Op::And, _)),
        };
        if goes_in {
            open.extend(items.iter().rev().map(|item| (item.clone(), false)));
        } else if conjuncts.iter().all(|known| known.formula != formula) {
            conjuncts.push(conjunct(model, formula));
        }
    }
    conjuncts
}

fn conjunct(model: &Model, formula: Expr) -> Conjunct {
    let id = match formula.kind() {
        Kind::Call(id, args) if args.is_empty() => Some(*id),
        _ => None,
    };
    let name = existing_name(model, &formula).or(id.map(|id| model.definition(id).name.as_str()));
    Conjunct {
        name: name.map_or_else(|| model.print(&formula), str::to_owned),
        definition: id,
        span: id.map(|id| model.definition(id).span).or(formula.span()),
        is_type: typing::is_pure_type(model, &formula),
        formula,
    }
}

/// The conjuncts of `formula`, through every definition without parameters.
fn leaves(model: &Model, formula: &Expr) -> Vec<Expr> {
    let (mut open, mut seen, mut leaves) = (vec![formula], Vec::new(), Vec::new());
    while let Some(formula) = open.pop() {
        match formula.kind() {
            Kind::Op(Op::And, parts) => open.extend(parts),
            Kind::Call(id, args) if args.is_empty() && !model.definition(*id).recursive => {
                if !seen.contains(id) {
                    seen.push(*id);
                    open.push(&model.definition(*id).body);
                }
            }
            _ => leaves.push(formula.clone()),
        }
    }
    leaves
}

struct Checker<'a> {
    model: &'a Model,
    instance: Instance,
    /// The invariant's conjuncts in their order, then the added ones.
    all: Vec<Arc<Clause>>,
    added: Vec<Arc<Clause>>,
    stop: &'a Stop,
}

impl<'a> Checker<'a> {
    fn new(
        model: &'a Model,
        conjuncts: &[Conjunct],
        use_symmetry: bool,
        stop: &'a Stop,
    ) -> Result<Checker<'a>, Error> {
        Evaluator::new(model, stop).check_assumptions()?;
        let shared = Arc::new(model.clone());
        let clause = |conjunct: &Conjunct| {
            Clause::goal(
                if conjunct.is_type {
                    Role::Type
                } else {
                    Role::Property
                },
                Some(conjunct.name.clone()),
                conjunct.formula.clone(),
                Source::User,
            )
        };
        let mut all: Vec<Arc<Clause>> = conjuncts.iter().map(clause).collect();
        let formulas = |clauses: &[Arc<Clause>]| {
            [
                clauses
                    .iter()
                    .map(|clause| clause.formula().clone())
                    .collect(),
                typing::constraints(model),
            ]
            .concat()
        };
        let mut encoder = Encoder::new(shared.clone(), Circuit::default(), stop);
        let mut shapes = encoder.shapes(&formulas(&all))?;
        let mut added = Vec::new();
        if !shapes.iter().all(Shape::is_finite) {
            added = Setup::new(
                shared.clone(),
                Vec::new(),
                Settings {
                    seed: 0,
                    disabled: Vec::new(),
                },
            )
            .types(stop)?;
            let stated: Vec<Expr> = all
                .iter()
                .flat_map(|own| leaves(model, own.formula()))
                .collect();
            added.retain(|extra| {
                !leaves(model, extra.formula())
                    .iter()
                    .all(|leaf| stated.contains(leaf))
            });
            all.extend(added.iter().cloned());
            shapes = encoder.shapes(&formulas(&all))?;
        }
        let system = System::new(shared, &shapes, &formulas(&all), use_symmetry, stop)?;
        Ok(Checker {
            model,
            instance: Instance::new(system, all.clone(), stop),
            all,
            added,
            stop,
        })
    }

    fn verdict(
        &mut self,
        conjuncts: &[Conjunct],
        property: &[DefId],
    ) -> Result<CheckVerdict, Error> {
        if !self.instance.has_initial_state()? {
            return Err(self.model.no_initial_state());
        }
        let mut failures = Vec::new();
        let stated: Vec<Expr> = conjuncts
            .iter()
            .flat_map(|conjunct| leaves(self.model, &conjunct.formula))
            .collect();
        let mut beyond_constraint = Vec::new();
        for &id in property.iter().filter(|&&id| {
            !leaves(self.model, &Expr::call(id))
                .iter()
                .all(|leaf| stated.contains(leaf))
        }) {
            let conjunct = conjunct(self.model, Expr::call(id));
            let clause = Clause::goal(
                Role::Property,
                Some(conjunct.name.clone()),
                conjunct.formula.clone(),
                Source::User,
            );
            match self.state_without(&clause)? {
                Some(state) => failures.push(Failure {
                    conjunct,
                    fault: Fault::Implication { state },
                }),
                // The encoding has only the states within the constraint, so the others are covered by induction.
                None => {
                    beyond_constraint.extend((!self.model.constraints.is_empty()).then_some(clause))
                }
            }
        }
        self.added.extend(beyond_constraint.iter().cloned());
        self.all.extend(beyond_constraint);
        let mut doubt = None;
        for (index, clause) in self
            .all
            .clone()
            .iter()
            .chain([&Clause::defined()])
            .enumerate()
        {
            match (self.fault(clause)?, conjuncts.get(index)) {
                (Some(fault), Some(conjunct)) => failures.push(Failure {
                    conjunct: conjunct.clone(),
                    fault,
                }),
                (Some(fault), None) => doubt = doubt.or(Some(self.doubt(clause, &fault))),
                (None, _) => {}
            }
        }
        // Unlike a type invariant, an inferred bound is nothing that the user meant to assume.
        let inferred = self
            .added
            .iter()
            .find(|clause| clause.candidate.source == Source::Bound)
            .map(|bound| {
                let message = format!(
                    "the invariant does not bound every variable; it is inductive once \
                     this is added: {}",
                    self.model.print(bound.formula())
                );
                Error::new(ErrorKind::Unsupported, message)
                    .with_help("add that conjunct, or bound the variables with a CONSTRAINT")
            });
        Ok(match doubt.or(inferred) {
            _ if !failures.is_empty() => CheckVerdict::NotInductive(failures),
            Some(doubt) => CheckVerdict::Unknown(doubt),
            None => CheckVerdict::Inductive,
        })
    }

    fn doubt(&self, clause: &Clause, fault: &Fault) -> Error {
        let (state, action) = match fault {
            Fault::Consecution(bad) => (&bad.state, bad.action.to_string()),
            Fault::Initiation { state } | Fault::Implication { state } => {
                (state, "Init".to_owned())
            }
        };
        let state = crate::eval::describe_changes(self.model, None, state).join(", ");
        let message = match clause.role {
            Role::Defined => format!(
                "{action} cannot be evaluated in a state that the invariant allows: {state}"
            ),
            _ => format!(
                "the invariant does not bound every variable, and `{}`, which would, \
                 is broken by {action} from: {state}",
                self.model.print(clause.formula())
            ),
        };
        Error::new(ErrorKind::Unsupported, message).with_help(
            "strengthen the invariant to exclude that state, or bound the \
             variable with a CONSTRAINT",
        )
    }

    /// A state of the invariant in which `clause` is not true.
    fn state_without(&mut self, clause: &Clause) -> Result<Option<State>, Error> {
        let mut assumed = self.instance.lits(&self.all)?;
        assumed.extend([
            !self.instance.predicate(clause)?.holds,
            self.instance.system.well_formed,
        ]);
        let (system, mut solver) = (&self.instance.system, Solver::new(self.stop));
        Ok(solver
            .satisfiable(system.circuit(), &[], &assumed)?
            .then(|| system.layout.decode(&system.state_of(&solver.solution()))))
    }

    fn fault(&mut self, clause: &Arc<Clause>) -> Result<Option<Fault>, Error> {
        if let Some(state) = self.instance.false_initially(clause)? {
            return Ok(Some(Fault::Initiation { state }));
        }
        let Some(cti) = self
            .instance
            .counterexamples(clause, &self.all)?
            .into_iter()
            .next()
        else {
            return Ok(None);
        };
        let cti = self.instance.simplified(&cti, &self.all)?;
        Ok(Some(Fault::Consecution(self.confirmed(&cti)?)))
    }

    /// The counterexample, once the concrete evaluator agrees that it is one.
    fn confirmed(&mut self, cti: &Cti) -> Result<BadState, Error> {
        let bad = self.instance.describe(cti)?;
        let evaluator = Evaluator::new(self.model, self.stop);
        let is_step = |evaluator: &Evaluator, next: &State| {
            evaluator
                .successors(&bad.state)
                .map_or(true, |steps| steps.iter().any(|step| step.1 == *next))
        };
        if let Some(partial) = self
            .all
            .iter()
            .find(|clause| evaluator.holds(clause.formula(), &bad.state).is_err())
        {
            let (name, state) = (
                self.instance.name_of(partial),
                crate::eval::describe_changes(self.model, None, &bad.state).join(", "),
            );
            return Err(Error::new(
                ErrorKind::Unsupported,
                format!(
                    "`{name}` cannot be evaluated in a state that the other conjuncts \
                     allow: {state}"
                ),
            )
            .with_help("guard it, or add a conjunct that excludes that state"));
        }
        match &bad.next {
            Some(next)
                if evaluator.holds(cti.clause.formula(), next).unwrap_or(false)
                    || !is_step(&evaluator, next) =>
            {
                Err(Error::new(
                    ErrorKind::Unsupported,
                    format!("`{}` may be undefined after {}", bad.breaks, bad.action),
                ))
            }
            _ => Ok(bad),
        }
    }

    fn supports(&mut self) -> Result<Vec<Support>, Error> {
        let mut supports = Vec::new();
        for clause in self.all.clone() {
            self.instance.tighten_support(&clause, &self.all)?;
            let name = |id: Id| {
                self.all
                    .iter()
                    .find(|other| other.id == id && other.role != Role::Type)
                    .map(|other| self.instance.name_of(other))
            };
            supports.extend(super::supports_of(
                &self.instance,
                &clause,
                self.instance.name_of(&clause),
                name,
            ));
        }
        Ok(supports)
    }
}
