//! The instance as formulas over integers of any size and sequences of any length, for Z3.
//!
//! It shares no code with `symbolic`, so it is also a second opinion on that.

mod algebra;
mod instance;
mod script;
mod term;
mod translate;
mod value;
mod z3;

pub use instance::Instance;
pub use term::{Assignment, Head, Term, Terms};
pub use translate::Way;
pub use value::Val;
pub use z3::{Answer, INSTALL_HINT, Z3};
