//! Which properties a run is about.

use crate::eval::{self, Exploration, ExploreOptions};
use crate::model::{DefId, Error, ErrorKind, Level, Model};
use crate::stop::Stop;

/// A property, or a part of one, that the verdict does not cover.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct Unchecked {
    pub name: String,
    pub reason: String,
}

#[derive(Clone, Default)]
pub(crate) struct Selection {
    /// The verdict is about these.
    pub required: Vec<DefId>,
    /// The configuration's other safety properties. If one stays undecided, the verdict stands.
    pub optional: Vec<DefId>,
    pub unchecked: Vec<Unchecked>,
}

impl Selection {
    /// With none `named`, the configuration's.
    pub fn new(model: &Model, named: &[DefId], deadlock: bool) -> Result<Selection, Error> {
        named.iter().try_for_each(|&id| require_safety(model, id))?;
        let (required, mut others) = match named {
            [] => (model.invariants.clone(), model.properties.clone()),
            _ => (named.to_vec(), Vec::new()),
        };
        let mut selection = Selection {
            required,
            ..Selection::default()
        };
        for id in [named, &others]
            .concat()
            .into_iter()
            .filter(|&id| model.exceeds_safety(id))
        {
            let reason = match model.demands_of(id).is_empty() {
                true => "it is liveness, or not of the form Init /\\ [][A]_v /\\ []P",
                false => "only its safety part is covered, and not its liveness",
            };
            selection.leave(model, id, reason);
        }
        for &id in others
            .iter()
            .filter(|&&id| !model.is_temporal(id) && !model.invariants.contains(&id))
        {
            selection.leave(
                model,
                id,
                "it is no temporal formula; write it as []P or [][A]_v",
            );
        }
        let can_deadlock = model.deadlock_freedom();
        if deadlock && !named.contains(&can_deadlock) {
            selection.required.push(can_deadlock);
        } else if named.is_empty() && model.checks_deadlock() == Some(true) {
            others.push(can_deadlock);
        }
        // The `[]P` of a configured property is among the invariants already.
        let adds_to_invariants = |id: &DefId| {
            model
                .demands_of(*id)
                .iter()
                .any(|it| it.moment != crate::model::Moment::State)
        };
        selection.optional = others.into_iter().filter(adds_to_invariants).collect();
        Ok(selection)
    }

    /// With nothing else to check: the spec's assertions, or else freedom from deadlock.
    pub fn or_default(mut self, model: &Model) -> Selection {
        if self.required.is_empty() && self.optional.is_empty() {
            let can_deadlock =
                (model.checks_deadlock() != Some(false)).then(|| model.deadlock_freedom());
            self.required.extend(model.assertions().or(can_deadlock));
        }
        self
    }

    /// A search needs something to prove.
    pub fn for_search(self, model: &Model) -> Result<Selection, Error> {
        let mut selection = self.or_default(model);
        if selection.required.is_empty() {
            selection.required = std::mem::take(&mut selection.optional);
        }
        match selection.required.is_empty() {
            false => Ok(selection),
            true => Err(
                Error::new(ErrorKind::Input, "there is no property to prove").with_help(
                    "give --property NAME, or add `INVARIANT NAME` to the configuration",
                ),
            ),
        }
    }

    pub fn all(&self) -> Vec<DefId> {
        [&self.required[..], &self.optional].concat()
    }

    /// Notes that the verdict does not cover `property`.
    pub fn leave(&mut self, model: &Model, property: DefId, reason: &str) {
        let (name, reason) = (model.definition(property).name.clone(), reason.to_owned());
        self.optional.retain(|id| *id != property);
        self.unchecked.retain(|other| other.name != name);
        self.unchecked.push(Unchecked { name, reason });
    }

    /// Leaves out the optional properties that cannot be evaluated.
    pub fn explore(
        &mut self,
        model: &Model,
        options: &ExploreOptions,
        stop: &Stop,
        progress: &(dyn Fn(eval::Explored) + Sync),
    ) -> Result<Exploration, Error> {
        let explore = |properties: &[DefId]| {
            eval::explore_watched(model, properties, options, stop, progress)
        };
        let found = explore(&self.all())?;
        if self.optional.is_empty() || obstacle(&found).is_none() {
            return Ok(found);
        }
        let without = explore(&self.required)?;
        for property in self.optional.clone() {
            let alone = match without {
                Exploration::Holds { .. } => &explore(&[property])?,
                _ => &found,
            };
            match (alone, obstacle(alone)) {
                (Exploration::Holds { .. }, _) => {}
                (_, Some(cause)) => self.leave(model, property, &cause.to_string()),
                _ => return Ok(alone.clone()),
            }
        }
        Ok(without)
    }
}

/// What could not be evaluated.
fn obstacle(found: &Exploration) -> Option<&Error> {
    match found {
        Exploration::Failed { error, .. } => Some(error),
        Exploration::Unfinished { reason, .. } => {
            Some(reason).filter(|it| it.kind() == ErrorKind::Unsupported)
        }
        _ => None,
    }
}

/// A state predicate, or a temporal formula with a safety part.
pub(crate) fn require_safety(model: &Model, id: DefId) -> Result<(), Error> {
    match model.is_temporal(id) && !model.demands_of(id).is_empty() {
        true => Ok(()),
        false => require_state_predicate(model, id).map_err(|error| {
            error.with_help("name a definition without parameters: a state predicate, `[][A]_v` or `Init /\\ [][A]_v`")
        }),
    }
}

pub(super) fn require_state_predicate(model: &Model, id: DefId) -> Result<(), Error> {
    let definition = model.definition(id);
    let fault = match definition.level {
        _ if !definition.params.is_empty() => "has parameters",
        Level::Action => "is an action",
        Level::Temporal => "is a temporal formula",
        _ => return Ok(()),
    };
    let message = format!(
        "`{}` {fault}, so it cannot be an invariant",
        definition.name
    );
    Err(Error::new(ErrorKind::Input, message)
        .with_help("name a definition without parameters that speaks of one state")
        .at(Some(model.locate(definition.span))))
}
