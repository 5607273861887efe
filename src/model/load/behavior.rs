//! Finds the initial predicate, the next-state action and the properties.

use super::builtin::ALWAYS;
use super::modules::Loader;
use super::scope::Scope;
use super::temporal::{MAX_UNFOLDING, Part, parts};
use super::uses::unknown_name;
use crate::model::{Binder, DefId, Error, ErrorKind, Expr, Kind, Level, Op, Value};
use crate::syntax::ast::Name;
use crate::syntax::config::{Config, Section};

/// The properties that no module defines. Every run shows the second, so it demands nothing.
const UNWRITTEN: [&str; 2] = ["DeadlockFreedom", "Assertions"];

pub(super) struct Behavior {
    pub init: Expr,
    pub next: Expr,
    pub specification: Option<DefId>,
    pub invariants: Vec<DefId>,
    pub properties: Vec<DefId>,
    pub unwritten: [DefId; 2],
    pub constraints: Vec<DefId>,
    pub action_constraints: Vec<DefId>,
}

/// `module` is the root's name, where an error that has no better place is shown.
pub(super) fn find(
    loader: &mut Loader,
    config: &Config,
    root: &Scope,
    module: &Name,
) -> Result<Behavior, Error> {
    let all = |loader: &Loader, section, level| -> Result<Vec<DefId>, Error> {
        let names = config.section(section);
        names
            .map(|name| formula(loader, root, name, level))
            .collect()
    };
    let mut specification = all(loader, Section::Specification, Level::Temporal)?.pop();
    let mut init = all(loader, Section::Init, Level::State)?.pop();
    let mut next = all(loader, Section::Next, Level::Action)?.pop();
    if let Some(name) = config.section(Section::Specification).next()
        && init.or(next).is_some()
    {
        let message = "SPECIFICATION cannot be given with INIT or NEXT";
        return Err(Error::input(name.span, message, "keep one or the other"));
    }
    if specification.is_none() {
        let usual = |text: &str, level| {
            let (text, span) = (text.to_owned(), module.span);
            formula(loader, root, &Name { text, span }, level).ok()
        };
        let is_open = init.or(next).is_none();
        init = init.or_else(|| usual("Init", Level::State));
        next = next.or_else(|| usual("Next", Level::Action));
        if is_open && init.and(next).is_none() {
            specification = usual("Spec", Level::Temporal);
        }
    }
    let (init, next) = match (specification, init, next) {
        (Some(specification), ..) => init_and_next(loader, specification)?,
        (None, Some(init), Some(next)) => (Expr::call(init), Expr::call(next)),
        _ => {
            let message = "there is no initial predicate and next-state action to check";
            let help = "define Init and Next, or name others in the .cfg file with SPECIFICATION, \
                        or with INIT and NEXT; a PlusCal algorithm must be translated first";
            return Err(Error::input(module.span, message, help));
        }
    };
    let mut invariants = all(loader, Section::Invariant, Level::State)?;
    let mut properties = Vec::new();
    for property in all(loader, Section::Property, Level::Temporal)? {
        let (always, rest) = divided(loader, property);
        invariants.extend(always);
        properties.extend(rest.filter(|id| !properties.contains(id)));
    }
    let mut seen = rustc_hash::FxHashSet::default();
    invariants.retain(|id| seen.insert(*id));
    for (section, name) in &config.names {
        if let Section::Skipped(keyword) = section {
            loader.note(format!("{keyword} {} is skipped", name.text));
        }
    }
    let unwritten = UNWRITTEN.map(|text| {
        let (text, span) = (text.to_owned(), module.span);
        define(
            loader,
            &Name { text, span },
            Expr::constant(Value::Bool(true)),
            Level::Temporal,
        )
    });
    Ok(Behavior {
        unwritten,
        properties,
        init,
        next,
        specification,
        invariants,
        constraints: all(loader, Section::Constraint, Level::State)?,
        action_constraints: all(loader, Section::ActionConstraint, Level::Action)?,
    })
}

/// The definition that the configuration names, which may be of at most `level`.
fn formula(loader: &Loader, root: &Scope, name: &Name, level: Level) -> Result<DefId, Error> {
    let text = &name.text;
    let Some(id) = root.definition(text) else {
        let help = "name a definition with no parameters";
        return Err(match root.has_name(text) {
            true => Error::input(name.span, format!("`{text}` is not a definition"), help),
            false => unknown_name(name, root.0.keys()),
        });
    };
    let definition = &loader.definitions[id.0];
    let (problem, help) = match definition.level {
        _ if !definition.params.is_empty() => ("has parameters", "define one that supplies them"),
        found if found <= level => return Ok(id),
        Level::Temporal => (
            "is a temporal formula",
            "list it under SPECIFICATION or PROPERTY",
        ),
        _ => ("has primed variables", "name a predicate on one state"),
    };
    Err(Error::input(name.span, format!("`{text}` {problem}"), help))
}

fn init_and_next(loader: &mut Loader, specification: DefId) -> Result<(Expr, Expr), Error> {
    let name = loader.definitions[specification.0].name.clone();
    let span = loader.definitions[specification.0].span;
    let unsupported = |problem: &str, at: Option<_>| {
        let help = r"write it as `Init /\ [][Next]_vars`, with any fairness after that";
        let error = Error::new(ErrorKind::Unsupported, format!("`{name}` {problem}"));
        error.with_help(help).within(at.or(Some(span)))
    };
    let (mut init, mut next) = (Vec::new(), None);
    for part in parts(&loader.definitions, specification) {
        match part {
            Part::Initially(predicate) => init.push(predicate),
            Part::Steps(_, Some(action)) if next.is_none() => next = Some(action),
            Part::Other(formula) if is_liveness(loader, &formula, 0) => {
                loader.note(format!("the fairness conditions of {name} are skipped"));
            }
            Part::Steps(extra, _) | Part::Always(extra) | Part::Other(extra) => {
                return Err(unsupported(
                    "has a conjunct that is not supported",
                    extra.span(),
                ));
            }
        }
    }
    match (init.len(), next) {
        (1, Some(next)) => Ok((init.remove(0), next)),
        (2.., Some(next)) => Ok((Expr::op(Op::And, init), next)),
        _ => {
            let mut error = unsupported("lacks an initial predicate or a next-state action", None);
            error.kind = ErrorKind::Input;
            Err(error)
        }
    }
}

/// Whether no finite prefix of a behaviour can break the formula, going by its form.
fn is_liveness(loader: &Loader, formula: &Expr, depth: usize) -> bool {
    let holds = |inner: &Expr| depth < MAX_UNFOLDING && is_liveness(loader, inner, depth + 1);
    match formula.kind() {
        Kind::Call(ALWAYS, args) | Kind::Op(Op::And, args) => args.iter().all(holds),
        Kind::Op(Op::Or, args) => args.iter().any(holds),
        Kind::Op(Op::Implies | Op::If, args) => {
            let is_true = |e: &Expr| *e.kind() == Kind::Const(Value::Bool(true));
            args[1..].iter().all(|arm| is_true(arm) || holds(arm))
        }
        Kind::Bind(Binder::Forall | Binder::Exists, _, body) | Kind::Let(_, body) => holds(body),
        Kind::Call(id, _) => {
            let definition = &loader.definitions[id.0];
            matches!(&*definition.name, "WF_" | "SF_" | "<>" | "~>")
                || !definition.recursive && holds(&definition.body)
        }
        _ => false,
    }
}

/// The `P` of each `[]P` in a property, which TLC checks as an invariant too, and the property as a
/// temporal formula if it says more than that.
fn divided(loader: &mut Loader, property: DefId) -> (Vec<DefId>, Option<DefId>) {
    let definition = &loader.definitions[property.0];
    let (text, span) = (definition.name.clone(), definition.span);
    let name = Name { text, span };
    // A state predicate here speaks only of the initial states.
    if definition.level <= Level::State {
        let initially = define(loader, &name, Expr::call(property), Level::Temporal);
        return (Vec::new(), Some(initially));
    }
    let (mut invariants, all) = (Vec::new(), parts(&loader.definitions, property));
    for part in &all {
        if let Part::Always(predicate) = part {
            invariants.push(match predicate.kind() {
                Kind::Call(id, args) if args.is_empty() => *id,
                _ => define(loader, &name, predicate.clone(), Level::State),
            });
        }
    }
    let skipped = all.iter().filter(|part| matches!(part, Part::Other(_)));
    if let skipped @ 1.. = skipped.count() {
        let which = if skipped < all.len() { "part of " } else { "" };
        let text = &name.text;
        loader.note(format!(
            "{which}PROPERTY {text} is skipped: only safety is checked"
        ));
    }
    let says_more = invariants.len() < all.len();
    (invariants, says_more.then_some(property))
}

fn define(loader: &mut Loader, name: &Name, body: Expr, level: Level) -> DefId {
    let id = loader.define("", "", name, Vec::new(), body);
    loader.definitions[id.0].level = level;
    id
}
