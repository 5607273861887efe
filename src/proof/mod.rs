//! From one instance to every size: a TLAPS proof of an invariant.

mod advice;
mod behavior;
mod bounds;
mod branches;
mod expand;
mod explicit;
mod facts;
mod formula;
mod generated;
mod hardness;
mod heading;
mod module;
mod names;
mod obligation;
mod plan;
mod pointwise;
mod refine;
mod refute;
mod report;
mod script;
mod search;
mod spec;
mod suggestion;
mod temporal;
mod tlapm;
mod tuples;
mod vacuity;
mod views;

pub use crate::verify::tlc::{Agreement, Claim, CrossCheck, Expected, Method, Tlc};
pub(crate) use heading::Site;
pub use report::{Assumption, FailedStep, Report, Verdict};
pub(crate) use spec::replaced_in;
pub(crate) use temporal::ensure_safety;

use crate::model::{Binder, DefId, Error, ErrorKind, Expr, Kind, Location, Model, Op, read_source};
use crate::propose::llm::Adviser;
use crate::stop::{Stop, Stopped};
use heading::{Frame, Heading};
use search::Search;
use spec::Modules;
use std::ops::Range;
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
    pub goal: Option<Goal>,
}

/// A theorem of the spec, which the proof has to end in. It never rests on a bound.
#[derive(Clone, Debug)]
pub(crate) struct Goal {
    pub statement: String,
    /// The part of the host's text that its file lacks. The proof has to define what it uses of it.
    pub added: Range<usize>,
    /// Whether to give up on a step that takes long, since another invariant is still to be tried.
    pub is_hasty: bool,
}

/// The best proof that was found, which is in no file yet.
pub(crate) struct Draft {
    pub report: Report,
    text: String,
    /// For a proof in the spec: ranges of its text, in order, and what replaces each.
    pub edits: Vec<(Range<usize>, String)>,
}

impl Task {
    fn is_added(&self, model: &Model, id: DefId) -> bool {
        let place = model.locate(model.definition(id).span);
        let is_in = |goal: &Goal| goal.added.contains(&place.range.start);
        place.path == model.host().0 && self.goal.as_ref().is_some_and(is_in)
    }

    /// All that the theorem and its lemmas speak of.
    fn subject(&self, model: &Model) -> Expr {
        let named = self.property.iter().chain([&self.invariant]).copied();
        let named = named.chain(model.specification()).map(Expr::call);
        let conjuncts = self.conjuncts.iter().map(|part| &part.formula);
        let rest = conjuncts.chain([&model.init, &model.next]).cloned();
        Expr::op(Op::And, named.chain(rest))
    }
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
    /// Why no copy will do.
    obstacle: Option<String>,
    /// How to cite each of the spec's assumptions.
    stated: Vec<String>,
    tlapm: Option<Tlapm>,
}

impl Prover {
    /// By default the proof goes beside the spec, and `tlapm` is looked up on the PATH. `added` is
    /// the part of the host's text that its file lacks.
    pub fn new(
        model: &Model,
        title: &str,
        added: Range<usize>,
        output: Option<&Path>,
        tlapm: Option<&Path>,
        jobs: usize,
        stop: &Stop,
    ) -> Result<Prover, Error> {
        let mut saved = model.host().1.to_owned();
        saved.replace_range(added.clone(), "");
        ensure_saved(model, &saved)?;
        let (host, modules) = (model.host().0, Modules::of(model));
        let name = title.replace('!', "_");
        let beside = host.with_file_name(format!("{}_{name}_proof.tla", model.module_name()));
        let output = output.map_or(beside, Path::to_owned);
        let mut heading = Heading {
            module: module_name(model, &output)?,
            libraries: modules.libraries(),
            frame: Frame::Own(modules.providers(&saved)),
        };
        generated::ensure_replaceable(&output)?;
        let tlapm = Tlapm::find(tlapm, model, jobs)?;
        if let Some(tlapm) = &tlapm {
            tlapm
                .workspace
                .write(&format!("{}.tla", model.module_name()), &saved)?;
        }
        let copy_name = format!("{}_tlaps", model.module_name());
        let (mut copy, mut obstacle, mut stated) = (None, None, modules.assumptions());
        match spec::copy_of_host(model, &copy_name, added, stop) {
            None => {}
            Some(Err(why)) => obstacle = Some(why),
            Some(Ok((text, read))) => {
                let file = format!("{copy_name}.tla");
                let path = output.with_file_name(&file);
                generated::ensure_replaceable(&path)?;
                if let Some(tlapm) = &tlapm {
                    tlapm.workspace.write(&file, &text)?;
                }
                (heading.frame, copy) = (Frame::Own(vec![copy_name]), Some((path, text)));
                stated = Modules::of(&read).assumptions();
            }
        }
        stop.check()?;
        Ok(Prover {
            output,
            heading,
            copy,
            obstacle,
            stated,
            tlapm,
        })
    }

    /// For a proof that goes into the host, whose text need not be saved.
    pub fn in_spec(
        model: &Model,
        site: Site,
        tlapm: Option<&Path>,
        jobs: usize,
    ) -> Result<Prover, Error> {
        let modules = Modules::of(model);
        Ok(Prover {
            output: model.host().0.to_owned(),
            copy: None,
            obstacle: spec::theorem_in_use(&modules, site.range.start),
            stated: modules.assumptions_before(site.range.start),
            tlapm: Tlapm::find(tlapm, model, jobs)?,
            heading: Heading {
                module: model.module_name().to_owned(),
                libraries: [modules.libraries(), modules.instantiated()].concat(),
                frame: Frame::Spec(site),
            },
        })
    }

    pub fn has_tlapm(&self) -> bool {
        self.tlapm.is_some()
    }

    pub fn write(&self, draft: Draft) -> Result<Report, Error> {
        if let Some((path, copy)) = &self.copy {
            generated::write(path, copy)?;
        }
        generated::write(&self.output, &draft.text)?;
        Ok(draft.report)
    }

    /// The best proof that it finds before `stop` fires. A cancelled run has none.
    pub fn draft(
        &self,
        model: &Model,
        task: &Task,
        adviser: Option<&Adviser>,
        stop: &Stop,
        progress: Progress,
    ) -> Result<Draft, Error> {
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
        let subject = task.subject(model);
        if let Frame::Spec(site) = &self.heading.frame {
            ensure_in_sight(model, task, site)?;
        }
        let assumed = model.assumptions.iter().cloned();
        let limits = model.constraints.iter().chain(&model.action_constraints);
        let read = assumed.chain(limits.copied().map(Expr::call));
        let read = Expr::op(Op::And, read.chain([subject.clone()]));
        let misread = || spec::misreading(model, &Modules::of(model), &read);
        let obstacle = self.obstacle.clone().or_else(misread);
        let search = Search {
            prover: self,
            tlapm: self.tlapm.as_ref().filter(|_| obstacle.is_none()),
            model,
            task,
            adviser,
            progress,
        };
        let (rendered, mut report) = search.best_attempt(stop)?;
        if obstacle.is_some() && self.tlapm.is_some() {
            report.verdict = Verdict::Unproved;
        }
        report.notes.extend(obstacle);
        (report.notes).extend(adviser.into_iter().flat_map(Adviser::take_notes));
        if stop.check() == Err(Stopped::Cancelled) {
            return Err(Stopped::Cancelled.into());
        }
        self.add_notes(model, &subject, &mut report);
        Ok(Draft {
            report,
            text: rendered.text.lines.join("\n"),
            edits: rendered.edits,
        })
    }

    fn add_notes(&self, model: &Model, subject: &Expr, report: &mut Report) {
        let replaced = spec::replaced_in(model, subject).into_iter();
        let replaced: Vec<&str> = replaced.map(|id| &*model.definition(id).name).collect();
        if !replaced.is_empty() {
            report.notes.push(format!(
                "The theorem is about the spec's own {}, not what the configuration puts instead.",
                replaced.join(", ")
            ));
        }
        if let (Verdict::Unproved, Some(name)) =
            (report.verdict, of_several_arguments(model, subject))
        {
            report.notes.push(format!(
                "{name} has a function of several arguments, which the provers of tlapm 1.5 cannot open. \
                 An operator will do, or a function of one argument that is a tuple."
            ));
        }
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

/// The first definition with a function such as `[x \in S, y \in T |-> e]`.
fn of_several_arguments<'m>(model: &'m Model, subject: &Expr) -> Option<&'m str> {
    let is_one = |it: &Expr| match it.kind() {
        Kind::Bind(Binder::Function, bounds, _) | Kind::RecursiveFunction(_, bounds, _) => {
            bounds.len() > 1
        }
        _ => false,
    };
    let has_one = |id: &DefId| {
        formula::written_body(model, *id).is_some_and(|body| formula::contains(body, is_one))
    };
    let used = formula::reach(model, subject).definitions.into_iter();
    Some(&model.definition(used.filter(has_one).min()?).name)
}

/// A proof in the spec can use only what stands before it.
fn ensure_in_sight(model: &Model, task: &Task, site: &Site) -> Result<(), Error> {
    let used = formula::reach(model, &task.subject(model)).definitions;
    let later = used.into_iter().filter(|id| {
        let place = model.locate(model.definition(*id).span);
        place.path == model.host().0
            && place.range.start > site.range.end
            && !task.is_added(model, *id)
    });
    let Some(last) = later.max().map(|id| model.definition(id)) else {
        return Ok(());
    };
    let message = format!(
        "the proof needs {}, which is defined after the theorem",
        last.name
    );
    Err(Error::new(ErrorKind::Input, message)
        .with_help("move the theorem below it")
        .at(Some(model.locate(last.span))))
}

/// `host` is what the host's file should hold. A module in a jar has no file to compare with, and
/// a root that extends the host is no part of the proof.
fn ensure_saved(model: &Model, host: &str) -> Result<(), Error> {
    let is_unsaved = |(path, text): &(&Path, &str)| match read_source(path) {
        Ok((saved, _)) => saved != *text,
        Err(_) => generated::folder(path).is_dir(),
    };
    let others = model
        .files()
        .skip(1)
        .filter(|(path, _)| *path != model.host().0);
    let mut files = [(model.host().0, host)].into_iter().chain(others);
    let Some((path, _)) = files.find(is_unsaved) else {
        return Ok(());
    };
    let message = format!(
        "{} has unsaved changes, and the proof extends the saved file",
        path.display()
    );
    Err(Error::new(ErrorKind::Input, message).with_help("save it first"))
}

fn module_name(model: &Model, output: &Path) -> Result<String, Error> {
    let name = output
        .file_name()
        .and_then(|name| name.to_str()?.strip_suffix(".tla"));
    let is_in_use = |name: &str| {
        name == "TLAPS"
            || module::LIBRARIES.iter().any(|it| it.0 == name)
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
