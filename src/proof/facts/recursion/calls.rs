//! Finds a recursive function, its calls of itself, and the sets that its parameters are from.

use crate::model::{Binder, DefId, Expr, Kind, Level, Local, Model, Op, Pattern};
use crate::proof::expand::expand_some;
use crate::proof::formula::{contains, negate, written_body};
use crate::proof::refute::junction;
use crate::stop::with_stack;

/// The `f[argument \in domain] == body` of a definition.
pub(super) struct Recursion {
    pub itself: Local,
    pub argument: Local,
    pub domain: Expr,
    pub body: Expr,
    /// The `e` of `LET f[..] == .. IN f[e]`. With none, the definition is the function.
    pub applied_to: Option<Expr>,
}

impl Recursion {
    pub fn of(model: &Model, id: DefId) -> Option<Recursion> {
        let whole = expand_some(model, written_body(model, id)?, &|_| false).formula;
        let (function, applied_to) = match whole.kind() {
            Kind::Op(Op::Apply, args) => (&args[0], Some(args[1].clone())),
            _ => (&whole, None),
        };
        let Kind::RecursiveFunction(itself, bounds, body) = function.kind() else {
            return None;
        };
        let [bound] = &bounds[..] else { return None };
        let Pattern::Name(argument) = &bound.pattern else {
            return None;
        };
        model.can_print(body).then(|| Recursion {
            itself: itself.clone(),
            argument: argument.clone(),
            domain: bound.set.clone(),
            body: body.clone(),
            applied_to,
        })
    }

    fn argument_of<'e>(&self, expr: &'e Expr) -> Option<&'e Expr> {
        match expr.kind() {
            Kind::Op(Op::Apply, args) if args[0] == Expr::local(&self.itself) => Some(&args[1]),
            _ => None,
        }
    }

    /// That `claim` holds of the argument of each call, wherever the body gets to that call.
    pub fn of_each_call(&self, claim: &dyn Fn(&Expr) -> Expr) -> Expr {
        let mut claims = self.claims(&self.body, claim);
        claims.dedup();
        junction(Op::And, claims)
    }

    fn claims(&self, expr: &Expr, claim: &dyn Fn(&Expr) -> Expr) -> Vec<Expr> {
        let inside = |part: &Expr| with_stack(|| self.claims(part, claim));
        let calls = |part: &Expr| part.free_locals().contains(&self.itself);
        let given = |guard: Expr, part: &Expr| {
            let under = |it: Expr| match calls(&guard) {
                true => it,
                false => Expr::op(Op::Implies, [guard.clone(), it]),
            };
            Vec::from_iter(inside(part).into_iter().map(under))
        };
        match expr.kind() {
            _ if let Some(argument) = self.argument_of(expr) => vec![claim(argument)],
            Kind::Op(Op::If, parts) => {
                let yes = given(parts[0].clone(), &parts[1]);
                [inside(&parts[0]), yes, given(negate(&parts[0]), &parts[2])].concat()
            }
            Kind::Op(Op::Implies, sides) => {
                [inside(&sides[0]), given(sides[0].clone(), &sides[1])].concat()
            }
            Kind::Op(Op::Or, parts) if !calls(&parts[0]) => {
                given(negate(&parts[0]), &junction(Op::Or, parts[1..].to_vec()))
            }
            Kind::Bind(_, bounds, body) => {
                let for_all = |it| Expr::new(Kind::Bind(Binder::Forall, bounds.clone(), it));
                let of_sets = bounds.iter().flat_map(|it| inside(&it.set));
                of_sets
                    .chain(inside(body).into_iter().map(for_all))
                    .collect()
            }
            _ => expr.children().into_iter().flat_map(inside).collect(),
        }
    }

    /// Whether it calls itself on larger numbers.
    pub fn counts_up(&self) -> bool {
        let is_sum = |it: &Expr| matches!(it.kind(), Kind::Op(Op::Add, _));
        contains(&self.body, |it| self.argument_of(it).is_some_and(is_sum))
    }

    /// The body, with `call(e)` for each `f[e]`.
    pub fn body_with(&self, call: &dyn Fn(Expr) -> Expr) -> Expr {
        self.replaced(&self.body, call)
    }

    fn replaced(&self, expr: &Expr, call: &dyn Fn(Expr) -> Expr) -> Expr {
        match self.argument_of(expr) {
            Some(argument) => call(self.replaced(argument, call)),
            None => expr.map_children(|part| with_stack(|| self.replaced(part, call))),
        }
    }

    /// What it gives where it does not call itself.
    pub fn base_case(&self) -> Option<&Expr> {
        let Kind::Op(Op::If, parts) = self.body.kind() else {
            return None;
        };
        (parts[1..].iter()).find(|arm| !arm.free_locals().contains(&self.itself))
    }
}

/// What `spoken` passes for the parameter at `position`.
pub(super) fn arguments(spoken: &Expr, id: DefId, position: usize) -> Vec<&Expr> {
    let mut found = Vec::new();
    spoken.walk(|part| match part.kind() {
        Kind::Call(called, args) if *called == id => found.push(&args[position]),
        _ => {}
    });
    found
}

/// The constant set that `spoken` draws the bound name `argument` from.
pub(super) fn range_of(model: &Model, spoken: &Expr, argument: &Expr) -> Option<Expr> {
    let mut found = None;
    spoken.walk(|part| {
        if let Kind::Bind(_, bounds, _) = part.kind() {
            let is_it = |it: &Local| Expr::local(it) == *argument;
            let own =
                (bounds.iter()).find(|it| matches!(&it.pattern, Pattern::Name(n) if is_it(n)));
            found = found.take().or(own.map(|it| it.set.clone()));
        }
    });
    found.filter(|set| model.level(set) == Level::Constant && set.free_locals().is_empty())
}
