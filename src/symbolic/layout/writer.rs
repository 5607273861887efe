//! Puts a symbolic value into the bits of a layout, and notes when it does not fit.

use super::Storage;
use crate::model::Value;
use crate::symbolic::algebra::domain;
use crate::symbolic::sym::{Family, Fun, Sym, condition_of};
use crate::symbolic::{Circuit, Lit};

pub(super) struct Writer<'a> {
    pub circuit: &'a mut Circuit,
    pub bits: Vec<Lit>,
    pub misfits: Vec<Lit>,
}

impl Writer<'_> {
    fn write(&mut self, bit: Lit, value: Lit) {
        if bit != Lit::TRUE && !bit.is_negated() {
            self.bits[bit.node() - 1] = value;
        }
    }

    fn store_all(&mut self, places: &[(Value, Lit)], values: &[(Value, Lit)], active: Lit) {
        for (value, lit) in values {
            let lit = self.circuit.and(active, *lit);
            match condition_of(places, value) {
                Lit::FALSE => self.misfits.push(lit),
                bit => self.write(bit, lit),
            }
        }
    }

    /// Marks the value as being of `family`, and returns when it is.
    fn store_family(
        &mut self,
        place: Option<Lit>,
        value: &Sym,
        family: Family,
        active: Lit,
    ) -> Lit {
        let when = value.part(family).map_or(Lit::FALSE, |part| part.0);
        let active = self.circuit.and(active, when);
        match place {
            Some(bit) => self.write(bit, active),
            None => self.misfits.push(active),
        }
        active
    }

    pub fn store(&mut self, storage: &Storage, value: &Sym, active: Lit) {
        if let Some(empty) = &storage.history {
            let fits = match value.part(Family::of(empty)) {
                Some((when, Sym::Fun(function))) if function.is_sequence => when,
                Some((_, Sym::Fun(_) | Sym::Slots(Family::Fun, _))) | None => Lit::FALSE,
                Some((_, Sym::Const(it @ Value::Fun(_)))) if it.as_sequence().is_none() => {
                    Lit::FALSE
                }
                Some((when, _)) => when,
            };
            return self.misfits.push(!fits);
        }
        let (when, cases) = value.as_scalar();
        let is_scalar = self.circuit.and(active, when);
        self.store_all(&storage.scalars, &cases, is_scalar);
        for (family, listed) in [
            (Family::Set, storage.set.as_ref().map(|it| it.0)),
            (Family::Fun, storage.function.as_ref().map(|it| it.0)),
        ] {
            let slots = storage.slots.as_ref().filter(|it| it.family == family);
            let place = listed.or(slots.map(|it| it.when));
            let active = self.store_family(place, value, family, active);
            match slots {
                Some(slots) => self.store_slots(slots, value, active),
                None if listed.is_some() => self.store_listed(storage, value, family, active),
                None => {}
            }
        }
    }

    fn store_listed(&mut self, storage: &Storage, value: &Sym, family: Family, active: Lit) {
        let part = value
            .part(family)
            .map_or(Sym::undefined(), |it| it.1.clone());
        match (self.circuit.listed(&part), family, &storage.set) {
            (Err(_), ..) => self.misfits.push(active),
            (Ok(set), Family::Set, Some((_, places))) => {
                self.store_all(places, &set.as_set().1, active)
            }
            (Ok(function), ..) => self.store_function(storage, &function.as_function().1, active),
        }
    }

    fn store_function(&mut self, storage: &Storage, fun: &Fun, is_function: Lit) {
        let Some((_, entries)) = &storage.function else {
            return;
        };
        let places: Vec<(Value, Lit)> = entries
            .iter()
            .map(|entry| (entry.0.clone(), entry.1))
            .collect();
        self.store_all(&places, &domain(fun), is_function);
        let mut previous = Lit::TRUE;
        for (key, place, inner) in entries {
            let present = fun.get(key).map_or(Lit::FALSE, |entry| entry.present);
            if *place == Lit::TRUE {
                self.misfits.push(self.circuit.and(is_function, !present));
            }
            if storage.is_sequence && !fun.is_sequence {
                self.misfits
                    .push(self.circuit.all([is_function, present, !previous]));
            }
            previous = present;
            if let Some(entry) = fun.get(key) {
                let active = self.circuit.and(is_function, present);
                self.store(inner, &entry.value, active);
            }
        }
    }
}
