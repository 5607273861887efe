//! The command line: one file for each command, and what they share.

mod check;
mod common;
mod constants;
mod cross_check;
mod definitions;
mod document;
mod explore;
mod loading;
mod progress;
mod proposers;
mod prove;
mod render;
mod report;
mod synth;
mod trace_file;
mod watchdog;

use clap::{CommandFactory, Parser, Subcommand};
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
    /// Find an inductive invariant that proves the properties, or a counterexample
    Synth(Box<synth::Args>),
    /// Decide whether a given invariant is inductive
    Check(check::Args),
    /// Check the invariants on every reachable state, as TLC does
    Explore(explore::Args),
    /// Write a TLAPS proof of the module's theorem or of an invariant, and check it with tlapm
    Prove(Box<prove::Args>),
    /// Serve an editor over the Language Server Protocol
    Lsp {
        /// Use standard input and output, as is always done
        #[arg(long)]
        stdio: bool,
    },
    /// Serve an agent over the Model Context Protocol, on standard input and output
    Mcp,
}

/// Runs the command that the process was started with.
pub fn run() -> ExitCode {
    match Cli::parse().command {
        Command::Synth(args) => args.common.execute(|session| synth::run(&args, session)),
        Command::Check(args) => args.common.execute(|session| check::run(&args, session)),
        Command::Explore(args) => args.common.execute(|session| explore::run(&args, session)),
        Command::Prove(args) => args.common.execute(|session| {
            loading::ensure_translated(&args.common.load_options().spec)?;
            prove::run(&args, session)
        }),
        Command::Lsp { .. } => crate::lsp::serve(),
        Command::Mcp => crate::mcp::serve(&Cli::command()),
    }
}
