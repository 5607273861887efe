//! One thing to prove, and the proofs to try for it, likeliest first.

use super::branches::branches;
use super::expand::{Expanded, expand, expand_some, is_family, unfolded};
use super::explicit::{self, Closing, Part, Witnessed};
use super::facts::{Basis, Fact, interval_name};
use super::formula::{contains, has_op, reach, speaks_of_size};
use super::names::Scope;
use super::refute::{Cost, Depth, Hypothesis, Miss, negation_normal_form, refute};
use super::script::{Citation, Proof, by};
use super::tuples::{Constructors, has_quantified_tuple};
use crate::eval::State;
use crate::model::{Binder, DefId, Expr, Kind, Level, Local, Model, Op};
use crate::stop::Stop;
use std::cell::{Cell, OnceCell};
use std::rc::Rc;

/// Each one doubles the number of searches.
const MAX_SPLITS: usize = 3;

/// A formula that a step assumes or proves.
#[derive(Clone)]
pub(super) struct Source {
    /// As the proof writes it.
    pub written: Expr,
    /// The formula itself, where `written` is a name that only the proof defines.
    pub stands_for: Option<(String, Expr)>,
    pub expanded: Expanded,
    /// What to cite to have it at hand, unopened.
    pub handle: Citation,
    /// Whether `expanded` only follows from `written`.
    pub is_weakened: bool,
    /// Whether it is a goal that offers several actions.
    pub is_choice: bool,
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
            stands_for: None,
            is_weakened: false,
            is_choice: false,
            cost: Cell::new(cost),
        }
    }

    /// From now on it is written as `name`, which the proof defines.
    pub fn name(&mut self, name: &Local) {
        let formula = std::mem::replace(&mut self.written, Expr::local(name));
        self.expanded.opened.insert(0, name.name.to_string());
        self.stands_for = Some((name.name.to_string(), formula));
    }

    pub fn weakened(&self, consequence: Expr) -> Source {
        let mut source = self.clone();
        (source.expanded.formula, source.is_weakened) = (consequence, true);
        source
    }

    /// With its outermost definitions opened.
    pub fn unfolded(&self, model: &Model) -> Expanded {
        let Some((name, formula)) = &self.stands_for else {
            return unfolded(model, &self.written);
        };
        let mut inner = unfolded(model, formula);
        inner.opened.insert(0, name.clone());
        inner
    }

    pub fn is_given(&self) -> bool {
        self.cost.get() == Cost::Given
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
    /// Some steps of the instance.
    pub samples: OnceCell<Vec<(State, State)>>,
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
            samples: OnceCell::new(),
            scope,
            facts,
        }
    }

    pub fn has_families(&self) -> bool {
        !self.families.is_empty()
    }

    /// With a lemma in place of the definition of each interval.
    pub fn with_intervals_closed(&self, citation: &Citation) -> Citation {
        let mut closed = citation.clone();
        for fact in &self.facts {
            let mut opened = closed.definitions.iter();
            if let Some(index) = opened.position(|it| Some(it) == fact.replaces.as_ref()) {
                closed.definitions.remove(index);
                closed = closed.and([&fact.name]);
            }
        }
        closed
    }
}

#[derive(Clone)]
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
    /// Whether it is of a kind that seldom needs an argument, as types and initiation are.
    pub is_routine: bool,
    /// Whether it serves a lemma of the library, and so may cite only the spec's own assumptions.
    pub is_of_a_fact: bool,
    /// For a step in views: what gives the action and the types as the spec has them.
    pub unabridged: Option<Citation>,
}

/// A proof to try.
#[derive(Clone)]
pub(super) struct Attempt {
    pub proof: Proof,
    /// Whether it cites facts for no better reason than that they might help.
    pub is_blind: bool,
    /// Whether it is better to split the step first.
    pub is_last_resort: bool,
}

impl Obligation<'_> {
    /// The action, or the initial predicate.
    pub fn action(&self) -> Option<&Rc<Source>> {
        self.support.iter().find(|source| source.is_given())
    }

    fn may_cite(&self, fact: &Fact) -> bool {
        !self.is_of_a_fact || fact.is_stated()
    }

    fn has_branches(&self) -> bool {
        (self.action()).is_some_and(|it| branches(&self.scope, &it.written).0.len() > 1)
    }

    /// The search for witnesses knows nothing of sequences and quotients.
    pub fn suits_a_deep_search(&self) -> bool {
        use Op::*;
        let is_foreign = |it: &Expr| matches!(it.kind(), Kind::Op(Len | Seq | Div | Pow, _));
        !self.is_routine && !contains(&self.everything(), is_foreign)
    }

    /// Whether it is in views, and its goal has several conjuncts.
    pub fn is_list_in_views(&self) -> bool {
        let goal = || self.goal.unfolded(self.scope.model).formula;
        self.scope.views.is_some() && goal().conjuncts().len() > 1
    }

    /// The proofs that need no search.
    pub fn guesses(&self, library: &Library) -> Vec<Attempt> {
        let narrow = self.guess(library, false);
        let mut all = vec![library.with_intervals_closed(&narrow), narrow.clone()];
        if self.unabridged.is_some() {
            // A larger instance may need other lemmas, and in views they cost little.
            let more = (self.reserve.iter()).fold(narrow, |all, it| all.with(&it.opened()));
            all = vec![library.with_intervals_closed(&more), more];
        }
        let given = self
            .support
            .iter()
            .map(|it| &it.written)
            .chain(&self.parameters);
        let model = self.scope.model;
        let opens = |id: DefId| model.definition(id).level != Level::Constant;
        let given = expand_some(model, &Expr::op(Op::And, given.cloned()), &opens).formula;
        // Where an interval is also written out, the solver has to see that the two are one.
        if contains(&given, |it| interval_name(model, it).is_some()) {
            all.remove(0);
        }
        all.dedup();
        let blind = |citation: Citation| Attempt {
            proof: citation.into(),
            is_blind: true,
            is_last_resort: false,
        };
        all.into_iter().map(blind).collect()
    }

    /// Also says why, if some part of the goal has no witnesses.
    pub fn attempts(
        &self,
        library: &mut Library,
        depth: Depth,
        stop: &Stop,
    ) -> (Vec<Attempt>, Option<Miss>) {
        let (mut parts, mut miss) = (explicit::parts(self), None);
        for part in &mut parts {
            match self.find_witnesses(part, library, depth, stop) {
                Ok(witnessed) => part.witnessed = Some(witnessed),
                Err(_) if miss == Some(Miss::Saturated) => {}
                Err(why) => miss = Some(why),
            }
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
        let [narrow, wide] = [false, true].map(|is_wide| Attempt {
            proof: self.guess(library, is_wide).with(&needed).into(),
            is_blind: true,
            is_last_resort: self.is_routine && (is_wide || miss.is_none()),
        });
        let mut attempts = Vec::new();
        if miss.is_none() {
            let mut closings = [Closing::Opened, Closing::ByLaws];
            if used.iter().any(|source| source.is_weakened) {
                closings.reverse();
            }
            attempts.extend(closings.map(|closing| Attempt {
                proof: explicit::proof(self, &parts, &goal, closing, library),
                is_blind: false,
                is_last_resort: self.is_routine,
            }));
            let short = Attempt {
                proof: needed.into(),
                is_blind: false,
                is_last_resort: false,
            };
            let is_hard = !self.is_routine
                && self.scope.views.is_none()
                && self.needs_spelling_out(&parts, &used);
            attempts.insert(if is_hard { attempts.len() } else { 0 }, short);
        }
        // Zenon copes with a `CHOOSE` where the solver does not, but only with little else in sight.
        let is_choice = |it: &Expr| matches!(it.kind(), Kind::Bind(Binder::Choose, ..));
        if self.is_routine && contains(&self.everything(), is_choice) {
            let bare = (self.support.iter()).fold(goal.clone(), |all, it| all.with(&it.opened()));
            attempts.push(Attempt {
                proof: bare.into(),
                is_blind: true,
                is_last_resort: false,
            });
        }
        attempts.extend([narrow, wide]);
        if miss.is_some() && parts.iter().any(|part| part.witnessed.is_some()) {
            let rest = self.guess(library, true);
            attempts.push(Attempt {
                proof: explicit::proof(self, &parts, &rest, Closing::Opened, library),
                is_blind: true,
                is_last_resort: true,
            });
        }
        attempts.extend(self.unabridged.as_ref().map(|rest| Attempt {
            proof: self.guess(library, false).with(rest).into(),
            is_blind: true,
            is_last_resort: true,
        }));
        if self.has_branches() {
            attempts[1..]
                .iter_mut()
                .for_each(|it| it.is_last_resort = true);
        }
        if self.scope.views.is_some() {
            let blind = attempts.iter_mut().filter(|it| it.is_blind);
            blind.for_each(|it| it.is_last_resort = true);
        }
        attempts.sort_by_key(|attempt| attempt.is_last_resort);
        // A value that is put into a sequence needs the definition of the items.
        if let Kind::Op(Op::In, sides) = self.goal.written.kind()
            && let Kind::Local(items, _) = sides[1].kind()
            && !self
                .parameters
                .iter()
                .any(|it| *it.children()[0] == sides[1])
        {
            let opened = Attempt {
                proof: self.guess(library, false).def([&items.name]).into(),
                is_blind: true,
                is_last_resort: false,
            };
            attempts.insert(usize::from(has_op(&sides[0], Op::Apply)), opened);
        }
        let mut distinct: Vec<Attempt> = Vec::new();
        for attempt in attempts {
            if distinct.iter().all(|it| !it.proof.is_like(&attempt.proof)) {
                distinct.push(attempt);
            }
        }
        (distinct, miss)
    }

    /// Whether an SMT solver is unlikely to find the witnesses on its own.
    fn needs_spelling_out(&self, parts: &[Part], used: &[&Rc<Source>]) -> bool {
        let sources = used.iter().map(|source| &***source).chain([&self.goal]);
        let has_tuples = sources
            .into_iter()
            .any(|source| source.is_weakened || has_quantified_tuple(&source.expanded.formula));
        let enough = if has_tuples { 1 } else { 5 };
        let is_about_constants = |source: &Rc<Source>| source.cost.get() >= Cost::Fact;
        parts
            .iter()
            .flat_map(Part::sources_of_witnesses)
            .any(is_about_constants)
            || parts.iter().any(|part| part.witness_count() >= enough)
    }

    /// Starts from the support and the common facts, and brings in more when they are not enough.
    fn find_witnesses(
        &self,
        part: &Part,
        library: &Library,
        depth: Depth,
        stop: &Stop,
    ) -> Result<Witnessed, Miss> {
        stop.check().map_err(|_| Miss::OutOfWork)?;
        let counts = speaks_of_size(&self.everything());
        let facts = library
            .sources
            .iter()
            .zip(&library.facts)
            .filter(|(_, fact)| fact.replaces.is_none() && self.may_cite(fact))
            .map(|(source, _)| source)
            .filter(|fact| counts || !speaks_of_size(&fact.expanded.formula));
        let (mut sources, mut rare, mut unusual) = (Vec::from_iter(&self.support), vec![], vec![]);
        for fact in facts {
            match fact.cost.get() {
                Cost::RareFact => rare.push(fact),
                Cost::UnusualAssumption | Cost::FixedNumber => unusual.push(fact),
                _ => sources.push(fact),
            }
        }
        let splits = match depth {
            Depth::Shallow => Vec::new(),
            Depth::Deep => self.splits(&part.declared),
        };
        let mut miss = Miss::Saturated;
        for more in [
            None,
            Some(rare),
            Some(unusual),
            Some(self.reserve.iter().collect()),
        ] {
            if more.as_ref().is_some_and(Vec::is_empty) {
                continue;
            }
            sources.extend(more.into_iter().flatten());
            let (hypotheses, origins) = self.hypotheses(part, &sources);
            let refutation = refute(&hypotheses, &splits, &library.families, depth, stop);
            tracing::debug!(
                goal = self.scope.line(&self.goal.written),
                given = self.support.first().map(|s| self.scope.line(&s.written)),
                found = refutation.is_ok(),
                "searched for witnesses"
            );
            match refutation {
                Ok(refutation) => {
                    let needed = refutation.needed();
                    for source in needed.filter_map(|index| origins[index].as_ref()) {
                        if source.cost.get() >= Cost::Assumption {
                            source.cost.set(Cost::Fact);
                        }
                    }
                    return Witnessed::new(&refutation, &origins, &part.scope)
                        .ok_or(Miss::OutOfWork);
                }
                // More hypotheses would only make a long search longer.
                Err(Miss::OutOfWork) if depth == Depth::Deep => return Err(Miss::OutOfWork),
                Err(why) => miss = why,
            }
        }
        Err(miss)
    }

    /// `s = i`, for each `s` of the goal that may be the `i` at which the action updates a function.
    pub fn splits(&self, declared: &[Expr]) -> Vec<Expr> {
        let model = self.scope.model;
        let (everything, mut keys) = (self.everything(), Vec::new());
        everything.walk(|expr| match expr.kind() {
            Kind::Except(_, updates) => keys.extend(updates.iter().flat_map(|it| it.path.clone())),
            Kind::Op(Op::If, parts) if self.scope.views.is_some() => {
                for test in parts[0].conjuncts() {
                    if let Kind::Op(Op::Eq, sides) = test.kind() {
                        keys.push(sides[1].clone());
                    }
                }
            }
            _ => {}
        });
        let parameters = self.parameters.iter().map(|p| expand(model, p).formula);
        let mut splits = Vec::new();
        for parameter in parameters {
            for declared in declared {
                if let ([key, set], [name, other]) =
                    (&parameter.children()[..], &declared.children()[..])
                    && set == other
                    && keys.contains(*key)
                {
                    splits.push(Expr::op(Op::Eq, [(*name).clone(), (*key).clone()]));
                }
            }
        }
        splits.truncate(MAX_SPLITS);
        splits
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
                let pieces = negation_normal_form(&formula, true).conjuncts().into_iter();
                pieces.map(move |formula| (Hypothesis { formula, cost }, source.clone()))
            });
        split.unzip()
    }

    pub fn everything(&self) -> Expr {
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
    pub fn guess(&self, library: &Library, is_wide: bool) -> Citation {
        let model = self.scope.model;
        let everything = self.everything();
        let in_sight = reach(model, &everything).definitions;
        let (in_scope, mut sizes) = (everything.free_locals(), Vec::new());
        everything.walk(|part| {
            if let Kind::Op(Op::Cardinality, _) = part.kind() {
                sizes.push(model.print(part));
            }
        });
        let is_new_size = |part: &Expr| {
            matches!(part.kind(), Kind::Op(Op::Cardinality, _))
                && !reach(model, part).variables.is_empty()
                && !sizes.contains(&model.print(part))
        };
        let is_instantiated = |fact: &Fact| {
            let change = fact.as_change_of_size(model).map(|it| it.1.children()[1]);
            let is_like = |known: &Expr| {
                let [this, that] = [Some(known), change].map(|it| it?.children().first().copied());
                matches!(known.kind(), Kind::Op(Op::Eq, _)) && this == that
            };
            change.is_some()
                && self
                    .support
                    .iter()
                    .any(|it| it.written.conjuncts().iter().any(is_like))
        };
        let closed = expand(model, &everything).closed;
        let is_relevant = |(fact, source): &(&Fact, &Rc<Source>)| {
            let mentioned = reach(model, &source.expanded.formula).definitions;
            let names = fact.formula.free_locals();
            match &fact.basis {
                _ if is_instantiated(fact) || !self.may_cite(fact) => false,
                _ if let Some(name) = &fact.replaces => closed.contains(name),
                _ if !names.is_empty() => names.iter().any(|it| in_scope.contains(it)),
                _ if !reach(model, &fact.formula).variables.is_empty() => {
                    !contains(&source.expanded.formula, is_new_size)
                }
                Basis::Stated(_) | Basis::Proved(Proof::By(_))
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
            let has_lemma = |name: &String| {
                library
                    .facts
                    .iter()
                    .any(|it| it.replaces.as_ref() == Some(name))
            };
            let closed = source.expanded.closed.iter();
            let closed = closed.filter(|it| is_wide && !has_lemma(it));
            all.with(&source.opened()).def(closed)
        };
        let all = sources.fold(Citation::default(), |all, source| cite(all, source));
        cite(all, &self.goal).def(self.parameter_definitions())
    }
}
