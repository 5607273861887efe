//! Finds Z3, and runs it on one query at a time.

use super::script::read_values;
use super::{Assignment, Term, Terms};
use crate::eval::memory_limit_mib;
use crate::model::{Error, ErrorKind};
use crate::process::{Workspace, locate};
use crate::stop::Stop;
use rayon::prelude::*;
use std::path::{Path, PathBuf};
use std::process::Command;

pub const INSTALL_HINT: &str = "install Z3 with `pip install z3-solver`";
/// Where TLAPS 1.5 and 1.6 keep it, seen from the folder of `tlapm`.
const IN_TLAPS: [&str; 2] = ["../lib/tlaps/bin/z3", "../lib/tlapm/backends/bin/z3"];

#[derive(Clone, Debug)]
pub struct Z3(PathBuf);

pub enum Answer {
    Possible(Assignment),
    Impossible,
    /// With why not.
    Undecided(String),
}

impl Z3 {
    /// With no `program`, it tries the PATH and then TLAPS. One that is given must exist.
    pub fn find(program: Option<&Path>) -> Result<Option<Z3>, Error> {
        if let Some(program) = program {
            let message = format!("Z3 was not found at {}", program.display());
            let missing = || Error::new(ErrorKind::Input, message).with_help(INSTALL_HINT);
            return Ok(Some(Z3(locate(program).ok_or_else(missing)?)));
        }
        let in_tlaps = || {
            let tlapm = locate(Path::new("tlapm"))?.canonicalize().ok()?;
            IN_TLAPS
                .iter()
                .find_map(|place| locate(&tlapm.parent()?.join(place)))
        };
        Ok(locate(Path::new("z3")).or_else(in_tlaps).map(Z3))
    }

    pub fn require(program: Option<&Path>) -> Result<Z3, Error> {
        let missing = || Error::new(ErrorKind::Input, "Z3 was not found").with_help(INSTALL_HINT);
        Z3::find(program)?.ok_or_else(missing)
    }

    /// Whether each goal can be true. One that `stop` cuts short is undecided.
    pub fn solve(&self, terms: &Terms, goals: &[Term], stop: &Stop) -> Vec<Answer> {
        let answer = |&goal: &Term| match goal {
            Term::FALSE => Answer::Impossible,
            Term::TRUE => Answer::Possible(Assignment::default()),
            _ => (self.run(&terms.script(goal), stop))
                .unwrap_or_else(|error| Answer::Undecided(error.message.clone())),
        };
        goals.par_iter().with_max_len(1).map(answer).collect()
    }

    fn run(&self, script: &str, stop: &Stop) -> Result<Answer, Error> {
        stop.check()?;
        let workspace = Workspace::empty()?;
        workspace.write("query.smt2", script)?;
        let memory = (memory_limit_mib() / rayon::current_num_threads()).max(64);
        let mut command = Command::new(&self.0);
        command.args(["-smt2", &format!("-memory:{memory}"), "query.smt2"]);
        let output = workspace.run(command, stop)?;
        // Z3 goes on after an error, so only a first line is an answer to the whole query.
        let (first, rest) = output.text.split_once('\n').unwrap_or((&output.text, ""));
        Ok(match (first, output.status) {
            (_, None) => Answer::Undecided("Z3 did not finish in time".into()),
            ("unsat", _) => Answer::Impossible,
            ("sat", _) => match read_values(rest) {
                Some(values) => Answer::Possible(values),
                None => Answer::Undecided("the values that Z3 found cannot be read".into()),
            },
            (_, Some(status)) if first.is_empty() => {
                Answer::Undecided(format!("Z3 ended with {status}"))
            }
            _ => Answer::Undecided(format!("Z3 answered `{first}`")),
        })
    }
}
