//! Turns a refutation into facts that a proof can state one after another.

use super::encode::Tree;
use super::normal::{junction, with_implications};
use super::terms::{Env, Term};
use super::{Cost, Refutation};
use crate::model::{Expr, Kind, Local, Op, Value};
use crate::proof::formula::negate;
use rustc_hash::FxHashMap;

/// A consequence of one hypothesis.
pub(in crate::proof) struct Derived {
    pub hypothesis: usize,
    /// The names that this fact introduces, for a `PICK`.
    pub witnesses: Vec<Local>,
    pub formula: Expr,
    /// The earlier facts that it follows from, by position.
    pub after: Vec<usize>,
    /// Whether those are not enough.
    pub needs_hypothesis: bool,
    /// Whether the closing step cites it. Such a fact has no quantifier left.
    pub is_final: bool,
}

impl Derived {
    /// Whether it says just what `formula`, which is in normal form, says.
    pub fn restates(&self, formula: &Expr) -> bool {
        self.formula == with_implications(formula)
    }
}

/// A hypothesis or one instance in it: what lies between two universal quantifiers.
struct Region<'r> {
    hypothesis: usize,
    tree: &'r Tree,
    witnesses: Vec<Term>,
    /// The regions that hold it.
    within: Vec<&'r Tree>,
}

/// What to write for a universal quantifier.
#[derive(Clone, Copy, PartialEq)]
enum Show {
    Instances,
    Itself,
}

struct Writer<'r, 'n> {
    refutation: &'r Refutation,
    declared: Vec<Expr>,
    names: FxHashMap<Term, Local>,
    new_name: &'n mut dyn FnMut(&str) -> Local,
}

impl Refutation {
    /// The picks, each after those that it mentions, and then the ground facts.
    pub fn derive(&self, new_name: &mut dyn FnMut(&str) -> Local) -> Option<Vec<Derived>> {
        let declared = self.roots.iter().filter_map(|root| match &root.tree {
            Tree::Leaf(member, _) if root.cost == Cost::Declared => Some(negate(member)),
            _ => None,
        });
        let mut writer = Writer {
            refutation: self,
            declared: declared.collect(),
            names: FxHashMap::default(),
            new_name,
        };
        let cited = self
            .needed()
            .filter(|i| self.roots[*i].cost != Cost::Declared);
        let cited: Vec<usize> = cited.collect();
        let mut regions = Vec::new();
        for &hypothesis in &cited {
            self.regions(
                hypothesis,
                &self.roots[hypothesis].tree,
                Vec::new(),
                &mut regions,
            );
        }
        regions.sort_by_key(|region| region.witnesses.iter().min().copied());
        let (mut facts, picked) = writer.picks(&regions)?;
        for hypothesis in cited {
            writer.conclude(hypothesis, &picked, &mut facts);
        }
        writer.picks_come_first(&facts).then_some(facts)
    }

    fn instances(&self, quantifier: usize) -> impl Iterator<Item = &Tree> {
        let instances = self.ground.quantifiers[quantifier].instances.values();
        instances.filter_map(|(switch, tree)| self.core.contains(switch).then_some(tree))
    }

    fn has_inner_picks(&self, tree: &Tree) -> bool {
        let mut regions = Vec::new();
        self.regions(0, tree, Vec::new(), &mut regions);
        let mut inner = regions.iter().filter(|region| !region.within.is_empty());
        inner.any(|region| !region.witnesses.is_empty())
    }

    fn regions<'r>(
        &'r self,
        hypothesis: usize,
        tree: &'r Tree,
        within: Vec<&'r Tree>,
        found: &mut Vec<Region<'r>>,
    ) {
        let (mut pending, mut witnesses) = (vec![tree], Vec::new());
        while let Some(part) = pending.pop() {
            match part {
                Tree::Leaf(..) => {}
                Tree::Junction(_, parts) => pending.extend(parts.iter().rev()),
                Tree::Exists(terms, body) => {
                    witnesses.extend(terms);
                    pending.push(body);
                }
                Tree::Forall(quantifier) => {
                    for instance in self.instances(*quantifier) {
                        let within = within.iter().copied().chain([tree]).collect();
                        self.regions(hypothesis, instance, within, found);
                    }
                }
            }
        }
        found.push(Region {
            hypothesis,
            tree,
            witnesses,
            within,
        });
    }
}

impl Writer<'_, '_> {
    /// Also gives the region of each pick.
    fn picks<'r>(&mut self, regions: &[Region<'r>]) -> Option<(Vec<Derived>, Vec<&'r Tree>)> {
        let (mut facts, mut picked) = (Vec::new(), Vec::<&Tree>::new());
        for region in regions.iter().filter(|region| !region.witnesses.is_empty()) {
            let root = &self.refutation.roots[region.hypothesis].tree;
            let formula = self.path(root, region.tree)?;
            let used = formula.free_locals();
            let names = region
                .witnesses
                .iter()
                .filter_map(|term| self.names.get(term));
            let witnesses: Vec<Local> = names.filter(|name| used.contains(name)).cloned().collect();
            if witnesses.is_empty() {
                continue;
            }
            let position = |outer: &&Tree| picked.iter().position(|t| std::ptr::eq(*t, *outer));
            let after = region.within.iter().rev().find_map(position);
            facts.push(Derived {
                hypothesis: region.hypothesis,
                witnesses,
                formula: with_implications(&formula),
                after: after.into_iter().collect(),
                needs_hypothesis: after.is_none(),
                is_final: false,
            });
            picked.push(region.tree);
        }
        Some((facts, picked))
    }

    /// Adds the ground facts of a hypothesis, but for those that a pick has stated.
    fn conclude(&mut self, hypothesis: usize, picked: &[&Tree], facts: &mut Vec<Derived>) {
        let refutation = self.refutation;
        let units: Vec<&Tree> = match &refutation.roots[hypothesis].tree {
            Tree::Forall(quantifier) => refutation.instances(*quantifier).collect(),
            whole => vec![whole],
        };
        for unit in units {
            let part = self.show(unit, Show::Instances);
            let formula = with_implications(&part);
            let used = formula.free_locals();
            let gives_witness = |fact: &Derived| {
                fact.hypothesis == hypothesis && fact.witnesses.iter().any(|w| used.contains(w))
            };
            let after = (0..facts.len())
                .filter(|i| gives_witness(&facts[*i]))
                .collect();
            match facts.iter_mut().find(|fact| fact.formula == formula) {
                Some(same) => same.is_final = true,
                None if *formula.kind() == Kind::Const(Value::Bool(true)) => {}
                None => facts.push(Derived {
                    hypothesis,
                    witnesses: Vec::new(),
                    formula,
                    after,
                    needs_hypothesis: !picked.iter().any(|region| std::ptr::eq(*region, unit)),
                    is_final: true,
                }),
            }
        }
    }

    fn picks_come_first(&self, facts: &[Derived]) -> bool {
        let mut unpicked: Vec<&Local> = self.names.values().collect();
        facts.iter().all(|fact| {
            unpicked.retain(|name| !fact.witnesses.contains(name));
            let used = fact.formula.free_locals();
            used.iter().all(|name| !unpicked.contains(&name))
        })
    }

    fn spell(&mut self, expr: &Expr, env: &Env) -> Expr {
        let mut name = |term: Term, local: &Local| {
            let name = self.names.entry(term);
            name.or_insert_with(|| (self.new_name)(&local.name)).clone()
        };
        self.refutation.ground.spell_in(expr, env, &mut name)
    }

    fn show(&mut self, tree: &Tree, how: Show) -> Expr {
        let refutation = self.refutation;
        match tree {
            Tree::Leaf(formula, env) => match self.spell(formula, env) {
                outside if self.declared.contains(&outside) => Expr::constant(Value::Bool(false)),
                formula => formula,
            },
            Tree::Junction(op, parts) => junction(*op, parts.iter().map(|p| self.show(p, how))),
            Tree::Exists(_, body) => self.show(body, how),
            Tree::Forall(index) => {
                let mut instances = refutation.instances(*index).peekable();
                if how == Show::Itself && instances.peek().is_some() {
                    let quantifier = &refutation.ground.quantifiers[*index];
                    return self.spell(&quantifier.formula, &quantifier.env);
                }
                junction(Op::And, instances.map(|instance| self.show(instance, how)))
            }
        }
    }

    /// What `tree` says of the region `target`, with the conditions on the way there.
    fn path(&mut self, tree: &Tree, target: &Tree) -> Option<Expr> {
        let refutation = self.refutation;
        match tree {
            _ if std::ptr::eq(tree, target) => Some(self.show(tree, Show::Itself)),
            Tree::Leaf(..) => None,
            Tree::Exists(_, body) => self.path(body, target),
            Tree::Forall(index) => refutation
                .instances(*index)
                .find_map(|i| self.path(i, target)),
            Tree::Junction(op, parts) => {
                let mut numbered = parts.iter().enumerate();
                let (at, inner) = numbered.find_map(|(i, p)| Some((i, self.path(p, target)?)))?;
                if *op == Op::And {
                    return Some(inner);
                }
                let others = parts.iter().enumerate().filter(|(index, _)| *index != at);
                // `A \/ B` with a pick from each: both picks must be good if both sides hold.
                if others
                    .clone()
                    .any(|(_, other)| refutation.has_inner_picks(other))
                {
                    let unless = negate(&self.show(&parts[at], Show::Itself));
                    return Some(junction(Op::Or, [unless, inner]));
                }
                let mut cases: Vec<Expr> =
                    others.map(|(_, p)| self.show(p, Show::Itself)).collect();
                cases.insert(at, inner);
                Some(junction(Op::Or, cases))
            }
        }
    }
}
