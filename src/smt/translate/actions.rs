//! Splits `Init` or `Next` into the ways to satisfy it. Each choice becomes an unknown.

use super::{Env, Translator, untranslatable};
use crate::model::{Binder, Bound, Error, ErrorKind, Expr, Kind, Level, Op, Value};
use crate::smt::{Term, Val};
use crate::stop::with_stack;

const MAX_WAYS: usize = 4000;
const MAX_DEPTH: usize = 400;

pub struct Way {
    pub guard: Term,
    /// `None` if evaluation fails where the guard holds.
    pub state: Option<Vec<Val>>,
}

#[derive(Clone)]
struct Draft {
    guard: Term,
    state: Vec<Option<Val>>,
}

struct Splitter<'a> {
    translator: &'a mut Translator,
    failing: Vec<Term>,
    /// Under `ENABLED` the result may be negated, so it must have no unknowns of its own.
    lists_choices: bool,
    depth: usize,
}

impl Translator {
    /// The steps from the state in view, or with `is_start` the initial states.
    pub fn ways(&mut self, is_start: bool) -> Result<Vec<Way>, Error> {
        let (model, env) = (self.model.clone(), Env::default());
        let limits = model.action_constraints.iter().map(|&id| Expr::call(id));
        let (drafts, mut failing) = match is_start {
            true => self.primed(|this| this.split(&model.init, &env, false))?,
            false => self.split(
                &Expr::op(Op::And, [model.next.clone()].into_iter().chain(limits)),
                &env,
                false,
            )?,
        };
        let mut ways = Vec::new();
        for Draft { guard, state } in drafts {
            match state.into_iter().collect() {
                None => failing.push(guard),
                state => ways.push(Way { guard, state }),
            }
        }
        ways.push(Way {
            guard: self.terms.any(failing),
            state: None,
        });
        Ok(ways)
    }

    pub(super) fn enabled(&mut self, action: &Expr, env: &Env) -> Result<Term, Error> {
        if self.context.is_primed {
            return Err(untranslatable("ENABLED under a prime"));
        }
        let (drafts, failing) = self.split(action, env, true)?;
        self.failures.extend(failing);
        Ok(self.terms.any(drafts.iter().map(|draft| draft.guard)))
    }

    fn split(
        &mut self,
        formula: &Expr,
        env: &Env,
        lists_choices: bool,
    ) -> Result<(Vec<Draft>, Vec<Term>), Error> {
        let blank = Draft {
            guard: Term::TRUE,
            state: vec![None; self.model.variables.len()],
        };
        let mut splitter = Splitter {
            translator: self,
            failing: Vec::new(),
            lists_choices,
            depth: 0,
        };
        Ok((splitter.extend(formula, env, blank)?, splitter.failing))
    }
}

impl Splitter<'_> {
    /// Runs `work` on the state of `draft`, which goes on only where that is defined.
    fn at<T>(
        &mut self,
        draft: &mut Draft,
        work: impl FnOnce(&mut Translator) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let states = [self.translator.states[0].clone(), draft.state.clone()];
        let (result, undefined) = self.translator.viewing(states, work)?;
        let terms = &mut self.translator.terms;
        self.failing.push(terms.and(draft.guard, undefined));
        draft.guard = terms.and_not(draft.guard, undefined);
        Ok(result)
    }

    fn when(&mut self, condition: Term, draft: &Draft) -> Draft {
        Draft {
            guard: self.translator.terms.and(draft.guard, condition),
            ..draft.clone()
        }
    }

    fn test(&mut self, formula: &Expr, env: &Env, mut draft: Draft) -> Result<Vec<Draft>, Error> {
        let holds = self.at(&mut draft, |this| this.holds(formula, env))?;
        Ok(vec![self.when(holds, &draft)])
    }

    fn extend(&mut self, formula: &Expr, env: &Env, draft: Draft) -> Result<Vec<Draft>, Error> {
        if draft.guard == Term::FALSE {
            return Ok(Vec::new());
        }
        let is_action = self.translator.model.level(formula) >= Level::Action;
        if !is_action || draft.state.iter().all(Option::is_some) {
            self.translator.has_read_unassigned = false;
            match self.test(formula, env, draft.clone()) {
                Err(error)
                    if error.kind() == ErrorKind::Unsupported
                        && self.translator.has_read_unassigned => {}
                result => return result,
            }
        }
        self.depth += 1;
        let drafts = match self.depth > MAX_DEPTH {
            true => Err(self
                .translator
                .refuse("an action that recurs with no end in sight", formula)),
            false => with_stack(|| self.branch(formula, env, draft)),
        };
        self.depth -= 1;
        let mut drafts = drafts?;
        drafts.retain(|draft| draft.guard != Term::FALSE);
        match drafts.len() > MAX_WAYS {
            true => Err(self
                .translator
                .refuse(&format!("an action of over {MAX_WAYS} cases"), formula)),
            false => Ok(drafts),
        }
    }

    fn extend_all<'e>(
        &mut self,
        formulas: impl Iterator<Item = (&'e Expr, &'e Env)>,
        draft: Draft,
    ) -> Result<Vec<Draft>, Error> {
        let mut drafts = vec![draft];
        for (formula, env) in formulas {
            for draft in std::mem::take(&mut drafts) {
                drafts.extend(self.extend(formula, env, draft)?);
            }
        }
        Ok(drafts)
    }

    fn branch(&mut self, formula: &Expr, env: &Env, mut draft: Draft) -> Result<Vec<Draft>, Error> {
        if let Some((body, scope)) = self.translator.unfold(formula, env) {
            return self.extend(&body, &scope, draft);
        }
        let mut drafts = Vec::new();
        match formula.kind() {
            Kind::Op(Op::And, parts) => {
                return self.extend_all(parts.iter().map(|part| (part, env)), draft);
            }
            Kind::Op(Op::Or, parts) => {
                for part in parts {
                    drafts.extend(self.extend(part, env, draft.clone())?);
                }
            }
            Kind::Op(Op::Implies, args) => {
                let otherwise = Expr::constant(Value::Bool(true));
                return self.branch(
                    &Expr::op(Op::If, args.iter().cloned().chain([otherwise])),
                    env,
                    draft,
                );
            }
            Kind::Op(Op::If, _) | Kind::Case(..) => {
                for (guard, arm) in self.at(&mut draft, |this| this.arms(formula, env))? {
                    let taken = self.when(guard, &draft);
                    drafts.extend(self.extend(arm, env, taken)?);
                }
            }
            Kind::Bind(Binder::Exists, bounds, body) => {
                for (guard, scope) in self.choices(bounds, env, &mut draft)? {
                    let taken = self.when(guard, &draft);
                    drafts.extend(self.extend(body, &scope, taken)?);
                }
            }
            Kind::Bind(Binder::Forall, bounds, body) => {
                let cases = self.at(&mut draft, |this| {
                    this.for_each(bounds, env, |_, env| Ok(env.clone()))
                })?;
                return match cases
                    .iter()
                    .all(|(it, _)| it.is_listed() && it.guard == Term::TRUE)
                {
                    true => self.extend_all(cases.iter().map(|case| (body, &case.1)), draft),
                    false => self.test(formula, env, draft),
                };
            }
            Kind::Op(Op::Unchanged, args) => return self.keep(&args[0], env, draft),
            Kind::Op(op @ (Op::Eq | Op::In | Op::SubsetEq), args)
                if let Some(variable) = self.open_variable(
                    &args[0],
                    env,
                    &draft,
                    self.translator.context.is_primed,
                ) =>
            {
                for (guard, value) in self.sources(*op, &args[1], env, &mut draft)? {
                    drafts.push(self.when(guard, &draft));
                    drafts
                        .last_mut()
                        .into_iter()
                        .for_each(|it| it.state[variable] = Some(value.clone()));
                }
            }
            _ => return self.test(formula, env, draft),
        }
        Ok(drafts)
    }

    fn choices(
        &mut self,
        bounds: &[Bound],
        env: &Env,
        draft: &mut Draft,
    ) -> Result<Vec<(Term, Env)>, Error> {
        let mut choices = vec![(Term::TRUE, env.clone())];
        for bound in bounds {
            let values = self.sources(Op::In, &bound.set, env, draft)?;
            for (before, scope) in std::mem::take(&mut choices) {
                for (inside, value) in &values {
                    let guard = self.translator.terms.and(before, *inside);
                    let bind = |this: &mut Translator| {
                        Ok(this.bind(&bound.pattern, value.clone(), &scope))
                    };
                    choices.push((guard, self.at(draft, |this| this.under(&[], guard, bind))?));
                }
            }
        }
        Ok(choices)
    }

    /// The values that are related to `source` by `op`, each with when it is.
    fn sources(
        &mut self,
        op: Op,
        source: &Expr,
        env: &Env,
        draft: &mut Draft,
    ) -> Result<Vec<(Term, Val)>, Error> {
        let set = match op {
            Op::Eq => {
                return Ok(vec![(
                    Term::TRUE,
                    self.at(draft, |this| this.value(source, env))?,
                )]);
            }
            Op::In => source.clone(),
            _ => Expr::op(Op::PowerSet, [source.clone()]),
        };
        if !self.lists_choices {
            return Ok(vec![
                self.at(draft, |this| this.any_member(&set, env, &[]))?,
            ]);
        }
        let members = self.at(draft, |this| this.listed(&set, env))?;
        Ok(members
            .iter()
            .map(|it| (it.guard, it.value.clone()))
            .collect())
    }

    fn keep(&mut self, kept: &Expr, env: &Env, mut draft: Draft) -> Result<Vec<Draft>, Error> {
        let (form, scope) = self.translator.form(kept, env);
        let unchanged = |part: &Expr| Expr::op(Op::Unchanged, [part.clone()]);
        if let Kind::Op(Op::Tuple, items) = form.kind() {
            let each: Vec<Expr> = items.iter().map(unchanged).collect();
            return self.extend_all(each.iter().map(|it| (it, &scope)), draft);
        }
        let Some(variable) = self.open_variable(kept, env, &draft, true) else {
            return self.test(&unchanged(kept), env, draft);
        };
        draft.state[variable] = Some(self.at(&mut draft, |this| this.value(kept, env))?);
        Ok(vec![draft])
    }

    fn open_variable(
        &self,
        expr: &Expr,
        env: &Env,
        draft: &Draft,
        is_primed: bool,
    ) -> Option<usize> {
        let (form, scope) = self.translator.form(expr, env);
        match form.kind() {
            Kind::Op(Op::Prime, args) if !is_primed => {
                self.open_variable(&args[0], &scope, draft, true)
            }
            Kind::Var(variable) if is_primed && draft.state[variable.0].is_none() => {
                Some(variable.0)
            }
            _ => None,
        }
    }
}
