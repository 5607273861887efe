//! Guards for atoms that are undefined in some states, so that every lemma has a value in all.
//!
//! `job[p].size < 3` may need `job[p] # Nil`, and `log[k] = v` may need `k \in DOMAIN log`.

use super::language::{AtomId, Disjunction, Language, Literal, Signed};
use super::world::{Part, World};
use crate::model::{Expr, Kind, Local, Op, Value};

struct Guards<'a> {
    language: &'a mut Language,
    world: &'a mut World,
    /// Each has a value where those before it are true.
    found: Vec<Signed>,
}

fn guards_of(language: &mut Language, world: &mut World, part: Part) -> Option<Vec<Signed>> {
    let (Part::Formula(id) | Part::Term(id)) = part;
    if let Some(known) = language.guards.get(&id) {
        return known.clone();
    }
    let mut guards = Guards {
        language,
        world,
        found: Vec::new(),
    };
    let found = guards.cover(part).then_some(guards.found);
    language.guards.insert(id, found.clone());
    found
}

/// The atom itself if it is always defined. Else "defined and true" and "defined and false", if those can be said.
pub fn total_forms(language: &mut Language, world: &mut World, atom: AtomId) -> Vec<AtomId> {
    if world.is_total(language, atom) {
        return vec![atom];
    }
    let formula = language.atom(atom).formula.clone();
    if let Some(guards) = guards_of(language, world, Part::Formula(atom)) {
        let form = |positive| [&guards[..], &[Signed { atom, positive }]].concat();
        return Vec::from([true, false].map(form).map(|it| language.guarded(it)));
    }
    // Values of different kinds cannot be compared, but sets of them can.
    let Kind::Op(Op::Eq, sides) = formula.kind() else {
        return Vec::new();
    };
    let singletons = sides.iter().map(|side| Expr::op(Op::Set, [side.clone()]));
    let form = language.intern(Expr::op(Op::Eq, singletons));
    Vec::from_iter(world.is_total(language, form).then_some(form))
}

/// Notes what the sets of the clause's variables need to have a value.
pub fn guard_sets(language: &mut Language, world: &mut World, clause: &Disjunction) {
    let inner = clause.literals.iter().filter_map(|literal| match literal {
        Literal::Quantified(scope, ..) => Some(scope.member),
        Literal::Plain(_) => None,
    });
    for id in inner.chain(clause.variables.iter().copied()) {
        if language.range_of(id).is_open {
            let set = language.intern(language.variable(id).set.clone());
            let found = guards_of(language, world, Part::Term(set))
                .into_iter()
                .flatten();
            language.variables[id.0].guards = found.map(|it| language.signed_formula(it)).collect();
        }
    }
}

impl Guards<'_> {
    fn suffice(&mut self, part: Part) -> bool {
        self.world.is_defined(self.language, part, &self.found)
    }

    /// False if `guard` itself may have no value here, or cannot be written.
    fn add(&mut self, guard: Expr, positive: bool) -> bool {
        let atom = self.language.intern(guard);
        let is_new = !self.found.contains(&Signed { atom, positive });
        let is_usable = is_new
            && self.suffice(Part::Formula(atom))
            && self
                .language
                .model
                .can_print(&self.language.atom(atom).formula);
        self.found
            .extend(is_usable.then_some(Signed { atom, positive }));
        is_usable
    }

    /// Adds, from the inside out, the conditions that can fail for the operators in `part`. False if they are not enough.
    fn cover(&mut self, part: Part) -> bool {
        if self.suffice(part) {
            return true;
        }
        let (Part::Formula(id) | Part::Term(id)) = part;
        let expr = self.language.atom(id).formula.clone();
        let operands = match expr.kind() {
            Kind::Op(Op::And, parts) => parts[..1].to_vec(),
            Kind::Op(_, args) | Kind::Call(_, args) => args.clone(),
            Kind::Bind(_, bounds, body) => {
                let sets = bounds.iter().map(|it| it.set.clone());
                sets.chain(outer_terms(body, &expr.free_locals())).collect()
            }
            _ => Vec::new(),
        };
        for operand in operands
            .iter()
            .filter(|it| !it.children().is_empty() && !is_type(it))
        {
            let operand = self.language.intern(operand.clone());
            let Some(mut guards) = guards_of(self.language, self.world, Part::Term(operand)) else {
                return false;
            };
            guards.retain(|it| !self.found.contains(it));
            self.found.extend(guards);
        }
        let takes_numbers = matches!(
            expr.kind(),
            Kind::Op(Op::Lt | Op::Le | Op::Add | Op::Sub, _)
        );
        for operand in compound_operands(&expr) {
            if !self.suffice(part) {
                self.rule_out_stand_ins(operand, takes_numbers);
            }
        }
        self.suffice(part)
            || self.conditions(&expr).into_iter().any(|(guard, positive)| {
                let is_added = self.add(guard, positive);
                let is_enough = is_added && self.suffice(part);
                self.found
                    .truncate(self.found.len() - usize::from(is_added && !is_enough));
                is_enough
            })
    }

    /// Adds that `operand` is none of the scalars that stand in for what it should be.
    fn rule_out_stand_ins(&mut self, operand: &Expr, is_number: bool) -> Option<bool> {
        let term = self.language.intern(operand.clone());
        let mut values = self.world.scalars(self.language, term);
        values.retain(|it| !is_number || it.as_int().is_none());
        let own = self
            .language
            .sort_of(operand)
            .map(|it| &self.language.sorts().facts(it).constants);
        let model = &self.language.model;
        let is_model_value = |id: &&_| {
            matches!(
                model.definition(**id).body.kind(),
                Kind::Const(Value::Model(_))
            )
        };
        let declared = model
            .constants
            .iter()
            .filter(is_model_value)
            .map(|&id| Expr::call(id));
        let known = Vec::from_iter(own.into_iter().flatten().cloned().chain(declared));
        let name = |value: Value| {
            let named = known
                .iter()
                .find(|it| self.world.constant(it).as_ref() == Some(&value));
            named
                .cloned()
                .or(matches!(value, Value::Str(_)).then(|| Expr::constant(value)))
        };
        let names: Vec<Expr> = values.into_iter().map(name).collect::<Option<_>>()?;
        let alone = |it: &Expr| Expr::op(Op::Set, [it.clone()]);
        let tests = match &names[..] {
            [] => return None,
            [only] => [[operand.clone(), only.clone()], [operand, only].map(alone)]
                .map(|it| Expr::op(Op::Eq, it)),
            _ => [
                (operand.clone(), names.clone()),
                (alone(operand), names.iter().map(alone).collect()),
            ]
            .map(|(it, names)| Expr::op(Op::In, [it, Expr::op(Op::Set, names)])),
        };
        Some(tests.into_iter().any(|test| self.add(test, false)))
    }

    /// Guards of which one may give the outermost operator a value, the most readable first.
    fn conditions(&self, expr: &Expr) -> Vec<(Expr, bool)> {
        let Kind::Op(op, args) = expr.kind() else {
            return Vec::new();
        };
        let sort = args.last().and_then(|arg| self.language.sort_of(arg));
        let keys = sort.and_then(|sort| Some(self.language.fixed_range(sort)?.set.expr.clone()));
        let is_in = |set: Expr| (Expr::op(Op::In, [args[1].clone(), set]), true);
        match op {
            Op::Apply => keys
                .into_iter()
                .chain([Expr::op(Op::Domain, [args[0].clone()])])
                .map(is_in)
                .collect(),
            Op::Head | Op::Tail => vec![(
                Expr::op(Op::Eq, [args[0].clone(), Expr::op(Op::Tuple, [])]),
                false,
            )],
            Op::In => Vec::from_iter(keys.map(|keys| is_in(Expr::op(Op::PowerSet, [keys])))),
            _ => Vec::new(),
        }
    }
}

/// The largest selections in `body` whose names are all among `outer`.
fn outer_terms(body: &Expr, outer: &[Local]) -> Vec<Expr> {
    match body.kind() {
        Kind::Op(Op::Apply, _) if body.free_locals().iter().all(|it| outer.contains(it)) => {
            vec![body.clone()]
        }
        _ => body
            .children()
            .into_iter()
            .flat_map(|it| outer_terms(it, outer))
            .collect(),
    }
}

/// A set that is tested against, and never listed.
fn is_type(expr: &Expr) -> bool {
    matches!(
        expr.kind(),
        Kind::Op(Op::PowerSet | Op::FunctionSet | Op::Seq | Op::Product, _)
            | Kind::RecordSet(_)
            | Kind::Lambda(..)
    )
}

/// The operands that must be numbers, sets or functions.
fn compound_operands(expr: &Expr) -> &[Expr] {
    use Op::*;
    match expr.kind() {
        Kind::Op(Apply | Domain | Len | Head | Tail | Cardinality, args) => &args[..1],
        Kind::Op(In, args) if !is_type(&args[1]) => &args[1..],
        Kind::Op(Lt | Le | Add | Sub | SubsetEq | Concat, args) => args,
        _ => &[],
    }
}
