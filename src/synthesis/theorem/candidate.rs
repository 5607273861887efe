//! An invariant to prove the theorem with, loaded at the end of the theorem's module.

use super::setting::{Setting, excuse};
use crate::model::{Binder, DefId, Error, ErrorKind, Expr, Kind, Level, Model, Op};
use crate::proof::{Conjunct, Goal, Task};
use crate::stop::Stop;
use crate::synthesis::prove::task;
use crate::synthesis::typing::is_pure_type;
use crate::synthesis::{CheckOptions, CheckOutcome, CheckVerdict, check};
use std::time::Duration;

/// A guess is checked on the instance only to spare tlapm a wrong one.
const GUESS_CHECK: Duration = Duration::from_secs(4);

pub(super) struct Candidate {
    pub model: Model,
    invariant: DefId,
    property: DefId,
    checked: Option<CheckOutcome>,
}

impl Candidate {
    pub fn new(
        setting: &Setting,
        name: &str,
        definitions: &str,
        jobs: usize,
        stop: &Stop,
    ) -> Result<Candidate, Error> {
        let mut candidate = Candidate::unchecked(setting, name, definitions, stop)?;
        candidate.check(jobs, &stop.share(0.15));
        Ok(candidate)
    }

    /// The property itself, with the spec's type invariants.
    pub fn from_property(setting: &Setting, jobs: usize, stop: &Stop) -> Result<Candidate, Error> {
        let model = &setting.model;
        let property = Expr::call(setting.property);
        let used = model.definitions_used([&model.init, &model.next, &property]);
        let is_type = |id: &DefId| {
            let definition = model.definition(*id);
            (definition.level == Level::State && definition.params.is_empty())
                && (!used.contains(id) && !model.constraints.contains(id))
                && (model.name_in_scope(*id)).is_some_and(|name| !name.contains('!'))
                && setting.is_in_sight(*id)
                && is_pure_type(model, &definition.body)
        };
        let types = (0..model.definitions.len()).map(DefId).filter(is_type);
        let own = (model.level(&property) <= Level::State).then_some(property.clone());
        let parts = types.map(Expr::call).chain(own);
        let list: String = parts
            .map(|it| format!("\n    /\\ {}", model.print(&it)))
            .collect();
        let name = model.fresh_name("Inductive", |_| false);
        let definition = format!(
            "{name} =={}\n",
            if list.is_empty() { " TRUE" } else { &list }
        );
        let mut candidate = Candidate::unchecked(setting, &name, &definition, stop)?;
        if candidate.has_types() {
            candidate.check(jobs, &stop.share(0.1).within(GUESS_CHECK));
        }
        Ok(candidate)
    }

    pub fn unchecked(
        setting: &Setting,
        name: &str,
        definitions: &str,
        stop: &Stop,
    ) -> Result<Candidate, Error> {
        let (before, footer) = setting
            .model
            .host()
            .1
            .split_at(setting.added(&setting.model).end);
        let model = (setting.model).reload_as(format!("{before}{definitions}\n{footer}"), stop)?;
        let missing = || Error::new(ErrorKind::Input, format!("{name} is not defined"));
        Ok(Candidate {
            invariant: model.lookup(name).ok_or_else(missing)?,
            property: (model.counterpart(&setting.model, setting.property)).ok_or_else(missing)?,
            checked: None,
            model,
        })
    }

    fn check(&mut self, jobs: usize, stop: &Stop) {
        let options = CheckOptions {
            property: vec![self.property],
            supports: true,
            jobs,
            ..CheckOptions::new(self.invariant)
        };
        self.checked = check(&self.model, &options, stop).ok();
    }

    pub fn verdict(&self) -> Option<&CheckVerdict> {
        self.checked.as_ref().map(|outcome| &outcome.verdict)
    }

    /// Without the lemmas that only keep the instance finite or a `CHOOSE` defined, if there are such.
    /// It is for actions with a `CHOOSE` or a recursive function, about which those seldom have a proof.
    pub fn lean_task(&self, setting: &Setting) -> Option<Task> {
        let is_opaque = |it: &&Expr| {
            matches!(
                it.kind(),
                Kind::Bind(Binder::Choose, ..) | Kind::RecursiveFunction(..)
            )
        };
        (self.model.reachable([&self.model.next]).into_iter()).find(is_opaque)?;
        let mut task = self.task(setting, true);
        let is_own = |it: &&Conjunct| setting.model.lookup(&it.name).is_some();
        let own = task.conjuncts.iter().filter(is_own);
        let (mut needed, mut next) = (Vec::from_iter(own.map(|it| it.name.clone())), 0);
        while let Some(name) = needed.get(next).cloned() {
            let supports = task.supports.iter().filter(|it| it.conjunct == name);
            for used in supports.flat_map(|it| &it.uses) {
                needed.extend((!needed.contains(used)).then(|| used.clone()));
            }
            next += 1;
        }
        needed.first()?;
        let before = task.conjuncts.len();
        task.conjuncts
            .retain(|it| it.is_type || needed.contains(&it.name));
        (!task.supports.is_empty() && task.conjuncts.len() < before).then_some(task)
    }

    /// Whether it is not inductive with the constants of `other`.
    pub fn fails_on(&self, other: &Model, jobs: usize, stop: &Stop) -> bool {
        let values = other.constants.iter().filter_map(|id| {
            let Kind::Const(value) = other.definition(*id).body.kind() else {
                return None;
            };
            Some((self.model.counterpart(other, *id)?, value.clone()))
        });
        let options = CheckOptions {
            property: vec![self.property],
            jobs,
            ..CheckOptions::new(self.invariant)
        };
        let model = self.model.with_constants(&Vec::from_iter(values));
        let verdict = check(&model, &options, stop).map(|it| it.verdict);
        matches!(verdict, Ok(CheckVerdict::NotInductive(_)))
    }

    /// Whether it gives some variable a type. Few proofs get by without.
    pub fn has_types(&self) -> bool {
        let leaves = self.model.leaves(&Expr::call(self.invariant));
        leaves.iter().any(|leaf| is_pure_type(&self.model, leaf))
    }

    pub fn task(&self, setting: &Setting, is_hasty: bool) -> Task {
        let goal = Goal {
            statement: setting.statement.text.clone(),
            added: setting.added(&self.model),
            is_hasty,
        };
        let (property, checked) = (vec![self.property], self.checked.as_ref());
        let mut task = Task {
            goal: Some(goal),
            ..task(&self.model, self.invariant, property, checked)
        };
        // The search saw only instances in which the property has something to say.
        if let Some(excuse) = excuse(&self.model, self.property) {
            let is_lemma = |it: &&mut Conjunct| !it.is_type;
            for lemma in task.conjuncts.iter_mut().filter(is_lemma) {
                if let Kind::Call(id, _) = lemma.formula.kind()
                    && setting
                        .model
                        .lookup(&self.model.definition(*id).name)
                        .is_none()
                {
                    let body = self.model.definition(*id).body.clone();
                    lemma.formula = Expr::op(Op::Or, [excuse.clone(), body]);
                }
            }
        }
        task
    }
}
