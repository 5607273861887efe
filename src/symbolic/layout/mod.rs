//! The bits that store a state, and the way between them and values.

mod random;
mod slots;
mod writer;

use super::algebra::{MAX_CASES, too_many};
use super::shape::{Shape, is_index_range};
use super::sym::{Entry, Fun, Sym};
use super::symmetry::Swap;
use super::{Bits, Circuit, Lit};
use crate::eval::State;
use crate::model::{Error, Value, VarId};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use writer::Writer;

/// What a bit says about the value at some path.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Fact {
    Is(Value),
    IsSet,
    IsFunction,
    HasMember(Value),
    HasKey(Value),
    IsOccupied,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Meaning {
    variable: VarId,
    path: Vec<Value>,
    fact: Fact,
}

/// A key, whether the function has it, and its value there.
type StoredEntry = (Value, Lit, Storage);

/// Storage for one value. Its literals are state bits or constants; unused bits are false.
#[derive(Clone, Default)]
struct Storage {
    scalars: Vec<(Value, Lit)>,
    set: Option<(Lit, Vec<(Value, Lit)>)>,
    function: Option<(Lit, Vec<StoredEntry>)>,
    is_sequence: bool,
    /// In place of `set` or `function`.
    slots: Option<slots::Slots>,
    /// In place of everything else.
    history: Option<Value>,
}

/// Shapes taken apart by family.
#[derive(Default)]
struct Alternatives {
    scalars: BTreeSet<Value>,
    members: Option<BTreeSet<Value>>,
    functions: usize,
    /// For each key, how many of the functions always have it, and the shapes of its value.
    keys: BTreeMap<Value, (usize, Vec<Shape>)>,
    has_other_than_sequences: bool,
    /// Sets or partial functions, each with its capacity.
    few: Vec<(Shape, usize)>,
}

impl Alternatives {
    /// Slots are for a collection that is the only one. Several are listed together.
    fn of(shapes: &[Shape]) -> Result<Alternatives, Error> {
        let mut all = Alternatives::default();
        shapes.iter().try_for_each(|shape| all.add(shape))?;
        all.few.dedup();
        if all.few.len() > 1 || all.members.is_some() || all.functions > 0 {
            for (shape, _) in std::mem::take(&mut all.few) {
                all.add(&shape)?;
            }
        }
        Ok(all)
    }

    fn add(&mut self, shape: &Shape) -> Result<(), Error> {
        match shape {
            Shape::Union(parts) => parts.iter().try_for_each(|part| self.add(part))?,
            Shape::Few(all, capacity) => self.few.push(((**all).clone(), *capacity)),
            Shape::Set(element) => self.members.get_or_insert_default().extend(element.list()?),
            Shape::Fun(fields) => self.add_function(fields.clone(), 1),
            Shape::Seq(_, Some(length)) if *length > MAX_CASES => {
                return Err(too_many("a sequence", *length));
            }
            Shape::Seq(item, Some(length)) => {
                let indices = (1..=*length as i64).map(Value::Int);
                self.add_function(indices.map(|index| (index, (**item).clone())).collect(), 0);
            }
            Shape::Partial(keys, values) => {
                let keys = BTreeSet::from_iter(keys.list()?).into_iter();
                self.add_function(keys.map(|key| (key, (**values).clone())).collect(), 0);
                self.has_other_than_sequences = true;
            }
            _ => shape
                .list()?
                .into_iter()
                .for_each(|value| self.add_value(value)),
        }
        Ok(())
    }

    fn add_value(&mut self, value: Value) {
        match value {
            Value::Set(members) => self
                .members
                .get_or_insert_default()
                .extend(members.iter().cloned()),
            Value::Fun(pairs) => {
                let fields = pairs
                    .iter()
                    .map(|(key, value)| (key.clone(), Shape::Values(vec![value.clone()])));
                self.add_function(fields.collect(), 1);
            }
            scalar => drop(self.scalars.insert(scalar)),
        }
    }

    fn add_function(&mut self, fields: Vec<(Value, Shape)>, always: usize) {
        self.functions += 1;
        self.has_other_than_sequences |= !is_index_range(fields.iter().map(|field| &field.0));
        for (key, shape) in fields {
            let known = self.keys.entry(key).or_default();
            known.0 += always;
            known.1.push(shape);
        }
    }
}

#[derive(Clone, Default)]
pub struct Layout {
    variables: Vec<Storage>,
    meanings: Vec<Meaning>,
    cells: Vec<Range<usize>>,
    /// The state that the bits stand for.
    pub state: Vec<Sym>,
    /// Together: the bits are the one encoding of some state.
    pub well_formed: Vec<Lit>,
    /// The bits of each collection that is kept in slots.
    slotted: Vec<Range<usize>>,
    /// The variables that are left out, because nothing reads them.
    pub histories: Vec<VarId>,
}

impl Layout {
    /// `circuit` must be new, so that bit `b` is its input `b`.
    pub fn new(circuit: &mut Circuit, shapes: &[Shape]) -> Result<Layout, Error> {
        let mut layout = Layout::default();
        for (variable, shape) in shapes.iter().enumerate() {
            let storage = match shape {
                Shape::History(empty) => {
                    layout.histories.push(VarId(variable));
                    Storage {
                        history: Some(empty.clone()),
                        ..Storage::default()
                    }
                }
                _ => layout.allocate(circuit, VarId(variable), &[], std::slice::from_ref(shape))?,
            };
            layout.variables.push(storage);
        }
        for storage in &layout.variables {
            layout.state.push(storage.value(circuit));
            storage.constrain(circuit, Lit::TRUE, &mut layout.well_formed);
        }
        layout.cells.dedup();
        Ok(layout)
    }

    fn allocate(
        &mut self,
        circuit: &mut Circuit,
        variable: VarId,
        path: &[Value],
        shapes: &[Shape],
    ) -> Result<Storage, Error> {
        let all = Alternatives::of(shapes)?;
        let first = self.width();
        if first > MAX_CASES {
            return Err(too_many("the state", first));
        }
        let mut bit = |layout: &mut Layout, fact| layout.add_bit(circuit, variable, path, fact);
        let collections = usize::from(all.members.is_some()) + usize::from(all.functions > 0);
        let options = all.scalars.len() + collections + all.few.len();
        let mut option = |layout: &mut Layout, fact: Fact| {
            if options == 1 {
                Lit::TRUE
            } else {
                bit(layout, fact)
            }
        };
        let mut storage = Storage::default();
        if options == 2
            && all
                .scalars
                .iter()
                .eq(&[Value::Bool(false), Value::Bool(true)])
        {
            let lit = option(self, Fact::Is(Value::Bool(true)));
            storage.scalars = vec![(Value::Bool(false), !lit), (Value::Bool(true), lit)];
        } else {
            storage.scalars = all
                .scalars
                .iter()
                .map(|value| (value.clone(), option(self, Fact::Is(value.clone()))))
                .collect();
        }
        let is_set = all.members.is_some().then(|| option(self, Fact::IsSet));
        let is_function = (all.functions > 0).then(|| option(self, Fact::IsFunction));
        let few = all.few.first().map(|it| (it, option(self, Fact::IsSet)));
        if let Some((when, members)) = is_set.zip(all.members) {
            self.cells
                .extend((self.width()..).take(members.len()).map(|bit| bit..bit + 1));
            let members = members
                .into_iter()
                .map(|member| (member.clone(), bit(self, Fact::HasMember(member))));
            storage.set = Some((when, members.collect()));
        }
        if let Some(when) = is_function {
            let mut entries = Vec::new();
            for (key, (always, shapes)) in all.keys {
                let start = self.width();
                let mut present = Lit::TRUE;
                if always < all.functions {
                    present = self.add_bit(circuit, variable, path, Fact::HasKey(key.clone()));
                }
                let inner = self.allocate(
                    circuit,
                    variable,
                    &[path, std::slice::from_ref(&key)].concat(),
                    &shapes,
                )?;
                self.add_cell(start);
                entries.push((key, present, inner));
            }
            storage.function = Some((when, entries));
            storage.is_sequence = !all.has_other_than_sequences;
        }
        if let Some(((shape, capacity), when)) = few {
            let slots = self.allocate_slots(circuit, variable, (shape, *capacity), when)?;
            storage.slots = Some(slots);
        }
        self.add_cell(first);
        Ok(storage)
    }

    fn add_bit(
        &mut self,
        circuit: &mut Circuit,
        variable: VarId,
        path: &[Value],
        fact: Fact,
    ) -> Lit {
        let path = path.to_vec();
        self.meanings.push(Meaning {
            variable,
            path,
            fact,
        });
        circuit.input()
    }

    /// Sets of records are best built as slots, since that is how they are stored, or they are not.
    pub fn is_sparse(&self) -> bool {
        !self.slotted.is_empty() || !self.histories.is_empty()
    }

    fn add_cell(&mut self, start: usize) {
        if start < self.width() {
            self.cells.push(start..self.width());
        }
    }

    pub fn width(&self) -> usize {
        self.meanings.len()
    }

    pub fn lit(bit: usize) -> Lit {
        Lit::of_node(bit + 1)
    }

    /// The literals that hold in `state` and, together, in no other.
    pub fn lits_of(&self, state: &Bits) -> impl Iterator<Item = Lit> {
        (0..self.width()).map(|bit| Layout::lit(bit).with_sign(state.get(bit)))
    }

    pub fn is_slot(&self, bit: usize) -> bool {
        self.slotted.iter().any(|bits| bits.contains(&bit))
    }

    pub fn variable_of(&self, bit: usize) -> VarId {
        self.meanings[bit].variable
    }

    /// Runs of bits that store one value or one member, parts before wholes.
    pub fn cells(&self) -> &[Range<usize>] {
        &self.cells
    }

    /// The bits of `state`, and whether it can be stored at all.
    pub fn store(&self, circuit: &mut Circuit, state: &[Sym]) -> (Vec<Lit>, Lit) {
        let mut writer = Writer {
            circuit,
            bits: vec![Lit::FALSE; self.width()],
            misfits: Vec::new(),
        };
        let kept: Vec<bool> = state
            .iter()
            .zip(&self.state)
            .map(|(value, own)| value == own)
            .collect();
        for ((storage, value), _) in self
            .variables
            .iter()
            .zip(state)
            .zip(&kept)
            .filter(|pair| !pair.1)
        {
            writer.store(storage, value, Lit::TRUE);
        }
        for bit in (0..self.width()).filter(|&bit| kept[self.variable_of(bit).0]) {
            writer.bits[bit] = Layout::lit(bit);
        }
        let fits = !writer.circuit.any(writer.misfits);
        (writer.bits, fits)
    }

    pub fn encode(&self, state: &State) -> Option<Bits> {
        let state: Vec<Sym> = state.iter().cloned().map(Sym::Const).collect();
        let (bits, fits) = self.store(&mut Circuit::default(), &state);
        (fits == Lit::TRUE).then(|| Bits::from_fn(self.width(), |bit| bits[bit] == Lit::TRUE))
    }

    /// `bits` must be well formed.
    pub fn decode(&self, bits: &Bits) -> State {
        let truth = |lit: Lit| {
            lit.as_constant()
                .unwrap_or_else(|| bits.get(lit.node() - 1) != lit.is_negated())
        };
        self.variables
            .iter()
            .map(|storage| storage.decode(&truth))
            .collect()
    }

    /// Where each bit goes under `swap`, or `None` if the layout does not treat the two alike.
    pub fn permutation(&self, swap: &Swap) -> Option<Vec<usize>> {
        // The order of the slots tells like values apart.
        if self.is_sparse() {
            return None;
        }
        let bit_of: FxHashMap<&Meaning, usize> = self.meanings.iter().zip(0..).collect();
        let moved = self.meanings.iter().map(|meaning| Meaning {
            variable: meaning.variable,
            path: meaning.path.iter().map(|key| swap.apply(key)).collect(),
            fact: match &meaning.fact {
                Fact::Is(value) => Fact::Is(swap.apply(value)),
                Fact::HasMember(value) => Fact::HasMember(swap.apply(value)),
                Fact::HasKey(value) => Fact::HasKey(swap.apply(value)),
                fact => fact.clone(),
            },
        });
        moved.map(|meaning| bit_of.get(&meaning).copied()).collect()
    }
}

impl Storage {
    fn value(&self, circuit: &mut Circuit) -> Sym {
        if let Some(empty) = &self.history {
            return Sym::Const(empty.clone());
        }
        let mut parts = Vec::from_iter(self.slots.iter().map(|it| (it.when, it.value(circuit))));
        if let Some((when, members)) = &self.set {
            parts.push((*when, Sym::set(members[..].into())));
        }
        if let Some((when, entries)) = &self.function {
            let entries = entries.iter().map(|(key, present, storage)| Entry {
                key: key.clone(),
                present: *present,
                value: storage.value(circuit),
            });
            parts.push((
                *when,
                Sym::function(Fun {
                    entries: entries.collect(),
                    is_sequence: self.is_sequence,
                }),
            ));
        }
        if parts.is_empty() {
            return Sym::scalar(self.scalars[..].into());
        }
        if !self.scalars.is_empty() {
            let when = circuit.any(self.scalars.iter().map(|option| option.1));
            parts.push((when, Sym::scalar(self.scalars[..].into())));
        }
        match &parts[..] {
            [(_, only)] => only.clone(),
            _ => Sym::Mixed(parts.into()),
        }
    }

    fn decode(&self, truth: &impl Fn(Lit) -> bool) -> Value {
        if let Some((value, _)) = self.scalars.iter().find(|option| truth(option.1)) {
            return value.clone();
        }
        if let Some(empty) = &self.history {
            return empty.clone();
        }
        if let Some(slots) = &self.slots {
            return slots.decode(truth);
        }
        if let Some((_, entries)) = self.function.as_ref().filter(|function| truth(function.0)) {
            let present = entries.iter().filter(|entry| truth(entry.1));
            return Value::Fun(
                present
                    .map(|(key, _, storage)| (key.clone(), storage.decode(truth)))
                    .collect(),
            );
        }
        let members = self.set.iter().flat_map(|set| &set.1);
        Value::Set(
            members
                .filter(|member| truth(member.1))
                .map(|member| member.0.clone())
                .collect(),
        )
    }

    fn constrain(&self, circuit: &mut Circuit, active: Lit, facts: &mut Vec<Lit>) {
        if self.history.is_some() {
            return;
        }
        let mut options: Vec<Lit> = self.scalars.iter().map(|option| option.1).collect();
        if let Some(slots) = &self.slots {
            options.push(slots.when);
            slots.constrain(circuit, active, facts);
        }
        options.extend(
            self.set
                .iter()
                .map(|set| set.0)
                .chain(self.function.iter().map(|function| function.0)),
        );
        let chosen = circuit.any(options.iter().copied());
        facts.extend([circuit.at_most_one(&options), circuit.or(!active, chosen)]);
        let mut needs = |circuit: &mut Circuit, bit: Lit, condition: Lit| {
            if bit != Lit::TRUE && !bit.is_negated() {
                facts.push(circuit.or(!bit, condition));
            }
        };
        options
            .iter()
            .for_each(|&option| needs(circuit, option, active));
        if let Some((when, members)) = &self.set {
            let active = circuit.and(active, *when);
            members
                .iter()
                .for_each(|member| needs(circuit, member.1, active));
        }
        let Some((when, entries)) = &self.function else {
            return;
        };
        let active = circuit.and(active, *when);
        let mut allowed = active;
        for (_, present, _) in entries {
            needs(circuit, *present, allowed);
            if self.is_sequence {
                allowed = circuit.and(active, *present);
            }
        }
        for (_, present, storage) in entries {
            let active = circuit.and(active, *present);
            storage.constrain(circuit, active, facts);
        }
    }
}
