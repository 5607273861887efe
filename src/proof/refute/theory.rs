//! What sets, functions, tuples and records mean.

use super::encode::extended;
use super::partition::Partition;
use super::terms::{Ground, Head, Lit, TRUE, Term};
use crate::model::{Binder, Expr, Kind, Local, Op, Value};
use rustc_hash::FxHashMap;

impl Ground {
    /// Adds what follows from how a new term is written.
    pub fn define(&mut self, term: Term) {
        let Head::Op(op) = *self.head(term) else {
            return self.define_number(term);
        };
        match (op, &self.args(term)[..]) {
            (Op::In, &[element, set]) => {
                if let Some(meaning) = self.membership(element, set) {
                    let member = self.member(element, set);
                    self.equate(member, meaning);
                }
            }
            (Op::Apply, &[function, key]) => self.define_application(term, function, key),
            (Op::Domain, &[function]) => {
                if let Some(domain) = self.domain(function) {
                    self.equal_unless(&[], term, domain);
                }
            }
            (Op::If, &[condition, yes, no]) => {
                let truth = self.scalar(Value::Bool(true));
                let holds = self.equal(condition, truth);
                self.equal_unless(&[-holds], term, yes);
                self.equal_unless(&[holds], term, no);
            }
            _ => self.define_number(term),
        }
    }

    fn membership(&mut self, element: Term, set: Term) -> Option<Lit> {
        let args = self.args(set);
        Some(match (self.head(set).clone(), &args[..]) {
            (Head::Op(Op::Set), items) => {
                let cases: Vec<Lit> = items.iter().map(|i| self.equal(element, *i)).collect();
                self.any(&cases)
            }
            (Head::Op(Op::Booleans), _) => {
                let values = [true, false].map(|value| self.scalar(Value::Bool(value)));
                let both = self.op(Op::Set, &values);
                self.member(element, both)
            }
            (Head::Op(op @ (Op::Union | Op::Intersect | Op::Minus)), sets) => {
                let parts: Vec<Lit> = sets.iter().map(|s| self.member(element, *s)).collect();
                match (op, &parts[..]) {
                    (Op::Union, _) => self.any(&parts),
                    (Op::Minus, &[kept, removed]) => self.all(&[kept, -removed]),
                    _ => self.all(&parts),
                }
            }
            (Head::Op(Op::Nat), _) => {
                let zero = self.scalar(Value::Int(0));
                let parts = [self.is_integer(element), self.atom(Op::Le, zero, element)];
                self.all(&parts)
            }
            (Head::Op(Op::Range), &[low, high]) => {
                let within = [(low, element), (element, high)];
                let [above, below] = within.map(|(a, b)| self.atom(Op::Le, a, b));
                let is_integer = self.is_integer(element);
                self.all(&[is_integer, above, below])
            }
            (Head::Op(Op::Product), _) => self.has_parts(element, set, Head::Op(Op::Tuple))?,
            (Head::RecordSet(names), _) => self.has_parts(element, set, Head::Record(names))?,
            (Head::Closure(expr), _) => self.in_comprehension(element, set, &expr)?,
            _ => return None,
        })
    }

    fn has_parts(&mut self, element: Term, set: Term, shape: Head) -> Option<Lit> {
        let sets = self.args(set);
        let (parts, mut conditions) = if self.head(element).is_distinct() {
            let parts = self.args(element);
            let fits = *self.head(element) == shape && parts.len() == sets.len();
            (parts.to_vec(), vec![if fits { TRUE } else { -TRUE }])
        } else {
            let keys = self.key_terms(set)?;
            let parts = keys.iter().map(|key| self.op(Op::Apply, &[element, *key]));
            let parts: Vec<Term> = parts.collect();
            let (domain, keys) = (self.op(Op::Domain, &[element]), self.op(Op::Set, &keys));
            let (fits, rebuilt) = (self.equal(domain, keys), self.make(shape, &parts));
            self.equal_unless(&[-fits], element, rebuilt);
            (parts, vec![fits])
        };
        conditions.extend(parts.iter().zip(sets).map(|(p, set)| self.member(*p, set)));
        Some(self.all(&conditions))
    }

    fn key_terms(&mut self, term: Term) -> Option<Vec<Term>> {
        let keys = self.keys(term)?;
        Some(keys.into_iter().map(|key| self.scalar(key)).collect())
    }

    fn in_comprehension(&mut self, element: Term, set: Term, expr: &Expr) -> Option<Lit> {
        let mut env = self.captured(set, expr);
        match expr.kind() {
            Kind::Bind(Binder::Filter, bounds, condition) => {
                let within = self.member(element, self.nodes[set].args[0]);
                let passes = self.formula(condition, &extended(&env, bounds, &[element]));
                Some(self.all(&[within, passes]))
            }
            Kind::Bind(Binder::Map, bounds, value) => {
                let name = Local::fresh("element");
                let equal = Expr::op(Op::Eq, [Expr::local(&name), value.clone()]);
                env.push((name, element));
                let exists = Expr::new(Kind::Bind(Binder::Exists, bounds.clone(), equal));
                Some(self.formula(&exists, &env))
            }
            _ => None,
        }
    }

    fn domain(&mut self, function: Term) -> Option<Term> {
        let args = self.args(function);
        match self.head(function) {
            Head::Except => Some(self.op(Op::Domain, &args[..1])),
            Head::Closure(expr) => match expr.kind() {
                Kind::Bind(Binder::Function, bounds, _) if bounds.len() == 1 => Some(args[0]),
                Kind::Bind(Binder::Function, bounds, _) => {
                    let sets = &args[..bounds.len()];
                    Some(self.op(Op::Product, sets))
                }
                _ => None,
            },
            _ => {
                let keys = self.key_terms(function)?;
                Some(self.op(Op::Set, &keys))
            }
        }
    }

    fn define_application(&mut self, result: Term, function: Term, key: Term) {
        let Some(domain) = self.domain(function) else {
            return;
        };
        let (args, inside) = (self.args(function), self.member(key, domain));
        match self.head(function).clone() {
            Head::Except => {
                let is_changed = self.equal(key, args[1]);
                let old = self.op(Op::Apply, &[args[0], key]);
                self.equal_unless(&[-inside, -is_changed], result, args[2]);
                self.equal_unless(&[-inside, is_changed], result, old);
            }
            Head::Closure(expr) => {
                if let Kind::Bind(_, bounds, body) = expr.kind() {
                    let keys = match bounds.len() {
                        1 => vec![key],
                        _ => (self.key_terms(domain).into_iter().flatten())
                            .map(|position| self.op(Op::Apply, &[key, position]))
                            .collect(),
                    };
                    let env = extended(&self.captured(function, &expr), bounds, &keys);
                    let value = self.term(body, &env);
                    self.equal_unless(&[-inside], result, value);
                }
            }
            _ => {
                for (own, value) in self.args(domain).into_iter().zip(args) {
                    let is_it = self.equal(key, own);
                    self.equal_unless(&[-is_it], result, value);
                }
            }
        }
    }

    /// Adds what follows from the sets and functions that the model makes equal.
    pub fn unfold(&mut self, model: &Partition) {
        let mut applications: FxHashMap<Term, Vec<Term>> = FxHashMap::default();
        for term in model.terms() {
            let Head::Op(op) = *self.head(term) else {
                continue;
            };
            let mut args = self.args(term);
            let position = match op {
                Op::In => 1,
                Op::Apply | Op::Domain => 0,
                Op::Intersect | Op::Minus => {
                    for atom in model.memberships(args[0]) {
                        self.member(self.nodes[*atom].args[0], term);
                    }
                    continue;
                }
                _ => continue,
            };
            if op == Op::Apply {
                let class = model.class(args[0]);
                applications.entry(class).or_default().push(term);
            }
            for constructor in model.constructors(args[position]) {
                args[position] = *constructor;
                self.op(op, &args);
            }
        }
        for atom in model.terms() {
            if *self.head(atom) == Head::Op(Op::In) {
                self.unfold_type(model, atom, &applications);
            }
        }
    }

    /// Membership in `SUBSET S` or `[S -> T]`, which speaks of all elements or keys.
    fn unfold_type(&mut self, model: &Partition, atom: Term, uses: &FxHashMap<Term, Vec<Term>>) {
        let (&[whole, set], Some(holds)) = (&self.args(atom)[..], self.nodes[atom].atom) else {
            return;
        };
        let Head::Op(op @ (Op::PowerSet | Op::FunctionSet)) = *self.head(set) else {
            return;
        };
        let is_true = model.is_true(holds);
        if !is_true && !self.witnessed.insert(atom) {
            return;
        }
        match (op, &self.args(set)[..]) {
            (Op::PowerSet, &[base]) if is_true => {
                for member in model.memberships(whole) {
                    let element = self.nodes[*member].args[0];
                    let clause = [-self.member(element, whole), self.member(element, base)];
                    self.add(clause.into_iter().chain([-holds]));
                }
            }
            (Op::PowerSet, &[base]) => {
                let stray = self.witness("e", false);
                let parts = [self.member(stray, whole), -self.member(stray, base)];
                parts.into_iter().for_each(|part| self.add([holds, part]));
            }
            (_, &[domain, range]) => {
                let own = self.op(Op::Domain, &[whole]);
                let fits = self.equal(own, domain);
                let maps = |ground: &mut Ground, key: Term| {
                    let value = ground.op(Op::Apply, &[whole, key]);
                    [-ground.member(key, domain), ground.member(value, range)]
                };
                self.add([-holds, fits]);
                if is_true {
                    for application in uses.get(&model.class(whole)).into_iter().flatten() {
                        let key = self.nodes[*application].args[1];
                        let clause = maps(self, key);
                        self.add(clause.into_iter().chain([-holds]));
                    }
                } else {
                    let stray = self.witness("e", false);
                    for part in maps(self, stray) {
                        self.add([holds, -fits, -part]);
                    }
                }
            }
            _ => {}
        }
    }
}
