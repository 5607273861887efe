//! The progress line, which only a terminal or a supervising program sees.

use indicatif::{ProgressBar, ProgressStyle};
use std::io::Write;
use std::time::Duration;

pub(super) struct Progress {
    bar: ProgressBar,
    as_lines: bool,
}

impl Progress {
    pub fn start(as_lines: bool) -> Progress {
        let bar = ProgressBar::new_spinner();
        if !bar.is_hidden() {
            if let Ok(style) = ProgressStyle::with_template("{spinner} {elapsed} {wide_msg}") {
                bar.set_style(style);
            }
            bar.enable_steady_tick(Duration::from_millis(120));
        }
        Progress { bar, as_lines }
    }

    /// Replaces the text of the line. `message` is called only if it can be seen.
    pub fn show(&self, message: impl FnOnce() -> String) {
        if self.as_lines {
            self.print(&format!("progress: {}", message().replace('\n', " ")));
        } else if !self.bar.is_hidden() {
            self.bar.set_message(super::render::printable(&message()));
        }
    }

    /// A lasting line on standard error.
    pub fn print(&self, line: &str) {
        // There is nowhere to report that standard error is closed.
        let _ = self.bar.suspend(|| writeln!(std::io::stderr(), "{line}"));
    }

    pub fn finish(&self) {
        self.bar.finish_and_clear();
    }
}
