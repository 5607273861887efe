//! What the bound variables of a clause can range over.

use super::mine::{Mined, Template};
use super::sorts::Sort;
use crate::model::{Expr, Kind, Level, Local, Model, Op, Value, VarId};
use crate::symbolic::{Encoder, Env, Snapshot, Sym};
use std::collections::BTreeMap;

/// A constant set larger than this is not quantified over.
const MAX_PLAIN_SIZE: usize = 24;
const EXAMPLES_OF_A_SLOT: usize = 12;

pub struct Range {
    pub sort: Sort,
    /// Its holes are for variables of the `parents`.
    pub set: Template,
    pub parents: Vec<usize>,
    /// The members that count have this value in this field.
    pub tag: Option<(Value, Value)>,
    /// The fields of a member that vary, if members are records or tuples.
    pub fields: Vec<Value>,
    /// The set depends on the state.
    pub is_open: bool,
    pub is_ordered: bool,
    pub letter: String,
}

impl Range {
    /// How much a variable of this range adds to a clause.
    pub fn weight(&self) -> usize {
        if self.fields.is_empty() { 1 } else { 2 }
    }
}

/// A set of sets of the members of a range, such as the quorums.
pub struct Family {
    pub sets: Template,
    pub range: usize,
}

struct Finder<'a> {
    model: &'a Model,
    mined: &'a Mined,
    encoder: &'a mut Encoder,
    state: Snapshot,
    ranges: Vec<Range>,
    /// The members of each constant range.
    values: Vec<Vec<Value>>,
}

pub fn find(
    model: &Model,
    mined: &Mined,
    encoder: &mut Encoder,
    state: &[Sym],
) -> (Vec<Range>, Vec<Family>) {
    let mut finder = Finder {
        model,
        mined,
        encoder,
        state: Snapshot::new(state.to_vec()),
        ranges: Vec::new(),
        values: Vec::new(),
    };
    finder.add_constant_sets();
    for (index, &sort) in mined.variables.iter().enumerate() {
        let variable = Template {
            expr: Expr::new(Kind::Var(VarId(index))),
            holes: Vec::new(),
            sort,
        };
        finder.add_collections(variable, Vec::new(), 0);
    }
    let families = finder.families();
    (finder.ranges, families)
}

impl Finder<'_> {
    /// The sorts that index a variable, or that a set in a variable holds.
    fn column_sorts(&self) -> Vec<Sort> {
        let sorts = &self.mined.sorts;
        let mut open: Vec<(Sort, bool)> = self
            .mined
            .variables
            .iter()
            .map(|&sort| (sort, false))
            .collect();
        let mut seen = Vec::new();
        while let Some((sort, is_column)) = open.pop() {
            if !seen.contains(&(sorts.root(sort), is_column)) {
                seen.push((sorts.root(sort), is_column));
                let facts = sorts.facts(sort);
                open.extend(facts.element.map(|element| (element, true)));
                open.extend(
                    facts
                        .mapping
                        .into_iter()
                        .flat_map(|(key, value)| [(key, true), (value, is_column)]),
                );
                open.extend(facts.fields.values().map(|&field| (field, is_column)));
            }
        }
        seen.into_iter()
            .filter(|pair| pair.1)
            .map(|pair| pair.0)
            .collect()
    }

    fn add_constant_sets(&mut self) {
        let (mined, columns) = (self.mined, self.column_sorts());
        let mut found = Vec::new();
        for domain in mined
            .domains
            .iter()
            .filter(|domain| domain.set.holes.is_empty())
        {
            let set = &domain.set.expr;
            let is_named = matches!(set.kind(), Kind::Call(..) | Kind::Op(Op::Range, _))
                || domain.indexes_function;
            let is_column = columns.contains(&mined.sorts.root(domain.element));
            if !is_named
                || !(is_column || domain.name.is_some())
                || self.model.level(set) != Level::Constant
                || !self.model.can_print(set)
                || self.encoder.is_large_set(set)
            {
                continue;
            }
            if let Some(Value::Set(members)) = self.encoder.constant(set, &Env::default())
                && (1..=MAX_PLAIN_SIZE).contains(&members.len())
                && members.iter().all(|member| {
                    !matches!(member, Value::Fun(_) | Value::Bool(_))
                        && (is_column || member.as_set().is_none())
                })
                && (domain.indexes_function
                    || domain.name.is_some()
                    || members
                        .iter()
                        .all(|member| !matches!(member, Value::Str(_))))
            {
                found.push((domain, members));
            }
        }
        // Declared constants read better than the definitions made from them.
        let is_declared = |set: &Expr| matches!(set.kind(), Kind::Call(id, _) if self.model.constants.contains(id));
        found.sort_by_key(|(domain, members)| {
            (
                !domain.indexes_function,
                usize::MAX - members.len(),
                !is_declared(&domain.set.expr),
                matches!(domain.set.expr.kind(), Kind::Op(..)),
            )
        });
        for (domain, members) in found {
            let alike = || {
                self.ranges
                    .iter()
                    .zip(&self.values)
                    .filter(|pair| mined.sorts.same(pair.0.sort, domain.element))
            };
            let is_covered = members
                .iter()
                .all(|member| alike().any(|pair| pair.1.contains(member)));
            if is_covered
                && (!domain.indexes_function || alike().any(|pair| pair.1[..] == members[..]))
            {
                continue;
            }
            let is_ordered = mined.sorts.facts(domain.element).is_ordered
                && members.iter().all(|member| member.as_int().is_some())
                && self.model.has_op(Op::Lt);
            let letter = match (domain.set.expr.kind(), &members[0]) {
                (_, Value::Set(_)) => "Q".to_owned(),
                (Kind::Call(id, _), _) => initial(&self.model.definition(*id).name),
                _ => "i".to_owned(),
            };
            self.ranges.push(Range {
                sort: domain.element,
                set: domain.set.clone(),
                parents: Vec::new(),
                tag: None,
                fields: Vec::new(),
                is_open: false,
                is_ordered,
                letter,
            });
            self.values.push(members.to_vec());
        }
    }

    fn constant_range(&self, sort: Sort) -> Option<usize> {
        (0..self.values.len()).find(|&range| self.mined.sorts.same(self.ranges[range].sort, sort))
    }

    /// Adds ranges for the sets of records and the sequences inside `term`.
    fn add_collections(&mut self, term: Template, parents: Vec<usize>, depth: usize) {
        let facts = self.mined.sorts.facts(term.sort);
        if let Some(element) = facts.element {
            self.add_members(&term, element, &parents);
        }
        let inside = |key: Expr, sort: Sort| Template {
            expr: Expr::op(Op::Apply, [term.expr.clone(), key]),
            holes: term.holes.clone(),
            sort,
        };
        match facts.mapping {
            _ if depth > 2 => {}
            Some((key, value)) => match self.constant_range(key).filter(|_| !facts.is_sequence) {
                Some(range) => {
                    let hole = Local::fresh("k");
                    let mut inner = inside(Expr::local(&hole), value);
                    inner.holes.push((hole, key));
                    self.add_collections(inner, [&parents[..], &[range]].concat(), depth + 1);
                }
                None if self.constant_range(key).is_none() => {
                    let set = Template {
                        expr: Expr::op(Op::Domain, [term.expr.clone()]),
                        ..term.clone()
                    };
                    // The messages in a bag are its arguments.
                    if !self.mined.sorts.facts(key).fields.is_empty() {
                        return self.add_members(&set, key, &parents);
                    }
                    self.ranges.push(Range {
                        sort: key,
                        set,
                        parents,
                        tag: None,
                        fields: Vec::new(),
                        is_open: true,
                        is_ordered: facts.is_sequence,
                        letter: "k".into(),
                    });
                }
                None => {}
            },
            None => {
                for (key, &sort) in &facts.fields {
                    self.add_collections(
                        inside(Expr::constant(key.clone()), sort),
                        parents.clone(),
                        depth + 1,
                    );
                }
            }
        }
    }

    fn add_members(&mut self, set: &Template, element: Sort, parents: &[usize]) {
        let example = set.fill(
            parents
                .iter()
                .map(|&parent| Expr::constant(self.values[parent][0].clone())),
        );
        let Ok((value, _)) = self
            .encoder
            .value_in(&example, &Env::default(), &mut self.state)
        else {
            return;
        };
        let mut members = Vec::new();
        for (member, _) in value.members(crate::symbolic::Family::Set).1.iter() {
            let examples = member.count_cases().min(EXAMPLES_OF_A_SLOT);
            members.extend((0..examples).filter_map(|number| member.example(number)));
        }
        let facts = self.mined.sorts.facts(element);
        let add = |finder: &mut Self, tag: Option<(Value, Value)>, fields: Vec<Value>| {
            let letter = if fields.is_empty() { "x" } else { "m" }.to_owned();
            let is_ordered = fields.is_empty() && facts.is_ordered;
            finder.ranges.push(Range {
                sort: element,
                set: set.clone(),
                parents: parents.to_vec(),
                tag,
                fields,
                is_open: true,
                is_ordered,
                letter,
            });
        };
        if members.iter().any(|member| member.as_function().is_none()) || facts.fields.is_empty() {
            if self.constant_range(element).is_none() && facts.constants.len() < members.len() {
                add(self, None, Vec::new());
            }
            return;
        }
        // Messages of several types are told apart by a field that is a name in all of them.
        let is_name = |member: &Value, key: &Value| {
            matches!(member.get(key), Some(Value::Str(_) | Value::Model(_)))
        };
        let is_tag = |(key, sort): &(&Value, &Sort)| {
            self.constant_range(**sort).is_none()
                && members.iter().all(|member| is_name(member, key))
        };
        let tag = facts.fields.iter().find(is_tag).map(|field| field.0);
        let mut groups: BTreeMap<Option<&Value>, Vec<&Value>> = BTreeMap::new();
        for member in &members {
            groups
                .entry(tag.and_then(|tag| member.get(tag)))
                .or_default()
                .push(member);
        }
        for (name, group) in &groups {
            let varies = |key: &&Value| {
                group
                    .iter()
                    .any(|member| member.get(key) != group[0].get(key))
            };
            let fields: Vec<Value> = facts.fields.keys().filter(varies).cloned().collect();
            let has_ranges = fields
                .iter()
                .all(|key| self.constant_range(facts.fields[key]).is_some());
            let is_tuple = facts.fields.keys().all(|key| key.as_int().is_some());
            // A few columns over constant sets are better served by a variable for each.
            if !has_ranges || !is_tuple && (fields.len() > 2 || !self.has_record_test(&set.expr)) {
                add(
                    self,
                    tag.cloned().zip(name.cloned()).filter(|_| groups.len() > 1),
                    fields,
                );
            }
        }
    }

    /// The spec gives the formula "a record with these fields is in `set`".
    fn has_record_test(&self, set: &Expr) -> bool {
        self.mined.templates.iter().any(|template| {
            matches!(template.expr.kind(), Kind::Op(Op::In, sides)
                if matches!(sides[0].kind(), Kind::Record(_)) && sides[1].first_variable() == set.first_variable())
        })
    }

    fn families(&mut self) -> Vec<Family> {
        let sorts = &self.mined.sorts;
        let mut families: Vec<Family> = Vec::new();
        let mut seen = Vec::new();
        for domain in
            self.mined.domains.iter().filter(|domain| {
                !matches!(domain.set.expr.kind(), Kind::Op(Op::PowerSet | Op::Set, _))
            })
        {
            let range = sorts
                .facts(domain.element)
                .element
                .and_then(|member| self.constant_range(member));
            let holes: Option<Vec<usize>> = domain
                .set
                .holes
                .iter()
                .map(|hole| self.constant_range(hole.1))
                .collect();
            let Some((range, holes)) = range
                .zip(holes)
                .filter(|pair| pair.1.len() <= 1 && self.values[pair.0].len() <= 8)
            else {
                continue;
            };
            let example = domain.set.fill(
                holes
                    .iter()
                    .map(|&hole| Expr::constant(self.values[hole][0].clone())),
            );
            if let Ok((value, _)) =
                self.encoder
                    .value_in(&example, &Env::default(), &mut self.state)
                && !seen.contains(&value)
                && self.model.can_print(&domain.set.expr)
            {
                seen.push(value);
                families.push(Family {
                    sets: domain.set.clone(),
                    range,
                });
            }
        }
        families
    }
}

fn initial(name: &str) -> String {
    let last_word = name
        .rsplit(['_', '!'])
        .find(|word| word.starts_with(char::is_alphabetic))
        .unwrap_or("x");
    last_word
        .chars()
        .take(1)
        .flat_map(char::to_lowercase)
        .collect()
}
