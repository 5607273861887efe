//! That each action preserves each conjunct.

use super::lemmas::Lemma;
use super::steps::{Stepping, operand};
use super::theorems::Planner;
use super::{Slot, open};
use crate::model::{Expr, Op, VarId};
use crate::proof::behavior::{self, Action, Actions, tuple_of};
use crate::proof::expand::citable;
use crate::proof::formula::reach;
use crate::proof::names::after;
use crate::proof::obligation::{Obligation, Source};
use crate::proof::refute::{Cost, negation_normal_form};
use crate::proof::script::{Citation, Proof, Steps, by, sequent};
use crate::proof::tuples::has_quantified_tuple;
use std::collections::BTreeSet;
use std::rc::Rc;

/// What every step has to bring about.
pub(super) struct Target {
    /// The position of the conjunct, if it is that one holds next.
    pub lemma: Option<usize>,
    pub title: String,
    pub text: String,
    pub goal: Source,
    /// It holds of any step that leaves these variables alone.
    pub read: BTreeSet<VarId>,
    /// What shows that.
    pub frame: Citation,
}

impl<'m> Planner<'_, 'm> {
    /// What is known of a step.
    pub fn assumed(&self, stepping: &Stepping) -> Vec<String> {
        let constraint = stepping.constraint.iter().map(|c| operand(self.model, c));
        let all = [self.invariant.clone()].into_iter().chain(constraint);
        all.chain([stepping.text.clone()]).collect()
    }

    pub fn consecution(&mut self, name: &str, stepping: &Stepping) {
        let assumed = self.assumed(stepping);
        let actions = behavior::actions(&self.plan.library.scope);
        for index in 0..self.lemmas.len() {
            let lemma = &self.lemmas[index];
            let target = Target {
                lemma: Some(index),
                title: lemma.conjunct.name.clone(),
                text: format!("{}'", lemma.name),
                goal: lemma.as_goal(self.model, true),
                read: reach(self.model, &lemma.conjunct.formula).variables,
                frame: lemma.now.opened().def(&lemma.now.expanded.closed),
            };
            let statement = after("    ", &sequent(&assumed, &target.text));
            let heading = format!("LEMMA {} ==\n{statement}", lemma.theorem);
            let comment = match index {
                0 => "Each action preserves each conjunct.",
                _ => "",
            };
            let proof = self.by_action(&target, &actions, stepping);
            self.add(comment, heading, proof);
        }
        let statement = format!("{} => {}'", assumed.join(r" /\ "), self.invariant);
        let theorems = by(self.lemmas.iter().map(|lemma| &lemma.theorem));
        let proof = self.fixed(statement.clone(), theorems.with(&self.unfold).into());
        self.add("", format!("LEMMA {name} == {statement}"), proof);
    }

    pub fn by_action(
        &mut self,
        target: &Target,
        actions: &Actions<'m>,
        stepping: &Stepping,
    ) -> Proof {
        let (model, mut steps) = (self.model, Steps::at(1));
        let (lemma, title) = (target.lemma.map(|index| &self.lemmas[index]), &target.title);
        let new_slot = |action: Option<&str>, claim: String| match lemma {
            Some(lemma) => lemma.slot(action, claim),
            None => Slot {
                action: action.map(str::to_owned),
                claim,
                ..Slot::default()
            },
        };
        let same = Expr::op(Op::Unchanged, [tuple_of(target.read.iter().copied())]);
        let untouched = steps.next_label();
        let mut slot = new_slot(
            None,
            format!("that {title} holds on while its variables do not change"),
        );
        let given = Source::new(model, &same, by([&untouched]), Cost::Given);
        let mut proofs = vec![given.opened().with(&target.frame).into()];
        if let Some(lemma) = lemma {
            let is_likelier = has_quantified_tuple(&lemma.now.expanded.formula);
            proofs.insert(
                usize::from(!is_likelier),
                self.by_equivalence(lemma, &given),
            );
        }
        let support = [Rc::new(given)]
            .into_iter()
            .chain(lemma.map(|it| it.now.clone()));
        slot.obligation = Some(self.obligation(2, support.collect(), target.goal.clone()));
        let mut labels = vec![steps.add(
            sequent(&[model.print(&same)], &target.text),
            open(&mut self.plan.slots, slot, proofs),
        )];
        let kept = negation_normal_form(&same, true).conjuncts();
        for action in &actions.cases {
            let formula = Expr::op(
                Op::And,
                [action.formula.clone()]
                    .into_iter()
                    .chain(stepping.action_constraint.clone()),
            );
            let given = Source::new(model, &formula, by([steps.next_label()]), Cost::Given);
            let effects = negation_normal_form(&given.expanded.formula, true).conjuncts();
            let shortcut = kept
                .iter()
                .all(|same| effects.contains(same))
                .then(|| by([&untouched]).with(&given.opened()).into());
            let parameters = action
                .parameters
                .iter()
                .map(|p| format!("NEW {}", action.scope.line(p)));
            let assumed: Vec<String> = parameters.chain([action.scope.block(&formula)]).collect();
            let verb = if lemma.is_some() {
                "preserves"
            } else {
                "is allowed by"
            };
            let mut slot = new_slot(
                Some(&action.name),
                format!("that {} {verb} {title}", action.name),
            );
            slot.obligation = Some(self.step(target, action, given, stepping));
            labels.push(steps.add(
                sequent(&assumed, &target.text),
                open(&mut self.plan.slots, slot, shortcut),
            ));
        }
        let slot = new_slot(None, format!("that the cases for {title} cover every step"));
        let cases = by(labels)
            .def(citable(model, &actions.opened))
            .def(&stepping.in_subscript);
        steps.qed(open(&mut self.plan.slots, slot, [cases.into()]))
    }

    /// That a lemma holds on when `unchanged`, since it says the same of both states.
    fn by_equivalence(&self, lemma: &Lemma, unchanged: &Source) -> Proof {
        let (mut steps, expanded) = (Steps::at(2), &lemma.now.expanded);
        let reason = unchanged
            .opened()
            .def(&expanded.opened)
            .def(&expanded.closed);
        let same = steps.add(format!("{0}' <=> {0}", lemma.name), reason);
        steps.qed(by([same]).with(&self.unfold))
    }

    fn step(
        &self,
        target: &Target,
        action: &Action<'m>,
        given: Source,
        stepping: &Stepping,
    ) -> Obligation<'m> {
        let lemma = target.lemma.map(|index| &self.lemmas[index]);
        let within = reach(self.model, &action.formula).definitions;
        let supports = self.task.supports.iter().filter(|support| {
            support.conjunct == target.title && support.action.is_none_or(|id| within.contains(&id))
        });
        let supports: Vec<_> = supports.collect();
        let is_in_support = |other: &&Lemma| {
            let is_used = supports
                .iter()
                .any(|support| support.uses.contains(&other.conjunct.name));
            let is_own = lemma.is_none_or(|lemma| other.name == lemma.name);
            is_used || is_own || other.conjunct.is_type || other.conjunct.is_bound
        };
        let (support, reserve): (Vec<_>, Vec<_>) = self.lemmas.iter().partition(is_in_support);
        let constraint = stepping
            .constraint
            .iter()
            .map(|c| Source::new(self.model, c, Citation::default(), Cost::Lemma));
        let given = match lemma {
            Some(lemma) => self.effects(given, lemma),
            None => vec![Rc::new(given)],
        };
        let given = given.into_iter().chain(constraint.map(Rc::new));
        Obligation {
            scope: action.scope.clone(),
            level: 2,
            parameters: action.parameters.clone(),
            support: given
                .chain(support.iter().map(|lemma| lemma.now.clone()))
                .collect(),
            reserve: reserve.iter().map(|lemma| lemma.now.clone()).collect(),
            goal: target.goal.clone(),
            is_routine: lemma.is_some_and(|lemma| lemma.conjunct.is_type),
        }
    }
}
