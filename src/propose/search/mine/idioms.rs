//! Ways of writing that say more than their sorts: sending a record, comparing pairs, and limits.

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

impl Miner<'_> {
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
            let hole = Local::fresh("r");
            self.locals.insert(hole.id, sort);
            holes.push((record, Expr::local(&hole)));
        }
        fn abstracted(expr: &Expr, holes: &[(&Expr, Expr)]) -> Expr {
            match holes.iter().find(|hole| hole.0 == expr) {
                Some((_, hole)) => hole.clone(),
                None => expr.map_children(|child| abstracted(child, holes)),
            }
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
            let (sort, hole) = (self.sort(arg), Local::fresh("s"));
            if !self.mined.sorts.facts(sort).is_sequence {
                return;
            }
            self.locals.insert(hole.id, sort);
            holes.push(Expr::local(&hole));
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
                    let (hole, sort) = (
                        Local::fresh(name),
                        self.mined.sorts.field(element, &Value::Str(name.clone())),
                    );
                    self.locals.insert(hole.id, sort);
                    (name.clone(), Expr::local(&hole))
                };
                let record = Expr::new(Kind::Record(fields.iter().map(generalise).collect()));
                self.atom(&Expr::op(Op::In, [record, set.clone()]));
            }
        }
    }
}
