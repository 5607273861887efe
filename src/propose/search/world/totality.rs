//! Tells whether an atom has a value in every state, by trying it on states of every form.
//!
//! That may miss a rare state. The engine has a solver decide it for each clause that is proposed.

use super::super::language::{AtomId, Language};
use super::{Sheet, World};
use crate::symbolic::{Block, Lanes, Layout, Lit, evaluate_rest, read};
use rustc_hash::FxHashMap;

pub(super) struct Totality {
    known: FxHashMap<AtomId, bool>,
    random: Sheet,
}

impl Totality {
    pub fn new(layout: &Layout) -> Totality {
        let mut rng = fastrand::Rng::with_seed(0);
        let states = Vec::from_iter((0..Lanes::COUNT).map(|_| layout.random_state(&mut rng)));
        Totality {
            known: FxHashMap::default(),
            random: Sheet::new(&Block::of(layout.width(), &states)),
        }
    }

    pub fn values_kept(&self) -> usize {
        self.random.values.len()
    }
}

impl World {
    /// Whether the atom is defined in every state in which its variables are in their sets.
    pub fn is_total(&mut self, language: &Language, atom: AtomId) -> bool {
        if let Some(&known) = self.totality.known.get(&atom) {
            return known;
        }
        let is_total = !self.can_be_undefined(language, atom);
        self.totality.known.insert(atom, is_total);
        is_total
    }

    fn can_be_undefined(&mut self, language: &Language, atom: AtomId) -> bool {
        // The last values are the likeliest to fall off an end.
        for binding in self.some_bindings(language, atom).0.iter().rev() {
            let truth = self.truth(language, atom, binding);
            if truth.yes == !truth.no {
                continue;
            }
            let mut undefined = vec![!truth.yes, !truth.no];
            for &id in &language.atom(atom).variables {
                let presence = language.variable(id).presence;
                undefined
                    .extend(presence.map(|presence| self.truth(language, presence, binding).yes));
            }
            let values = &mut self.totality.random.values;
            evaluate_rest(&self.encoder.circuit, values);
            let narrow = |lanes: Lanes, &lit: &Lit| lanes & read(values, lit);
            if undefined.iter().fold(Lanes::ALL, narrow).any() {
                return true;
            }
        }
        false
    }
}
