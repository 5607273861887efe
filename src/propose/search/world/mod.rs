//! One instance as the search sees it: a table for each atom, and their values on a digest of the samples.

mod sweep;
mod totality;

use super::language::{AtomId, Form, Language, Literal, Scope, Signed, VariableId};
use crate::ic3::Instance;
use crate::model::Value;
use crate::symbolic::{
    Block, Encoder, Env, Family, Lanes, Lit, Samples, Snapshot, Sym, Truth, evaluate_rest, read,
};
use indexmap::IndexSet;
use std::sync::Arc;

/// Blocks spread over the samples, beside those of the witnesses.
const SPREAD_BLOCKS: usize = 3;
/// An atom with more instances than this is not tabulated, and counts as undefined.
const MAX_TABLE: usize = 1 << 19;
const UNDEFINED: Truth = Truth {
    yes: Lit::FALSE,
    no: Lit::FALSE,
};

/// For each variable, the position of its value in its universe.
pub type Binding = Vec<u16>;

/// Some states, with the value of each node of the world's circuit on them, as far as it was needed.
struct Sheet {
    values: Vec<Lanes>,
    used: Lanes,
    is_supposed: bool,
}

impl Sheet {
    fn new(block: &Block) -> Sheet {
        Sheet {
            values: [&[Lanes::ALL], &block.bits[..]].concat(),
            used: block.used(),
            is_supposed: false,
        }
    }
}

/// The first sheet holds the states to block; the others hold reachable states.
pub const TARGET: usize = 0;

#[derive(Default)]
struct Table {
    strides: Vec<(VariableId, usize)>,
    cells: Vec<Option<Truth>>,
}

pub struct World {
    encoder: Encoder,
    state: Snapshot,
    width: usize,
    universes: Vec<Option<Arc<[Sym]>>>,
    /// For each group variable, the positions of the members of each of its values.
    groups: Vec<Option<Arc<[Vec<u16>]>>>,
    tables: Vec<Table>,
    totality: totality::Totality,
    sheets: Vec<Sheet>,
    /// How many witnesses are in the sheets: of the samples, and of the supposed states.
    witnesses_seen: [usize; 2],
    suppositions_forgotten: usize,
    /// Roughly the time spent, in a unit that is the same on every run.
    pub work: usize,
}

impl World {
    pub fn new(instance: &Instance) -> World {
        let (width, samples) = (instance.system.width(), &instance.samples);
        let count = samples.len().min(SPREAD_BLOCKS * Lanes::COUNT);
        let spread: Vec<_> = (0..count)
            .map(|index| samples.state(index * samples.len() / count))
            .collect();
        let blocks = [Block::empty(width)].into_iter().chain(
            spread
                .chunks(Lanes::COUNT)
                .map(|chunk| Block::of(width, chunk)),
        );
        let sheets = blocks.map(|block| Sheet::new(&block)).collect();
        World {
            encoder: instance.system.plain_encoder.clone(),
            state: Snapshot::new(instance.system.layout.state.clone()),
            width,
            universes: Vec::new(),
            groups: Vec::new(),
            tables: Vec::new(),
            totality: totality::Totality::new(&instance.system.layout),
            sheets,
            witnesses_seen: [0; 2],
            suppositions_forgotten: 0,
            work: 0,
        }
    }

    /// About how many bytes it holds.
    pub fn footprint(&self) -> usize {
        let values: usize = self.sheets.iter().map(|sheet| sheet.values.len()).sum();
        let cells: usize = self.tables.iter().map(|table| table.cells.len()).sum();
        (values + self.totality.values_kept()) * size_of::<Lanes>()
            + cells * size_of::<Option<Truth>>()
            + 24 * self.encoder.circuit.size()
    }

    /// The run is over, so what is left of the work may be skipped.
    pub fn is_stopped(&self) -> bool {
        self.encoder.stop.check().is_err()
    }

    pub fn aim_at(&mut self, states: &Block) {
        self.sheets[TARGET] = Sheet::new(states);
    }

    /// Takes in the new witnesses. True if the supposed states were forgotten since the last time.
    pub fn update(&mut self, instance: &Instance) -> bool {
        self.encoder.stop = instance.system.plain_encoder.stop.clone();
        let forgets = std::mem::replace(
            &mut self.suppositions_forgotten,
            instance.suppositions_forgotten,
        ) != instance.suppositions_forgotten;
        if forgets {
            self.sheets.retain(|sheet| !sheet.is_supposed);
            self.witnesses_seen[1] = 0;
        }
        self.add_witnesses(&instance.samples, false);
        self.add_witnesses(&instance.supposed, true);
        forgets
    }

    fn add_witnesses(&mut self, samples: &Samples, is_supposed: bool) {
        let seen = std::mem::replace(
            &mut self.witnesses_seen[usize::from(is_supposed)],
            samples.witnesses().len(),
        );
        for (position, &witness) in samples.witnesses().iter().enumerate().skip(seen) {
            // The newest sheet of each kind comes first, and the supposed ones last.
            let newest = if is_supposed {
                self.sheets.partition_point(|sheet| !sheet.is_supposed)
            } else {
                1
            };
            if position.is_multiple_of(Lanes::COUNT) {
                self.sheets.insert(
                    newest,
                    Sheet {
                        is_supposed,
                        ..Sheet::new(&Block::empty(self.width))
                    },
                );
            }
            let (sheet, lane) = (&mut self.sheets[newest], position % Lanes::COUNT);
            sheet.values.truncate(1 + self.width);
            samples
                .state(witness)
                .ones()
                .for_each(|bit| sheet.values[1 + bit].set(lane, true));
            sheet.used.set(lane, true);
        }
    }

    pub fn is_supposed(&self, sheet: usize) -> bool {
        self.sheets[sheet].is_supposed
    }

    /// Every value that a variable may take in some state, or each slot that may hold one.
    pub fn universe(&mut self, language: &Language, id: VariableId) -> Arc<[Sym]> {
        if let Some(Some(known)) = self.universes.get(id.0) {
            return known.clone();
        }
        let variable = language.variable(id);
        let mut envs = vec![Env::default()];
        for &parent in &variable.parents {
            let (values, local) = (
                self.universe(language, parent),
                &language.variable(parent).local,
            );
            envs = envs
                .iter()
                .flat_map(|env| {
                    values
                        .iter()
                        .map(|value| env.with_value(local, value.clone()))
                })
                .collect();
        }
        let mut values = Vec::new();
        for env in &envs {
            if let Ok((set, _)) = self.encoder.value_in(&variable.set, env, &mut self.state) {
                values.extend(set.members(Family::Set).1.iter().map(|member| member.0));
            }
        }
        if let Some((key, name)) = language
            .range_of(id)
            .tag
            .as_ref()
            .filter(|_| !variable.is_group)
        {
            values.retain(|value| may_have(value, key, name));
        }
        let mut values = Vec::from_iter(IndexSet::<Sym>::from_iter(values));
        values.sort_by(|a, b| a.as_constant().cmp(&b.as_constant()));
        values.truncate(u16::MAX.into());
        self.universes.resize(language.variables.len(), None);
        self.universes[id.0].insert(values.into()).clone()
    }

    pub fn size(&mut self, language: &Language, id: VariableId) -> u16 {
        match self.universes.get(id.0) {
            Some(Some(known)) => known.len() as u16,
            _ => self.universe(language, id).len() as u16,
        }
    }

    /// The members of each value of the scope's group.
    pub fn groups(
        &mut self,
        language: &Language,
        group: VariableId,
        member: VariableId,
    ) -> Arc<[Vec<u16>]> {
        if let Some(Some(known)) = self.groups.get(group.0) {
            return known.clone();
        }
        let (groups, members) = (
            self.universe(language, group),
            self.universe(language, member),
        );
        let positions = |group: &Sym| {
            (0..members.len() as u16)
                .filter(|&at| {
                    let set = group.as_constant().and_then(Value::as_set);
                    let member = members[usize::from(at)].as_constant();
                    set.zip(member).is_some_and(|(set, it)| set.contains(it))
                })
                .collect()
        };
        self.groups.resize(language.variables.len(), None);
        self.groups[group.0]
            .insert(groups.iter().map(positions).collect())
            .clone()
    }

    #[cold]
    fn add_table(&mut self, language: &Language, atom: AtomId) {
        let (mut strides, mut size) = (Vec::new(), 1usize);
        for &variable in &language.atom(atom).variables {
            strides.push((variable, size));
            size = size.saturating_mul(self.size(language, variable).max(1).into());
        }
        self.tables
            .resize_with(language.atoms.len(), Table::default);
        self.tables[atom.0] = if size <= MAX_TABLE {
            Table {
                strides,
                cells: vec![None; size],
            }
        } else {
            Table {
                strides: Vec::new(),
                cells: vec![Some(UNDEFINED)],
            }
        };
    }

    #[cold]
    fn encode(&mut self, language: &Language, atom: AtomId, binding: &Binding) -> Truth {
        let atom = language.atom(atom);
        let mut env = Env::default();
        for &id in &atom.variables {
            let Some(value) = self
                .universe(language, id)
                .get(usize::from(binding[id.0]))
                .cloned()
            else {
                return UNDEFINED;
            };
            env = env.with_value(&language.variable(id).local, value);
        }
        self.work += 100;
        self.encoder
            .briefly(|encoder| encoder.truth(&atom.formula, &env, &mut self.state))
            .unwrap_or(UNDEFINED)
    }

    #[inline]
    pub fn truth(&mut self, language: &Language, atom: AtomId, binding: &Binding) -> Truth {
        if self
            .tables
            .get(atom.0)
            .is_none_or(|table| table.cells.is_empty())
        {
            self.add_table(language, atom);
        }
        let table = &self.tables[atom.0];
        let cell: usize = table
            .strides
            .iter()
            .map(|(id, stride)| usize::from(binding[id.0]) * stride)
            .sum();
        table.cells[cell].unwrap_or_else(|| {
            let truth = self.encode(language, atom, binding);
            *self.tables[atom.0].cells[cell].insert(truth)
        })
    }

    /// Bindings for the instances of an atom, and whether they are all of them or only a spread.
    fn some_bindings(&mut self, language: &Language, atom: AtomId) -> (Vec<Binding>, bool) {
        const FEW: usize = 300;
        let own = &language.atom(atom).variables;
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
                if count <= FEW {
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
            (0..if count <= FEW { count } else { FEW / 10 })
                .map(binding)
                .collect(),
            count <= FEW,
        )
    }

    /// All the instances of an atom, if there are few.
    pub fn whole_table(&mut self, language: &Language, atom: AtomId) -> Option<Vec<Truth>> {
        let (bindings, is_whole) = self.some_bindings(language, atom);
        is_whole.then(|| {
            bindings
                .iter()
                .map(|binding| self.truth(language, atom, binding))
                .collect()
        })
    }

    #[inline]
    pub fn signed(
        &mut self,
        language: &Language,
        signed: Signed,
        binding: &Binding,
        sheet: usize,
    ) -> Lanes {
        let truth = self.truth(language, signed.atom, binding);
        let lit = if signed.positive { truth.yes } else { truth.no };
        let values = &mut self.sheets[sheet].values;
        if lit.node() >= values.len() {
            self.work += (self.encoder.circuit.nodes() - values.len()) / 2;
            evaluate_rest(&self.encoder.circuit, values);
        }
        self.work += 2;
        read(values, lit)
    }

    #[inline]
    pub fn present(
        &mut self,
        language: &Language,
        id: VariableId,
        binding: &Binding,
        sheet: usize,
    ) -> Lanes {
        match language.variable(id).presence {
            Some(atom) => self.signed(
                language,
                Signed {
                    atom,
                    positive: true,
                },
                binding,
                sheet,
            ),
            None => Lanes::ALL,
        }
    }

    pub fn literal(
        &mut self,
        language: &Language,
        literal: &Literal,
        binding: &mut Binding,
        sheet: usize,
    ) -> Lanes {
        match *literal {
            Literal::Plain(signed) => self.signed(language, signed, binding, sheet),
            Literal::Quantified(scope, form, parts) => {
                let outer = binding[scope.member.0];
                let lanes = self.quantified(language, scope, form, parts, binding, sheet);
                binding[scope.member.0] = outer;
                lanes
            }
        }
    }

    fn quantified(
        &mut self,
        language: &Language,
        scope: Scope,
        form: Form,
        parts: [Signed; 2],
        binding: &mut Binding,
        sheet: usize,
    ) -> Lanes {
        let mut bodies: smallvec::SmallVec<[Lanes; 8]> = Default::default();
        for value in 0..self.size(language, scope.member) {
            binding[scope.member.0] = value;
            let present = self.present(language, scope.member, binding, sheet);
            if present.any() {
                let [first, second] = parts.map(|part| self.signed(language, part, binding, sheet));
                bodies.push(
                    present
                        & if form.either {
                            first | second
                        } else {
                            first & second
                        },
                );
            }
        }
        let Some(group) = scope.group else {
            return bodies.into_iter().fold(Lanes::NONE, |any, body| any | body);
        };
        // `\A Q : \E n : p` is `~\E Q : \A n : ~p`.
        let flip = Lanes::splat(!form.all_members);
        let mut some_group = Lanes::NONE;
        for (members, value) in self.groups(language, group, scope.member).iter().zip(0..) {
            binding[group.0] = value;
            let present = self.present(language, group, binding, sheet);
            some_group |= members.iter().fold(present, |all, &member| {
                all & (bodies[usize::from(member)] ^ flip)
            });
        }
        some_group ^ flip
    }
}

fn may_have(record: &Sym, field: &Value, name: &Value) -> bool {
    let Sym::Fun(fields) = record else {
        return record.as_constant().and_then(|it| it.get(field)) == Some(name);
    };
    let names = fields.get(field).map(|entry| entry.value.as_scalar().1);
    names.is_some_and(|names| names.iter().any(|it| it.0 == *name))
}
