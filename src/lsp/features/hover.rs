//! Why a lemma is there, and what each action implements in a refinement.

use super::hints::clause_position;
use super::markup::Markup;
use crate::ic3::Source;
use crate::lsp::document::Document;
use crate::lsp::findings::{Clause, Reason, error_text};
use crate::lsp::report::Role;
use crate::lsp::session::Peer;
use crate::synthesis::{Implementation, placement};
use tower_lsp::lsp_types::{Hover, HoverContents, Position, Range};

/// The most clauses in one hover.
const CLAUSES_SHOWN: usize = 12;

/// A lemma in the text.
struct Mention {
    invariant: String,
    lemma: String,
    range: Range,
}

pub(in crate::lsp) fn hover(document: &Document, peer: &Peer, position: Position) -> Option<Hover> {
    let mut markup = Markup::new(peer.markdown);
    let mut range = None;
    let streamed = streamed_clauses(document, position);
    if streamed.is_empty()
        && let Some((rows, at)) = implementations_at(document, position)
    {
        describe_implementations(&mut markup, &rows);
        range = Some(at);
    } else if streamed.is_empty() {
        let mention = mention_at(document, position)?;
        describe_lemma(&mut markup, document, &mention);
        range = Some(mention.range);
    }
    for clause in streamed.iter().rev().take(CLAUSES_SHOWN) {
        markup.rule();
        describe_clause(&mut markup, clause);
    }
    if streamed.len() > CLAUSES_SHOWN {
        markup.rule();
        markup.sentence(format!(
            "Earlier clauses: {}.",
            streamed.len() - CLAUSES_SHOWN
        ));
    }
    let contents = HoverContents::Markup(markup.finish());
    Some(Hover { contents, range })
}

/// On the name of a refinement that is proved, or of the invariant that proves it.
fn implementations_at(
    document: &Document,
    position: Position,
) -> Option<(Vec<Implementation>, Range)> {
    let offset = document.text.offset(position);
    let (name, range) =
        placement::words(document.text.as_str()).find(|(_, range)| range.contains(&offset))?;
    let rows = document.checks.iter().flat_map(|check| {
        let rows = check.findings.report.implementations.iter();
        rows.filter(move |row| check.invariant == name || row.property == name)
    });
    let rows = Vec::from_iter(rows.cloned());
    (!rows.is_empty()).then(|| (rows, document.text.range(&range)))
}

fn describe_implementations(markup: &mut Markup, rows: &[Implementation]) {
    for rows in rows.chunk_by(|a, b| a.property == b.property) {
        markup.sentence(format!(
            "What each action implements in {}:",
            markup.quote(&rows[0].property)
        ));
        let width = rows.iter().map(|row| row.action.len()).max().unwrap_or(0);
        let lines = rows
            .iter()
            .map(|row| format!("{:width$}  {}", row.action, row.summary()));
        markup.code(&Vec::from_iter(lines).join("\n"));
    }
}

/// The invariant and the lemma at `position`, if the reason for it has yet to be derived.
pub(in crate::lsp) fn unexplained_lemma(
    document: &Document,
    position: Position,
) -> Option<(String, String)> {
    let Mention {
        invariant, lemma, ..
    } = mention_at(document, position)?;
    let has_reason = admitted(document, &lemma).is_some_and(|clause| clause.reason.is_some());
    (!has_reason).then_some((invariant, lemma))
}

/// The clauses of a run, on its property or on their hints.
fn streamed_clauses(document: &Document, position: Position) -> Vec<&Clause> {
    let Some(job) = &document.job else {
        return Vec::new();
    };
    let is_on_hints = clause_position(document).is_some_and(|at| at.line == position.line);
    let definition = document.text.definition_at(position).map(|d| &d.name);
    let is_on_anchor = job.anchor.now(&document.text).range.start.line == position.line
        || definition.is_some() && definition == job.anchor.name.as_ref();
    let is_wanted = is_on_hints || is_on_anchor;
    job.clauses.iter().filter(|_| is_wanted).collect()
}

/// A lemma's name anywhere, or any part of its definition.
fn mention_at(document: &Document, position: Position) -> Option<Mention> {
    let text = &document.text;
    let offset = text.offset(position);
    let word = placement::words(text.as_str()).find(|(_, range)| range.contains(&offset));
    let around = text
        .definition_at(position)
        .map(|d| (&*d.name, d.range.clone()));
    word.into_iter().chain(around).find_map(|(name, range)| {
        Some(Mention {
            invariant: invariant_with(document, name)?.to_owned(),
            lemma: name.to_owned(),
            range: text.range(&range),
        })
    })
}

fn invariant_with<'a>(document: &'a Document, lemma: &str) -> Option<&'a str> {
    let mut blocks = document.text.blocks().iter();
    let inserted = blocks.find(|block| block.name != lemma && block.generates(lemma));
    let checked = || {
        document.checks.iter().find(|check| {
            let mut conjuncts = check.findings.report.conjuncts.iter();
            check.invariant != lemma && conjuncts.any(|c| c.name == lemma && c.role == Role::Lemma)
        })
    };
    (inserted.map(|block| &*block.name)).or_else(|| Some(&checked()?.invariant))
}

fn admitted<'a>(document: &'a Document, lemma: &str) -> Option<&'a Clause> {
    let outcome = document.current_outcome().filter(|o| o.offer.is_none())?;
    outcome.clauses.iter().find(|clause| clause.name == lemma)
}

pub(super) fn describe_clause(markup: &mut Markup, clause: &Clause) {
    markup.code(&format!("{} ==\n    {}", clause.name, clause.tla));
    describe_origin(
        markup,
        &clause.name,
        Some(clause.source.as_str()),
        clause.frame,
    );
    if let Some(reason) = &clause.reason {
        describe_reason(markup, "It blocks this state:", reason);
    }
}

fn describe_lemma(markup: &mut Markup, document: &Document, mention: &Mention) {
    let Mention {
        invariant, lemma, ..
    } = mention;
    let clause = admitted(document, lemma);
    let written = document
        .text
        .block(invariant)
        .and_then(|block| block.definition(lemma));
    let source = written.and_then(|definition| definition.source.as_deref());
    describe_origin(
        markup,
        lemma,
        source,
        clause.and_then(|clause| clause.frame),
    );

    if let Some(reason) = clause.and_then(|clause| clause.reason.as_ref()) {
        return describe_reason(markup, "It blocks this state:", reason);
    }
    let Some(analysis) = document.analysis.as_ref().filter(|a| a.spec.is_ok()) else {
        return markup.sentence("The reason for it can be found once the spec loads.");
    };
    let slot = analysis
        .explanations
        .get(&(invariant.clone(), lemma.clone()));
    let invariant = markup.quote(invariant);
    match slot.as_ref().and_then(|slot| slot.get()) {
        Some(Ok(Some(reason))) => {
            describe_reason(
                markup,
                &format!("Without it, {invariant} allows this state:"),
                reason,
            );
        }
        Some(Ok(None)) => markup.sentence(format!("Nothing else in {invariant} needs it.")),
        Some(Err(error)) => {
            let cause = markup.quote(&error_text(error, true));
            markup.sentence(format!("The reason for it was not found: {cause}"));
        }
        None => markup.sentence("Still working out why it is needed. Hover again in a moment."),
    }
}

fn describe_origin(markup: &mut Markup, name: &str, source: Option<&str>, frame: Option<usize>) {
    let origins = [
        (Source::Search, "was found by the built-in search"),
        (Source::Llm, "was proposed by the language model"),
        (
            Source::Bound,
            "is a type or a bound that the encoding needs",
        ),
        (
            Source::Exact,
            "rules out exact states, as no general clause was found",
        ),
    ];
    let origin = origins
        .iter()
        .find(|(known, _)| Some(known.as_str()) == source);
    let origin = origin.map_or("is your own", |(_, words)| words);
    let frame = frame.map(|frame| format!(", and was admitted to frame {frame}"));
    let name = markup.quote(name);
    markup.sentence(format!("{name} {origin}{}.", frame.unwrap_or_default()));
}

fn describe_reason(markup: &mut Markup, lead: &str, reason: &Reason) {
    markup.sentence(lead);
    markup.code(&reason.states.changes(0).join("\n"));
    let (action, broken) = (markup.quote(&reason.action), markup.quote(&reason.breaks));
    let changes = (reason.states.steps.len() > 1).then(|| reason.states.changes(1));
    match changes.filter(|changes| !changes.is_empty()) {
        Some(changes) => {
            markup.sentence(format!("From there, {action} would break {broken}, with:"));
            markup.code(&changes.join("\n"));
        }
        None => markup.sentence(format!("From there, {action} would break {broken}.")),
    }
}
