//! Gives constant subexpressions definitions of their own, so that each is evaluated once.

use crate::model::{DefId, Definition, Expr, Kind, Level, Model, Op};
use crate::stop::with_stack;
use crate::syntax::Span;

/// The same system with more definitions. Every id of `model` stays valid.
pub(super) fn with_constants_hoisted(model: &Model) -> Model {
    let mut hoisted = model.clone();
    for (index, Definition { body, span, .. }) in model.definitions.iter().enumerate() {
        hoisted.definitions[index].body =
            body.map_children(|part| hoist(part, *span, &mut hoisted));
    }
    hoisted
}

fn hoist(expr: &Expr, owner: Span, model: &mut Model) -> Expr {
    let body = expr.map_children(|part| with_stack(|| hoist(part, owner, model)));
    let is_constant = |id: &DefId| model.definition(*id).level == Level::Constant;
    let has_value = |part: &Expr| match part.kind() {
        Kind::Call(id, args) => args.is_empty() && is_constant(id),
        kind => matches!(kind, Kind::Const(_)),
    };
    let is_worth_it = match body.kind() {
        // These are better streamed than stored, or are not constant.
        Kind::Op(Op::PowerSet | Op::FunctionSet | Op::Product, _) => false,
        Kind::Op(Op::Prime | Op::Unchanged | Op::Enabled, _) => false,
        Kind::Op(Op::Nat | Op::Int | Op::Strings | Op::Seq, _) => false,
        Kind::Op(_, args) => args.iter().all(has_value),
        Kind::Call(id, args) => !args.is_empty() && is_constant(id) && args.iter().all(has_value),
        Kind::Record(fields) => fields.iter().all(|(_, part)| has_value(part)),
        Kind::Bind(..) => model.level(&body) == Level::Constant && body.free_locals().is_empty(),
        _ => false,
    };
    if !is_worth_it {
        return body;
    }
    model.definitions.push(Definition {
        name: String::new(),
        params: Vec::new(),
        body,
        level: Level::Constant,
        recursive: false,
        span: owner,
    });
    let call = Kind::Call(DefId(model.definitions.len() - 1), Vec::new());
    match expr.span() {
        Some(span) => Expr::at(call, span),
        None => Expr::new(call),
    }
}
