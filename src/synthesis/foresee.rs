//! The members that the actions can add to a set or a bag in slots, from any state of the types.
//!
//! A slot has room for a wide type at little cost. One that the actions cannot leave needs no
//! lemma, and is not widened again for each message that a short search missed.

use super::infer::field_names;
use crate::eval::{Evaluator, State};
use crate::model::{Error, Model, Symbol, Value};
use crate::stop::Stop;
use crate::symbolic::Shape;
use std::collections::BTreeSet;

/// How many states are drawn at most, and how many of those within the constraint are expanded.
const DRAWS: usize = 8000;
const EXPANSIONS: usize = 600;
const SUCCESSORS: usize = 300;

/// For each variable, the members or arguments that `shapes` have no room for.
pub fn new_members(
    model: &Model,
    shapes: &[Shape],
    seen: &[Vec<Value>],
    stop: &Stop,
) -> Result<Vec<BTreeSet<Value>>, Error> {
    let mut found = vec![BTreeSet::new(); shapes.len()];
    let kept = shapes.iter().enumerate();
    let kept = Vec::from_iter(kept.filter_map(|(at, shape)| Some((at, shape.slot_member()?))));
    if kept.is_empty() {
        return Ok(found);
    }
    let evaluator = Evaluator::for_made_up_states(model, stop);
    let mut rng = fastrand::Rng::with_seed(0);
    let draw = |_| shapes.iter().map(|it| it.draw(&mut rng)).collect();
    let is_within = |state: &State| evaluator.within_constraint(state).unwrap_or(false);
    for state in (0..DRAWS)
        .filter_map(draw)
        .filter(is_within)
        .take(EXPANSIONS)
    {
        stop.check()?;
        for next in evaluator.defined_successors(&state, SUCCESSORS) {
            for &(variable, allowed) in kept.iter().filter(|it| next[it.0] != state[it.0]) {
                let members = members_of(&next[variable]);
                found[variable].extend(members.filter(|it| !allowed.contains(it)).cloned());
            }
        }
    }
    // A record goes from one variable to another, so it is offered to all that hold its kind.
    let held = |variable: usize| seen[variable].iter().flat_map(members_of);
    let mut records = BTreeSet::from_iter(kept.iter().flat_map(|it| held(it.0)).cloned());
    records.extend(found.iter().flatten().cloned());
    for (variable, allowed) in kept {
        let mut kinds = BTreeSet::from_iter(held(variable).filter_map(kind_of));
        kinds.extend(found[variable].iter().filter_map(kind_of));
        let is_held = |it: &&Value| kind_of(it).is_some_and(|names| kinds.contains(&names));
        let offered = records
            .iter()
            .filter(is_held)
            .filter(|it| !allowed.contains(it));
        found[variable].extend(offered.cloned());
    }
    Ok(found)
}

pub fn kind_of(record: &Value) -> Option<Vec<Symbol>> {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reply_is_foreseen_beside_undefined_and_endless_actions_and_offered_where_its_kind_is_held()
    {
        let spec = r"---- MODULE M ----
EXTENDS Naturals
VARIABLES asked, answered, filed
Init == asked = {} /\ answered = {} /\ filed = {}
RECURSIVE Endless(_)
Endless(S) == Endless(S)
Next == \/ asked' = {1 \div 0} /\ UNCHANGED <<answered, filed>>
        \/ asked' = Endless(asked) /\ UNCHANGED <<answered, filed>>
        \/ \E m \in asked : answered' = {[reply |-> m.ask + 10]} /\ UNCHANGED <<asked, filed>>
====";
        let model = Model::from_text(spec, "INIT Init NEXT Next").unwrap();
        let record = |name, number| Value::function([(Value::string(name), Value::Int(number))]);
        let few = |members| Shape::Few(Box::new(Shape::Set(Box::new(Shape::Values(members)))), 2);
        let (requests, reply) = (
            vec![record("ask", 1), record("ask", 2)],
            record("reply", 11),
        );
        let shapes = [requests.clone(), vec![reply.clone()], vec![reply.clone()]].map(few);
        let seen = [requests, Vec::new(), vec![reply]].map(|it| vec![Value::set(it)]);
        let found = new_members(&model, &shapes, &seen, &Stop::default()).unwrap();
        let missing = BTreeSet::from([record("reply", 12)]);
        assert_eq!(found, [BTreeSet::new(), missing.clone(), missing]);
    }
}
