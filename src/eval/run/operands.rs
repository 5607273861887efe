//! TLC evaluates both `A` and `B` before it tests `x \in A \cup B`, though it need not list them.
//! Membership here skips what it does not need, so this finds the errors in what is skipped.

use super::{Env, Run};
use crate::eval::apply::{integer, is_about_infinity};
use crate::model::{Binder, DefId, Error, Expr, Kind, Op};
use crate::stop::with_stack;

impl Run<'_> {
    /// Fails if a set that `set` is built from has no value.
    #[inline]
    pub(super) fn check_operands(&self, set: &Expr, env: &Env) -> Result<(), Error> {
        let is_tested_in_parts = match set.kind() {
            Kind::Op(op, _) => is_built_from_sets(*op) || *op == Op::BigUnion,
            Kind::RecordSet(_) | Kind::Bind(Binder::Filter, ..) => true,
            _ => self.opens(set, env) && self.is_lazy(set, env),
        };
        match is_tested_in_parts {
            true => self.formed(set, env).map(drop),
            false => Ok(()),
        }
    }

    /// Evaluates as much of `set` as TLC does at once, and says whether that lists it.
    pub(super) fn formed(&self, set: &Expr, env: &Env) -> Result<bool, Error> {
        let result = with_stack(|| match set.kind() {
            Kind::Op(Op::Range, ends) => {
                let mut ends = ends.iter();
                ends.try_for_each(|end| integer(&*self.value(end, env)?).map(drop))?;
                Ok(true)
            }
            Kind::Op(op, operands) if is_built_from_sets(*op) => {
                let mut is_listed = matches!(op, Op::Union | Op::Intersect | Op::Minus);
                for operand in operands {
                    is_listed &= self.formed(operand, env)?;
                }
                Ok(is_listed)
            }
            Kind::RecordSet(fields) => {
                let mut ranges = fields.iter().map(|(_, range)| range);
                ranges.try_for_each(|range| self.formed(range, env).map(drop))?;
                Ok(false)
            }
            Kind::Bind(Binder::Filter, bounds, _) => {
                Ok(self.formed(&bounds[0].set, env)? && self.value(set, env).map(|_| true)?)
            }
            _ if !self.is_lazy(set, env) => match self.value(set, env) {
                Err(error) if is_about_infinity(&error) => Ok(false),
                value => value.map(|_| true),
            },
            Kind::Call(id, _) if self.is_constant(*id) => self.formed_once(*id),
            _ if self.opens(set, env) => self.open(set, env, |set, env| self.formed(set, env)),
            _ => Ok(false),
        });
        result.map_err(|error| error.within(set.span()))
    }

    fn formed_once(&self, id: DefId) -> Result<bool, Error> {
        let known = &self.evaluator.formed[id.0];
        if let Some(&is_listed) = known.get() {
            return Ok(is_listed);
        }
        let body = &self.evaluator.model.definition(id).body;
        let is_listed = self.deeper(|| self.formed(body, &Env::Empty))?;
        Ok(*known.get_or_init(|| is_listed))
    }
}

fn is_built_from_sets(op: Op) -> bool {
    use Op::{FunctionSet, Intersect, Minus, PowerSet, Product, Seq, Union};
    matches!(
        op,
        Union | Intersect | Minus | PowerSet | Product | FunctionSet | Seq
    )
}
