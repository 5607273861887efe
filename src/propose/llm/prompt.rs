//! Filling the templates from the spec, the engine's request and the history.

use super::history::{Entry, Fate, History};
use super::provider::Prompt;
use super::section::{Item, list};
use super::template::Templates;
use super::text::{clip, excerpt};
use super::walk;
use crate::eval::{State, describe_changes};
use crate::ic3::{BadState, Request};
use crate::model::{DefId, Expr, Model, VarId};

// Budgets, in bytes.
pub(super) const SPEC: usize = 200_000;
const PREFIXES: usize = 2_000;
const BAD_STATES: usize = 16_000;
const LEMMAS: usize = 8_000;
const KNOWN: usize = 4_000;
const WEAK_CLAUSES: usize = 8_000;
/// Holds the summaries of a whole reply's clauses, so that every rejection is explained.
const REJECTIONS: usize = 20_000;
const QUOTATION: usize = 300;
const STATE: usize = 4_000;

/// Less of the spec than this is no use to a model.
const LEAST_SPEC: usize = 1_000;
/// What the budgets of the lists are divided by, in turn, to shorten a prompt.
const DIVISORS: [usize; 5] = [1, 2, 4, 8, 16];

/// To fit in `limit` bytes the lists are cut first, then the spec. It may still not fit.
pub(super) fn build(
    templates: &Templates,
    request: &Request,
    history: &History,
    limit: Option<usize>,
) -> Prompt {
    let with = |divisor, spec_budget| fill(templates, request, history, divisor, spec_budget);
    let limit = limit.unwrap_or(usize::MAX);
    let mut whole_spec = DIVISORS.into_iter().map(|divisor| with(divisor, SPEC));
    let fitting = whole_spec.find(|prompt| prompt.text().len() <= limit);
    fitting.unwrap_or_else(|| {
        let divisor = DIVISORS[DIVISORS.len() - 1];
        let least = with(divisor, LEAST_SPEC).text().len();
        with(
            divisor,
            LEAST_SPEC + limit.saturating_sub(least + QUOTATION),
        )
    })
}

fn fill(
    templates: &Templates,
    request: &Request,
    history: &History,
    divisor: usize,
    spec_budget: usize,
) -> Prompt {
    let model = request.model;
    let entries = history.latest_first();
    let feedback = |item: fn(&Model, &Entry) -> Option<Item>, budget: usize| {
        list(
            entries.iter().filter_map(|e| item(model, e)),
            budget / divisor,
        )
    };
    let formulas = |formulas: &[Expr], budget: usize| {
        let texts = formulas.iter().rev().map(|formula| model.print(formula));
        list(
            texts.map(|text| Item::plain(clip(&text, 1000))),
            budget / divisor,
        )
    };
    // There is no question without a state, so one always fits.
    let bad_budget = BAD_STATES / divisor;
    let bad_states = request.bad.iter();
    let bad_states = bad_states.map(|bad| Item::plain(clip(&step(model, bad), bad_budget * 7 / 8)));
    let remarks = history.remarks.iter().map(|remark| format!("{remark}\n\n"));
    let values = [
        ("spec", spec(model, spec_budget)),
        ("module", model.module_name().to_owned()),
        ("instance", instance(model)),
        ("property", names(model, request.property)),
        ("prefixes", prefixes(model, request.property)),
        ("bad_states", list(bad_states, bad_budget)),
        ("lemmas", formulas(request.lemmas, LEMMAS)),
        ("known", formulas(request.known, KNOWN)),
        ("weak_clauses", feedback(weak_clause, WEAK_CLAUSES)),
        ("false_clauses", feedback(false_clause, REJECTIONS)),
        ("rejected", feedback(unusable_clause, REJECTIONS)),
        ("remarks", remarks.collect()),
    ];
    Prompt {
        context: templates.context.fill(&values),
        request: templates.request.fill(&values),
    }
}

/// The host module, then the others from the smallest up while they fit. No path is shown.
pub(super) fn spec(model: &Model, budget: usize) -> String {
    let (host_path, host) = model.host();
    let others = model.files().filter(|(path, _)| *path != host_path);
    let mut others: Vec<&str> = others.map(|(_, text)| text).collect();
    others.sort_by_key(|text| (text.len(), *text));
    let mut spec = fenced(&clip(host, budget));
    for text in others {
        if spec.len() + text.len() > budget {
            return spec + "\n\n(Further modules are left out.)";
        }
        spec += "\n\n";
        spec += &fenced(text);
    }
    spec
}

/// In a fence that nothing in the text can close.
pub(super) fn fenced(text: &str) -> String {
    let longest = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat((longest + 1).max(3));
    let lines: Vec<&str> = text.trim_end().lines().map(str::trim_end).collect();
    format!("{fence}tla\n{}\n{fence}", lines.join("\n"))
}

fn instance(model: &Model) -> String {
    let mut text = clip(&model.instance(), STATE);
    if text.is_empty() {
        text += "(there are no constants)";
    }
    let constraints = [&model.constraints[..], &model.action_constraints].concat();
    if !constraints.is_empty() {
        text += &format!(", constrained by {}", names(model, &constraints));
    }
    text
}

fn names(model: &Model, definitions: &[DefId]) -> String {
    let names = definitions.iter().map(|id| &*model.definition(*id).name);
    names.collect::<Vec<_>>().join(" /\\ ")
}

fn prefixes(model: &Model, property: &[DefId]) -> String {
    let property: Vec<Expr> = property.iter().copied().map(Expr::call).collect();
    let roots: Vec<&Expr> = property.iter().chain([&model.next, &model.init]).collect();
    let items = (walk::quantifier_prefixes(model, &roots).into_iter())
        .filter(|prefix| model.can_print(prefix))
        .map(|prefix| format!("{}...", model.print(&prefix).trim_end_matches("TRUE")))
        .filter(|text| text.len() <= QUOTATION);
    list(items.map(Item::plain), PREFIXES)
}

fn step(model: &Model, bad: &BadState) -> String {
    let harm = match bad.next {
        Some(_) => format!(
            "leads to a violation of {}",
            excerpt(&bad.breaks, QUOTATION)
        ),
        None => "cannot be evaluated".into(),
    };
    let mut text = format!(
        "The step {} {harm}, from this state:\n{}",
        excerpt(&bad.action.to_string(), QUOTATION),
        conjunction(describe_changes(model, None, &bad.state))
    );
    if (1..model.variables.len()).contains(&bad.relevant.len()) {
        let name = |variable: &VarId| model.variables[variable.0].name.as_str();
        let names: Vec<&str> = bad.relevant.iter().map(name).collect();
        text += &format!("\nThe variables that matter: {}.", names.join(", "));
    }
    if let Some(next) = &bad.next {
        let changes = describe_changes(model, Some(&bad.state), next);
        text += &format!("\nAfter the step:\n{}", conjunction(changes));
    }
    text
}

/// `x = 1` lines as a TLA+ list. A huge value is cut, so that it crowds out no other.
fn conjunction(equations: Vec<String>) -> String {
    let shares = |limit: &usize| equations.iter().map(|e| e.len().min(*limit)).sum::<usize>();
    let mut limits = std::iter::successors(Some(STATE), |limit| Some(limit / 2));
    let limit = limits.find(|limit| shares(limit) <= STATE).unwrap_or(0);
    let line = |equation: &String| format!("  /\\ {}", clip(equation, limit));
    let lines: Vec<String> = equations.iter().map(line).collect();
    clip(&lines.join("\n"), STATE + STATE / 2)
}

fn weak_clause(model: &Model, entry: &Entry) -> Option<Item> {
    let Fate::NotInductive(bad) = &entry.fate else {
        return None;
    };
    Some(Item {
        summary: excerpt(&entry.text, QUOTATION),
        detail: step(model, bad),
    })
}

fn false_clause(model: &Model, entry: &Entry) -> Option<Item> {
    let (Fate::False(state), Some(formula)) = (&entry.fate, &entry.formula) else {
        return None;
    };
    Some(Item {
        summary: excerpt(&entry.text, QUOTATION),
        detail: format!("False in:\n{}", part_read(model, formula, state)),
    })
}

fn part_read(model: &Model, formula: &Expr, state: &State) -> String {
    let equation = |id: VarId| format!("{} = {}", model.variables[id.0].name, state[id.0]);
    let variables = walk::variables(model, formula);
    conjunction(variables.into_iter().map(equation).collect())
}

fn unusable_clause(_: &Model, entry: &Entry) -> Option<Item> {
    let reason = match &entry.fate {
        Fate::Unusable(reason) => excerpt(reason, QUOTATION),
        Fate::BlocksNothing => "it seems true, but rules out none of the states shown".into(),
        _ => return None,
    };
    let text = excerpt(&entry.text, QUOTATION);
    Some(Item::plain(format!("{text}\nReason: {reason}")))
}
