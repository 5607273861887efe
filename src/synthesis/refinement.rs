//! Says which abstract action each concrete action implements.

use crate::model::{Error, Expr, Moment, Op};
use crate::stop::Stop;
use crate::symbolic::{Prover, System};

/// What the steps of `action`, from the states of an invariant, are in the refinement `property`.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Implementation {
    pub property: String,
    pub action: String,
    /// The abstract actions that some of its steps are.
    pub implements: Vec<String>,
    /// Some of its steps leave the abstract state as it is.
    pub stutters: bool,
}

impl Implementation {
    /// Such as `A!Put, or stutters`.
    pub fn summary(&self) -> String {
        let stutters = self.stutters.then_some("stutters");
        Vec::from_iter(self.implements.iter().map(String::as_str).chain(stutters)).join(", or ")
    }
}

pub(super) fn implementations(
    system: &mut System,
    invariant: &[Expr],
    stop: &Stop,
) -> Result<Vec<Implementation>, Error> {
    let (model, mut found) = (system.model.clone(), Vec::new());
    for demand in model.demands(Moment::Step) {
        let is_refinement = !model.abstract_variables(demand.property).is_empty();
        let Some((actions, stutters)) = model.alternatives(demand).filter(|_| is_refinement) else {
            continue;
        };
        let assumed = invariant
            .iter()
            .map(|conjunct| Ok(system.predicate(conjunct)?.holds));
        let assumed = assumed.collect::<Result<Vec<_>, Error>>()?;
        let (mut prover, moves) = (
            Prover::new(system, stop),
            Expr::op(Op::Not, [stutters.clone()]),
        );
        for action in 0..system.actions() {
            let is_own =
                |&step: &usize| system.steps[step].action == action && !system.steps[step].fails();
            let steps = Vec::from_iter((0..system.steps.len()).filter(is_own));
            let mut can_be = |formula: &Expr| {
                for &step in &steps {
                    let taken = system.taken_as(step, formula)?;
                    if prover
                        .draw(system, step, &assumed, &[taken], Vec::new())?
                        .is_some()
                    {
                        return Ok(true);
                    }
                }
                Ok::<bool, Error>(false)
            };
            let mut implements = Vec::new();
            for (name, formula) in &actions {
                if !implements.contains(name)
                    && can_be(&Expr::op(Op::And, [moves.clone(), formula.clone()]))?
                {
                    implements.push(name.clone());
                }
            }
            let stutters = can_be(&stutters)?;
            if stutters || !implements.is_empty() {
                found.push(Implementation {
                    property: model.definition(demand.property).name.clone(),
                    action: system.action_name(&system.steps[steps[0]]).to_owned(),
                    implements,
                    stutters,
                });
            }
        }
    }
    Ok(found)
}
