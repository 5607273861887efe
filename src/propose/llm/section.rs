//! Fitting a list into its share of the prompt.

/// One item of a list. Its detail is the first thing to go when room is short.
pub(super) struct Item {
    pub summary: String,
    pub detail: String,
}

impl Item {
    pub fn plain(summary: String) -> Item {
        let detail = String::new();
        Item { summary, detail }
    }
}

/// A Markdown list of as many summaries as fit in `budget` bytes, then as many of their details.
pub(super) fn list(items: impl IntoIterator<Item = Item>, budget: usize) -> String {
    let items: Vec<Item> = items.into_iter().collect();
    if items.is_empty() {
        return "None.".into();
    }
    let mut room = budget;
    let mut take = |text: String| {
        room = room.checked_sub(text.len())?;
        Some(text)
    };
    let mut lines: Vec<String> = (items.iter())
        .map_while(|item| take(format!("- {}\n", indented(&item.summary))))
        .collect();
    for (line, item) in lines.iter_mut().zip(&items) {
        if !item.detail.is_empty() {
            line.extend(take(format!("  {}\n", indented(&item.detail))));
        }
    }
    if lines.len() < items.len() {
        lines.push(format!("({} more left out.)", items.len() - lines.len()));
    }
    lines.concat().trim_end().to_owned()
}

fn indented(text: &str) -> String {
    text.replace('\n', "\n  ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn details_go_before_summaries_do() {
        let fitted = |budget| {
            let item = |name: &str| Item {
                summary: name.into(),
                detail: "x\ny".into(),
            };
            list([item("a"), item("b")], budget)
        };
        assert_eq!(fitted(24), "- a\n  x\n  y\n- b\n  x\n  y");
        assert_eq!(fitted(23), "- a\n  x\n  y\n- b");
        assert_eq!(fitted(8), "- a\n- b");
        assert_eq!(fitted(7), "- a\n(1 more left out.)");
        assert_eq!(list([], 9), "None.");
    }
}
