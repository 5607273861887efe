//! Conjuncts are first tried several in one step, since most of a step's time goes to setting it up.

use super::theorems::Planner;
use super::{Plan, Sight, Slot, open};
use crate::proof::obligation::{Attempt, Obligation};
use crate::proof::refute::{Cost, Depth, Miss};
use crate::proof::script::{Citation, Proof, Steps, by};
use crate::stop::Stop;

/// The solver's time grows faster than the number of claims.
const MAX_MEMBERS: usize = 14;
/// Once this many searches for witnesses have run out of work, a group's are put off until it fails.
const MAX_FRUITLESS: usize = 8;

/// One conjunct of what is to be proved.
pub(super) struct Member<'m> {
    statement: String,
    slot: Slot<'m>,
    /// Gives the proofs to start with, from the level of their steps.
    pub first: Box<dyn Fn(usize) -> Vec<Proof>>,
    /// Only members of one kind share a step. With `None` it has its own.
    pub kind: Option<usize>,
}

impl<'m> Member<'m> {
    pub fn new(statement: String, slot: Slot<'m>) -> Self {
        let is_hard = (slot.obligation.as_ref()).is_some_and(Obligation::needs_splitting);
        Member {
            statement,
            slot,
            first: Box::new(|_| Vec::new()),
            kind: (!is_hard).then_some(0),
        }
    }
}

impl<'m> Planner<'_, 'm> {
    /// Ends `steps` with a proof of the invariant from `members`. `whole` says what that shows.
    pub fn conjunction(
        &mut self,
        mut steps: Steps,
        whole: &Slot,
        members: Vec<Member<'m>>,
    ) -> Proof {
        let mut groups: Vec<Vec<Member>> = Vec::new();
        for member in members {
            let has_room = |group: &&mut Vec<Member>| {
                member.kind.is_some() && group[0].kind == member.kind && group.len() < MAX_MEMBERS
            };
            match groups.iter_mut().find(has_room) {
                Some(group) => group.push(member),
                None => groups.push(vec![member]),
            }
        }
        let is_itself =
            |group: &[Member]| group[0].statement.trim_end_matches('\'') == self.invariant;
        if steps.is_empty() && matches!(&groups[..], [only] if only.len() > 1 || is_itself(only)) {
            return self.group(steps.level, whole, groups.remove(0), self.unfold.clone());
        }
        let mut labels = Vec::new();
        for group in groups {
            let each = Vec::from_iter(group.iter().map(|it| it.statement.as_str()));
            let statement = match each.join(r" /\ ") {
                line if line.len() < 80 || each.len() == 1 => line,
                _ => format!(r"/\ {}", each.join("\n/\\ ")),
            };
            let proof = self.group(steps.level + 1, whole, group, Citation::default());
            labels.push(steps.add(statement, proof));
        }
        let closing = by(labels).with(&self.unfold);
        steps.qed(self.fixed(whole.claim.clone(), closing.into()))
    }

    fn group(
        &mut self,
        level: usize,
        whole: &Slot,
        mut members: Vec<Member<'m>>,
        joint: Citation,
    ) -> Proof {
        if members.len() == 1 {
            return self.member(level, members.remove(0), None);
        }
        let (index, mut steps, mut labels) = (self.plan.slots.len(), Steps::at(level), Vec::new());
        let slot = Slot {
            claim: whole.claim.clone(),
            action: whole.action.clone(),
            sight: members[0].slot.sight.clone(),
            ..Slot::default()
        };
        let proof = open(&mut self.plan.slots, slot, []);
        for member in members {
            let statement = member.statement.clone();
            labels.push(steps.add(statement, self.member(level + 1, member, Some(index))));
        }
        self.plan.slots[index].group = Some((steps.qed(by(labels).with(&joint)), joint));
        proof
    }

    fn member(&mut self, level: usize, member: Member<'m>, parent: Option<usize>) -> Proof {
        let mut slot = Slot {
            parent,
            ..member.slot
        };
        slot.obligation.iter_mut().for_each(|it| it.level = level);
        open(&mut self.plan.slots, slot, (member.first)(level))
    }
}

impl Plan<'_> {
    /// Gives a group one proof, which cites all that its members would.
    pub(super) fn gather(&mut self, group: usize, stop: &Stop) {
        // Only a search tells which of the facts that the spec does not state are worth citing.
        let is_choosy = self.library.facts.iter().any(|fact| fact.cost > Cost::Fact)
            && (self.means.may_assume || self.library.has_families());
        let joint = self.slots[group].group.as_ref().map(|it| it.1.clone());
        let (mut cited, mut is_blind) = (joint.unwrap_or_default(), false);
        let is_fruitless = |slot: &Slot| slot.miss == Some(Miss::OutOfWork);
        let mut fruitless = self.slots.iter().filter(|it| is_fruitless(it)).count();
        for member in self.slots.iter_mut().filter(|it| it.parent == Some(group)) {
            if is_choosy && member.attempts.is_empty() && fruitless < MAX_FRUITLESS {
                member.search(&mut self.library, Depth::Shallow, stop);
                fruitless += usize::from(is_fruitless(member));
            }
            let short = member.attempts.iter().find_map(|it| match &it.proof {
                Proof::By(citation) => Some((citation.clone(), it.is_blind)),
                _ => None,
            });
            let guess = || {
                Some((
                    member.obligation.as_ref()?.guess(&self.library, false),
                    true,
                ))
            };
            let (own, is_guess) = short.or_else(guess).unwrap_or_default();
            (cited, is_blind) = (cited.with(&own), is_blind || is_guess);
        }
        if matches!(self.slots[group].sight, Sight::Views) {
            // That gives the solver its full time, and spares Zenon a hopeless task.
            cited = self.library.with_intervals_closed(&cited).and(["SMT"]);
        }
        self.slots[group].attempts.push(Attempt {
            proof: cited.into(),
            is_blind,
            is_last_resort: false,
        });
    }

    pub fn split_groups(&mut self) {
        for slot in &mut self.slots {
            slot.split = slot.split.take().or_else(|| Some(slot.group.clone()?.0));
        }
    }
}
