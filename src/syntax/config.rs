//! TLC's configuration files.

use super::ast::Name;
use super::lexer::TokenKind;
use super::parser::{Parsed, Parser};
use super::{FileId, SyntaxError};

#[derive(Debug, Default)]
pub(crate) struct Config {
    /// Each name under the keyword that introduces it, in order.
    pub names: Vec<(Section, Name)>,
    pub assignments: Vec<Assignment>,
    pub checks_deadlock: Option<bool>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Section {
    Specification,
    Init,
    Next,
    Invariant,
    Property,
    Constraint,
    ActionConstraint,
    /// A keyword that has no bearing on which states are reachable.
    Skipped(&'static str),
}

#[derive(Debug)]
pub(crate) struct Assignment {
    pub name: Name,
    /// Those of `name(1, 2) = value`, which gives an operator one of its results.
    pub arguments: Vec<Literal>,
    /// The `M` of `name <- [M] other`.
    pub module: Option<Name>,
    pub replacement: Replacement,
    pub span: super::Span,
}

#[derive(Debug)]
pub(crate) enum Replacement {
    Value(Literal),
    Definition(Name),
}

#[derive(Debug)]
pub(crate) enum Literal {
    Number(i64),
    Text(String),
    /// `TRUE`, `FALSE` or a model value.
    Word(String),
    Set(Vec<Literal>),
}

enum Keyword {
    Constants,
    CheckDeadlock,
    Names(Section),
}

impl Config {
    pub fn section(&self, wanted: Section) -> impl Iterator<Item = &Name> {
        let names = self.names.iter();
        names.filter_map(move |(section, name)| (*section == wanted).then_some(name))
    }
}

pub(crate) fn parse(file: FileId, text: &str) -> Parsed<Config> {
    let mut parser = Parser::new(file, text, 0);
    let mut config = Config::default();
    while parser.token().kind != TokenKind::End {
        let Some(found) = keyword(parser.spelling()) else {
            let mut error = parser.expected("a keyword");
            if !matches!(parser.token().kind, TokenKind::Invalid(_)) {
                error.help = "a configuration has SPECIFICATION (or INIT and NEXT), CONSTANTS, \
                              INVARIANTS and CONSTRAINTS sections"
                    .into();
            }
            return Err(error);
        };
        parser.advance();
        match found {
            Keyword::CheckDeadlock => {
                config.checks_deadlock = Some(match parser.spelling() {
                    word if word.eq_ignore_ascii_case("TRUE") => true,
                    word if word.eq_ignore_ascii_case("FALSE") => false,
                    _ => return Err(parser.expected("TRUE or FALSE")),
                });
                parser.advance();
            }
            Keyword::Constants => {
                while at_entry(&parser) {
                    config.assignments.push(assignment(&mut parser)?);
                    parser.eat(",");
                }
            }
            Keyword::Names(section) => names(&mut parser, section, &mut config)?,
        }
    }
    Ok(config)
}

fn keyword(word: &str) -> Option<Keyword> {
    Some(Keyword::Names(match word {
        "CONSTANT" | "CONSTANTS" => return Some(Keyword::Constants),
        "CHECK_DEADLOCK" => return Some(Keyword::CheckDeadlock),
        "SPECIFICATION" => Section::Specification,
        "INIT" => Section::Init,
        "NEXT" => Section::Next,
        "INVARIANT" | "INVARIANTS" => Section::Invariant,
        "PROPERTY" | "PROPERTIES" => Section::Property,
        "CONSTRAINT" | "CONSTRAINTS" => Section::Constraint,
        "ACTION_CONSTRAINT" | "ACTION_CONSTRAINTS" => Section::ActionConstraint,
        "SYMMETRY" => Section::Skipped("SYMMETRY"),
        "VIEW" => Section::Skipped("VIEW"),
        "ALIAS" => Section::Skipped("ALIAS"),
        "POSTCONDITION" | "POSTCONDITIONS" => Section::Skipped("POSTCONDITION"),
        _ => return None,
    }))
}

fn at_entry(parser: &Parser) -> bool {
    parser.token().kind != TokenKind::End && keyword(parser.spelling()).is_none()
}

fn names(parser: &mut Parser, section: Section, config: &mut Config) -> Parsed<()> {
    let is_single = matches!(
        section,
        Section::Specification | Section::Init | Section::Next
    );
    if is_single && !at_entry(parser) {
        return Err(parser.expected("a name"));
    }
    while at_entry(parser) {
        let name = qualified_name(parser)?;
        if is_single && let Some(earlier) = config.section(section).next() {
            let message = format!("`{}` was already given for this keyword", earlier.text);
            return Err(SyntaxError::new(name.span, message, "keep only one"));
        }
        config.names.push((section, name));
        if is_single {
            break;
        }
        parser.eat(",");
    }
    Ok(())
}

fn qualified_name(parser: &mut Parser) -> Parsed<Name> {
    let mut name = parser.name_or_operator()?;
    while parser.eat("!") {
        name.text = format!("{}!{}", name.text, parser.name()?.text);
    }
    name.span = parser.since(name.span);
    Ok(name)
}

fn assignment(parser: &mut Parser) -> Parsed<Assignment> {
    let name = qualified_name(parser)?;
    let mut arguments = Vec::new();
    if parser.eat("(") {
        arguments = parser.list(literal)?;
        parser.expect(")")?;
    }
    let is_override = arguments.is_empty() && parser.eat("<-");
    if !is_override && !parser.eat("=") {
        let wanted = match arguments.is_empty() {
            true => "`=` or `<-`",
            false => "`=`",
        };
        return Err(with_advice(parser.expected(wanted), &name));
    }
    let mut module = None;
    if parser.eat("[") {
        let advise = |error| with_advice(error, &name);
        module = Some(parser.name().map_err(advise)?);
        parser.expect("]").map_err(advise)?;
    }
    let replacement = match is_override {
        true => qualified_name(parser).map(Replacement::Definition),
        false => literal(parser).map(Replacement::Value),
    };
    let replacement = replacement.map_err(|error| with_advice(error, &name))?;
    if at_entry(parser) && (parser.at("..") || parser.at("+") || parser.at("*")) {
        return Err(with_advice(parser.expected("the end of the value"), &name));
    }
    Ok(Assignment {
        span: parser.since(name.span),
        name,
        arguments,
        module,
        replacement,
    })
}

fn with_advice(mut error: SyntaxError, name: &Name) -> SyntaxError {
    if error.message.starts_with("expected") {
        error.help = format!(
            "write `{0} = value` for a number, string, model value or set of those; \
             define anything else in the module and write `{0} <- Definition`",
            name.text
        );
    }
    error
}

fn literal(parser: &mut Parser) -> Parsed<Literal> {
    if parser.eat("{") {
        let items = match parser.at("}") {
            true => Vec::new(),
            false => parser.list(|parser| parser.nested(literal))?,
        };
        parser.expect("}")?;
        return Ok(Literal::Set(items));
    }
    let sign = if parser.eat("-") { -1 } else { 1 };
    match parser.token().kind {
        TokenKind::Number => Ok(Literal::Number(sign * parser.number()?)),
        TokenKind::Text if sign > 0 => Ok(Literal::Text(parser.string())),
        // A model value may be spelled like a keyword of TLA+.
        _ if sign > 0
            && at_entry(parser)
            && parser
                .spelling()
                .starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_')
            && parser.token().kind != TokenKind::Decimal =>
        {
            let word = parser.spelling().to_owned();
            parser.advance();
            Ok(Literal::Word(word))
        }
        _ => Err(parser.expected("a value")),
    }
}
