//! Gives constants their values, and replaces definitions, as the configuration says.

use super::builtin::is_standard;
use super::copies::Setting;
use super::modules::Loader;
use super::scope::{Meaning, Param, Scope};
use super::uses::unknown_name;
use crate::model::{DefId, Error, Expr, Kind, Level, Op, Value};
use crate::syntax::ast::Name;
use crate::syntax::config::{Assignment, Config, Literal, Replacement};
use rustc_hash::{FxHashMap, FxHashSet};

/// Returns the bodies that the replaced definitions had.
pub(super) fn assign(
    loader: &mut Loader,
    config: &Config,
    root: &Scope,
) -> Result<FxHashMap<DefId, Expr>, Error> {
    let declared: FxHashSet<DefId> = loader.constants.iter().copied().collect();
    let mut assigned = FxHashSet::default();
    let mut originals = FxHashMap::default();
    let mut replacements = Vec::new();
    for assignment in &config.assignments {
        replacements.push((assignment, targets(loader, assignment, root)?));
    }
    // Where two reach one definition, the root's wins, and else that of the outer module.
    replacements.sort_by_key(|(assignment, targets)| {
        let depths = targets
            .iter()
            .map(|id| loader.origins[id.0].lineage.depth());
        assignment
            .module
            .as_ref()
            .and(depths.min())
            .unwrap_or(usize::MAX)
    });
    for (assignment, targets) in &replacements {
        let name = &assignment.name;
        for &id in targets {
            let body = replacement(loader, config, assignment, id, root)?;
            let old = std::mem::replace(&mut loader.definitions[id.0].body, body);
            if assigned.insert(id) {
                if !declared.contains(&id) {
                    loader.constants.push(id);
                    originals.insert(id, old);
                }
            } else if declared.contains(&id) && old != loader.definitions[id.0].body {
                let message = format!("`{}` is given two values", name.text);
                return Err(Error::input(name.span, message, "remove one of them"));
            }
        }
    }
    for (assignment, targets) in &replacements {
        for &id in targets {
            refuse_if_captured(loader, assignment, id);
        }
    }
    let mut missing = loader.constants.iter().filter(|id| !assigned.contains(id));
    match missing.next() {
        Some(first) => Err(unassigned(loader, *first, missing.count())),
        None => Ok(originals),
    }
}

/// Needs the levels of the definitions, which depend on what `assign` does.
pub(super) fn check_levels(
    loader: &Loader,
    replaced: &FxHashMap<DefId, Expr>,
) -> Result<(), Error> {
    let declared = loader
        .constants
        .iter()
        .filter(|id| !replaced.contains_key(id));
    let mut declared = declared.map(|id| &loader.definitions[id.0]);
    match declared.find(|constant| constant.params.is_empty() && constant.level > Level::Constant) {
        None => Ok(()),
        Some(constant) => Err(Error::input(
            constant.body.span().unwrap_or(constant.span),
            format!(
                "this depends on variables, so it cannot be the constant `{}`",
                constant.name
            ),
            "name a definition that uses only constants",
        )),
    }
}

fn unassigned(loader: &Loader, id: DefId, more: usize) -> Error {
    let constant = &loader.definitions[id.0];
    let name = &constant.name;
    let others = if more > 0 {
        format!(", nor have {more} more")
    } else {
        String::new()
    };
    let line = match constant.params.is_empty() {
        true => format!("`CONSTANT {name} = ...` (such as 3 or {{a, b, c}})"),
        false => format!("`CONSTANT {name} <- SomeDefinition`"),
    };
    let beside = loader.options.spec.with_extension("cfg");
    let config = loader.options.config.as_ref().unwrap_or(&beside);
    let message = format!("the constant `{name}` has no value{others}");
    Error::input(
        constant.span,
        message,
        format!("add {line} to {}", config.display()),
    )
}

/// TLC evaluates a replacement under the substitutions of the instance that uses it, so there
/// its constants and variables mean other things than in the root.
fn refuse_if_captured(loader: &mut Loader, assignment: &Assignment, target: DefId) {
    let Replacement::Definition(other) = &assignment.replacement else {
        return;
    };
    if loader.origins[target.0].lineage.setting != Setting::Substituted {
        return;
    }
    let (mut pending, mut seen) = (vec![target], FxHashSet::default());
    let mut captured = None;
    while let Some(id) = pending.pop() {
        loader.definitions[id.0].body.walk(|expr| {
            let (name, span) = match expr.kind() {
                Kind::Var(id) => (&loader.variables[id.0].name, loader.variables[id.0].span),
                Kind::Call(id, _) if seen.insert(*id) => {
                    pending.push(*id);
                    (
                        &loader.definitions[id.0].name,
                        loader.definitions[id.0].span,
                    )
                }
                _ => return,
            };
            if loader.rebound.contains(&span) {
                captured = Some(name);
            }
        });
    }
    if let Some(name) = captured {
        let (old, new) = (&assignment.name.text, &other.text);
        let what = format!("`{old} <- {new}`, inside an instance that substitutes for `{name}`,");
        loader.definitions[target.0].body = Expr::at(Kind::Unsupported(what.into()), other.span);
    }
}

/// The definitions that an assignment replaces.
fn targets(
    loader: &mut Loader,
    assignment: &Assignment,
    root: &Scope,
) -> Result<Vec<DefId>, Error> {
    let Assignment { name, module, .. } = assignment;
    let mut found: Vec<DefId> = match module {
        Some(module) => {
            let scopes = loader.named_scopes.iter();
            let mut scopes = scopes.filter(|(named, _)| *named == module.text);
            let own = scopes.find_map(|(_, scope)| scope.definition(&name.text));
            own.map(|id| loader.same_body(id))
        }
        None => root.definition(&name.text).map(|id| loader.same_object(id)),
    }
    .unwrap_or_default();
    if found.is_empty() && module.is_none() {
        // TLC wants the root to import a standard operator. Here any module may.
        let origins = loader.origins.iter().enumerate();
        let standard = origins.filter(|(_, o)| o.name == name.text && is_standard(&o.module));
        found.extend(standard.map(|(index, _)| DefId(index)));
    }
    if !found.is_empty() {
        return Ok(found);
    }
    let meaning = root.0.get(&name.text).map(|entry| &entry.meaning);
    if let Some(Meaning::Var(_)) = meaning {
        let message = format!("`{}` is a variable", name.text);
        let help = "only constants and definitions take a value here";
        return Err(Error::input(name.span, message, help));
    }
    match &assignment.replacement {
        Replacement::Definition(_) => return Err(unknown_name(name, root.0.keys())),
        Replacement::Value(Literal::Word(word)) if *word == name.text => {}
        Replacement::Value(_) => {
            let name = &name.text;
            loader.note(format!(
                "the configuration gives a value to `{name}`, which the spec lacks"
            ));
        }
    }
    Ok(found)
}

fn replacement(
    loader: &mut Loader,
    config: &Config,
    assignment: &Assignment,
    target: DefId,
    root: &Scope,
) -> Result<Expr, Error> {
    let other: &Name = match &assignment.replacement {
        _ if !assignment.arguments.is_empty() => return table(loader, config, assignment, target),
        Replacement::Value(literal) => return Ok(Expr::constant(value(loader, literal))),
        Replacement::Definition(other) => other,
    };
    let entry = root
        .qualified(&other.text)
        .or(super::builtin::core(&other.text));
    let entry = entry.ok_or_else(|| unknown_name(other, root.0.keys()))?;
    let origin = &loader.origins[target.0];
    let own = &origin.params[origin.implicit..];
    let fits = own
        .iter()
        .map(|param| &param.arity)
        .eq(entry.signature.iter());
    let args = own.iter().map(Param::forwarded).collect();
    let body = entry.applied(Vec::new(), args).filter(|_| fits);
    body.map(|kind| Expr::at(kind, other.span)).ok_or_else(|| {
        let message = format!("`{}` cannot replace `{}`", other.text, origin.name);
        let help = format!("name a definition with {} parameter(s)", own.len());
        Error::input(other.span, message, help)
    })
}

/// All lines such as `F(1, 2) = 3` for one operator, as a `CASE`.
fn table(
    loader: &mut Loader,
    config: &Config,
    first: &Assignment,
    target: DefId,
) -> Result<Expr, Error> {
    let origin = &loader.origins[target.0];
    let params = origin.params[origin.implicit..].to_vec();
    let module = |line: &Assignment| line.module.as_ref().map(|name| name.text.clone());
    let lines = config.assignments.iter();
    let mut arms = Vec::new();
    for line in
        lines.filter(|line| line.name.text == first.name.text && module(line) == module(first))
    {
        let fits = line.arguments.len() == params.len() && params.iter().all(|p| p.arity == 0);
        let (Replacement::Value(result), true) = (&line.replacement, fits) else {
            let message = format!("this does not fit the parameters of `{}`", line.name.text);
            let help = format!("give {} value(s) in parentheses on each line", params.len());
            return Err(Error::input(line.name.span, message, help));
        };
        let mut constant = |literal| Expr::constant(value(loader, literal));
        let pairs = params.iter().zip(&line.arguments);
        let tests =
            pairs.map(|(param, given)| Expr::op(Op::Eq, [param.forwarded(), constant(given)]));
        arms.push((Expr::op(Op::And, tests), constant(result)));
    }
    let missing = format!(
        "the configuration gives `{}` no value for these arguments",
        first.name.text
    );
    let failure = [Value::Bool(false), Value::string(&missing)].map(Expr::constant);
    Ok(Expr::new(Kind::Case(
        arms,
        Some(Expr::op(Op::Assert, failure)),
    )))
}

fn value(loader: &mut Loader, literal: &Literal) -> Value {
    match literal {
        Literal::Number(number) => Value::Int(*number),
        Literal::Text(text) => Value::Str(loader.symbol(text)),
        Literal::Word(word) if word == "TRUE" || word == "FALSE" => Value::Bool(word == "TRUE"),
        Literal::Word(word) => Value::Model(loader.symbol(word)),
        Literal::Set(items) => Value::set(items.iter().map(|item| value(loader, item))),
    }
}
