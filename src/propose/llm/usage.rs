//! What a run has spent.

use serde::{Deserialize, Serialize};
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

/// Low for prose and about right for TLA+, so that an estimate errs towards the budget.
pub(super) const BYTES_PER_TOKEN: u64 = 3;

/// Token counts for one call, or for several together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Tokens {
    /// All of the prompt, cached or not.
    pub input: u64,
    /// The part of `input` that the provider read from its cache.
    pub cached: u64,
    pub output: u64,
    /// Some count was guessed from the length of the text, because none was reported.
    pub estimated: bool,
}

impl Tokens {
    pub(super) fn estimate(prompt_bytes: usize, reply_bytes: usize) -> Tokens {
        Tokens {
            input: (prompt_bytes as u64).div_ceil(BYTES_PER_TOKEN),
            cached: 0,
            output: (reply_bytes as u64).div_ceil(BYTES_PER_TOKEN),
            estimated: true,
        }
    }

    // Counts come from a server, so sums saturate.
    pub(super) fn total(&self) -> u64 {
        self.input.saturating_add(self.output)
    }

    pub(super) fn add(&mut self, more: Tokens) {
        self.input = self.input.saturating_add(more.input);
        self.cached = self.cached.saturating_add(more.cached);
        self.output = self.output.saturating_add(more.output);
        self.estimated |= more.estimated;
    }
}

/// What one run asked of the language model, and what came of it.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Usage {
    /// `anthropic`, `openai`, `command`, `editor` or `replay`.
    pub provider: String,
    pub model: Option<String>,
    /// Prompts sent. Retries are not counted.
    pub calls: u64,
    pub tokens: Tokens,
    /// Clauses found in the replies.
    pub proposed: u64,
    /// Those that were malformed, repeated, too costly, or false on a reachable state.
    pub rejected: u64,
    /// Those that entered a frame.
    pub admitted: u64,
    /// Why the model was dropped before the run ended, if it was.
    pub dropped: Option<String>,
}

impl fmt::Display for Usage {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let name = self.model.as_ref().unwrap_or(&self.provider);
        write!(f, "Language model ({name}): ")?;
        match self.calls {
            0 => return f.write_str("no calls."),
            1 => f.write_str("1 call")?,
            calls => write!(f, "{calls} calls")?,
        }
        let about = if self.tokens.estimated { "about " } else { "" };
        write!(f, ", {about}{} tokens in", self.tokens.input)?;
        if self.tokens.cached > 0 {
            write!(f, " ({} cached)", self.tokens.cached)?;
        }
        write!(f, " and {} out", self.tokens.output)?;
        if self.proposed > 0 {
            write!(
                f,
                "; clauses: {} proposed, {} rejected, {} admitted",
                self.proposed, self.rejected, self.admitted
            )?;
        }
        f.write_str(".")
    }
}

/// Reads a run's [`Usage`], during the run or after it.
#[derive(Clone, Debug, Default)]
pub struct Meter(Arc<Mutex<Usage>>);

impl Meter {
    pub fn usage(&self) -> Usage {
        self.update(|usage| usage.clone())
    }

    pub(super) fn update<T>(&self, change: impl FnOnce(&mut Usage) -> T) -> T {
        change(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}
