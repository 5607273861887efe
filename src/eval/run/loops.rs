//! Built-in definitions whose recursion is run as a loop.

use super::{Env, Run};
use crate::eval::apply::{failure, set};
use crate::eval::limits::count_parts;
use crate::model::{DefId, Error, Expr, Kind, Value};

/// How many rounds of a fold go by between checks that its value is not nested too deep.
const CHECK_INTERVAL: usize = 8;

impl Run<'_> {
    #[inline]
    pub(super) fn is_loop(&self, id: DefId) -> bool {
        let loops = self.evaluator.model.loops();
        loops.fold == Some(id) || loops.listed == Some(id)
    }

    /// A call of `Listed(set)` or of `Fold(Combine, start, set)`.
    pub(super) fn run_loop(&self, args: &[Expr], env: &Env) -> Result<Value, Error> {
        let order = self.evaluator.model.order();
        match (args, args.first().map(Expr::kind)) {
            ([elements], _) => {
                let elements = self.value(elements, env)?;
                self.built(Value::tuple(
                    order.sorted(set(&elements)?).into_iter().cloned(),
                ))
            }
            ([_, start, elements], Some(Kind::Lambda(params, combine))) => {
                let (mut so_far, mut rounds) = (self.owned(start, env)?, 0);
                self.elements(elements, env)?
                    .each_in(order, &mut |element| {
                        let with_element = env.bind(&params[0], element);
                        so_far = self.owned(combine, &with_element.bind(&params[1], &so_far))?;
                        rounds += 1;
                        self.tick(if rounds % CHECK_INTERVAL == 0 {
                            count_parts(&so_far)?
                        } else {
                            1
                        })?;
                        Ok(true)
                    })?;
                Ok(so_far)
            }
            _ => Err(failure("a fold needs an operator".into())),
        }
    }
}
