//! Writes nested `IF`s as a person would: `IF i = p /\ j = q THEN v ELSE f[i][j]`.

use crate::model::reduce::{choice, truth};
use crate::model::{Expr, Kind, Op};
use crate::proof::formula::negate;
use crate::proof::refute::junction;
use crate::stop::with_stack;

/// Each `a # b` that the claims state, also as `a \in S \ {b}`.
pub(super) fn distinctions<'e>(claims: impl IntoIterator<Item = &'e Expr>) -> Vec<Expr> {
    let mut found = Vec::new();
    for claim in claims.into_iter().flat_map(Expr::conjuncts) {
        match claim.kind() {
            Kind::Op(Op::Ne, _) => found.push(claim),
            Kind::Op(Op::In, sides)
                if let Kind::Op(Op::Minus, sets) = sides[1].kind()
                    && let Kind::Op(Op::Set, others) = sets[1].kind() =>
            {
                let differs = |other: &Expr| Expr::op(Op::Ne, [sides[0].clone(), other.clone()]);
                found.extend(others.iter().map(differs));
            }
            _ => {}
        }
    }
    found
}

/// The same value as `expr` wherever all of `known` is true.
pub(super) fn tidied(expr: &Expr, known: &[Expr]) -> Expr {
    merged(&pruned(expr, known), known)
}

fn follows(claim: &Expr, known: &[Expr]) -> bool {
    match claim.kind() {
        Kind::Op(Op::Eq, sides) if sides[0] == sides[1] => true,
        Kind::Op(op @ (Op::Eq | Op::Ne), sides) => {
            known.contains(claim) || known.contains(&Expr::op(*op, sides.iter().rev().cloned()))
        }
        _ => known.contains(claim),
    }
}

/// Without the branches that cannot be taken.
fn pruned(expr: &Expr, known: &[Expr]) -> Expr {
    let Kind::Op(Op::If, parts) = expr.kind() else {
        return expr.map_children(|part| with_stack(|| pruned(part, known)));
    };
    let decided = |test: Expr| match (follows(&test, known), follows(&negate(&test), known)) {
        (false, false) => test,
        (is_true, _) => truth(is_true),
    };
    let tests = pruned(&parts[0], known).conjuncts();
    let test = junction(Op::And, tests.into_iter().map(decided));
    let branch = |part: &Expr, case: &Expr| {
        with_stack(|| pruned(part, &[known, &case.conjuncts()].concat()))
    };
    choice(
        test.clone(),
        || branch(&parts[1], &test),
        || branch(&parts[2], &negate(&test)),
    )
}

/// With one test for two, where failing either gives the same value.
fn merged(expr: &Expr, known: &[Expr]) -> Expr {
    let expr = expr.map_children(|part| with_stack(|| merged(part, known)));
    if let Kind::Op(Op::If, outer) = expr.kind()
        && let Kind::Op(Op::If, inner) = outer[1].kind()
        && given(&outer[0], &inner[2], known) == given(&outer[0], &outer[2], known)
    {
        let test = junction(Op::And, [outer[0].clone(), inner[0].clone()]);
        return Expr::op(Op::If, [test, inner[1].clone(), outer[2].clone()]);
    }
    expr
}

/// `expr` where `test` is true, with `p` for `i` if it says `i = p`.
fn given(test: &Expr, expr: &Expr, known: &[Expr]) -> Expr {
    let renamed = |expr: Expr, claim: Expr| match claim.kind() {
        Kind::Op(Op::Eq, sides)
            if let Kind::Local(name, arguments) = sides[0].kind()
                && arguments.is_empty() =>
        {
            expr.substitute(&[(name.clone(), sides[1].clone())])
        }
        _ => expr,
    };
    pruned(
        &test.conjuncts().into_iter().fold(expr.clone(), renamed),
        known,
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::eval::Evaluator;
    use crate::model::Model;
    use crate::stop::Stop;
    use fastrand::Rng;

    const NAMES: [&str; 4] = ["i", "j", "p", "q"];

    fn model() -> Model {
        let spec = "---- MODULE Spec ----\nEXTENDS Naturals\nVARIABLE x\nInit == x = 0\nNext == x' = x\n====";
        Model::from_text(spec, "INIT Init NEXT Next").unwrap()
    }

    /// `\A i, j, p, q \in 1..3 : premise => term = term`, with the second term tidied, and that term.
    fn claim(model: &Model, premise: &str, term: &str) -> (Expr, Expr) {
        let text = format!(r"\A i, j, p, q \in 1..3 : ({premise}) => ({term})");
        let whole = model.parse_expression(&text).unwrap();
        let Kind::Bind(binder, bounds, body) = whole.kind() else {
            panic!("{text}")
        };
        let [premise, term] = [0, 1].map(|side| body.children()[side].clone());
        let tidy = tidied(&term, &distinctions([&premise]));
        let same = Expr::op(Op::Eq, [term, tidy.clone()]);
        let body = Expr::op(Op::Implies, [premise, same]);
        (Expr::new(Kind::Bind(*binder, bounds.clone(), body)), tidy)
    }

    fn random_term(rng: &mut Rng, depth: usize) -> String {
        let [a, b] = [(); 2].map(|()| NAMES[rng.usize(..NAMES.len())]);
        if depth == 0 || rng.u8(..5) == 0 {
            return a.to_owned();
        }
        let [yes, no] = [(); 2].map(|()| random_term(rng, depth - 1));
        let relation = ["=", "=", "=", "#", "<"][rng.usize(..5)];
        format!("(IF {a} {relation} {b} THEN {yes} ELSE {no})")
    }

    #[test]
    fn an_update_of_two_places_is_two_cases() {
        let term = "IF i = p THEN (IF j = q THEN (IF p = q THEN 0 ELSE 1) \
                    ELSE IF p = q THEN (IF j = p THEN 2 ELSE q + j) ELSE p + j) \
                    ELSE IF i = q THEN (IF j = p THEN 2 ELSE q + j) ELSE i + j";
        let model = model();
        let tidy = model.print(&claim(&model, r"q \in (1..3) \ {p}", term).1);
        assert_eq!(
            tidy,
            r"IF i = p /\ j = q THEN 1 ELSE IF i = q /\ j = p THEN 2 ELSE i + j"
        );
    }

    #[test]
    fn tidying_keeps_the_value() {
        let (model, mut rng, mut merges) = (model(), Rng::with_seed(1), 0);
        let evaluator = Evaluator::new(&model, &Stop::default());
        for round in 0..600 {
            let premise = ["TRUE", "p # q", r"i \in (1..3) \ {p, q}"][round % 3];
            let term = random_term(&mut rng, 3);
            let (claim, tidy) = claim(&model, premise, &term);
            assert!(evaluator.holds(&claim, &Vec::new()).unwrap(), "{term}");
            merges += usize::from(model.print(&tidy).contains(r"/\"));
        }
        assert!(merges > 30, "{merges}");
    }
}
