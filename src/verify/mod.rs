//! The only code that says "inductive". It knows nothing of how an invariant was found, and takes
//! the word of neither the layout nor the circuit:
//!
//! - `obligations` proves the invariant on the layout, and that no behaviour gets out of it.
//! - `outside` looks for states of the invariant just outside the layout.
//! - `compare` holds the circuit against the evaluator.
//! - `unbounded` does both for numbers and lengths that no layout holds, with Z3 or in `binary`.
//! - `confirm` has the evaluator confirm each counterexample.
//! - `tlc` and `replay` give second opinions.

mod binary;
mod claim;
mod compare;
mod confirm;
mod obligations;
mod outside;
mod replay;
#[cfg(test)]
mod tests;
pub(crate) mod tlc;
pub mod unbounded;

pub use claim::{Claim, Conjunct, Failure, Fault};
pub use replay::shows_violation;

use crate::model::{DefId, Error, ErrorKind};
use crate::smt::Z3;
use crate::stop::Stop;
use crate::symbolic::{Shape, System};
use obligations::Checker;
use std::time::Instant;

pub enum Judgement {
    Inductive(Box<Proof>),
    NotInductive(Vec<Failure>),
}

#[derive(Default)]
pub struct Proof {
    /// `None` if the proof is for numbers and lengths of any size.
    pub system: Option<System>,
    /// The named actions that no state of the invariant enables.
    pub idle: Vec<DefId>,
    /// The safeguards that could not be applied to this model.
    pub warnings: Vec<String>,
}

/// An error that is not bad input stands for "unknown". The run began at `started`, and the
/// comparison with the evaluator takes a share of the time since.
pub fn verify(
    claim: &Claim,
    z3: Option<&Z3>,
    started: Instant,
    stop: &Stop,
) -> Result<Judgement, Error> {
    if claim.has_layout() && !claim.shapes.iter().any(Shape::has_wide_numbers) {
        return on_layout(claim, started, stop);
    }
    match unbounded::failures(claim, z3, stop) {
        Ok(failures) if failures.is_empty() => Ok(Judgement::Inductive(Box::default())),
        Err(doubt) if doubt.kind() == ErrorKind::Unsupported && claim.has_layout() => {
            let too_large = |error: Error| {
                if error.kind() == ErrorKind::Limit {
                    doubt
                } else {
                    error
                }
            };
            on_layout(claim, started, stop).map_err(too_large)
        }
        failures => Ok(Judgement::NotInductive(failures?)),
    }
}

fn on_layout(claim: &Claim, started: Instant, stop: &Stop) -> Result<Judgement, Error> {
    let mut use_symmetry = true;
    loop {
        let mut checker = Checker::new(claim, claim.system(use_symmetry, stop)?, stop)?;
        let failures = checker.failures();
        // Under symmetry a quantifier is undefined if it is so in any order, which may be too strict.
        let is_in_doubt = matches!(&failures, Err(error) if error.kind() == ErrorKind::Unsupported);
        let system = &checker.system;
        if use_symmetry && (!system.is_symmetric() || is_in_doubt && system.encoder.ignores_order())
        {
            use_symmetry = false;
            continue;
        }
        let failures = failures?;
        if !failures.is_empty() {
            return Ok(Judgement::NotInductive(failures));
        }
        let mut warnings = Vec::from_iter(outside::examine(&checker, stop)?);
        let compared = compare::with_evaluator(&mut checker, started, stop)?;
        warnings.extend(compared.warning);
        warnings.extend(checker.system.layout.histories.iter().map(|history| {
            let name = &claim.model.variables[history.0].name;
            format!("the invariant gives `{name}` no type: it is too large for one, and is only ever added to")
        }));
        let (system, idle) = (Some(checker.system), compared.idle);
        return Ok(Judgement::Inductive(Box::new(Proof {
            system,
            idle,
            warnings,
        })));
    }
}
