//! The finite instance as a circuit, with queries on a SAT solver and by simulation.

mod algebra;
mod bad_state;
mod bits;
mod circuit;
mod draw;
mod encode;
mod layout;
mod novelty;
mod precedence;
mod prover;
mod samples;
mod shape;
mod simulate;
mod slots;
mod solver;
mod successors;
mod sym;
mod symmetry;
mod system;
#[cfg(test)]
pub(crate) mod tests;
mod walk;
mod widen;

pub use bad_state::{BadState, simplify};
pub use bits::{Bits, ones};
pub use circuit::{Circuit, Lit};
pub use encode::{Encoder, Env, Snapshot, Truth, empty_history, leave_out_histories};
pub use layout::Layout;
pub use prover::{Answer, Prover, Question};
pub use samples::Samples;
pub use shape::{Shape, is_index_range};
pub use simulate::{Block, Lanes, Program, read};
pub use slots::Members;
pub use solver::{Solution, Solver};
pub use successors::Simulator;
pub use sym::{Family, Sym};
pub use symmetry::{Symmetry, collect_model_values};
pub use system::{Move, Predicate, Step, System};
pub use walk::Walker;
