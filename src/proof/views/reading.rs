//! Rewrites a formula so that it reads the parts of variables, and speaks of sets by their members.
//!
//! The result means the same wherever the types hold and keys are in their domains. Nothing rests
//! on that, since tlapm checks each step that leads from one form to the other.

use super::extremes::at_least;
use super::form::{Form, key_of};
use crate::model::reduce::{choice, number, truth};
use crate::model::{Binder, Bound, Expr, Kind, Local, Model, Op, Pattern, Reduce, Value};
use crate::proof::expand::unfolded;
use crate::proof::facts::{holds_only, interval_name, is_numbers};
use crate::proof::formula::negate;
use crate::proof::refute::junction;
use crate::stop::with_stack;

pub(super) struct Reader<'a> {
    pub model: &'a Model,
    /// By variable.
    pub forms: &'a [Option<Form>],
    /// Whether the result has to be proved of the next state, where only the truth of a Boolean is known.
    pub is_claim: bool,
}

fn guarded(binder: Binder, guard: Expr, body: Expr) -> Expr {
    match binder {
        Binder::Exists => junction(Op::And, [guard, body]),
        _ if body == truth(false) => negate(&guard),
        _ => Expr::op(Op::Implies, [guard, body]),
    }
}

impl Reduce for Reader<'_> {
    /// `expr` has its definitions opened, and no tuple patterns.
    fn read(&self, expr: &Expr) -> Expr {
        // The provers take two of these for equal only if they are written alike.
        if matches!(
            expr.kind(),
            Kind::Bind(Binder::Choose, ..) | Kind::Op(Op::Cardinality | Op::IsFiniteSet, _)
        ) {
            return expr.clone();
        }
        let expr = expr.map_children(|part| with_stack(|| self.read(part)));
        match expr.kind() {
            Kind::Op(op, args) => match (op, &args[..]) {
                (Op::Domain, [function]) => self.domain(function).unwrap_or(expr.clone()),
                (Op::In, [element, set]) => self.member(element, set),
                (Op::NotIn, [element, set]) => negate(&self.member(element, set)),
                (Op::Eq, [left, right]) => self.equal(left, right),
                (Op::Ne, [left, right]) => negate(&self.equal(left, right)),
                (Op::SubsetEq, [small, large]) if self.is_described(small) => {
                    self.subset(small, large)
                }
                (Op::SubsetEq, [set, numbers]) if is_numbers(self.model, numbers) => {
                    holds_only(set, numbers)
                }
                (Op::Range, _) => interval_name(self.model, &expr).unwrap_or(expr.clone()),
                (Op::And | Op::Or, parts) => junction(*op, parts.iter().cloned()),
                _ => self.selection(&expr).unwrap_or(expr.clone()),
            },
            Kind::Bind(binder @ (Binder::Forall | Binder::Exists), bounds, body) => {
                self.quantified(*binder, bounds, body.clone())
            }
            _ => expr,
        }
    }

    fn equal(&self, left: &Expr, right: &Expr) -> Expr {
        let is_sequence = matches!(self.form_of(left), Some(Form::Sequence(..)));
        // A set that a variable holds may be counted, or be a member of another.
        let is_held = |side: &Expr| matches!(self.form_of(side), Some(Form::Value(_)));
        let sides = [left, right];
        match (left.kind(), right.kind()) {
            _ if left == right => truth(true),
            (Kind::Const(_), Kind::Const(_)) => truth(false),
            (Kind::Op(Op::Tuple, these), Kind::Op(Op::Tuple, those))
                if these.len() == those.len() =>
            {
                let pairs = these.iter().zip(those);
                junction(Op::And, pairs.map(|(a, b)| self.equal(a, b)))
            }
            (_, Kind::Op(Op::Tuple, none)) if none.is_empty() && is_sequence => {
                Expr::op(Op::Eq, [self.length(left), number(0)])
            }
            (_, Kind::Const(Value::Bool(value))) if self.is_boolean(left) => match value {
                true => left.clone(),
                false => negate(left),
            },
            _ if self.is_claim && sides.iter().all(|it| self.is_boolean(it)) => {
                Expr::op(Op::Equiv, sides.map(Expr::clone))
            }
            _ if sides.iter().any(|it| self.is_described(it))
                && !sides.into_iter().any(is_held) =>
            {
                junction(
                    Op::And,
                    [self.subset(left, right), self.subset(right, left)],
                )
            }
            _ => Expr::op(Op::Eq, sides.map(Expr::clone)),
        }
    }

    fn literal(&self, name: &Expr) -> Option<Expr> {
        let body = unfolded(self.model, name).formula;
        let is_literal = matches!(body.kind(), Kind::Record(_) | Kind::Op(Op::Tuple, _));
        (is_literal && name.children().is_empty()).then_some(body)
    }
}

impl Reader<'_> {
    pub fn form_of(&self, term: &Expr) -> Option<&Form> {
        match term.kind() {
            Kind::Var(variable) => self.forms[variable.0].as_ref(),
            Kind::Op(Op::Prime, inner) => self.form_of(&inner[0]),
            Kind::Op(Op::Apply, args) => self.form_of(&args[0])?.at(&args[1]),
            _ => None,
        }
    }

    fn domain(&self, function: &Expr) -> Option<Expr> {
        match self.form_of(function)? {
            Form::Function(keys, _) if keys.len() == 1 => Some(keys[0].set.clone()),
            Form::Sequence(..) => Some(Expr::op(Op::Range, [number(1), self.length(function)])),
            _ => None,
        }
    }

    pub fn is_boolean(&self, term: &Expr) -> bool {
        use Op::*;
        match term.kind() {
            Kind::Const(value) => matches!(value, Value::Bool(_)),
            Kind::Op(If, parts) => parts[1..].iter().all(|it| self.is_boolean(it)),
            Kind::Op(And | Or | Not | Implies | Equiv | Eq | Ne | In | NotIn, _) => true,
            Kind::Bind(Binder::Forall | Binder::Exists, ..) => true,
            _ => matches!(self.form_of(term), Some(Form::Value(set)) if is_booleans(set)),
        }
    }

    fn lists_formulas(&self, set: &Expr) -> bool {
        matches!(set.kind(), Kind::Op(Op::Set, all) if all.iter().all(|it| self.is_boolean(it)))
            && !is_booleans(set)
    }

    /// Whether it is better to say what the members of the set are than to write it down.
    fn is_described(&self, set: &Expr) -> bool {
        match set.kind() {
            Kind::Bind(Binder::Filter | Binder::Map, ..) | Kind::Op(Op::Product, _) => true,
            Kind::Op(Op::Union | Op::Intersect | Op::Minus, sets) => {
                sets.iter().any(|it| self.is_described(it))
            }
            _ => matches!(self.form_of(set), Some(Form::Relation(_))),
        }
    }

    fn member(&self, element: &Expr, set: &Expr) -> Expr {
        let is_in = |set: &Expr| with_stack(|| self.member(element, set));
        let plainly = || Expr::op(Op::In, [element.clone(), set.clone()]);
        let items = match element.kind() {
            Kind::Op(Op::Tuple, items) => &items[..],
            _ if self.is_described(set) => &[],
            // The solver is weak on formulas that stand for values.
            _ if self.is_boolean(element) && self.lists_formulas(set) => &[],
            _ => return plainly(),
        };
        match set.kind() {
            Kind::Op(Op::Union, sets) => junction(Op::Or, sets.iter().map(is_in)),
            Kind::Op(Op::Intersect, sets) => junction(Op::And, sets.iter().map(is_in)),
            Kind::Op(Op::Minus, sets) => {
                junction(Op::And, [is_in(&sets[0]), negate(&is_in(&sets[1]))])
            }
            Kind::Op(Op::Set, all) => {
                junction(Op::Or, all.iter().map(|it| self.equal(element, it)))
            }
            Kind::Op(Op::If, parts) => {
                choice(parts[0].clone(), || is_in(&parts[1]), || is_in(&parts[2]))
            }
            Kind::Op(Op::Product, sets) if sets.len() == items.len() => {
                let pairs = items.iter().zip(sets);
                junction(Op::And, pairs.map(|(item, set)| self.member(item, set)))
            }
            Kind::Bind(Binder::Filter, bounds, test) => {
                let name = bounds[0].pattern.locals();
                let passes = self.read(&test.instantiate(name, std::slice::from_ref(element)));
                junction(Op::And, [is_in(&bounds[0].set), passes])
            }
            Kind::Bind(Binder::Map, bounds, image) => {
                self.quantified(Binder::Exists, bounds, self.equal(element, image))
            }
            _ => plainly(),
        }
    }

    fn subset(&self, small: &Expr, large: &Expr) -> Expr {
        let name = Local::fresh("x");
        let is_in = match large.kind() {
            Kind::Op(Op::Set, none) if none.is_empty() => truth(false),
            _ => self.member(&Expr::local(&name), large),
        };
        self.over(Binder::Forall, &name, small, is_in)
    }

    /// `body` has been read.
    pub fn quantified(&self, binder: Binder, bounds: &[Bound], body: Expr) -> Expr {
        if let (Binder::Forall, [only]) = (binder, bounds)
            && is_numbers(self.model, &only.set)
            && let Some(claim) = at_least(&only.pattern.locals()[0], &body)
        {
            return claim;
        }
        if !bounds.iter().any(|bound| self.is_described(&bound.set)) {
            return Expr::new(Kind::Bind(binder, bounds.to_vec(), body));
        }
        bounds.iter().rev().fold(body, |body, bound| {
            self.over(binder, &bound.pattern.locals()[0], &bound.set, body)
        })
    }

    fn over(&self, binder: Binder, name: &Local, set: &Expr, body: Expr) -> Expr {
        let at = |value: &Expr| self.read(&body.substitute(&[(name.clone(), value.clone())]));
        let joint = match binder {
            Binder::Exists => Op::Or,
            _ => Op::And,
        };
        let columns = |sets: Vec<&Expr>| {
            let bound = |set: &Expr| Bound {
                pattern: Pattern::Name(Local::fresh(&name.name)),
                set: set.clone(),
            };
            Vec::from_iter(sets.into_iter().map(bound))
        };
        let within = |set: &Expr, test: Expr| {
            with_stack(|| self.over(binder, name, set, guarded(binder, test, body.clone())))
        };
        let own = Expr::local(name);
        match (set.kind(), self.form_of(set)) {
            (Kind::Bind(Binder::Filter, bounds, test), _) => {
                let passes = test.instantiate(bounds[0].pattern.locals(), &[own]);
                within(&bounds[0].set, passes)
            }
            (Kind::Bind(Binder::Map, bounds, image), _) => {
                self.quantified(binder, bounds, at(image))
            }
            (Kind::Op(Op::Set, members), _) => junction(joint, members.iter().map(at)),
            (Kind::Op(Op::Union, sets), _) => {
                let each = |set| with_stack(|| self.over(binder, name, set, body.clone()));
                junction(joint, sets.iter().map(each))
            }
            (Kind::Op(Op::Intersect, sets), _) => within(&sets[0], self.member(&own, &sets[1])),
            (Kind::Op(Op::Minus, sets), _) if self.is_described(set) => {
                within(&sets[0], negate(&self.member(&own, &sets[1])))
            }
            (Kind::Op(Op::Product, factors), _) => {
                let bounds = columns(factors.iter().collect());
                self.quantified(binder, &bounds, at(&key_of(&bounds)))
            }
            (_, Some(Form::Relation(all))) => {
                let bounds = columns(all.iter().map(|it| &it.set).collect());
                let row = key_of(&bounds);
                let is_there = Expr::op(Op::In, [row.clone(), set.clone()]);
                let claim = guarded(binder, is_there, at(&row));
                Expr::new(Kind::Bind(binder, bounds, claim))
            }
            _ => Expr::over(binder, name, set.clone(), body),
        }
    }
}

pub(super) fn is_booleans(set: &Expr) -> bool {
    let is_boolean = |it: &Expr| matches!(it.kind(), Kind::Const(Value::Bool(_)));
    match set.kind() {
        Kind::Op(Op::Set, members) => !members.is_empty() && members.iter().all(is_boolean),
        kind => matches!(kind, Kind::Op(Op::Booleans, _)),
    }
}
