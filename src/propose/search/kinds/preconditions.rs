//! Weakest preconditions: what must hold before the failing action, for the failing conjunct to hold
//! after it. If `Undo` sets `log' = Front(log)` and breaks `Valid(log)`, the lemma is
//!
//! ```text
//! phase = "undo" => Valid(Front(log))
//! ```
//!
//! It always excludes the bad state, but it is long and may call for another like it. So it comes
//! after the short clauses, and loses each premise that the samples do not need.

use super::{Kind, Origin};
use crate::eval::Evaluator;
use crate::ic3::{Grounded, Heuristic, length};
use crate::model::{self, Expr};
use crate::propose::search::language::Language;
use crate::propose::search::trace;
use crate::stop::Stop;

pub const KIND: Kind = Kind {
    switch: Heuristic::Preconditions,
    origin: Origin::Step(14, lemmas),
};

const SAMPLES_READ: usize = 150;
/// On these states of any form, a lemma only has to have a value.
const RANDOM_STATES: usize = 24;
const MAX_LENGTH: usize = 200;

fn lemmas(language: &Language, request: Grounded, stop: &Stop) -> Vec<Expr> {
    let instance = request.instances[request.instance];
    let (model, layout) = (&*instance.system.model, &instance.system.layout);
    let evaluator = Evaluator::new(model, stop);
    let traced = request.broken.and_then(|(broken, next)| {
        trace::precondition(
            &evaluator,
            model,
            broken,
            &layout.decode(request.state),
            next,
        )
    });
    let Some(rule) = traced.filter(|it| length(&it.formula()) <= 2 * MAX_LENGTH) else {
        return Vec::new();
    };
    let mut rng = fastrand::Rng::with_seed(0);
    let random = (0..RANDOM_STATES).map(|_| layout.decode(&layout.random_state(&mut rng)));
    let mut random = Vec::from_iter(random);
    let whole = rule.formula();
    random.retain(|state| evaluator.holds(&whole, state).is_ok());
    let samples = request.instances.iter().map(|instance| {
        let evaluator = Evaluator::new(&instance.system.model, stop);
        (evaluator, instance.some_states(SAMPLES_READ))
    });
    let samples = Vec::from_iter(samples);
    let is_plausible = |formula: &Expr| {
        let holds = |(evaluator, states): &(Evaluator, Vec<_>)| {
            let mut latest_first = states.iter().rev();
            latest_first.all(|state| matches!(evaluator.holds(formula, state), Ok(true)))
        };
        random
            .iter()
            .all(|state| evaluator.holds(formula, state).is_ok())
            && samples.iter().all(holds)
    };
    let mut found = vec![rule.generalised(&is_plausible).formula(), whole.clone()];
    found.retain(|it| length(it) <= MAX_LENGTH && !has_update(it) && language.model.can_print(it));
    found.dedup();
    found
}

/// Lemmas that still spell out an update only play the model's runs backwards.
fn has_update(formula: &Expr) -> bool {
    let mut is_found = false;
    formula.walk(|part| is_found |= matches!(part.kind(), model::Kind::Except(..)));
    is_found
}
