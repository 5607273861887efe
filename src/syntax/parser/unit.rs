//! Modules, declarations and definitions.

use super::{Parsed, Parser};
use crate::syntax::SyntaxError;
use crate::syntax::ast::{
    Body, Declaration, Definition, Instance, Mentions, Module, Name, Theorem, Unit,
};
use crate::syntax::lexer::TokenKind;
use crate::syntax::operators::Fixity;

/// Past this many errors the rest of a module is not worth reading.
const MAX_ERRORS: usize = 50;

impl Parser<'_> {
    /// Errors after the header are recorded, and reading resumes at the next unit.
    pub(super) fn module(&mut self) -> Parsed<Module> {
        self.expect("----")?;
        self.expect("MODULE")?;
        let mut module = Module {
            name: self.name()?,
            extends: Vec::new(),
            units: Vec::new(),
            theorems: Vec::new(),
            footer: None,
            mentions: Mentions::default(),
        };
        self.expect("----")?;
        while !self.at("====") && self.peek() != TokenKind::End {
            let start = self.position;
            if let Err(error) = self.nested(|parser| parser.unit(&mut module)) {
                self.errors.push(error);
                self.recover(start);
            }
        }
        if self.at("====") {
            module.footer = Some(self.advance());
        } else if self.errors.is_empty() {
            self.errors.push(SyntaxError::new(
                self.token().span,
                format!("module {} has no end", module.name.text),
                "end it with a line of four or more `=`",
            ));
        }
        Ok(module)
    }

    /// Moves to the next line that is indented no further than the unit at `start`.
    fn recover(&mut self, start: usize) {
        let column = self.tokens[start].column;
        self.position = start;
        loop {
            self.advance();
            let token = self.token();
            let may_resume =
                token.starts_line && token.column <= column && self.errors.len() < MAX_ERRORS;
            match token.kind {
                TokenKind::End | TokenKind::Symbol("====") => return,
                TokenKind::Word
                | TokenKind::Symbol(
                    "CONSTANT" | "VARIABLE" | "RECURSIVE" | "LOCAL" | "INSTANCE" | "ASSUME"
                    | "THEOREM" | "----",
                ) if may_resume => return,
                _ => {}
            }
        }
    }

    fn unit(&mut self, module: &mut Module) -> Parsed<()> {
        let unit = if self.at("----") && self.is_ahead(1, "MODULE") {
            Unit::Module(self.module()?.into())
        } else if self.eat("----") {
            return Ok(());
        } else if self.at("EXTENDS") {
            if !module.units.is_empty() {
                let help = "move it to the line after the module header";
                let span = self.token().span;
                return Err(SyntaxError::new(span, "EXTENDS must come first", help));
            }
            self.advance();
            for name in self.list(Self::name)? {
                self.imports.extended.push(name.text.clone());
                module.extends.push(name);
            }
            return Ok(());
        } else if self.eat("CONSTANT") {
            Unit::Constants(self.list(Self::declaration)?)
        } else if self.eat("VARIABLE") {
            Unit::Variables(self.list(Self::name)?)
        } else if self.at("ASSUME") || self.at("AXIOM") {
            Unit::Assumption {
                checked: self.take_name().text == "ASSUME",
                name: self.fact_name(),
                body: self.term()?,
            }
        } else if self.at("THEOREM") || self.at("USE") || self.at("HIDE") {
            let theorem = self.theorem()?;
            module.units.extend(theorem.name.clone().map(Unit::Theorem));
            module.theorems.push(theorem);
            return Ok(());
        } else if self.at("RECURSIVE") {
            self.let_unit()?
        } else {
            let local = self.eat("LOCAL");
            if self.at("INSTANCE") {
                let instance = self.instance()?;
                Unit::Instance { instance, local }
            } else {
                Unit::Definition(self.definition(local)?)
            }
        };
        module.units.push(unit);
        Ok(())
    }

    fn theorem(&mut self) -> Parsed<Theorem> {
        let (start, mut name, mut statement) = (self.token().span, None, None);
        let mut is_open = false;
        if self.take_name().text == "THEOREM" {
            name = self.fact_name();
            let first = self.token().span;
            self.skip_statement()?;
            statement = Some(self.since(first));
            self.eat("PROOF");
            is_open = !self.at("BY") && self.peek() != TokenKind::Step;
            self.skip_proof()?;
        } else {
            self.skip_citations()?;
        }
        let span = self.since(start);
        Ok(Theorem {
            name,
            statement,
            is_open,
            span,
        })
    }

    fn fact_name(&mut self) -> Option<Name> {
        (self.peek() == TokenKind::Word && self.is_ahead(1, "==")).then(|| {
            let name = self.take_name();
            self.advance();
            name
        })
    }

    pub(super) fn let_unit(&mut self) -> Parsed<Unit> {
        match self.eat("RECURSIVE") {
            true => self.list(Self::declaration).map(Unit::Recursive),
            false => self.definition(false).map(Unit::Definition),
        }
    }

    pub(super) fn declaration(&mut self) -> Parsed<Declaration> {
        let mut arity = usize::from(self.eat("_"));
        let name = if self.operator().is_some() {
            let name = self.take_name();
            arity += usize::from(self.eat("_"));
            name
        } else {
            let name = self.name()?;
            if self.at("(") {
                let holes = |parser: &mut Self| parser.list(|parser| parser.expect("_"));
                arity = self.enclosed("(", ")", holes)?.len();
            }
            name
        };
        Ok(Declaration { name, arity })
    }

    fn definition(&mut self, local: bool) -> Parsed<Definition> {
        let start = self.token().span;
        let (name, params) = self.signature()?;
        let mut bounds = None;
        if params.is_empty() && self.at("[") {
            bounds = Some(self.enclosed("[", "]", |parser| parser.list(Self::bound))?);
        }
        self.expect("==")?;
        let body = match bounds {
            Some(bounds) => Body::Function(bounds, self.term()?),
            None if self.at("INSTANCE") => Body::Instance(self.instance()?),
            None => Body::Operator(self.term()?),
        };
        Ok(Definition {
            name,
            params,
            body,
            local,
            span: self.since(start),
        })
    }

    /// `Op`, `Op(a, F(_))`, `a + b`, `-. a` or `a ^+`.
    fn signature(&mut self) -> Parsed<(Name, Vec<Declaration>)> {
        let plain = |name| Declaration { name, arity: 0 };
        if self.at("-.") {
            return Ok((self.take_name(), vec![plain(self.name()?)]));
        }
        if self.token().kind != TokenKind::Word {
            return Err(self.expected("a definition"));
        }
        let first = self.take_name();
        Ok(match self.operator() {
            Some(operator) if operator.is_infix() && self.is_ahead(2, "==") => {
                (self.take_name(), vec![plain(first), plain(self.name()?)])
            }
            Some(operator) if operator.fixity == Fixity::Postfix => {
                (self.take_name(), vec![plain(first)])
            }
            _ if self.at("(") => {
                let params = self.enclosed("(", ")", |parser| parser.list(Self::declaration))?;
                (first, params)
            }
            _ => (first, Vec::new()),
        })
    }

    fn instance(&mut self) -> Parsed<Instance> {
        self.expect("INSTANCE")?;
        let module = self.name()?;
        self.imports.instantiated.push(module.text.clone());
        let mut substitutions = Vec::new();
        if self.eat("WITH") {
            substitutions = self.list(|parser| {
                let name = parser.name_or_operator()?;
                parser.expect("<-")?;
                let is_symbol = parser.operator().is_some_and(|operator| {
                    operator.is_infix() && !matches!(operator.name(), "-" | r"/\" | r"\/")
                });
                match is_symbol {
                    true => Ok((name, parser.nested(|parser| parser.path(false))?)),
                    false => Ok((name, parser.argument()?)),
                }
            })?;
        }
        Ok(Instance {
            module,
            substitutions,
        })
    }

    pub(in crate::syntax) fn name_or_operator(&mut self) -> Parsed<Name> {
        match self.operator() {
            Some(_) => Ok(self.take_name()),
            None => self.name(),
        }
    }
}
