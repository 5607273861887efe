//! A model from the SAT solver, read as classes of equal terms.

use super::terms::{Args, Ground, Head, Lit, Signature, Term};
use crate::model::{Binder, Kind, Op};
use rustc_hash::FxHashMap;

/// It covers the terms and literals that existed when it was taken.
pub(super) struct Partition {
    values: Vec<bool>,
    class: Vec<Term>,
    /// The true equality by which each term was reached from the first of its class.
    parent: Vec<Option<(Term, Lit)>>,
    /// A term for each head and classes of arguments. Filled by `enforce_equality`.
    table: FxHashMap<Signature, Term>,
    /// By class: the terms that say what the set or function is made of.
    constructors: FxHashMap<Term, Vec<Term>>,
    /// By class of the set: the atoms `x \in S` that are true.
    memberships: FxHashMap<Term, Vec<Term>>,
}

impl Partition {
    pub fn of(ground: &Ground) -> Partition {
        let known = ground.solver.max_variable();
        let value = |variable| variable > known || ground.solver.value(variable) != Some(false);
        let count = ground.nodes.len();
        let mut model = Partition {
            values: (1..=ground.variables).map(value).collect(),
            class: vec![Term::MAX; count],
            parent: vec![None; count],
            table: FxHashMap::default(),
            constructors: FxHashMap::default(),
            memberships: FxHashMap::default(),
        };
        model.connect(ground);
        for (term, node) in ground.nodes.iter().enumerate() {
            let head = ground.head(term);
            if is_constructor(head) {
                let class = model.class[term];
                model.constructors.entry(class).or_default().push(term);
            } else if *head == Head::Op(Op::In) && model.holds(ground, term) {
                let class = model.class[node.args[1]];
                model.memberships.entry(class).or_default().push(term);
            }
        }
        model
    }

    fn connect(&mut self, ground: &Ground) {
        let mut neighbours: FxHashMap<Term, Vec<(Term, Lit)>> = FxHashMap::default();
        for (&(left, right), &equal) in &ground.equalities {
            if self.is_true(equal) {
                neighbours.entry(left).or_default().push((right, equal));
                neighbours.entry(right).or_default().push((left, equal));
            }
        }
        let mut queue = std::collections::VecDeque::new();
        for first in 0..self.class.len() {
            if self.class[first] == Term::MAX {
                self.class[first] = first;
                queue.push_back(first);
            }
            while let Some(term) = queue.pop_front() {
                for &(next, equal) in neighbours.get(&term).into_iter().flatten() {
                    if self.class[next] == Term::MAX {
                        self.class[next] = first;
                        self.parent[next] = Some((term, equal));
                        queue.push_back(next);
                    }
                }
            }
        }
    }

    pub fn terms(&self) -> std::ops::Range<Term> {
        0..self.class.len()
    }

    pub fn is_true(&self, lit: Lit) -> bool {
        self.values.get(lit.unsigned_abs() as usize - 1) == Some(&(lit > 0))
    }

    pub fn holds(&self, ground: &Ground, atom: Term) -> bool {
        ground.nodes[atom].atom.is_some_and(|lit| self.is_true(lit))
    }

    pub fn class(&self, term: Term) -> Term {
        self.class.get(term).copied().unwrap_or(term)
    }

    pub fn constructors(&self, term: Term) -> &[Term] {
        (self.constructors.get(&self.class(term))).map_or(&[], Vec::as_slice)
    }

    pub fn memberships(&self, set: Term) -> &[Term] {
        (self.memberships.get(&self.class(set))).map_or(&[], Vec::as_slice)
    }

    fn signature(&self, head: usize, args: &[Term]) -> Signature {
        (head, args.iter().map(|a| self.class(*a)).collect::<Args>())
    }

    /// A term with this head whose arguments equal `args`.
    pub fn find(&self, ground: &Ground, head: &Head, args: &[Term]) -> Option<Term> {
        let head = ground.heads.get_index_of(head)?;
        self.table.get(&self.signature(head, args)).copied()
    }

    /// The equalities that join two terms of one class.
    fn path(&self, left: Term, right: Term) -> Vec<Lit> {
        let upwards = |term: Term| -> Vec<Lit> {
            let steps = std::iter::successors(self.parent[term], |(term, _)| self.parent[*term]);
            steps.map(|(_, equal)| equal).collect()
        };
        let (mut left, mut right) = (upwards(left), upwards(right));
        while !left.is_empty() && left.last() == right.last() {
            left.pop();
            right.pop();
        }
        left.extend(right);
        left
    }
}

fn is_constructor(head: &Head) -> bool {
    use Op::{
        Booleans, FunctionSet, Int, Intersect, Minus, Nat, PowerSet, Product, Range, Set, Tuple,
        Union,
    };
    match head {
        Head::Op(Set | Union | Intersect | Minus | PowerSet | Product | FunctionSet) => true,
        Head::Op(Booleans | Nat | Int | Range | Tuple) => true,
        Head::Record(_) | Head::RecordSet(_) | Head::Except => true,
        Head::Closure(expr) => matches!(
            expr.kind(),
            Kind::Bind(Binder::Filter | Binder::Map | Binder::Function, ..)
        ),
        _ => false,
    }
}

impl Ground {
    /// The literal for `left = right`, which are of one class, with the clause that says why.
    pub fn link(&mut self, model: &Partition, left: Term, right: Term) -> Lit {
        let equal = self.equal(left, right);
        if !model.is_true(equal) {
            let path = model.path(left, right);
            self.add(path.iter().map(|step| -step).chain([equal]));
        }
        equal
    }

    /// Adds the laws of equality that the model breaks.
    pub fn enforce_equality(&mut self, model: &mut Partition) {
        let joined = self.equalities.keys().copied();
        let joined = joined.filter(|(left, right)| model.class(*left) == model.class(*right));
        for (left, right) in joined.collect::<Vec<_>>() {
            self.link(model, left, right);
        }
        let mut built: FxHashMap<Term, Term> = FxHashMap::default();
        for term in model.terms() {
            if self.head(term).is_distinct() {
                let first = *built.entry(model.class(term)).or_insert(term);
                self.link(model, first, term);
            }
            let signature = model.signature(self.nodes[term].head, &self.nodes[term].args);
            let twin = *model.table.entry(signature).or_insert(term);
            let atoms = self.nodes[term].atom.zip(self.nodes[twin].atom);
            let agree = match atoms {
                Some((this, that)) => model.is_true(this) == model.is_true(that),
                None => model.class(term) == model.class(twin),
            };
            if agree {
                continue;
            }
            let pairs = self.args(term).into_iter().zip(self.args(twin));
            let differ: Vec<Lit> = pairs.map(|(a, b)| -self.link(model, a, b)).collect();
            match atoms {
                Some((this, that)) => {
                    self.add(differ.iter().copied().chain([-this, that]));
                    self.add(differ.iter().copied().chain([this, -that]));
                }
                None => self.equal_unless(&differ, term, twin),
            }
        }
    }
}
