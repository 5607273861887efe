//! The command line: one file for each command, and what they share.

mod common;
mod explore;
mod progress;
mod render;
mod report;

use clap::{Parser, Subcommand};
use std::process::ExitCode;

const EXIT_STATUSES: &str =
    "Exit status: 0 holds, 1 unsafe or not inductive, 2 bad input or usage, 3 unknown.";

/// Finds inductive invariants for TLA+ specifications.
#[derive(Parser)]
#[command(name = "tla-induct", version, after_help = EXIT_STATUSES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Check the invariants on every reachable state, as TLC does
    Explore(explore::Args),
}

/// Runs the command that the process was started with.
pub fn run() -> ExitCode {
    match Cli::parse().command {
        Command::Explore(args) => args.common.execute(|session| explore::run(&args, session)),
    }
}
