//! That each action preserves each conjunct.

use super::lemmas::Lemma;
use super::open;
use super::steps::{Stepping, operand};
use super::theorems::Planner;
use crate::model::{Expr, Op};
use crate::proof::behavior::{self, Action, Actions, tuple_of};
use crate::proof::expand::citable;
use crate::proof::formula::reach;
use crate::proof::names::after;
use crate::proof::obligation::{Obligation, Source};
use crate::proof::refute::{Cost, negation_normal_form};
use crate::proof::script::{Citation, Proof, Steps, by, sequent};
use crate::proof::tuples::has_quantified_tuple;
use std::rc::Rc;

impl<'m> Planner<'_, 'm> {
    pub fn consecution(&mut self, name: &str, stepping: &Stepping) {
        let constraint = stepping.constraint.iter().map(|c| operand(self.model, c));
        let assumed = [self.invariant.clone()]
            .into_iter()
            .chain(constraint)
            .chain([stepping.text.clone()]);
        let assumed: Vec<String> = assumed.collect();
        let actions = behavior::actions(&self.plan.library.scope);
        for index in 0..self.lemmas.len() {
            let proof = self.preservation(index, &actions, stepping);
            let Lemma { name, theorem, .. } = &self.lemmas[index];
            let heading = format!(
                "LEMMA {theorem} ==\n{}",
                after("    ", &sequent(&assumed, &format!("{name}'")))
            );
            let comment = if index == 0 {
                "Each action preserves each conjunct."
            } else {
                ""
            };
            self.add(comment, heading, proof);
        }
        let statement = format!("{} => {}'", assumed.join(r" /\ "), self.invariant);
        let theorems = by(self.lemmas.iter().map(|lemma| &lemma.theorem));
        let proof = self.fixed(statement.clone(), theorems.with(&self.unfold).into());
        self.add("", format!("LEMMA {name} == {statement}"), proof);
    }

    fn preservation(&mut self, index: usize, actions: &Actions<'m>, stepping: &Stepping) -> Proof {
        let (model, lemma, mut steps) = (self.model, &self.lemmas[index], Steps::at(1));
        let (goal, title) = (format!("{}'", lemma.name), &lemma.conjunct.name);
        let read = reach(model, &lemma.conjunct.formula).variables;
        let same = Expr::op(Op::Unchanged, [tuple_of(read.iter().copied())]);
        let untouched = steps.next_label();
        let mut slot = lemma.slot(
            None,
            format!("that {title} holds on while its variables do not change"),
        );
        let given = Source::new(model, &same, by([&untouched]), Cost::Given);
        let proofs = self.frame_proofs(lemma, &given);
        slot.obligation = Some(self.obligation(
            2,
            vec![Rc::new(given), lemma.now.clone()],
            lemma.as_goal(model, true),
        ));
        let mut labels = vec![steps.add(
            sequent(&[model.print(&same)], &goal),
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
            let mut slot = lemma.slot(
                Some(&action.name),
                format!("that {} preserves {title}", action.name),
            );
            slot.obligation = Some(self.step(lemma, action, given, stepping));
            labels.push(steps.add(
                sequent(&assumed, &goal),
                open(&mut self.plan.slots, slot, shortcut),
            ));
        }
        let slot = lemma.slot(None, format!("that the cases for {title} cover every step"));
        let cases = by(labels)
            .def(citable(model, &actions.opened))
            .def(&stepping.in_subscript);
        steps.qed(open(&mut self.plan.slots, slot, [cases.into()]))
    }

    /// That a lemma holds on when `unchanged`.
    fn frame_proofs(&self, lemma: &Lemma, unchanged: &Source) -> [Proof; 2] {
        let mut steps = Steps::at(2);
        let same = steps.add(
            format!("{0}' <=> {0}", lemma.name),
            unchanged.opened().def(&lemma.now.expanded.opened),
        );
        let mut proofs = [
            unchanged.opened().with(&lemma.now.opened()).into(),
            steps.qed(by([same]).with(&self.unfold)),
        ];
        if has_quantified_tuple(&lemma.now.expanded.formula) {
            proofs.reverse();
        }
        proofs
    }

    fn step(
        &self,
        lemma: &Lemma,
        action: &Action<'m>,
        given: Source,
        stepping: &Stepping,
    ) -> Obligation<'m> {
        let within = reach(self.model, &action.formula).definitions;
        let supports = self.task.supports.iter().filter(|support| {
            support.conjunct == lemma.conjunct.name
                && support.action.is_none_or(|id| within.contains(&id))
        });
        let supports: Vec<_> = supports.collect();
        let is_in_support = |other: &&Lemma| {
            let is_used = supports
                .iter()
                .any(|support| support.uses.contains(&other.conjunct.name));
            is_used || other.name == lemma.name || other.conjunct.is_type || other.conjunct.is_bound
        };
        let (support, reserve): (Vec<_>, Vec<_>) = self.lemmas.iter().partition(is_in_support);
        let constraint = stepping
            .constraint
            .iter()
            .map(|c| Source::new(self.model, c, Citation::default(), Cost::Lemma));
        let given = self.effects(given, lemma).into_iter();
        let given = given.chain(constraint.map(Rc::new));
        Obligation {
            scope: action.scope.clone(),
            level: 2,
            parameters: action.parameters.clone(),
            support: given
                .chain(support.iter().map(|lemma| lemma.now.clone()))
                .collect(),
            reserve: reserve.iter().map(|lemma| lemma.now.clone()).collect(),
            goal: lemma.as_goal(self.model, true),
            is_routine: lemma.conjunct.is_type,
        }
    }
}
