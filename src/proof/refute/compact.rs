//! Makes a refutation again from only the instances that it uses.

use super::encode::Tree;
use super::terms::{Args, Ground, Head, Term};
use super::{Depth, Hypothesis, Miss, Refutation};
use crate::stop::with_stack;
use rustc_hash::FxHashMap;

/// Where the witnesses and the quantifiers of the old refutation are in the new one.
#[derive(Default)]
struct Renaming {
    witnesses: FxHashMap<Term, Term>,
    quantifiers: FxHashMap<usize, usize>,
}

impl Refutation {
    /// Most of a search is dead ends, and every later question would have to carry them along.
    pub(super) fn compacted(self, hypotheses: &[Hypothesis], depth: Depth) -> Refutation {
        Refutation::merged(std::slice::from_ref(&self), hypotheses, depth).unwrap_or(self)
    }

    /// The hypotheses of each case start with `hypotheses`, and the cases leave no other.
    pub(super) fn merged(
        cases: &[Refutation],
        hypotheses: &[Hypothesis],
        depth: Depth,
    ) -> Result<Refutation, Miss> {
        let Ground { families, stop, .. } = &cases[0].ground;
        let mut new = Refutation::new(hypotheses, families, stop);
        cases.iter().for_each(|case| new.take_instances(case));
        let needed = cases.iter().flat_map(Refutation::needed);
        let roots = needed.filter_map(|index| Some(new.roots.get(index)?.switch));
        let on: Vec<_> = roots
            .chain(new.ground.instance_switches.iter().copied())
            .collect();
        new.core = new.ground.contradiction(&on, false, depth.rounds())?;
        Ok(new)
    }

    fn take_instances(&mut self, old: &Refutation) {
        let mut renaming = Renaming::default();
        for (old, new) in old.roots.iter().zip(&self.roots) {
            renaming.pair(&old.tree, &new.tree);
        }
        let mut used = Vec::new();
        for (index, quantifier) in old.ground.quantifiers.iter().enumerate() {
            let instances = quantifier.instances.iter();
            let instances = instances.filter(|(_, (switch, _))| old.core.contains(switch));
            used.extend(
                instances.map(|(binding, (switch, tree))| (switch.abs(), index, binding, tree)),
            );
        }
        used.sort_by_key(|(age, ..)| *age);
        let new = &mut self.ground;
        for (_, index, binding, tree) in used {
            let copies = binding
                .iter()
                .map(|term| renaming.copy(&old.ground, *term, new));
            let binding: Option<Args> = copies.collect();
            if let Some((&index, binding)) = renaming.quantifiers.get(&index).zip(binding) {
                if !new.quantifiers[index].instances.contains_key(&binding) {
                    new.add_instance(index, binding.clone());
                }
                renaming.pair(tree, &new.quantifiers[index].instances[&binding].1);
            }
        }
    }
}

impl Renaming {
    fn pair(&mut self, old: &Tree, new: &Tree) {
        with_stack(|| match (old, new) {
            (Tree::Junction(_, old), Tree::Junction(_, new)) => {
                old.iter()
                    .zip(new)
                    .for_each(|(old, new)| self.pair(old, new));
            }
            (Tree::Exists(old, old_body), Tree::Exists(new, new_body)) => {
                self.witnesses
                    .extend(old.iter().copied().zip(new.iter().copied()));
                self.pair(old_body, new_body);
            }
            (Tree::Forall(old), Tree::Forall(new)) => _ = self.quantifiers.insert(*old, *new),
            _ => {}
        });
    }

    /// `None` if the term has a witness of an instance that was left out.
    fn copy(&self, old: &Ground, term: Term, new: &mut Ground) -> Option<Term> {
        if let Head::Witness(_) = old.head(term) {
            return self.witnesses.get(&term).copied();
        }
        let args = old.nodes[term].args.iter();
        let args: Option<Args> = args
            .map(|arg| with_stack(|| self.copy(old, *arg, new)))
            .collect();
        Some(new.make(old.head(term).clone(), &args?))
    }
}
