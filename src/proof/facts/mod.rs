//! What a proof may say about the constants. It keeps only the facts that some step cites.

mod counting;
mod guesses;
mod recursion;
mod selections;
mod sets;
mod stated;

pub(super) use sets::{holds_only, interval_name, is_numbers};

use super::expand::expand;
use super::names::Scope;
use super::refute::Cost;
use super::script::Proof;
use super::spec::Unreplaced;
use crate::eval::Evaluator;
use crate::model::{DefId, Expr, Level, Model, Op};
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
    /// The definition that a step can leave closed if it cites this.
    pub replaces: Option<String>,
}

#[derive(Clone, PartialEq)]
pub(super) enum Basis {
    /// An `ASSUME` of the spec. One with no name gets a lemma that repeats it.
    Stated(Option<Proof>),
    /// A new `ASSUME`, which the configured constants satisfy with no definition replaced.
    Assumed,
    /// A lemma, which cites only earlier facts. It is true on the configured instance.
    Proved(Proof),
    /// A lemma whose proof has to be worked out like that of a step, from the spec's assumptions.
    Argued,
}

impl Fact {
    pub fn proved(name: String, formula: Expr, proof: Proof) -> Fact {
        Fact {
            name,
            formula,
            basis: Basis::Proved(proof),
            cost: Cost::Fact,
            replaces: None,
        }
    }

    /// A lemma that only other lemmas cite: it stands in for nothing but itself.
    fn helper(name: &str, formula: Expr, basis: Basis) -> Fact {
        Fact {
            name: name.to_owned(),
            formula,
            basis,
            cost: Cost::Fact,
            replaces: Some(name.to_owned()),
        }
    }

    /// `None` unless it comes with its proof.
    pub fn proof(&self) -> Option<&Proof> {
        match &self.basis {
            Basis::Stated(proof) => proof.as_ref(),
            Basis::Assumed | Basis::Argued => None,
            Basis::Proved(proof) => Some(proof),
        }
    }

    pub fn is_stated(&self) -> bool {
        matches!(self.basis, Basis::Stated(_))
    }
}

/// Takes out the facts with these names, and those whose proofs cite them.
pub(super) fn withdraw(facts: &mut Vec<Fact>, names: &[String]) {
    let mut gone = names.to_vec();
    facts.retain(|fact| {
        let cited = fact.proof().map(Proof::citations).unwrap_or_default();
        let goes = (cited.facts.iter().chain([&fact.name])).any(|name| gone.contains(name));
        gone.extend(goes.then(|| fact.name.clone()));
        !goes
    });
}

/// `spoken` is all that the proof will speak of. With `pin_numbers`, the facts may
/// fix numeric constants at their configured values. Also gives the definitions that the lemmas use,
/// each with its name.
pub(super) fn collect(
    scope: &mut Scope,
    spoken: &[Expr],
    pin_numbers: bool,
    stop: &Stop,
) -> (Vec<Fact>, Vec<(String, String)>) {
    let formulas = &Vec::from_iter(spoken.iter().map(|it| expand(scope.model, it).formula));
    let mut collector = Collector {
        model: scope.model,
        unreplaced: Unreplaced::new(scope.model, stop),
        scope,
        facts: Vec::new(),
        definitions: Vec::new(),
        stop,
    };
    collector.add_stated();
    collector.add_choices(formulas);
    let constants = collector.constants(formulas);
    collector.add_guesses(&constants, pin_numbers);
    collector.add_sets_of_numbers(&Expr::op(Op::And, spoken.iter().cloned()));
    collector.add_counting(&constants, formulas);
    collector.add_recursions(&constants, &Expr::op(Op::And, formulas.iter().cloned()));
    (collector.facts, collector.definitions)
}

struct Collector<'a, 'm> {
    model: &'m Model,
    unreplaced: Unreplaced,
    scope: &'a mut Scope<'m>,
    facts: Vec<Fact>,
    definitions: Vec<(String, String)>,
    stop: &'a Stop,
}

/// A `CONSTANT`, with its value in the configuration.
struct Constant {
    id: DefId,
    name: String,
    value: crate::model::Value,
}

impl Collector<'_, '_> {
    /// Adds the fact if it is about constants alone and true on the instance, and gives its name.
    fn offer(&mut self, name: &str, text: &str, basis: Basis, cost: Cost) -> Option<String> {
        let formula = self.model.parse_expression(text).ok()?;
        let text = self.model.print(&formula);
        if let Some(same) = (self.facts.iter()).find(|it| self.model.print(&it.formula) == text) {
            return Some(same.name.clone());
        }
        let is_true = match basis {
            Basis::Assumed => self.unreplaced.truth(&formula, self.stop)?,
            // tlapm is the judge of a lemma. This only spares it the false ones.
            _ => {
                let stop = self.stop.within(EVALUATION_LIMIT);
                self.model.level(&formula) == Level::Constant
                    && (Evaluator::new(self.model, &stop).holds(&formula, &Vec::new())).ok()?
            }
        };
        let name = is_true.then(|| self.scope.name(name))?;
        self.facts.push(Fact {
            name: name.clone(),
            formula,
            basis,
            cost,
            replaces: None,
        });
        Some(name)
    }

    /// Names for bound variables, which stay free for other uses.
    fn bound_names<const N: usize>(&self, wanted: [&str; N]) -> [String; N] {
        let mut scope = self.scope.clone();
        wanted.map(|name| scope.name(name))
    }
}
