//! Guesses each constant's value from how the spec uses it.

use crate::model::{DefId, Expr, Kind, Local, Model, Op, Pattern, Value};
use std::collections::{HashMap, HashSet};

/// The size of each set, and the value of each number.
const SIZE: i64 = 3;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Name {
    Defined(DefId),
    Bound(Local),
}

#[derive(Clone, PartialEq)]
enum Use {
    AsSet,
    AsNumber,
    AsBoolean,
    /// It is passed for this parameter, or is all of this definition.
    As(Name),
    Has(Name),
    /// It is compared with this name.
    Against(Name),
    /// An `ASSUME` puts it in this set, or in its power set, `depth` times over.
    Within {
        set: Expr,
        depth: usize,
    },
}

fn name_of(expr: &Expr) -> Option<Name> {
    match expr.kind() {
        Kind::Call(id, args) if args.is_empty() => Some(Name::Defined(*id)),
        Kind::Local(local, args) if args.is_empty() => Some(Name::Bound(local.clone())),
        _ => None,
    }
}

pub(super) struct Guesses<'a> {
    model: &'a Model,
    constants: &'a [&'a str],
    uses: HashMap<Name, Vec<Use>>,
}

impl<'a> Guesses<'a> {
    pub fn new(model: &'a Model, constants: &'a [&'a str]) -> Guesses<'a> {
        let mut guesses = Guesses {
            model,
            constants,
            uses: HashMap::new(),
        };
        for (index, definition) in model.definitions.iter().enumerate() {
            guesses.note(&definition.body, Use::As(Name::Defined(DefId(index))));
            definition.body.walk(|expr| guesses.observe(expr));
        }
        for assumption in &model.assumptions {
            assumption.walk(|expr| guesses.observe(expr));
            guesses.observe_assumed(assumption);
        }
        guesses
    }

    fn note(&mut self, expr: &Expr, usage: Use) {
        if let Some(name) = name_of(expr) {
            self.uses.entry(name).or_default().push(usage);
        }
    }

    fn observe(&mut self, expr: &Expr) {
        use Op::*;
        match expr.kind() {
            Kind::Op(In | NotIn, args) => {
                self.note(&args[1], Use::AsSet);
                if let Some(member) = name_of(&args[0]) {
                    self.note(&args[1], Use::Has(member));
                }
            }
            Kind::Op(Eq | Ne, sides) => {
                for (this, that) in [(0, 1), (1, 0)] {
                    if let Some(other @ Name::Bound(_)) = name_of(&sides[that]) {
                        self.note(&sides[this], Use::Against(other));
                    }
                }
            }
            Kind::Op(op, args) => {
                let (usage, args) = match op {
                    SubsetEq | Union | Intersect | Minus | PowerSet | BigUnion | Product
                    | FunctionSet | Seq | Cardinality | IsFiniteSet | Permutations => {
                        (Use::AsSet, &args[..])
                    }
                    Range | Add | Sub | Mul | Div | Mod | Pow | Neg | Lt | Le | Gt | Ge => {
                        (Use::AsNumber, &args[..])
                    }
                    And | Or | Not | Implies | Equiv => (Use::AsBoolean, &args[..]),
                    If => (Use::AsBoolean, &args[..1]),
                    _ => return,
                };
                args.iter().for_each(|arg| self.note(arg, usage.clone()));
            }
            Kind::Bind(_, bounds, _) | Kind::RecursiveFunction(_, bounds, _) => {
                for bound in bounds {
                    self.note(&bound.set, Use::AsSet);
                    if let Pattern::Name(member) = &bound.pattern {
                        self.note(&bound.set, Use::Has(Name::Bound(member.clone())));
                    }
                }
            }
            Kind::RecordSet(fields) => fields
                .iter()
                .for_each(|(_, set)| self.note(set, Use::AsSet)),
            Kind::Call(id, args) => {
                for (arg, param) in args.iter().zip(&self.model.definition(*id).params) {
                    self.note(arg, Use::As(Name::Bound(param.clone())));
                }
            }
            _ => {}
        }
    }

    fn observe_assumed(&mut self, expr: &Expr) {
        match expr.kind() {
            Kind::Op(Op::And, parts) => parts.iter().for_each(|part| self.observe_assumed(part)),
            Kind::Bind(_, _, body) => self.observe_assumed(body),
            Kind::Op(op @ (Op::In | Op::SubsetEq), args) => {
                let (mut set, mut depth) = (&args[1], usize::from(*op == Op::SubsetEq));
                while let Kind::Op(op @ (Op::PowerSet | Op::Minus), inner) = set.kind() {
                    (set, depth) = (&inner[0], depth + usize::from(*op == Op::PowerSet));
                }
                let set = set.clone();
                self.note(&args[0], Use::Within { set, depth });
            }
            _ => {}
        }
    }

    /// Under any of its names.
    fn uses_of(&self, name: &Name) -> Vec<&Use> {
        let (mut open, mut seen, mut uses) = (vec![name], HashSet::from([name]), Vec::new());
        while let Some(name) = open.pop() {
            for usage in self.uses.get(name).into_iter().flatten() {
                match usage {
                    Use::As(other) if seen.insert(other) => open.push(other),
                    _ => uses.push(usage),
                }
            }
        }
        uses
    }

    fn uses_of_constant(&self, constant: &str) -> Vec<&Use> {
        let id = self.model.lookup(constant);
        id.map_or(Vec::new(), |id| self.uses_of(&Name::Defined(id)))
    }

    fn uses_of_members(&self, constant: &str) -> Vec<&Use> {
        let members = self
            .uses_of_constant(constant)
            .into_iter()
            .filter_map(|usage| match usage {
                Use::Has(member) => Some(self.uses_of(member)),
                _ => None,
            });
        members.flatten().collect()
    }

    fn is_plain_set(&self, constant: &str) -> bool {
        self.uses_of_constant(constant).contains(&&Use::AsSet)
            && !self.uses_of_members(constant).contains(&&Use::AsSet)
    }

    /// What an `ASSUME` draws the constant from, and how deeply it nests those elements in sets.
    fn assumed(&self, constant: &str) -> Option<(Vec<Value>, usize)> {
        let own = self
            .uses_of_constant(constant)
            .into_iter()
            .map(|usage| (usage, 0));
        let members = self
            .uses_of_members(constant)
            .into_iter()
            .map(|usage| (usage, 1));
        own.chain(members).find_map(|(usage, outer)| {
            let Use::Within { set, depth } = usage else {
                return None;
            };
            let elements = match set.kind() {
                Kind::Op(Op::Nat | Op::Int, _) => numbers(),
                Kind::Op(Op::Booleans, _) => vec![Value::Bool(true)],
                Kind::Call(id, _) if self.model.is_declared(*id) => {
                    let name = &self.model.definition(*id).name;
                    Some(self.elements(name)).filter(|_| name != constant)?
                }
                _ => return None,
            };
            Some((elements, depth + outer))
        })
    }

    pub fn elements(&self, set: &str) -> Vec<Value> {
        let is_numeric = |usage: &&Use| match usage {
            Use::Within { set, .. } => matches!(set.kind(), Kind::Op(Op::Nat | Op::Int, _)),
            usage => **usage == Use::AsNumber,
        };
        let own = self.uses_of_constant(set);
        if self.uses_of_members(set).iter().chain(&own).any(is_numeric) {
            return numbers();
        }
        let lower = set.to_lowercase();
        let shares_initial =
            |other: &&str| *other != set && other.to_lowercase()[..1] == lower[..1];
        let mut others = self
            .constants
            .iter()
            .filter(|other| self.is_plain_set(other));
        let mut stem = match others.any(shares_initial) || !lower.starts_with(char::is_alphabetic) {
            true => lower.clone(),
            false => lower[..1].to_owned(),
        };
        while (1..=SIZE).any(|index| self.model.is_taken(&format!("{stem}{index}"))) {
            stem.push('_');
        }
        (1..=SIZE)
            .map(|index| model_value(&format!("{stem}{index}")))
            .collect()
    }

    pub fn value(&self, constant: &str) -> Value {
        let uses = self.uses_of_constant(constant);
        match self.assumed(constant) {
            Some((elements, 0)) => elements[elements.len() - 1].clone(),
            Some((elements, 1)) if elements == numbers() => Value::set(elements),
            Some((elements, 1)) => Value::set(elements.into_iter().take(1)),
            Some((elements, _)) => majorities(&elements),
            None if self.is_plain_set(constant) => Value::set(self.elements(constant)),
            None if uses.contains(&&Use::AsSet) => {
                let base = self.constants.iter().find(|other| self.is_plain_set(other));
                majorities(&self.elements(base.unwrap_or(&constant)))
            }
            None if uses.contains(&&Use::AsNumber) => Value::Int(SIZE),
            None if uses.contains(&&Use::AsBoolean) => Value::Bool(true),
            None => self.member_like(&uses).unwrap_or(model_value(constant)),
        }
    }

    /// A member of the set whose members it is compared with, as a root is with each node.
    fn member_like(&self, uses: &[&Use]) -> Option<Value> {
        let is_compared = |set: &&&str| {
            let members = self.uses_of_constant(set).into_iter();
            members.into_iter().any(|usage| {
                matches!(usage, Use::Has(member) if uses.contains(&&Use::Against(member.clone())))
            })
        };
        let set = self
            .constants
            .iter()
            .filter(|set| self.is_plain_set(set))
            .find(is_compared)?;
        self.elements(set).into_iter().next()
    }
}

pub(super) fn model_value(name: &str) -> Value {
    Value::Model(name.into())
}

pub(super) fn numbers() -> Vec<Value> {
    (1..=SIZE).map(Value::Int).collect()
}

/// A set of sets is nearly always a set of quorums.
pub(super) fn majorities(elements: &[Value]) -> Value {
    let without = |left_out| Value::set(elements.iter().filter(|e| *e != left_out).cloned());
    Value::set(elements.iter().map(without))
}
