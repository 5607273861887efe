//! The transition system that a spec and its configuration describe.

use super::{DefId, Expr, Level, Local};
use crate::syntax::Span;

#[derive(Clone, Debug)]
pub struct Model {
    pub variables: Vec<Variable>,
    pub definitions: Vec<Definition>,
    /// The declared constants and the definitions that the configuration replaces.
    pub constants: Vec<DefId>,
    pub init: Expr,
    pub next: Expr,
    pub invariants: Vec<DefId>,
    pub constraints: Vec<DefId>,
    pub action_constraints: Vec<DefId>,
    pub assumptions: Vec<Expr>,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Definition {
    pub name: String,
    pub params: Vec<Local>,
    /// For a constant, the value or the operator that the configuration gives it.
    pub body: Expr,
    /// The level of the body when every argument is constant.
    pub level: Level,
    pub recursive: bool,
    /// Where the name is written.
    pub span: Span,
}
