//! The equation of a function on sequences, for what a loop has still to read: `F(SubSeq(s, i, Len(s)))`.

use super::{Subject, apply, filled};
use crate::model::{Binder, Expr, Kind, Op};
use crate::proof::expand::expand;
use crate::proof::facts::{Collector, Fact};
use crate::proof::formula::{contains, is_op, number};
use crate::proof::script::by;

/// The items of `whole` from the position `start` on.
struct Suffix {
    whole: Expr,
    start: Expr,
}

impl Suffix {
    fn length(&self) -> Expr {
        Expr::op(Op::Len, [self.whole.clone()])
    }

    fn from(&self, start: Expr) -> Expr {
        Expr::op(Op::SubSeq, [self.whole.clone(), start, self.length()])
    }

    /// What `expr` says of `whole`, said of the suffix.
    fn put_into(&self, expr: &Expr) -> Expr {
        let is_empty = |it: &Expr| is_op(it, Op::Tuple) && it.children().is_empty();
        let (whole, start) = (self.whole.clone(), self.start.clone());
        let is_past = Expr::op(Op::Gt, [start.clone(), self.length()]);
        match expr.kind() {
            Kind::Op(op, args) if args.first() == Some(&whole) => match (op, &args[1..]) {
                (Op::Eq, [other]) if is_empty(other) => is_past,
                (Op::Ne, [other]) if is_empty(other) => Expr::op(Op::Not, [is_past]),
                (Op::Head, _) => apply(whole, start),
                (Op::Apply, [key]) if *key == number(1) => apply(whole, start),
                (Op::Tail, _) => self.from(Expr::op(Op::Add, [start, number(1)])),
                _ => expr.map_children(|part| self.put_into(part)),
            },
            _ if *expr == whole => self.from(start),
            _ => expr.map_children(|part| self.put_into(part)),
        }
    }
}

impl Collector<'_, '_> {
    /// `values` is the function's type, if it has one. The facts from `first` on are about it.
    pub(super) fn add_suffixes(
        &mut self,
        subject: &Subject,
        values: Option<Expr>,
        first: usize,
        spoken: &Expr,
    ) -> Option<()> {
        let takes_part = |it: &Expr| {
            matches!(it.kind(), Kind::Call(id, args)
                if *id == subject.id && args.iter().any(|arg| is_op(arg, Op::SubSeq)))
        };
        let call = self
            .call(subject)
            .filter(|_| contains(spoken, takes_part))?;
        let mut scope = subject.scope.clone();
        let position = scope.declare("i");
        let suffix = Suffix {
            whole: subject.argument(),
            start: Expr::local(&position),
        };
        let of_whole = [suffix.from(number(1)), subject.argument()].map(&call);
        let of_whole = Expr::op(Op::Eq, of_whole);
        let value = call(subject.argument());
        let equation = Expr::op(Op::Eq, [value.clone(), subject.recursion.body_with(&call)]);
        let typed = values.map(|set| Expr::op(Op::In, [value, set]));
        let of_rest = suffix.put_into(&Expr::op(Op::And, typed.into_iter().chain([equation])));

        let is_result = |it: &&mut Fact| it.replaces.as_ref() == Some(&subject.name);
        let mut results = Vec::from_iter(self.facts[first..].iter_mut().filter(is_result));
        let names = Vec::from_iter(results.iter().map(|it| it.name.clone()));
        // With the plain equation in sight too, the solver unfolds without end.
        results.first_mut()?.replaces = names.first().cloned();
        let opened = expand(self.model, &subject.recursion.domain).opened;
        let opened = (!opened.is_empty()).then(|| format!(" DEF {}", opened.join(", ")));
        let words = [
            ("i", position.name.to_string()),
            ("of_whole", scope.line(&of_whole)),
            ("of_rest", scope.line(&of_rest)),
            ("results", names.join(", ")),
            ("opened", opened.unwrap_or_default()),
        ];
        let words = [&subject.words[..], &words].concat();
        let proof = filled(include_str!("suffixes.txt"), &words, &scope, by(names));
        let of_rest = Expr::over(Binder::Forall, &position, self.set(r"Nat \ {0}")?, of_rest);
        let claim = subject.for_all(Expr::op(Op::And, [of_whole, of_rest]));
        self.add_result(subject, "OfSuffix", claim, proof);
        Some(())
    }
}
