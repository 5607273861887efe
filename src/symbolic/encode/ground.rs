//! A state predicate as the conjunction of its instances, so that queries can be small.

use super::super::{Lit, Symmetry};
use super::{Encoder, Env, Snapshot, grow_stack};
use crate::model::{Binder, Bound, Error, Expr, Kind, Op, Value};

/// The predicate is defined and true where all the leaves are true.
#[derive(Clone, Debug)]
pub enum Ground {
    Leaf(Lit),
    All(Vec<Ground>),
    /// An instance for each value of a bound name.
    Each(Vec<(Value, Ground)>),
}

impl Ground {
    /// Most instances over pairs of messages say nothing, and each would be visited for every step.
    fn all(mut parts: Vec<Ground>) -> Ground {
        parts.retain(|part| !part.is_trivial());
        Ground::All(parts)
    }

    fn is_trivial(&self) -> bool {
        match self {
            Ground::Leaf(lit) => *lit == Lit::TRUE,
            Ground::All(parts) => parts.is_empty(),
            Ground::Each(instances) => instances.is_empty(),
        }
    }

    /// The leaves, but of those that `symmetry` turns into each other mostly one.
    pub fn leaves(&self, symmetry: &Symmetry) -> Vec<Lit> {
        let mut leaves = Vec::new();
        self.collect(symmetry, &mut leaves);
        leaves.sort_unstable();
        leaves.dedup();
        leaves
    }

    fn collect(&self, symmetry: &Symmetry, leaves: &mut Vec<Lit>) {
        grow_stack(|| match self {
            Ground::Leaf(Lit::TRUE) => {}
            Ground::Leaf(lit) => leaves.push(*lit),
            Ground::All(parts) => parts.iter().for_each(|part| part.collect(symmetry, leaves)),
            Ground::Each(instances) => {
                for (value, instance) in instances
                    .iter()
                    .filter(|instance| symmetry.is_representative(&instance.0))
                {
                    instance.collect(&symmetry.fixing(std::slice::from_ref(value)), leaves);
                }
            }
        })
    }
}

impl Encoder {
    /// Leaves out the instances that `Ground::leaves` would leave out for `symmetry`.
    ///
    /// Also tells whether some instance may be undefined.
    pub fn ground(
        &mut self,
        predicate: &Expr,
        state: &mut Snapshot,
        symmetry: &Symmetry,
    ) -> Result<(Ground, bool), Error> {
        let (ground, undefined) = self.within(state, |encoder| {
            encoder.instances(&[], predicate, &Env::default(), Lit::TRUE, symmetry)
        })?;
        Ok((ground, undefined != Lit::FALSE))
    }

    fn instances(
        &mut self,
        bounds: &[Bound],
        body: &Expr,
        env: &Env,
        guard: Lit,
        symmetry: &Symmetry,
    ) -> Result<Ground, Error> {
        if let Some((bound, rest)) = bounds.split_first() {
            let (members, undefined) = self.isolated(|encoder| {
                let members = encoder.elements(&bound.set, env)?;
                // The later sets are built even if this one is empty.
                if members.conditions().all(|lit| lit != Lit::TRUE) {
                    rest.iter()
                        .try_for_each(|bound| encoder.elements(&bound.set, env).map(drop))?;
                }
                Ok(encoder.projected(bound, &members, body).unwrap_or(members))
            })?;
            let (mut faults, mut instances, mut slots) = (vec![undefined], Vec::new(), Vec::new());
            for (member, present) in members.iter() {
                let value = member.as_constant().cloned();
                if !value.iter().all(|it| symmetry.is_representative(it)) {
                    continue;
                }
                let (inner, misfit) =
                    self.isolated(|encoder| Ok(encoder.bind(&bound.pattern, member, env)))?;
                faults.push(self.circuit.and(present, misfit));
                let guard = self.circuit.and(guard, present);
                let symmetry = symmetry.fixing(value.as_slice());
                let instance = self.instances(rest, body, &inner, guard, &symmetry)?;
                match value {
                    _ if instance.is_trivial() => {}
                    Some(value) => instances.push((value, instance)),
                    None => slots.push(instance),
                }
            }
            let fault = self.circuit.any(faults);
            self.fail(fault);
            return Ok(Ground::all(vec![
                Ground::Leaf(!self.circuit.and(guard, fault)),
                Ground::Each(instances),
                Ground::All(slots),
            ]));
        }
        let (form, scope) = self.peel(body, env);
        grow_stack(|| match form.kind() {
            Kind::Bind(Binder::Forall, bounds, body) => {
                self.instances(bounds, body, &scope, guard, symmetry)
            }
            Kind::Op(Op::And, conjuncts) => {
                let parts = conjuncts
                    .iter()
                    .map(|conjunct| self.instances(&[], conjunct, &scope, guard, symmetry));
                Ok(Ground::all(parts.collect::<Result<_, _>>()?))
            }
            _ => {
                let (holds, undefined) = self.isolated(|encoder| encoder.holds(body, env))?;
                self.fail(undefined);
                let fault = self.circuit.or(!holds, undefined);
                Ok(Ground::Leaf(!self.circuit.and(guard, fault)))
            }
        })
    }
}
