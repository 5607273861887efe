//! Shared ground terms, and the SAT solver that holds what is known of them.

use super::instantiate::Quantifier;
use crate::model::{DefId, Expr, Local, Op, Symbol, Value, VarId};
use crate::stop::Stop;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

pub(super) type Term = usize;
pub(super) type Lit = i32;
pub(super) type Args = SmallVec<[Term; 4]>;
/// A head, by its position, with arguments.
pub(super) type Signature = (usize, Args);
/// The terms that bound names stand for.
pub(super) type Env = Vec<(Local, Term)>;

pub(super) const TRUE: Lit = 1;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Head {
    Value(Value),
    Var(VarId),
    Primed(VarId),
    Local(Local),
    /// The term that an existential quantifier gives.
    Witness(Local),
    Call(DefId),
    /// `In`, `Lt` and `Le` make atoms.
    Op(Op),
    Record(Vec<Symbol>),
    RecordSet(Vec<Symbol>),
    /// Takes a function, a key and a value.
    Except,
    /// An expression that binds names. Its arguments are the sets of its bounds, then the terms
    /// for its free names.
    Closure(Expr),
}

impl Head {
    /// Whether terms with this head differ from those with another such head.
    pub fn is_distinct(&self) -> bool {
        matches!(self, Head::Value(_) | Head::Record(_) | Head::Op(Op::Tuple))
    }
}

pub(super) struct Node {
    pub head: usize,
    pub args: Args,
    /// How many instantiations it took to reach this term.
    pub generation: u32,
    /// Whether it mentions a witness that no step of a proof could pick.
    pub is_nameless: bool,
    pub atom: Option<Lit>,
}

pub(super) struct Ground {
    pub solver: cadical::Solver,
    pub heads: IndexSet<Head, FxBuildHasher>,
    pub nodes: Vec<Node>,
    index: FxHashMap<Signature, Term>,
    pub equalities: IndexMap<(Term, Term), Lit, FxBuildHasher>,
    pub clauses: FxHashSet<SmallVec<[Lit; 4]>>,
    pub variables: i32,
    pub quantifiers: Vec<Quantifier>,
    pub instance_switches: Vec<Lit>,
    /// False atoms that have been given a counterexample.
    pub witnessed: FxHashSet<Term>,
    /// The generation of the terms that are being made.
    pub generation: u32,
    pub families: Vec<DefId>,
    pub stop: Stop,
}

impl Ground {
    pub fn new(families: &[DefId], stop: &Stop) -> Ground {
        // Variables come back in later clauses all the time, so eliminating them is wasted work.
        let mut solver: cadical::Solver = cadical::Solver::with_config("plain").unwrap_or_default();
        solver.add_clause([TRUE]);
        Ground {
            solver,
            heads: IndexSet::default(),
            nodes: Vec::new(),
            index: FxHashMap::default(),
            equalities: IndexMap::default(),
            clauses: FxHashSet::default(),
            variables: TRUE,
            quantifiers: Vec::new(),
            instance_switches: Vec::new(),
            witnessed: FxHashSet::default(),
            generation: 0,
            families: families.to_vec(),
            stop: stop.clone(),
        }
    }

    /// Negative, since the solver tries true first and a model should claim as little as it can.
    pub fn fresh(&mut self) -> Lit {
        self.variables += 1;
        -self.variables
    }

    pub fn add(&mut self, clause: impl IntoIterator<Item = Lit>) {
        let mut clause: SmallVec<[Lit; 4]> = clause.into_iter().filter(|l| *l != -TRUE).collect();
        clause.sort_unstable();
        clause.dedup();
        let is_trivial = clause.iter().any(|l| *l == TRUE || clause.contains(&-l));
        if !is_trivial && self.clauses.insert(clause.clone()) {
            self.solver.add_clause(clause);
        }
    }

    pub fn equate(&mut self, left: Lit, right: Lit) {
        self.add([-left, right]);
        self.add([left, -right]);
    }

    pub fn all(&mut self, parts: &[Lit]) -> Lit {
        let parts: Vec<Lit> = parts.iter().copied().filter(|l| *l != TRUE).collect();
        match parts[..] {
            [] => TRUE,
            [only] => only,
            _ if parts.contains(&-TRUE) => -TRUE,
            _ => {
                let all = self.fresh();
                parts.iter().for_each(|part| self.add([-all, *part]));
                self.add(parts.iter().map(|part| -part).chain([all]));
                all
            }
        }
    }

    pub fn any(&mut self, parts: &[Lit]) -> Lit {
        -self.all(&parts.iter().map(|part| -part).collect::<Vec<_>>())
    }

    pub fn head(&self, term: Term) -> &Head {
        &self.heads[self.nodes[term].head]
    }

    pub fn args(&self, term: Term) -> Args {
        self.nodes[term].args.clone()
    }

    pub fn make(&mut self, head: Head, args: &[Term]) -> Term {
        let is_atom = matches!(head, Head::Op(Op::In | Op::Lt | Op::Le));
        let signature = (self.heads.insert_full(head).0, Args::from_slice(args));
        if let Some(term) = self.index.get(&signature) {
            return *term;
        }
        let term = self.nodes.len();
        let atom = is_atom.then(|| self.fresh());
        let generations = args.iter().map(|arg| self.nodes[*arg].generation);
        self.nodes.push(Node {
            head: signature.0,
            args: signature.1.clone(),
            generation: generations.fold(self.generation, u32::max),
            is_nameless: args.iter().any(|arg| self.nodes[*arg].is_nameless),
            atom,
        });
        self.index.insert(signature, term);
        crate::stop::with_stack(|| self.define(term));
        term
    }

    pub fn op(&mut self, op: Op, args: &[Term]) -> Term {
        self.make(Head::Op(op), args)
    }

    pub fn scalar(&mut self, value: Value) -> Term {
        self.make(Head::Value(value), &[])
    }

    pub fn number(&self, term: Term) -> Option<i64> {
        match self.head(term) {
            Head::Value(value) => value.as_int(),
            _ => None,
        }
    }

    pub fn witness(&mut self, name: &str, is_named: bool) -> Term {
        let term = self.make(Head::Witness(Local::fresh(name)), &[]);
        self.nodes[term].is_nameless = !is_named;
        term
    }

    pub fn atom(&mut self, op: Op, left: Term, right: Term) -> Lit {
        let term = self.op(op, &[left, right]);
        self.nodes[term].atom.unwrap_or(TRUE)
    }

    pub fn member(&mut self, element: Term, set: Term) -> Lit {
        self.atom(Op::In, element, set)
    }

    pub fn equal(&mut self, left: Term, right: Term) -> Lit {
        let pair = (left.min(right), left.max(right));
        if left == right {
            return TRUE;
        } else if let Some(equal) = self.equalities.get(&pair) {
            return *equal;
        }
        let are_built = self.head(left).is_distinct() && self.head(right).is_distinct();
        let (these, those) = (self.args(left), self.args(right));
        if are_built && (self.head(left) != self.head(right) || these.len() != those.len()) {
            return -TRUE;
        }
        let equal = self.fresh();
        self.equalities.insert(pair, equal);
        if are_built {
            let parts = these.iter().zip(&those);
            let parts: Vec<Lit> = parts.map(|(a, b)| self.equal(*a, *b)).collect();
            let all = self.all(&parts);
            self.equate(equal, all);
        }
        equal
    }

    /// Says that `left = right` unless one of `unless` is true.
    pub fn equal_unless(&mut self, unless: &[Lit], left: Term, right: Term) {
        let equal = self.equal(left, right);
        self.add(unless.iter().copied().chain([equal]));
    }
}
