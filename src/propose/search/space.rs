//! The literals over one list of variables, and their values in the reachable states that mattered so far.

use super::language::{
    AtomId, Disjunction, Form, Language, Literal, Relation, Scope, Signed, VariableId,
};
use super::terms::propositions;
use super::world::{Binding, World};
use crate::model::{Binder, Bound, Expr, Kind, Op, Pattern};
use crate::symbolic::{Bits, Lanes, Lit};
use rustc_hash::FxHashSet;

/// With more atoms than this under one quantifier, only the shortest are paired.
const MAX_PAIRED_ATOMS: usize = 70;

/// How rich the literals are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Richness {
    /// Atoms on the variables.
    Plain,
    /// Also atoms on computed terms, and atoms under a quantifier.
    Nested,
    /// Plain ones, and in one place two atoms on the members of a quorum.
    Quorums,
    /// Plain ones, and in one place two atoms under `\E`.
    Paired,
}

/// The quantified literals of one scope, which follow each other in a fixed order.
struct Section {
    scope: Scope,
    parts: Vec<Signed>,
    forms: &'static [Form],
}

const fn form(all_members: bool, either: bool) -> Form {
    Form {
        all_members,
        either,
    }
}

pub struct Space {
    /// The variables, with those of one range distinct or increasing; no literals yet.
    pub frame: Disjunction,
    plain: Vec<Signed>,
    sections: Vec<Section>,
    is_paired: bool,
    /// Where each section's literals start, and at last their end.
    starts: Vec<usize>,
    /// For a reachable state and a binding, which literals are true.
    pub rows: Vec<Bits>,
    /// For each row, whether its state is only supposed to be reachable.
    pub is_supposed: Vec<bool>,
    /// The literals before this one are plain atoms on the variables.
    pub simple: usize,
    /// The variables that were last asked for, and the literals that read no others.
    within: Option<(Bits, Bits)>,
}

/// The atoms over `variables` that mention all of `required`, without repeats of meaning.
fn atoms(
    language: &mut Language,
    world: &mut World,
    variables: &[VariableId],
    required: &[VariableId],
    nested: bool,
) -> Vec<AtomId> {
    let mut found = propositions(
        language,
        &variables
            .iter()
            .map(|&id| language.variable(id))
            .collect::<Vec<_>>(),
        nested,
    );
    found.sort_by_cached_key(|proposition| {
        (
            proposition.is_nested,
            crate::ic3::length(&proposition.formula),
        )
    });
    let (mut atoms, mut meanings) = (Vec::new(), FxHashSet::default());
    let (mut total, mut seen) = (Vec::new(), FxHashSet::default());
    for proposition in found {
        if world.is_stopped() {
            return Vec::new();
        }
        let id = language.intern(proposition.formula);
        if required
            .iter()
            .all(|variable| language.atom(id).variables.contains(variable))
        {
            total.extend(super::guard::total_forms(language, world, id));
        }
    }
    for id in total {
        let atom = language.atom(id);
        if !seen.insert(id) || world.is_stopped() {
            continue;
        }
        if let Some(mut table) = world.whole_table(language, id) {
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
    atoms
}

fn both_signs(atoms: &[AtomId]) -> Vec<Signed> {
    atoms
        .iter()
        .flat_map(|&atom| [true, false].map(|positive| Signed { atom, positive }))
        .collect()
}

/// `a = b` or `a < b` on two variables of one range, which the frame of a space already settles.
fn relates_variables(language: &Language, atom: AtomId) -> bool {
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

/// `\E x, y : ...` for the relations that have two columns beside the variables.
fn projections(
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
        for atom in atoms(
            language,
            world,
            &[variables, &hidden].concat(),
            &hidden,
            false,
        ) {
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

fn scopes(language: &mut Language, variables: &[VariableId]) -> Vec<Scope> {
    let mut scopes = Vec::new();
    for range in 0..language.ranges.len() {
        let member = language.next_of(range, variables);
        if language
            .variable(member)
            .parents
            .iter()
            .all(|parent| variables.contains(parent))
        {
            scopes.push(Scope {
                member,
                group: None,
            });
        }
    }
    for family in 0..language.families.len() {
        let (sets, range) = (
            language.families[family].sets.clone(),
            language.families[family].range,
        );
        let fillings: Vec<Expr> = match sets.holes.first() {
            None => vec![sets.expr.clone()],
            Some(hole) => {
                let fitting = variables
                    .iter()
                    .filter(|&&id| language.sorts().same(language.range_of(id).sort, hole.1));
                fitting
                    .map(|&id| sets.fill([Expr::local(&language.variable(id).local)]))
                    .collect()
            }
        };
        for sets in fillings {
            scopes.push(Scope {
                member: language.next_of(range, variables),
                group: Some(language.group(sets, range)),
            });
        }
    }
    scopes
}

impl Space {
    pub fn new(
        language: &mut Language,
        world: &mut World,
        variables: &[VariableId],
        richness: Richness,
    ) -> Space {
        let mut relations = Vec::new();
        for (position, &later) in variables.iter().enumerate() {
            let mut alike = variables[..position].iter().filter(|&&earlier| {
                language.variable(earlier).range == language.variable(later).range
            });
            if language.range_of(later).is_ordered
                && !language
                    .ranges
                    .iter()
                    .any(|range| range.parents.contains(&language.variable(later).range))
            {
                relations.extend(
                    alike
                        .next_back()
                        .map(|&earlier| (earlier, Relation::Below, later)),
                );
            } else {
                relations.extend(alike.map(|&earlier| (earlier, Relation::Differs, later)));
            }
        }
        let mut plain = atoms(language, world, variables, &[], false);
        plain.retain(|&atom| {
            !relates_variables(language, atom)
                || language
                    .range_of(language.atom(atom).variables[0])
                    .is_ordered
                    && relations
                        .iter()
                        .all(|relation| relation.1 == Relation::Differs)
        });
        let simple = 2 * plain.len();
        if richness == Richness::Nested {
            let mut nested = atoms(language, world, variables, &[], true);
            let is_tie_break = |atom: AtomId| {
                let atom = language.atom(atom);
                matches!(atom.formula.kind(), Kind::Op(Op::Lt, _))
                    && !language.range_of(atom.variables[0]).is_ordered
            };
            nested.retain(|&atom| {
                !plain.contains(&atom) && (!relates_variables(language, atom) || is_tie_break(atom))
            });
            plain.extend(nested);
        }
        if richness == Richness::Nested && variables.len() <= 2 {
            plain.extend(projections(language, world, variables));
        }
        let is_paired = richness > Richness::Nested;
        let is_wanted = |scope: &Scope| match richness {
            Richness::Plain => false,
            Richness::Nested => true,
            Richness::Quorums => scope.group.is_some(),
            Richness::Paired => scope.group.is_none(),
        };
        let mut sections = Vec::new();
        for scope in scopes(language, variables).into_iter().filter(is_wanted) {
            let mut parts = atoms(
                language,
                world,
                &[variables, &[scope.member]].concat(),
                &[scope.member],
                false,
            );
            parts.retain(|&atom| is_paired || !relates_variables(language, atom));
            parts.truncate(if is_paired {
                MAX_PAIRED_ATOMS
            } else {
                usize::MAX
            });
            let forms: &[Form] = match (scope.group, is_paired) {
                (None, _) => const { &[form(false, false)] },
                (Some(_), false) => const { &[form(true, false), form(false, false)] },
                (Some(_), true) => {
                    const {
                        &[
                            form(true, false),
                            form(false, false),
                            form(true, true),
                            form(false, true),
                        ]
                    }
                }
            };
            let mut parts = both_signs(&parts);
            // "Some other value" mostly counts the values of this instance.
            parts.retain(|part| {
                !is_pure_equation(language, part.atom) || part.positive && scope.group.is_none()
            });
            sections.push(Section {
                scope,
                parts,
                forms,
            });
        }
        let plain = both_signs(&plain);
        let mut starts = vec![plain.len()];
        for Section { parts, forms, .. } in &sections {
            let bodies = if is_paired {
                parts.len() * parts.len().saturating_sub(1) / 2
            } else {
                parts.len()
            };
            starts.push(starts[starts.len() - 1] + bodies * forms.len());
        }
        let frame = Disjunction {
            variables: variables.to_vec(),
            relations,
            literals: Vec::new(),
        };
        Space {
            frame,
            plain,
            sections,
            is_paired,
            starts,
            rows: Vec::new(),
            is_supposed: Vec::new(),
            simple,
            within: None,
        }
    }

    pub fn width(&self) -> usize {
        self.starts[self.sections.len()]
    }

    /// Takes out of `literals` those that read a variable outside `cone`.
    pub fn keep_within(&mut self, language: &Language, cone: &Bits, literals: &mut Bits) {
        if cone.ones().count() == language.model.variables.len() {
            return;
        }
        let is_within = |it: &Signed| language.atom(it.atom).reads.ones().all(|it| cone.get(it));
        let known = self.within.take().filter(|it| it.0 == *cone);
        let known = known.unwrap_or_else(|| {
            let mask = Bits::from_fn(self.width(), |bit| match self.literal(bit) {
                Literal::Plain(signed) => is_within(&signed),
                Literal::Quantified(_, _, parts) => parts.iter().all(is_within),
            });
            (cone.clone(), mask)
        });
        let words = literals.words_mut().iter_mut().zip(known.1.words());
        words.for_each(|(word, mask)| *word &= mask);
        self.within = Some(known);
    }

    pub fn forget_suppositions(&mut self) {
        let mut is_supposed = self.is_supposed.iter();
        self.rows.retain(|_| is_supposed.next() == Some(&false));
        self.is_supposed = vec![false; self.rows.len()];
    }

    pub fn literal(&self, bit: usize) -> Literal {
        let Some(section) = self
            .starts
            .partition_point(|&start| start <= bit)
            .checked_sub(1)
        else {
            return Literal::Plain(self.plain[bit]);
        };
        let (
            Section {
                scope,
                parts,
                forms,
            },
            offset,
        ) = (&self.sections[section], bit - self.starts[section]);
        let body = offset / forms.len();
        let second = if self.is_paired {
            (8 * body + 1).isqrt().div_ceil(2)
        } else {
            body
        };
        let first = if self.is_paired {
            body - second * (second - 1) / 2
        } else {
            body
        };
        Literal::Quantified(
            *scope,
            forms[offset % forms.len()],
            [parts[first], parts[second]],
        )
    }

    /// Of `lanes`, one in which few of the plain literals in `wanted_false` are true.
    pub fn nearest_lane(
        &self,
        language: &Language,
        world: &mut World,
        (sheet, binding, mut lanes): (usize, &Binding, Lanes),
        wanted_false: &Bits,
    ) -> usize {
        for bit in wanted_false
            .ones()
            .take_while(|&bit| bit < self.plain.len())
        {
            let fewer = lanes & !world.signed(language, self.plain[bit], binding, sheet);
            lanes = if fewer.any() { fewer } else { lanes };
        }
        lanes.ones().next().unwrap_or(0)
    }

    pub fn row(
        &self,
        language: &Language,
        world: &mut World,
        sheet: usize,
        binding: &Binding,
        lane: usize,
    ) -> Bits {
        let mut row = Bits::zeros(self.width());
        for (bit, &signed) in self.plain.iter().enumerate() {
            row.set(
                bit,
                world.signed(language, signed, binding, sheet).get(lane),
            );
        }
        let mut binding = binding.clone();
        binding.resize(language.variables.len(), 0);
        for (
            Section {
                scope,
                parts,
                forms,
            },
            &start,
        ) in self.sections.iter().zip(&self.starts)
        {
            // For each part, the members that satisfy it.
            let (mut masks, mut count) = (vec![0u128; parts.len()], 0);
            for value in 0..world.size(language, scope.member) {
                binding[scope.member.0] = value;
                if count < u128::BITS
                    && world
                        .present(language, scope.member, &binding, sheet)
                        .get(lane)
                {
                    for (mask, &part) in masks.iter_mut().zip(parts) {
                        *mask |=
                            u128::from(world.signed(language, part, &binding, sheet).get(lane))
                                << count;
                    }
                    count += 1;
                }
            }
            let verdicts = scope.group.map(|group| {
                verdicts(
                    language,
                    world,
                    (group, scope.member),
                    &mut binding,
                    sheet,
                    lane,
                )
            });
            let mut bit = start;
            let mut write = |first: u128, second: u128| {
                for form in *forms {
                    let mask = if form.either {
                        first | second
                    } else {
                        first & second
                    };
                    let holds = verdicts.as_ref().map_or(mask != 0, |verdicts| {
                        verdicts[mask as usize][usize::from(form.all_members)]
                    });
                    row.words_mut()[bit / 64] |= u64::from(holds) << (bit % 64);
                    bit += 1;
                }
            };
            for (index, &second) in masks.iter().enumerate() {
                let firsts = if self.is_paired {
                    &masks[..index]
                } else {
                    std::slice::from_ref(&second)
                };
                firsts.iter().for_each(|&first| write(first, second));
            }
        }
        world.work += self.width() / 3;
        row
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
