//! Works round what tlapm cannot do with tuples and records.

use super::formula::contains;
use super::names::Scope;
use crate::model::{Binder, Bound, Expr, Kind, Local, Op, Pattern, Symbol, Value};
use crate::stop::with_stack;

/// Turns the `<<x, y>> \in S` of this node into `name \in S`, with `name[1]` for `x`.
pub(super) fn without_tuple_patterns(expr: &Expr, name: &str) -> Expr {
    let Kind::Bind(binder, bounds, body) = expr.kind() else {
        return expr.clone();
    };
    let mut components = Vec::new();
    let mut plain = |bound: &Bound| {
        let Pattern::Tuple(locals) = &bound.pattern else {
            return bound.clone();
        };
        let whole = Local::fresh(name);
        components.extend(locals.iter().cloned().zip(parts_of(&whole)));
        Bound {
            pattern: Pattern::Name(whole),
            set: tuples_in(&bound.set, locals.len(), name),
        }
    };
    let bounds = bounds.iter().map(&mut plain).collect();
    match components.is_empty() {
        true => expr.clone(),
        false => Expr::new(Kind::Bind(*binder, bounds, body.substitute(&components))),
    }
}

/// With no tuple pattern anywhere.
pub(super) fn written_out(expr: &Expr, name: &str) -> Expr {
    with_stack(|| without_tuple_patterns(expr, name).map_children(|part| written_out(part, name)))
}

/// `whole[1]`, `whole[2]` and so on.
fn parts_of(whole: &Local) -> impl Iterator<Item = Expr> {
    let keys = (1..).map(|position| Expr::constant(Value::Int(position)));
    keys.map(|key| Expr::op(Op::Apply, [Expr::local(whole), key]))
}

/// The members of `set` that are tuples of this length: a pattern ranges over no others.
fn tuples_in(set: &Expr, length: usize, name: &str) -> Expr {
    if matches!(set.kind(), Kind::Op(Op::Product, factors) if factors.len() == length) {
        return set.clone();
    }
    let whole = Local::fresh(name);
    let tuple = Expr::op(Op::Tuple, parts_of(&whole).take(length));
    let is_tuple = Expr::op(Op::Eq, [Expr::local(&whole), tuple]);
    let (pattern, set) = (Pattern::Name(whole), set.clone());
    let bounds = vec![Bound { pattern, set }];
    Expr::new(Kind::Bind(Binder::Filter, bounds, is_tuple))
}

/// With `b` for each `<<a, b>>[2]`.
pub(super) fn projected(expr: &Expr) -> Expr {
    if let Kind::Op(Op::Apply, args) = expr.kind()
        && let (Kind::Op(Op::Tuple, parts), Kind::Const(key)) = (args[0].kind(), args[1].kind())
        && let Some((part, _)) = parts
            .iter()
            .zip(1..)
            .find(|(_, at)| key.as_int() == Some(*at))
    {
        return part.clone();
    }
    expr.map_children(|part| with_stack(|| projected(part)))
}

pub(super) fn has_tuple_pattern(expr: &Expr) -> bool {
    let is_tuple = |bound: &Bound| matches!(bound.pattern, Pattern::Tuple(_));
    matches!(expr.kind(), Kind::Bind(_, bounds, _) if bounds.iter().any(is_tuple))
}

/// Whether a tuple or a record is built from a bound name. The SMT encoding of tlapm 1.5 seldom
/// finds the instances of such a formula.
pub(super) fn has_quantified_tuple(formula: &Expr) -> bool {
    let free = formula.free_locals();
    contains(formula, |part| {
        shape(part).is_some() && part.free_locals().iter().any(|local| !free.contains(local))
    })
}

#[derive(Clone, PartialEq)]
enum Shape {
    Tuple(usize),
    Record(Vec<Symbol>),
}

fn shape(expr: &Expr) -> Option<Shape> {
    match expr.kind() {
        Kind::Op(Op::Tuple, parts) if !parts.is_empty() => Some(Shape::Tuple(parts.len())),
        Kind::Record(fields) => Some(Shape::Record(
            fields.iter().map(|(n, _)| n.clone()).collect(),
        )),
        _ => None,
    }
}

/// For each tuple or record that `facts` put into a variable or take out of it, and each that
/// they look for there: if the two are equal, so are their parts.
pub(super) fn constructor_laws(facts: &Expr) -> Vec<Expr> {
    let (mut moved, mut sought) = (Vec::new(), Vec::new());
    facts.walk(|part| match part.kind() {
        Kind::Op(Op::Eq, sides) => sides[1].walk(|set| {
            if let Kind::Op(Op::Set, members) = set.kind() {
                moved.extend(members.iter().map(|member| (member, &sides[0])));
            }
        }),
        Kind::Op(Op::In | Op::NotIn, sides) => sought.push((&sides[0], &sides[1])),
        _ => {}
    });
    let (free, mut laws) = (facts.free_locals(), Vec::new());
    for (this, variable) in moved.into_iter().filter(|(this, _)| shape(this).is_some()) {
        for &(that, set) in &sought {
            if set != variable || shape(that) != shape(this) || that == this {
                continue;
            }
            let equal = |(a, b): (&Expr, &Expr)| Expr::op(Op::Eq, [a.clone(), b.clone()]);
            let parts = that.children().into_iter().zip(this.children());
            let parts = Expr::op(Op::And, parts.filter(|(a, b)| a != b).map(equal));
            let law = Expr::op(Op::Implies, [equal((that, this)), parts]);
            if law.free_locals().iter().all(|name| free.contains(name)) && !laws.contains(&law) {
                laws.push(law);
            }
        }
    }
    laws
}

/// Operators such as `Pair(a, b) == <<a, b>>`, which keep tuples out of the prover's sight until
/// no quantifier is left.
#[derive(Default)]
pub(super) struct Constructors(Vec<(Shape, Local)>);

impl Constructors {
    /// Puts constructors for the tuples and records, and adds their names to `used`.
    pub fn hide(&mut self, expr: &Expr, scope: &mut Scope, used: &mut Vec<String>) -> Expr {
        if matches!(expr.kind(), Kind::Op(Op::Unchanged, _)) {
            return expr.clone();
        }
        let inner = expr.map_children(|part| with_stack(|| self.hide(part, scope, used)));
        let Some(shape) = shape(&inner) else {
            return inner;
        };
        let known = self.0.iter().find(|(other, _)| *other == shape);
        let constructor = known.map(|(_, name)| name.clone()).unwrap_or_else(|| {
            let name = scope.declare(&match shape {
                Shape::Tuple(2) => "Pair".into(),
                Shape::Tuple(3) => "Triple".into(),
                Shape::Tuple(length) => format!("Tuple{length}"),
                Shape::Record(_) => "Record".into(),
            });
            self.0.push((shape, name.clone()));
            name
        });
        used.push(constructor.name.to_string());
        let parts = inner.children().into_iter().cloned().collect();
        Expr::new(Kind::Local(constructor, parts))
    }

    /// Each name with its definition.
    pub fn definitions(&self, scope: &Scope) -> Vec<(String, String)> {
        let define = |(shape, name): &(Shape, Local)| {
            let mut scope = scope.clone();
            let mut parameter = |name: &str| Expr::local(&scope.declare(name));
            let body = Expr::new(match shape {
                Shape::Tuple(length) => Kind::Op(
                    Op::Tuple,
                    (1..=*length).map(|i| parameter(&format!("x{i}"))).collect(),
                ),
                Shape::Record(fields) => {
                    Kind::Record(fields.iter().map(|f| (f.clone(), parameter(f))).collect())
                }
            });
            let head = Kind::Local(name.clone(), body.children().into_iter().cloned().collect());
            let text = format!("{} == {}", scope.line(&Expr::new(head)), scope.line(&body));
            (name.name.to_string(), text)
        };
        self.0.iter().map(define).collect()
    }
}
