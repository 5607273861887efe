//! What keeps a made-up model finite.

use crate::eval::{Evaluator, State};
use crate::model::{DefId, Expr, Kind, Model, Op, Value};
use crate::stop::Stop;
use std::ops::ControlFlow;
use std::time::Duration;

const WALKS: usize = 30;
const STEPS_IN_WALK: usize = 150;
const WALK_LIMIT: Duration = Duration::from_secs(3);
/// A number or a length that gets this far from where it started is taken to have no bound.
const GROWTH: i64 = 6;

/// For each infinite set that the spec picks from: its name, its parameters and a small part of it.
pub(in crate::synthesis) fn windows(
    model: &Model,
    property: Option<DefId>,
) -> Vec<(&'static str, &'static str, &'static str)> {
    let properties = property.map(|id| &model.definition(id).body);
    let stepping = model.reachable([&model.init, &model.next]);
    let mut listed: Vec<&Expr> = Vec::new();
    for part in stepping.iter().chain(&model.reachable(properties)) {
        if let Kind::Bind(_, bounds, _) = part.kind() {
            listed.extend(bounds.iter().map(|bound| &bound.set));
        }
    }
    listed.extend(stepping.iter().filter_map(|part| match part.kind() {
        Kind::Op(Op::In, sides) => {
            matches!(sides[0].kind(), Kind::Var(_) | Kind::Op(Op::Prime, _)).then_some(&sides[1])
        }
        _ => None,
    }));
    let mut listed = model.reachable(listed);
    let is_sequences = |it: &&Expr| matches!(it.kind(), Kind::Op(Op::Seq, _));
    // The window for `Seq` lists its argument, wherever it is used.
    if listed.iter().any(is_sequences) {
        let all = stepping.iter().copied().chain(model.reachable(properties));
        listed.extend(model.reachable(all.filter(is_sequences)));
    }
    let is_listed = |op| (listed.iter()).any(|e| matches!(e.kind(), Kind::Op(it, _) if *it == op));
    let sequences = r"{<<>>} \cup {<<a_>> : a_ \in S_} \cup (S_ \X S_) \cup (S_ \X S_ \X S_)";
    let all = [
        (Op::Nat, ("Nat", "", "0..3")),
        (Op::Int, ("Int", "", "-1..3")),
        (Op::Seq, ("Seq", "(S_)", sequences)),
    ];
    let needed = all.into_iter().filter(|(op, _)| is_listed(*op));
    needed.map(|(_, window)| window).collect()
}

/// A constraint on the numbers and the lengths that keep growing on random walks.
pub(in crate::synthesis) fn growth_limit(model: &Model, stop: &Stop) -> Option<String> {
    let evaluator = Evaluator::new(model, &stop.within(WALK_LIMIT));
    let (mut first, mut seen): (Vec<State>, Vec<State>) = Default::default();
    let listed = evaluator.initial_states(&mut |state| {
        first.push(state);
        match first.len() < 1000 {
            true => ControlFlow::Continue(()),
            false => ControlFlow::Break(()),
        }
    });
    listed.ok().filter(|()| model.has_op(Op::Le))?;
    let mut random = fastrand::Rng::with_seed(0);
    let size = |(_, state): &(_, State)| state.iter().map(|it| it.to_string().len()).sum::<usize>();
    for walk in 0..WALKS {
        let mut state = random.choice(&first)?.clone();
        for _ in 0..STEPS_IN_WALK {
            let steps = evaluator.successors(&state).unwrap_or_default();
            // A queue that is as likely to shrink as to grow would seem to be bounded.
            let picks = (0..=walk % 4).filter_map(|_| random.choice(&steps));
            let Some((_, next)) = picks.max_by_key(|step| size(step)).cloned() else {
                break;
            };
            state = next;
            seen.push(state.clone());
        }
    }
    let limits = model
        .variables
        .iter()
        .enumerate()
        .flat_map(|(index, variable)| {
            let [first, seen] =
                [&first, &seen].map(|all| Vec::from_iter(all.iter().map(|s| &s[index])));
            limits_of(model, &variable.name, &first, &seen, 0)
        });
    let limits: Vec<String> = limits.collect();
    (!limits.is_empty()).then(|| limits.join(r" /\ "))
}

/// `term` has the values `first` initially, and `seen` later.
fn limits_of(
    model: &Model,
    term: &str,
    first: &[&Value],
    seen: &[&Value],
    depth: usize,
) -> Vec<String> {
    let range = |values: &[&Value], measure: &dyn Fn(&Value) -> Option<i64>| {
        let all: Vec<i64> = values.iter().map(|v| measure(v)).collect::<Option<_>>()?;
        Some((*all.iter().min()?, *all.iter().max()?))
    };
    let mut found = Vec::new();
    let mut bound = |text: String, measure: &dyn Fn(&Value) -> Option<i64>, room: i64| {
        let (low, high) = range(first, measure).unwrap_or_default();
        if let Some((least, most)) = range(seen, measure) {
            let limit = high.saturating_add(room);
            found.extend(
                (most.saturating_sub(high) >= GROWTH).then(|| format!("{text} <= {limit}")),
            );
            let floor = model.print(&Expr::constant(Value::Int(low.saturating_sub(2))));
            found.extend(
                (low.saturating_sub(least) >= GROWTH).then(|| format!("{text} >= {floor}")),
            );
        }
    };
    bound(term.to_owned(), &Value::as_int, 3);
    if model.has_op(Op::Len) {
        bound(
            format!("Len({term})"),
            &|v| Some(v.as_sequence()?.len() as i64),
            2,
        );
    }
    let name = model.fresh_name(&format!("k{depth}_"), |_| false);
    let mut descend =
        |term: String, head: String, parts: &dyn Fn(&Value) -> Option<Vec<&Value>>| {
            let inside = |values: &[&Value]| -> Option<Vec<Value>> {
                let parts: Vec<_> = values.iter().map(|v| parts(v)).collect::<Option<_>>()?;
                Some(parts.concat().into_iter().cloned().collect())
            };
            if let Some((first, seen)) = inside(first)
                .zip(inside(seen))
                .filter(|it| !it.1.is_empty())
            {
                let [first, seen] = [&first, &seen].map(Vec::from_iter);
                let inner = limits_of(model, &term, &first, &seen, depth + 1);
                found.extend(inner.iter().map(|limit| format!("({head}{limit})")));
            }
        };
    match seen
        .first()
        .and_then(|value| value.as_record())
        .filter(|it| !it.is_empty())
    {
        Some(fields) => {
            for key in fields.iter().map(|(field, _)| Value::string(field)) {
                let part = format!("{term}[{key}]");
                descend(part, String::new(), &|v| Some(vec![v.get(&key)?]));
            }
        }
        None => {
            let head = format!(r"\A {name} \in DOMAIN {term} : ");
            descend(format!("{term}[{name}]"), head, &|v| {
                Some(v.as_function()?.iter().map(|pair| &pair.1).collect())
            });
            let head = format!(r"\A {name} \in {term} : ");
            descend(name.clone(), head, &|v| Some(v.as_set()?.iter().collect()));
        }
    }
    found
}
