//! `smt` and its two solvers against the evaluator, on random expressions and states.

use super::binary;
use crate::eval::{Evaluator, describe_changes};
use crate::model::Expr;
use crate::smt::{Answer, Instance, Term, Terms, Z3};
use crate::stop::Stop;
use crate::symbolic::tests::grammar::{expression, values_model};
use crate::symbolic::tests::random_values;
use fastrand::Rng;
use std::sync::Arc;

/// A formula may count as undefined too often, but what it is said to be, it must be.
fn agrees_with_the_evaluator(
    capacity: Option<usize>,
    rounds: usize,
    solve: impl Fn(&Terms, Term) -> Answer,
) {
    let (model, stop, mut rng) = (Arc::new(values_model()), Stop::default(), Rng::with_seed(4));
    let states = random_values(&model, &mut rng, 24);
    let evaluator = Evaluator::new(&model, &stop);
    let types = [Expr::call(model.lookup("Types").unwrap())];
    let rounds = std::env::var("RANDOM_EXPRESSIONS").map_or(rounds, |it| it.parse().unwrap());
    let (mut defined, mut confirmed) = (0, 0);
    for round in 0..rounds {
        let (kind, state) = (['B', 'I', 'S', 'Q', 'F'][round % 5], &states[round % 24]);
        let text = expression(&mut rng, kind, 1 + round % 3, &[]);
        let expr = model.parse_expression(&text).unwrap();
        let value = evaluator.value(&expr, state).ok();
        let other = value.as_ref().map_or(text.clone(), ToString::to_string);
        let formula = model
            .parse_expression(&format!("{text} = {other}"))
            .unwrap();
        let mut instance = Instance::new(model.clone(), capacity, &stop);
        let open = instance.any_state(&types).unwrap();
        let Ok(truth) = instance.truth(&formula, &open, &[]) else {
            continue;
        };
        let is_state = instance.is(&open, state);
        let terms = instance.terms();
        let wrong = terms.any(
            [truth.no]
                .into_iter()
                .chain(value.is_none().then_some(truth.yes)),
        );
        let [wrong, right] = [wrong, truth.yes].map(|it| terms.and(is_state, it));
        assert!(
            !matches!(solve(terms, wrong), Answer::Possible(_)),
            "{text} is {value:?}\nin {:?}",
            describe_changes(&model, None, state)
        );
        defined += usize::from(value.is_some());
        confirmed += usize::from(matches!(solve(terms, right), Answer::Possible(_)));
    }
    assert!(
        2 * defined > rounds && 10 * confirmed > 8 * defined,
        "{confirmed} confirmed of {defined} defined"
    );
}

#[test]
fn numbers_in_binary_agree_with_the_evaluator() {
    agrees_with_the_evaluator(Some(3), 600, |terms, goal| {
        binary::solve(terms, goal, &Stop::default()).unwrap()
    });
}

#[test]
#[ignore = "needs Z3"]
fn with_z3_sequences_of_any_length_agree_with_the_evaluator() {
    let z3 = Z3::require(None).unwrap();
    agrees_with_the_evaluator(None, 250, |terms, goal| {
        let stop = Stop::default().within(std::time::Duration::from_secs(5));
        z3.solve(terms, &[goal], &stop).remove(0)
    });
}
