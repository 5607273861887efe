//! Makes a refutation again from only the instances that it uses.

use super::encode::Tree;
use super::terms::{Args, Ground, Head, Term};
use super::{Hypothesis, Refutation, TRIMMING_ROUNDS};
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
    pub(super) fn compacted(self, hypotheses: &[Hypothesis]) -> Refutation {
        let old = &self.ground;
        let mut new = Refutation::new(hypotheses, &old.families, &old.stop);
        let mut renaming = Renaming::default();
        for (old, new) in self.roots.iter().zip(&new.roots) {
            renaming.pair(&old.tree, &new.tree);
        }
        let mut used = Vec::new();
        for (index, quantifier) in old.quantifiers.iter().enumerate() {
            let instances = quantifier.instances.iter();
            let instances = instances.filter(|(_, (switch, _))| self.core.contains(switch));
            used.extend(
                instances.map(|(binding, (switch, tree))| (switch.abs(), index, binding, tree)),
            );
        }
        used.sort_by_key(|(age, ..)| *age);
        for (_, index, binding, tree) in used {
            let copies = binding
                .iter()
                .map(|term| renaming.copy(old, *term, &mut new.ground));
            let binding: Option<Args> = copies.collect();
            if let Some((&index, binding)) = renaming.quantifiers.get(&index).zip(binding) {
                new.ground.add_instance(index, binding.clone());
                renaming.pair(tree, &new.ground.quantifiers[index].instances[&binding].1);
            }
        }
        let roots = self.needed().map(|index| new.roots[index].switch);
        let on: Vec<_> = roots
            .chain(new.ground.instance_switches.iter().copied())
            .collect();
        match new.ground.contradiction(&on, false, 4 * TRIMMING_ROUNDS) {
            Some(core) => Refutation { core, ..new },
            None => self,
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
