//! Cardinalities. A full count is quadratic in the possible members, so one that is only compared
//! stops just past the other side.

use super::super::{Lit, Sym};
use super::{Encoder, Env};
use crate::model::{Error, Expr, Kind, Op};

impl Encoder {
    /// The size of `set`, or `cap` if that is less.
    pub(super) fn cardinality(&mut self, set: &Expr, env: &Env, cap: usize) -> Result<Sym, Error> {
        let members = self.elements(set, env)?;
        if members.conditions().all(|lit| lit == Lit::TRUE) {
            return Ok(Sym::int(members.len().min(cap)));
        }
        let counts = self.circuit.count_up_to(cap, members.conditions());
        Ok(self.circuit.number(counts))
    }

    /// Two values that compare as the two `sides` do.
    pub(super) fn comparands(&mut self, sides: &[Expr], env: &Env) -> Result<[Sym; 2], Error> {
        for index in [0, 1] {
            let (side, scope) = self.peel(&sides[index], env);
            if let Kind::Op(Op::Cardinality, args) = side.kind() {
                let other = self.value(&sides[1 - index], env)?;
                let cases = other.as_scalar().1;
                let most = cases.iter().filter_map(|case| case.0.as_int()).max();
                let most = most.and_then(|most| usize::try_from(most).ok());
                let size = self.cardinality(&args[0], &scope, most.map_or(0, |most| most + 1))?;
                let mut values = [size, other];
                values.swap(0, index);
                return Ok(values);
            }
        }
        Ok([self.value(&sides[0], env)?, self.value(&sides[1], env)?])
    }
}
