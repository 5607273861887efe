//! Merges the members of a set that a quantifier cannot tell apart.
//!
//! `\A m, n \in msgs : m.term = n.term => m.leader = n.leader` needs an instance for each two
//! combinations of a term and a leader, whatever other fields the messages have.

use super::super::Members;
use super::super::sym::Guarded;
use super::{Encoder, grow_stack};
use crate::model::{Bound, DefId, Expr, Kind, Local, Model, Op, Pattern, Value};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use std::sync::Arc;

/// By the address of a body and the id of a name.
pub(super) type Projections = FxHashMap<(usize, u64), Projection>;

#[derive(Clone)]
pub(super) struct Projection {
    /// Kept, so that its address stays its own.
    _body: Expr,
    /// `None` if the body needs the whole member.
    fields: Option<BTreeSet<Value>>,
    /// The last set and its image, which an inner quantifier asks for again and again.
    last: Option<(Guarded, Guarded)>,
}

impl Encoder {
    /// `members` with only the fields that `body` reads, if that makes them fewer.
    pub(super) fn projected(
        &mut self,
        bound: &Bound,
        members: &Members,
        body: &Expr,
    ) -> Option<Members> {
        let Members::Listed(members) = members else {
            return None;
        };
        let (Pattern::Name(name), [_, .., (Value::Fun(_), _)]) = (&bound.pattern, &members[..])
        else {
            return None;
        };
        let known = self.projections.entry((body.address(), name.id));
        let Projection { fields, last, .. } = known.or_insert_with(|| {
            let mut reader = Reader {
                model: &self.model,
                fields: BTreeSet::new(),
                followed: FxHashSet::default(),
            };
            Projection {
                _body: body.clone(),
                fields: reader
                    .reads_only_fields(body, name)
                    .then_some(reader.fields),
                last: None,
            }
        });
        let fields = fields.as_ref()?;
        let project = |member: &Value| match member {
            Value::Fun(pairs) => {
                let read = pairs.iter().filter(|pair| fields.contains(&pair.0));
                Value::Fun(read.cloned().collect())
            }
            other => other.clone(),
        };
        last.take_if(|last| !Arc::ptr_eq(&last.0, members));
        let (_, merged) = last.get_or_insert_with(|| {
            let images = members.iter().map(|(member, lit)| (project(member), *lit));
            (members.clone(), self.circuit.gather(images.collect()))
        });
        (merged.len() < members.len()).then(|| Members::Listed(merged.clone()))
    }
}

struct Reader<'a> {
    model: &'a Model,
    fields: BTreeSet<Value>,
    /// The parameters that the name was passed as.
    followed: FxHashSet<(DefId, usize)>,
}

impl Reader<'_> {
    fn reads_only_fields(&mut self, expr: &Expr, name: &Local) -> bool {
        let is_name = |expr: &Expr| matches!(expr.kind(), Kind::Local(local, _) if local == name);
        grow_stack(|| match expr.kind() {
            Kind::Op(Op::Apply, args)
                if is_name(&args[0])
                    && let Kind::Const(key) = args[1].kind() =>
            {
                self.fields.insert(key.clone());
                true
            }
            Kind::Call(id, args) => args.iter().enumerate().all(|(index, arg)| {
                let callee = self.model.definition(*id);
                match is_name(arg) {
                    true if !self.followed.insert((*id, index)) => true,
                    true => self.reads_only_fields(&callee.body, &callee.params[index]),
                    false => self.reads_only_fields(arg, name),
                }
            }),
            _ => {
                let mut children = expr.children().into_iter();
                !is_name(expr) && children.all(|child| self.reads_only_fields(child, name))
            }
        })
    }
}
