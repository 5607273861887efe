//! The signal that ends a run early.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// Why work ended early.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Stopped {
    #[error("cancelled")]
    Cancelled,
    #[error("the time limit was reached")]
    TimedOut,
}

/// A cancel flag, shared between clones, and an optional deadline.
#[derive(Clone, Debug, Default)]
pub struct Stop {
    cancelled: Arc<Flag>,
    deadline: Option<Instant>,
}

#[derive(Debug, Default)]
struct Flag {
    is_set: AtomicBool,
    parent: Option<Arc<Flag>>,
}

impl Flag {
    fn is_set(&self) -> bool {
        self.is_set.load(Ordering::Relaxed) || self.parent.as_deref().is_some_and(Flag::is_set)
    }
}

impl Stop {
    /// The same signal, which also fires once `limit` has passed.
    pub fn within(&self, limit: Duration) -> Stop {
        let deadline = Instant::now().checked_add(limit);
        Stop {
            cancelled: self.cancelled.clone(),
            deadline: self.deadline.into_iter().chain(deadline).min(),
        }
    }

    /// A signal that fires with this one, and that can be cancelled alone.
    pub(crate) fn child(&self) -> Stop {
        let parent = Some(self.cancelled.clone());
        Stop {
            cancelled: Arc::new(Flag {
                parent,
                ..Flag::default()
            }),
            deadline: self.deadline,
        }
    }

    /// The same signal, which fires when `share` of the remaining time is over.
    pub(crate) fn share(&self, share: f64) -> Stop {
        let limit = self.remaining().map(|remaining| remaining.mul_f64(share));
        limit.map_or_else(|| self.clone(), |limit| self.within(limit))
    }

    pub fn cancel(&self) {
        self.cancelled.is_set.store(true, Ordering::Relaxed);
    }

    /// Time until the deadline, if there is one.
    pub fn remaining(&self) -> Option<Duration> {
        self.deadline
            .map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }

    pub fn check(&self) -> Result<(), Stopped> {
        if self.cancelled.is_set() {
            Err(Stopped::Cancelled)
        } else if self.remaining() == Some(Duration::ZERO) {
            Err(Stopped::TimedOut)
        } else {
            Ok(())
        }
    }
}

/// Runs `work` with room to spare on the stack, moving to a new one when this one runs low.
/// Recursion that goes through here at every level cannot overflow, on any thread.
#[inline]
pub fn with_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(512 << 10, 16 << 20, work)
}
