//! Puts the engine's clauses into words: events while it runs, and the invariant at its end.

use super::block::Block;
use super::naming::{Names, existing_name};
use super::{Event, Invariant, Lemma, Options, describe_instance, supports_of};
use crate::ic3::{Clause, Engine, Id, Notice, Role, Source};
use crate::model::{DefId, Error, Expr, Model};
use std::collections::BTreeMap;
use std::sync::Arc;

pub struct Reporter<'a> {
    model: &'a Model,
    events: &'a (dyn Fn(Event) + Sync),
    names: Names<'a>,
    admitted: BTreeMap<Id, String>,
    told: Vec<super::Support>,
}

fn lemma(model: &Model, clause: &Clause, name: String) -> Lemma {
    Lemma {
        id: clause.id.0,
        name,
        tla: model.print(clause.formula()),
        formula: clause.formula().clone(),
        source: clause.candidate.source,
        frame: None,
        reason: None,
    }
}

impl<'a> Reporter<'a> {
    pub fn new(model: &'a Model, events: &'a (dyn Fn(Event) + Sync)) -> Reporter<'a> {
        Reporter {
            model,
            events,
            names: Names::new(model),
            admitted: BTreeMap::new(),
            told: Vec::new(),
        }
    }

    pub fn notice(&mut self, notice: Notice) {
        match notice {
            Notice::Progress { frame, clauses } => {
                (self.events)(Event::Progress { frame, clauses })
            }
            Notice::Note(note) => (self.events)(Event::Note(note)),
            Notice::Retracted(id) => (self.events)(Event::Retracted { id: id.0 }),
            Notice::Admitted(record) => {
                let name = self.names.of_lemma(&record.clause.candidate);
                self.admitted.insert(record.clause.id, name.clone());
                let (frame, reason) = record.admission.clone().unzip();
                (self.events)(Event::Admitted(Lemma {
                    frame,
                    reason: reason.flatten(),
                    ..lemma(self.model, &record.clause, name)
                }));
            }
            Notice::Proved(clause, instance) => {
                let goal = |id: Id| {
                    instance
                        .goals
                        .iter()
                        .find(|goal| goal.id == id && goal.role == Role::Property)
                        .map(|goal| instance.name_of(goal))
                };
                let name = |id: Id| self.admitted.get(&id).cloned().or_else(|| goal(id));
                let supports = name(clause.id).map_or(Vec::new(), |conjunct| {
                    supports_of(instance, clause, conjunct, name)
                });
                for support in supports {
                    let earlier = self.told.iter().position(|told| {
                        told.conjunct == support.conjunct && told.action == support.action
                    });
                    if earlier.map(|index| self.told.swap_remove(index)).as_ref() != Some(&support)
                    {
                        (self.events)(Event::Supported(support.clone()));
                    }
                    self.told.push(support);
                }
            }
        }
    }

    pub fn retract_all(&mut self) {
        for id in std::mem::take(&mut self.admitted).into_keys() {
            (self.events)(Event::Retracted { id: id.0 });
        }
        self.names = Names::new(self.model);
    }
}

/// What is said of an invariant.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    /// It is inductive on so many of the instances, and implies the properties.
    Inductive(usize),
    /// It is inductive, and does not imply them.
    Partial,
    /// It was checked only within a window.
    InWindow,
}

/// The block for `goals` and `lemmas`. It is for the properties of `options`, and `also` covers others.
pub fn write_invariant(
    engine: &mut Engine,
    (options, also): (&Options, &[DefId]),
    goals: &[Arc<Clause>],
    lemmas: &[Arc<Clause>],
    standing: Standing,
) -> Result<Invariant, Error> {
    let model = engine.instances[0].system.model.clone();
    let name = |&id: &DefId| {
        model
            .name_in_scope(id)
            .unwrap_or(&model.definition(id).name)
            .to_owned()
    };
    let [properties, also] =
        [&options.property[..], also].map(|ids| Vec::from_iter(ids.iter().map(name)));
    let mut names = Names::new(&model);
    let stem = if let [only] = &properties[..] {
        only.as_str()
    } else {
        "Safety"
    };
    let name = names.unique(&options.name.clone().unwrap_or_else(|| {
        format!(
            "{stem}{}",
            if standing == Standing::Partial {
                "Lemmas"
            } else {
                "Ind"
            }
        )
    }));
    let all: Vec<Arc<Clause>> = goals
        .iter()
        .filter(|goal| goal.role != Role::Defined)
        .chain(lemmas)
        .cloned()
        .collect();
    let is_added =
        |clause: &Clause| clause.role == Role::Lemma || clause.candidate.source == Source::Bound;
    // A lemma that comes with a name has the first claim to it.
    let mut order: Vec<&Arc<Clause>> = all.iter().collect();
    order.sort_by_key(|clause| clause.candidate.name.is_none());
    let mut name_of = |clause: &Clause| match existing_name(&model, clause.formula()) {
        None if is_added(clause) => names.of_lemma(&clause.candidate),
        existing => existing.map_or_else(|| model.print(clause.formula()), str::to_owned),
    };
    let named: BTreeMap<Id, String> = order
        .into_iter()
        .map(|clause| (clause.id, name_of(clause)))
        .collect();
    let (mut added, mut supports) = (Vec::new(), Vec::new());
    for clause in &all {
        let instance = &mut engine.instances[0];
        instance.counterexamples(clause, &all)?;
        let used = |id: Id| {
            all.iter()
                .find(|other| other.id == id && other.role != Role::Type)
                .map(|other| named[&other.id].clone())
        };
        supports.extend(supports_of(
            instance,
            clause,
            named[&clause.id].clone(),
            used,
        ));
        if is_added(clause) {
            let (frame, reason) = engine
                .memory
                .get(clause.id)
                .and_then(|record| record.admission.clone())
                .unzip();
            let mut reason = reason.flatten();
            if let Some(cti) = engine
                .memory
                .get(clause.id)
                .and_then(|record| record.needed_for.clone())
                .filter(|cti| named.contains_key(&cti.clause.id))
            {
                let rest: Vec<Arc<Clause>> = all
                    .iter()
                    .filter(|other| other.id != clause.id)
                    .cloned()
                    .collect();
                let simplified = instance.simplified(&cti, &rest)?;
                reason = Some(crate::ic3::BadState {
                    breaks: named[&cti.clause.id].clone(),
                    ..instance.describe(&simplified)?
                });
            }
            added.push(Lemma {
                frame,
                reason,
                ..lemma(&model, clause, named[&clause.id].clone())
            });
        }
    }
    let describe = |index: usize| {
        let is_wider = types(engine, index) != types(engine, 0);
        describe_instance(&engine.instances[index].system.model)
            + if is_wider { ", with wider bounds" } else { "" }
    };
    let instances = if let Standing::Inductive(instances) = standing {
        instances
    } else {
        1
    };
    let checked: Vec<String> = (0..instances).map(describe).collect();
    let lead = match standing {
        Standing::InWindow => "Not proved: checked only for small numbers and lengths, on",
        _ => "Inductive on",
    };
    let comments = checked.iter().zip([lead, "Also on"]);
    let mut comments =
        Vec::from_iter(comments.map(|(instance, lead)| format!("{lead} {instance}.")));
    match standing {
        Standing::Partial => comments.push(format!(
            "A partial result: it does not imply {}.",
            properties.join(", ")
        )),
        _ if also.is_empty() => {}
        _ => comments.push(format!("It also covers {}.", also.join(", "))),
    }
    let conjuncts = all.iter().map(|clause| named[&clause.id].clone()).collect();
    let definitions = Block {
        model: &model,
        name: &name,
        properties: &properties,
        comments,
        conjuncts,
        lemmas: &added,
        supports: &supports,
    }
    .render();
    Ok(Invariant {
        name,
        definitions,
        lemmas: added,
        supports,
        instances: checked,
        is_unbounded: false,
        implementations: Vec::new(),
    })
}

fn types<'e>(engine: &'e Engine, instance: usize) -> Vec<&'e Expr> {
    let goals = engine.instances[instance].goals.iter();
    goals
        .filter(|goal| goal.role == Role::Type)
        .map(|goal| goal.formula())
        .collect()
}

/// What "Also on" speaks of, as text: `invariant`, or its lemmas with the larger instance's own types.
pub fn on_larger_instance(engine: &Engine, invariant: &Invariant) -> String {
    if types(engine, 1) == types(engine, 0) {
        return invariant.name.clone();
    }
    let larger = &engine.instances[1];
    let goals = larger
        .goals
        .iter()
        .map(|goal| format!("({})", larger.system.model.print(goal.formula())));
    let lemmas = invariant
        .lemmas
        .iter()
        .filter(|lemma| lemma.source != Source::Bound);
    let conjuncts: Vec<String> = goals
        .chain(lemmas.map(|lemma| lemma.name.clone()))
        .collect();
    conjuncts.join(r" /\ ")
}
