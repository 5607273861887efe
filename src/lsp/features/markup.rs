//! Hover text, in Markdown or plain. Whatever comes from the spec stays text.

use tower_lsp::lsp_types::{MarkupContent, MarkupKind};

pub(super) struct Markup {
    markdown: bool,
    paragraphs: Vec<String>,
}

impl Markup {
    pub fn new(markdown: bool) -> Markup {
        Markup {
            markdown,
            paragraphs: Vec::new(),
        }
    }

    /// `text` as inline code, for use in a `sentence`.
    pub fn quote(&self, text: &str) -> String {
        let text = text.replace(['\r', '\n'], " ");
        match (self.markdown, "`".repeat(longest_backticks(&text) + 1)) {
            (false, _) => text,
            (true, fence) if fence.len() == 1 => format!("`{text}`"),
            (true, fence) => format!("{fence} {text} {fence}"),
        }
    }

    /// Our own words. Anyone else's must go through `quote`.
    pub fn sentence(&mut self, text: impl Into<String>) {
        self.paragraphs.push(text.into());
    }

    pub fn code(&mut self, text: &str) {
        let fence = "`".repeat(longest_backticks(text).max(2) + 1);
        self.paragraphs.push(match self.markdown {
            true => format!("{fence}tlaplus\n{text}\n{fence}"),
            false => format!("    {}", text.replace('\n', "\n    ")),
        });
    }

    pub fn rule(&mut self) {
        if !self.paragraphs.is_empty() {
            self.sentence("---");
        }
    }

    pub fn finish(self) -> MarkupContent {
        MarkupContent {
            kind: match self.markdown {
                true => MarkupKind::Markdown,
                false => MarkupKind::PlainText,
            },
            value: self.paragraphs.join("\n\n"),
        }
    }
}

fn longest_backticks(text: &str) -> usize {
    text.split(|c| c != '`').map(str::len).max().unwrap_or(0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_cannot_close_its_fence() {
        let mut markup = Markup::new(true);
        markup.sentence(markup.quote("`[a](b)\n\n<i>"));
        markup.code("```\n# x");
        assert_eq!(
            markup.finish().value,
            "`` `[a](b)  <i> ``\n\n````tlaplus\n```\n# x\n````"
        );
    }
}
