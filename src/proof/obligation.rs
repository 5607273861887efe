//! One thing to prove, and the proofs to try for it, likeliest first.

use super::expand::{Expanded, expand, is_family};
use super::explicit::{self, Part, Witnessed};
use super::facts::{Basis, Fact};
use super::formula::{conjuncts, reach, speaks_of_size};
use super::names::Scope;
use super::refute::{Cost, Hypothesis, negation_normal_form, refute};
use super::script::{Citation, Proof, by};
use super::tuples::{Constructors, has_quantified_tuple};
use crate::model::{DefId, Expr, Model, Op};
use crate::stop::Stop;
use std::cell::Cell;
use std::rc::Rc;

/// A formula that a step assumes or proves.
#[derive(Clone)]
pub(super) struct Source {
    /// As the proof writes it.
    pub written: Expr,
    pub expanded: Expanded,
    /// What to cite to have it at hand, unopened.
    pub handle: Citation,
    /// An assumption is as cheap as any fact once a step has needed it.
    cost: Cell<Cost>,
}

impl Source {
    pub fn new(model: &Model, written: &Expr, handle: Citation, cost: Cost) -> Source {
        let (expanded, written) = (expand(model, written), written.clone());
        Source {
            written,
            expanded,
            handle,
            cost: Cell::new(cost),
        }
    }

    pub fn opened(&self) -> Citation {
        self.handle.clone().def(&self.expanded.opened)
    }
}

/// What all obligations of a module share.
pub(super) struct Library<'m> {
    pub scope: Scope<'m>,
    pub facts: Vec<Fact>,
    /// One for each fact.
    sources: Vec<Rc<Source>>,
    families: Vec<DefId>,
    pub constructors: Constructors,
}

impl<'m> Library<'m> {
    pub fn new(scope: Scope<'m>, facts: Vec<Fact>) -> Self {
        let model = scope.model;
        let source = |fact: &Fact| Source::new(model, &fact.formula, by([&fact.name]), fact.cost);
        let definitions = (0..model.definitions.len()).map(DefId);
        Library {
            sources: facts.iter().map(source).map(Rc::new).collect(),
            families: definitions.filter(|id| is_family(model, *id)).collect(),
            constructors: Constructors::default(),
            scope,
            facts,
        }
    }
}

pub(super) struct Obligation<'m> {
    pub scope: Scope<'m>,
    /// The level of the steps of its proof.
    pub level: usize,
    /// The `x \in S` of each `NEW` in force.
    pub parameters: Vec<Expr>,
    /// The action and the lemmas in its support.
    pub support: Vec<Rc<Source>>,
    /// The other lemmas, which a larger instance may turn out to need.
    pub reserve: Vec<Rc<Source>>,
    pub goal: Source,
}

/// A proof to try.
#[derive(Clone)]
pub(super) struct Attempt {
    pub proof: Proof,
    /// Whether it cites facts for no better reason than that they might help.
    pub is_blind: bool,
}

impl Obligation<'_> {
    pub fn attempts(&self, library: &mut Library, stop: &Stop) -> Vec<Attempt> {
        let mut parts = explicit::parts(self);
        for part in &mut parts {
            part.witnessed = self.find_witnesses(part, library, stop);
        }
        let goal = self.goal.opened().def(self.parameter_definitions());
        let found = parts.iter().filter_map(|part| part.witnessed.as_ref());
        let used: Vec<&Rc<Source>> = found
            .flat_map(|found| found.sources.iter().flatten())
            .collect();
        let is_used = |source: &&Rc<Source>| used.iter().any(|other| Rc::ptr_eq(other, source));
        let sources = self
            .support
            .iter()
            .chain(&self.reserve)
            .chain(&library.sources);
        let needed = sources
            .filter(is_used)
            .fold(Citation::default(), |all, s| all.with(&s.opened()));
        let needed = needed.with(&goal);
        let guesses = [false, true].map(|is_wide| self.guess(library, is_wide).with(&needed));
        let mut proofs = Vec::new();
        if parts.iter().all(|part| part.witnessed.is_some()) {
            proofs.push((needed.into(), false));
            proofs.push((explicit::proof(self, &parts, &goal, library), false));
            if self.needs_spelling_out(&parts, &used) {
                proofs.reverse();
            }
            proofs.extend(guesses.map(|guess| (guess.into(), true)));
        } else {
            for guess in guesses {
                proofs.push((guess.clone().into(), true));
                proofs.push((explicit::proof(self, &parts, &guess, library), true));
            }
        }
        proofs.dedup();
        let attempt = |(proof, is_blind)| Attempt { proof, is_blind };
        proofs.into_iter().map(attempt).collect()
    }

    /// Whether an SMT solver is unlikely to find the witnesses on its own.
    fn needs_spelling_out(&self, parts: &[Part], used: &[&Rc<Source>]) -> bool {
        let sources = used.iter().map(|source| &***source).chain([&self.goal]);
        let has_tuples = sources
            .into_iter()
            .any(|source| has_quantified_tuple(&source.expanded.formula));
        let enough = if has_tuples { 1 } else { 5 };
        let is_about_constants = |source: &Rc<Source>| source.cost.get() >= Cost::Fact;
        parts
            .iter()
            .flat_map(Part::sources_of_witnesses)
            .any(is_about_constants)
            || parts.iter().any(|part| part.witness_count() >= enough)
    }

    fn find_witnesses(&self, part: &Part, library: &Library, stop: &Stop) -> Option<Witnessed> {
        let counts = speaks_of_size(&self.everything());
        let facts = library
            .sources
            .iter()
            .filter(|fact| counts || !speaks_of_size(&fact.expanded.formula));
        let (common, unusual): (Vec<_>, Vec<_>) =
            facts.partition(|fact| fact.cost.get() <= Cost::Assumption);
        let mut sources: Vec<&Rc<Source>> = self.support.iter().chain(common).collect();
        for more in [None, Some(unusual), Some(self.reserve.iter().collect())] {
            if more.as_ref().is_some_and(Vec::is_empty) {
                continue;
            }
            sources.extend(more.into_iter().flatten());
            let (hypotheses, origins) = self.hypotheses(part, &sources);
            let refutation = refute(&hypotheses, &library.families, stop);
            tracing::debug!(
                goal = self.scope.line(&self.goal.written),
                given = self.support.first().map(|s| self.scope.line(&s.written)),
                found = refutation.is_some(),
                "searched for witnesses"
            );
            if let Some(refutation) = refutation {
                for source in refutation
                    .needed()
                    .filter_map(|index| origins[index].as_ref())
                {
                    source.cost.set(source.cost.get().min(Cost::Fact));
                }
                return Witnessed::new(&refutation, &origins, &part.scope);
            }
        }
        None
    }

    /// Each with its source, unless it comes from the goal.
    fn hypotheses(
        &self,
        part: &Part,
        sources: &[&Rc<Source>],
    ) -> (Vec<Hypothesis>, Vec<Option<Rc<Source>>>) {
        let model = self.scope.model;
        let declared = self
            .parameters
            .iter()
            .map(|member| expand(model, member).formula);
        let declared = declared.chain(part.declared.iter().cloned());
        let declared = declared.map(|member| (member, Cost::Declared, None));
        let assumed = part
            .assumed()
            .into_iter()
            .map(|formula| (formula, Cost::Given, None));
        let cited = sources
            .iter()
            .map(|s| (s.expanded.formula.clone(), s.cost.get(), Some(Rc::clone(s))));
        let split = declared
            .chain(assumed)
            .chain(cited)
            .flat_map(|(formula, cost, source)| {
                let pieces = conjuncts(&negation_normal_form(&formula, true)).into_iter();
                pieces.map(move |formula| (Hypothesis { formula, cost }, source.clone()))
            });
        split.unzip()
    }

    fn everything(&self) -> Expr {
        let sources = self
            .support
            .iter()
            .map(|source| &**source)
            .chain([&self.goal]);
        let formulas = sources.map(|source| source.expanded.formula.clone());
        Expr::op(Op::And, formulas.chain(self.parameters.iter().cloned()))
    }

    /// The definitions in the sets of the parameters.
    pub fn parameter_definitions(&self) -> Vec<String> {
        let all = Expr::op(Op::And, self.parameters.iter().cloned());
        expand(self.scope.model, &all).opened
    }

    /// What to cite when nothing tells which facts matter.
    fn guess(&self, library: &Library, is_wide: bool) -> Citation {
        let model = self.scope.model;
        let in_sight = reach(model, &self.everything()).definitions;
        let is_relevant = |(fact, source): &(&Fact, &Rc<Source>)| {
            let mentioned = reach(model, &source.expanded.formula).definitions;
            match &fact.basis {
                Basis::Stated | Basis::Proved(Proof::By(_))
                    if fact.cost == Cost::Fact && !mentioned.is_empty() =>
                {
                    !mentioned.is_disjoint(&in_sight)
                }
                _ => mentioned.is_subset(&in_sight) && (is_wide || fact.cost == Cost::Assumption),
            }
        };
        let facts = library
            .facts
            .iter()
            .zip(&library.sources)
            .filter(is_relevant);
        let lemmas = self
            .support
            .iter()
            .chain(self.reserve.iter().filter(|_| is_wide));
        let sources = lemmas.chain(facts.map(|(_, source)| source));
        let cite = |all: Citation, source: &Source| {
            let closed = source.expanded.closed.iter().filter(|_| is_wide);
            all.with(&source.opened()).def(closed)
        };
        let all = sources.fold(Citation::default(), |all, source| cite(all, source));
        cite(all, &self.goal)
    }
}
