//! Initiation, the implication, and the theorem that puts the parts together.

use super::lemmas::{Lemma, name_lemmas, opening};
use super::steps::{Stepping, operand};
use super::{Extent, Means, Plan, Slot, Theorem, open};
use crate::model::{DefId, Expr, Kind, Level, Model, Op};
use crate::proof::expand::{citable, expand};
use crate::proof::facts::{self, Basis};
use crate::proof::names::Scope;
use crate::proof::obligation::{Library, Obligation, Source};
use crate::proof::pointwise::pointwise;
use crate::proof::refute::Cost;
use crate::proof::script::{Citation, Proof, Steps, by, sequent};
use crate::proof::temporal::{self, Parts};
use crate::proof::{Conjunct, Task};
use crate::stop::Stop;
use std::rc::Rc;

pub(super) struct Planner<'t, 'm> {
    pub model: &'m Model,
    pub task: &'t Task,
    pub plan: Plan<'m>,
    pub lemmas: Vec<Lemma<'t>>,
    pub invariant: String,
    /// Opens the invariant down to its conjuncts.
    pub unfold: Citation,
}

pub(in crate::proof) fn plan<'m>(
    model: &'m Model,
    task: &Task,
    means: Means,
    stop: &Stop,
) -> Plan<'m> {
    let extent = means.extent;
    let parts = temporal::of_properties(model, &task.property);
    let kept = (task.conjuncts.iter()).filter(|conjunct| !means.dropped.contains(&conjunct.name));
    let kept = kept.filter_map(|conjunct| match extent {
        Extent::Bounded => Some(conjunct.clone()),
        Extent::Unbounded => conjunct.unbounded(model, &means.loosened),
    });
    let spec = [model.init.clone(), model.next.clone()].into_iter();
    let spec = spec.chain(task.property.iter().copied().map(Expr::call));
    let spec: Vec<Expr> = spec.map(|it| expand(model, &it).formula).collect();
    let kept = kept.map(|conjunct| match conjunct.formula.kind() {
        Kind::Call(id, _) if !conjunct.is_bound && task.is_added(model, *id) => {
            conjunct.beyond_windows(model, &spec)
        }
        _ => conjunct,
    });
    let kept: Vec<Conjunct> = kept.filter(|c| model.can_print(&c.formula)).collect();
    let (mut scope, mut definitions) = (Scope::new(model), Vec::new());
    let (invariant, unfold, lemmas) = name_lemmas(&mut scope, task, &kept, &mut definitions);
    let [initiation, consecution, implication, correctness] =
        ["Initiation", "Consecution", "Implication", "Correctness"].map(|name| scope.name(name));
    let stepping = Stepping::new(&mut scope, extent, &mut definitions);

    let spoken = [&model.init, &stepping.next]
        .into_iter()
        .chain(&stepping.constraint)
        .chain(kept.iter().map(|c| &c.formula))
        .cloned()
        .chain(task.property.iter().copied().map(Expr::call));
    let spoken: Vec<Expr> = spoken.map(|e| expand(model, &e).formula).collect();
    let mut facts = facts::collect(&mut scope, &spoken, extent == Extent::Bounded, stop);
    let assumed = facts.iter().filter(|fact| fact.basis == Basis::Assumed);
    let barred = assumed.filter(|_| !means.may_assume).map(|fact| &fact.name);
    let barred: Vec<String> = barred.chain(&means.unproved).cloned().collect();
    facts::withdraw(&mut facts, &barred);
    let mut planner = Planner {
        plan: Plan {
            library: Library::new(scope, facts),
            definitions,
            theorems: Vec::new(),
            slots: Vec::new(),
            claim: String::new(),
            means,
        },
        model,
        task,
        lemmas,
        invariant,
        unfold,
    };
    planner.open_facts();
    planner.initiation(&initiation);
    planner.consecution(&consecution, &stepping);
    let property = planner.implication(&implication, &parts.always);
    let demands = planner.demands(&parts, &stepping);
    let implied = property.map(|property| (property, by([implication])));
    planner.correctness(
        &correctness,
        by([initiation, consecution]).and(demands),
        implied,
        &parts,
        &stepping,
    );
    planner.plan
}

impl<'m> Planner<'_, 'm> {
    pub fn add(&mut self, comment: &str, heading: String, proof: Proof) {
        let comment = comment.to_owned();
        self.plan.theorems.push(Theorem {
            comment,
            heading,
            proof,
        });
    }

    pub fn fixed(&mut self, claim: String, proof: Proof) -> Proof {
        open(
            &mut self.plan.slots,
            Slot {
                claim,
                ..Slot::default()
            },
            [proof],
        )
    }

    fn open_facts(&mut self) {
        for (index, fact) in self.plan.library.facts.iter().enumerate() {
            if let Some(proof) = fact.proof() {
                let slot = Slot {
                    claim: fact.name.clone(),
                    fact: Some(index),
                    ..Slot::default()
                };
                open(&mut self.plan.slots, slot, [proof.clone()]);
            }
        }
    }

    pub fn obligation(
        &self,
        level: usize,
        support: Vec<Rc<Source>>,
        goal: Source,
    ) -> Obligation<'m> {
        Obligation {
            scope: self.plan.library.scope.clone(),
            parameters: Vec::new(),
            reserve: Vec::new(),
            level,
            support,
            goal,
            is_routine: true,
        }
    }

    /// What `given` says of the variables, in the form that suits a proof of `lemma`.
    pub fn effects(&self, given: Source, lemma: &Lemma) -> Vec<Rc<Source>> {
        let types = self.lemmas.iter().filter(|other| other.conjunct.is_type);
        let types = types.map(|other| other.now.expanded.formula.clone());
        let types = Expr::op(Op::And, types);
        match pointwise(&given.expanded.formula, &types).filter(|_| !lemma.conjunct.is_type) {
            Some(effects) => (effects.into_iter())
                .map(|effect| Rc::new(given.weakened(effect)))
                .collect(),
            None => vec![Rc::new(given)],
        }
    }

    fn initiation(&mut self, name: &str) {
        let (model, mut steps) = (self.model, Steps::at(1));
        let init = operand(model, &model.init);
        let mut labels = Vec::new();
        for lemma in &self.lemmas {
            let given = Source::new(model, &model.init, by([steps.next_label()]), Cost::Given);
            let mut slot = lemma.slot(
                Some(&init),
                format!("that {} holds initially", lemma.conjunct.name),
            );
            slot.obligation =
                Some(self.obligation(2, self.effects(given, lemma), lemma.as_goal(model, false)));
            let statement = sequent(std::slice::from_ref(&init), &lemma.name);
            labels.push(steps.add(statement, open(&mut self.plan.slots, slot, [])));
        }
        let statement = format!("{init} => {}", self.invariant);
        let qed = self.fixed(statement.clone(), by(labels).with(&self.unfold).into());
        let comment = format!("{} holds in every initial state.", self.invariant);
        self.add(
            &comment,
            format!("LEMMA {name} == {statement}"),
            steps.qed(qed),
        );
    }

    /// Gives the property as written, unless it is the invariant itself.
    fn implication(&mut self, name: &str, always: &[Expr]) -> Option<String> {
        let model = self.model;
        let wanted = match &self.task.property[..] {
            [] if self
                .task
                .conjuncts
                .iter()
                .any(|conjunct| conjunct.is_limit(model)) =>
            {
                return None;
            }
            [] => std::slice::from_ref(&self.task.invariant),
            property => property,
        };
        let property = match always {
            [] if self.task.property.is_empty() => Expr::call(wanted[0]),
            [] => return None,
            _ => Expr::op(Op::And, always.iter().cloned()),
        };
        let text = Some(operand(model, &property)).filter(|text| *text != self.invariant)?;
        let statement = format!("{} => {text}", self.invariant);
        let leaves: Vec<&Expr> = self.lemmas.iter().map(|l| &l.conjunct.formula).collect();
        let opened = opening(model, &property, &leaves, &mut Vec::new());
        let shortcut = opened.filter(|_| {
            self.lemmas
                .iter()
                .all(|l| l.now.written == l.conjunct.formula)
        });
        let shortcut =
            shortcut.map(|opened| self.unfold.clone().def(citable(model, &opened)).into());
        let goal = Source::new(model, &property, Citation::default(), Cost::Given);
        let support = self.lemmas.iter().map(|lemma| lemma.now.clone()).collect();
        let slot = Slot {
            claim: statement,
            source: Some(model.locate(model.definition(wanted[0]).span)),
            obligation: Some(self.obligation(1, support, goal)),
            ..Slot::default()
        };
        let proof = open(&mut self.plan.slots, slot, shortcut);
        let heading = format!(
            "LEMMA {name} == {}",
            sequent(std::slice::from_ref(&self.invariant), &text)
        );
        self.add("The invariant implies the property.", heading, proof);
        Some(text)
    }

    /// `implied` is the property, with what shows that the invariant implies it.
    fn correctness(
        &mut self,
        name: &str,
        mut cited: Citation,
        implied: Option<(String, Citation)>,
        parts: &Parts,
        stepping: &Stepping,
    ) {
        let within = stepping.constraint.iter();
        let within: String = within
            .map(|c| format!(r" /\ []{}", operand(self.model, c)))
            .collect();
        let always = implied.as_ref().map_or(&self.invariant, |(text, _)| text);
        let mut claim = format!("{}{within} => []{always}", stepping.spec);
        let mut opened = stepping.in_spec.clone();
        let is_temporal = |id: DefId| self.model.definition(id).level == Level::Temporal;
        if self.task.property.iter().copied().any(is_temporal) {
            let each = self.task.property.iter().map(|id| {
                let prefix = if is_temporal(*id) { "" } else { "[]" };
                format!("{prefix}{}", operand(self.model, &Expr::call(*id)))
            });
            let all = Vec::from_iter(each).join(r" /\ ");
            claim = format!("{}{within} => {all}", stepping.spec);
            opened.extend(parts.opened.iter().cloned());
        }
        if let Some(goal) = &self.task.goal {
            claim.clone_from(&goal.statement);
            // The two sides may have names that the statement does not use.
            let is_added = |id: &DefId| self.task.is_added(self.model, *id);
            let names = |id: DefId| self.model.definition(id).name.clone();
            let behavior = self.model.specification().filter(is_added).map(names);
            opened.retain(|name| Some(name) != behavior.as_ref());
            opened.extend(
                self.task
                    .property
                    .iter()
                    .copied()
                    .filter(is_added)
                    .map(names),
            );
        }
        let mut steps = Steps::at(1);
        if let Some((property, reason)) = implied {
            let statement = format!("{} => {property}", self.invariant);
            let proof = self.fixed(statement.clone(), reason.into());
            cited = cited.and([steps.add(statement, proof)]);
        }
        let temporal = cited.and(["PTL"]).def(opened);
        let proof = steps.qed(self.fixed(claim.clone(), temporal.into()));
        let comment = "So it holds in every state of every behaviour.";
        self.add(comment, format!("THEOREM {name} == {claim}"), proof);
        self.plan.claim = Vec::from_iter(claim.lines().map(str::trim))
            .join(" ")
            .trim()
            .to_owned();
    }
}
