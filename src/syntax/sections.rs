//! What may follow the first module in its file: more modules, and a configuration.

/// Where the line `---- MODULE name ----` starts.
pub(crate) fn module_offset(text: &str, name: &str) -> Option<usize> {
    let mut lines = lines(text);
    lines.find_map(|(offset, line)| is_header(line, "MODULE", name).then_some(offset))
}

/// The lines between `---- CONFIG name ----` and `====`, after enough empty ones to keep their
/// numbers.
pub(crate) fn configuration(text: &str, name: &str) -> Option<String> {
    let mut lines = lines(text).map(|(_, line)| line);
    let header = lines.position(|line| is_header(line, "CONFIG", name))?;
    let body: String = lines.take_while(|line| !line.starts_with("====")).collect();
    Some("\n".repeat(header + 1) + &body)
}

fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    text.split_inclusive('\n').scan(0, |end, line| {
        *end += line.len();
        Some((*end - line.len(), line))
    })
}

fn is_header(line: &str, keyword: &str, name: &str) -> bool {
    let words = line.trim_end().trim_matches('-').split_whitespace();
    line.starts_with("----") && words.eq([keyword, name])
}
