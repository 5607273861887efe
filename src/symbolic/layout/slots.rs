//! Storage for a set or a bag with few members at a time: some slots for each kind of member.
//!
//! The members of a kind stand in descending order of their bits, so a state has one encoding.

use super::{Fact, Layout, Storage, Writer};
use crate::model::{Error, Value, VarId};
use crate::symbolic::slots::Row;
use crate::symbolic::sym::Family;
use crate::symbolic::{Circuit, Lit, Shape, Sym};
use std::collections::BTreeMap;
use std::ops::Range;

#[derive(Clone)]
pub(super) struct Slots {
    pub family: Family,
    /// The value is of that family.
    pub when: Lit,
    /// For all kinds together.
    pub capacity: usize,
    pub kinds: Vec<Vec<Slot>>,
}

#[derive(Clone)]
pub(super) struct Slot {
    pub present: Lit,
    pub key: Storage,
    pub value: Storage,
    /// `present`, then the key's, then the value's.
    bits: Range<usize>,
    key_width: usize,
}

impl Slot {
    fn lits(&self) -> Vec<Lit> {
        self.bits.clone().map(Layout::lit).collect()
    }
}

/// Parts of `shape` that share no value: records go by their fields, and then by a tag.
fn kinds_of(shape: &Shape) -> Vec<Vec<Shape>> {
    let (mut open, mut groups) = (vec![shape.clone()], BTreeMap::<_, Vec<_>>::new());
    while let Some(part) = open.pop() {
        match part {
            _ if part.count() == Some(0) => {}
            Shape::Union(parts) => open.extend(parts),
            Shape::Values(values) if values.iter().all(|it| it.as_function().is_some()) => {
                let field = |it: &(Value, Value)| (it.0.clone(), Shape::Values(vec![it.1.clone()]));
                let records = values.iter().filter_map(Value::as_function);
                open.extend(records.map(|pairs| Shape::Fun(pairs.iter().map(field).collect())));
            }
            Shape::Fun(fields) => {
                let names = Vec::from_iter(fields.iter().map(|field| field.0.clone()));
                groups.entry(names).or_default().push(fields);
            }
            _ => return vec![vec![shape.clone()]],
        }
    }
    let tag = |fields: &[(Value, Shape)], index: usize| match &fields[index].1 {
        Shape::Values(only) if matches!(only[..], [Value::Str(_) | Value::Model(_)]) => {
            Some(only[0].clone())
        }
        _ => None,
    };
    let mut kinds = BTreeMap::<_, Vec<_>>::new();
    for (names, records) in &groups {
        let tagged = (0..names.len()).find(|&at| records.iter().all(|it| tag(it, at).is_some()));
        for fields in records {
            let kind = (names, tagged.and_then(|at| tag(fields, at)));
            let alike = kinds.entry(kind).or_default();
            alike.push(Shape::Fun(fields.clone()));
        }
    }
    kinds.into_values().collect()
}

impl Layout {
    /// `collection` is a set or a partial function.
    pub(super) fn allocate_slots(
        &mut self,
        circuit: &mut Circuit,
        variable: VarId,
        (collection, capacity): (&Shape, usize),
        when: Lit,
    ) -> Result<Slots, Error> {
        let yes = Shape::Values(vec![Value::Bool(true)]);
        let (family, keys, values) = match collection {
            Shape::Partial(keys, values) => (Family::Fun, &**keys, &**values),
            Shape::Set(members) => (Family::Set, &**members, &yes),
            _ => unreachable!("only sets and partial functions are given a capacity"),
        };
        let (first, mut kinds) = (self.width(), Vec::new());
        for kind in kinds_of(keys) {
            let mut slots = Vec::new();
            for _ in 0..capacity {
                let start = self.width();
                let present = self.add_bit(circuit, variable, &[], Fact::IsOccupied);
                let key = self.allocate(circuit, variable, &[], &kind)?;
                let key_width = self.width() - start;
                let value = self.allocate(circuit, variable, &[], std::slice::from_ref(values))?;
                self.add_cell(start);
                slots.push(Slot {
                    present,
                    key,
                    value,
                    bits: start..self.width(),
                    key_width,
                });
            }
            kinds.push(slots);
        }
        self.slotted.push(first..self.width());
        Ok(Slots {
            family,
            when,
            capacity,
            kinds,
        })
    }
}

impl Slots {
    fn all(&self) -> impl Iterator<Item = &Slot> {
        self.kinds.iter().flatten()
    }

    pub fn value(&self, circuit: &mut Circuit) -> Sym {
        let rows = self.all().map(|slot| Row {
            present: slot.present,
            key: slot.key.value(circuit),
            value: slot.value.value(circuit),
        });
        Sym::slots(self.family, rows)
    }

    pub fn decode(&self, truth: &impl Fn(Lit) -> bool) -> Value {
        let occupied = self.all().filter(|slot| truth(slot.present));
        let pairs = occupied.map(|slot| (slot.key.decode(truth), slot.value.decode(truth)));
        self.family.collection(pairs)
    }

    pub fn constrain(&self, circuit: &mut Circuit, active: Lit, facts: &mut Vec<Lit>) {
        let active = circuit.and(active, self.when);
        for slot in self.all() {
            facts.push(circuit.or(!slot.present, active));
            slot.key.constrain(circuit, slot.present, facts);
            slot.value.constrain(circuit, slot.present, facts);
        }
        for pair in self.kinds.iter().flat_map(|slots| slots.windows(2)) {
            let width = pair[0].key_width;
            let descends = greater(circuit, &pair[0].lits()[..width], &pair[1].lits()[..width]);
            facts.push(circuit.or(!pair[1].present, descends));
        }
        facts.push(!self.overflows(circuit, self.all().map(|slot| slot.present)));
    }

    fn overflows(&self, circuit: &mut Circuit, present: impl Iterator<Item = Lit>) -> Lit {
        let counts = circuit.count_up_to(self.capacity + 1, present);
        counts.get(self.capacity + 1).map_or(Lit::FALSE, |it| *it)
    }
}

fn greater(circuit: &mut Circuit, a: &[Lit], b: &[Lit]) -> Lit {
    let tests = a.iter().zip(b);
    let tests = tests.map(|(&a, &b)| (circuit.and(a, !b), circuit.or(a, !b)));
    let tests = tests.collect();
    circuit.first_difference(tests)
}

impl Writer<'_> {
    pub(super) fn store_slots(&mut self, slots: &Slots, value: &Sym, active: Lit) {
        let rows = value.rows(slots.family).1;
        let present = Vec::from_iter(rows.iter().map(|it| self.circuit.and(active, it.present)));
        let overflow = slots.overflows(self.circuit, present.iter().copied());
        self.misfits.push(overflow);
        let mut homeless = present.clone();
        for kind in slots.kinds.iter().filter(|kind| !kind.is_empty()) {
            let mut sorted = vec![vec![Lit::FALSE; kind[0].bits.len()]; kind.len()];
            let mut filled = 0;
            for (index, row) in rows.iter().enumerate() {
                let bits = self.bits_of(&kind[0], row, present[index]);
                if bits[0] == Lit::FALSE {
                    continue;
                }
                homeless[index] = self.circuit.and(homeless[index], !bits[0]);
                // The slots of the present state are in order already.
                match kind.get(filled).map(Slot::lits) {
                    Some(own) if sorted[filled][0] == Lit::FALSE && self.is_copy(&bits, &own) => {
                        sorted[filled] = own;
                        filled += 1;
                    }
                    _ => self.insert(&mut sorted, bits, kind[0].key_width),
                }
            }
            for (slot, bits) in kind.iter().zip(sorted) {
                self.bits[slot.bits.clone()].copy_from_slice(&bits);
            }
        }
        self.misfits.extend(homeless);
    }

    fn is_copy(&mut self, bits: &[Lit], own: &[Lit]) -> bool {
        let mut pairs = bits.iter().zip(own);
        pairs.all(|(&bit, &lit)| bit == self.circuit.and(own[0], lit))
    }

    /// The bits of `row` in a slot like this one. All are false if it is absent, or of another kind.
    fn bits_of(&mut self, slot: &Slot, row: &Row, present: Lit) -> Vec<Lit> {
        self.bits[slot.bits.clone()].fill(Lit::FALSE);
        let mark = self.misfits.len();
        self.store(&slot.key, &row.key, Lit::TRUE);
        let is_other = self.circuit.any(self.misfits.drain(mark..));
        let is_here = self.circuit.and(present, !is_other);
        self.bits[slot.bits.start] = is_here;
        self.store(&slot.value, &row.value, is_here);
        let bits = self.bits[slot.bits.clone()].iter();
        bits.map(|&bit| self.circuit.and(is_here, bit)).collect()
    }

    fn insert(&mut self, sorted: &mut [Vec<Lit>], mut carried: Vec<Lit>, key_width: usize) {
        for held in sorted {
            if held[0] == Lit::FALSE {
                *held = carried;
                return;
            }
            let swaps = greater(self.circuit, &carried[..key_width], &held[..key_width]);
            for (a, b) in held.iter_mut().zip(&mut carried) {
                (*a, *b) = (
                    self.circuit.select(swaps, *b, *a),
                    self.circuit.select(swaps, *a, *b),
                );
            }
        }
    }
}
