//! The shape of a set's members.

use super::super::{Lit, Members, Shape};
use super::{Encoder, Env, grow_stack};
use crate::model::{Binder, Error, ErrorKind, Expr, Kind, Op, Value};

impl Encoder {
    /// A shape that holds every member of `set`, where that is defined.
    pub(super) fn set_shape(&mut self, set: &Expr, env: &Env) -> Result<Shape, Error> {
        match self.isolated(|encoder| grow_stack(|| encoder.shape_by_form(set, env))) {
            Ok((shape, undefined)) => {
                self.fail(undefined);
                Ok(shape)
            }
            Err(error) if error.kind() == ErrorKind::Unsupported => Ok(Shape::Any),
            Err(error) => Err(error),
        }
    }

    /// The shape, for choosing how to encode a set and not for what it is.
    pub(super) fn size_hint(&mut self, set: &Expr, env: &Env) -> Result<Shape, Error> {
        Ok(self.isolated(|encoder| encoder.set_shape(set, env))?.0)
    }

    /// Fails where the parts of `set` do, for a set that is built even if no member is used.
    pub(super) fn require_defined(&mut self, set: &Expr, env: &Env) -> Result<(), Error> {
        self.set_shape(set, env).map(drop)
    }

    /// Whether a constant expression is a set that would take long to list, like a message type.
    pub fn is_large_set(&mut self, expr: &Expr) -> bool {
        const LARGE: usize = 2000;
        let top = Env::default();
        !self.is_listed(expr, &top)
            && (self.briefly(|encoder| encoder.size_hint(expr, &top))).map_or(true, |shape| {
                shape.count().is_none_or(|count| count > LARGE)
            })
    }

    fn shape_by_form(&mut self, set: &Expr, env: &Env) -> Result<Shape, Error> {
        let (form, scope) = self.peel(set, env);
        let mut shape_of = |set: &Expr| self.set_shape(set, &scope);
        Ok(match form.kind() {
            Kind::Op(Op::Nat, _) => Shape::Ints(Some(0), None),
            Kind::Op(Op::Int, _) => Shape::Ints(None, None),
            Kind::Op(Op::PowerSet, args) => Shape::Set(Box::new(shape_of(&args[0])?)),
            Kind::Op(Op::Seq, args) => Shape::Seq(Box::new(shape_of(&args[0])?), None),
            Kind::Op(Op::Product, args) => {
                Shape::tuple(args.iter().map(shape_of).collect::<Result<Vec<_>, _>>()?)
            }
            Kind::Op(Op::Union, args) => {
                Shape::Union(args.iter().map(shape_of).collect::<Result<_, _>>()?)
            }
            Kind::Op(Op::Intersect, args) => shape_of(&args[0])?.meet(&shape_of(&args[1])?),
            Kind::Op(Op::Minus, args) => shape_of(&args[0])?,
            Kind::Bind(Binder::Filter, bounds, test) => {
                let base = shape_of(&bounds[0].set)?;
                self.filtered(base, &bounds[0].pattern, test, &scope)?
            }
            _ if let Some((keys, values)) = form.as_partial_functions() => {
                Shape::Partial(Box::new(shape_of(keys)?), Box::new(shape_of(values)?))
            }
            Kind::RecordSet(fields) => {
                let fields = fields
                    .iter()
                    .map(|(name, set)| Ok((Value::Str(name.clone()), shape_of(set)?)));
                let mut fields = fields.collect::<Result<Vec<_>, Error>>()?;
                fields.sort_by(|a, b| a.0.cmp(&b.0));
                Shape::Fun(fields)
            }
            Kind::Op(Op::FunctionSet, args) => {
                let value = shape_of(&args[1])?;
                let keys = match self.elements(&args[0], &scope) {
                    Err(error) if error.kind() == ErrorKind::Unsupported => {
                        return Ok(Shape::Partial(Box::new(Shape::Any), Box::new(value)));
                    }
                    keys => keys?,
                };
                let Members::Listed(keys) = keys else {
                    let keys = self.listed_shape(&args[0], &scope)?;
                    return Ok(Shape::Partial(Box::new(keys), Box::new(value)));
                };
                let listed = keys.iter().map(|key| key.0.clone());
                match keys.iter().all(|key| key.1 == Lit::TRUE) {
                    true => Shape::Fun(listed.map(|key| (key, value.clone())).collect()),
                    false => {
                        Shape::Partial(Box::new(Shape::Values(listed.collect())), Box::new(value))
                    }
                }
            }
            Kind::Op(Op::Range, args) => {
                let mut end = |end: &Expr| {
                    self.value(end, &scope)
                        .ok()
                        .map(|value| value.as_scalar().1)
                };
                let (low, high) = (end(&args[0]), end(&args[1]));
                let numbers = |cases: &[(Value, Lit)]| {
                    cases
                        .iter()
                        .filter_map(|case| case.0.as_int())
                        .collect::<Vec<i64>>()
                };
                Shape::Ints(
                    low.and_then(|cases| numbers(&cases).first().copied()),
                    high.and_then(|cases| numbers(&cases).last().copied()),
                )
            }
            Kind::Op(Op::BigUnion, args) => match self.union_parts(&args[0], &scope)? {
                Some(parts) => Shape::Union(
                    parts
                        .iter()
                        .map(|(_, part, env)| self.set_shape(part, env))
                        .collect::<Result<_, _>>()?,
                ),
                None => self.listed_shape(set, env)?,
            },
            _ => self.listed_shape(set, env)?,
        })
    }

    fn listed_shape(&mut self, set: &Expr, env: &Env) -> Result<Shape, Error> {
        Ok(match self.elements(set, env)? {
            Members::Listed(all) => Shape::Values(all.iter().map(|it| it.0.clone()).collect()),
            Members::Slots(rows) => {
                Shape::Union(rows.iter().map(|it| Shape::of(&it.key)).collect())
            }
        })
    }
}
