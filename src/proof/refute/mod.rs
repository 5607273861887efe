//! Finds which hypotheses a step needs, and the terms at which to instantiate them.
//!
//! Quantifiers are instantiated at the terms in sight until the ground facts contradict each
//! other. The result is only advice on what to write: tlapm checks every step, so a wrong answer
//! here costs a failed attempt and nothing more.

mod arithmetic;
mod compact;
mod derive;
mod encode;
mod instantiate;
mod normal;
mod partition;
mod terms;
mod theory;

pub(super) use derive::Derived;
pub(super) use normal::{is_ground, junction, negation_normal_form};

use crate::model::{DefId, Expr};
use crate::stop::Stop;
use encode::Tree;
use partition::Partition;
use std::cmp::Reverse;
use terms::{Ground, Lit};

/// The limits on a search count work, so the same input gives the same proof.
const MAX_TERMS: usize = 30_000;
const MAX_CONFLICTS: i32 = 20_000;
/// A round with more terms than this counts as several.
const TERMS_PER_ROUND: usize = 2_000;
/// Rounds spent on finding out whether one fact or instance can go.
const TRIMMING_ROUNDS: usize = 150;

/// How unwelcome a hypothesis is in the proof. The dearest are dropped first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Cost {
    /// The `x \in S` of a `NEW x \in S`, which needs no citing.
    Declared,
    Given,
    Lemma,
    Fact,
    /// A lemma about the constants that few steps need, and that slows every search.
    RareFact,
    Assumption,
    UnusualAssumption,
    FixedNumber,
}

#[derive(Clone)]
pub(super) struct Hypothesis {
    /// In negation normal form.
    pub formula: Expr,
    pub cost: Cost,
}

/// A minimal set of hypotheses and instances that contradict each other.
pub(super) struct Refutation {
    ground: Ground,
    roots: Vec<Root>,
    /// The switches that are on.
    core: Vec<Lit>,
}

struct Root {
    switch: Lit,
    tree: Tree,
    cost: Cost,
}

/// How long to search.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Depth {
    Shallow,
    Deep,
}

impl Depth {
    fn rounds(self) -> usize {
        match self {
            Depth::Shallow => 1_000,
            Depth::Deep => 40_000,
        }
    }
}

/// Why a search found no contradiction.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Miss {
    /// No instance is left to try, so a hypothesis is probably missing.
    Saturated,
    OutOfWork,
}

/// `families` are the definitions that stay closed and whose members are sets. Each outcome of
/// the ground formulas in `splits` gets a search of its own, free of the others' dead ends.
pub(super) fn refute(
    hypotheses: &[Hypothesis],
    splits: &[Expr],
    families: &[DefId],
    depth: Depth,
    stop: &Stop,
) -> Result<Refutation, Miss> {
    let mut cases = Vec::new();
    for outcome in 0..1 << splits.len() {
        let conditions = splits.iter().enumerate().map(|(bit, split)| Hypothesis {
            formula: negation_normal_form(split, outcome >> bit & 1 == 0),
            cost: Cost::Given,
        });
        let all: Vec<_> = hypotheses.iter().cloned().chain(conditions).collect();
        let mut search = Refutation::new(&all, families, stop);
        search.core = search
            .ground
            .contradiction(&search.core, true, depth.rounds())?;
        let mut case = search.compacted(&all, depth);
        if case.avoid_assumptions() {
            case = case.compacted(&all, depth);
        }
        case.trim();
        if splits.is_empty() {
            return Ok(case);
        }
        cases.push(case);
    }
    let mut whole = Refutation::merged(&cases, hypotheses, depth)?;
    whole.trim();
    Ok(whole)
}

impl Refutation {
    /// With every hypothesis switched on.
    fn new(hypotheses: &[Hypothesis], families: &[DefId], stop: &Stop) -> Refutation {
        let mut ground = Ground::new(families, stop);
        let mut roots = Vec::new();
        for Hypothesis { formula, cost } in hypotheses {
            ground.generation = u32::from(*cost >= Cost::Fact);
            let (holds, tree) = ground.tree(formula, &Vec::new(), true);
            let (switch, cost) = (ground.fresh(), *cost);
            ground.add([-switch, holds]);
            roots.push(Root { switch, tree, cost });
        }
        ground.generation = 0;
        let core = roots.iter().map(|root| root.switch).collect();
        Refutation {
            ground,
            roots,
            core,
        }
    }

    /// The positions of the hypotheses that are needed.
    pub fn needed(&self) -> impl Iterator<Item = usize> {
        (0..self.roots.len()).filter(|index| self.core.contains(&self.roots[*index].switch))
    }

    fn dearest_first(&self) -> Vec<(Cost, Lit)> {
        let roots = self.needed().map(|index| &self.roots[index]);
        let mut roots: Vec<_> = roots.map(|root| (root.cost, root.switch)).collect();
        roots.reverse();
        roots.sort_by_key(|(cost, _)| Reverse(*cost));
        roots
    }

    /// Looks for another argument in place of each assumption that the first one used, and
    /// tells whether that made new instances.
    fn avoid_assumptions(&mut self) -> bool {
        let known = self.ground.instance_switches.len();
        for (cost, switch) in self.dearest_first() {
            if cost < Cost::Assumption || !self.core.contains(&switch) {
                continue;
            }
            let others = self.roots.iter().filter(|root| {
                root.cost < Cost::Assumption
                    || root.switch != switch && self.core.contains(&root.switch)
            });
            let others: Vec<Lit> = others.map(|root| root.switch).collect();
            if let Ok(core) = self.ground.contradiction(&others, true, TRIMMING_ROUNDS) {
                self.core = core;
            }
        }
        self.ground.instance_switches.len() > known
    }

    fn trim(&mut self) {
        let roots = self.dearest_first();
        let is_instance = |switch: &Lit| roots.iter().all(|(_, root)| root != switch);
        let mut instances: Vec<Lit> = self.core.iter().copied().filter(is_instance).collect();
        instances.sort_by_key(|switch| Reverse(switch.abs()));
        let (declared, cited): (Vec<_>, Vec<_>) =
            (self.roots.iter()).partition(|root| root.cost == Cost::Declared);
        let declared: Vec<Lit> = declared.iter().map(|root| root.switch).collect();
        let is_cited = |switch: &Lit| cited.iter().any(|root| root.switch == *switch);
        let roots = roots.iter().map(|(_, switch)| *switch).filter(is_cited);
        for switch in roots.chain(instances).collect::<Vec<_>>() {
            if self.core.contains(&switch) {
                let others = self.core.iter().filter(|other| **other != switch);
                let others: Vec<Lit> = declared.iter().chain(others).copied().collect();
                if let Ok(core) = self.ground.contradiction(&others, false, TRIMMING_ROUNDS) {
                    self.core = core;
                }
            }
        }
    }
}

impl Ground {
    /// The switches that a contradiction rests on. With `explore`, every instance is switched on
    /// too, and new ones are made.
    fn contradiction(
        &mut self,
        on: &[Lit],
        explore: bool,
        rounds: usize,
    ) -> Result<Vec<Lit>, Miss> {
        let mut work = 0;
        while work < rounds * TERMS_PER_ROUND {
            work += self.nodes.len().max(TERMS_PER_ROUND);
            self.solver.set_limit("conflicts", MAX_CONFLICTS).ok();
            if self.nodes.len() > MAX_TERMS || self.stop.check().is_err() {
                break;
            }
            let mut switches = on.to_vec();
            if explore {
                switches.extend(&self.instance_switches);
            }
            if !self
                .solver
                .solve_with(switches.iter().copied())
                .ok_or(Miss::OutOfWork)?
            {
                switches.retain(|switch| self.solver.failed(*switch));
                switches.sort_unstable();
                switches.dedup();
                return Ok(switches);
            }
            let mut model = Partition::of(self);
            let progress = self.changes(|ground| ground.enforce_equality(&mut model))
                || self.changes(|ground| ground.unfold(&model))
                || self.changes(|ground| ground.enforce_order(&model))
                || self.changes(|ground| ground.instantiate(&model, explore));
            if !progress {
                return Err(Miss::Saturated);
            }
        }
        Err(Miss::OutOfWork)
    }

    fn changes(&mut self, work: impl FnOnce(&mut Ground)) -> bool {
        let before = (self.clauses.len(), self.nodes.len());
        work(self);
        before != (self.clauses.len(), self.nodes.len())
    }
}
