//! Derives a larger instance of a model, on which a lemma that holds by accident of size fails.

use crate::eval::Evaluator;
use crate::model::{DefId, Expr, Model, Value};
use crate::stop::Stop;
use crate::symbolic::collect_model_values;
use std::collections::BTreeSet;

/// Majorities of a larger set are too many to list.
const MAX_BASE: usize = 10;

/// One more element in each set that can take one, with the assumptions still true.
///
/// The first `spared` of those sets stay as they are.
pub fn derive(model: &Model, mut spared: usize, stop: &Stop) -> Option<Model> {
    let evaluator = Evaluator::new(model, stop);
    let plain = model
        .constants
        .iter()
        .filter(|&&id| model.definition(id).params.is_empty());
    let values: Vec<(DefId, Value)> = plain
        .filter_map(|&id| Some((id, evaluator.value(&Expr::call(id), &Vec::new()).ok()?)))
        .collect();
    let sizes = sizing_constants(model);
    let mut taken = BTreeSet::new();
    values
        .iter()
        .for_each(|constant| collect_model_values(&constant.1, &mut taken));
    let mut changes: Vec<(DefId, Value)> = Vec::new();
    // Large sets first: a subset of one stays as it is.
    let mut order: Vec<&(DefId, Value)> = values
        .iter()
        .filter(|constant| !is_number_set(model, constant.0))
        .collect();
    order.sort_by_key(|constant| std::cmp::Reverse(constant.1.as_set().map_or(0, <[_]>::len)));
    for (id, value) in order {
        let step = match value {
            Value::Int(n) if sizes.contains(id) => {
                n.checked_add(1).map(|n| vec![(*id, Value::Int(n))])
            }
            Value::Set(members) if changes.iter().all(|change| change.0 != *id) => {
                grow_set(&values, members, &taken)
            }
            _ => None,
        };
        if step.is_some() && spared > 0 {
            spared -= 1;
        } else if let Some(step) = step {
            let all = [&changes[..], &step].concat();
            // `ASSUME N \in Nat` may need a `Nat` that was cut short to grow too.
            let roomier = values
                .iter()
                .filter(|constant| is_number_set(model, constant.0))
                .filter_map(|(id, set)| {
                    Some((
                        *id,
                        grow_set(&[(*id, set.clone())], set.as_set()?, &taken)?
                            .pop()?
                            .1,
                    ))
                });
            let options = [all.clone(), all.into_iter().chain(roomier).collect()];
            let is_allowed = |all: &Vec<_>| {
                Evaluator::new(&model.with_constants(all), stop)
                    .check_assumptions()
                    .is_ok()
            };
            if let Some(all) = options.into_iter().find(is_allowed) {
                step.iter()
                    .for_each(|change| collect_model_values(&change.1, &mut taken));
                changes = all;
            }
        }
    }
    (!changes.is_empty()).then(|| model.with_constants(&changes))
}

/// The model with one more of each number that `derive` leaves alone, as far as the assumptions allow.
pub fn with_each_limit_raised(model: &Model, stop: &Stop) -> Vec<Model> {
    let (evaluator, sizes) = (Evaluator::new(model, stop), sizing_constants(model));
    let limits = model
        .constants
        .iter()
        .filter(|&&id| model.definition(id).params.is_empty() && !sizes.contains(&id));
    let raised = limits.filter_map(|&id| {
        let limit = evaluator
            .value(&Expr::call(id), &Vec::new())
            .ok()?
            .as_int()?;
        Some(model.with_constants(&[(id, Value::Int(limit.checked_add(1)?))]))
    });
    Vec::from_iter(raised.filter(|it| Evaluator::new(it, stop).check_assumptions().is_ok()))
}

fn is_number_set(model: &Model, constant: DefId) -> bool {
    matches!(model.definition(constant).name.as_str(), "Nat" | "Int")
}

/// New values for the constants that depend on the set `members`, if all of them can be rebuilt.
fn grow_set(
    constants: &[(DefId, Value)],
    members: &[Value],
    taken: &BTreeSet<Value>,
) -> Option<Vec<(DefId, Value)>> {
    let extra = match members.last()? {
        Value::Int(last)
            if members.len() > 1
                && members[0].as_int()?.checked_add(members.len() as i64 - 1) == Some(*last) =>
        {
            Value::Int(last.checked_add(1)?)
        }
        Value::Model(last)
            if members
                .iter()
                .all(|member| matches!(member, Value::Model(_))) =>
        {
            let stem = last.trim_end_matches(|c: char| c.is_ascii_digit());
            let start = last[stem.len()..]
                .parse::<usize>()
                .map_or(members.len() + 1, |number| number.saturating_add(1));
            let is_letter = last.len() == 1 && members.len() > 1;
            let letters = last
                .chars()
                .filter(|_| is_letter)
                .flat_map(|letter| (letter..='z').take_while(char::is_ascii_alphabetic));
            let names = letters
                .map(String::from)
                .chain((start..).map(|number| format!("{stem}{number}")));
            names
                .map(|name| Value::Model(name.into()))
                .find(|name| !taken.contains(name))?
        }
        _ => return None,
    };
    let grown = [members, &[extra]].concat();
    let mut changes = Vec::new();
    for (id, value) in constants {
        let mut inside = BTreeSet::new();
        collect_model_values(value, &mut inside);
        let is_family = value.as_set().is_some_and(|sets| {
            !sets.is_empty()
                && sets.iter().all(|set| {
                    set.as_set()
                        .is_some_and(|set| set.iter().all(|member| members.contains(member)))
                })
        });
        match value.as_set() {
            Some(own) if own == members => changes.push((*id, Value::set(grown.clone()))),
            Some(_) if is_family => {
                let minimal = [true, false]
                    .into_iter()
                    .find(|&minimal| majorities(members, minimal).as_ref() == Some(value))?;
                changes.push((*id, majorities(&grown, minimal)?));
            }
            Some(own)
                if own
                    .iter()
                    .all(|member| members.contains(member) || matches!(member, Value::Int(_))) => {}
            _ if matches!(value, Value::Model(_))
                || members.iter().all(|member| !inside.contains(member)) => {}
            _ => return None,
        }
    }
    Some(changes)
}

fn majorities(members: &[Value], minimal: bool) -> Option<Value> {
    let least = members.len() / 2 + 1;
    let subset = |mask: usize| {
        Value::set(
            (0..members.len())
                .filter(|bit| mask >> bit & 1 == 1)
                .map(|bit| members[bit].clone()),
        )
    };
    let is_majority = |mask: &usize| {
        mask.count_ones() as usize == least || !minimal && mask.count_ones() as usize > least
    };
    (members.len() <= MAX_BASE)
        .then(|| Value::set((0..1 << members.len()).filter(is_majority).map(subset)))
}

/// The numbers that say how many processes there are, as opposed to how far a counter may go.
fn sizing_constants(model: &Model) -> Vec<DefId> {
    let used = model.definitions_used(super::infer::function_domains(model));
    let constants = model.constants.iter().copied();
    constants.filter(|id| used.contains(id)).collect()
}
