//! Keeps the lemmas of a kind that works them out whole, and picks those that exclude a state.

use super::kinds::{Kind, Lemma, Origin};
use super::language::Language;
use super::rename::Renamer;
use crate::eval::Evaluator;
use crate::ic3::Grounded;
use crate::model::Expr;
use crate::stop::Stop;
use std::ops::RangeInclusive;

/// One kind in a run.
pub struct Derived {
    kind: &'static Kind,
    lemmas: Vec<Lemma>,
    /// How many witnesses there were when the lemmas were worked out.
    witnesses: Option<usize>,
    was_used: bool,
}

impl Derived {
    pub fn new(kind: &'static Kind) -> Derived {
        Derived {
            kind,
            lemmas: Vec::new(),
            witnesses: None,
            was_used: false,
        }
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
            Origin::Samples(level, lemmas) if level <= *levels.end() => lemmas,
            Origin::Step(level, lemmas) if levels.contains(&level) => {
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
