//! Unrolls recursion, and cuts off the cases in which it does not end.
//!
//! A cut makes its case undefined, which is always safe. But it is made because of the calls
//! around it, so a result with a cut inside is kept only for calls in a like place.

use super::super::{Lit, Sym};
use super::accumulators::Recursive;
use super::scope::Known;
use super::{Encoder, Env};
use crate::model::{DefId, Error, ErrorKind, Expr, Kind, LetDef, Local, Value};
use rustc_hash::{FxHashMap, FxHashSet};

const MAX_DEPTH: usize = 1000;
/// A call is split over the subsets of a set with at most this many uncertain members.
const MAX_SPLIT_MEMBERS: usize = 12;
/// With more cases than this, asking which are possible costs more than unrolling them.
const MAX_PRUNED_CASES: usize = 256;

/// A value, and where it is undefined. That counts only where the callee uses it.
pub(super) type Argument = (Sym, Lit);
/// For each parameter its argument, or `None` if that is passed by name; and when these are the ones.
pub(super) type Case = (Vec<Option<Argument>>, Lit);

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Callee {
    Definition(DefId),
    /// The serial number of a scope, and the id of a name in it.
    Local(u64, u64),
}

/// With the draft of the state being built, and whether the call is primed.
type Call = (Callee, Vec<Argument>, (u64, bool));

/// What is known within the outermost recursive call.
#[derive(Clone, Default)]
pub(super) struct Recursion {
    nesting: usize,
    /// Calls nested deeper than there are different ones repeat one, and so never end.
    calls: FxHashSet<Call>,
    /// Results with such a cut, by their nesting. They hold until another call is met.
    cyclic: FxHashMap<(Call, usize), Known>,
    /// Results that ran into `MAX_DEPTH`, and how often that happened.
    truncated: FxHashMap<Call, Known>,
    truncations: u64,
}

impl Encoder {
    pub(super) fn deeper(
        &mut self,
        work: impl FnOnce(&mut Self) -> Result<Sym, Error>,
    ) -> Result<Sym, Error> {
        if self.depth >= MAX_DEPTH {
            self.recursion.truncations += 1;
            return Ok(self.cut());
        }
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result
    }

    fn cut(&mut self) -> Sym {
        self.reads.cuts += 1;
        self.fail(Lit::TRUE);
        Sym::undefined()
    }

    /// As `learn`, for the body of a recursive operator or function.
    pub(super) fn recur(
        &mut self,
        callee: Callee,
        args: Vec<Argument>,
        body: impl FnOnce(&mut Self) -> Result<Sym, Error>,
    ) -> Result<(Known, bool), Error> {
        let (before, recursion) = (self.reads, &mut self.recursion);
        let place = ((callee, args, (self.draft, self.primed)), recursion.nesting);
        if recursion.calls.insert(place.0.clone()) {
            recursion.cyclic.clear();
        } else if recursion.nesting >= recursion.calls.len() {
            return self.learn(|encoder| Ok(encoder.cut()));
        } else if let Some(known) = recursion.cyclic.get(&place) {
            self.reads.cuts += 1;
            return Ok((known.clone(), false));
        } else if let Some(known) = recursion.truncated.get(&place.0) {
            self.reads.cuts += 1;
            recursion.truncations += 1;
            return Ok((known.clone(), false));
        }
        let (calls, truncations) = (recursion.calls.len(), recursion.truncations);
        recursion.nesting += 1;
        let learnt = self.learn(|encoder| encoder.deeper(body));
        let recursion = &mut self.recursion;
        recursion.nesting -= 1;
        let is_outermost = recursion.nesting == 0;
        if is_outermost {
            *recursion = Recursion::default();
        }
        if self.reads.prunes != before.prunes {
            return learnt;
        }
        if is_outermost {
            // No call is around this one, so its cuts are its own.
            self.reads.cuts = before.cuts;
            return Ok((learnt?.0, true));
        }
        let (known, lasts) = learnt?;
        if !lasts {
            if recursion.truncations != truncations {
                recursion.truncated.insert(place.0, known.clone());
            } else if recursion.calls.len() == calls {
                recursion.cyclic.insert(place, known.clone());
            }
        }
        Ok((known, lasts))
    }

    pub(super) fn call_recursive(
        &mut self,
        id: DefId,
        args: &[Expr],
        env: &Env,
    ) -> Result<Sym, Error> {
        let model = self.model.clone();
        let definition = model.definition(id);
        let callee = Recursive {
            params: &definition.params,
            body: &definition.body,
            is_own_call: &|kind| matches!(kind, Kind::Call(callee, _) if *callee == id),
        };
        let cases = self.cases_of(&callee, args, env, |_| false)?;
        self.in_each(cases, |encoder, values| {
            match values.iter().cloned().collect() {
                Some(values) => encoder.call_with(id, values),
                None => {
                    let inner = Env::default().with_case(&definition.params, values, args, env);
                    encoder.deeper(|encoder| encoder.value(&definition.body, &inner))
                }
            }
        })
    }

    pub(super) fn call_local_recursive(
        &mut self,
        definition: &LetDef,
        scope: &Env,
        args: &[Expr],
        env: &Env,
    ) -> Result<Sym, Error> {
        let primed: Vec<bool> = definition
            .params
            .iter()
            .map(|param| self.primes(&definition.body, param))
            .collect();
        let callee = Recursive {
            params: &definition.params,
            body: &definition.body,
            is_own_call: &|kind| matches!(kind, Kind::Local(name, _) if *name == definition.name),
        };
        let cases = self.cases_of(&callee, args, env, |index| primed[index])?;
        self.in_each(cases, |encoder, values| {
            let inner = scope.with_case(&definition.params, values, args, env);
            let body = |encoder: &mut Self| encoder.value(&definition.body, &inner);
            let Some(values) = values.iter().cloned().collect() else {
                return encoder.deeper(body);
            };
            let known = encoder
                .recur(
                    Callee::Local(scope.serial(), definition.name.id),
                    values,
                    body,
                )?
                .0;
            Ok(encoder.recall(known))
        })
    }

    fn in_each(
        &mut self,
        cases: Vec<Case>,
        mut call: impl FnMut(&mut Self, &[Option<Argument>]) -> Result<Sym, Error>,
    ) -> Result<Sym, Error> {
        let mut branches = Vec::new();
        let are_few = self.recursion.nesting == 0 && cases.len() <= MAX_PRUNED_CASES;
        for (values, guard) in cases {
            let has = |test: fn(&Sym) -> bool| values.iter().flatten().any(|value| test(&value.0));
            // These are the arguments that a recursion may never see the end of.
            let is_doubtful = has(|value| matches!(value, Sym::Set(_) | Sym::Slots(..)))
                || are_few && has(|value| matches!(value, Sym::Const(Value::Int(..=0))));
            if is_doubtful && self.prunes(guard)? {
                continue;
            }
            branches.push((
                guard,
                self.guarded(guard, |encoder| call(encoder, &values))?,
            ));
        }
        Ok(self.circuit.merge(branches))
    }

    /// Splits numbers and small sets into their cases, so that each recursion visibly ends.
    fn cases_of(
        &mut self,
        callee: &Recursive,
        args: &[Expr],
        env: &Env,
        by_name: impl Fn(usize) -> bool,
    ) -> Result<Vec<Case>, Error> {
        let mut values = Vec::new();
        for (index, arg) in args.iter().enumerate() {
            let is_operator = matches!(self.peel(arg, env).0.kind(), Kind::Lambda(..));
            let evaluated = (!is_operator && !by_name(index))
                .then(|| self.isolated(|encoder| encoder.value(arg, env)));
            values.push(match evaluated {
                // An infinite set, say, has no value, and may never be asked for one.
                Some(Err(error)) if error.kind() != ErrorKind::Unsupported => return Err(error),
                evaluated => evaluated.and_then(Result::ok),
            });
        }
        let needs_no_split = |(index, value): (usize, &Option<Argument>)| match value {
            None | Some((Sym::Const(_), Lit::FALSE)) => true,
            Some((_, undefined)) => *undefined != Lit::TRUE && callee.accumulates(index),
        };
        if values.iter().enumerate().all(needs_no_split) {
            return Ok(vec![(values, Lit::TRUE)]);
        }
        let mut options = Vec::new();
        for value in values {
            options.push(match value {
                Some(argument) => self.split_argument(argument)?,
                None => vec![(None, Lit::TRUE)],
            });
        }
        self.circuit.product(options)
    }

    fn split_argument(
        &mut self,
        (value, undefined): Argument,
    ) -> Result<Vec<(Option<Argument>, Lit)>, Error> {
        let is_small = match &value {
            Sym::Set(members) => {
                members
                    .iter()
                    .filter(|member| member.1 != Lit::TRUE)
                    .count()
                    <= MAX_SPLIT_MEMBERS
            }
            other => matches!(other, Sym::Scalar(_)),
        };
        if !is_small && undefined != Lit::TRUE {
            return Ok(vec![(Some((value, undefined)), Lit::TRUE)]);
        }
        let cases = if is_small {
            self.circuit.cases(&value)?
        } else {
            Vec::new()
        };
        let defined = self.circuit.restrict(cases, !undefined).into_iter();
        let defined = defined.map(|(case, lit)| (Some((Sym::Const(case), Lit::FALSE)), lit));
        Ok(defined
            .chain([(Some((Sym::undefined(), Lit::TRUE)), undefined)])
            .collect())
    }
}

impl Env {
    pub(super) fn with_case(
        &self,
        params: &[Local],
        values: &[Option<Argument>],
        args: &[Expr],
        caller: &Env,
    ) -> Env {
        let bind = |env: Env, (param, value): (&Local, &Option<Argument>)| match value {
            Some((value, undefined)) => env.with_partial(param, value.clone(), *undefined),
            None => env,
        };
        params
            .iter()
            .zip(values)
            .fold(self.with_arguments(params, args, caller), bind)
    }
}
