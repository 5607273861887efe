//! Checks an invariant on the instance, then has it proved for every size.

use super::Failure;
use super::check::{CheckOptions, CheckOutcome, CheckVerdict, check};
use super::placement::find_blocks;
use crate::ic3::Source;
use crate::model::{DefId, Error, Expr, Model};
use crate::proof::{Conjunct, Prover, Report, Support, Task, ensure_safety};
use crate::propose::llm::Adviser;
use crate::stop::Stop;
use std::path::PathBuf;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProveOptions {
    pub invariant: DefId,
    /// State predicates and temporal safety properties. Empty: the configuration's invariants.
    pub property: Vec<DefId>,
    /// By default `<Module>_<Invariant>_proof.tla`, beside the spec.
    pub output: Option<PathBuf>,
    /// By default the `tlapm` on the PATH, if there is one.
    pub tlapm: Option<PathBuf>,
    pub jobs: usize,
}

impl ProveOptions {
    pub fn new(invariant: DefId) -> ProveOptions {
        ProveOptions {
            invariant,
            property: Vec::new(),
            output: None,
            tlapm: None,
            jobs: 0,
        }
    }
}

#[derive(Clone, Debug)]
pub enum ProveOutcome {
    Written(Report),
    /// It fails on the configured instance, so nothing was written.
    NotInductive(Vec<Failure>),
}

/// Writes a TLAPS proof module and runs tlapm on it.
pub fn prove(
    model: &Model,
    options: &ProveOptions,
    stop: &Stop,
    progress: &(dyn Fn(&str) + Sync),
) -> Result<ProveOutcome, Error> {
    prove_advised(model, options, None, stop, progress)
}

/// The same, with a language model for the steps that stay open.
pub(crate) fn prove_advised(
    model: &Model,
    options: &ProveOptions,
    adviser: Option<&Adviser>,
    stop: &Stop,
    progress: &(dyn Fn(&str) + Sync),
) -> Result<ProveOutcome, Error> {
    let ProveOptions {
        invariant, jobs, ..
    } = *options;
    let prover = Prover::new(
        model,
        &model.definition(invariant).name,
        0..0,
        options.output.as_deref(),
        options.tlapm.as_deref(),
        jobs,
        stop,
    )?;
    let property = match options.property.is_empty() {
        true => model.invariants.clone(),
        false => options.property.clone(),
    };
    ensure_safety(model, &property)?;
    progress("checking the invariant on the instance");
    // A temporal formula that the instance has no check for is left to tlapm.
    let can_be_checked = |id: &DefId| !model.is_temporal(*id) || !model.demands_of(*id).is_empty();
    let checking = CheckOptions {
        property: property.iter().copied().filter(can_be_checked).collect(),
        supports: true,
        jobs,
        ..CheckOptions::new(invariant)
    };
    // A proof does not depend on this check, so it must not use up the time.
    let outcome = check(model, &checking, &stop.share(0.3))?;
    let doubt = match outcome.verdict {
        CheckVerdict::NotInductive(failures) => return Ok(ProveOutcome::NotInductive(failures)),
        CheckVerdict::Inductive => None,
        CheckVerdict::Unknown(ref reason) => Some(format!(
            "The invariant could not be checked on the instance first: {}.",
            reason.message
        )),
    };
    let task = task(model, invariant, property, Some(&outcome));
    let mut report = prover.write(prover.draft(model, &task, adviser, stop, progress)?)?;
    report.notes.extend(doubt);
    Ok(ProveOutcome::Written(report))
}

/// `checked` is what a check on the instance found out, if there could be one.
pub(super) fn task(
    model: &Model,
    invariant: DefId,
    property: Vec<DefId>,
    checked: Option<&CheckOutcome>,
) -> Task {
    let supports = checked.iter().flat_map(|outcome| &outcome.supports);
    let supports = supports.map(|support| Support {
        conjunct: support.conjunct.clone(),
        action: support.definition,
        uses: support.uses.clone(),
    });
    let plain = |formula: Expr| Conjunct {
        name: model.print(&formula),
        location: None,
        is_type: super::typing::is_pure_type(model, &formula),
        is_bound: false,
        formula,
    };
    let unchecked = || model.definition(invariant).body.conjuncts().into_iter();
    Task {
        invariant,
        property,
        conjuncts: checked.map_or_else(
            || unchecked().map(plain).collect(),
            |it| conjuncts(model, it),
        ),
        supports: supports.collect(),
        goal: None,
    }
}

/// The invariant's own conjuncts, after the types that it lacked.
fn conjuncts(model: &Model, outcome: &CheckOutcome) -> Vec<Conjunct> {
    let demands = (outcome.properties.iter()).flat_map(|id| model.demands_of(*id));
    let demanded = Vec::from_iter(demands.map(|it| model.print(&it.formula)));
    let added = outcome.added.iter().filter_map(|text| {
        let definition = model.lookup(text);
        let is_inferred = definition.is_none() && !demanded.contains(text);
        let formula = model.parse_expression(text).ok()?;
        Some(Conjunct {
            name: text.clone(),
            location: definition.map(|id| model.locate(model.definition(id).span)),
            is_type: super::typing::is_pure_type(model, &formula) || is_inferred,
            is_bound: is_inferred,
            formula,
        })
    });
    let blocks = find_blocks(model.host().1).unwrap_or_default();
    let is_bound = |name: &str| {
        let mut definitions = blocks.iter().filter_map(|block| block.definition(name));
        definitions.any(|definition| definition.source.as_deref() == Some(Source::Bound.as_str()))
    };
    let own = outcome.conjuncts.iter().map(|conjunct| Conjunct {
        name: conjunct.name.clone(),
        formula: conjunct.formula.clone(),
        location: conjunct.span.map(|span| model.locate(span)),
        is_type: conjunct.is_type,
        is_bound: is_bound(&conjunct.name),
    });
    added.chain(own).collect()
}
