//! Finds the inserted blocks in a module's text, and works out where a new one goes.
//!
//! This reads only comments, strings and words, so it also works on text that does not parse.

mod scan;
#[cfg(test)]
mod tests;

use scan::{Module, Token, TokenKind};
use std::collections::BTreeSet;
use std::ops::Range;

pub const BEGIN_MARKER: &str = "\\* BEGIN tla-induct";
pub const END_MARKER: &str = "\\* END tla-induct";
pub const SOURCE_MARKER: &str = "\\* source:";
/// The version of the block's layout.
pub const FORMAT: u32 = 1;

/// The text cannot be edited safely.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct PlacementError {
    pub message: String,
    /// The bytes at fault.
    pub range: Range<usize>,
}

fn error(range: &Range<usize>, message: impl Into<String>) -> PlacementError {
    PlacementError {
        message: message.into(),
        range: range.clone(),
    }
}

/// An inserted invariant with its lemmas.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    pub name: String,
    pub properties: Vec<String>,
    /// From the first marker to the start of the line after the second.
    pub range: Range<usize>,
    pub definitions: Vec<BlockDefinition>,
    /// Whether the rest of the module mentions one of the definitions.
    pub used_later: bool,
    /// The paragraphs that the user wrote in the block. They move out, to stand above the next one.
    own: Vec<Range<usize>>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BlockDefinition {
    pub name: String,
    /// The word in the `\* source:` line above it. The user's own definitions have none.
    pub source: Option<String>,
    /// Where its name starts.
    start: usize,
}

/// A replacement of a byte range.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Edit {
    pub range: Range<usize>,
    pub text: String,
}

impl Block {
    /// Whether the block is for just these properties, in any order.
    pub fn is_for(&self, properties: &[impl AsRef<str>]) -> bool {
        let ours: BTreeSet<&str> = self.properties.iter().map(String::as_str).collect();
        ours == properties.iter().map(AsRef::as_ref).collect()
    }

    pub fn definition(&self, name: &str) -> Option<&BlockDefinition> {
        self.definitions.iter().find(|d| d.name == name)
    }

    /// Whether `name` is the invariant or one of the lemmas that a run wrote.
    pub fn generates(&self, name: &str) -> bool {
        let source = self.definition(name).and_then(|d| d.source.as_deref());
        name == self.name || source.is_some_and(|source| source != "user")
    }

    /// `text` as the block's replacement will see it, with every offset kept. A block that is
    /// used later is replaced where it stands, so what follows it is blanked too.
    pub fn blank(&self, text: &str) -> String {
        let footer = Module::scan(text).footer.filter(|_| self.used_later);
        let starts = [self.range.start]
            .into_iter()
            .chain(self.own.iter().map(|own| own.end));
        let ends = self.own.iter().map(|own| own.start);
        let ends = ends.chain([footer.unwrap_or(self.range.end)]);
        blank(text, starts.zip(ends).map(|(start, end)| start..end))
    }

    /// A TLC configuration without its mentions of the block's definitions.
    pub fn blank_in_config(&self, config: &str) -> String {
        let mentions =
            scan::tokens(config, 0).filter(|token| token.is_word() && self.generates(token.text));
        blank(config, mentions.map(|token| token.range()))
    }
}

fn blank(text: &str, ranges: impl IntoIterator<Item = Range<usize>>) -> String {
    let edits = ranges.into_iter().map(|range| {
        let spaces = text[range.clone()].bytes().map(|byte| match byte {
            b'\n' | b'\r' => char::from(byte),
            _ => ' ',
        });
        Edit {
            text: spaces.collect(),
            range,
        }
    });
    apply(text, &edits.collect::<Vec<_>>())
}

/// The blocks of the outer module, in order.
pub fn find_blocks(text: &str) -> Result<Vec<Block>, PlacementError> {
    blocks_of(text, &Module::scan(text).tokens)
}

fn blocks_of(text: &str, tokens: &[Token]) -> Result<Vec<Block>, PlacementError> {
    let is_marker = |token: &Token| token.is_comment(BEGIN_MARKER) || token.is_comment(END_MARKER);
    let mut markers = (0..tokens.len()).filter(|&i| is_marker(&tokens[i]));
    let mut blocks = Vec::new();
    while let Some(begin) = markers.next() {
        let first = &tokens[begin];
        if first.is_comment(END_MARKER) {
            let message = "this block has lost its first line; restore it, or delete this marker";
            return Err(error(&first.range(), message));
        }
        let (name, properties) = parse_header(first)?;
        let Some(end) = markers.next().filter(|&i| tokens[i].is_comment(END_MARKER)) else {
            let message = format!("this block has no end; put `{END_MARKER}` after {name}");
            return Err(error(&first.range(), message));
        };
        let definitions = definitions_in(text, &tokens[begin..end]);
        let is_ours = |token: &Token| definitions.iter().any(|d| d.name == token.text);
        let mut block = Block {
            name,
            properties,
            range: first.start..next_line(text, tokens[end].range().end),
            used_later: tokens[end..].iter().any(is_ours),
            definitions,
            own: Vec::new(),
        };
        block.own = own_paragraphs(text, &block, line_start(text, tokens[end].start));
        blocks.push(block);
    }
    Ok(blocks)
}

/// A paragraph starts at the margin: after a blank line, or with a definition and its comments.
fn own_paragraphs(text: &str, block: &Block, end: usize) -> Vec<Range<usize>> {
    let mut starts = vec![block.range.start];
    let (mut at, mut after_blank, mut comments) = (block.range.start, false, None);
    while at < end {
        let line = &text[at..next_line(text, at)];
        if block.definitions.iter().any(|d| d.start == at) {
            starts.push(comments.unwrap_or(at));
        } else if after_blank && !line.starts_with(char::is_whitespace) {
            starts.push(at);
        }
        let is_heading = starts.len() == 1 && !line.starts_with(SOURCE_MARKER);
        comments = (line.starts_with("\\*") && !is_heading).then(|| comments.unwrap_or(at));
        after_blank = line.trim().is_empty();
        at += line.len();
    }
    starts.push(end);
    starts.dedup();
    let generated = block
        .definitions
        .iter()
        .filter(|d| block.generates(&d.name));
    let paragraphs = starts.windows(2).skip(1).map(|pair| pair[0]..pair[1]);
    paragraphs
        .filter(|paragraph| !generated.clone().any(|d| paragraph.contains(&d.start)))
        .collect()
}

fn parse_header(marker: &Token) -> Result<(String, Vec<String>), PlacementError> {
    let malformed = || {
        let form = format!("{BEGIN_MARKER} (format {FORMAT}): NAME for PROPERTY");
        error(&marker.range(), format!("this line should read `{form}`"))
    };
    let rest = marker.text[BEGIN_MARKER.len()..].trim();
    let rest = rest.strip_prefix("(format ").ok_or_else(malformed)?;
    let (format, rest) = rest.split_once(')').ok_or_else(malformed)?;
    let format: u32 = format.parse().map_err(|_| malformed())?;
    if format > FORMAT {
        let message = format!(
            "this block has format {format}, and this tla-induct reads format {FORMAT}; \
             upgrade tla-induct, or delete the block"
        );
        return Err(error(&marker.range(), message));
    }
    let rest = rest.strip_prefix(':').ok_or_else(malformed)?;
    let (name, properties) = rest.split_once(" for ").ok_or_else(malformed)?;
    let properties = properties.split(',').map(|name| name.trim().to_owned());
    Ok((name.trim().to_owned(), properties.collect()))
}

/// A definition is a word that starts a line and has `==` or parameters after it.
fn definitions_in(text: &str, tokens: &[Token]) -> Vec<BlockDefinition> {
    let mut definitions = Vec::new();
    let mut source = None;
    for token in tokens {
        let rest = text[token.range().end..].trim_start();
        if let Some(word) = token.text.strip_prefix(SOURCE_MARKER) {
            source = Some(word.trim().to_owned());
        } else if token.is_word()
            && line_start(text, token.start) == token.start
            && ["==", "≜", "(", "["].iter().any(|s| rest.starts_with(s))
        {
            definitions.push(BlockDefinition {
                name: token.text.to_owned(),
                source: source.take(),
                start: token.start,
            });
        }
    }
    definitions
}

/// The edits, in order, that put `definitions` (a whole block, with LF line ends) into `text`,
/// in place of any earlier block for the same properties.
pub fn place(text: &str, definitions: &str) -> Result<Vec<Edit>, PlacementError> {
    let module = Module::scan(text);
    let Some(footer) = module.footer else {
        let message = "the module has no last line of `====`, or a comment is not closed";
        return Err(error(&(text.len()..text.len()), message));
    };
    let new = blocks_of(
        definitions,
        &scan::tokens(definitions, 0).collect::<Vec<_>>(),
    )?;
    let old = blocks_of(text, &module.tokens)?
        .into_iter()
        .find(|old| new.iter().any(|new| old.is_for(&new.properties)));
    let newline = line_ending(text);
    let own = old.iter().flat_map(|old| &old.own);
    let own = own.map(|own| text[own.clone()].trim_end().to_owned() + &newline.repeat(2));
    let block = own.collect::<String>() + &definitions.replace('\n', newline);

    let mut edits = Vec::new();
    if let Some(old) = old {
        let is_last = text[old.range.end..footer].trim().is_empty();
        if (is_last || old.used_later) && open_translation(&module, old.range.start).is_none() {
            return Ok(vec![Edit {
                range: old.range,
                text: block,
            }]);
        }
        // The new lemmas may use what was defined after the old block.
        edits.push(Edit {
            range: old.range.start..skip_blank_line(text, old.range.end),
            text: String::new(),
        });
    }
    if let Some(begin) = open_translation(&module, footer) {
        let message = "this PlusCal translation has no `\\* END TRANSLATION`; translate it again";
        return Err(error(&begin.range(), message));
    }
    let line = line_start(text, footer);
    let (at, line_ends) = if !text[line..footer].trim().is_empty() {
        (footer, 2)
    } else {
        let previous = text[..line].strip_suffix(newline).unwrap_or(&text[..line]);
        let previous = &previous[line_start(previous, previous.len())..];
        (line, usize::from(!previous.trim().is_empty()))
    };
    edits.push(Edit {
        range: at..at,
        text: newline.repeat(line_ends) + &block,
    });
    Ok(edits)
}

/// `edits` must be in order and must not overlap.
pub fn apply(text: &str, edits: &[Edit]) -> String {
    let mut result = text.to_owned();
    for edit in edits.iter().rev() {
        result.replace_range(edit.range.clone(), &edit.text);
    }
    result
}

/// The words of the outer module outside comments and strings, with their byte ranges.
pub fn words(text: &str) -> impl Iterator<Item = (&str, Range<usize>)> {
    let tokens = Module::scan(text).tokens.into_iter();
    tokens
        .filter(Token::is_word)
        .map(|token| (token.text, token.range()))
}

/// The `BEGIN TRANSLATION` line that is in force at `offset`.
fn open_translation<'a>(module: &'a Module, offset: usize) -> Option<&'a Token<'a>> {
    let says = |token: &Token, word: &str| {
        let mut words = token
            .text
            .trim_start_matches(['\\', '*'])
            .split_whitespace();
        token.kind == TokenKind::LineComment
            && words.next() == Some(word)
            && words.next().is_some_and(|w| w.starts_with("TRANSLATION"))
    };
    let before = module
        .tokens
        .iter()
        .take_while(|token| token.start < offset);
    before
        .filter(|token| says(token, "BEGIN") || says(token, "END"))
        .last()
        .filter(|token| says(token, "BEGIN"))
}

fn line_ending(text: &str) -> &'static str {
    match text.find(['\r', '\n']).map(|at| &text[at..]) {
        Some(rest) if rest.starts_with("\r\n") => "\r\n",
        Some(rest) if rest.starts_with('\r') => "\r",
        _ => "\n",
    }
}

fn line_start(text: &str, offset: usize) -> usize {
    text[..offset].rfind(['\r', '\n']).map_or(0, |at| at + 1)
}

fn next_line(text: &str, offset: usize) -> usize {
    match text[offset..].find(['\r', '\n']) {
        Some(at) => offset + at + line_ending(&text[offset..]).len(),
        None => text.len(),
    }
}

fn skip_blank_line(text: &str, offset: usize) -> usize {
    let end = next_line(text, offset);
    if text[offset..end].trim().is_empty() {
        end
    } else {
        offset
    }
}
