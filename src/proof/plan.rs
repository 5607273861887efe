//! The theorems of a proof module, down to the places where a tactic has to be chosen.

use super::behavior::{self, Action, Actions, tuple_of};
use super::expand::{citable, expand};
use super::facts::{self, Basis};
use super::formula::{conjuncts, primed, reach, written_body};
use super::names::{Scope, after};
use super::obligation::{Attempt, Library, Obligation, Source};
use super::refute::{Cost, negation_normal_form};
use super::script::{Citation, Proof, Steps, by, sequent};
use super::tuples::has_quantified_tuple;
use super::{Conjunct, Task};
use crate::model::{DefId, Expr, Kind, Location, Model, Op};
use crate::stop::Stop;
use std::rc::Rc;

/// Which behaviours the theorem covers.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extent {
    /// All of them: the proof leaves out the constraints and the conjuncts that are only bounds.
    Unbounded,
    Bounded,
}

pub(super) struct Theorem {
    pub comment: String,
    pub heading: String,
    pub proof: Proof,
}

/// A place in the module, with the proofs to try there.
#[derive(Default)]
pub(super) struct Slot<'m> {
    pub lemma: Option<String>,
    pub action: Option<String>,
    /// What goes unproved if it fails.
    pub claim: String,
    pub source: Option<Location>,
    pub attempts: Vec<Attempt>,
    pub current: usize,
    /// Gives further attempts when the first ones have failed.
    pub obligation: Option<Obligation<'m>>,
    /// The position of the fact that it proves.
    pub fact: Option<usize>,
}

pub(super) struct Plan<'m> {
    pub library: Library<'m>,
    pub definitions: Vec<String>,
    pub theorems: Vec<Theorem>,
    pub slots: Vec<Slot<'m>>,
    /// The closing theorem.
    pub claim: String,
}

/// A conjunct as the proof sees it.
struct Lemma<'t> {
    conjunct: &'t Conjunct,
    name: String,
    theorem: String,
    now: Rc<Source>,
}

struct Planner<'t, 'm> {
    model: &'m Model,
    task: &'t Task,
    plan: Plan<'m>,
    lemmas: Vec<Lemma<'t>>,
    invariant: String,
    /// Opens the invariant down to its conjuncts.
    unfold: Citation,
}

pub(super) fn plan<'m>(model: &'m Model, task: &Task, extent: Extent, stop: &Stop) -> Plan<'m> {
    let is_bounded = extent == Extent::Bounded;
    let kept = task.conjuncts.iter().filter_map(|c| {
        if is_bounded {
            Some(c.clone())
        } else {
            c.unbounded(model)
        }
    });
    let kept: Vec<Conjunct> = kept.filter(|c| model.can_print(&c.formula)).collect();
    let all_of = |ids: &[DefId]| {
        (is_bounded && !ids.is_empty())
            .then(|| Expr::op(Op::And, ids.iter().copied().map(Expr::call)))
    };
    let (constraint, action_constraint) = (
        all_of(&model.constraints),
        all_of(&model.action_constraints),
    );

    let mut scope = Scope::new(model);
    let mut definitions = Vec::new();
    let (invariant, unfold, lemmas) =
        name_lemmas(&mut scope, task.invariant, &kept, &mut definitions);
    let names =
        ["Initiation", "Consecution", "Implication", "Correctness"].map(|name| scope.name(name));
    let specification = behavior::specification(model).filter(|_| action_constraint.is_none());
    let subscript = match &specification {
        Some(specification) => specification.subscript.clone(),
        None => tuple_of((0..model.variables.len()).map(crate::model::VarId)),
    };
    let next = Expr::op(
        Op::And,
        [model.next.clone()]
            .into_iter()
            .chain(action_constraint.clone()),
    );
    let mut stutter = Source::new(
        model,
        &Expr::op(Op::Unchanged, [subscript.clone()]),
        Citation::default(),
        Cost::Given,
    );
    let variables = match subscript.kind() {
        Kind::Call(..) | Kind::Var(_) | Kind::Op(Op::Tuple, _) if specification.is_some() => {
            model.print(&subscript)
        }
        _ if specification.is_some() => format!("({})", model.print(&subscript)),
        _ => {
            let name = scope.declare("vars");
            definitions.push(format!("{} == {}", name.name, model.print(&subscript)));
            stutter.written = Expr::op(Op::Unchanged, [Expr::local(&name)]);
            stutter.expanded.opened.push(name.name.to_string());
            name.name.to_string()
        }
    };
    let step = format!("[{}]_{variables}", model.print(&next));
    let (spec, in_spec) = specification
        .map(|s| (s.name, s.opened))
        .unwrap_or_else(|| {
            let name = scope.name("Spec");
            definitions.push(format!(
                r"{name} == {} /\ []{step}",
                operand(model, &model.init)
            ));
            (name.clone(), vec![name])
        });

    let spoken = [&model.init, &next]
        .into_iter()
        .chain(&constraint)
        .chain(kept.iter().map(|c| &c.formula));
    let spoken = spoken
        .cloned()
        .chain(task.property.iter().copied().map(Expr::call));
    let spoken: Vec<Expr> = spoken
        .map(|formula| expand(model, &formula).formula)
        .collect();
    let facts = facts::collect(&mut scope, &spoken, is_bounded, stop);
    let mut planner = Planner {
        plan: Plan {
            library: Library::new(scope, facts),
            definitions,
            theorems: Vec::new(),
            slots: Vec::new(),
            claim: String::new(),
        },
        model,
        task,
        lemmas,
        invariant,
        unfold,
    };
    planner.open_facts();
    let [initiation, consecution, implication, correctness] = names;
    planner.initiation(&initiation);
    let limits = Limits {
        constraint,
        action_constraint,
    };
    planner.consecution(&consecution, &step, &stutter, &limits);
    let property = planner.implication(&implication);
    let always = limits
        .constraint
        .iter()
        .map(|c| format!(r" /\ []{}", operand(model, c)));
    planner.plan.claim = format!(
        "{spec}{} => []{}",
        always.collect::<String>(),
        property.as_ref().unwrap_or(&planner.invariant)
    );
    let mut steps = Steps::at(1);
    let mut cited = by([initiation, consecution]);
    if let Some(property) = property {
        let statement = format!("{} => {property}", planner.invariant);
        let proof = planner.fixed(statement.clone(), by([implication]).into());
        cited = cited.and([steps.add(statement, proof)]);
    }
    let claim = planner.plan.claim.clone();
    let proof = steps.qed(planner.fixed(claim, cited.and(["PTL"]).def(in_spec).into()));
    let heading = format!("THEOREM {correctness} == {}", planner.plan.claim);
    planner.add(
        "So it holds in every state of every behaviour.",
        heading,
        proof,
    );
    planner.plan
}

struct Limits {
    constraint: Option<Expr>,
    action_constraint: Option<Expr>,
}

/// Printed so that it can follow `[]` or stand beside `/\`.
fn operand(model: &Model, formula: &Expr) -> String {
    match &conjuncts(formula)[..] {
        [only] if matches!(only.kind(), Kind::Call(id, _) if model.name_in_scope(*id).is_some()) => {
            model.print(only)
        }
        _ => format!("({})", model.print(formula)),
    }
}

/// The definitions between `formula` and `leaves`, if it is a conjunction of some of them.
fn opening(
    model: &Model,
    formula: &Expr,
    leaves: &[&Expr],
    met: &mut Vec<Expr>,
) -> Option<Vec<DefId>> {
    if leaves.contains(&formula) {
        met.push(formula.clone());
        return Some(Vec::new());
    }
    let (own, parts) = match formula.kind() {
        Kind::Op(Op::And, parts) => (None, &parts[..]),
        Kind::Call(id, args) if args.is_empty() && !model.definition(*id).recursive => {
            model.name_in_scope(*id)?;
            (Some(*id), std::slice::from_ref(written_body(model, *id)?))
        }
        _ => return None,
    };
    let inner = parts
        .iter()
        .map(|part| crate::stop::with_stack(|| opening(model, part, leaves, met)));
    let inner: Vec<Vec<DefId>> = inner.collect::<Option<_>>()?;
    Some(own.into_iter().chain(inner.concat()).collect())
}

/// Gives each conjunct a name, and the invariant a new one unless it is just these conjuncts.
fn name_lemmas<'t>(
    scope: &mut Scope,
    invariant: DefId,
    kept: &'t [Conjunct],
    definitions: &mut Vec<String>,
) -> (String, Citation, Vec<Lemma<'t>>) {
    let model = scope.model;
    let own = model.definition(invariant).name.clone();
    let is_named = |c: &Conjunct| matches!(c.formula.kind(), Kind::Call(id, args) if args.is_empty() && model.name_in_scope(*id).is_some());
    let leaves: Vec<&Expr> = kept.iter().map(|conjunct| &conjunct.formula).collect();
    let mut met = Vec::new();
    let opened = opening(model, &Expr::call(invariant), &leaves, &mut met);
    let opened = opened.filter(|_| kept.iter().all(|c| is_named(c) && met.contains(&c.formula)));
    let (name, unfold) = match &opened {
        Some(opened) => (model.print(&Expr::call(invariant)), citable(model, opened)),
        None => {
            let name = scope.name(&format!("{own}Restated"));
            (name.clone(), vec![name])
        }
    };
    let unfold = Citation::default().def(unfold);
    let mut lemmas = Vec::new();
    for (conjunct, number) in kept.iter().zip(1..) {
        let mut now = Source::new(model, &conjunct.formula, unfold.clone(), Cost::Lemma);
        if !is_named(conjunct) {
            let name = scope.declare(&format!("{own}Part{number}"));
            let body = after("    ", &scope.block(&conjunct.formula));
            definitions.push(format!("{} ==\n{body}", name.name));
            now.expanded.opened.insert(0, name.name.to_string());
            now.written = Expr::local(&name);
        }
        let name = model.print(&now.written);
        let theorem = scope.name(&format!("{name}IsPreserved"));
        lemmas.push(Lemma {
            conjunct,
            name,
            theorem,
            now: Rc::new(now),
        });
    }
    if opened.is_none() {
        let list: String = lemmas
            .iter()
            .map(|l| format!("\n    /\\ {}", l.name))
            .collect();
        definitions.push(format!(
            "{name} =={}",
            if list.is_empty() { " TRUE" } else { &list }
        ));
    }
    (name, unfold, lemmas)
}

impl Lemma<'_> {
    fn as_goal(&self, model: &Model, is_primed: bool) -> Source {
        let mut goal = (*self.now).clone();
        goal.handle = Citation::default();
        if is_primed {
            goal.written = primed(&goal.written);
            goal.expanded.formula = expand(model, &primed(&self.conjunct.formula)).formula;
        }
        goal
    }

    fn slot<'m>(&self, action: Option<&str>, claim: String) -> Slot<'m> {
        Slot {
            lemma: Some(self.conjunct.name.clone()),
            action: action.map(str::to_owned),
            source: self.conjunct.location.clone(),
            claim,
            ..Slot::default()
        }
    }
}

impl<'m> Planner<'_, 'm> {
    fn add(&mut self, comment: &str, heading: String, proof: Proof) {
        let comment = comment.to_owned();
        self.plan.theorems.push(Theorem {
            comment,
            heading,
            proof,
        });
    }

    fn fixed(&mut self, claim: String, proof: Proof) -> Proof {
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
        for (index, fact) in self.plan.library.facts.iter_mut().enumerate() {
            if let Basis::Proved(proof) = &fact.basis {
                let slot = Slot {
                    claim: fact.name.clone(),
                    fact: Some(index),
                    ..Slot::default()
                };
                open(&mut self.plan.slots, slot, [proof.clone()]);
            }
        }
    }

    fn obligation(&self, level: usize, support: Vec<Rc<Source>>, goal: Source) -> Obligation<'m> {
        Obligation {
            scope: self.plan.library.scope.clone(),
            parameters: Vec::new(),
            reserve: Vec::new(),
            level,
            support,
            goal,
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
                Some(self.obligation(2, vec![Rc::new(given)], lemma.as_goal(model, false)));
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

    fn consecution(&mut self, name: &str, step: &str, stutter: &Source, limits: &Limits) {
        let constraint = limits.constraint.iter().map(|c| operand(self.model, c));
        let assumed = [self.invariant.clone()]
            .into_iter()
            .chain(constraint)
            .chain([step.to_owned()]);
        let assumed: Vec<String> = assumed.collect();
        let actions = behavior::actions(&self.plan.library.scope);
        for index in 0..self.lemmas.len() {
            let proof = self.preservation(index, &actions, stutter, limits);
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

    fn preservation(
        &mut self,
        index: usize,
        actions: &Actions<'m>,
        stutter: &Source,
        limits: &Limits,
    ) -> Proof {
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
        let kept = conjuncts(&negation_normal_form(&same, true));
        for action in &actions.cases {
            let formula = Expr::op(
                Op::And,
                [action.formula.clone()]
                    .into_iter()
                    .chain(limits.action_constraint.clone()),
            );
            let given = Source::new(model, &formula, by([steps.next_label()]), Cost::Given);
            let effects = conjuncts(&negation_normal_form(&given.expanded.formula, true));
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
            slot.obligation = Some(self.step(lemma, action, given, limits));
            labels.push(steps.add(
                sequent(&assumed, &goal),
                open(&mut self.plan.slots, slot, shortcut),
            ));
        }
        let slot = lemma.slot(None, format!("that the cases for {title} cover every step"));
        let cases = by(labels)
            .def(citable(model, &actions.opened))
            .def(&stutter.expanded.opened);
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
        limits: &Limits,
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
        let constraint = limits
            .constraint
            .iter()
            .map(|c| Source::new(self.model, c, Citation::default(), Cost::Lemma));
        let given = [given].into_iter().chain(constraint).map(Rc::new);
        Obligation {
            scope: action.scope.clone(),
            level: 2,
            parameters: action.parameters.clone(),
            support: given
                .chain(support.iter().map(|lemma| lemma.now.clone()))
                .collect(),
            reserve: reserve.iter().map(|lemma| lemma.now.clone()).collect(),
            goal: lemma.as_goal(self.model, true),
        }
    }

    /// Gives the property as written, unless it is the invariant itself.
    fn implication(&mut self, name: &str) -> Option<String> {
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
        let property = Expr::op(Op::And, wanted.iter().copied().map(Expr::call));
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
}

fn open<'m>(
    slots: &mut Vec<Slot<'m>>,
    mut slot: Slot<'m>,
    proofs: impl IntoIterator<Item = Proof>,
) -> Proof {
    let attempt = |proof| Attempt {
        proof,
        is_blind: false,
    };
    slot.attempts.extend(proofs.into_iter().map(attempt));
    slots.push(slot);
    Proof::Open(slots.len() - 1)
}
