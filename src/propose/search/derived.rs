//! The kinds of lemma that are worked out whole, and not put together from atoms.

use super::language::Language;
use super::rename::Renamer;
use super::{call_stacks, linear, preconditions};
use crate::eval::{Evaluator, State};
use crate::ic3::{Grounded, Heuristic, Instance, Settings};
use crate::model::Expr;
use crate::stop::Stop;
use std::ops::RangeInclusive;

/// A formula that holds on the samples, and the level of the search from which it is offered.
pub struct Lemma {
    pub formula: Expr,
    pub level: usize,
}

pub struct Kind {
    pub switch: Heuristic,
    /// None of its lemmas has a lower level, so they are not worked out before that.
    pub level: usize,
    pub origin: Origin,
}

/// What the lemmas of a kind are worked out from.
pub enum Origin {
    Samples(fn(&Language, &[&Instance], &Stop) -> Vec<Lemma>),
    /// The step that goes wrong. Only the first lemma that is still wanted is offered.
    Step(fn(&Language, Grounded, &Stop) -> Vec<Expr>),
}

const KINDS: [&Kind; 3] = [&call_stacks::KIND, &linear::KIND, &preconditions::KIND];

/// One kind in a run.
pub struct Derived {
    kind: &'static Kind,
    lemmas: Vec<Lemma>,
    /// How many witnesses there were when the lemmas were worked out.
    witnesses: Option<usize>,
    was_used: bool,
}

impl Derived {
    pub fn all(settings: &Settings) -> Vec<Derived> {
        let used = KINDS.into_iter().filter(|kind| settings.uses(kind.switch));
        let start = |kind| Derived {
            kind,
            lemmas: Vec::new(),
            witnesses: None,
            was_used: false,
        };
        used.map(start).collect()
    }

    /// The lemmas of these `levels` that are wanted, and exclude the state of `request`.
    pub fn blockers(
        &mut self,
        (language, renamer): (&Language, &mut Renamer),
        request: Grounded,
        levels: RangeInclusive<usize>,
        is_wanted: impl Fn(&Expr) -> bool,
        stop: &Stop,
    ) -> Vec<Expr> {
        let from_samples = match self.kind.origin {
            Origin::Samples(lemmas) if self.kind.level <= *levels.end() => lemmas,
            Origin::Step(lemmas) if levels.contains(&self.kind.level) => {
                let found = lemmas(language, request, stop).into_iter();
                let mut found = found.map(|it| renamer.rename(&language.model, &it));
                return Vec::from_iter(found.find(is_wanted));
            }
            _ => return Vec::new(),
        };
        let instances = request.instances.iter();
        let witnesses = instances.map(|it| it.samples.witnesses().len()).sum();
        // New witnesses may loosen a lemma, which matters only if one was just refuted.
        if (self.witnesses).is_none_or(|known| self.was_used && known != witnesses) {
            self.lemmas = from_samples(language, request.instances, stop);
            for lemma in &mut self.lemmas {
                lemma.formula = renamer.rename(&language.model, &lemma.formula);
            }
            (self.witnesses, self.was_used) = (Some(witnesses), false);
        }
        let in_reach = self
            .lemmas
            .iter()
            .filter(|lemma| levels.contains(&lemma.level));
        let mut blockers = Vec::from_iter(in_reach.map(|lemma| lemma.formula.clone()));
        blockers.retain(is_wanted);
        if !blockers.is_empty() {
            let system = &request.instances[request.instance].system;
            let evaluator = Evaluator::new(&system.model, stop);
            let state = system.layout.decode(request.state);
            blockers.retain(|formula| matches!(evaluator.holds(formula, &state), Ok(false)));
        }
        self.was_used |= !blockers.is_empty();
        blockers
    }
}

/// Up to `count` samples, spread over all of them, and as many of the latest witnesses.
pub fn some_states(instance: &Instance, count: usize) -> Vec<State> {
    let samples = &instance.samples;
    let spread = samples.len().min(count);
    let chosen = (0..spread).map(|index| index * samples.len() / spread);
    let chosen = chosen.chain(samples.witnesses().iter().rev().take(count).copied());
    let decode = |sample| instance.system.layout.decode(&samples.state(sample));
    chosen.map(decode).collect()
}
