//! What keeps the instance finite where the spec's own types do not.
//!
//! A *bound* is inferred from the values that were seen, and proved with the property. Where a
//! counter or a length has no bound that can be proved, the variable is *opened*: its type gets
//! `Nat` or `Seq`, and the search stays in a *window* of small values.

use super::foresee;
use super::infer::Inference;
use super::observe::{Excess, Observer};
use super::typing;
use crate::eval::{Evaluator, State};
use crate::model::{Error, ErrorKind, Expr, Kind, Model, Value, VarId};
use crate::stop::Stop;
use crate::symbolic::{Encoder, Shape, empty_history, leave_out_histories};
use std::collections::{BTreeMap, BTreeSet};

/// Bounds that were widened this often belong to a variable that keeps growing.
const MAX_WIDENINGS: usize = 24;
/// A message may be made from another without end, so types are closed under the actions only so often.
const MAX_FORESIGHTS: usize = 5;

#[derive(Clone, Default)]
pub struct Bounds {
    /// The inferred types and bounds, which are goals.
    pub claimed: Vec<Expr>,
    pub window: Vec<Expr>,
    pub observer: Observer,
    pub may_open: bool,
    opened: BTreeSet<usize>,
    /// States, reachable or not, that the window must hold.
    admitted: Vec<State>,
    widenings: usize,
    /// For each variable in slots, members that no behaviour was seen to add, but an action can.
    foreseen: BTreeMap<usize, BTreeSet<Value>>,
    foresights: usize,
}

pub enum Typing {
    Finite(Vec<Shape>),
    /// Something went wrong on this path while the values were observed.
    Interrupted(Vec<State>),
}

impl Bounds {
    /// A first guess for another instance of the model.
    pub fn for_another_instance(&self) -> Bounds {
        let mut bounds = Bounds {
            claimed: self.claimed.clone(),
            window: self.window.clone(),
            may_open: !self.opened.is_empty(),
            opened: self.opened.clone(),
            ..Bounds::default()
        };
        bounds.observer.hold_back(self.opened.iter().copied());
        bounds
    }

    /// The shapes that `goals`, the constraints and these bounds give the variables.
    pub fn shapes(
        &mut self,
        model: &Model,
        encoder: &mut Encoder,
        goals: &[Expr],
        stop: &Stop,
    ) -> Result<Typing, Error> {
        let known = [goals, &typing::constraints(model)].concat();
        let stated = encoder.shapes(&known)?;
        if stated.iter().all(Shape::is_listable) {
            return Ok(Typing::Finite(stated));
        }
        if !self.claimed.is_empty() || !self.window.is_empty() {
            let shapes = self.bounded(model, encoder, &known)?;
            if shapes.iter().all(Shape::is_finite) {
                return Ok(Typing::Finite(shapes));
            }
        }
        // A wide range needs no bound of ours to be checked, only a window to be searched.
        self.open_and_hold_back(
            (0..stated.len()).filter(|&it| stated[it].is_finite() && stated[it].has_wide_numbers()),
        );
        loop {
            if let Some(path) =
                self.observer
                    .explore(model, goals, 150 << self.widenings.min(5), stop)?
            {
                return Ok(Typing::Interrupted(path));
            }
            let excess = self.observer.excess;
            match excess {
                _ if !self.observer.is_started() => return Err(model.no_initial_state()),
                Some(excess) if !self.open_and_hold_back([excess.variable]) => {
                    return Err(exceeds(model, excess));
                }
                Some(_) => {}
                None => break,
            }
        }
        loop {
            self.infer(model, encoder, &known, &stated)?;
            let shapes = self.bounded(model, encoder, &known)?;
            if !self.foresee(model, &shapes, stop)? {
                return Ok(Typing::Finite(shapes));
            }
        }
    }

    fn bounded(
        &self,
        model: &Model,
        encoder: &mut Encoder,
        known: &[Expr],
    ) -> Result<Vec<Shape>, Error> {
        let formulas = [known, &self.claimed, &self.window].concat();
        let mut shapes = encoder.shapes(&formulas)?;
        leave_out_histories(model, &mut shapes, &formulas);
        Ok(shapes)
    }

    fn open_and_hold_back(&mut self, variables: impl IntoIterator<Item = usize>) -> bool {
        let held_back = self
            .may_open
            .then(|| self.observer.hold_back(variables))
            .flatten();
        held_back.map(|all| self.opened.extend(all)).is_some()
    }

    fn infer(
        &mut self,
        model: &Model,
        encoder: &mut Encoder,
        known: &[Expr],
        stated: &[Shape],
    ) -> Result<(), Error> {
        let mut inference = Inference::new(model, &mut encoder.clone());
        self.forget();
        for (variable, seen) in self
            .observer
            .values
            .iter()
            .enumerate()
            .filter(|it| !stated[it.0].is_listable())
        {
            inference.subject = VarId(variable);
            let foreseen = self.foreseen.get(&variable);
            let foreseen = foreseen.map(|members| foresee::holding_each(members, seen));
            let seen = &[&seen[..], &foreseen.unwrap_or_default()].concat();
            if !self.opened.contains(&variable) {
                let (own, shape) = typing::infer_bounds(model, &inference, encoder, known, seen)?;
                // To bound a large history would take lemmas that the property does not need.
                let is_large = shape.has_slots() || !shape.is_listable();
                if !is_large || empty_history(model, inference.subject, known).is_none() {
                    self.claimed.extend(own);
                }
                continue;
            }
            let admitted = self.admitted.iter().map(|state| &state[variable]);
            let values: Vec<Value> = seen.iter().chain(admitted).cloned().collect();
            let (own, _) = typing::infer_bounds(model, &inference, encoder, known, &values)?;
            self.window.extend(own);
            if stated[variable] == Shape::Any {
                let own = inference.open_membership(Expr::new(Kind::Var(VarId(variable))), seen);
                self.claimed
                    .extend(own.ok_or_else(|| grows(model, variable))?.conjuncts());
            }
        }
        Ok(())
    }

    /// Makes room in the inferred types for what the actions can put in slots. False if there is room.
    fn foresee(&mut self, model: &Model, shapes: &[Shape], stop: &Stop) -> Result<bool, Error> {
        if self.foresights == MAX_FORESIGHTS {
            return Ok(false);
        }
        let inferred = [&self.claimed[..], &self.window].concat();
        let is_inferred = |variable| {
            let mut subjects = inferred.iter().map(Expr::first_variable);
            subjects.any(|it| it == Some(VarId(variable)))
        };
        let mut found = Vec::from_iter(
            foresee::new_members(model, shapes, &self.observer.values, stop)?
                .into_iter()
                .enumerate(),
        );
        found.retain(|(variable, members)| !members.is_empty() && is_inferred(*variable));
        if found.is_empty() {
            return Ok(false);
        }
        for (variable, members) in found {
            self.foreseen.entry(variable).or_default().extend(members);
        }
        self.foresights += 1;
        Ok(true)
    }

    fn forget(&mut self) {
        self.claimed.clear();
        self.window.clear();
    }

    /// The variables whose claimed bounds are not true of `state`.
    pub fn broken_by(&self, model: &Model, state: &State, stop: &Stop) -> Vec<usize> {
        let evaluator = Evaluator::new(model, stop);
        let broken = self
            .claimed
            .iter()
            .filter(|bound| !evaluator.holds(bound, state).unwrap_or(false));
        broken
            .filter_map(|bound| Some(bound.first_variable()?.0))
            .collect()
    }

    /// False if all of `variables` are open already.
    pub fn open(&mut self, variables: impl IntoIterator<Item = usize>) -> bool {
        let before = self.opened.len();
        self.opened
            .extend(variables.into_iter().filter(|_| self.may_open));
        let is_wider = self.opened.len() > before;
        if is_wider {
            let wide = self
                .opened
                .iter()
                .filter(|&&it| self.observer.has_many_numbers(it));
            self.observer.hold_back(Vec::from_iter(wide.copied()));
            self.forget();
        }
        is_wider
    }

    /// Widens the window so that it holds `state`.
    pub fn admit(&mut self, state: State) {
        self.admitted.push(state);
        self.forget();
    }

    /// `path` is a behaviour whose last state breaks a type, declared or not.
    pub fn learn_from(&mut self, model: &Model, path: &[State], stop: &Stop) -> Result<(), Error> {
        let broken = path
            .last()
            .map_or(Vec::new(), |last| self.broken_by(model, last, stop));
        self.widenings += usize::from(!broken.is_empty());
        // What the actions make of the wider types is yet to be seen.
        self.foresights = self.foresights.min(MAX_FORESIGHTS - 1);
        let names = broken.iter().map(|&it| &model.variables[it].name);
        tracing::debug!("too narrow: {:?}", Vec::from_iter(names));
        // What depends on a variable that is held back would be widened without end.
        let follows_window =
            !self.window.is_empty() && self.widenings > 2 && self.open(broken.iter().copied());
        if self.widenings > MAX_WIDENINGS {
            if !self.open_and_hold_back(broken.iter().copied()) {
                return Err(grows(model, broken.first().copied().unwrap_or(0)));
            }
            self.widenings = 0;
        } else if !follows_window {
            self.observer.follow(path);
        }
        self.forget();
        Ok(())
    }

    /// The error to give if the window leads nowhere.
    pub fn growth(&self, model: &Model) -> Option<Error> {
        self.opened.first().map(|&variable| grows(model, variable))
    }
}

fn exceeds(model: &Model, excess: Excess) -> Error {
    if !excess.is_initial {
        return grows(model, excess.variable);
    }
    let variable = &model.variables[excess.variable];
    let name = &variable.name;
    let message = format!("the initial values of `{name}` are too large to infer a type from");
    Error::new(ErrorKind::Limit, message)
        .with_help(format!(
            "use smaller constants, or give `{name}` a finite type in a type invariant"
        ))
        .at(Some(model.locate(variable.span)))
}

fn grows(model: &Model, variable: usize) -> Error {
    let (name, span) = (
        &model.variables[variable].name,
        model.variables[variable].span,
    );
    Error::new(
        ErrorKind::Limit,
        format!("`{name}` keeps growing, so the instance seems to be infinite"),
    )
    .with_help(format!(
        "define a predicate that bounds `{name}`, and name it in the configuration as a CONSTRAINT"
    ))
    .at(Some(model.locate(span)))
}
