//! The cross-check with Z3, which owes nothing to the circuits that gave the answer.

use super::check::claim_of;
use super::conjuncts::split;
use super::in_pool;
use crate::eval::Trace;
use crate::model::{DefId, Error, Model};
use crate::smt::Z3;
use crate::stop::Stop;
use crate::verify::tlc::{Agreement, Claim, CrossCheck, Expected, Method};
use crate::verify::{shows_violation, unbounded};

/// An unsafe verdict comes with its `trace`. An error says what could not be translated or decided.
pub(crate) fn second_opinion(
    z3: &Z3,
    model: &Model,
    claim: &Claim,
    trace: Option<&Trace>,
    stop: &Stop,
) -> Result<CrossCheck, Error> {
    let (agrees, method, found) = in_pool(0, || {
        if let Some(trace) = trace {
            let agrees = shows_violation(model, claim.property, trace, z3, stop)?;
            let is = if agrees { "is" } else { "is not" };
            return Ok((
                agrees,
                Method::Reachable,
                format!("that the trace {is} a behaviour that breaks the property"),
            ));
        }
        let extended = model.reload_with(claim.definitions, stop)?;
        let property: Vec<DefId> = claim
            .property
            .iter()
            .filter_map(|&id| extended.counterpart(model, id))
            .collect();
        let conjuncts = split(&extended, &extended.parse_expression(claim.invariant)?);
        let failures = unbounded::failures(
            &claim_of(&extended, conjuncts, &property, stop)?,
            Some(z3),
            stop,
        )?;
        let found = failures
            .first()
            .map_or("the invariant inductive".to_owned(), |it| {
                format!("that `{}` fails", it.conjunct.name)
            });
        Ok((
            failures.is_empty() == (claim.expected == Expected::Inductive),
            Method::Inductive,
            found,
        ))
    })?;
    let (agreement, verdict) = match agrees {
        true => (Agreement::Confirmed, "Confirmed"),
        false => (
            Agreement::Disagrees,
            "Z3 DISAGREES, so do not rely on this result",
        ),
    };
    Ok(CrossCheck {
        agreement,
        method: Some(method),
        message: format!("{verdict}: Z3 finds {found}."),
    })
}
