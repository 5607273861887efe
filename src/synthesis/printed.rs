//! The final check, of the text that the user is given and not of the clauses that it came from.

use super::check::claim_of;
use super::conjuncts::split;
use super::{is_bad_input, warnings_of};
use crate::model::{DefId, Error, ErrorKind, Model};
use crate::stop::Stop;
use crate::verify::{Judgement, verify};
use std::time::Instant;

/// `invariant`, read in `model` with `definitions` added, is inductive and implies `property`.
pub(super) struct Printed<'a> {
    pub model: &'a Model,
    pub definitions: &'a str,
    pub invariant: &'a str,
    pub property: &'a [DefId],
}

impl Printed<'_> {
    /// Returns the warnings about it.
    pub fn confirm(&self, started: Instant, stop: &Stop) -> Result<Vec<String>, Error> {
        let checked = self.check(started, stop);
        checked.map_err(|error| {
            if is_bad_input(&error) {
                rejected(&error.to_string())
            } else {
                error
            }
        })
    }

    fn check(&self, started: Instant, stop: &Stop) -> Result<Vec<String>, Error> {
        let model = self.model.reload_with(self.definitions, stop)?;
        let counterpart = |&id: &DefId| {
            let found = match self.model.name_in_scope(id) {
                Some(name) => model.lookup(name),
                None => model.counterpart(self.model, id),
            };
            found.ok_or_else(|| {
                rejected(&format!(
                    "`{}` is not defined",
                    self.model.definition(id).name
                ))
            })
        };
        let property = self
            .property
            .iter()
            .map(counterpart)
            .collect::<Result<Vec<_>, _>>()?;
        let conjuncts = split(&model, &model.parse_expression(self.invariant)?);
        let claim = claim_of(&model, conjuncts, &property, stop)?;
        if !claim.is_finite() {
            return Err(rejected("it does not bound every variable"));
        }
        match verify(&claim, started, stop)? {
            Judgement::Inductive(proof) => Ok(warnings_of(&proof)),
            Judgement::NotInductive(failures) => {
                let names = failures
                    .iter()
                    .map(|failure| format!("`{}` fails", failure.conjunct.name));
                Err(rejected(&names.collect::<Vec<_>>().join(", ")))
            }
        }
    }
}

fn rejected(why: &str) -> Error {
    let message = format!("the invariant that was found did not pass the final check: {why}");
    Error::new(ErrorKind::Unsupported, message)
        .with_help("this is a fault in tla-induct; please report it with the spec")
}
