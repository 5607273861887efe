//! Decides whether a given invariant is inductive, assuming nothing that it does not also check.

use super::conjuncts::{conjunct, split};
use super::setup::Setup;
use super::{Support, describe_instance, in_pool, is_bad_input, supports_of, warnings_of};
use crate::eval::{self, Evaluator, Exploration, ExploreOptions, describe_changes};
use crate::ic3::{BadState, Clause, Id, Instance, Role, Settings, Source};
use crate::model::{DefId, Error, ErrorKind, Expr, Level, Model};
use crate::stop::Stop;
use crate::symbolic::System;
use crate::verify::{Claim, Conjunct, Failure, Fault, Judgement, verify};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How far to look whether an error that the invariant allows can be reached.
const ERROR_SEARCH: (usize, Duration) = (10_000, Duration::from_secs(1));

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
    let property = if options.property.is_empty() {
        &model.invariants
    } else {
        &options.property
    };
    let predicates = [&[options.invariant], &property[..]].concat();
    predicates
        .iter()
        .try_for_each(|&id| require_state_predicate(model, id))?;
    let mut outcome = CheckOutcome {
        verdict: CheckVerdict::Inductive,
        conjuncts: split(model, &Expr::call(options.invariant)),
        added: Vec::new(),
        supports: Vec::new(),
        instance: describe_instance(model),
        warnings: Vec::new(),
    };
    let decided = in_pool(options.jobs, || {
        decide(model, property, options.supports, &mut outcome, stop)
    });
    outcome.verdict = match decided {
        Err(error) if is_bad_input(&error) => return Err(error),
        decided => decided.unwrap_or_else(CheckVerdict::Unknown),
    };
    if meets_undefined(model, &outcome.verdict, stop) {
        let options = ExploreOptions {
            jobs: 1,
            max_states: Some(ERROR_SEARCH.0),
        };
        let found = eval::explore(
            model,
            &predicates,
            &options,
            &stop.within(ERROR_SEARCH.1),
            &|_| {},
        )?;
        if let Exploration::Failed { error, .. } = found {
            return Err(error);
        }
    }
    Ok(outcome)
}

fn decide(
    model: &Model,
    property: &[DefId],
    wants_supports: bool,
    outcome: &mut CheckOutcome,
    stop: &Stop,
) -> Result<CheckVerdict, Error> {
    let (started, own) = (Instant::now(), outcome.conjuncts.len());
    let (claim, inferred) = bounded_claim(model, &outcome.conjuncts, property, stop)?;
    let added = &claim.conjuncts[own..];
    outcome.added = added.iter().map(|conjunct| conjunct.name.clone()).collect();
    let proof = match verify(&claim, started, stop)? {
        Judgement::Inductive(proof) => proof,
        Judgement::NotInductive(failures) => {
            let is_added = |failure: &Failure| {
                added
                    .iter()
                    .any(|added| added.formula == failure.conjunct.formula)
                    && !matches!(failure.fault, Fault::Implication { .. })
            };
            let (of_added, failures): (Vec<_>, Vec<_>) = failures.into_iter().partition(is_added);
            return match of_added.first().filter(|_| failures.is_empty()) {
                Some(failure) => Err(broken_bound(model, failure)),
                None => Ok(CheckVerdict::NotInductive(failures)),
            };
        }
    };
    // Unlike a type invariant, an inferred bound is nothing that the user meant to assume.
    if let Some(bound) = inferred {
        let message = format!(
            "the invariant does not bound every variable; it is inductive once this is added: {}",
            model.print(&bound)
        );
        return Err(Error::new(ErrorKind::Unsupported, message)
            .with_help("add that conjunct, or bound the variables with a CONSTRAINT"));
    }
    // Beyond the constraint a property was checked only in the states that a step leads to.
    let by_induction = claim
        .properties
        .iter()
        .filter(|_| !model.constraints.is_empty());
    outcome
        .added
        .extend(by_induction.clone().map(|property| property.name.clone()));
    outcome.warnings = warnings_of(&proof);
    if wants_supports {
        outcome.supports = supports(instance(
            proof.system,
            claim.conjuncts.iter().chain(by_induction),
            stop,
        ))?;
    }
    Ok(CheckVerdict::Inductive)
}

/// The claim, with types added if the conjuncts leave a variable unbounded; and the inferred one among them.
fn bounded_claim(
    model: &Model,
    conjuncts: &[Conjunct],
    property: &[DefId],
    stop: &Stop,
) -> Result<(Claim, Option<Expr>), Error> {
    let claim = claim_of(model, conjuncts.to_vec(), property, stop)?;
    if claim.is_finite() {
        return Ok((claim, None));
    }
    let settings = Settings {
        seed: 0,
        disabled: Vec::new(),
    };
    let mut types = Setup::new(claim.model.clone(), Vec::new(), settings).types(stop)?;
    types.retain(|clause| !is_stated(model, clause.formula(), conjuncts));
    let added = types.iter().map(|clause| {
        let conjunct = conjunct(model, clause.formula().clone());
        let name = clause.candidate.name.clone().unwrap_or(conjunct.name);
        Conjunct {
            name,
            is_type: true,
            ..conjunct
        }
    });
    let conjuncts = conjuncts.iter().cloned().chain(added).collect();
    let inferred = types
        .iter()
        .find(|clause| clause.candidate.source == Source::Bound);
    let claim = Claim::new(claim.model, conjuncts, claim.properties, stop)?;
    Ok((claim, inferred.map(|bound| bound.formula().clone())))
}

/// A property that is among the conjuncts needs no proof of its own.
pub(super) fn claim_of(
    model: &Model,
    conjuncts: Vec<Conjunct>,
    property: &[DefId],
    stop: &Stop,
) -> Result<Claim, Error> {
    let properties = property.iter().map(|&id| Expr::call(id));
    let unstated = properties.filter(|property| !is_stated(model, property, &conjuncts));
    let unstated = unstated.map(|property| conjunct(model, property)).collect();
    Claim::new(Arc::new(model.clone()), conjuncts, unstated, stop)
}

fn is_stated(model: &Model, formula: &Expr, conjuncts: &[Conjunct]) -> bool {
    let stated: Vec<Expr> = conjuncts
        .iter()
        .flat_map(|own| model.leaves(&own.formula))
        .collect();
    model
        .leaves(formula)
        .iter()
        .all(|leaf| stated.contains(leaf))
}

fn broken_bound(model: &Model, failure: &Failure) -> Error {
    let (state, action) = match &failure.fault {
        Fault::Consecution(bad) => (&bad.state, bad.action.to_string()),
        Fault::Initiation { state } | Fault::Implication { state } => (state, "Init".to_owned()),
    };
    let message = format!(
        "the invariant does not bound every variable, and `{}`, which would, is broken by {action} from: {}",
        model.print(&failure.conjunct.formula),
        describe_changes(model, None, state).join(", ")
    );
    Error::new(ErrorKind::Unsupported, message).with_help(
        "strengthen the invariant to exclude that state, or bound the variable with a CONSTRAINT",
    )
}

/// Whether the verdict may come of something that has no value.
fn meets_undefined(model: &Model, verdict: &CheckVerdict, stop: &Stop) -> bool {
    let loses_value = |failure: &Failure| match &failure.fault {
        Fault::Consecution(BadState {
            next: Some(next), ..
        }) => Evaluator::new(model, stop)
            .holds(&failure.conjunct.formula, next)
            .is_err(),
        _ => false,
    };
    match verdict {
        CheckVerdict::Inductive => false,
        CheckVerdict::NotInductive(failures) => failures.iter().any(loses_value),
        CheckVerdict::Unknown(reason) => reason.kind() == ErrorKind::Unsupported,
    }
}

/// A step that goes wrong when `lemma` is left out of `invariant`, or `None` if nothing needs it.
pub fn explain(
    model: &Model,
    invariant: DefId,
    lemma: DefId,
    stop: &Stop,
) -> Result<Option<BadState>, Error> {
    let claim = bounded_claim(model, &split(model, &Expr::call(invariant)), &[], stop)?.0;
    let mut instance = instance(claim.system(true, stop)?, claim.conjuncts.iter(), stop);
    let is_lemma = |clause: &Arc<Clause>| *clause.formula() == Expr::call(lemma);
    let (left_out, rest): (Vec<_>, Vec<_>) = instance.goals.iter().cloned().partition(is_lemma);
    left_out
        .first()
        .map_or(Ok(None), |left_out| instance.reason_for(left_out, &rest))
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

fn instance<'a>(
    system: System,
    conjuncts: impl Iterator<Item = &'a Conjunct>,
    stop: &Stop,
) -> Instance {
    let goal = |conjunct: &Conjunct| {
        let role = if conjunct.is_type {
            Role::Type
        } else {
            Role::Property
        };
        Clause::goal(
            role,
            Some(conjunct.name.clone()),
            conjunct.formula.clone(),
            Source::User,
        )
    };
    Instance::new(system, conjuncts.map(goal).collect(), stop)
}

fn supports(mut instance: Instance) -> Result<Vec<Support>, Error> {
    let (all, mut supports) = (instance.goals.clone(), Vec::new());
    for clause in &all {
        instance.counterexamples(clause, &all)?;
        instance.tighten_support(clause, &all)?;
        let name = |id: Id| {
            let used = all
                .iter()
                .find(|other| other.id == id && other.role != Role::Type);
            used.map(|other| instance.name_of(other))
        };
        supports.extend(supports_of(
            &instance,
            clause,
            instance.name_of(clause),
            name,
        ));
    }
    Ok(supports)
}
