//! Looks for a state of the invariant just outside the layout, which was only read off its text.

use super::obligations::Checker;
use crate::model::{Error, ErrorKind, Expr, Kind, Op, Value};
use crate::stop::Stop;
use crate::symbolic::{Bits, Circuit, Encoder, Env, Layout, Shape, Snapshot, Solver};
use std::collections::BTreeSet;

/// Returns a warning if the wider layout is too large to look at.
pub(super) fn examine(checker: &Checker, stop: &Stop) -> Result<Option<String>, Error> {
    match require_none(checker, stop) {
        Err(error) if error.kind() == ErrorKind::Limit => Ok(Some(format!(
            "the states just outside the types were not examined: {}",
            error.message
        ))),
        result => result.map(|()| None),
    }
}

/// Encodes only those conjuncts that it takes to exclude the states that the solver comes up with.
fn require_none(checker: &Checker, stop: &Stop) -> Result<(), Error> {
    let (claim, evaluator) = (checker.claim, &checker.witness.evaluator);
    let types = claim.conjuncts.iter().filter(|conjunct| conjunct.is_type);
    let formulas = types
        .map(|conjunct| conjunct.formula.clone())
        .chain([claim.model.constraint()])
        .chain(claim.assumed());
    let mut unused = claim.model.leaves(&Expr::op(Op::And, formulas));
    let scalars = scalars_in(checker, &unused);
    let shapes: Vec<Shape> = claim
        .shapes
        .iter()
        .map(|shape| shape.widened(&scalars))
        .collect();

    let mut circuit = Circuit::default();
    let wider = Layout::new(&mut circuit, &shapes)?;
    let fits = checker.system.layout.store(&mut circuit, &wider.state).1;
    let mut required = circuit.all(wider.well_formed.iter().copied().chain([!fits]));
    let mut encoder = Encoder::new(claim.model.clone(), circuit, stop);
    encoder.use_layout(&wider);
    let (mut snapshot, mut solver) = (Snapshot::new(wider.state.clone()), Solver::new(stop));
    loop {
        solver.assert(&encoder.circuit, required)?;
        let Some(solution) = solver.draw(&encoder.circuit, &[], &[], Vec::new())? else {
            return Ok(());
        };
        let state = wider.decode(&Bits::from_fn(wider.width(), |bit| solution.input(bit)));
        let excludes = |leaf: &Expr| !matches!(evaluator.holds(leaf, &state), Ok(true));
        let Some(position) = unused.iter().position(excludes) else {
            return Err(checker.witness.escape(&state));
        };
        required = encoder
            .truth(&unused.remove(position), &Env::default(), &mut snapshot)?
            .yes;
    }
}

/// The strings and model values that `formulas` or the configuration mention.
fn scalars_in(checker: &Checker, formulas: &[Expr]) -> Vec<Value> {
    let written = checker.claim.model.reachable(formulas).into_iter();
    let written = written.filter_map(|part| match part.kind() {
        Kind::Const(value) => Some(value),
        _ => None,
    });
    let configured = checker
        .system
        .encoder
        .constants()
        .map(|constant| constant.1);
    let (mut open, mut found) = (Vec::from_iter(written.chain(configured)), BTreeSet::new());
    while let Some(value) = open.pop() {
        match value {
            Value::Set(members) => open.extend(members.iter()),
            Value::Str(_) | Value::Model(_) => drop(found.insert(value.clone())),
            _ => {}
        }
    }
    found.into_iter().collect()
}
