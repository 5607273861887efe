//! Initiation, the implication, and the theorem that puts the parts together.

use super::groups::Member;
use super::items::ItemSets;
use super::lemmas::{Lemma, name_lemmas, opening};
use super::steps::{Stepping, operand};
use super::{Extent, Means, Plan, Sight, Slot, Theorem, Wording, open};
use crate::model::{DefId, Expr, Kind, Level, Model, Op};
use crate::proof::expand::{citable, expand};
use crate::proof::facts::{self, Basis};
use crate::proof::formula::contains;
use crate::proof::names::{Scope, after};
use crate::proof::obligation::{Library, Obligation, Source};
use crate::proof::pointwise::pointwise;
use crate::proof::refute::Cost;
use crate::proof::script::{Citation, Proof, Steps, by, sequent};
use crate::proof::temporal::{self, Parts};
use crate::proof::views::Views;
use crate::proof::{Conjunct, Task};
use crate::stop::Stop;
use std::rc::Rc;

const VIEWS_COMMENT: &str = r"\* The parts of the variables. Most steps leave these closed.";

pub(super) struct Planner<'t, 'm> {
    pub model: &'m Model,
    pub task: &'t Task,
    pub plan: Plan<'m>,
    pub lemmas: Vec<Lemma<'t>>,
    pub invariant: String,
    /// Opens the invariant down to its conjuncts.
    pub unfold: Citation,
    /// What the types say of each view, if there are views.
    pub types_of_views: Option<Rc<Source>>,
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
    let mut kept: Vec<Conjunct> = kept.filter(|c| model.can_print(&c.formula)).collect();
    let (mut scope, mut definitions) = (Scope::new(model), Vec::new());
    if means.wording == Wording::InViews && kept.iter().any(|it| !it.is_type) {
        let views = Views::new(&mut scope, &kept);
        kept = Vec::from_iter(kept.into_iter().flat_map(|it| views.restated(model, it)));
        let named = views.definitions(&scope).join("\n");
        definitions.extend((!named.is_empty()).then(|| format!("{VIEWS_COMMENT}\n{named}")));
        scope.views = Some(Rc::new(views));
    }
    let mut items = ItemSets::default();
    let kept = Vec::from_iter(kept.into_iter().map(|it| items.named_in(&mut scope, it)));
    definitions.extend(items.definitions(&scope));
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
    let spoken = Vec::from_iter(spoken);
    let (mut facts, helpers) = facts::collect(&mut scope, &spoken, extent == Extent::Bounded, stop);
    facts.extend(items.facts(&mut scope));
    let assumed = facts.iter().filter(|fact| fact.basis == Basis::Assumed);
    let barred = assumed.filter(|_| !means.may_assume).map(|fact| &fact.name);
    let barred: Vec<String> = barred.chain(&means.unproved).cloned().collect();
    facts::withdraw(&mut facts, &barred);
    let mut planner = Planner {
        plan: Plan {
            library: Library::new(scope, facts),
            definitions,
            helpers,
            theorems: Vec::new(),
            slots: Vec::new(),
            claim: String::new(),
            means,
            views_of: Vec::new(),
            in_use: Vec::new(),
        },
        model,
        task,
        lemmas,
        invariant,
        unfold,
        types_of_views: None,
    };
    planner.open_facts();
    planner.introduce_views();
    planner.initiation(&initiation);
    planner.consecution(&consecution, &stepping);
    let property = planner.implication(&implication, &parts.always, items.names());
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
            is_long: false,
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
            let meaning = expand(self.model, &fact.formula).formula;
            let is_light = !contains(&meaning, |it| {
                matches!(
                    it.kind(),
                    Kind::Bind(..) | Kind::Op(Op::SubsetEq | Op::FunctionSet | Op::Cardinality, _)
                )
            });
            self.plan
                .in_use
                .extend((is_light && fact.is_stated()).then(|| fact.name.clone()));
            if fact.proof().is_some() || fact.basis == Basis::Argued {
                let argued = (fact.basis == Basis::Argued).then(|| {
                    let goal =
                        Source::new(self.model, &fact.formula, Citation::default(), Cost::Given);
                    Obligation {
                        is_of_a_fact: true,
                        ..self.obligation(1, Vec::new(), goal)
                    }
                });
                let views = self.plan.library.scope.views_in(&fact.formula);
                self.plan.views_of.push((fact.name.clone(), views.clone()));
                let slot = Slot {
                    sight: Sight::Through(views),
                    claim: fact.name.clone(),
                    fact: Some(index),
                    obligation: argued,
                    ..Slot::default()
                };
                open(&mut self.plan.slots, slot, fact.proof().cloned());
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
            scope: self.plan.library.scope.without_views(),
            parameters: Vec::new(),
            reserve: Vec::new(),
            level,
            support,
            goal,
            is_routine: true,
            is_of_a_fact: false,
            unabridged: None,
        }
    }

    pub fn types(&self) -> impl Iterator<Item = &Lemma<'_>> {
        self.lemmas.iter().filter(|lemma| lemma.conjunct.is_type)
    }

    /// Notes which lemmas are in views, and adds one that gives the type of each view.
    fn introduce_views(&mut self) {
        let (model, scope) = (self.model, &self.plan.library.scope);
        let Some(views) = scope.views.clone() else {
            return;
        };
        for lemma in self.lemmas.iter().filter(|it| !it.conjunct.is_type) {
            let used = scope.views_in(&lemma.conjunct.formula);
            self.plan.views_of.push((lemma.name.clone(), used));
        }
        let formula = views.types_of_parts(model, self.types().map(|it| &it.conjunct.formula));
        if matches!(formula.kind(), Kind::Const(_)) || formula.conjuncts().is_empty() {
            return;
        }
        let scope = &mut self.plan.library.scope;
        let [name, lemma] = ["PartTypes", "PartsAreTyped"].map(|it| scope.declare(it));
        let scope = &self.plan.library.scope;
        let body = after("    ", &scope.block(&formula));
        self.plan
            .definitions
            .push(format!("{} ==\n{body}", name.name));
        let mut source = Source::new(model, &formula, Citation::default(), Cost::Lemma);
        source.name(&name);
        let support = self.types().map(|it| it.now.clone()).collect();
        let obligation = Obligation {
            scope: scope.clone(),
            ..self.obligation(1, support, source.clone())
        };
        let slot = Slot {
            claim: "the types of the parts of the variables".into(),
            sight: Sight::Through(scope.views_in(&formula)),
            obligation: Some(obligation),
            ..Slot::default()
        };
        let proof = open(&mut self.plan.slots, slot, []);
        let statement = sequent(std::slice::from_ref(&self.invariant), &name.name);
        self.add("", format!("LEMMA {} == {statement}", lemma.name), proof);
        source.handle = by([&lemma.name]);
        self.plan.in_use.push(lemma.name.to_string());
        self.types_of_views = Some(Rc::new(source));
    }

    /// What `given` says of the variables, in the form that suits a proof of `lemma`.
    pub fn effects(&self, given: Source, lemma: &Lemma) -> Vec<Rc<Source>> {
        let types = self.types().map(|other| other.now.expanded.formula.clone());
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
        let given = Source::new(model, &model.init, by([steps.next_label()]), Cost::Given);
        let member = |lemma: &Lemma| {
            let claim = format!("that {} holds initially", lemma.conjunct.name);
            let (support, goal) = (
                self.effects(given.clone(), lemma),
                lemma.as_goal(model, false),
            );
            let slot = Slot {
                obligation: Some(self.obligation(0, support, goal)),
                ..lemma.slot(Some(&init), claim)
            };
            let mut member = Member::new(lemma.name.clone(), slot);
            member
                .kind
                .take_if(|_| lemma.conjunct.is_type && self.types_of_views.is_some());
            member
        };
        let members = self.lemmas.iter().map(member).collect();
        let whole = Slot {
            claim: format!("that {} holds initially", self.invariant),
            action: Some(init.clone()),
            ..Slot::default()
        };
        let proof = self.conjunction(Steps::at(2), &whole, members);
        let label = steps.add(sequent(std::slice::from_ref(&init), &self.invariant), proof);
        let statement = format!("{init} => {}", self.invariant);
        let qed = self.fixed(statement.clone(), by([label]).into());
        let comment = format!("{} holds in every initial state.", self.invariant);
        self.add(
            &comment,
            format!("LEMMA {name} == {statement}"),
            steps.qed(qed),
        );
    }

    /// Gives the property as written, unless it is the invariant itself. `items` are the names of sets.
    fn implication(&mut self, name: &str, always: &[Expr], items: Vec<String>) -> Option<String> {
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
        let (support, reserve) = self.implying(&property);
        let obligation = Obligation {
            reserve,
            ..self.obligation(1, support, goal)
        };
        let slot = Slot {
            sight: Sight::Through(items),
            claim: statement,
            source: Some(model.locate(model.definition(wanted[0]).span)),
            obligation: Some(obligation),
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

    /// The lemmas that `property` is likely to follow from, and the others.
    fn implying(&self, property: &Expr) -> (Vec<Rc<Source>>, Vec<Rc<Source>>) {
        let wanted = self.model.leaves(property);
        let stated = |lemma: &Lemma| {
            let mut originals = self.task.conjuncts.iter();
            let original = originals.find(|it| it.name == lemma.conjunct.name);
            original.map_or(Vec::new(), |it| self.model.leaves(&it.formula))
        };
        let all = Vec::from_iter(self.lemmas.iter().flat_map(stated));
        let is_stated = wanted.iter().all(|leaf| all.contains(leaf));
        let (support, reserve): (Vec<_>, Vec<_>) = self.lemmas.iter().partition(|lemma| {
            !is_stated
                || lemma.conjunct.is_type
                || stated(lemma).iter().any(|it| wanted.contains(it))
        });
        let sources = |lemmas: Vec<&Lemma>| lemmas.iter().map(|it| it.now.clone()).collect();
        (sources(support), sources(reserve))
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
