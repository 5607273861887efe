//! Guards for atoms that are undefined in some states, so that every lemma has a value in all.

use super::language::{AtomId, Language};
use super::phrase::negation;
use super::world::World;
use crate::model::{Expr, Kind, Op};

/// The atom itself if it is always defined. Else "defined and true" and "defined and false", if those can be said.
pub fn total_forms(language: &mut Language, world: &mut World, atom: AtomId) -> Vec<AtomId> {
    if world.is_total(language, atom) {
        return vec![atom];
    }
    let formula = language.atom(atom).formula.clone();
    let mut guards = Vec::new();
    collect_guards(language, world, &formula, &mut guards);
    let guarded = [formula.clone(), negation(&formula)]
        .map(|test| Expr::op(Op::And, guards.iter().cloned().chain([test])));
    let mut forms = guarded.map(|formula| language.intern(formula)).to_vec();
    forms.retain(|&form| {
        !guards.is_empty()
            && language.model.can_print(&language.atom(form).formula)
            && world.is_total(language, form)
    });
    // Values of different kinds cannot be compared, but sets of them can.
    if let (true, Kind::Op(Op::Eq, sides)) = (forms.is_empty(), formula.kind()) {
        let singletons = sides.iter().map(|side| Expr::op(Op::Set, [side.clone()]));
        let form = language.intern(Expr::op(Op::Eq, singletons));
        forms.extend(world.is_total(language, form).then_some(form));
    }
    forms
}

/// Adds, from the inside out, the conditions that can fail for the operators in `expr`.
fn collect_guards(language: &mut Language, world: &mut World, expr: &Expr, guards: &mut Vec<Expr>) {
    let Kind::Op(op, args) = expr.kind() else {
        return;
    };
    args.iter()
        .for_each(|arg| collect_guards(language, world, arg, guards));
    let sort = args.last().and_then(|arg| language.sort_of(arg));
    let keys = sort.and_then(|sort| {
        language
            .ranges
            .iter()
            .find(|range| !range.is_open && language.sorts().same(range.sort, sort))
    });
    let options = match op {
        Op::Apply => keys
            .map(|range| range.set.expr.clone())
            .into_iter()
            .chain([Expr::op(Op::Domain, [args[0].clone()])])
            .map(|set| Expr::op(Op::In, [args[1].clone(), set]))
            .collect(),
        Op::Head | Op::Tail => vec![Expr::op(Op::Ne, [args[0].clone(), Expr::op(Op::Tuple, [])])],
        Op::In => keys
            .map(|range| {
                Expr::op(
                    Op::In,
                    [
                        args[1].clone(),
                        Expr::op(Op::PowerSet, [range.set.expr.clone()]),
                    ],
                )
            })
            .into_iter()
            .collect(),
        _ => Vec::new(),
    };
    let mut suffices = |guards: &[Expr]| {
        let evaluates = Expr::op(Op::Eq, [expr.clone(), expr.clone()]);
        let probe = language.intern(Expr::op(Op::And, guards.iter().cloned().chain([evaluates])));
        world.is_total(language, probe)
    };
    if !options.is_empty() && !suffices(guards) {
        let guard = options
            .into_iter()
            .find(|guard| suffices(&[&guards[..], std::slice::from_ref(guard)].concat()));
        guards.extend(guard);
    }
}
