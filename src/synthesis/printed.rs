//! The final check, of the text that the user is given and not of the clauses that it came from.

use super::check::claim_of;
use super::conjuncts::split;
use super::refinement::{Implementation, implementations};
use super::{is_bad_input, warnings_of};
use crate::model::{DefId, Error, ErrorKind, Model};
use crate::smt::Z3;
use crate::stop::Stop;
use crate::verify::{Claim, Failure, Judgement, Proof, verify};
use std::time::Instant;

/// `invariant`, read in `model` with `definitions` added, is inductive and implies `property`.
pub(super) struct Printed<'a> {
    pub model: &'a Model,
    pub definitions: &'a str,
    pub invariant: &'a str,
    pub property: &'a [DefId],
    pub z3: Option<&'a Z3>,
}

/// What the check found out about a claim that holds.
pub(super) struct Confirmed {
    pub warnings: Vec<String>,
    pub is_unbounded: bool,
    pub implementations: Vec<Implementation>,
}

impl Printed<'_> {
    pub fn confirm(&self, started: Instant, stop: &Stop) -> Result<Confirmed, Error> {
        self.judge(started, stop)?
            .map_err(|failures| refuted(&failures))
    }

    pub fn judge(
        &self,
        started: Instant,
        stop: &Stop,
    ) -> Result<Result<Confirmed, Vec<Failure>>, Error> {
        let checked = self.check(started, stop);
        checked.map_err(|error| {
            if is_bad_input(&error) {
                rejected(&error.to_string())
            } else {
                error
            }
        })
    }

    fn check(
        &self,
        started: Instant,
        stop: &Stop,
    ) -> Result<Result<Confirmed, Vec<Failure>>, Error> {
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
        Ok(match verify(&claim, self.z3, started, stop)? {
            Judgement::Inductive(mut proof) => Ok(Confirmed::of(&claim, &mut proof, stop)),
            Judgement::NotInductive(failures) => Err(failures),
        })
    }
}

impl Confirmed {
    pub fn of(claim: &Claim, proof: &mut Proof, stop: &Stop) -> Confirmed {
        let invariant = Vec::from_iter(claim.conjuncts.iter().map(|it| it.formula.clone()));
        // The table only explains a proof that stands without it.
        let table = proof
            .system
            .as_mut()
            .and_then(|system| implementations(system, &invariant, &stop.share(0.5)).ok());
        Confirmed {
            warnings: warnings_of(&claim.model, proof),
            is_unbounded: !claim.has_layout(),
            implementations: table.unwrap_or_default(),
        }
    }
}

pub(super) fn refuted(failures: &[Failure]) -> Error {
    let names = failures
        .iter()
        .map(|failure| format!("`{}` fails", failure.conjunct.name));
    rejected(&names.collect::<Vec<_>>().join(", "))
}

fn rejected(why: &str) -> Error {
    let message = format!("the invariant that was found did not pass the final check: {why}");
    Error::new(ErrorKind::Unsupported, message)
        .with_help("this is a fault in tla-induct; please report it with the spec")
}
