//! The built-in operators, on values.

use super::elements::{Elements, all};
use super::limits::check_count;
use crate::model::{Error, ErrorKind, Op, Value};
use std::cmp::Ordering;
use std::fmt::Write;
use std::mem::discriminant;

/// Applies an operator that needs only the values of its arguments. It fails where TLC does.
pub fn apply(op: Op, args: &[Value]) -> Result<Value, Error> {
    apply_to(op, &args.iter().collect::<smallvec::SmallVec<[_; 4]>>())
}

pub(super) fn apply_to(op: Op, args: &[&Value]) -> Result<Value, Error> {
    let owned = || args.iter().copied().cloned();
    match (op, args) {
        (Op::And, _) => all(args, |arg| boolean(arg)).map(Value::Bool),
        (Op::Or, _) => super::elements::any(args, |arg| boolean(arg)).map(Value::Bool),
        (Op::Set, _) => Ok(Value::set(owned())),
        (Op::Tuple, _) => Ok(Value::tuple(owned())),
        _ if Elements::is_built_by(op) => Elements::of(op, args)?.into_set(),
        (Op::Booleans, []) => Ok(Value::set([false, true].map(Value::Bool))),
        (Op::Seq, [base]) if set(base)?.is_empty() => Ok(Value::set([Value::tuple([])])),
        (Op::Nat | Op::Int | Op::Strings | Op::Seq, _) => {
            let name = if op == Op::Strings {
                "STRING".into()
            } else {
                format!("{op:?}")
            };
            let help = format!("use a finite set, or put `{name} <- Finite` in the configuration");
            Err(failure(format!("`{name}` {INFINITE}")).with_help(help))
        }
        (Op::If, [condition, yes, no]) => Ok((*if boolean(condition)? { yes } else { no }).clone()),
        (Op::SubSeq, [sequence, from, to]) => subsequence(sequence, integer(from)?, integer(to)?),
        (_, [operand]) => unary(op, operand),
        (_, [left, right]) => binary(op, left, right),
        _ => Err(not_strict(op)),
    }
}

const INFINITE: &str = "is infinite, so its elements cannot be listed";

/// Whether evaluation stopped at an infinite set, so that a part of the value may still be had.
pub(super) fn is_about_infinity(error: &Error) -> bool {
    error.message.ends_with(INFINITE)
}

fn not_strict(op: Op) -> Error {
    Error::new(
        ErrorKind::Unsupported,
        format!("{op:?} cannot be applied to these values"),
    )
}

fn unary(op: Op, operand: &Value) -> Result<Value, Error> {
    let count = |count: usize| Value::Int(count as i64);
    Ok(match (op, operand) {
        (Op::Not, _) => Value::Bool(!boolean(operand)?),
        (Op::Neg, _) => Value::Int(arithmetic(Op::Sub, 0, integer(operand)?)?),
        (Op::Domain, _) => Value::Set(
            function(operand)?
                .iter()
                .map(|(key, _)| key.clone())
                .collect(),
        ),
        (Op::BigUnion, _) => {
            let mut elements = Vec::new();
            for member in set(operand)? {
                elements.extend_from_slice(set(member)?);
                if elements.len() > 2 * super::limits::MAX_ELEMENTS {
                    elements.sort_unstable();
                    elements.dedup();
                    check_count(elements.len())?;
                }
            }
            Value::set(elements)
        }
        (Op::Len, Value::Str(text)) => count(text.chars().count()),
        (Op::Len, _) => count(sequence(operand)?.len()),
        (Op::Tail, Value::Str(text)) if !text.is_empty() => {
            subsequence(operand, 2, text.chars().count() as i64)?
        }
        (Op::Head | Op::Tail, _) => match sequence(operand)? {
            [] => return Err(failure(format!("{op:?} of an empty sequence"))),
            [(_, first), ..] if op == Op::Head => first.clone(),
            [_, rest @ ..] => Value::tuple(items(rest)),
        },
        (Op::Cardinality, _) => count(set(operand)?.len()),
        (Op::IsFiniteSet, _) => set(operand).map(|_| Value::Bool(true))?,
        (Op::Permutations, _) => permutations(set(operand)?)?,
        _ => return Err(not_strict(op)),
    })
}

pub(super) fn binary(op: Op, left: &Value, right: &Value) -> Result<Value, Error> {
    Ok(match op {
        Op::Add | Op::Sub | Op::Mul | Op::Div | Op::Mod | Op::Pow => {
            Value::Int(arithmetic(op, integer(left)?, integer(right)?)?)
        }
        Op::Lt => Value::Bool(integer(left)? < integer(right)?),
        Op::Le => Value::Bool(integer(left)? <= integer(right)?),
        Op::Gt => Value::Bool(integer(left)? > integer(right)?),
        Op::Ge => Value::Bool(integer(left)? >= integer(right)?),
        Op::Eq => Value::Bool(equal(left, right)?),
        Op::Ne => Value::Bool(!equal(left, right)?),
        Op::Implies => Value::Bool(!boolean(left)? || boolean(right)?),
        Op::Equiv => Value::Bool(boolean(left)? == boolean(right)?),
        Op::In => Value::Bool(contains(set(right)?, left, true)?),
        Op::NotIn => Value::Bool(!contains(set(right)?, left, true)?),
        Op::SubsetEq => {
            let (small, large) = (set(left)?, set(right)?);
            Value::Bool(small.len() <= large.len() && small.iter().all(|e| has(large, e)))
        }
        Op::Union => union(left, right)?,
        Op::Intersect | Op::Minus => {
            let (elements, others) = (set(left)?, set(right)?);
            let kept = elements
                .iter()
                .filter(|e| has(others, e) == (op == Op::Intersect));
            let kept: Vec<Value> = kept.cloned().collect();
            if kept.len() == elements.len() {
                left.clone()
            } else {
                Value::Set(kept.into())
            }
        }
        Op::Apply => select(left, right)?.clone(),
        Op::Append => {
            check_count(sequence(left)?.len() + 1)?;
            Value::tuple(items(sequence(left)?).chain([right.clone()]))
        }
        Op::Concat => concatenate(left, right)?,
        Op::MapsTo => Value::function([(left.clone(), right.clone())]),
        Op::Merge => {
            let (first, second) = (function(left)?, function(right)?);
            let added = second
                .iter()
                .filter(|(key, _)| Value::position(first, key).is_none());
            let merged: Vec<_> = first.iter().chain(added).cloned().collect();
            check_count(merged.len())?;
            Value::function(merged)
        }
        Op::Assert if boolean(left)? => Value::Bool(true),
        Op::Assert => return Err(failure(format!("assertion failed: {}", brief(right)))),
        _ => return Err(not_strict(op)),
    })
}

fn arithmetic(op: Op, a: i64, b: i64) -> Result<i64, Error> {
    let result = match op {
        Op::Add => a.checked_add(b),
        Op::Sub => a.checked_sub(b),
        Op::Mul => a.checked_mul(b),
        Op::Div if b == 0 => return Err(failure(format!("{a} is divided by zero"))),
        Op::Div => a
            .checked_div(b)
            .map(|q| q - i64::from(a % b != 0 && (a < 0) != (b < 0))),
        Op::Mod if b <= 0 => return Err(failure(format!("{a} % {b} needs a positive divisor"))),
        Op::Mod => Some(a.rem_euclid(b)),
        _ if b < 0 || (a, b) == (0, 0) => return Err(failure(format!("{a} ^ {b} is undefined"))),
        // Past 64, only 0, 1 and -1 have powers that fit, and only the parity matters.
        _ => a.checked_pow(b.min(64 + b % 2) as u32),
    };
    result.ok_or_else(|| {
        failure(format!("integer overflow, in arithmetic on {a} and {b}"))
            .with_help("integers have 64 bits; bound the value with a guard or a CONSTRAINT")
    })
}

fn is_comparable(a: &Value, b: &Value) -> bool {
    discriminant(a) == discriminant(b)
        || matches!((a, b), (Value::Model(_), _) | (_, Value::Model(_)))
}

#[cold]
pub(super) fn incomparable(a: &Value, b: &Value) -> Error {
    failure(format!("{} cannot be compared with {}", brief(a), brief(b)))
        .with_help("use values of one kind, or a model value, which differs from everything")
}

#[inline]
pub(super) fn equal(a: &Value, b: &Value) -> Result<bool, Error> {
    match is_comparable(a, b) {
        true => Ok(a == b),
        false => Err(incomparable(a, b)),
    }
}

fn has(elements: &[Value], wanted: &Value) -> bool {
    match elements.len() {
        0..=8 => elements.contains(wanted),
        _ => elements.binary_search(wanted).is_ok(),
    }
}

/// If `strict`, it is an error when no element can be compared with `wanted`.
pub(super) fn contains(elements: &[Value], wanted: &Value, strict: bool) -> Result<bool, Error> {
    let found = has(elements, wanted);
    match elements.first() {
        Some(first) if strict && !found && !elements.iter().any(|e| is_comparable(e, wanted)) => {
            Err(incomparable(wanted, first))
        }
        _ => Ok(found),
    }
}

fn union(left: &Value, right: &Value) -> Result<Value, Error> {
    let (mut a, mut b) = (set(left)?, set(right)?);
    if let [only] = b {
        let Err(index) = a.binary_search(only) else {
            return Ok(left.clone());
        };
        return Ok(Value::Set(
            a[..index]
                .iter()
                .chain(b)
                .chain(&a[index..])
                .cloned()
                .collect(),
        ));
    }
    if b.is_empty() {
        return Ok(left.clone());
    }
    let mut merged = Vec::with_capacity(a.len() + b.len());
    while let ([x, ..], [y, ..]) = (a, b) {
        let order = x.cmp(y);
        merged.push(if order == Ordering::Greater { y } else { x }.clone());
        a = &a[usize::from(order != Ordering::Greater)..];
        b = &b[usize::from(order != Ordering::Less)..];
    }
    merged.extend(a.iter().chain(b).cloned());
    check_count(merged.len())?;
    Ok(Value::Set(merged.into()))
}

#[inline]
pub(super) fn select<'v>(from: &'v Value, key: &Value) -> Result<&'v Value, Error> {
    let pairs = function(from)?;
    match Value::position(pairs, key) {
        Some(index) => Ok(&pairs[index].1),
        None => Err(outside_domain(key, &brief(from))),
    }
}

#[cold]
pub(super) fn outside_domain(key: &Value, function: &str) -> Error {
    failure(format!("{} is not in the domain of {function}", brief(key)))
        .with_help("guard the use with a test that comes before it")
}

fn items(pairs: &[(Value, Value)]) -> impl Iterator<Item = Value> {
    pairs.iter().map(|(_, item)| item.clone())
}

fn concatenate(left: &Value, right: &Value) -> Result<Value, Error> {
    if let (Value::Str(a), Value::Str(b)) = (left, right) {
        check_count(a.len() + b.len())?;
        return Ok(Value::string(&format!("{a}{b}")));
    }
    let (a, b) = (sequence(left)?, sequence(right)?);
    check_count(a.len() + b.len())?;
    Ok(Value::tuple(items(a).chain(items(b))))
}

fn subsequence(whole: &Value, from: i64, to: i64) -> Result<Value, Error> {
    let range = |length: usize| match () {
        _ if from > to => Ok(0..0),
        _ if from >= 1 && to <= length as i64 => Ok(from as usize - 1..to as usize),
        _ => Err(failure(format!(
            "{from}..{to} is not within {}",
            brief(whole)
        ))),
    };
    if let Value::Str(text) = whole {
        let characters: Vec<char> = text.chars().collect();
        return Ok(Value::string(&String::from_iter(
            &characters[range(characters.len())?],
        )));
    }
    let pairs = sequence(whole)?;
    Ok(Value::tuple(items(&pairs[range(pairs.len())?])))
}

fn permutations(elements: &[Value]) -> Result<Value, Error> {
    check_count((1..=elements.len()).fold(1, usize::saturating_mul))?;
    let mut orders = vec![Vec::new()];
    for (count, element) in elements.iter().enumerate() {
        let insertions = |order: &Vec<Value>| -> Vec<Vec<Value>> {
            let at = |index| {
                [
                    &order[..index],
                    std::slice::from_ref(element),
                    &order[index..],
                ]
                .concat()
            };
            (0..=count).map(at).collect()
        };
        orders = orders.iter().flat_map(insertions).collect();
    }
    let function = |order| Value::function(elements.iter().cloned().zip::<Vec<Value>>(order));
    Ok(Value::set(orders.into_iter().map(function)))
}

#[cold]
pub(super) fn failure(message: String) -> Error {
    Error::new(ErrorKind::Evaluation, message)
}

#[cold]
fn mismatch(wanted: &str, found: &Value) -> Error {
    failure(format!("expected {wanted}, found {}", brief(found)))
}

#[inline]
pub(super) fn boolean(value: &Value) -> Result<bool, Error> {
    value
        .as_bool()
        .ok_or_else(|| mismatch("TRUE or FALSE", value))
}

#[inline]
pub(super) fn integer(value: &Value) -> Result<i64, Error> {
    value.as_int().ok_or_else(|| mismatch("an integer", value))
}

#[inline]
pub(super) fn set(value: &Value) -> Result<&[Value], Error> {
    value.as_set().ok_or_else(|| mismatch("a set", value))
}

#[inline]
pub(super) fn function(value: &Value) -> Result<&[(Value, Value)], Error> {
    value
        .as_function()
        .ok_or_else(|| mismatch("a function, record or sequence", value))
}

pub(super) fn sequence(value: &Value) -> Result<&[(Value, Value)], Error> {
    value
        .as_sequence()
        .ok_or_else(|| mismatch("a sequence", value))
}

/// A value as an error message shows it: cut short if it is long.
pub(super) fn brief(value: &Value) -> String {
    struct Capped(String);
    impl Write for Capped {
        fn write_str(&mut self, text: &str) -> std::fmt::Result {
            self.0.extend(text.chars().take(160));
            if self.0.len() < 160 {
                Ok(())
            } else {
                Err(std::fmt::Error)
            }
        }
    }
    let mut capped = Capped(String::new());
    match write!(capped, "{value}") {
        Ok(()) => capped.0,
        Err(_) => capped.0 + " ...",
    }
}
