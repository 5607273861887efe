//! Puts the engine's answers into words.

use super::models::file_name;
use super::report::{self, Conjunct, Place, Report, Role, Status, Step, Trace};
use super::sources::{Sources, Spec};
use crate::eval::{self, State};
use crate::ic3::{BadState, Source};
use crate::model::{DefId, Error, ErrorKind, Expr, VarId};
use crate::stop::Stopped;
use crate::synthesis::{CheckOutcome, CheckVerdict, Failure, Fault, Lemma, Support, Unchecked};
use tower_lsp::lsp_types::DiagnosticSeverity as Severity;

#[derive(Clone, Default)]
pub(super) struct Findings {
    pub report: Report,
    pub remarks: Vec<Remark>,
}

/// A diagnostic whose places follow the text.
#[derive(Clone)]
pub(super) struct Remark {
    pub place: Place,
    pub severity: Severity,
    pub code: &'static str,
    pub message: String,
    pub related: Vec<(Place, String)>,
    /// The states of a trace, each linked to its action.
    pub steps: Vec<(Place, String)>,
}

/// An admitted lemma.
#[derive(Clone)]
pub(super) struct Clause {
    pub id: usize,
    pub name: String,
    pub tla: String,
    pub source: Source,
    pub frame: Option<usize>,
    pub reason: Option<Reason>,
}

/// A step that must not be possible.
#[derive(Clone)]
pub(super) struct Reason {
    pub action: String,
    pub breaks: String,
    pub states: Trace,
}

impl Reason {
    pub fn new(spec: &Spec, bad: &BadState) -> Reason {
        Reason {
            action: bad.action.to_string(),
            breaks: bad.breaks.clone(),
            states: bad_step(spec, bad),
        }
    }
}

/// Enough of a violation to replay it on a changed spec.
#[derive(Clone)]
pub(super) struct Counterexample {
    pub property: String,
    pub variables: Vec<String>,
    pub states: Vec<State>,
}

pub(super) fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// ` on Node = {n1, n2}`, or nothing for a spec without constants.
pub(super) fn on_instance(instance: &str) -> String {
    match instance {
        "" => String::new(),
        _ => format!(" on {instance}"),
    }
}

/// How far a proof reaches beyond what its instance says.
pub(super) fn extent(is_unbounded: bool) -> &'static str {
    if is_unbounded {
        ", for all integers and lengths"
    } else {
        ""
    }
}

pub(super) fn not_checked(unchecked: &[Unchecked]) -> impl Iterator<Item = String> {
    unchecked
        .iter()
        .map(|it| format!("Not checked: {}: {}.", it.name, it.reason))
}

impl Remark {
    pub fn new(place: Place, severity: Severity, code: &'static str, message: String) -> Remark {
        Remark {
            place,
            severity,
            code,
            message,
            related: Vec::new(),
            steps: Vec::new(),
        }
    }

    /// At `place` if that is in the document; otherwise at `anchor`, with a link to it.
    pub fn moved_to(mut self, place: Option<Place>) -> Remark {
        match place {
            Some(place) if place.location.uri == self.place.location.uri => self.place = place,
            Some(place) => self.related.insert(0, (place, "defined here".into())),
            None => {}
        }
        self
    }

    /// Adds a link for each step, to its action.
    fn with_steps(mut self, trace: &Trace) -> Remark {
        for (index, step) in trace.steps.iter().enumerate() {
            let place = step.location.as_ref().unwrap_or(&self.place).clone();
            let changes = trace.changes(index).join(", ");
            let line = format!("{index}. {}: {changes}", step.action);
            self.steps.push((place, line));
        }
        self
    }
}

impl Clause {
    pub fn new(spec: &Spec, lemma: &Lemma) -> Clause {
        Clause {
            id: lemma.id,
            name: lemma.name.clone(),
            tla: lemma.tla.clone(),
            source: lemma.source,
            frame: lemma.frame,
            reason: lemma.reason.as_ref().map(|bad| Reason::new(spec, bad)),
        }
    }

    /// It links to `anchor` until it is in the text.
    pub fn conjunct(&self, anchor: &Place) -> Conjunct {
        let is_bound = self.source == Source::Bound;
        Conjunct {
            name: self.name.clone(),
            tla: self.tla.clone(),
            role: if is_bound { Role::Type } else { Role::Lemma },
            source: Some(self.source.as_str().to_owned()),
            broken: false,
            location: Some(Place {
                name: Some(self.name.clone()),
                ..anchor.clone()
            }),
        }
    }
}

/// The message and its help, with the file and line unless the diagnostic stands there.
pub(super) fn error_text(error: &Error, with_location: bool) -> String {
    let location = error.location.as_ref().filter(|_| with_location);
    let location = location.map(|at| format!("{}:{}: ", file_name(&at.path), at.line));
    let help = error.help.as_ref().map(|help| format!("; {help}"));
    let (location, help) = (location.unwrap_or_default(), help.unwrap_or_default());
    format!("{location}{}{help}", error.message)
}

pub(super) fn is_cancelled(error: &Error) -> bool {
    error.kind() == ErrorKind::Stopped(Stopped::Cancelled)
}

fn is_bad_input(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Input | ErrorKind::Evaluation)
}

pub(super) fn error_remark(sources: &Sources, anchor: Place, error: &Error) -> Remark {
    let place = error.location.as_ref().and_then(|at| sources.place(at));
    let is_elsewhere = (place.as_ref()).is_none_or(|place| place.location.uri != sources.uri);
    let message = error_text(error, is_elsewhere);
    let mut remark = match is_bad_input(error) {
        true => Remark::new(anchor, Severity::ERROR, "error", message),
        false => Remark::new(anchor, Severity::WARNING, "unknown", message),
    }
    .moved_to(place);
    remark
        .related
        .iter_mut()
        .for_each(|(_, label)| *label = "here".into());
    remark
}

pub(super) fn failure(sources: &Sources, anchor: &Place, error: &Error) -> Findings {
    if is_cancelled(error) {
        return Findings {
            report: Report::new(Status::Cancelled, "The run was cancelled."),
            remarks: Vec::new(),
        };
    }
    let status = match is_bad_input(error) {
        true => Status::Error,
        false => Status::Unknown,
    };
    Findings {
        report: Report::new(status, error_text(error, true)),
        remarks: vec![error_remark(sources, anchor.clone(), error)],
    }
}

/// A definition as it is written, without its name.
fn written(spec: &Spec, formula: &Expr, definition: Option<DefId>) -> String {
    let body = definition.map_or(formula, |id| &spec.model.definition(id).body);
    let Some(span) = body.span() else {
        return spec.model.print(body);
    };
    let indent = spec.model.locate(span).column - 1;
    let lines = spec.model.source_text(span).lines();
    let unindented = lines.map(|line| {
        let spaces = line.len() - line.trim_start_matches(' ').len();
        &line[spaces.min(indent)..]
    });
    unindented.collect::<Vec<_>>().join("\n")
}

pub(super) fn property(spec: &Spec, id: DefId) -> Conjunct {
    Conjunct {
        name: spec.model.definition(id).name.clone(),
        tla: written(spec, &Expr::call(id), Some(id)),
        role: Role::Property,
        source: None,
        broken: false,
        location: spec.place_of(Some(id)),
    }
}

pub(super) fn support(spec: &Spec, support: &Support) -> report::Support {
    report::Support {
        conjunct: support.conjunct.clone(),
        action: support.action.clone(),
        uses: support.uses.clone(),
        location: spec.place_of(support.definition),
    }
}

/// With every variable, if `shown` is empty.
fn table<'a>(
    spec: &Spec,
    title: String,
    shown: &[VarId],
    rows: impl IntoIterator<Item = (String, Option<Place>, &'a State)>,
) -> Trace {
    let variables = &spec.model.variables;
    let is_shown = |column: &usize| shown.is_empty() || shown.contains(&VarId(*column));
    let columns: Vec<usize> = (0..variables.len()).filter(is_shown).collect();
    let steps = rows.into_iter().map(|(action, location, state)| Step {
        action,
        location,
        values: columns.iter().map(|&c| state[c].to_string()).collect(),
    });
    Trace {
        title,
        variables: columns.iter().map(|&c| variables[c].name.clone()).collect(),
        steps: steps.collect(),
    }
}

pub(super) fn bad_step(spec: &Spec, bad: &BadState) -> Trace {
    let action = spec.place_of(bad.action.definition);
    let before = ("Before".to_owned(), None, &bad.state);
    let after = (bad.next.as_ref()).map(|next| (bad.action.to_string(), action, next));
    let title = format!("{} breaks {}", bad.action, bad.breaks);
    table(
        spec,
        title,
        &bad.relevant,
        [before].into_iter().chain(after),
    )
}

fn initial_row<'a>(spec: &Spec, state: &'a State) -> (String, Option<Place>, &'a State) {
    let init = &spec.model.init;
    let place = match init.kind() {
        crate::model::Kind::Call(id, _) => spec.place_of(Some(*id)),
        _ => init.span().and_then(|span| spec.place(span)),
    };
    ("Initial state".to_owned(), place, state)
}

fn behaviour(spec: &Spec, title: &str, trace: &eval::Trace) -> Trace {
    let rows = trace.steps.iter().map(|step| match &step.action {
        Some(action) => (
            action.to_string(),
            spec.place_of(action.definition),
            &step.state,
        ),
        None => initial_row(spec, &step.state),
    });
    table(spec, title.to_owned(), &[], rows)
}

pub(super) fn violation(spec: &Spec, property: &str, trace: &eval::Trace) -> Findings {
    let (model, trace) = eval::with_abstraction(&spec.model, property, trace);
    let trace = behaviour(
        &Spec {
            model,
            sources: spec.sources.clone(),
        },
        "Counterexample",
        &trace,
    );
    let when = match trace.steps.len() {
        0 | 1 => "in an initial state".to_owned(),
        states => format!("after {}", count(states - 1, "step")),
    };
    let instance = on_instance(&spec.model.instance());
    let summary = format!("{property} is violated {when}{instance}.");
    let actions: Vec<&str> = trace.steps.iter().skip(1).map(|s| &*s.action).collect();
    let message = format!("{summary}\n{}", actions.join(" → "));
    let anchor = spec.sources.anchor(&[property]);
    let remark = Remark::new(anchor, Severity::ERROR, "unsafe", message.trim_end().into());
    Findings {
        remarks: vec![remark.with_steps(&trace)],
        report: Report {
            traces: vec![trace],
            ..Report::new(Status::Unsafe, summary)
        },
    }
}

/// An expression has no value in a reachable state.
pub(super) fn evaluation_failure(
    spec: &Spec,
    anchor: &Place,
    error: &Error,
    trace: &eval::Trace,
) -> Findings {
    let trace = behaviour(spec, "The steps to the error", trace);
    let Findings {
        mut report,
        remarks,
    } = failure(&spec.sources, anchor, error);
    let remarks = remarks.into_iter().map(|r| r.with_steps(&trace)).collect();
    report.traces.push(trace);
    Findings { report, remarks }
}

fn fault(spec: &Spec, invariant: &str, Failure { conjunct, fault }: &Failure) -> (Remark, Trace) {
    let name = &conjunct.name;
    let anchor = spec.sources.anchor(&[invariant]);
    let place = conjunct_place(spec, conjunct);
    let (severity, place, trace) = match fault {
        Fault::Initiation { state } => {
            let title = format!("{name} is false in an initial state");
            let trace = table(spec, title, &[], [initial_row(spec, state)]);
            (Severity::WARNING, place, trace)
        }
        Fault::Consecution(bad) => {
            let title = format!("{name} is not preserved by {}", bad.action);
            (
                Severity::WARNING,
                place,
                Trace {
                    title,
                    ..bad_step(spec, bad)
                },
            )
        }
        Fault::Implication { state } => {
            let title = format!("{invariant} does not imply {name}");
            let trace = table(spec, title, &[], [("Allowed".to_owned(), None, state)]);
            (Severity::INFORMATION, None, trace)
        }
    };
    let mut message = format!("{}.", trace.title);
    let labels = match trace.steps.len() {
        1 => ["In", ""],
        _ => ["Before", "After"],
    };
    for (index, label) in labels.iter().enumerate().take(trace.steps.len()) {
        message += &format!("\n{label}:\n    {}", trace.changes(index).join("\n    "));
    }
    let mut remark = Remark::new(anchor, severity, "not-inductive", message).moved_to(place);
    let links = trace
        .steps
        .iter()
        .filter_map(|s| Some((s.location.clone()?, s.action.clone())));
    remark.related.extend(links);
    (remark, trace)
}

fn conjunct_place(spec: &Spec, conjunct: &crate::synthesis::Conjunct) -> Option<Place> {
    let inline = || spec.place(conjunct.span?);
    spec.place_of(conjunct.definition).or_else(inline)
}

/// What the failures amount to, in words that follow "The invariant is".
fn failure_label(failures: &[Failure]) -> String {
    let names = |implication: bool| {
        let is_wanted = |f: &&Failure| matches!(f.fault, Fault::Implication { .. }) == implication;
        let names = failures.iter().filter(is_wanted).map(|f| &*f.conjunct.name);
        names.collect::<Vec<&str>>()
    };
    match names(false).len() {
        0 => format!("inductive, but does not imply {}", names(true).join(", ")),
        1 => "not inductive: 1 conjunct fails".to_owned(),
        several => format!("not inductive: {several} conjuncts fail"),
    }
}

pub(super) fn failures(spec: &Spec, invariant: &str, failures: &[Failure]) -> Findings {
    let (remarks, traces) = failures.iter().map(|f| fault(spec, invariant, f)).unzip();
    let summary = format!("{invariant} is {}.", failure_label(failures));
    let report = Report {
        traces,
        ..Report::new(Status::NotInductive, summary)
    };
    Findings { report, remarks }
}

/// The verdict in a few words, and in full.
pub(super) fn check(
    spec: &Spec,
    invariant: &str,
    properties: &[DefId],
    outcome: &CheckOutcome,
) -> (String, Findings) {
    let mut broken: &[Failure] = &[];
    let (label, mut findings) = match &outcome.verdict {
        CheckVerdict::Inductive => {
            let given = match outcome.added.is_empty() {
                true => "",
                false => "with added types, ",
            };
            let label = format!(
                "{given}inductive{}{}",
                on_instance(&outcome.instance),
                extent(outcome.is_unbounded)
            );
            let report = Report::new(Status::Inductive, format!("{invariant} is {label}."));
            let remarks = Vec::new();
            (label, Findings { report, remarks })
        }
        CheckVerdict::NotInductive(found) => {
            broken = found;
            (failure_label(found), failures(spec, invariant, found))
        }
        CheckVerdict::Unknown(error) => return unchecked(&spec.sources, invariant, error),
    };
    let block = spec.sources.text.block(invariant);
    let conjuncts = outcome.conjuncts.iter().map(|conjunct| {
        let name = &conjunct.name;
        let is_property = conjunct
            .definition
            .is_some_and(|id| properties.contains(&id));
        Conjunct {
            name: name.clone(),
            tla: written(spec, &conjunct.formula, conjunct.definition),
            role: match (conjunct.is_type, is_property) {
                (true, _) => Role::Type,
                (_, true) => Role::Property,
                _ => Role::Lemma,
            },
            source: block.and_then(|block| block.definition(name)?.source.clone()),
            broken: broken.iter().any(|failure| failure.conjunct.name == *name),
            location: conjunct_place(spec, conjunct),
        }
    });
    let report = &mut findings.report;
    report.conjuncts = conjuncts.collect();
    report.supports = outcome.supports.iter().map(|s| support(spec, s)).collect();
    let added = outcome
        .added
        .iter()
        .map(|tla| format!("Added and checked: {tla}"));
    report.notes = added
        .chain(outcome.warnings.clone())
        .chain(not_checked(&outcome.unchecked))
        .collect();
    report.implementations = outcome.implementations.clone();
    (label, findings)
}

pub(super) fn unchecked(sources: &Sources, invariant: &str, error: &Error) -> (String, Findings) {
    let findings = failure(sources, &sources.anchor(&[invariant]), error);
    ("not checked".to_owned(), findings)
}
