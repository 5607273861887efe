//! Lemmas for a loop that is to work out a recursive function of a sequence. With
//!
//! ```tla
//! Total(s) == LET f[t \in Seq(Int)] == IF t = <<>> THEN 0 ELSE Head(t) + f[Tail(t)] IN f[s]
//! Right == done => paid = Total(bills)
//! ```
//!
//! and a step that reads `bills[next]`, it is `paid + Total(SubSeq(bills, next, Len(bills))) = Total(bills)`.
//! On short sequences the search finds others first, which hold only of those.

use crate::ic3::{Candidate, Source};
use crate::model::{DefId, Expr, Kind, Model, Op};

/// The operator that joins the first item to the value of the rest, and on which side that value is.
fn combination(model: &Model, function: DefId) -> Option<(Op, usize)> {
    let is_of_rest = |it: &Expr| matches!(it.kind(), Kind::Op(Op::Apply, args) if matches!(args[1].kind(), Kind::Op(Op::Tail, _)));
    let mut found = None;
    model.definition(function).body.walk(|part| {
        if let Kind::Op(op, args) = part.kind()
            && matches!(op, Op::Add | Op::Mul | Op::Union | Op::Concat)
            && args.len() == 2
        {
            found = found.or(args.iter().position(is_of_rest).map(|side| (*op, side)));
        }
    });
    found
}

pub(super) fn remainders(model: &Model, property: DefId) -> Vec<Candidate> {
    let is_variable = |it: &Expr| matches!(it.kind(), Kind::Var(_));
    let (steps, mut found) = (model.reachable([&model.next]), Vec::new());
    for claim in model.reachable([&model.definition(property).body]) {
        let Kind::Op(Op::Eq, sides) = claim.kind() else {
            continue;
        };
        for [total, wanted] in [[&sides[0], &sides[1]], [&sides[1], &sides[0]]] {
            if let Kind::Call(function, args) = wanted.kind()
                && let Some((op, side)) = combination(model, *function)
            {
                let reads = steps.iter().filter_map(|it| match it.kind() {
                    Kind::Op(Op::Apply, read) if args.contains(&read[0]) => Some(read),
                    _ => None,
                });
                for read in reads.filter(|it| is_variable(&it[1])) {
                    let length = Expr::op(Op::Len, [read[0].clone()]);
                    let rest = Expr::op(Op::SubSeq, read.iter().cloned().chain([length]));
                    let mut parts = [total.clone(), total.clone()];
                    parts[side] = wanted.map_children(|it| match *it == read[0] {
                        true => rest.clone(),
                        false => it.clone(),
                    });
                    found.push(Expr::op(Op::Eq, [Expr::op(op, parts), wanted.clone()]));
                }
            }
        }
    }
    let candidate = |formula| Candidate {
        name: Some("RestMakesUpTheWhole".into()),
        formula,
        source: Source::Search,
    };
    found.into_iter().map(candidate).collect()
}
