//! That each action preserves the invariant.

use super::groups::Member;
use super::lemmas::Lemma;
use super::steps::{Stepping, operand};
use super::theorems::Planner;
use super::{Sight, Slot, open};
use crate::model::{Expr, Kind, Level, Op, VarId};
use crate::proof::behavior::{self, Action, Actions};
use crate::proof::expand::{citable, expand};
use crate::proof::facts::Fact;
use crate::proof::formula::{primed, reach, speaks_of_size};
use crate::proof::names::after;
use crate::proof::obligation::{Obligation, Source};
use crate::proof::refute::{Cost, junction, negation_normal_form};
use crate::proof::script::{Citation, Proof, Steps, by, sequent};
use crate::proof::views::Views;
use std::collections::BTreeSet;
use std::rc::Rc;

/// Whether `action` says outright that none of the variables changes.
pub(super) fn leaves_alone(action: &Source, variables: &BTreeSet<VarId>) -> bool {
    let effects = negation_normal_form(&action.expanded.formula, true).conjuncts();
    variables.iter().all(|id| {
        let variable = Expr::new(Kind::Var(*id));
        effects.contains(&Expr::op(Op::Eq, [primed(&variable), variable]))
    })
}

impl<'m> Planner<'_, 'm> {
    /// What is known of a step.
    pub fn assumed(&self, stepping: &Stepping) -> Vec<String> {
        let constraint = stepping.constraint.iter().map(|c| operand(self.model, c));
        let all = [self.invariant.clone()].into_iter().chain(constraint);
        all.chain([stepping.text.clone()]).collect()
    }

    /// What the step `label` assumes to take this case of `Next`.
    pub fn case(&self, action: &Action, stepping: &Stepping, label: &str) -> (Vec<String>, Source) {
        let limit = stepping.action_constraint.clone();
        let limit = limit.filter(|_| action.formula != stepping.stuttering);
        let formula = Expr::op(Op::And, [action.formula.clone()].into_iter().chain(limit));
        let scope = action.scope.without_views();
        let names = action.parameters.iter();
        let names = names.map(|member| format!("NEW {}", scope.line(member)));
        let assumed = names.chain([scope.block(&formula)]).collect();
        (
            assumed,
            Source::new(self.model, &formula, by([label]), Cost::Given),
        )
    }

    pub fn constraint(&self, stepping: &Stepping) -> Option<Rc<Source>> {
        let source = |it| Source::new(self.model, it, Citation::default(), Cost::Lemma);
        stepping.constraint.as_ref().map(source).map(Rc::new)
    }

    /// That the steps with these labels cover every step.
    pub fn covering(
        &mut self,
        labels: Vec<String>,
        actions: &Actions,
        stepping: &Stepping,
    ) -> Proof {
        let opened = citable(self.model, &actions.opened);
        let cases = by(labels).def(opened).def(&stepping.in_subscript);
        self.fixed("that the cases cover every step".into(), cases.into())
    }

    pub fn consecution(&mut self, name: &str, stepping: &Stepping) {
        let (assumed, goal) = (self.assumed(stepping), format!("{}'", self.invariant));
        let actions = behavior::actions(&self.plan.library.scope);
        let stuttering = Action {
            name: "a stuttering step".into(),
            parameters: Vec::new(),
            formula: stepping.stuttering.clone(),
            scope: self.plan.library.scope.clone(),
        };
        let (mut steps, mut labels) = (Steps::at(1), Vec::new());
        for action in actions.cases.iter().chain([&stuttering]) {
            let (assumed, given) = self.case(action, stepping, &steps.next_label());
            let proof = self.preservation(action, given, stepping);
            labels.push(steps.add(sequent(&assumed, &goal), proof));
        }
        let proof = steps.qed(self.covering(labels, &actions, stepping));
        let lemma = self.plan.library.scope.name("Preservation");
        let heading = format!(
            "LEMMA {lemma} ==\n{}",
            after("    ", &sequent(&assumed, &goal))
        );
        self.add("Each action preserves the invariant.", heading, proof);
        self.plan
            .theorems
            .last_mut()
            .into_iter()
            .for_each(|it| it.is_long = true);
        let statement = format!("{} => {goal}", assumed.join(r" /\ "));
        let proof = self.fixed(statement.clone(), by([lemma]).into());
        self.add("", format!("LEMMA {name} == {statement}"), proof);
    }

    fn preservation(&mut self, action: &Action<'m>, given: Source, stepping: &Stepping) -> Proof {
        let whole = Slot {
            claim: format!("that {} preserves {}", action.name, self.invariant),
            action: Some(action.name.clone()),
            ..Slot::default()
        };
        let mut steps = Steps::at(2);
        let views = action.scope.views.clone();
        let effect = views.map(|it| self.effect(&it, action, &given, stepping, &mut steps));
        let counts = effect
            .as_ref()
            .and_then(|it| self.counts(action, it, &mut steps));
        let member = |lemma: &Lemma| {
            let claim = format!("that {} preserves {}", action.name, lemma.conjunct.name);
            let mut slot = lemma.slot(Some(&action.name), claim);
            let read = reach(self.model, &lemma.conjunct.formula).variables;
            let is_untouched = leaves_alone(&given, &read);
            // Views tell nothing of a definition that stays closed.
            let is_opaque = is_untouched && !lemma.now.expanded.closed.is_empty();
            let effect = effect
                .as_ref()
                .filter(|_| !lemma.conjunct.is_type && !is_opaque);
            slot.obligation = Some(match effect {
                Some(effect) => {
                    let mut obligation = self.in_views(lemma, action, effect, &given);
                    let is_counting = speaks_of_size(&lemma.now.expanded.formula);
                    obligation
                        .support
                        .extend(counts.clone().filter(|_| is_counting));
                    obligation
                }
                None => self.as_written(lemma, action, &given, stepping),
            });
            slot.sight = effect.map_or_else(Sight::default, |_| Sight::Views);
            let mut member = Member::new(format!("{}'", lemma.name), slot);
            if is_untouched && effect.is_none() {
                member.first = self.by_frame(lemma, &given);
            }
            if effect.is_some() {
                member.kind = Some(1 + usize::from(is_untouched));
            }
            member
        };
        let members = self.lemmas.iter().map(member).collect();
        self.conjunction(steps, &whole, members)
    }

    /// Adds a step that says in views what the action does.
    fn effect(
        &mut self,
        views: &Views,
        action: &Action<'m>,
        given: &Source,
        stepping: &Stepping,
        steps: &mut Steps,
    ) -> Source {
        let (model, scope) = (self.model, &action.scope);
        let (types, lemmas): (Vec<_>, Vec<_>) =
            self.lemmas.iter().partition(|it| it.conjunct.is_type);
        let claimed = Expr::op(Op::And, lemmas.iter().map(|it| it.conjunct.formula.clone()));
        let picked = action
            .parameters
            .iter()
            .filter(|it| views.rewords(model, it));
        let known = picked.chain(&stepping.constraint).chain([&given.written]);
        let known = Expr::op(Op::And, known.cloned());
        let wanted = reach(model, &claimed).variables;
        let effect = views.effect(model, &known, &action.parameters, &wanted);
        let goal = Source::new(model, &effect, Citation::default(), Cost::Given);
        let support = [Rc::new(given.clone())]
            .into_iter()
            .chain(self.constraint(stepping));
        let support = support.chain(types.iter().map(|it| it.now.clone()));
        let obligation = Obligation {
            scope: scope.clone(),
            parameters: action.parameters.clone(),
            reserve: lemmas.iter().map(|it| it.now.clone()).collect(),
            ..self.obligation(steps.level + 1, support.collect(), goal)
        };
        let printed = [&effect, &known, &given.expanded.formula].map(Expr::clone);
        let slot = Slot {
            claim: format!("what {} does to each part of the variables", action.name),
            action: Some(action.name.clone()),
            sight: Sight::Through(scope.views_in(&junction(Op::And, printed))),
            obligation: Some(obligation),
            ..Slot::default()
        };
        let proof = open(&mut self.plan.slots, slot, []);
        let label = steps.add(scope.block(&effect), proof);
        Source::new(model, &effect, by([label]), Cost::Given)
    }

    /// Adds a step that says how the action changes the size of each counted set. The solver would not
    /// find by itself the one member that may come or go.
    fn counts(
        &mut self,
        action: &Action<'m>,
        effect: &Source,
        steps: &mut Steps,
    ) -> Option<Rc<Source>> {
        let (model, library) = (self.model, &self.plan.library);
        let meaning = |expr: &Expr| expand(model, expr).formula;
        let instance = |fact: &Fact| {
            let (bound, body) = fact.as_change_of_size(model)?;
            let mut members = action.parameters.iter().map(|it| it.children());
            let mover = members.find(|sides| meaning(sides[1]) == meaning(&bound.set))?[0];
            let instance = body.instantiate(bound.pattern.locals(), std::slice::from_ref(mover));
            let [premise, conclusion] = [0, 1].map(|side| instance.children()[side].clone());
            Some((fact.name.clone(), premise, conclusion))
        };
        let (mut inner, mut cited, mut changes) =
            (Steps::at(steps.level + 1), by(["Zenon"]), Vec::new());
        let mut premises = Vec::new();
        for (name, premise, conclusion) in library.facts.iter().filter_map(instance) {
            cited = cited.and([name]);
            premises.push(premise);
            changes.push(conclusion);
        }
        changes.first()?;
        let [premises, changes] = [premises, changes].map(|it| junction(Op::And, it));
        let reason = library.with_intervals_closed(&effect.opened());
        let mut slot = |proofs: Vec<Citation>| {
            let slot = Slot {
                claim: format!("how {} changes the counts", action.name),
                action: Some(action.name.clone()),
                sight: Sight::Views,
                ..Slot::default()
            };
            open(
                &mut self.plan.slots,
                slot,
                proofs.into_iter().map(Proof::from),
            )
        };
        // The effect may have the set of a parameter by the name that the lemmas use.
        let is_parameter = |known: &Expr| {
            action
                .parameters
                .iter()
                .any(|it| meaning(it) == meaning(known))
        };
        let known = effect.written.conjuncts().into_iter().filter(is_parameter);
        let premises = junction(Op::And, known.chain([premises]));
        let others_stay = inner.add(
            action.scope.block(&premises),
            slot(vec![reason, effect.opened()]),
        );
        let proof = inner.qed(slot(vec![cited.and([others_stay])]));
        let label = steps.add(action.scope.block(&changes), proof);
        let mut source = Source::new(model, &changes, by([label]), Cost::Lemma);
        source.expanded.closed.clear();
        Some(Rc::new(source))
    }

    /// That a lemma holds on when `action` leaves its variables alone.
    fn by_frame(&self, lemma: &Lemma, action: &Source) -> Box<dyn Fn(usize) -> Vec<Proof>> {
        let expanded = &lemma.now.expanded;
        let mut inside = Vec::from_iter(reach(self.model, &expanded.formula).definitions);
        inside.retain(|id| self.model.definition(*id).level != Level::Constant);
        inside.sort();
        let reason = action
            .opened()
            .def(&expanded.opened)
            .def(citable(self.model, &inside));
        let (statement, unfold) = (format!("{0}' <=> {0}", lemma.name), self.unfold.clone());
        Box::new(move |level| {
            let mut steps = Steps::at(level);
            let same = steps.add(&statement, reason.clone());
            let by_equivalence = steps.qed(by([same]).with(&unfold));
            vec![reason.clone().with(&unfold).into(), by_equivalence]
        })
    }

    /// The lemmas by which `action` preserves `lemma` on the instance, and the others.
    fn supporting(&self, lemma: &Lemma, action: &Action) -> [Vec<&Lemma<'_>>; 2] {
        let within = reach(self.model, &action.formula).definitions;
        let supports = self.task.supports.iter().filter(|support| {
            support.conjunct == lemma.conjunct.name
                && support.action.is_none_or(|id| within.contains(&id))
        });
        let used = Vec::from_iter(supports.flat_map(|support| &support.uses));
        let (support, reserve) = self.lemmas.iter().partition(|other| {
            let is_used = used.contains(&&other.conjunct.name) || other.name == lemma.name;
            is_used || other.conjunct.is_type || other.conjunct.is_bound
        });
        [support, reserve]
    }

    fn as_written(
        &self,
        lemma: &Lemma,
        action: &Action<'m>,
        given: &Source,
        stepping: &Stepping,
    ) -> Obligation<'m> {
        let [support, reserve] = self.supporting(lemma, action);
        let given = self.effects(given.clone(), lemma).into_iter();
        let given = given.chain(self.constraint(stepping));
        let support = given.chain(support.iter().map(|it| it.now.clone()));
        Obligation {
            scope: action.scope.without_views(),
            parameters: action.parameters.clone(),
            reserve: reserve.iter().map(|it| it.now.clone()).collect(),
            is_routine: lemma.conjunct.is_type,
            ..self.obligation(0, support.collect(), lemma.as_goal(self.model, true))
        }
    }

    fn in_views(
        &self,
        lemma: &Lemma,
        action: &Action<'m>,
        effect: &Source,
        given: &Source,
    ) -> Obligation<'m> {
        let [support, reserve] = self.supporting(lemma, action);
        let (types, support): (Vec<&Lemma>, Vec<_>) =
            support.into_iter().partition(|it| it.conjunct.is_type);
        let views = action.scope.views.iter().flat_map(|views| views.names());
        let unabridged = (types.iter()).fold(given.opened(), |all, it| all.with(&it.now.opened()));
        let known = self.effects(effect.clone(), lemma).into_iter();
        let known = known.chain(self.types_of_views.clone());
        let support = known.chain(support.iter().map(|it| it.now.clone()));
        let is_reworded = |it: &Expr| {
            action
                .scope
                .views
                .iter()
                .any(|views| views.rewords(self.model, it))
        };
        let fixed = action.parameters.iter().filter(|it| !is_reworded(it));
        Obligation {
            scope: action.scope.clone(),
            parameters: fixed.cloned().collect(),
            reserve: reserve.iter().map(|it| it.now.clone()).collect(),
            is_routine: false,
            unabridged: Some(unabridged.def(views)),
            ..self.obligation(0, support.collect(), lemma.as_goal(self.model, true))
        }
    }
}
