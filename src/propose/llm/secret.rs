//! API keys, and keeping them out of everything that is shown or stored.

use std::fmt;

pub(super) const ANTHROPIC_KEY_VARIABLE: &str = "ANTHROPIC_API_KEY";
pub(super) const OPENAI_KEY_VARIABLE: &str = "OPENAI_API_KEY";

/// Shorter keys are placeholders for servers that need none. Hiding "x" would garble clauses.
const SHORTEST_SECRET: usize = 6;

/// A key that cannot be printed or serialized.
#[derive(Clone, PartialEq, Eq)]
pub struct ApiKey(String);

impl ApiKey {
    /// Trims the white space that pasting adds. `None` if nothing is left.
    pub fn new(text: &str) -> Option<ApiKey> {
        let text = text.trim();
        (!text.is_empty()).then(|| ApiKey(text.to_owned()))
    }

    pub(super) fn from_environment(variable: &str) -> Option<ApiKey> {
        ApiKey::new(&std::env::var(variable).ok()?)
    }

    pub(super) fn reveal(&self) -> &str {
        &self.0
    }
}

impl fmt::Debug for ApiKey {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("ApiKey(..)")
    }
}

/// Every key that this process knows, in use or not: a server or a command may echo any of them.
#[derive(Clone, Debug)]
pub(super) struct Secrets(Vec<ApiKey>);

impl Secrets {
    pub fn gather(given: Option<&ApiKey>) -> Secrets {
        let mut keys: Vec<ApiKey> = [ANTHROPIC_KEY_VARIABLE, OPENAI_KEY_VARIABLE]
            .into_iter()
            .filter_map(ApiKey::from_environment)
            .chain(given.cloned())
            .filter(|key| key.0.len() >= SHORTEST_SECRET)
            .collect();
        // One key may contain another.
        keys.sort_by_key(|key| std::cmp::Reverse(key.0.len()));
        Secrets(keys)
    }

    pub fn hide(&self, text: &str) -> String {
        let hide_one = |text: String, key: &ApiKey| text.replace(&key.0, "[key]");
        self.0.iter().fold(text.to_owned(), hide_one)
    }
}
