//! What the stack of a PlusCal process holds at the labels of each procedure, as in
//!
//! ```text
//! \A p \in ProcSet : pc[p] \in {"probe", "leave"} =>
//!     Len(stack[p]) = 1 /\ stack[p][1].procedure = "Lock" /\ stack[p][1].pc = "work"
//! ```
//!
//! These bound the stack, and tell where each `return` goes.

use super::{Kind, Lemma, Origin};
use crate::ic3::{Heuristic, Instance};
use crate::model::{self, Binder, Expr, Local, Op, Value, VarId};
use crate::propose::search::language::Language;
use crate::propose::search::phrase::joined;
use crate::stop::Stop;
use std::collections::{BTreeMap, BTreeSet};

pub const KIND: Kind = Kind {
    switch: Heuristic::CallStacks,
    origin: Origin::Samples(LEVEL, lemmas),
};

const LEVEL: usize = 0;
const SAMPLES_READ: usize = 2000;
/// A procedure that is reached in more ways than this is likely to be recursive.
const MAX_CHAINS: usize = 8;
/// The fields that the translator gives every frame.
const FRAME: [&str; 2] = ["procedure", "pc"];

/// The `FRAME` of each call under way, the innermost first.
type Chain = Vec<[Value; 2]>;

fn chain(stack: &Value) -> Option<Chain> {
    let frame = |(_, frame): &(Value, Value)| {
        let [procedure, label] = FRAME.map(|field| frame.get(&Value::string(field)).cloned());
        Some([procedure?, label?])
    };
    stack.as_sequence()?.iter().map(frame).collect()
}

/// For each set of chains, the labels that were seen with just those.
fn labels_by_chains(seen: Vec<(Value, Chain)>) -> BTreeMap<BTreeSet<Chain>, Vec<Value>> {
    let mut chains: BTreeMap<Value, BTreeSet<Chain>> = BTreeMap::new();
    for (label, chain) in seen {
        chains.entry(label).or_default().insert(chain);
    }
    let mut labels: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (label, chains) in chains {
        labels.entry(chains).or_default().push(label);
    }
    labels.retain(|chains, _| chains.len() <= MAX_CHAINS);
    labels
}

fn is_chain(stack: &Expr, chain: &Chain) -> Expr {
    let equals = |term: Expr, value: Value| Expr::op(Op::Eq, [term, Expr::constant(value)]);
    let at = |term: Expr, key: Value| Expr::op(Op::Apply, [term, Expr::constant(key)]);
    let length = Expr::op(Op::Len, [stack.clone()]);
    let mut facts = vec![equals(length, Value::Int(chain.len() as i64))];
    for (depth, frame) in (1..).zip(chain) {
        for (field, value) in FRAME.into_iter().zip(frame) {
            let term = at(at(stack.clone(), Value::Int(depth)), Value::string(field));
            facts.push(equals(term, value.clone()));
        }
    }
    joined(Op::And, facts)
}

fn lemmas(language: &Language, instances: &[&Instance], _: &Stop) -> Vec<Lemma> {
    let model = &language.model;
    let position = |name: &str| model.variables.iter().position(|it| &*it.name == name);
    let (Some(pc), Some(stack)) = (position("pc"), position("stack")) else {
        return Vec::new();
    };
    let (mut seen, mut has_processes) = (Vec::new(), false);
    for state in instances.iter().flat_map(|it| it.some_states(SAMPLES_READ)) {
        let own = |(process, label): &(Value, Value)| {
            Some((label.clone(), chain(state[stack].get(process)?)?))
        };
        has_processes |= state[pc].as_function().is_some();
        match state[pc].as_function() {
            Some(labels) => seen.extend(labels.iter().map(own)),
            None => seen.push(chain(&state[stack]).map(|chain| (state[pc].clone(), chain))),
        }
    }
    let Some(seen) = seen.into_iter().collect() else {
        return Vec::new();
    };
    let process = Local::fresh("p");
    let whole = |variable: usize| Expr::new(model::Kind::Var(VarId(variable)));
    let own = |variable: usize| match has_processes {
        true => Expr::op(Op::Apply, [whole(variable), Expr::local(&process)]),
        false => whole(variable),
    };
    let processes = match model.lookup("ProcSet") {
        Some(id) => Expr::call(id),
        None => Expr::op(Op::Domain, [whole(pc)]),
    };
    let lemma = |(chains, labels): (BTreeSet<Chain>, Vec<Value>)| {
        let labels = Vec::from_iter(labels.into_iter().map(Expr::constant));
        let is_there = match &labels[..] {
            [only] => Expr::op(Op::Eq, [own(pc), only.clone()]),
            _ => Expr::op(Op::In, [own(pc), Expr::op(Op::Set, labels)]),
        };
        let ways = chains.iter().map(|chain| is_chain(&own(stack), chain));
        let mut formula = Expr::op(Op::Implies, [is_there, joined(Op::Or, ways.collect())]);
        if has_processes {
            formula = Expr::over(Binder::Forall, &process, processes.clone(), formula);
        }
        let level = LEVEL;
        (model.can_print(&formula)).then_some(Lemma { formula, level })
    };
    let groups = labels_by_chains(seen).into_iter();
    groups.filter_map(lemma).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn called_from(label: &str) -> Chain {
        vec![[Value::string("Lock"), Value::string(label)]]
    }

    #[test]
    fn labels_that_are_reached_by_the_same_calls_share_a_lemma() {
        let seen = [("a", "x"), ("a", "y"), ("b", "y"), ("b", "x"), ("c", "x")];
        let seen = seen.map(|(label, from)| (Value::string(label), called_from(from)));
        let groups = Vec::from_iter(labels_by_chains(seen.into()).into_values());
        let [a, b, c] = ["a", "b", "c"].map(Value::string);
        assert_eq!(groups, [vec![c], vec![a, b]]);
    }

    #[test]
    fn a_deep_recursion_has_no_lemma() {
        let at_depth = |depth| (Value::string("a"), vec![called_from("x"); depth].concat());
        assert!(labels_by_chains((1..=9).map(at_depth).collect()).is_empty());
    }

    #[test]
    fn a_stack_of_other_things_has_no_chain() {
        assert_eq!(chain(&Value::tuple([Value::Int(1)])), None);
    }
}
