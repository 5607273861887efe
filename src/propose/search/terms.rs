//! The terms that the spec's variables and operators make from some bound variables.
//!
//! At depth 0 every argument is a bound variable or a name: `owner[k]`. Each further depth lets one
//! more argument be a computed term: `pc[owner[k]]`, `log[i + 1]`.

use super::kinds::Proposition;
use super::language::{Language, VariableId};
use super::mine::Template;
use super::sorts::{Facts, Sort};
use crate::model::{Expr, Kind, Level, Op, Value, VarId};
use crate::symbolic::is_index_range;

/// The most instances of one template or relation.
const MAX_FILLINGS: usize = 700;
/// The most selections in a row, as in `a[i].b[j].c`.
const MAX_PATH: usize = 4;

#[derive(Clone)]
pub struct Term {
    pub expr: Expr,
    pub sort: Sort,
    /// How many of its arguments are themselves computed.
    pub depth: usize,
    pub reads_state: bool,
}

impl Term {
    fn fixed(expr: Expr, sort: Sort) -> Term {
        Term {
            expr,
            sort,
            depth: 0,
            reads_state: false,
        }
    }

    /// `self op other`, which comes at `depth`.
    pub fn test(&self, op: Op, other: &Expr, depth: usize) -> Proposition {
        let formula = Expr::op(op, [self.expr.clone(), other.clone()]);
        Proposition { formula, depth }
    }
}

pub struct Terms<'a> {
    pub language: &'a Language,
    /// What may stand as an argument.
    pub arguments: Vec<Term>,
    pub all: Vec<Term>,
    pub depth: usize,
}

pub fn field(record: &Expr, key: &Value) -> Expr {
    Expr::op(Op::Apply, [record.clone(), Expr::constant(key.clone())])
}

/// What is true of the head alone seldom survives the step that takes it.
pub fn reads_head(expr: &Expr) -> bool {
    matches!(expr.kind(), Kind::Op(Op::Head, _)) || expr.children().into_iter().any(reads_head)
}

impl<'a> Terms<'a> {
    pub fn new(language: &'a Language, variables: &[VariableId], depth: usize) -> Terms<'a> {
        let mut arguments = Vec::new();
        for &id in variables {
            let (own, range) = (
                Expr::local(&language.variable(id).local),
                language.range_of(id),
            );
            let sorts = &language.sorts().facts(range.sort).fields;
            let fields = range.fields.iter();
            arguments.extend(fields.map(|key| Term::fixed(field(&own, key), sorts[key])));
            arguments.push(Term::fixed(own, range.sort));
        }
        let mut terms = Terms {
            language,
            arguments,
            all: Vec::new(),
            depth: 0,
        };
        terms.all = terms.closure();
        while terms.depth < depth {
            terms.depth += 1;
            let is_new = |term: &Term| terms.arguments.iter().all(|it| it.expr != term.expr);
            let mut computed = std::mem::take(&mut terms.all);
            computed.retain(is_new);
            computed
                .iter_mut()
                .for_each(|term| term.depth = terms.depth);
            terms.arguments.extend(computed);
            terms.all = terms.closure();
        }
        terms
    }

    pub fn facts(&self, term: &Term) -> &'a Facts {
        self.language.sorts().facts(term.sort)
    }

    /// Each two terms of one sort, the earlier first.
    pub fn pairs(&self) -> impl Iterator<Item = (&Term, &Term)> {
        let earlier = move |(index, term): (usize, &Term)| {
            let sort = term.sort;
            let alike = move |other: &&Term| self.language.sorts().same(other.sort, sort);
            let alike = self.all[..index].iter().filter(alike);
            alike.map(move |other| (other, &self.all[index]))
        };
        let pairs = self.all.iter().enumerate().flat_map(earlier);
        pairs.filter(|(a, b)| a.depth + b.depth <= self.depth)
    }

    fn closure(&self) -> Vec<Term> {
        let (sorts, mined) = (self.language.sorts(), &self.language.mined);
        let mut terms: Vec<Term> = Vec::new();
        for argument in self.arguments.iter().filter(|it| it.depth == 0) {
            // The fields of a bound variable are arguments already.
            match argument.expr.kind() {
                Kind::Local(..) if !self.facts(argument).fields.is_empty() => {
                    terms.push(argument.clone())
                }
                _ => self.descend(argument.clone(), 1, &mut terms),
            }
        }
        for (index, &sort) in mined.variables.iter().enumerate() {
            let variable = Term {
                reads_state: true,
                ..Term::fixed(Expr::new(Kind::Var(VarId(index))), sort)
            };
            self.descend(variable, 0, &mut terms);
        }
        for template in &mined.templates {
            use Op::{Add, Cardinality, Div, Mod, Mul, Sub};
            let facts = sorts.facts(template.sort);
            let is_family = (facts.element).is_some_and(|it| sorts.facts(it).element.is_some());
            if facts.is_boolean || is_family || template.holes.len() > 2 {
                continue;
            }
            let is_rich = reads_head(&template.expr)
                || matches!(
                    template.expr.kind(),
                    Kind::Op(Add | Sub | Mul | Div | Mod | Cardinality, _)
                );
            if is_rich
                && self.depth == 0
                && self.language.model.level(&template.expr) > Level::Constant
            {
                continue;
            }
            for mut term in self.instances(template, &self.arguments, self.depth.saturating_sub(1))
            {
                term.depth += usize::from(is_rich);
                if terms.iter().all(|known| known.expr != term.expr) {
                    self.descend(term, 1, &mut terms);
                }
            }
        }
        terms
    }

    /// Adds `term` and what can be selected from it.
    fn descend(&self, term: Term, path: usize, terms: &mut Vec<Term>) {
        let facts = self.facts(&term);
        let part = |expr: Expr, sort: Sort, depth: usize| Term {
            expr,
            sort,
            depth: term.depth + depth,
            reads_state: term.reads_state,
        };
        if let Some((key, value)) = facts.mapping.filter(|_| path < MAX_PATH) {
            for argument in self.values(key, self.depth.saturating_sub(term.depth)) {
                let applied = Expr::op(Op::Apply, [term.expr.clone(), argument.expr]);
                self.descend(part(applied, value, argument.depth), path + 1, terms);
            }
            if facts.is_sequence && self.language.model.has_op(Op::Len) {
                terms.push(part(Expr::op(Op::Len, [term.expr.clone()]), key, 0));
            }
        }
        for (key, &sort) in (facts.fields.iter()).filter(|_| !facts.is_sequence && path < MAX_PATH)
        {
            self.descend(part(field(&term.expr, key), sort, 0), path + 1, terms);
        }
        terms.push(term);
    }

    /// Arguments of `sort` up to `depth`: single ones, or tuples of them.
    pub fn values(&self, sort: Sort, depth: usize) -> Vec<Term> {
        let sorts = self.language.sorts();
        let facts = sorts.facts(sort);
        let fits = |argument: &&Term| sorts.same(argument.sort, sort) && argument.depth <= depth;
        let mut values = Vec::from_iter(self.arguments.iter().filter(fits).cloned());
        let is_flat_tuple = facts.mapping.is_none()
            && !facts.fields.is_empty()
            && is_index_range(facts.fields.keys())
            && (facts.fields.values()).all(|&item| sorts.facts(item).fields.is_empty());
        if is_flat_tuple {
            let columns = Vec::from_iter(facts.fields.values().map(|&it| self.values(it, depth)));
            values.extend(
                combinations(&columns, depth)
                    .into_iter()
                    .map(|(items, depth)| Term {
                        depth,
                        ..Term::fixed(Expr::op(Op::Tuple, items), sort)
                    }),
            );
        }
        if !self.language.has_range(sort) && !facts.is_ordered {
            values.extend(
                facts
                    .constants
                    .iter()
                    .map(|it| Term::fixed(it.clone(), sort)),
            );
        }
        values
    }

    /// `template` with each choice of `fillers` whose depths add up to at most `depth`.
    pub fn instances(&self, template: &Template, fillers: &[Term], depth: usize) -> Vec<Term> {
        let of_sort = |sort: Sort| {
            let fits = |filler: &&Term| self.language.sorts().fits(filler.sort, sort);
            Vec::from_iter(fillers.iter().filter(fits).cloned())
        };
        let columns = Vec::from_iter(template.holes.iter().map(|hole| of_sort(hole.1)));
        let reads_state = self.language.model.level(&template.expr) > Level::Constant;
        let filled = |(terms, depth): (Vec<Expr>, usize)| Term {
            expr: template.fill(terms),
            sort: template.sort,
            depth,
            reads_state,
        };
        Vec::from_iter(combinations(&columns, depth).into_iter().map(filled))
    }

    /// The sequences in the state, each with the sort of its items, the plainest first.
    pub fn sequences(&self) -> Vec<(&Term, Sort)> {
        let mut found = Vec::new();
        for term in self.all.iter().filter(|term| term.reads_state) {
            let facts = self.facts(term);
            let items = facts.mapping.filter(|_| facts.is_sequence);
            found.extend(items.map(|it| (term, self.language.sorts().root(it.1))));
        }
        found.sort_by_key(|pair| pair.0.depth);
        found
    }
}

/// Each way to take one term from every column, with the sum of their depths.
fn combinations(columns: &[Vec<Term>], depth: usize) -> Vec<(Vec<Expr>, usize)> {
    let mut rows: Vec<(Vec<Expr>, usize)> = vec![(Vec::new(), 0)];
    for column in columns {
        let longer = rows.iter().flat_map(|(row, used)| {
            let fitting = column.iter().filter(move |term| used + term.depth <= depth);
            fitting.map(move |term| {
                (
                    [&row[..], std::slice::from_ref(&term.expr)].concat(),
                    used + term.depth,
                )
            })
        });
        rows = longer.take(MAX_FILLINGS).collect();
    }
    rows
}
