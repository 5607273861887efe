//! Raises each limit of the instance by itself, and looks there for a state in which a lemma is false.
//!
//! The larger instance has more processes and values. Terms, lengths and capacities are tried here.

use super::setup::{Built, Setup};
use super::{Invariant, larger};
use crate::ic3::{Clause, Heuristic, Role, Source};
use crate::stop::Stop;
use std::time::{Duration, Instant};

/// The least time that all these instances together are given.
const PATIENCE: Duration = Duration::from_secs(3);

/// A warning for each limit beyond which some lemma is seen to be false, in a run that `started` then.
pub(super) fn warnings(
    setup: &Setup,
    invariant: &Invariant,
    started: Instant,
    stop: &Stop,
) -> Vec<String> {
    if !setup.settings.uses(Heuristic::LargerInstance) {
        return Vec::new();
    }
    let stop = &stop.share(0.3).within(PATIENCE.max(started.elapsed() / 4));
    let mut open = Vec::from_iter(&invariant.lemmas);
    open.retain(|lemma| !matches!(lemma.source, Source::Bound | Source::Exact));
    let mut found = Vec::new();
    for model in larger::with_each_limit_raised(&setup.model, stop) {
        let size = model.instance();
        let built = (!open.is_empty()).then(|| setup.for_model(model).build(stop));
        let Some(Ok(Built::Instance(mut instance))) = built else {
            continue;
        };
        let broken = open.extract_if(.., |lemma| {
            let clause = Clause::goal(Role::Lemma, None, lemma.formula.clone(), lemma.source);
            matches!(instance.falsifier(&clause), Ok(Some(_)))
        });
        let names = Vec::from_iter(broken.map(|it| format!("`{}`", it.name))).join(", ");
        found.extend((!names.is_empty()).then(|| {
            format!("the invariant is particular to this size: on {size}, a reachable state breaks {names}")
        }));
    }
    found
}
