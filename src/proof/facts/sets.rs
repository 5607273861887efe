//! Lemmas about sets of constants that the solver handles better by their members.

use super::{Collector, Fact};
use crate::model::{Binder, DefId, Expr, Kind, Level, Local, Model, Op};
use crate::proof::expand::expand;
use crate::proof::formula::{reach, written_body};
use crate::proof::refute::{Cost, junction};
use crate::proof::script::{Citation, by};

/// Whether the definition is an interval, such as `Proc == 1..N`. The solver finds instances of
/// `\A p \in Proc` far more easily while it stays closed.
fn is_interval(model: &Model, id: DefId) -> bool {
    let definition = model.definition(id);
    (definition.level == Level::Constant && definition.params.is_empty())
        && model.name_in_scope(id).is_some_and(|it| !it.contains('!'))
        && written_body(model, id).is_some_and(|it| matches!(it.kind(), Kind::Op(Op::Range, _)))
}

/// The definition that is just this interval.
pub(in crate::proof) fn interval_name(model: &Model, interval: &Expr) -> Option<Expr> {
    matches!(interval.kind(), Kind::Op(Op::Range, _)).then_some(())?;
    let is_it = |id: &DefId| written_body(model, *id) == Some(interval) && is_interval(model, *id);
    (0..model.definitions.len())
        .map(DefId)
        .find(is_it)
        .map(Expr::call)
}

/// `\A x \in set : x \in numbers`. tlapm takes `set \subseteq Nat` for a tautology, and drops it.
pub(in crate::proof) fn holds_only(set: &Expr, numbers: &Expr) -> Expr {
    let member = Local::fresh("x");
    let is_number = Expr::op(Op::In, [Expr::local(&member), numbers.clone()]);
    Expr::over(Binder::Forall, &member, set.clone(), is_number)
}

pub(in crate::proof) fn is_numbers(model: &Model, set: &Expr) -> bool {
    let set = expand(model, set).formula;
    matches!(set.kind(), Kind::Op(Op::Nat | Op::Int, _))
}

impl Collector<'_, '_> {
    /// `spoken` is all that the proof speaks of, as it is written.
    pub(super) fn add_sets_of_numbers(&mut self, spoken: &Expr) {
        let model = self.model;
        for index in 0..self.facts.len() {
            let stated = &mut self.facts[index];
            let by_members = |claim: &Expr| match claim.kind() {
                Kind::Op(Op::SubsetEq, sides) if is_numbers(model, &sides[1]) => {
                    holds_only(&sides[0], &sides[1])
                }
                _ => claim.clone(),
            };
            let claims = model.leaves(&stated.formula);
            let reworded = Vec::from_iter(claims.iter().map(by_members));
            if stated.is_stated() && reworded != claims {
                stated.cost = Cost::RareFact;
                let (name, opened) = (stated.name.clone(), expand(model, &stated.formula).opened);
                let proof = by([&name, "Zenon"]).def(opened);
                self.add(
                    &format!("{name}ByMembers"),
                    junction(Op::And, reworded),
                    proof,
                    None,
                );
            }
        }
        let mut ids = Vec::from_iter(reach(model, spoken).definitions);
        ids.sort();
        for id in ids.into_iter().filter(|id| is_interval(model, *id)) {
            let set = Expr::call(id);
            let expanded = expand(model, &set);
            let low = expanded.formula.children()[0];
            let is_natural = matches!(low.kind(), Kind::Const(value) if value.as_int() >= Some(0));
            let proof = self.opening(&expanded.formula).def(&expanded.opened);
            if let Ok(numbers) = model.parse_expression(if is_natural { "Nat" } else { "Int" }) {
                let name = model.print(&set);
                self.add(
                    &format!("{name}HasNumbers"),
                    holds_only(&set, &numbers),
                    proof,
                    Some(name),
                );
            }
        }
    }

    fn add(&mut self, name: &str, formula: Expr, proof: Citation, replaces: Option<String>) {
        self.facts.push(Fact {
            replaces,
            ..Fact::proved(self.scope.name(name), formula, proof.into())
        });
    }
}
