//! The order in which spaces of clauses are searched.

use super::language::{Language, VariableId};
use super::ranges::Family;
use super::space::Richness;
use super::world::World;
use crate::model::Level;

const MAX_WEIGHT: usize = 5;
const MAX_LITERALS: usize = 5;
/// A list of variables with more bindings than this is not searched.
const MAX_BINDINGS: usize = 300_000;

pub struct Stage {
    /// About the length of its clauses.
    pub level: usize,
    pub variables: Vec<VariableId>,
    pub richness: Richness,
    pub literals: usize,
    /// Any of the literals may be rich, not just one.
    pub all_rich: bool,
}

/// The bound variables of a clause.
#[derive(Clone)]
pub struct Prefix {
    pub variables: Vec<VariableId>,
    pub weight: usize,
}

pub fn prefixes(language: &mut Language, world: &mut World) -> Vec<Prefix> {
    let mut lists: Vec<(Vec<VariableId>, usize, usize)> = vec![(Vec::new(), 0, 1)];
    for range in 0..language.ranges.len() {
        for (mut variables, mut weight, mut bindings) in lists.clone() {
            loop {
                let id = language.next_of(range, &variables);
                let size = usize::from(world.size(language, id));
                let alike = variables
                    .iter()
                    .filter(|&&other| language.variable(other).range == range)
                    .count();
                weight += language.ranges[range].weight();
                bindings *= size;
                if weight > MAX_WEIGHT
                    || bindings > MAX_BINDINGS
                    || alike >= size.min(4)
                    || !language
                        .variable(id)
                        .parents
                        .iter()
                        .all(|parent| variables.contains(parent))
                {
                    break;
                }
                variables.push(id);
                lists.push((variables.clone(), weight, bindings));
            }
        }
    }
    Vec::from_iter(
        lists
            .into_iter()
            .map(|(variables, weight, _)| Prefix { variables, weight }),
    )
}

pub fn all(language: &Language, prefixes: &[Prefix]) -> Vec<Stage> {
    // Quorums that change with the state make for many more literals, and more accidents.
    let is_fixed = |family: &Family| {
        family.sets.holes.is_empty() && language.model.level(&family.sets.expr) == Level::Constant
    };
    let quorum_surcharge = if language.families.iter().all(is_fixed) {
        3
    } else {
        4
    };
    let mut stages = Vec::new();
    for &Prefix {
        ref variables,
        weight,
    } in prefixes
    {
        for (richness, all_rich, surcharge) in [
            (Richness::Plain, true, 0),
            (Richness::Nested, false, 3),
            (Richness::Nested, true, 6),
            (Richness::Quorums, false, quorum_surcharge),
            (Richness::Paired, false, 5),
        ] {
            if richness == Richness::Quorums && language.families.is_empty() {
                continue;
            }
            let least = if all_rich && richness != Richness::Plain {
                2
            } else {
                1
            };
            for literals in least..=MAX_LITERALS {
                // A lone quantified literal is more often an accident than the point, so it gets no discount.
                let level = surcharge
                    + weight
                    + weight.saturating_sub(3)
                    + 2 * literals.max(if all_rich { 1 } else { 2 });
                stages.push(Stage {
                    level,
                    variables: variables.clone(),
                    richness,
                    literals,
                    all_rich,
                });
            }
        }
    }
    stages.sort_by_key(|stage| (stage.level, stage.richness, stage.literals));
    stages
}
