//! Resolved expressions: every name is bound, and instances and overrides are substituted away.

use super::{Symbol, Value};
use crate::syntax::Span;
use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// An index into `Model::variables`, and into every state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VarId(pub usize);

/// An index into `Model::definitions`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct DefId(pub usize);

/// A bound variable, a parameter or a `LET` name. Its identity is not its name.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Local {
    pub id: u64,
    pub name: Arc<str>,
}

impl Local {
    pub fn fresh(name: &str) -> Local {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Local {
            id: NEXT.fetch_add(1, Ordering::Relaxed),
            name: name.into(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Level {
    Constant,
    State,
    Action,
    Temporal,
}

/// A shared expression. Equality and hashing ignore spans.
#[derive(Clone, Debug)]
pub struct Expr(Arc<Node>);

#[derive(Debug)]
struct Node {
    kind: Kind,
    span: Option<Span>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    Const(Value),
    Var(VarId),
    /// A bound variable, parameter or `LET` definition; operators have arguments.
    Local(Local, Vec<Expr>),
    /// A module-level definition or a declared constant. Arguments are passed by name.
    Call(DefId, Vec<Expr>),
    /// Only as an argument. An operator passed by its name is expanded to one.
    Lambda(Vec<Local>, Expr),
    /// Each definition sees all of them, itself included.
    Let(Vec<LetDef>, Expr),
    Op(Op, Vec<Expr>),
    /// No bound's set sees the other bounds' names.
    Bind(Binder, Vec<Bound>, Expr),
    /// `f[x \in S] == body` whose body mentions `f`. Applied lazily, since `S` may be infinite.
    RecursiveFunction(Local, Vec<Bound>, Expr),
    Record(Vec<(Symbol, Expr)>),
    RecordSet(Vec<(Symbol, Expr)>),
    Except(Expr, Vec<Update>),
    /// Guarded arms and the `OTHER` arm.
    Case(Vec<(Expr, Expr)>, Option<Expr>),
    /// Names a construct that has no value here. An error only if it is evaluated.
    Unsupported(Arc<str>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct LetDef {
    pub name: Local,
    pub params: Vec<Local>,
    pub body: Expr,
    pub recursive: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binder {
    Forall,
    Exists,
    Choose,
    /// `{x \in S : body}`
    Filter,
    /// `{body : x \in S}`
    Map,
    /// `[x \in S |-> body]`
    Function,
}

/// `x, y \in S` is two bounds.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Bound {
    pub pattern: Pattern,
    pub set: Expr,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Pattern {
    Name(Local),
    Tuple(Vec<Local>),
}

/// `![a][b] = value`, in which `old` stands for `@`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Update {
    pub path: Vec<Expr>,
    pub old: Local,
    pub value: Expr,
}

/// Built-in operators, with their arguments in source order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Op {
    /// Any number of arguments, evaluated left to right. So is `Or`.
    And,
    Or,
    Not,
    Implies,
    Equiv,
    If,
    Eq,
    Ne,
    Prime,
    Unchanged,
    Enabled,
    In,
    NotIn,
    SubsetEq,
    /// `{a, b}`
    Set,
    Union,
    Intersect,
    Minus,
    /// `SUBSET S`
    PowerSet,
    /// `UNION S`
    BigUnion,
    /// `A \X B \X C`, with any number of factors.
    Product,
    /// `[S -> T]`
    FunctionSet,
    Booleans,
    Strings,
    Tuple,
    /// `f[x]`. In `f[x, y]` the argument is a tuple, and in `r.a` a string.
    Apply,
    Domain,
    Nat,
    Int,
    Range,
    Add,
    Sub,
    Mul,
    Div,
    Mod,
    Pow,
    Neg,
    Lt,
    Le,
    Gt,
    Ge,
    Seq,
    Len,
    Append,
    Head,
    Tail,
    Concat,
    SubSeq,
    SelectSeq,
    Cardinality,
    IsFiniteSet,
    /// `a :> b`
    MapsTo,
    /// `f @@ g`
    Merge,
    Assert,
    ToString,
    Permutations,
}

impl Expr {
    /// An expression that stands nowhere in the source.
    pub fn new(kind: Kind) -> Expr {
        Expr(Arc::new(Node { kind, span: None }))
    }

    pub fn at(kind: Kind, span: Span) -> Expr {
        let span = Some(span);
        Expr(Arc::new(Node { kind, span }))
    }

    pub fn op(op: Op, args: impl IntoIterator<Item = Expr>) -> Expr {
        Expr::new(Kind::Op(op, args.into_iter().collect()))
    }

    pub fn constant(value: Value) -> Expr {
        Expr::new(Kind::Const(value))
    }

    pub fn local(local: &Local) -> Expr {
        Expr::new(Kind::Local(local.clone(), Vec::new()))
    }

    /// A use of a definition that has no parameters.
    pub fn call(definition: DefId) -> Expr {
        Expr::new(Kind::Call(definition, Vec::new()))
    }

    pub fn kind(&self) -> &Kind {
        &self.0.kind
    }

    pub fn span(&self) -> Option<Span> {
        self.0.span
    }

    pub(super) fn spanned(kind: Kind, span: Option<Span>) -> Expr {
        Expr(Arc::new(Node { kind, span }))
    }

    /// Tells this node from an equal one, for as long as it is alive.
    pub(crate) fn address(&self) -> usize {
        Arc::as_ptr(&self.0) as usize
    }
}

impl PartialEq for Expr {
    fn eq(&self, other: &Expr) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.kind() == other.kind()
    }
}

impl Eq for Expr {}

impl Hash for Expr {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.kind().hash(state);
    }
}
