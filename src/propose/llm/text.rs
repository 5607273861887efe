//! Taming text that came from outside.

/// The text on one line with no control characters, cut to about `limit` bytes.
pub(super) fn excerpt(text: &str, limit: usize) -> String {
    let words = text.split(|c: char| c.is_whitespace() || c.is_control());
    let line = words.filter(|word| !word.is_empty()).collect::<Vec<_>>();
    clip(&line.join(" "), limit)
}

/// The text cut to about `limit` bytes, with a mark where it was cut.
pub(super) fn clip(text: &str, limit: usize) -> String {
    if text.len() <= limit {
        return text.to_owned();
    }
    format!("{} [...]", &text[..text.floor_char_boundary(limit)])
}

pub(super) fn is_name_character(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_excerpt_is_one_short_plain_line() {
        assert_eq!(excerpt(" a\r\n\tb\u{1b}[2J ", 99), "a b [2J");
        assert_eq!(excerpt("∀∀∀", 4), "∀ [...]");
    }
}
