//! A reply that comes as server-sent events. Nothing uses part of a reply, so it is read whole.

use serde_json::Value;

/// A reply with a higher limit is streamed, since a connection that is silent for minutes may be
/// dropped. Shorter ones are not: fewer servers and accounts can stream.
pub(super) const LONGEST_PLAIN_REPLY: u64 = 16_000;

/// The events whose data is JSON.
pub(super) fn events(text: &str) -> Vec<Value> {
    let text = text.replace("\r\n", "\n");
    let data = |event: &str| {
        let lines = event.lines().filter_map(|line| line.strip_prefix("data:"));
        serde_json::from_str(&lines.collect::<String>()).ok()
    };
    text.split("\n\n").filter_map(data).collect()
}

/// The strings at `pointer` in the events, joined.
pub(super) fn joined(events: &[Value], pointer: &str) -> String {
    let parts = events.iter().filter_map(|event| event.pointer(pointer));
    parts.filter_map(Value::as_str).collect()
}

/// The last value at `pointer` that is not null.
pub(super) fn last<'a>(events: &'a [Value], pointer: &str) -> Option<&'a Value> {
    let mut values = events.iter().filter_map(|event| event.pointer(pointer));
    values.rfind(|value| !value.is_null())
}
