//! What all searches for one run share: the atoms, their values, and the spaces of literals.

use super::atoms::Atoms;
use super::kinds::Kind;
use super::language::{Language, Relation, VariableId};
use super::slice::Influence;
use super::space::{Richness, Space};
use super::world::{Binding, TARGET, World};
use crate::eval::Evaluator;
use crate::ic3::{CONFIGURED, Grounded, Heuristic, Settings, budget};
use crate::stop::Stop;
use crate::symbolic::{Bits, Lanes};
use rustc_hash::FxHashMap;

pub struct Workspace {
    pub language: Language,
    /// One for each instance.
    pub worlds: Vec<World>,
    /// In how many variants of the state to block a literal must be false too.
    pub variants: usize,
    atoms: Atoms,
    spaces: FxHashMap<(Vec<VariableId>, Richness), Space>,
    influence: Option<Influence>,
    /// The variables that can affect the conjunct that is broken now.
    cone: Option<Bits>,
    /// The one that the state to block belongs to.
    instance: usize,
}

/// One space, and what it takes to search it for the present state.
pub struct View<'a> {
    pub language: &'a Language,
    pub worlds: &'a mut [World],
    pub space: &'a mut Space,
    variants: usize,
    cone: Option<&'a Bits>,
    instance: usize,
}

fn worlds_of(request: Grounded) -> Vec<World> {
    request.instances.iter().map(|it| World::new(it)).collect()
}

impl Workspace {
    pub fn new(
        request: Grounded,
        kinds: &[&'static Kind],
        settings: &Settings,
        stop: &Stop,
    ) -> Workspace {
        let language = Language::new(request.instances[CONFIGURED]);
        Workspace {
            atoms: Atoms::new(kinds, &language, request.instances, stop),
            influence: (settings.uses(Heuristic::Slicing)).then(|| Influence::of(&language.model)),
            language,
            worlds: worlds_of(request),
            variants: 0,
            spaces: FxHashMap::default(),
            cone: None,
            instance: request.instance,
        }
    }

    /// Turns to the state of `request`. True if some states that clauses had to hold in no longer count.
    pub fn aim_at(&mut self, request: Grounded, stop: &Stop) -> bool {
        let has_shrunk = request.instances.len() < self.worlds.len();
        if has_shrunk {
            self.worlds.truncate(request.instances.len());
            self.spaces.clear();
        }
        self.instance = request.instance;
        self.cone =
            (self.influence.as_ref().zip(request.broken)).map(|(influence, (broken, next))| {
                let model = &request.instances[request.instance].system.model;
                let evaluator = Evaluator::new(model, stop);
                let mut parts = model.leaves(broken);
                parts.retain(|it| !matches!(evaluator.holds(it, next), Ok(true)));
                influence.on(model, parts.first().unwrap_or(broken))
            });
        self.refresh(request) || has_shrunk
    }

    fn refresh(&mut self, request: Grounded) -> bool {
        let updates = self
            .worlds
            .iter_mut()
            .zip(request.instances)
            .map(|(world, it)| world.update(it));
        let forgets = updates.filter(|&forgets| forgets).count() > 0;
        if forgets {
            self.spaces
                .values_mut()
                .for_each(Space::forget_suppositions);
        }
        self.worlds[request.instance].aim_at(request.variants);
        forgets
    }

    /// All that is kept can be worked out again, so it is dropped when it grows large.
    pub fn limit_memory(&mut self, request: Grounded) {
        if self.worlds.iter().map(World::footprint).sum::<usize>() > budget::SEARCH_BYTES {
            self.spaces
                .values_mut()
                .for_each(Space::forget_suppositions);
            let done = self.work();
            self.worlds.clear();
            self.worlds = worlds_of(request);
            self.worlds[CONFIGURED].work = done;
            self.refresh(request);
        }
        let rows = self
            .spaces
            .values()
            .map(|it| it.rows.len() * it.width() / 8);
        if rows.sum::<usize>() > budget::SEARCH_BYTES {
            self.spaces.clear();
        }
    }

    pub fn work(&self) -> usize {
        self.worlds.iter().map(World::all_work).sum()
    }

    pub fn view(&mut self, variables: &[VariableId], richness: Richness) -> View<'_> {
        let Workspace {
            atoms,
            language,
            worlds,
            ..
        } = self;
        let space = self.spaces.entry((variables.to_vec(), richness));
        let space = space.or_insert_with(|| {
            Space::new(
                atoms,
                language,
                &mut worlds[CONFIGURED],
                variables,
                richness,
            )
        });
        View {
            language,
            worlds,
            space,
            variants: self.variants,
            cone: self.cone.as_ref(),
            instance: self.instance,
        }
    }
}

impl View<'_> {
    pub fn work(&self) -> usize {
        self.worlds.iter().map(|world| world.work).sum()
    }

    /// The literals that a clause may have, if it is to be false under this binding.
    pub fn usable(&mut self, (binding, lanes): &(Binding, Lanes)) -> Bits {
        let (world, lanes) = (
            &mut self.worlds[self.instance],
            lanes.ones().take(1 + self.variants),
        );
        self.space
            .false_literals(self.language, world, binding, lanes, self.cone)
    }

    /// The bindings in the state to block, each with the variants that it fits. Of those that only rename the variables, one.
    pub fn bindings(&mut self) -> Vec<(Binding, Lanes)> {
        let (language, mut frame) = (self.language, self.space.frame.clone());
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
        self.worlds[self.instance].falsify(language, &frame, TARGET, &mut |binding, lanes| {
            bindings.extend(lanes.get(0).then(|| (binding.clone(), lanes)));
            true
        });
        bindings
    }
}
