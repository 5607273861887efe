//! One instance as the search sees it: a table for each atom, and their values on a digest of the samples.

mod columns;
mod sheet;
mod sweep;
mod tables;
mod totality;

pub use totality::Part;

use super::language::{AtomId, Form, Language, Literal, Scope, Signed, VariableId};
use crate::ic3::Instance;
use crate::model::Value;
use crate::symbolic::{Block, Encoder, Env, Family, Lanes, Lit, Samples, Snapshot, Sym};
use indexmap::IndexSet;
use sheet::Sheet;
use std::sync::Arc;

/// Blocks spread over the samples, beside those of the witnesses.
const SPREAD_BLOCKS: usize = 3;
/// For each variable, the position of its value in its universe.
pub type Binding = Vec<u16>;

/// The first sheet holds the states to block; the others hold reachable states.
pub const TARGET: usize = 0;

pub struct World {
    encoder: Encoder,
    state: Snapshot,
    width: usize,
    universes: Vec<Option<Arc<[Sym]>>>,
    /// For each group variable, the positions of the members of each of its values.
    groups: Vec<Option<Arc<[Vec<u16>]>>>,
    tables: tables::Tables,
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
            tables: Default::default(),
            totality: totality::Totality::new(&instance.system.layout),
            sheets,
            witnesses_seen: [0; 2],
            suppositions_forgotten: 0,
            work: 0,
        }
    }

    /// About how many bytes it holds.
    pub fn footprint(&self) -> usize {
        self.sheets.iter().map(Sheet::footprint).sum::<usize>()
            + self.totality.footprint()
            + self.tables.footprint
            + 24 * self.encoder.circuit.size()
    }

    /// `work`, with what the encoder has done.
    pub fn all_work(&self) -> usize {
        self.work + 4 * self.encoder.effort()
    }

    pub fn constant(&mut self, name: &crate::model::Expr) -> Option<Value> {
        self.encoder.constant(name, &Env::default())
    }

    /// The run is over, so what is left of the work may be skipped.
    pub fn is_stopped(&self) -> bool {
        self.encoder.stop.check().is_err()
    }

    pub fn aim_at(&mut self, states: &Block) {
        self.sheets[TARGET].replace(states);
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
                self.sheets
                    .insert(newest, Sheet::new(&Block::empty(self.width)));
                self.sheets[newest].is_supposed = is_supposed;
            }
            self.sheets[newest].put(position % Lanes::COUNT, &samples.state(witness));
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
        self.lanes(lit, sheet)
    }

    /// Where the atom is true, and where it is false.
    #[inline]
    pub fn both(
        &mut self,
        language: &Language,
        atom: AtomId,
        binding: &Binding,
        sheet: usize,
    ) -> [Lanes; 2] {
        let truth = self.truth(language, atom, binding);
        [self.lanes(truth.yes, sheet), self.lanes(truth.no, sheet)]
    }

    #[inline]
    fn lanes(&mut self, lit: Lit, sheet: usize) -> Lanes {
        self.work += 2;
        self.sheets[sheet].read(&self.encoder.circuit, lit, &mut self.work)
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
