//! The text of a proof module.

use super::Assumption;
use super::facts::Basis;
use super::formula::written_body;
use super::heading::{Frame, Heading};
use super::names::after;
use super::plan::{Plan, Sight};
use super::refute::Cost;
use super::script::{Citation, Proof, Text, filled};
use crate::model::{Expr, Kind, Model, Op};
use crate::stop::with_stack;
use std::ops::Range;

/// The modules of tlapm's library that a proof may need, with how the names that it cites start.
pub(super) const LIBRARIES: [(&str, &str); 2] = [
    ("FiniteSetTheorems", "FS_"),
    ("WellFoundedInduction", "WFMin"),
];

pub(super) struct Rendered {
    pub text: Text,
    pub assumptions: Vec<Assumption>,
    /// The spec's own assumptions that the proof cites.
    pub relies_on: Vec<Assumption>,
    /// Whether an added assumption holds a constant at its configured value.
    pub fixes_a_number: bool,
    /// What makes the spec this text, if the proof is in it.
    pub edits: Vec<(Range<usize>, String)>,
}

impl Plan<'_> {
    fn chosen(&self, slot: usize) -> Proof {
        let slot = &self.slots[slot];
        let attempt = slot.attempts.get(slot.current).map(|it| &it.proof);
        let proof = slot.split.as_ref().or(attempt).cloned();
        let mut proof = proof.unwrap_or_else(|| Citation::default().into());
        if let Sight::Through(views) = &slot.sight {
            proof.for_each_citation(&mut |citation| {
                let cited = [&citation.facts[..], &citation.definitions].concat();
                let users = self.views_of.iter().filter(|it| cited.contains(&it.0));
                let views = views.iter().chain(users.flat_map(|it| &it.1));
                *citation = std::mem::take(citation).def(views);
            });
        }
        proof
    }

    /// The slot that proves a fact.
    fn slot_of(&self, fact: usize) -> Option<usize> {
        self.slots.iter().position(|slot| slot.fact == Some(fact))
    }

    /// All that the chosen proofs cite, and all that the proofs of those facts cite.
    pub fn cited(&self) -> Citation {
        let own = (self.leaves().into_iter()).filter(|slot| self.slots[*slot].fact.is_none());
        let mut cited = own.fold(Citation::default(), |all, slot| {
            all.with(&self.chosen(slot).citations())
        });
        let mut of_facts = self.leaves();
        of_facts.sort_by_key(|slot| std::cmp::Reverse(self.slots[*slot].fact));
        for slot in of_facts {
            let fact = self.slots[slot].fact.map(|it| &self.library.facts[it]);
            if fact.is_some_and(|it| cited.facts.contains(&it.name)) {
                cited = cited.with(&self.chosen(slot).citations());
            }
        }
        cited
    }

    /// With `only`, the other slots go without a proof, which spares tlapm from reading them.
    pub fn render(&self, heading: &Heading, only: Option<&[usize]>) -> Rendered {
        let (cited, scope, mut text) = (self.cited(), &self.library.scope, Text::default());
        let is_related = |this, that| {
            self.lineage(this).any(|it| it == that) || self.lineage(that).any(|it| it == this)
        };
        let current = |slot: usize| match only {
            Some(only) if !only.iter().any(|it| is_related(*it, slot)) => Proof::Omitted,
            _ => self.chosen(slot),
        };
        let cites = |start: &str| cited.facts.iter().any(|fact| fact.starts_with(start));
        let needed = LIBRARIES.iter().filter(|(_, start)| cites(start));
        let needed = Vec::from_iter(needed.map(|it| it.0));
        let title = format!("A TLAPS proof of {}.", self.claim);
        heading.open(&mut text, &title, &needed);

        let facts = self.library.facts.iter().enumerate();
        let facts: Vec<_> = facts
            .filter(|(_, fact)| cited.facts.contains(&fact.name))
            .collect();
        let assumed = facts
            .iter()
            .filter(|(_, fact)| fact.basis == Basis::Assumed);
        let fixes_a_number = assumed
            .clone()
            .any(|(_, fact)| fact.cost == Cost::FixedNumber);
        let assumptions: Vec<Assumption> = assumed
            .map(|(_, fact)| Assumption {
                name: fact.name.clone(),
                tla: scope.line(&fact.formula),
            })
            .collect();
        let stated = facts.iter().filter(|(_, fact)| fact.is_stated());
        let relies_on = stated.map(|(_, fact)| Assumption {
            name: fact.name.clone(),
            tla: scope.line(&spelled_out(scope.model, &fact.formula)),
        });
        let relies_on = relies_on.collect();
        if !assumptions.is_empty() {
            text.push("");
            text.comment("The spec leaves these facts to its configuration, which satisfies them.");
        }
        for Assumption { name, tla } in &assumptions {
            text.push(&format!("ASSUME {name} == {tla}"));
        }

        let constructors = self.library.constructors.definitions(scope).into_iter();
        let constructors = constructors.filter(|(name, _)| cited.definitions.contains(name));
        for (index, (_, definition)) in constructors.enumerate() {
            if index == 0 {
                text.push("");
                text.comment(
                    "The provers handle quantifiers better while tuples and records stay closed.",
                );
            }
            text.push(&definition);
        }
        let helpers = self.helpers.iter();
        let helpers = helpers.filter(|it| cited.definitions.contains(&it.0));
        for definition in helpers.map(|it| &it.1).chain(&self.definitions) {
            text.push(&format!("\n{definition}"));
        }

        for (index, fact) in facts {
            if let Some(slot) = self.slot_of(index) {
                let statement = after("    ", &scope.block(&fact.formula));
                text.push(&format!("\nLEMMA {} ==\n{statement}", fact.name));
                text.proof(&Proof::Open(slot), 2, &current);
            }
        }
        for (theorem, number) in self.theorems.iter().zip(1..) {
            text.push("");
            match &heading.frame {
                Frame::Spec(site) if number == self.theorems.len() => text.push(site.statement()),
                _ => {
                    if !theorem.comment.is_empty() {
                        text.comment(&theorem.comment);
                    }
                    text.push(&theorem.heading);
                }
            }
            let in_use = self
                .in_use
                .iter()
                .filter(|it| theorem.is_long && cited.facts.contains(it));
            let in_use = Vec::from_iter(in_use.cloned());
            if !in_use.is_empty() {
                text.push(&after("  <1> USE ", &filled(&in_use)));
            }
            text.proof(&theorem.proof, 2, &|slot| {
                let mut proof = current(slot);
                proof.for_each_citation(&mut |it| it.facts.retain(|fact| !in_use.contains(fact)));
                proof
            });
        }
        Rendered {
            edits: heading.close(&mut text, &needed),
            text,
            assumptions,
            relies_on,
            fixes_a_number,
        }
    }
}

/// With the definitions that are whole conjuncts opened, since `ASSUME Sizes` tells the reader nothing.
fn spelled_out(model: &Model, formula: &Expr) -> Expr {
    match formula.kind() {
        Kind::Op(Op::And, _) => formula.map_children(|part| spelled_out(model, part)),
        Kind::Call(id, args)
            if !model.definition(*id).recursive && model.original_body(*id).is_none() =>
        {
            let body = written_body(model, *id).filter(|body| model.can_print(body));
            let body = body.map(|body| body.instantiate(&model.definition(*id).params, args));
            body.map_or(formula.clone(), |b| with_stack(|| spelled_out(model, &b)))
        }
        _ => formula.clone(),
    }
}
