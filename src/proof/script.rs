//! Hierarchical proofs, and their text.

use super::names::after;
use std::ops::Range;

const MAX_WIDTH: usize = 100;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Proof {
    By(Citation),
    Steps(Vec<Step>),
    /// A finished text, with what it cites of the module.
    Written(String, Citation),
    /// Stands for whichever proof is being tried for the obligation with this position.
    Open(usize),
    /// Only in trial runs, never in the module that is written.
    Omitted,
}

/// The facts and the definitions of a `BY`.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Citation {
    pub facts: Vec<String>,
    pub definitions: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Step {
    label: String,
    statement: String,
    proof: Proof,
}

impl Step {
    pub fn new(label: String, statement: String, proof: Proof) -> Step {
        Step {
            label,
            statement,
            proof,
        }
    }
}

pub(super) fn by<S: ToString>(facts: impl IntoIterator<Item = S>) -> Citation {
    Citation::default().and(facts)
}

impl Citation {
    pub fn and<S: ToString>(mut self, facts: impl IntoIterator<Item = S>) -> Citation {
        add_new(&mut self.facts, facts);
        self
    }

    pub fn def<S: ToString>(mut self, definitions: impl IntoIterator<Item = S>) -> Citation {
        add_new(&mut self.definitions, definitions);
        self
    }

    pub fn with(self, other: &Citation) -> Citation {
        self.and(&other.facts).def(&other.definitions)
    }
}

fn add_new<S: ToString>(list: &mut Vec<String>, names: impl IntoIterator<Item = S>) {
    for name in names.into_iter().map(|name| name.to_string()) {
        if !list.contains(&name) {
            list.push(name);
        }
    }
}

impl From<Citation> for Proof {
    fn from(citation: Citation) -> Proof {
        Proof::By(citation)
    }
}

impl Proof {
    pub fn for_each_citation(&mut self, visit: &mut dyn FnMut(&mut Citation)) {
        match self {
            Proof::By(citation) => visit(citation),
            Proof::Steps(steps) => steps
                .iter_mut()
                .for_each(|s| s.proof.for_each_citation(visit)),
            Proof::Written(..) | Proof::Open(_) | Proof::Omitted => {}
        }
    }

    /// Whether the two differ at most in the order of what they cite.
    pub fn is_like(&self, other: &Proof) -> bool {
        match (self, other) {
            (Proof::By(this), Proof::By(that)) => {
                this.clone().with(that) == *this && that.clone().with(this) == *that
            }
            _ => self == other,
        }
    }

    /// Everything that is cited anywhere in it.
    pub fn citations(&self) -> Citation {
        match self {
            Proof::By(citation) | Proof::Written(_, citation) => citation.clone(),
            Proof::Steps(steps) => (steps.iter()).fold(Citation::default(), |all, step| {
                all.with(&step.proof.citations())
            }),
            Proof::Open(_) | Proof::Omitted => Citation::default(),
        }
    }
}

/// The steps of one level, as they are being written.
pub(super) struct Steps {
    pub level: usize,
    steps: Vec<Step>,
}

impl Steps {
    pub fn at(level: usize) -> Steps {
        let steps = Vec::new();
        Steps { level, steps }
    }

    pub fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }

    /// A step's own label is how its proof cites what the step assumes.
    pub fn next_label(&self) -> String {
        format!("<{}>{}", self.level, self.steps.len() + 1)
    }

    pub fn add(&mut self, statement: impl Into<String>, proof: impl Into<Proof>) -> String {
        let label = self.next_label();
        let step = Step::new(label.clone(), statement.into(), proof.into());
        self.steps.push(step);
        label
    }

    pub fn qed(mut self, proof: impl Into<Proof>) -> Proof {
        let proof = proof.into();
        if self.steps.is_empty() {
            return proof;
        }
        self.add("QED", proof);
        Proof::Steps(self.steps)
    }
}

pub(super) fn sequent(assumptions: &[String], goal: &str) -> String {
    if assumptions.is_empty() {
        return goal.to_owned();
    }
    let line = format!("ASSUME {} PROVE {goal}", assumptions.join(", "));
    if line.len() < MAX_WIDTH - 10 && !line.contains('\n') {
        return line;
    }
    let list = after("ASSUME ", &filled(assumptions));
    format!("{list}\n{}", after("PROVE  ", goal))
}

/// Items with commas between them, on lines that are not too long.
pub(super) fn filled(items: &[String]) -> String {
    let mut lines: Vec<String> = Vec::new();
    for item in items {
        let has_room = |line: &&mut String| {
            line.len() + item.len() < MAX_WIDTH - 20 && !line.contains('\n') && !item.contains('\n')
        };
        match lines.last_mut().filter(has_room) {
            Some(line) => *line += &format!(", {item}"),
            None => lines.push(item.clone()),
        }
    }
    lines.join(",\n")
}

/// A module's text, and where the proof of each obligation is in it.
#[derive(Default)]
pub(super) struct Text {
    pub lines: Vec<String>,
    /// The lines, from 1, by position of the obligation.
    places: Vec<(usize, Range<usize>)>,
    /// Where the part to check starts and ends, from 1. Zero stands for an end of the module.
    pub first_line: usize,
    pub last_line: usize,
}

impl Text {
    /// The innermost obligation whose proof is on this line.
    pub fn slot_at(&self, line: usize) -> Option<usize> {
        let mut places = self.places.iter();
        places.find_map(|(slot, lines)| lines.contains(&line).then_some(*slot))
    }

    pub fn push(&mut self, text: &str) {
        self.lines.extend(text.split('\n').map(str::to_owned));
    }

    pub fn comment(&mut self, text: &str) {
        let mut line = String::from(r"\*");
        for word in text.split_whitespace() {
            if line.len() + word.len() >= MAX_WIDTH {
                self.lines.push(std::mem::replace(&mut line, r"\*".into()));
            }
            line += &format!(" {word}");
        }
        self.lines.push(line);
    }

    /// `current` gives the proof for each open place.
    pub fn proof(&mut self, proof: &Proof, indent: usize, current: &dyn Fn(usize) -> Proof) {
        let margin = " ".repeat(indent);
        match proof {
            Proof::By(citation) => self.push(&after(&margin, &citation_text(citation))),
            Proof::Steps(steps) => {
                for Step {
                    label,
                    statement,
                    proof,
                } in steps
                {
                    let dot = if label.ends_with('>') { "" } else { "." };
                    self.push(&after(&format!("{margin}{label}{dot} "), statement));
                    self.proof(proof, indent + 2, current);
                }
            }
            Proof::Written(text, _) => self.push(&after(&margin, text)),
            Proof::Omitted => self.push(&after(&margin, "OMITTED")),
            Proof::Open(obligation) => {
                let start = self.lines.len() + 1;
                self.proof(&current(*obligation), indent, current);
                self.places.push((*obligation, start..self.lines.len() + 1));
            }
        }
    }
}

fn citation_text(citation: &Citation) -> String {
    let (facts, definitions) = (filled(&citation.facts), filled(&citation.definitions));
    let line = format!("BY {facts} DEF {definitions}");
    match (facts.is_empty(), definitions.is_empty()) {
        (true, true) => "OBVIOUS".into(),
        (false, true) => after("BY ", &facts),
        (true, false) => after("BY DEF ", &definitions),
        _ if line.len() < MAX_WIDTH - 10 && !line.contains('\n') => line,
        _ => format!(
            "{}\n{}",
            after("BY ", &facts),
            after("   DEF ", &definitions)
        ),
    }
}
