//! That the initial states and the steps are as a temporal property demands.

use super::Slot;
use super::open;
use super::preservation::leaves_alone;
use super::steps::{Stepping, operand};
use super::theorems::Planner;
use crate::model::{Expr, Kind, Op};
use crate::proof::behavior::{self, tuple_of};
use crate::proof::expand::expand;
use crate::proof::formula::reach;
use crate::proof::names::after;
use crate::proof::obligation::{Obligation, Source};
use crate::proof::refute::Cost;
use crate::proof::script::{Citation, Steps, by, sequent};
use crate::proof::temporal::{Demand, Parts};
use std::rc::Rc;

impl Planner<'_, '_> {
    /// Gives the names of the lemmas.
    pub fn demands(&mut self, parts: &Parts, stepping: &Stepping) -> Vec<String> {
        let starts = parts.initially.iter().map(|it| self.start(it));
        let mut names = Vec::from_iter(starts);
        names.extend(parts.steps.iter().map(|it| self.simulation(it, stepping)));
        names
    }

    fn start(&mut self, predicate: &Expr) -> String {
        let (model, mut steps) = (self.model, Steps::at(1));
        let name = self.plan.library.scope.name("Start");
        let [init, text] = [&model.init, predicate].map(|it| operand(model, it));
        let given = Source::new(model, &model.init, by([steps.next_label()]), Cost::Given);
        let goal = Source::new(model, predicate, Citation::default(), Cost::Given);
        let slot = Slot {
            claim: format!("that {text} holds initially"),
            action: Some(init.clone()),
            obligation: Some(self.obligation(2, vec![Rc::new(given)], goal)),
            ..Slot::default()
        };
        let proof = open(&mut self.plan.slots, slot, []);
        let label = steps.add(sequent(std::slice::from_ref(&init), &text), proof);
        let statement = format!("{init} => {text}");
        let qed = self.fixed(statement.clone(), by([label]).into());
        let heading = format!("LEMMA {name} == {statement}");
        self.add(
            "The initial states are as the property demands.",
            heading,
            steps.qed(qed),
        );
        name
    }

    fn simulation(&mut self, demand: &Demand, stepping: &Stepping) -> String {
        let (model, formula) = (self.model, demand.formula());
        let name = self.plan.library.scope.name("Simulation");
        let text = demand.text(model);
        let watched = demand.subscript.as_ref().unwrap_or(&demand.action);
        let mut goal = Source::new(model, &formula, Citation::default(), Cost::Given);
        goal.is_choice = matches!(formula.kind(), Kind::Op(Op::Or, _));
        let watching = expand(model, watched);
        let frame = Citation::default()
            .def(watching.opened)
            .def(watching.closed);
        let same = Expr::op(Op::Unchanged, [tuple_of(reach(model, watched).variables)]);
        let (title, mut steps) = (model.print(&demand.action), Steps::at(1));
        let untouched = steps.next_label();
        let given = Source::new(model, &same, by([&untouched]), Cost::Given);
        let first = given.opened().with(&frame).into();
        let slot = Slot {
            claim: format!("that {title} holds on while its variables do not change"),
            obligation: Some(self.obligation(2, vec![Rc::new(given)], goal.clone())),
            ..Slot::default()
        };
        let proof = open(&mut self.plan.slots, slot, [first]);
        let mut labels = vec![steps.add(sequent(&[model.print(&same)], &text), proof)];
        let actions = behavior::actions(&self.plan.library.scope.without_views());
        for action in &actions.cases {
            let (assumed, given) = self.case(action, stepping, &steps.next_label());
            let shortcut = leaves_alone(&given, &reach(model, watched).variables)
                .then(|| by([&untouched]).with(&given.opened()).into());
            let given = [Rc::new(given)]
                .into_iter()
                .chain(self.constraint(stepping));
            let support = given.chain(self.lemmas.iter().map(|it| it.now.clone()));
            let slot = Slot {
                action: Some(action.name.clone()),
                claim: format!("that {} is allowed by {title}", action.name),
                obligation: Some(Obligation {
                    scope: action.scope.clone(),
                    parameters: action.parameters.clone(),
                    is_routine: false,
                    ..self.obligation(2, support.collect(), goal.clone())
                }),
                ..Slot::default()
            };
            let proof = open(&mut self.plan.slots, slot, shortcut);
            labels.push(steps.add(sequent(&assumed, &text), proof));
        }
        let proof = steps.qed(self.covering(labels, &actions, stepping));
        let assumed = self.assumed(stepping);
        let lemma = self.plan.library.scope.name(&format!("{name}ByAction"));
        let heading = format!(
            "LEMMA {lemma} ==\n{}",
            after("    ", &sequent(&assumed, &text))
        );
        self.add(
            "Each action is a step that the property allows.",
            heading,
            proof,
        );
        let statement = format!("{} => {text}", assumed.join(r" /\ "));
        let proof = self.fixed(statement.clone(), by([lemma]).into());
        self.add("", format!("LEMMA {name} == {statement}"), proof);
        name
    }
}
