//! Which variables can affect a formula. A lemma about any other is an accident of the samples.

use crate::model::{DefId, Expr, Kind, Level, Model, Op};
use crate::stop::with_stack;
use crate::symbolic::Bits;
use rustc_hash::FxHashSet;

pub struct Influence {
    /// The variables that decide which steps can be taken.
    tested: Bits,
    /// For each variable, those that its next value is computed from.
    sources: Vec<Bits>,
}

pub fn variables_in(model: &Model, expr: &Expr) -> Bits {
    let mut found = Bits::zeros(model.variables.len());
    add_variables(model, expr, &mut found);
    found
}

fn add_variables(model: &Model, expr: &Expr, found: &mut Bits) {
    model
        .variables_read(expr)
        .for_each(|it| found.set(it.0, true));
}

impl Influence {
    pub fn of(model: &Model) -> Influence {
        let mut influence = Influence {
            tested: variables_in(model, &model.constraint()),
            sources: vec![Bits::zeros(model.variables.len()); model.variables.len()],
        };
        influence.read(model, &model.next, &mut FxHashSet::default());
        influence
    }

    fn read(&mut self, model: &Model, action: &Expr, entered: &mut FxHashSet<DefId>) {
        match action.kind() {
            _ if model.level(action) <= Level::State => {
                add_variables(model, action, &mut self.tested)
            }
            Kind::Op(Op::Unchanged, _) => {}
            Kind::Op(Op::Eq | Op::In, sides)
                if let Kind::Op(Op::Prime, inner) = sides[0].kind()
                    && let Kind::Var(variable) = inner[0].kind() =>
            {
                add_variables(model, &sides[1], &mut self.sources[variable.0]);
            }
            kind => {
                let mut parts = action.children();
                if let Kind::Call(id, _) = kind {
                    parts.extend(entered.insert(*id).then(|| &model.definition(*id).body));
                }
                for part in parts {
                    with_stack(|| self.read(model, part, entered));
                }
            }
        }
    }

    pub fn on(&self, model: &Model, formula: &Expr) -> Bits {
        let mut cone = Bits::zeros(self.sources.len());
        let own = variables_in(model, formula);
        let mut open = Vec::from_iter(own.ones().chain(self.tested.ones()));
        while let Some(variable) = open.pop() {
            if !cone.get(variable) {
                cone.set(variable, true);
                open.extend(self.sources[variable].ones());
            }
        }
        cone
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_variable_that_is_only_written_affects_no_other() {
        let spec = r"---- MODULE Spec ----
EXTENDS Naturals
VARIABLES on, level, shown, copy
Init == on = TRUE /\ level = 0 /\ shown = 0 /\ copy = 0
Show == on /\ shown' = level /\ UNCHANGED <<on, level, copy>>
Next == Show \/ (copy' = shown /\ UNCHANGED <<on, level, shown>>)
====";
        let model = Model::from_text(spec, "").unwrap();
        let cone = |text| {
            let cone = Influence::of(&model).on(&model, &model.parse_expression(text).unwrap());
            Vec::from_iter(cone.ones())
        };
        assert_eq!(cone("level = 0"), [0, 1]);
        assert_eq!(cone("shown = 0"), [0, 1, 2]);
        assert_eq!(cone("copy = 0"), [0, 1, 2, 3]);
    }
}
