//! Finds the formulas that make the state space finite: the spec's type invariant, and inferred bounds.

use super::infer::{Inference, Limit};
use crate::model::{Binder, DefId, Error, ErrorKind, Expr, Kind, Level, Model, Op, Value};
use crate::symbolic::{Encoder, Shape};

/// How many of the conjuncts of `formula` only give a type, and how many there are.
fn count_memberships(model: &Model, formula: &Expr, depth: usize) -> (usize, usize) {
    match formula.kind() {
        Kind::Op(Op::And, parts) => parts
            .iter()
            .map(|part| count_memberships(model, part, depth))
            .fold((0, 0), |a, b| (a.0 + b.0, a.1 + b.1)),
        Kind::Bind(Binder::Forall, _, body) | Kind::Let(_, body) => {
            count_memberships(model, body, depth)
        }
        Kind::Call(id, _) if depth < 8 => {
            count_memberships(model, &model.definition(*id).body, depth + 1)
        }
        Kind::Op(Op::In | Op::SubsetEq, args) if model.level(&args[1]) == Level::Constant => (1, 1),
        _ => (0, 1),
    }
}

/// `formula` says nothing but what sets the variables lie in.
pub fn is_pure_type(model: &Model, formula: &Expr) -> bool {
    let (memberships, conjuncts) = count_memberships(model, formula, 0);
    memberships == conjuncts && conjuncts > 0
}

/// The variables that `formula` gives a type.
pub fn typed_by(encoder: &mut Encoder, formula: &Expr) -> Result<Vec<usize>, Error> {
    let shapes = encoder.shapes(std::slice::from_ref(formula))?;
    Ok((0..shapes.len())
        .filter(|&variable| shapes[variable] != Shape::Any)
        .collect())
}

/// The definitions that look like type invariants, by their form alone. None of them is trusted.
pub fn declared_types(
    model: &Model,
    encoder: &mut Encoder,
    rejected: &[DefId],
) -> Result<Vec<DefId>, Error> {
    let used = model.definitions_used([&model.init, &model.next]);
    let mut candidates = Vec::new();
    for (id, definition) in (0..).map(DefId).zip(&model.definitions) {
        let is_excluded = rejected.contains(&id)
            || model.constraints.contains(&id)
            || Expr::call(id) == model.init;
        if definition.params.is_empty()
            && definition.level == Level::State
            && !is_excluded
            && model.name_in_scope(id).is_some()
        {
            let (memberships, conjuncts) = count_memberships(model, &definition.body, 0);
            if 2 * memberships >= conjuncts && memberships > 0 {
                let is_used = used.contains(&id) && !model.invariants.contains(&id);
                // One that cannot be listed is of no use, and no reason to stop.
                match encoder.briefly(|encoder| typed_by(encoder, &Expr::call(id))) {
                    Err(error) if error.kind() == ErrorKind::Limit => {}
                    typed => candidates.push((id, typed?, (is_used, conjuncts - memberships))),
                }
            }
        }
    }
    let (mut chosen, mut typed) = (Vec::new(), Vec::new());
    loop {
        let gain = |variables: &Vec<usize>| {
            variables
                .iter()
                .filter(|variable| !typed.contains(*variable))
                .count()
        };
        // A guard such as `state \in {"a", "b"}` is no type invariant.
        let plausible = candidates
            .iter()
            .filter(|candidate| gain(&candidate.1) > usize::from(candidate.2.0));
        let Some((id, variables, _)) =
            plausible.min_by_key(|candidate| (std::cmp::Reverse(gain(&candidate.1)), candidate.2))
        else {
            return Ok(chosen);
        };
        chosen.push(*id);
        typed.extend(variables);
    }
}

pub fn constraints(model: &Model) -> Vec<Expr> {
    model.constraints.iter().map(|&id| Expr::call(id)).collect()
}

/// Formulas that hold of the `values` of the subject of `inference`, and the finite shape that they
/// give it together with `known`.
pub fn infer_bounds(
    model: &Model,
    inference: &Inference,
    encoder: &mut Encoder,
    known: &[Expr],
    values: &[Value],
) -> Result<(Vec<Expr>, Shape), Error> {
    let (variable, term) = (inference.subject.0, Expr::new(Kind::Var(inference.subject)));
    let seen = Vec::from_iter(values);
    let mut bounded = |mut own: Vec<Expr>, limit: Limit| -> Result<(Vec<Expr>, Shape), Error> {
        let mut shape_with = |own: &[Expr]| {
            let shapes = encoder.shapes(&[known, own].concat());
            shapes.map(|mut shapes| shapes.swap_remove(variable))
        };
        own.extend(inference.inner_bounds(&term, &shape_with(&own)?, &seen, limit));
        let shape = shape_with(&own)?;
        Ok((own, shape))
    };
    let stated = bounded(Vec::new(), Limit::Lengths)?;
    if stated.1.is_listable() {
        return Ok(stated);
    }
    let membership = inference.membership(term.clone(), values);
    let observed = membership.iter().flat_map(Expr::conjuncts).collect();
    let observed = bounded(observed, Limit::Lengths)?;
    let finite = [stated, observed].into_iter().filter(|it| it.1.is_finite());
    let smallest = match finite.min_by_key(|(_, shape)| shape.bits()) {
        // A limit on the number of members is hard to prove, so it comes last.
        Some((own, shape)) if !shape.is_listable() => Some(bounded(own, Limit::Members)?),
        smallest => smallest,
    };
    smallest.ok_or_else(|| {
        let variable = &model.variables[variable];
        Error::new(
            ErrorKind::Unsupported,
            format!("no finite type could be written for `{}`", variable.name),
        )
        .with_help("define a type invariant that gives it one, as in `x \\in [Node -> 0..3]`")
        .at(Some(model.locate(variable.span)))
    })
}
