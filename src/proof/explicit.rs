//! A proof that spells everything out: it splits the goal, picks each witness, states each
//! instance, and ends in a step that has no quantifier.

use super::formula::{memberships, negate};
use super::names::{Scope, after};
use super::obligation::{Library, Obligation, Source};
use super::refute::{Derived, Refutation, is_ground, negation_normal_form};
use super::script::{Citation, Proof, Steps, by, sequent};
use super::tuples::{constructor_laws, has_quantified_tuple};
use crate::model::{Binder, Expr, Kind, Op};
use std::rc::Rc;

/// One conjunct of the goal, under the quantifiers and premises that lead to it.
#[derive(Clone)]
pub(super) struct Part<'m> {
    pub scope: Scope<'m>,
    /// The `x \in S` of each `NEW`.
    pub declared: Vec<Expr>,
    premises: Vec<Expr>,
    conclusion: Expr,
    pub witnessed: Option<Witnessed>,
}

/// The facts that prove a part.
#[derive(Clone)]
pub(super) struct Witnessed {
    facts: Rc<[Derived]>,
    /// For each fact. Those that follow from the part's own assumptions have none.
    pub sources: Vec<Option<Rc<Source>>>,
}

impl Witnessed {
    pub fn new(
        refutation: &Refutation,
        origins: &[Option<Rc<Source>>],
        scope: &Scope,
    ) -> Option<Self> {
        let mut scope = scope.clone();
        let facts = refutation.derive(&mut |name| scope.declare(name))?;
        Some(Witnessed {
            sources: facts
                .iter()
                .map(|fact| origins[fact.hypothesis].clone())
                .collect(),
            facts: facts.into(),
        })
    }
}

pub(super) fn parts<'m>(obligation: &Obligation<'m>) -> Vec<Part<'m>> {
    let mut pending = vec![Part {
        scope: obligation.scope.clone(),
        declared: Vec::new(),
        premises: Vec::new(),
        conclusion: obligation.goal.expanded.formula.clone(),
        witnessed: None,
    }];
    let mut parts = Vec::new();
    while let Some(mut part) = pending.pop() {
        match part.conclusion.clone().kind() {
            Kind::Op(Op::And, conclusions)
                if part.declared.is_empty()
                    || part.premises.is_empty()
                    || !is_plain(&part.conclusion) =>
            {
                let with = |conclusion: &Expr| Part {
                    conclusion: conclusion.clone(),
                    ..part.clone()
                };
                pending.extend(conclusions.iter().rev().map(with));
                continue;
            }
            Kind::Op(Op::Implies, sides) => {
                part.premises.extend(sides[0].conjuncts());
                part.conclusion = sides[1].clone();
            }
            Kind::Bind(Binder::Forall, bounds, body) => {
                let (bounds, body) = part.scope.enter(bounds, body);
                part.declared.extend(memberships(&bounds));
                part.conclusion = body;
            }
            _ => {
                parts.push(part);
                continue;
            }
        }
        pending.push(part);
    }
    parts
}

/// Whether the formula can be false without a quantifier coming into it.
fn is_plain(formula: &Expr) -> bool {
    is_ground(&negation_normal_form(formula, false))
}

impl Part<'_> {
    /// The premises and the denial of the conclusion.
    pub fn assumed(&self) -> Vec<Expr> {
        let denial = negate(&self.conclusion);
        self.premises.iter().cloned().chain([denial]).collect()
    }

    pub fn sources_of_witnesses(&self) -> impl Iterator<Item = &Rc<Source>> {
        let facts =
            (self.witnessed.iter()).flat_map(|found| found.facts.iter().zip(&found.sources));
        facts.filter_map(|(fact, source)| source.as_ref().filter(|_| !fact.witnesses.is_empty()))
    }

    /// How many terms a prover has to invent.
    pub fn witness_count(&self) -> usize {
        let facts = self.witnessed.iter().flat_map(|found| found.facts.iter());
        let picked: usize = facts.map(|fact| fact.witnesses.len()).sum();
        picked + usize::from(!is_plain(&self.conclusion))
    }
}

/// What the last step of an argument is told about the constructors of tuples and records.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Closing {
    Opened,
    /// Only when two of their values are equal.
    ByLaws,
}

/// `fallback` is cited for the parts that have no witnesses.
pub(super) fn proof(
    obligation: &Obligation,
    parts: &[Part],
    fallback: &Citation,
    closing: Closing,
    library: &mut Library,
) -> Proof {
    let found = parts.iter().filter_map(|part| part.witnessed.as_ref());
    let mut sources: Vec<&Source> = vec![&obligation.goal];
    for source in found.flat_map(|found| found.sources.iter().flatten()) {
        if !sources.iter().any(|known| std::ptr::eq(*known, &**source)) {
            sources.push(source);
        }
    }
    let has_tuples =
        |it: &Source| has_quantified_tuple(&obligation.scope.shown(&it.expanded.formula));
    let mut writer = Writer {
        hides: sources.iter().any(|source| has_tuples(source)),
        scope: &obligation.scope,
        closing,
        constructors: Vec::new(),
        restated: Vec::new(),
        in_parameters: obligation.parameter_definitions(),
        library,
    };
    let mut steps = Steps::at(obligation.level);
    for source in sources
        .iter()
        .filter(|s| s.expanded.is_simplified || has_tuples(s))
    {
        let hidden = writer.hide(&source.expanded.formula);
        let (statement, in_proof, in_use) = match source.is_weakened {
            true => (hidden, source.handle.clone(), Citation::default()),
            false => (
                Expr::op(Op::Equiv, [source.written.clone(), hidden]),
                Citation::default(),
                source.handle.clone(),
            ),
        };
        let reason = in_proof.def(&source.expanded.opened);
        let label = steps.add(
            obligation.scope.block(&statement),
            reason.def(&writer.constructors),
        );
        writer.restated.push((source, by([label]).with(&in_use)));
    }
    let goal = writer.cite(&obligation.goal);
    if let [only] = parts {
        let label = steps.add(after("SUFFICES ", &writer.statement(only)), goal);
        return writer.argue(only, steps, &label, fallback);
    }
    let mut labels = Vec::new();
    for part in parts {
        let argument = writer.argue(
            part,
            Steps::at(steps.level + 1),
            &steps.next_label(),
            fallback,
        );
        labels.push(steps.add(writer.statement(part), argument));
    }
    steps.qed(by(labels).with(&goal))
}

struct Writer<'a, 'm> {
    library: &'a mut Library<'m>,
    scope: &'a Scope<'a>,
    /// Whether tuples and records are written with constructors.
    hides: bool,
    closing: Closing,
    constructors: Vec<String>,
    /// The sources that a step has written out, and how to cite them in that form.
    restated: Vec<(&'a Source, Citation)>,
    in_parameters: Vec<String>,
}

impl Writer<'_, '_> {
    fn hide(&mut self, formula: &Expr) -> Expr {
        let Library {
            constructors,
            scope,
            ..
        } = self.library;
        match self.hides {
            true => constructors.hide(&self.scope.shown(formula), scope, &mut self.constructors),
            false => formula.clone(),
        }
    }

    fn text(&mut self, formula: &Expr, scope: &Scope) -> String {
        scope.block(&self.hide(formula))
    }

    /// What gives `source` in the form that the steps use.
    fn cite(&mut self, source: &Source) -> Citation {
        if let Some((_, restated)) = self.restated.iter().find(|(s, _)| std::ptr::eq(*s, source)) {
            return restated.clone();
        }
        let known = self.constructors.len();
        self.hide(&source.expanded.formula);
        source.opened().def(&self.constructors[known..])
    }

    fn statement(&mut self, part: &Part) -> String {
        let by_contradiction = part.witnessed.is_some() && !is_plain(&part.conclusion);
        let (assumed, goal) = match by_contradiction {
            true => (part.assumed(), "FALSE".into()),
            false => (
                part.premises.clone(),
                self.text(&part.conclusion, &part.scope),
            ),
        };
        let mut items = Vec::new();
        for member in &part.declared {
            items.push(format!("NEW {}", part.scope.line(&self.hide(member))));
        }
        items.extend(
            assumed
                .iter()
                .map(|formula| self.text(formula, &part.scope)),
        );
        sequent(&items, &goal)
    }

    /// `label` is that of the step which makes the part's assumptions.
    fn argue(&mut self, part: &Part, mut steps: Steps, label: &str, fallback: &Citation) -> Proof {
        let is_plain = is_plain(&part.conclusion);
        let assumes = !part.premises.is_empty() || !is_plain && part.witnessed.is_some();
        let own = by(assumes.then_some(label));
        let Some(Witnessed { facts, sources }) = &part.witnessed else {
            self.hide(&part.conclusion);
            return steps.qed(own.with(fallback).def(&self.constructors));
        };
        // With no quantifier among them, the closing step can take the assumptions as they are.
        let is_simple =
            is_plain && (part.premises.iter()).all(|p| is_ground(&negation_normal_form(p, true)));
        let mut closing = if is_simple {
            own.clone()
        } else {
            Citation::default()
        };
        let denial = negation_normal_form(&part.conclusion, false).conjuncts();
        let mut scope = part.scope.clone();
        for witness in facts.iter().flat_map(|fact| &fact.witnesses) {
            scope.name(&witness.name);
        }
        let mut labels: Vec<String> = Vec::new();
        let mut groups: Vec<(Citation, Vec<Expr>)> = Vec::new();
        for (fact, source) in facts.iter().zip(sources) {
            let is_denial = is_plain && denial.iter().any(|part| fact.restates(part));
            if source.is_none() && (is_simple || is_denial) {
                continue;
            }
            let origin = source
                .as_ref()
                .map_or_else(|| own.clone(), |s| self.cite(s));
            let earlier = by(fact.after.iter().map(|position| &labels[*position]));
            let citation = match fact.needs_hypothesis {
                true => earlier.with(&origin),
                false => earlier,
            };
            let citation = citation.def(&self.in_parameters);
            if !fact.witnesses.is_empty() {
                let names: Vec<&str> = fact.witnesses.iter().map(|name| &*name.name).collect();
                let head = format!("PICK {} : ", names.join(", "));
                let statement = after(&head, &self.text(&fact.formula, &scope));
                labels.push(steps.add(statement, citation));
                closing = closing.and(labels.last().filter(|_| fact.is_final));
            } else if let Some((_, group)) = groups.iter_mut().find(|(same, _)| *same == citation) {
                group.push(fact.formula.clone());
            } else {
                groups.push((citation, vec![fact.formula.clone()]));
            }
        }
        for (citation, formulas) in groups {
            let statement = self.text(&Expr::op(Op::And, formulas), &scope);
            closing = closing.and([steps.add(statement, citation)]);
        }
        self.hide(&Expr::op(Op::And, part.assumed()));
        if !self.hides || self.closing == Closing::Opened {
            return steps.qed(closing.def(&self.constructors).def(&self.in_parameters));
        }
        let known = facts.iter().filter(|fact| fact.is_final);
        let known = known.map(|fact| fact.formula.clone()).chain(part.assumed());
        let laws = constructor_laws(&Expr::op(Op::And, known));
        if !laws.is_empty() {
            let statement = self.text(&Expr::op(Op::And, laws), &scope);
            let reason = Citation::default().def(&self.constructors);
            closing = closing.and([steps.add(statement, reason)]);
        }
        steps.qed(closing.def(&self.in_parameters))
    }
}
