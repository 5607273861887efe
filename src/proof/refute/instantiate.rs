//! Chooses the instances of universal quantifiers that the current model does not satisfy.

use super::encode::{Tree, application, extended, lookup};
use super::partition::Partition;
use super::terms::{Args, Env, Ground, Head, Lit, TRUE, Term};
use crate::model::{Binder, Bound, Expr, Kind, Op, Value};
use crate::stop::with_stack;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::cell::{Cell, RefCell};
use std::rc::Rc;

/// Witnesses of witnesses go on for ever, so terms of later generations are left alone.
const MAX_GENERATION: u32 = 3;
const MAX_INSTANCES_PER_ROUND: usize = 24;
const MAX_BINDINGS_PER_ROUND: usize = 300_000;

pub(super) struct Quantifier {
    pub holds: Lit,
    pub formula: Expr,
    pub bounds: Vec<Bound>,
    /// The body, or else some name is outside its set.
    pub guarded: Expr,
    pub domains: Vec<Term>,
    pub env: Env,
    pub is_named: bool,
    /// Whether an instance brings new terms, which call for instances in their turn.
    pub gives_witnesses: bool,
    /// Each with the switch that turns it on.
    pub instances: IndexMap<Args, (Lit, Tree), FxBuildHasher>,
}

impl Ground {
    /// Without `explore`, only the quantifiers inside terms get new instances.
    pub fn instantiate(&mut self, model: &Partition, explore: bool) {
        let reader = Reader::new(self, model);
        let mut found = Vec::new();
        // Within a generation, the instances that bring no new terms come first.
        let levels =
            (0..=MAX_GENERATION).flat_map(|generation| [(generation, false), (generation, true)]);
        for (generation, may_give_witnesses) in levels {
            for (index, quantifier) in self.quantifiers.iter().enumerate() {
                let is_due = may_give_witnesses || !quantifier.gives_witnesses;
                if is_due && model.is_true(quantifier.holds) && (explore || !quantifier.is_named) {
                    let (mut env, mut bindings) = (quantifier.env.clone(), Vec::new());
                    reader.violations(quantifier, generation, &mut env, &mut bindings);
                    found.extend(bindings.into_iter().map(|binding| (index, binding)));
                }
            }
            if !found.is_empty() {
                break;
            }
        }
        for (index, binding) in found {
            self.add_instance(index, binding);
        }
    }

    pub fn add_instance(&mut self, index: usize, binding: Args) {
        let quantifier = &self.quantifiers[index];
        let (holds, is_named) = (quantifier.holds, quantifier.is_named);
        let body = quantifier.guarded.clone();
        let env = extended(&quantifier.env, &quantifier.bounds, &binding);
        let generations = env.iter().map(|(_, term)| self.nodes[*term].generation);
        self.generation = generations.max().unwrap_or(0) + 1;
        let (implied, tree) = self.tree(&body, &env, is_named);
        self.generation = 0;
        let switch = if is_named { self.fresh() } else { TRUE };
        self.instance_switches.extend(is_named.then_some(switch));
        self.add([-switch, -holds, implied]);
        self.quantifiers[index]
            .instances
            .insert(binding, (switch, tree));
    }
}

/// What the model has for an expression.
#[derive(Clone, Copy)]
enum Seen {
    Term(Term),
    /// A tuple or record that nothing mentions, and so is in no set yet.
    Absent,
    Unknown,
}

/// Evaluates expressions in a model, making no terms.
struct Reader<'a> {
    ground: &'a Ground,
    model: &'a Partition,
    /// By class: its earliest term that has a name.
    simplest: FxHashMap<Term, Term>,
    candidates: RefCell<FxHashMap<Term, Rc<[Term]>>>,
    bindings_tried: Cell<usize>,
}

impl<'a> Reader<'a> {
    fn new(ground: &'a Ground, model: &'a Partition) -> Self {
        let rank = |term: Term| {
            (
                ground.nodes[term].is_nameless,
                ground.nodes[term].generation,
            )
        };
        let mut simplest = FxHashMap::default();
        for term in model.terms().filter(|t| ground.nodes[*t].atom.is_none()) {
            let best = simplest.entry(model.class(term)).or_insert(term);
            if rank(term) < rank(*best) {
                *best = term;
            }
        }
        Reader {
            ground,
            model,
            simplest,
            candidates: RefCell::default(),
            bindings_tried: Cell::new(0),
        }
    }

    fn is_spent(&self) -> bool {
        self.bindings_tried.set(self.bindings_tried.get() + 1);
        self.bindings_tried.get() > MAX_BINDINGS_PER_ROUND
    }

    fn violations(&self, of: &Quantifier, generation: u32, env: &mut Env, found: &mut Vec<Args>) {
        let enough = if of.gives_witnesses {
            1
        } else {
            MAX_INSTANCES_PER_ROUND
        };
        if found.len() == enough || self.is_spent() || self.satisfies(&of.guarded, env) {
            return;
        }
        let position = env.len() - of.env.len();
        let Some(bound) = of.bounds.get(position) else {
            let binding: Args = env[of.env.len()..].iter().map(|(_, term)| *term).collect();
            found.extend((!of.instances.contains_key(&binding)).then_some(binding));
            return;
        };
        for &term in self.candidates(of.domains[position]).iter() {
            let node = &self.ground.nodes[term];
            if node.generation <= generation && !(node.is_nameless && of.is_named) {
                env.push((bound.pattern.locals()[0].clone(), term));
                self.violations(of, generation, env, found);
                env.pop();
            }
        }
    }

    /// One term for each class that is or may be in `set`.
    fn candidates(&self, set: Term) -> Rc<[Term]> {
        let class = self.model.class(set);
        if let Some(known) = self.candidates.borrow().get(&class) {
            return known.clone();
        }
        let mut terms = Vec::new();
        self.gather(set, &mut FxHashSet::default(), &mut terms);
        let simplest = |term: Term| self.simplest.get(&self.model.class(term)).copied();
        let mut terms: Vec<Term> = terms.into_iter().filter_map(simplest).collect();
        terms.sort_unstable();
        terms.dedup();
        let terms: Rc<[Term]> = terms.into();
        self.candidates.borrow_mut().insert(class, terms.clone());
        terms
    }

    fn gather(&self, set: Term, seen: &mut FxHashSet<Term>, terms: &mut Vec<Term>) {
        let (ground, model) = (self.ground, self.model);
        if !seen.insert(model.class(set)) {
            return;
        }
        terms.extend(
            model
                .memberships(set)
                .iter()
                .map(|atom| ground.nodes[*atom].args[0]),
        );
        for &constructor in model.constructors(set) {
            let args = &ground.nodes[constructor].args;
            let with_head = |head: Head| model.terms().filter(move |t| *ground.head(*t) == head);
            match ground.head(constructor) {
                Head::Op(Op::Set) => terms.extend(args),
                Head::Op(Op::Union) => args.iter().for_each(|part| self.gather(*part, seen, terms)),
                Head::Op(Op::Intersect | Op::Minus) => self.gather(args[0], seen, terms),
                Head::Closure(expr) if matches!(expr.kind(), Kind::Bind(Binder::Filter, ..)) => {
                    self.gather(args[0], seen, terms);
                }
                Head::Op(Op::Nat | Op::Range) => {
                    with_head(Head::Op(Op::Int)).for_each(|all| self.gather(all, seen, terms));
                }
                Head::Op(Op::Booleans) => {
                    let both = [true, false].map(|value| Head::Value(Value::Bool(value)));
                    terms.extend(both.into_iter().flat_map(with_head));
                }
                Head::Op(Op::Product) => terms.extend(with_head(Head::Op(Op::Tuple))),
                Head::RecordSet(names) => terms.extend(with_head(Head::Record(names.clone()))),
                Head::Op(Op::PowerSet) => terms.extend(self.counted_sets()),
                _ => {}
            }
        }
    }

    /// The sets whose size something speaks of.
    fn counted_sets(&self) -> impl Iterator<Item = Term> {
        let is_family = |term: Term| matches!(self.ground.head(term), Head::Call(id) if self.ground.families.contains(id));
        self.model.terms().filter_map(move |term| {
            let args = &self.ground.nodes[term].args;
            let is_counted = match self.ground.head(term) {
                Head::Op(Op::Cardinality | Op::IsFiniteSet) => true,
                Head::Op(Op::In) => is_family(args[1]),
                _ => is_family(term),
            };
            args.first().copied().filter(|_| is_counted)
        })
    }

    /// Whether the model is known to satisfy a formula in normal form. An atom that it does not
    /// have counts as false.
    fn satisfies(&self, formula: &Expr, env: &mut Env) -> bool {
        match formula.kind() {
            Kind::Op(Op::And, parts) => parts.iter().all(|p| with_stack(|| self.satisfies(p, env))),
            Kind::Op(Op::Or, parts) => parts.iter().any(|p| with_stack(|| self.satisfies(p, env))),
            Kind::Bind(binder @ (Binder::Forall | Binder::Exists), bounds, body) => {
                self.satisfies_each(*binder, bounds, body, env)
            }
            _ => self.truth(formula, env) == Some(true),
        }
    }

    fn satisfies_each(&self, binder: Binder, bounds: &[Bound], body: &Expr, env: &mut Env) -> bool {
        let Some((bound, rest)) = bounds.split_first() else {
            return self.satisfies(body, env);
        };
        let Seen::Term(set) = self.see(&bound.set, env) else {
            return false;
        };
        let mut holds_at = |term: &Term| {
            env.push((bound.pattern.locals()[0].clone(), *term));
            let holds = !self.is_spent() && self.satisfies_each(binder, rest, body, env);
            env.pop();
            holds
        };
        let is_member = |term: &&Term| self.atom(Op::In, **term, set) == Some(true);
        let candidates = self.candidates(set);
        match binder {
            Binder::Forall => candidates.iter().all(holds_at),
            _ => candidates.iter().filter(is_member).any(&mut holds_at),
        }
    }

    fn atom(&self, op: Op, left: Term, right: Term) -> Option<bool> {
        let atom = self
            .model
            .find(self.ground, &Head::Op(op), &[left, right])?;
        Some(self.model.holds(self.ground, atom))
    }

    fn truth(&self, formula: &Expr, env: &Env) -> Option<bool> {
        let (op, left, right) = match formula.kind() {
            Kind::Const(value) => return value.as_bool(),
            Kind::Op(Op::Not, inner) => return self.truth(&inner[0], env).map(|holds| !holds),
            Kind::Op(op, args) if args.len() == 2 && *op != Op::Apply => (*op, &args[0], &args[1]),
            _ => (Op::Eq, formula, &Expr::constant(Value::Bool(true))),
        };
        let (left, Seen::Term(right)) = (self.see(left, env), self.see(right, env)) else {
            return None;
        };
        let by_default = self.model.constructors(right).is_empty().then_some(false);
        let holds = match (op, left) {
            (Op::In | Op::NotIn, Seen::Absent) => by_default,
            (Op::In | Op::NotIn, Seen::Term(left)) => self.atom(Op::In, left, right).or(by_default),
            (Op::Eq | Op::Ne, Seen::Term(left)) => {
                Some(self.model.class(left) == self.model.class(right))
            }
            (Op::Lt | Op::Le, Seen::Term(left)) => self.atom(op, left, right),
            (Op::Gt, Seen::Term(left)) => self.atom(Op::Lt, right, left),
            (Op::Ge, Seen::Term(left)) => self.atom(Op::Le, right, left),
            _ => None,
        };
        Some(holds? != matches!(op, Op::NotIn | Op::Ne))
    }

    fn see(&self, expr: &Expr, env: &Env) -> Seen {
        let (head, args) = match (expr.kind(), application(expr)) {
            (_, Some(application)) => application,
            (Kind::Local(local, _), _) => match lookup(env, local) {
                Some(term) => return Seen::Term(term),
                None => (Head::Local(local.clone()), Vec::new()),
            },
            _ => return Seen::Unknown,
        };
        let mut terms = Args::new();
        for arg in args {
            match with_stack(|| self.see(arg, env)) {
                Seen::Term(term) => terms.push(term),
                _ => return Seen::Unknown,
            }
        }
        match self.model.find(self.ground, &head, &terms) {
            Some(term) => Seen::Term(term),
            None if head.is_distinct() && !terms.is_empty() => Seen::Absent,
            None => Seen::Unknown,
        }
    }
}
