//! Just enough of TLA+'s lexical rules to tell code from comments and strings.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TokenKind {
    Word,
    LineComment,
    /// The dashes before `MODULE`.
    Header,
    Footer,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Token<'a> {
    pub kind: TokenKind,
    pub text: &'a str,
    pub start: usize,
}

impl Token<'_> {
    pub fn range(&self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }

    pub fn is_word(&self) -> bool {
        self.kind == TokenKind::Word
    }

    pub fn is_comment(&self, prefix: &str) -> bool {
        self.kind == TokenKind::LineComment && self.text.starts_with(prefix)
    }
}

/// The outer module of a file.
pub(super) struct Module<'a> {
    /// Of the modules nested in it, only the words.
    pub tokens: Vec<Token<'a>>,
    pub footer: Option<usize>,
}

impl Module<'_> {
    pub fn scan(text: &str) -> Module<'_> {
        // What stands before the header is free text, in which `(*` opens nothing.
        let mut dashes = text.match_indices("----").map(|(at, _)| at);
        let header = dashes.find(|&at| is_header(&text[at..]));
        let mut module = Module {
            tokens: Vec::new(),
            footer: None,
        };
        let mut depth = 0;
        for token in tokens(text, header.unwrap_or(text.len())) {
            match token.kind {
                TokenKind::Header => depth += 1,
                TokenKind::Footer if depth == 1 => {
                    module.footer = Some(token.start);
                    break;
                }
                TokenKind::Footer => depth -= 1,
                TokenKind::LineComment if depth > 1 => {}
                TokenKind::LineComment | TokenKind::Word => module.tokens.push(token),
            }
        }
        module
    }
}

fn is_header(text: &str) -> bool {
    let rest = text.trim_start_matches('-').trim_start_matches([' ', '\t']);
    rest.starts_with("MODULE")
}

pub(super) fn tokens(text: &str, mut at: usize) -> impl Iterator<Item = Token<'_>> {
    std::iter::from_fn(move || {
        loop {
            let start = at;
            let (kind, length) = next_lexeme(&text[start..])?;
            at += length;
            if let Some(kind) = kind {
                let text = &text[start..at];
                return Some(Token { kind, text, start });
            }
        }
    })
}

fn next_lexeme(rest: &str) -> Option<(Option<TokenKind>, usize)> {
    let first = rest.chars().next()?;
    let run = |goes_on: fn(char) -> bool| rest.find(|c| !goes_on(c)).unwrap_or(rest.len());
    let is_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
    Some(match rest.as_bytes() {
        [b'\\', b'*', ..] => (
            Some(TokenKind::LineComment),
            run(|c| c != '\n' && c != '\r'),
        ),
        [b'(', b'*', ..] => (None, block_comment_length(rest.as_bytes())),
        [b'"', ..] => (None, string_length(rest.as_bytes())),
        [b'/', b'\\', ..] => (None, 2),
        [b'=', b'=', b'=', b'=', ..] => (Some(TokenKind::Footer), run(|c| c == '=')),
        [b'-', b'-', b'-', b'-', ..] => (
            is_header(rest).then_some(TokenKind::Header),
            run(|c| c == '-'),
        ),
        _ if is_word(first) => (Some(TokenKind::Word), run(is_word)),
        _ => (None, first.len_utf8()),
    })
}

fn block_comment_length(bytes: &[u8]) -> usize {
    let (mut at, mut depth) = (2, 1);
    while depth > 0 && at < bytes.len() {
        match &bytes[at..] {
            [b'(', b'*', ..] => (at, depth) = (at + 2, depth + 1),
            [b'*', b')', ..] => (at, depth) = (at + 2, depth - 1),
            _ => at += 1,
        }
    }
    at
}

/// A string that is not closed ends with its line.
fn string_length(bytes: &[u8]) -> usize {
    let mut at = 1;
    loop {
        match &bytes[at..] {
            [] | [b'\n' | b'\r', ..] => return at,
            [b'"', ..] => return at + 1,
            [b'\\', b'"' | b'\\', ..] => at += 2,
            _ => at += 1,
        }
    }
}
