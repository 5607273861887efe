//! Collects the atoms of all kinds over some variables, guarded and without repeats of meaning.

use super::kinds::{Column, Kind as LemmaKind, Origin, Proposition};
use super::language::{AtomId, Language, VariableId};
use super::terms::{Term, Terms};
use super::world::World;
use crate::ic3::Instance;
use crate::model::{Binder, Bound, Expr, Kind, Op, Pattern};
use crate::stop::Stop;
use crate::symbolic::Lit;
use rustc_hash::{FxHashMap, FxHashSet};

/// Numbers are related only over so many bound variables.
const MAX_MEASURED_VARIABLES: usize = 2;

/// Beyond these, the longer atoms of a kind are left out unless they are of depth 0.
const MAX_OF_A_KIND: usize = 2500;

/// With more names, it is for the census to find the sets of them that are worth counting.
const MAX_COUNTED_NAMES: usize = 3;

pub struct Atoms {
    kinds: Vec<&'static LemmaKind>,
    /// Those with no free names.
    closed: Vec<Proposition>,
    /// The results of `over`, which several spaces ask for.
    known: FxHashMap<(Vec<VariableId>, Vec<VariableId>, usize), Vec<AtomId>>,
}

/// `term` itself, or its size, or how many of its results are or are not each name.
fn numbers_in(terms: &Terms, term: &Term) -> Vec<Term> {
    let (language, facts) = (terms.language, terms.facts(term));
    let size = |set: Expr| Term {
        expr: Expr::op(Op::Cardinality, [set]),
        ..term.clone()
    };
    match facts.mapping {
        None if facts.element.is_none() => {
            Vec::from_iter((facts.fields.is_empty() && facts.is_ordered).then(|| term.clone()))
        }
        _ if !language.model.has_op(Op::Cardinality) => Vec::new(),
        None => vec![size(term.expr.clone())],
        Some((key, result)) => {
            let (results, own) = (language.sorts().facts(result), &language.position);
            let Some(keys) = language.fixed_range(key).filter(|_| !facts.is_sequence) else {
                return Vec::new();
            };
            let item = Expr::op(Op::Apply, [term.expr.clone(), Expr::local(own)]);
            let names = results
                .constants
                .iter()
                .filter(|_| results.constants.len() <= MAX_COUNTED_NAMES && !results.is_ordered);
            let tests = names.flat_map(|name| {
                [Op::Ne, Op::Eq].map(|op| Expr::op(op, [item.clone(), name.clone()]))
            });
            let tests = tests.chain(results.is_boolean.then(|| item.clone()));
            Vec::from_iter(
                tests
                    .map(|test| size(Expr::over(Binder::Filter, own, keys.set.expr.clone(), test))),
            )
        }
    }
}

/// The numbers, lengths and sizes among `terms` that vary in the samples, the shortest first.
fn columns(language: &mut Language, world: &mut World, variables: &[VariableId]) -> Vec<Column> {
    let terms = Terms::new(language, variables, 0);
    let mut numbers = Vec::from_iter(terms.all.iter().flat_map(|term| numbers_in(&terms, term)));
    // Sizes alone are related by the sums, with no guard.
    if !language.model.has_op(Op::Add) || numbers.iter().all(|it| !terms.facts(it).is_ordered) {
        return Vec::new();
    }
    numbers.sort_by_cached_key(|term| crate::ic3::length(&term.expr));
    let (rows, mut columns) = (world.rows(language, variables), Vec::<Column>::new());
    for term in numbers {
        let id = language.intern(term.expr.clone());
        let values = world.numbers(language, id, &rows);
        let known = FxHashSet::from_iter(values.iter().flatten());
        if known.len() > 1 {
            columns.push(Column { term, values });
        }
    }
    columns
}

impl Atoms {
    pub fn new(
        kinds: &[&'static LemmaKind],
        language: &Language,
        instances: &[&Instance],
        stop: &Stop,
    ) -> Atoms {
        let closed = kinds.iter().flat_map(|kind| match kind.origin {
            Origin::Spec(atoms) => atoms(language, instances, stop),
            _ => Vec::new(),
        });
        let (closed, kinds) = (closed.collect(), kinds.to_vec());
        Atoms {
            kinds,
            closed,
            known: FxHashMap::default(),
        }
    }

    fn propositions(
        &self,
        language: &mut Language,
        world: &mut World,
        variables: &[VariableId],
        depth: usize,
    ) -> Vec<Proposition> {
        let mut relating = self
            .kinds
            .iter()
            .filter(|it| matches!(it.origin, Origin::Numbers(_)));
        let measures =
            depth > 0 && variables.len() <= MAX_MEASURED_VARIABLES && relating.next().is_some();
        let columns = if measures {
            columns(language, world, variables)
        } else {
            Vec::new()
        };
        let (terms, mut found) = (Terms::new(language, variables, depth), Vec::new());
        for kind in &self.kinds {
            let mut own = match kind.origin {
                Origin::Terms(atoms) => atoms(&terms),
                Origin::Numbers(atoms) => {
                    let atoms = atoms(language, &columns).into_iter();
                    Vec::from_iter(atoms.map(|formula| Proposition { formula, depth: 1 }))
                }
                _ => continue,
            };
            own.retain(|it| it.depth <= depth);
            own.sort_by_cached_key(Proposition::rank);
            own.truncate(own.partition_point(|it| it.depth == 0).max(MAX_OF_A_KIND));
            found.extend(own);
        }
        found.extend(self.closed.iter().filter(|it| it.depth <= depth).cloned());
        world.work += 100 * found.len();
        found.sort_by_cached_key(Proposition::rank);
        found
    }

    /// The atoms over `variables` that mention all of `required`, the plainest first.
    pub fn over(
        &mut self,
        language: &mut Language,
        world: &mut World,
        variables: &[VariableId],
        required: &[VariableId],
        depth: usize,
    ) -> Vec<AtomId> {
        let key = (variables.to_vec(), required.to_vec(), depth);
        if let Some(known) = self.known.get(&key) {
            return known.clone();
        }
        let found = self.propositions(language, world, variables, depth);
        let (mut atoms, mut meanings) = (Vec::new(), FxHashSet::default());
        let (mut total, mut seen) = (Vec::new(), FxHashSet::default());
        for proposition in found {
            if world.is_stopped() {
                return Vec::new();
            }
            let free = proposition.formula.free_locals();
            if required
                .iter()
                .all(|&id| free.contains(&language.variable(id).local))
            {
                let id = language.intern(proposition.formula);
                total.extend(super::guard::total_forms(language, world, id));
            }
        }
        for id in total {
            let atom = language.atom(id);
            if !seen.insert(id) || world.is_stopped() {
                continue;
            }
            if let Some(mut table) = world.meaning(language, id) {
                let is_fixed = |truth: &crate::symbolic::Truth| truth.yes.as_constant().is_some();
                let says_nothing = table.iter().all(|truth| truth.yes == Lit::FALSE)
                    || table.iter().all(|truth| truth.no == Lit::FALSE)
                    || table
                        .iter()
                        .all(|truth| is_fixed(truth) && *truth == table[0]);
                if table
                    .iter()
                    .find(|truth| truth.yes != truth.no)
                    .is_some_and(|truth| truth.yes > truth.no)
                {
                    table
                        .iter_mut()
                        .for_each(|truth| std::mem::swap(&mut truth.yes, &mut truth.no));
                }
                if says_nothing || !meanings.insert((atom.variables.clone(), table)) {
                    continue;
                }
            }
            atoms.push(id);
        }
        self.known
            .extend((!world.is_stopped()).then(|| (key, atoms.clone())));
        atoms
    }

    /// `\E x, y : ...` for the relations that have two columns beside the variables.
    pub fn projections(
        &mut self,
        language: &mut Language,
        world: &mut World,
        variables: &[VariableId],
    ) -> Vec<AtomId> {
        let closed: Vec<usize> = (0..language.ranges.len())
            .filter(|&range| !language.ranges[range].is_open)
            .collect();
        let mut found = Vec::new();
        for (first, second) in closed
            .iter()
            .flat_map(|&first| closed[first..].iter().map(move |&second| (first, second)))
        {
            let first = language.next_of(first, variables);
            let hidden = [
                first,
                language.next_of(second, &[variables, &[first]].concat()),
            ];
            for atom in self.over(language, world, &[variables, &hidden].concat(), &hidden, 0) {
                let formula = language.atom(atom).formula.clone();
                if matches!(formula.kind(), Kind::Op(Op::In | Op::Apply, _))
                    && language.atom(atom).variables.len() > 2
                {
                    let fresh = hidden.map(|id| {
                        (
                            language.variable(id),
                            crate::model::Local::fresh(&language.variable(id).local.name),
                        )
                    });
                    let body = formula.substitute(
                        &fresh
                            .each_ref()
                            .map(|(variable, local)| (variable.local.clone(), Expr::local(local))),
                    );
                    let bounds = fresh.map(|(variable, local)| Bound {
                        pattern: Pattern::Name(local),
                        set: variable.set.clone(),
                    });
                    found.push(language.intern(Expr::new(Kind::Bind(
                        Binder::Exists,
                        bounds.into(),
                        body,
                    ))));
                }
            }
        }
        found
    }
}
