//! Theorems and proofs, read only far enough to find where they end.

use super::{Parsed, Parser};
use crate::syntax::lexer::TokenKind;

impl Parser<'_> {
    pub(super) fn skip_statement(&mut self) -> Parsed<()> {
        if self.is_ahead(1, "::") && self.is_ahead(2, "ASSUME") {
            self.position += 2;
        }
        if !self.eat("ASSUME") {
            return self.term().map(drop);
        }
        self.list(|parser| parser.nested(Self::skip_hypothesis))?;
        self.expect("PROVE")?;
        self.term().map(drop)
    }

    fn skip_hypothesis(&mut self) -> Parsed<()> {
        let levels = ["CONSTANT", "VARIABLE", "STATE", "ACTION", "TEMPORAL"];
        let is_new = self.eat("NEW");
        if !levels.into_iter().any(|level| self.eat(level)) && !is_new {
            return self.skip_statement();
        }
        self.declaration()?;
        if self.eat(r"\in") {
            self.term()?;
        }
        Ok(())
    }

    /// Skips the proof that starts here, if one does.
    pub(super) fn skip_proof(&mut self) -> Parsed<()> {
        loop {
            self.eat("PROOF");
            if self.eat("BY") {
                self.skip_citations()?;
            } else if !self.eat("OBVIOUS") {
                self.eat("OMITTED");
            }
            // No module-level unit starts with a step number, so one here continues the proof.
            if self.peek() != TokenKind::Step {
                return Ok(());
            }
            while !self.eat("QED") {
                match self.peek() {
                    TokenKind::End
                    | TokenKind::Invalid(_)
                    | TokenKind::Symbol("====" | "----" | "THEOREM") => {
                        return Err(self.expected("a `QED` step"));
                    }
                    _ => self.advance(),
                };
            }
        }
    }

    /// What follows `BY`, `USE` or `HIDE`.
    pub(super) fn skip_citations(&mut self) -> Parsed<()> {
        self.eat("ONLY");
        if !self.at("DEF") {
            self.list(|parser| {
                parser.eat("MODULE");
                parser.term()
            })?;
        }
        if self.eat("DEF") {
            self.list(|parser| {
                parser.eat("MODULE");
                parser.nested(|parser| parser.path(false))
            })?;
        }
        Ok(())
    }
}
