//! What is to be checked, and the ways in which it can fail.

use crate::eval::{Evaluator, State, describe_changes};
use crate::model::{DefId, Error, ErrorKind, Expr, Model};
use crate::stop::Stop;
use crate::symbolic::{BadState, Circuit, Encoder, Shape, System, leave_out_histories};
use crate::syntax::Span;
use std::sync::Arc;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Conjunct {
    /// The name of its definition, or else its text.
    pub name: String,
    pub formula: Expr,
    pub definition: Option<DefId>,
    pub span: Option<Span>,
    /// It only says what sets the variables lie in.
    pub is_type: bool,
}

#[derive(Clone, Debug)]
pub enum Fault {
    Initiation {
        state: State,
    },
    Consecution(BadState),
    /// The invariant allows a state that breaks the property.
    Implication {
        state: State,
    },
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Failure {
    pub conjunct: Conjunct,
    pub fault: Fault,
}

/// The conjuncts are inductive together, and imply the properties and the demands of the model.
pub struct Claim {
    pub model: Arc<Model>,
    pub conjuncts: Vec<Conjunct>,
    pub properties: Vec<Conjunct>,
    /// For each variable, the values that the conjuncts and the constraint seem to allow.
    pub(super) shapes: Vec<Shape>,
}

impl Claim {
    pub fn new(
        model: Arc<Model>,
        conjuncts: Vec<Conjunct>,
        properties: Vec<Conjunct>,
        stop: &Stop,
    ) -> Result<Claim, Error> {
        Evaluator::new(&model, stop).check_assumptions()?;
        let mut encoder = Encoder::new(model.clone(), Circuit::default(), stop);
        let mut claim = Claim {
            model,
            conjuncts,
            properties,
            shapes: Vec::new(),
        };
        let mut formulas = claim.assumed();
        claim.shapes = encoder.shapes(&formulas)?;
        formulas.extend(claim.properties.iter().map(|it| it.formula.clone()));
        leave_out_histories(&claim.model, &mut claim.shapes, &formulas);
        Ok(claim)
    }

    /// What holds in each state from which a step must be looked at.
    pub(super) fn assumed(&self) -> Vec<Expr> {
        let conjuncts = self
            .conjuncts
            .iter()
            .map(|conjunct| conjunct.formula.clone());
        conjuncts.chain([self.model.constraint()]).collect()
    }

    /// The conjuncts or the constraint give every variable a type, finite or not.
    pub fn is_typed(&self) -> bool {
        let is_untyped = |shape: &Shape| matches!(shape, Shape::Any | Shape::History(_));
        !self.shapes.iter().any(is_untyped)
    }

    pub fn is_finite(&self) -> bool {
        self.is_typed() && self.has_layout()
    }

    /// It is finite, but for histories that nothing reads.
    pub fn has_layout(&self) -> bool {
        self.shapes.iter().all(Shape::is_finite)
    }

    pub fn system(&self, use_symmetry: bool, stop: &Stop) -> Result<System, Error> {
        System::new(
            self.model.clone(),
            &self.shapes,
            &self.assumed(),
            use_symmetry,
            stop,
        )
    }

    pub(super) fn show(&self, state: &State) -> String {
        describe_changes(&self.model, None, state).join(", ")
    }

    /// The reason for "unknown" when the encoding is caught in an error.
    pub(super) fn disagreement(&self, about: &str, state: &State) -> Error {
        let state = self.show(state);
        let message = format!("the encoding and the evaluator disagree on {about}, in: {state}");
        Error::new(ErrorKind::Unsupported, message)
            .with_help("this is a fault in tla-induct; please report it with the spec")
    }
}
