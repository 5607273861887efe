//! The frames: frame `k` holds in every state that is at most `k` steps from an initial one.

use super::{Clause, Id, Instance, Source};
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// Frame 0 is the initial states. Frame `k` is the goals and the lemmas of level `k` or above.
pub struct Frames {
    goals: Vec<Arc<Clause>>,
    /// In the order of admission, each with its level.
    lemmas: Vec<(Arc<Clause>, usize)>,
    /// The last frame.
    pub frontier: usize,
}

impl Frames {
    pub fn new(goals: Vec<Arc<Clause>>) -> Frames {
        Frames {
            goals,
            lemmas: Vec::new(),
            frontier: 0,
        }
    }

    pub fn goals(&self) -> &[Arc<Clause>] {
        &self.goals
    }

    pub fn lemmas(&self) -> Vec<Arc<Clause>> {
        self.lemmas.iter().map(|lemma| lemma.0.clone()).collect()
    }

    /// 0 for a clause that is in no frame.
    pub fn level(&self, id: Id) -> usize {
        self.lemmas
            .iter()
            .find(|lemma| lemma.0.id == id)
            .map_or(0, |lemma| lemma.1)
    }

    pub fn raise(&mut self, clause: &Arc<Clause>, level: usize) {
        match self.lemmas.iter_mut().find(|lemma| lemma.0.id == clause.id) {
            Some(lemma) => lemma.1 = lemma.1.max(level),
            None => self.lemmas.push((clause.clone(), level)),
        }
    }

    /// The clauses of a frame, the best established first: the solver then prefers them in its proofs.
    ///
    /// Lemmas that are refuted or set aside are left out: no proof should come to rest on them.
    pub fn clauses(&self, frame: usize, memory: &super::Memory) -> Vec<Arc<Clause>> {
        let mut lemmas: Vec<_> = self
            .lemmas
            .iter()
            .filter(|lemma| lemma.1 >= frame && memory.holds(lemma.0.id))
            .collect();
        lemmas.sort_by_key(|lemma| (std::cmp::Reverse(lemma.1), lemma.0.length));
        self.goals
            .iter()
            .chain(lemmas.into_iter().map(|lemma| &lemma.0))
            .cloned()
            .collect()
    }

    /// Whether some goal other than the inferred bounds rests on `lemma`, and not by way of those.
    pub fn serves_a_property(&self, lemma: Id, instance: &Instance) -> bool {
        let stated = self
            .goals
            .iter()
            .filter(|goal| goal.candidate.source != Source::Bound);
        let mut open = Vec::from_iter(stated.map(|goal| goal.id));
        let mut seen: FxHashSet<Id> = self.goals.iter().map(|goal| goal.id).collect();
        while let Some(id) = open.pop() {
            let used = instance
                .support_by_action(id)
                .into_iter()
                .flat_map(|action| action.1);
            open.extend(used.filter(|&id| seen.insert(id)));
        }
        seen.contains(&lemma)
    }

    /// The lemmas that the proofs of the goals rest on, and whether all of them have proofs.
    ///
    /// If so they are inductive together. That is the case when two neighbouring frames are equal,
    /// and often earlier, since lemmas that nothing needs may lag behind.
    pub fn needed(&self, instance: &Instance, memory: &super::Memory) -> (Vec<Arc<Clause>>, bool) {
        let mut open: Vec<Id> = self.goals.iter().map(|goal| goal.id).collect();
        let mut seen: FxHashSet<Id> = open.iter().copied().collect();
        let mut closed = true;
        while let Some(id) = open.pop() {
            closed &= instance.support(id).is_some();
            if memory.get(id).is_some() && !memory.holds(id) {
                closed = false;
                continue;
            }
            let used = instance
                .support_by_action(id)
                .into_iter()
                .flat_map(|action| action.1);
            open.extend(used.filter(|&id| seen.insert(id)));
        }
        let mut lemmas = self.lemmas();
        lemmas.retain(|lemma| seen.contains(&lemma.id));
        closed &= lemmas.len() + self.goals.len() == seen.len();
        (lemmas, closed)
    }
}
