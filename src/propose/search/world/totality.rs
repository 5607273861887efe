//! Tells whether an atom has a value in every state, by trying it on states of every form.
//!
//! That may miss a rare state. The engine has a solver decide it for each clause that is proposed.

use super::super::language::{AtomId, Language, Signed};
use super::{Sheet, World};
use crate::model::{DefId, Expr, Kind, Op, VarId};
use crate::symbolic::{Block, Lanes, Layout};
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
    known: FxHashMap<(AtomId, Vec<Signed>), bool>,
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

    pub fn footprint(&self) -> usize {
        self.random.footprint()
    }
}

/// What is asked to have a value.
#[derive(Clone, Copy)]
pub enum Part {
    Formula(AtomId),
    Term(AtomId),
}

impl World {
    pub fn is_total(&mut self, language: &Language, atom: AtomId) -> bool {
        self.is_defined(language, Part::Formula(atom), &[])
    }

    /// Whether `part` has a value wherever `guards` hold and its variables are in their sets. One
    /// that is too costly to encode has none.
    pub fn is_defined(&mut self, language: &Language, part: Part, guards: &[Signed]) -> bool {
        let (Part::Formula(atom) | Part::Term(atom)) = part;
        let key = (atom, guards.to_vec());
        if let Some(&known) = self.totality.known.get(&key) {
            return known;
        }
        let form = form_of(&language.atom(atom).formula);
        let (debt, before) = (
            self.totality.debts.get(&form).map_or(0, |it| *it),
            self.encoder.effort(),
        );
        let is_defined = debt < MAX_DEBT
            && !self.can_be_undefined(language, part, guards, before + MAX_DEBT - debt);
        let owed = (debt + self.encoder.effort() - before).saturating_sub(ALLOWANCE);
        self.totality
            .debts
            .insert(form, if debt < MAX_DEBT { owed } else { debt });
        self.totality.known.insert(key, is_defined);
        is_defined
    }

    fn can_be_undefined(
        &mut self,
        language: &Language,
        part: Part,
        guards: &[Signed],
        max_effort: usize,
    ) -> bool {
        let (Part::Formula(atom) | Part::Term(atom)) = part;
        let variables = &language.atom(atom).variables;
        // The last values are the likeliest to fall off an end.
        for binding in self.some_bindings(language, variables).0.iter().rev() {
            let mut undefined = match part {
                Part::Formula(_) => {
                    let truth = self.truth(language, atom, binding);
                    vec![!truth.yes, !truth.no]
                }
                Part::Term(_) => vec![self.value(language, atom, binding).1; 2],
            };
            if self.encoder.effort() > max_effort {
                return true;
            }
            if undefined[0] == !undefined[1] || undefined[0] == crate::symbolic::Lit::FALSE {
                continue;
            }
            let presence = variables
                .iter()
                .filter_map(|&id| language.variable(id).presence);
            for guard in presence
                .map(|atom| Signed {
                    atom,
                    positive: true,
                })
                .chain(guards.iter().copied())
            {
                let truth = self.truth(language, guard.atom, binding);
                undefined.push(if guard.positive { truth.yes } else { truth.no });
            }
            let (random, circuit) = (&mut self.totality.random, &self.encoder.circuit);
            let narrow = |lanes: Lanes, &lit| lanes & random.read(circuit, lit, &mut self.work);
            if undefined.iter().fold(Lanes::ALL, narrow).any() {
                return true;
            }
        }
        false
    }
}
