//! Code actions and code lenses.

use crate::lsp::commands::{ADD_VALUES, CREATE_MODEL, Command};
use crate::lsp::document::{Analysis, Document, Offer};
use crate::lsp::jobs::workspace_edit;
use crate::lsp::new_model;
use crate::lsp::report::Status;
use crate::lsp::session::Peer;
use crate::model::{Binder, Expr, Kind, Level, Model, Op};
use crate::syntax::OutlineDefinition;
use crate::synthesis::{placement, property_of_theorem};
use tower_lsp::lsp_types::*;

/// The most models that have an action of their own.
const MODELS_OFFERED: usize = 8;
const PROVE_THEOREM: &str = "Prove theorem";

pub(in crate::lsp) fn actions(
    document: &Document,
    peer: &Peer,
    params: &CodeActionParams,
) -> CodeActionResponse {
    let (text, position) = (&document.text, params.range.start);
    let mut actions = Vec::from_iter(insertion(document, peer));
    let mut add = |kind: CodeActionKind, title: &str, command: Command, name: Option<&str>| {
        actions.push(CodeAction {
            title: title.to_owned(),
            kind: Some(kind),
            command: Some(command.on(title, document, name)),
            ..CodeAction::default()
        });
    };
    let (fix, offer) = (|| CodeActionKind::QUICKFIX, || CodeActionKind::REFACTOR);
    let definition = text.definition_at(position);
    let block = text.block_at(position);
    let predicate = definition.filter(|d| block.is_none() && is_predicate(document, d));
    let predicate = predicate.map(|definition| definition.name.as_str());
    let invariant = block
        .map(|block| &*block.name)
        .or(predicate.filter(|n| document.is_invariant(n)));

    let theorem = text.open_theorem_at(position);

    if document.job.is_some() && predicate.or(invariant).or(theorem).is_some() {
        add(fix(), "Cancel the run", Command::Cancel, None);
    } else {
        let is_marked_here = |name: &str| {
            let remarks = document
                .check(name)
                .into_iter()
                .flat_map(|c| &c.findings.remarks);
            let mut ranges = remarks.map(|remark| remark.place.now(text).range);
            ranges.any(|range| (range.start.line..=range.end.line).contains(&position.line))
        };
        let inserted = text.blocks().iter().map(|block| &block.name);
        let mut broken = inserted
            .chain(&document.marked)
            .filter(|name| needs_repair(document, name));
        if let Some(name) = broken.find(|name| invariant == Some(name) || is_marked_here(name)) {
            add(fix(), "Repair invariant", Command::Repair, Some(name));
        }
        if let Some(name) = predicate.or(invariant) {
            add(
                offer(),
                "Synthesize invariant",
                Command::Synthesize,
                Some(name),
            );
            if document.marked.iter().any(|marked| marked == name) {
                add(offer(), "Stop checking", Command::StopChecking, Some(name));
            } else if document.check(name).is_none() {
                add(offer(), "Check inductiveness", Command::Check, Some(name));
            }
        }
        let claim = |label: &str| property_of_theorem(text.as_str(), label);
        let defined = definition.map(|it| it.name.clone());
        let mut labels = text.open_theorems().iter().map(|it| it.0.as_str());
        let about_it = labels.find(|label| defined.is_some() && claim(label) == defined);
        if let Some(label) = theorem.or(about_it) {
            add(offer(), PROVE_THEOREM, Command::ProveTheorem, Some(label));
        }
        let property = theorem.and_then(claim).or(defined);
        if let Some(name) = property.filter(|name| is_temporal_safety(document, name)) {
            add(
                offer(),
                "Synthesize invariant",
                Command::Synthesize,
                Some(&name),
            );
        }
        if invariant.is_some_and(|name| !needs_repair(document, name)) {
            add(offer(), "Generate TLAPS proof", Command::Prove, invariant);
        }
    }
    let is_relevant =
        predicate.or(invariant).is_some() || text.header_range().start.line == position.line;
    if let Some(Analysis { sources, spec, .. }) =
        document.analysis.as_deref().filter(|_| is_relevant)
    {
        if sources.models.is_empty() {
            add(offer(), CREATE_MODEL, Command::CreateModel, predicate);
        } else if spec.is_err()
            && sources.uses_own_config()
            && !new_model::unassigned(sources).is_empty()
        {
            add(fix(), ADD_VALUES, Command::CreateModel, predicate);
        }
        if sources.models.len() > 1 || !sources.other_models.is_empty() {
            add(offer(), "Choose model", Command::ChooseModel, None);
        }
        let others = sources.models.iter().filter(|m| !sources.is_using(m));
        for title in others.take(MODELS_OFFERED).map(|model| model.title()) {
            add(
                offer(),
                &format!("Use {title}"),
                Command::ChooseModel,
                Some(&title),
            );
        }
    }
    if let Some(only) = &params.context.only {
        actions.retain(|action| action.kind.as_ref().is_some_and(|kind| only.contains(kind)));
    }
    let as_wanted = |action: CodeAction| match peer.action_literals {
        true => Some(action.into()),
        false => action.command.map(Into::into),
    };
    actions.into_iter().filter_map(as_wanted).collect()
}

/// With the edit itself if the result was checked against this very text.
fn insertion(document: &Document, peer: &Peer) -> Option<CodeAction> {
    let outcome = document
        .outcome
        .as_ref()
        .filter(|_| document.job.is_none())?;
    let offer: &Offer = outcome.offer.as_ref()?;
    let title = match offer.implies.is_empty() {
        true => "Insert the lemmas found so far".to_owned(),
        false => format!("Insert {}", offer.name),
    };
    let (uri, text) = (&document.uri, &document.text);
    let is_checked = document.fresh_analysis().is_some() && document.current_outcome().is_some();
    let edits = placement::place(text.as_str(), &offer.definitions).ok();
    let edit = edits
        .filter(|_| is_checked && peer.action_literals)
        .map(|edits| workspace_edit(uri, text, &edits, peer));
    Some(CodeAction {
        kind: Some(CodeActionKind::QUICKFIX),
        command: edit
            .is_none()
            .then(|| Command::Insert.on(&title, document, None)),
        title,
        edit,
        ..CodeAction::default()
    })
}

/// It fails its check, or an error in its block keeps the spec from loading.
fn needs_repair(document: &Document, invariant: &str) -> bool {
    match document.analysis.as_ref().map(|a| (&a.spec, &a.sources)) {
        Some((Err(error), sources)) => (error.location.as_ref())
            .zip(sources.text.block(invariant))
            .is_some_and(|(at, block)| {
                at.path == sources.path && block.range.contains(&at.range.start)
            }),
        _ => (document.check(invariant)).is_some_and(|check| {
            matches!(
                check.findings.report.status,
                Status::NotInductive | Status::Error
            )
        }),
    }
}

pub(in crate::lsp) fn lenses(document: &Document, peer: &Peer) -> Vec<CodeLens> {
    let text = &document.text;
    let mut lenses = Vec::new();
    let mut add = |range: Option<Range>, title: &str, command: Command, name: Option<&str>| {
        lenses.extend(range.map(|range| CodeLens {
            range,
            command: Some(command.on(title, document, name)),
            data: None,
        }));
    };
    if let Some(job) = &document.job {
        add(
            Some(job.anchor.now(text).range),
            "Cancel the run",
            Command::Cancel,
            None,
        );
    }
    for (label, statement) in text
        .open_theorems()
        .iter()
        .filter(|_| document.job.is_none())
    {
        let range = Some(text.range(statement));
        add(range, PROVE_THEOREM, Command::ProveTheorem, Some(label));
    }
    let busy = document
        .job
        .as_ref()
        .and_then(|job| job.anchor.name.as_ref());
    let configured = document
        .analysis
        .iter()
        .flat_map(|a| a.sources.configured_invariants());
    let temporal = document.spec().into_iter().flat_map(|spec| {
        spec.model
            .properties
            .iter()
            .map(|&id| spec.model.definition(id).name.clone())
    });
    let temporal = temporal.filter(|name| is_temporal_safety(document, name));
    for name in configured.chain(temporal).filter(|name| Some(name) != busy) {
        add(
            text.name_range(&name),
            "Synthesize invariant",
            Command::Synthesize,
            Some(&name),
        );
    }
    let names = text
        .outline()
        .definitions
        .iter()
        .map(|definition| &definition.name);
    for name in names.filter(|name| document.is_invariant(name)) {
        let range = text.name_range(name);
        if peer.reports && document.check(name).is_some() {
            add(range, "Show proof", Command::ShowResult, Some(name));
        }
        match (&document.job, needs_repair(document, name)) {
            (Some(_), _) => {}
            (None, true) => add(range, "Repair invariant", Command::Repair, Some(name)),
            (None, false) => add(range, "Generate TLAPS proof", Command::Prove, Some(name)),
        }
    }
    lenses
}

/// An action property or a refinement, other than the model's own behaviour.
pub(in crate::lsp) fn is_temporal_safety(document: &Document, name: &str) -> bool {
    let model = document.spec().map(|spec| &spec.model);
    model
        .and_then(|model| Some((model, model.lookup(name)?)))
        .is_some_and(|(model, id)| {
            let demands = model.demands_of(id);
            let is_own = demands
                .iter()
                .any(|it| it.formula.children().contains(&&model.next));
            !demands.is_empty() && !is_own && model.specification() != Some(id)
        })
}

/// Whether a definition is a state predicate. Without a model, its text has to tell.
pub(in crate::lsp) fn is_predicate(document: &Document, definition: &OutlineDefinition) -> bool {
    let model = document.spec().map(|spec| &spec.model);
    let Some((model, id)) = model.and_then(|m| Some((m, m.lookup(&definition.name)?))) else {
        let text = &document.text.as_str()[definition.range.clone()];
        let not_state = ["'", "UNCHANGED", "[]", "<>", "~>", "WF_", "SF_", "== <<"];
        return definition.arity == 0
            && !["Init", "Next"].contains(&&*definition.name)
            && !not_state.iter().any(|mark| text.contains(mark));
    };
    let call = Expr::call(id);
    definition.arity == 0
        && model.definition(id).level == Level::State
        && model.init != call
        && may_be_boolean(model, &call)
}

fn may_be_boolean(model: &Model, expr: &Expr) -> bool {
    use Op::*;
    match expr.kind() {
        Kind::Call(id, _) => {
            let definition = model.definition(*id);
            definition.recursive || may_be_boolean(model, &definition.body)
        }
        Kind::Let(_, body) => may_be_boolean(model, body),
        Kind::Op(If, parts) => parts.iter().all(|part| may_be_boolean(model, part)),
        Kind::Op(op, _) => matches!(
            op,
            And | Or
                | Not
                | Implies
                | Equiv
                | Eq
                | Ne
                | Enabled
                | In
                | NotIn
                | SubsetEq
                | Apply
                | Lt
                | Le
                | Gt
                | Ge
                | Head
                | IsFiniteSet
                | Assert
        ),
        Kind::Bind(binder, ..) => matches!(binder, Binder::Forall | Binder::Exists),
        Kind::Const(value) => value.as_bool().is_some(),
        Kind::Var(_) | Kind::Local(..) | Kind::Case(..) => true,
        _ => false,
    }
}
