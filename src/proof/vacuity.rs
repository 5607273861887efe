//! Has tlapm try to derive `FALSE` from the assumptions, since then any theorem would follow.

use super::expand::citable;
use super::formula::reach;
use super::heading::Heading;
use super::module::Rendered;
use super::plan::Plan;
use super::script::{Text, by};
use super::tlapm::{Effort, Tlapm};
use crate::model::{DefId, Error, Expr, Op};
use crate::stop::Stop;

/// Why the proof does not count, if so. `stated` cites all of the spec's own assumptions.
pub(super) fn objection(
    plan: &Plan,
    heading: &Heading,
    proof: &Rendered,
    stated: &[String],
    tlapm: &Tlapm,
    stop: &Stop,
) -> Result<Option<String>, Error> {
    let model = plan.library.scope.model;
    let added = proof.assumptions.iter();
    let is_added = |name: &str| added.clone().any(|added| added.name == name);
    let facts = plan
        .library
        .facts
        .iter()
        .filter(|fact| is_added(&fact.name));
    let formulas = (stated.iter())
        .filter_map(|text| model.parse_expression(text).ok())
        .chain(model.assumptions.iter().cloned())
        .chain(facts.map(|fact| fact.formula.clone()));
    let used = reach(model, &Expr::op(Op::And, formulas)).definitions;
    let can_open = |id: &DefId| !model.is_declared(*id) && !model.definition(*id).recursive;
    let mut used = Vec::from_iter(used.into_iter().filter(can_open));
    used.sort();
    let opened = citable(model, &used).into_iter();
    let opened: Vec<String> = opened.filter(|name| !stated.contains(name)).collect();

    let mut text = Text::default();
    heading.open(&mut text, "Do the assumptions contradict each other?", &[]);
    for assumption in added.clone() {
        text.push(&format!("ASSUME {} == {}", assumption.name, assumption.tla));
    }
    // tlapm reports the goal at the line of its `BY`, and each cited fact at its own.
    text.push("LEMMA FALSE\nBY");
    let line = text.lines.len();
    let cited = by(stated).and(added.map(|added| &added.name));
    text.push(&cited.and(["NoSetContainsEverything"]).facts.join(",\n"));
    if !opened.is_empty() {
        text.push(&format!("DEF {}", opened.join(", ")));
    }
    text.push("====");

    let results = tlapm.run(&heading.module, &text, Effort::Quick, stop)?;
    let unchecked =
        "tlapm proved every step, but did not check that the assumptions are consistent";
    Ok(if results.proved_lines.contains(&line) {
        Some("The assumptions contradict each other in the module as it is written, where the configuration's replacements do not apply: tlapm derives FALSE from them.".into())
    } else if let Err(why) = stop.check() {
        Some(format!("{unchecked}: {why}."))
    } else {
        results.error.map(|error| format!("{unchecked}: {error}"))
    })
}
