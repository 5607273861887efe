//! That the initial states and the steps are as a temporal property demands.

use super::Slot;
use super::open;
use super::preservation::Target;
use super::steps::{Stepping, operand};
use super::theorems::Planner;
use crate::model::{Expr, Kind, Op};
use crate::proof::behavior;
use crate::proof::expand::expand;
use crate::proof::formula::reach;
use crate::proof::names::after;
use crate::proof::obligation::Source;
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
        let target = Target {
            lemma: None,
            title: model.print(&demand.action),
            text: text.clone(),
            read: reach(model, watched).variables,
            frame: Citation::default()
                .def(watching.opened)
                .def(watching.closed),
            goal,
        };
        let actions = behavior::actions(&self.plan.library.scope);
        let proof = self.by_action(&target, &actions, stepping);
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
