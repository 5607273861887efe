//! Parameters that a recursion only carries along, as `total` in
//! `Sum(S, total) == IF S = {} THEN total ELSE LET x == Pick(S) IN Sum(S \ {x}, total + x)`.
//!
//! They have no say in when it ends, so a call need not be split over their values.

use crate::model::{Expr, Kind, Local, Op};

/// A recursive operator, and how to tell its calls of itself.
pub(super) struct Recursive<'a> {
    pub params: &'a [Local],
    pub body: &'a Expr,
    pub is_own_call: &'a dyn Fn(&Kind) -> bool,
}

impl Recursive<'_> {
    /// With several calls, splitting lets them share their results, so none counts as one.
    pub fn accumulates(&self, index: usize) -> bool {
        self.own_calls(self.body) == 1 && self.carries(self.body, index)
    }

    fn own_calls(&self, expr: &Expr) -> usize {
        let mut calls = 0;
        expr.walk(|part| calls += usize::from((self.is_own_call)(part.kind())));
        calls
    }

    /// The parameter is used only in results, and in its own place in the call.
    fn carries(&self, expr: &Expr, index: usize) -> bool {
        let ignores = |part: &Expr| !part.free_locals().contains(&self.params[index]);
        let carries = |part: &Expr| self.carries(part, index);
        match expr.kind() {
            Kind::Op(Op::If, args) => ignores(&args[0]) && args[1..].iter().all(carries),
            Kind::Case(arms, other) => {
                arms.iter().all(|arm| ignores(&arm.0) && carries(&arm.1))
                    && other.iter().all(carries)
            }
            Kind::Let(definitions, body) => {
                definitions.iter().all(|it| ignores(&it.body)) && carries(body)
            }
            call @ (Kind::Call(_, args) | Kind::Local(_, args)) if (self.is_own_call)(call) => {
                (args.iter().enumerate()).all(|(place, arg)| place == index || ignores(arg))
            }
            _ => self.own_calls(expr) == 0 || ignores(expr),
        }
    }
}
