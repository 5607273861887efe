//! A recursive-descent parser that follows SANY on precedence and on the layout of bullet lists.

mod brackets;
mod proof;
mod term;
mod unit;

use super::ast::{Imports, Mentions, Module, Name, Term};
use super::lexer::{self, Flaw, Token, TokenKind};
use super::operators::Operator;
use super::{FileId, Span, SyntaxError};

/// How deep expressions and modules may nest.
const MAX_NESTING: usize = 1000;

pub(super) type Parsed<T> = Result<T, SyntaxError>;

/// The first module in `text`, as far as it can be read, and its errors in order.
pub(crate) fn parse_module(file: FileId, text: &str) -> (Option<Module>, Vec<SyntaxError>) {
    let Some(start) = lexer::header_offset(text) else {
        let help = "begin it with `---- MODULE Name ----` and end it with `====`";
        let error = SyntaxError::new(Span::new(file, 0..0), "there is no module header", help);
        return (None, vec![error]);
    };
    parse_module_at(file, text, start)
}

/// The module whose header is at `start`.
pub(crate) fn parse_module_at(
    file: FileId,
    text: &str,
    start: usize,
) -> (Option<Module>, Vec<SyntaxError>) {
    let mut parser = Parser::new(file, text, start);
    let module = parser.module().map_err(|error| parser.errors.push(error));
    let module = module.ok().map(|module| Module {
        mentions: parser.mentions(),
        ..module
    });
    (module, parser.errors)
}

/// All of `text` as one expression.
pub(crate) fn parse_term(file: FileId, text: &str) -> Parsed<Term> {
    let mut parser = Parser::new(file, text, 0);
    let term = parser.term()?;
    match parser.token().kind {
        TokenKind::End => Ok(term),
        _ => Err(parser.expected("the end of the expression")),
    }
}

pub(super) struct Parser<'t> {
    text: &'t str,
    /// Ends with an `End` token.
    tokens: Vec<Token>,
    position: usize,
    /// The column of the innermost bullet. A token at or left of it ends the list item.
    fence: u32,
    /// The same column, but also inside brackets, which lift the fence.
    margin: u32,
    /// The first token read that is not to the right of the margin.
    stray: Option<Token>,
    /// The string literals so far, in the order in which SANY takes them up.
    strings: Vec<String>,
    imports: Imports,
    /// Nested calls under way.
    depth: usize,
    /// The height of the tallest tree among the operands read so far.
    height: usize,
    errors: Vec<SyntaxError>,
}

impl<'t> Parser<'t> {
    pub(super) fn new(file: FileId, text: &'t str, start: usize) -> Self {
        Parser {
            text,
            tokens: lexer::tokenize(file, text, start),
            position: 0,
            fence: 0,
            margin: 0,
            stray: None,
            strings: Vec::new(),
            imports: Imports::default(),
            depth: 0,
            height: 0,
            errors: Vec::new(),
        }
    }

    fn mentions(&mut self) -> Mentions {
        let is_word = |span: &Span| self.text[span.range()].starts_with(char::is_alphanumeric);
        let spans = self.tokens.iter().map(|token| token.span);
        Mentions {
            words: spans.filter(is_word).collect(),
            strings: std::mem::take(&mut self.strings),
            imports: std::mem::take(&mut self.imports),
        }
    }

    fn ahead(&self, distance: usize) -> Token {
        self.tokens[(self.position + distance).min(self.tokens.len() - 1)]
    }

    pub(super) fn token(&self) -> Token {
        self.ahead(0)
    }

    pub(super) fn spelling(&self) -> &'t str {
        &self.text[self.token().span.range()]
    }

    /// The next token, or `End` if it lies outside the current list item.
    fn peek(&self) -> TokenKind {
        let token = self.token();
        match token.column > self.fence {
            true => token.kind,
            false => TokenKind::End,
        }
    }

    fn is_ahead(&self, distance: usize, symbol: &'static str) -> bool {
        self.ahead(distance).kind == TokenKind::Symbol(symbol)
    }

    pub(super) fn at(&self, symbol: &'static str) -> bool {
        self.peek() == TokenKind::Symbol(symbol)
    }

    fn operator(&self) -> Option<&'static Operator> {
        match self.peek() {
            TokenKind::Symbol(symbol) => Operator::named(symbol),
            _ => None,
        }
    }

    pub(super) fn advance(&mut self) -> Span {
        let token = self.token();
        if token.column <= self.margin {
            self.stray.get_or_insert(token);
        }
        self.position = (self.position + 1).min(self.tokens.len() - 1);
        token.span
    }

    pub(super) fn eat(&mut self, symbol: &'static str) -> bool {
        let found = self.at(symbol);
        if found {
            self.advance();
        }
        found
    }

    pub(super) fn expect(&mut self, symbol: &'static str) -> Parsed<Span> {
        match self.is_ahead(0, symbol) {
            true => Ok(self.advance()),
            false => Err(self.expected(&format!("`{symbol}`"))),
        }
    }

    /// Reads the `symbol` that the token at `opener` calls for. If it is missing, the cause is
    /// more likely near the opener than on the later line where reading stops.
    fn expect_after(&mut self, opener: Span, symbol: &'static str) -> Parsed<Span> {
        let token = self.token();
        let mut error = match self.is_ahead(0, symbol) {
            true => return Ok(self.advance()),
            false => self.expected(&format!("`{symbol}`")),
        };
        let is_far = self.text[opener.to(token.span).range()].contains('\n');
        if is_far && !matches!(token.kind, TokenKind::Invalid(_)) {
            let line = self.text[..token.span.start as usize].matches('\n').count() + 1;
            let (written, found) = (&self.text[opener.range()], error.message);
            error.message = format!("this `{written}` has no `{symbol}`: on line {line}, {found}");
            error.help = format!("add `{symbol}`, or mend what stands between here and that line");
            error.span = opener;
        }
        Err(error)
    }

    /// From `start` to the last token read.
    pub(super) fn since(&self, start: Span) -> Span {
        start.to(self.tokens[self.position.saturating_sub(1)].span)
    }

    /// Reads the next token as a name, whatever its kind.
    pub(super) fn take_name(&mut self) -> Name {
        let text = match (self.token().kind, self.spelling()) {
            (TokenKind::Symbol(symbol), _) => symbol,
            (_, "ℕ") => "Nat",
            (_, "ℤ") => "Int",
            (_, "ℝ") => "Real",
            (_, word) => word,
        };
        Name {
            text: text.to_owned(),
            span: self.advance(),
        }
    }

    pub(super) fn name(&mut self) -> Parsed<Name> {
        match self.token().kind {
            TokenKind::Word => Ok(self.take_name()),
            _ => Err(self.expected("a name")),
        }
    }

    /// One or more items with commas between them.
    pub(super) fn list<T>(
        &mut self,
        mut item: impl FnMut(&mut Self) -> Parsed<T>,
    ) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Every recursive rule goes through here, which bounds the depth and keeps stack free.
    pub(super) fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth >= MAX_NESTING {
            return Err(self.too_deep());
        }
        self.depth += 1;
        let outer_height = std::mem::take(&mut self.height);
        let outer_columns = (self.fence, self.margin);
        let result = crate::stop::with_stack(|| rule(self));
        self.height = self.height.max(outer_height);
        (self.fence, self.margin) = outer_columns;
        self.depth -= 1;
        result
    }

    fn too_deep(&self) -> SyntaxError {
        SyntaxError::new(
            self.token().span,
            format!("this is nested more than {MAX_NESTING} levels deep"),
            "move parts of it into definitions of their own",
        )
    }

    pub(super) fn expected(&self, wanted: &str) -> SyntaxError {
        let token = self.token();
        let found: String = self.spelling().chars().take(40).collect();
        let mut span = token.span;
        let (message, help) = match token.kind {
            TokenKind::Invalid(Flaw::OpenComment) => {
                span.end = span.start + 2;
                let help = "close it with `*)`; comments nest, so each `(*` needs its own";
                ("this comment is never closed".into(), help.into())
            }
            TokenKind::Invalid(Flaw::OpenString) => (
                "this string is never closed".into(),
                "close it with `\"` on the same line".into(),
            ),
            TokenKind::Invalid(Flaw::Character) => (
                format!("the character `{}` is not TLA+", found.escape_debug()),
                "remove it, or put it in a comment or a string".into(),
            ),
            TokenKind::End => (
                format!("expected {wanted}, but the text ends here"),
                format!("add {wanted}"),
            ),
            _ => (
                format!("expected {wanted}, found `{found}`"),
                self.advice(wanted),
            ),
        };
        SyntaxError::new(span, message, help)
    }

    fn advice(&self, wanted: &str) -> String {
        if self.token().column <= self.fence {
            format!(
                r"add {wanted}, or indent this further than the `/\` or `\/` that it belongs to"
            )
        } else if self.at("=") && wanted == "`==`" {
            "a definition is written `Name == expression`".into()
        } else if self.at("==") {
            "`==` defines and `=` compares; if this is a definition, finish the one above".into()
        } else if self.token().starts_line {
            format!("add {wanted}, or finish what the lines above leave open")
        } else {
            format!("write {wanted} here, or look for an operator or bracket missing before it")
        }
    }
}
