//! What is true of the configured constants when every definition says what its module says.

use crate::eval::Evaluator;
use crate::model::{Binder, DefId, Expr, Kind, Model};
use crate::proof::formula::reach;
use crate::stop::Stop;
use std::time::Duration;

/// A formula that takes longer to evaluate has no known value.
const EVALUATION_LIMIT: Duration = Duration::from_secs(2);

pub(in crate::proof) struct Unreplaced(Model);

impl Unreplaced {
    pub fn new(configured: &Model, stop: &Stop) -> Unreplaced {
        let (mut model, stop) = (configured.clone(), stop.within(EVALUATION_LIMIT));
        for &id in &configured.constants {
            let definition = &mut model.definitions[id.0];
            if let Some(body) = configured.original_body(id) {
                definition.body = body.clone();
            } else if definition.params.is_empty()
                && let Ok(value) = Evaluator::new(configured, &stop).value(&Expr::call(id), &vec![])
            {
                // Its value may have been worked out with the replacements.
                definition.body = Expr::constant(value);
            }
        }
        Unreplaced(model)
    }

    /// `None` if it cannot be evaluated, or may depend on what a `CHOOSE` picks.
    pub fn truth(&self, formula: &Expr, stop: &Stop) -> Option<bool> {
        let is_open =
            |part: &&Expr| matches!(part.kind(), Kind::Var(_) | Kind::Bind(Binder::Choose, ..));
        if self.0.reachable([formula]).iter().any(is_open) {
            return None;
        }
        let stop = stop.within(EVALUATION_LIMIT);
        let holds = Evaluator::new(&self.0, &stop).holds(formula, &Vec::new());
        holds.ok()
    }
}

/// The definitions that `formula` depends on and the configuration replaces.
pub(crate) fn replaced_in(model: &Model, formula: &Expr) -> Vec<DefId> {
    let used = reach(model, formula).definitions;
    let replaced = model.constants.iter().copied();
    replaced
        .filter(|id| used.contains(id) && !model.is_declared(*id))
        .collect()
}
