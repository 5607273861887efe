//! The flags that every command on a spec takes, and the run that they set up.

use super::constants::Constant;
use super::loading::Loader;
use super::progress::Progress;
use super::render;
use super::report::{Report, Status};
use super::trace_file;
use super::watchdog::watch;
use crate::model::{DefId, Error, ErrorKind, Level, LoadOptions, Model};
use crate::stop::Stop;
use crate::synthesis::selection::require_safety;
use clap::builder::{PathBufValueParser, TypedValueParser};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::OnceLock;
use std::time::{Duration, Instant};

#[derive(clap::Args)]
pub(super) struct Common {
    /// The root module
    #[arg(value_name = "SPEC.tla", value_parser = PathBufValueParser::new().try_map(module_path))]
    spec: PathBuf,
    /// The TLC configuration [default: SPEC.cfg]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Set a constant, in place of the configuration's value, as in N=3; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = Constant::parse)]
    constant: Vec<Constant>,
    /// A folder or jar to search for modules, before TLA_PATH; may be repeated
    #[arg(long, value_name = "DIR")]
    include: Vec<PathBuf>,
    /// Print the result as one JSON object
    #[arg(long)]
    pub json: bool,
    /// Write the trace, or the first failing step, to this file in the ITF format
    #[arg(long, value_name = "FILE")]
    trace_out: Option<PathBuf>,
    /// Answer "unknown" after this long
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    /// Threads to use; 0 means one for each core
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = jobs)]
    pub jobs: usize,
    /// Seed for random choices
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// For the MCP server: print progress as lines, and stop when standard input closes
    #[arg(long, hide = true)]
    supervised: bool,
}

/// One run of a command.
pub(super) struct Session {
    pub stop: Stop,
    pub progress: Progress,
    pub loader: Loader,
    /// How many states there are, once the properties are known to hold in all of them.
    pub reachable: OnceLock<usize>,
}

/// TLC takes a module's name as well as its file's.
fn module_path(path: PathBuf) -> Result<PathBuf, &'static str> {
    match path.extension() {
        Some(found) if found == "cfg" => Err("give the .tla file, and this one with --config"),
        None if !path.exists() => Ok(path.with_extension("tla")),
        _ => Ok(path),
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| *seconds > 0.0);
    let duration = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or("give a positive number of seconds")
}

fn jobs(text: &str) -> Result<usize, &'static str> {
    let count = text.parse().ok().filter(|count| *count <= 1024);
    count.ok_or("give a number from 0 to 1024")
}

impl Common {
    /// Runs `command` under the time limit and prints its result, or its error.
    pub fn execute(&self, command: impl FnOnce(&Session) -> Result<Report, Error>) -> ExitCode {
        let started = Instant::now();
        let stop = Stop::default();
        cancel_on_signal(stop.clone());
        if self.supervised {
            cancel_at_end_of_input(stop.clone());
        }
        start_logging();
        let session = Session {
            loader: Loader::new(&self.constant),
            stop: self
                .timeout
                .map_or(stop.clone(), |limit| stop.within(limit)),
            progress: Progress::start(self.supervised),
            reachable: OnceLock::new(),
        };
        let print = |result: Result<Report, Error>| {
            session.progress.finish();
            let seconds = started.elapsed().as_secs_f64();
            let report = result.unwrap_or_else(|error| Report::of_error(&error));
            report
                .field("seconds", (seconds * 1e3).round() / 1e3)
                .print(self.json)
        };
        let give_up = |reason: Error| {
            print(Ok(
                Report::of_error(&reason).with_reachable(session.reachable.get().copied())
            ));
            std::process::exit(Status::Unknown as i32)
        };
        print(watch(
            &session.stop,
            || Error::on_panic(|| self.complete(command, &session)),
            give_up,
        ))
    }

    /// Adds what is the same for every command to its report.
    fn complete(
        &self,
        command: impl FnOnce(&Session) -> Result<Report, Error>,
        session: &Session,
    ) -> Result<Report, Error> {
        let trace_out = self.trace_out.as_deref();
        trace_out.map(trace_file::ensure_replaceable).transpose()?;
        let report = command(session)?.with_notes(session.loader.notes());
        Ok(match trace_out {
            Some(path) => trace_file::write(report, path, &self.spec),
            None => report,
        })
    }

    pub fn load_options(&self) -> LoadOptions {
        LoadOptions {
            spec: self.spec.clone(),
            config: self.config.clone(),
            include: self.include.clone(),
            ..LoadOptions::default()
        }
    }
}

impl Session {
    /// Loads a model and tells the user what was skipped.
    pub fn load(&self, options: &LoadOptions) -> Result<Model, Error> {
        Ok(self.noted(self.loader.load(options, &self.stop, &self.progress)?))
    }

    pub fn noted(&self, model: Model) -> Model {
        model.notes().iter().for_each(|note| self.note(note));
        model
    }

    pub fn note(&self, text: &str) {
        self.progress
            .print(&format!("note: {}", render::printable(text)));
    }
}

fn start_logging() {
    if std::env::var_os("TLA_INDUCT_DEBUG").is_some() {
        let logger = tracing_subscriber::fmt().with_max_level(tracing::Level::DEBUG);
        // It fails only if there is a logger already.
        let _ = logger.with_writer(std::io::stderr).try_init();
    }
}

/// The first signal lets the run end in order and stop its child processes. The second does not wait.
fn cancel_on_signal(stop: Stop) {
    let mut is_repeat = false;
    // Without a handler, a signal still ends the process.
    let _ = ctrlc::set_handler(move || {
        if std::mem::replace(&mut is_repeat, true) {
            std::process::exit(Status::Unknown as i32);
        }
        stop.cancel();
    });
}

/// Unlike a signal, this works on every platform, and also when the parent was killed.
fn cancel_at_end_of_input(stop: Stop) {
    std::thread::spawn(move || {
        std::io::copy(&mut std::io::stdin(), &mut std::io::sink()).ok();
        stop.cancel();
    });
}

/// The state predicate that the user gave for `flag`.
pub(super) fn predicate(model: &Model, flag: &str, name: &str) -> Result<DefId, Error> {
    let is_predicate = |id: DefId| {
        let definition = model.definition(id);
        definition.params.is_empty() && definition.level <= Level::State
    };
    let (problem, place) = match model.lookup(name) {
        Some(id) if is_predicate(id) => return Ok(id),
        Some(id) => (
            "is not a predicate on one state",
            Some(model.locate(model.definition(id).span)),
        ),
        None => ("is not defined", None),
    };
    let message = format!(
        "`{name}`, given for {flag}, {problem} in module {}",
        model.module_name()
    );
    let help = "name a definition with no parameters, primes or temporal operators";
    Err(Error::new(ErrorKind::Input, message)
        .with_help(help)
        .at(place))
}

/// The properties given for `--property`.
pub(super) fn named_properties(model: &Model, names: &[String]) -> Result<Vec<DefId>, Error> {
    let property = |name: &String| {
        match model.lookup(name) {
        Some(id) if require_safety(model, id).is_ok() => Ok(id),
        _ => predicate(model, "--property", name).map_err(|error| {
            error.with_help("name a definition with no parameters: a state predicate, `[][A]_v` or `Init /\\ [][A]_v`")
        }),
    }
    };
    names.iter().map(property).collect()
}
