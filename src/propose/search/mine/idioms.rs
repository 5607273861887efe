//! Ways of writing that say more than their sorts: sending a record, comparing pairs, following a pointer.

use super::super::sorts::Facts;
use super::Miner;
use super::Sort;
use crate::model::{DefId, Expr, Kind, Local, Op, Value};

/// The two sides of `<` and its like.
fn ordered_pair(expr: &Expr) -> Option<&[Expr]> {
    match expr.kind() {
        Kind::Op(Op::Lt | Op::Le | Op::Gt | Op::Ge, args) => Some(args),
        _ => None,
    }
}

fn says_equal(expr: &Expr, pair: &[Expr]) -> bool {
    matches!(expr.kind(), Kind::Op(Op::Eq, args) if pair.iter().all(|side| args.contains(side)))
}

/// The `c < d` of `a < b \/ (a = b /\ c < d)` and of `IF a = b THEN c < d ELSE a < b`.
pub(super) fn tie_break(op: Op, args: &[Expr]) -> Option<&Expr> {
    let found = args
        .iter()
        .filter_map(ordered_pair)
        .find_map(|major| match op {
            Op::If => says_equal(&args[0], major).then_some(&args[1]),
            _ => args.iter().find_map(|option| match option.kind() {
                Kind::Op(Op::And, parts) if parts.len() == 2 && says_equal(&parts[0], major) => {
                    Some(&parts[1])
                }
                _ => None,
            }),
        });
    found.filter(|minor| ordered_pair(minor).is_some())
}

/// `record.key` or `tuple[2]`, taken apart.
fn selection(expr: &Expr) -> Option<(&Expr, &Value)> {
    match expr.kind() {
        Kind::Op(Op::Apply, args) => match args[1].kind() {
            Kind::Const(key) => Some((&args[0], key)),
            _ => None,
        },
        _ => None,
    }
}

/// `expr` with each of some terms replaced by its hole.
fn abstracted(expr: &Expr, holes: &[(&Expr, Expr)]) -> Expr {
    match holes.iter().find(|hole| hole.0 == expr) {
        Some((_, hole)) => hole.clone(),
        None => expr.map_children(|child| abstracted(child, holes)),
    }
}

/// `<<a, b>>[1]`, which inlining an operator on pairs leaves behind, as `a`.
pub(super) fn without_projections(expr: &Expr) -> Expr {
    let expr = expr.map_children(without_projections);
    let item = selection(&expr).and_then(|(tuple, key)| match tuple.kind() {
        Kind::Op(Op::Tuple, items) => {
            items.get(usize::try_from(key.as_int()?).ok()?.checked_sub(1)?)
        }
        _ => None,
    });
    item.unwrap_or(&expr).clone()
}

pub(super) fn unprimed(expr: &Expr) -> Expr {
    match expr.kind() {
        Kind::Op(Op::Prime, args) => args[0].clone(),
        _ => expr.map_children(unprimed),
    }
}

impl Miner<'_> {
    fn hole(&mut self, sort: Sort) -> Expr {
        let hole = Local::fresh("hole");
        self.locals.insert(hole.id, sort);
        Expr::local(&hole)
    }

    /// A test on the process that a variable points at is also a test on any process.
    pub(super) fn note_pointer(&mut self, test: &Expr) {
        let mut pointer = None;
        test.walk(|expr| {
            if let Kind::Op(Op::Apply, args) = expr.kind()
                && args[1].first_variable().is_some()
            {
                pointer.get_or_insert(&args[1]);
            }
        });
        let outer = test.free_locals();
        if let Some(pointer) = pointer.filter(|pointer| {
            pointer
                .free_locals()
                .iter()
                .all(|local| outer.contains(local))
        }) {
            let sort = self.sort(pointer);
            let hole = self.hole(sort);
            self.atom(&abstracted(test, &[(pointer, hole)]));
        }
    }

    /// A test on several fields of two records is also a test on any two that have those fields.
    pub(super) fn note_comparison(&mut self, test: &Expr) {
        let mut records: Vec<(&Expr, Vec<(&Value, &Expr)>)> = Vec::new();
        let mut open = vec![test];
        while let Some(expr) = open.pop() {
            match (selection(expr), expr.kind()) {
                (Some((record, key)), _) => {
                    match records.iter_mut().find(|known| known.0 == record) {
                        Some((_, fields)) => fields.push((key, expr)),
                        None => records.push((record, vec![(key, expr)])),
                    }
                }
                (_, Kind::Op(..) | Kind::Call(..)) => open.extend(expr.children()),
                _ => return,
            }
        }
        let has_several =
            |fields: &[(&Value, &Expr)]| fields.iter().any(|field| field.0 != fields[0].0);
        if records.len() != 2 || !records.iter().all(|record| has_several(&record.1)) {
            return;
        }
        let mut holes = Vec::new();
        for (record, fields) in records {
            let fields = fields
                .into_iter()
                .map(|(key, expr)| (key.clone(), self.sort(expr)))
                .collect();
            let sort = self.sorts().with(Facts {
                fields,
                allows_more_fields: true,
                ..Facts::default()
            });
            holes.push((record, self.hole(sort)));
        }
        self.atom(&abstracted(test, &holes));
    }

    /// A test that the spec applies to two sequences applies to any others of their sorts.
    pub(super) fn note_relation(&mut self, id: DefId, args: &[Expr]) {
        if args.len() != 2 {
            return;
        }
        let mut holes = Vec::new();
        for arg in args {
            let sort = self.sort(arg);
            if !self.mined.sorts.facts(sort).is_sequence {
                return;
            }
            holes.push(self.hole(sort));
        }
        self.atom(&Expr::new(Kind::Call(id, holes)));
    }

    pub(super) fn note_limits(&mut self, sides: &[Expr]) {
        for side in sides {
            let is_computed = matches!(
                side.kind(),
                Kind::Call(..) | Kind::Op(Op::Add | Op::Sub | Op::Mul | Op::Div, _)
            );
            if is_computed && self.is_fixed(side) && !self.mined.limits.contains(side) {
                self.mined.limits.push(side.clone());
            }
        }
    }

    /// Where `fails + 1` is compared with a limit, `fails` itself may be below it or above.
    pub(super) fn note_threshold(&mut self, sides: &[Expr]) {
        for (side, limit) in [(&sides[0], &sides[1]), (&sides[1], &sides[0])] {
            if let Kind::Op(Op::Add | Op::Sub, parts) = side.kind()
                && self.is_fixed(limit)
                && self.is_fixed(&parts[1])
            {
                let pair = [unprimed(&parts[0]), limit.clone()];
                self.atom(&Expr::op(Op::Lt, pair.clone()));
                self.atom(&Expr::op(Op::Gt, pair));
            }
        }
    }

    /// A record that is added to a set gives the formula "a record like it is in the set".
    pub(super) fn note_additions(&mut self, set: &Expr, added: &Expr, sort: Sort) {
        let Kind::Op(Op::Set, members) = added.kind() else {
            return;
        };
        let element = self.sorts().element(sort);
        for member in members {
            let mut member = member.clone();
            while let Kind::Call(id, args) = member.kind()
                && let definition = self.model.definition(*id)
                && !definition.recursive
            {
                member = definition.body.substitute(
                    &definition
                        .params
                        .iter()
                        .cloned()
                        .zip(args.iter().cloned())
                        .collect::<Vec<_>>(),
                );
            }
            if let Kind::Record(fields) = member.kind() {
                let generalise = |(name, value): &(crate::model::Symbol, Expr)| {
                    if matches!(value.kind(), Kind::Const(Value::Str(_)) | Kind::Call(..))
                        && self.is_fixed(value)
                    {
                        return (name.clone(), value.clone());
                    }
                    let sort = self.sorts().field(element, &Value::Str(name.clone()));
                    (name.clone(), self.hole(sort))
                };
                let record = Expr::new(Kind::Record(fields.iter().map(generalise).collect()));
                self.atom(&Expr::op(Op::In, [record, set.clone()]));
            }
        }
    }
}
