//! `ToString`, as TLC gives it.
//!
//! TLC's text is not a function of the value: `1..2` and `{1, 2}` differ, and a record keeps its
//! fields as they were written until something compares it. So this looks at the expression too,
//! and refuses where neither that nor the rest of the model settles the text.

use super::apply::brief;
use super::limits::{check_count, count_parts};
use crate::model::{Binder, Definition, Error, ErrorKind, Expr, Kind, Model, Op, Value};

/// From this size on, TLC writes `SUBSET S` and `[S -> T]` as formulas.
const MANY_COMPOSITES: usize = 128;

/// `ToString(source)`, where `source` has `value`.
pub(crate) fn to_string(model: &Model, source: &Expr, value: &Value) -> Result<Value, Error> {
    count_parts(value)?;
    let text = text(model, Some(source), value)?;
    check_count(text.len())?;
    Ok(Value::string(&text))
}

fn text(model: &Model, source: Option<&Expr>, value: &Value) -> Result<String, Error> {
    let source = source.map(|source| form(model, source));
    match value {
        Value::Set(elements) => set(model, source, value, elements),
        Value::Fun(pairs) if value.as_sequence().is_some() => {
            let item = |(index, (_, item)): (usize, &(Value, Value))| match source {
                Some(Kind::Op(Op::Tuple, items)) => text(model, items.get(index), item),
                _ => text(model, None, item),
            };
            joined(["<<", ", ", ">>"], pairs.iter().enumerate().map(item))
        }
        Value::Fun(pairs) => function(model, source, value, pairs),
        _ => Ok(value.to_string()),
    }
}

/// What builds the value, behind names. TLC evaluates a constant definition ahead and sorts the
/// records in it, but only in some modules, so of those only the sets are looked at.
fn form<'m>(model: &'m Model, mut source: &'m Expr) -> &'m Kind {
    let mut is_sortable = None;
    loop {
        source = match source.kind() {
            Kind::Let(_, body) => body,
            call @ Kind::Call(id, args) if !model.definition(*id).recursive => {
                // The search makes nameless definitions, which TLC does not have.
                let Definition { name, body, .. } = model.definition(*id);
                is_sortable = is_sortable.or((args.is_empty() && !name.is_empty()).then_some(call));
                body
            }
            kind @ (Kind::Record(_) | Kind::Op(Op::Tuple, _)) => {
                return is_sortable.unwrap_or(kind);
            }
            kind => return kind,
        };
    }
}

fn set(
    model: &Model,
    source: Option<&Kind>,
    value: &Value,
    elements: &[Value],
) -> Result<String, Error> {
    if let (Some(Value::Int(low)), Some(Value::Int(high))) = (elements.first(), elements.last())
        && high.abs_diff(*low) == elements.len() as u64 - 1
    {
        match source {
            Some(Kind::Op(Op::Range, _)) => return Ok(format!("{low}..{high}")),
            Some(Kind::Const(_) | Kind::Op(Op::Set, _)) => {}
            Some(Kind::Bind(Binder::Map | Binder::Filter, ..)) => {}
            _ if !model.habits().keeps_ranges => {}
            _ => return Err(unsettled(value, "it is a range or a list")),
        }
    }
    if elements.len() >= MANY_COMPOSITES
        && matches!(elements.last(), Some(Value::Set(_) | Value::Fun(_)))
    {
        return Err(unsettled(value, "it is a formula or a list"));
    }
    let elements = model.order().sorted(elements).into_iter();
    joined(
        ["{", ", ", "}"],
        elements.map(|element| text(model, None, element)),
    )
}

fn function(
    model: &Model,
    source: Option<&Kind>,
    value: &Value,
    pairs: &[(Value, Value)],
) -> Result<String, Error> {
    let mut pairs: Vec<_> = pairs.iter().map(|(key, part)| (key, None, part)).collect();
    pairs.sort_by(|a, b| model.order().compare(a.0, b.0));
    match source {
        Some(Kind::Record(fields)) => {
            for (position, (name, field)) in fields.iter().enumerate() {
                let is_named = |key: &Value| matches!(key, Value::Str(key) if key == name);
                if let Some(found) = pairs.iter().position(|pair| is_named(pair.0)) {
                    pairs[found].1 = Some(field);
                    pairs.swap(position, found);
                }
            }
        }
        Some(Kind::Bind(Binder::Function, ..)) => {}
        _ if pairs.len() < 2 || !model.habits().may_be_unsorted(value) => {}
        _ => return Err(unsettled(value, "its arguments have been sorted")),
    }
    let is_record = value.as_record().is_some();
    let parts = pairs.into_iter().map(|(key, source, part)| {
        let part = text(model, source, part)?;
        Ok(match key {
            Value::Str(name) if is_record => format!("{name} |-> {part}"),
            _ => format!("{} :> {part}", text(model, None, key)?),
        })
    });
    match is_record {
        true => joined(["[", ", ", "]"], parts),
        false => joined(["(", " @@ ", ")"], parts),
    }
}

fn joined(
    [open, separator, close]: [&str; 3],
    parts: impl Iterator<Item = Result<String, Error>>,
) -> Result<String, Error> {
    let parts: Vec<String> = parts.collect::<Result<_, _>>()?;
    Ok(format!("{open}{}{close}", parts.join(separator)))
}

fn unsettled(value: &Value, question: &str) -> Error {
    let message = format!(
        "ToString of {} is not supported here: TLC's text depends on whether {question}",
        brief(value)
    );
    Error::new(ErrorKind::Unsupported, message)
        .with_help("build the text from its parts, with `\\o`")
}
