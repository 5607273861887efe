//! How much the search may spend on what. None of it is timed, so a seed fixes the result.
//!
//! A unit of work is about ten nanoseconds.

pub const FIRST_SAMPLES: usize = 4096;
pub const SAMPLES_AFTER_A_REFUTATION: usize = 2048;
pub const MAX_SAMPLES: usize = 1 << 20;
/// With a larger circuit, only plain walks are taken.
pub const GATES_FOR_RARE_STATES: usize = 100_000;
/// The most that one clause may add to a circuit.
pub const CLAUSE_WIRES: usize = 2_000_000;

/// Past this effort, a state that no clause excludes is followed back or spelled out.
pub const MAX_EFFORT: usize = 13;
/// Remote proposers are set to work once the local ones need this much effort.
pub const EFFORT_BEFORE_REMOTE: usize = 5;
/// Inferred bounds are given up if they take the effort past this, or so many states are blocked for their sake.
pub const EFFORT_FOR_BOUNDS: usize = 5;
pub const STATES_FOR_BOUNDS: usize = 200;

/// After so many lemmas the search starts again without the larger instance; after the second number, if time is short.
pub const LEMMAS_WITH_LARGER: (usize, usize) = (300, 80);

/// With no effort left to add, how many states may be blocked for one that breaks a goal, or for one push.
pub const STATES_FOR_A_GOAL: usize = 60;
pub const STATES_FOR_A_LEMMA: usize = 30;
/// How many unblocked states are put aside before more is spent on them, and how often a remote proposer is then asked.
pub const DEFERRED_STATES: usize = 4;
pub const REMOTE_ROUNDS: usize = 3;

/// For one state: how often clauses are asked for though some exclude it already.
pub const ROUNDS_FOR_A_STATE: usize = 2;
/// In one round: how many are screened, tried as they are, and supported with no effort left to add.
pub const CLAUSES_SCREENED: usize = 2;
pub const CLAUSES_RECALLED: usize = 6;
pub const CLAUSES_SUPPORTED: usize = 2;
/// Each refuted guess adds a witness, so the guesses get better; but not without end.
pub const GUESSES: usize = 200;

/// The work on a long clause over one list of variables; and on a smaller one, once there is one.
pub const PREFIX_WORK: usize = 5 << 20;
pub const LONG_WORK: usize = 15 << 20;
/// What the built-in proposer keeps is dropped when it is larger.
pub const SEARCH_BYTES: usize = 600 << 20;

/// The levels up to this one are always searched in full.
pub const SHALLOW_LEVEL: usize = 8;

/// With more lemmas in the frames, a clause is first sought that excludes the variants of a state too.
pub const LEMMAS_BEFORE_CHOOSY: usize = 60;

/// The work on the levels above those, in one run. The higher they are, the less they tend to give.
pub fn deep_work(effort: usize) -> usize {
    if effort < 5 { 300 << 20 } else { 100 << 20 }
}

/// The last level of short clauses that is searched.
pub fn last_level(effort: usize) -> usize {
    7 + effort
}

/// The work on one list of variables at one level.
pub fn stage_work(effort: usize) -> isize {
    200_000 << (effort / 2)
}

/// How large a long clause may be, and how much its variables may weigh.
#[derive(Clone, Copy)]
pub struct Reach {
    pub size: usize,
    pub weight: usize,
}

/// Long clauses wait for a high effort; less so if the lemmas are many, and not at all once the short
/// clauses have had their work.
pub fn long_clauses(effort: usize, is_crowded: bool, is_tired: bool) -> Option<Reach> {
    let first = match (is_tired, is_crowded) {
        (true, _) => 0,
        (_, true) => 2,
        _ => 8,
    };
    let rounds = effort.checked_sub(first)?;
    Some(Reach {
        size: 40 + 15 * rounds,
        weight: 3 + effort / 6,
    })
}
