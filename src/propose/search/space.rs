//! The literals over one list of variables, and their values in the reachable states that mattered so far.

use super::atoms::Atoms;
use super::language::{
    AtomId, Disjunction, Language, Literal, Relation, Scope, Signed, VariableId,
};
use super::section::{Section, both_signs, relates_variables};
use super::world::{Binding, TARGET, World};
use crate::model::{Expr, Kind, Op};
use crate::symbolic::{Bits, Lanes};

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
    /// All of those at once.
    All,
}

pub struct Space {
    /// The variables, with those of one range distinct or increasing; no literals yet.
    pub frame: Disjunction,
    plain: Vec<Signed>,
    sections: Vec<Section>,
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
        atoms: &mut Atoms,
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
        let mut plain = atoms.over(language, world, variables, &[], 0);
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
        let is_nested = matches!(richness, Richness::Nested | Richness::All);
        if is_nested {
            let known = rustc_hash::FxHashSet::from_iter(plain.clone());
            let mut nested = atoms.over(language, world, variables, &[], 1);
            let is_tie_break = |atom: AtomId| {
                let atom = language.atom(atom);
                matches!(atom.formula.kind(), Kind::Op(Op::Lt, _))
                    && !language.range_of(atom.variables[0]).is_ordered
            };
            nested.retain(|&atom| {
                !known.contains(&atom) && (!relates_variables(language, atom) || is_tie_break(atom))
            });
            plain.extend(nested);
        }
        if is_nested && variables.len() <= 2 {
            plain.extend(atoms.projections(language, world, variables));
        }
        let mut sections = Vec::new();
        for scope in scopes(language, variables) {
            let pairings: &[bool] = match (richness, scope.group) {
                (Richness::All, _) => &[false, true],
                (Richness::Nested, _) => &[false],
                (Richness::Quorums, Some(_)) | (Richness::Paired, None) => &[true],
                _ => continue,
            };
            let all = [variables, &[scope.member]].concat();
            let parts = atoms.over(language, world, &all, &[scope.member], 0);
            sections.extend(
                pairings
                    .iter()
                    .map(|&it| Section::new(language, scope, parts.clone(), it)),
            );
        }
        let plain = both_signs(&plain);
        let mut starts = vec![plain.len()];
        for section in &sections {
            starts.push(starts[starts.len() - 1] + section.width());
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

    /// The literals that are true in none of these `lanes` of the states to block, and that read only
    /// the variables in `cone`.
    pub fn false_literals(
        &mut self,
        language: &Language,
        world: &mut World,
        binding: &Binding,
        lanes: impl Iterator<Item = usize>,
        cone: Option<&Bits>,
    ) -> Bits {
        let mut usable = self.row(language, world, (TARGET, binding), &Vec::from_iter(lanes));
        usable.complement(self.width());
        if let Some(cone) = cone {
            self.keep_within(language, cone, &mut usable);
        }
        usable
    }

    /// Each row so far has one of `usable`.
    pub fn can_be_covered(&self, usable: &Bits) -> bool {
        let meets = |row: &Bits| {
            row.words()
                .iter()
                .zip(usable.words())
                .any(|(a, b)| a & b != 0)
        };
        self.rows.iter().all(meets)
    }

    fn keep_within(&mut self, language: &Language, cone: &Bits, literals: &mut Bits) {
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
        self.sections[section].literal(bit - self.starts[section])
    }

    pub fn clause(&self, bits: impl IntoIterator<Item = usize>) -> Disjunction {
        let literals = bits.into_iter().map(|bit| self.literal(bit)).collect();
        Disjunction {
            literals,
            ..self.frame.clone()
        }
    }

    /// Adds the row of a reachable state in which `clause` is false, with few of `usable` true. False if there is none.
    pub fn refute(
        &mut self,
        language: &Language,
        worlds: &mut [World],
        clause: &Disjunction,
        usable: &Bits,
    ) -> bool {
        for world in worlds {
            if let Some((sheet, binding, lanes)) = world.refutation(language, clause) {
                let lane = self.nearest_lane(language, world, (sheet, &binding, lanes), usable);
                self.rows
                    .push(self.row(language, world, (sheet, &binding), &[lane]));
                self.is_supposed.push(world.is_supposed(sheet));
                return true;
            }
        }
        false
    }

    /// Of `lanes`, one in which few of the plain literals in `wanted_false` are true.
    fn nearest_lane(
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

    /// The literals that are true in some of these `lanes` of a sheet, under a binding.
    fn row(
        &self,
        language: &Language,
        world: &mut World,
        (sheet, binding): (usize, &Binding),
        lanes: &[usize],
    ) -> Bits {
        let (mut row, mut wanted) = (Bits::zeros(self.width()), Lanes::NONE);
        lanes.iter().for_each(|&lane| wanted.set(lane, true));
        let words = row.words_mut();
        for (index, pair) in self.plain.chunks(2).enumerate() {
            let [yes, no] = world
                .both(language, pair[0].atom, binding, sheet)
                .map(|it| u64::from((it & wanted).any()));
            words[index / 32] |= (yes | no << 1) << (index % 32 * 2);
        }
        let mut binding = binding.clone();
        binding.resize(language.variables.len(), 0);
        for (section, &start) in self.sections.iter().zip(&self.starts) {
            section.write(
                language,
                world,
                (sheet, &mut binding),
                lanes,
                (words, start),
            );
        }
        world.work += self.width() / 16;
        row
    }
}
