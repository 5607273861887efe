//! Guesses a small TLC configuration from how a module uses its constants.

use super::sources::{Sources, read_text};
use crate::model::{DefId, Error, ErrorKind, Expr, Kind, Local, Model, Op, Pattern};
use crate::stop::Stop;
use crate::syntax::{FileId, Outline, config, outline};
use std::collections::{HashMap, HashSet};

/// The size of each set, and the value of each number.
const SIZE: usize = 3;

/// The module's own configuration, if it has one.
fn own_config(sources: &Sources) -> Option<&str> {
    let options = &sources.options;
    (options.config_text.as_deref()).filter(|_| options.spec == sources.path)
}

fn constants(outlines: &[Outline]) -> Vec<&str> {
    let constants = outlines.iter().rev().flat_map(|outline| &outline.constants);
    constants.map(|constant| &*constant.name).collect()
}

/// The constants to which the module's own configuration gives no value.
pub(super) fn unassigned(sources: &Sources) -> Vec<String> {
    let Ok(config) = config::parse(FileId(0), own_config(sources).unwrap_or_default()) else {
        return Vec::new();
    };
    let is_assigned = |name: &str| config.assignments.iter().any(|a| a.name.text == name);
    let outlines = outlines(sources);
    let names = constants(&outlines).into_iter();
    names
        .filter(|name| !is_assigned(name))
        .map(str::to_owned)
        .collect()
}

fn assignments(names: &[impl AsRef<str>], value: impl Fn(&str) -> String) -> String {
    let lines = names.iter().map(AsRef::as_ref);
    let lines = lines.map(|name| format!("    {name} = {}\n", value(name)));
    let keyword = if names.is_empty() { "" } else { "CONSTANTS\n" };
    format!("{keyword}{}", lines.collect::<String>())
}

/// What the module's own configuration lacks, or a whole one.
pub(super) fn configuration(
    sources: &Sources,
    property: Option<&str>,
    stop: &Stop,
) -> Result<String, Error> {
    let outlines = outlines(sources);
    let behaviour = behaviour(&outlines)?;
    let names = constants(&outlines);
    let mut probe = sources.clone();
    probe.options.spec = sources.path.clone();
    let as_model_values = assignments(&names, str::to_owned);
    probe.options.config_text = Some(format!("{behaviour}\n{as_model_values}"));
    let model = probe.load(stop)?.model;

    let guesses = Guesses::new(&model, &names);
    let values = assignments(&unassigned(sources), |name| guesses.value(name));
    let invariant = match property {
        _ if own_config(sources).is_some() && !sources.configured_invariants().is_empty() => {
            String::new()
        }
        Some(name) => format!("INVARIANT {name}\n"),
        None => "\\* INVARIANT Name\n".to_owned(),
    };
    let heading = "\\* The values are guessed from how the spec uses its constants.";
    Ok(match own_config(sources) {
        Some(_) => format!("\n{heading}\n{values}{invariant}"),
        None => format!("{heading}\n{behaviour}\n{values}{invariant}"),
    })
}

/// Of the module and of those that it extends.
fn outlines(sources: &Sources) -> Vec<Outline> {
    let options = &sources.options;
    let mut outlines = vec![sources.text.outline().clone()];
    let mut seen = HashSet::new();
    let mut next = 0;
    while let Some(extends) = outlines.get(next).map(|outline| outline.extends.clone()) {
        for module in extends.into_iter().filter(|m| seen.insert(m.name.clone())) {
            let included = options.include.iter().map(AsRef::as_ref);
            let folders = sources.path.parent().into_iter().chain(included);
            let mut paths = folders.map(|folder| folder.join(format!("{}.tla", module.name)));
            let text =
                paths.find_map(|p| options.overlays.get(&p).cloned().or_else(|| read_text(&p)));
            outlines.extend(text.as_deref().map(outline));
        }
        next += 1;
    }
    outlines
}

fn behaviour(outlines: &[Outline]) -> Result<String, Error> {
    let definitions = outlines.iter().flat_map(|outline| &outline.definitions);
    let names = definitions.filter(|d| d.arity == 0).map(|d| &d.name);
    let named = |end: &str| {
        names
            .clone()
            .filter(|n| n.ends_with(end))
            .min_by_key(|n| n.len())
    };
    match (named("Spec"), named("Init"), named("Next")) {
        (_, Some(init), Some(next)) => Ok(format!("INIT {init}\nNEXT {next}")),
        (Some(spec), ..) => Ok(format!("SPECIFICATION {spec}")),
        _ => Err(
            Error::new(ErrorKind::Input, "the module defines no behaviour")
                .with_help("define Init and Next, or Spec"),
        ),
    }
}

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

struct Guesses<'a> {
    model: &'a Model,
    constants: &'a [&'a str],
    uses: HashMap<Name, Vec<Use>>,
}

impl<'a> Guesses<'a> {
    fn new(model: &'a Model, constants: &'a [&'a str]) -> Guesses<'a> {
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
    fn assumed(&self, constant: &str) -> Option<(Vec<String>, usize)> {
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
                Kind::Op(Op::Booleans, _) => vec!["TRUE".to_owned()],
                Kind::Call(id, _) if self.model.is_declared(*id) => {
                    let name = &self.model.definition(*id).name;
                    Some(self.elements(name)).filter(|_| name != constant)?
                }
                _ => return None,
            };
            Some((elements, depth + outer))
        })
    }

    fn elements(&self, set: &str) -> Vec<String> {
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
        (1..=SIZE).map(|index| format!("{stem}{index}")).collect()
    }

    fn value(&self, constant: &str) -> String {
        let uses = self.uses_of_constant(constant);
        match self.assumed(constant) {
            Some((elements, 0)) => elements.last().cloned().unwrap_or_default(),
            Some((elements, 1)) if elements == numbers() => set(elements),
            Some((elements, 1)) => set(elements.into_iter().take(1)),
            Some((elements, _)) => majorities(&elements),
            None if self.is_plain_set(constant) => set(self.elements(constant)),
            None if uses.contains(&&Use::AsSet) => {
                let base = self.constants.iter().find(|other| self.is_plain_set(other));
                majorities(&self.elements(base.unwrap_or(&constant)))
            }
            None if uses.contains(&&Use::AsNumber) => SIZE.to_string(),
            None if uses.contains(&&Use::AsBoolean) => "TRUE".to_owned(),
            None => constant.to_owned(),
        }
    }
}

fn numbers() -> Vec<String> {
    (1..=SIZE).map(|number| number.to_string()).collect()
}

fn set(elements: impl IntoIterator<Item = String>) -> String {
    format!("{{{}}}", Vec::from_iter(elements).join(", "))
}

/// A set of sets is nearly always a set of quorums.
fn majorities(elements: &[String]) -> String {
    let without = |left_out: &String| set(elements.iter().filter(|e| *e != left_out).cloned());
    set(elements.iter().rev().map(without))
}
