//! Formulas and integer terms, in which equal parts are one part.

use crate::stop::with_stack;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;

/// The default is `TRUE`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term(pub(super) u32);

impl Term {
    pub const TRUE: Term = Term(0);
    pub const FALSE: Term = Term(1);

    pub fn constant(truth: bool) -> Term {
        if truth { Term::TRUE } else { Term::FALSE }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Head {
    Not,
    And,
    If,
    /// Of integers.
    Eq,
    Le,
    Add,
    Mul,
    /// The divisor is positive.
    Div,
    Mod,
    Number(i64),
    /// A free Boolean, or with arguments a free predicate.
    Flag(u32),
    /// A free integer, or with arguments a free function.
    Unknown(u32),
    Bound(u32),
    /// The bound integers, and then the body.
    Forall,
}

/// The least and the greatest value, where they are known.
pub type Range = (Option<i64>, Option<i64>);

/// The value of each free Boolean, as 0 or 1, and of each free integer.
pub type Assignment = FxHashMap<Term, i64>;

pub struct Terms {
    nodes: IndexSet<(Head, SmallVec<[Term; 3]>), FxBuildHasher>,
    ranges: Vec<Range>,
    mentions_bound: Vec<bool>,
    names: u32,
    /// Something was asked for that cannot be expressed, so later results mean nothing.
    pub(super) refusal: Option<&'static str>,
}

impl Default for Terms {
    fn default() -> Terms {
        let mut terms = Terms {
            nodes: IndexSet::default(),
            ranges: Vec::new(),
            mentions_bound: Vec::new(),
            names: 0,
            refusal: None,
        };
        terms.add_node(Head::And, &[], (None, None));
        terms.add_node(Head::Not, &[Term::TRUE], (None, None));
        terms
    }
}

fn both(a: Option<i64>, b: Option<i64>, join: fn(i64, i64) -> Option<i64>) -> Option<i64> {
    join(a?, b?)
}

impl Terms {
    fn add_node(&mut self, head: Head, args: &[Term], range: Range) -> Term {
        let (index, is_new) = self.nodes.insert_full((head, args.into()));
        if is_new {
            let inherits = args.iter().any(|arg| self.mentions_bound[arg.0 as usize]);
            (self.mentions_bound).push(inherits || matches!(head, Head::Bound(_)));
            self.ranges.push(range);
        }
        Term(index as u32)
    }

    fn formula(&mut self, head: Head, args: &[Term]) -> Term {
        self.add_node(head, args, (None, None))
    }

    pub fn count(&self) -> usize {
        self.nodes.len()
    }

    pub fn node(&self, term: Term) -> (Head, &[Term]) {
        let (head, args) = &self.nodes[term.0 as usize];
        (*head, args)
    }

    pub fn range(&self, term: Term) -> Range {
        self.ranges[term.0 as usize]
    }

    pub fn as_number(&self, term: Term) -> Option<i64> {
        let (low, high) = self.range(term);
        low.filter(|_| low == high)
    }

    fn name(&mut self) -> u32 {
        self.names += 1;
        self.names
    }

    pub fn flag(&mut self, args: &[Term]) -> Term {
        let head = Head::Flag(self.name());
        self.formula(head, args)
    }

    /// Any integer in `range`, which must not be empty, for each value of `args`.
    pub fn unknown(&mut self, args: &[Term], range: Range) -> Term {
        let head = Head::Unknown(self.name());
        if args.is_empty() {
            return self.add_node(head, args, range);
        }
        let mut term = self.formula(head, args);
        for (end, is_low) in [(range.0, true), (range.1, false)] {
            if let Some(end) = end.map(|end| self.number(end)) {
                let inside = if is_low {
                    self.le(end, term)
                } else {
                    self.le(term, end)
                };
                term = self.ite(inside, term, end);
            }
        }
        term
    }

    pub fn bound(&mut self) -> Term {
        let head = Head::Bound(self.name());
        self.formula(head, &[])
    }

    pub fn number(&mut self, number: i64) -> Term {
        self.add_node(Head::Number(number), &[], (Some(number), Some(number)))
    }

    pub fn not(&mut self, term: Term) -> Term {
        match self.node(term) {
            (Head::Not, args) => args[0],
            _ => self.formula(Head::Not, &[term]),
        }
    }

    pub fn all(&mut self, terms: impl IntoIterator<Item = Term>) -> Term {
        let mut terms: Vec<Term> = terms.into_iter().filter(|&it| it != Term::TRUE).collect();
        terms.sort_unstable();
        terms.dedup();
        let is_contradicted = |&term: &Term| match self.node(term) {
            (Head::Not, args) => term == Term::FALSE || terms.binary_search(&args[0]).is_ok(),
            _ => false,
        };
        match terms[..] {
            _ if terms.iter().any(is_contradicted) => Term::FALSE,
            [only] => only,
            _ => self.formula(Head::And, &terms),
        }
    }

    pub fn any(&mut self, terms: impl IntoIterator<Item = Term>) -> Term {
        let negated: Vec<Term> = terms.into_iter().map(|term| self.not(term)).collect();
        let none = self.all(negated);
        self.not(none)
    }

    pub fn and(&mut self, a: Term, b: Term) -> Term {
        self.all([a, b])
    }

    pub fn and_not(&mut self, a: Term, b: Term) -> Term {
        let not_b = self.not(b);
        self.all([a, not_b])
    }

    pub fn implies(&mut self, a: Term, b: Term) -> Term {
        let fails = self.and_not(a, b);
        self.not(fails)
    }

    /// `IF` between two formulas.
    pub fn either(&mut self, test: Term, yes: Term, no: Term) -> Term {
        if yes == no {
            return yes;
        }
        let options = [self.and(test, yes), self.and_not(no, test)];
        self.any(options)
    }

    /// `IF` between two integers.
    pub fn ite(&mut self, test: Term, yes: Term, no: Term) -> Term {
        let (a, b) = (self.range(yes), self.range(no));
        let hull = (
            both(a.0, b.0, |a, b| Some(a.min(b))),
            both(a.1, b.1, |a, b| Some(a.max(b))),
        );
        match test {
            _ if test == Term::TRUE || yes == no => yes,
            Term::FALSE => no,
            _ => self.add_node(Head::If, &[test, yes, no], hull),
        }
    }

    pub fn le(&mut self, a: Term, b: Term) -> Term {
        let (left, right) = (self.range(a), self.range(b));
        if a == b || left.1.zip(right.0).is_some_and(|(a, b)| a <= b) {
            return Term::TRUE;
        }
        match left.0.zip(right.1).is_some_and(|(a, b)| a > b) {
            true => Term::FALSE,
            false => self.formula(Head::Le, &[a, b]),
        }
    }

    pub fn lt(&mut self, a: Term, b: Term) -> Term {
        let opposite = self.le(b, a);
        self.not(opposite)
    }

    pub fn eq(&mut self, a: Term, b: Term) -> Term {
        match (self.le(a, b), self.le(b, a)) {
            (Term::TRUE, Term::TRUE) => Term::TRUE,
            (Term::FALSE, _) | (_, Term::FALSE) => Term::FALSE,
            _ => self.formula(Head::Eq, &[a.min(b), a.max(b)]),
        }
    }

    pub fn between(&mut self, low: Term, term: Term, high: Term) -> Term {
        let sides = [self.le(low, term), self.le(term, high)];
        self.all(sides)
    }

    fn arithmetic(&mut self, head: Head, args: [Term; 2], range: Range) -> Term {
        match range {
            (Some(low), Some(high)) if low == high => self.number(low),
            _ => self.add_node(head, &args, range),
        }
    }

    pub fn add(&mut self, a: Term, b: Term) -> Term {
        let (left, right) = (self.range(a), self.range(b));
        let range = (
            both(left.0, right.0, i64::checked_add),
            both(left.1, right.1, i64::checked_add),
        );
        match (self.as_number(a), self.as_number(b)) {
            (Some(0), _) => b,
            (_, Some(0)) => a,
            _ => self.arithmetic(Head::Add, [a.min(b), a.max(b)], range),
        }
    }

    pub fn plus(&mut self, term: Term, number: i64) -> Term {
        let number = self.number(number);
        self.add(term, number)
    }

    pub fn sub(&mut self, a: Term, b: Term) -> Term {
        let minus_one = self.number(-1);
        let negated = self.mul(minus_one, b);
        self.add(a, negated)
    }

    pub fn mul(&mut self, a: Term, b: Term) -> Term {
        let (left, right) = (self.range(a), self.range(b));
        let corners = [
            (left.0, right.0),
            (left.0, right.1),
            (left.1, right.0),
            (left.1, right.1),
        ];
        let corners = corners.map(|(a, b)| both(a, b, i64::checked_mul));
        let corners: Vec<i64> = corners
            .into_iter()
            .collect::<Option<_>>()
            .unwrap_or_default();
        let range = (corners.iter().copied().min(), corners.iter().copied().max());
        self.arithmetic(Head::Mul, [a.min(b), a.max(b)], range)
    }

    /// `Div` or `Mod`. The result means something only for a positive divisor.
    pub fn divide(&mut self, head: Head, a: Term, divisor: Term) -> Term {
        let one = self.number(1);
        let is_positive = self.le(one, divisor);
        let divisor = self.ite(is_positive, divisor, one);
        let (low, high) = self.range(a);
        let range = match (head, self.as_number(divisor), self.as_number(a)) {
            (Head::Div, Some(by), _) => (
                low.map(|n| n.div_euclid(by)),
                high.map(|n| n.div_euclid(by)),
            ),
            (Head::Div, None, _) => (low.map(|n| n.min(0)), high.map(|n| n.max(0))),
            (_, Some(by), Some(n)) => (Some(n.rem_euclid(by)), Some(n.rem_euclid(by))),
            _ => (Some(0), self.range(divisor).1.map(|n| n - 1)),
        };
        self.arithmetic(head, [a, divisor], range)
    }

    pub fn count_true(&mut self, tests: impl IntoIterator<Item = Term>) -> Term {
        let (zero, one) = (self.number(0), self.number(1));
        tests.into_iter().fold(zero, |sum, test| {
            let counted = self.ite(test, one, zero);
            self.add(sum, counted)
        })
    }

    pub fn forall(&mut self, bound: &[Term], body: Term) -> Term {
        let fails = self.not(body);
        let can_fail = self.exists(bound, fails);
        self.not(can_fail)
    }

    pub fn exists(&mut self, bound: &[Term], mut body: Term) -> Term {
        let mut left = Vec::new();
        for &variable in bound {
            match self.equated(variable, body) {
                Some(value) => {
                    body = self.substitute(body, &mut [(variable, value)].into_iter().collect())
                }
                None => left.push(variable),
            }
        }
        left.retain(|variable| self.mentions(body, *variable));
        if left.is_empty() {
            return body;
        }
        left.push(self.not(body));
        let never = self.formula(Head::Forall, &left);
        self.not(never)
    }

    fn mentions(&self, term: Term, variable: Term) -> bool {
        let is_open = |part: Term| self.mentions_bound[part.0 as usize];
        self.cone_within(term, is_open).contains(&variable)
    }

    /// What a conjunct of `formula` says that `variable` is.
    fn equated(&self, variable: Term, formula: Term) -> Option<Term> {
        let is_conjunctive = |part: Term| matches!(self.node(part).0, Head::And | Head::Eq);
        let mut conjuncts = self.cone_within(formula, is_conjunctive).into_iter();
        conjuncts.find_map(|conjunct| {
            let other = match self.node(conjunct) {
                (Head::Eq, &[a, b]) if a == variable => b,
                (Head::Eq, &[a, b]) if b == variable => a,
                _ => return None,
            };
            (!self.mentions(other, variable)).then_some(other)
        })
    }

    /// `done` has the replacements for some bound integers, and keeps the results.
    pub fn substitute(&mut self, term: Term, done: &mut FxHashMap<Term, Term>) -> Term {
        if let Some(&known) = done.get(&term) {
            return known;
        }
        if !self.mentions_bound[term.0 as usize] {
            return term;
        }
        let (head, args) = self.nodes[term.0 as usize].clone();
        let args = args
            .iter()
            .map(|&arg| with_stack(|| self.substitute(arg, done)));
        let args: Vec<Term> = args.collect();
        let result = match head {
            Head::Not => self.not(args[0]),
            Head::And => self.all(args),
            Head::If => self.ite(args[0], args[1], args[2]),
            Head::Eq => self.eq(args[0], args[1]),
            Head::Le => self.le(args[0], args[1]),
            Head::Add => self.add(args[0], args[1]),
            Head::Mul => self.mul(args[0], args[1]),
            Head::Div | Head::Mod => self.divide(head, args[0], args[1]),
            Head::Forall => self.forall(&args[..args.len() - 1], args[args.len() - 1]),
            _ => self.formula(head, &args),
        };
        done.insert(term, result);
        result
    }

    /// The parts of `term`, each after its own parts.
    pub fn cone(&self, term: Term) -> Vec<Term> {
        self.cone_within(term, |_| true)
    }

    /// Leaves out each part that is not `wanted`, and what is only inside those.
    pub(super) fn cone_within(&self, term: Term, wanted: impl Fn(Term) -> bool) -> Vec<Term> {
        let (mut open, mut seen) = (vec![term], FxHashSet::default());
        while let Some(part) = open.pop() {
            if wanted(part) && seen.insert(part) {
                open.extend(self.node(part).1);
            }
        }
        let mut cone = Vec::from_iter(seen);
        cone.sort_unstable();
        cone
    }

    /// `None` for a quantifier, a free function or a number past 64 bits. `values` keeps results.
    pub fn evaluate(&self, term: Term, values: &mut Assignment) -> Option<i64> {
        let cone = self.cone_within(term, |part| !values.contains_key(&part));
        for part in cone {
            let (head, args) = self.node(part);
            let arg = |index: usize| values[&args[index]];
            let (low, high) = self.range(part);
            let value = match head {
                Head::Not => 1 - arg(0),
                Head::And => args.iter().all(|arg| values[arg] == 1).into(),
                Head::If => arg(if arg(0) == 1 { 1 } else { 2 }),
                Head::Eq => (arg(0) == arg(1)).into(),
                Head::Le => (arg(0) <= arg(1)).into(),
                Head::Add => arg(0).checked_add(arg(1))?,
                Head::Mul => arg(0).checked_mul(arg(1))?,
                Head::Div => arg(0).checked_div_euclid(arg(1))?,
                Head::Mod => arg(0).checked_rem_euclid(arg(1))?,
                Head::Number(number) => number,
                // The query did not depend on it.
                Head::Flag(_) | Head::Unknown(_) if args.is_empty() => {
                    0.clamp(low.unwrap_or(i64::MIN), high.unwrap_or(i64::MAX))
                }
                _ => return None,
            };
            values.insert(part, value);
        }
        values.get(&term).copied()
    }
}
