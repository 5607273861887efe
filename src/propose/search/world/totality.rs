//! Tells whether an atom has a value in every state, by trying it on states of every form.
//!
//! That may miss a rare state. The engine has a solver decide it for each clause that is proposed.

use super::super::language::{AtomId, Language};
use super::{Sheet, World};
use crate::model::{DefId, Expr, Kind, Op, VarId};
use crate::symbolic::{Block, Lanes, Layout, Lit, evaluate_rest, read};
use rustc_hash::FxHashMap;

/// What an atom may cost to encode. Once the atoms of one form have overspent `MAX_DEBT`, no more are tried.
const ALLOWANCE: usize = 30_000;
const MAX_DEBT: usize = 1_000_000;

/// The outermost operator, and the definitions and variables in it.
type Form = (Option<Op>, Vec<DefId>, Vec<VarId>);

fn form_of(formula: &Expr) -> Form {
    let (mut calls, mut variables) = (Vec::new(), Vec::new());
    formula.walk(|part| match part.kind() {
        Kind::Call(id, args) if !args.is_empty() => calls.push(*id),
        Kind::Var(id) => variables.push(*id),
        _ => {}
    });
    calls.sort_unstable();
    calls.dedup();
    variables.sort_unstable();
    variables.dedup();
    match (formula.kind(), calls.is_empty()) {
        (Kind::Op(op, _), true) => (Some(*op), calls, variables),
        (_, true) => (None, calls, variables),
        (_, false) => (None, calls, Vec::new()),
    }
}

pub(super) struct Totality {
    debts: FxHashMap<Form, usize>,
    known: FxHashMap<AtomId, bool>,
    random: Sheet,
}

impl Totality {
    pub fn new(layout: &Layout) -> Totality {
        let mut rng = fastrand::Rng::with_seed(0);
        let states = Vec::from_iter((0..Lanes::COUNT).map(|_| layout.random_state(&mut rng)));
        Totality {
            debts: FxHashMap::default(),
            known: FxHashMap::default(),
            random: Sheet::new(&Block::of(layout.width(), &states)),
        }
    }

    pub fn values_kept(&self) -> usize {
        self.random.values.len()
    }
}

impl World {
    /// Whether the atom is defined in every state in which its variables are in their sets. One that
    /// is too costly to encode is not.
    pub fn is_total(&mut self, language: &Language, atom: AtomId) -> bool {
        if let Some(&known) = self.totality.known.get(&atom) {
            return known;
        }
        let form = form_of(&language.atom(atom).formula);
        let (debt, before) = (
            self.totality.debts.get(&form).map_or(0, |it| *it),
            self.encoder.effort(),
        );
        let is_total =
            debt < MAX_DEBT && !self.can_be_undefined(language, atom, before + MAX_DEBT - debt);
        let owed = (debt + self.encoder.effort() - before).saturating_sub(ALLOWANCE);
        self.totality
            .debts
            .insert(form, if debt < MAX_DEBT { owed } else { debt });
        self.totality.known.insert(atom, is_total);
        is_total
    }

    fn can_be_undefined(&mut self, language: &Language, atom: AtomId, max_effort: usize) -> bool {
        // The last values are the likeliest to fall off an end.
        for binding in self.some_bindings(language, atom).0.iter().rev() {
            let truth = self.truth(language, atom, binding);
            if self.encoder.effort() > max_effort {
                return true;
            }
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
