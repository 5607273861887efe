//! Decides whether a given invariant is inductive, assuming nothing that it does not also check.

use super::conjuncts::{conjunct, split};
use super::printed::Confirmed;
use super::selection::{Selection, require_state_predicate};
use super::setup::Setup;
use super::{
    Implementation, Support, Unchecked, describe_instance, in_pool, is_bad_input, supports_of,
    typing,
};
use crate::eval::{self, Evaluator, Exploration, ExploreOptions, describe_changes};
use crate::ic3::{BadState, Clause, Id, Instance, Role, Settings, Source};
use crate::model::{DefId, Error, ErrorKind, Expr, Model, Moment};
use crate::smt::Z3;
use crate::stop::Stop;
use crate::symbolic::{Circuit, Encoder, System};
use crate::verify::{Claim, Conjunct, Failure, Fault, Judgement, verify};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How far to look whether an error that the invariant allows can be reached.
const ERROR_SEARCH: (usize, Duration) = (10_000, Duration::from_secs(1));
/// For each of the configuration's properties that the verdict can do without.
const OPTIONAL_LIMIT: Duration = Duration::from_secs(10);

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CheckOptions {
    pub invariant: DefId,
    /// State predicates and temporal safety properties. Empty: the configuration's, if it has any.
    pub property: Vec<DefId>,
    /// Also find, for each conjunct and action, a minimal set of the conjuncts that it rests on.
    pub supports: bool,
    pub jobs: usize,
    /// The invariant must also imply freedom from deadlock.
    pub deadlock: bool,
    /// By default the one on the PATH or inside TLAPS, if there is one.
    pub z3: Option<PathBuf>,
}

impl CheckOptions {
    pub fn new(invariant: DefId) -> CheckOptions {
        CheckOptions {
            invariant,
            property: Vec::new(),
            supports: false,
            jobs: 0,
            deadlock: false,
            z3: None,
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
    /// What the verdict is about.
    pub properties: Vec<DefId>,
    pub unchecked: Vec<Unchecked>,
    /// The check covered integers of any size and sequences of any length, as far as the types allow them.
    pub is_unbounded: bool,
    pub implementations: Vec<Implementation>,
}

/// Fails only on bad input; time and limits give `CheckVerdict::Unknown`.
pub fn check(model: &Model, options: &CheckOptions, stop: &Stop) -> Result<CheckOutcome, Error> {
    require_state_predicate(model, options.invariant)?;
    let mut selection = Selection::new(model, &options.property, options.deadlock)?;
    let z3 = Z3::find(options.z3.as_deref())?;
    let against = |property: &[DefId], stop: &Stop| {
        check_against(model, options, property, z3.as_ref(), stop)
    };
    let mut outcome = against(&selection.required, stop)?;
    for property in selection.optional.clone() {
        let limit = stop.share(0.5).within(OPTIONAL_LIMIT);
        let is_inductive = matches!(outcome.verdict, CheckVerdict::Inductive);
        let wider =
            is_inductive.then(|| against(&[&outcome.properties[..], &[property]].concat(), &limit));
        let is_false = || {
            matches!(
                explore_briefly(model, &[property], &limit),
                Ok(Exploration::Violated { .. })
            )
        };
        let reason = match wider
            .as_ref()
            .map(|wider| wider.as_ref().map(|wider| &wider.verdict))
        {
            None => "the invariant comes first, and was not proved".to_owned(),
            Some(Ok(CheckVerdict::Unknown(error)) | Err(error)) => error.message.clone(),
            Some(Ok(CheckVerdict::NotInductive(_))) if !is_false() => {
                "the invariant does not imply it; give it as --property to see why".to_owned()
            }
            Some(Ok(_)) => {
                outcome = wider.transpose()?.unwrap_or(outcome);
                continue;
            }
        };
        selection.leave(model, property, &reason);
    }
    outcome.unchecked = selection.unchecked;
    Ok(outcome)
}

fn check_against(
    model: &Model,
    options: &CheckOptions,
    property: &[DefId],
    z3: Option<&Z3>,
    stop: &Stop,
) -> Result<CheckOutcome, Error> {
    let mut outcome = CheckOutcome {
        verdict: CheckVerdict::Inductive,
        conjuncts: split(model, &Expr::call(options.invariant)),
        added: Vec::new(),
        supports: Vec::new(),
        instance: describe_instance(model),
        warnings: Vec::new(),
        properties: property.to_vec(),
        unchecked: Vec::new(),
        is_unbounded: false,
        implementations: Vec::new(),
    };
    let decided = in_pool(options.jobs, || {
        let claim = claim_of(model, outcome.conjuncts.clone(), property, stop)?;
        Decision {
            z3,
            wants_supports: options.supports,
            outcome: &mut outcome,
            stop,
        }
        .of(claim)
    });
    outcome.verdict = match decided {
        Err(error) if is_bad_input(&error) => return Err(error),
        decided => decided.unwrap_or_else(CheckVerdict::Unknown),
    };
    if meets_undefined(model, &outcome.verdict, stop)
        && let Exploration::Failed { error, .. } =
            explore_briefly(model, &[&[options.invariant], property].concat(), stop)?
    {
        return Err(error);
    }
    Ok(outcome)
}

fn explore_briefly(model: &Model, properties: &[DefId], stop: &Stop) -> Result<Exploration, Error> {
    let options = ExploreOptions {
        jobs: 1,
        max_states: Some(ERROR_SEARCH.0),
    };
    eval::explore(
        model,
        properties,
        &options,
        &stop.within(ERROR_SEARCH.1),
        &|_| {},
    )
}

struct Decision<'a> {
    z3: Option<&'a Z3>,
    wants_supports: bool,
    outcome: &'a mut CheckOutcome,
    stop: &'a Stop,
}

impl Decision<'_> {
    /// Where the claim leaves a variable unbounded, it tries the spec's own types, then no bound at
    /// all, and last inferred bounds, which can only show a counterexample.
    fn of(&mut self, claim: Claim) -> Result<CheckVerdict, Error> {
        if claim.is_finite() {
            return self.verdict(&claim, None);
        }
        let typed = with_declared_types(&claim, self.stop)?;
        let unbounded = [&claim, &typed]
            .into_iter()
            .find(|it| it.is_typed() && !typed.is_finite());
        let doubt = match unbounded.map(|claim| self.verdict(claim, None)) {
            Some(Err(doubt)) if doubt.kind() == ErrorKind::Unsupported => Some(doubt),
            Some(verdict) => return verdict,
            None => None,
        };
        let bounded = with_bounds(claim, self.stop)
            .and_then(|(claim, inferred)| self.verdict(&claim, inferred));
        match (bounded, doubt) {
            (Err(error), Some(doubt)) if !is_bad_input(&error) => {
                self.outcome.added.clear();
                Err(doubt)
            }
            (verdict, _) => verdict,
        }
    }

    fn verdict(&mut self, claim: &Claim, inferred: Option<Expr>) -> Result<CheckVerdict, Error> {
        let (model, outcome) = (&*claim.model, &mut *self.outcome);
        let added = &claim.conjuncts[outcome.conjuncts.len()..];
        outcome.added = added.iter().map(|conjunct| conjunct.name.clone()).collect();
        let mut proof = match verify(claim, self.z3, Instant::now(), self.stop)? {
            Judgement::Inductive(proof) => proof,
            Judgement::NotInductive(failures) => {
                let is_added = |failure: &Failure| {
                    added
                        .iter()
                        .any(|added| added.formula == failure.conjunct.formula)
                        && !matches!(failure.fault, Fault::Implication { .. })
                };
                let (of_added, failures): (Vec<_>, Vec<_>) =
                    failures.into_iter().partition(is_added);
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
        let text = |it: &Conjunct| match it.definition.is_some_and(|id| model.is_temporal(id)) {
            true => model.print(&it.formula),
            false => it.name.clone(),
        };
        outcome.added.extend(by_induction.clone().map(text));
        let confirmed = Confirmed::of(claim, &mut proof, self.stop);
        (outcome.warnings, outcome.implementations) =
            (confirmed.warnings, confirmed.implementations);
        outcome.is_unbounded = confirmed.is_unbounded;
        if let Some(system) = proof.system.filter(|_| self.wants_supports) {
            outcome.supports = supports(instance(
                system,
                claim.conjuncts.iter().chain(by_induction),
                self.stop,
            ))?;
        }
        Ok(CheckVerdict::Inductive)
    }
}

fn with_types(
    claim: &Claim,
    types: impl Iterator<Item = (Option<String>, Expr)>,
    stop: &Stop,
) -> Result<Claim, Error> {
    let lacking = types.filter(|(_, formula)| !is_stated(&claim.model, formula, &claim.conjuncts));
    let added = lacking.map(|(name, formula)| {
        let conjunct = conjunct(&claim.model, formula);
        Conjunct {
            name: name.unwrap_or(conjunct.name),
            is_type: true,
            ..conjunct
        }
    });
    let conjuncts = claim.conjuncts.iter().cloned().chain(added).collect();
    Claim::new(
        claim.model.clone(),
        conjuncts,
        claim.properties.clone(),
        stop,
    )
}

fn with_declared_types(claim: &Claim, stop: &Stop) -> Result<Claim, Error> {
    let mut encoder = Encoder::new(claim.model.clone(), Circuit::default(), stop);
    let declared = typing::declared_types(&claim.model, &mut encoder, &[])?;
    with_types(
        claim,
        declared.into_iter().map(|id| (None, Expr::call(id))),
        stop,
    )
}

/// The claim with types added that make it finite, and the inferred one among them.
fn with_bounds(claim: Claim, stop: &Stop) -> Result<(Claim, Option<Expr>), Error> {
    if claim.is_finite() {
        return Ok((claim, None));
    }
    let settings = Settings {
        seed: 0,
        disabled: Vec::new(),
    };
    let types =
        Setup::new(Arc::new(claim.model.demanding(&[])), Vec::new(), settings).types(stop)?;
    let inferred = types
        .iter()
        .find(|clause| clause.candidate.source == Source::Bound);
    let inferred = inferred
        .map(|bound| bound.formula().clone())
        .filter(|it| !is_stated(&claim.model, it, &claim.conjuncts));
    let types = types
        .iter()
        .map(|clause| (clause.candidate.name.clone(), clause.formula().clone()));
    Ok((with_types(&claim, types, stop)?, inferred))
}

/// A property that is among the conjuncts needs no proof of its own.
pub(super) fn claim_of(
    model: &Model,
    conjuncts: Vec<Conjunct>,
    property: &[DefId],
    stop: &Stop,
) -> Result<Claim, Error> {
    let model = model.demanding(property);
    let predicates = model
        .state_predicates(property)
        .into_iter()
        .map(|id| conjunct(&model, Expr::call(id)));
    let demanded = model.demands(Moment::State).map(|demand| Conjunct {
        formula: demand.formula.clone(),
        ..conjunct(&model, Expr::call(demand.property))
    });
    let unstated = predicates
        .chain(demanded)
        .filter(|it| !is_stated(&model, &it.formula, &conjuncts))
        .collect();
    Claim::new(Arc::new(model), conjuncts, unstated, stop)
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
    explain_for(model, invariant, lemma, &[], stop)
}

/// As `explain`, where a step may also go wrong by breaking one of the temporal `properties`.
pub(crate) fn explain_for(
    model: &Model,
    invariant: DefId,
    lemma: DefId,
    properties: &[DefId],
    stop: &Stop,
) -> Result<Option<BadState>, Error> {
    let claim = with_bounds(
        claim_of(
            model,
            split(model, &Expr::call(invariant)),
            properties,
            stop,
        )?,
        stop,
    )?
    .0;
    let mut instance = instance(claim.system(true, stop)?, claim.conjuncts.iter(), stop);
    let is_lemma = |clause: &Arc<Clause>| *clause.formula() == Expr::call(lemma);
    let (left_out, rest): (Vec<_>, Vec<_>) = instance.goals.iter().cloned().partition(is_lemma);
    left_out
        .first()
        .map_or(Ok(None), |left_out| instance.reason_for(left_out, &rest))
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
