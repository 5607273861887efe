//! A second opinion on a trace, from the translation for Z3.

use crate::eval::Trace;
use crate::model::{DefId, Error, ErrorKind, Expr, Model, Moment};
use crate::smt::{Answer, Instance, Z3};
use crate::stop::Stop;
use std::sync::Arc;

/// Whether `trace` is a behaviour whose end breaks one of the properties.
pub fn shows_violation(
    model: &Model,
    properties: &[DefId],
    trace: &Trace,
    z3: &Z3,
    stop: &Stop,
) -> Result<bool, Error> {
    let model = Arc::new(model.demanding(properties));
    let mut instance = Instance::new(model.clone(), None, stop);
    let (mut goals, mut before, mut last) = (Vec::new(), Vec::new(), Vec::new());
    for (index, step) in trace.steps.iter().enumerate() {
        let ways = instance.ways((index > 0).then_some(&last))?;
        goals.push(instance.leads_to(&ways, &step.state));
        before = std::mem::replace(&mut last, instance.lift(&step.state));
    }
    let is_initial = trace.steps.len() == 1;
    let moments = [Moment::State, Moment::Expansion]
        .into_iter()
        .chain(is_initial.then_some(Moment::Start));
    let demanded = moments
        .flat_map(|moment| model.demands(moment))
        .map(|it| it.formula.clone());
    let mut broken = Vec::new();
    for formula in model
        .state_predicates(properties)
        .into_iter()
        .map(Expr::call)
        .chain(demanded)
    {
        broken.push(instance.truth(&formula, &last, &[])?.no);
    }
    for demand in model.demands(Moment::Step).filter(|_| !is_initial) {
        broken.push(instance.truth(&demand.formula, &before, &last)?.no);
    }
    goals.push(instance.terms().any(broken));
    for answer in z3.solve(instance.terms(), &goals, stop) {
        match answer {
            Answer::Possible(_) => {}
            Answer::Impossible => return Ok(false),
            Answer::Undecided(why) => return Err(Error::new(ErrorKind::Unsupported, why)),
        }
    }
    Ok(true)
}
