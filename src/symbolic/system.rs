//! One finite instance of a model as a circuit: its states, its initial states and its steps.

use super::encode::{Encoder, Env, Ground, Label, Snapshot, Truth, Ways};
use super::symmetry::Swap;
use super::{Bits, Circuit, Layout, Lit, Shape, Solution, Sym, Symmetry};
use crate::eval::{Action, State};
use crate::model::{DefId, Error, Expr, Model, Moment, Op, Value, VarId};
use crate::stop::Stop;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

/// An instance of an action, standing for all that are symmetric to it; or a way to start.
pub struct Step {
    pub guard: Lit,
    /// `None` if the guard must never hold: there evaluation fails, or a demand is not met.
    next: Option<Snapshot>,
    /// The property whose demand that is, and the next state if it is a demand on steps.
    unmet: Option<(DefId, Option<Vec<Sym>>)>,
    /// The bits of the next state, where it `fits` the layout.
    pub bits: Vec<Lit>,
    pub fits: Lit,
    pub choices: Vec<Value>,
    symmetry: Arc<Symmetry>,
    label: Label,
    /// Steps of one action share a number, from 0 up.
    pub action: usize,
}

impl Step {
    fn failing(guard: Lit, unmet: Option<(DefId, Option<Vec<Sym>>)>) -> Step {
        Step {
            guard,
            next: None,
            unmet,
            bits: Vec::new(),
            fits: Lit::FALSE,
            choices: Vec::new(),
            symmetry: Arc::default(),
            label: Label::default(),
            action: 0,
        }
    }

    pub fn unmet(&self) -> Option<DefId> {
        self.unmet.as_ref().map(|unmet| unmet.0)
    }

    pub fn fails(&self) -> bool {
        self.next.is_none()
    }

    /// The value of each variable in the next state.
    pub fn next(&self) -> Option<&[Sym]> {
        Some(&self.next.as_ref()?.values)
    }

    pub fn definition(&self) -> Option<DefId> {
        self.label.definition
    }
}

/// A start or a step, by its number.
#[derive(Clone, Copy)]
pub enum Move {
    Start(usize),
    Step(usize),
}

/// A state predicate on the current state.
pub struct Predicate {
    pub formula: Expr,
    /// It is defined and true.
    pub holds: Lit,
    /// It is true or undefined. That is all that may be assumed of it: TLA+ leaves such a value open.
    pub possible: Lit,
    /// The state bits that it depends on.
    pub reads: Vec<usize>,
    /// Each with the variables in it.
    conjuncts: Vec<(Expr, FxHashSet<VarId>)>,
    ground: Ground,
    leaves: FxHashSet<Lit>,
}

impl Predicate {
    /// It is known to have a value in every state.
    pub fn is_total(&self) -> bool {
        self.holds == self.possible
    }
}

pub struct System {
    pub model: Arc<Model>,
    pub layout: Layout,
    pub symmetry: Symmetry,
    /// Each exchange of two like values, with where it sends each bit.
    pub swaps: Vec<(Swap, Vec<usize>)>,
    pub well_formed: Lit,
    pub starts: Vec<Step>,
    /// The current state is an initial one. It has free inputs, so it may only be assumed.
    pub is_initial: Lit,
    /// Their guards include the model's constraints.
    pub steps: Vec<Step>,
    pub within_constraint: Lit,
    pub named_actions: Vec<DefId>,
    pub encoder: Encoder,
    /// The encoder as it was when it knew the state bits and nothing else.
    pub plain_encoder: Encoder,
    current: Snapshot,
}

impl System {
    /// `shapes` must be finite. The symmetry is what the model and `formulas` allow, or none.
    pub fn new(
        model: Arc<Model>,
        shapes: &[Shape],
        formulas: &[Expr],
        use_symmetry: bool,
        stop: &Stop,
    ) -> Result<System, Error> {
        let mut circuit = Circuit::default();
        let layout = Layout::new(&mut circuit, shapes)
            .map_err(|error| too_large(&model, shapes, formulas, error))?;
        let mut plain_encoder = Encoder::new(model.clone(), circuit, stop);
        let sets = plain_encoder.constants().map(|constant| constant.1);
        let sets: Vec<Value> = sets
            .filter(|value| use_symmetry && !matches!(value, Value::Model(_)))
            .cloned()
            .collect();
        let symmetry = Symmetry::of(&sets);
        plain_encoder.ignore_order(&symmetry);
        plain_encoder.use_layout(&layout);
        let mut system = System {
            symmetry,
            swaps: Vec::new(),
            well_formed: Lit::TRUE,
            starts: Vec::new(),
            is_initial: Lit::FALSE,
            steps: Vec::new(),
            within_constraint: Lit::TRUE,
            named_actions: Vec::new(),
            encoder: plain_encoder.clone(),
            current: Snapshot::new(layout.state.clone()),
            model,
            layout,
            plain_encoder,
        };
        system.well_formed = system
            .encoder
            .circuit
            .all(system.layout.well_formed.iter().copied());
        system.encode_starts()?;
        for formula in formulas {
            system.predicate(formula)?;
        }
        // Encoding the steps may show that the spec tells apart values that looked alike.
        loop {
            system.symmetry = system.remaining_symmetry();
            system.find_swaps();
            system.encode_steps()?;
            if system.is_symmetric() {
                return Ok(system);
            }
        }
    }

    fn find_swaps(&mut self) {
        let swaps = self
            .symmetry
            .swaps()
            .map(|swap| Some((swap.clone(), self.layout.permutation(&swap)?)));
        self.swaps = swaps.collect::<Option<_>>().unwrap_or_default();
        if self.swaps.is_empty() {
            self.symmetry = Symmetry::default();
        }
    }

    fn remaining_symmetry(&self) -> Symmetry {
        self.symmetry.fixing(
            &self
                .encoder
                .distinguished
                .iter()
                .cloned()
                .collect::<Vec<_>>(),
        )
    }

    /// Everything encoded so far respects the symmetry. If not, no proof on this system counts.
    pub fn is_symmetric(&self) -> bool {
        self.remaining_symmetry() == self.symmetry
    }

    /// Goes back to `distinguished`, for a formula that singled out more and will not be used.
    pub fn disown(&mut self, distinguished: FxHashSet<Value>) {
        self.encoder.distinguished = distinguished;
        // A kept result would hide from the next formula what it singles out.
        self.encoder.forget_calls();
        self.current.forget_calls();
    }

    /// For each image of `choices` under the symmetry, swaps that lead there. The first has none.
    pub fn orbit(&self, choices: &[Value]) -> Vec<Vec<usize>> {
        let mut images = vec![(choices.to_vec(), Vec::new())];
        let mut seen: FxHashSet<Vec<Value>> = [choices.to_vec()].into_iter().collect();
        let mut done = 0;
        while let Some((image, swaps)) = images.get(done).cloned() {
            done += 1;
            for (index, (swap, _)) in self.swaps.iter().enumerate() {
                let moved: Vec<Value> = image.iter().map(|value| swap.apply(value)).collect();
                if seen.insert(moved.clone()) {
                    images.push((moved, [&swaps[..], &[index]].concat()));
                }
            }
        }
        images.into_iter().map(|image| image.1).collect()
    }

    /// The state that `swaps` turn into `state`.
    pub fn turned_back(&self, state: &Bits, swaps: &[usize]) -> Bits {
        let turn = |state: Bits, &swap: &usize| state.permuted(&self.swaps[swap].1);
        swaps.iter().rev().fold(state.clone(), turn)
    }

    pub fn circuit(&self) -> &Circuit {
        &self.encoder.circuit
    }

    pub fn width(&self) -> usize {
        self.layout.width()
    }

    fn encode_starts(&mut self) -> Result<(), Error> {
        let ways = self.encoder.initial_ways()?;
        self.starts = self.steps_of(ways, Lit::TRUE);
        let circuit = &mut self.encoder.circuit;
        let mut options = Vec::new();
        for start in &self.starts {
            let same: Vec<Lit> = start
                .bits
                .iter()
                .zip(0..)
                .map(|(&value, bit)| circuit.iff(Layout::lit(bit), value))
                .collect();
            options.push(circuit.all(same.into_iter().chain([start.guard, start.fits])));
        }
        self.is_initial = circuit.any(options);
        Ok(())
    }

    fn encode_steps(&mut self) -> Result<(), Error> {
        let constraint = self.model.constraint();
        let constraint = self
            .encoder
            .truth(&constraint, &Env::default(), &mut self.current)?;
        let ways = self.encoder.next_ways(&mut self.current, &self.symmetry)?;
        self.within_constraint = constraint.yes;
        self.named_actions = ways.actions.clone();
        self.steps = self.steps_of(ways, constraint.yes);
        let undefined = self.encoder.circuit.and(!constraint.yes, !constraint.no);
        let mut failing = self.unmet_demands()?;
        failing.push(Step::failing(undefined, None));
        failing.retain(|step| step.guard != Lit::FALSE);
        self.steps.extend(failing);
        Ok(())
    }

    fn unmet_demands(&mut self) -> Result<Vec<Step>, Error> {
        let (encoder, current, mut failing) = (&mut self.encoder, &mut self.current, Vec::new());
        for demand in self.model.demands(Moment::Step) {
            for (step, next) in self
                .steps
                .iter()
                .filter_map(|step| Some((step, step.next()?)))
            {
                let met = encoder.truth_of_step(&demand.formula, current, next)?.yes;
                let guard = encoder.circuit.and(step.guard, !met);
                failing.push(Step {
                    choices: step.choices.clone(),
                    label: step.label.clone(),
                    action: step.action,
                    ..Step::failing(guard, Some((demand.property, Some(next.to_vec()))))
                });
            }
        }
        for demand in self.model.demands(Moment::Expansion) {
            let met = encoder
                .truth(&demand.formula, &Env::default(), current)?
                .yes;
            let guard = encoder.circuit.and(self.within_constraint, !met);
            failing.push(Step::failing(guard, Some((demand.property, None))));
        }
        Ok(failing)
    }

    /// When `step` is taken and satisfies `action`.
    pub fn taken_as(&mut self, step: usize, action: &Expr) -> Result<Lit, Error> {
        let step = &self.steps[step];
        let next = step.next().unwrap_or_default();
        let truth = self
            .encoder
            .truth_of_step(action, &mut self.current, next)?;
        Ok(self.encoder.circuit.and(step.guard, truth.yes))
    }

    fn steps_of(&mut self, ways: Ways, condition: Lit) -> Vec<Step> {
        let complete = ways.complete.into_iter().map(|way| {
            (
                way.assigned.iter().cloned().collect::<Option<Vec<Sym>>>(),
                way,
            )
        });
        let mut actions: FxHashMap<Option<DefId>, usize> = FxHashMap::default();
        let mut seen = FxHashSet::default();
        let mut steps = Vec::new();
        for (next, way) in complete.chain(ways.failing.into_iter().map(|way| (None, way))) {
            let guard = self.encoder.circuit.and(way.guard, condition);
            // An unused parameter makes copies of one step.
            if guard == Lit::FALSE || !seen.insert((guard, next.clone(), way.label.definition)) {
                continue;
            }
            let (bits, fits) = match &next {
                Some(next) => self.layout.store(&mut self.encoder.circuit, next),
                None => (Vec::new(), Lit::FALSE),
            };
            let known = actions.len();
            let action = *actions.entry(way.label.definition).or_insert(known);
            let next = next.map(Snapshot::new);
            steps.push(Step {
                guard,
                next,
                unmet: None,
                bits,
                fits,
                choices: way.choices,
                symmetry: way.symmetry,
                label: way.label,
                action,
            });
        }
        steps
    }

    pub fn actions(&self) -> usize {
        self.steps
            .iter()
            .map(|step| step.action + 1)
            .max()
            .unwrap_or(0)
    }

    pub fn predicate(&mut self, formula: &Expr) -> Result<Predicate, Error> {
        let (ground, may_fail) =
            self.encoder
                .ground(formula, &mut self.current, &Symmetry::default())?;
        let leaves = ground.leaves(&Symmetry::default());
        let holds = self.encoder.circuit.all(leaves.iter().copied());
        let possible = if may_fail {
            !self
                .encoder
                .truth(formula, &Env::default(), &mut self.current)?
                .no
        } else {
            holds
        };
        let reads = self.bits_read(&[holds]);
        let with_variables = |it: Expr| (it.clone(), self.model.variables_read(&it).collect());
        Ok(Predicate {
            conjuncts: self
                .model
                .leaves(formula)
                .into_iter()
                .map(with_variables)
                .collect(),
            formula: formula.clone(),
            holds,
            possible,
            reads,
            ground,
            leaves: leaves.into_iter().collect(),
        })
    }

    pub fn bits_read(&self, lits: &[Lit]) -> Vec<usize> {
        let nodes = self.circuit().cone(lits).into_iter();
        nodes
            .map(|node| node - 1)
            .take_while(|&bit| bit < self.width())
            .collect()
    }

    /// The instances of `predicate` that may go from true to false in a step, on the next state.
    pub fn at_risk(&mut self, predicate: &Predicate, step: usize) -> Result<Vec<Lit>, Error> {
        self.encoder.stop.check()?;
        let is_total = predicate.is_total();
        // Sorting members into slots would hide from the solver which of them are new.
        let reorders = |&bit: &usize| {
            self.layout.is_slot(bit) && self.steps[step].bits.get(bit) != Some(&Layout::lit(bit))
        };
        let reorders = predicate.reads.iter().any(reorders);
        let step = &mut self.steps[step];
        let Some(next) = &mut step.next else {
            return Ok(Vec::new());
        };
        let mut leaves = if step.fits != Lit::TRUE || reorders {
            let changes = |it: &VarId| next.values[it.0] != self.layout.state[it.0];
            let affected = predicate
                .conjuncts
                .iter()
                .filter(|it| !is_total || it.1.iter().any(changes));
            let affected = Expr::op(Op::And, affected.map(|it| it.0.clone()));
            self.encoder
                .ground(&affected, next, &step.symmetry)?
                .0
                .leaves(&Symmetry::default())
        } else if !is_total
            || predicate
                .reads
                .iter()
                .any(|&bit| step.bits[bit] != Layout::lit(bit))
        {
            self.encoder
                .circuit
                .substitute(&predicate.ground.leaves(&step.symmetry), &step.bits)
        } else {
            Vec::new()
        };
        leaves.retain(|leaf| *leaf != Lit::TRUE && !(is_total && predicate.leaves.contains(leaf)));
        leaves.sort_unstable();
        leaves.dedup();
        Ok(leaves)
    }

    /// Whether `predicate` holds in the state that a start leads to.
    pub fn at_start(&mut self, predicate: &Predicate, start: usize) -> Result<Lit, Error> {
        if self.starts[start].fits != Lit::TRUE {
            return Ok(self.after(Move::Start(start), &predicate.formula)?.yes);
        }
        let bits = &self.starts[start].bits;
        Ok(self.encoder.circuit.substitute(&[predicate.holds], bits)[0])
    }

    pub fn step_of(&self, taken: Move) -> &Step {
        match taken {
            Move::Start(start) => &self.starts[start],
            Move::Step(step) => &self.steps[step],
        }
    }

    /// `formula` in the state that is reached, inside the layout or not. True if that is no state.
    pub fn after(&mut self, taken: Move, formula: &Expr) -> Result<Truth, Error> {
        let step = match taken {
            Move::Start(start) => &mut self.starts[start],
            Move::Step(step) => &mut self.steps[step],
        };
        match &mut step.next {
            Some(next) => self.encoder.truth(formula, &Env::default(), next),
            None => Ok(Truth {
                yes: Lit::TRUE,
                no: Lit::FALSE,
            }),
        }
    }

    fn decode(&self, values: &[Sym], solution: &Solution) -> Option<Vec<Value>> {
        let mut lits = Vec::new();
        values
            .iter()
            .for_each(|value| value.collect_lits(&mut lits));
        let truth: FxHashMap<Lit, bool> = lits
            .iter()
            .copied()
            .zip(solution.values(self.circuit(), &lits))
            .collect();
        values
            .iter()
            .map(|value| value.decode(&|lit| truth[&lit]))
            .collect()
    }

    /// The state that `step` leads to in `solution`.
    pub fn target(&self, step: &Step, solution: &Solution) -> Option<State> {
        let unmet = || step.unmet.as_ref()?.1.as_deref();
        self.decode(step.next().or_else(unmet)?, solution)
    }

    pub fn action(&self, step: &Step, solution: &Solution) -> Action {
        Action {
            name: self.action_name(step).to_owned(),
            arguments: self
                .decode(&step.label.arguments, solution)
                .unwrap_or_default(),
            definition: step.label.definition,
        }
    }

    pub fn action_name(&self, step: &Step) -> &str {
        step.label
            .definition
            .map_or("Next", |id| &self.model.definition(id).name)
    }

    pub fn state_of(&self, solution: &Solution) -> Bits {
        Bits::from_fn(self.width(), |bit| solution.input(bit))
    }
}

/// Puts a layout's being too large down to its largest variable.
fn too_large(model: &Model, shapes: &[Shape], formulas: &[Expr], mut error: Error) -> Error {
    let largest = (0..shapes.len()).max_by_key(|&index| shapes[index].bits());
    let Some(index) = largest.filter(|_| error.message.contains("too large")) else {
        return error;
    };
    let variable = &model.variables[index];
    error.message = format!("in the type of `{}`, {}", variable.name, error.message);
    let mut types = model.leaves(&Expr::op(
        Op::And,
        formulas.iter().cloned().chain([model.constraint()]),
    ));
    types.retain(|leaf| leaf.first_variable() == Some(VarId(index)));
    model
        .with_constants_to_shrink(error, &types)
        .at(Some(model.locate(variable.span)))
}
