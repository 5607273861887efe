//! Blocking: a queue of states to exclude and clauses to admit, and the strategies that work on it.
//!
//! To block a state, some clause that excludes it must be admitted. To admit a clause, its own
//! counterexamples must be blocked one frame lower. Each obligation waits for the one that it raised.

use super::budget;
use super::run::Run;
use super::{Clause, Halt, Heuristic, Id, Patience, Standing, Target};
use crate::model::Error;
use std::rc::Rc;
use std::sync::Arc;

/// A state of `frame` that leads to a violation.
#[derive(Clone)]
pub(super) struct BadAt {
    pub target: Rc<Target>,
    pub frame: usize,
}

pub(super) enum Obligation {
    Block(Block),
    Establish(Establish),
}

pub(super) enum Outcome {
    Met,
    /// The state is reachable, and is now this sample.
    Reached(usize),
    /// With the state that has neither a clause nor a predecessor, if the search got that far.
    Stuck(Option<BadAt>),
}

/// The ways to block a state, in the order in which they are first tried.
#[derive(Clone, Copy)]
enum Strategy {
    Begin,
    Recall,
    Support,
    Propose,
    TryHarder,
    Predecessors,
}

enum Next {
    Try(Strategy),
    /// The obligation goes on where it is, once this one has an outcome.
    First(Obligation),
    Done(Outcome),
}

pub(super) struct Block {
    bad: BadAt,
    /// It leads to a violation of a goal, not merely of a lemma.
    is_urgent: bool,
    /// Only the memory is left to try.
    is_last_try: bool,
    /// The clauses that exclude the state, and were tried at this effort.
    tried: Vec<Id>,
    /// Those of them that are yet to be supported, the best last; and how many were.
    promising: Vec<Arc<Clause>>,
    supported: usize,
    rounds: usize,
    has_blocked_predecessor: bool,
}

pub(super) struct Establish {
    clause: Arc<Clause>,
    frame: usize,
    /// The state that it is to block.
    reason: Option<Rc<Target>>,
    /// Its counterexample that is being blocked.
    pending: Option<Rc<Target>>,
}

impl Block {
    fn new(bad: BadAt, is_urgent: bool) -> Block {
        Block {
            bad,
            is_urgent,
            is_last_try: false,
            tried: Vec::new(),
            promising: Vec::new(),
            supported: 0,
            rounds: 0,
            has_blocked_predecessor: false,
        }
    }
}

impl Obligation {
    pub fn urgent(bad: BadAt) -> Obligation {
        Obligation::Block(Block::new(bad, true))
    }

    pub fn from_memory(bad: BadAt) -> Obligation {
        Obligation::Block(Block {
            is_last_try: true,
            ..Block::new(bad, true)
        })
    }

    pub fn establish(clause: Arc<Clause>, frame: usize, reason: Option<Rc<Target>>) -> Obligation {
        Obligation::Establish(Establish {
            clause,
            frame,
            reason,
            pending: None,
        })
    }
}

impl Outcome {
    pub fn is_met(&self) -> bool {
        matches!(self, Outcome::Met)
    }
}

const GIVE_UP: Result<Next, Halt> = Ok(Next::Done(Outcome::Stuck(None)));

impl Run<'_, '_> {
    pub fn discharge(&mut self, mut current: Obligation) -> Result<Outcome, Halt> {
        let (mut waiting, mut strategy, mut last) = (Vec::new(), Strategy::Begin, None);
        loop {
            let next = match &mut current {
                Obligation::Establish(it) => self.support_clause(it, last.take())?,
                Obligation::Block(it) => match strategy {
                    Strategy::Begin => self.begin(it)?,
                    Strategy::Recall => self.recall(it)?,
                    Strategy::Support => self.support(it, last.take()),
                    Strategy::Propose => self.propose(it)?,
                    Strategy::TryHarder => self.suppose_or_try_harder(it)?,
                    Strategy::Predecessors => self.block_predecessors(it, last.take())?,
                },
            };
            match next {
                Next::Try(next) => strategy = next,
                Next::First(raised) => {
                    waiting.push((std::mem::replace(&mut current, raised), strategy));
                    strategy = Strategy::Begin;
                }
                Next::Done(outcome) => match waiting.pop() {
                    Some(earlier) => ((current, strategy), last) = (earlier, Some(outcome)),
                    None => return Ok(outcome),
                },
            }
        }
    }

    fn begin(&mut self, Block { bad, .. }: &Block) -> Result<Next, Halt> {
        if bad.frame == 0 {
            let sample = self.instance().samples.add(bad.target.state.clone(), None);
            return Ok(Next::Done(Outcome::Reached(sample)));
        }
        self.engine
            .doubts
            .check(self.frames.frontier, self.effort)?;
        if self.engine.is_hindered() {
            return Err(Halt::Hindered);
        }
        self.engine.keep_sampling()?;
        self.engine.ask_remote(
            self.at,
            &[&bad.target],
            &self.frames.lemmas(),
            Patience::Poll,
        )?;
        Ok(Next::Try(Strategy::Recall))
    }

    /// Admits a clause from the memory, if one is inductive relative to the frame below as it is.
    fn recall(&mut self, it: &mut Block) -> Result<Next, Halt> {
        let BadAt { target, frame } = &it.bad;
        if let Some(sample) = self
            .instance()
            .samples
            .find(&target.state)
            .filter(|_| !it.is_last_try)
        {
            return Ok(Next::Done(Outcome::Reached(sample)));
        }
        let mut blockers = self.blockers(target, *frame)?;
        blockers.retain(|clause| !it.tried.contains(&clause.id));
        it.tried.extend(blockers.iter().map(|clause| clause.id));
        let direct = match self.engine.has_proposer(false) {
            true => budget::CLAUSES_RECALLED,
            false => blockers.len(),
        };
        for clause in blockers.iter().take(direct) {
            if self.admit(clause, *frame, Some(&target.description))? {
                return Ok(Next::Done(Outcome::Met));
            }
        }
        blockers.retain(|clause| {
            self.engine.settings.uses(Heuristic::Support) && !self.is_stuck(clause, *frame)
        });
        blockers.reverse();
        (it.promising, it.supported) = (blockers, 0);
        Ok(Next::Try(Strategy::Support))
    }

    /// Takes up the best of those clauses, though it needs others to be admitted first.
    fn support(&mut self, it: &mut Block, last: Option<Outcome>) -> Next {
        if last.is_some_and(|outcome| outcome.is_met()) {
            return Next::Done(Outcome::Met);
        }
        let may_go_on = self.can_try_harder() || it.supported < budget::CLAUSES_SUPPORTED;
        it.promising
            .retain(|clause| may_go_on && self.engine.memory.holds(clause.id));
        match it.promising.pop() {
            Some(clause) => {
                it.supported += 1;
                Next::First(Obligation::establish(
                    clause,
                    it.bad.frame,
                    Some(it.bad.target.clone()),
                ))
            }
            None if it.is_last_try => Next::Done(Outcome::Stuck(Some(it.bad.clone()))),
            None => Next::Try(Strategy::Propose),
        }
    }

    /// Asks the local proposers for more clauses.
    fn propose(&mut self, it: &mut Block) -> Result<Next, Halt> {
        it.rounds += 1;
        let is_explained = |run: &Self| it.tried.iter().any(|&id| run.engine.memory.holds(id));
        let has_had_enough = is_explained(self)
            && !(it.is_urgent && self.can_try_harder())
            && it.rounds > budget::ROUNDS_FOR_A_STATE;
        let lemmas = self.frames.lemmas();
        // Once states are being listed, the local proposers have had their turn.
        if !has_had_enough
            && self.exact_batches == 0
            && self
                .engine
                .ask_local(self.at, &it.bad.target, &lemmas, self.effort)?
        {
            return Ok(Next::Try(Strategy::Recall));
        }
        match (is_explained(self), it.is_urgent) {
            (false, _) if self.can_try_harder() => return Ok(Next::Try(Strategy::TryHarder)),
            (true, false) => return GIVE_UP,
            (false, false) => self.unexplained = Some(it.bad.target.clone()),
            (_, true) => {}
        }
        Ok(Next::Try(Strategy::Predecessors))
    }

    /// No clause of this effort excludes the state. Either it is taken for reachable, or the effort grows.
    fn suppose_or_try_harder(&mut self, it: &mut Block) -> Result<Next, Halt> {
        let BadAt { target, frame } = &it.bad;
        if !it.is_urgent && self.suppose(target)? {
            return GIVE_UP;
        }
        if let Some(sample) = self.trace_back(target, *frame)? {
            return Ok(Next::Done(Outcome::Reached(sample)));
        }
        self.try_harder(target)?;
        it.tried.clear();
        Ok(Next::Try(Strategy::Recall))
    }

    /// Blocks the states that step to it, as plain IC3 does.
    fn block_predecessors(&mut self, it: &mut Block, last: Option<Outcome>) -> Result<Next, Halt> {
        let BadAt { target, frame } = &it.bad;
        match last {
            Some(Outcome::Met) => it.has_blocked_predecessor = true,
            Some(Outcome::Reached(earlier)) => {
                let sample = self
                    .instance()
                    .samples
                    .add(target.state.clone(), Some(earlier));
                return Ok(Next::Done(Outcome::Reached(sample)));
            }
            Some(stuck) => return Ok(Next::Done(stuck)),
            None => {}
        }
        match self.predecessor(target, frame - 1)? {
            Some(_) if !it.is_urgent && self.states_left == 0 => GIVE_UP,
            Some(earlier) => {
                self.states_left = self.states_left.saturating_sub(1);
                let (target, frame) = (Rc::new(earlier), frame - 1);
                Ok(Next::First(Obligation::Block(Block::new(
                    BadAt { target, frame },
                    it.is_urgent,
                ))))
            }
            None if it.has_blocked_predecessor => {
                (it.is_last_try, it.tried) = (true, Vec::new());
                Ok(Next::Try(Strategy::Recall))
            }
            None => Ok(Next::Done(Outcome::Stuck(Some(it.bad.clone())))),
        }
    }

    /// Blocks the counterexamples of a clause in the frame below, and admits it when there are none.
    fn support_clause(&mut self, it: &mut Establish, last: Option<Outcome>) -> Result<Next, Halt> {
        let (clause, frame) = (&it.clause, it.frame);
        match last.zip(it.pending.take()) {
            Some((Outcome::Reached(sample), target)) => {
                self.learn_from(clause, sample, &target)?;
                return GIVE_UP;
            }
            Some((Outcome::Stuck(_), target)) => {
                // Its counterexample may lead out of the layout, where no supposed state can show that it fails.
                if self.instance().supposed.find(&target.state).is_some()
                    && self.engine.memory.holds(clause.id)
                {
                    self.engine
                        .memory
                        .set_standing(clause.id, Standing::Premature);
                }
                self.stuck.insert(clause.id, frame);
                return GIVE_UP;
            }
            _ => {}
        }
        let (found, holds) = (
            self.counterexample(clause, frame - 1)?,
            self.engine.memory.holds(clause.id),
        );
        let reason = it.reason.as_ref().map(|target| &target.description);
        match found {
            None if holds && self.admit(clause, frame, reason)? => Ok(Next::Done(Outcome::Met)),
            Some(cti) if holds && self.states_left > 0 && !self.is_stuck(clause, frame) => {
                // While the effort can grow, each failure sets clauses aside, so the attempt ends by itself.
                self.states_left -= usize::from(!self.can_try_harder());
                let (target, frame) = (Rc::new(self.target(&cti, frame - 1)?), frame - 1);
                it.pending = Some(target.clone());
                Ok(Next::First(Obligation::Block(Block::new(
                    BadAt { target, frame },
                    false,
                ))))
            }
            _ => GIVE_UP,
        }
    }

    fn is_stuck(&self, clause: &Clause, frame: usize) -> bool {
        self.stuck.get(&clause.id).is_some_and(|&at| at <= frame)
    }

    /// `clause` fails one step after `sample`. Walks from there find what else the samples lacked.
    fn learn_from(&mut self, clause: &Clause, sample: usize, target: &Target) -> Result<(), Halt> {
        let next = target.description.next.clone().unwrap_or_default();
        let instance = self.instance();
        instance.samples.mark_witness(sample);
        if let Some(bits) = instance.system.layout.encode(&next) {
            let after = instance.samples.add(bits, Some(sample));
            instance.samples.mark_witness(after);
        }
        self.engine.refute(clause, self.at, next)?;
        self.engine.sample(budget::SAMPLES_AFTER_A_REFUTATION)
    }

    /// The clauses outside `frame` that exclude the target: those that block most variants first, then the shortest.
    fn blockers(&mut self, target: &Target, frame: usize) -> Result<Vec<Arc<Clause>>, Error> {
        let mut ranked = Vec::new();
        for clause in self.engine.memory.holding() {
            if self.frames.level(clause.id) < frame {
                let blocked = !self.instance().true_lanes(&clause, &target.variants)?
                    & target.variants.used();
                if blocked.get(0) {
                    ranked.push((
                        std::cmp::Reverse(blocked.count() / 32),
                        clause.length,
                        clause,
                    ));
                }
            }
        }
        ranked.sort_by_key(|entry| (entry.0, entry.1));
        Ok(ranked.into_iter().map(|entry| entry.2).collect())
    }
}
