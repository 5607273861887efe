//! The terms and the atomic formulas that can be made from some bound variables.

mod sequences;

use super::language::{Language, Variable};
use super::mine::Template;
use super::sorts::Sort;
use crate::model::{Expr, Kind, Level, Op, Value, VarId};
use sequences::reads_head;

/// The most instances of one template or relation.
const MAX_FILLINGS: usize = 700;

#[derive(Clone)]
struct Term {
    expr: Expr,
    sort: Sort,
    /// How many of its arguments are themselves computed.
    nesting: usize,
    reads_state: bool,
}

/// An atomic formula, and whether only the wider vocabulary has it.
pub struct Proposition {
    pub formula: Expr,
    pub is_nested: bool,
}

struct Builder<'a> {
    language: &'a Language,
    /// What may stand as an argument.
    arguments: Vec<Term>,
    max_nesting: usize,
}

/// With `nested`, one argument in each formula may be a term like `owner[k]` or `i + 1`.
pub fn propositions(
    language: &Language,
    variables: &[&Variable],
    nested: bool,
) -> Vec<Proposition> {
    let mut builder = Builder {
        language,
        arguments: Vec::new(),
        max_nesting: 0,
    };
    for variable in variables {
        let range = &language.ranges[variable.range];
        let plain = |expr, sort| Term {
            expr,
            sort,
            nesting: 0,
            reads_state: false,
        };
        let own = Expr::local(&variable.local);
        let fields = range.fields.iter().map(|key| {
            plain(
                field(&own, key),
                language.sorts().facts(range.sort).fields[key],
            )
        });
        builder
            .arguments
            .extend(fields.chain([plain(own.clone(), range.sort)]));
    }
    let mut terms = builder.terms();
    if nested {
        let computed = terms.iter().filter(|term| {
            builder
                .arguments
                .iter()
                .all(|argument| argument.expr != term.expr)
        });
        let computed: Vec<Term> = computed
            .map(|term| Term {
                nesting: 1,
                ..term.clone()
            })
            .collect();
        builder.arguments.extend(computed);
        builder.max_nesting = 1;
        terms = builder.terms();
    }
    builder.propositions(&terms)
}

fn field(record: &Expr, key: &Value) -> Expr {
    Expr::op(Op::Apply, [record.clone(), Expr::constant(key.clone())])
}

impl Builder<'_> {
    fn terms(&self) -> Vec<Term> {
        let mut terms: Vec<Term> = self
            .arguments
            .iter()
            .filter(|argument| argument.nesting == 0)
            .cloned()
            .collect();
        for (index, &sort) in self.language.mined.variables.iter().enumerate() {
            self.descend(
                Term {
                    expr: Expr::new(Kind::Var(VarId(index))),
                    sort,
                    nesting: 0,
                    reads_state: true,
                },
                0,
                &mut terms,
            );
        }
        let sorts = self.language.sorts();
        for template in
            self.language.mined.templates.iter().filter(|template| {
                !sorts.facts(template.sort).is_boolean && template.holes.len() <= 2
            })
        {
            let is_arithmetic = matches!(
                template.expr.kind(),
                Kind::Op(
                    Op::Add | Op::Sub | Op::Mul | Op::Div | Op::Mod | Op::Cardinality,
                    _
                )
            );
            let is_family = sorts
                .facts(template.sort)
                .element
                .is_some_and(|element| sorts.facts(element).element.is_some());
            let is_rich = is_arithmetic || reads_head(&template.expr);
            if is_family
                || is_rich
                    && self.max_nesting == 0
                    && self.language.model.level(&template.expr) > Level::Constant
            {
                continue;
            }
            for mut term in self.instances(template, &self.arguments, 0) {
                term.nesting = usize::from(is_rich);
                if terms.iter().all(|known| known.expr != term.expr) {
                    self.descend(term, 1, &mut terms);
                }
            }
        }
        terms
    }

    /// Adds `term` and what can be selected from it.
    fn descend(&self, term: Term, depth: usize, terms: &mut Vec<Term>) {
        let facts = self.language.sorts().facts(term.sort);
        let part = |expr: Expr, sort: Sort, nesting: usize| Term {
            expr,
            sort,
            nesting: term.nesting + nesting,
            reads_state: term.reads_state,
        };
        if depth < 4 {
            if let Some((key, value)) = facts.mapping {
                for argument in self.values(key, self.max_nesting.saturating_sub(term.nesting)) {
                    self.descend(
                        part(
                            Expr::op(Op::Apply, [term.expr.clone(), argument.expr]),
                            value,
                            argument.nesting,
                        ),
                        depth + 1,
                        terms,
                    );
                }
                if facts.is_sequence && self.language.model.has_op(Op::Len) {
                    terms.push(part(Expr::op(Op::Len, [term.expr.clone()]), key, 0));
                }
            }
            for (key, &sort) in facts.fields.iter().filter(|_| !facts.is_sequence) {
                self.descend(part(field(&term.expr, key), sort, 0), depth + 1, terms);
            }
        }
        terms.push(term);
    }

    /// Arguments of `sort`: single ones, or tuples of them.
    fn values(&self, sort: Sort, max_nesting: usize) -> Vec<Term> {
        let sorts = self.language.sorts();
        let facts = sorts.facts(sort);
        let mut values: Vec<Term> = self
            .arguments
            .iter()
            .filter(|argument| sorts.same(argument.sort, sort) && argument.nesting <= max_nesting)
            .cloned()
            .collect();
        if facts.mapping.is_none()
            && !facts.fields.is_empty()
            && crate::symbolic::is_index_range(facts.fields.keys())
            && facts
                .fields
                .values()
                .all(|&item| sorts.facts(item).fields.is_empty())
        {
            let columns: Vec<Vec<Term>> = facts
                .fields
                .values()
                .map(|&item| self.values(item, max_nesting))
                .collect();
            values.extend(combinations(&columns, max_nesting).into_iter().map(
                |(items, nesting)| Term {
                    expr: Expr::op(Op::Tuple, items),
                    sort,
                    nesting,
                    reads_state: false,
                },
            ));
        }
        if !self.language.has_range(sort) && !facts.is_ordered {
            values.extend(facts.constants.iter().map(|constant| Term {
                expr: constant.clone(),
                sort,
                nesting: 0,
                reads_state: false,
            }));
        }
        values
    }

    fn instances(&self, template: &Template, fillers: &[Term], max_nesting: usize) -> Vec<Term> {
        let sorts = self.language.sorts();
        let of_sort = |sort: Sort| {
            fillers
                .iter()
                .filter(|filler| sorts.fits(filler.sort, sort))
                .cloned()
                .collect()
        };
        let columns: Vec<Vec<Term>> = template.holes.iter().map(|hole| of_sort(hole.1)).collect();
        let reads_state = self.language.model.level(&template.expr) > Level::Constant;
        let filled = combinations(&columns, max_nesting).into_iter();
        filled
            .map(|(terms, nesting)| Term {
                expr: template.fill(terms),
                sort: template.sort,
                nesting,
                reads_state,
            })
            .collect()
    }

    fn propositions(&self, terms: &[Term]) -> Vec<Proposition> {
        let (sorts, model) = (self.language.sorts(), &self.language.model);
        let mut found = Vec::new();
        let mut add = |formula: Expr, nesting: usize| {
            if nesting <= self.max_nesting {
                found.push(Proposition {
                    formula,
                    is_nested: nesting > 0,
                });
            }
        };
        let binary = |op: Op, a: &Expr, b: &Expr| Expr::op(op, [a.clone(), b.clone()]);
        let empty = Expr::op(Op::Set, []);
        for (index, term) in terms.iter().enumerate() {
            let (facts, expr) = (sorts.facts(term.sort), &term.expr);
            let is_ordered = facts.is_ordered && model.has_op(Op::Lt);
            if facts.is_boolean {
                add(expr.clone(), term.nesting);
            }
            for constant in &facts.constants {
                add(binary(Op::Eq, expr, constant), term.nesting);
                if is_ordered {
                    add(binary(Op::Lt, constant, expr), term.nesting + 1);
                    add(binary(Op::Lt, expr, constant), term.nesting + 1);
                }
            }
            // A term that is sometimes a set, and sometimes a member of one.
            if let Some(range) = self
                .language
                .ranges
                .iter()
                .find(|range| !range.is_open && sorts.same(range.sort, term.sort))
                .filter(|_| term.reads_state && facts.element.is_some())
            {
                add(binary(Op::In, expr, &range.set.expr), term.nesting);
                add(
                    binary(
                        Op::In,
                        expr,
                        &Expr::op(Op::PowerSet, [range.set.expr.clone()]),
                    ),
                    term.nesting,
                );
            }
            if let Some(element) = facts.element {
                for member in self.values(element, self.max_nesting) {
                    add(
                        binary(Op::In, &member.expr, expr),
                        term.nesting + member.nesting,
                    );
                }
                add(binary(Op::Eq, expr, &empty), term.nesting + 1);
            }
            if let Some((key, _)) = facts
                .mapping
                .filter(|mapping| facts.is_sequence || self.language.has_open_range(mapping.0))
            {
                for argument in self.values(key, self.max_nesting) {
                    add(
                        binary(
                            Op::In,
                            &argument.expr,
                            &Expr::op(Op::Domain, [expr.clone()]),
                        ),
                        term.nesting + argument.nesting,
                    );
                }
            }
            if let Some((_, item)) = facts.mapping.filter(|_| facts.is_sequence) {
                add(binary(Op::Eq, expr, &Expr::op(Op::Tuple, [])), term.nesting);
                for occurrence in self.occurrences(term, item) {
                    add(occurrence, term.nesting);
                }
            }
            let is_whole =
                |term: &Term| matches!(term.expr.kind(), Kind::Var(_)) && facts.mapping.is_some();
            for other in terms[..index].iter().filter(|other| {
                sorts.same(other.sort, term.sort) && !facts.is_boolean && !is_whole(other)
            }) {
                let nesting = term.nesting
                    + other.nesting
                    + usize::from(
                        facts.element.is_some()
                            && expr.first_variable() != other.expr.first_variable(),
                    );
                let (left, right) = if term.reads_state && !other.reads_state {
                    (term, other)
                } else {
                    (other, term)
                };
                add(binary(Op::Eq, &left.expr, &right.expr), nesting);
                if is_ordered || facts.breaks_ties && !term.reads_state && !other.reads_state {
                    let nesting = nesting + usize::from(!is_ordered);
                    add(binary(Op::Lt, expr, &other.expr), nesting);
                    add(binary(Op::Lt, &other.expr, expr), nesting);
                }
                if facts.element.is_some() {
                    add(binary(Op::SubsetEq, expr, &other.expr), nesting + 1);
                    add(binary(Op::SubsetEq, &other.expr, expr), nesting + 1);
                }
            }
        }
        for (formula, nesting) in self.concatenations(terms) {
            add(formula, nesting);
        }
        for (formula, is_nested) in &self.language.closed {
            add(formula.clone(), usize::from(*is_nested));
        }
        // A hole for a whole set, sequence or record takes one from the state, at no extra cost.
        let is_collection = |term: &&Term| {
            let facts = sorts.facts(term.sort);
            let is_record = !facts.fields.is_empty() && facts.mapping.is_none();
            term.reads_state
                && term.nesting == 0
                && (facts.element.is_some() || facts.is_sequence || is_record)
        };
        let fillers: Vec<Term> = terms
            .iter()
            .filter(is_collection)
            .chain(&self.arguments)
            .cloned()
            .collect();
        for template in self
            .language
            .mined
            .templates
            .iter()
            .filter(|template| sorts.facts(template.sort).is_boolean)
        {
            let is_compound = match template.expr.kind() {
                _ if reads_head(&template.expr) => true,
                Kind::Bind(..) | Kind::Op(Op::Or, _) => !template
                    .holes
                    .iter()
                    .any(|hole| sorts.facts(hole.1).allows_more_fields),
                // A comparison with a limit of the instance.
                Kind::Op(Op::Lt, args) => args.iter().any(
                    |arg| matches!(arg.kind(), Kind::Call(id, _) if model.constants.contains(id)),
                ),
                _ => false,
            };
            for instance in self.instances(
                template,
                &fillers,
                self.max_nesting.saturating_sub(is_compound.into()),
            ) {
                add(instance.expr, instance.nesting + usize::from(is_compound));
            }
        }
        found
    }
}

/// Each way to take one term from every column, with their total nesting.
fn combinations(columns: &[Vec<Term>], max_nesting: usize) -> Vec<(Vec<Expr>, usize)> {
    let mut rows = vec![(Vec::new(), 0)];
    for column in columns {
        let extend = |(row, nesting): &(Vec<Expr>, usize), term: &Term| {
            (
                [&row[..], std::slice::from_ref(&term.expr)].concat(),
                nesting + term.nesting,
            )
        };
        let longer = rows
            .iter()
            .flat_map(|row| column.iter().map(move |term| extend(row, term)));
        rows = longer
            .filter(|row| row.1 <= max_nesting)
            .take(MAX_FILLINGS)
            .collect();
    }
    rows
}
