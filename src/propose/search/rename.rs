//! Gives the bound variables of a clause short names that are free in the module.

use crate::model::{Bound, Expr, Kind, Local, Model, Pattern};
use rustc_hash::FxHashMap;

/// Names stand for the same locals in every clause, so clauses that differ only in names are equal.
#[derive(Default)]
pub struct Renamer {
    locals: FxHashMap<String, Local>,
}

fn stem(local: &Local) -> &str {
    local
        .name
        .trim_end_matches(|c: char| c.is_ascii_digit() || c == '_')
}

fn collect_bound(expr: &Expr, found: &mut Vec<Local>) {
    if let Kind::Bind(_, bounds, _) = expr.kind() {
        for local in bounds.iter().flat_map(|bound| bound.pattern.locals()) {
            found.extend((!found.contains(local)).then(|| local.clone()));
        }
    }
    expr.children()
        .into_iter()
        .for_each(|child| collect_bound(child, found));
}

/// Ways to name `count` variables of one kind, the most natural first.
fn schemes(model: &Model, stem: &str, count: usize) -> Vec<Vec<String>> {
    let letters = |text: &str| {
        text.chars()
            .take(count)
            .map(String::from)
            .collect::<Vec<String>>()
    };
    let numbered = |stem: &str| {
        (1..=count)
            .map(|number| format!("{stem}{number}"))
            .collect()
    };
    let runs = [
        "nm", "vw", "st", "pq", "ab", "tu", "cd", "xyz", "ijk", "kl", "QR",
    ];
    let own = if count == 1 {
        Some(vec![stem.to_owned()])
    } else {
        runs.iter()
            .find(|run| run[..1] == *stem)
            .map(|run| letters(run))
    };
    let mut schemes: Vec<Vec<String>> = own.into_iter().collect();
    // Where the spec has taken `p`, the pair `i, j` reads better than `p1, p2`.
    let is_own_taken = model.is_taken(stem);
    schemes.extend(is_own_taken.then(|| letters("ijk")));
    schemes.extend((count > 1).then(|| numbered(stem)));
    schemes.extend([
        letters("ijk"),
        letters("xyz"),
        letters("uvw"),
        numbered(&stem.repeat(2)),
        numbered(&format!("{stem}_")),
    ]);
    schemes.retain(|names| names.len() == count);
    schemes
}

impl Renamer {
    pub fn rename(&mut self, model: &Model, formula: &Expr) -> Expr {
        let mut bound = Vec::new();
        collect_bound(formula, &mut bound);
        let mut renaming: Vec<(Local, Local)> = Vec::new();
        for local in &bound {
            if renaming.iter().any(|pair| pair.0 == *local) {
                continue;
            }
            let alike: Vec<&Local> = bound
                .iter()
                .filter(|other| stem(other) == stem(local))
                .collect();
            let is_free = |name: &String| {
                let is_wanted =
                    name != stem(local) && bound.iter().any(|other| stem(other) == name);
                !is_wanted
                    && !model.is_taken(name)
                    && renaming.iter().all(|pair| *pair.1.name != **name)
            };
            // With no scheme free, the names stay and the printer tells them apart.
            let names = schemes(model, stem(local), alike.len())
                .into_iter()
                .find(|names| names.iter().all(is_free));
            for (old, name) in alike.into_iter().zip(names.unwrap_or_default()) {
                renaming.push((
                    old.clone(),
                    self.locals
                        .entry(name)
                        .or_insert_with_key(|name| Local::fresh(name))
                        .clone(),
                ));
            }
        }
        apply(formula, &renaming)
    }
}

fn apply(expr: &Expr, renaming: &[(Local, Local)]) -> Expr {
    let new = |old: &Local| {
        renaming
            .iter()
            .find(|pair| pair.0 == *old)
            .map_or(old, |pair| &pair.1)
            .clone()
    };
    match expr.kind() {
        Kind::Local(local, args) if args.is_empty() => Expr::local(&new(local)),
        Kind::Bind(binder, bounds, body) => {
            let bounds = bounds.iter().map(|bound| Bound {
                pattern: match &bound.pattern {
                    Pattern::Name(local) => Pattern::Name(new(local)),
                    Pattern::Tuple(locals) => Pattern::Tuple(locals.iter().map(new).collect()),
                },
                set: apply(&bound.set, renaming),
            });
            Expr::new(Kind::Bind(*binder, bounds.collect(), apply(body, renaming)))
        }
        _ => expr.map_children(|child| apply(child, renaming)),
    }
}
