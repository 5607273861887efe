//! Expressions: operators, bullet lists, and the forms that start with a keyword.

use super::{MAX_NESTING, Parsed, Parser};
use crate::syntax::ast::{Binder, Bound, Name, Term, TermKind, Use, form};
use crate::syntax::lexer::{TokenKind, split_radix};
use crate::syntax::operators::{Fixity, Operator};
use crate::syntax::{Span, SyntaxError};

impl Parser<'_> {
    pub(super) fn term(&mut self) -> Parsed<Term> {
        self.operand_of(None)
    }

    pub(super) fn node(&mut self, start: Span, kind: TermKind) -> Parsed<Term> {
        self.height += 1;
        if self.height > MAX_NESTING {
            return Err(self.too_deep());
        }
        let span = self.since(start);
        Ok(Term { kind, span })
    }

    pub(super) fn form(&mut self, start: Span, name: &str, args: Vec<Term>) -> Parsed<Term> {
        let name = Name {
            text: name.to_owned(),
            span: start,
        };
        self.node(start, TermKind::Use(Use { name, args }))
    }

    /// The longest expression that binds tighter than the operator on its left.
    fn operand_of(&mut self, outer: Option<&Operator>) -> Parsed<Term> {
        self.nested(|parser| {
            let mut left = parser.prefixed(outer)?;
            while let Some(operator) = parser.operator().filter(|op| op.is_infix()) {
                match outer {
                    Some(outer) if operator.binds_tighter_than(outer) => {}
                    Some(outer) if outer.binds_tighter_than(operator) => break,
                    Some(outer) if outer.chains_with(operator) => break,
                    Some(outer) => return Err(parser.conflict(outer, operator)),
                    None => {}
                }
                left = parser.infix(left, operator)?;
            }
            Ok(left)
        })
    }

    fn conflict(&self, left: &Operator, right: &Operator) -> SyntaxError {
        let (left, right) = (left.name().replace("-.", "-"), right.name());
        SyntaxError::new(
            self.token().span,
            format!("`{left}` followed by `{right}` can be grouped in two ways"),
            "add parentheses to say which applies first",
        )
    }

    fn infix(&mut self, left: Term, operator: &Operator) -> Parsed<Term> {
        let start = left.span;
        let name = self.take_name();
        let mut args = vec![left, self.operand_of(Some(operator))?];
        while matches!(operator.name(), r"/\" | r"\/" | r"\X") && self.eat(operator.name()) {
            args.push(self.operand_of(Some(operator))?);
        }
        self.node(start, TermKind::Use(Use { name, args }))
    }

    fn prefixed(&mut self, outer: Option<&Operator>) -> Parsed<Term> {
        let start = self.token().span;
        let operator = match self.at("-") {
            true => Operator::named("-."),
            false => self.operator(),
        };
        if let Some(operator) = operator.filter(|op| op.fixity == Fixity::Prefix) {
            self.advance();
            let operand = self.operand_of(Some(operator))?;
            return self.form(start, operator.name(), vec![operand]);
        }
        match self.peek() {
            TokenKind::Symbol(bullet @ (r"/\" | r"\/")) => self.bullets(bullet),
            TokenKind::Symbol("IF") => self.conditional(),
            TokenKind::Symbol("CASE") => self.case(),
            TokenKind::Symbol("LET") => self.let_in(),
            TokenKind::Symbol("LAMBDA") => self.lambda(),
            TokenKind::Symbol("CHOOSE") => self.quantified(Binder::Choose),
            TokenKind::Symbol(r"\A") => self.quantified(Binder::Forall),
            TokenKind::Symbol(r"\E") => self.quantified(Binder::Exists),
            TokenKind::Symbol(r"\AA" | r"\EE") => self.quantified(Binder::Temporal),
            _ => {
                let atom = self.atom()?;
                match atom.kind {
                    TermKind::Use(label) if self.eat("::") => {
                        let body = Box::new(self.operand_of(outer)?);
                        self.node(start, TermKind::Labelled(label.name, body))
                    }
                    _ => self.suffixed(atom),
                }
            }
        }
    }

    fn suffixed(&mut self, mut term: Term) -> Parsed<Term> {
        let start = term.span;
        loop {
            term = if self.at("[") || self.at(".") {
                let key = self.selector()?;
                self.form(start, form::APPLY, vec![term, key])?
            } else if self
                .operator()
                .is_some_and(|op| op.fixity == Fixity::Postfix)
            {
                let (name, args) = (self.take_name(), vec![term]);
                self.node(start, TermKind::Use(Use { name, args }))?
            } else {
                return Ok(term);
            };
        }
    }

    fn atom(&mut self) -> Parsed<Term> {
        let start = self.token().span;
        let kind = match self.peek() {
            TokenKind::Number => TermKind::Number(self.number()?),
            TokenKind::Text => {
                let text = self.string();
                self.strings.push(text.clone());
                TermKind::Text(text)
            }
            TokenKind::Decimal => {
                self.advance();
                TermKind::Unsupported("a real number")
            }
            TokenKind::Word | TokenKind::Step => return self.path(true),
            TokenKind::Symbol("@") => return self.path(false),
            TokenKind::Symbol("(" | "{" | "[" | "<<") => return self.bracketed(),
            TokenKind::Symbol(fairness @ ("WF_" | "SF_")) => {
                self.advance();
                let mut args = vec![self.subscript_before(true)?];
                args.extend(self.arguments()?);
                return self.form(start, fairness, args);
            }
            _ if self.operator().is_some() && self.is_ahead(1, "(") => return self.path(true),
            _ => return Err(self.expected("an expression")),
        };
        self.node(start, kind)
    }

    pub(in crate::syntax) fn number(&mut self) -> Parsed<i64> {
        let spelling = self.spelling();
        let (radix, digits) = split_radix(spelling).unwrap_or((10, spelling));
        let span = self.advance();
        i64::from_str_radix(digits, radix).map_err(|_| {
            let help = format!("the largest integer is {}", i64::MAX);
            SyntaxError::new(span, "this number is too large", help)
        })
    }

    pub(in crate::syntax) fn string(&mut self) -> String {
        let quoted = self.spelling();
        self.advance();
        let mut characters = quoted[1..quoted.len() - 1].chars();
        let mut text = String::new();
        while let Some(c) = characters.next() {
            match (c == '\\').then(|| characters.next()).flatten() {
                Some('n') => text.push('\n'),
                Some('t') => text.push('\t'),
                Some('r') => text.push('\r'),
                Some('f') => text.push('\x0c'),
                Some(escaped @ ('"' | '\\')) => text.push(escaped),
                Some(other) => text.extend([c, other]),
                None => text.push(c),
            }
        }
        text
    }

    /// What follows `]_` or `>>_`.
    pub(super) fn subscript(&mut self) -> Parsed<Term> {
        self.subscript_before(false)
    }

    /// After `WF_`, the last parentheses hold the action and are no part of the subscript.
    fn subscript_before(&mut self, action: bool) -> Parsed<Term> {
        self.nested(|parser| match parser.peek() {
            TokenKind::Word => parser.path(!action),
            _ => parser.atom(),
        })
    }

    /// Whether `!` or more parentheses follow the parentheses that open here.
    fn continues_after_parentheses(&self) -> bool {
        let mut depth = 0;
        let closing = self.tokens[self.position..].iter().position(|token| {
            depth += i32::from(token.kind == TokenKind::Symbol("("));
            depth -= i32::from(token.kind == TokenKind::Symbol(")"));
            depth == 0
        });
        closing.is_some_and(|at| self.is_ahead(at + 1, "!") || self.is_ahead(at + 1, "("))
    }

    /// `Op`, `Op(a)` or `I(a)!Op(b)`. Unless `with_arguments`, the last parentheses are left unread.
    pub(super) fn path(&mut self, with_arguments: bool) -> Parsed<Term> {
        let start = self.token().span;
        let mut instances = Vec::new();
        let mut is_subexpression = false;
        loop {
            is_subexpression |= self.peek() == TokenKind::Step;
            let name = match self.at("(") {
                true => None,
                false => Some(self.take_name()),
            };
            let has_arguments =
                self.at("(") && (with_arguments || self.continues_after_parentheses());
            let args = match name.is_none() || has_arguments {
                true => self.arguments()?,
                false => Vec::new(),
            };
            is_subexpression |= name.is_none();
            let last = name.map(|name| Use { name, args });
            if self.eat("!") {
                instances.extend(last);
                continue;
            }
            let kind = match last.filter(|_| !is_subexpression) {
                None => TermKind::Unsupported("this reference to a subexpression"),
                Some(last) if instances.is_empty() => TermKind::Use(last),
                Some(last) => TermKind::Qualified(instances, last),
            };
            return self.node(start, kind);
        }
    }

    fn arguments(&mut self) -> Parsed<Vec<Term>> {
        self.enclosed("(", ")", |parser| parser.list(Self::argument))
    }

    /// An expression, or an operator symbol on its own.
    pub(super) fn argument(&mut self) -> Parsed<Term> {
        let alone = self.is_ahead(1, ",") || self.is_ahead(1, ")");
        match self.operator() {
            Some(_) if alone => self.nested(|parser| parser.path(false)),
            _ => self.term(),
        }
    }

    fn bullets(&mut self, bullet: &'static str) -> Parsed<Term> {
        let first = self.token();
        let outer = std::mem::replace(&mut self.fence, first.column);
        let around = (self.margin, self.stray.take());
        let mut items = Vec::new();
        while self.is_ahead(0, bullet) && self.token().column == first.column {
            self.advance();
            (self.margin, self.stray) = (first.column, None);
            items.push(self.term()?);
            // As in SANY, all of an item is right of its bullet, but for the lists inside it.
            if let Some(stray) = self.stray {
                let written = &self.text[stray.span.range()];
                let message = format!("this `{written}` is not to the right of its `{bullet}`");
                let help = "indent it further than the bullet of the list item that it is part of";
                return Err(SyntaxError::new(stray.span, message, help));
            }
        }
        self.fence = outer;
        (self.margin, self.stray) = around;
        self.form(first.span, bullet, items)
    }

    fn conditional(&mut self) -> Parsed<Term> {
        let start = self.token().span;
        let mut args = Vec::new();
        for keyword in ["IF", "THEN", "ELSE"] {
            self.expect_after(start, keyword)?;
            args.push(self.term()?);
        }
        self.form(start, form::IF, args)
    }

    fn case(&mut self) -> Parsed<Term> {
        let start = self.advance();
        let mut arms = Vec::new();
        let other = loop {
            if !arms.is_empty() && self.eat("OTHER") {
                self.expect("->")?;
                break Some(Box::new(self.term()?));
            }
            let guard = self.term()?;
            self.expect("->")?;
            arms.push((guard, self.term()?));
            if !self.eat("[]") {
                break None;
            }
        };
        self.node(start, TermKind::Case(arms, other))
    }

    fn let_in(&mut self) -> Parsed<Term> {
        let start = self.advance();
        let mut units = vec![self.let_unit()?];
        while matches!(
            self.token().kind,
            TokenKind::Word | TokenKind::Symbol("RECURSIVE" | "-.")
        ) {
            units.push(self.let_unit()?);
        }
        self.expect_after(start, "IN")?;
        let body = self.term()?;
        self.node(start, TermKind::Let(units, Box::new(body)))
    }

    fn lambda(&mut self) -> Parsed<Term> {
        let start = self.advance();
        let params = self.list(Self::name)?;
        self.expect(":")?;
        let body = self.term()?;
        self.node(start, TermKind::Lambda(params, Box::new(body)))
    }

    fn quantified(&mut self, binder: Binder) -> Parsed<Term> {
        let start = self.advance();
        let bounds = self.list(Self::bound)?;
        let single = matches!(&bounds[..], [only] if only.is_tuple || only.names.len() == 1);
        if binder == Binder::Choose && !single {
            let help = r"choose a tuple: `CHOOSE <<x, y>> \in S \X T : ...`";
            return Err(SyntaxError::new(start, "CHOOSE binds one name", help));
        }
        self.expect_after(start, ":")?;
        let body = self.term()?;
        self.node(start, TermKind::Bind(binder, bounds, Box::new(body)))
    }

    pub(super) fn bound(&mut self) -> Parsed<Bound> {
        let is_tuple = self.eat("<<");
        let names = self.list(Self::name)?;
        if is_tuple {
            self.expect(">>")?;
        }
        let set = match self.at(":") {
            true => None,
            false => {
                self.expect(r"\in")?;
                Some(self.term()?)
            }
        };
        Ok(Bound {
            names,
            is_tuple,
            set,
        })
    }
}
