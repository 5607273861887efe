//! Reads off a formula which values its variables can have.

use super::super::{Family, Lit, Shape, Sym};
use super::{Encoder, Env, grow_stack};
use crate::model::{Binder, Bound, Error, Expr, Kind, Local, Op, Pattern, Value, VarId};

#[derive(Clone, PartialEq)]
enum Selector {
    Key(Value),
    /// The value at every key.
    EveryKey,
    /// Every key itself.
    InDomain,
    EveryMember,
}

/// Some values inside a variable.
#[derive(Clone, PartialEq)]
struct Place(VarId, Vec<Selector>);

impl Place {
    fn then(mut self, selector: Selector) -> Place {
        self.1.push(selector);
        self
    }
}

struct Narrowing<'a> {
    encoder: &'a mut Encoder,
    shapes: Vec<Shape>,
    /// Names that range over the members of a place.
    members: Vec<(Local, Place)>,
    /// Names that range over the keys of a place.
    keys: Vec<(Local, Place)>,
    /// A name that stands for the last of `shapes`, as if it were a variable.
    subject: Option<Local>,
    /// How many members a set has at most, or arguments a function.
    capacities: Vec<(Place, Family, usize)>,
}

impl Encoder {
    /// For each variable, a shape that holds its value wherever all of `formulas` are true.
    pub fn shapes(&mut self, formulas: &[Expr]) -> Result<Vec<Shape>, Error> {
        self.narrowed(Shape::Any, None, formulas, &Env::default())
            .map(|mut shapes| {
                shapes.pop();
                shapes
            })
    }

    /// A shape that holds the values of `base` that pass `test`.
    pub(super) fn filtered(
        &mut self,
        base: Shape,
        pattern: &Pattern,
        test: &Expr,
        env: &Env,
    ) -> Result<Shape, Error> {
        let (Pattern::Name(name), false) = (pattern, base.is_listable()) else {
            return Ok(base);
        };
        let own = Local::fresh(&name.name);
        let env = env.with_arguments(
            std::slice::from_ref(name),
            &[Expr::local(&own)],
            &Env::default(),
        );
        let mut shapes = self.narrowed(base, Some(own), std::slice::from_ref(test), &env)?;
        Ok(shapes.pop().unwrap_or(Shape::Any))
    }

    fn narrowed(
        &mut self,
        last: Shape,
        subject: Option<Local>,
        formulas: &[Expr],
        env: &Env,
    ) -> Result<Vec<Shape>, Error> {
        let mut shapes = vec![Shape::Any; self.model.variables.len()];
        shapes.push(last);
        let mut narrowing = Narrowing {
            encoder: self,
            shapes,
            members: Vec::new(),
            keys: Vec::new(),
            subject,
            capacities: Vec::new(),
        };
        // A bound applies only to a known structure, which may be stated after it.
        for formula in formulas.iter().chain(formulas) {
            narrowing.assume(formula, env)?;
        }
        narrowing.capacities.sort_by_key(|it| it.2);
        for (place, family, capacity) in std::mem::take(&mut narrowing.capacities) {
            narrowing.narrow(&place, &|old| match (old, family) {
                (Shape::Set(_), Family::Set) | (Shape::Partial(..), Family::Fun) => {
                    old.with_capacity(capacity)
                }
                _ => old.clone(),
            });
        }
        Ok(narrowing.shapes)
    }
}

impl Narrowing<'_> {
    fn assume(&mut self, formula: &Expr, env: &Env) -> Result<(), Error> {
        self.encoder.tick()?;
        let (formula, env) = self.encoder.peel(formula, env);
        grow_stack(|| match formula.kind() {
            Kind::Op(Op::And, conjuncts) => conjuncts
                .iter()
                .try_for_each(|conjunct| self.assume(conjunct, &env)),
            Kind::Bind(Binder::Forall, bounds, body) => self.assume_for_all(bounds, body, &env),
            Kind::Op(op @ (Op::In | Op::SubsetEq), args) => {
                self.assume_member(*op, &args[0], &args[1], &env)
            }
            Kind::Op(op @ (Op::Le | Op::Lt | Op::Ge | Op::Gt), args) => {
                let (small, large) = if matches!(op, Op::Le | Op::Lt) {
                    (&args[0], &args[1])
                } else {
                    (&args[1], &args[0])
                };
                let gap = i64::from(matches!(op, Op::Lt | Op::Gt));
                if let Some(high) = self
                    .encoder
                    .constant(large, &env)
                    .and_then(|value| value.as_int())
                {
                    self.assume_between(small, None, Some(high.saturating_sub(gap)), &env);
                } else if let Some(low) = self
                    .encoder
                    .constant(small, &env)
                    .and_then(|value| value.as_int())
                {
                    self.assume_between(large, Some(low.saturating_add(gap)), None, &env);
                }
                self.assume_sum_below(small, large, gap, &env);
                Ok(())
            }
            Kind::Op(Op::Eq, args) => {
                let joins = |side: &Expr| matches!(side.kind(), Kind::Op(Op::Concat, _));
                let measure = |side: &Expr| {
                    if args.iter().any(joins) {
                        length(side)
                    } else {
                        side.clone()
                    }
                };
                let (left, right) = (measure(&args[0]), measure(&args[1]));
                self.assume_sum_below(&left, &right, 0, &env);
                self.assume_sum_below(&right, &left, 0, &env);
                Ok(())
            }
            _ => Ok(()),
        })
    }

    fn assume_for_all(&mut self, bounds: &[Bound], body: &Expr, env: &Env) -> Result<(), Error> {
        let Some((bound, rest)) = bounds.split_first() else {
            return self.assume(body, env);
        };
        if let Some(Value::Set(members)) = self.encoder.constant(&bound.set, env) {
            for member in members.iter() {
                let (inner, undefined) = self.encoder.isolated(|encoder| {
                    Ok(encoder.bind(&bound.pattern, Sym::Const(member.clone()), env))
                })?;
                if undefined == Lit::FALSE {
                    self.assume_for_all(rest, body, &inner)?;
                }
            }
            return Ok(());
        }
        // With further bounds, one of which may be empty, the body may say nothing.
        let (Pattern::Name(name), []) = (&bound.pattern, rest) else {
            return Ok(());
        };
        // An enclosing name over a set that may be empty says nothing about other places.
        if !self.members.is_empty()
            || !self.keys.is_empty() && !self.is_inside_last_key(&bound.set, env)
        {
            return Ok(());
        }
        // An operator that is nested in itself binds the same name twice.
        let own = Local::fresh(&name.name);
        let inner = env.with_arguments(
            std::slice::from_ref(name),
            &[Expr::local(&own)],
            &Env::default(),
        );
        let (set, scope) = self.encoder.peel(&bound.set, env);
        if let Kind::Op(Op::Domain, args) = set.kind()
            && let Some(place) = self.place(&args[0], &scope)
        {
            self.keys.push((own, place));
            self.assume(body, &inner)?;
            self.keys.pop();
        } else if let Some(place) = self.place(&set, &scope) {
            self.members.push((own, place.then(Selector::EveryMember)));
            self.assume(body, &inner)?;
            self.members.pop();
        }
        Ok(())
    }

    fn is_inside_last_key(&mut self, set: &Expr, env: &Env) -> bool {
        let (set, scope) = self.encoder.peel(set, env);
        match set.kind() {
            Kind::Op(Op::Domain, args) => self.constrained_place(&args[0], &scope).is_some(),
            _ => self.constrained_place(&set, &scope).is_some(),
        }
    }

    fn assume_member(
        &mut self,
        op: Op,
        element: &Expr,
        set: &Expr,
        env: &Env,
    ) -> Result<(), Error> {
        let (form, scope) = self.encoder.peel(element, env);
        let function = match form.kind() {
            Kind::Op(Op::Domain, args) if op == Op::SubsetEq => {
                self.constrained_place(&args[0], &scope)
            }
            _ => None,
        };
        let place = function
            .clone()
            .or_else(|| self.constrained_place(element, env));
        if place.is_none()
            && !matches!(
                self.encoder.peel(element, env).0.kind(),
                Kind::Op(Op::Len, _)
            )
        {
            return Ok(());
        }
        let (shape, undefined) = self
            .encoder
            .isolated(|encoder| encoder.set_shape(set, env))?;
        if undefined != Lit::FALSE {
            return Ok(());
        }
        match (place, op, shape) {
            (Some(place), Op::In, shape) => self.narrow(&place, &|old| match &shape {
                // Each part of the old shape would be compared with each of these, for little gain.
                Shape::Union(parts) if parts.len() > 256 && old.is_finite() => old.clone(),
                _ => old.meet(&shape),
            }),
            (Some(place), _, keys) if function.is_some() => self.narrow(&place, &|old| match old {
                Shape::Values(_) | Shape::Ints(..) | Shape::Set(_) => old.clone(),
                _ => old.meet(&Shape::Partial(
                    Box::new(keys.clone()),
                    Box::new(Shape::Any),
                )),
            }),
            (Some(place), _, shape) => self.narrow(&place, &|old| {
                old.meet(&Shape::Set(Box::new(shape.clone())))
            }),
            (None, Op::In, Shape::Ints(low, high)) => self.assume_between(element, low, high, env),
            _ => {}
        }
        Ok(())
    }

    /// Bounds each summand of `small` that has no bound, by what `large` and the others can be.
    fn assume_sum_below(&mut self, small: &Expr, large: &Expr, gap: i64, env: &Env) {
        let terms = self.summands(small, env);
        let ranges: Vec<Range> = terms
            .iter()
            .map(|(term, env)| self.range(term, env))
            .collect();
        let large = self.summands(large, env).into_iter();
        let highs: Vec<Option<i64>> = large.map(|(term, env)| self.range(&term, &env).1).collect();
        let room = highs
            .into_iter()
            .try_fold(-gap, |room, high| room.checked_add(high?));
        for (index, (term, env)) in terms
            .iter()
            .enumerate()
            .filter(|it| ranges[it.0].1.is_none())
        {
            let mut others = ranges.iter().enumerate().filter(|other| other.0 != index);
            let high = room
                .and_then(|room| others.try_fold(room, |room, other| room.checked_sub(other.1.0?)));
            self.assume_between(term, None, high, env);
        }
    }

    fn summands(&self, sum: &Expr, env: &Env) -> Vec<(Expr, Env)> {
        const MAX_SUMMANDS: usize = 16;
        let (mut open, mut found) = (vec![(sum.clone(), env.clone())], Vec::new());
        while let Some((term, env)) = open.pop() {
            let (form, scope) = self.encoder.peel(&term, &env);
            match form.kind() {
                Kind::Op(Op::Add, args) if open.len() + found.len() < MAX_SUMMANDS => {
                    open.extend(args.iter().map(|arg| (arg.clone(), scope.clone())))
                }
                _ => found.push((form, scope)),
            }
        }
        found
    }

    /// What is known so far of the least and the greatest value of `term`.
    fn range(&mut self, term: &Expr, env: &Env) -> Range {
        let (subject, is_length) = match term.kind() {
            Kind::Op(Op::Len, args) => (&args[0], true),
            Kind::Op(Op::Cardinality, _) => return (Some(0), None),
            _ => (term, false),
        };
        let Some(place) = self.place(subject, env) else {
            let number = self
                .encoder
                .constant(term, env)
                .and_then(|value| value.as_int());
            return (number.or(is_length.then_some(0)), number);
        };
        let ranges = std::cell::RefCell::new(Vec::new());
        let sees_all = narrow(&mut self.shapes[place.0.0], &place.1, &|shape| {
            ranges.borrow_mut().push(match shape {
                Shape::Ints(low, high) if !is_length => (*low, *high),
                Shape::Seq(_, length) if is_length => (Some(0), length.map(|it| it as i64)),
                _ => (is_length.then_some(0), None),
            });
            shape.clone()
        });
        let hull = |a: Range, b: Range| (a.0.min(b.0), a.1.zip(b.1).map(|(a, b)| a.max(b)));
        let range = ranges.take().into_iter().reduce(hull);
        range
            .filter(|_| sees_all)
            .unwrap_or((is_length.then_some(0), None))
    }

    /// Values for which the comparison is undefined stay, so that the error can be found.
    fn assume_between(&mut self, term: &Expr, low: Option<i64>, high: Option<i64>, env: &Env) {
        let (term, env) = self.encoder.peel(term, env);
        if let (Kind::Op(Op::Len, args), Some(high)) = (term.kind(), high) {
            if let Some(place) = self.constrained_place(&args[0], &env) {
                let short = Shape::Seq(Box::new(Shape::Any), Some(high.max(0) as usize));
                self.narrow(&place, &|old| {
                    if matches!(old, Shape::Seq(..)) {
                        old.meet(&short)
                    } else {
                        old.clone()
                    }
                });
            }
        } else if let (Kind::Op(Op::Cardinality, args), Some(high)) = (term.kind(), high) {
            let (set, scope) = self.encoder.peel(&args[0], &env);
            let (family, subject) = match set.kind() {
                Kind::Op(Op::Domain, function) => (Family::Fun, &function[0]),
                _ => (Family::Set, &set),
            };
            if let Some(place) = self.constrained_place(subject, &scope) {
                self.capacities.push((place, family, high.max(0) as usize));
            }
        } else if let Some(place) = self.constrained_place(&term, &env) {
            self.narrow(&place, &|old| {
                if matches!(old, Shape::Ints(..)) {
                    old.meet(&Shape::Ints(low, high))
                } else {
                    old.clone()
                }
            });
        }
    }

    /// A place that is empty whenever a set that we are quantifying over is.
    fn constrained_place(&mut self, expr: &Expr, env: &Env) -> Option<Place> {
        let place = self.place(expr, env)?;
        let ranging = place
            .1
            .iter()
            .filter(|selector| !matches!(selector, Selector::Key(_)));
        (ranging.count() == self.members.len() + self.keys.len()).then_some(place)
    }

    fn place(&mut self, expr: &Expr, env: &Env) -> Option<Place> {
        let (expr, env) = self.encoder.peel(expr, env);
        let named = |names: &[(Local, Place)], expr: &Expr| match expr.kind() {
            Kind::Local(local, _) => names
                .iter()
                .find(|pair| pair.0 == *local)
                .map(|pair| pair.1.clone()),
            _ => None,
        };
        match expr.kind() {
            Kind::Var(variable) => Some(Place(*variable, Vec::new())),
            Kind::Op(Op::Apply, args) => {
                let function = self.place(&args[0], &env)?;
                if let Some(owner) = named(&self.keys, &self.encoder.peel(&args[1], &env).0) {
                    return (owner == function).then(|| function.then(Selector::EveryKey));
                }
                Some(function.then(Selector::Key(self.encoder.constant(&args[1], &env)?)))
            }
            Kind::Local(name, _) if self.subject.as_ref() == Some(name) => {
                Some(Place(VarId(self.shapes.len() - 1), Vec::new()))
            }
            _ => named(&self.members, &expr)
                .or_else(|| Some(named(&self.keys, &expr)?.then(Selector::InDomain))),
        }
    }

    fn narrow(&mut self, place: &Place, change: &dyn Fn(&Shape) -> Shape) {
        narrow(&mut self.shapes[place.0.0], &place.1, change);
    }
}

type Range = (Option<i64>, Option<i64>);

/// The length of a sequence, as a sum if it is a concatenation.
fn length(sequence: &Expr) -> Expr {
    match sequence.kind() {
        Kind::Op(Op::Concat, parts) => Expr::op(Op::Add, parts.iter().map(length)),
        _ => Expr::op(Op::Len, [sequence.clone()]),
    }
}

/// False if `path` cannot be followed into some part of `shape`, which then stays as it is.
fn narrow(shape: &mut Shape, path: &[Selector], change: &dyn Fn(&Shape) -> Shape) -> bool {
    let (parts, rest): (Vec<&mut Shape>, _) = match (shape, path) {
        (Shape::Union(parts), _) => (parts.iter_mut().collect(), path),
        (Shape::Few(all, _), [_, ..]) => (vec![all], path),
        (shape, []) => {
            *shape = change(shape);
            return true;
        }
        (Shape::Set(inner), [Selector::EveryMember, rest @ ..])
        | (Shape::Partial(inner, _), [Selector::InDomain, rest @ ..])
        | (Shape::Seq(inner, _) | Shape::Partial(_, inner), [Selector::EveryKey, rest @ ..]) => {
            (vec![inner], rest)
        }
        (
            Shape::Fun(fields),
            [
                selector @ (Selector::Key(_) | Selector::EveryKey),
                rest @ ..,
            ],
        ) => {
            let selected = fields
                .iter_mut()
                .filter(|field| !matches!(selector, Selector::Key(key) if *key != field.0));
            (selected.map(|field| &mut field.1).collect(), rest)
        }
        _ => return false,
    };
    let followed = Vec::from_iter(parts.into_iter().map(|part| narrow(part, rest, change)));
    !followed.is_empty() && !followed.contains(&false)
}
