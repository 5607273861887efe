//! What temporal safety properties ask of single states and steps.

use super::load::temporal::{MAX_UNFOLDING, Part, parts, unfolded};
use super::{Binder, DefId, Expr, Kind, Level, Model, Op};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Moment {
    Start,
    /// Every state, even one that the constraint cuts off.
    State,
    Step,
    /// Every state that the constraint does not cut off.
    Expansion,
}

#[derive(Clone, Debug)]
pub(crate) struct Demand {
    pub property: DefId,
    pub moment: Moment,
    pub formula: Expr,
    /// The `A` of `[][A]_v`.
    action: Option<Expr>,
}

impl Model {
    /// The property that every state within the constraint has a successor.
    pub fn deadlock_freedom(&self) -> DefId {
        self.loaded.unwritten[0]
    }

    /// The property that no `Assert` fails, if the behaviour has one.
    pub(crate) fn assertions(&self) -> Option<DefId> {
        let is_own = |span| {
            self.files()
                .any(|(path, _)| *path == self.locate(span).path)
        };
        let mut parts = self.reachable([&self.init, &self.next]).into_iter();
        let asserts = parts.any(|part| {
            matches!(part.kind(), Kind::Op(Op::Assert, _)) && part.span().is_some_and(is_own)
        });
        asserts.then_some(self.loaded.unwritten[1])
    }

    /// What `CHECK_DEADLOCK` says.
    pub(crate) fn checks_deadlock(&self) -> Option<bool> {
        self.loaded.checks_deadlock
    }

    pub(crate) fn is_temporal(&self, id: DefId) -> bool {
        self.definition(id).level == Level::Temporal
    }

    /// Those of `properties` that are not temporal.
    pub(crate) fn state_predicates(&self, properties: &[DefId]) -> Vec<DefId> {
        let properties = properties.iter().copied();
        properties.filter(|&id| !self.is_temporal(id)).collect()
    }

    /// The model whose demands are those of the temporal formulas among `properties`.
    pub(crate) fn demanding(&self, properties: &[DefId]) -> Model {
        let is_listed = |formula: &Expr| {
            let mut listed = self.state_predicates(properties).into_iter();
            listed.any(|id| *formula == Expr::call(id) || *formula == self.definition(id).body)
        };
        let demands = properties.iter().flat_map(|&id| self.demands_of(id));
        let demands = demands.filter(|it| it.moment != Moment::State || !is_listed(&it.formula));
        Model {
            demands: demands.collect(),
            ..self.clone()
        }
    }

    pub(crate) fn demands(&self, moment: Moment) -> impl Iterator<Item = &Demand> {
        self.demands.iter().filter(move |it| it.moment == moment)
    }

    pub(crate) fn demands_of(&self, property: DefId) -> Vec<Demand> {
        let demand = |moment, formula, action| Demand {
            property,
            moment,
            formula,
            action,
        };
        if property == self.deadlock_freedom() {
            let can_move = Expr::op(Op::Enabled, [self.next.clone()]);
            return vec![demand(Moment::Expansion, can_move, None)];
        }
        let parts = self.temporal_parts(property).into_iter();
        let demands = parts.filter_map(|part| match part {
            Part::Initially(formula) => Some(demand(Moment::Start, formula, None)),
            Part::Always(formula) => Some(demand(Moment::State, formula, None)),
            Part::Steps(formula, action) => Some(demand(Moment::Step, formula, action)),
            Part::Other(_) => None,
        });
        demands.collect()
    }

    /// Whether the property says more than its demands do, as liveness does.
    pub(crate) fn exceeds_safety(&self, property: DefId) -> bool {
        let parts = self.temporal_parts(property);
        parts.iter().any(|part| matches!(part, Part::Other(_)))
    }

    fn temporal_parts(&self, property: DefId) -> Vec<Part> {
        match self.is_temporal(property) && self.definition(property).params.is_empty() {
            true => parts(&self.definitions, property),
            false => Vec::new(),
        }
    }

    /// The variables of the instances that a property speaks of, as `I!x`, with what they stand for.
    pub(crate) fn abstract_variables(&self, property: DefId) -> Vec<(String, Expr)> {
        let demands = self.demands_of(property);
        let actions = demands.iter().filter(|it| it.moment == Moment::Step);
        let used = self.definitions_used(actions.map(|it| &it.formula));
        let is_used = |prefix: &str| {
            let definitions = used.iter().map(|&id| self.definition(id));
            let mut actions = definitions.filter(|it| it.level == Level::Action);
            actions.any(|it| it.name.starts_with(prefix))
        };
        let mut found = Vec::new();
        for (prefix, substitutions) in self.loaded.substitutions.iter().filter(|it| is_used(&it.0))
        {
            let varying = substitutions.iter();
            let varying = varying.filter(|it| self.level(&it.1) == Level::State);
            found.extend(
                varying.map(|(name, meaning)| (format!("{prefix}{name}"), meaning.clone())),
            );
        }
        found
    }

    /// The innermost named actions that make up the `A` of a demand `[A]_v`, and its `UNCHANGED v`.
    pub(crate) fn alternatives(&self, demand: &Demand) -> Option<(Vec<(String, Expr)>, Expr)> {
        let action = demand.action.as_ref()?;
        let forms = std::iter::successors(Some(demand.formula.clone()), |form| {
            unfolded(&self.definitions, form)
        });
        let stutters = forms.last()?.children().pop()?.clone();
        Some((self.named_actions(action, "Next", 0), stutters))
    }

    fn named_actions(&self, action: &Expr, name: &str, depth: usize) -> Vec<(String, Expr)> {
        let inside = |part: &Expr, name: &str| self.named_actions(part, name, depth + 1);
        match (action.kind(), unfolded(&self.definitions, action)) {
            _ if depth == MAX_UNFOLDING => {}
            (Kind::Op(Op::Or, parts), _) => {
                return parts.iter().flat_map(|part| inside(part, name)).collect();
            }
            (Kind::Bind(Binder::Exists, bounds, body), _) => {
                let exists = |body| Expr::new(Kind::Bind(Binder::Exists, bounds.clone(), body));
                let found = inside(body, name).into_iter();
                return found.map(|(name, body)| (name, exists(body))).collect();
            }
            (Kind::Call(id, _), Some(body)) => return inside(&body, &self.definition(*id).name),
            (_, Some(body)) => return inside(&body, name),
            _ => {}
        }
        vec![(name.to_owned(), action.clone())]
    }
}
