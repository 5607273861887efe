//! What a proof may say about the constants. It keeps only the facts that some step cites.

mod counting;
mod guesses;

use super::names::Scope;
use super::refute::Cost;
use super::script::{Proof, by};
use crate::eval::Evaluator;
use crate::model::{DefId, Expr, Level, Model};
use crate::stop::Stop;
use std::time::Duration;

/// A guess that takes longer to evaluate is left out.
const EVALUATION_LIMIT: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub(super) struct Fact {
    pub name: String,
    pub formula: Expr,
    pub basis: Basis,
    pub cost: Cost,
}

#[derive(Clone, PartialEq)]
pub(super) enum Basis {
    /// A named `ASSUME` of the spec.
    Stated,
    /// A new `ASSUME`, which is true on the configured instance.
    Assumed,
    /// A lemma, which cites only earlier facts. It too is true on the instance.
    Proved(Proof),
}

/// `formulas` are all that the proof will speak of, expanded. With `pin_numbers`, the facts may
/// fix numeric constants at their configured values.
pub(super) fn collect(
    scope: &mut Scope,
    formulas: &[Expr],
    pin_numbers: bool,
    stop: &Stop,
) -> Vec<Fact> {
    let mut collector = Collector {
        model: scope.model,
        scope,
        facts: Vec::new(),
        stop,
    };
    collector.add_stated();
    let constants = collector.constants(formulas);
    collector.add_guesses(&constants, pin_numbers);
    collector.add_counting(&constants, formulas);
    collector.facts
}

struct Collector<'a, 'm> {
    model: &'m Model,
    scope: &'a mut Scope<'m>,
    facts: Vec<Fact>,
    stop: &'a Stop,
}

/// A constant that tlapm knows nothing about, with its value in the configuration.
struct Constant {
    id: DefId,
    name: String,
    value: crate::model::Value,
}

impl Collector<'_, '_> {
    fn add_stated(&mut self) {
        let model = self.model;
        // The root extends the host, so its assumptions are out of sight.
        let root = model.files().next().map(|(path, _)| path);
        let hidden = root.filter(|root| *root != model.host().0);
        for (formula, name) in model.assumptions.iter().zip(model.assumption_names()) {
            let Some(place) = formula.span().map(|span| model.locate(span)) else {
                continue;
            };
            if hidden == Some(&place.path) || !model.can_print(formula) {
                continue;
            }
            let (name, basis) = match name {
                Some(name) if model.is_taken(name) => (name.clone(), Basis::Stated),
                Some(_) => continue,
                None => {
                    let text = formula.span().map_or("", |span| model.source_text(span));
                    let proof = by([as_written(text, place.column)]);
                    (
                        self.scope.name("SpecAssumption1"),
                        Basis::Proved(proof.into()),
                    )
                }
            };
            let (formula, cost) = (formula.clone(), Cost::Fact);
            self.facts.push(Fact {
                name,
                formula,
                basis,
                cost,
            });
        }
    }

    /// Adds the fact if it is about constants alone and true on the instance, and gives its name.
    fn offer(&mut self, name: &str, text: &str, basis: Basis, cost: Cost) -> Option<String> {
        let formula = self.model.parse_expression(text).ok()?;
        if let Some(same) = self.facts.iter().find(|fact| fact.formula == formula) {
            return Some(same.name.clone());
        }
        let stop = self.stop.within(EVALUATION_LIMIT);
        let is_true = self.model.level(&formula) == Level::Constant
            && Evaluator::new(self.model, &stop)
                .holds(&formula, &Vec::new())
                .ok()?;
        let name = is_true.then(|| self.scope.name(name))?;
        self.facts.push(Fact {
            name: name.clone(),
            formula,
            basis,
            cost,
        });
        Some(name)
    }

    /// Names for bound variables, which stay free for other uses.
    fn bound_names<const N: usize>(&self, wanted: [&str; N]) -> [String; N] {
        let mut scope = self.scope.clone();
        wanted.map(|name| scope.name(name))
    }
}

/// An unnamed assumption can only be cited by repeating it, so its layout has to be kept.
fn as_written(text: &str, column: usize) -> String {
    let mut lines = text.lines();
    let first = format!("{:1$}{2}", "", column - 1, lines.next().unwrap_or_default());
    let lines: Vec<&str> = [first.as_str()].into_iter().chain(lines).collect();
    match lines.len() {
        1 => text.to_owned(),
        _ => format!("(\n{})", lines.join("\n")),
    }
}
