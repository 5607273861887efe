//! Opens definitions the way `BY DEF` does.

use super::formula::{contains, has_op, primed, written_body};
use super::tuples::{projected, without_tuple_patterns};
use crate::model::{Binder, DefId, Expr, Kind, Level, Model, Op};
use crate::stop::with_stack;

/// Past this many nodes, definitions stay closed.
const MAX_NODES: usize = 20_000;

/// A formula with its definitions opened and its primes moved onto the variables.
#[derive(Clone)]
pub(super) struct Expanded {
    pub formula: Expr,
    /// Whether it differs from what tlapm sees on opening the definitions.
    pub is_simplified: bool,
    /// The names to cite after `DEF` for tlapm to see the same.
    pub opened: Vec<String>,
    /// Definitions that could be opened as well, though that seldom helps.
    pub closed: Vec<String>,
}

pub(super) fn expand(model: &Model, formula: &Expr) -> Expanded {
    let literal = expand_some(model, formula, &|_| true);
    let formula = projected(&literal.formula);
    Expanded {
        is_simplified: formula != literal.formula,
        formula,
        ..literal
    }
}

/// Opens definitions until the outermost operator is none of the spec's.
pub(super) fn unfolded(model: &Model, formula: &Expr) -> Expanded {
    let mut wanted = Vec::new();
    loop {
        let mut expanded = expand_some(model, formula, &|id| wanted.contains(&id));
        while let Kind::Op(Op::And | Op::Or, only) = expanded.formula.kind()
            && let [only] = &only[..]
        {
            expanded.formula = only.clone();
        }
        let head = match expanded.formula.kind() {
            Kind::Op(Op::Prime, inner) => &inner[0],
            _ => &expanded.formula,
        };
        match head.kind() {
            Kind::Call(id, _) if !wanted.contains(id) => wanted.push(*id),
            _ => return expanded,
        }
    }
}

pub(super) fn expand_some(
    model: &Model,
    formula: &Expr,
    opens: &dyn Fn(DefId) -> bool,
) -> Expanded {
    let mut expander = Expander {
        model,
        opens,
        opened: Vec::new(),
        closed: Vec::new(),
        nodes: 0,
    };
    Expanded {
        formula: expander.expand(formula, false),
        is_simplified: false,
        opened: citable(model, &expander.opened),
        closed: citable(model, &expander.closed),
    }
}

/// The names of those definitions that `DEF` can take.
pub(super) fn citable(model: &Model, definitions: &[DefId]) -> Vec<String> {
    let own = definitions.iter().filter(|id| is_in_spec(model, **id));
    let mut names: Vec<String> = Vec::new();
    for name in own.filter_map(|id| model.name_in_scope(*id)) {
        if !names.iter().any(|known| known == name) {
            names.push(name.to_owned());
        }
    }
    names
}

fn is_in_spec(model: &Model, id: DefId) -> bool {
    let path = model.locate(model.definition(id).span).path;
    model.files().any(|(file, _)| file == path)
}

/// Whether the definition is the subsets of a set that have some size, as majorities are.
/// It stays closed, and lemmas about it stand in for it.
pub(super) fn is_family(model: &Model, id: DefId) -> bool {
    match written_body(model, id).map(Expr::kind) {
        Some(Kind::Bind(Binder::Filter, bounds, condition)) => {
            matches!(bounds[0].set.kind(), Kind::Op(Op::PowerSet, _))
                && has_op(condition, Op::Cardinality)
                && model.definition(id).level == Level::Constant
                && model.name_in_scope(id).is_some()
        }
        _ => false,
    }
}

struct Expander<'m> {
    model: &'m Model,
    opens: &'m dyn Fn(DefId) -> bool,
    opened: Vec<DefId>,
    closed: Vec<DefId>,
    nodes: usize,
}

impl Expander<'_> {
    fn expand(&mut self, expr: &Expr, is_primed: bool) -> Expr {
        self.nodes += 1;
        with_stack(|| match expr.kind() {
            Kind::Var(_) if is_primed => primed(expr),
            Kind::Op(Op::Prime, args) => self.expand(&args[0], true),
            Kind::Op(Op::Enabled, _) if is_primed => primed(expr),
            // It stays closed, and lemmas about its size stand in for it.
            Kind::Op(Op::Cardinality, args) if let Some(id) = self.selection(&args[0]) => {
                self.closed.push(id);
                expr.map_children(|set| if is_primed { primed(set) } else { set.clone() })
            }
            Kind::Call(id, args) => self.call(expr, *id, args, is_primed),
            Kind::Let(defs, body)
                if self.nodes < MAX_NODES && defs.iter().all(|d| !d.recursive) =>
            {
                let Some((first, rest)) = defs.split_first() else {
                    return self.expand(body, is_primed);
                };
                let value = match first.params.is_empty() {
                    true => first.body.clone(),
                    false => Expr::new(Kind::Lambda(first.params.clone(), first.body.clone())),
                };
                let rest = Expr::new(Kind::Let(rest.to_vec(), body.clone()));
                self.expand(&rest.substitute(&[(first.name.clone(), value)]), is_primed)
            }
            _ => without_tuple_patterns(expr, "tuple").map_children(|c| self.expand(c, is_primed)),
        })
    }

    fn call(&mut self, call: &Expr, id: DefId, args: &[Expr], is_primed: bool) -> Expr {
        let definition = self.model.definition(id);
        let body = written_body(self.model, id).filter(|_| !definition.recursive);
        if let Some(body) = body {
            if self.nodes < MAX_NODES && (self.opens)(id) && self.is_plain(id, body) {
                self.opened.push(id);
                return self.expand(&body.instantiate(&definition.params, args), is_primed);
            }
            self.closed.push(id);
        }
        if is_primed && definition.level != Level::Constant {
            return primed(&call.map_children(|arg| self.expand(arg, false)));
        }
        call.map_children(|arg| self.expand(arg, is_primed))
    }

    /// The definition of a set of the members of a constant one that are in some state.
    fn selection(&self, set: &Expr) -> Option<DefId> {
        let set = match set.kind() {
            Kind::Op(Op::Prime, inner) => &inner[0],
            _ => set,
        };
        let Kind::Call(id, args) = set.kind() else {
            return None;
        };
        let Kind::Bind(Binder::Filter, bounds, _) = written_body(self.model, *id)?.kind() else {
            return None;
        };
        let levels = [set, &bounds[0].set].map(|it| self.model.level(it));
        (args.is_empty() && levels == [Level::State, Level::Constant]).then_some(*id)
    }

    fn is_plain(&self, id: DefId, body: &Expr) -> bool {
        let is_hard = |part: &Expr| {
            matches!(
                part.kind(),
                Kind::Unsupported(_) | Kind::RecursiveFunction(..)
            )
        };
        // An operator such as `Nat` is a definition only where the configuration replaces it.
        let is_known = is_in_spec(self.model, id) || self.model.original_body(id).is_some();
        is_known && !is_family(self.model, id) && !contains(body, is_hard)
    }
}
