//! A query in SMT-LIB, and the values in a solver's reply.

use super::term::{Assignment, Head, Term, Terms};
use crate::stop::with_stack;
use rustc_hash::FxHashSet;
use std::fmt::Write;

fn numeral(number: i64) -> String {
    match number < 0 {
        true => format!("(- {})", number.unsigned_abs()),
        false => number.to_string(),
    }
}

impl Terms {
    /// Asks whether `goal` can be true, and for the values of its free Booleans and integers.
    pub(super) fn script(&self, goal: Term) -> String {
        let (mut text, mut asked, mut declared) =
            (String::new(), String::new(), FxHashSet::default());
        for part in self.cone(goal) {
            let (name, sort, args) = match self.node(part) {
                (Head::Flag(name), args) => (name, "Bool", args),
                (Head::Unknown(name), args) => (name, "Int", args),
                _ => continue,
            };
            if !args.is_empty() {
                if declared.insert(name) {
                    let _ = writeln!(
                        text,
                        "(declare-fun f{name} ({}) {sort})",
                        "Int ".repeat(args.len())
                    );
                }
                continue;
            }
            let (name, (low, high)) = (format!("t{}", part.0), self.range(part));
            let _ = writeln!(text, "(declare-fun {name} () {sort})");
            text.extend(low.map(|low| format!("(assert (<= {} {name}))\n", numeral(low))));
            text.extend(high.map(|high| format!("(assert (<= {name} {}))\n", numeral(high))));
            let _ = write!(asked, " {name}");
        }
        text += "(assert ";
        self.write_scope(goal, &mut FxHashSet::default(), &mut text);
        text += ")\n(check-sat)\n";
        if !asked.is_empty() {
            let _ = writeln!(text, "(get-value ({asked}))");
        }
        text
    }

    /// `root`, after a `let` for each of its parts that has no name yet.
    fn write_scope(&self, root: Term, named: &mut FxHashSet<Term>, text: &mut String) {
        let (mut open, mut own) = (vec![root], FxHashSet::default());
        while let Some(part) = open.pop() {
            match self.node(part) {
                (Head::Bound(_), _) | (Head::Flag(_) | Head::Unknown(_), []) => {}
                (head, args) => {
                    if !named.contains(&part) && own.insert(part) && head != Head::Forall {
                        open.extend(args);
                    }
                }
            }
        }
        let mut own = Vec::from_iter(own);
        own.sort_unstable();
        for &part in &own {
            let _ = write!(text, "(let ((t{} ", part.0);
            self.write_node(part, named, text);
            text.push_str("))\n");
            named.insert(part);
        }
        let _ = write!(text, "t{}{}", root.0, ")".repeat(own.len()));
        own.iter().for_each(|part| _ = named.remove(part));
    }

    fn write_node(&self, term: Term, named: &mut FxHashSet<Term>, text: &mut String) {
        let (head, args) = self.node(term);
        let operator = match head {
            Head::Number(number) => return text.push_str(&numeral(number)),
            Head::And if args.is_empty() => return text.push_str("true"),
            Head::Forall => {
                let (bound, body) = args.split_at(args.len() - 1);
                let bound: String = bound.iter().map(|it| format!("(t{} Int)", it.0)).collect();
                let _ = write!(text, "(forall ({bound}) ");
                with_stack(|| self.write_scope(body[0], named, text));
                return text.push(')');
            }
            Head::Flag(name) | Head::Unknown(name) | Head::Bound(name) => &format!("f{name}"),
            Head::Not => "not",
            Head::And => "and",
            Head::If => "ite",
            Head::Eq => "=",
            Head::Le => "<=",
            Head::Add => "+",
            Head::Mul => "*",
            Head::Div => "div",
            Head::Mod => "mod",
        };
        let _ = write!(text, "({operator}");
        args.iter().for_each(|arg| _ = write!(text, " t{}", arg.0));
        text.push(')');
    }
}

/// The reply to `get-value`.
pub(super) fn read_values(reply: &str) -> Option<Assignment> {
    let words = reply.split(|c: char| c.is_whitespace() || c == '(' || c == ')');
    let (mut words, mut values) = (words.filter(|word| !word.is_empty()), Assignment::default());
    while let Some(name) = words.next() {
        let value = match words.next()? {
            "true" => 1,
            "false" => 0,
            "-" => words.next()?.parse::<i64>().ok()?.checked_neg()?,
            digits => digits.parse().ok()?,
        };
        values.insert(Term(name.strip_prefix('t')?.parse().ok()?), value);
    }
    Some(values)
}
