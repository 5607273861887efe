//! A document's findings as LSP diagnostics.

use crate::lsp::document::{Analysis, Document};
use crate::lsp::findings::{self, Remark};
use crate::lsp::session::Peer;
use crate::lsp::text::Text;
use crate::model::ErrorKind;
use tower_lsp::lsp_types::{
    Diagnostic, DiagnosticRelatedInformation, DiagnosticSeverity, NumberOrString, Range,
};

pub(in crate::lsp) fn diagnostics(document: &Document, peer: &Peer) -> Vec<Diagnostic> {
    let text = &document.text;
    let mut remarks = Vec::new();
    let mut diagnostics = Vec::new();
    if let Some(analysis) = &document.analysis {
        diagnostics = text_errors(&analysis.sources.text);
        if analysis.sources.text.outline().errors.is_empty() {
            remarks.extend(load_errors(analysis));
        }
    }
    if document.spec().is_some() {
        remarks.extend(
            document
                .checks
                .iter()
                .flat_map(|c| c.findings.remarks.clone()),
        );
    }
    if let Some(job) = &document.job {
        remarks.extend(job.clauses.iter().map(|clause| {
            let message = format!("{} == {}", clause.name, clause.tla);
            Remark::new(
                job.anchor.clone(),
                DiagnosticSeverity::INFORMATION,
                "clause",
                message,
            )
        }));
    } else if let Some(outcome) = document.current_outcome() {
        remarks.extend(outcome.findings.remarks.iter().cloned());
    }
    // A job and a live check may have found the same fault.
    for new in remarks.into_iter().map(|remark| place(text, remark, peer)) {
        if !diagnostics
            .iter()
            .any(|old| (old.range, &old.message) == (new.range, &new.message))
        {
            diagnostics.push(new);
        }
    }
    diagnostics
}

fn text_errors(text: &Text) -> Vec<Diagnostic> {
    let syntax = text.outline().errors.iter().map(|error| {
        let message = format!("{}; {}", error.message, error.help);
        diagnostic(
            text.range(&error.span.range()),
            DiagnosticSeverity::ERROR,
            "error",
            message,
        )
    });
    let block = text.checked_blocks().err().map(|error| {
        diagnostic(
            text.range(&error.range),
            DiagnosticSeverity::WARNING,
            "block",
            error.to_string(),
        )
    });
    let stale = text.stale_translation().map(|stale| {
        let message = format!("{}; translate the algorithm again", stale.message);
        let range = text.range(&stale.range);
        diagnostic(range, DiagnosticSeverity::WARNING, "warning", message)
    });
    syntax.chain(block).chain(stale).collect()
}

fn load_errors(analysis: &Analysis) -> Vec<Remark> {
    let (Err(error), sources) = (&analysis.spec, &analysis.sources) else {
        return Vec::new();
    };
    // No model can mend an error inside a definition.
    let definitions = &sources.text.outline().definitions;
    let is_in_a_definition = error.location.as_ref().is_some_and(|at| {
        at.path == sources.path
            && definitions
                .iter()
                .any(|d| d.range.contains(&at.range.start) && d.name_range != at.range)
    });
    if !sources.models.is_empty() || is_in_a_definition && error.kind() == ErrorKind::Input {
        return vec![findings::error_remark(
            sources,
            sources.anchor(&[""; 0]),
            error,
        )];
    }
    // A module need not have a model: it may be a library.
    let unchecked = sources.text.blocks().iter().map(|block| {
        let message = format!(
            "{} is not checked: {}",
            block.name,
            findings::error_text(error, true)
        );
        Remark::new(
            sources.anchor(&[&block.name]),
            DiagnosticSeverity::INFORMATION,
            "unknown",
            message,
        )
    });
    unchecked.collect()
}

fn place(text: &Text, mut remark: Remark, peer: &Peer) -> Diagnostic {
    if !peer.related_information {
        let steps = remark.steps.iter().map(|(_, step)| format!("\n{step}"));
        remark.message.extend(steps);
    }
    let related = remark
        .related
        .into_iter()
        .chain(remark.steps)
        .map(|(place, message)| DiagnosticRelatedInformation {
            location: place.now(text),
            message,
        });
    let range = remark.place.now(text).range;
    Diagnostic {
        related_information: Some(related.collect()).filter(|all: &Vec<_>| !all.is_empty()),
        ..diagnostic(range, remark.severity, remark.code, remark.message)
    }
}

fn diagnostic(
    range: Range,
    severity: DiagnosticSeverity,
    code: &str,
    message: String,
) -> Diagnostic {
    Diagnostic {
        range,
        severity: Some(severity),
        code: Some(NumberOrString::String(code.into())),
        source: Some("tla-induct".into()),
        message,
        ..Diagnostic::default()
    }
}
