//! What the model has proposed, and what became of each clause.

use super::clause;
use super::provider::Reply;
use super::reply::{Suggestion, suggestions};
use super::usage::Meter;
use super::walk::Shape;
use crate::eval::State;
use crate::ic3::{BadState, Candidate, Review, Source};
use crate::model::{Expr, Model};
use rustc_hash::FxHashMap;

/// Twice what is asked for. The prompt has room to explain this many rejections.
const MOST_CLAUSES_IN_A_REPLY: usize = 30;

pub(super) enum Fate {
    /// True as far as is known.
    Standing,
    BlocksNothing,
    NotInductive(Box<BadState>),
    False(State),
    Unusable(String),
}

pub(super) struct Entry {
    /// As the model wrote it.
    pub text: String,
    pub formula: Option<Expr>,
    pub fate: Fate,
    /// How many replies there had been when it was proposed, or rejected.
    reply: usize,
    was_admitted: bool,
}

pub(super) struct History {
    entries: Vec<Entry>,
    by_shape: FxHashMap<Shape, usize>,
    replies: usize,
    meter: Meter,
    /// What was wrong with the last reply as a whole.
    pub remarks: Vec<String>,
    /// Replies in a row that brought no new clause.
    pub fruitless_replies: usize,
}

impl History {
    pub fn new(meter: Meter) -> History {
        History {
            entries: Vec::new(),
            by_shape: FxHashMap::default(),
            replies: 0,
            meter,
            remarks: Vec::new(),
            fruitless_replies: 0,
        }
    }

    /// The reply's new, well-formed clauses.
    pub fn read(&mut self, model: &Model, reply: &Reply) -> Vec<Candidate> {
        let mut found = suggestions(&reply.text);
        self.replies += 1;
        self.remarks = remarks(reply, found.len());
        found.truncate(MOST_CLAUSES_IN_A_REPLY);
        let candidates: Vec<Candidate> = (found.into_iter())
            .filter_map(|suggestion| self.enter(model, suggestion))
            .collect();
        self.fruitless_replies = if candidates.is_empty() {
            self.fruitless_replies + 1
        } else {
            0
        };
        self.update_meter();
        candidates
    }

    fn enter(&mut self, model: &Model, suggestion: Suggestion) -> Option<Candidate> {
        let parsed = clause::parse(model, &suggestion.text).and_then(|f| self.claim(f));
        let formula = parsed.as_ref().ok().cloned();
        self.entries.push(Entry {
            text: suggestion.text,
            formula: formula.clone(),
            fate: parsed.map_or_else(Fate::Unusable, |_| Fate::Standing),
            reply: self.replies,
            was_admitted: false,
        });
        Some(Candidate {
            name: suggestion.name.as_deref().and_then(clause::identifier),
            formula: formula?,
            source: Source::Llm,
        })
    }

    /// Gives the formula to the next entry, unless an earlier one has it.
    fn claim(&mut self, formula: Expr) -> Result<Expr, String> {
        let next = self.entries.len();
        let owner = *self.by_shape.entry(Shape::of(&formula)).or_insert(next);
        let Some(earlier) = self.entries.get(owner) else {
            return Ok(formula);
        };
        let repeats = "it repeats a clause that you already gave";
        Err(match &earlier.fate {
            Fate::False(_) => format!("{repeats}, which is false"),
            Fate::Unusable(reason) => format!("{repeats}: {reason}"),
            _ => repeats.to_owned(),
        })
    }

    pub fn review(&mut self, candidate: &Candidate, review: &Review) {
        let Some(&index) = self.by_shape.get(&Shape::of(&candidate.formula)) else {
            return;
        };
        let entry = &mut self.entries[index];
        entry.was_admitted |= matches!(review, Review::Admitted);
        entry.fate = match review {
            Review::Holds | Review::Admitted => Fate::Standing,
            // That is said of one batch of states, and is no news about a clause that has served.
            Review::BlocksNothing
                if !matches!(entry.fate, Fate::Standing) || entry.was_admitted =>
            {
                return;
            }
            Review::BlocksNothing => Fate::BlocksNothing,
            Review::NotInductive(step) => Fate::NotInductive(Box::new(step.clone())),
            Review::False(state) => Fate::False(state.clone()),
            Review::Invalid(reason) => Fate::Unusable(reason.clone()),
        };
        if matches!(entry.fate, Fate::False(_) | Fate::Unusable(_)) {
            entry.reply = self.replies;
        }
        self.update_meter();
    }

    /// The latest news first, so that a size budget drops what the model has already been told.
    pub fn latest_first(&self) -> Vec<&Entry> {
        let mut entries: Vec<&Entry> = self.entries.iter().collect();
        entries.sort_by_key(|entry| std::cmp::Reverse(entry.reply));
        entries
    }

    fn update_meter(&self) {
        let count = |test: fn(&&Entry) -> bool| self.entries.iter().filter(test).count() as u64;
        self.meter.update(|usage| {
            usage.proposed = count(|_| true);
            usage.rejected = count(|e| matches!(e.fate, Fate::False(_) | Fate::Unusable(_)));
            usage.admitted = count(|e| e.was_admitted);
        });
    }
}

fn remarks(reply: &Reply, clauses: usize) -> Vec<String> {
    let mut remarks = Vec::new();
    if reply.cut_off {
        remarks.push("Your last reply was cut off, and its end was lost. Be briefer.".into());
    }
    if reply.text.trim().is_empty() {
        remarks.push("Your last reply was empty.".into());
    } else if clauses == 0 {
        remarks.push(
            "Your last reply held no complete JSON object with a \"clause\" field.".to_owned(),
        );
    } else if clauses > MOST_CLAUSES_IN_A_REPLY {
        remarks.push(format!(
            "Only the first {MOST_CLAUSES_IN_A_REPLY} clauses of your last reply were read."
        ));
    }
    remarks
}
