//! Boolean circuits of AND gates and negations, in which equal gates are one gate.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::ops::Not;

/// A node of a circuit, or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Lit(u32);

impl Lit {
    pub const TRUE: Lit = Lit(0);
    pub const FALSE: Lit = Lit(1);

    pub fn of_node(node: usize) -> Lit {
        Lit((node as u32) << 1)
    }

    pub fn constant(value: bool) -> Lit {
        Lit::TRUE.with_sign(value)
    }

    pub fn node(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn with_sign(self, positive: bool) -> Lit {
        if positive { self } else { !self }
    }

    pub fn as_constant(self) -> Option<bool> {
        (self.node() == 0).then_some(self == Lit::TRUE)
    }
}

impl Not for Lit {
    type Output = Lit;

    fn not(self) -> Lit {
        Lit(self.0 ^ 1)
    }
}

/// Node 0 is the constant. A node's operands come before it, and an input has none.
#[derive(Clone)]
pub struct Circuit {
    /// Node `n` has the operands `starts[n]..starts[n + 1]`.
    starts: Vec<u32>,
    operands: Vec<Lit>,
    pairs: FxHashMap<(Lit, Lit), Lit>,
    wide: FxHashMap<Box<[Lit]>, Lit>,
    requests: usize,
}

impl Default for Circuit {
    fn default() -> Circuit {
        Circuit {
            starts: vec![0, 0],
            operands: Vec::new(),
            pairs: FxHashMap::default(),
            wide: FxHashMap::default(),
            requests: 0,
        }
    }
}

impl Circuit {
    pub fn nodes(&self) -> usize {
        self.starts.len() - 1
    }

    /// The number of wires, which is what memory and simulation time grow with.
    pub fn size(&self) -> usize {
        self.operands.len() + self.nodes()
    }

    /// How many gates were asked for, new or not.
    pub fn requests(&self) -> usize {
        self.requests
    }

    pub fn operands(&self, node: usize) -> &[Lit] {
        &self.operands[self.starts[node] as usize..self.starts[node + 1] as usize]
    }

    pub fn input(&mut self) -> Lit {
        self.push(&[])
    }

    fn push(&mut self, operands: &[Lit]) -> Lit {
        self.operands.extend_from_slice(operands);
        self.starts.push(self.operands.len() as u32);
        Lit::of_node(self.nodes() - 1)
    }

    pub fn and(&mut self, a: Lit, b: Lit) -> Lit {
        let (a, b) = (a.min(b), a.max(b));
        if a == Lit::TRUE || a == b {
            return b;
        }
        if a == Lit::FALSE || a == !b {
            return Lit::FALSE;
        }
        self.requests += 1;
        if let Some(&gate) = self.pairs.get(&(a, b)) {
            return gate;
        }
        let gate = self.push(&[a, b]);
        self.pairs.insert((a, b), gate);
        gate
    }

    pub fn or(&mut self, a: Lit, b: Lit) -> Lit {
        !self.and(!a, !b)
    }

    pub fn all(&mut self, lits: impl IntoIterator<Item = Lit>) -> Lit {
        let mut lits: SmallVec<[Lit; 16]> = lits.into_iter().filter(|&l| l != Lit::TRUE).collect();
        lits.sort_unstable();
        lits.dedup();
        match lits[..] {
            [] => Lit::TRUE,
            [only] => only,
            [a, b] => self.and(a, b),
            _ if lits[0] == Lit::FALSE || lits.windows(2).any(|w| w[0] == !w[1]) => Lit::FALSE,
            _ => {
                self.requests += lits.len();
                if let Some(&gate) = self.wide.get(&lits[..]) {
                    return gate;
                }
                let gate = self.push(&lits);
                self.wide.insert(lits[..].into(), gate);
                gate
            }
        }
    }

    pub fn any(&mut self, lits: impl IntoIterator<Item = Lit>) -> Lit {
        !self.all(lits.into_iter().map(Lit::not))
    }

    pub fn iff(&mut self, a: Lit, b: Lit) -> Lit {
        let (only_a, only_b) = (self.and(a, !b), self.and(!a, b));
        self.and(!only_a, !only_b)
    }

    pub fn select(&mut self, condition: Lit, yes: Lit, no: Lit) -> Lit {
        if yes == no {
            return yes;
        }
        let (yes, no) = (self.and(condition, yes), self.and(!condition, no));
        self.or(yes, no)
    }

    pub fn at_most_one(&mut self, lits: &[Lit]) -> Lit {
        const PAIRWISE_UP_TO: usize = 12;
        let mut clashes = Vec::new();
        if lits.len() <= PAIRWISE_UP_TO {
            for (i, &a) in lits.iter().enumerate() {
                clashes.extend(lits[..i].iter().map(|&b| self.and(a, b)));
            }
        } else {
            let mut earlier = Lit::FALSE;
            for &lit in lits {
                clashes.push(self.and(earlier, lit));
                earlier = self.or(earlier, lit);
            }
        }
        !self.any(clashes)
    }

    /// Literals whose conjunction is `lit`, none of them an AND gate.
    pub fn conjuncts(&self, lit: Lit) -> Vec<Lit> {
        let mut found = Vec::new();
        let mut seen = FxHashSet::default();
        let mut open = vec![lit];
        while let Some(lit) = open.pop() {
            let operands = self.operands(lit.node());
            if lit == Lit::TRUE || !seen.insert(lit) {
                continue;
            }
            if lit.is_negated() || operands.is_empty() {
                found.push(lit);
            } else {
                open.extend(operands.iter().rev());
            }
        }
        found
    }

    /// `outputs` with each input `i` replaced by `inputs[i]`.
    pub fn substitute(&mut self, outputs: &[Lit], inputs: &[Lit]) -> Vec<Lit> {
        let mut changed: FxHashMap<usize, Lit> = FxHashMap::default();
        let renamed = |changed: &FxHashMap<usize, Lit>, lit: Lit| {
            changed
                .get(&lit.node())
                .map_or(lit, |new| new.with_sign(!lit.is_negated()))
        };
        for node in self.cone(outputs) {
            let new = match self.operands(node) {
                [] => inputs.get(node - 1).copied().unwrap_or(Lit::of_node(node)),
                operands if operands.iter().any(|lit| changed.contains_key(&lit.node())) => {
                    let operands: SmallVec<[Lit; 16]> =
                        operands.iter().map(|&lit| renamed(&changed, lit)).collect();
                    self.all(operands)
                }
                _ => continue,
            };
            if new != Lit::of_node(node) {
                changed.insert(node, new);
            }
        }
        outputs.iter().map(|&lit| renamed(&changed, lit)).collect()
    }

    /// The value of every node in 64 cases at once, given that of each input by its index.
    pub fn evaluate(&self, mut input: impl FnMut(usize) -> u64) -> Vec<u64> {
        let mut values = Vec::with_capacity(self.nodes());
        values.push(u64::MAX);
        for node in 1..self.nodes() {
            let read = |lit: &Lit| values[lit.node()] ^ 0u64.wrapping_sub(lit.is_negated().into());
            let value = self.operands(node).iter().map(read).reduce(|a, b| a & b);
            values.push(value.unwrap_or_else(|| input(node - 1)));
        }
        values
    }

    /// The nodes that `outputs` depend on, operands first, without the constant.
    pub fn cone(&self, outputs: &[Lit]) -> Vec<usize> {
        let mut seen = FxHashSet::default();
        let mut open: Vec<usize> = outputs.iter().map(|lit| lit.node()).collect();
        let mut cone = Vec::new();
        while let Some(node) = open.pop() {
            if node != 0 && seen.insert(node) {
                cone.push(node);
                open.extend(self.operands(node).iter().map(|lit| lit.node()));
            }
        }
        cone.sort_unstable();
        cone
    }
}
