//! Expressions as one line of TLA+ that means the same at the end of the host.

use super::load::name_of;
use super::{
    Binder, Bound, DefId, Expr, Kind, LetDef, Local, Model, Op, Pattern, Symbol, Update, Value,
};
use crate::stop::with_stack;
use crate::syntax::is_identifier;
use crate::syntax::operators::{Fixity, Operator};

/// Expanding definitions that are not in scope can multiply an expression.
const MAX_PRINTED_NODES: usize = 1_000_000;

impl Model {
    /// Definitions that are not in scope are expanded, and bound names that clash are renamed.
    pub fn print(&self, expr: &Expr) -> String {
        Printer::new(self, expr).text(expr)
    }

    /// Whether SANY accepts what `print` gives, with the same meaning.
    pub fn can_print(&self, expr: &Expr) -> bool {
        let mut printer = Printer::new(self, expr);
        printer.text(expr);
        printer.is_faithful
    }
}

#[derive(Clone, Copy)]
enum Shape {
    Closed,
    Operator(&'static Operator),
    /// Takes in all that follows it, as a quantifier does.
    Open,
}

struct Printed(String, Shape);

fn closed(text: String) -> Printed {
    Printed(text, Shape::Closed)
}

struct Printer<'m> {
    model: &'m Model,
    names: Vec<(Local, String)>,
    is_faithful: bool,
    nodes: usize,
}

impl<'m> Printer<'m> {
    fn new(model: &'m Model, expr: &Expr) -> Self {
        let free = expr.free_locals().into_iter();
        Printer {
            model,
            names: free.map(|l| (l.clone(), l.name.to_string())).collect(),
            is_faithful: true,
            nodes: 0,
        }
    }

    fn unfaithful(&mut self, text: String) -> Printed {
        self.is_faithful = false;
        closed(text)
    }

    fn text(&mut self, expr: &Expr) -> String {
        self.print(expr).0
    }

    fn list(&mut self, items: &[Expr]) -> String {
        let items: Vec<String> = items.iter().map(|item| self.text(item)).collect();
        items.join(", ")
    }

    fn wrapped_if(&mut self, expr: &Expr, needs: impl Fn(Shape) -> bool) -> String {
        match self.print(expr) {
            Printed(text, shape) if needs(shape) => format!("({text})"),
            Printed(text, _) => text,
        }
    }

    /// For a place where more of the same construct follows.
    fn delimited(&mut self, expr: &Expr) -> String {
        self.wrapped_if(expr, |shape| matches!(shape, Shape::Open))
    }

    fn print(&mut self, expr: &Expr) -> Printed {
        self.nodes += 1;
        if self.nodes > MAX_PRINTED_NODES {
            return self.unfaithful("...".into());
        }
        let outer = self.names.len();
        let printed = with_stack(|| self.kind(expr.kind()));
        self.names.truncate(outer);
        printed
    }

    fn kind(&mut self, kind: &Kind) -> Printed {
        match kind {
            Kind::Const(value) => self.value(value),
            Kind::Var(id) => match self.model.loaded.host_scope.variable_name(*id) {
                Some(name) => closed(name.to_owned()),
                None => self.unfaithful(self.model.variables[id.0].name.clone()),
            },
            Kind::Local(local, args) => {
                let found = self.names.iter().rev().find(|(bound, _)| bound == local);
                let name = found.map_or_else(|| local.name.to_string(), |(_, name)| name.clone());
                self.application(&name, args)
            }
            Kind::Call(id, args) => self.call(*id, args),
            Kind::Lambda(params, body) => {
                let params = self.bind_all(params);
                Printed(
                    format!("LAMBDA {params} : {}", self.text(body)),
                    Shape::Open,
                )
            }
            Kind::Let(defs, body) if defs.is_empty() => self.print(body),
            Kind::Let(defs, body) => self.let_in(defs, body),
            Kind::Op(op, args) => self.built_in(*op, args),
            Kind::Bind(binder, bounds, body) => self.binding(*binder, bounds, body),
            Kind::RecursiveFunction(name, bounds, body) => {
                let name = self.bind(name);
                let (bounds, body) = (self.bounds(bounds), self.delimited(body));
                Printed(
                    format!("LET {name}[{bounds}] == {body} IN {name}"),
                    Shape::Open,
                )
            }
            Kind::Record(fields) => self.fields(fields, "|->"),
            Kind::RecordSet(fields) => self.fields(fields, ":"),
            Kind::Except(base, updates) => {
                let base = self.delimited(base);
                let updates: Vec<String> = updates.iter().map(|u| self.update(u)).collect();
                closed(format!("[{base} EXCEPT {}]", updates.join(", ")))
            }
            Kind::Case(arms, other) => {
                let mut arm = |(guard, value): &(Expr, Expr)| {
                    format!("{} -> {}", self.delimited(guard), self.delimited(value))
                };
                let mut arms: Vec<String> = arms.iter().map(&mut arm).collect();
                arms.extend(
                    other
                        .iter()
                        .map(|e| format!("OTHER -> {}", self.delimited(e))),
                );
                Printed(format!("CASE {}", arms.join(" [] ")), Shape::Open)
            }
            Kind::Unsupported(_) => self.unfaithful("...".into()),
        }
    }

    fn value(&mut self, value: &Value) -> Printed {
        let constant = |value: &Value| Expr::constant(value.clone());
        let expr = match value {
            Value::Model(name) => return self.unfaithful(name.to_string()),
            Value::Int(i64::MIN) => {
                Expr::op(Op::Sub, [-i64::MAX, 1].map(|n| constant(&Value::Int(n))))
            }
            Value::Int(number @ ..0) => Expr::op(Op::Neg, [constant(&Value::Int(-number))]),
            Value::Bool(_) | Value::Int(_) | Value::Str(_) => return closed(value.to_string()),
            Value::Set(elements) => Expr::op(Op::Set, elements.iter().map(constant)),
            Value::Fun(pairs) if value.as_sequence().is_some() => {
                Expr::op(Op::Tuple, pairs.iter().map(|(_, item)| constant(item)))
            }
            Value::Fun(pairs) => match value.as_record() {
                Some(fields) => {
                    let fields = fields
                        .iter()
                        .map(|(name, v)| ((*name).clone(), constant(v)));
                    Expr::new(Kind::Record(fields.collect()))
                }
                None => self.function_literal(pairs),
            },
        };
        self.print(&expr)
    }

    fn function_literal(&self, pairs: &[(Value, Value)]) -> Expr {
        let pairs = pairs
            .iter()
            .map(|(k, v)| [k, v].map(|part| Expr::constant(part.clone())));
        if self.model.has_op(Op::Merge) {
            let mut maplets: Vec<Expr> = pairs.map(|pair| Expr::op(Op::MapsTo, pair)).collect();
            return match maplets.len() {
                1 => maplets.remove(0),
                _ => Expr::op(Op::Merge, maplets),
            };
        }
        let key = Local::fresh("k");
        let set = Expr::op(Op::Set, pairs.clone().map(|[k, _]| k));
        let arms = pairs.map(|[k, v]| (Expr::op(Op::Eq, [Expr::local(&key), k]), v));
        let body = Expr::new(Kind::Case(arms.collect(), None));
        let pattern = Pattern::Name(key);
        Expr::new(Kind::Bind(
            Binder::Function,
            vec![Bound { pattern, set }],
            body,
        ))
    }

    fn call(&mut self, id: DefId, args: &[Expr]) -> Printed {
        let definition = self.model.definition(id);
        if let Some(name) = self.model.name_in_scope(id) {
            return self.application(name, args);
        }
        let is_opaque = definition.recursive
            || matches!(
                definition.body.kind(),
                Kind::Unsupported(_) | Kind::Const(Value::Model(_))
            );
        if is_opaque {
            self.is_faithful = false;
            return self.application(&definition.name, args);
        }
        self.print(&definition.body.instantiate(&definition.params, args))
    }

    fn built_in(&mut self, op: Op, args: &[Expr]) -> Printed {
        match (op, args) {
            (Op::And | Op::Or, []) => self.value(&Value::Bool(op == Op::And)),
            (Op::And | Op::Or, [only]) => self.print(only),
            (Op::Not, [operand]) => match operand.kind() {
                Kind::Op(Op::Eq, sides) => self.built_in(Op::Ne, sides),
                Kind::Op(Op::In, sides) => self.built_in(Op::NotIn, sides),
                _ => self.application("~", args),
            },
            (Op::Neg, [operand]) if !self.model.has_op(Op::Neg) => {
                self.built_in(Op::Sub, &[Expr::constant(Value::Int(0)), operand.clone()])
            }
            (Op::If, [condition, yes, no]) => {
                let (condition, yes) = (self.delimited(condition), self.delimited(yes));
                Printed(
                    format!("IF {condition} THEN {yes} ELSE {}", self.text(no)),
                    Shape::Open,
                )
            }
            (Op::Set, _) => closed(format!("{{{}}}", self.list(args))),
            (Op::Tuple, _) => closed(format!("<<{}>>", self.list(args))),
            (Op::FunctionSet, [domain, range]) => closed(format!(
                "[{} -> {}]",
                self.delimited(domain),
                self.text(range)
            )),
            (Op::Apply, [function, key]) => {
                let function = self.wrapped_if(function, |shape| !matches!(shape, Shape::Closed));
                closed(function + &self.selector(key))
            }
            _ => {
                self.is_faithful &= self.model.has_op(op);
                self.application(name_of(op), args)
            }
        }
    }

    fn selector(&mut self, key: &Expr) -> String {
        match key.kind() {
            Kind::Const(Value::Str(field)) if is_identifier(field) => format!(".{field}"),
            Kind::Op(Op::Tuple, keys) if keys.len() > 1 => format!("[{}]", self.list(keys)),
            _ => format!("[{}]", self.text(key)),
        }
    }

    fn application(&mut self, name: &str, args: &[Expr]) -> Printed {
        let (Some(operator), [first, ..]) = (Operator::named(name), args) else {
            return closed(match args {
                [] => name.to_owned(),
                _ => format!("{name}({})", self.list(args)),
            });
        };
        let text = match operator.fixity {
            Fixity::Prefix => {
                let space = if name.starts_with(char::is_alphabetic) {
                    " "
                } else {
                    ""
                };
                let operand = self.wrapped_if(first, |shape| !matches!(shape, Shape::Closed));
                format!("{}{space}{operand}", name.trim_end_matches('.'))
            }
            Fixity::Postfix => {
                let operand = self.wrapped_if(first, |shape| !matches!(shape, Shape::Closed));
                return closed(operand + name);
            }
            Fixity::Infix | Fixity::LeftInfix => {
                let operands = args.iter().enumerate().map(|(index, arg)| {
                    self.wrapped_if(arg, |shape| needs_parentheses(shape, operator, index))
                });
                let separator = if name == ".." {
                    name.to_owned()
                } else {
                    format!(" {name} ")
                };
                operands.collect::<Vec<_>>().join(&separator)
            }
        };
        Printed(text, Shape::Operator(operator))
    }

    /// Gives `local` a name that nothing in sight has.
    fn bind(&mut self, local: &Local) -> String {
        let base = if is_identifier(&local.name) {
            &local.name
        } else {
            "op"
        };
        let numbered = (1..).map(|number| format!("{base}_{number}"));
        let is_free = |name: &String| {
            !self.model.is_declared_name(name) && self.names.iter().all(|(_, used)| used != name)
        };
        let name = [base.to_owned()].into_iter().chain(numbered).find(is_free);
        let name = name.unwrap_or_default();
        self.names.push((local.clone(), name.clone()));
        name
    }

    fn bind_all(&mut self, locals: &[Local]) -> String {
        let names: Vec<String> = locals.iter().map(|local| self.bind(local)).collect();
        names.join(", ")
    }

    fn bounds(&mut self, bounds: &[Bound]) -> String {
        let sets: Vec<String> = bounds.iter().map(|b| self.delimited(&b.set)).collect();
        let is_name = |index: usize| matches!(bounds[index].pattern, Pattern::Name(_));
        let mut parts = Vec::new();
        for (index, set) in sets.iter().enumerate() {
            let names = self.bind_all(bounds[index].pattern.locals());
            parts.push(if !is_name(index) {
                format!(r"<<{names}>> \in {set}")
            } else if sets.get(index + 1) == Some(set) && is_name(index + 1) {
                names
            } else {
                format!(r"{names} \in {set}")
            });
        }
        parts.join(", ")
    }

    fn binding(&mut self, binder: Binder, bounds: &[Bound], body: &Expr) -> Printed {
        if bounds.is_empty() {
            return self.print(body);
        }
        let bounds = self.bounds(bounds);
        let keyword = match binder {
            Binder::Forall => r"\A",
            Binder::Exists => r"\E",
            Binder::Choose => "CHOOSE",
            Binder::Filter => return closed(format!("{{{bounds} : {}}}", self.text(body))),
            Binder::Function => return closed(format!("[{bounds} |-> {}]", self.text(body))),
            Binder::Map => {
                // `{x \in S ... : ...}` would be read as a filter.
                let body = self.wrapped_if(body, |shape| match shape {
                    Shape::Closed => false,
                    Shape::Operator(op) => {
                        !Operator::named("=").is_some_and(|eq| op.binds_tighter_than(eq))
                    }
                    Shape::Open => true,
                });
                return closed(format!("{{{body} : {bounds}}}"));
            }
        };
        Printed(
            format!("{keyword} {bounds} : {}", self.text(body)),
            Shape::Open,
        )
    }

    fn fields(&mut self, fields: &[(Symbol, Expr)], separator: &str) -> Printed {
        self.is_faithful &=
            !fields.is_empty() && fields.iter().all(|(name, _)| is_identifier(name));
        let mut field = |(name, value): &(Symbol, Expr)| {
            format!("{name} {separator} {}", self.delimited(value))
        };
        let fields: Vec<String> = fields.iter().map(&mut field).collect();
        closed(format!("[{}]", fields.join(", ")))
    }

    fn update(&mut self, update: &Update) -> String {
        let path: String = update.path.iter().map(|key| self.selector(key)).collect();
        let mut is_hidden = false;
        update.value.walk(|inner| {
            if let Kind::Except(_, updates) = inner.kind() {
                is_hidden |= updates
                    .iter()
                    .any(|u| u.value.free_locals().contains(&update.old));
            }
        });
        let outer = self.names.len();
        // An inner EXCEPT has an `@` of its own, so this one needs a name there.
        let value = if is_hidden {
            let old = self.bind(&update.old);
            format!("(LET {old} == @ IN {})", self.text(&update.value))
        } else {
            self.names.push((update.old.clone(), "@".into()));
            self.delimited(&update.value)
        };
        self.names.truncate(outer);
        format!("!{path} = {value}")
    }

    fn let_in(&mut self, defs: &[LetDef], body: &Expr) -> Printed {
        let names: Vec<String> = defs.iter().map(|def| self.bind(&def.name)).collect();
        let mut parts = Vec::new();
        for (def, name) in defs.iter().zip(&names).filter(|(def, _)| def.recursive) {
            parts.push(format!("RECURSIVE {}", with_holes(name, def.params.len())));
        }
        for (def, name) in defs.iter().zip(&names) {
            let outer = self.names.len();
            let (head, body) = match def.body.kind() {
                Kind::RecursiveFunction(itself, bounds, body) if def.params.is_empty() => {
                    self.names.push((itself.clone(), name.clone()));
                    (format!("{name}[{}]", self.bounds(bounds)), body)
                }
                _ if def.params.is_empty() => (name.clone(), &def.body),
                _ => {
                    let mut param =
                        |param| with_holes(&self.bind(param), arity_in(&def.body, param));
                    let params: Vec<String> = def.params.iter().map(&mut param).collect();
                    (format!("{name}({})", params.join(", ")), &def.body)
                }
            };
            parts.push(format!("{head} == {}", self.text(body)));
            self.names.truncate(outer);
        }
        Printed(
            format!("LET {} IN {}", parts.join(" "), self.text(body)),
            Shape::Open,
        )
    }
}

fn needs_parentheses(operand: Shape, parent: &Operator, position: usize) -> bool {
    let is_junction = |op: &Operator| matches!(op.name(), r"/\" | r"\/");
    match operand {
        Shape::Closed => false,
        Shape::Open => true,
        Shape::Operator(op) if is_junction(op) => op.name() != parent.name(),
        Shape::Operator(op) if op.chains_with(parent) => position > 0 || op.name() == r"\X",
        Shape::Operator(op) => !op.binds_tighter_than(parent) || op.reaches_over_in_tlapm(parent),
    }
}

fn with_holes(name: &str, arity: usize) -> String {
    match arity {
        0 => name.to_owned(),
        _ => format!("{name}({})", vec!["_"; arity].join(", ")),
    }
}

/// How many arguments `body` gives to `param`.
fn arity_in(body: &Expr, param: &Local) -> usize {
    let mut arity = 0;
    body.walk(|expr| match expr.kind() {
        Kind::Local(local, args) if local == param => arity = args.len(),
        _ => {}
    });
    arity
}
