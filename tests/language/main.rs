//! The language as it is read and evaluated, and the command line around it.

mod agreement;
mod bad_input;
mod commands;
mod community;
mod exploring;
mod files;
mod flags;
mod fuzz;
mod generate;
mod limits;
mod numbers;
mod pluscal;
mod printing;
mod reading;
mod remembering;
mod replacing;
mod scope;
mod steps;
mod support;
mod tlc;
mod values;
