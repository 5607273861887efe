//! The language model as a proposer, against loopback servers and scripts. Every key is made up.

mod budget;
mod clauses;
#[cfg(unix)]
mod command;
mod failures;
mod fixture;
mod lengths;
mod log;
mod privacy;
mod prompts;
mod scheduling;
mod server;
