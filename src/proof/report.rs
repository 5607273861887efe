//! What became of a proof.

use crate::model::Location;
use std::path::PathBuf;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// tlapm proved every obligation, but for the last step if it has no temporal prover.
    Proved,
    Unproved,
    /// There is no tlapm, so the module is unchecked.
    NotRun,
}

/// A fact about the constants that a proof takes for granted.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Assumption {
    pub name: String,
    pub tla: String,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FailedStep {
    pub lemma: Option<String>,
    pub action: Option<String>,
    pub message: String,
    /// In the proof module, from 1.
    pub line: usize,
    /// Where the spec has the lemma.
    pub source: Option<Location>,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    pub verdict: Verdict,
    pub output: PathBuf,
    /// The closing theorem, such as `Spec => []Safety`.
    pub theorem: String,
    /// As tlapm counts them.
    pub obligations: usize,
    /// Obligations that tlapm failed or did not get to.
    pub failed: usize,
    pub failures: Vec<FailedStep>,
    /// Those that the proof module adds.
    pub assumptions: Vec<Assumption>,
    /// The spec's own assumptions that the proof cites. An unnamed one has the name of the lemma
    /// that repeats it.
    pub relies_on: Vec<Assumption>,
    /// Whether the proof rests on a bound or a constraint of the configured instance.
    pub is_bounded: bool,
    /// Whether tlapm checked the step from the inductive lemmas to the temporal theorem.
    pub is_last_step_checked: bool,
    pub notes: Vec<String>,
    /// Whether the theorem depends on a `CONSTANT`.
    pub(super) has_sizes: bool,
}

impl Verdict {
    pub fn as_str(self) -> &'static str {
        match self {
            Verdict::Proved => "proved",
            Verdict::Unproved => "unproved",
            Verdict::NotRun => "not-run",
        }
    }
}

impl Report {
    pub fn summary(&self) -> String {
        let Report {
            theorem,
            obligations,
            failed,
            ..
        } = self;
        let file = self.output.display();
        let extent = match (self.assumptions.is_empty(), self.relies_on.is_empty()) {
            _ if self.is_bounded => "within the bounds of the configuration, not for every size",
            _ if !self.has_sizes => "with the sizes that the spec itself fixes",
            (true, true) => "for every size",
            (true, false) => "for the sizes that meet the spec's assumptions",
            (false, true) => "for the sizes that meet the added assumptions",
            (false, false) => "for the sizes that meet the spec's and the added assumptions",
        };
        match self.verdict {
            Verdict::Proved if self.is_last_step_checked => {
                format!(
                    "tlapm proved {theorem} {extent}. The proof is in {file} ({obligations} obligations)."
                )
            }
            Verdict::Proved => format!(
                "tlapm proved the inductive steps of {theorem} {extent}. The last \
                 step was not checked, since tlapm's temporal prover (ls4) is not \
                 installed. The proof is in {file} ({obligations} obligations)."
            ),
            Verdict::Unproved if *failed == 0 && *obligations > 0 => {
                format!("{theorem} is not proved by {file}.")
            }
            Verdict::Unproved if *failed == 0 => {
                format!("{theorem} is not proved: tlapm did not check {file}.")
            }
            Verdict::Unproved => format!(
                "{theorem} is not proved: {failed} of the {obligations} obligations in {file} remain."
            ),
            Verdict::NotRun => format!(
                "Wrote a proof of {theorem} to {file}. It is unchecked, since tlapm was not found."
            ),
        }
    }
}
