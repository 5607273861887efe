//! The quantified literals over one more variable: `\E x : a`, `\E x : a /\ b`, and the like for quorums.

use super::language::{AtomId, Form, Language, Literal, Scope, Signed, VariableId};
use super::world::{Binding, World};
use crate::model::{Kind, Op};
use crate::symbolic::{Bits, Lanes};

/// With more atoms than this under one quantifier, only the shortest are paired.
const MAX_PAIRED_ATOMS: usize = 70;

const fn form(all_members: bool, either: bool) -> Form {
    Form {
        all_members,
        either,
    }
}

pub fn both_signs(atoms: &[AtomId]) -> Vec<Signed> {
    atoms
        .iter()
        .flat_map(|&atom| [true, false].map(|positive| Signed { atom, positive }))
        .collect()
}

/// `a = b` or `a < b` on two variables of one range, which the frame of a space already settles.
pub fn relates_variables(language: &Language, atom: AtomId) -> bool {
    let atom = language.atom(atom);
    matches!(atom.formula.kind(), Kind::Op(Op::Eq | Op::Lt, args) if args.iter().all(|arg| matches!(arg.kind(), Kind::Local(..))))
        && atom
            .variables
            .iter()
            .all(|&id| language.variable(id).range == language.variable(atom.variables[0]).range)
}

fn is_pure_equation(language: &Language, atom: AtomId) -> bool {
    let formula = &language.atom(atom).formula;
    matches!(formula.kind(), Kind::Op(Op::Eq, _))
        && language.model.level(formula) == crate::model::Level::Constant
}

/// The quantified literals of one scope, which follow each other in a fixed order.
pub struct Section {
    scope: Scope,
    parts: Vec<Signed>,
    forms: &'static [Form],
    /// Each literal has two of the parts, not one.
    is_paired: bool,
}

impl Section {
    pub fn width(&self) -> usize {
        let parts = self.parts.len();
        self.forms.len()
            * if self.is_paired {
                parts * parts.saturating_sub(1) / 2
            } else {
                parts
            }
    }
    pub fn new(
        language: &Language,
        scope: Scope,
        mut parts: Vec<AtomId>,
        is_paired: bool,
    ) -> Section {
        const FORMS: [Form; 4] = [
            form(true, false),
            form(false, false),
            form(true, true),
            form(false, true),
        ];
        match is_paired {
            true => parts.truncate(MAX_PAIRED_ATOMS),
            false => parts.retain(|&atom| !relates_variables(language, atom)),
        }
        let forms: &[Form] = match (scope.group, is_paired) {
            (None, _) => &FORMS[1..2],
            (Some(_), false) => &FORMS[..2],
            (Some(_), true) => &FORMS,
        };
        let mut parts = both_signs(&parts);
        // "Some other value" mostly counts the values of this instance.
        parts.retain(|part| {
            !is_pure_equation(language, part.atom) || part.positive && scope.group.is_none()
        });
        Section {
            scope,
            parts,
            forms,
            is_paired,
        }
    }

    pub fn literal(&self, offset: usize) -> Literal {
        let (body, form) = (
            offset / self.forms.len(),
            self.forms[offset % self.forms.len()],
        );
        let second = (8 * body + 1).isqrt().div_ceil(2);
        let parts = if self.is_paired {
            [body - second * (second - 1) / 2, second]
        } else {
            [body; 2]
        };
        Literal::Quantified(self.scope, form, parts.map(|it| self.parts[it]))
    }

    /// Sets the bit of each literal that is true in some of `lanes`, in a row where its own begin at `start`.
    pub fn write(
        &self,
        language: &Language,
        world: &mut World,
        (sheet, binding): (usize, &mut Binding),
        lanes: &[usize],
        (row, start): (&mut [u64], usize),
    ) {
        let member = self.scope.member;
        // For each lane, the parts that hold of each member.
        let mut members: Vec<Vec<Bits>> = vec![Vec::new(); lanes.len()];
        for value in 0..world.size(language, member) {
            binding[member.0] = value;
            let present = world.present(language, member, binding, sheet);
            if lanes.iter().any(|&lane| present.get(lane)) {
                let parts: Vec<Lanes> = self
                    .parts
                    .iter()
                    .map(|&it| world.signed(language, it, binding, sheet))
                    .collect();
                for (all, &lane) in members
                    .iter_mut()
                    .zip(lanes)
                    .filter(|it| present.get(*it.1))
                {
                    all.push(Bits::from_fn(parts.len(), |part| parts[part].get(lane)));
                }
            }
        }
        for (members, &lane) in members.iter().zip(lanes) {
            match self.scope.group {
                None => members
                    .iter()
                    .for_each(|parts| self.write_member(parts, row, start)),
                Some(group) => {
                    let verdicts = verdicts(language, world, (group, member), binding, sheet, lane);
                    self.write_groups(members, &verdicts, row, start);
                    world.work += self.width() / 3;
                }
            }
        }
    }

    fn write_member(&self, parts: &Bits, row: &mut [u64], start: usize) {
        match self.is_paired {
            false => copy_into(row, start, parts, self.parts.len()),
            true => (parts.ones())
                .for_each(|it| copy_into(row, start + it * it.saturating_sub(1) / 2, parts, it)),
        }
    }

    fn write_groups(
        &self,
        members: &[Bits],
        verdicts: &[[bool; 2]],
        row: &mut [u64],
        mut bit: usize,
    ) {
        let satisfying = |part| {
            (0..members.len())
                .filter(|&it| members[it].get(part))
                .map(|it| 1usize << it)
                .sum()
        };
        let masks: Vec<usize> = (0..self.parts.len()).map(satisfying).collect();
        for (index, second) in masks.iter().enumerate() {
            for first in if self.is_paired {
                &masks[..index]
            } else {
                &masks[index..=index]
            } {
                for form in self.forms {
                    let mask = if form.either {
                        first | second
                    } else {
                        first & second
                    };
                    row[bit / 64] |=
                        u64::from(verdicts[mask][usize::from(form.all_members)]) << (bit % 64);
                    bit += 1;
                }
            }
        }
    }
}

/// Adds the first `count` of `bits` to `row`, from position `start` on.
fn copy_into(row: &mut [u64], start: usize, bits: &Bits, count: usize) {
    for (index, &word) in bits.words().iter().enumerate().take(count.div_ceil(64)) {
        let word = word & u64::MAX >> 64usize.saturating_sub(count - 64 * index);
        let wide = u128::from(word) << (start % 64);
        row[start / 64 + index] |= wide as u64;
        if wide >> 64 != 0 {
            row[start / 64 + index + 1] |= (wide >> 64) as u64;
        }
    }
}

/// For each set of members: whether it meets every group, and whether it covers one.
fn verdicts(
    language: &Language,
    world: &mut World,
    (group, member): (VariableId, VariableId),
    binding: &mut Binding,
    sheet: usize,
    lane: usize,
) -> Vec<[bool; 2]> {
    let mut present = Vec::new();
    for (members, value) in world.groups(language, group, member).iter().zip(0..) {
        binding[group.0] = value;
        if world.present(language, group, binding, sheet).get(lane) {
            present.push(
                members
                    .iter()
                    .fold(0usize, |mask, member| mask | 1 << member),
            );
        }
    }
    let verdict = |set: usize| {
        [
            present.iter().all(|group| group & set != 0),
            present.iter().any(|group| group & !set == 0),
        ]
    };
    (0..1 << world.size(language, member))
        .map(verdict)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bits_are_copied_across_the_ends_of_words() {
        let (mut row, bits) = (Bits::zeros(200), Bits::from_fn(100, |it| it % 33 == 0));
        copy_into(row.words_mut(), 60, &bits, 70);
        assert_eq!(Vec::from_iter(row.ones()), [60, 93, 126]);
    }
}
