//! Facts that the spec itself gives: its assumptions, and what its unbounded `CHOOSE`s ask for.

use super::{Basis, Collector, Fact};
use crate::model::{DefId, Expr, Kind, Level, Op};
use crate::proof::formula::{reach, written_body};
use crate::proof::refute::Cost;
use crate::proof::script::by;
use crate::proof::spec::as_written;
use crate::syntax::ast::{Binder, TermKind};
use crate::syntax::{FileId, parse_term};

impl Collector<'_, '_> {
    pub(super) fn add_stated(&mut self) {
        let model = self.model;
        // The root extends the host, so its assumptions are out of sight.
        let root = model.files().next().map(|(path, _)| path);
        let hidden = root.filter(|root| *root != model.host().0);
        for (formula, name) in model.assumptions.iter().zip(model.assumption_names()) {
            let Some(span) = formula.span() else {
                continue;
            };
            let place = model.locate(span);
            if hidden == Some(&place.path) || !model.can_print(formula) || self.is_void(formula) {
                continue;
            }
            let (name, proof) = match name {
                Some(name) if model.is_taken(name) => (name.clone(), None),
                Some(_) => continue,
                None => {
                    let proof = by([as_written(model.source_text(span), place.column)]);
                    (self.scope.name("SpecAssumption1"), Some(proof.into()))
                }
            };
            self.facts.push(Fact {
                name,
                formula: formula.clone(),
                basis: Basis::Stated(proof),
                cost: Cost::Fact,
                replaces: None,
            });
        }
    }

    /// Whether it is about a state, or only the configuration's replacements can make it true.
    fn is_void(&self, assumption: &Expr) -> bool {
        let is_false = |part: &Expr| {
            let used = reach(self.model, part).definitions;
            !used.iter().any(|id| self.model.is_declared(*id))
                && self.unreplaced.truth(part, self.stop) == Some(false)
        };
        self.model.level(assumption) != Level::Constant
            || assumption.conjuncts().iter().any(is_false)
    }

    /// The lemma `Nil \notin S`, for each `Nil == CHOOSE v : v \notin S`. Nothing else is known of
    /// such a value, whatever the configuration puts in its place.
    pub(super) fn add_choices(&mut self, formulas: &[Expr]) {
        let all = Expr::op(Op::And, formulas.iter().cloned());
        let mut ids = Vec::from_iter(reach(self.model, &all).definitions);
        ids.sort();
        for id in ids {
            if let Some((name, condition)) = self.model.name_in_scope(id).zip(self.condition(id)) {
                let proof = by(["NoSetContainsEverything"]).def([name]);
                let (title, text) = (format!("{name}IsAsChosen"), self.model.print(&condition));
                self.offer(&title, &text, Basis::Proved(proof.into()), Cost::Fact);
            }
        }
    }

    /// The model does not keep the body of an unbounded `CHOOSE`, so it is read from the source.
    fn condition(&self, id: DefId) -> Option<Expr> {
        let model = self.model;
        let body = written_body(model, id).filter(|_| model.definition(id).params.is_empty())?;
        let span = body.span();
        let span = span.filter(|_| matches!(body.kind(), Kind::Unsupported(_)))?;
        let margin = " ".repeat(model.locate(span).column - 1);
        let mut text = margin + model.source_text(span);
        let TermKind::Bind(Binder::Choose, bounds, inner) = parse_term(FileId(0), &text).ok()?.kind
        else {
            return None;
        };
        let head = &text[..inner.span.range().start];
        let blank = head.replace(|c: char| !c.is_whitespace(), " ");
        text.replace_range(..head.len(), &blank);
        let bound = &bounds.first()?.names.first()?.text;
        let all = model.parse_expression(&format!("\\A {bound} \\in {{}} :\n{text}"));
        match all.ok()?.kind() {
            Kind::Bind(_, bounds, condition) => {
                Some(condition.instantiate(bounds[0].pattern.locals(), &[Expr::call(id)]))
            }
            _ => None,
        }
    }
}
