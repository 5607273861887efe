//! Makes a clause that holds on the samples say as much as it can while it still holds.

use super::language::{Disjunction, Language, Literal, Relation, Signed, VariableId};
use super::world::World;
use crate::model::{Expr, Kind, Op};

const MAX_VARIABLES: usize = 6;

pub struct Generaliser<'a> {
    pub language: &'a mut Language,
    pub worlds: &'a mut [World],
    pub clause: Disjunction,
}

impl Generaliser<'_> {
    pub fn run(mut self) -> Disjunction {
        self.drop_literals();
        self.drop_variables();
        self.weaken_relations();
        self.drop_variables();
        self.split_variables();
        self.untie_names();
        self.widen_constants();
        self.clause.literals.sort_unstable();
        self.clause
    }

    fn adopt(&mut self, change: impl FnOnce(&mut Disjunction)) -> bool {
        let mut changed = self.clause.clone();
        change(&mut changed);
        let holds = self
            .worlds
            .iter_mut()
            .all(|world| world.refutation(self.language, &changed).is_none());
        if holds {
            self.clause = changed;
        }
        holds
    }

    fn drop_literals(&mut self) {
        for index in (0..self.clause.literals.len()).rev() {
            if self.clause.literals.len() > 1
                && self.adopt(|clause| _ = clause.literals.remove(index))
            {
                continue;
            }
            if let Literal::Quantified(scope, form, parts) = self.clause.literals[index]
                && form.either
            {
                let form = super::language::Form {
                    either: false,
                    ..form
                };
                let _ = parts.iter().any(|&part| {
                    self.adopt(|clause| {
                        clause.literals[index] = Literal::Quantified(scope, form, [part; 2])
                    })
                });
            }
        }
    }

    fn drop_variables(&mut self) {
        for id in self.clause.variables.clone().into_iter().rev() {
            let in_literal = self
                .clause
                .literals
                .iter()
                .any(|literal| self.language.variables_in(literal).contains(&id));
            let is_parent = self
                .clause
                .variables
                .iter()
                .any(|&other| self.language.variable(other).parents.contains(&id));
            if !in_literal && !is_parent {
                self.adopt(|clause| {
                    clause.variables.retain(|&other| other != id);
                    // What lay on both sides of it stays in that order.
                    let below = clause
                        .relations
                        .iter()
                        .find(|relation| relation.2 == id && relation.1 == Relation::Below)
                        .map(|relation| relation.0);
                    let above = clause
                        .relations
                        .iter()
                        .find(|relation| relation.0 == id && relation.1 == Relation::Below)
                        .map(|relation| relation.2);
                    clause
                        .relations
                        .retain(|relation| relation.0 != id && relation.2 != id);
                    clause.relations.extend(
                        below
                            .zip(above)
                            .map(|(low, high)| (low, Relation::Below, high)),
                    );
                });
            }
        }
    }

    fn weaken_relations(&mut self) {
        for index in (0..self.clause.relations.len()).rev() {
            if !self.adopt(|clause| _ = clause.relations.remove(index))
                && self.clause.relations[index].1 == Relation::Below
            {
                let _ = [Relation::Differs, Relation::AtMost]
                    .iter()
                    .any(|&weaker| self.adopt(|clause| clause.relations[index].1 = weaker));
            }
        }
    }

    /// Tries a variable of its own for each use of a variable in a plain literal.
    fn split_variables(&mut self) {
        for index in 0..self.clause.literals.len() {
            for id in self.clause.variables.clone() {
                let Literal::Plain(signed) = self.clause.literals[index] else {
                    break;
                };
                let uses = self
                    .clause
                    .literals
                    .iter()
                    .filter(|literal| self.language.variables_in(literal).contains(&id))
                    .count();
                if uses < 2
                    || !self.language.atom(signed.atom).variables.contains(&id)
                    || self.language.range_of(id).is_open
                    || self.clause.variables.len() >= MAX_VARIABLES
                {
                    continue;
                }
                let fresh = self.unused_like(id);
                let renaming = [(
                    self.language.variable(id).local.clone(),
                    Expr::local(&self.language.variable(fresh).local),
                )];
                let atom = self.language.intern(
                    self.language
                        .atom(signed.atom)
                        .formula
                        .substitute(&renaming),
                );
                if !self.worlds[0].is_total(self.language, atom) {
                    continue;
                }
                self.adopt(|clause| {
                    let position = clause
                        .variables
                        .iter()
                        .position(|&other| other == id)
                        .unwrap_or(0);
                    clause.variables.insert(position + 1, fresh);
                    clause.literals[index] = Literal::Plain(Signed { atom, ..signed });
                });
            }
        }
    }

    fn unused_like(&mut self, id: VariableId) -> VariableId {
        let inner = self
            .clause
            .literals
            .iter()
            .filter_map(|literal| match literal {
                Literal::Quantified(scope, ..) => Some(scope.member),
                Literal::Plain(_) => None,
            });
        let taken: Vec<VariableId> = inner.chain(self.clause.variables.iter().copied()).collect();
        self.language
            .next_of(self.language.variable(id).range, &taken)
    }

    /// Turns the premises `pc[p] = "a" /\ pc[p] = pc[q]` into `pc[p] = "a" /\ pc[q] = "a"`, which can each be widened.
    fn untie_names(&mut self) {
        let premise = |literal: &Literal| match literal {
            Literal::Plain(Signed {
                atom,
                positive: false,
            }) => Some(*atom),
            _ => None,
        };
        let named = self.clause.literals.iter().filter_map(premise);
        for (term, name, _) in Vec::from_iter(named.filter_map(|it| self.language.enumeration(it)))
        {
            for literal in &mut self.clause.literals {
                if let Some(atom) = premise(literal)
                    && let Kind::Op(Op::Eq, sides) = self.language.atom(atom).formula.kind()
                    && let Some(side) = sides.iter().position(|it| *it == term)
                    && sides[1 - side].first_variable().is_some()
                {
                    let atom = self
                        .language
                        .intern(Expr::op(Op::Eq, [sides[1 - side].clone(), name.clone()]));
                    *literal = Literal::Plain(Signed {
                        atom,
                        positive: false,
                    });
                }
            }
        }
    }

    /// Turns the premise `pc[i] = "a"` into `pc[i] \in {"a", "b"}` for each such `"b"` that it can.
    fn widen_constants(&mut self) {
        for index in 0..self.clause.literals.len() {
            let Literal::Plain(Signed {
                atom,
                positive: false,
            }) = self.clause.literals[index]
            else {
                continue;
            };
            let Some((term, constant, all)) = self.language.enumeration(atom) else {
                continue;
            };
            let mut members = vec![constant];
            for other in &all {
                let exactly = Signed {
                    atom: self
                        .language
                        .intern(Expr::op(Op::Eq, [term.clone(), other.clone()])),
                    positive: false,
                };
                let only_other = Disjunction {
                    literals: vec![Literal::Plain(exactly)],
                    relations: Vec::new(),
                    ..self.clause.clone()
                };
                // A value that the term never has would only make the lemma longer.
                if members.contains(other)
                    || self
                        .worlds
                        .iter_mut()
                        .all(|world| world.refutation(self.language, &only_other).is_none())
                {
                    continue;
                }
                let wider = all
                    .iter()
                    .filter(|&member| member == other || members.contains(member))
                    .cloned();
                let atom = self
                    .language
                    .intern(Expr::op(Op::In, [term.clone(), Expr::op(Op::Set, wider)]));
                if self.adopt(|clause| {
                    clause.literals[index] = Literal::Plain(Signed {
                        atom,
                        positive: false,
                    })
                }) {
                    members.push(other.clone());
                }
            }
        }
    }
}

impl Language {
    /// For an atom `term = name`: the term, the name, and all the names that such a term is compared with.
    pub fn enumeration(&self, atom: super::language::AtomId) -> Option<(Expr, Expr, Vec<Expr>)> {
        let Kind::Op(Op::Eq, args) = self.atom(atom).formula.kind() else {
            return None;
        };
        let all = self.alternatives(&args[0], &args[1])?;
        Some((args[0].clone(), args[1].clone(), all))
    }

    /// The names of the sort of `term`, if `name` is one of several and they have no order.
    pub fn alternatives(&self, term: &Expr, name: &Expr) -> Option<Vec<Expr>> {
        let facts = self.sorts().facts(self.sort_of(term)?);
        (facts.constants.contains(name) && facts.constants.len() > 1 && !facts.is_ordered)
            .then(|| facts.constants.clone())
    }

    pub fn sort_of(&self, term: &Expr) -> Option<super::sorts::Sort> {
        match term.kind() {
            Kind::Var(variable) => Some(self.mined.variables[variable.0]),
            Kind::Local(local, _) => self
                .variables
                .iter()
                .find(|variable| variable.local == *local)
                .map(|variable| self.ranges[variable.range].sort),
            Kind::Op(Op::Apply, args) => {
                let facts = self.sorts().facts(self.sort_of(&args[0])?);
                match args[1].kind() {
                    Kind::Const(key) if facts.fields.contains_key(key) => Some(facts.fields[key]),
                    _ => Some(facts.mapping?.1),
                }
            }
            _ => None,
        }
    }
}
