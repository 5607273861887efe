//! Reads a proof that a language model wrote. It is taken apart and written anew, so nothing in it
//! can assume a fact, leave a step out or reach beyond its own step.

use super::script::{Citation, Proof, Step};
use crate::syntax::{FileId, is_identifier, parse_module};

/// Deeper proofs are refused.
const MAX_DEPTH: usize = 8;

/// A step as it is written, from its label to the next one.
struct Written {
    level: usize,
    label: String,
    /// With blanks for the label, so that bullets stay in line.
    text: String,
}

/// The level and the length of the `<2>1` that `text` starts with.
fn label(text: &str) -> Option<(usize, usize)> {
    let (level, rest) = text.strip_prefix('<')?.split_once('>')?;
    let name = rest.len()
        - rest
            .trim_start_matches(|c: char| c.is_ascii_alphanumeric())
            .len();
    let is_number = level.bytes().all(|it| it.is_ascii_digit());
    Some((
        level.parse().ok().filter(|_| is_number)?,
        level.len() + 2 + name,
    ))
}

/// Where the first whole `word` of `words` is.
fn find_word(text: &str, words: &[&str]) -> Option<usize> {
    let is_letter = |c: char| c.is_ascii_alphanumeric() || matches!(c, '_' | '"');
    let found = words.iter().flat_map(|word| text.match_indices(word));
    let whole = found.filter(|(at, word)| {
        !text[..*at].ends_with(is_letter) && !text[at + word.len()..].starts_with(is_letter)
    });
    whole.map(|it| it.0).min()
}

/// A proof whose steps start at `level`, and that cites no names but `facts`. An error says why not.
pub(super) fn read(text: &str, level: usize, facts: &[String]) -> Result<Proof, String> {
    let lines = text.lines().map(|it| it.split(r"\*").next().unwrap_or(it));
    let (mut head, mut steps) = (String::new(), Vec::<Written>::new());
    for line in lines {
        if !line.bytes().all(|it| (b' '..=b'~').contains(&it)) || line.contains("(*") {
            return Err("write it in plain ASCII, with no tabs and no comments".into());
        }
        let last = steps.last().map_or(&head, |it| &it.text).trim_end();
        let is_cited = last.ends_with(',') || last.ends_with("BY");
        let start = line.len() - line.trim_start().len();
        if let Some((level, length)) = label(&line[start..]).filter(|_| !is_cited) {
            let rest = line[start + length..].trim_start_matches('.');
            steps.push(Written {
                level,
                label: line[start..start + length].to_owned(),
                text: format!("{rest:>0$}", line.len()),
            });
        } else {
            *steps.last_mut().map_or(&mut head, |it| &mut it.text) += &format!("\n{line}");
        }
    }
    steps.reverse();
    let proof = Reader {
        steps,
        facts,
        level,
    }
    .proof(&head, level)?;
    proof.ok_or_else(|| "there is no proof in it".into())
}

struct Reader<'a> {
    /// The next one last.
    steps: Vec<Written>,
    facts: &'a [String],
    level: usize,
}

impl Reader<'_> {
    /// `text` is what follows a statement. With no `BY` there, steps of `level` or more must follow.
    fn proof(&mut self, text: &str, level: usize) -> Result<Option<Proof>, String> {
        let text = text.trim();
        let text = text.strip_prefix("PROOF").unwrap_or(text).trim();
        let next = self.steps.last().map(|it| it.level);
        let proof = match next.filter(|it| *it >= level && text.is_empty()) {
            Some(deep) if deep > self.level + MAX_DEPTH => return Err("it is too deep".into()),
            Some(level) => self.list(level)?,
            None if text.is_empty() => return Ok(None),
            None if text == "OBVIOUS" => Citation::default().into(),
            None => self.citation(text)?.into(),
        };
        match self
            .steps
            .last()
            .filter(|it| it.level >= level || level == self.level)
        {
            Some(extra) => Err(format!("{} is out of place", extra.label)),
            None => Ok(Some(proof)),
        }
    }

    fn list(&mut self, level: usize) -> Result<Proof, String> {
        let mut steps = Vec::new();
        while let Some(Written { label, text, .. }) = self.steps.pop_if(|it| it.level == level) {
            let end = find_word(&text, &["BY", "OBVIOUS", "OMITTED", "PROOF"]);
            let (claim, rest) = text.split_at(end.unwrap_or(text.len()));
            let proof = self.proof(rest, level + 1)?;
            let is_last = claim.trim() == "QED";
            if !is_last && !is_statement(claim) {
                return Err(format!(
                    "{label} is not one assertion, ASSUME/PROVE, SUFFICES, CASE or PICK"
                ));
            }
            let proof = proof.ok_or(format!("{label} has no proof"))?;
            let statement = match claim.trim() {
                line if !line.contains('\n') => line.to_owned(),
                _ => format!("\n{}", claim.trim_end()),
            };
            steps.push(Step::new(label, statement, proof));
            if is_last {
                return Ok(Proof::Steps(steps));
            }
        }
        Err(format!("the steps of level <{level}> do not end in QED"))
    }

    fn citation(&self, text: &str) -> Result<Citation, String> {
        let rest = (text.strip_prefix("BY")).ok_or("each proof must be OBVIOUS, a BY or steps")?;
        let (facts, definitions) =
            rest.split_at(find_word(rest, &["DEF", "DEFS"]).unwrap_or(rest.len()));
        let definitions = definitions.trim_start_matches(|c: char| c.is_ascii_uppercase());
        let items = |list: &'_ str| {
            let all = list.split(',').map(|it| it.trim().to_owned());
            Vec::from_iter(all.filter(|it| !it.is_empty()))
        };
        let (facts, definitions) = (items(facts), items(definitions));
        let is_known = |it: &String| {
            self.facts.contains(it) || label(it).is_some_and(|label| label.1 == it.len())
        };
        if let Some(unknown) = facts.iter().find(|it| !is_known(it)) {
            return Err(format!(
                "`{unknown}` is not among the facts that may be cited"
            ));
        }
        match definitions
            .iter()
            .find(|it| !it.split('!').all(is_identifier))
        {
            Some(other) => Err(format!("`{other}` is not the name of a definition")),
            None => Ok(Citation::default().and(facts).def(definitions)),
        }
    }
}

/// Whether it is one claim that tlapm will ask a proof of.
fn is_statement(text: &str) -> bool {
    let keyword = ["SUFFICES", "CASE", "PICK"].into_iter();
    let keyword = keyword
        .into_iter()
        .find(|it| find_word(text.trim_start(), &[it]) == Some(0));
    let claim = match keyword {
        Some("PICK") => text.replacen("PICK", r"\E  ", 1),
        Some(word) => text.replacen(word, &" ".repeat(word.len()), 1),
        None => text.to_owned(),
    };
    let module = format!("---- MODULE Step ----\nTHEOREM\n{claim}\n====");
    let (parsed, errors) = parse_module(FileId(0), &module);
    let spans_all = |span: crate::syntax::Span| module[span.range()] == *claim.trim();
    errors.is_empty()
        && find_word(text, &["INSTANCE"]).is_none()
        && parsed.is_some_and(
            |it| matches!(&it.theorems[..], [only] if only.statement.is_some_and(spans_all)),
        )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::proof::script::Text;

    fn rewritten(text: &str) -> Result<String, String> {
        let (proof, mut text) = (read(text, 2, &["Known".into()])?, Text::default());
        text.proof(&proof, 0, &|_| Proof::Omitted);
        Ok(text.lines.join("\n"))
    }

    #[test]
    fn a_proof_is_written_anew() {
        let given = r"PROOF
<2>a. PICK n \in S : n > 0 BY Known,
     <1>1 DEFS Op \* a remark
<2>b ASSUME NEW m, m = n PROVE m > 0
   <4>1. CASE m = (1) OBVIOUS
   <4> QED BY <4>1, <2>a
<2>c. QED PROOF BY <2>b";
        let expected = r"<2>a. PICK n \in S : n > 0
  BY Known, <1>1 DEF Op
<2>b. ASSUME NEW m, m = n PROVE m > 0
  <4>1. CASE m = (1)
    OBVIOUS
  <4> QED
    BY <4>1, <2>a
<2>c. QED
  BY <2>b";
        assert_eq!(rewritten(given).as_deref(), Ok(expected));
    }

    #[test]
    fn whatever_could_pass_unchecked_is_refused() {
        for (given, why) in [
            ("", "no proof"),
            ("OMITTED", "must be OBVIOUS"),
            ("<2>1. FALSE\n<2>2. QED BY <2>1", "<2>1 has no proof"),
            ("<2>1. FALSE PROOF\n<2>2. QED BY <2>1", "<2>1 has no proof"),
            ("<2>1. FALSE OMITTED\n<2>2. QED BY <2>1", "must be OBVIOUS"),
            ("<2>1. TRUE OBVIOUS", "do not end in QED"),
            (
                "<2>1. FALSE <2>2. TRUE OBVIOUS\n<2>3. QED BY <2>1",
                "is not one",
            ),
            ("<2>1. USE FALSE OBVIOUS\n<2>2. QED OBVIOUS", "is not one"),
            (
                "<2>1. TRUE AXIOM FALSE OBVIOUS\n<2>2. QED OBVIOUS",
                "is not one",
            ),
            ("<2>1. TRUE\n====\nOBVIOUS\n<2>2. QED OBVIOUS", "is not one"),
            ("OBVIOUS\n<1>2. QED OBVIOUS", "out of place"),
            ("<2>1. QED OBVIOUS\n<2>2. FALSE OBVIOUS", "out of place"),
            ("BY OpenTheorem", "not among the facts"),
            ("BY Spec => []Safe", "not among the facts"),
            (
                "BY Known DEF Op\nASSUME FALSE",
                "not the name of a definition",
            ),
            ("BY Known (*{ by (cheat) }*)", "no comments"),
        ] {
            let refusal = rewritten(given).expect_err(given);
            assert!(refusal.contains(why), "{given}: {refusal}");
        }
    }
}
