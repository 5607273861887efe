//! From one instance to every size: a TLAPS proof of an invariant.

mod behavior;
mod bounds;
mod expand;
mod explicit;
mod facts;
mod formula;
mod generated;
mod module;
mod names;
mod obligation;
mod plan;
mod pointwise;
mod refine;
mod refute;
mod report;
mod script;
mod tlapm;
mod tuples;

pub use crate::verify::tlc::{Agreement, Claim, CrossCheck, Expected, Method, Tlc};
pub use report::{Assumption, FailedStep, Report, Verdict};

use crate::model::{DefId, Error, ErrorKind, Expr, Location, Model, read_source};
use crate::stop::{Stop, Stopped};
use module::{Heading, Rendered};
use plan::{Extent, Plan};
use refine::{Checked, Refiner};
use std::path::{Path, PathBuf};
use tlapm::Tlapm;

type Progress<'a> = &'a (dyn Fn(&str) + Sync);

/// An invariant in conjuncts, and what is known of how they depend on each other.
#[derive(Clone, Debug)]
pub(crate) struct Task {
    pub invariant: DefId,
    /// If it is empty, the theorem is about the invariant itself.
    pub property: Vec<DefId>,
    pub conjuncts: Vec<Conjunct>,
    /// Only advice: a step may come to cite other conjuncts, or fewer.
    pub supports: Vec<Support>,
}

#[derive(Clone, Debug)]
pub(crate) struct Conjunct {
    pub name: String,
    /// A call, if the conjunct is a definition.
    pub formula: Expr,
    pub location: Option<Location>,
    pub is_type: bool,
    /// Whether it was inferred to make the instance finite.
    pub is_bound: bool,
}

/// The conjuncts by which an action preserves another.
#[derive(Clone, Debug)]
pub(crate) struct Support {
    pub conjunct: String,
    pub action: Option<DefId>,
    pub uses: Vec<String>,
}

/// Where a proof goes, and what checks it. Both are known to be usable.
pub(crate) struct Prover {
    output: PathBuf,
    heading: Heading,
    /// A copy of the spec that tlapm can parse, if it needs one.
    copy: Option<(PathBuf, String)>,
    tlapm: Option<Tlapm>,
}

impl Prover {
    /// By default the proof goes beside the spec, and `tlapm` is looked up on the PATH.
    pub fn new(
        model: &Model,
        invariant: DefId,
        output: Option<&Path>,
        tlapm: Option<&Path>,
        jobs: usize,
    ) -> Result<Prover, Error> {
        let (host, text) = model.host();
        if !read_source(host).is_ok_and(|(saved, _)| saved == text) {
            let message = format!(
                "{} has unsaved changes, and the proof extends the saved file",
                host.display()
            );
            return Err(Error::new(ErrorKind::Input, message).with_help("save it first"));
        }
        let name = model.definition(invariant).name.replace('!', "_");
        let beside = host.with_file_name(format!("{}_{name}_proof.tla", model.module_name()));
        let output = output.map_or(beside, Path::to_owned);
        let mut heading = Heading {
            module: module_name(model, &output)?,
            extends: model.module_name().to_owned(),
        };
        generated::ensure_replaceable(&output)?;
        let tlapm = Tlapm::find(tlapm, model, jobs)?;
        let copy_name = format!("{}_tlaps", model.module_name());
        let copy = tuples::copy_of_host(model, &copy_name);
        let copy = copy.map(|text| (output.with_file_name(format!("{copy_name}.tla")), text));
        if let Some((path, text)) = &copy {
            generated::ensure_replaceable(path)?;
            if let Some(tlapm) = &tlapm {
                tlapm.workspace.write(&format!("{copy_name}.tla"), text)?;
            }
            heading.extends = copy_name;
        }
        Ok(Prover {
            output,
            heading,
            copy,
            tlapm,
        })
    }

    /// Writes the best proof that it finds before `stop` fires. A cancelled run writes nothing.
    pub fn prove(
        &self,
        model: &Model,
        task: &Task,
        stop: &Stop,
        progress: Progress,
    ) -> Result<Report, Error> {
        let property = task.property.iter().copied().map(Expr::call);
        if let Some(hidden) = [model.init.clone(), model.next.clone()]
            .into_iter()
            .chain(property)
            .find(|e| !model.can_print(e))
        {
            let message = format!(
                "{} cannot be written in {}",
                model.print(&hidden),
                model.module_name()
            );
            return Err(Error::new(ErrorKind::Unsupported, message)
                .with_help("run this on the module that the configuration belongs to"));
        }
        progress("working out the proof");
        let (rendered, mut report) = self.best_attempt(model, task, stop, progress)?;
        if stop.check() == Err(Stopped::Cancelled) {
            return Err(Stopped::Cancelled.into());
        }
        if let Some((path, copy)) = &self.copy {
            generated::write(path, copy)?;
        }
        generated::write(&self.output, &rendered.text.lines.join("\n"))?;
        self.add_notes(model, &mut report);
        Ok(report)
    }

    /// A proof for every size, or failing that one within the bounds.
    fn best_attempt(
        &self,
        model: &Model,
        task: &Task,
        stop: &Stop,
        progress: Progress,
    ) -> Result<(Rendered, Report), Error> {
        let limits = limits(model, task).join(", ");
        let attempt = |plan: &mut Plan, extent, stop: &Stop| {
            self.attempt(plan, extent, &limits, stop, progress)
        };
        let mut unbounded = filled_plan(model, task, Extent::Unbounded, stop);
        if !has_usable_limits(model, task) {
            return attempt(&mut unbounded, Extent::Unbounded, stop);
        }
        let fill_bounded = || filled_plan(model, task, Extent::Bounded, stop);
        let mut bounded = unbounded.lacks_a_fact().then(fill_bounded);
        if let Some(bounded) = bounded.as_mut().filter(|plan| !plan.lacks_a_fact()) {
            return attempt(bounded, Extent::Bounded, stop);
        }
        let part = if bounded.is_some() { 0.5 } else { 1.0 };
        let first = attempt(&mut unbounded, Extent::Unbounded, &share(stop, part))?;
        if first.1.verdict != Verdict::Unproved || stop.check().is_err() {
            return Ok(first);
        }
        let second = attempt(
            &mut bounded.unwrap_or_else(fill_bounded),
            Extent::Bounded,
            stop,
        )?;
        Ok(if second.1.verdict == Verdict::Proved {
            second
        } else {
            first
        })
    }

    fn attempt(
        &self,
        plan: &mut Plan,
        extent: Extent,
        limits: &str,
        stop: &Stop,
        progress: Progress,
    ) -> Result<(Rendered, Report), Error> {
        let mut report = Report {
            verdict: Verdict::NotRun,
            output: self.output.clone(),
            theorem: plan.claim.clone(),
            obligations: 0,
            failed: 0,
            failures: Vec::new(),
            assumptions: Vec::new(),
            is_bounded: false,
            is_last_step_checked: false,
            notes: Vec::new(),
        };
        let heading = &self.heading;
        let rendered = match &self.tlapm {
            None => plan.render(heading, None),
            Some(tlapm) => {
                progress("checking the proof with tlapm");
                let checked = Refiner {
                    plan,
                    heading,
                    tlapm,
                    stop,
                    progress,
                }
                .refine()?;
                let is_proved = checked.is_proved();
                let Checked {
                    rendered,
                    results,
                    failures,
                    ..
                } = checked;
                report.verdict = if is_proved {
                    Verdict::Proved
                } else {
                    Verdict::Unproved
                };
                report.obligations = results.obligations;
                report.failed = results.failed.len() + results.unfinished;
                report.failures = failures;
                report.is_last_step_checked = is_proved && results.temporal_unchecked == 0;
                report
                    .notes
                    .extend(results.error.map(|error| format!("tlapm stopped: {error}")));
                if !is_proved && stop.check().is_err() {
                    report
                        .notes
                        .push("The time limit ended the search for a proof.".into());
                }
                rendered
            }
        };
        let model = plan.library.scope.model;
        let is_constrained = !model.constraints.is_empty() || !model.action_constraints.is_empty();
        report.is_bounded =
            extent == Extent::Bounded && (is_constrained || rendered.fixes_a_number);
        if extent == Extent::Unbounded && !limits.is_empty() {
            report.notes.push(format!(
                "The proof leaves out what only keeps the instance finite: {limits}."
            ));
        } else if report.is_bounded {
            report.notes.push(format!(
                "The proof rests on {limits}, so it does not cover every size."
            ));
        }
        report.assumptions = rendered.assumptions.clone();
        Ok((rendered, report))
    }

    fn add_notes(&self, model: &Model, report: &mut Report) {
        if let Some((path, _)) = &self.copy {
            report.notes.push(format!(
                r"tlapm cannot read bounds such as <<x, y>> \in S, so the proof extends {}, a copy of the spec in which they are written out.",
                path.display()
            ));
        }
        let real = |file: &Path| generated::folder(file).canonicalize().ok();
        if model
            .files()
            .any(|(module, _)| real(module) != real(&self.output))
        {
            report.notes.push(
                "To check it again, give tlapm the folders of the spec's modules with -I.".into(),
            );
        }
    }
}

/// Fires when this part of the time that is left has passed.
pub(crate) fn share(stop: &Stop, part: f64) -> Stop {
    let limit = stop.remaining().map(|left| left.mul_f64(part));
    limit.map_or_else(|| stop.clone(), |limit| stop.within(limit))
}

/// The names of the bounds and the constraints.
fn limits(model: &Model, task: &Task) -> Vec<String> {
    let bounds = task
        .conjuncts
        .iter()
        .filter(|conjunct| conjunct.is_limit(model));
    let constraints = model.constraints.iter().chain(&model.action_constraints);
    let constraints = constraints.map(|id| model.definition(*id).name.clone());
    bounds
        .map(|bound| bound.name.clone())
        .chain(constraints)
        .collect()
}

fn filled_plan<'m>(model: &'m Model, task: &Task, extent: Extent, stop: &Stop) -> Plan<'m> {
    let mut plan = plan::plan(model, task, extent, stop);
    // The search for witnesses must leave tlapm some time.
    plan.fill(&share(stop, 0.4));
    plan
}

fn has_usable_limits(model: &Model, task: &Task) -> bool {
    let mut constraints = model.constraints.iter().chain(&model.action_constraints);
    constraints.all(|id| model.can_print(&Expr::call(*id))) && !limits(model, task).is_empty()
}

fn module_name(model: &Model, output: &Path) -> Result<String, Error> {
    let name = output
        .file_name()
        .and_then(|name| name.to_str()?.strip_suffix(".tla"));
    let is_in_use = |name: &str| {
        ["TLAPS", "FiniteSetTheorems"].contains(&name)
            || model
                .files()
                .any(|(module, _)| module.file_stem() == output.file_stem())
    };
    let problem = match name {
        Some(name) if is_in_use(name) => "has the name of a module that the proof extends",
        Some(name) if crate::syntax::is_identifier(name) => return Ok(name.to_owned()),
        _ => "is not a name for a TLA+ module",
    };
    let error = Error::new(ErrorKind::Input, format!("{} {problem}", output.display()));
    Err(error.with_help("use letters, digits and underscores, followed by .tla"))
}
