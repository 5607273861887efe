//! Writes down finite types for the values that were observed. They are claims, to be proved like any other.

mod limits;
mod numbers;

pub use limits::Limit;

use crate::ic3::spell;
use crate::model::{Binder, DefId, Expr, Kind, Level, Local, Model, Op, Symbol, Value, VarId};
use crate::symbolic::{Encoder, Env, is_index_range};
use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};

pub struct Inference<'a> {
    model: &'a Model,
    /// Constant sets that have a name, the declared ones first.
    sets: Vec<(Expr, BTreeSet<Value>)>,
    /// The sets that the initial predicate builds functions on.
    domains: Vec<BTreeSet<Value>>,
    /// Model values that have a name.
    names: BTreeMap<Value, Expr>,
    /// The configured numbers that have a name.
    numbers: Vec<(DefId, i64)>,
    /// The variable whose type is being written.
    pub subject: VarId,
    /// Numbers and lengths get no bound.
    is_open: Cell<bool>,
}

/// Where a value stands, which decides how sequences in it are bounded.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    /// Only functions on fixed domains lie above, so a separate conjunct can bound a length.
    Reachable,
    Inside,
}

fn number(n: i64) -> Expr {
    Expr::constant(Value::Int(n))
}

fn union(parts: impl IntoIterator<Item = Expr>) -> Expr {
    parts
        .into_iter()
        .reduce(|all, part| Expr::op(Op::Union, [all, part]))
        .unwrap_or_else(|| Expr::op(Op::Set, []))
}

pub fn field_names(pairs: &[(Value, Value)]) -> Option<Vec<Symbol>> {
    let name = |pair: &(Value, Value)| match &pair.0 {
        Value::Str(name)
            if name.starts_with(char::is_alphabetic)
                && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') =>
        {
            Some(name.clone())
        }
        _ => None,
    };
    pairs
        .iter()
        .map(name)
        .collect::<Option<Vec<_>>>()
        .filter(|names| !names.is_empty())
}

type Pairs<'v> = &'v [(Value, Value)];

/// By kind, if they are tuples such as `<<"ask", n>>` and `<<"reply", n, 3>>`, whose first item
/// tells the rest.
fn tagged_tuples<'v>(functions: &[Pairs<'v>]) -> Option<Vec<Vec<Pairs<'v>>>> {
    let mut kinds: BTreeMap<&Value, Vec<Pairs>> = BTreeMap::new();
    for &pairs in functions {
        let tag = pairs.first().filter(|it| matches!(it.1, Value::Str(_)))?;
        let kind = kinds.entry(&tag.1).or_default();
        let fits = kind.first().is_none_or(|other| other.len() == pairs.len());
        (fits && is_index_range(pairs.iter().map(|it| &it.0))).then(|| kind.push(pairs))?;
    }
    let mut items = functions.iter().copied().flatten();
    let is_mixed = items.any(|item| !matches!(item.1, Value::Str(_)));
    let differ = functions.iter().any(|it| it.len() != functions[0].len());
    (is_mixed && differ).then(|| kinds.into_values().collect())
}

/// The constant sets that the initial predicate builds functions on, such as `1..N - 1`.
pub fn function_domains(model: &Model) -> Vec<&Expr> {
    let (mut seen, mut domains, mut open) = (BTreeSet::new(), Vec::new(), vec![&model.init]);
    while let Some(expr) = open.pop() {
        match expr.kind() {
            Kind::Call(id, _) if seen.insert(*id) => open.push(&model.definition(*id).body),
            Kind::Bind(Binder::Function, bounds, _) => {
                domains.extend(bounds.iter().map(|bound| &bound.set))
            }
            Kind::Op(Op::FunctionSet, args) => domains.push(&args[0]),
            _ => {}
        }
        open.extend(expr.children());
    }
    domains.retain(|set| model.level(set) == Level::Constant);
    domains
}

impl<'a> Inference<'a> {
    pub fn new(model: &'a Model, encoder: &mut Encoder) -> Inference<'a> {
        let (mut sets, mut names, mut numbers) = (Vec::new(), BTreeMap::new(), Vec::new());
        let others = (0..model.definitions.len())
            .map(DefId)
            .filter(|id| !model.constants.contains(id));
        for id in model.constants.iter().copied().chain(others) {
            let (definition, name) = (model.definition(id), Expr::call(id));
            if definition.params.is_empty()
                && definition.level == Level::Constant
                && model.name_in_scope(id).is_some()
                && !encoder.is_large_set(&name)
            {
                match encoder.constant(&name, &Env::default()) {
                    Some(Value::Set(members)) => {
                        sets.push((name, members.iter().cloned().collect()))
                    }
                    Some(atom @ Value::Model(_)) if model.constants.contains(&id) => {
                        _ = names.entry(atom).or_insert(name)
                    }
                    Some(Value::Int(number)) if model.constants.contains(&id) => {
                        numbers.push((id, number))
                    }
                    _ => {}
                }
            }
        }
        let mut domains = Vec::new();
        for domain in function_domains(model) {
            if domain.free_locals().is_empty()
                && model.can_print(domain)
                && !encoder.is_large_set(domain)
                && let Some(Value::Set(members)) = encoder.constant(domain, &Env::default())
            {
                let members: BTreeSet<Value> = members.iter().cloned().collect();
                sets.push((domain.clone(), members.clone()));
                domains.push(members);
            }
        }
        Inference {
            model,
            sets,
            domains,
            names,
            numbers,
            subject: VarId(0),
            is_open: Cell::new(false),
        }
    }

    /// As `membership`, with `Nat`, `Int` and `Seq` for the numbers and lengths that were seen.
    pub fn open_membership(&self, term: Expr, values: &[Value]) -> Option<Expr> {
        self.is_open.set(true);
        let formula = self.membership(term, values);
        self.is_open.set(false);
        formula
    }

    /// The arguments of a function must stay finite.
    fn type_of_keys(&self, keys: &BTreeSet<Value>) -> Option<Expr> {
        let outer = self.is_open.replace(false);
        let set = self.type_of(&keys.iter().collect::<Vec<_>>(), Place::Inside);
        self.is_open.set(outer);
        set
    }

    /// `term \in T` or `term \subseteq T`.
    pub fn membership(&self, term: Expr, values: &[Value]) -> Option<Expr> {
        let set = self.type_of(&values.iter().collect::<Vec<_>>(), Place::Reachable)?;
        let formula = match set.kind() {
            Kind::Op(Op::PowerSet, args) => Expr::op(Op::SubsetEq, [term, args[0].clone()]),
            // This way of saying it needs no list of the possible domains.
            _ if let Some((keys, results)) = set.as_partial_functions() => {
                let domain = Expr::op(Op::Domain, [term.clone()]);
                let functions = Expr::op(Op::FunctionSet, [domain.clone(), results.clone()]);
                Expr::op(
                    Op::And,
                    [
                        Expr::op(Op::SubsetEq, [domain, keys.clone()]),
                        Expr::op(Op::In, [term, functions]),
                    ],
                )
            }
            _ => Expr::op(Op::In, [term, set]),
        };
        self.model.can_print(&formula).then_some(formula)
    }

    fn named(&self, members: &BTreeSet<Value>) -> Option<Expr> {
        self.sets
            .iter()
            .find(|set| set.1 == *members)
            .map(|set| set.0.clone())
    }

    fn type_of(&self, values: &[&Value], place: Place) -> Option<Expr> {
        let mut parts = Vec::new();
        let scalars: BTreeSet<&Value> = values
            .iter()
            .copied()
            .filter(|value| value.as_set().is_none() && value.as_function().is_none())
            .collect();
        if scalars.iter().any(|value| value.as_bool().is_some()) {
            parts.push(Expr::op(Op::Booleans, []));
        }
        let numbers: Vec<i64> = scalars.iter().filter_map(|value| value.as_int()).collect();
        let mut listed: Vec<Expr> = scalars
            .iter()
            .filter(|value| matches!(value, Value::Str(_)))
            .map(|&value| Expr::constant(value.clone()))
            .collect();
        match numbers[..] {
            [least, ..] if self.is_open.get() => {
                parts.push(Expr::op(if least < 0 { Op::Int } else { Op::Nat }, []))
            }
            [low, .., high]
                if self.model.has_op(Op::Range)
                    && high.saturating_sub(low) <= 4 * numbers.len() as i64 =>
            {
                parts.push(Expr::op(Op::Range, [number(low), self.limit(high)]))
            }
            _ => listed.extend(numbers.into_iter().map(number)),
        }
        let mut atoms: Vec<&Value> = scalars
            .iter()
            .copied()
            .filter(|value| matches!(value, Value::Model(_)))
            .collect();
        while let Some(atom) = atoms.pop() {
            let homes = self.sets.iter().filter(|set| {
                set.1.contains(atom) && set.1.iter().all(|member| matches!(member, Value::Model(_)))
            });
            // The set with most of the values, and fewest others.
            match homes.min_by_key(|set| {
                (
                    atoms.iter().filter(|&&atom| !set.1.contains(atom)).count(),
                    set.1.len(),
                )
            }) {
                Some((name, members)) => {
                    parts.push(name.clone());
                    atoms.retain(|&atom| !members.contains(atom));
                }
                None => listed.push(self.names.get(atom)?.clone()),
            }
        }
        let is_mixed = !scalars.is_empty() || values.iter().any(|value| value.as_set().is_some());
        if values.iter().any(|value| value.as_set().is_some()) {
            let members: Vec<&Value> = values
                .iter()
                .filter_map(|value| value.as_set())
                .flatten()
                .collect();
            parts.push(Expr::op(
                Op::PowerSet,
                [self.type_of(&members, Place::Inside)?],
            ));
        }
        let functions: BTreeSet<&[(Value, Value)]> = values
            .iter()
            .filter_map(|value| value.as_function())
            .collect();
        parts.extend(self.function_types(
            functions.into_iter().collect(),
            if is_mixed { Place::Inside } else { place },
        )?);
        parts.extend((!listed.is_empty()).then(|| Expr::op(Op::Set, listed)));
        Some(union(parts))
    }

    fn function_types(&self, functions: Vec<&[(Value, Value)]>, place: Place) -> Option<Vec<Expr>> {
        let (records, others): (Vec<_>, Vec<_>) = functions
            .into_iter()
            .partition(|pairs| field_names(pairs).is_some());
        // Messages with the same fields are still told apart by a field that names their type.
        // That is the one which all kinds have, if there is one.
        let mut groups: BTreeMap<_, Vec<_>> = BTreeMap::new();
        let several_kinds = records
            .iter()
            .any(|pairs| field_names(pairs) != field_names(records[0]));
        let is_text = |pair: &&(Value, Value)| several_kinds && matches!(pair.1, Value::Str(_));
        let has_text =
            |pairs: Pairs, key: &Value| pairs.iter().filter(is_text).any(|it| it.0 == *key);
        let texts = records.iter().take(1).copied().flatten().filter(is_text);
        let shared = (texts.map(|it| &it.0)).find(|key| records.iter().all(|it| has_text(it, key)));
        for &pairs in &records {
            let mut texts = pairs.iter().filter(is_text);
            let tag = texts
                .find(|it| shared.is_none_or(|key| it.0 == *key))
                .map(|it| &it.1);
            groups
                .entry((field_names(pairs)?, tag))
                .or_default()
                .push(pairs);
        }
        let place = if groups.len() + usize::from(!others.is_empty()) > 1 {
            Place::Inside
        } else {
            place
        };
        let mut types = Vec::new();
        for ((names, _), group) in groups {
            types.push(Expr::new(Kind::RecordSet(
                names
                    .into_iter()
                    .zip(self.columns(&group, place)?)
                    .collect(),
            )));
        }
        match tagged_tuples(&others) {
            Some(kinds) => {
                for rows in kinds {
                    types.push(match &self.columns(&rows, Place::Inside)?[..] {
                        [_] => Expr::op(
                            Op::Set,
                            [spell(&Value::function(rows[0].to_vec()), &self.names)],
                        ),
                        columns => Expr::op(Op::Product, columns.to_vec()),
                    });
                }
            }
            None if others.is_empty() => {}
            None => types.push(self.mapping_type(&others, place)?),
        }
        Some(types)
    }

    fn columns(&self, rows: &[&[(Value, Value)]], place: Place) -> Option<Vec<Expr>> {
        (0..rows[0].len())
            .map(|column| {
                self.type_of(
                    &rows.iter().map(|row| &row[column].1).collect::<Vec<_>>(),
                    place,
                )
            })
            .collect()
    }

    fn mapping_type(&self, functions: &[&[(Value, Value)]], place: Place) -> Option<Expr> {
        let keys: BTreeSet<Value> = functions
            .iter()
            .copied()
            .flatten()
            .map(|pair| pair.0.clone())
            .collect();
        let results: Vec<&Value> = functions
            .iter()
            .copied()
            .flatten()
            .map(|pair| &pair.1)
            .collect();
        if keys.is_empty() {
            return Some(Expr::op(Op::Set, [Expr::op(Op::Tuple, [])]));
        }
        let functions_on = |domain: Expr, place: Place| {
            Some(Expr::op(
                Op::FunctionSet,
                [domain, self.type_of(&results, place)?],
            ))
        };
        let exact_keys = self
            .exact_set(&keys)
            .filter(|set| self.model.can_print(set));
        if let Some(exact_keys) =
            exact_keys.filter(|_| functions.iter().all(|pairs| pairs.len() == keys.len()))
        {
            let kinds: BTreeSet<_> = results
                .iter()
                .map(|value| {
                    (
                        value.as_int().is_some(),
                        value.as_set().is_some(),
                        value.as_function().is_some(),
                        matches!(value, Value::Str(_)),
                    )
                })
                .collect();
            let is_tuple = is_index_range(&keys)
                && keys.len() > 1
                && (!self.domains.contains(&keys) && keys.len() <= 3
                    || place == Place::Inside && kinds.len() > 1);
            return if is_tuple {
                Some(Expr::op(Op::Product, self.columns(functions, place)?))
            } else {
                functions_on(exact_keys, place)
            };
        }
        let first = keys.first().and_then(Value::as_int);
        let counts_from = |first: &i64| {
            functions.iter().all(|pairs| {
                pairs
                    .iter()
                    .zip(0..)
                    .all(|(pair, offset)| pair.0.as_int() == first.checked_add(offset))
            })
        };
        let first = first
            .filter(counts_from)
            .filter(|first| (0..=1).contains(first));
        let Some(first) = first.filter(|_| self.model.has_op(Op::Range)) else {
            return Some(Expr::partial_functions(
                self.type_of_keys(&keys)?,
                self.type_of(&results, Place::Inside)?,
            ));
        };
        if first == 1
            && (place == Place::Reachable || self.is_open.get())
            && self.model.has_op(Op::Seq)
        {
            return Some(Expr::op(Op::Seq, [self.type_of(&results, Place::Inside)?]));
        }
        let length = Local::fresh("n");
        let last = match first {
            1 => Expr::local(&length),
            _ => Expr::op(Op::Sub, [Expr::local(&length), number(1 - first)]),
        };
        let lengths = Expr::op(Op::Range, [number(0), self.limit(keys.len() as i64)]);
        let functions = functions_on(Expr::op(Op::Range, [number(first), last]), Place::Inside)?;
        Some(Expr::op(
            Op::BigUnion,
            [Expr::over(Binder::Map, &length, lengths, functions)],
        ))
    }

    /// An expression for just these values.
    fn exact_set(&self, members: &BTreeSet<Value>) -> Option<Expr> {
        if let Some(name) = self.named(members) {
            return Some(name);
        }
        let numbers: Vec<i64> = members.iter().filter_map(Value::as_int).collect();
        if let [low, .., high] = numbers[..]
            && numbers.len() == members.len()
            && high.checked_sub(low) == Some(numbers.len() as i64 - 1)
            && self.model.has_op(Op::Range)
        {
            return Some(Expr::op(Op::Range, [number(low), number(high)]));
        }
        let arity = members
            .first()
            .and_then(Value::as_function)
            .map_or(0, <[_]>::len);
        let column = |index: usize| {
            members
                .iter()
                .map(|member| member.get(&Value::Int(index as i64)).cloned())
                .collect::<Option<BTreeSet<Value>>>()
        };
        if let Some(columns) = (1..=arity).map(column).collect::<Option<Vec<_>>>()
            && arity > 1
            && columns.iter().map(BTreeSet::len).product::<usize>() == members.len()
        {
            return Some(Expr::op(
                Op::Product,
                columns
                    .iter()
                    .map(|column| self.exact_set(column))
                    .collect::<Option<Vec<_>>>()?,
            ));
        }
        let (mut parts, mut rest) = (Vec::new(), members.clone());
        for (name, set) in self.sets.iter().filter(|set| set.1.is_subset(members)) {
            if set.iter().filter(|member| rest.remove(member)).count() > 0 {
                parts.push(name.clone());
            }
        }
        parts.extend((!rest.is_empty()).then(|| {
            Expr::op(
                Op::Set,
                rest.iter().map(|member| spell(member, &self.names)),
            )
        }));
        Some(union(parts))
    }
}
