//! Words a clause as a person would: `\A x \in S : premises => conclusion`, with short names.

use super::language::{Disjunction, Language, Literal, Relation, Signed, VariableId};

use crate::model::{Binder, Bound, Expr, Kind, Level, Local, Op, Pattern};

/// A longer list of names is given by those that it leaves out, if they are far fewer.
const LONG_LIST: usize = 5;

/// One way for the clause to be true.
struct Way {
    formula: Expr,
    /// How well it serves as the conclusion.
    aptness: u8,
}

pub fn negation(formula: &Expr) -> Expr {
    let Kind::Op(op, args) = formula.kind() else {
        return Expr::op(Op::Not, [formula.clone()]);
    };
    let reversed = || args.iter().rev().cloned();
    match op {
        Op::Not => args[0].clone(),
        Op::Eq => Expr::op(Op::Ne, args.clone()),
        Op::Ne => Expr::op(Op::Eq, args.clone()),
        Op::In => Expr::op(Op::NotIn, args.clone()),
        Op::NotIn => Expr::op(Op::In, args.clone()),
        Op::Lt => Expr::op(Op::Le, reversed()),
        Op::Le => Expr::op(Op::Lt, reversed()),
        _ => Expr::op(Op::Not, [formula.clone()]),
    }
}

/// `~\E x : p` as `\A x : ~p`, if `p` is one comparison.
fn none_as_all(formula: Expr) -> Expr {
    if let Kind::Op(Op::Not, args) = formula.kind()
        && let Kind::Bind(Binder::Exists, bounds, body) = args[0].kind()
        && matches!(body.kind(), Kind::Op(Op::Eq | Op::In, _))
    {
        return Expr::new(Kind::Bind(Binder::Forall, bounds.clone(), negation(body)));
    }
    formula
}

pub fn joined(op: Op, items: Vec<Expr>) -> Expr {
    let mut parts: Vec<Expr> = Vec::new();
    for item in &items {
        let inner = match item.kind() {
            Kind::Op(inner, args) if *inner == op => &args[..],
            _ => std::slice::from_ref(item),
        };
        for part in inner {
            parts.extend((!parts.contains(part)).then(|| part.clone()));
        }
    }
    if parts.len() == 1 {
        parts.remove(0)
    } else {
        Expr::op(op, parts)
    }
}

/// `a \/ b` as one formula, if they test one term or speak of some member of one set.
fn either(a: &Expr, b: &Expr) -> Option<Expr> {
    let named = |test: &Expr| match test.kind() {
        Kind::Op(Op::Eq, sides) if is_name(&sides[1]) => {
            Some((sides[0].clone(), vec![sides[1].clone()]))
        }
        Kind::Op(Op::In, sides) if let Kind::Op(Op::Set, names) = sides[1].kind() => {
            Some((sides[0].clone(), names.clone()))
        }
        _ => None,
    };
    if let Some(((term, names), (other, more))) = named(a).zip(named(b)) {
        let all = Expr::op(Op::Set, [names, more].concat());
        return (term == other).then(|| Expr::op(Op::In, [term, all]));
    }
    match (a.kind(), b.kind()) {
        (Kind::Bind(Binder::Exists, bounds, first), Kind::Bind(Binder::Exists, others, second))
            if bounds == others && !matches!(first.kind(), Kind::Bind(..)) =>
        {
            let mut cases = match first.kind() {
                Kind::Op(Op::Or, cases) => cases.clone(),
                _ => vec![first.clone()],
            };
            match cases
                .iter()
                .enumerate()
                .find_map(|(at, it)| Some((at, either(it, second)?)))
            {
                Some((at, both)) => cases[at] = both,
                None => cases.push(second.clone()),
            }
            Some(Expr::new(Kind::Bind(
                Binder::Exists,
                bounds.clone(),
                joined(Op::Or, cases),
            )))
        }
        (Kind::Op(Op::And, first), Kind::Op(Op::And, second)) if first.len() == second.len() => {
            let mut differing = (0..first.len()).filter(|&at| first[at] != second[at]);
            let at = differing.next().filter(|_| differing.next().is_none())?;
            let mut parts = first.clone();
            parts[at] = either(&first[at], &second[at])?;
            Some(Expr::op(Op::And, parts))
        }
        _ => None,
    }
}

fn is_among(term: &Expr, names: Vec<Expr>) -> Expr {
    match &names[..] {
        [only] => Expr::op(Op::Eq, [term.clone(), only.clone()]),
        _ => Expr::op(Op::In, [term.clone(), Expr::op(Op::Set, names)]),
    }
}

fn is_name(term: &Expr) -> bool {
    matches!(term.kind(), Kind::Const(_))
        || matches!(term.kind(), Kind::Call(_, args) if args.is_empty())
}

fn merge_alike(ways: &mut Vec<Way>) {
    let mut later = 1;
    while later < ways.len() {
        let merged = |at: usize| Some((at, either(&ways[at].formula, &ways[later].formula)?));
        if let Some((at, both)) = (0..later).find_map(merged) {
            ways[at].formula = both;
            ways.remove(later);
        } else {
            later += 1;
        }
    }
}

fn quantify(binder: Binder, local: &Local, set: Expr, body: Expr) -> Expr {
    let bound = Bound {
        pattern: Pattern::Name(local.clone()),
        set,
    };
    match body.kind() {
        Kind::Bind(inner, bounds, body)
            if *inner == binder
                && bounds
                    .iter()
                    .all(|bound| !bound.set.free_locals().contains(local)) =>
        {
            Expr::new(Kind::Bind(
                binder,
                [std::slice::from_ref(&bound), bounds].concat(),
                body.clone(),
            ))
        }
        _ => Expr::new(Kind::Bind(binder, vec![bound], body)),
    }
}

impl Language {
    pub fn signed_formula(&self, signed: Signed) -> Expr {
        let formula = &self.atom(signed.atom).formula;
        if signed.positive {
            formula.clone()
        } else {
            negation(formula)
        }
    }

    /// `x \notin {most of the names}` reads better as `x \in {the rest}`, and `x # A` as `x = B`.
    fn by_complement(&self, formula: Expr) -> Expr {
        let Kind::Op(op, args) = formula.kind() else {
            return formula;
        };
        let excluded = match (op, args.last().map(Expr::kind)) {
            (Op::NotIn, Some(Kind::Op(Op::Set, members))) => &members[..],
            (Op::In, Some(Kind::Op(Op::Set, members))) if members.len() > LONG_LIST => &members[..],
            (Op::Ne, _) => &args[1..],
            _ => return formula,
        };
        let is_all_named = |sort| {
            !self.has_range(sort)
                && self.sorts().facts(sort).element.is_none()
                && !self.sorts().facts(sort).has_unnamed
        };
        let names = excluded
            .first()
            .and_then(|name| self.alternatives(&args[0], name));
        let Some(mut rest) = names.filter(|_| self.sort_of(&args[0]).is_some_and(is_all_named))
        else {
            return formula;
        };
        rest.retain(|name| !excluded.contains(name));
        match &rest[..] {
            [_, ..] if *op == Op::In && 2 * rest.len() < excluded.len() => {
                negation(&is_among(&args[0], rest))
            }
            _ if *op == Op::In => formula,
            _ if (1..=excluded.len()).contains(&rest.len()) => is_among(&args[0], rest),
            _ => formula,
        }
    }

    fn not_empty(&self, id: VariableId) -> Expr {
        let set = &self.variable(id).set;
        Expr::op(
            Op::Ne,
            match set.kind() {
                Kind::Op(Op::Domain, args) if self.range_of(id).is_ordered => {
                    [args[0].clone(), Expr::op(Op::Tuple, [])]
                }
                _ => [set.clone(), Expr::op(Op::Set, [])],
            },
        )
    }

    fn way(&self, literal: &Literal) -> Way {
        match *literal {
            Literal::Plain(signed) => {
                let formula = self.signed_formula(signed);
                let reads_state = self.model.level(&formula) > Level::Constant;
                let is_fixed = |term: &Expr| {
                    term.free_locals().is_empty() && self.model.level(term) == Level::Constant
                };
                let aptness = match formula.kind() {
                    Kind::Op(Op::Le | Op::Lt, _) if reads_state => 5,
                    Kind::Op(Op::Le | Op::Lt, _) => 2,
                    Kind::Op(Op::Ne | Op::NotIn | Op::Not, _) => u8::from(reads_state),
                    Kind::Op(Op::Eq, args) if is_fixed(&args[1]) => 3,
                    Kind::Op(Op::Eq, _) if !reads_state => 4,
                    _ => 6,
                };
                Way { formula, aptness }
            }
            Literal::Quantified(scope, form, mut parts) => {
                parts.sort_by_key(|part| part.positive == form.either);
                let [first, second] =
                    parts.map(|part| self.by_complement(self.signed_formula(part)));
                let member = self.variable(scope.member);
                let mut body = match (parts[0] == parts[1], form.either) {
                    (true, _) => vec![first],
                    (_, true) if !parts[0].positive => {
                        vec![Expr::op(
                            Op::Implies,
                            [self.by_complement(negation(&first)), second],
                        )]
                    }
                    (_, true) => vec![Expr::op(Op::Or, [first, second])],
                    (_, false) => vec![first, second],
                };
                body.splice(0..0, member.tag.clone());
                let (outer, inner) = if form.all_members {
                    (Binder::Exists, Binder::Forall)
                } else {
                    (Binder::Forall, Binder::Exists)
                };
                let group = scope.group.map(|group| self.variable(group));
                let set = group.map_or(member.set.clone(), |group| Expr::local(&group.local));
                let formula = quantify(inner, &member.local, set, joined(Op::And, body));
                let formula = joined(Op::And, [&member.guards[..], &[formula]].concat());
                let formula = group.into_iter().fold(formula, |body, group| {
                    quantify(outer, &group.local, group.set.clone(), body)
                });
                Way {
                    formula,

                    aptness: 7,
                }
            }
        }
    }

    pub fn phrase(&self, clause: &Disjunction) -> Expr {
        let name = |id: VariableId| Expr::local(&self.variable(id).local);
        let tags = clause
            .variables
            .iter()
            .filter_map(|&id| self.variable(id).tag.clone());
        let mut premises: Vec<Expr> = tags.collect();
        let mut ways: Vec<Way> = clause
            .literals
            .iter()
            .map(|literal| self.way(literal))
            .collect();
        merge_alike(&mut ways);
        ways.extend(clause.relations.iter().map(|&(a, relation, b)| {
            let (op, aptness) = match relation {
                Relation::Differs => (Op::Ne, 4),
                Relation::Below => (Op::Lt, 2),
                Relation::AtMost => (Op::Le, 2),
            };
            Way {
                formula: negation(&Expr::op(op, [name(a), name(b)])),

                aptness,
            }
        }));
        ways.sort_by_key(|way| way.aptness);
        let alternatives = ways.iter().rev().take_while(|way| way.aptness >= 6).count();
        let mut conclusions = ways.split_off(ways.len().saturating_sub(alternatives.max(1)));
        premises.extend(
            ways.iter()
                .map(|way| self.by_complement(negation(&way.formula))),
        );
        // Of "not both the guard and the test", only the test is concluded.
        if let [only] = &mut conclusions[..]
            && let Kind::Op(Op::Not, negated) = only.formula.clone().kind()
            && let Kind::Op(Op::And, parts) = negated[0].kind()
            && let Some((test, guards)) = parts.split_last()
        {
            premises.extend_from_slice(guards);
            only.formula = negation(test);
        }
        let conclusions = conclusions
            .into_iter()
            .map(|way| self.by_complement(none_as_all(way.formula)));
        let mut formula = joined(Op::Or, conclusions.collect());
        // A variable that is not used only says that its set has a member.
        let mut order = clause.variables.clone();
        order.retain(|&id| {
            let variable = self.variable(id);
            let is_used = premises
                .iter()
                .chain([&formula])
                .any(|part| part.free_locals().contains(&variable.local));
            let is_parent = clause
                .variables
                .iter()
                .any(|&other| self.variable(other).parents.contains(&id));
            is_used || is_parent || variable.presence.is_none()
        });
        let unused = clause.variables.iter().filter(|id| !order.contains(id));
        premises.extend(
            unused.flat_map(|&id| [&self.variable(id).guards[..], &[self.not_empty(id)]].concat()),
        );
        if !premises.is_empty() {
            formula = Expr::op(Op::Implies, [joined(Op::And, premises), formula]);
        }
        // Variables of one range are bound in the order in which they are used.
        let used = formula.free_locals();
        order.sort_by_key(|&id| {
            (
                self.variable(id).range,
                used.iter()
                    .position(|local| *local == self.variable(id).local),
            )
        });
        for &id in order.iter().rev() {
            formula = quantify(
                Binder::Forall,
                &self.variable(id).local,
                self.variable(id).set.clone(),
                formula,
            );
            if let guards @ [_, ..] = &self.variable(id).guards[..] {
                formula = Expr::op(Op::Implies, [joined(Op::And, guards.to_vec()), formula]);
            }
        }
        without_repeats(&formula, &mut Vec::new())
    }
}

/// Leaves out each guard that is `known` where it stands.
fn without_repeats(formula: &Expr, known: &mut Vec<Expr>) -> Expr {
    let outer = known.len();
    let news = |all: &Expr, known: &mut Vec<Expr>| {
        let mut parts = Vec::new();
        for part in all.conjuncts() {
            if !known.contains(&part) {
                parts.push(without_repeats(&part, known));
                known.push(part);
            }
        }
        parts
    };
    let shorter = match formula.kind() {
        Kind::Op(Op::Implies, sides) => {
            match (news(&sides[0], known), without_repeats(&sides[1], known)) {
                (premises, conclusion) if premises.is_empty() => conclusion,
                (premises, conclusion) => {
                    Expr::op(Op::Implies, [joined(Op::And, premises), conclusion])
                }
            }
        }
        Kind::Op(Op::And, _) => match news(formula, known) {
            parts if parts.is_empty() => formula.clone(),
            parts => joined(Op::And, parts),
        },
        Kind::Op(Op::Or | Op::Not, _) | Kind::Bind(Binder::Forall | Binder::Exists, ..) => {
            formula.map_children(|part| without_repeats(part, known))
        }
        _ => formula.clone(),
    };
    known.truncate(outer);
    shorter
}
