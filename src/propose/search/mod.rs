//! The built-in proposer: the shortest clauses that exclude a bad state and hold on the samples.
//!
//! It reads its vocabulary from the spec, and goes through spaces of clauses from the simplest on.

mod call_stacks;
mod cover;
mod derived;
mod generalise;
mod guard;
mod language;
mod linear;
mod mine;
mod phrase;
mod preconditions;
mod ranges;
mod rename;
mod slice;
mod sorts;
mod space;
mod stages;
mod terms;
mod world;

use crate::eval::Evaluator;
use crate::ic3::{Candidate, Grounded, Heuristic, Proposer, Request, Review, Settings, Source};
use crate::model::{Error, Expr, Kind};
use crate::stop::Stop;
use crate::symbolic::{Bits, Block, Lanes};
use cover::Cover;
use derived::Derived;
use generalise::Generaliser;
use language::{Disjunction, Language, Relation, VariableId};
use rustc_hash::{FxHashMap, FxHashSet};
use slice::Influence;
use space::{Richness, Space};
use stages::Stage;
use std::ops::RangeInclusive;
use world::{Binding, TARGET, World};

/// How many clauses of one level are compared, and how many of those are proposed.
const COMPARED: usize = 18;
const PROPOSED: usize = 4;
const MAX_FOOTPRINT: usize = 600 << 20;

pub struct Search {
    settings: Settings,
    searcher: Option<Searcher>,
}

impl Search {
    pub fn new(settings: Settings) -> Search {
        let searcher = None;
        Search { settings, searcher }
    }
}

impl Proposer for Search {
    fn propose(&mut self, request: &mut Request) -> Result<Vec<Candidate>, Error> {
        let Some(grounded) = request.grounded else {
            return Ok(Vec::new());
        };
        self.searcher
            .get_or_insert_with(|| Searcher::new(grounded, &self.settings, request.stop))
            .propose(grounded, request.stop)
    }

    fn review(&mut self, candidate: &Candidate, _review: &Review) {
        if let Some(searcher) = &mut self.searcher {
            searcher.proposed.insert(candidate.formula.clone());
        }
    }
}

struct Searcher {
    derived: Vec<Derived>,
    influence: Option<Influence>,
    /// The variables that can affect the conjunct that is broken now.
    cone: Option<Bits>,
    language: Language,
    worlds: Vec<World>,
    /// By level.
    stages: Vec<Stage>,
    spaces: FxHashMap<(Vec<VariableId>, Richness), Space>,
    renamer: rename::Renamer,
    proposed: FxHashSet<Expr>,
    /// The state that was asked about last, and the first stage that may still have a clause for it.
    resume: Option<(Bits, usize)>,
}

impl Searcher {
    fn new(request: Grounded, settings: &Settings, stop: &Stop) -> Searcher {
        let mut language = Language::new(request.instances[0]);
        if settings.uses(Heuristic::Sums) {
            let counts = linear::census(&language, request.instances, stop).into_iter();
            let sweeps = linear::sweeps(&language, request.instances[0], stop).into_iter();
            let sweeps = sweeps.map(|it| (it, false));
            language.closed = counts.map(|it| (it, true)).chain(sweeps).collect();
        }
        let mut worlds: Vec<World> = request
            .instances
            .iter()
            .map(|instance| World::new(instance))
            .collect();
        let stages = stages::all(&mut language, &mut worlds[0]);
        Searcher {
            influence: (settings.uses(Heuristic::Slicing)).then(|| Influence::of(&language.model)),
            cone: None,
            language,
            worlds,
            stages,
            spaces: FxHashMap::default(),
            derived: Derived::all(settings),
            renamer: Default::default(),
            proposed: FxHashSet::default(),
            resume: None,
        }
    }

    fn propose(&mut self, request: Grounded, stop: &Stop) -> Result<Vec<Candidate>, Error> {
        if request.instances.len() < self.worlds.len() {
            self.worlds.truncate(request.instances.len());
            self.spaces.clear();
            self.resume = None;
        }
        self.refresh(request);
        self.cone =
            (self.influence.as_ref().zip(request.broken)).map(|(influence, (broken, next))| {
                let model = &request.instances[request.instance].system.model;
                let evaluator = Evaluator::new(model, stop);
                let mut parts = model.leaves(broken);
                parts.retain(|it| !matches!(evaluator.holds(it, next), Ok(true)));
                influence.on(model, parts.first().unwrap_or(broken))
            });
        let mut next = self
            .resume
            .take()
            .filter(|resume| resume.0 == *request.state)
            .map_or(0, |resume| resume.1);
        let (last_level, work) = stages::limits(request.effort);
        let mut lowest = 0;
        while let Some(level) = self
            .stages
            .get(next)
            .map(|stage| stage.level)
            .filter(|&level| level <= last_level)
        {
            let candidates = self.derive(request, lowest..=level, stop);
            lowest = level + 1;
            if !candidates.is_empty() {
                return Ok(candidates);
            }
            let first = next;
            let mut found = Vec::new();
            while self
                .stages
                .get(next)
                .is_some_and(|stage| stage.level == level)
            {
                stop.check()?;
                if found.len() < COMPARED {
                    if next % 16 == 15 {
                        self.limit_memory(request);
                    }
                    self.search(next, request.instance, work, &mut found);
                }
                next += 1;
            }
            let candidates = self.best(found, request.instance, request.variants);
            if !candidates.is_empty() {
                tracing::trace!("level {level} gives {}", candidates.len());
                self.resume = Some((request.state.clone(), first));
                return Ok(candidates);
            }
        }
        tracing::debug!("nothing up to level {last_level}");
        Ok(Vec::new())
    }

    fn refresh(&mut self, request: Grounded) {
        for (world, instance) in self.worlds.iter_mut().zip(request.instances) {
            if world.update(instance) {
                self.spaces
                    .values_mut()
                    .for_each(Space::forget_suppositions);
                self.resume = None;
            }
        }
        self.worlds[request.instance].aim_at(request.variants);
    }

    /// All that is kept can be worked out again, so it is dropped when it grows large.
    fn limit_memory(&mut self, request: Grounded) {
        if self.worlds.iter().map(World::footprint).sum::<usize>() > MAX_FOOTPRINT {
            self.spaces
                .values_mut()
                .for_each(Space::forget_suppositions);
            self.worlds = request
                .instances
                .iter()
                .map(|instance| World::new(instance))
                .collect();
            self.refresh(request);
        }
        if self
            .spaces
            .values()
            .map(|space| space.rows.len() * space.width() / 8)
            .sum::<usize>()
            > MAX_FOOTPRINT
        {
            self.spaces.clear();
        }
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
            let wording = (&self.language, &mut self.renamer);
            kind.blockers(wording, request, levels.clone(), is_new, stop)
        });
        let candidate = |formula| Candidate {
            name: None,
            formula,
            source: Source::Search,
        };
        blockers.take(PROPOSED).map(candidate).collect()
    }

    fn search(
        &mut self,
        stage: usize,
        instance: usize,
        mut work_left: isize,
        found: &mut Vec<Disjunction>,
    ) {
        let Searcher {
            language,
            worlds,
            spaces,
            cone,
            ..
        } = self;
        let Stage {
            variables,
            richness,
            literals,
            all_rich,
            ..
        } = &self.stages[stage];
        let space = spaces
            .entry((variables.clone(), *richness))
            .or_insert_with(|| Space::new(language, &mut worlds[0], variables, *richness));
        let light = if *all_rich {
            space.width()
        } else {
            space.simple
        };
        let mut seen = FxHashSet::default();
        let wanted = found.len() + COMPARED / 2;
        for binding in bindings(language, &mut worlds[instance], space) {
            if work_left < 0 || found.len() >= wanted {
                break;
            }
            let mut usable = space.row(language, &mut worlds[instance], TARGET, &binding, 0);
            usable.complement(space.width());
            if let Some(cone) = cone {
                space.keep_within(language, cone, &mut usable);
            }
            work_left -= space.width() as isize / 2;
            if seen.insert(usable.clone()) {
                let wanted = wanted.min(found.len() + COMPARED / 3);
                Cover {
                    language,
                    worlds,
                    space,
                    usable,
                    found,
                    wanted,
                    work_left: &mut work_left,
                }
                .search(*literals, light);
            }
        }
    }

    /// Generalises the clauses that block most, and words those that are new.
    fn best(
        &mut self,
        mut found: Vec<Disjunction>,
        instance: usize,
        variants: &Block,
    ) -> Vec<Candidate> {
        let rank = |searcher: &mut Searcher, clause: &Disjunction| {
            let blocked =
                searcher.worlds[instance].blocked(&searcher.language, clause) & variants.used();
            let length: usize = clause
                .literals
                .iter()
                .map(|literal| searcher.language.length(literal))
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
                    language: &mut self.language,
                    worlds: &mut self.worlds,
                    clause,
                }
                .run();
                let formula = self.language.phrase(&clause);
                let formula = self.renamer.rename(&self.language.model, &formula);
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

/// The bindings in the state to block. Of those that only rename the variables, one.
fn bindings(language: &Language, world: &mut World, space: &Space) -> Vec<Binding> {
    let mut frame = space.frame.clone();
    let is_parent = |id: VariableId| {
        language
            .ranges
            .iter()
            .any(|range| range.parents.contains(&language.variable(id).range))
    };
    frame
        .relations
        .iter_mut()
        .filter(|relation| !is_parent(relation.0))
        .for_each(|relation| relation.1 = Relation::Below);
    let mut bindings = Vec::new();
    world.falsify(language, &frame, TARGET, &mut |binding, lanes| {
        bindings.extend(lanes.get(0).then(|| binding.clone()));
        true
    });
    bindings
}
