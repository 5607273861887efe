//! Integers, as far as order and adding a constant go.

use super::partition::Partition;
use super::terms::{Ground, Head, Lit, TRUE, Term};
use crate::model::{Op, Value};
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

const MAX_CYCLES_PER_ROUND: usize = 16;

/// `to <= from + weight`
#[derive(Clone, Copy)]
struct Edge {
    from: Term,
    to: Term,
    weight: i128,
    /// `None` if the two are of one class.
    reason: Option<Lit>,
}

impl Ground {
    pub fn is_integer(&mut self, term: Term) -> Lit {
        let integers = self.op(Op::Int, &[]);
        self.member(term, integers)
    }

    pub fn define_number(&mut self, term: Term) {
        let args = self.args(term);
        let op = match *self.head(term) {
            Head::Value(Value::Int(_)) => Op::Int,
            Head::Op(op @ (Op::Add | Op::Sub | Op::Mul | Op::Neg | Op::Mod | Op::Div)) => op,
            Head::Op(Op::Lt | Op::Le) => return args.iter().for_each(|a| _ = self.is_integer(*a)),
            _ => return,
        };
        let zero = self.scalar(Value::Int(0));
        let mut unless: Vec<Lit> = args.iter().map(|arg| -self.is_integer(*arg)).collect();
        let mut facts = vec![self.is_integer(term)];
        match (op, &args[..]) {
            (Op::Mod | Op::Div, &[_, divisor]) => {
                unless.push(-self.atom(Op::Lt, zero, divisor));
                if op == Op::Mod {
                    facts.push(self.atom(Op::Le, zero, term));
                    facts.push(self.atom(Op::Lt, term, divisor));
                }
            }
            (Op::Add, &[left, right]) if self.offset(term).is_none() => {
                for (base, added) in [(left, right), (right, left)] {
                    let clause = [
                        -self.atom(Op::Le, zero, added),
                        self.atom(Op::Le, base, term),
                    ];
                    self.add(unless.iter().copied().chain(clause));
                }
            }
            _ => {}
        }
        for fact in facts {
            self.add(unless.iter().copied().chain([fact]));
        }
    }

    /// The term as another one, or as zero, plus a constant.
    fn offset(&mut self, term: Term) -> Option<(Term, i128)> {
        let zero = self.scalar(Value::Int(0));
        let number = |term: Term| self.number(term).map(i128::from);
        match (self.head(term), &self.nodes[term].args[..]) {
            (Head::Op(Op::Add), &[left, right]) => {
                let first = number(right).map(|added| (left, added));
                first.or_else(|| Some((right, number(left)?)))
            }
            (Head::Op(Op::Sub), &[left, right]) => Some((left, -number(right)?)),
            (Head::Op(Op::Neg), &[inner]) => Some((zero, -number(inner)?)),
            _ => Some((zero, number(term)?)),
        }
    }

    /// Adds the laws of order that the model breaks.
    pub fn enforce_order(&mut self, model: &Partition) {
        let Some(set) = model.find(self, &Head::Op(Op::Int), &[]) else {
            return;
        };
        let members = model.memberships(set).iter();
        let mut height: IndexMap<Term, i128, FxBuildHasher> =
            members.map(|atom| (self.nodes[*atom].args[0], 0)).collect();
        let mut edges = self.edges(model, &height);
        for attempt in 0..MAX_CYCLES_PER_ROUND {
            let Some(cycle) = negative_cycle(&edges, &mut height) else {
                if attempt == 0 {
                    self.separate(model, &height);
                }
                return;
            };
            let mut clause = Vec::new();
            for Edge {
                from, to, reason, ..
            } in cycle.iter().map(|index| edges[*index])
            {
                clause.push(-reason.unwrap_or_else(|| self.link(model, from, to)));
                clause.push(-self.is_integer(to));
            }
            self.add(clause);
            edges.swap_remove(cycle[0]);
        }
    }

    fn edges(
        &mut self,
        model: &Partition,
        integers: &IndexMap<Term, i128, FxBuildHasher>,
    ) -> Vec<Edge> {
        let mut edges = Vec::new();
        let mut add = |from: Term, to: Term, weight: i128, reason: Option<Lit>| {
            if from != to || weight < 0 {
                edges.push(Edge {
                    from,
                    to,
                    weight,
                    reason,
                });
            }
        };
        let mut firsts: FxHashMap<Term, Term> = FxHashMap::default();
        for &term in integers.keys() {
            let first = *firsts.entry(model.class(term)).or_insert(term);
            let sum = self
                .offset(term)
                .map(|(base, added)| (base, added, Some(TRUE)));
            for (base, added, reason) in sum.into_iter().chain([(first, 0, None)]) {
                add(base, term, added, reason);
                add(term, base, -added, reason);
            }
        }
        for atom in model.terms() {
            let node = &self.nodes[atom];
            if let (Head::Op(op @ (Op::Lt | Op::Le)), &[left, right], Some(holds)) =
                (self.head(atom), &node.args[..], node.atom)
            {
                let gap = i128::from(*op == Op::Lt);
                match model.is_true(holds) {
                    true => add(right, left, -gap, Some(holds)),
                    false => add(left, right, gap - 1, Some(-holds)),
                }
            }
        }
        edges.retain(|edge| integers.contains_key(&edge.from) && integers.contains_key(&edge.to));
        edges
    }

    /// Makes the solver order integers that have one value but are of two classes, where that
    /// could matter.
    fn separate(&mut self, model: &Partition, height: &IndexMap<Term, i128, FxBuildHasher>) {
        let mut pairs: Vec<(Term, Term)> = self.equalities.keys().copied().collect();
        let mut shared = FxHashSet::default();
        for term in model.terms() {
            let args = &self.nodes[term].args;
            match self.head(term) {
                Head::Op(Op::In) if model.constructors(args[1]).is_empty() => {
                    shared.insert(args[0]);
                }
                Head::Op(Op::Apply | Op::Tuple) | Head::Record(_) | Head::Call(_) => {
                    shared.extend(args.iter().copied());
                }
                _ => {}
            }
        }
        let mut latest: FxHashMap<i128, Term> = FxHashMap::default();
        for (term, value) in height.iter().filter(|(term, _)| shared.contains(*term)) {
            pairs.extend(latest.insert(*value, *term).map(|other| (other, *term)));
        }
        for (left, right) in pairs {
            let are_level = height
                .get(&left)
                .is_some_and(|h| height.get(&right) == Some(h));
            if are_level && model.class(left) != model.class(right) {
                let clause = [
                    -self.is_integer(left),
                    -self.is_integer(right),
                    self.equal(left, right),
                    self.atom(Op::Lt, left, right),
                    self.atom(Op::Lt, right, left),
                ];
                self.add(clause);
            }
        }
    }
}

/// The edges of a cycle of negative weight. With none, `height` ends up satisfying every edge.
fn negative_cycle(
    edges: &[Edge],
    height: &mut IndexMap<Term, i128, FxBuildHasher>,
) -> Option<Vec<usize>> {
    let position = |term: Term| height.get_index_of(&term);
    let ends = edges.iter().map(|e| position(e.from).zip(position(e.to)));
    let ends: Vec<(usize, usize)> = ends.collect::<Option<_>>()?;
    let mut lowered_by = vec![None; height.len()];
    height.values_mut().for_each(|value| *value = 0);
    loop {
        let mut last = None;
        for (index, &(from, to)) in ends.iter().enumerate() {
            if height[from] + edges[index].weight < height[to] {
                height[to] = height[from] + edges[index].weight;
                lowered_by[to] = Some(index);
                last = Some(to);
            }
        }
        // Going back from a vertex for as many steps as there are vertices ends on a cycle.
        let earlier = |vertex: usize| Some(ends[lowered_by[vertex]?].0);
        if let Some(start) = (0..height.len()).try_fold(last?, |vertex, _| earlier(vertex)) {
            let cycle = std::iter::successors(Some(start), |v| earlier(*v).filter(|v| *v != start));
            return cycle.map(|vertex| lowered_by[vertex]).collect();
        }
    }
}
