//! An incremental SAT solver that loads the gates of a circuit as queries come to need them.

use super::{Circuit, Lit};
use crate::eval::check_memory;
use crate::model::{Error, ErrorKind};
use crate::stop::Stop;
use rustc_hash::FxHashMap;

struct Interrupt(Stop);

impl cadical::Callbacks for Interrupt {
    fn terminate(&mut self) -> bool {
        within_limits(&self.0).is_err()
    }
}

fn within_limits(stop: &Stop) -> Result<(), Error> {
    stop.check()?;
    check_memory()
}

/// A variable of one solver that turns a formula on when it is assumed.
#[derive(Clone, Copy, Debug)]
pub struct Switch(i32);

pub struct Solver {
    sat: cadical::Solver<Interrupt>,
    stop: Stop,
    /// The solver's literal for each loaded node.
    loaded: FxHashMap<usize, i32>,
    inputs: Vec<usize>,
    variables: i32,
    /// The switch of a clause that was for one query only.
    temporary: Option<i32>,
}

impl Solver {
    pub fn new(stop: &Stop) -> Solver {
        let mut sat = cadical::Solver::with_config("plain").unwrap_or_default();
        sat.set_callbacks(Some(Interrupt(stop.clone())));
        sat.add_clause([1]);
        Solver {
            sat,
            stop: stop.clone(),
            loaded: [(0, 1)].into_iter().collect(),
            inputs: Vec::new(),
            variables: 1,
            temporary: None,
        }
    }

    pub fn set_stop(&mut self, stop: &Stop) {
        self.stop = stop.clone();
        self.sat.set_callbacks(Some(Interrupt(stop.clone())));
    }

    pub fn variables(&self) -> usize {
        self.variables as usize
    }

    fn fresh(&mut self) -> i32 {
        self.variables += 1;
        self.variables
    }

    fn literal(&self, lit: Lit) -> i32 {
        let literal = self.loaded[&lit.node()];
        if lit.is_negated() { -literal } else { literal }
    }

    fn load(&mut self, circuit: &Circuit, lit: Lit) -> Result<i32, Error> {
        let mut open = vec![(lit.node(), false)];
        while let Some((node, ready)) = open.pop() {
            if self.loaded.contains_key(&node) {
                continue;
            }
            let operands = circuit.operands(node);
            if !ready {
                open.push((node, true));
                open.extend(operands.iter().map(|lit| (lit.node(), false)));
                continue;
            }
            if self.variables % 4096 == 0 {
                within_limits(&self.stop)?;
            }
            // The solver guesses "true" first. Negated, that yields sparse states, which read better.
            let gate = -self.fresh();
            self.loaded.insert(node, gate);
            if operands.is_empty() {
                self.inputs.push(node);
                continue;
            }
            let operands: Vec<i32> = operands.iter().map(|&lit| self.literal(lit)).collect();
            for &operand in &operands {
                self.sat.add_clause([-gate, operand]);
            }
            self.sat
                .add_clause(operands.iter().map(|operand| -operand).chain([gate]));
        }
        Ok(self.literal(lit))
    }

    fn load_all(&mut self, circuit: &Circuit, lits: &[Lit]) -> Result<Vec<i32>, Error> {
        lits.iter().map(|&lit| self.load(circuit, lit)).collect()
    }

    fn add_when(&mut self, circuit: &Circuit, switch: i32, lit: Lit) -> Result<(), Error> {
        for conjunct in circuit.conjuncts(lit) {
            let falsifiers = self.load_all(circuit, &circuit.conjuncts(!conjunct))?;
            let clause = [switch].into_iter().chain(falsifiers);
            self.sat.add_clause(clause.map(|literal| -literal));
        }
        Ok(())
    }

    pub fn assert(&mut self, circuit: &Circuit, lit: Lit) -> Result<(), Error> {
        self.add_when(circuit, 1, lit)
    }

    pub fn switch_for(&mut self, circuit: &Circuit, lit: Lit) -> Result<Switch, Error> {
        let switch = -self.fresh();
        self.add_when(circuit, switch, lit)?;
        Ok(Switch(switch))
    }

    pub fn satisfiable(
        &mut self,
        circuit: &Circuit,
        switches: &[Switch],
        assumed: &[Lit],
    ) -> Result<bool, Error> {
        within_limits(&self.stop)?;
        let mut literals = self.load_all(circuit, assumed)?;
        literals.extend(switches.iter().map(|switch| switch.0));
        let answer = self.sat.solve_with(literals);
        // Another thread may have freed memory since the solver was interrupted.
        let ran_out = || Error::new(ErrorKind::Limit, "the memory limit was reached");
        answer.ok_or_else(|| within_limits(&self.stop).err().unwrap_or_else(ran_out))
    }

    /// Whether `assumed` is shown unsatisfiable within so many conflicts.
    pub fn soon_refutes(
        &mut self,
        circuit: &Circuit,
        assumed: &[Lit],
        conflicts: i32,
    ) -> Result<bool, Error> {
        let literals = self.load_all(circuit, assumed)?;
        let is_limited = self.sat.set_limit("conflicts", conflicts).is_ok();
        Ok(is_limited && self.sat.solve_with(literals) == Some(false))
    }

    /// As `satisfiable`, with one of `alternatives` true as well.
    pub fn satisfiable_with_any(
        &mut self,
        circuit: &Circuit,
        switches: &[Switch],
        assumed: &[Lit],
        alternatives: &[Lit],
    ) -> Result<bool, Error> {
        let clause = self.load_all(circuit, alternatives)?;
        let switch = self.for_one_query(clause);
        self.satisfiable(circuit, &[switches, &[switch]].concat(), assumed)
    }

    /// The position of some case whose guard can hold while one of its leaves does not.
    pub fn failing_case(
        &mut self,
        circuit: &Circuit,
        switches: &[Switch],
        cases: &[(Lit, &[Lit])],
    ) -> Result<Option<usize>, Error> {
        let mut chosen = Vec::new();
        for &(guard, leaves) in cases {
            let (guard, leaves) = (self.load(circuit, guard)?, self.load_all(circuit, leaves)?);
            let case = -self.fresh();
            self.sat.add_clause([-case, guard]);
            (self.sat).add_clause(leaves.into_iter().chain([case]).map(|literal| -literal));
            chosen.push(case);
        }
        let switch = self.for_one_query(chosen.clone());
        let fails = self.satisfiable(circuit, &[switches, &[switch]].concat(), &[])?;
        let is_chosen = |&case: &i32| fails && self.sat.value(case) == Some(true);
        Ok(chosen.iter().position(is_chosen))
    }

    fn for_one_query(&mut self, mut clause: Vec<i32>) -> Switch {
        if let Some(spent) = self.temporary.take() {
            self.sat.add_clause([-spent]);
        }
        let switch = -self.fresh();
        self.temporary = Some(switch);
        clause.push(-switch);
        self.sat.add_clause(clause);
        Switch(switch)
    }

    /// A solution with `required`, and with those of the `wishes` that no refutation comes to use.
    pub fn draw(
        &mut self,
        circuit: &Circuit,
        switches: &[Switch],
        required: &[Lit],
        mut wishes: Vec<Lit>,
    ) -> Result<Option<Solution>, Error> {
        while !self.satisfiable(circuit, switches, &[required, &wishes].concat())? {
            let before = wishes.len();
            wishes.retain(|&wish| !self.sat.failed(self.literal(wish)));
            if wishes.len() == before {
                return Ok(None);
            }
        }
        Ok(Some(self.solution()))
    }

    /// After an unsatisfiable query: whether the refutation used this switch.
    pub fn used(&self, switch: Switch) -> bool {
        self.sat.failed(switch.0)
    }

    /// After a satisfiable query: the solution. Inputs that the solver never saw are false.
    pub fn solution(&self) -> Solution {
        let is_true = |node: &usize| self.sat.value(self.loaded[node]) == Some(true);
        let mut true_inputs: Vec<usize> = self
            .inputs
            .iter()
            .copied()
            .filter(is_true)
            .map(|node| node - 1)
            .collect();
        true_inputs.sort_unstable();
        Solution { true_inputs }
    }
}

/// A value for each input of a circuit: the bits of a state, then the free choices of a step.
#[derive(Clone, Debug, Default)]
pub struct Solution {
    true_inputs: Vec<usize>,
}

impl Solution {
    pub fn from_inputs(true_inputs: impl IntoIterator<Item = usize>) -> Solution {
        let mut true_inputs: Vec<usize> = true_inputs.into_iter().collect();
        true_inputs.sort_unstable();
        Solution { true_inputs }
    }

    pub fn input(&self, index: usize) -> bool {
        self.true_inputs.binary_search(&index).is_ok()
    }

    /// The same choices from another state, of `width` bits.
    pub fn with_state(&self, width: usize, state: &super::Bits) -> Solution {
        let choices = self
            .true_inputs
            .iter()
            .copied()
            .filter(|&input| input >= width);
        Solution::from_inputs(state.ones().chain(choices))
    }

    pub fn values(&self, circuit: &Circuit, lits: &[Lit]) -> Vec<bool> {
        let mut program = super::Program::new(circuit, lits);
        program.run_with(|input| super::Lanes::splat(self.input(input)));
        (0..lits.len())
            .map(|index| program.output(index).get(0))
            .collect()
    }
}
