//! Shows `e \in T` from the types of the parts of `e`, and the update of a function by its points.

use super::split::{Splitter, assuming};
use crate::model::{Binder, Bound, Expr, Kind, Op, Value};
use crate::proof::branches::{Branch, branches};
use crate::proof::expand::unfolded;
use crate::proof::formula::{last_update, member, memberships, negate, primed};
use crate::proof::refute::junction;
use crate::proof::script::{Citation, Proof, by};

/// A smaller claim, with the names and the premises that it is under.
struct Claim<'m> {
    setting: Branch<'m>,
    formula: Expr,
}

impl<'m> Splitter<'_, 'm> {
    pub fn by_type(&mut self) -> Option<Proof> {
        let goal = self.whole.goal.unfolded(self.model);
        let (element, set) = match goal.formula.kind() {
            Kind::Op(Op::In, sides) => (&sides[0], sides[1].clone()),
            Kind::Op(Op::SubsetEq, sides) => {
                (&sides[0], Expr::op(Op::PowerSet, [sides[1].clone()]))
            }
            _ => return None,
        };
        let reason = Citation::default().def(&goal.opened);
        self.by_assignment(element, &set, &reason)
            .or_else(|| self.by_form(element, &set, reason))
    }

    /// From `x' = e` and `e \in set`.
    fn by_assignment(&mut self, variable: &Expr, set: &Expr, reason: &Citation) -> Option<Proof> {
        let (whole, action) = (self.whole, self.whole.action()?);
        let (ways, opened) = branches(&whole.scope, &action.written);
        let [only] = &ways[..] else { return None };
        let value = only.value_of(variable)?;
        let equation = Expr::op(Op::Eq, [variable.clone(), value.clone()]);
        let (claim, origin) = (member(value, set), action.handle.clone().def(opened));
        let mut steps = self.steps();
        let assigned = steps.add(whole.scope.block(&equation), self.link(origin.clone()));
        let guards = only.bearing_on(&claim).into_iter();
        let guards: Vec<Expr> = guards.filter(|guard| *guard != equation).collect();
        let (label, all) = (steps.next_label(), junction(Op::And, guards.clone()));
        if !guards.is_empty() {
            steps.add(whole.scope.block(&all), self.link(origin));
        }
        let part = self.with_types_of(&claim, whole.inner(&claim).under(&all, &label), &mut steps);
        let proof = self.part(part);
        let typed = steps.add(whole.scope.block(&claim), proof);
        Some(steps.qed(self.link(by([assigned, typed]).with(reason))))
    }

    fn by_form(&mut self, element: &Expr, set: &Expr, reason: Citation) -> Option<Proof> {
        let [value, shape] = [element, set].map(|it| unfolded(self.model, it));
        let claims = self.claims(&value.formula, set, &shape.formula)?;
        let is_update = matches!(value.formula.kind(), Kind::Except(..));
        let reason = reason.def(value.opened).def(shape.opened);
        Some(self.by_claims(claims, is_update, &reason))
    }

    /// `f' = [f EXCEPT ![k] = v]`, where a refinement mapping builds `f`.
    pub fn by_point(&mut self) -> Option<Proof> {
        let goal = self.whole.goal.unfolded(self.model);
        let Kind::Op(Op::Eq, sides) = goal.formula.kind() else {
            return None;
        };
        let (Kind::Op(Op::Prime, _), Kind::Except(base, updates)) =
            (sides[0].kind(), sides[1].kind())
        else {
            return None;
        };
        let (base, key, new) = last_update(base, updates)?;
        let function = unfolded(self.model, &base);
        let Kind::Bind(Binder::Function, bounds, body) = function.formula.kind() else {
            return None;
        };
        let mut scope = self.whole.scope.clone();
        let (bounds, old) = scope.enter(bounds, body);
        let parameters = Vec::from_iter(memberships(&bounds));
        let [point] = &parameters[..] else {
            return None;
        };
        let is_key = Expr::op(Op::Eq, [point.children()[0].clone(), key]);
        let claims = [(negate(&is_key), old.clone()), (is_key, new)].map(|(case, value)| Claim {
            setting: Branch {
                scope: scope.clone(),
                parameters: parameters.clone(),
                conjuncts: vec![case],
            },
            formula: Expr::op(Op::Eq, [primed(&old), value]),
        });
        let reason = Citation::default().def(&goal.opened).def(&function.opened);
        Some(self.by_claims(claims.into(), false, &reason))
    }

    /// With `is_update`, the later claims may use the first.
    fn by_claims(&mut self, claims: Vec<Claim<'m>>, is_update: bool, reason: &Citation) -> Proof {
        let whole = self.whole;
        let (mut steps, mut labels, mut context) = (self.steps(), Vec::new(), whole.clone());
        for Claim { setting, formula } in claims {
            let (label, premise) = (steps.next_label(), setting.conjuncts.clone());
            let mut part = (context.inner(&formula)).knowing(&junction(Op::And, premise), &label);
            part.scope = setting.scope.clone();
            part.parameters.extend(setting.parameters.iter().cloned());
            steps.add(
                assuming(&setting, &setting.conjuncts, &formula),
                self.part(part),
            );
            // The new value may be made from the old one.
            if is_update && labels.is_empty() {
                context = context.knowing(&formula, &label);
            }
            labels.push(label);
        }
        steps.qed(self.link(by(labels).with(reason)))
    }

    /// What gives `value \in set`. `shape` is the definition of `set`.
    fn claims(&self, value: &Expr, set: &Expr, shape: &Expr) -> Option<Vec<Claim<'m>>> {
        let given = |premises: Vec<Expr>, element: &Expr, set: &Expr| Claim {
            setting: Branch {
                scope: self.whole.scope.clone(),
                parameters: Vec::new(),
                conjuncts: premises,
            },
            formula: member(element, set),
        };
        let plain = |element: &Expr, set: &Expr| given(Vec::new(), element, set);
        let for_all = |bounds: &[Bound], element: &Expr, set: &Expr| {
            let mut scope = self.whole.scope.clone();
            let (bounds, element) = scope.enter(bounds, element);
            let mut claim = plain(&element, set);
            claim.setting.scope = scope;
            claim.setting.parameters.extend(memberships(&bounds));
            claim
        };
        let field = |name: &str| match shape.kind() {
            Kind::RecordSet(fields) => Some(&fields.iter().find(|it| *it.0 == *name)?.1),
            _ => None,
        };
        Some(match (value.kind(), shape.kind()) {
            (Kind::Op(Op::If, parts), _) => vec![
                given(vec![parts[0].clone()], &parts[1], set),
                given(vec![negate(&parts[0])], &parts[2], set),
            ],
            (Kind::Except(base, updates), _) => {
                let (base, key, new) = last_update(base, updates)?;
                let within = |keys: Expr| vec![Expr::op(Op::In, [key.clone(), keys])];
                let inner = match (shape.kind(), key.kind()) {
                    (Kind::Op(Op::FunctionSet, sets), _) => {
                        given(within(sets[0].clone()), &new, &sets[1])
                    }
                    (Kind::Op(Op::Seq, items), _) => given(
                        within(Expr::op(Op::Domain, [base.clone()])),
                        &new,
                        &items[0],
                    ),
                    (_, Kind::Const(Value::Str(name))) => plain(&new, field(name)?),
                    _ => return None,
                };
                vec![plain(&base, set), inner]
            }
            (Kind::Bind(Binder::Function, bounds, body), Kind::Op(Op::FunctionSet, sets)) => {
                vec![for_all(bounds, body, &sets[1])]
            }
            (Kind::Record(fields), Kind::RecordSet(_)) => (fields.iter())
                .map(|(name, part)| Some(plain(part, field(name)?)))
                .collect::<Option<_>>()?,
            (Kind::Op(Op::Tuple, parts), Kind::Op(Op::Product, sets)) => {
                (parts.iter().zip(sets).map(|(part, set)| plain(part, set))).collect()
            }
            (Kind::Op(Op::Union, parts), Kind::Op(Op::PowerSet, _))
            | (Kind::Op(Op::Concat, parts), Kind::Op(Op::Seq, _)) => {
                parts.iter().map(|part| plain(part, set)).collect()
            }
            (Kind::Op(Op::Set, members), Kind::Op(Op::PowerSet, base)) if !members.is_empty() => {
                members.iter().map(|it| plain(it, &base[0])).collect()
            }
            (Kind::Bind(Binder::Map, bounds, image), Kind::Op(Op::PowerSet, base)) => {
                vec![for_all(bounds, image, &base[0])]
            }
            (Kind::Op(Op::BigUnion, sets), Kind::Op(Op::PowerSet, _))
                if let Kind::Bind(Binder::Map, bounds, part) = sets[0].kind() =>
            {
                vec![for_all(bounds, part, set)]
            }
            (Kind::Op(Op::Apply, args), _)
                if let Kind::Bind(Binder::Function, bounds, body) = args[0].kind()
                    && let [only] = &bounds[..] =>
            {
                let value = body.instantiate(only.pattern.locals(), &args[1..]);
                vec![plain(&args[1], &only.set), plain(&value, set)]
            }
            (Kind::Op(Op::Append, args), Kind::Op(Op::Seq, items)) => {
                vec![plain(&args[0], set), plain(&args[1], &items[0])]
            }
            _ => return None,
        })
    }
}
