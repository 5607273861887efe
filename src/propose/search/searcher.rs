//! The order in which clauses are sought for one state: the short ones by level, and then a long one.
//!
//! The shortest clause is mostly the right one. Where that has gone on for long without success, the
//! search turns *choosy*: it first looks for a clause that excludes the state's variants too.

use super::derived::Derived;
use super::generalise::Generaliser;
use super::language::Disjunction;
use super::long::{Found, Long};
use super::stages::{self, Stage};
use super::workspace::Workspace;
use super::{cover, guard, kinds, rename};
use crate::ic3::{CONFIGURED, Candidate, Grounded, Heuristic, Settings, Source, budget};
use crate::model::{Error, Expr, Kind};
use crate::stop::Stop;
use crate::symbolic::{Bits, Lanes};
use rustc_hash::FxHashSet;
use std::ops::RangeInclusive;

/// How many clauses of one level are compared, and how many of those are proposed.
const COMPARED: usize = 18;
const PROPOSED: usize = 4;
/// How many variants a choosy search excludes.
const VARIANTS: usize = 6;

/// Where the search for a state had got to when it last found something.
struct Progress {
    state: Bits,
    variants: usize,
    stage: usize,
}

pub struct Searcher {
    workspace: Workspace,
    derived: Vec<Derived>,
    /// By level.
    stages: Vec<Stage>,
    long: Option<Long>,
    /// The work on the levels that a long clause could have stood in for.
    deep_work: usize,
    /// The one that this work was for.
    instance: usize,
    is_choosy: bool,
    renamer: rename::Renamer,
    pub proposed: FxHashSet<Expr>,
    progress: Option<Progress>,
}

impl Searcher {
    pub fn new(request: Grounded, settings: &Settings, stop: &Stop) -> Searcher {
        let kinds = kinds::in_use(settings);
        let mut workspace = Workspace::new(request, &kinds, settings, stop);
        let prefixes = stages::prefixes(&mut workspace.language, &mut workspace.worlds[CONFIGURED]);
        Searcher {
            stages: stages::all(&workspace.language, &prefixes),
            long: (settings.uses(Heuristic::LongClauses)).then(|| Long::new(prefixes)),
            workspace,
            derived: kinds.into_iter().map(Derived::new).collect(),
            deep_work: 0,
            instance: request.instance,
            is_choosy: false,
            renamer: Default::default(),
            proposed: FxHashSet::default(),
            progress: None,
        }
    }

    /// `lemmas` is how many are in the frames.
    pub fn propose(
        &mut self,
        request: Grounded,
        lemmas: usize,
        stop: &Stop,
    ) -> Result<Vec<Candidate>, Error> {
        if std::mem::replace(&mut self.instance, request.instance) != request.instance {
            (self.deep_work, self.is_choosy) = (0, false);
        }
        let starts_over = self.workspace.aim_at(request, stop);
        let progress = self
            .progress
            .take()
            .filter(|it| !starts_over && it.state == *request.state);
        let mended = self
            .long
            .as_mut()
            .and_then(|it| it.mend(&mut self.workspace, request.state));
        let mut found = self.offer(mended, request);
        self.is_choosy |= self.is_tired(request.effort)
            || self.long.is_some() && lemmas > budget::LEMMAS_BEFORE_CHOOSY;
        let first = progress
            .as_ref()
            .map_or(usize::from(self.is_choosy) * VARIANTS, |it| it.variants);
        for variants in [VARIANTS, 0].into_iter().filter(|&it| it <= first) {
            self.workspace.variants = variants;
            if found.is_empty() {
                let progress = progress.as_ref().filter(|it| it.variants == variants);
                found = self.short_clauses(request, progress.map_or(0, |it| it.stage), stop)?;
            }
            let reach = budget::long_clauses(
                request.effort,
                self.is_choosy,
                self.is_tired(request.effort),
            );
            if let Some((long, reach)) = self.long.as_mut().zip(reach).filter(|_| found.is_empty())
            {
                let long = long.search(&mut self.workspace, request, reach, stop)?;
                found = self.offer(long, request);
            }
        }
        Ok(found)
    }

    /// The higher levels have had all the work that they may.
    fn is_tired(&self, effort: usize) -> bool {
        self.long.is_some() && self.deep_work > budget::deep_work(effort)
    }

    /// The clauses of the lowest level that has any, from stage `next` on.
    fn short_clauses(
        &mut self,
        request: Grounded,
        mut next: usize,
        stop: &Stop,
    ) -> Result<Vec<Candidate>, Error> {
        let (mut lowest, last) = (0, budget::last_level(request.effort));
        while let Some(level) = self
            .stages
            .get(next)
            .map(|it| it.level)
            .filter(|&it| it <= last)
        {
            let derived = self.derive(request, lowest..=level, stop);
            if !derived.is_empty() {
                return Ok(derived);
            }
            let (first, mut found) = (next, Vec::new());
            (next, lowest) = (
                self.stages.partition_point(|it| it.level <= level),
                level + 1,
            );
            let is_deep = level > budget::SHALLOW_LEVEL;
            for index in first..next {
                stop.check()?;
                if found.len() >= COMPARED || is_deep && self.is_tired(request.effort) {
                    break;
                }
                if index % 16 == 15 {
                    self.workspace.limit_memory(request);
                }
                let (stage, before) = (&self.stages[index], self.workspace.work());
                let work = budget::stage_work(if self.is_tired(request.effort) {
                    0
                } else {
                    request.effort
                });
                let view = self.workspace.view(&stage.variables, stage.richness);
                let spent = cover::search(view, stage, work, COMPARED, &mut found);
                self.deep_work += usize::from(is_deep) * spent.max(self.workspace.work() - before);
            }
            let candidates = self.best(found, request);
            if !candidates.is_empty() {
                self.progress = Some(Progress {
                    state: request.state.clone(),
                    variants: self.workspace.variants,
                    stage: first,
                });
                return Ok(candidates);
            }
        }
        Ok(Vec::new())
    }

    fn offer(&mut self, long: Found, request: Grounded) -> Vec<Candidate> {
        let (clause, recipe) = long.unzip();
        let found = self.best(Vec::from_iter(clause), request);
        if let Some(((long, recipe), it)) = self.long.as_mut().zip(recipe).zip(found.first()) {
            long.remember(request.state, it.formula.clone(), recipe);
        }
        found
    }

    /// The derived lemmas of these levels that exclude the state.
    fn derive(
        &mut self,
        request: Grounded,
        levels: RangeInclusive<usize>,
        stop: &Stop,
    ) -> Vec<Candidate> {
        let is_new = |formula: &Expr| !self.proposed.contains(formula);
        let blockers = self.derived.iter_mut().flat_map(|kind| {
            let wording = (&self.workspace.language, &mut self.renamer);
            kind.blockers(wording, request, levels.clone(), is_new, stop)
        });
        let candidate = |formula| Candidate {
            name: None,
            formula,
            source: Source::Search,
        };
        blockers.take(PROPOSED).map(candidate).collect()
    }

    /// Generalises the clauses that block most, and words those that are new.
    fn best(
        &mut self,
        mut found: Vec<Disjunction>,
        Grounded {
            instance, variants, ..
        }: Grounded,
    ) -> Vec<Candidate> {
        let rank = |searcher: &mut Searcher, clause: &Disjunction| {
            let blocked = searcher.workspace.worlds[instance]
                .blocked(&searcher.workspace.language, clause)
                & variants.used();
            let length: usize = clause
                .literals
                .iter()
                .map(|literal| searcher.workspace.language.length(literal))
                .sum();
            (
                std::cmp::Reverse(blocked.count() * 8 / Lanes::COUNT),
                length + 2 * clause.relations.len() + clause.variables.len(),
            )
        };
        found.sort_by_cached_key(|clause| rank(self, clause));
        let mut general: Vec<(Disjunction, Expr)> = Vec::new();
        for clause in found {
            if general.len() < PROPOSED + 2 {
                let clause = Generaliser {
                    language: &mut self.workspace.language,
                    worlds: &mut self.workspace.worlds,
                    clause,
                }
                .run();
                guard::guard_sets(
                    &mut self.workspace.language,
                    &mut self.workspace.worlds[0],
                    &clause,
                );
                let formula = self.workspace.language.phrase(&clause);
                let formula = self
                    .renamer
                    .rename(&self.workspace.language.model, &formula);
                if !self.proposed.contains(&formula)
                    && general.iter().all(|known| known.1 != formula)
                {
                    general.push((clause, formula));
                }
            }
        }
        general.sort_by_cached_key(|pair| rank(self, &pair.0));
        let candidate = |(_, formula): (Disjunction, Expr)| {
            let source = if matches!(formula.kind(), Kind::Call(_, args) if args.is_empty()) {
                Source::User
            } else {
                Source::Search
            };
            Candidate {
                name: None,
                formula,
                source,
            }
        };
        general.into_iter().take(PROPOSED).map(candidate).collect()
    }
}
