//! Takes `Next` apart into its actions, since each reads fewer variables than the whole.
//!
//! `\E n \in Node : Ask(n) \/ Grant(n)` gives `\E n \in Node : Ask(n)` and `\E n \in Node : Grant(n)`.

use crate::eval::inert_nodes;
use crate::model::{Binder, DefId, Definition, Expr, Kind, Level, Model, Op};
use crate::stop::with_stack;
use crate::syntax::Span;
use rustc_hash::{FxHashMap, FxHashSet};

/// A formula with more stays whole.
const MAX_ALTERNATIVES: usize = 256;

/// Actions that together have the steps of `Next`, and fail where it does. They may call
/// definitions that this adds to `model`.
pub(super) fn of_next(model: &mut Model) -> Vec<Expr> {
    let Some(owner) = model.variables.first().map(|it| it.span) else {
        return vec![model.next.clone()];
    };
    let mut splitter = Splitter {
        inert: inert_nodes(model),
        done: FxHashMap::default(),
        model,
    };
    let actions = splitter.split(&splitter.model.next.clone());
    // The evaluator tells tests from actions only in the model's own formulas.
    let kept = actions.into_iter().map(|body| define(model, body, owner));
    kept.collect()
}

fn define(model: &mut Model, body: Expr, span: Span) -> Expr {
    model.definitions.push(Definition {
        name: String::new(),
        params: Vec::new(),
        body: body.clone(),
        level: Level::Action,
        recursive: false,
        span,
    });
    body
}

struct Splitter<'m> {
    model: &'m mut Model,
    inert: FxHashSet<usize>,
    /// For each operator, one for each of its alternatives.
    done: FxHashMap<DefId, Vec<DefId>>,
}

impl Splitter<'_> {
    fn is_test(&self, formula: &Expr) -> bool {
        self.inert.contains(&formula.address())
    }

    fn split(&mut self, formula: &Expr) -> Vec<Expr> {
        let parts = match self.is_test(formula) {
            true => Vec::new(),
            false => with_stack(|| self.parts(formula)),
        };
        match parts.len() {
            2..=MAX_ALTERNATIVES => parts,
            _ => vec![formula.clone()],
        }
    }

    fn parts(&mut self, formula: &Expr) -> Vec<Expr> {
        match formula.kind() {
            // Alone, a test would make its `\E` stop at the first witness, and skip the errors after it.
            Kind::Op(Op::Or, options) if !options.iter().any(|it| self.is_test(it)) => {
                options.iter().flat_map(|it| self.split(it)).collect()
            }
            // After the first action every variable may have a value, and then a disjunction is a test.
            Kind::Op(Op::And, conjuncts) => {
                let first = conjuncts.iter().position(|it| !self.is_test(it));
                first.map_or(Vec::new(), |child| self.around(formula, child))
            }
            Kind::Bind(Binder::Exists, bounds, _) => self.around(formula, bounds.len()),
            Kind::Let(definitions, _) => self.around(formula, definitions.len()),
            Kind::Call(id, args) if !self.model.definition(*id).recursive => {
                let call = |id| Expr::new(Kind::Call(id, args.clone()));
                self.operators(*id).into_iter().map(call).collect()
            }
            _ => Vec::new(),
        }
    }

    /// `formula` with each alternative of one child in its place.
    fn around(&mut self, formula: &Expr, child: usize) -> Vec<Expr> {
        let with = |part: Expr| {
            let mut positions = 0..;
            formula.map_children(|old| match positions.next() == Some(child) {
                true => part.clone(),
                false => old.clone(),
            })
        };
        let parts = self.split(formula.children()[child]);
        parts.into_iter().map(with).collect()
    }

    fn operators(&mut self, id: DefId) -> Vec<DefId> {
        if let Some(known) = self.done.get(&id) {
            return known.clone();
        }
        let whole = self.model.definition(id).clone();
        let mut operators = Vec::new();
        for body in self.split(&whole.body) {
            operators.push(DefId(self.model.definitions.len()));
            self.model.definitions.push(Definition {
                body,
                ..whole.clone()
            });
        }
        self.done.insert(id, operators.clone());
        operators
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn count(next: &str) -> usize {
        let spec = format!(
            "---- MODULE M ----\nEXTENDS Naturals\nVARIABLES x, y\nInit == x = 0 /\\ y = 0\n\
             Set(n) == x' = n \\/ x' = n + 1\nNext == {next}\n===="
        );
        of_next(&mut Model::from_text(&spec, "INIT Init NEXT Next").unwrap()).len()
    }

    #[test]
    fn disjunctions_are_found_under_quantifiers_guards_and_calls() {
        assert_eq!(count(r"\E n \in 1..3 : y = 0 /\ Set(n) /\ y' = n"), 2);
        assert_eq!(count(r"LET m == 2 IN (Set(m) \/ Set(5)) /\ y' = m"), 4);
    }

    #[test]
    fn a_disjunction_that_may_be_a_test_stays_whole() {
        assert_eq!(count(r"x' = 1 /\ y' = 1 /\ Set(1)"), 1);
        assert_eq!(count(r"(y = 0 \/ x' = 1) /\ x' = 1 /\ y' = 1"), 1);
    }
}
