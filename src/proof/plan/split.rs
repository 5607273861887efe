//! Takes a step that fails apart into smaller ones, each of which may be taken apart in turn.

use super::{Slot, open};
use crate::model::{Binder, Expr, Kind, Model, Op, Value};
use crate::proof::branches::{Branch, branches};
use crate::proof::expand::{expand, unfolded};
use crate::proof::formula::{memberships, negate, number, primed, reach};
use crate::proof::names::after;
use crate::proof::obligation::{Library, Obligation, Source};
use crate::proof::refute::{Cost, junction, negation_normal_form};
use crate::proof::script::{Citation, Proof, Steps, by, sequent};
use std::rc::Rc;

/// A step that is nested deeper is left as it is.
const MAX_LEVEL: usize = 9;
/// Each one doubles the number of cases.
const MAX_INDICES: usize = 2;

pub(super) struct Splitter<'a, 'm> {
    pub model: &'m Model,
    pub library: &'a Library<'m>,
    pub slots: &'a mut Vec<Slot<'m>>,
    pub parent: usize,
    pub whole: &'a Obligation<'m>,
}

impl<'m> Splitter<'_, 'm> {
    /// `None` if the step is as small as it gets.
    pub fn split(&mut self) -> Option<Proof> {
        if self.whole.level > MAX_LEVEL {
            return None;
        }
        // Where each variable has one next value, the solver takes all the types at once.
        let branches_first = self.has_types_and_branches().then(|| self.by_branch());
        (branches_first.flatten())
            .or_else(|| self.by_conjunct())
            .or_else(|| self.by_point())
            .or_else(|| self.by_branch())
            .or_else(|| self.by_alternative())
            .or_else(|| self.by_type())
            .or_else(|| self.by_index())
            .or_else(|| self.by_witness())
            .or_else(|| self.by_equation())
    }

    fn has_types_and_branches(&self) -> bool {
        let (whole, claims) = (self.whole, self.whole.goal.expanded.formula.conjuncts());
        let is_type = |it: &Expr| matches!(it.kind(), Kind::Op(Op::In | Op::SubsetEq, _));
        let ways = |action: &Source| branches(&whole.scope, &action.written).0.len();
        claims.iter().all(is_type)
            && (whole.action()).is_some_and(|action| (2..=claims.len()).contains(&ways(action)))
    }

    pub fn steps(&self) -> Steps {
        Steps::at(self.whole.level)
    }

    fn slot(&self) -> Slot<'m> {
        let parent = &self.slots[self.parent];
        Slot {
            lemma: parent.lemma.clone(),
            action: parent.action.clone(),
            claim: parent.claim.clone(),
            source: parent.source.clone(),
            topic: parent.topic.clone(),
            fact: parent.fact,
            parent: Some(self.parent),
            sight: parent.sight.clone(),
            ..Slot::default()
        }
    }

    /// A step that needs an argument of its own.
    pub fn part(&mut self, obligation: Obligation<'m>) -> Proof {
        let mut slot = self.slot();
        slot.obligation = Some(obligation);
        open(self.slots, slot, [])
    }

    /// A step that should follow from `reason` by its form alone.
    pub fn link(&mut self, reason: Citation) -> Proof {
        let wider = reason.clone().with(&self.whole.guess(self.library, false));
        let slot = self.slot();
        open(self.slots, slot, [reason.into(), wider.into()])
    }

    /// Adds a step that picks the types of the variables in `subject` from a longer list, and
    /// gives `part` with that list in reserve. Each type of a function slows the solver.
    pub fn with_types_of(
        &mut self,
        subject: &Expr,
        mut part: Obligation<'m>,
        steps: &mut Steps,
    ) -> Obligation<'m> {
        let wanted = reach(self.model, subject).variables;
        let is_type = |it: &Expr| match it.kind() {
            Kind::Op(Op::In | Op::SubsetEq, sides) => matches!(sides[0].kind(), Kind::Var(_)),
            _ => false,
        };
        for source in std::mem::take(&mut part.support) {
            let all = source.expanded.formula.conjuncts();
            let is_wanted = |it: &&Expr| it.first_variable().is_some_and(|it| wanted.contains(&it));
            let kept: Vec<Expr> = all.iter().filter(is_wanted).cloned().collect();
            if source.is_given() || !all.iter().all(is_type) || kept.len() == all.len() {
                part.support.push(source);
                continue;
            }
            if !kept.is_empty() {
                let kept = junction(Op::And, kept);
                let label = steps.add(part.scope.block(&kept), self.link(source.opened()));
                part = part.knowing(&kept, &label);
            }
            part.reserve.push(source);
        }
        part
    }

    fn by_conjunct(&mut self) -> Option<Proof> {
        let (model, whole) = (self.model, self.whole);
        let mut goal = whole.goal.unfolded(model);
        let mut all = Vec::new();
        for part in goal.formula.conjuncts() {
            match part.kind() {
                Kind::Op(Op::Unchanged, what)
                    if let tuple = unfolded(model, &what[0])
                        && let Kind::Op(Op::Tuple, items) = tuple.formula.kind() =>
                {
                    all.extend(items.iter().map(|it| Expr::op(Op::Unchanged, [it.clone()])));
                    goal.opened.extend(tuple.opened);
                }
                Kind::Op(Op::If, arms) if whole.is_routine && whole.scope.views.is_some() => {
                    let cases = [(arms[0].clone(), &arms[1]), (negate(&arms[0]), &arms[2])];
                    for (case, arm) in cases {
                        let under = |it: Expr| Expr::op(Op::Implies, [case.clone(), it]);
                        all.extend(arm.conjuncts().into_iter().map(under));
                    }
                }
                _ => all.push(part),
            }
        }
        let effects = (whole.action().iter())
            .flat_map(|it| negation_normal_form(&it.expanded.formula, true).conjuncts())
            .collect::<Vec<_>>();
        let is_untouched = |part: &Expr| {
            reach(model, part).variables.into_iter().all(|id| {
                let variable = Expr::new(Kind::Var(id));
                effects.contains(&Expr::op(Op::Eq, [primed(&variable), variable]))
            })
        };
        let (untouched, mut parts): (Vec<_>, Vec<_>) = all.into_iter().partition(is_untouched);
        match parts.is_empty() || untouched.is_empty() {
            true => parts.extend(untouched),
            false => parts.push(junction(Op::And, untouched)),
        }
        parts.get(1)?;
        let (mut steps, mut labels) = (self.steps(), Vec::new());
        for part in parts {
            let proof = self.part(whole.inner(&part));
            self.slots.last_mut()?.topic = Some(part.clone());
            labels.push(steps.add(whole.scope.block(&part), proof));
        }
        Some(steps.qed(self.link(by(labels).def(goal.opened))))
    }

    /// One step for each way through the action, without the assignments that do not matter.
    fn by_branch(&mut self) -> Option<Proof> {
        let (whole, action) = (self.whole, self.whole.action()?);
        let (ways, opened) = branches(&whole.scope, &action.written);
        let (goal, reason) = (&whole.goal.written, action.handle.clone().def(opened));
        let (meaning, mut steps) = (&whole.goal.expanded.formula, self.steps());
        if let [only] = &ways[..]
            && only.parameters.is_empty()
        {
            let kept = only.bearing_on(meaning);
            if whole.is_routine
                || whole.goal.is_choice
                || kept.is_empty()
                || kept.len() == only.conjuncts.len()
            {
                return None;
            }
            let kept = junction(Op::And, kept);
            let label = steps.add(whole.scope.block(&kept), self.link(reason));
            let about = Expr::op(Op::And, [kept.clone(), meaning.clone()]);
            let part = self.with_types_of(&about, whole.deeper().under(&kept, &label), &mut steps);
            return Some(steps.qed(self.part(part)));
        }
        let (mut labels, mut stated) = (Vec::new(), Vec::new());
        for way in &ways {
            let kept = way.bearing_on(meaning);
            let statement = assuming(way, &kept, goal);
            if !stated.contains(&statement) {
                let mut part =
                    (whole.deeper()).under(&junction(Op::And, kept), &steps.next_label());
                part.scope = way.scope.clone();
                part.parameters.extend(way.parameters.iter().cloned());
                labels.push(steps.add(&statement, self.part(part)));
                stated.push(statement);
            }
        }
        Some(steps.qed(self.link(by(labels).with(&reason))))
    }

    /// Fixes the names and the premises of the goal, and asks of each name whether it is where
    /// the action updates a function.
    fn by_index(&mut self) -> Option<Proof> {
        let (model, whole) = (self.model, self.whole);
        let mut fixed = Branch {
            scope: whole.scope.clone(),
            parameters: Vec::new(),
            conjuncts: Vec::new(),
        };
        let (mut conclusion, mut reason) = (whole.goal.written.clone(), Citation::default());
        let mut inner = whole.goal.unfolded(model);
        loop {
            conclusion = match inner.formula.kind() {
                Kind::Bind(Binder::Forall, bounds, body) => {
                    let (bounds, body) = fixed.scope.enter(bounds, body);
                    fixed.parameters.extend(memberships(&bounds));
                    body
                }
                Kind::Op(Op::Implies, sides) => {
                    fixed.conjuncts.extend(sides[0].conjuncts());
                    sides[1].clone()
                }
                _ => break,
            };
            reason = reason.def(inner.opened);
            inner = unfolded(model, &conclusion);
        }
        fixed.parameters.first().or(fixed.conjuncts.first())?;
        let mut steps = self.steps();
        let statement = after(
            "SUFFICES ",
            &assuming(&fixed, &fixed.conjuncts, &conclusion),
        );
        let label = steps.add(statement, self.link(reason));
        let mut part = whole.inner(&conclusion);
        part.scope = fixed.scope.clone();
        part.parameters.extend(fixed.parameters.iter().cloned());
        let part = part.knowing(&junction(Op::And, fixed.conjuncts), &label);

        let declared = fixed.parameters.iter().map(|it| expand(model, it).formula);
        let mut tests = whole.splits(&Vec::from_iter(declared));
        tests.truncate(MAX_INDICES);
        if tests.is_empty() {
            return Some(steps.qed(self.part(part)));
        }
        let mut labels = Vec::new();
        for outcome in 0..1 << tests.len() {
            let each = tests
                .iter()
                .enumerate()
                .map(|(bit, test)| match outcome >> bit & 1 {
                    0 => test.clone(),
                    _ => negate(test),
                });
            let case = junction(Op::And, each);
            let proof = self.part(part.clone().knowing(&case, &steps.next_label()));
            labels.push(steps.add(format!("CASE {}", part.scope.line(&case)), proof));
        }
        Some(steps.qed(self.link(by(labels))))
    }

    /// `a <=> b` from `a = b`, which the solver sees where a formula was kept as a value.
    fn by_equation(&mut self) -> Option<Proof> {
        let whole = self.whole;
        let Kind::Op(Op::Equiv, sides) = whole.goal.written.kind() else {
            return None;
        };
        let (equation, mut steps) = (Expr::op(Op::Eq, sides.clone()), self.steps());
        let proof = whole
            .is_routine
            .then(|| self.part(whole.inner(&equation)))?;
        let label = steps.add(whole.scope.block(&equation), proof);
        Some(steps.qed(self.link(by([&label, "Zenon"]))))
    }

    /// Tries as the witness of a number the one from before the step, and its neighbours.
    fn by_witness(&mut self) -> Option<Proof> {
        let (model, whole) = (self.model, self.whole);
        let goal = whole.goal.unfolded(model);
        let Kind::Bind(Binder::Exists, bounds, body) = goal.formula.kind() else {
            return None;
        };
        let [bound] = &bounds[..] else { return None };
        let set = expand(model, &bound.set).formula;
        matches!(set.kind(), Kind::Op(Op::Nat | Op::Int | Op::Range, _)).then_some(())?;
        let (mut steps, mut candidates) = (self.steps(), vec![number(0), number(1)]);
        let mut context = whole.clone();
        let is_earlier = |it: &&Rc<Source>| primed(&it.written) == whole.goal.written;
        if let Some(earlier) = whole.support.iter().find(is_earlier)
            && let Kind::Bind(_, bounds, body) = earlier.unfolded(model).formula.kind()
        {
            let (bounds, body) = context.scope.enter(bounds, body);
            let member = memberships(&bounds).next()?;
            let head = format!("PICK {} : ", context.scope.line(&member));
            let statement = after(&head, &context.scope.block(&body));
            let label = steps.add(statement, self.link(earlier.opened()));
            let old = member.children()[0].clone();
            let near = [Op::Add, Op::Sub].map(|op| Expr::op(op, [old.clone(), number(1)]));
            candidates = [old].into_iter().chain(near).collect();
            context.parameters.push(member);
            context = context.knowing(&body, &label);
        }
        let fits = |candidate: Expr| {
            let holds = body.instantiate(bound.pattern.locals(), std::slice::from_ref(&candidate));
            Expr::op(
                Op::And,
                [Expr::op(Op::In, [candidate, bound.set.clone()]), holds],
            )
        };
        let some = Expr::op(Op::Or, candidates.into_iter().map(fits));
        let label = steps.add(context.scope.block(&some), self.part(context.inner(&some)));
        Some(steps.qed(self.link(by([label]).def(goal.opened))))
    }
}

/// `ASSUME NEW x \in S, facts PROVE goal`
pub(super) fn assuming(branch: &Branch, facts: &[Expr], goal: &Expr) -> String {
    let scope = &branch.scope;
    let names = branch.parameters.iter();
    let names = names.map(|member| format!("NEW {}", scope.line(member)));
    let assumed: Vec<String> = names
        .chain(facts.iter().map(|it| scope.block(it)))
        .collect();
    sequent(&assumed, &scope.block(goal))
}

impl<'m> Obligation<'m> {
    /// The same goal, as a step of its proof.
    fn deeper(&self) -> Obligation<'m> {
        Obligation {
            level: self.level + 1,
            ..self.clone()
        }
    }

    /// A step of its proof.
    pub(super) fn inner(&self, goal: &Expr) -> Obligation<'m> {
        Obligation {
            goal: Source::new(self.scope.model, goal, Citation::default(), Cost::Given),
            ..self.deeper()
        }
    }

    /// With `fact` too, which the step `label` gives.
    pub(super) fn knowing(mut self, fact: &Expr, label: &str) -> Obligation<'m> {
        if *fact != Expr::constant(Value::Bool(true)) {
            let source = Source::new(self.scope.model, fact, by([label]), Cost::Lemma);
            self.support.push(Rc::new(source));
        }
        self
    }

    /// With `action` in place of its own.
    pub(super) fn under(mut self, action: &Expr, label: &str) -> Obligation<'m> {
        self.support.retain(|source| !source.is_given());
        if *action != Expr::constant(Value::Bool(true)) {
            let source = Source::new(self.scope.model, action, by([label]), Cost::Given);
            self.support.insert(0, Rc::new(source));
        }
        self
    }
}
