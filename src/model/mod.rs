//! Modules and a configuration, resolved to one transition system.

mod demands;
mod error;
mod expr;
mod habits;
mod level;
mod load;
mod order;
mod print;
pub(crate) mod reduce;
mod source;
mod system;
mod traverse;
mod value;

pub(crate) use demands::{Demand, Moment};
pub use error::{Error, ErrorKind, Location};
pub use expr::{
    Binder, Bound, DefId, Expr, Kind, LetDef, Level, Local, Op, Pattern, Update, VarId,
};
pub use load::LoadOptions;
pub(crate) use order::Order;
pub(crate) use reduce::Reduce;
pub(crate) use source::read_source;
pub use system::{Definition, Model, Variable};
pub use value::{Symbol, Value};
