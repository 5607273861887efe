//! What stands around a proof: a module of its own, or the spec with the theorem in it.

use super::script::{Text, by};
use crate::syntax::outline;
use std::ops::Range;

pub(super) struct Heading {
    pub module: String,
    /// Those of tlapm's library that the spec has already.
    pub libraries: Vec<String>,
    pub frame: Frame,
}

pub(super) enum Frame {
    /// The modules that it extends.
    Own(Vec<String>),
    Spec(Site),
}

/// An open theorem, where its proof goes.
#[derive(Clone, Debug)]
pub(crate) struct Site {
    /// The whole module.
    pub text: String,
    /// From the start of a line, through the theorem, to the end of what stands for its proof.
    pub range: Range<usize>,
    /// The part of that range which stays: any comment, and the statement.
    pub kept: usize,
}

impl Site {
    pub(super) fn statement(&self) -> &str {
        &self.text[self.range.start..self.kept]
    }

    /// Where to put what, for the module to extend `modules` too.
    fn import(&self, modules: &[String]) -> (usize, String) {
        let (outline, list) = (outline(&self.text), modules.join(", "));
        let header = outline.module.map_or(0, |module| module.range.end);
        match outline.extends.first() {
            _ if modules.is_empty() => (0, String::new()),
            // Where two modules define one name, tlapm takes the later.
            Some(first)
                if self.text[first.range.end..]
                    .lines()
                    .next()
                    .is_some_and(|it| !it.contains('\\')) =>
            {
                (first.range.start, format!("{list}, "))
            }
            Some(first) => (first.range.start, format!("{list},\n        ")),
            None => {
                let rest = &self.text[header..];
                let rule = rest.trim_start().trim_start_matches('-');
                (self.text.len() - rule.len(), format!("\nEXTENDS {list}"))
            }
        }
    }
}

/// For each obligation, tlapm rewrites all that follows `TLAPS` once for each of its pragmas.
fn in_order(mut libraries: Vec<String>) -> Vec<String> {
    libraries.sort_by_key(|module| module == "TLAPS");
    libraries
}

impl Heading {
    fn missing(&self, needed: &[&str]) -> Vec<String> {
        let mut modules = in_order(by(["TLAPS"]).and(needed).facts);
        modules.retain(|module| !self.libraries.contains(module));
        modules
    }

    /// `needed` are the modules of tlapm's library that the proof cites.
    pub fn open(&self, text: &mut Text, comment: &str, needed: &[&str]) {
        match &self.frame {
            Frame::Own(extends) => {
                text.push(&format!("---- MODULE {} ----", self.module));
                text.comment(comment);
                // Where two modules define one name, tlapm takes the later.
                let libraries = in_order(by(["TLAPS"]).and(needed).and(&self.libraries).facts);
                let modules = by(libraries).and(extends);
                text.push(&format!("EXTENDS {}", modules.facts.join(", ")));
            }
            Frame::Spec(site) => {
                let (at, import) = site.import(&self.missing(needed));
                let before = &site.text[at..site.range.start];
                let before = before.strip_suffix('\n').unwrap_or(before);
                text.push(&format!("{}{import}{before}", &site.text[..at]));
                text.first_line = text.lines.len() + 1;
                text.comment(comment);
            }
        }
    }

    /// Ends the module. For a proof in the spec, gives the edits that make the spec this text.
    pub fn close(&self, text: &mut Text, needed: &[&str]) -> Vec<(Range<usize>, String)> {
        let Frame::Spec(site) = &self.frame else {
            text.push("====");
            return Vec::new();
        };
        let (at, import) = site.import(&self.missing(needed));
        let proof = text.lines[text.first_line - 1..].join("\n");
        text.last_line = text.lines.len();
        let last = text.lines.pop().unwrap_or_default();
        text.push(&(last + &site.text[site.range.end..]));
        let import = (!import.is_empty()).then_some((at..at, import));
        import
            .into_iter()
            .chain([(site.range.clone(), proof)])
            .collect()
    }
}
