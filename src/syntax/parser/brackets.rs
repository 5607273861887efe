//! Expressions in parentheses, braces, square brackets and angle brackets.

use super::{Parsed, Parser};
use crate::syntax::Span;
use crate::syntax::ast::{Binder, Bound, Name, Term, TermKind, Use, form};
use crate::syntax::lexer::TokenKind;

impl Parser<'_> {
    /// Brackets say where their contents end, so bullets outside them do not. See `bullets`.
    pub(super) fn enclosed<T>(
        &mut self,
        open: &'static str,
        close: &'static str,
        contents: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        let opener = self.expect(open)?;
        let outer = std::mem::take(&mut self.fence);
        let contents = contents(self)?;
        self.expect_after(opener, close)?;
        self.fence = outer;
        Ok(contents)
    }

    pub(super) fn bracketed(&mut self) -> Parsed<Term> {
        let open = self.token();
        self.advance();
        let outer = std::mem::take(&mut self.fence);
        let term = match open.kind {
            TokenKind::Symbol("{") => self.braces(open.span),
            TokenKind::Symbol("[") => self.square(open.span),
            TokenKind::Symbol("<<") => self.angled(open.span),
            _ => {
                let inner = Box::new(self.term()?);
                self.close(open.span, ")", TermKind::Parenthesized(inner))
            }
        };
        self.fence = outer;
        term
    }

    fn close(&mut self, start: Span, bracket: &'static str, kind: TermKind) -> Parsed<Term> {
        self.expect_after(start, bracket)?;
        self.node(start, kind)
    }

    /// `[a]`, `[a, b]` or `.a`, as the argument that it stands for.
    pub(super) fn selector(&mut self) -> Parsed<Term> {
        let start = self.token().span;
        if self.eat(".") {
            let Name { text, span } = self.field()?;
            let kind = TermKind::Text(text);
            return Ok(Term { kind, span });
        }
        let mut keys = self.enclosed("[", "]", |parser| parser.list(Self::term))?;
        match keys.len() {
            1 => Ok(keys.remove(0)),
            _ => self.form(start, form::TUPLE, keys),
        }
    }

    /// A keyword can name a field.
    fn field(&mut self) -> Parsed<Name> {
        let text = self.spelling().to_owned();
        if !text.starts_with(|c: char| c.is_ascii_uppercase()) {
            return self.name();
        }
        let span = self.advance();
        Ok(Name { text, span })
    }

    fn angled(&mut self, start: Span) -> Parsed<Term> {
        let mut items = match self.at(">>") {
            true => Vec::new(),
            false => self.list(Self::term)?,
        };
        if items.len() == 1 && self.eat(">>_") {
            items.push(self.subscript()?);
            return self.form(start, form::CHANGING_STEP, items);
        }
        self.expect_after(start, ">>")?;
        self.form(start, form::TUPLE, items)
    }

    fn braces(&mut self, start: Span) -> Parsed<Term> {
        let first_string = self.strings.len();
        let mut items = match self.at("}") {
            true => Vec::new(),
            false => self.list(Self::term)?,
        };
        if items.len() != 1 || !self.eat(":") {
            self.expect_after(start, "}")?;
            return self.form(start, form::SET, items);
        }
        let kind = match into_bound(items.remove(0)) {
            Ok(bound) => TermKind::Bind(Binder::Filter, vec![bound], Box::new(self.term()?)),
            Err(body) => {
                // SANY takes up the sets before the expression.
                let in_body = self.strings.split_off(first_string);
                let bounds = self.list(Self::bound)?;
                self.strings.extend(in_body);
                TermKind::Bind(Binder::Map, bounds, body)
            }
        };
        self.close(start, "}", kind)
    }

    fn square(&mut self, start: Span) -> Parsed<Term> {
        let kind = if self.is_ahead(1, "|->") {
            TermKind::Record(self.fields("|->")?)
        } else if self.is_ahead(1, ":") {
            TermKind::RecordSet(self.fields(":")?)
        } else if self.is_ahead(1, ",") {
            let bounds = self.list(Self::bound)?;
            self.function(bounds)?
        } else {
            let first = self.term()?;
            if self.eat("->") {
                let args = vec![first, self.term()?];
                self.expect_after(start, "]")?;
                return self.form(start, form::FUNCTION_SET, args);
            } else if self.eat("]_") {
                let args = vec![first, self.subscript()?];
                return self.form(start, form::STEP_OR_STUTTER, args);
            } else if self.eat("EXCEPT") {
                TermKind::Except(Box::new(first), self.list(Self::update)?)
            } else {
                let unknown = |_| self.expected("`EXCEPT`, `->` or `]_`");
                let mut bounds = vec![into_bound(first).map_err(unknown)?];
                if self.eat(",") {
                    bounds.extend(self.list(Self::bound)?);
                }
                self.function(bounds)?
            }
        };
        self.close(start, "]", kind)
    }

    fn function(&mut self, bounds: Vec<Bound>) -> Parsed<TermKind> {
        self.expect("|->")?;
        let body = Box::new(self.term()?);
        Ok(TermKind::Bind(Binder::Function, bounds, body))
    }

    fn fields(&mut self, separator: &'static str) -> Parsed<Vec<(Name, Term)>> {
        self.list(|parser| {
            let field = parser.field()?;
            parser.expect(separator)?;
            Ok((field, parser.term()?))
        })
    }

    fn update(&mut self) -> Parsed<(Vec<Term>, Term)> {
        self.expect("!")?;
        let mut path = vec![self.nested(Self::selector)?];
        while self.at("[") || self.at(".") {
            path.push(self.nested(Self::selector)?);
        }
        self.expect("=")?;
        Ok((path, self.term()?))
    }
}

/// Reads `x \in S` or `<<x, y>> \in S` again as a bound. Anything else is given back.
fn into_bound(mut term: Term) -> Result<Bound, Box<Term>> {
    fn plain_name(term: &Term) -> Option<Name> {
        match &term.kind {
            TermKind::Use(Use { name, args }) if args.is_empty() => {
                let is_constant = matches!(&*name.text, "TRUE" | "FALSE");
                (crate::syntax::is_identifier(&name.text) && !is_constant).then(|| name.clone())
            }
            _ => None,
        }
    }
    if let TermKind::Use(Use { name, args }) = &mut term.kind
        && name.text == r"\in"
        && let [pattern, _] = &args[..]
    {
        let (names, is_tuple) = match &pattern.kind {
            TermKind::Use(tuple) if tuple.name.text == form::TUPLE && !tuple.args.is_empty() => {
                (tuple.args.iter().map(plain_name).collect(), true)
            }
            _ => (plain_name(pattern).map(|name| vec![name]), false),
        };
        if let Some(names) = names {
            let set = args.pop();
            return Ok(Bound {
                names,
                is_tuple,
                set,
            });
        }
    }
    Err(Box::new(term))
}
