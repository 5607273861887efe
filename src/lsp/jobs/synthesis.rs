//! "Synthesize invariant" and "Repair invariant".

use super::{Running, Update, Updates, insertion, settle_model};
use crate::ic3::Source;
use crate::lsp::document::{Offer, Outcome};
use crate::lsp::editor_model;
use crate::lsp::findings::{self, Clause, Counterexample, Findings, Remark, count, on_instance};
use crate::lsp::report::{Conjunct, Place, Report, Status};
use crate::lsp::session::Session;
use crate::lsp::settings::{CrossCheck, Settings};
use crate::lsp::sources::{Sources, Spec};
use crate::model::{DefId, Error, ErrorKind, Expr};
use crate::proof::{Agreement, Claim, Expected, Tlc};
use crate::propose::llm::{self, EditorModel};
use crate::smt::Z3;
use crate::stop::Stop;
use crate::synthesis::placement::Block;
use crate::synthesis::selection::Selection;
use crate::synthesis::{self, Earlier, Event, Invariant, MoreOptions, Options, Verdict};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;
use tower_lsp::lsp_types::{DiagnosticSeverity, MessageType};

pub(in crate::lsp) enum Goal {
    /// For these properties, or else the configuration's.
    Fresh(Vec<String>),
    /// From this invariant, which is an inserted one or the user's own.
    Repair(String),
}

/// A goal, read against the document.
struct Plan {
    sources: Sources,
    properties: Vec<String>,
    /// The block that the result replaces.
    block: Option<Block>,
    reuses_lemmas: bool,
    /// The user's invariant, which the result strengthens.
    strengthens: Option<String>,
}

impl Plan {
    fn new(sources: Sources, goal: Goal) -> Plan {
        let reuses_lemmas = matches!(goal, Goal::Repair(_));
        let (mut properties, strengthens) = match goal {
            Goal::Fresh(properties) => (properties, None),
            Goal::Repair(name) => match sources.text.block(&name) {
                Some(block) => (block.properties.clone(), None),
                None => (Vec::new(), Some(name)),
            },
        };
        if properties.is_empty() {
            properties = sources.configured_invariants();
        }
        if properties.is_empty() {
            properties.extend(strengthens.clone());
        }
        let block = sources
            .text
            .blocks()
            .iter()
            .find(|b| b.is_for(&properties))
            .cloned();
        Plan {
            sources,
            properties,
            block,
            reuses_lemmas,
            strengthens,
        }
    }

    fn prepare(&self, stop: &Stop) -> Result<(Spec, Options), Error> {
        let text = self.sources.text.as_str();
        if let Err(error) = self.sources.text.checked_blocks() {
            return Err(Error::new(ErrorKind::Input, error.to_string()));
        }
        let mut sources = self.sources.clone();
        if let Some(block) = &self.block {
            sources = sources.with_text(block.blank(text));
            let config = &mut sources.options.config_text;
            *config = config.as_ref().map(|config| block.blank_in_config(config));
        }
        let spec = sources.load(stop)?;
        if self.properties.is_empty() {
            let error = Error::new(ErrorKind::Input, "there is no property to prove");
            return Err(error.with_help("put the cursor on one, or add INVARIANT to the .cfg"));
        }
        let mut options = Options {
            property: spec.lookup_all(&self.properties)?,
            ..Options::default()
        };
        if let Some(block) = &self.block {
            let earlier = Earlier::read(text, block, &spec.model)?;
            options.name = Some(block.name.clone());
            options.keep = earlier.own;
            if self.reuses_lemmas {
                options.start_from = earlier.lemmas;
            }
        }
        if let Some(name) = self
            .strengthens
            .as_ref()
            .filter(|n| !self.properties.contains(n))
        {
            options.keep.push(Expr::call(spec.lookup(name)?));
        }
        Ok((spec, options))
    }

    fn block_text<'a>(&self, sources: &'a Sources) -> Option<&'a str> {
        let block = sources
            .text
            .blocks()
            .iter()
            .find(|b| b.is_for(&self.properties))?;
        Some(&sources.text.as_str()[block.range.clone()])
    }
}

pub(in crate::lsp) async fn synthesize(session: Arc<Session>, path: PathBuf, goal: Goal) {
    let named = match &goal {
        Goal::Fresh(properties) => properties.first().map(String::as_str),
        Goal::Repair(_) => None,
    };
    let Some(sources) = settle_model(&session, &path, named).await else {
        return;
    };
    let goal = match goal {
        Goal::Fresh(names) if names.is_empty() && sources.configured_invariants().is_empty() => {
            let copy = sources.clone();
            Goal::Fresh(
                session
                    .blocking(move || other_properties(&copy))
                    .await
                    .unwrap_or_default(),
            )
        }
        goal => goal,
    };
    let plan = Arc::new(Plan::new(sources, goal));
    let title = match (plan.reuses_lemmas, plan.properties.join(", ")) {
        (_, names) if names.is_empty() => "Finding an invariant".to_owned(),
        (true, names) => format!("Repairing the invariant for {names}"),
        (false, names) => format!("Finding an invariant for {names}"),
    };
    // A configuration usually lists its type invariant first.
    let anchor = plan
        .sources
        .anchor(&plan.properties.iter().rev().collect::<Vec<_>>());
    let Some(job) = Running::begin(&session, &plan.sources, title, anchor.clone()).await else {
        return;
    };
    let fingerprint = job.fingerprint_of(&plan.sources).await;
    let (shared, settings) = (plan.clone(), session.settings());
    let model = editor_model::connect(&session, &settings);
    let result =
        job.drive(move |stop, updates| run(&shared, &settings, model, &anchor, stop, updates));
    let mut outcome = noticing_if_stuck(&session, &plan.sources, result)
        .await
        .unwrap_or_else(|error| job.failed(&plan.sources, &error));
    outcome.fingerprints.extend(fingerprint);

    let Some(offer) = outcome
        .offer
        .clone()
        .filter(|_| outcome.findings.report.status == Status::Inductive)
    else {
        job.finish(outcome).await;
        return;
    };
    let now = super::model_choice::sources(&session, &path).await;
    if now.is_some_and(|now| plan.block_text(&now) != plan.block_text(&plan.sources)) {
        if job.finish(outcome).await {
            let message = format!(
                "The old block was edited during the run. To replace it all the same, use the \
                 code action \"Insert {}\".",
                offer.name
            );
            session.tell(MessageType::WARNING, &message).await;
        }
        return;
    }
    if let Some(name) = &plan.strengthens {
        session.update(&path, |document| {
            document.marked.retain(|marked| marked != name)
        });
    }
    insertion::deliver(job, outcome, offer).await;
}

/// What there is to prove where the configuration has no invariant.
fn other_properties(sources: &Sources) -> Result<Vec<String>, Error> {
    let model = sources.load(&Stop::default())?.model;
    let required = Selection::new(&model, &[], false)?
        .for_search(&model)?
        .required;
    Ok(required
        .into_iter()
        .map(|id| model.definition(id).name.clone())
        .collect())
}

/// The search is stuck if it takes long, or has to rule out single states.
async fn noticing_if_stuck(
    session: &Session,
    sources: &Sources,
    run: impl Future<Output = Result<Outcome, Error>>,
) -> Result<Outcome, Error> {
    let Some(patience) = editor_model::patience(session, &session.settings()) else {
        return run.await;
    };
    let (started, mut run) = (Instant::now(), std::pin::pin!(run));
    let early = tokio::time::timeout(patience, &mut run).await.ok();
    let mut clauses = early.iter().flatten().flat_map(|outcome| &outcome.clauses);
    if started.elapsed() >= patience || clauses.any(|clause| clause.source == Source::Exact) {
        editor_model::say_stuck(session, &sources.uri).await;
    }
    match early {
        Some(result) => result,
        None => run.await,
    }
}

fn run(
    plan: &Plan,
    settings: &Settings,
    editor: Option<EditorModel>,
    anchor: &Place,
    stop: &Stop,
    updates: &Updates,
) -> Result<Outcome, Error> {
    let (spec, mut options) = plan.prepare(stop)?;
    let proposers = llm::choose_in_editor(&settings.proposers, &settings.llm, editor)?;
    options.search = proposers.search;
    options.proposers = proposers.others;
    options.seed = settings.seed;
    options.jobs = settings.jobs;

    let properties = options.property.clone();
    let goals: Vec<Conjunct> = properties
        .iter()
        .map(|&id| findings::property(&spec, id))
        .collect();
    let shown = goals.clone();
    updates.change(|job| job.report.conjuncts = shown);
    let events = |event| forward(&spec, event, updates);
    let more = MoreOptions {
        z3: settings.z3_path.clone(),
        ..MoreOptions::default()
    };
    let result = synthesis::synthesize_with(&spec.model, options, &more, stop, &events)?;

    let mut outcome = conclude(&spec, plan, anchor, goals, &result.verdict);
    let notes = &mut outcome.findings.report.notes;
    notes.extend(result.reachable.map(explored));
    notes.extend(findings::not_checked(&result.unchecked));
    let candidate = result.candidate.iter();
    notes.extend(candidate.map(|it| {
        format!(
            "This holds within a window of small numbers and lengths:\n{}",
            it.definitions
        )
    }));
    notes.extend(result.warnings.iter().cloned());
    let usage = proposers.meter.map(|meter| meter.usage());
    notes.extend(
        usage
            .filter(|usage| usage.calls > 0)
            .map(|usage| usage.to_string()),
    );
    for warning in result.warnings {
        let remark = Remark::new(
            anchor.clone(),
            DiagnosticSeverity::WARNING,
            "warning",
            warning,
        );
        outcome.findings.remarks.push(remark);
    }
    if let (CrossCheck::Tlc | CrossCheck::Z3, Verdict::Inductive(found)) =
        (settings.cross_check, &result.verdict)
    {
        updates.send(Update::Phase("asking for a second opinion".into()));
        match cross_check(&spec, found, &properties, settings, stop) {
            Ok(note) => updates.send(Update::Note(note)),
            Err(message) => {
                let remark =
                    Remark::new(anchor.clone(), DiagnosticSeverity::ERROR, "error", message);
                outcome.findings.report.status = Status::Error;
                outcome.findings.report.summary = remark.message.clone();
                outcome.findings.remarks.push(remark);
                outcome.offer = None;
            }
        }
    }
    Ok(outcome)
}

fn explored(states: usize) -> String {
    format!(
        "There is no violation in the {}.",
        count(states, "reachable state")
    )
}

/// `Err` only when the other tool disagrees.
fn cross_check(
    spec: &Spec,
    found: &Invariant,
    property: &[DefId],
    settings: &Settings,
    stop: &Stop,
) -> Result<String, String> {
    let claim = Claim {
        definitions: &found.definitions,
        invariant: &found.name,
        property,
        expected: Expected::Inductive,
    };
    let opinion = match settings.cross_check {
        CrossCheck::Z3 => Z3::require(settings.z3_path.as_deref())
            .and_then(|z3| synthesis::second_opinion(&z3, &spec.model, &claim, None, stop)),
        _ => Tlc::find(settings.tla_tools_path.as_deref())
            .and_then(|tlc| tlc.cross_check(&spec.model, &claim, stop)),
    };
    match opinion {
        Ok(opinion) if opinion.agreement == Agreement::Disagrees => Err(opinion.message),
        Ok(opinion) => Ok(opinion.message),
        Err(error) => Ok(format!(
            "No cross-check: {}",
            findings::error_text(&error, true)
        )),
    }
}

fn forward(spec: &Spec, event: Event, updates: &Updates) {
    match event {
        Event::Phase(phase) => updates.send(Update::Phase(phase)),
        Event::Note(note) => updates.send(Update::Note(note)),
        Event::Explored { states } => updates.send(Update::Note(explored(states))),
        Event::Progress { frame, clauses } => updates.change(move |job| {
            (job.report.frame, job.report.clauses) = (Some(frame), Some(clauses));
        }),
        Event::Admitted(lemma) => {
            let clause = Clause::new(spec, &lemma);
            updates.change(|job| {
                job.forget(clause.id);
                job.report.conjuncts.push(clause.conjunct(&job.anchor));
                job.clauses.push(clause);
                job.report.clauses = Some(job.clauses.len());
            });
        }
        Event::Retracted { id } => updates.change(move |job| job.forget(id)),
        Event::Supported(support) => {
            let new = findings::support(spec, &support);
            updates.change(|job| {
                let supports = &mut job.report.supports;
                supports.retain(|old| old.conjunct != new.conjunct || old.action != new.action);
                supports.push(new);
            });
        }
    }
}

fn conclude(
    spec: &Spec,
    plan: &Plan,
    anchor: &Place,
    goals: Vec<Conjunct>,
    verdict: &Verdict,
) -> Outcome {
    let mut outcome = Outcome::default();
    let claim = |name: &String| match spec.model.lookup(name) {
        Some(id) if spec.model.exceeds_safety(id) => format!("the safety part of {name}"),
        _ => name.clone(),
    };
    let properties = Vec::from_iter(plan.properties.iter().map(claim)).join(", ");
    let (found, implies) = match verdict {
        Verdict::Inductive(found) => {
            let instance = on_instance(found.instances.first().map_or("", String::as_str));
            let lemmas = count(found.lemmas.len(), "lemma");
            let summary = format!(
                "{} proves {properties} with {lemmas}{instance}{}.",
                found.name,
                findings::extent(found.is_unbounded)
            );
            outcome.findings.report = Report::new(Status::Inductive, summary);
            (Some(found), plan.properties.clone())
        }
        Verdict::Unsafe { property, trace } => {
            outcome.findings = findings::violation(spec, property, trace);
            outcome.counterexample = Some(Counterexample {
                property: property.clone(),
                variables: spec
                    .model
                    .variables
                    .iter()
                    .map(|v| v.name.clone())
                    .collect(),
                states: trace.steps.iter().map(|step| step.state.clone()).collect(),
            });
            (None, Vec::new())
        }
        Verdict::Failed { error, trace } => {
            outcome.findings = findings::evaluation_failure(spec, anchor, error, trace);
            (None, Vec::new())
        }
        Verdict::Unknown {
            reason,
            partial,
            remaining,
        } => {
            outcome.findings = findings::failure(&spec.sources, anchor, reason);
            let Findings { report, remarks } = &mut outcome.findings;
            if !findings::is_cancelled(reason) {
                report.summary = format!(
                    "No invariant was found for {properties}: {}",
                    report.summary
                );
                report
                    .traces
                    .extend(remaining.iter().map(|bad| findings::bad_step(spec, bad)));
                for remark in remarks {
                    remark.message = report.summary.clone();
                    let open = report.traces.iter();
                    remark
                        .message
                        .extend(open.map(|t| format!("\nStill possible: {}", t.title)));
                }
            }
            (
                partial.as_ref().filter(|found| !found.lemmas.is_empty()),
                Vec::new(),
            )
        }
    };
    if let Some(found) = found {
        outcome.clauses = found
            .lemmas
            .iter()
            .map(|lemma| Clause::new(spec, lemma))
            .collect();
        let report = &mut outcome.findings.report;
        report.conjuncts = goals;
        report.implementations = found.implementations.clone();
        report
            .conjuncts
            .extend(outcome.clauses.iter().map(|clause| clause.conjunct(anchor)));
        report.supports = found
            .supports
            .iter()
            .map(|s| findings::support(spec, s))
            .collect();
        outcome.offer = Some(Offer {
            name: found.name.clone(),
            definitions: found.definitions.clone(),
            implies,
        });
    }
    outcome
}
