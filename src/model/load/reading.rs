//! The order in which TLC first reads each text of a model.
//!
//! It reads the values in the configuration, then the words of each module as SANY parses it,
//! then the string literals of each module, imported modules first.

use super::modules::Loader;
use crate::model::Order;
use crate::syntax::ast::{Imports, Module};
use crate::syntax::config::{Literal, Replacement};
use rustc_hash::{FxHashMap, FxHashSet};

/// Of each module that comes with TLC: its name, what it extends, what it instantiates, and the
/// words in it that could also be a string of a spec.
#[rustfmt::skip]
const STANDARD: &[[&str; 4]] = &[
    ["Naturals", "", "", "Nat a b"],
    ["Integers", "Naturals", "", "Int a 0"],
    ["Reals", "Integers", "", "Real a b m Infinity i r"],
    ["Sequences", "", "Naturals", "Seq S 1 n Len s t i Append e Head Tail SubSeq m Test F 0"],
    ["FiniteSets", "", "Naturals Sequences", "S seq Seq s n 1 Len Cardinality CS T 0 x"],
    ["TLC", "", "Naturals Sequences FiniteSets",
        "Print out val Assert v n i d e x f g S w s Op Perm p 1 Len j Any a b"],
    ["Bags", "TLC", "Naturals", "B n 0 S e 1 B1 B2 d Sum f elt x y Combine i Range r s BB F"],
    ["TLCExt", "", "TLC Integers", "a b err exp e s key n Op val v Trace CE str bool var i"],
    ["Json", "", "Sequences FiniteSets TLC", "F D d value val"],
    ["Randomization", "", "Naturals FiniteSets", "k S T n i 1 5"],
];

#[derive(Default)]
struct Text<'t> {
    words: Vec<&'t str>,
    strings: &'t [String],
    imports: Imports,
}

struct Texts<'t>(FxHashMap<&'t str, Text<'t>>);

impl Loader<'_> {
    pub fn reading_order(&self, root: &Module) -> Order {
        let mut order = Order::default();
        for assignment in &self.config.assignments {
            let value = match &assignment.replacement {
                Replacement::Value(literal) => Some(literal),
                Replacement::Definition(_) => None,
            };
            let literals = assignment.arguments.iter().chain(value);
            literals.for_each(|literal| mention(&mut order, literal));
        }
        let (texts, root) = (self.texts(), root.name.text.as_str());
        let parsed = texts.as_parsed(root).into_iter();
        let words = parsed
            .filter_map(|name| texts.0.get(name))
            .flat_map(|text| &text.words);
        words.for_each(|word| order.mention(word));
        texts.visit(root, &mut FxHashSet::default(), &mut |_| {}, &mut |text| {
            text.strings.iter().for_each(|string| order.mention(string));
        });
        order
    }

    fn texts(&self) -> Texts<'_> {
        let names = |list: &str| list.split_whitespace().map(str::to_owned).collect();
        let standard = STANDARD
            .iter()
            .map(|[name, extended, instantiated, words]| {
                let text = Text {
                    words: words.split(' ').collect(),
                    strings: &[],
                    imports: Imports {
                        extended: names(extended),
                        instantiated: names(instantiated),
                    },
                };
                (*name, text)
            });
        let written = self.written_modules().map(|Module { name, mentions, .. }| {
            let source = &self.sources.file(name.span.file).text;
            let text = Text {
                words: mentions
                    .words
                    .iter()
                    .map(|at| &source[at.range()])
                    .collect(),
                strings: &mentions.strings,
                imports: mentions.imports.clone(),
            };
            (name.text.as_str(), text)
        });
        Texts(standard.chain(written).collect())
    }
}

impl Texts<'_> {
    /// SANY looks from the root for a module that is extended and not yet parsed, and only if
    /// there is none for one that is instantiated.
    fn as_parsed<'s>(&'s self, root: &'s str) -> Vec<&'s str> {
        let (mut parsed, mut known) = (vec![root], FxHashSet::from_iter([root]));
        loop {
            let (mut extended, mut instantiated) = (Vec::new(), Vec::new());
            let unparsed = self.0.keys().filter(|name| !known.contains(*name));
            let collect = &mut |text: &'s Text| {
                extended.extend(&text.imports.extended);
                instantiated.extend(&text.imports.instantiated);
            };
            self.visit(root, &mut unparsed.copied().collect(), collect, &mut |_| {});
            let mut wanted = extended.into_iter().chain(instantiated);
            match wanted.find(|name| known.insert(name)) {
                Some(name) => parsed.push(name),
                None => return parsed,
            }
        }
    }

    /// Calls `before` and `after` around the imports of each module that is not `done`.
    fn visit<'s>(
        &'s self,
        name: &'s str,
        done: &mut FxHashSet<&'s str>,
        before: &mut dyn FnMut(&'s Text),
        after: &mut dyn FnMut(&'s Text),
    ) {
        let Some(text) = self.0.get(name).filter(|_| done.insert(name)) else {
            return;
        };
        before(text);
        for import in text
            .imports
            .extended
            .iter()
            .chain(&text.imports.instantiated)
        {
            self.visit(import, done, before, after);
        }
        after(text);
    }
}

fn mention(order: &mut Order, literal: &Literal) {
    match literal {
        Literal::Number(_) => {}
        Literal::Text(text) | Literal::Word(text) => order.mention(text),
        Literal::Set(items) => items.iter().for_each(|item| mention(order, item)),
    }
}
