//! The structure that a type gives a value, down to its smallest parts.

use crate::model::{Binder, Bound, Expr, Kind, Level, Local, Model, Op, Pattern, Symbol, Value};
use crate::proof::expand::unfolded;
use crate::proof::formula::{bound_names, number};
use crate::proof::refute::junction;

pub(super) enum Form {
    /// A member of this set, which is not taken apart.
    Value(Expr),
    /// With several bounds, the argument is a tuple.
    Function(Vec<Bound>, Box<Form>),
    Record(Vec<(Symbol, Form)>),
    /// With a name for a position.
    Sequence(Local, Box<Form>),
    /// A set of tuples.
    Relation(Vec<Bound>),
}

/// A smallest part of a value, such as `cache[n].state`, `Len(queue)` or `<<a, b>> \in edges`.
pub(super) struct Part<'a> {
    pub term: Expr,
    /// The set that it lies in. A formula has none.
    pub set: Option<&'a Expr>,
    /// What to add to the variable's name to name it.
    pub suffix: String,
}

/// Builds forms whose parts share their bound names, so that claims about them can share a quantifier.
pub(super) struct Former<'m> {
    model: &'m Model,
    /// Each with its set, and how many names come before it on the way to a part.
    names: Vec<(Expr, usize, Local)>,
}

impl<'m> Former<'m> {
    pub fn new(model: &'m Model) -> Self {
        let names = Vec::new();
        Former { model, names }
    }

    pub fn form(&mut self, set: &Expr, depth: usize) -> Form {
        let counts = [Op::Range, Op::Len].iter().all(|op| self.model.has_op(*op));
        match unfolded(self.model, set).formula.kind() {
            Kind::Op(Op::FunctionSet, sets) => {
                let keys = self.columns(&sets[0], depth);
                let inner = self.form(&sets[1], depth + keys.len());
                Form::Function(keys, inner.into())
            }
            Kind::RecordSet(fields) => {
                let field = |(name, set): &(Symbol, Expr)| (name.clone(), self.form(set, depth));
                Form::Record(fields.iter().map(field).collect())
            }
            Kind::Op(Op::Seq, items) if counts => {
                Form::Sequence(Local::fresh("k"), self.form(&items[0], depth + 1).into())
            }
            Kind::Op(Op::PowerSet, base) => match self.columns(&base[0], depth) {
                columns if columns.len() > 1 => Form::Relation(columns),
                _ => Form::Value(set.clone()),
            },
            _ => Form::Value(set.clone()),
        }
    }

    /// A bound for each factor of a product, or one for any other set.
    fn columns(&mut self, set: &Expr, depth: usize) -> Vec<Bound> {
        let factors = match unfolded(self.model, set).formula.kind() {
            Kind::Op(Op::Product, factors) => factors.clone(),
            _ => vec![set.clone()],
        };
        let bound = |(set, depth): (Expr, usize)| Bound {
            pattern: Pattern::Name(self.name(&set, depth)),
            set,
        };
        factors.into_iter().zip(depth..).map(bound).collect()
    }

    fn name(&mut self, set: &Expr, depth: usize) -> Local {
        if let Some(known) = (self.names.iter()).find(|it| it.0 == *set && it.1 == depth) {
            return known.2.clone();
        }
        let initial = self.model.print(set).chars().next();
        let initial = initial.filter(char::is_ascii_alphabetic).unwrap_or('i');
        let letters = [initial.to_ascii_lowercase(), 'i', 'j', 'x', 'y'].map(String::from);
        let is_free = |it: &&String| {
            !self.model.is_taken(it)
                && !self
                    .names
                    .iter()
                    .any(|other| other.1 < depth && *other.2.name == **it)
        };
        let name = Local::fresh(letters.iter().find(is_free).unwrap_or(&letters[0]));
        self.names.push((set.clone(), depth, name.clone()));
        name
    }
}

/// The variable and the set of `x \in S` or `x \subseteq S`, where `S` is constant.
pub(super) fn typed(model: &Model, claim: &Expr) -> Option<(crate::model::VarId, Expr)> {
    let Kind::Op(op @ (Op::In | Op::SubsetEq), sides) = claim.kind() else {
        return None;
    };
    let Kind::Var(variable) = sides[0].kind() else {
        return None;
    };
    let set = match op {
        Op::In => sides[1].clone(),
        _ => Expr::op(Op::PowerSet, [sides[1].clone()]),
    };
    (model.level(&set) == Level::Constant).then_some((*variable, set))
}

/// The one name of `bounds`, or the tuple of them.
pub(super) fn key_of(bounds: &[Bound]) -> Expr {
    let mut names = Vec::from_iter(bound_names(bounds).map(Expr::local));
    match names.len() {
        1 => names.remove(0),
        _ => Expr::op(Op::Tuple, names),
    }
}

/// A conjunction in which the `\A`s with the same bounds are one.
pub(super) fn gathered(claims: impl IntoIterator<Item = Expr>) -> Expr {
    let mut merged: Vec<Expr> = Vec::new();
    for claim in junction(Op::And, claims).conjuncts() {
        let joined = merged.iter().enumerate().find_map(|(index, earlier)| {
            match (earlier.kind(), claim.kind()) {
                (Kind::Bind(Binder::Forall, bounds, a), Kind::Bind(Binder::Forall, same, b))
                    if bounds == same =>
                {
                    let both = gathered([a.clone(), b.clone()]);
                    Some((index, Kind::Bind(Binder::Forall, bounds.clone(), both)))
                }
                _ => None,
            }
        });
        match joined {
            Some((index, both)) => merged[index] = Expr::new(both),
            None => merged.push(claim),
        }
    }
    junction(Op::And, merged)
}

impl Form {
    /// That what `say` says of a part holds of each part of `whole`. `naturals` is `Nat`.
    pub fn of_each_part(
        &self,
        whole: &Expr,
        naturals: &Expr,
        say: &mut dyn FnMut(Part) -> Expr,
    ) -> Expr {
        self.descend(whole.clone(), (String::new(), ""), naturals, say)
    }

    /// `route` is the fields on the way to `term`, and the word for the last step if there are none.
    fn descend(
        &self,
        term: Expr,
        route: (String, &str),
        naturals: &Expr,
        say: &mut dyn FnMut(Part) -> Expr,
    ) -> Expr {
        let (fields, word) = route;
        let at = |key: Expr| Expr::op(Op::Apply, [term.clone(), key]);
        let for_all = |bounds: &[Bound], claim: Expr| match claim.kind() {
            Kind::Const(_) => claim,
            _ => Expr::new(Kind::Bind(Binder::Forall, bounds.to_vec(), claim)),
        };
        match self {
            Form::Value(set) => say(Part {
                term,
                set: Some(set),
                suffix: if fields.is_empty() {
                    word.into()
                } else {
                    fields
                },
            }),
            Form::Function(keys, inner) => {
                let claim = inner.descend(at(key_of(keys)), (fields, "Of"), naturals, say);
                for_all(keys, claim)
            }
            Form::Record(all) => gathered(all.iter().map(|(name, inner)| {
                let (first, rest) = name.split_at_checked(1).unwrap_or_default();
                let route = (format!("{fields}{}{rest}", first.to_uppercase()), word);
                let key = Expr::constant(Value::Str(name.clone()));
                inner.descend(at(key), route, naturals, say)
            })),
            Form::Sequence(position, inner) => {
                let length = Expr::op(Op::Len, [term.clone()]);
                let positions = Bound {
                    pattern: Pattern::Name(position.clone()),
                    set: Expr::op(Op::Range, [number(1), length.clone()]),
                };
                let first = say(Part {
                    term: length,
                    set: Some(naturals),
                    suffix: format!("{fields}Len"),
                });
                let each = inner.descend(at(Expr::local(position)), (fields, "At"), naturals, say);
                junction(Op::And, [first, for_all(&[positions], each)])
            }
            Form::Relation(columns) => {
                let claim = say(Part {
                    term: Expr::op(Op::In, [key_of(columns), term]),
                    set: None,
                    suffix: format!("{fields}Has"),
                });
                for_all(columns, claim)
            }
        }
    }

    /// The form of `value[key]`.
    pub fn at(&self, key: &Expr) -> Option<&Form> {
        match (self, key.kind()) {
            (Form::Function(_, inner) | Form::Sequence(_, inner), _) => Some(inner),
            (Form::Record(fields), Kind::Const(Value::Str(name))) => {
                Some(&fields.iter().find(|field| field.0 == *name)?.1)
            }
            _ => None,
        }
    }
}
