//! Names the `T` of `Seq(T)` where it is a set of records or tuples, which tlapm mistranslates as an
//! argument. Lemmas say what the members of the name are.

use crate::model::{Expr, Kind, Level, Local, Op};
use crate::proof::Conjunct;
use crate::proof::expand::{expand, expand_some, unfolded};
use crate::proof::facts::Fact;
use crate::proof::names::Scope;
use crate::proof::script::Citation;
use crate::stop::with_stack;

#[derive(Default)]
pub(super) struct ItemSets(Vec<(Local, Expr)>);

impl ItemSets {
    pub fn named_in(&mut self, scope: &mut Scope, conjunct: Conjunct) -> Conjunct {
        let model = scope.model;
        let opens = |id| model.definition(id).level != Level::Constant;
        let whole = expand_some(model, &conjunct.formula, &opens).formula;
        let formula = self.named(scope, &whole);
        match conjunct.is_type && formula != whole {
            true => Conjunct {
                formula,
                ..conjunct
            },
            false => conjunct,
        }
    }

    fn named(&mut self, scope: &mut Scope, expr: &Expr) -> Expr {
        let model = scope.model;
        if let Kind::Op(Op::Seq, items) = expr.kind()
            && let Kind::RecordSet(_) | Kind::Op(Op::Product, _) =
                unfolded(model, &items[0]).formula.kind()
            && items[0].free_locals().is_empty()
        {
            let known = self.0.iter().find(|it| it.1 == items[0]);
            let name = known.map_or_else(|| scope.declare("Item"), |it| it.0.clone());
            if known.is_none() {
                self.0.push((name.clone(), items[0].clone()));
            }
            return Expr::op(Op::Seq, [Expr::local(&name)]);
        }
        expr.map_children(|part| with_stack(|| self.named(scope, part)))
    }

    pub fn names(&self) -> Vec<String> {
        self.0.iter().map(|it| it.0.name.to_string()).collect()
    }

    pub fn definitions(&self, scope: &Scope) -> Vec<String> {
        let define = |(name, set): &(Local, Expr)| format!("{} == {}", name.name, scope.line(set));
        self.0.iter().map(define).collect()
    }

    pub fn facts(&self, scope: &mut Scope) -> Vec<Fact> {
        let fact = |(name, set): &(Local, Expr)| {
            let own = Expr::local(name);
            let within = |a: &Expr, b: &Expr| Expr::op(Op::SubsetEq, [a.clone(), b.clone()]);
            let opened = expand(scope.model, set).opened;
            Fact::proved(
                scope.name(&format!("{}Members", name.name)),
                Expr::op(Op::And, [within(&own, set), within(set, &own)]),
                Citation::default().def([&name.name]).def(opened).into(),
            )
        };
        self.0.iter().map(fact).collect()
    }
}
