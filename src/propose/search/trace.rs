//! Follows one concrete step through the text of `Next`, and then the broken formula down to the part
//! that is false, noting each choice as a premise.

use super::phrase::negation;
use super::rule::Rule;
use crate::eval::{Evaluator, State};
use crate::model::{Binder, Bound, Expr, Kind, Level, Local, Model, Op, Pattern, Reduce, Value};
use crate::stop::with_stack;

/// How many `IF`s inside terms are settled.
const MAX_CASES: usize = 12;

struct Tracer<'a> {
    model: &'a Model,
    evaluator: &'a Evaluator,
    state: &'a State,
    next: &'a State,
    rule: Rule,
    /// What each of the rule's names is in this step.
    values: Vec<(Local, Expr)>,
    /// The next value of each variable that the step sets.
    assigned: Vec<Option<Expr>>,
}

/// The way through `Next` that one step takes.
pub struct Way {
    /// The names that it picks values for, each with its set.
    pub bounds: Vec<(Local, Expr)>,
    pub values: Vec<(Local, Expr)>,
    pub premises: Vec<Expr>,
    /// The next value of each variable that it sets.
    pub assigned: Vec<Option<Expr>>,
}

impl<'a> Tracer<'a> {
    fn along(
        evaluator: &'a Evaluator,
        model: &'a Model,
        state: &'a State,
        next: &'a State,
        premises: Vec<Expr>,
    ) -> Option<Tracer<'a>> {
        let mut tracer = Tracer {
            model,
            evaluator,
            state,
            next,
            rule: Rule {
                bounds: Vec::new(),
                premises,
                conclusion: Expr::constant(Value::Bool(true)),
            },
            values: Vec::new(),
            assigned: vec![None; state.len()],
        };
        tracer.follow(&model.next)?;
        Some(tracer)
    }
}

pub fn way(evaluator: &Evaluator, model: &Model, state: &State, next: &State) -> Option<Way> {
    let tracer = Tracer::along(evaluator, model, state, next, Vec::new())?;
    Some(Way {
        bounds: tracer.rule.bounds,
        values: tracer.values,
        premises: tracer.rule.premises,
        assigned: tracer.assigned,
    })
}

/// A rule that is false in `state`, and that holds wherever steps like this one keep `broken` true.
pub fn precondition(
    evaluator: &Evaluator,
    model: &Model,
    broken: &Expr,
    state: &State,
    next: &State,
) -> Option<Rule> {
    let limits = model.constraints.iter().copied().map(Expr::call);
    let limits = limits.filter(|it| model.can_print(it)).collect();
    let mut tracer = Tracer::along(evaluator, model, state, next, limits)?;
    let after = tracer.after(broken)?;
    tracer.rule.conclusion = tracer.false_part(&after)?;
    tracer.settle_cases();
    Some(tracer.rule)
}

/// The body of a call or a `LET`, with the arguments or the definitions put in.
pub fn opened(model: &Model, expr: &Expr) -> Option<Expr> {
    match expr.kind() {
        Kind::Call(id, args) => {
            let definition = model.definition(*id);
            (!definition.recursive).then(|| definition.body.instantiate(&definition.params, args))
        }
        Kind::Let(definitions, body) => {
            definitions.iter().rev().try_fold(body.clone(), |body, it| {
                let meaning = match &it.params[..] {
                    [] => it.body.clone(),
                    params => Expr::new(Kind::Lambda(params.to_vec(), it.body.clone())),
                };
                (!it.recursive).then(|| body.substitute(&[(it.name.clone(), meaning)]))
            })
        }
        _ => None,
    }
}

impl Reduce for Tracer<'_> {
    fn read(&self, expr: &Expr) -> Expr {
        let expr = expr.map_children(|part| with_stack(|| self.read(part)));
        self.selection(&expr).unwrap_or(expr)
    }
}

impl Tracer<'_> {
    fn truth(&self, formula: &Expr) -> Option<bool> {
        let formula = formula.substitute(&self.values);
        (self
            .evaluator
            .holds_of_step(&formula, self.state, self.next))
        .ok()
    }

    fn assume(&mut self, formula: &Expr) -> Option<()> {
        for premise in self.before(formula)?.conjuncts() {
            let says_nothing = matches!(premise.kind(), Kind::Const(_) | Kind::Op(Op::Assert, _));
            if !says_nothing && !self.rule.premises.contains(&premise) {
                self.rule.premises.push(premise);
            }
        }
        Some(())
    }

    /// The arm that is taken here, after assuming its condition.
    fn arm<'e>(&mut self, parts: &'e [Expr]) -> Option<&'e Expr> {
        let holds = self.truth(&parts[0])?;
        self.assume(&if holds {
            parts[0].clone()
        } else {
            negation(&parts[0])
        })?;
        Some(&parts[if holds { 1 } else { 2 }])
    }

    fn declare(&mut self, wanted: &str, set: Expr, value: Value) -> Expr {
        let name = Local::fresh(wanted);
        self.rule.bounds.push((name.clone(), set));
        self.values.push((name.clone(), Expr::constant(value)));
        Expr::local(&name)
    }

    /// The rest of a quantified formula, for a value of its first name that decides it.
    fn enter(&mut self, binder: Binder, bounds: &[Bound], body: &Expr) -> Option<Expr> {
        let (Pattern::Name(name), set) = (&bounds[0].pattern, self.before(&bounds[0].set)?) else {
            return None;
        };
        let rest = match &bounds[1..] {
            [] => body.clone(),
            later => Expr::new(Kind::Bind(binder, later.to_vec(), body.clone())),
        };
        let at = |value: Expr| rest.substitute(&[(name.clone(), value)]);
        let members = (self
            .evaluator
            .value(&set.substitute(&self.values), self.state))
        .ok()?;
        let decides = |it: &&Value| {
            self.truth(&at(Expr::constant((*it).clone()))) == Some(binder == Binder::Exists)
        };
        let value = members.as_set()?.iter().find(decides)?.clone();
        Some(at(self.declare(&name.name, set, value)))
    }

    /// `action` is true of the step.
    fn follow(&mut self, action: &Expr) -> Option<()> {
        if self.model.level(action) <= Level::State {
            return self.assume(action);
        }
        let rest = match action.kind() {
            Kind::Op(Op::And, parts) => return parts.iter().try_for_each(|it| self.follow(it)),
            Kind::Op(Op::Unchanged | Op::Assert, _) => return Some(()),
            Kind::Op(Op::Or, cases) => cases
                .iter()
                .find(|it| self.truth(it) == Some(true))?
                .clone(),
            Kind::Op(Op::If, parts) => self.arm(parts)?.clone(),
            Kind::Case(arms, other) => match arms.iter().find(|it| self.truth(&it.0) == Some(true))
            {
                Some((guard, arm)) => Expr::op(Op::And, [guard.clone(), arm.clone()]),
                None => {
                    let none = arms.iter().map(|it| negation(&it.0));
                    Expr::op(Op::And, none.chain(other.clone()))
                }
            },
            Kind::Bind(Binder::Exists, bounds, body) => self.enter(Binder::Exists, bounds, body)?,
            Kind::Op(op @ (Op::Eq | Op::In), sides)
                if let Kind::Op(Op::Prime, inner) = sides[0].kind()
                    && let Kind::Var(variable) = inner[0].kind()
                    && self.assigned[variable.0].is_none() =>
            {
                let source = self.before(&sides[1])?;
                self.assigned[variable.0] = Some(match op {
                    Op::Eq => source,
                    _ => self.declare("x", source, self.next[variable.0].clone()),
                });
                return Some(());
            }
            Kind::Call(..) | Kind::Let(..) => opened(self.model, action)?,
            _ => return self.assume(action),
        };
        with_stack(|| self.follow(&rest))
    }

    /// `expr` with no primes, from the assignments so far.
    fn before(&self, expr: &Expr) -> Option<Expr> {
        match expr.kind() {
            _ if self.model.level(expr) <= Level::State => Some(expr.clone()),
            Kind::Op(Op::Prime, inner) => self.after(&inner[0]),
            Kind::Call(..) => self.before(&opened(self.model, expr)?),
            _ => try_map(expr, |part| self.before(part)),
        }
    }

    /// The next value of `expr`, in terms of the present state.
    fn after(&self, expr: &Expr) -> Option<Expr> {
        let changes = |part: &&Expr| matches!(part.kind(), Kind::Var(it) if self.assigned[it.0].as_ref().is_some_and(|new| new != *part));
        match expr.kind() {
            Kind::Var(it) => Some(self.assigned[it.0].clone().unwrap_or(expr.clone())),
            Kind::Call(id, _)
                if (self
                    .model
                    .reachable([&self.model.definition(*id).body])
                    .iter())
                .any(changes) =>
            {
                self.after(&opened(self.model, expr)?)
            }
            Kind::Let(..) if let Some(inlined) = opened(self.model, expr) => self.after(&inlined),
            Kind::Op(Op::Enabled, _) => None,
            _ => try_map(expr, |part| self.after(part)).map(|it| self.selection(&it).unwrap_or(it)),
        }
    }

    /// `formula` is false in the state.
    fn false_part(&mut self, formula: &Expr) -> Option<Expr> {
        let rest = match formula.kind() {
            Kind::Op(Op::And, parts) => parts
                .iter()
                .find(|it| self.truth(it) == Some(false))?
                .clone(),
            Kind::Op(Op::Implies, sides) => {
                self.assume(&sides[0])?;
                sides[1].clone()
            }
            Kind::Op(Op::Or, options) => {
                let (last, others) = options.split_last()?;
                others
                    .iter()
                    .try_for_each(|it| self.assume(&negation(it)))?;
                last.clone()
            }
            Kind::Op(Op::Not, inner) => match inner[0].kind() {
                Kind::Op(Op::And, parts) => Expr::op(Op::Or, parts.iter().map(negation)),
                Kind::Bind(Binder::Exists, bounds, body) => {
                    Expr::new(Kind::Bind(Binder::Forall, bounds.clone(), negation(body)))
                }
                _ => return Some(formula.clone()),
            },
            Kind::Op(Op::If, parts) => self.arm(parts)?.clone(),
            Kind::Bind(Binder::Forall, bounds, body) => self.enter(Binder::Forall, bounds, body)?,
            _ => return Some(formula.clone()),
        };
        with_stack(|| self.false_part(&rest))
    }

    /// Takes the `IF`s out of the terms, and the names out that equal some term.
    fn settle_cases(&mut self) {
        for _ in 0..MAX_CASES {
            let (mut open, names) = (None, Vec::from_iter(self.values.iter().map(|it| &it.0)));
            let place =
                (self.rule.premises.iter().chain([&self.rule.conclusion])).position(|part| {
                    part.walk(|it| {
                        if let Kind::Op(Op::If, arms) = it.kind()
                            && open.is_none()
                            && arms[0]
                                .free_locals()
                                .iter()
                                .all(|name| names.contains(&name))
                        {
                            open = self.truth(&arms[0]).map(|holds| (arms[0].clone(), holds));
                        }
                    });
                    open.is_some()
                });
            let Some(((condition, holds), place)) = open.zip(place) else {
                break;
            };
            self.rule = self
                .rule
                .map(|it| self.read(&settled(it, &condition, holds)));
            let premise = if holds {
                condition
            } else {
                negation(&condition)
            };
            self.rule.premises.insert(place, premise);
        }
        for premise in 0..self.rule.premises.len() {
            self.rule = self.rule.solved(premise).unwrap_or(self.rule.clone());
        }
        self.rule = self.rule.map(|it| self.read(it));
        let declared =
            |(name, set): &(Local, Expr)| Expr::op(Op::In, [Expr::local(name), set.clone()]);
        let declared = Vec::from_iter(self.rule.bounds.iter().map(declared));
        self.rule.premises.retain(|it| {
            let is_fixed = self.model.level(it) == Level::Constant && it.free_locals().is_empty();
            !is_fixed && !declared.contains(it)
        });
    }
}

fn settled(expr: &Expr, condition: &Expr, holds: bool) -> Expr {
    match expr.kind() {
        Kind::Op(Op::If, parts) if parts[0] == *condition => {
            settled(&parts[if holds { 1 } else { 2 }], condition, holds)
        }
        _ => expr.map_children(|part| with_stack(|| settled(part, condition, holds))),
    }
}

fn try_map(expr: &Expr, map: impl Fn(&Expr) -> Option<Expr>) -> Option<Expr> {
    let mut is_whole = true;
    let mapped = expr.map_children(|part| {
        with_stack(|| map(part)).unwrap_or_else(|| {
            is_whole = false;
            part.clone()
        })
    });
    is_whole.then_some(mapped)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stop::Stop;

    fn rule_for(broken: &str) -> String {
        let spec = r#"---- MODULE Spec ----
EXTENDS Naturals
VARIABLES pc, count
Proc == 1..2
Init == pc = [p \in Proc |-> "add"] /\ count = 1
Add(p) == /\ pc[p] = "add"
          /\ count' = count + p
          /\ pc' = [pc EXCEPT ![p] = IF count' > 2 THEN "full" ELSE "rest"]
Next == \E p \in Proc : Add(p)
===="#;
        let model = Model::from_text(spec, "").unwrap();
        let evaluator = Evaluator::new(&model, &Stop::default());
        let start = [r#"<<"add", "add">>"#, "1"].map(|text| {
            let value = model.parse_expression(text).unwrap();
            evaluator.value(&value, &Vec::new()).unwrap()
        });
        let (_, next) = evaluator.successors(&start.to_vec()).unwrap().remove(1);
        let broken = model.parse_expression(broken).unwrap();
        let rule = precondition(&evaluator, &model, &broken, &start.to_vec(), &next);
        model.print(&rule.unwrap().formula())
    }

    #[test]
    fn the_next_values_are_put_in() {
        assert_eq!(
            rule_for("count < 3"),
            r#"\A p \in Proc : pc[p] = "add" => count + p < 3"#
        );
    }

    #[test]
    fn the_cases_of_the_step_become_premises() {
        assert_eq!(
            rule_for(r#"\A q \in Proc : pc[q] = "full" => count = 9"#),
            r#"\A p \in Proc : (pc[p] = "add" /\ count + p > 2) => count + p = 9"#
        );
    }
}
