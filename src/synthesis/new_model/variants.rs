//! Other values for the constants whose types the assumptions give, one small change at a time.

use crate::eval::Evaluator;
use crate::model::{Binder, DefId, Expr, Kind, Model, Op, Pattern, Value};
use crate::stop::Stop;

/// Changes to try between two instances, so that they differ in more than one place.
const STRIDE: usize = 25;

/// A random walk that never comes to break more of the assumptions.
pub(in crate::synthesis) struct Variants {
    model: Model,
    /// Each constant that may change, with the set that its value is from.
    typed: Vec<(DefId, Expr)>,
    broken: usize,
    random: fastrand::Rng,
    stop: Stop,
}

/// How many conjuncts of the assumptions are false, or have no value.
pub(super) fn broken(model: &Model, stop: &Stop) -> usize {
    let evaluator = Evaluator::new(model, stop);
    let assumed = model.assumptions.iter().flat_map(Expr::conjuncts);
    let fails = |part: &Expr| !evaluator.holds(part, &Vec::new()).unwrap_or(false);
    assumed.filter(fails).count()
}

/// `c` and `T`, for an assumption that comes to `c \in T`.
fn typed(model: &Model, assumption: &Expr) -> Option<(DefId, Expr)> {
    let subsets = |set: Expr| Expr::op(Op::PowerSet, [set]);
    fn claim(formula: &Expr) -> Option<(&Expr, Expr)> {
        match formula.kind() {
            Kind::Op(Op::In, sides) => Some((&sides[0], sides[1].clone())),
            Kind::Op(Op::SubsetEq, sides) => {
                Some((&sides[0], Expr::op(Op::PowerSet, [sides[1].clone()])))
            }
            _ => None,
        }
    }
    let (subject, set) = match assumption.kind() {
        Kind::Bind(Binder::Forall, bounds, body)
            if let [only] = &bounds[..]
                && let Pattern::Name(name) = &only.pattern =>
        {
            let (_, set) = claim(body).filter(|it| *it.0 == Expr::local(name))?;
            (&only.set, subsets(set))
        }
        _ => claim(assumption)?,
    };
    match subject.kind() {
        Kind::Call(id, args) if args.is_empty() && model.is_declared(*id) => Some((*id, set)),
        _ => None,
    }
}

impl Variants {
    pub fn new(model: &Model, stop: &Stop) -> Variants {
        let assumed = model.assumptions.iter().flat_map(|it| model.leaves(it));
        let is_numbers = |set: &Expr| {
            let parts = model.reachable([set]);
            (parts.iter()).any(|it| matches!(it.kind(), Kind::Op(Op::Nat | Op::Int, _)))
        };
        let all = assumed.filter_map(|it| typed(model, &it));
        // Numbers set the size of the instance, which is no matter for chance.
        let typed = all.filter(|(_, set)| !is_numbers(set) && !is_replaced(model, set));
        Variants {
            model: model.clone(),
            typed: typed.collect(),
            broken: broken(model, stop),
            random: fastrand::Rng::with_seed(0),
            stop: stop.clone(),
        }
    }

    /// `None` if nothing can change, or time is up.
    fn step(&mut self) -> Option<()> {
        self.stop.check().ok()?;
        let (id, set) = self.random.choice(&self.typed)?;
        let evaluator = Evaluator::new(&self.model, &self.stop);
        let old = evaluator.value(&Expr::call(*id), &Vec::new()).ok();
        if let Some(new) = changed(old.as_ref(), set, &evaluator, &mut self.random) {
            let model = self.model.with_constants(&[(*id, new)]);
            let count = broken(&model, &self.stop);
            if count <= self.broken {
                (self.model, self.broken) = (model, count);
            }
        }
        Some(())
    }
}

/// The instances that meet all the assumptions.
impl Iterator for Variants {
    type Item = Model;

    fn next(&mut self) -> Option<Model> {
        (0..STRIDE).try_for_each(|_| self.step())?;
        while self.broken > 0 {
            self.step()?;
        }
        Some(self.model.clone())
    }
}

fn is_replaced(model: &Model, set: &Expr) -> bool {
    let mut used = model.definitions_used([set]).into_iter();
    used.any(|id| model.original_body(id).is_some())
}

/// A member of `set` that is much like `old`.
fn changed(
    old: Option<&Value>,
    set: &Expr,
    evaluator: &Evaluator,
    random: &mut fastrand::Rng,
) -> Option<Value> {
    let members = |set: &Expr| Some(evaluator.value(set, &Vec::new()).ok()?.as_set()?.to_vec());
    match set.kind() {
        Kind::Op(Op::FunctionSet, sets) => {
            let keys = members(&sets[0])?;
            let chosen = random.choice(&keys).cloned();
            let point = |key: Value| match old.and_then(|it| it.get(&key)) {
                Some(kept) if Some(&key) != chosen.as_ref() => Some((key, kept.clone())),
                value => Some((key, changed(value, &sets[1], evaluator, random)?)),
            };
            let points: Option<Vec<_>> = keys.into_iter().map(point).collect();
            points.map(Value::function)
        }
        Kind::Op(Op::PowerSet, base) => {
            let (all, own) = (members(&base[0])?, old.and_then(Value::as_set));
            let moved = random.choice(&all)?;
            let is_in = |it: &&Value| own.is_some_and(|own| own.contains(it)) != (*it == moved);
            Some(Value::set(all.iter().filter(is_in).cloned()))
        }
        _ => random.choice(members(set)?),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_variant_meets_the_assumptions_and_they_differ() {
        let spec = r"---- MODULE Spec ----
CONSTANTS Site, Down, Backup
ASSUME Down \subseteq Site /\ Backup \in [Site -> Site]
ASSUME \A s \in Site : Backup[s] \notin Down
VARIABLE x
Init == x = Down
Next == x' = x
====";
        let config = "CONSTANTS Site = {a, b, c} Down = {} Backup = Backup";
        let (model, stop) = (Model::from_text(spec, config).unwrap(), Stop::default());
        let mut seen = std::collections::BTreeSet::new();
        for variant in Variants::new(&model, &stop).take(20) {
            Evaluator::new(&variant, &stop).check_assumptions().unwrap();
            seen.insert(variant.instance());
        }
        assert!(seen.len() > 5, "{seen:?}");
    }
}
