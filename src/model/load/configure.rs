//! Gives constants their values, and replaces definitions, as the configuration says.

use super::modules::Loader;
use super::scope::{Meaning, Param, Scope};
use super::uses::unknown_name;
use crate::model::{DefId, Error, Expr, Value};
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
    for assignment in &config.assignments {
        let name = &assignment.name;
        for id in targets(loader, assignment, root)? {
            let body = replacement(loader, assignment, id, root)?;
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
    let mut missing = loader.constants.iter().filter(|id| !assigned.contains(id));
    match missing.next() {
        Some(first) => Err(unassigned(loader, *first, missing.count())),
        None => Ok(originals),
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

/// The definitions that an assignment replaces: with `[Module]`, one for each instance.
fn targets(
    loader: &mut Loader,
    assignment: &Assignment,
    root: &Scope,
) -> Result<Vec<DefId>, Error> {
    let Assignment { name, module, .. } = assignment;
    let from = |accept: &dyn Fn(&str) -> bool| -> Vec<DefId> {
        let origins = loader.origins.iter().enumerate();
        let found = origins.filter(|(_, o)| o.name == name.text && accept(&o.module));
        found.map(|(index, _)| DefId(index)).collect()
    };
    let mut found = match module {
        Some(module) => from(&|origin| origin == module.text),
        None => root.definition(&name.text).into_iter().collect(),
    };
    if found.is_empty() {
        // The module may only import the name. TLC then replaces it wherever it is used.
        found = match module {
            Some(_) => from(&|origin| !origin.is_empty()),
            None => from(&super::builtin::is_standard),
        };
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
    assignment: &Assignment,
    target: DefId,
    root: &Scope,
) -> Result<Expr, Error> {
    let other: &Name = match &assignment.replacement {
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

fn value(loader: &mut Loader, literal: &Literal) -> Value {
    match literal {
        Literal::Number(number) => Value::Int(*number),
        Literal::Text(text) => Value::Str(loader.symbol(text)),
        Literal::Word(word) if word == "TRUE" || word == "FALSE" => Value::Bool(word == "TRUE"),
        Literal::Word(word) => Value::Model(loader.symbol(word)),
        Literal::Set(items) => Value::set(items.iter().map(|item| value(loader, item))),
    }
}
