//! Inlay hints.

use super::hover::describe_clause;
use super::markup::Markup;
use crate::lsp::document::Document;
use crate::lsp::findings::Clause;
use crate::lsp::session::Peer;
use tower_lsp::lsp_types::{InlayHint, InlayHintTooltip, Position};

pub(in crate::lsp) fn hints(document: &Document, peer: &Peer) -> Vec<InlayHint> {
    let text = &document.text;
    let clauses = clause_positions(document)
        .into_iter()
        .map(|(position, clause)| {
            let mut markup = Markup::new(peer.markdown);
            describe_clause(&mut markup, clause);
            InlayHint {
                tooltip: Some(InlayHintTooltip::MarkupContent(markup.finish())),
                ..hint(position, format!("lemma: {}", clause.name))
            }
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

/// A hint cannot have a line of its own, so a run's clauses take turns at the ends of the
/// property's lines and of the blank line after it.
pub(super) fn clause_positions(document: &Document) -> Vec<(Position, &Clause)> {
    let (text, Some(job)) = (&document.text, &document.job) else {
        return Vec::new();
    };
    let first = job.anchor.now(text).range.start.line;
    let property = job
        .anchor
        .name
        .as_ref()
        .and_then(|name| text.definition(name));
    let last = property.map_or(first, |property| text.position(property.range.end).line);
    let below = Some(text.line_end(last + 1)).filter(|end| end.character == 0);
    let above = (first..=last).map(|line| text.line_end(line));
    let ends: Vec<Position> = below.into_iter().chain(above).collect();
    ends.into_iter().cycle().zip(&job.clauses).collect()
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
