//! The circuit of each atom and term under each binding, made when it is first needed.

use super::super::language::{AtomId, Build, Language, VariableId};
use super::{Binding, World};
use crate::model::Expr;
use crate::symbolic::{Env, Lit, Sym, Truth};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// An atom with more instances than this is not tabulated, and counts as undefined.
const MAX_TABLE: usize = 1 << 19;
const PAGE: usize = 16;
const UNDEFINED: Truth = Truth {
    yes: Lit::FALSE,
    no: Lit::FALSE,
};

/// Most cells of a large table are never asked for, so it is filled by pages.
struct Table {
    strides: SmallVec<[(VariableId, usize); 3]>,
    pages: Vec<Option<Box<[Option<Truth>; PAGE]>>>,
}

#[derive(Default)]
pub(super) struct Tables {
    atoms: Vec<Option<Table>>,
    /// Each value with where it is undefined.
    terms: FxHashMap<(AtomId, usize), (Sym, Lit)>,
    pub footprint: usize,
}

impl World {
    #[cold]
    fn add_table(&mut self, language: &Language, atom: AtomId) {
        let (mut strides, mut size) = (SmallVec::new(), 1usize);
        for &variable in &language.atom(atom).variables {
            strides.push((variable, size));
            size = size.saturating_mul(self.size(language, variable).max(1).into());
        }
        let pages = vec![
            None;
            if size <= MAX_TABLE {
                size.div_ceil(PAGE)
            } else {
                0
            }
        ];
        self.tables.footprint += size_of_val(&pages[..]);
        self.tables.atoms.resize_with(language.atoms.len(), || None);
        self.tables.atoms[atom.0] = Some(Table { strides, pages });
    }

    /// The atom's table, and the place of `binding` in it.
    #[inline]
    fn cell(
        &mut self,
        language: &Language,
        atom: AtomId,
        binding: &Binding,
    ) -> Option<(&mut Table, usize)> {
        if self.tables.atoms.get(atom.0).is_none_or(Option::is_none) {
            self.add_table(language, atom);
        }
        let table = self.tables.atoms[atom.0]
            .as_mut()
            .filter(|it| !it.pages.is_empty())?;
        let offsets = table
            .strides
            .iter()
            .map(|(id, stride)| usize::from(binding[id.0]) * stride);
        let cell = offsets.sum();
        Some((table, cell))
    }

    #[inline]
    pub fn truth(&mut self, language: &Language, atom: AtomId, binding: &Binding) -> Truth {
        let Some((table, cell)) = self.cell(language, atom, binding) else {
            return UNDEFINED;
        };
        let known = table.pages[cell / PAGE]
            .as_ref()
            .and_then(|page| page[cell % PAGE]);
        known.unwrap_or_else(|| self.fill(language, atom, binding))
    }

    #[cold]
    fn fill(&mut self, language: &Language, atom: AtomId, binding: &Binding) -> Truth {
        let truth = match &language.atom(atom).build {
            Build::Guarded(parts) => {
                let own = parts.iter().map(|part| {
                    let truth = self.truth(language, part.atom, binding);
                    if part.positive { truth.yes } else { truth.no }
                });
                let own = Vec::from_iter(own);
                let yes = self.encoder.circuit.all(own);
                Truth { yes, no: !yes }
            }
            _ => self
                .prepare(language, atom, binding)
                .map_or(UNDEFINED, |(formula, env)| {
                    let truth = self
                        .encoder
                        .briefly(|it| it.truth(formula, &env, &mut self.state));
                    truth.unwrap_or(UNDEFINED)
                }),
        };
        self.tables.footprint += 2 * size_of::<Option<Truth>>();
        if let Some((table, cell)) = self.cell(language, atom, binding) {
            table.pages[cell / PAGE].get_or_insert_default()[cell % PAGE] = Some(truth);
        }
        truth
    }

    /// The value of a term, and where it is undefined.
    pub(super) fn value(
        &mut self,
        language: &Language,
        term: AtomId,
        binding: &Binding,
    ) -> (Sym, Lit) {
        let nowhere = || (Sym::undefined(), Lit::TRUE);
        let Some((_, cell)) = self.cell(language, term, binding) else {
            return nowhere();
        };
        if let Some(known) = self.tables.terms.get(&(term, cell)) {
            return known.clone();
        }
        let value = self
            .prepare(language, term, binding)
            .and_then(|(term, env)| {
                self.encoder
                    .briefly(|it| it.value_in(term, &env, &mut self.state))
                    .ok()
            });
        self.tables.footprint += 4 * size_of::<Sym>();
        let slot = self.tables.terms.entry((term, cell));
        slot.or_insert(value.unwrap_or_else(nowhere)).clone()
    }

    /// What is left to encode of `atom`, and the values of the names in that.
    fn prepare<'l>(
        &mut self,
        language: &'l Language,
        atom: AtomId,
        binding: &Binding,
    ) -> Option<(&'l Expr, Env)> {
        let (atom, mut env) = (language.atom(atom), Env::default());
        self.work += 100;
        for &id in &atom.variables {
            let value = self
                .universe(language, id)
                .get(usize::from(binding[id.0]))?
                .clone();
            env = env.with_value(&language.variable(id).local, value);
        }
        let Build::Operator(shell, operands) = &atom.build else {
            return Some((&atom.formula, env));
        };
        for (name, term) in operands {
            let (value, undefined) = self.value(language, *term, binding);
            env = env.with_partial(name, value, undefined);
        }
        Some((shell, env))
    }

    /// Bindings of some variables, and whether they are all of them or only a spread.
    pub(super) fn some_bindings(
        &mut self,
        language: &Language,
        own: &[VariableId],
    ) -> (Vec<Binding>, bool) {
        const SPREAD: usize = 16;
        // Few of the values that a message can have are in any one state.
        let has_records = own.iter().any(|&id| language.range_of(id).weight() > 1);
        let few = if has_records { 3 * SPREAD } else { 300 };
        let mut variables: Vec<VariableId> = own
            .iter()
            .flat_map(|&id| &language.variable(id).parents)
            .chain(own)
            .copied()
            .collect();
        variables.sort_unstable();
        variables.dedup();
        let sizes: Vec<usize> = variables
            .iter()
            .map(|&id| self.size(language, id).into())
            .collect();
        let count = sizes.iter().copied().fold(1, usize::saturating_mul);
        let mut rng = fastrand::Rng::with_seed(0);
        let binding = |index: usize| {
            let (mut binding, mut index) = (
                vec![0; language.variables.len()],
                if count <= few {
                    index
                } else {
                    rng.usize(0..count)
                },
            );
            for (id, size) in variables.iter().zip(&sizes) {
                binding[id.0] = (index % size) as u16;
                index /= size;
            }
            binding
        };
        (
            (0..if count <= few { count } else { SPREAD })
                .map(binding)
                .collect(),
            count <= few,
        )
    }

    /// Instances of an atom that tell it from any other: all of them, or a spread in which some read the state.
    pub fn meaning(&mut self, language: &Language, atom: AtomId) -> Option<Vec<Truth>> {
        const TELLING: usize = 4;
        let (bindings, is_whole) = self.some_bindings(language, &language.atom(atom).variables);
        let table = Vec::from_iter(bindings.iter().map(|it| self.truth(language, atom, it)));
        let open = table.iter().filter(|it| it.yes.as_constant().is_none());
        (is_whole || open.count() >= TELLING).then_some(table)
    }
}
