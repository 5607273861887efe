//! Bounds that turn runaway evaluation into a refusal.

use crate::model::{Error, ErrorKind, Value};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Elements of a set or function that is built in full.
pub(super) const MAX_ELEMENTS: usize = 1 << 21;
/// Nested operator calls, function applications and arguments under evaluation.
pub(super) const MAX_CALL_DEPTH: usize = 50_000;
const MAX_VALUE_DEPTH: usize = 500;
const MAX_VALUE_PARTS: usize = 1 << 24;
const DEFAULT_MEMORY_MIB: usize = 4096;
const MEMORY_INTERVAL: Duration = Duration::from_millis(5);
const MEMORY_VARIABLE: &str = "TLA_INDUCT_MEMORY_MIB";

pub(super) fn check_count(count: usize) -> Result<(), Error> {
    if count <= MAX_ELEMENTS {
        return Ok(());
    }
    let message = format!("this has more than {MAX_ELEMENTS} elements, too many to list");
    Err(Error::new(ErrorKind::Limit, message).with_help("use smaller constants"))
}

/// How deep a recursion may go, and what it means if it goes deeper.
#[derive(Clone, Copy)]
pub(super) struct DepthLimit {
    pub levels: usize,
    kind: ErrorKind,
}

impl DepthLimit {
    pub const USUAL: DepthLimit = DepthLimit {
        levels: MAX_CALL_DEPTH,
        kind: ErrorKind::Limit,
    };
    /// In a made-up state a recursion often reaches no base case, and then counts as having no value.
    pub const MADE_UP: DepthLimit = DepthLimit {
        levels: 200,
        kind: ErrorKind::Evaluation,
    };

    pub fn exceeded(self) -> Error {
        let message = format!("recursion is more than {} levels deep", self.levels);
        Error::new(self.kind, message).with_help("check that it reaches its base case")
    }
}

/// How many values make up `value`. Fails on one that is too deep to compare, or too large.
pub(super) fn count_parts(value: &Value) -> Result<usize, Error> {
    fn fits(value: &Value, depth: usize, parts: &mut usize) -> bool {
        *parts += 1;
        let mut inner = |part| fits(part, depth + 1, parts);
        depth <= MAX_VALUE_DEPTH
            && match value {
                Value::Set(elements) => elements.iter().all(inner),
                Value::Fun(pairs) => pairs.iter().all(|(key, value)| inner(key) && inner(value)),
                _ => true,
            }
            && *parts <= MAX_VALUE_PARTS
    }
    let mut parts = 0;
    let problem = match fits(value, 0, &mut parts) {
        true => return Ok(parts),
        false if parts > MAX_VALUE_PARTS => format!("has more than {MAX_VALUE_PARTS} parts"),
        false => format!("is nested more than {MAX_VALUE_DEPTH} levels deep"),
    };
    let error = Error::new(ErrorKind::Limit, format!("a value {problem}"));
    Err(error.with_help("bound it, with a guard or a CONSTRAINT"))
}

/// Cheap enough to call from any loop.
pub(crate) fn check_memory() -> Result<(), Error> {
    check_memory_share(100)
}

pub(crate) fn memory_limit_mib() -> usize {
    static LIMIT: LazyLock<usize> = LazyLock::new(|| {
        let setting = std::env::var(MEMORY_VARIABLE).ok();
        setting
            .and_then(|text| text.parse().ok())
            .unwrap_or(DEFAULT_MEMORY_MIB)
    });
    *LIMIT
}

/// Fails once more than `percent` of the limit is in use.
pub(crate) fn check_memory_share(percent: usize) -> Result<(), Error> {
    let limit = memory_limit_mib();
    if used_mib() <= limit.saturating_mul(percent) / 100 {
        return Ok(());
    }
    let message = format!("the memory limit of {limit} MiB was reached");
    let help = format!("use smaller constants, or raise {MEMORY_VARIABLE}");
    Err(Error::new(ErrorKind::Limit, message).with_help(help))
}

/// The system is asked at most once in `MEMORY_INTERVAL`.
fn used_mib() -> usize {
    static EPOCH: LazyLock<Instant> = LazyLock::new(Instant::now);
    static MEASURED_IN: AtomicU64 = AtomicU64::new(u64::MAX);
    static USED: AtomicUsize = AtomicUsize::new(0);
    let interval = (EPOCH.elapsed().as_millis() / MEMORY_INTERVAL.as_millis()) as u64;
    if MEASURED_IN.load(Relaxed) != interval && MEASURED_IN.swap(interval, Relaxed) != interval {
        USED.store(
            memory_stats::memory_stats().map_or(0, |used| used.physical_mem >> 20),
            Relaxed,
        );
    }
    USED.load(Relaxed)
}
