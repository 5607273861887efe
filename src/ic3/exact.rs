//! The last resort: a clause that excludes a state by spelling it out. It keeps the loop complete.

use super::run::Run;
use super::{Candidate, Clause, Halt, Role, Source, Standing};
use crate::model::{Binder, Bound, Error, ErrorKind, Expr, Kind, Local, Op, Pattern, Value, VarId};
use crate::symbolic::{System, collect_model_values, is_index_range};
use std::collections::{BTreeMap, BTreeSet};

/// `variable[key] = value`, or without a key `variable = value`.
#[derive(Clone)]
struct Fact {
    variable: VarId,
    key: Option<Value>,
    value: Value,
}

impl Run<'_, '_> {
    pub fn block_exactly(&mut self, target: &super::Target, frame: usize) -> Result<(), Halt> {
        // A lemma may have been refuted since the state was put aside, which widens the frame below.
        if self.predecessor_state(&target.state, frame - 1)?.is_some() {
            return Ok(());
        }
        let mut facts = Vec::new();
        for (index, value) in target.description.state.iter().enumerate() {
            let variable = VarId(index);
            match value {
                Value::Fun(pairs)
                    if self.instance().system.layout.state[index].has_fixed_domain() =>
                {
                    facts.extend(pairs.iter().map(|(key, value)| Fact {
                        variable,
                        key: Some(key.clone()),
                        value: value.clone(),
                    }));
                }
                _ => facts.push(Fact {
                    variable,
                    key: None,
                    value: value.clone(),
                }),
            }
        }
        // Leave out each fact that the clause stays admissible without.
        let mut best = None;
        for index in (0..facts.len()).rev() {
            let fewer = [&facts[..index], &facts[index + 1..]].concat();
            let Some(clause) = excluding(&self.instance().system, &fewer) else {
                continue;
            };
            let frames = self.frame(frame - 1);
            let instance = self.instance();
            let initial = [instance.system.is_initial];
            let extra = if frame == 1 { &initial[..] } else { &[] };
            if instance.falsifier(&clause)?.is_none()
                && instance.false_initially(&clause)?.is_none()
                && instance
                    .counterexamples_where(&clause, &frames, extra, |_| true)?
                    .is_empty()
            {
                (facts, best) = (fewer, Some(clause));
            } else {
                instance.forget(&clause);
            }
        }
        let cannot = || {
            Error::new(
                ErrorKind::Unsupported,
                "no general clause blocks a bad state, and the state cannot be written down in this module",
            )
        };
        let clause = best
            .or_else(|| excluding(&self.instance().system, &facts))
            .ok_or_else(cannot)?;
        if self.instance().false_initially(&clause)?.is_some() {
            return Err(cannot().into());
        }
        self.engine
            .memory
            .add(clause.clone(), Standing::Holds, None);
        if !self.admit(&clause, frame, Some(&target.description))? {
            return Err(cannot().into());
        }
        Ok(())
    }
}

/// "Not all of these facts", for every renaming of interchangeable values.
fn excluding(system: &System, facts: &[Fact]) -> Option<std::sync::Arc<Clause>> {
    let mut atoms = BTreeSet::new();
    facts
        .iter()
        .flat_map(|fact| fact.key.iter().chain([&fact.value]))
        .for_each(|value| collect_model_values(value, &mut atoms));
    let (mut names, mut bounds, mut conjuncts) = (BTreeMap::new(), Vec::new(), Vec::new());
    for atom in &atoms {
        let Some(class) = system
            .symmetry
            .classes()
            .iter()
            .find(|class| class.contains(atom))
        else {
            names.insert(atom.clone(), fixed_name(system, atom)?);
            continue;
        };
        let local = Local::fresh(&format!("x{}", bounds.len() + 1));
        let earlier = class.iter().filter_map(|other| names.get(other));
        conjuncts.extend(
            earlier.map(|other: &Expr| Expr::op(Op::Ne, [other.clone(), Expr::local(&local)])),
        );
        let (mut set, members) = home_of(system, class)?;
        let outsiders = members.iter().filter(|member| !class.contains(member));
        let outsiders: Vec<Expr> = outsiders
            .map(|member| fixed_name(system, member))
            .collect::<Option<_>>()?;
        if !outsiders.is_empty() {
            set = Expr::op(Op::Minus, [set, Expr::op(Op::Set, outsiders)]);
        }
        names.insert(atom.clone(), Expr::local(&local));
        bounds.push(Bound {
            pattern: Pattern::Name(local),
            set,
        });
    }
    for fact in facts {
        let keys = fact.key.iter().map(|key| spell(key, &names));
        let term = keys.fold(Expr::new(Kind::Var(fact.variable)), |term, key| {
            Expr::op(Op::Apply, [term, key])
        });
        conjuncts.push(Expr::op(Op::Eq, [term, spell(&fact.value, &names)]));
    }
    let all = if conjuncts.len() == 1 {
        conjuncts.pop()?
    } else {
        Expr::op(Op::And, conjuncts)
    };
    let mut formula = Expr::op(Op::Not, [all]);
    if !bounds.is_empty() {
        formula = Expr::new(Kind::Bind(Binder::Forall, bounds, formula));
    }
    let printable = !facts.is_empty() && system.model.can_print(&formula);
    printable.then(|| {
        Clause::new(
            Role::Lemma,
            Candidate {
                name: None,
                formula,
                source: Source::Exact,
            },
        )
    })
}

fn nameable_constants(system: &System) -> impl Iterator<Item = (Expr, &Value)> {
    let constants = system
        .encoder
        .constants()
        .filter(|constant| system.model.name_in_scope(constant.0).is_some());
    constants.map(|(id, value)| (Expr::call(id), value))
}

/// The smallest constant set that holds all of `atoms`.
fn home_of<'a>(system: &'a System, atoms: &[Value]) -> Option<(Expr, &'a [Value])> {
    let sets = nameable_constants(system).filter_map(|(name, value)| Some((name, value.as_set()?)));
    sets.filter(|set| atoms.iter().all(|atom| set.1.contains(atom)))
        .min_by_key(|set| set.1.len())
}

/// A model value has no name in the module unless it is a constant. `CHOOSE` can still reach it.
fn fixed_name(system: &System, atom: &Value) -> Option<Expr> {
    if let Some((name, _)) = nameable_constants(system).find(|constant| constant.1 == atom) {
        return Some(name);
    }
    let (set, members) = home_of(system, std::slice::from_ref(atom))?;
    let mut earlier: Vec<Expr> = Vec::new();
    let order = system.model.order();
    for _ in members
        .iter()
        .filter(|member| order.compare(member, atom).is_le())
    {
        let local = Local::fresh("x");
        let test = Expr::op(
            Op::NotIn,
            [Expr::local(&local), Expr::op(Op::Set, earlier.clone())],
        );
        earlier.push(Expr::new(Kind::Bind(
            Binder::Choose,
            vec![Bound {
                pattern: Pattern::Name(local),
                set: set.clone(),
            }],
            test,
        )));
    }
    earlier.pop()
}

/// `value` as an expression, with `names` for its model values.
pub fn spell(value: &Value, names: &BTreeMap<Value, Expr>) -> Expr {
    let spell = |value: &Value| spell(value, names);
    match value {
        Value::Model(_) if names.contains_key(value) => names[value].clone(),
        Value::Set(members) => Expr::op(Op::Set, members.iter().map(spell)),
        Value::Fun(pairs) if is_index_range(pairs.iter().map(|pair| &pair.0)) => {
            Expr::op(Op::Tuple, pairs.iter().map(|pair| spell(&pair.1)))
        }
        Value::Fun(pairs) => {
            let field = |(key, value): &(Value, Value)| match key {
                Value::Str(name)
                    if name.chars().all(|c| c.is_ascii_alphanumeric())
                        && name.starts_with(char::is_alphabetic) =>
                {
                    Some((name.clone(), spell(value)))
                }
                _ => None,
            };
            if let Some(fields) = pairs.iter().map(field).collect() {
                return Expr::new(Kind::Record(fields));
            }
            let key = Local::fresh("k");
            let arms = pairs.iter().map(|pair| {
                (
                    Expr::op(Op::Eq, [Expr::local(&key), spell(&pair.0)]),
                    spell(&pair.1),
                )
            });
            let body = Expr::new(Kind::Case(arms.collect(), None));
            let set = Expr::op(Op::Set, pairs.iter().map(|pair| spell(&pair.0)));
            Expr::new(Kind::Bind(
                Binder::Function,
                vec![Bound {
                    pattern: Pattern::Name(key),
                    set,
                }],
                body,
            ))
        }
        _ => Expr::constant(value.clone()),
    }
}
