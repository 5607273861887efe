//! Where a message came from: some action sent it, so what that action required and set was true
//! then, and still is as far as it can only grow. If `Ack(n, r)` needs `r \in requests` and sends
//! `[to |-> r.from, round |-> r.round, item |-> r.item]`, the lemma is
//!
//! ```text
//! \A m \in acks : \E r \in requests : m.to = r.from /\ m.round = r.round /\ m.item = r.item
//! ```
//!
//! The facts are read off the action. The samples tell which of them last, and in which form.

use super::{Kind, Lemma, Origin};
use crate::eval::{Evaluator, State};
use crate::ic3::{CONFIGURED, Heuristic, Instance};
use crate::model::{self, Binder, Expr, Local, Model, Op, Symbol, Value, VarId};
use crate::propose::search::language::Language;
use crate::propose::search::phrase::joined;
use crate::propose::search::terms::field;
use crate::propose::search::trace::{self, Way};
use crate::stop::{Stop, with_stack};
use std::collections::BTreeSet;

pub const KIND: Kind = Kind {
    switch: Heuristic::Provenance,
    origin: Origin::Samples(LEVEL, lemmas),
};

const LEVEL: usize = 11;
const STEPS_READ: usize = 200;
const SAMPLES_READ: usize = 60;
const MAX_LENGTH: usize = 80;

/// `\A message \in set : tags => \E bounds : ...`, and the facts that may stand in it.
struct Sending {
    message: Local,
    set: Expr,
    tags: Vec<Expr>,
    bounds: Vec<(Local, Expr)>,
    facts: Vec<Expr>,
}

fn members(value: &Value) -> impl Iterator<Item = &Value> {
    let keys = value.as_function().into_iter().flatten().map(|it| &it.0);
    value.as_set().into_iter().flatten().chain(keys)
}

/// The fields of the record in `expr` that passes `is_wanted`.
fn record_in(
    model: &Model,
    expr: &Expr,
    is_wanted: &dyn Fn(&Expr) -> bool,
) -> Option<Vec<(Symbol, Expr)>> {
    match (expr.kind(), trace::opened(model, expr)) {
        (model::Kind::Record(fields), _) => is_wanted(expr).then(|| fields.clone()),
        (_, Some(body)) => with_stack(|| record_in(model, &body, is_wanted)),
        _ => expr
            .children()
            .into_iter()
            .find_map(|it| record_in(model, it, is_wanted)),
    }
}

/// What is true of `variable` just after it is set to `value`.
fn effects(variable: Expr, value: &Expr) -> Vec<Expr> {
    match value.kind() {
        model::Kind::Except(base, updates) if *base == variable => {
            let own = |it: &model::Update| {
                let place = it.path.iter().fold(base.clone(), |it, key| {
                    Expr::op(Op::Apply, [it, key.clone()])
                });
                effects(
                    place.clone(),
                    &it.value.substitute(&[(it.old.clone(), place)]),
                )
            };
            updates.iter().flat_map(own).collect()
        }
        model::Kind::Op(Op::Union, parts) if parts[0] == variable => {
            vec![Expr::op(Op::SubsetEq, [parts[1].clone(), variable])]
        }
        _ if *value == variable => Vec::new(),
        _ => vec![Expr::op(Op::Eq, [variable, value.clone()])],
    }
}

/// The fact, and what it becomes if one side goes on growing.
fn forms(fact: &Expr) -> Vec<Expr> {
    let model::Kind::Op(Op::Eq, sides) = fact.kind() else {
        return vec![fact.clone()];
    };
    let weaker = [Op::Le, Op::SubsetEq]
        .map(|op| [[0, 1], [1, 0]].map(|order| Expr::op(op, order.map(|it| sides[it].clone()))));
    [fact.clone()]
        .into_iter()
        .chain(weaker.into_iter().flatten())
        .collect()
}

fn replaced(expr: &Expr, old: &Expr, new: &Expr) -> Expr {
    match expr == old {
        true => new.clone(),
        false => expr.map_children(|it| with_stack(|| replaced(it, old, new))),
    }
}

impl Sending {
    fn new(way: &Way, set: Expr, fields: Vec<(Symbol, Expr)>, model: &Model) -> Sending {
        let changed = way
            .assigned
            .iter()
            .enumerate()
            .filter(|it| set.first_variable() != Some(VarId(it.0)));
        let effects = changed.flat_map(|(index, value)| {
            value
                .iter()
                .flat_map(move |it| effects(Expr::new(model::Kind::Var(VarId(index))), it))
        });
        let mut sending = Sending {
            message: Local::fresh("m"),
            tags: Vec::new(),
            bounds: way.bounds.clone(),
            facts: way.premises.iter().cloned().chain(effects).collect(),
            set,
        };
        // What stands in a field is called by that field from here on, the plainest first.
        let mut fields = Vec::from_iter(
            fields
                .into_iter()
                .map(|(name, it)| (field(&Expr::local(&sending.message), &Value::Str(name)), it)),
        );
        fields.sort_by_key(|it| crate::ic3::length(&it.1));
        for index in 0..fields.len() {
            let (own, value) = fields[index].clone();
            let equation = Expr::op(Op::Eq, [own.clone(), value.clone()]);
            if value.free_locals().is_empty() && model.level(&value) == model::Level::Constant {
                sending.tags.push(equation);
                continue;
            }
            let rest = fields.iter_mut().map(|it| &mut it.1).skip(index + 1);
            let all = rest
                .chain(&mut sending.facts)
                .chain(sending.bounds.iter_mut().map(|it| &mut it.1));
            all.for_each(|it| *it = replaced(it, &value, &own));
            match sending
                .bounds
                .iter()
                .position(|it| Expr::local(&it.0) == value)
            {
                Some(at) => _ = sending.bounds.remove(at),
                None => sending.facts.insert(0, equation),
            }
        }
        sending
    }

    fn formula(&self, facts: &[Expr]) -> Expr {
        let mut body = joined(Op::And, facts.to_vec());
        for (name, set) in self.bounds.iter().rev() {
            if body.free_locals().contains(name) {
                body = Expr::over(Binder::Exists, name, set.clone(), body);
            }
        }
        if !self.tags.is_empty() {
            body = Expr::op(Op::Implies, [joined(Op::And, self.tags.clone()), body]);
        }
        Expr::over(Binder::Forall, &self.message, self.set.clone(), body)
    }

    /// With as many of the facts as it stays plausible with. Those that share no picked name stand alone.
    fn lemmas(&self, is_plausible: &dyn Fn(&Expr) -> bool) -> Vec<Expr> {
        let (mut together, mut found) = (Vec::new(), Vec::new());
        for fact in self.facts.iter().filter(|it| !it.free_locals().is_empty()) {
            let is_alone = fact.free_locals() == [self.message.clone()];
            let with =
                |form: Expr| [if is_alone { &[][..] } else { &together[..] }, &[form]].concat();
            match forms(fact)
                .into_iter()
                .map(with)
                .find(|it| is_plausible(&self.formula(it)))
            {
                Some(facts) if is_alone => found.push(self.formula(&facts)),
                Some(facts) => together = facts,
                None => {}
            }
        }
        found.extend((!together.is_empty()).then(|| self.formula(&together)));
        found
    }
}

/// For each kind of record that some sample step adds to a set or a bag, how that step does it.
fn sendings(instance: &Instance, stop: &Stop) -> Vec<Sending> {
    let (system, mut seen, mut found) = (&instance.system, BTreeSet::new(), Vec::new());
    let (model, samples) = (&*system.model, &instance.samples);
    let evaluator = Evaluator::new(model, stop);
    for sample in (0..samples.len()).step_by(samples.len().div_ceil(STEPS_READ).max(1)) {
        let Some(parent) = samples.parent(sample) else {
            continue;
        };
        let [state, next] = [parent, sample].map(|it| system.layout.decode(&samples.state(it)));
        for (index, (before, after)) in state.iter().zip(&next).enumerate() {
            for added in members(after).filter(|it| members(before).all(|old| old != *it)) {
                let named = |(key, value): &(Value, Value)| {
                    (
                        key.clone(),
                        matches!(value, Value::Str(_)).then(|| value.clone()),
                    )
                };
                let kind = Vec::from_iter(added.as_function().into_iter().flatten().map(named));
                if kind.is_empty() || !seen.insert((index, kind)) {
                    continue;
                }
                let variable = Expr::new(model::Kind::Var(VarId(index)));
                let set = if after.as_set().is_some() {
                    variable
                } else {
                    Expr::op(Op::Domain, [variable])
                };
                found.extend(
                    trace::way(&evaluator, model, &state, &next).and_then(|way| {
                        let is_added = |it: &Expr| {
                            evaluator
                                .value(&it.substitute(&way.values), &state)
                                .is_ok_and(|it| it == *added)
                        };
                        let fields = record_in(model, way.assigned[index].as_ref()?, &is_added)?;
                        Some(Sending::new(&way, set, fields, model))
                    }),
                );
            }
        }
    }
    found
}

fn lemmas(language: &Language, instances: &[&Instance], stop: &Stop) -> Vec<Lemma> {
    let with_states = |it: &&Instance| {
        (
            Evaluator::new(&it.system.model, stop),
            it.some_states(SAMPLES_READ),
        )
    };
    let samples: Vec<(Evaluator, Vec<State>)> = instances.iter().map(with_states).collect();
    let is_plausible = |formula: &Expr| {
        let holds = |(evaluator, states): &(Evaluator, Vec<State>)| {
            states
                .iter()
                .rev()
                .all(|it| matches!(evaluator.holds(formula, it), Ok(true)))
        };
        crate::ic3::length(formula) <= MAX_LENGTH
            && language.model.can_print(formula)
            && samples.iter().all(holds)
    };
    let sendings = sendings(instances[CONFIGURED], stop);
    let found = sendings.iter().flat_map(|it| it.lemmas(&is_plausible));
    found
        .map(|formula| Lemma {
            formula,
            level: LEVEL,
        })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::propose::search::fixture::instance;

    #[test]
    fn a_reply_has_its_request_and_a_clock_that_has_not_gone_back() {
        let instance = instance(
            r"VARIABLES asked, told, clock
Init == asked = {} /\ told = {} /\ clock = [n \in Node |-> 0]
Tick(n) == clock[n] < 2 /\ clock' = [clock EXCEPT ![n] = @ + 1] /\ UNCHANGED <<asked, told>>
Ask(n, q) == asked = {} /\ asked' = asked \cup {[by |-> n, what |-> q]} /\ UNCHANGED <<told, clock>>
Tell(n, a) == told' = told \cup {[from |-> n, to |-> a.by, what |-> a.what, at |-> clock[n]]} /\ UNCHANGED <<asked, clock>>
Next == \E n \in Node : Tick(n) \/ (\E q \in 0..1 : Ask(n, q)) \/ \E a \in asked : Tell(n, a)
TypeOK == /\ asked \subseteq [by : Node, what : 0..1] /\ clock \in [Node -> 0..2]
          /\ told \subseteq [from : Node, to : Node, what : 0..1, at : 0..2]",
        );
        let language = Language::new(&instance);
        let found = lemmas(&language, &[&instance], &Stop::default());
        let found = Vec::from_iter(found.iter().map(|it| language.model.print(&it.formula)));
        assert_eq!(
            found,
            [
                r"\A m \in told : m.at <= clock[m.from]",
                r"\A m \in told : \E a \in asked : m.what = a.what /\ m.to = a.by"
            ]
        );
    }
}
