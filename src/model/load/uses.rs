//! Lowers the use of a name: what it means, and its arguments.

use super::builtin;
use super::lower::Lowerer;
use super::scope::{Entry, Meaning, Param, Scope};
use crate::model::{Error, Expr, Kind, Op, Value};
use crate::syntax;
use crate::syntax::ast::{Name, Term, TermKind, Use, form};
use std::sync::Arc;

/// The first name of a path that is not an instance, and what surrounds it.
struct Resolved<'p> {
    entry: Entry,
    instance_args: Vec<Expr>,
    head: &'p Use,
    /// What follows, to name a part of the definition.
    selectors: Vec<&'p Use>,
}

impl Lowerer<'_, '_> {
    fn resolve<'p>(&mut self, path: &'p [Use], last: &'p Use) -> Result<Resolved<'p>, Error> {
        let mut within: Option<Arc<Scope>> = None;
        let mut instance_args = Vec::new();
        let mut rest = path.iter().chain([last]).peekable();
        loop {
            let head = rest.next().unwrap_or(last);
            let entry = self.entry(within.as_deref(), &head.name)?;
            match (&entry.meaning, rest.peek()) {
                (Meaning::Instance(scope), Some(_)) => within = Some(scope.clone()),
                _ => {
                    return Ok(Resolved {
                        entry,
                        instance_args,
                        head,
                        selectors: rest.collect(),
                    });
                }
            }
            instance_args.extend(self.arguments(head, &entry)?);
        }
    }

    fn entry(&self, within: Option<&Scope>, name: &Name) -> Result<Entry, Error> {
        let found = match within {
            Some(instance) => instance.0.get(&name.text),
            None => self.find(&name.text),
        };
        found.cloned().ok_or_else(|| {
            let locals = self.locals.iter().map(|(local, _)| local);
            unknown_name(name, within.unwrap_or(self.scope).0.keys().chain(locals))
        })
    }

    pub fn reference(&mut self, instances: &[Use], last: &Use) -> Result<Kind, Error> {
        let Use { name, args } = last;
        match &*name.text {
            form::STEP_OR_STUTTER | form::CHANGING_STEP => return self.subscripted(last),
            form::SET => return Ok(Kind::Op(Op::Set, self.terms(args)?)),
            form::TUPLE => return Ok(Kind::Op(Op::Tuple, self.terms(args)?)),
            r"/\" if !args.is_empty() => return Ok(Kind::Op(Op::And, self.terms(args)?)),
            r"\/" if !args.is_empty() => return Ok(Kind::Op(Op::Or, self.terms(args)?)),
            r"\X" if args.len() > 1 => return Ok(Kind::Op(Op::Product, self.terms(args)?)),
            _ => {}
        }
        let Resolved {
            entry,
            instance_args,
            head,
            selectors,
        } = self.resolve(instances, last)?;
        if let (Meaning::Op(Op::Neg), [operand]) = (&entry.meaning, &args[..])
            && let TermKind::Number(number @ 1..) = operand.kind
        {
            return Ok(Kind::Const(Value::Int(-number)));
        }
        let kind = entry.applied(instance_args, self.arguments(head, &entry)?);
        let kind = kind.ok_or_else(|| not_an_expression(name))?;
        // ENABLED asks for next values of the module's own variables, which are substituted away.
        if self.ties_variables && matches!(kind, Kind::Op(Op::Enabled, _)) {
            let what = "ENABLED, in an instance that does not merely rename its variables,";
            return Ok(Kind::Unsupported(what.into()));
        }
        if selectors.is_empty() {
            return Ok(kind);
        }
        let part = self
            .loader
            .as_ref()
            .and_then(|loader| loader.select(&kind, &selectors));
        Ok(part.map_or_else(unsupported_part, |part| part.kind().clone()))
    }

    /// `[A]_v` is `A \/ UNCHANGED v`, and `<<A>>_v` is `A /\ ~UNCHANGED v`.
    fn subscripted(&mut self, step: &Use) -> Result<Kind, Error> {
        let mut args = self.terms(&step.args)?;
        let same = Expr::op(Op::Unchanged, args.pop());
        let (op, condition) = match &*step.name.text {
            form::STEP_OR_STUTTER => (Op::Or, same),
            _ => (Op::And, Expr::op(Op::Not, [same])),
        };
        args.push(condition);
        Ok(Kind::Op(op, args))
    }

    fn arguments(&mut self, call: &Use, entry: &Entry) -> Result<Vec<Expr>, Error> {
        let (wanted, given) = (entry.signature.len(), call.args.len());
        if wanted != given {
            let name = &call.name.text;
            let message = format!("`{name}` takes {wanted} argument(s) and is given {given}");
            let help = match wanted {
                0 => format!("a function is applied with square brackets: `{name}[x]`"),
                _ => format!("write `{name}({})`", vec!["_"; wanted].join(", ")),
            };
            return Err(Error::input(call.name.span, message, help));
        }
        let pairs = call.args.iter().zip(entry.signature.iter());
        pairs
            .map(|(arg, arity)| self.argument(arg, *arity))
            .collect()
    }

    /// An expression, or a `Lambda` if the parameter has an arity.
    pub fn argument(&mut self, term: &Term, arity: usize) -> Result<Expr, Error> {
        let mismatch = || {
            let message = format!("an operator with {arity} parameter(s) is needed here");
            Error::input(term.span, message, "give the name of one, or a LAMBDA")
        };
        let no_value = |this: &Self| {
            let body = this.expr(unsupported_part(), term.span);
            Expr::new(Kind::Lambda(Param::locals(&Param::plain(arity)), body))
        };
        let (instances, last) = match &term.kind {
            _ if arity == 0 => return self.term(term),
            TermKind::Parenthesized(inner) => return self.argument(inner, arity),
            TermKind::Lambda(names, body) if names.len() == arity => {
                return self.scoped(|this| {
                    let kind = Kind::Lambda(this.declare_all(names)?, this.term(body)?);
                    Ok(this.expr(kind, term.span))
                });
            }
            TermKind::Use(last) if last.args.is_empty() => (&[][..], last),
            TermKind::Qualified(path, last) if last.args.is_empty() => (&path[..], last),
            TermKind::Unsupported(_) => return Ok(no_value(self)),
            _ => return Err(mismatch()),
        };
        let Resolved {
            entry,
            instance_args,
            selectors,
            ..
        } = self.resolve(instances, last)?;
        if !selectors.is_empty() {
            return Ok(no_value(self));
        }
        if !entry.is_first_order(arity) {
            return Err(mismatch());
        }
        let params = Param::plain(arity);
        let body = entry.applied(instance_args, params.iter().map(Param::forwarded).collect());
        let body = self.expr(body.ok_or_else(mismatch)?, term.span);
        Ok(self.expr(Kind::Lambda(Param::locals(&params), body), term.span))
    }
}

fn unsupported_part() -> Kind {
    Kind::Unsupported("this reference to a subexpression".into())
}

pub(super) fn not_an_expression(name: &Name) -> Error {
    let message = format!("`{}` is an instance, not an expression", name.text);
    let help = format!("name one of its definitions: `{}!Name`", name.text);
    Error::input(name.span, message, help)
}

pub(super) fn unknown_name<'n>(name: &Name, known: impl Iterator<Item = &'n String>) -> Error {
    let text = &*name.text;
    let near = known.filter(|other| other.len().abs_diff(text.len()) <= 2 && other.len() < 100);
    let distance = |other: &str| strsim::osa_distance(&other.to_lowercase(), &text.to_lowercase());
    let nearest = near.map(|other| (distance(other), other)).min();
    let nearest = nearest.filter(|(distance, _)| *distance <= text.len() / 3);
    let help = match (builtin::module_of(text), nearest) {
        _ if text == "@" => "`@` stands only in the new value of an EXCEPT".to_owned(),
        (Some(module), _) => format!("add {module} to the module's EXTENDS line"),
        (_, Some((_, other))) if syntax::is_identifier(text) => format!("did you mean `{other}`?"),
        _ => "declare or define it before its first use, or extend the module that does".to_owned(),
    };
    let message = format!("unknown name `{}`", text.replace("-.", "-"));
    Error::input(name.span, message, help)
}
