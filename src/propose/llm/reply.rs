//! Finding the clauses in a reply.
//!
//! A JSON parser will not do. Models wrap their JSON in prose, stop halfway through it, and write
//! TLA+ backslashes singly, which makes it invalid (`\in`) or valid and wrong (`\notin`, `\/`).

use serde::de::IgnoredAny;

/// Each try may read to the end of the reply, so their number is bounded.
const MOST_OBJECTS: usize = 400;

/// The TLA+ operators that JSON would read as a control character and some letters.
const MISREAD_OPERATORS: [(char, &str); 6] = [
    ('\n', "\\notin"),
    ('\n', "\\neg"),
    ('\t', "\\times"),
    ('\u{c}', "\\forall"),
    ('\u{8}', "\\bullet"),
    ('\u{8}', "\\bigcirc"),
];

/// A clause as the model wrote it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Suggestion {
    pub name: Option<String>,
    pub text: String,
}

/// Every complete object with a `clause`, wherever it stands. One that was cut off is left out,
/// since half a clause may still parse.
pub(super) fn suggestions(reply: &str) -> Vec<Suggestion> {
    let mut rest = without_reasoning(reply);
    let mut found = Vec::new();
    let mut tries = 0;
    while let Some((_, inside)) = rest.split_once('{') {
        rest = inside;
        if key(inside).is_none() {
            continue;
        }
        if let Some((suggestion, after)) = object(inside) {
            found.push(suggestion);
            rest = after;
        }
        tries += 1;
        if tries == MOST_OBJECTS {
            break;
        }
    }
    found
}

/// Local models put their drafts in the text, between tags.
pub(super) fn without_reasoning(reply: &str) -> &str {
    match reply.rsplit_once("</think>") {
        Some((_, answer)) => answer,
        None if reply.trim_start().starts_with("<think>") => "",
        None => reply,
    }
}

/// Reads an object from after its `{`. Like the functions below, also returns the text that is left.
fn object(mut rest: &str) -> Option<(Suggestion, &str)> {
    let (mut name, mut clause) = (None, None);
    loop {
        let (key, value) = key(rest)?;
        if let Some(inside) = value.strip_prefix('"') {
            let (raw, after) = string(inside)?;
            match key {
                "clause" => clause = Some(unescape(raw)),
                "clause_name" | "name" => name = Some(unescape(raw)),
                _ => {}
            }
            rest = after;
        } else {
            let mut values = serde_json::Deserializer::from_str(value).into_iter::<IgnoredAny>();
            values.next()?.ok()?;
            rest = &value[values.byte_offset()..];
        }
        rest = skip_comma(rest);
        if let Some(after) = rest.strip_prefix('}') {
            return clause.map(|text| (Suggestion { name, text }, after));
        }
    }
}

fn skip_comma(text: &str) -> &str {
    let text = text.trim_start();
    text.strip_prefix(',').unwrap_or(text).trim_start()
}

/// Reads `"key":`.
fn key(text: &str) -> Option<(&str, &str)> {
    let (key, rest) = text.trim_start().strip_prefix('"')?.split_once('"')?;
    Some((key, rest.trim_start().strip_prefix(':')?.trim_start()))
}

/// Reads a string from after its first quote. A TLA+ string inside it may have bare quotes.
fn string(text: &str) -> Option<(&str, &str)> {
    let mut in_tla_string = false;
    let mut bytes = text.bytes().enumerate();
    while let Some((at, byte)) = bytes.next() {
        if byte == b'\\' {
            bytes.next();
        } else if byte == b'"' {
            let after = &text[at + 1..];
            let next = skip_comma(after);
            if !in_tla_string && (next.starts_with('}') || key(next).is_some()) {
                return Some((&text[..at], after));
            }
            in_tla_string = !in_tla_string;
        }
    }
    None
}

/// Decodes JSON's escapes, except where the backslash must be TLA+'s.
fn unescape(raw: &str) -> String {
    let mut text = String::new();
    let mut rest = raw;
    while let Some((before, escape)) = rest.split_once('\\') {
        text.push_str(before);
        let (character, length) = match escape.chars().next() {
            Some(same @ ('\\' | '"')) => (same, 1),
            // An escaped slash of `\/`, `/\` or `/=`. Any other `\/` is a disjunction.
            Some('/') if text.ends_with('\\') || is_rest_of_operator(&escape[1..]) => ('/', 1),
            Some('n') => ('\n', 1),
            Some('t') => ('\t', 1),
            Some('r') => ('\r', 1),
            Some('u') => code_point(&escape[1..]).map_or(('\\', 0), |character| (character, 5)),
            _ => ('\\', 0),
        };
        text.push(character);
        rest = &escape[length..];
    }
    text.push_str(rest);
    undouble_backslashes(&restore_operators(text))
}

fn is_rest_of_operator(text: &str) -> bool {
    text.starts_with("\\\\") || text.starts_with('=')
}

fn code_point(digits: &str) -> Option<char> {
    char::from_u32(u32::from_str_radix(digits.get(..4)?, 16).ok()?)
}

/// Also mends text that was misread before it reached us.
fn restore_operators(mut text: String) -> String {
    for (control, operator) in MISREAD_OPERATORS {
        let misread = format!("{control}{}", &operator[2..]);
        let mut pieces = text.split(&misread);
        let mut mended = pieces.next().unwrap_or_default().to_owned();
        for piece in pieces {
            let is_longer_name = piece.starts_with(super::text::is_name_character);
            mended += if is_longer_name { &misread } else { operator };
            mended += piece;
        }
        text = mended;
    }
    text
}

/// Mends text that was escaped twice. In `/\\A` the two backslashes belong to two operators.
fn undouble_backslashes(text: &str) -> String {
    let mut pieces = text.split("\\\\");
    let mut mended = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let are_two = mended.ends_with('/') && piece.starts_with(char::is_alphabetic);
        mended += if are_two { "\\\\" } else { "\\" };
        mended += piece;
    }
    mended
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(reply: &str) -> Vec<String> {
        suggestions(reply).into_iter().map(|s| s.text).collect()
    }

    const CLAUSES: [&str; 7] = [
        r"\A n \in Node : n \notin voted \/ \neg done /\ x /= 1",
        r"r \subseteq (A \times B) \union (C \ D) \cup {}",
        r"\forall x \in S : \exists y \in T : x \bullet y",
        r#"pc[p] \in {"a", "b"} => m = [type |-> "c"] /\ s = "d""#,
        r"a /\\A x \in S : b",
        "/\\ a\n/\\ \\/ b\n   \\/ negated\n/\\ c =>\negg",
        "∀ x ∈ S : x ≠ 1",
    ];

    #[test]
    fn correct_json_is_read_as_json() {
        for clause in CLAUSES {
            let json = serde_json::json!([{"clause_name": "A", "clause": clause}]).to_string();
            assert_eq!(texts(&json), [clause]);
            assert_eq!(texts(&json.replace('/', "\\/")), [clause]);
        }
        assert_eq!(texts(r#"{"clause": "x \u2260 1 \u003c 2"}"#), ["x ≠ 1 < 2"]);
    }

    #[test]
    fn text_that_was_not_escaped_at_all_is_read_as_tla() {
        for clause in CLAUSES.iter().filter(|clause| !clause.contains(r"\\")) {
            let reply = format!(r#"[{{"clause": "{clause}", "clause_name": "A"}}]"#);
            assert_eq!(texts(&reply), [*clause]);
        }
    }

    #[test]
    fn escaping_twice_or_unevenly_is_mended() {
        let twice = r#"{"clause": "a /\\\\ x \\\\in S \\\\/ b"}"#;
        assert_eq!(texts(twice), [r"a /\ x \in S \/ b"]);
        let uneven = r#"{"clause": "x \\in S /\ y \notin T"}"#;
        assert_eq!(texts(uneven), [r"x \in S /\ y \notin T"]);
        let misread = "{\"clause\": \"x \notin S \times T\"}";
        assert_eq!(texts(misread), [r"x \notin S \times T"]);
    }

    #[test]
    fn surroundings_are_ignored() {
        let reply = r#"<think>{"clause": "draft"}</think> Sets like {"a", "b"} and {n1 matter.
            ```json
            {"clauses": [
              {"name": "A", "why": "it is \"so\"", "blocks": [1, {"x": 2}], "clause": "a",},
              {"clause_name": "B", "clause": null},
              {"clause": "b", "rank": 2},
            ]}
            ```
            Also {"clause_name": "C", "clause": "c"}, I hope."#;
        let found = suggestions(reply);
        let names: Vec<_> = found.iter().map(|s| s.name.as_deref()).collect();
        assert_eq!(names, [Some("A"), None, Some("C")]);
        assert_eq!(texts(reply), ["a", "b", "c"]);
        assert!(texts(r#"<think>{"clause": "draft"}"#).is_empty());
    }

    #[test]
    fn a_reply_cut_anywhere_gives_only_whole_clauses() {
        let objects = CLAUSES.map(|clause| serde_json::json!({"clause": clause}).to_string());
        let reply = format!("[{}]", objects.join(", "));
        for (end, _) in reply.char_indices() {
            let whole = objects.iter().filter(|o| reply[..end].contains(*o)).count();
            assert_eq!(texts(&reply[..end]), CLAUSES[..whole]);
        }
    }

    #[test]
    fn endless_nesting_is_survived() {
        for unit in ["{", "{\"a\":", "{\"a\":[", "{\"clause\":\"", "\\"] {
            assert!(texts(&unit.repeat(20_000)).is_empty());
        }
    }
}
