//! Names for lemmas that say what they are about and clash with nothing.

use crate::ic3::{Candidate, Source};
use crate::model::{Binder, Expr, Kind, Model, Op, Value};

const MAX_LENGTH: usize = 40;

pub struct Names<'a> {
    model: &'a Model,
    given: Vec<String>,
}

impl<'a> Names<'a> {
    pub fn new(model: &'a Model) -> Names<'a> {
        Names {
            model,
            given: Vec::new(),
        }
    }

    pub fn unique(&mut self, wanted: &str) -> String {
        let mut stem: String = wanted
            .chars()
            .filter(|&c| c.is_ascii_alphanumeric() || c == '_')
            .collect();
        if !stem.starts_with(|c: char| c.is_ascii_alphabetic())
            || stem.starts_with("WF_")
            || stem.starts_with("SF_")
        {
            stem.insert_str(0, "Lemma");
        }
        let numbered = (2..).map(|number| format!("{stem}{number}"));
        let mut options = std::iter::once(stem.clone()).chain(numbered);
        let name = options
            .find(|name| !self.model.is_taken(name) && !self.given.contains(name))
            .unwrap_or_default();
        self.given.push(name.clone());
        name
    }

    /// A predicate of the spec keeps its own name.
    pub fn of_lemma(&mut self, candidate: &Candidate) -> String {
        match (
            existing_name(self.model, &candidate.formula),
            &candidate.name,
        ) {
            (Some(name), _) => name.to_owned(),
            (_, Some(name)) => self.unique(name),
            _ if candidate.source == Source::Exact => self.unique("ExcludedState"),
            _ => self.unique(&self.describe(&candidate.formula)),
        }
    }

    fn describe(&self, formula: &Expr) -> String {
        let mut body = formula;
        let mut ranges = Vec::new();
        while let Kind::Bind(Binder::Forall, bounds, inner) = body.kind() {
            ranges.extend(bounds.iter().filter_map(|bound| self.subject(&bound.set)));
            body = inner;
        }
        let (premises, conclusion) = match body.kind() {
            Kind::Op(Op::Implies, args) => (parts(Op::And, &args[0]), &args[1]),
            _ => (&[][..], body),
        };
        let mut topics: Vec<String> = ranges
            .into_iter()
            .chain(
                premises
                    .iter()
                    .filter_map(|premise| self.condition(premise)),
            )
            .collect();
        topics.dedup();
        // "Msgs" and then its type "Vote" read as "VoteMsgs".
        if let ([set, tag, ..], [first, ..]) = (&topics[..], premises)
            && self.model.level(first) == crate::model::Level::Constant
            && self.condition(first).as_ref() == Some(tag)
        {
            let merged = format!("{tag}{set}");
            topics.splice(..2, [merged]);
        }
        let claim = self.claim(conclusion, &topics);
        let long = topics
            .iter()
            .take(2)
            .cloned()
            .collect::<Vec<_>>()
            .join("And")
            + &claim;
        let short = topics.first().cloned().unwrap_or_default() + &claim;
        let fitting = [long, short].into_iter().find(|it| it.len() <= MAX_LENGTH);
        fitting.unwrap_or_else(|| self.by_variables(formula))
    }

    /// A name that says only what a lemma is about.
    fn by_variables(&self, formula: &Expr) -> String {
        let variables = indexmap::IndexSet::<_>::from_iter(self.model.variables_read(formula));
        let names = variables
            .iter()
            .take(2)
            .map(|it| camel(&self.model.variables[it.0].name));
        format!("About{}", Vec::from_iter(names).join("And"))
    }

    /// What follows the premises in a name.
    fn claim(&self, conclusion: &Expr, topics: &[String]) -> String {
        let link = |word: &str| {
            if topics.is_empty() {
                String::new()
            } else {
                word.to_owned()
            }
        };
        let Some(subject) = self.subject(conclusion) else {
            let is_order = matches!(conclusion.kind(), Kind::Op(Op::Lt | Op::Le, _));
            return if is_order {
                "IsOrdered"
            } else if is_negative(conclusion) {
                "Differ"
            } else if topics.len() > 1 {
                "Agree"
            } else {
                "IsUnique"
            }
            .to_owned();
        };
        match conclusion.kind() {
            Kind::Op(Op::Lt | Op::Le, args) => {
                match (self.subject(&args[0]), self.subject(&args[1])) {
                    (Some(low), Some(high)) if low != high && topics.is_empty() => {
                        format!("{high}Bounds{low}")
                    }
                    _ => format!(
                        "{}{subject}",
                        if topics.is_empty() {
                            "Bounded"
                        } else {
                            "Bounds"
                        }
                    ),
                }
            }
            Kind::Op(Op::Eq, args)
                if args
                    .iter()
                    .any(|arg| matches!(arg.kind(), Kind::Op(Op::Add, _))) =>
            {
                format!("{}{subject}Balances", link("Implies"))
            }
            Kind::Op(Op::Eq, args) if matches!(args[1].kind(), Kind::Op(Op::Concat, _)) => {
                format!(
                    "{}{}Splits",
                    link("Implies"),
                    self.subject(&args[0]).unwrap_or(subject)
                )
            }
            Kind::Op(Op::Eq, args)
                if self.subject(&args[0]).is_some()
                    && self.subject(&args[0]) == self.subject(&args[1]) =>
            {
                format!(
                    "{}{subject}",
                    if topics.is_empty() { "Same" } else { "Fixes" }
                )
            }
            _ if topics == [subject.clone()] => if is_negative(conclusion) {
                "IsExclusive"
            } else {
                "IsConsistent"
            }
            .to_owned(),
            _ if is_negative(conclusion) => format!(
                "{}{subject}",
                if topics.is_empty() {
                    "Never"
                } else {
                    "Excludes"
                }
            ),
            Kind::Bind(_, _, inner) if matches!(inner.kind(), Kind::Bind(..)) => {
                format!("{}{subject}Quorum", link("Has"))
            }
            Kind::Bind(_, _, inner)
                if topics.is_empty() && matches!(inner.kind(), Kind::Op(Op::Lt | Op::Le, _)) =>
            {
                self.claim(inner, topics)
            }
            Kind::Bind(Binder::Forall, _, inner) if is_negative(inner) => self.claim(inner, topics),
            Kind::Bind(Binder::Exists, ..) => format!(
                "{}{subject}",
                if topics.is_empty() { "Some" } else { "Has" }
            ),
            Kind::Op(Op::Or, options) => {
                let mut subjects: Vec<String> = options
                    .iter()
                    .filter_map(|option| self.subject(option))
                    .collect();
                subjects.dedup();
                subjects.truncate(2);
                let lead = if topics.is_empty() && subjects.len() < 2 {
                    "Either".into()
                } else {
                    link("Implies")
                };
                lead + &subjects.join("Or")
            }
            _ => format!(
                "{}{subject}{}",
                link("Implies"),
                if topics.is_empty() { "Holds" } else { "" }
            ),
        }
    }

    fn condition(&self, premise: &Expr) -> Option<String> {
        match premise.kind() {
            _ if !is_negative(premise) => self.subject(premise),
            Kind::Op(op @ (Op::Ne | Op::NotIn), args) => self.comparison(*op, args, "Not"),
            _ => Some(format!("Not{}", self.subject(premise)?)),
        }
    }

    /// The word that best tells what a formula or term speaks of, if it speaks of the state.
    fn subject(&self, expr: &Expr) -> Option<String> {
        match expr.kind() {
            Kind::Var(variable) => Some(camel(&self.model.variables[variable.0].name)),
            Kind::Call(id, args)
                if self.model.level(expr) > crate::model::Level::Constant
                    && (args.len() != 1 || self.subject(&args[0]).is_none()) =>
            {
                Some(camel(&self.model.definition(*id).name))
                    .filter(|name| !name.is_empty())
                    .or_else(|| self.subject(args.first()?))
            }
            Kind::Op(op @ (Op::Eq | Op::Ne | Op::In | Op::NotIn), args) => {
                self.comparison(*op, args, "")
            }
            Kind::Op(Op::And, parts) => {
                let (guards, tests): (Vec<_>, Vec<_>) =
                    parts.iter().partition(|part| is_domain_test(part));
                tests
                    .into_iter()
                    .chain(guards)
                    .find_map(|part| self.subject(part))
            }
            Kind::Bind(_, bounds, body) => self
                .subject(body)
                .or_else(|| bounds.iter().find_map(|bound| self.subject(&bound.set))),
            _ => expr
                .children()
                .into_iter()
                .find_map(|child| self.subject(child)),
        }
    }

    /// The subject of an equation or a membership, with `negation` before the name that it tests for.
    fn comparison(&self, op: Op, args: &[Expr], negation: &str) -> Option<String> {
        let label = args.iter().find_map(|arg| self.label(arg));
        let Some(state) = args.iter().rev().find_map(|arg| self.subject(arg)) else {
            let is_tag = matches!(args[1].kind(), Kind::Const(Value::Str(_)));
            return label
                .filter(|_| is_tag)
                .map(|label| format!("{negation}{label}"));
        };
        let is_message = matches!(op, Op::In | Op::NotIn) && self.label(&args[0]).is_some();
        Some(match label {
            Some(label) if is_message && state.to_lowercase().contains(&label.to_lowercase()) => {
                format!("{negation}{state}")
            }
            Some(label) if is_message && label.starts_with(char::is_alphabetic) => {
                format!("{label}{negation}In{state}")
            }
            // `rmState = "done"` reads as "RmDone".
            Some(label) => format!("{}{negation}{label}", state.trim_end_matches("State")),
            None if op == Op::Eq && is_empty(&args[1]) => format!("No{state}"),
            None => format!("{negation}{state}"),
        })
    }

    /// The name that a term is compared with: a string, a model value, or a message's type.
    fn label(&self, expr: &Expr) -> Option<String> {
        match expr.kind() {
            Kind::Const(Value::Str(text)) => Some(camel(text)),
            Kind::Call(id, _)
                if matches!(
                    self.model.definition(*id).body.kind(),
                    Kind::Const(Value::Model(_) | Value::Str(_))
                ) =>
            {
                Some(camel(&self.model.definition(*id).name))
            }
            Kind::Const(Value::Int(0)) => Some("Zero".into()),
            Kind::Op(Op::Neg, _) | Kind::Const(Value::Int(..0)) => Some("Negative".into()),
            Kind::Op(Op::Set, members) => match &members[..] {
                [only] => self.label(only),
                [first, second] => Some(format!("{}Or{}", self.label(first)?, self.label(second)?)),
                many => Some(self.label(many.first()?)? + "Etc"),
            },
            // An operator that builds a message.
            Kind::Call(id, args) if !self.model.definition(*id).recursive => {
                let definition = self.model.definition(*id);
                let built = definition.body.instantiate(&definition.params, args);
                self.label(&built)
                    .filter(|_| matches!(built.kind(), Kind::Record(_) | Kind::Op(Op::Tuple, _)))
            }
            Kind::Op(Op::Tuple, items) => items
                .iter()
                .filter(|item| matches!(item.kind(), Kind::Const(Value::Str(_))))
                .find_map(|item| self.label(item)),
            Kind::Record(fields) => fields.iter().find_map(|field| self.label(&field.1)),
            _ => None,
        }
    }
}

fn is_domain_test(expr: &Expr) -> bool {
    matches!(expr.kind(), Kind::Op(Op::In, args) if matches!(args[1].kind(), Kind::Op(Op::Domain, _)))
}

fn is_empty(expr: &Expr) -> bool {
    matches!(expr.kind(), Kind::Op(Op::Set | Op::Tuple, items) if items.is_empty())
}

/// `x # {}` says that there is something, so it does not count.
fn is_negative(formula: &Expr) -> bool {
    matches!(formula.kind(), Kind::Op(Op::Ne | Op::NotIn | Op::Not, args) if !args.last().is_some_and(is_empty))
}

/// The name of the definition that `formula` merely refers to.
pub fn existing_name<'m>(model: &'m Model, formula: &Expr) -> Option<&'m str> {
    match formula.kind() {
        Kind::Call(id, args) if args.is_empty() => model.name_in_scope(*id),
        _ => None,
    }
}

pub fn parts(op: Op, expr: &Expr) -> &[Expr] {
    match expr.kind() {
        Kind::Op(own, parts) if *own == op => parts,
        _ => std::slice::from_ref(expr),
    }
}

fn camel(name: &str) -> String {
    let words = name
        .split(|c: char| !c.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty());
    words
        .map(|word| word[..1].to_ascii_uppercase() + &word[1..])
        .collect()
}
