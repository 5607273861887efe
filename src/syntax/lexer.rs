//! Text to tokens. It never fails: what is not a token becomes an `Invalid` one.

use super::operators::OPERATORS;
use super::{FileId, Span};
use rustc_hash::FxHashMap;
use std::sync::LazyLock;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TokenKind {
    Word,
    Number,
    Decimal,
    Text,
    /// A keyword, operator or punctuation mark, in its usual spelling.
    Symbol(&'static str),
    /// A proof step's number, such as `<1>2.`
    Step,
    Invalid(Flaw),
    End,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flaw {
    OpenComment,
    OpenString,
    Character,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token {
    pub kind: TokenKind,
    pub span: Span,
    /// From 1, with tab stops as SANY sets them.
    pub column: u32,
    pub starts_line: bool,
}

const TAB_WIDTH: u32 = 8;

#[rustfmt::skip]
const KEYWORDS: &[&[&str]] = &[
    &["ASSUME", "ASSUMPTION"], &["CONSTANT", "CONSTANTS"], &["VARIABLE", "VARIABLES"],
    &["THEOREM", "LEMMA", "PROPOSITION", "COROLLARY"], &["DEF", "DEFS"], &["ACTION"], &["AXIOM"],
    &["BY"], &["CASE"], &["CHOOSE"], &["DEFINE"], &["ELSE"], &["EXCEPT"], &["EXTENDS"], &["HAVE"],
    &["HIDE"], &["IF"], &["IN"], &["INSTANCE"], &["LAMBDA"], &["LET"], &["LOCAL"], &["MODULE"],
    &["NEW"], &["OBVIOUS"], &["OMITTED"], &["ONLY"], &["OTHER"], &["PICK"], &["PROOF"], &["PROVE"],
    &["QED"], &["RECURSIVE"], &["STATE"], &["SUFFICES"], &["TAKE"], &["TEMPORAL"], &["THEN"],
    &["USE"], &["WITH"], &["WITNESS"], &["WF_"], &["SF_"],
];

#[rustfmt::skip]
const PUNCTUATION: &[&[&str]] = &[
    &["==", "≜"], &["<-", "←", "⟵"], &["->", "→", "⟶"], &["|->", "↦", "⟼"], &["::", "∷"],
    &["<<", "⟨", "\u{2329}", "\u{3008}"], &[">>", "⟩", "\u{232a}", "\u{3009}"],
    &[">>_", "⟩_", "\u{232a}_", "\u{3009}_"],
    &[r"\A", r"\forall", "∀"], &[r"\E", r"\exists", "∃"], &[r"\AA", "∀∀"], &[r"\EE", "∃∃"],
    &["("], &[")"], &["["], &["]"], &["]_"], &["{"], &["}"], &[","], &[":"], &["."], &["!"],
    &["@"], &["_"],
];

const LONGEST_SYMBOL: usize = r"\sqsubseteq".len();

static SYMBOLS: LazyLock<FxHashMap<&str, &str>> = LazyLock::new(|| {
    let operators = OPERATORS.iter().map(|operator| operator.spellings);
    let groups = KEYWORDS.iter().chain(PUNCTUATION).copied().chain(operators);
    groups
        .flat_map(|group| group.iter().map(|spelling| (*spelling, group[0])))
        .collect()
});

pub(crate) fn is_keyword(word: &str) -> bool {
    SYMBOLS.contains_key(word) || word.starts_with("WF_") || word.starts_with("SF_")
}

pub(crate) fn is_identifier(text: &str) -> bool {
    word_length(text) == text.len()
        && text.contains(|c: char| c.is_ascii_alphabetic())
        && !is_keyword(text)
}

fn run_length(text: &str, accept: impl Fn(char) -> bool) -> usize {
    text.find(|c| !accept(c)).unwrap_or(text.len())
}

fn word_length(text: &str) -> usize {
    run_length(text, |c| c.is_ascii_alphanumeric() || c == '_')
}

/// Where the first `---- MODULE` starts.
pub(super) fn header_offset(text: &str) -> Option<usize> {
    text.match_indices("MODULE").find_map(|(offset, _)| {
        let before = text[..offset].trim_end();
        before
            .ends_with("----")
            .then(|| before.trim_end_matches('-').len())
    })
}

/// The first token of `text`, if it is a symbol.
pub(crate) fn first_symbol(mut text: &str) -> Option<&'static str> {
    while !text.is_empty() {
        match scan(text) {
            (None, length) => text = &text[length..],
            (Some(TokenKind::Symbol(symbol)), _) => return Some(symbol),
            _ => break,
        }
    }
    None
}

/// The tokens from `start` to the end of the text or to the footer that closes the first module.
pub(super) fn tokenize(file: FileId, text: &str, start: usize) -> Vec<Token> {
    let mut tokens: Vec<Token> = Vec::new();
    let (mut offset, mut column, mut starts_line) = (start, 1, true);
    let mut open_modules = 0;
    while offset < text.len() {
        let (kind, length) = scan(&text[offset..]);
        let range = offset..offset + length;
        if let Some(kind) = kind {
            let after_rule = tokens.last().map(|last| last.kind) == Some(TokenKind::Symbol("----"));
            tokens.push(Token {
                kind,
                span: Span::new(file, range.clone()),
                column,
                starts_line: std::mem::take(&mut starts_line),
            });
            match kind {
                TokenKind::Symbol("MODULE") if after_rule => open_modules += 1,
                TokenKind::Symbol("====") if open_modules == 1 => break,
                TokenKind::Symbol("====") => open_modules -= 1,
                _ => {}
            }
        }
        for c in text[range].chars() {
            match c {
                '\n' | '\r' => (column, starts_line) = (1, true),
                '\t' => column += TAB_WIDTH - (column - 1) % TAB_WIDTH,
                _ => column += 1,
            }
        }
        offset += length;
    }
    let end = tokens.last().map_or(start, |last| last.span.end as usize);
    tokens.push(Token {
        kind: TokenKind::End,
        span: Span::new(file, end..end),
        column: 0,
        starts_line: true,
    });
    tokens
}

/// The token at the start of `rest` and its length. Space and comments have no kind.
fn scan(rest: &str) -> (Option<TokenKind>, usize) {
    let blank = run_length(rest, |c| {
        c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
    });
    if blank > 0 {
        return (None, blank);
    }
    if rest.starts_with(r"\*") {
        return (None, run_length(rest, |c| c != '\n' && c != '\r'));
    }
    if rest.starts_with("(*") {
        return match comment_length(rest) {
            Some(length) => (None, length),
            None => (Some(TokenKind::Invalid(Flaw::OpenComment)), rest.len()),
        };
    }
    let (kind, length) = string(rest)
        .or_else(|| rule(rest))
        .or_else(|| word(rest))
        .or_else(|| radix_number(rest))
        .or_else(|| step(rest))
        .unwrap_or_else(|| symbol(rest));
    (Some(kind), length)
}

fn comment_length(rest: &str) -> Option<usize> {
    let (mut depth, mut offset) = (0usize, 0);
    loop {
        match rest.as_bytes().get(offset..offset + 2)? {
            b"(*" => (depth, offset) = (depth + 1, offset + 2),
            b"*)" if depth == 1 => return Some(offset + 2),
            b"*)" => (depth, offset) = (depth - 1, offset + 2),
            _ => offset += 1,
        }
    }
}

fn string(rest: &str) -> Option<(TokenKind, usize)> {
    let mut escaped = false;
    for (offset, c) in rest.strip_prefix('"')?.char_indices() {
        match c {
            '\n' | '\r' => return Some((TokenKind::Invalid(Flaw::OpenString), offset + 1)),
            '"' if !escaped => return Some((TokenKind::Text, offset + 2)),
            _ => escaped = c == '\\' && !escaped,
        }
    }
    Some((TokenKind::Invalid(Flaw::OpenString), rest.len()))
}

fn rule(rest: &str) -> Option<(TokenKind, usize)> {
    let rule = ["----", "===="].into_iter().find(|r| rest.starts_with(r))?;
    let length = run_length(rest, |c| rule.starts_with(c));
    Some((TokenKind::Symbol(rule), length))
}

fn word(rest: &str) -> Option<(TokenKind, usize)> {
    if rest.starts_with(['ℕ', 'ℤ', 'ℝ']) {
        return Some((TokenKind::Word, 'ℕ'.len_utf8()));
    }
    let fair = rest.starts_with("WF_") || rest.starts_with("SF_");
    let length = if fair { 3 } else { word_length(rest) };
    let word = &rest[..length];
    if word.contains(|c: char| c.is_ascii_alphabetic()) {
        let keyword = SYMBOLS.get(word).map(|name| TokenKind::Symbol(name));
        return Some((keyword.unwrap_or(TokenKind::Word), length));
    }
    let digits = |text: &str| run_length(text, |c| c.is_ascii_digit());
    let whole = digits(rest);
    match rest[whole..].strip_prefix('.').map_or(0, digits) {
        _ if whole == 0 => None,
        0 => Some((TokenKind::Number, whole)),
        fraction => Some((TokenKind::Decimal, whole + 1 + fraction)),
    }
}

/// The base and the digits onward, if `text` starts as `\b`, `\o` or `\h` does.
pub(super) fn split_radix(text: &str) -> Option<(u32, &str)> {
    let radix = match text.as_bytes() {
        [b'\\', b'b' | b'B', ..] => 2,
        [b'\\', b'o' | b'O', ..] => 8,
        [b'\\', b'h' | b'H', ..] => 16,
        _ => return None,
    };
    Some((radix, &text[2..]))
}

fn radix_number(rest: &str) -> Option<(TokenKind, usize)> {
    let (radix, digits) = split_radix(rest)?;
    let length = run_length(digits, |c| c.is_digit(radix));
    (length > 0).then_some((TokenKind::Number, 2 + length))
}

fn step(rest: &str) -> Option<(TokenKind, usize)> {
    let level = rest.strip_prefix('<')?;
    let after = level
        .strip_prefix(['*', '+'])
        .unwrap_or_else(|| level.trim_start_matches(|c: char| c.is_ascii_digit()));
    let label = after.strip_prefix('>')?;
    if after.len() == level.len() || label.starts_with('>') {
        return None;
    }
    let beyond = label[word_length(label)..].trim_start_matches('.');
    Some((TokenKind::Step, rest.len() - beyond.len()))
}

fn symbol(rest: &str) -> (TokenKind, usize) {
    // The longest match would read `x=<<1>>` as `x =< <1>>`.
    let longest = if rest.starts_with("=<<") {
        1
    } else {
        LONGEST_SYMBOL
    };
    let found = (1..=longest).rev().find_map(|length| {
        let name = SYMBOLS.get(rest.get(..length)?)?;
        Some((TokenKind::Symbol(name), length))
    });
    let width = rest.chars().next().map_or(1, char::len_utf8);
    found.unwrap_or((TokenKind::Invalid(Flaw::Character), width))
}
