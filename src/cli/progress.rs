//! The progress line, which only a terminal shows.

use indicatif::{ProgressBar, ProgressStyle};
use std::io::Write;
use std::time::Duration;

pub(super) struct Progress(ProgressBar);

impl Progress {
    pub fn start() -> Progress {
        let bar = ProgressBar::new_spinner();
        if !bar.is_hidden() {
            if let Ok(style) = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}") {
                bar.set_style(style);
            }
            bar.enable_steady_tick(Duration::from_millis(120));
        }
        Progress(bar)
    }

    /// Replaces the text of the line. `message` is called only if it can be seen.
    pub fn show(&self, message: impl FnOnce() -> String) {
        if !self.0.is_hidden() {
            self.0.set_message(super::render::printable(&message()));
        }
    }

    /// A lasting line on standard error.
    pub fn print(&self, line: &str) {
        // There is nowhere to report that standard error is closed.
        let _ = self.0.suspend(|| writeln!(std::io::stderr(), "{line}"));
    }

    pub fn finish(&self) {
        self.0.finish_and_clear();
    }
}
