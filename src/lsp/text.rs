//! One version of a file, and the conversion between its byte offsets and LSP's UTF-16 positions.

use crate::syntax::{Outline, OutlineDefinition, outline};
use crate::synthesis::placement::{self, Block, PlacementError};
use crate::synthesis::pluscal::{Algorithm, Stale};
use ropey::Rope;
use std::sync::OnceLock;
use tower_lsp::lsp_types::{Position, Range, TextDocumentContentChangeEvent};

#[derive(Debug)]
pub(super) struct Text {
    pub version: i32,
    rope: Rope,
    string: String,
    outline: OnceLock<Outline>,
    blocks: OnceLock<Result<Vec<Block>, PlacementError>>,
    staleness: OnceLock<Option<Stale>>,
    open_theorems: OnceLock<Vec<(String, std::ops::Range<usize>)>>,
}

impl Text {
    pub fn new(version: i32, text: &str) -> Text {
        Text::from_rope(version, Rope::from_str(text))
    }

    fn from_rope(version: i32, rope: Rope) -> Text {
        Text {
            version,
            string: rope.to_string(),
            rope,
            outline: OnceLock::new(),
            blocks: OnceLock::new(),
            staleness: OnceLock::new(),
            open_theorems: OnceLock::new(),
        }
    }

    pub fn changed(&self, version: i32, changes: &[TextDocumentContentChangeEvent]) -> Text {
        let mut rope = self.rope.clone();
        for change in changes {
            let (start, end) = match change.range {
                Some(range) => (char_at(&rope, range.start), char_at(&rope, range.end)),
                None => (0, rope.len_chars()),
            };
            rope.remove(start.min(end)..start.max(end));
            rope.insert(start.min(end), &change.text);
        }
        Text::from_rope(version, rope)
    }

    pub fn as_str(&self) -> &str {
        &self.string
    }

    pub fn offset(&self, position: Position) -> usize {
        self.rope.char_to_byte(char_at(&self.rope, position))
    }

    pub fn position(&self, offset: usize) -> Position {
        let rope = &self.rope;
        let index = rope.byte_to_char(offset.min(rope.len_bytes()));
        let line = rope.char_to_line(index);
        let column = rope.char_to_utf16_cu(index) - rope.char_to_utf16_cu(rope.line_to_char(line));
        Position::new(line as u32, column as u32)
    }

    pub fn range(&self, bytes: &std::ops::Range<usize>) -> Range {
        Range::new(self.position(bytes.start), self.position(bytes.end))
    }

    pub fn line_end(&self, line: u32) -> Position {
        self.position(self.offset(Position::new(line, u32::MAX)))
    }

    pub fn outline(&self) -> &Outline {
        self.outline.get_or_init(|| outline(&self.string))
    }

    pub fn stale_translation(&self) -> Option<&Stale> {
        let find = || Algorithm::find(&self.string)?.staleness();
        self.staleness.get_or_init(find).as_ref()
    }

    /// The safety theorems that have no proof: the name or the line of each, and its statement.
    pub fn open_theorems(&self) -> &[(String, std::ops::Range<usize>)] {
        let find = || crate::synthesis::open_theorems(&self.string);
        self.open_theorems.get_or_init(find)
    }

    pub fn open_theorem_at(&self, position: Position) -> Option<&str> {
        let mut all = self.open_theorems().iter();
        let found = all.find(|(_, statement)| {
            let Range { start, end } = self.range(statement);
            (start.line..=end.line).contains(&position.line)
        });
        found.map(|(label, _)| label.as_str())
    }

    pub fn checked_blocks(&self) -> Result<&[Block], &PlacementError> {
        let find = || placement::find_blocks(&self.string);
        self.blocks.get_or_init(find).as_deref()
    }

    pub fn blocks(&self) -> &[Block] {
        self.checked_blocks().unwrap_or_default()
    }

    pub fn block(&self, name: &str) -> Option<&Block> {
        self.blocks().iter().find(|block| block.name == name)
    }

    pub fn block_at(&self, position: Position) -> Option<&Block> {
        let offset = self.offset(position);
        self.blocks().iter().find(|b| b.range.contains(&offset))
    }

    pub fn definition(&self, name: &str) -> Option<&OutlineDefinition> {
        self.outline().definitions.iter().find(|d| d.name == name)
    }

    /// The definition around `position`, or else one that ends on its line.
    pub fn definition_at(&self, position: Position) -> Option<&OutlineDefinition> {
        let offset = self.offset(position);
        let definitions = &self.outline().definitions;
        let before = definitions.iter().rfind(|d| d.range.start <= offset)?;
        (self.position(before.range.end).line >= position.line).then_some(before)
    }

    pub fn name_range(&self, name: &str) -> Option<Range> {
        Some(self.range(&self.definition(name)?.name_range))
    }

    /// Where to show what concerns the whole module.
    pub fn header_range(&self) -> Range {
        let module = self.outline().module.as_ref();
        module.map_or_else(Range::default, |module| self.range(&module.range))
    }
}

/// A position past the end of its line means the end of the line.
fn char_at(rope: &Rope, position: Position) -> usize {
    let Some(line) = rope.get_line(position.line as usize) else {
        return rope.len_chars();
    };
    let ending = line.chars_at(line.len_chars()).reversed();
    let ending = ending.take_while(|c| matches!(c, '\r' | '\n')).count();
    let column = (position.character as usize).min(line.len_utf16_cu() - ending);
    rope.line_to_char(position.line as usize) + line.utf16_cu_to_char(column)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positions_count_utf16_units_and_only_lsp_line_ends() {
        let text = Text::new(0, "é😀\u{2028}\u{c}a\r\nb\rc");
        for (letter, position) in [('a', (0, 5)), ('b', (1, 0)), ('c', (2, 0))] {
            let offset = text.as_str().find(letter).unwrap();
            let position = Position::new(position.0, position.1);
            assert_eq!(text.position(offset), position);
            assert_eq!(text.offset(position), offset);
        }
        assert_eq!(text.line_end(0), Position::new(0, 6));
        assert_eq!(text.line_end(9), Position::new(2, 1));
    }

    #[test]
    fn each_change_sees_the_one_before() {
        let change = |from, to, text: &str| TextDocumentContentChangeEvent {
            range: Some(Range::new(Position::new(0, from), Position::new(0, to))),
            range_length: None,
            text: text.into(),
        };
        let changes = [change(2, 3, "𝔸"), change(4, 99, "!")];
        let text = Text::new(0, "😀ab\r\nc").changed(1, &changes);
        assert_eq!(text.as_str(), "😀𝔸!\r\nc");
    }
}
