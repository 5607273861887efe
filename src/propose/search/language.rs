//! The clauses that the search can express for one spec: their variables, atoms and literals.

use super::mine::{Mined, mine};
use super::ranges::{self, Family, Range};
use super::slice::variables_in;
use super::sorts::{Sort, Sorts};
use crate::ic3::{Instance, Role, Source};
use crate::model::{DefId, Expr, Kind, Local, Model, Op, Value};
use crate::symbolic::{Bits, Encoder, Env};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VariableId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct AtomId(pub usize);

/// A bound variable. All clauses draw on the same few, so that they share their atoms.
pub struct Variable {
    pub local: Local,
    pub range: usize,
    pub set: Expr,
    /// It stands for a set of members of its range: a quorum, say.
    pub is_group: bool,
    /// The variables that `set` mentions.
    pub parents: Vec<VariableId>,
    /// Says that the value is in `set` now, if that depends on the state.
    pub presence: Option<AtomId>,
    /// The test of the range's tag.
    pub tag: Option<Expr>,
    /// What must hold for `set` to have a value.
    pub guards: Vec<Expr>,
}

/// How an atom is put together from others, whose values it can then share.
pub enum Build {
    Whole,
    /// An operator on stand-ins, and the term that each stands for.
    Operator(Expr, Vec<(Local, AtomId)>),
    /// A test after the guards that give it a value.
    Guarded(Vec<Signed>),
}

/// An atomic formula, or a term inside one.
pub struct Atom {
    pub formula: Expr,
    pub build: Build,
    pub variables: SmallVec<[VariableId; 4]>,
    /// The state variables in it.
    pub reads: Bits,
    pub length: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Signed {
    pub atom: AtomId,
    pub positive: bool,
}

/// The variables of a quantified literal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Scope {
    pub member: VariableId,
    /// With a group, the member ranges over it.
    pub group: Option<VariableId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Form {
    /// `\E Q : \A n \in Q`, not `\A Q : \E n \in Q` (or with no group, `\E n`).
    pub all_members: bool,
    /// The two parts are joined by `\/`, not by `/\`.
    pub either: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Literal {
    Plain(Signed),
    /// With one part, both are the same.
    Quantified(Scope, Form, [Signed; 2]),
}

/// What a clause assumes of two variables of one range.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Relation {
    Differs,
    Below,
    AtMost,
}

/// For all values of the variables that are related as given, some literal is true.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Disjunction {
    pub variables: Vec<VariableId>,
    pub relations: Vec<(VariableId, Relation, VariableId)>,
    pub literals: Vec<Literal>,
}

pub struct Language {
    pub model: Arc<Model>,
    pub mined: Mined,
    pub ranges: Vec<Range>,
    pub families: Vec<Family>,
    pub variables: Vec<Variable>,
    pub atoms: Vec<Atom>,
    /// The numbers that depend on the size of the instance, with their values on the configured one.
    pub sizes: Vec<(Expr, i64)>,
    /// For an atom or a term, the guards that give it a value, if any can.
    pub guards: FxHashMap<AtomId, Option<Vec<Signed>>>,
    stand_ins: [Local; 2],
    /// The name that atoms bind to a position in a sequence.
    pub position: Local,
    numbered: FxHashMap<(usize, usize), VariableId>,
    groups: FxHashMap<Expr, VariableId>,
    by_formula: FxHashMap<Expr, AtomId>,
}

impl Language {
    pub fn new(instance: &Instance) -> Language {
        let model = instance.system.model.clone();
        let mut encoder = instance.system.plain_encoder.clone();
        let goals = |role: Role| {
            let written = instance
                .goals
                .iter()
                .filter(|goal| goal.role == role && goal.candidate.source != Source::Bound);
            written
                .map(|goal| goal.formula().clone())
                .collect::<Vec<Expr>>()
        };
        let mut mined = mine(
            &model,
            &mut encoder,
            &goals(Role::Type),
            &goals(Role::Property),
        );
        tidy_templates(&model, &mut mined);
        let (ranges, families) =
            ranges::find(&model, &mined, &mut encoder, &instance.system.layout.state);
        Language {
            sizes: sizes(&model, &mined, &mut encoder),
            model,
            mined,
            ranges,
            families,
            variables: Vec::new(),
            atoms: Vec::new(),
            guards: FxHashMap::default(),
            stand_ins: ["left", "right"].map(Local::fresh),
            position: Local::fresh("k"),
            numbered: FxHashMap::default(),
            groups: FxHashMap::default(),
            by_formula: FxHashMap::default(),
        }
    }

    pub fn sorts(&self) -> &Sorts {
        &self.mined.sorts
    }

    pub fn has_range(&self, sort: Sort) -> bool {
        self.ranges
            .iter()
            .any(|range| self.sorts().same(range.sort, sort))
    }

    /// A constant set of this sort.
    pub fn fixed_range(&self, sort: Sort) -> Option<&Range> {
        let mut ranges = self.ranges.iter();
        ranges.find(|range| !range.is_open && self.sorts().same(range.sort, sort))
    }

    pub fn has_open_range(&self, sort: Sort) -> bool {
        self.ranges
            .iter()
            .any(|range| range.is_open && self.sorts().same(range.sort, sort))
    }

    pub fn variable(&self, id: VariableId) -> &Variable {
        &self.variables[id.0]
    }

    pub fn range_of(&self, id: VariableId) -> &Range {
        &self.ranges[self.variable(id).range]
    }

    pub fn atom(&self, id: AtomId) -> &Atom {
        &self.atoms[id.0]
    }

    /// Variable number `ordinal` of a range.
    pub fn numbered(&mut self, range: usize, ordinal: usize) -> VariableId {
        if let Some(&id) = self.numbered.get(&(range, ordinal)) {
            return id;
        }
        let mut parents = Vec::new();
        for parent in self.ranges[range].parents.clone() {
            parents.push(self.next_of(parent, &parents));
        }
        let Range {
            set,
            tag,
            is_open,
            letter,
            ..
        } = &self.ranges[range];
        let set = set.fill(
            parents
                .iter()
                .map(|&parent| Expr::local(&self.variable(parent).local)),
        );
        let local = Local::fresh(letter);
        let tag = tag.as_ref().map(|(key, name)| {
            let field = Expr::op(
                Op::Apply,
                [Expr::local(&local), Expr::constant(key.clone())],
            );
            let name = Expr::constant(name.clone());
            let mut constants = self.model.constants.iter().copied();
            let named = constants.find(|&id| self.model.definition(id).body == name);
            Expr::op(Op::Eq, [field, named.map_or(name, Expr::call)])
        });
        let id = self.add(
            Variable {
                local,
                range,
                set,
                is_group: false,
                parents,
                presence: None,
                tag,
                guards: Vec::new(),
            },
            *is_open,
        );
        self.numbered.insert((range, ordinal), id);
        id
    }

    /// The first variable of a range that is not among `taken`.
    pub fn next_of(&mut self, range: usize, taken: &[VariableId]) -> VariableId {
        let mut ordinal = 0;
        while taken.contains(&self.numbered(range, ordinal)) {
            ordinal += 1;
        }
        self.numbered(range, ordinal)
    }

    /// The variable for the members of `sets`, which are subsets of a range.
    pub fn group(&mut self, sets: Expr, range: usize) -> VariableId {
        if let Some(&id) = self.groups.get(&sets) {
            return id;
        }
        let (parents, is_open) = (
            self.variables_of(&sets).to_vec(),
            self.model.level(&sets) > crate::model::Level::Constant,
        );
        let variable = Variable {
            local: Local::fresh("Q"),
            range,
            set: sets.clone(),
            is_group: true,
            presence: None,
            tag: None,
            guards: Vec::new(),
            parents,
        };
        let is_open = is_open || !variable.parents.is_empty();
        let id = self.add(variable, is_open);
        self.groups.insert(sets, id);
        id
    }

    fn add(&mut self, variable: Variable, is_open: bool) -> VariableId {
        let presence = Expr::op(Op::In, [Expr::local(&variable.local), variable.set.clone()]);
        // One slot may hold messages with several tags.
        let tagged = |tag| Expr::op(Op::And, [presence.clone(), tag]);
        let presence = variable.tag.clone().map_or(presence.clone(), tagged);
        self.variables.push(variable);
        let id = VariableId(self.variables.len() - 1);
        self.variables[id.0].presence = is_open.then(|| self.intern(presence));
        id
    }

    fn variables_of(&self, expr: &Expr) -> SmallVec<[VariableId; 4]> {
        let free = expr.free_locals();
        (0..self.variables.len())
            .filter(|&index| free.contains(&self.variables[index].local))
            .map(VariableId)
            .collect()
    }

    pub fn intern(&mut self, formula: Expr) -> AtomId {
        if let Some(&id) = self.by_formula.get(&formula) {
            return id;
        }
        let build = match formula.kind() {
            Kind::Op(op, args) if is_strict(*op) => {
                let (mut shell, mut operands) = (args.clone(), Vec::new());
                for (arg, name) in shell.iter_mut().zip(self.stand_ins.clone()) {
                    if is_shared(arg) {
                        let term = std::mem::replace(arg, Expr::local(&name));
                        operands.push((name, self.intern(term)));
                    }
                }
                Build::Operator(Expr::op(*op, shell), operands)
            }
            _ => Build::Whole,
        };
        self.add_atom(formula, build)
    }

    /// The conjunction of `parts`, each of which has a value where those before it are true.
    pub fn guarded(&mut self, parts: Vec<Signed>) -> AtomId {
        let formula = Expr::op(Op::And, parts.iter().map(|&it| self.signed_formula(it)));
        let known = self.by_formula.get(&formula).copied();
        known.unwrap_or_else(|| self.add_atom(formula, Build::Guarded(parts)))
    }

    fn add_atom(&mut self, formula: Expr, build: Build) -> AtomId {
        let id = AtomId(self.atoms.len());
        self.atoms.push(Atom {
            variables: self.variables_of(&formula),
            reads: variables_in(&self.model, &formula),
            length: crate::ic3::length(&formula),
            formula: formula.clone(),
            build,
        });
        self.by_formula.insert(formula, id);
        id
    }

    /// The variables of the clause that `literal` depends on.
    pub fn variables_in(&self, literal: &Literal) -> SmallVec<[VariableId; 8]> {
        match literal {
            Literal::Plain(signed) => self.atom(signed.atom).variables[..].into(),
            Literal::Quantified(scope, _, parts) => {
                let own = scope
                    .group
                    .into_iter()
                    .chain([scope.member])
                    .flat_map(|id| &self.variable(id).parents);
                let all = parts
                    .iter()
                    .flat_map(|part| &self.atom(part.atom).variables)
                    .chain(own);
                all.copied().filter(|&id| id != scope.member).collect()
            }
        }
    }

    pub fn length(&self, literal: &Literal) -> usize {
        match literal {
            Literal::Plain(signed) => self.atom(signed.atom).length,
            Literal::Quantified(scope, _, [first, second]) => {
                3 + 2 * usize::from(scope.group.is_some())
                    + self.atom(first.atom).length
                    + if first == second {
                        0
                    } else {
                        1 + self.atom(second.atom).length
                    }
            }
        }
    }
}

/// It has a value only where all of its operands have one.
fn is_strict(op: Op) -> bool {
    use Op::*;
    matches!(
        op,
        Apply | Eq | Ne | Lt | Le | In | NotIn | SubsetEq | Len | Domain | Head | Add | Sub
    )
}

/// A term that many atoms have in them. Others, such as `SUBSET s`, are best not worked out at all.
fn is_shared(term: &Expr) -> bool {
    matches!(term.kind(), Kind::Op(op, _) if is_strict(*op))
}

fn sizes(model: &Model, mined: &Mined, encoder: &mut Encoder) -> Vec<(Expr, i64)> {
    let size = |(id, value): (DefId, &Value)| match value.as_set() {
        Some(members) => Some((
            Expr::op(Op::Cardinality, [Expr::call(id)]),
            members.len() as i64,
        )),
        None => Some((Expr::call(id), value.as_int()?)),
    };
    let mut sizes = Vec::from_iter(encoder.constants().filter_map(size));
    let valued = |limit: &Expr| {
        Some((
            limit.clone(),
            encoder.constant(limit, &Env::default())?.as_int()?,
        ))
    };
    sizes.extend(mined.limits.iter().filter_map(valued));
    let mut seen = rustc_hash::FxHashSet::default();
    sizes.retain(|size| model.can_print(&size.0) && seen.insert(size.0.clone()));
    sizes
}

/// Keeps one of the templates that differ only in the names of their holes, in a positive form.
fn tidy_templates(model: &Model, mined: &mut Mined) {
    let names: Vec<Expr> = (0..4).map(|_| Expr::local(&Local::fresh("hole"))).collect();
    let mut seen = rustc_hash::FxHashSet::default();
    for template in &mut mined.templates {
        if let Kind::Op(op, args) = template.expr.kind() {
            template.expr = match op {
                Op::Ne => Expr::op(Op::Eq, args.clone()),
                Op::NotIn => Expr::op(Op::In, args.clone()),
                Op::Ge => Expr::op(Op::Lt, args.clone()),
                Op::Gt | Op::Le => Expr::op(Op::Lt, args.iter().rev().cloned()),
                _ => template.expr.clone(),
            };
        }
    }
    let sorts = &mined.sorts;
    mined.templates.retain(|template| {
        let holes: Vec<Sort> = template
            .holes
            .iter()
            .map(|hole| sorts.root(hole.1))
            .collect();
        crate::ic3::length(&template.expr) <= 40
            && seen.insert((template.fill(names.iter().cloned()), holes))
            && model.can_print(&template.expr)
    });
}
