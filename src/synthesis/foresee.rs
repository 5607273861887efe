//! The members that the actions can add to a set or a bag in slots, from any state of the layout.
//!
//! A slot has room for a wide type at little cost. One that the actions cannot leave needs no
//! lemma, and is not widened again for each message that a short search missed.

use super::infer::field_names;
use crate::model::{Symbol, Value};
use crate::symbolic::{Block, Lanes, Shape, System, evaluate_rest, read};
use std::collections::BTreeSet;

const BLOCKS: usize = 4;
/// How many states of a block are looked at for one step.
const LANES_PER_STEP: usize = 6;

/// For each variable, the members or arguments that `shapes` have no room for.
pub fn new_members(system: &System, shapes: &[Shape], seen: &[Vec<Value>]) -> Vec<BTreeSet<Value>> {
    let mut found = vec![BTreeSet::new(); shapes.len()];
    let kept = shapes.iter().enumerate();
    let kept = Vec::from_iter(kept.filter_map(|(at, shape)| Some((at, shape.slot_member()?))));
    let mut rng = fastrand::Rng::with_seed(0);
    for _ in (0..BLOCKS).filter(|_| !kept.is_empty()) {
        let states = (0..Lanes::COUNT).map(|_| system.layout.random_state(&mut rng));
        let block = Block::of(system.width(), &Vec::from_iter(states));
        let mut values = [&[Lanes::ALL], &block.bits[..]].concat();
        evaluate_rest(system.circuit(), &mut values);
        for (step, next) in system.steps.iter().filter_map(|it| Some((it, it.next()?))) {
            let leaves = read(&values, step.guard) & !read(&values, step.fits);
            for lane in leaves.ones().take(LANES_PER_STEP) {
                for &(variable, allowed) in &kept {
                    let value = next[variable].decode(&|lit| read(&values, lit).get(lane));
                    let members = value.iter().flat_map(members_of);
                    found[variable].extend(members.filter(|it| !allowed.contains(it)).cloned());
                }
            }
        }
    }
    // A record goes from one variable to another, so it is offered to all that hold its kind.
    let records = BTreeSet::from_iter(found.iter().flatten().cloned());
    for (variable, allowed) in kept {
        let held = seen[variable].iter().flat_map(members_of);
        let kinds = BTreeSet::from_iter(held.chain(&found[variable]).filter_map(kind_of));
        let is_held = |it: &&Value| kind_of(it).is_some_and(|names| kinds.contains(&names));
        let offered = records
            .iter()
            .filter(is_held)
            .filter(|it| !allowed.contains(it));
        found[variable].extend(offered.cloned());
    }
    found
}

fn kind_of(record: &Value) -> Option<Vec<Symbol>> {
    field_names(record.as_function()?)
}

fn members_of(value: &Value) -> impl Iterator<Item = &Value> {
    let keys = value.as_function().into_iter().flatten().map(|it| &it.0);
    value.as_set().into_iter().flatten().chain(keys)
}

/// For each of `members`, a set or a bag like those `seen` that holds it alone.
pub fn holding_each(members: &BTreeSet<Value>, seen: &[Value]) -> Vec<Value> {
    let pair = seen.iter().find_map(|it| it.as_function()?.first());
    let alone = |member: &Value| match pair {
        Some((_, result)) => Value::function(vec![(member.clone(), result.clone())]),
        None => Value::set([member.clone()]),
    };
    members.iter().map(alone).collect()
}
