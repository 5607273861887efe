//! Inlay hints.

use super::hover::describe_clause;
use super::markup::Markup;
use crate::lsp::document::Document;
use crate::lsp::findings::Clause;
use crate::lsp::session::Peer;
use tower_lsp::lsp_types::{InlayHint, InlayHintTooltip, Position};

/// In characters. The tooltip has the whole clause.
const CLAUSE_WIDTH: usize = 160;

pub(in crate::lsp) fn hints(document: &Document, peer: &Peer) -> Vec<InlayHint> {
    let text = &document.text;
    let position = clause_position(document);
    let clauses = document.job.iter().flat_map(|job| job.clauses.iter().rev());
    let clauses = clauses.filter_map(|clause| {
        let mut markup = Markup::new(peer.markdown);
        describe_clause(&mut markup, clause);
        Some(InlayHint {
            tooltip: Some(InlayHintTooltip::MarkupContent(markup.finish())),
            ..hint(position?, label(clause))
        })
    });
    let verdicts = document.checks.iter().filter_map(|check| {
        let line = text.name_range(&check.invariant)?.start.line;
        let label = match (document.spec(), document.is_current(check)) {
            (None, _) => "not checked",
            (_, false) => "checking…",
            (_, true) => &check.label,
        };
        Some(hint(text.line_end(line), label.to_owned()))
    });
    clauses.chain(verdicts).collect()
}

/// Written as a comment, so that it is not read as part of the spec.
fn label(clause: &Clause) -> String {
    let shown: String = clause.tla.chars().take(CLAUSE_WIDTH).collect();
    let more = if shown.len() < clause.tla.len() {
        "…"
    } else {
        ""
    };
    format!("\\* lemma: {} == {shown}{more}", clause.name)
}

/// Where a run's clauses stand, the newest first. A hint cannot have a line of its own, so that is
/// the blank line after the property, or else the end of its last line.
pub(super) fn clause_position(document: &Document) -> Option<Position> {
    let (text, anchor) = (&document.text, &document.job.as_ref()?.anchor);
    let property = anchor.name.as_ref().and_then(|name| text.definition(name));
    let last = match property {
        Some(property) => text.position(property.range.end).line,
        None => anchor.now(text).range.start.line,
    };
    let below = Some(text.line_end(last + 1)).filter(|end| end.character == 0);
    below.or(Some(text.line_end(last)))
}

fn hint(position: Position, label: String) -> InlayHint {
    InlayHint {
        position,
        label: label.into(),
        kind: None,
        text_edits: None,
        tooltip: None,
        padding_left: Some(true),
        padding_right: None,
        data: None,
    }
}
