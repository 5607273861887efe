//! Finds the initial predicate, the next-state action and the properties.

use super::builtin::ALWAYS;
use super::modules::Loader;
use super::scope::Scope;
use super::uses::unknown_name;
use crate::model::level::Levels;
use crate::model::{Binder, DefId, Error, ErrorKind, Expr, Kind, Level, Op};
use crate::syntax::ast::Name;
use crate::syntax::config::{Config, Section};

pub(super) struct Behavior {
    pub init: Expr,
    pub next: Expr,
    pub specification: Option<DefId>,
    pub invariants: Vec<DefId>,
    pub constraints: Vec<DefId>,
    pub action_constraints: Vec<DefId>,
}

/// A conjunct of a temporal formula.
enum Part {
    Initially(Expr),
    /// The `A` of `[][A]_v`.
    Steps(Expr),
    /// The `P` of `[]P`, for a state predicate.
    Always(Expr),
    /// Fairness, or anything else.
    Other(Expr),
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
    for property in all(loader, Section::Property, Level::Temporal)? {
        invariants.extend(invariants_of(loader, property));
    }
    let mut seen = rustc_hash::FxHashSet::default();
    invariants.retain(|id| seen.insert(*id));
    for (section, name) in &config.names {
        if let Section::Skipped(keyword) = section {
            loader.note(format!("{keyword} {} is skipped", name.text));
        }
    }
    Ok(Behavior {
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
    for part in parts(loader, specification) {
        match part {
            Part::Initially(predicate) => init.push(predicate),
            Part::Steps(action) if next.is_none() => next = Some(action),
            Part::Other(formula) if is_liveness(loader, &formula, 0) => {
                loader.note(format!("the fairness conditions of {name} are skipped"));
            }
            Part::Steps(extra) | Part::Always(extra) | Part::Other(extra) => {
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
            let is_true = |e: &Expr| *e.kind() == Kind::Const(crate::model::Value::Bool(true));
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

/// The `P` of each `[]P` in a property, which TLC checks as an invariant too.
fn invariants_of(loader: &mut Loader, property: DefId) -> Vec<DefId> {
    let definition = &loader.definitions[property.0];
    let (text, span) = (definition.name.clone(), definition.span);
    let name = Name { text, span };
    let mut invariants = Vec::new();
    let all = parts(loader, property);
    for part in &all {
        if let Part::Always(predicate) = part {
            invariants.push(match predicate.kind() {
                Kind::Call(id, args) if args.is_empty() => *id,
                _ => {
                    let id = loader.define("", "", &name, Vec::new(), predicate.clone());
                    loader.definitions[id.0].level = Level::State;
                    id
                }
            });
        }
    }
    if invariants.len() < all.len() {
        let which = if invariants.is_empty() {
            ""
        } else {
            "part of "
        };
        let text = &name.text;
        loader.note(format!(
            "{which}PROPERTY {text} is skipped: only invariants are checked"
        ));
    }
    invariants
}

/// How far definitions are opened in search of conjuncts.
const MAX_UNFOLDING: usize = 24;

fn parts(loader: &Loader, id: DefId) -> Vec<Part> {
    let mut levels = Levels::new(&loader.definitions);
    let mut parts = Vec::new();
    let mut pending = vec![(Expr::call(id), 0)];
    while let Some((formula, depth)) = pending.pop() {
        let opened = match formula.kind() {
            _ if levels.of(&formula) <= Level::State => {
                parts.push(Part::Initially(formula));
                continue;
            }
            _ if depth == MAX_UNFOLDING || parts.len() > 10_000 => None,
            Kind::Op(Op::And, conjuncts) => Some(conjuncts.clone()),
            Kind::Call(ALWAYS, args) => {
                let operand = &args[0];
                parts.push(
                    match (stuttering_step(loader, operand), levels.of(operand)) {
                        (Some(action), _) => Part::Steps(action),
                        (_, Level::Constant | Level::State) => Part::Always(operand.clone()),
                        _ => Part::Other(formula.clone()),
                    },
                );
                continue;
            }
            _ => unfolded(loader, &formula).map(|inner| vec![inner]),
        };
        match opened {
            Some(inner) => pending.extend(inner.into_iter().rev().map(|e| (e, depth + 1))),
            None => parts.push(Part::Other(formula)),
        }
    }
    parts
}

/// A call or a `LET`, with the definitions put in.
fn unfolded(loader: &Loader, expr: &Expr) -> Option<Expr> {
    match expr.kind() {
        Kind::Call(id, args) if id.0 >= super::builtin::TEMPORAL.len() => {
            let definition = &loader.definitions[id.0];
            (!definition.recursive).then(|| definition.body.instantiate(&definition.params, args))
        }
        Kind::Let(defs, body) if defs.iter().all(|def| !def.recursive) && defs.len() < 16 => {
            Some(defs.iter().rev().fold(body.clone(), |body, def| {
                let value = match def.params.is_empty() {
                    true => def.body.clone(),
                    false => Expr::new(Kind::Lambda(def.params.clone(), def.body.clone())),
                };
                body.substitute(&[(def.name.clone(), value)])
            }))
        }
        _ => None,
    }
}

/// The `A` of `[A]_v`, which lowering leaves as a disjunction whose `UNCHANGED` has no span.
fn stuttering_step(loader: &Loader, expr: &Expr) -> Option<Expr> {
    let mut forms = std::iter::successors(Some(expr.clone()), |expr| unfolded(loader, expr));
    forms
        .by_ref()
        .take(MAX_UNFOLDING)
        .find_map(|expr| match expr.kind() {
            Kind::Op(Op::Or, args) => match &args[..] {
                [action, same] if same.span().is_none() => Some(action.clone()),
                _ => None,
            },
            _ => None,
        })
}
