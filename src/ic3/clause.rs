//! The conjuncts that a run deals with, and the memory of all that were proposed.

use super::{BadState, Candidate, Source};
use crate::model::{Expr, Kind, Value};
use rustc_hash::FxHashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Stands for "no step fails to evaluate, or to meet a demand". Its formula is `TRUE`.
    Defined,
    /// A type or a bound, which the encoding relies on and the run must prove.
    Type,
    Property,
    Lemma,
}

#[derive(Debug)]
pub struct Clause {
    pub id: Id,
    pub role: Role,
    pub candidate: Candidate,
    /// Smaller reads better.
    pub length: usize,
}

impl Clause {
    pub fn new(role: Role, candidate: Candidate) -> Arc<Clause> {
        static NEXT: AtomicUsize = AtomicUsize::new(0);
        let id = Id(NEXT.fetch_add(1, Ordering::Relaxed));
        let exact = if candidate.source == Source::Exact {
            1000
        } else {
            0
        };
        Arc::new(Clause {
            id,
            role,
            length: length(&candidate.formula) + exact,
            candidate,
        })
    }

    pub fn goal(role: Role, name: Option<String>, formula: Expr, source: Source) -> Arc<Clause> {
        Clause::new(
            role,
            Candidate {
                name,
                formula,
                source,
            },
        )
    }

    pub fn defined() -> Arc<Clause> {
        Clause::goal(
            Role::Defined,
            Some("the evaluation of the action".into()),
            Expr::constant(Value::Bool(true)),
            Source::User,
        )
    }

    pub fn is_long(&self) -> bool {
        self.length > 30 && self.candidate.source == Source::Search
    }

    pub fn formula(&self) -> &Expr {
        &self.candidate.formula
    }
}

/// About how much there is to read.
pub fn length(expr: &Expr) -> usize {
    let own = match expr.kind() {
        Kind::Bind(_, bounds, _) => 1 + bounds.len(),
        Kind::Op(crate::model::Op::Tuple | crate::model::Op::Apply, _) => 0,
        _ => 1,
    };
    own + expr.children().into_iter().map(length).sum::<usize>()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    Holds,
    /// False in a reachable state of this instance.
    FalseOn(usize),
    /// It may be true, but the clauses of the present effort cannot support it.
    Premature,
    Invalid,
}

pub struct Record {
    pub clause: Arc<Clause>,
    pub standing: Standing,
    /// The proposer to tell about it.
    pub proposer: Option<usize>,
    /// The frame that it was first admitted to, and the step that it ruled out.
    pub admission: Option<(usize, Option<BadState>)>,
    /// A step on the configured instance that the rest of the invariant does not rule out.
    pub needed_for: Option<super::Cti>,
}

/// Every clause that was ever proposed, in that order.
#[derive(Default)]
pub struct Memory {
    records: Vec<Record>,
    by_id: FxHashMap<Id, usize>,
    by_formula: FxHashMap<Expr, usize>,
}

impl Memory {
    pub fn add(&mut self, clause: Arc<Clause>, standing: Standing, proposer: Option<usize>) {
        self.by_id.insert(clause.id, self.records.len());
        self.by_formula
            .insert(clause.formula().clone(), self.records.len());
        self.records.push(Record {
            clause,
            standing,
            proposer,
            admission: None,
            needed_for: None,
        });
    }

    pub fn find(&self, formula: &Expr) -> Option<&Record> {
        self.by_formula
            .get(formula)
            .map(|&index| &self.records[index])
    }

    pub fn get(&self, id: Id) -> Option<&Record> {
        self.by_id.get(&id).map(|&index| &self.records[index])
    }

    pub fn get_mut(&mut self, id: Id) -> Option<&mut Record> {
        self.by_id.get(&id).map(|&index| &mut self.records[index])
    }

    pub fn holds(&self, id: Id) -> bool {
        self.get(id)
            .is_some_and(|record| record.standing == Standing::Holds)
    }

    /// The clauses that nothing has refuted.
    pub fn holding(&self) -> Vec<Arc<Clause>> {
        let records = self
            .records
            .iter()
            .filter(|record| record.standing == Standing::Holds);
        records.map(|record| record.clause.clone()).collect()
    }

    pub fn admitted_and_holding(&self) -> Vec<Arc<Clause>> {
        let mut clauses = self.holding();
        clauses.retain(|clause| {
            self.get(clause.id)
                .is_some_and(|record| record.admission.is_some())
        });
        clauses
    }

    pub fn set_standing(&mut self, id: Id, standing: Standing) {
        if let Some(record) = self.get_mut(id) {
            record.standing = standing;
        }
    }

    /// Takes back a judgement that no longer counts.
    pub fn pardon(&mut self, standing: Standing) {
        let judged = self
            .records
            .iter_mut()
            .filter(|record| record.standing == standing);
        judged.for_each(|record| record.standing = Standing::Holds);
    }

    pub fn admitted(&self) -> usize {
        self.records
            .iter()
            .filter(|record| record.admission.is_some())
            .count()
    }
}
