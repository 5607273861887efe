//! Modules as written, with no name resolved.

use super::Span;

#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) struct Module {
    pub name: Name,
    pub extends: Vec<Name>,
    pub units: Vec<Unit>,
    pub theorems: Vec<Theorem>,
    /// The row of equals signs, which only a module with errors can lack.
    pub footer: Option<Span>,
    /// Those of a nested module are counted with the outer one.
    pub mentions: Mentions,
}

/// What a module spells out, in order. TLC's order of strings follows from it.
#[derive(Debug, Default)]
pub(crate) struct Mentions {
    /// Names, keywords and numbers.
    pub words: Vec<Span>,
    pub strings: Vec<String>,
    pub imports: Imports,
}

/// The names of modules.
#[derive(Clone, Debug, Default)]
pub(crate) struct Imports {
    pub extended: Vec<String>,
    pub instantiated: Vec<String>,
}

/// Where a theorem is, or a `USE` or `HIDE`, which has no statement.
#[derive(Debug)]
pub(crate) struct Theorem {
    pub name: Option<Name>,
    pub statement: Option<Span>,
    /// Whether its proof is missing, `OBVIOUS` or `OMITTED`.
    pub is_open: bool,
    /// With its proof.
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum Unit {
    Constants(Vec<Declaration>),
    Variables(Vec<Name>),
    Recursive(Vec<Declaration>),
    Definition(Definition),
    Instance {
        instance: Instance,
        local: bool,
    },
    /// An `ASSUME`, or an `AXIOM`, which is not checked.
    Assumption {
        name: Option<Name>,
        body: Term,
        checked: bool,
    },
    Theorem(Name),
    Module(std::sync::Arc<Module>),
}

/// `x`, `Op(_, _)` or `_ + _`.
#[derive(Debug)]
pub(crate) struct Declaration {
    pub name: Name,
    pub arity: usize,
}

#[derive(Debug)]
pub(crate) struct Definition {
    pub name: Name,
    pub params: Vec<Declaration>,
    pub body: Body,
    pub local: bool,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum Body {
    Operator(Term),
    Function(Vec<Bound>, Term),
    Instance(Instance),
}

#[derive(Debug)]
pub(crate) struct Instance {
    pub module: Name,
    pub substitutions: Vec<(Name, Term)>,
}

#[derive(Debug)]
pub(crate) struct Term {
    pub kind: TermKind,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum TermKind {
    Number(i64),
    Text(String),
    Parenthesized(Box<Term>),
    Labelled(Name, Box<Term>),
    /// A name, an operator, or a bracketed form under one of the names in `form`.
    Use(Use),
    /// `I(a)!J!Op(b)`: the instances, then what they qualify. Also `Op!2` and `Op!label`.
    Qualified(Vec<Use>, Use),
    Lambda(Vec<Name>, Box<Term>),
    Let(Vec<Unit>, Box<Term>),
    Bind(Binder, Vec<Bound>, Box<Term>),
    Record(Vec<(Name, Term)>),
    RecordSet(Vec<(Name, Term)>),
    /// Each update is a path and a new value.
    Except(Box<Term>, Vec<(Vec<Term>, Term)>),
    Case(Vec<(Term, Term)>, Option<Box<Term>>),
    /// Describes something that is read and has no value.
    Unsupported(&'static str),
}

#[derive(Debug)]
pub(crate) struct Use {
    pub name: Name,
    pub args: Vec<Term>,
}

/// Names, which no spec can spell, for the forms that are not operators in the grammar.
pub(crate) mod form {
    pub const IF: &str = "IF _ THEN _ ELSE _";
    pub const SET: &str = "{_}";
    pub const TUPLE: &str = "<<_>>";
    pub const APPLY: &str = "_[_]";
    pub const FUNCTION_SET: &str = "[_ -> _]";
    pub const STEP_OR_STUTTER: &str = "[_]_";
    pub const CHANGING_STEP: &str = "<<_>>_";
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Binder {
    Forall,
    Exists,
    Choose,
    Filter,
    Map,
    Function,
    /// `\AA` or `\EE`
    Temporal,
}

/// `x, y \in S`, `<<x, y>> \in S`, or names with no set.
#[derive(Debug)]
pub(crate) struct Bound {
    pub names: Vec<Name>,
    pub is_tuple: bool,
    pub set: Option<Term>,
}
