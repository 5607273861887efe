//! A PlusCal algorithm: whether its translation is missing or stale, and making one.

use super::placement::{Edit, words};
use crate::model::{Error, ErrorKind};
use crate::process::Workspace;
use crate::stop::Stop;
use crate::verify::tlc::Tlc;
use std::collections::HashSet;
use std::ops::Range;
use std::path::Path;

/// The constant that the translator declares for variables with no initial value.
pub(crate) const DEFAULT_VALUE: &str = "defaultInitValue";

const KEYWORDS: &str = "algorithm assert await begin call define do either else elsif end fair \
    goto if macro or print procedure process return skip then variable variables when while with";

/// The bytes of a module's algorithm, and of its translation.
pub(crate) struct Algorithm<'a> {
    text: &'a str,
    /// From `--algorithm` to the end of its comment.
    source: Range<usize>,
    /// Whole lines, from the first marker to the second.
    markers: Option<Range<usize>>,
}

/// A word of the algorithm that its translation lacks.
#[derive(Debug)]
pub(crate) struct Stale {
    pub range: Range<usize>,
    pub message: String,
}

impl Algorithm<'_> {
    pub fn find(text: &str) -> Option<Algorithm<'_>> {
        let is_start = |at: &usize| {
            let rest = &text[at + 2..];
            let rest = rest.strip_prefix("fair").map_or(rest, str::trim_start);
            let line = text[..*at].rsplit('\n').next().unwrap_or_default();
            rest.starts_with("algorithm") && !line.contains("\\*")
        };
        let dashes = text.match_indices('-').map(|(at, _)| at);
        let start = (dashes.filter(|at| text[*at..].starts_with("--"))).find(is_start)?;
        Some(Algorithm {
            text,
            source: start..start + comment_end(&text[start..])?,
            markers: markers(text),
        })
    }

    /// The markers alone, as a template has them, are no translation.
    pub fn is_translated(&self) -> bool {
        let markers = self.markers.clone();
        markers.is_some_and(|range| !words_in(self.text, range).is_empty())
    }

    /// Only new names and numbers can be seen: the translator's checksum is of its own parse tree.
    pub fn staleness(&self) -> Option<Stale> {
        let translated = words_in(self.text, self.markers.clone()?);
        let mut known: HashSet<&str> = translated.iter().map(|(word, _)| *word).collect();
        known.extend(KEYWORDS.split(' '));
        let source = words_in(self.text, self.source.start..self.end()?);
        let mut is_in_macro = false;
        for pair in source.windows(2).filter(|_| !translated.is_empty()) {
            let (before, (word, range)) = (pair[0].0, &pair[1]);
            // A macro may be unused, and its parameters are substituted.
            match (before, *word) {
                ("end", "macro") | (_, "process" | "procedure") => is_in_macro = false,
                (_, "macro") => is_in_macro = true,
                ("macro" | "algorithm", name) => drop(known.insert(name)),
                _ if is_in_macro || known.contains(word) => {}
                // A loop with a single label is translated with no `pc`, and so with no label.
                _ if !known.contains("pc") && is_label(&self.text[range.end..]) => {}
                _ => {
                    let message = format!("the PlusCal translation seems stale: it lacks `{word}`");
                    let range = range.clone();
                    return Some(Stale { range, message });
                }
            }
        }
        None
    }

    /// Prose may follow the algorithm in its comment.
    fn end(&self) -> Option<usize> {
        let words = words_in(self.text, self.source.clone());
        let mut pairs = words.windows(2);
        let closing = pairs.find(|pair| (pair[0].0, pair[1].0) == ("end", "algorithm"));
        let brace = || Some(self.source.start + self.text[self.source.clone()].rfind('}')?);
        closing.map(|pair| pair[0].1.start).or_else(brace)
    }

    /// Runs the translator on a copy of the module `path`. The edit changes only the translation.
    pub fn translate(&self, path: &Path, jar: Option<&Path>, stop: &Stop) -> Result<Edit, Error> {
        let file = path.file_name().unwrap_or_default().to_string_lossy();
        let tools = Tlc::find(jar).map_err(|cause| {
            let message = format!("{file} needs a PlusCal translation, and {}", cause.message);
            let help = cause.help.clone().unwrap_or_default();
            Error::new(ErrorKind::Input, message).with_help(format!("{}; or {help}", advice(path)))
        })?;
        let workspace = Workspace::empty()?;
        workspace.write("Algorithm.tla", self.text)?;
        let output = tools.run(&workspace, "pcal.trans", &["-nocfg", "Algorithm.tla"], stop)?;
        stop.check()?;
        let result = std::fs::read(workspace.path().join("Algorithm.tla")).unwrap_or_default();
        let result = String::from_utf8_lossy(&result).replace("\r\n", "\n");
        let is_done = output.status.is_some_and(|status| status.success())
            && Algorithm::find(&result).is_some_and(|new| new.is_translated());
        let Some(translation) = markers(&result).filter(|_| is_done) else {
            let said = output.text.rsplit("error:").next().unwrap_or_default();
            let said = said.split_whitespace().collect::<Vec<_>>().join(" ");
            let message = format!("the PlusCal translator rejects {file}: {said}");
            return Err(Error::new(ErrorKind::Input, message));
        };
        Ok(self.placed(&result[translation]))
    }

    fn placed(&self, translation: &str) -> Edit {
        let after = line_end(self.text, self.source.end);
        Edit {
            range: self.markers.clone().unwrap_or(after..after),
            text: match self.text.contains("\r\n") {
                true => translation.replace('\n', "\r\n"),
                false => translation.to_owned(),
            },
        }
    }
}

/// How the user can translate the module `path`.
pub(crate) fn advice(path: &Path) -> String {
    let file = path.file_name().unwrap_or_default().display();
    format!(
        "use \"Parse module\" of the TLA+ extension, or run java -cp tla2tools.jar pcal.trans {file}"
    )
}

/// Given the text after a word.
fn is_label(rest: &str) -> bool {
    let rest = rest.trim_start();
    rest.starts_with(':') && !rest.starts_with(":=")
}

/// Where the `*)` stands that closes the comment around `text`.
fn comment_end(text: &str) -> Option<usize> {
    let (bytes, mut at, mut depth) = (text.as_bytes(), 0, 0);
    loop {
        match bytes.get(at..at + 2)? {
            b"*)" if depth == 0 => return Some(at),
            b"*)" => (at, depth) = (at + 2, depth - 1),
            b"(*" => (at, depth) = (at + 2, depth + 1),
            _ => at += 1,
        }
    }
}

fn line_end(text: &str, at: usize) -> usize {
    text[at..].find('\n').map_or(text.len(), |end| at + end + 1)
}

fn markers(text: &str) -> Option<Range<usize>> {
    let marker = |from: usize, word: &str| {
        let mut start = from;
        for line in text[from..].split_inclusive('\n') {
            let rest = line.trim_start().strip_prefix("\\*").unwrap_or_default();
            let mut words = rest.trim_start_matches('*').split_whitespace();
            if words.next() == Some(word)
                && words.next().is_some_and(|w| w.starts_with("TRANSLATION"))
            {
                return Some(start..start + line.len());
            }
            start += line.len();
        }
        None
    };
    let begin = marker(0, "BEGIN")?;
    Some(begin.start..marker(begin.end, "END")?.end)
}

/// Outside comments and strings.
fn words_in(text: &str, range: Range<usize>) -> Vec<(&str, Range<usize>)> {
    const HEADER: &str = "---- MODULE _ ----\n";
    let module = format!("{HEADER}{}", &text[range.clone()]);
    let place = |at: usize| range.start + at - HEADER.len();
    let found = words(&module).filter(|(_, at)| at.start >= HEADER.len());
    let found = found.map(|(_, at)| place(at.start)..place(at.end));
    found.map(|at| (&text[at.clone()], at)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stale(algorithm: &str) -> Option<String> {
        stale_with(algorithm, "pc")
    }

    fn stale_with(algorithm: &str, more: &str) -> Option<String> {
        let text = format!(
            "(* {algorithm} and some prose *)\n\\* BEGIN TRANSLATION\nA == x' = 1 /\\ {more}\n\\* END TRANSLATION"
        );
        let stale = Algorithm::find(&text).unwrap().staleness()?;
        Some(text[stale.range].to_owned())
    }

    #[test]
    fn a_translation_is_stale_if_it_lacks_a_word() {
        let braces = "--fair algorithm M { variable x; { A: x := 1 (* a remark *) } }";
        let keywords = "--algorithm M macro set(v) begin v := 9 end macro; \
                        begin A: set(x); x := 1 end algorithm";
        for algorithm in [braces, keywords] {
            assert_eq!(stale(algorithm), None);
            assert_eq!(stale(&algorithm.replace("A:", "B:")).unwrap(), "B");
            assert_eq!(stale_with(&algorithm.replace("A:", "B:"), "TRUE"), None);
            assert_eq!(stale(&algorithm.replace(":= 1", ":= 2")).unwrap(), "2");
        }
    }

    #[test]
    fn a_translation_goes_between_its_markers_or_after_the_algorithm() {
        let algorithm = "(* --algorithm M { skip (* *) } *) \r\n";
        let markers = "\\* BEGIN TRANSLATION\r\n\\* END TRANSLATION\r\n";
        for (before, old) in [("", ""), ("One == 1\r\n", markers)] {
            let text = format!("{algorithm}{before}{old}====");
            let found = Algorithm::find(&text).unwrap();
            assert!(!found.is_translated());
            let placed = super::super::placement::apply(&text, &[found.placed("new\n")]);
            assert_eq!(placed, format!("{algorithm}{before}new\r\n===="));
        }
    }
}
