//! Finds inductive subsets of lemmas: the largest, and small ones that still prove the goals.

use super::{BadState, CONFIGURED, Clause, Cti, Engine, Halt, Instance, Role};
use crate::model::Error;
use crate::symbolic::Block;
use std::sync::Arc;

type Clauses = Vec<Arc<Clause>>;

fn without(clauses: &[Arc<Clause>], left_out: &Clause) -> Clauses {
    clauses
        .iter()
        .filter(|clause| clause.id != left_out.id)
        .cloned()
        .collect()
}

fn union(first: &[Arc<Clause>], second: &[Arc<Clause>]) -> Clauses {
    let new = second
        .iter()
        .filter(|clause| first.iter().all(|known| known.id != clause.id));
    first.iter().chain(new).cloned().collect()
}

impl Instance {
    /// The first of `clauses` that they do not preserve together.
    fn first_counterexample(&mut self, clauses: &[Arc<Clause>]) -> Result<Option<Cti>, Error> {
        for clause in clauses {
            if let Some(cti) = self.counterexamples(clause, clauses)?.into_iter().next() {
                return Ok(Some(cti));
            }
        }
        Ok(None)
    }

    /// Drops lemmas until the rest are inductive with `fixed`. `None` if one of `fixed` breaks.
    fn inductive_subset(
        &mut self,
        fixed: &[Arc<Clause>],
        mut lemmas: Clauses,
    ) -> Result<Option<Clauses>, Error> {
        while let Some(cti) = self.first_counterexample(&[fixed, &lemmas].concat())? {
            if fixed.iter().any(|goal| goal.id == cti.clause.id) {
                return Ok(None);
            }
            lemmas = without(&lemmas, &cti.clause);
        }
        Ok(Some(lemmas))
    }

    /// A step from a state that only `lemma` excludes, which breaks one of the `rest`.
    pub fn reason_for(
        &mut self,
        lemma: &Clause,
        rest: &[Arc<Clause>],
    ) -> Result<Option<BadState>, Error> {
        let excluded = [!self.predicate(lemma)?.holds];
        for clause in rest.iter().chain([&Clause::defined()]) {
            if let Some(cti) = self
                .counterexamples_where(clause, rest, &excluded, |_| true)?
                .into_iter()
                .next()
            {
                let cti = self.simplified(&cti, rest)?;
                return self.describe(&cti).map(Some);
            }
        }
        Ok(None)
    }

    /// Proves `clause` again from as few of the inductive `all` as each action needs.
    pub fn tighten_support(
        &mut self,
        clause: &Arc<Clause>,
        all: &[Arc<Clause>],
    ) -> Result<(), Error> {
        for (step, uses) in self.support_by_action(clause.id) {
            let action = self.system.steps[step].action;
            let mut kept: Clauses = all
                .iter()
                .filter(|other| other.role == Role::Type || uses.contains(&other.id))
                .cloned()
                .collect();
            for doubtful in kept
                .clone()
                .iter()
                .rev()
                .filter(|other| other.role != Role::Type)
            {
                let fewer = without(&kept, doubtful);
                if self
                    .counterexamples_where(clause, &fewer, &[], |step| step.action == action)?
                    .is_empty()
                {
                    kept = fewer;
                }
            }
        }
        Ok(())
    }
}

impl Engine<'_> {
    /// The part of `lemmas` that proves the goals on each of the first `instances`.
    fn proving_subset(
        &mut self,
        instances: usize,
        mut lemmas: Clauses,
    ) -> Result<Option<Clauses>, Error> {
        let (mut agreed, mut at) = (0, 0);
        while agreed < instances {
            let instance = &mut self.instances[at];
            let Some(kept) = instance.inductive_subset(&instance.goals.clone(), lemmas.clone())?
            else {
                return Ok(None);
            };
            agreed = if kept.len() == lemmas.len() {
                agreed + 1
            } else {
                1
            };
            lemmas = kept;
            at = (at + 1) % instances;
        }
        Ok(Some(lemmas))
    }

    /// Lemmas that prove the goals on both instances, starting from `few` and then `many`, which do on the first.
    pub fn prove_on_both(
        &mut self,
        few: &[Arc<Clause>],
        many: &[Arc<Clause>],
    ) -> Result<Option<Clauses>, Halt> {
        const MAX_TURNS: usize = 4;
        if let Some(lemmas) = self.proving_subset(2, few.to_vec())? {
            return Ok(Some(lemmas));
        }
        let mut all = union(few, many);
        let mut latest = few.to_vec();
        for at in [1, 0].into_iter().cycle().take(MAX_TURNS) {
            latest = self.prove(at, &latest)?;
            all = union(&latest, &all);
            for lemmas in [&latest, &all] {
                if let Some(lemmas) =
                    self.proving_subset(2.min(self.instances.len()), lemmas.clone())?
                {
                    return Ok(Some(lemmas).filter(|_| self.instances.len() > 1));
                }
            }
        }
        Ok(None)
    }

    /// Drops each lemma that the others can do without, the longest first. `lemmas` stays valid if this fails.
    pub fn minimise(&mut self, instances: usize, lemmas: &mut Clauses) -> Result<(), Error> {
        let mut order = lemmas.clone();
        order.sort_by_key(|lemma| std::cmp::Reverse((lemma.length, lemma.id)));
        for doomed in order {
            let rest = without(lemmas, &doomed);
            if rest.len() == lemmas.len() {
                continue;
            }
            let instance = &mut self.instances[CONFIGURED];
            let needed_for =
                instance.first_counterexample(&[&instance.goals[..], &rest].concat())?;
            if let Some(record) = self.memory.get_mut(doomed.id) {
                record.needed_for = needed_for;
            }
            if let Some(kept) = self.proving_subset(instances, rest)? {
                *lemmas = kept;
            }
        }
        Ok(())
    }

    /// Replaces two lemmas of a minimal invariant with one clause from the memory, as long as that works.
    pub fn exchange(&mut self, instances: usize, lemmas: &mut Clauses) -> Result<(), Error> {
        self.forget_suppositions();
        let mut spare = self.memory.holding();
        spare.sort_by_key(|clause| clause.length);
        'clauses: for clause in spare {
            // It must exclude the states that the two were needed for.
            let mut replaceable = Vec::new();
            for lemma in lemmas.iter() {
                let instance = &mut self.instances[CONFIGURED];
                if let Some(cti) = self
                    .memory
                    .get(lemma.id)
                    .and_then(|record| record.needed_for.as_ref())
                    && !instance
                        .true_lanes(
                            &clause,
                            &Block::of(instance.system.width(), [&instance.state_of(cti)]),
                        )?
                        .get(0)
                {
                    replaceable.push(lemma.clone());
                }
            }
            for (index, first) in replaceable.iter().enumerate() {
                for second in replaceable[..index]
                    .iter()
                    .filter(|second| ![first.id, second.id].contains(&clause.id))
                {
                    if let Some(kept) = self.proving_subset(
                        instances,
                        union(
                            &without(&without(lemmas, first), second),
                            std::slice::from_ref(&clause),
                        ),
                    )? {
                        *lemmas = kept;
                        self.minimise(instances, lemmas)?;
                        continue 'clauses;
                    }
                }
            }
        }
        Ok(())
    }

    /// The admitted lemmas that are inductive with the types alone, if the types are.
    pub fn established(&mut self) -> Result<Option<Clauses>, Error> {
        self.forget_suppositions();
        let lemmas = self.memory.admitted_and_holding();
        let instance = &mut self.instances[CONFIGURED];
        let has_demands = instance
            .system
            .steps
            .iter()
            .any(|step| step.unmet().is_some());
        let fixed: Clauses = instance
            .goals
            .iter()
            .filter(|goal| goal.role == Role::Type || goal.role == Role::Defined && !has_demands)
            .cloned()
            .collect();
        instance.inductive_subset(&fixed, lemmas)
    }
}
