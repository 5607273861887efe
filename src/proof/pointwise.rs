//! Says which tuples a relation holds after an action, in place of the set that it becomes.
//! The provers lose their way in a comprehension over tuples once other facts are in sight.

use super::formula::{contains, negate};
use super::refute::junction;
use super::tuples::projected;
use crate::model::{Binder, Bound, Expr, Kind, Local, Op, Pattern, Value};
use crate::stop::with_stack;

/// Consequences of `action`, in which no relation that `types` lists is set to a comprehension.
/// `None` if the action does no such thing.
pub(super) fn pointwise(action: &Expr, types: &Expr) -> Option<Vec<Expr>> {
    let types = types.conjuncts();
    let (mut plain, mut effects) = (Vec::new(), Vec::new());
    for conjunct in action.conjuncts() {
        let weaker = weakened(&conjunct, &types);
        match weaker == conjunct {
            true => plain.push(conjunct),
            false => effects.extend(weaker.conjuncts()),
        }
    }
    effects.first()?;
    Some([vec![junction(Op::And, plain)], effects].concat())
}

fn weakened(formula: &Expr, types: &[Expr]) -> Expr {
    match formula.kind() {
        Kind::Op(Op::And | Op::Or, _) => {
            formula.map_children(|part| with_stack(|| weakened(part, types)))
        }
        Kind::Op(Op::Eq, sides) if is_comprehended(&sides[1]) => {
            let columns = types.iter().find_map(|claim| columns(claim, &sides[0]));
            columns.map_or_else(|| formula.clone(), |c| update(&sides[0], &sides[1], c))
        }
        _ => formula.clone(),
    }
}

fn is_comprehended(set: &Expr) -> bool {
    contains(set, |part| {
        matches!(
            part.kind(),
            Kind::Bind(Binder::Filter | Binder::Map, ..) | Kind::Op(Op::Product, _)
        )
    })
}

/// `A` and `B`, if `claim` is `relation \subseteq A \X B`.
fn columns<'t>(claim: &'t Expr, relation: &Expr) -> Option<&'t [Expr]> {
    let variable = match relation.kind() {
        Kind::Op(Op::Prime, inner) => &inner[0],
        _ => relation,
    };
    let product = match claim.kind() {
        Kind::Op(Op::SubsetEq, sides) if sides[0] == *variable => &sides[1],
        Kind::Op(Op::In, sides) if sides[0] == *variable => match sides[1].kind() {
            Kind::Op(Op::PowerSet, base) => &base[0],
            _ => return None,
        },
        _ => return None,
    };
    match product.kind() {
        Kind::Op(Op::Product, sets) => Some(sets),
        _ => None,
    }
}

fn update(relation: &Expr, set: &Expr, columns: &[Expr]) -> Expr {
    if !is_comprehended(set) {
        return Expr::op(Op::Eq, [relation.clone(), set.clone()]);
    }
    if let Kind::Op(Op::If, parts) = set.kind() {
        let arms = [
            (parts[0].clone(), &parts[1]),
            (negate(&parts[0]), &parts[2]),
        ];
        let arm =
            |(condition, set)| Expr::op(Op::Implies, [condition, update(relation, set, columns)]);
        return Expr::op(Op::And, arms.map(arm));
    }
    let letters = ('a'..='z').cycle().take(columns.len());
    let names: Vec<Local> = letters.map(|c| Local::fresh(&c.to_string())).collect();
    let parts: Vec<Expr> = names.iter().map(Expr::local).collect();
    let row = Row {
        parts: &parts,
        columns,
    };
    let meaning = Expr::op(Op::Equiv, [row.plainly_in(relation), row.is_in(set)]);
    let bounds = names.into_iter().zip(columns).map(|(name, set)| Bound {
        pattern: Pattern::Name(name),
        set: set.clone(),
    });
    Expr::new(Kind::Bind(Binder::Forall, bounds.collect(), meaning))
}

/// A tuple of names, each known to be in its column.
struct Row<'a> {
    parts: &'a [Expr],
    columns: &'a [Expr],
}

impl Row<'_> {
    fn tuple(&self) -> Expr {
        Expr::op(Op::Tuple, self.parts.iter().cloned())
    }

    fn plainly_in(&self, set: &Expr) -> Expr {
        Expr::op(Op::In, [self.tuple(), set.clone()])
    }

    fn is_in(&self, set: &Expr) -> Expr {
        let is_in = |set: &Expr| with_stack(|| self.is_in(set));
        match set.kind() {
            Kind::Op(Op::Union, sets) => junction(Op::Or, sets.iter().map(is_in)),
            Kind::Op(Op::Intersect, sets) => junction(Op::And, sets.iter().map(is_in)),
            Kind::Op(Op::Minus, sets) => {
                junction(Op::And, [is_in(&sets[0]), negate(&is_in(&sets[1]))])
            }
            Kind::Op(Op::Set, rows) => junction(Op::Or, rows.iter().map(|row| self.equals(row))),
            Kind::Op(Op::Product, sets) if sets.len() == self.parts.len() => {
                let each = sets.iter().enumerate();
                junction(Op::And, each.map(|(column, set)| self.has(column, set)))
            }
            Kind::Bind(Binder::Filter, bounds, condition) => {
                let name = bounds[0].pattern.locals()[0].clone();
                let passes = projected(&condition.substitute(&[(name, self.tuple())]));
                junction(Op::And, [is_in(&bounds[0].set), passes])
            }
            Kind::Bind(Binder::Map, bounds, row) => self.is_image(bounds, row),
            _ => self.plainly_in(set),
        }
    }

    fn has(&self, column: usize, set: &Expr) -> Expr {
        let part = self.parts[column].clone();
        match set.kind() {
            _ if *set == self.columns[column] => Expr::constant(Value::Bool(true)),
            Kind::Op(Op::Set, only) if only.len() == 1 => Expr::op(Op::Eq, [part, only[0].clone()]),
            _ => Expr::op(Op::In, [part, set.clone()]),
        }
    }

    fn equals(&self, row: &Expr) -> Expr {
        match row.kind() {
            Kind::Op(Op::Tuple, others) if others.len() == self.parts.len() => {
                let pairs = self.parts.iter().zip(others).filter(|(a, b)| a != b);
                junction(
                    Op::And,
                    pairs.map(|(a, b)| Expr::op(Op::Eq, [a.clone(), b.clone()])),
                )
            }
            _ => Expr::op(Op::Eq, [self.tuple(), row.clone()]),
        }
    }

    /// A bound name that is a whole part of `row` needs no quantifier.
    fn is_image(&self, bounds: &[Bound], row: &Expr) -> Expr {
        let others = match row.kind() {
            Kind::Op(Op::Tuple, others) if others.len() == self.parts.len() => &others[..],
            _ => &[],
        };
        let (mut known, mut conditions, mut unknown) = (Vec::new(), Vec::new(), Vec::new());
        for bound in bounds {
            let name = &bound.pattern.locals()[0];
            match others.iter().position(|part| *part == Expr::local(name)) {
                Some(column) => {
                    known.push((name.clone(), self.parts[column].clone()));
                    conditions.push(self.has(column, &bound.set));
                }
                None => unknown.push(bound.clone()),
            }
        }
        let equal = self.equals(&row.substitute(&known));
        conditions.push(match unknown.is_empty() {
            true => equal,
            false => Expr::new(Kind::Bind(Binder::Exists, unknown, equal)),
        });
        junction(Op::And, conditions)
    }
}
