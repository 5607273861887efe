//! Looks for one clause of any length, over each short list of bound variables in turn.

use super::greedy::{Greedy, Sizes};
use super::language::{Disjunction, VariableId};
use super::space::Richness;
use super::stages::Prefix;
use super::workspace::Workspace;
use crate::ic3::Grounded;
use crate::ic3::budget::{self, Reach};
use crate::model::{Error, Expr};
use crate::stop::Stop;
use crate::symbolic::Bits;
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

/// What a bound variable adds to the size of a clause.
const VARIABLE_SIZE: usize = 8;
/// Heavier prefixes are tried only if these give nothing.
const LIGHT: usize = 3;

/// What a long clause was made from.
#[derive(Clone)]
pub struct Recipe {
    prefix: usize,
    /// The literals that are false in all the states that it is to block.
    usable: Bits,
    size: usize,
}

pub type Found = Option<(Disjunction, Recipe)>;

pub struct Long {
    /// The lightest first.
    prefixes: Vec<Prefix>,
    sizes: FxHashMap<Vec<VariableId>, Sizes>,
    recipes: FxHashMap<Expr, Recipe>,
    /// The state that got the last clause, and how.
    last: Option<(Bits, Recipe)>,
}

impl Long {
    pub fn new(mut prefixes: Vec<Prefix>) -> Long {
        prefixes.sort_by_key(|prefix| prefix.weight);
        Long {
            prefixes,
            sizes: FxHashMap::default(),
            recipes: FxHashMap::default(),
            last: None,
        }
    }

    pub fn remember(&mut self, state: &Bits, formula: Expr, recipe: Recipe) {
        self.recipes.insert(formula, recipe.clone());
        self.last = Some((state.clone(), recipe));
    }

    /// If the last clause was for this state, it has been refuted, and is likely to need only a little mending.
    pub fn mend(&mut self, workspace: &mut Workspace, state: &Bits) -> Found {
        let (_, last) = self.last.take().filter(|it| it.0 == *state)?;
        self.build(
            workspace,
            last.prefix,
            last.usable,
            last.size + last.size / 2,
        )
    }

    pub fn search(
        &mut self,
        workspace: &mut Workspace,
        request: Grounded,
        reach: Reach,
        stop: &Stop,
    ) -> Result<Found, Error> {
        // A long clause that a step breaks is best replaced by one that blocks this state as well as its own.
        if let Some(broken) = request
            .broken
            .and_then(|it| self.recipes.get(it.0))
            .cloned()
            && let stronger @ Some(_) = self.best_over(
                workspace,
                broken.prefix,
                Some(&broken.usable),
                broken.size + reach.size,
            )
        {
            return Ok(stronger);
        }
        let (mut best, end): (Found, _) = (None, workspace.work() + budget::LONG_WORK);
        for prefix in 0..self
            .prefixes
            .partition_point(|it| it.weight <= reach.weight)
        {
            stop.check()?;
            if best.is_some() && (self.prefixes[prefix].weight > LIGHT || workspace.work() > end) {
                break;
            }
            workspace.limit_memory(request);
            let limit = best.as_ref().map_or(reach.size, |it| it.1.size);
            best = self.best_over(workspace, prefix, None, limit).or(best);
        }
        Ok(best)
    }

    /// The smallest clause over one prefix that is below `limit`, with literals from among `allowed`.
    fn best_over(
        &mut self,
        workspace: &mut Workspace,
        prefix: usize,
        allowed: Option<&Bits>,
        limit: usize,
    ) -> Found {
        let Prefix { variables, weight } = &self.prefixes[prefix];
        if limit <= VARIABLE_SIZE * (weight + 1) {
            return None;
        }
        let (mut view, mut options) = (workspace.view(variables, Richness::All), IndexSet::new());
        let end = view.work() + budget::PREFIX_WORK;
        for binding in view.bindings() {
            let mut usable = view.usable(&binding);
            let masks = usable
                .words_mut()
                .iter_mut()
                .zip(allowed.map_or(&[][..], Bits::words));
            masks.for_each(|(word, mask)| *word &= mask);
            options.insert(usable);
            if view.work() > end {
                break;
            }
        }
        let (mut best, end): (Found, _) = (None, workspace.work() + budget::PREFIX_WORK);
        for usable in options {
            let limit = best.as_ref().map_or(limit, |it| it.1.size);
            best = self.build(workspace, prefix, usable, limit).or(best);
            if workspace.work() > end {
                break;
            }
        }
        best
    }

    fn build(
        &mut self,
        workspace: &mut Workspace,
        prefix: usize,
        usable: Bits,
        limit: usize,
    ) -> Found {
        let Prefix { variables, weight } = &self.prefixes[prefix];
        let view = workspace.view(variables, Richness::All);
        // A space that was cut short by the end of the run has other literals.
        if view.worlds[0].is_stopped() {
            return None;
        }
        let sizes = self.sizes.entry(variables.clone());
        let sizes = sizes.or_insert_with(|| Sizes::of(view.language, view.space));
        let mut greedy = Greedy {
            language: view.language,
            worlds: view.worlds,
            space: view.space,
            sizes,
            usable: &usable,
        };
        let (clause, size) = greedy.search(limit.checked_sub(VARIABLE_SIZE * weight)?)?;
        let size = size + VARIABLE_SIZE * weight;
        Some((
            clause,
            Recipe {
                prefix,
                usable,
                size,
            },
        ))
    }
}
