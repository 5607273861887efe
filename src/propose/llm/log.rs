//! The record of a run's calls as JSON Lines, and reading one back.

use super::settings::bad_setting;
use super::usage::Tokens;
use crate::model::Error;
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;
use std::fs::{File, OpenOptions};
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

pub(super) const FORMAT: u64 = 1;

/// One call: a line of the log. With neither `reply` nor `error`, the run ended first.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Record {
    pub format: u64,
    /// Tells apart the runs that share a file.
    pub run: String,
    pub module: Option<String>,
    pub provider: String,
    pub model: Option<String>,
    /// Counts from 1.
    pub call: u64,
    pub prompt: Option<String>,
    pub reply: Option<String>,
    pub cut_off: bool,
    pub error: Option<String>,
    pub tokens: Option<Tokens>,
    pub seconds: f64,
    /// How often the engine looked for the reply before it came. A replay makes it wait as long.
    pub polls: u64,
}

/// A log that is being written.
pub(super) struct Log {
    file: File,
    pub path: PathBuf,
}

impl Log {
    /// Opens the file for appending. One that holds anything but a log is left alone.
    pub fn open(path: &Path) -> Result<Log, Error> {
        let cannot = |cause: &dyn std::fmt::Display| {
            bad_setting(
                format!("cannot write the model log {}: {cause}", path.display()),
                "name a new file in a folder that exists, or an earlier log",
            )
        };
        let mut options = OpenOptions::new();
        let opened = options.read(true).append(true).create(true).open(path);
        let mut file = opened.map_err(|error| cannot(&error))?;
        match prepare_to_append(&mut file) {
            Ok(true) => Ok(Log {
                file,
                path: path.to_owned(),
            }),
            Ok(false) => Err(cannot(&"the file holds something else")),
            Err(error) => Err(cannot(&error)),
        }
    }

    pub fn append(&mut self, record: &Record) -> io::Result<()> {
        let mut line = serde_json::to_vec(record)?;
        line.push(b'\n');
        // One write, so that the lines of runs that share the file do not mix.
        self.file.write_all(&line)
    }
}

/// Whether the file is empty or a log. Ends a line that a killed run left unfinished.
fn prepare_to_append(file: &mut File) -> io::Result<bool> {
    const START: &[u8] = b"{\"format\":";
    if file.metadata()?.len() == 0 {
        return Ok(true);
    }
    let mut start = Vec::new();
    Read::take(&*file, 16).read_to_end(&mut start)?;
    if !start.starts_with(START) {
        return Ok(false);
    }
    let mut last = [0];
    file.seek(SeekFrom::End(-1))?;
    file.read_exact(&mut last)?;
    if last != *b"\n" {
        file.write_all(b"\n")?;
    }
    Ok(true)
}

/// A log that answers in place of a model.
pub(super) struct Replay {
    path: PathBuf,
    records: VecDeque<Record>,
    narrowed: bool,
}

impl Replay {
    pub fn read(path: &Path) -> Result<Replay, Error> {
        let cannot = |cause: String| {
            bad_setting(
                format!("cannot replay {}: {cause}", path.display()),
                "give a file that --llm-log wrote",
            )
        };
        let file = File::open(path).map_err(|error| cannot(error.to_string()))?;
        let mut records = VecDeque::new();
        for (number, line) in (1..).zip(BufReader::new(file).split(b'\n')) {
            let line = line.map_err(|error| cannot(error.to_string()))?;
            let line = String::from_utf8_lossy(&line);
            let record = parse_line(line.trim_start_matches('\u{feff}'));
            records.extend(record.map_err(|cause| cannot(format!("line {number} {cause}")))?);
        }
        Ok(Replay {
            path: path.to_owned(),
            records,
            narrowed: false,
        })
    }

    /// The next call of the last run on `module`.
    pub fn next(&mut self, module: &str) -> Result<Option<Record>, Error> {
        if !std::mem::replace(&mut self.narrowed, true) {
            let fits = |record: &&Record| record.module.as_ref().is_none_or(|name| name == module);
            let last = self.records.iter().rfind(fits).ok_or_else(|| {
                bad_setting(
                    format!("{} holds no call about {module}", self.path.display()),
                    "replay a log that was recorded with this spec",
                )
            })?;
            let run = last.run.clone();
            self.records.retain(|record| record.run == run);
        }
        Ok(self.records.pop_front())
    }
}

/// `None` for a blank line, and for one that a killed run left unfinished.
fn parse_line(line: &str) -> Result<Option<Record>, String> {
    let json: serde_json::Value = match serde_json::from_str(line) {
        Ok(json) => json,
        Err(error) if error.is_eof() => return Ok(None),
        Err(_) => return Err("is not JSON".into()),
    };
    match json["format"].as_u64() {
        Some(FORMAT) => serde_json::from_value(json).map_err(|error| format!("has an {error}")),
        Some(other) => Err(format!(
            "is in format {other}, and this version reads format {FORMAT}"
        )),
        None => Err("has no format number".into()),
    }
}
