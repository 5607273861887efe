//! The heuristics that can be switched off, to measure what each is worth.

use std::str::FromStr;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Heuristic {
    /// Query one action instance and one clause instance of each symmetry orbit.
    Symmetry,
    /// Screen candidates on states from random walks, beyond the initial ones.
    Sampling,
    /// Move a bad state towards a reachable one before blocking it.
    Simplification,
    /// Rank clauses by how many variants of the bad state they block.
    Ranking,
    /// Block the counterexamples of a promising clause instead of passing it over.
    Support,
    /// Walk on from a state that no short clause excludes, and set aside the clauses that fail there.
    Supposition,
    /// Screen on a larger instance, and prove the result there too.
    LargerInstance,
    /// Drop the lemmas that the invariant does not need.
    Minimisation,
    /// Propose lemmas about sums and counts.
    Sums,
    /// Propose what the stack of a PlusCal process holds at each label.
    CallStacks,
    /// Propose the weakest precondition of a conjunct that no short clause protects.
    Preconditions,
    /// Leave out of a lemma the variables that cannot affect the conjunct that needs it.
    Slicing,
    /// Compare a term with a name, or with another term.
    Comparisons,
    /// Test what a set or a domain holds.
    Membership,
    /// Test what a queue holds, and which sequences make up another.
    Queues,
    /// Test whether one log starts or ends another.
    Prefixes,
    /// Apply the spec's own tests to other terms.
    OwnTests,
    /// Relate two or three numbers linearly.
    Differences,
    /// Compare a counter with the number of processes at some labels.
    Census,
    /// Compare a running total with the sum over what a pointer has passed.
    Sweeps,
    /// Build a clause of any length once the short ones prove too costly to search.
    LongClauses,
    /// Propose what the action that sent a message required and set.
    Provenance,
}

impl Heuristic {
    pub const ALL: &[Heuristic] = &[
        Heuristic::Symmetry,
        Heuristic::Sampling,
        Heuristic::Simplification,
        Heuristic::Ranking,
        Heuristic::Support,
        Heuristic::Supposition,
        Heuristic::LargerInstance,
        Heuristic::Minimisation,
        Heuristic::Sums,
        Heuristic::CallStacks,
        Heuristic::Preconditions,
        Heuristic::Slicing,
        Heuristic::Comparisons,
        Heuristic::Membership,
        Heuristic::Queues,
        Heuristic::Prefixes,
        Heuristic::OwnTests,
        Heuristic::Differences,
        Heuristic::Census,
        Heuristic::Sweeps,
        Heuristic::LongClauses,
        Heuristic::Provenance,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Heuristic::Symmetry => "symmetry",
            Heuristic::Sampling => "sampling",
            Heuristic::Simplification => "simplification",
            Heuristic::Ranking => "ranking",
            Heuristic::Support => "support",
            Heuristic::Supposition => "supposition",
            Heuristic::LargerInstance => "larger-instance",
            Heuristic::Minimisation => "minimisation",
            Heuristic::Sums => "sums",
            Heuristic::CallStacks => "call-stacks",
            Heuristic::Preconditions => "preconditions",
            Heuristic::Slicing => "slicing",
            Heuristic::Comparisons => "comparisons",
            Heuristic::Membership => "membership",
            Heuristic::Queues => "queues",
            Heuristic::Prefixes => "prefixes",
            Heuristic::OwnTests => "own-tests",
            Heuristic::Differences => "differences",
            Heuristic::Census => "census",
            Heuristic::Sweeps => "sweeps",
            Heuristic::LongClauses => "long-clauses",
            Heuristic::Provenance => "provenance",
        }
    }
}

impl FromStr for Heuristic {
    type Err = String;

    fn from_str(name: &str) -> Result<Heuristic, String> {
        let all = Heuristic::ALL.iter().copied();
        all.clone()
            .find(|heuristic| heuristic.name() == name)
            .ok_or_else(|| {
                let names: Vec<&str> = all.map(Heuristic::name).collect();
                format!(
                    "there is no heuristic `{name}`; choose from {}",
                    names.join(", ")
                )
            })
    }
}

#[derive(Clone, Debug)]
pub struct Settings {
    pub seed: u64,
    pub disabled: Vec<Heuristic>,
}

impl Settings {
    pub fn uses(&self, heuristic: Heuristic) -> bool {
        !self.disabled.contains(&heuristic)
    }
}
