//! Makes up a small model for a module that has none.

mod limits;
mod uses;
mod variants;

pub(super) use limits::{growth_limit, windows};
pub(super) use variants::Variants;

use crate::eval::Evaluator;
use crate::model::{Expr, LoadOptions, Model, Value, read_source};
use crate::stop::Stop;
use crate::syntax::outline;
use std::collections::{BTreeMap, HashSet};
use std::path::Path;
use std::time::Duration;
use uses::{Guesses, majorities, model_value, numbers};

/// For all the tries at values that meet the assumptions.
const SEARCH_LIMIT: Duration = Duration::from_secs(5);

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Spelling {
    /// Only values that a configuration can spell.
    Configuration,
    Any,
}

/// The texts of a module and of those that it extends, as far as they are in its folder or in an
/// included one.
pub(crate) fn with_extended(module: &Path, options: &LoadOptions) -> Vec<String> {
    let read = |path: &Path| {
        let unsaved = options.overlays.get(path).cloned();
        unsaved.or_else(|| Some(read_source(path).ok()?.0))
    };
    let (mut texts, mut seen, mut next) = (Vec::from_iter(read(module)), HashSet::new(), 0);
    while let Some(extends) = texts.get(next).map(|text| outline(text).extends) {
        for parent in extends.into_iter().filter(|m| seen.insert(m.name.clone())) {
            let included = options.include.iter().map(AsRef::as_ref);
            let mut folders = module.parent().into_iter().chain(included);
            let file = format!("{}.tla", parent.name);
            texts.extend(folders.find_map(|folder| read(&folder.join(&file))));
        }
        next += 1;
    }
    texts
}

/// A value for each of `constants`, whatever `model` gives them. While the guesses break an
/// assumption, one of them is changed so that fewer are broken, and then at random.
pub(crate) fn values<'a>(
    model: &Model,
    constants: &[&'a str],
    spelling: Spelling,
    stop: &Stop,
) -> BTreeMap<&'a str, Value> {
    let (guesses, stop) = (Guesses::new(model, constants), stop.within(SEARCH_LIMIT));
    let broken =
        |values: &BTreeMap<&str, Value>| variants::broken(&with_values(model, values), &stop);
    let mut best: BTreeMap<&str, Value> =
        constants.iter().map(|c| (*c, guesses.value(c))).collect();
    let mut fewest = broken(&best);
    while fewest > 0 {
        let changes = constants.iter().flat_map(|constant| {
            let others = alternatives(constant, &best, &guesses, spelling).into_iter();
            others.map(move |value| (*constant, value))
        });
        let tried = changes.map(|(constant, value)| {
            let mut changed = best.clone();
            changed.insert(constant, value);
            (broken(&changed), changed)
        });
        match tried.min_by_key(|(count, _)| *count) {
            Some((count, changed)) if count < fewest => (fewest, best) = (count, changed),
            _ => break,
        }
    }
    if fewest > 0
        && spelling == Spelling::Any
        && let Some(found) = Variants::new(&with_values(model, &best), &stop).next()
    {
        let evaluator = Evaluator::new(&found, &Stop::default());
        for (name, value) in &mut best {
            let new = found.lookup(name).map(Expr::call);
            let new = new.and_then(|it| evaluator.value(&it, &Vec::new()).ok());
            *value = new.unwrap_or_else(|| value.clone());
        }
    }
    best
}

pub(super) fn with_values(model: &Model, values: &BTreeMap<&str, Value>) -> Model {
    let known = |(name, value): (&&str, &Value)| Some((model.lookup(name)?, value.clone()));
    model.with_constants(&Vec::from_iter(values.iter().filter_map(known)))
}

/// The fuller ones first, since an empty set meets most assumptions and shows nothing.
fn alternatives(
    constant: &str,
    values: &BTreeMap<&str, Value>,
    guesses: &Guesses,
    spelling: Spelling,
) -> Vec<Value> {
    let mut found = Vec::from([3, 2, 4, 1, 0].map(Value::Int));
    found.extend([model_value(constant), Value::Bool(true), Value::Bool(false)]);
    found.extend([guesses.elements(constant), numbers()].map(Value::set));
    let others = values.iter().filter(|(name, _)| **name != constant);
    for members in others.filter_map(|(_, value)| value.as_set()) {
        let whole = Value::set(members.to_vec());
        if spelling == Spelling::Any {
            let pairs = members
                .iter()
                .flat_map(|a| members.iter().map(move |b| [a, b]));
            let pairs = pairs.filter(|[a, b]| a != b);
            found.push(Value::set(
                pairs.map(|pair| Value::tuple(pair.map(Value::clone))),
            ));
        }
        found.extend([majorities(members), Value::set([whole.clone()]), whole]);
        found.push(Value::set(members.iter().skip(1).cloned()));
        found.push(Value::set(members.first().cloned()));
        found.extend(members.first().cloned());
    }
    found.push(Value::set([]));
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn guesses_are_changed_until_the_assumptions_hold() {
        let spec = r"---- MODULE Spec ----
EXTENDS Naturals
CONSTANTS Low, High, Site, Link
ASSUME Low < High /\ Link \subseteq Site \X Site /\ Link # {}
VARIABLE x
Init == x \in Site
Next == \E link \in Link : x' = link[2]
====";
        let config = "CONSTANTS Low = Low High = High Site = Site Link = Link";
        let (model, stop) = (Model::from_text(spec, config).unwrap(), Stop::default());
        let found = values(
            &model,
            &["Low", "High", "Site", "Link"],
            Spelling::Any,
            &stop,
        );
        assert_eq!(
            [&found["Low"], &found["High"]],
            [&Value::Int(2), &Value::Int(3)]
        );
        assert_eq!(found["Link"].as_set().map(<[_]>::len), Some(6));
    }
}
