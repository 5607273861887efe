//! Ends the process if a command overruns its limits in a step that does not look at them.

use crate::eval::check_memory_share;
use crate::model::Error;
use crate::stop::Stop;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

const POLL: Duration = Duration::from_millis(10);
/// How long a command has to wind up, and to end its child processes.
const GRACE: Duration = Duration::from_millis(750);
const MEMORY_MARGIN_PERCENT: usize = 10;

/// Runs `work`. If it overruns, `give_up` is called on another thread and must end the process.
pub(super) fn watch<T>(
    stop: &Stop,
    work: impl FnOnce() -> T,
    give_up: impl FnOnce(Error) + Send,
) -> T {
    let (running, ended) = mpsc::channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let mut stopped_at = None;
            while ended.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
                if let Err(error) = check_memory_share(100 + MEMORY_MARGIN_PERCENT) {
                    return give_up(error);
                }
                if let Err(stopped) = stop.check()
                    && stopped_at.get_or_insert_with(Instant::now).elapsed() > GRACE
                {
                    return give_up(stopped.into());
                }
            }
        });
        let _running = running;
        work()
    })
}
