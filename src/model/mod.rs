//! Modules and a configuration, resolved to one transition system.

mod expr;
mod system;
mod value;

pub use expr::{
    Binder, Bound, DefId, Expr, Kind, LetDef, Level, Local, Op, Pattern, Update, VarId,
};
pub use system::{Definition, Model, Variable};
pub use value::{Symbol, Value};
