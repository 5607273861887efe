//! References to part of a definition: `Inv!2`, `Inv!label` and `Op(a)!1!2`.

use super::modules::Loader;
use crate::model::{Expr, Kind, Op};
use crate::syntax::ast::{Term, TermKind, Use};
use rustc_hash::{FxHashMap, FxHashSet};

/// What lowering leaves out, and a selector needs. Expressions are known by their addresses.
#[derive(Default)]
pub(super) struct Layout {
    labels: FxHashMap<usize, Vec<String>>,
    /// `a /\ b /\ c`, which unlike a bullet list has two operands.
    chains: FxHashSet<usize>,
    /// Keeps the addresses in use.
    marked: Vec<Expr>,
}

impl Layout {
    pub fn record(&mut self, term: &Term, expr: &Expr) {
        match &term.kind {
            TermKind::Labelled(label, _) => self
                .labels
                .entry(expr.address())
                .or_default()
                .push(label.text.clone()),
            TermKind::Use(Use { name, args })
                if args.len() > 2
                    && matches!(&*name.text, r"/\" | r"\/")
                    && name.span.start > term.span.start =>
            {
                self.chains.insert(expr.address());
            }
            _ => return,
        }
        self.marked.push(expr.clone());
    }
}

impl Loader<'_> {
    /// The part of `call`'s definition that the selectors name, unless they pass a bound name.
    pub fn select(&self, call: &Kind, selectors: &[&Use]) -> Option<Expr> {
        let Kind::Call(id, args) = call else {
            return None;
        };
        let definition = &self.definitions[id.0];
        let (mut part, mut is_chain) = (definition.body.clone(), false);
        for selector in selectors {
            is_chain |= self.layout.chains.contains(&part.address());
            (part, is_chain) = match selector.name.text.parse() {
                _ if !selector.args.is_empty() => return None,
                Ok(position) => operand(&part, position, is_chain)?,
                Err(_) => (self.labelled(&part, &selector.name.text)?, false),
            };
        }
        let is_closed = part
            .free_locals()
            .iter()
            .all(|l| definition.params.contains(l));
        is_closed.then(|| part.instantiate(&definition.params, args))
    }

    fn labelled(&self, within: &Expr, label: &str) -> Option<Expr> {
        let mut found = None;
        within.walk(|part| {
            let mut labels = self
                .layout
                .labels
                .get(&part.address())
                .into_iter()
                .flatten();
            if found.is_none() && labels.any(|name| name == label) {
                found = Some(part.clone());
            }
        });
        found
    }
}

/// Counting from 1. Also says whether the operand is the front of a chain.
fn operand(expr: &Expr, position: usize, is_chain: bool) -> Option<(Expr, bool)> {
    match (expr.kind(), position) {
        (Kind::Op(op @ (Op::And | Op::Or), args), 1) if is_chain && args.len() > 2 => {
            Some((Expr::op(*op, args[..args.len() - 1].to_vec()), true))
        }
        (Kind::Op(_, args), 2..) if is_chain => {
            Some((args.last().filter(|_| position == 2)?.clone(), false))
        }
        // An operand with no span was not written: it comes from `[A]_v` or from an instance.
        (Kind::Op(_, args), 1..) => Some((
            args.get(position - 1)
                .filter(|a| a.span().is_some())?
                .clone(),
            false,
        )),
        _ => None,
    }
}
